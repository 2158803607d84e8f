"""What the operator decides: prefix tables, which URIs may be used, and private addresses."""

import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT, gist, network
from harness import naptr, reverse_name, run, zone

WIDE = "https://wide.example.org/"
NARROW = "https://narrow.example.org/"
INSIDE = "https://inside.example.net/"
PLAIN = "http://plain.example.net/"
PRIVATE = ["10.1.2.3", "172.16.0.1", "192.168.0.1", "100.64.0.1", "127.0.0.1", "169.254.0.1",
           "::1", "fe80::1", "fd00::1", "::ffff:10.1.2.3"]


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({"example.net": zone(naptr("lis.example.net.", LIS_32)), **network(
        naptr("198.18.1.2", PLAIN), naptr("198.18.1.3", PLAIN),
        naptr("198.18.1.3", LIS_32, order=200),
        naptr("198.18.1.4", "https://lis32.example.net.example.org/"),
        naptr("198.18.1.5", "https://lis32.example.net@example.org/"),
        naptr("198.18.1.6", "https://notexample.net/"),
        naptr("198.18.1.7", "https://LIS32.Example.Net:4802/"),
        naptr("198.18.1.0/24", "https://lost.example.net/", service="LoST:https"),
        f'{reverse_name("198.18.1.8")} NAPTR 100 10 "" "LIS:HELD" "" lis.example.net.',
        naptr("10.1.0.0/16", LIS_16))})


@pytest.fixture
def proxy(launch, nsd):
    return launch.dns_proxy(nsd)


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text(f"198.18.0.0/15,{WIDE}\n198.19.0.128/25,{NARROW}\n10.0.0.0/8,{INSIDE}\n"
                    f"2001:db8::/33,{WIDE}\n")
    return path


def test_a_table_stands_in_where_dns_has_no_lis(launch, proxy, table):
    server = launch.serve(proxy, *PATIENT, "--table", table)
    results = server.batch(["198.18.1.1", "198.19.0.1", "198.19.0.129", "10.1.2.3", "192.0.2.1"])
    assert [(*gist(each), each["prefix"]) for each in results] == [
        (LIS_24, "198.18.1.0/24"), (WIDE, "static", "198.18.0.0/15"),
        (NARROW, "static", "198.19.0.128/25"), (INSIDE, "static", "10.0.0.0/8"),
        ("not_found:no_record", None)]
    assert [each["ttl"] for each in results[1:4]] == [0, 0, 0]


@pytest.mark.parametrize("fault, query", [({"rcode": "SERVFAIL"}, ""),
                                          ({"drop": True}, "deadline_ms=20")], ids=str)
def test_a_table_stands_in_for_a_failure_and_says_so(launch, proxy, table, fault, query):
    proxy.rule(**fault)
    server = launch.serve(proxy, *PATIENT, "--table", table)
    assert gist(server.lookup("198.18.1.1", query)) == (WIDE, "degraded", "static")
    assert [gist(each) for each in server.batch(["2001:db8::1"], query)] == [
        (WIDE, "degraded", "static")]
    assert server.lookup("192.0.2.1", query)["status"] == "failed"


def test_an_override_wins_with_no_query(launch, proxy, table):
    server = launch.serve(proxy, *PATIENT, "--override", table)
    assert gist(server.lookup("198.18.1.75")) == (WIDE, "static")
    assert [gist(each) for each in server.batch(["198.19.0.129", "10.1.2.3"])] == [
        (NARROW, "static"), (INSIDE, "static")]
    assert proxy.count("*.arpa.") == 0
    assert gist(server.lookup("192.0.2.1")) == ("not_found:no_record",)


@pytest.mark.parametrize("command", ["serve", "lookup", "check"])
@pytest.mark.parametrize("flag, line", [("--table", f"192.0.2.0/33,{WIDE}"),
                                        ("--override", "192.0.2.0/24,ftp://example.org/")])
def test_a_bad_line_is_refused_with_its_file_and_number(nsd, table, command, flag, line):
    table.write_text(f"# A comment\n198.18.0.0/15,{WIDE}\n\n{line}\n")
    done = run(command, flag, table, resolver=nsd, env={"LISFIND_LISTEN": "127.0.0.1:0"})
    assert (done.returncode, done.stdout) == (2, "")
    assert f"{table}:4: " in done.stderr


def found_by_lookup(resolver, flags, *last_octets):
    done = run("lookup", *flags, *(f"198.18.1.{octet}" for octet in last_octets), resolver=resolver)
    return [line.split("\t")[1] for line in done.stdout.splitlines()]


def test_https_only_skips_plain_uris(nsd):
    assert found_by_lookup(nsd, [], 2, 3) == [PLAIN, PLAIN]
    assert found_by_lookup(nsd, ["--https-only"], 2, 3) == [LIS_24, LIS_32]


def test_the_allow_list_skips_other_hosts(nsd):
    assert found_by_lookup(nsd, ["--allow-host", "*.example.net"], 75, 4, 5, 6) == [
        LIS_32, LIS_24, LIS_24, LIS_24]
    assert found_by_lookup(nsd, ["--allow-host", "lis32.example.net"], 1, 3, 4, 5, 7, 8) == [
        "not_found", LIS_32, "not_found", "not_found", "https://LIS32.Example.Net:4802/", LIS_32]


def test_another_service_can_be_looked_for(nsd):
    assert found_by_lookup(nsd, ["--service", "LoST:https"], 75) == ["https://lost.example.net/"]


def test_private_addresses_never_reach_the_ordinary_resolver(launch, proxy):
    server = launch.serve(proxy, *PATIENT)
    results = [*server.batch(PRIVATE), server.lookup(PRIVATE[0])]
    assert {gist(each) for each in results} == {("not_found:private_address",)}
    assert proxy.count("*.arpa.") == 0


def test_the_private_resolver_has_a_view_of_its_own(launch, proxy):
    private = launch.dns_proxy(launch.nsd({
        "in-addr.arpa": zone(
            f'{reverse_name("10.1.0.0/16")} NAPTR 100 10 "" "LIS:HELD" "" lis.example.net.'),
        "example.net": zone(naptr("lis.example.net.", INSIDE))}))
    server = launch.serve(proxy, *PATIENT, "--private-resolver", private.address)
    for _ in ("cold", "warm"):
        assert gist(server.lookup("10.1.2.3")) == (INSIDE,)
        assert gist(server.lookup("198.18.1.8")) == (LIS_32,)
    private.rule(rcode="SERVFAIL")
    assert gist(server.lookup("10.2.0.1")) == ("failed:dns_error",)
    assert proxy.count("*.10.in-addr.arpa.") == private.count("*.198.in-addr.arpa.") == 0


def test_inside_a_private_network_the_ordinary_resolver_is_asked(nsd):
    done = run("lookup", "--inside-private-network", "10.1.2.3", resolver=nsd)
    assert done.stdout == f"10.1.2.3\t{LIS_16}\n"
