"""Results with the input's own columns or their AS, and summaries in their place."""

import csv
import io
import json
import os
import pty
import subprocess

import pytest
from harness import PROGRAM, environment, naptr, reverse_name, run, zone

LIS, PARTNER = "https://lis.example.net/held", "https://partner.example.net/held"
FOUND, STATIC, MISSING, LAME = "192.0.2.1", "198.51.100.2", "203.0.113.3", "192.0.3.4"
KEYS = ["address", "status", "lis", "alternatives", "prefix", "ttl", "flags", "reason"]
RECORDS = f'id;status;IP;note\r\n007;open;{FOUND};"Müller\r\n5 €"\r\n8;;{MISSING};=1+1\r\n'
MIX = "\n".join([FOUND] * 4 + [STATIC] * 2 + [MISSING, "203.0.9.9", "3fff:1::1", "10.0.0.1", "x"])


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({"in-addr.arpa": zone(naptr("192.0.2.0/24", LIS)), "ip6.arpa": zone()})


@pytest.fixture(scope="module")
def table(module_launch):
    path = module_launch.directory("table") / "table"
    path.write_text(f"198.51.100.0/24,{PARTNER}\n")
    return ["--table", path]


@pytest.fixture(scope="module")
def server(module_launch, nsd, table):
    return module_launch.serve(nsd, *table)


def rows_of(text):
    return list(csv.reader(io.StringIO(text, newline="")))


def test_kept_columns_come_first_in_csv(nsd, server):
    body = RECORDS.encode("cp1252")
    for text in (server.post("/v1/lis?keep=true&format=csv", body).text,
                 run("lookup", "--keep", "--format", "csv", resolver=nsd, input=body).stdout):
        header, first, second = rows_of(text)
        assert header == ["id", "input_status", "note", *KEYS]
        assert first[:6] == ["007", "open", "Müller\r\n5 €", FOUND, "found", LIS]
        assert second[:5] == ["8", "", "'=1+1", MISSING, "not_found"]


def test_kept_columns_are_an_object_in_json_and_lead_a_line_of_text(nsd, server):
    results = server.post("/v1/lis?keep=true", RECORDS).json()["results"]
    assert list(results[0]) == [*KEYS, "input"]
    assert [each["input"] for each in results] == [
        {"id": "007", "status": "open", "note": "Müller\r\n5 €"},
        {"id": "8", "status": "", "note": "=1+1"}]
    done = run("lookup", "--keep", resolver=nsd, input=f"id,ip\n7,{FOUND}\n")
    assert done.stdout == f"7\t{FOUND}\t{LIS}\n"


def test_objects_keep_their_members_and_a_list_has_none(server):
    body = json.dumps([{"n": 1, "ip": FOUND}, {"ip": MISSING, "tags": ["a"]}])
    results = server.post("/v1/lis?keep=true", body).json()["results"]
    assert [each["input"] for each in results] == [{"n": 1}, {"tags": ["a"]}]
    assert [row[:3] for row in rows_of(server.post("/v1/lis?keep=true&format=csv", body).text)] == [
        ["n", "tags", "address"], ["1", "", FOUND], ["", '["a"]', MISSING]]
    assert server.batch([FOUND], "keep=true")[0]["input"] == {}
    assert rows_of(server.post("/v1/lis?keep=true&format=csv", FOUND).text)[0] == KEYS


@pytest.mark.parametrize("query", ["", "&explain=true"])
def test_each_result_keeps_its_own_row_behind_a_slow_address(query, launch, nsd):
    proxy = launch.dns_proxy(nsd)
    proxy.rule(reverse_name("192.0.2.0"), delay=0.2)
    rows = [(str(i), f"{i:x}" * 500, f"192.0.2.{i % 50}") for i in range(3000)]
    body = "id,note,ip\n" + "".join(",".join(row) + "\n" for row in rows) + f"1,2,{LAME},{FOUND}\n"
    *results, last = launch.serve(proxy).post(f"/v1/lis?keep=true{query}", body).json()["results"]
    assert [(*each["input"].values(), each["address"]) for each in results] == rows
    assert last["reason"] == "ambiguous_row"


