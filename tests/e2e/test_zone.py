"""`lisfind zone` and `zone --check`, against real NSD and Knot."""

import csv
import ipaddress
import json
import random

import pytest

from harness import naptr, reverse_name, run, zone
from harness.dns_servers import DnsDaemon

A, B, C = (f"https://{host}.example.net/held" for host in "abc")
AWKWARD = "https://a.example.net/!a!!;b(c)$d&e'f@g?h=%22#!"
LONGEST = "https://a.example.net/!".ljust(249, "x")


class Knot(DnsDaemon):
    def __init__(self, directory, origin, text):
        super().__init__("knotd", directory)
        self.command.remove("-d")
        self.origin = origin
        (directory / "records.zone").write_text(text)
        self.config_path.write_text(f"""
server:
    rundir: "{directory}"
    listen: 127.0.0.1@{self.port}
    udp-workers: 1
    tcp-workers: 1
    background-workers: 1
database:
    storage: "{directory}"
zone:
  - domain: {origin}
    file: "{directory}/records.zone"
""")

    def ready(self):
        return super().ready() and bool(self.ask(self.origin, "SOA").answer)


def lines_of(rows):
    return "".join(f"{prefix},{uri}\n" for prefix, uri in rows)


def publish(rows, *flags):
    done = run("zone", *flags, "-", input=lines_of(rows))
    assert done.returncode == 0, done.stderr
    return done.stdout.splitlines()


def check(rows, resolver, *flags):
    """The exit code, each finding with its prefix, and the run."""
    done = run("zone", "--check", *flags, "-", input=lines_of(rows), resolver=resolver)
    return done.returncode, [tuple(line.split("\t")[:2]) for line in done.stdout.splitlines()], done


def discover(addresses, resolver):
    done = run("lookup", "--format", "ndjson", "--address-timeout-ms", "20000", resolver=resolver,
               input="".join(f"{address}\n" for address in addresses))
    results = [json.loads(line) for line in done.stdout.splitlines()]
    assert done.returncode in (0, 1), done.stderr
    return [[each["lis"], *each["alternatives"]] if each["lis"] else [] for each in results]


def owners(records):
    return [record.split()[0] for record in records]


def test_records_are_printed_with_absolute_names():
    assert publish([("192.0.2.0/24", A + "!"), ("192.0.2.0/24", B), ("2001:db8::/32", A)]) == [
        rf'2.0.192.in-addr.arpa. 3600 IN NAPTR 100 10 "u" "LIS:HELD" "!.*!{A}\\!!" .',
        f'2.0.192.in-addr.arpa. 3600 IN NAPTR 100 20 "u" "LIS:HELD" "!.*!{B}!" .',
        f'8.b.d.0.1.0.0.2.ip6.arpa. 3600 IN NAPTR 100 10 "u" "LIS:HELD" "!.*!{A}!" .']
    assert publish([("192.0.2.1", A)], "--ttl", "60", "--service", "LoST:https") == [
        f'1.2.0.192.in-addr.arpa. 60 IN NAPTR 100 10 "u" "LoST:https" "!.*!{A}!" .']


@pytest.mark.parametrize("prefix, length", [
    ("198.18.16.0/20", 24), ("192.0.2.32/27", 32), ("198.18.0.0/15", 16), ("2001:db8::/38", 48),
    ("2001:db8::/61", 64), ("2001:db8::ff00/119", 128)])
def test_a_prefix_becomes_the_names_of_the_next_level(prefix, length):
    network = ipaddress.ip_network(prefix, strict=False)
    assert owners(publish([(network, A)])) == [
        reverse_name(each) for each in network.subnets(new_prefix=length)]


def test_one_zones_records_give_its_answers_by_themselves():
    rows = [("198.18.0.0/16", A), ("198.18.1.7", B), ("198.18.2.7", B), ("2001:db8::/32", C)]
    assert owners(publish(rows, "--origin", "1.18.198.in-addr.arpa")) == [
        "1.18.198.in-addr.arpa.", "7.1.18.198.in-addr.arpa."]
    assert owners(publish(rows, "--origin", "ip6.arpa.")) == ["8.b.d.0.1.0.0.2.ip6.arpa."]
    assert publish(rows, "--origin", "19.198.in-addr.arpa") == []


@pytest.mark.parametrize("row, flags, cause", [
    (("198.51.100.0/24", LONGEST + "x"), [], "198.51.100.0/24 is too long"),
    (("2001:db8::/72", A), [], "2001:db8::/72, which must be published as /128"),
    (("::/0", A), [], "--max-records"),
    (("198.51.100.0/27", A), ["--max-records", "32"], "needs 33 records"),
    (("198.51.100.1/24", A), [], ":2:"),
    (("198.51.100.0/24", "ftp://a.example.net/"), [], ":2:"),
    (("198.51.100.0/24", A), ["--origin", "example.net"], "not a zone under"),
    (("198.51.100.0/24", A), ["--service", 'LIS:"'], "--service"),
])
def test_a_refusal_names_its_cause_and_prints_no_record(row, flags, cause):
    done = run("zone", *flags, "-", input=lines_of([("192.0.2.0/24", A), row]))
    assert (done.returncode, done.stdout) == (2, "") and cause in done.stderr


