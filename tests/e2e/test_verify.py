"""Verification (RFC 5986 section 2). Every URI here leads to a mock on loopback, or nowhere."""

import json
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import free_port, held_error, held_location, naptr, reverse_name, run, wait_until, zone
from harness.dns_proxy import read_question
from harness.held_schema import HELD_ID, held_flow, valid_held

ADDRESS = "192.0.2.5"
MOCKS_ONLY = ("--verify-allow-range", "127.0.0.1/32")
PATIENT = ("--deadline-ms", "20000", "--verify-timeout-ms", "20000")


@pytest.fixture
def lis(launch):
    """Gives a location at any path but these."""
    mock = launch.mock_lis()
    mock.reply(held_error(), path="/not-mine")
    mock.reply(held_error(), path="/nor-mine")
    mock.reply(status=500, path="/broken")
    mock.reply(delay=60, path="/silent")
    return mock


def publish(launch, lis, uris_by_owner, *other_records):
    """A URI that is only a path is on the mock."""
    records = [naptr(owner, lis.origin + uri if uri[0] == "/" else uri, order=order)
               for owner, uris in uris_by_owner.items() for order, uri in enumerate(uris)]
    return launch.nsd({".": zone(*records, *other_records)})


def verify(nsd, *flags, address=ADDRESS, **options):
    done = run("lookup", "--verify", "--explain", "--format", "ndjson", *MOCKS_ONLY, *flags,
               address, resolver=nsd, **options)
    result = json.loads(done.stdout)
    assert done.returncode == {"found": 0, "not_found": 1, "failed": 3}[result["status"]]
    return result


def probes(result):
    return [step["reply"] for step in result["steps"] if step["source"] == "held"]


def paths(lis):
    return [request.path for request in lis.requests]


@pytest.mark.parametrize("address, identity", [
    (ADDRESS, [("ip", ADDRESS)]),
    ("[2001:DB8::5]:5062", [("ip", "2001:db8::5"), ("udpport", "5062")]),
    ("sip:a@192.0.2.5:5061;transport=tls", [("ip", ADDRESS), ("tcpport", "5061")]),
])
def test_the_request_is_valid_held_with_the_callers_identity(launch, lis, address, identity):
    nsd = publish(launch, lis, {"192.0.2.0/24": ["/a", "/b"], "2001:db8::/32": ["/a", "/b"]})
    result = verify(nsd, *PATIENT, address=address)
    assert (result["address"], result["lis"], result["alternatives"], result["flags"]) == (
        address, lis.origin + "/a", [lis.origin + "/b"], ["verified"])
    [request] = lis.requests
    assert request.method == "POST" and "Expect" not in request.headers
    assert request.headers.get_content_type() == request.headers["Accept"] == "application/held+xml"
    device = valid_held(request.body).find(f"{{{HELD_ID}}}device")
    assert [(each.tag.split("}")[1], each.text) for each in device] == identity


@pytest.mark.parametrize("address, peer, flow", [
    ("192.0.2.5:1024", "198.51.100.7:5060", held_flow((ADDRESS, 1024), ("198.51.100.7", 5060))),
    ("sips:a@192.0.2.5:1024", "198.51.100.7:5061",
     held_flow((ADDRESS, 1024), ("198.51.100.7", 5061), 'layer4="tcp" layer3="ipv4"')),
    ("[2001:db8::5]:1024", "[2001:db8::7]:5060/sctp",
     held_flow(("2001:db8::5", 1024), ("2001:db8::7", 5060), 'layer4="sctp" layer3="ipv6"')),
    (ADDRESS, "198.51.100.7:5060", ""),
], ids=["udp", "sip-uri", "ipv6", "no-port"])
def test_with_a_peer_a_flow_goes_beside_the_bare_ip(launch, lis, address, peer, flow):
    nsd = publish(launch, lis, {"192.0.2.0/24": ["/a"], "2001:db8::/32": ["/a"]})
    result = verify(nsd, *PATIENT, "--peer", peer, address=address)
    valid_held(lis.requests[0].body)
    assert lis.requests[0].body.endswith(f"</ip></device>{flow}</locationRequest>")
    assert ("with a flow" in result["steps"][-1]["records"][0]["record"]) == bool(flow)


