"""Batches as other tools export them and as curl sends them, over HTTP and in `lookup` alike."""

import gzip
import json
import select
import subprocess

import pytest
from harness import PROGRAM, environment, naptr, run, zone

A, B, C = "192.0.2.1", "198.51.100.2", "203.0.113.3"
LIS = "https://lis.example.net/held"
CALLS = f"ip,site\n{A},north\n{B},south\n{C},east\n"
ZEEK = ("#separator \\x09\n#fields\tts\tuid\tid.orig_h\tid.orig_p\tid.resp_h\tid.resp_p\n"
        f"#types\ttime\tstring\taddr\tport\taddr\tport\n1.5\tC1\t{A}\t5060\t{C}\t5060\n#close\tx\n")

# The file, the column, and each result's address; with its reason if it is invalid.
EXPORTS = {
    "a wide row": (f"id,name,sbc,ip\n1,Ann,{C},{A}\n2,Doe, J,{C},{B}\n3,Bob,{C},{B}\n", None,
                   [A, (f"2,Doe, J,{C},{B}", "ambiguous_row"), B]),
    "a header, then commas": (f"ip\n{A},{B},{C}\n", None, [A, B, C]),
    "one line with spaces": (f"{A} {B} {C}\n", None, [A, B, C]),
    "one line with commas": (f"{A},{B},{C}", None, [A, B, C]),
    "an array of objects": (json.dumps([{"query": A}, {"query": B}]), None, [A, B]),
    "lines of objects": (f'{{"ip":"{A}"}}\n{{"ip":"{B}"}}\n', None, [A, B]),
    "NetBox": (f"IP Address,VRF,DNS Name\n{A}/24,,p1.example.net\n2001:db8::5/64,,\n{B}/32,,\n"
               "192.0.2.0/24,,\n", None,
               [f"{A}/24", "2001:db8::5/64", f"{B}/32", ("192.0.2.0/24", "not_an_address")]),
    "Zeek": (ZEEK, "id.orig_h", [A]),
}


@pytest.fixture(scope="module")
def nsd(module_launch):
    networks = ("192.0.2.0/24", "198.51.100.0/24", "203.0.113.0/24")
    return module_launch.nsd({"in-addr.arpa": zone(*(naptr(each, LIS) for each in networks)),
                              "ip6.arpa": zone(naptr("2001:db8::/32", LIS))})


@pytest.fixture(scope="module")
def server(module_launch, nsd):
    return module_launch.serve(nsd, "--max-body", "1M", "--max-addresses", 20000)


def outline(results):
    return [each["address"] if each["lis"] == LIS else (each["address"], each["reason"])
            for each in results]


def curl(server, *arguments):
    done = subprocess.run(["curl", "-sS", "-w", "%{http_code}", *arguments, f"{server.url}/v1/lis"],
                          capture_output=True, check=True, env=environment(), timeout=60)
    return int(done.stdout[-3:]), json.loads(done.stdout[:-3])


@pytest.mark.parametrize("name", EXPORTS)
def test_an_export_gives_its_addresses_however_it_was_saved(name, nsd, server):
    text, column, expected = EXPORTS[name]
    windows = text.replace("\n", "\r\n").encode("utf-16")
    for body in (text, windows, gzip.compress(windows)):
        reply = server.post(f"/v1/lis?column={column or ''}", body)
        assert outline(reply.json()["results"]) == expected
        assert reply.headers["Lisfind-Result-Count"] == str(len(expected))
    done = run("lookup", "--format", "json", *(["--column", column] if column else []),
               resolver=nsd, input=gzip.compress(windows))
    assert outline(json.loads(done.stdout)["results"]) == expected