def random_table(chance):
    """Rows that crowd a few corners of two blocks, so that they nest and abut."""
    table = {}
    for block, mask, lengths in (
            ("198.18.0.0/15", 0x183FF, [15, 16, 17, 20, 23, 24, 25, 25, 26, 27, 30, 32]),
            ("2001:db8::/32", 0x1_0303 << 64 | 0x1F, [32, 44, 47, 48, 54, 56, 63, 64, 124, 128])):
        base = ipaddress.ip_network(block).network_address
        for _ in range(14):
            address = base + (chance.getrandbits(128) & mask)
            network = ipaddress.ip_network((address, chance.choice(lengths)), strict=False)
            table[network] = chance.choice([[A], [B], [A, B], [B, A], [AWKWARD], [LONGEST]])
    return table


@pytest.mark.parametrize("seed", range(4))
def test_a_random_table_is_discovered_back_from_nsd_and_knot(launch, seed):
    chance = random.Random(seed)
    table = random_table(chance)
    rows = [(network, uri) for network, uris in table.items() for uri in uris]
    addresses = [address for network in table for address in (
        network[0] - 1, network[0], network[-1], network[-1] + 1,
        *(network[chance.randrange(network.num_addresses)] for _ in range(12)))]
    expected = [table.get(max((network for network in table if address in network),
                              key=lambda network: network.prefixlen, default=None), [])
                for address in addresses]

    text = zone(*publish(rows))
    nsd = launch.nsd({"arpa": text})
    assert discover(addresses, nsd) == expected
    knot = launch.start(Knot(launch.directory("knot"), "arpa", text))
    assert discover(addresses, knot) == expected
    assert check(rows, nsd, "--max-sweep", "1000")[:2] == (0, [])


def test_check_reports_each_kind_of_fault_once(launch):
    plain = "http://a.example.net/held"
    rows = [(f"198.18.{n}.0/24", A) for n in range(6)] + [
        ("198.18.5.9", B), ("198.18.6.0/24", plain), ("2001:db8::/56", A)]
    nsd = launch.nsd({".": zone(
        naptr("198.18.1.0/24", B),
        naptr("198.18.2.0/24", A), naptr("198.18.2.77", C),
        naptr("198.18.3.0/24", A, service="LIS:HLED"),
        naptr("198.18.4.0/24", A), naptr("198.18.4.0/24", "htps://typo.example.net/"),
        naptr("198.18.5.0/24", A), naptr("198.18.5.0/24", C, service="LoST:https"),
        f'{reverse_name("198.18.5.1")} NAPTR 1 1 "" "LIS:HELD" "" nowhere.example.net.',
        naptr("198.18.6.0/24", plain),
        naptr("2001:db8::/56", A), naptr("2001:db8:0:7::/64", C))})
    code, findings, done = check(rows, nsd)
    assert (code, findings) == (1, [
        ("missing", "198.18.0.0/24"), ("different", "198.18.1.0/24"),
        ("shadowed", "198.18.2.77/32"), ("missing", "198.18.3.0/24"),
        ("unusable", "198.18.3.0/24"), ("unusable", "198.18.4.0/24"),
        ("unusable", "198.18.5.1/32"), ("missing", "198.18.5.9/32"),
        ("plain-http", "198.18.6.0/24"), ("shadowed", "2001:db8:0:7::/64")])
    assert "every IPv4 address, every IPv6 name down to /64: 3 missing" in done.stderr

    one_zone = "--origin", "2.18.198.in-addr.arpa"
    finding = {"finding": "shadowed", "prefix": "198.18.2.77/32",
               "name": "77.2.18.198.in-addr.arpa.",
               "detail": f"the table has {A} but this more specific name gives {C}"}
    printed = {form: check(rows, nsd, *one_zone, "--format", form)[2].stdout
               for form in ("json", "ndjson", "csv")}
    assert json.loads(printed["json"]) == {"findings": [finding]}
    assert json.loads(printed["ndjson"]) == finding
    assert list(csv.DictReader(printed["csv"].splitlines())) == [finding]

    code, _, done = check(rows, nsd, *one_zone, "--max-sweep", "255")
    assert code == 0 and "down to /24" in done.stderr


def test_check_accepts_the_same_answers_published_another_way(launch):
    nsd = launch.nsd({".": zone(
        f'{reverse_name("198.18.0.0/16")} NAPTR 1 1 "" "LIS:HELD" "" isp.example.net.',
        naptr("isp.example.net.", A), naptr("isp.example.net.", A, order=200))})
    assert check([("198.18.0.0/24", A), ("198.18.1.0/30", A)], nsd)[:2] == (0, [])


def test_check_can_ask_the_zones_own_server(launch):
    nsd = launch.nsd({"2.0.192.in-addr.arpa": zone(naptr("192.0.2.0", A))})
    assert check([("192.0.2.0/31", A)], nsd)[:2] == (1, [("missing", "192.0.2.1/32")])


def test_check_never_takes_a_failure_for_a_missing_record_or_a_pass(launch):
    rows = [("192.0.2.0/24", A), ("198.51.100.0/24", A), ("10.0.0.0/24", A)]
    proxy = launch.dns_proxy(launch.nsd({"arpa": zone(*publish(rows))}))
    proxy.rule(reverse_name("192.0.2.0/24"), rcode="SERVFAIL")
    proxy.rule(reverse_name("198.51.100.9"), rcode="SERVFAIL")
    assert check(rows, proxy)[:2] == (3, [
        ("failed", "10.0.0.0/24"), ("failed", "192.0.2.0/24"), ("failed", "198.51.100.0/24")])
    assert check(rows[2:], proxy, "--private-resolver", proxy.address)[:2] == (0, [])
    assert check(rows, proxy, "--origin", "ip6.arpa")[:2] == (2, [])