@pytest.mark.parametrize("records, asked, status, reason, flags, prefix", [
    ({ADDRESS: ["/broken", "/a"]}, ["/broken", "/a"],
     "found", None, ["degraded", "verified"], "192.0.2.5/32"),
    ({ADDRESS: ["/not-mine", "/skipped"], "192.0.2.0/24": ["/a"]}, ["/not-mine", "/a"],
     "found", None, ["verified"], "192.0.2.0/24"),
    ({ADDRESS: ["/broken"], "192.0.2.0/24": ["/broken"], "192.0.0.0/16": ["/a"]}, ["/broken", "/a"],
     "found", None, ["degraded", "verified"], "192.0.0.0/16"),
    ({ADDRESS: ["/not-mine"], "192.0.2.0/24": ["/not-mine"], "192.0.0.0/16": ["/nor-mine"]},
     ["/not-mine", "/nor-mine"], "not_found", "not_locatable", [], None),
    ({ADDRESS: ["/broken"], "192.0.2.0/24": ["/not-mine"]}, ["/broken", "/not-mine"],
     "failed", "lis_unreachable", [], None),
    ({}, [], "not_found", "no_record", [], None),
], ids=["alternative", "shorter", "asked-once", "all-say-no", "cannot-tell", "no-record"])
def test_the_order_of_trial(launch, lis, records, asked, status, reason, flags, prefix):
    result = verify(publish(launch, lis, records), *PATIENT)
    assert paths(lis) == asked
    assert [result[key] for key in ("status", "reason", "flags", "prefix")] == [
        status, reason, flags, prefix]
    assert result["lis"] == (lis.origin + "/a" if status == "found" else None)
    assert (result["ttl"] == 0) == (status == "failed")


@pytest.mark.parametrize("first_ttl, second_ttl", [(40, 200), (200, 40)])
def test_the_ttl_is_the_least_of_every_round(launch, lis, first_ttl, second_ttl):
    nsd = launch.nsd({".": zone(naptr(ADDRESS, lis.origin + "/not-mine", ttl=first_ttl),
                                naptr("192.0.2.0/24", lis.origin + "/a", ttl=second_ttl))})
    result = verify(nsd, *PATIENT)
    assert result["prefix"] == "192.0.2.0/24" and 20 <= result["ttl"] <= 40


def test_not_locatable_is_no_answer_while_a_more_specific_name_failed(launch, lis):
    proxy = launch.dns_proxy(publish(launch, lis, {"192.0.2.0/24": ["/not-mine"]}))
    proxy.rule(reverse_name(ADDRESS), rcode="SERVFAIL")
    result = verify(proxy, *PATIENT)
    assert (probes(result), result["status"]) == (["not_locatable"], "failed")


def test_tables_are_verified_too(launch, lis, tmp_path):
    (tmp_path / "override").write_text(f"192.0.2.0/25,{lis.origin}/not-mine\n")
    (tmp_path / "table").write_text(f"0.0.0.0/0,{lis.origin}/a\n")
    result = verify(publish(launch, lis, {"192.0.2.0/24": ["/nor-mine"]}), *PATIENT,
                    "--override", tmp_path / "override", "--table", tmp_path / "table")
    assert paths(lis) == ["/not-mine", "/nor-mine", "/a"]
    assert (result["flags"], result["prefix"]) == (["static", "verified"], "0.0.0.0/0")


def test_a_silent_lis_leaves_time_for_its_alternative(launch, lis):
    result = verify(publish(launch, lis, {ADDRESS: ["/silent", "/a"]}),
                    "--deadline-ms", "4000", "--verify-timeout-ms", "20000")
    assert probes(result) == ["timeout", "verified"]
    assert result["alternatives"] == [lis.origin + "/silent"]