def test_the_destination_is_not_taken_for_the_caller(nsd, server):
    table = f"id,Source,Destination IP\n1,{A},{C}\n"
    reply = server.post("/v1/lis", table)
    assert (reply.status, reply.json()["columns"]) == (400, ["Source", "Destination IP"])
    assert server.post("/v1/lis", f"x,{A},{C}\n").json()["columns"] == ["2", "3"]
    done = run("lookup", resolver=nsd, input=table)
    assert (done.returncode, done.stdout) == (2, "")
    assert '"Source"' in done.stderr and '"Destination IP"' in done.stderr


@pytest.mark.parametrize("text", [CALLS, f"# callers\n{A}\n{B}\n", f"{A}\r\n{B}\r\n"])
def test_curl_d_is_told_of_its_lost_line_breaks(text, server, tmp_path):
    (tmp_path / "file").write_text(text)
    status, problem = curl(server, "-d", f"@{tmp_path}/file")
    assert status == 400
    assert "line breaks" in problem["detail"] and "--data-binary" in problem["detail"]


@pytest.mark.parametrize("arguments", [
    "-F file=@{}/calls.csv", "-F go=Upload -F file=@{}/calls.gz", "-F addresses=<{}/calls.csv",
    "--data-binary @{}/calls.gz", "-H Content-Encoding:gzip --data-binary @{}/calls.gz"])
def test_an_upload_is_read_as_the_file_itself(arguments, server, tmp_path):
    (tmp_path / "calls.csv").write_text(CALLS)
    (tmp_path / "calls.gz").write_bytes(gzip.compress(CALLS.encode()))
    status, reply = curl(server, *(word.format(tmp_path) for word in arguments.split()))
    assert (status, outline(reply["results"])) == (200, [A, B, C])


def test_a_form_may_have_a_preamble(server):
    body = ("This is a message in MIME format.\r\n--x y\r\n"
            f'Content-Disposition: form-data; name="f"; filename="f"\r\n\r\n{CALLS}\r\n--x y--\r\n')
    headers = {"Content-Type": 'multipart/form-data; boundary="x y"'}
    for each in (body, CALLS):
        assert outline(server.post("/v1/lis", each, headers=headers).json()["results"]) == [A, B, C]


def test_limits_apply_to_what_is_unpacked(server):
    bomb = gzip.compress(b"# nothing\n" * 1_000_000) * 40
    for body, limit in ((bomb, "max-body"), (gzip.compress(b"::1\n" * 20001), "max-addresses")):
        reply = server.post("/v1/lis", body)
        assert reply.status == 413 and limit in reply.json()["detail"]
    assert server.metrics()['lisfind_limit_hits_total{limit="body"}'] == 1


def test_a_cut_off_gzip_file_gives_no_result(server):
    reply = server.post("/v1/lis", gzip.compress(CALLS.encode())[:-4])
    assert reply.status == 400 and "gzip" in reply.json()["detail"]


def test_a_streamed_reply_names_its_charset_and_its_count(server):
    reply = server.post("/v1/lis?format=ndjson", f"{A}\n" * 10000)
    assert reply.headers["Content-Type"] == "application/x-ndjson; charset=utf-8"
    assert reply.headers["Transfer-Encoding"] == "chunked"
    assert int(reply.headers["Lisfind-Result-Count"]) == len(reply.ndjson()) == 10000


@pytest.mark.parametrize("header, row", [("name,ip\n", "x,%s\n"), ("", '{"ip":"%s"}\n')])
def test_a_table_on_an_open_pipe_is_answered_row_by_row(header, row, nsd):
    command = [PROGRAM, "lookup", "--resolver", nsd.address]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0,
                          env=environment()) as lookup:
        lookup.stdin.write(header.encode())
        for address in (A, B):
            lookup.stdin.write((row % address).encode())
            assert select.select([lookup.stdout], [], [], 30)[0]
            assert lookup.stdout.readline() == f"{address}\t{LIS}\n".encode()
    assert lookup.returncode == 0


def test_an_interface_address_is_no_allowed_host(nsd):
    done = run("lookup", "--allow-host", f"{A}/24", A, resolver=nsd)
    assert done.returncode == 2 and "allowed host" in done.stderr
