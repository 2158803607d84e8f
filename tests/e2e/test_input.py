"""Files as people save them, through `lookup`, `POST /v1/lis` and the prefix tables."""

import csv
import io
import json
import select
import subprocess

import pytest
from harness import PROGRAM, environment, naptr, reverse_name, run, zone

FIRST, SECOND = "192.0.2.1", "2001:db8::2"
LIS = "https://lis.example.net/held"
CLEAN = f"{FIRST}\t{LIS}\n{SECOND}\t{LIS}\n"

LIST = f"{FIRST}\n{SECOND}\n"
TABLE = f"name,IP Address,paid\nMüller,{FIRST},5 €\nDoe,{SECOND},6 €\n"
ARRAY = json.dumps([FIRST, SECOND])

SAVED = {
    "list from Notepad": LIST.replace("\n", "\r\n").encode("utf-8-sig"),
    "list from PowerShell": f"\r\nIPAddress\r\n{LIST}".encode("utf-16"),
    "list pasted from a page": f"\u00a0{FIRST}\u200b\n\n# spare\n{SECOND}\u00a0".encode("utf-8"),
    "array from PowerShell": json.dumps([FIRST, SECOND], indent=4).encode("utf-16"),
    "object": f'{{"addresses": {ARRAY}}}'.encode(),
    "German Excel": ("sep=;\n" + TABLE.replace(",", ";")).encode("cp1252"),
    "Excel's Unicode text": TABLE.replace(",", "\t").encode("utf-16"),
    "UTF-16 without a mark": TABLE.encode("utf-16-be"),
    "Excel for Mac": TABLE.replace("\n", "\r").encode("mac-roman"),
    "titles and empty rows": f"Calls by IP,,\n,,\n{TABLE},,\n".encode(),
    "no header": TABLE.partition("\n")[2].encode(),
    "a line break in a cell": TABLE.replace("Doe", '"Doe,\r\n""J"""').encode(),
    "a Windows-1252 space": TABLE.replace(FIRST, f"{FIRST}\u00a0").encode("cp1252"),
}


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({"in-addr.arpa": zone(naptr("192.0.2.0/24", LIS)),
                              "ip6.arpa": zone(naptr("2001:db8::/32", LIS))})


@pytest.fixture(scope="module")
def server(module_launch, nsd):
    return module_launch.serve(nsd)


@pytest.mark.parametrize("form", SAVED)
def test_a_saved_file_gives_the_results_of_a_clean_one(form, nsd, server, tmp_path):
    (tmp_path / "saved").write_bytes(SAVED[form])
    done = run("lookup", "--input", tmp_path / "saved", resolver=nsd)
    assert (done.stdout, done.returncode) == (CLEAN, 0)
    results = server.post("/v1/lis", SAVED[form]).json()["results"]
    assert "".join(f"{each['address']}\t{each['lis']}\n" for each in results) == CLEAN


def test_an_empty_address_cell_is_invalid(server):
    results = server.post("/v1/lis", f"name,ip\na,\nb,{FIRST}\n").json()["results"]
    assert [(each["address"], each["status"]) for each in results] == [
        ("", "invalid"), (FIRST, "found")]


def test_two_columns_are_refused_until_one_is_picked(nsd, server):
    table = f"Source IP;Destination IP\n{FIRST};{SECOND}\n"
    reply = server.post("/v1/lis", table)
    done = run("lookup", "--format", "csv", resolver=nsd, input=table)
    assert (reply.status, done.returncode, done.stdout) == (400, 2, "")
    for message in (reply.json()["detail"], done.stderr):
        assert "Source IP" in message and "Destination IP" in message
    assert server.post("/v1/lis?column=destination%20ip", table).json()["results"][0][
        "address"] == SECOND
    assert run("lookup", "--column", "1", resolver=nsd, input=table).stdout == f"{FIRST}\t{LIS}\n"


def test_a_fault_at_the_end_of_a_body_comes_before_any_result(server):
    reply = server.post("/v1/lis", json.dumps([FIRST] * 50000 + [7]))
    assert reply.status == 400
    assert "element 50001" in reply.json()["detail"]


def test_hostile_entries_come_back_as_text(server):
    entries = ['=HYPERLINK("http://x")', "a\nb", "\x00\x1b[2J", "é\u2028\\", "@x;=1"]
    reply = server.post("/v1/lis?format=ndjson", json.dumps(entries))
    assert [json.loads(line)["address"] for line in reply.text.splitlines()] == entries
    reply = server.post("/v1/lis?format=csv", json.dumps(entries))
    rows = list(csv.reader(io.StringIO(reply.text)))
    assert [row[0] for row in rows[1:]] == [
        "'" + entries[0], "a\\x0ab", "\\x00\\x1b[2J", "é\\u2028\\", "'@x;=1"]
    assert server.post("/v1/lis", b"\xff\xc0x").json()["results"][0]["address"] == "\ufffd\ufffdx"


def test_csv_results_can_be_read_back(nsd):
    results = run("lookup", "--format", "csv", resolver=nsd, input=LIST).stdout
    assert run("lookup", resolver=nsd, input=results).stdout == CLEAN


def test_an_open_pipe_is_answered_line_by_line(nsd):
    command = [PROGRAM, "lookup", "--resolver", nsd.address]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
                          env=environment()) as lookup:
        for address in (FIRST, SECOND):
            lookup.stdin.write(f"{address}\n".encode())
            assert select.select([lookup.stdout], [], [], 30)[0]
            assert lookup.stdout.readline() == f"{address}\t{LIS}\n".encode()
    assert lookup.returncode == 0


def test_an_explained_batch_keeps_its_order_behind_a_slow_address(launch, nsd):
    proxy = launch.dns_proxy(nsd)
    proxy.rule(reverse_name("192.0.2.0"), delay=0.2)
    addresses = [f"192.0.2.{i % 100}" for i in range(600)] + ["oops"]
    reply = launch.serve(proxy).post("/v1/lis?explain=true", "\n".join(addresses))
    results = reply.json()["results"]
    assert [each["address"] for each in results] == addresses
    assert all(each["lis"] == LIS and each["steps"] for each in results[:-1])


@pytest.mark.parametrize("encoding, delimiter", [("utf-16", "\t"), ("cp1252", ";")])
def test_a_saved_prefix_table_is_read(encoding, delimiter, nsd, tmp_path):
    rows = f"Our networks,,\r\nSite,Subnet,LIS URL\r\n,,\r\nZürich,10.0.0.0/8\u00a0,{LIS}\r\n"
    (tmp_path / "table").write_bytes(rows.replace(",", delimiter).encode(encoding))
    done = run("lookup", "--override", tmp_path / "table", "10.1.2.3", resolver=nsd)
    assert done.stdout == f"10.1.2.3\t{LIS}\n"