def test_a_reply_is_read_in_its_charset(launch, lis):
    lis.reply(held_location().replace("?>", ' encoding="utf-16"?>'),
              headers={"Content-Type": "application/held+xml; charset=utf-8"})
    assert probes(verify(publish(launch, lis, {ADDRESS: ["/a"]}), *PATIENT)) == ["verified"]


def test_only_a_held_reply_with_200_counts(launch, lis):
    lis.reply(held_location(), status=404, path="/404")
    lis.reply("<html/>", path="/html")
    lis.reply(held_location()[:-5], path="/cut")
    lis.reply(held_location().replace("?>", "?><!DOCTYPE a>"), path="/dtd")
    lis.reply(held_location() + " " * 5000, path="/long")
    lis.reply(held_location(), headers={"X-Padding": "x" * 5000}, path="/long-header")
    lis.reply(held_error("locationUnknown"), path="/other-error")
    nsd = publish(launch, lis, {ADDRESS: [
        f"http://127.0.0.1:{free_port()}/", "http://no-such-host.example.net/", "/404", "/html",
        "/cut", "/dtd", "/long", "/long-header", "/other-error"]})
    result = verify(nsd, *PATIENT, "--verify-max-reply-size", "4K")
    assert probes(result) == ["unreachable"] * 2 + ["bad_reply"] * 4 + ["too_large"] * 2 + [
        "verified"]


def test_the_uris_tried_are_bounded(launch, lis):
    lis.reply(status=500)
    result = verify(publish(launch, lis, {ADDRESS: [f"/{n}" for n in range(20)]}), *PATIENT)
    assert (result["status"], len(lis.requests)) == ("failed", 16)


def test_a_redirect_repeats_the_post_after_its_delay(launch, lis):
    lis.reply(status=302, headers={"Location": "/loop"}, path="/loop")
    lis.reply(status=307, headers={"Location": "/a", "Retry-After": "3600"}, path="/later")
    lis.reply(status=303, headers={"Location": lis.origin + "/a", "Retry-After": "1"}, path="/soon")
    result = verify(publish(launch, lis, {ADDRESS: ["/loop", "/later", "/soon"]}), *PATIENT)
    assert probes(result) == ["too_many_redirects", "timeout", "verified"]
    assert paths(lis) == ["/loop"] * 4 + ["/later", "/soon", "/a"]
    assert result["lis"] == lis.origin + "/soon" and result["steps"][-1]["elapsed_ms"] >= 1000
    assert lis.requests[-1].method == "POST" and lis.requests[-1].body == lis.requests[-2].body


def test_the_host_is_resolved_by_our_resolver_and_authenticated(launch, lis, certificates):
    secure = launch.mock_lis(tls=certificates.issue("lis", "lis.example.net"))
    secure.reply(status=307, headers={"Location": lis.uri}, path="/downgrade")
    origin = f"https://lis.example.net:{secure.port}"
    proxy = launch.dns_proxy(publish(
        launch, lis,
        {ADDRESS: [f"https://other.example.net:{secure.port}/", secure.uri, origin + "/downgrade",
                   origin + "/held"]},
        "lis.example.net. CNAME other.example.net.", "other.example.net. A 127.0.0.1"))
    dead = f"127.0.0.1:{free_port()}"
    result = verify([dead, proxy], *PATIENT, "--verify-ca", certificates.ca)
    assert probes(result) == ["unreachable", "unreachable", "forbidden", "verified"]
    assert paths(secure) == ["/downgrade", "/held"] and not lis.requests
    assert secure.requests[-1].headers["Host"] == f"lis.example.net:{secure.port}"
    assert proxy.count("lis.example.net") > 0
    assert probes(verify(proxy, *PATIENT)) == ["unreachable"] * 4, "our authority is not trusted"


@pytest.mark.namespaces
def test_the_systems_authorities_are_trusted_by_default(launch, certificates, tmp_path):
    secure = launch.mock_lis(tls=certificates.server)
    shutil.copy(certificates.ca, tmp_path / "test.pem")
    subprocess.run(["openssl", "rehash", tmp_path], check=True)
    with_our_authority = ("unshare", "--mount", "sh", "-c",
                          'mount --bind "$0" /etc/ssl/certs && exec "$@"', tmp_path)
    nsd = publish(launch, secure, {ADDRESS: ["/a"]})
    assert probes(verify(nsd, *PATIENT, prefix=with_our_authority)) == ["verified"]


