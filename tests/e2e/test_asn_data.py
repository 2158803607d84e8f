"""--asn-data, and the AS rows and `none` rows of tables."""

import gzip
import io
import json
import os
import signal
import tarfile
import threading
import time

import pytest

from harness import naptr, reverse_name, run, wait_until, zone
from harness.mmdb import maxmind_record, mmdb

A, B, C, PUBLISHED = (f"https://{host}.example.net/held" for host in "abcp")
NETWORKS = [("198.18.0.0/15", 64500, "Wide, Inc."), ("198.18.7.0/24", 64501, "Zürich"),
            ("2001:db8::/32", 64500, "Wide, Inc.")]
PREFIXES = "".join(f'{prefix},{number},"{name}"\n' for prefix, number, name in NETWORKS)
FORMS = {
    "prefixes": lambda: PREFIXES.encode(),
    "utf-16": lambda: PREFIXES.replace("\n", "\r\n").encode("utf-16"),
    "maxmind": lambda: mmdb((prefix, maxmind_record(*rest)) for prefix, *rest in NETWORKS),
    "ipinfo": lambda: mmdb(((prefix, {"asn": f"AS{number}", "as_name": name, "country": "CH"})
                            for prefix, number, name in NETWORKS), record_size=32),
}


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({"in-addr.arpa": zone(naptr("198.18.1.0/24", PUBLISHED)),
                              "ip6.arpa": zone()})


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def flags_for(folder, data=PREFIXES, **tables):
    return ["--asn-data", write(folder / "asn", data),
            *(word for flag, rows in tables.items()
              for word in (f"--{flag}", write(folder / flag, rows)))]


def lookup(resolver, flags, *addresses):
    done = run("lookup", "--format", "ndjson", *flags, *addresses, resolver=resolver)
    return [json.loads(line) for line in done.stdout.splitlines()]


def reload(server):
    """Whether it succeeded."""
    def counts():
        metrics = server.metrics()
        return [metrics[f'lisfind_reloads_total{{outcome="{each}"}}']
                for each in ("done", "failed")]
    before = counts()
    server.process.send_signal(signal.SIGHUP)
    wait_until(lambda: counts() != before)
    return counts()[0] > before[0]


@pytest.mark.parametrize("form", FORMS)
def test_each_form_gives_the_narrowest_entry_gzipped_or_not(nsd, tmp_path, form):
    data = FORMS[form]()
    for content in (data, gzip.compress(data)):
        flags = flags_for(tmp_path, content, table=f"AS64500,{A}\nAS64501,{B}\n")
        results = lookup(nsd, flags, "198.19.0.1", "198.18.7.1", "::ffff:198.18.8.0", "2001:db8::1",
                         "203.0.113.1")
        assert [(each["lis"], each["asn"], each["as_name"]) for each in results] == [
            (A, 64500, "Wide, Inc."), (B, 64501, "Zürich"), (A, 64500, "Wide, Inc."),
            (A, 64500, "Wide, Inc."), (None, None, None)]


def test_files_merge_by_width_and_share_names(nsd, tmp_path):
    ipv4_only = mmdb([("198.18.7.0/25", {"asn": "AS64502", "name": "Small"})], 4, 24)
    pfx2as = "198.0.0.0\t8\t64503\n198.18.7.0\t26\t64500_64503\n"
    iptoasn = "198.19.0.0\t198.19.0.255\t0\tNone\tNot routed\n10.0.0.0\t10.0.0.9\t64504\tCH\tTen\n"
    flags = flags_for(tmp_path)
    for number, content in enumerate((ipv4_only, pfx2as, iptoasn)):
        flags += ["--asn-data", write(tmp_path / str(number), content)]
    results = lookup(nsd, flags, "198.18.7.1", "198.18.7.64", "198.18.7.128", "198.19.0.1",
                     "198.20.0.1")
    assert [(each["asn"], each["as_name"]) for each in results] == [
        (64500, "Wide, Inc."), (64502, "Small"), (64501, "Zürich"), (64500, "Wide, Inc."),
        (64503, None)]


def test_the_order_of_override_dns_prefix_rows_and_as_rows(launch, nsd, tmp_path):
    table = f"AS64500,{A}\nAS64500,{B}\n198.19.0.0/16,{C}\n198.19.9.0/24,none\n198.18.9.0/24,none\n"
    override = f"AS64501,{B}\n198.18.7.128/25,none\n198.18.1.128/25,{C}\n198.18.1.192/26,none\n"
    server = launch.serve(nsd, *flags_for(tmp_path, table=table, override=override))
    expected = {
        "198.18.0.1": (A, [B], None, ["static"]),
        "2001:db8::1": (A, [B], None, ["static"]),
        "198.18.1.1": (PUBLISHED, [], "198.18.1.0/24", []),
        "198.18.1.129": (C, [], "198.18.1.128/25", ["static"]),
        "198.18.1.193": (PUBLISHED, [], "198.18.1.0/24", []),
        "198.19.0.1": (C, [], "198.19.0.0/16", ["static"]),
        "198.19.9.1": (None, [], None, []),
        "198.18.9.1": (None, [], None, []),
        "198.18.7.1": (B, [], None, ["static"]),
        "198.18.7.129": (None, [], None, []),
    }
    cold, warm = server.batch(expected), server.batch(expected)
    for results in (cold, warm, [server.lookup(address) for address in expected]):
        assert {each["address"]: (each["lis"], each["alternatives"], each["prefix"], each["flags"])
                for each in results} == expected
        assert all((each["ttl"] == 0) == ("static" in each["flags"]) for each in results)

    def rows(address):
        return [(step["source"], step["name"], step["records"][0]["record"])
                for step in server.lookup(address, "explain=true")["steps"]
                if step["source"] in ("table", "override")]
    assert rows("198.18.0.1") == [("table", "AS64500", A)]
    assert rows("198.18.7.1") == [("override", "AS64501", B)]
    assert rows("198.18.7.129") == [("override", "198.18.7.128/25", "none")]
    assert rows("198.18.9.1") == [("table", "198.18.9.0/24", "none")]