def test_a_summary_adds_the_results_up(nsd, server, table):
    expected = {
        "addresses": 11, "statuses": {"found": 6, "not_found": 4, "failed": 0, "invalid": 1},
        "sources": {"dns": 4, "table": 2}, "private": 1,
        "lis": [{"lis": LIS, "addresses": 4}, {"lis": PARTNER, "addresses": 2}], "lis_cut": False,
        "uncovered": [{"asn": None, "as_name": None, "prefix": "203.0.0.0/16", "addresses": 2},
                      {"asn": None, "as_name": None, "prefix": "3fff:1::/32", "addresses": 1}],
        "uncovered_cut": False}
    reply = server.post("/v1/lis?summary=true", MIX, headers={"Accept": "text/csv"})
    assert reply.json() == expected
    done = run("lookup", "--summary", *table, resolver=nsd, input=MIX)
    assert (json.loads(done.stdout), done.returncode) == (expected, 2)
    assert json.loads(run("lookup", "--summary", FOUND, resolver=nsd).stdout)["addresses"] == 1
    assert server.post("/v1/lis?summary=true", "").json()["addresses"] == 0


def test_a_failure_is_no_gap_and_a_slow_summary_keeps_its_connection_busy(launch, nsd):
    proxy = launch.dns_proxy(nsd)
    proxy.rule(reverse_name(LAME), drop=True)
    server = launch.serve(proxy, "--address-timeout-ms", 60000, "--query-timeout-ms", 60000)
    reply = server.post("/v1/lis?summary=true&deadline_ms=3000", LAME)
    assert reply.text.startswith(" ")
    assert (reply.json()["statuses"]["failed"], reply.json()["uncovered"]) == (1, [])


def test_a_summary_on_a_terminal_is_a_table(nsd, table):
    terminal, line = pty.openpty()
    subprocess.run([PROGRAM, "lookup", "--resolver", nsd.address, "--summary", *table],
                   input=MIX.encode(), stdout=line, env=environment(), timeout=60)
    os.close(line)
    shown = b""
    while b"3fff:1::/32" not in shown:
        shown += os.read(terminal, 4096)
    os.close(terminal)
    lines = shown.decode().splitlines()
    assert lines[:2] == ["11 addresses", "   6  54.5%  #########.......  found"]
    assert f"   2  18.2%  ###.............  {PARTNER}" in lines


def test_a_summary_goes_with_no_results(nsd, server):
    for query, flags in (("keep=true", ["--keep"]), ("explain=true", ["--explain"]),
                         ("format=csv", ["--format", "csv"])):
        assert server.post(f"/v1/lis?summary=true&{query}", FOUND).status == 400
        assert run("lookup", "--summary", *flags, FOUND, resolver=nsd).returncode == 2


def test_with_as_data_every_result_ends_with_its_as(launch, nsd, tmp_path):
    (tmp_path / "as").write_text('192.0.2.0/24,64500,"Example, Inc."\n203.0.113.0/24,64501\n')
    flags = ["--asn-data", tmp_path / "as"]
    server = launch.serve(nsd, *flags)
    addresses = [FOUND, MISSING, STATIC, f"sip:a@{FOUND}", "x"] * 30
    known = [("asn", 64500), ("as_name", "Example, Inc.")]
    unknown = [("asn", None), ("as_name", None)]
    expected = [known, [("asn", 64501), ("as_name", None)], unknown, known, unknown] * 30

    def endings(results):
        return [list(each.items())[-2:] for each in results]

    for query in ("", "explain=true", "keep=true"):
        assert endings(server.batch(addresses, query)) == expected
    assert endings(server.post("/v1/lis", "\n".join(addresses)).json()["results"]) == expected
    assert endings(server.lookup(each) for each in addresses[:5]) == expected[:5]
    assert endings([server.get("/v1/domain/example.net?deadline_ms=1").json()]) == [unknown]
    assert server.get(f"/v1/lis/{FOUND}?format=text").text == LIS
    rows = rows_of(server.post("/v1/lis?format=csv", "\n".join(addresses[:3])).text)
    assert [row[8:] for row in rows] == [
        ["asn", "as_name"], ["64500", "Example, Inc."], ["64501", ""], ["", ""]]

    assert run("lookup", *flags, FOUND, resolver=nsd).stdout == (
        f"{FOUND}\t{LIS}\tAS64500\tExample, Inc.\n")
    assert run("lookup", *flags, MISSING, STATIC, resolver=nsd).stdout == (
        f"{MISSING}\tnot_found\tAS64501\t\n{STATIC}\tnot_found\t\t\n")
    assert server.post("/v1/lis?summary=true", MIX).json()["uncovered"][1] == {
        "asn": 64501, "as_name": None, "prefix": None, "addresses": 1}