@pytest.mark.parametrize("record, ignored", [("A 127.0.0.1", 28), ("AAAA ::ffff:127.0.0.1", 1)])
def test_either_address_type_will_do_when_the_other_is_never_answered(launch, lis, record, ignored):
    nsd = publish(launch, lis, {ADDRESS: [f"http://lis.example.net:{lis.port}/"]},
                  f"lis.example.net. {record}")
    proxy = launch.dns_proxy(nsd)
    proxy.rule("lis.example.net",
               rewrite=lambda wire: b"" if read_question(wire)[1] == ignored else wire)
    assert probes(verify(proxy, *PATIENT)) == ["verified"]


def test_only_a_private_devices_lis_is_sought_at_the_private_resolver(launch, lis):
    uri = f"http://lis.example.net:{lis.port}/"
    public = publish(launch, lis, {ADDRESS: [uri]})
    private = publish(launch, lis, {"10.0.0.0/16": [uri]}, "lis.example.net. A 127.0.0.1")
    flags = *PATIENT, "--private-resolver", private.address
    assert probes(verify(public, *flags, address="10.0.0.1")) == ["verified"]
    assert probes(verify(public, *flags)) == ["unreachable"]


def test_a_domain_is_verified_without_an_identity(launch, lis):
    nsd = publish(launch, lis, {"isp.example.net.": ["/a"], "other.example.net.": ["/not-mine"]})
    assert verify(nsd, *PATIENT, "--domain", address="isp.example.net")["flags"] == ["verified"]
    assert len(valid_held(lis.requests[0].body)) == 1
    assert verify(nsd, *PATIENT, "--domain", address="other.example.net")["status"] == "not_found"


@pytest.mark.parametrize("flag, value, cause", [
    ("--verify-ca", __file__ + ".none", "No such file"),
    ("--verify-ca", __file__, "no PEM certificate"),
    ("--verify-allow-range", "10.0.0.1/8", "10.0.0.0/8"),
    ("--peer", "198.51.100.7", "an address with a port"),
])
def test_bad_settings_are_refused_at_the_start(conformance_nsd, flag, value, cause):
    done = run("lookup", "--verify", flag, value, ADDRESS, resolver=conformance_nsd)
    assert done.returncode == 2 and cause in done.stderr


# ---- The server ----

VERIFY = "verify=true&explain=true&deadline_ms=20000"


def test_the_server_verifies_only_if_the_operator_lets_it(launch, lis):
    server = launch.serve(publish(launch, lis, {ADDRESS: ["/a"]}), *MOCKS_ONLY)
    reply = server.get(f"/v1/lis/{ADDRESS}?verify=true")
    assert reply.status == 403 and "--allow-verify" in reply.json()["detail"]
    assert not lis.requests


def test_the_server_takes_a_peer_for_one_address_and_for_a_batch(launch, lis):
    server = launch.serve(publish(launch, lis, {ADDRESS: ["/a"]}), "--allow-verify", *MOCKS_ONLY,
                          "--verify-timeout-ms", "20000")
    query = "verify=true&deadline_ms=20000&peer=198.51.100.7:5060"
    server.lookup(f"{ADDRESS}:1024", query)
    server.batch([f"{ADDRESS}:1025"], query)
    for request, port in zip(lis.requests, [1024, 1025], strict=True):
        assert held_flow((ADDRESS, port), ("198.51.100.7", 5060)) in request.body
    assert "needs verify" in server.lookup(ADDRESS, "peer=198.51.100.7:5060")["detail"]
    assert "with a port" in server.lookup(ADDRESS, "verify=true&peer=198.51.100.7")["detail"]