def test_a_dns_failure_behind_an_as_row_is_degraded(launch, nsd, tmp_path):
    proxy = launch.dns_proxy(nsd)
    for address in ("198.18.0.1", "198.18.7.1"):
        proxy.rule(reverse_name(address), rcode="SERVFAIL")
    flags = flags_for(tmp_path, table=f"AS64500,{A}\nAS64501,none\n")
    answered, left = lookup(proxy, flags, "198.18.0.1", "198.18.7.1")
    assert (answered["lis"], sorted(answered["flags"])) == (A, ["degraded", "static"])
    assert left["status"] == "failed"


def test_an_as_row_needs_data_and_cannot_be_published(nsd, tmp_path):
    table = write(tmp_path / "t.csv", f"192.0.2.0/24,{A}\nAS64500,{A}\n")
    for flag in ("--table", "--override"):
        done = run("check", flag, table, resolver=nsd)
        assert done.returncode == 2 and "t.csv:2: an AS row needs --asn-data" in done.stderr
    done = run("zone", table)
    assert (done.returncode, done.stdout) == (2, "")
    assert "t.csv:2: an AS row cannot be published" in done.stderr


def test_size_and_age_are_in_check_the_log_and_the_metrics(launch, nsd, tmp_path):
    path = write(tmp_path / 'a"b.csv', PREFIXES)
    os.utime(path, (0, time.time() - 50.5 * 86400))
    built = write(tmp_path / "built", FORMS["maxmind"]())
    os.utime(built, (0, 0))
    said = run("check", "--asn-data", path, "--asn-data", built, resolver=nsd).stdout
    assert 'a"b.csv has 3 entries, and is 50 days old.' in said and "is 0 days old." in said
    server = launch.serve(nsd, "--asn-data", path)
    metrics, label = server.metrics(), f'{{file="{tmp_path}/a\\"b.csv"}}'
    assert metrics["lisfind_asn_data_entries" + label] == 3
    assert metrics["lisfind_asn_data_bytes"] > 0
    assert metrics["lisfind_asn_data_age_seconds" + label] // 86400 == 50
    assert "entries=3 age_days=50" in server.log


def tarred(content):
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w:gz") as tar:
        member = tarfile.TarInfo("ASN.mmdb")
        member.size = len(content)
        tar.addfile(member, io.BytesIO(content))
    return archive.getvalue()


def test_a_damaged_file_never_replaces_good_data(launch, nsd, tmp_path):
    good = FORMS["maxmind"]()
    many = "".join(f"10.{n // 256}.{n % 256}.0/24,64499\n" for n in range(2000))
    server = launch.serve(nsd, *flags_for(tmp_path, good, table=f"AS64500,{A}\n"))

    def refused(content, cause):
        write(tmp_path / "asn", content)
        assert server.lookup("198.19.0.1")["lis"] == A
        assert not reload(server)
        wait_until(lambda: cause in server.log.splitlines()[-1])
        assert server.lookup("198.19.0.1")["lis"] == A

    refused(b"", "is empty")
    refused(good[:len(good) // 2], "damaged or cut off")
    refused(b"\xff" * 64 + good[64:], "is damaged")
    refused(bytes([0, 0, 1, 0, 0, 0, 1]) * 2 + good[14:], "is damaged")
    refused(gzip.compress(good)[:-9], "gzip data is damaged")
    refused(tarred(good), "a tar archive")
    refused(mmdb([("198.18.0.0/15", {"country": "CH"})]), "no entry names an AS")
    refused("<html>Try again later</html>\n", "asn:1:")
    write(tmp_path / "asn", many + PREFIXES)
    assert reload(server)
    refused(many[:-3], "no line break")
    refused("".join(many.splitlines(True)[:900]), "had 2003")
    write(tmp_path / "asn", many)
    assert reload(server) and server.lookup("198.19.0.1")["status"] == "not_found"


@pytest.mark.threaded
def test_batches_run_across_reloads(launch, nsd, tmp_path):
    server = launch.serve(nsd, "--workers", "2",
                          *flags_for(tmp_path, table=f"AS64500,{A}\nAS64502,{B}\n"))
    addresses = [f"198.19.0.{n % 16}" for n in range(3000)]
    seen, stop = set(), threading.Event()

    def ask():
        while not stop.is_set():
            seen.update(each["lis"] for each in server.batch(addresses))
    thread = threading.Thread(target=ask)
    thread.start()
    try:
        for number, uri in [(64502, B), (64500, A)] * 2:
            write(tmp_path / "asn", f"198.19.0.0/16,{number},Name\n")
            assert reload(server) and server.lookup("198.19.0.1")["lis"] == uri
            wait_until(lambda: uri in seen)
    finally:
        stop.set()
        thread.join()
    assert seen == {A, B}
