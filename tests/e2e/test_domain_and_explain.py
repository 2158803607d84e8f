"""Look-ups from a domain name (RFC 5986 sections 4 and 5), and explained look-ups."""

import json

import pytest

from harness import naptr, reverse_name, run, zone

PATIENT = "deadline_ms=20000"
GOOD = "https://lis.example.net/held"

# Each record as an operator might mistype it, and a word that its verdict must hold.
TYPOS = [
    ('"u" "LIS:HLED" "!.*!https://a.example.net/!" .', "service"),
    ('"s" "LIS:HELD" "!.*!https://a.example.net/!" .', "flag"),
    ('"u" "LIS:HELD" "!*.!https://a.example.net/!" .', "pattern"),
    ('"u" "LIS:HELD" "!.*!https://a.example.net/" .', "delimiter"),
    ('"u" "LIS:HELD" "!.*!htps://a.example.net/!" .', "https://"),
    ('"u" "LIS:HELD" "!.*!https://a.example.net/a b!" .', "character"),
    ('"u" "LIS:HELD" "!.*!https://a.example.net/!" a.example.net.', "replacement"),
]


@pytest.fixture(scope="module")
def dns(module_launch):
    proxy = module_launch.dns_proxy(module_launch.nsd({".": zone(
        naptr("isp.example.net.", GOOD),
        naptr("isp.example.net.", "https://ISP.example.net:4802/", order=200),
        naptr("isp.example.net.", "https://lost.example.net/", service="LoST:https"),
        'outsourced.example.net. NAPTR 100 10 "" "LIS:HELD" "" isp.example.net.',
        naptr("192.0.2.0/24", GOOD),
        naptr("192.0.2.0/24", "https://lost.example.net/", service="LoST:https"),
        f'{reverse_name("192.0.2.200")} NAPTR 100 10 "" "LIS:HELD" "" ips.example.net.',
        *(f"{reverse_name(f'192.0.2.{n}')} NAPTR 100 10 {record}"
          for n, (record, _) in enumerate(TYPOS)))}))
    proxy.rule("broken.example.net", rcode="SERVFAIL")
    proxy.rule(reverse_name("192.0.2.201"), rcode="SERVFAIL")
    return proxy


@pytest.fixture(scope="module")
def server(module_launch, dns):
    return module_launch.serve(dns)


def lookup(dns, *words):
    return run("lookup", "--deadline-ms", "20000", *words, resolver=dns)


@pytest.mark.parametrize("name, same_host, status, code, lis, reason", [
    ("isp.example.net", False, 200, 0, GOOD, None),
    ("ISP.example.net.", False, 200, 0, GOOD, None),
    ("outsourced.example.net", False, 200, 0, GOOD, None),
    ("isp.example.net", True, 200, 0, "https://ISP.example.net:4802/", None),
    ("isp.example.net.", True, 200, 0, "https://ISP.example.net:4802/", None),
    ("outsourced.example.net", True, 404, 1, None, "no_record"),
    ("under.isp.example.net", False, 404, 1, None, "no_record"),
    ("broken.example.net", False, 503, 3, None, "dns_error"),
    ("a..example.net", False, 400, 2, None, "not_a_domain"),
    ("a" * 64 + ".example.net", False, 400, 2, None, "not_a_domain"),
])
def test_a_domain_gives_the_same_result_by_http_and_by_lookup(
        dns, server, name, same_host, status, code, lis, reason):
    reply = server.get(f"/v1/domain/{name}?{PATIENT}&same_host={str(same_host).lower()}")
    done = lookup(dns, "--domain", "--format", "ndjson", *["--same-host"] * same_host, name)
    assert (reply.status, done.returncode) == (status, code)
    for result in reply.json(), json.loads(done.stdout):
        assert [result[key] for key in ("address", "lis", "prefix", "reason")] == [
            name, lis, None, reason]
        assert not (same_host and result["alternatives"])


def test_another_service_tag_finds_its_own_records(launch, dns):
    server = launch.serve(dns, "--service", "LoST:https")
    for result in (server.get(f"/v1/domain/isp.example.net?{PATIENT}").json(),
                   server.lookup("192.0.2.100", PATIENT)):
        assert (result["lis"], result["alternatives"]) == ("https://lost.example.net/", [])
    done = lookup(dns, "--domain", "--service", "lost:HTTPS", "isp.example.net")
    assert done.stdout == "isp.example.net\thttps://lost.example.net/\n"


def test_explain_shows_each_name_and_where_its_reply_came_from(launch, dns):
    server = launch.serve(dns)
    for source in "dns", "cache":
        steps = server.lookup("192.0.2.100", f"explain=true&{PATIENT}")["steps"]
        assert [(step["name"], step["source"], step["reply"]) for step in steps[:2]] == [
            (reverse_name("192.0.2.100"), source, "nxdomain"),
            (reverse_name("192.0.2.0/24"), source, "records")]
        assert all(step["ttl"] > 0 and step["elapsed_ms"] >= 0 for step in steps[:2])
        assert {(GOOD in each["record"], each["used"]) for each in steps[1]["records"]} == {
            (True, True), (False, False)}
    assert "steps" not in server.lookup("192.0.2.100")


@pytest.mark.parametrize("number", range(len(TYPOS)), ids=[word for _, word in TYPOS])
def test_explain_points_at_a_typo_even_once_it_is_cached(server, number):
    typo, word = TYPOS[number]
    assert server.lookup(f"192.0.2.{number}", PATIENT)["lis"] == GOOD
    step = server.lookup(f"192.0.2.{number}", f"explain=true&{PATIENT}")["steps"][0]
    [record] = step["records"]
    assert (record["record"], record["used"]) == (f"100 10 {typo}", False)
    assert word in record["verdict"]


def test_explain_for_a_person_shows_dead_ends_failures_and_refused_hosts(dns):
    def line_with(text, output):
        return next(line for line in output.splitlines() if text in line and '"' not in line)

    output = lookup(dns, "--explain", "192.0.2.0", "192.0.2.200", "192.0.2.201").stdout
    assert TYPOS[0][0] in output
    assert "nxdomain" in line_with("ips.example.net.", output)
    assert "servfail" in line_with(reverse_name("192.0.2.201"), output)

    done = lookup(dns, "--explain", "--domain", "--same-host", "--format", "ndjson",
                  "isp.example.net")
    [step] = json.loads(done.stdout)["steps"]
    [refused] = [each for each in step["records"] if GOOD in each["record"]]
    assert not refused["used"] and "host" in refused["verdict"]