def test_the_guard_refuses_loopback_however_it_is_spelled(launch, lis):
    hosts = ["127.0.0.1", "lis.example.net", "localhost", "[::ffff:127.0.0.1]", "2130706433",
             "0x7f.1"]
    nsd = publish(launch, lis, {ADDRESS: [f"http://{host}:{lis.port}/" for host in hosts]},
                  "lis.example.net. A 127.0.0.1")
    flags = "--allow-verify", "--verify-timeout-ms", "20000"
    result = launch.serve(nsd, *flags).lookup(ADDRESS, VERIFY)
    assert (result["status"], probes(result)) == ("failed", ["forbidden"] * len(hosts))
    assert not lis.requests
    allowing = launch.serve(nsd, *flags, "--verify-allow-private")
    assert allowing.lookup(ADDRESS, VERIFY)["flags"] == ["verified"]


def test_the_guard_holds_on_redirects_and_ignores_proxies(launch, lis):
    inner = launch.mock_lis(host="127.0.0.2")
    proxy = launch.mock_lis()
    # The second must not be sent down the connection that is open to the same port.
    targets = [inner.uri, f"http://inner.example.net:{lis.port}/",
               f"ftp://127.0.0.1:{proxy.port}/"]
    for number, target in enumerate(targets):
        lis.reply(status=307, headers={"Location": target}, path=f"/{number}")
    nsd = publish(launch, lis, {ADDRESS: ["/0", "/1", "/2"]}, "inner.example.net. A 127.0.0.2")
    server = launch.serve(nsd, "--allow-verify", *MOCKS_ONLY, "--verify-timeout-ms", "20000",
                          env={"http_proxy": proxy.origin, "ALL_PROXY": proxy.origin})
    assert probes(server.lookup(ADDRESS, VERIFY)) == ["forbidden"] * 3
    assert len(lis.requests) == 3 and not inner.requests and not proxy.requests
    assert probes(verify(nsd, *PATIENT, "--verify-allow-range", "127.0.0.2")) == ["verified"]


@pytest.mark.threaded
def test_no_location_is_kept_by_a_busy_server(launch, lis, tmp_path):
    lis.reply(held_location("-34.407 150.88001", "https://lis.example.net/secret"))
    nsd = publish(launch, lis, {"192.0.2.0/24": [f"http://lis.example.net:{lis.port}/"]},
                  "lis.example.net. A 127.0.0.1")
    server = launch.serve(nsd, "--allow-verify", *MOCKS_ONLY, "--verify-timeout-ms", "20000",
                          "--workers", "2", "--verify-max-active", "4", "--log-level", "debug",
                          "--log-requests", "--cache-file", tmp_path / "cache")
    addresses = [f"192.0.2.{n}" for n in range(40)]
    with ThreadPoolExecutor(4) as pool:
        batch = pool.submit(server.batch, addresses + ["nonsense"], "verify=true")
        results = list(pool.map(lambda each: server.lookup(each, VERIFY), addresses))
    results += batch.result()
    assert [(each["address"], each["flags"]) for each in results] == [
        *((address, ["verified"]) for address in addresses * 2), ("nonsense", [])]
    metrics = server.get("/metrics").text
    assert 'outcome="verified"} 80' in metrics
    server.stop()
    kept = json.dumps(results) + metrics + server.log + (tmp_path / "cache").read_text("latin-1")
    assert "150.88001" not in kept and "secret" not in kept


def test_past_its_concurrency_the_server_says_overloaded(launch, lis):
    nsd = publish(launch, lis, {ADDRESS: ["/silent"], "192.0.2.6": ["/a"]})
    server = launch.serve(nsd, "--allow-verify", *MOCKS_ONLY, "--verify-timeout-ms", "20000",
                          "--workers", "1", "--verify-max-active", "1", "--verify-max-waiting", "0")
    with ThreadPoolExecutor(1) as pool:
        first = pool.submit(server.lookup, ADDRESS, VERIFY)
        wait_until(lambda: lis.requests)
        assert server.lookup("192.0.2.6", VERIFY)["reason"] == "overloaded"
        assert server.lookup("192.0.2.6", "deadline_ms=20000")["status"] == "found"
        lis.stop()
        assert first.result()["reason"] == "lis_unreachable"
