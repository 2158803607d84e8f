"""The benchmarks' load generator counts right answers as right, and notices every spoilt one."""

import http.server
import json
import re
import subprocess
import threading
import time

import pytest

from harness import BUILD

LOAD, ZONES = BUILD / "bench" / "bench_load", BUILD / "bench" / "bench_zones"
COUNTS = ("right", "stale", "degraded", "failed", "refused", "wrong", "lost", "late")
RESULT = rb'\{"address"[^}]*\}'

pytestmark = pytest.mark.skipif(not LOAD.exists(), reason="needs -DLISFIND_BENCH=ON")


@pytest.fixture(scope="module")
def nsd(module_launch, tmp_path_factory):
    folder = tmp_path_factory.mktemp("zones")
    subprocess.run([ZONES], cwd=folder, check=True)
    return module_launch.nsd({path.stem: path for path in folder.glob("*.zone")})


@pytest.fixture(scope="module")
def server(module_launch, nsd):
    return module_launch.serve(nsd, "--default-deadline-ms=20000", "--max-stale=0")


def counts(port, **arguments):
    words = [f"{name}={value}" for name, value in arguments.items()]
    output = subprocess.check_output(
        [LOAD, f"port={port}", "order=once", "duration_ms=60000", *words])
    report = json.loads(output.splitlines()[-1])
    return {kind: report[kind] for kind in COUNTS if report[kind]}


def counts_when_spoilt(server, spoil, **arguments):
    """Asks for ten addresses in one batch, whose reply passes through `spoil`."""
    class Spoiler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            request = self.rfile.read(int(self.headers["Content-Length"]))
            body = spoil(server.post(self.path, request).body)
            self.send_response(200)
            self.send_header("Content-Length", len(body))
            self.end_headers()
            self.wfile.write(body)

    with http.server.HTTPServer(("127.0.0.1", 0), Spoiler) as spoiler:
        threading.Thread(target=spoiler.handle_request, daemon=True).start()
        return counts(spoiler.server_port, count=10, batch_size=10, **arguments)


def once(pattern, replacement):
    return lambda body: re.sub(pattern, replacement, body, count=1)


@pytest.mark.parametrize("population", ["ipv4", "ipv6", "mix"])
@pytest.mark.parametrize("form", [{}, {"batch_size": 128}, {"batch_size": 128, "json_input": 1},
                                  {"batch_size": 128, "ndjson_output": 1}])
def test_lisfind_agrees_with_the_benchmarks_world(server, population, form):
    assert counts(server.port, population=population, count=300, **form) == {"right": 300}


@pytest.mark.parametrize("spoil, expected", [
    (bytes, {"right": 10}),
    (once(rb"lis-", b"sil-"), {"right": 9, "wrong": 1}),
    (once(rb"/24", b"/16"), {"right": 9, "wrong": 1}),
    (once(rb'"ttl":\d+', b'"ttl":3601'), {"right": 9, "wrong": 1}),
    (once(rb'"status"[^}]*', b'"status":"not_found","lis":null,"alternatives":[],"prefix":null,'
                             b'"ttl":1,"flags":[],"reason":"no_record"'), {"right": 9, "wrong": 1}),
    (once(rb"(%s)(,\s*)(%s)" % (RESULT, RESULT), rb"\3\2\1"), {"right": 8, "wrong": 2}),
    (once(rb'"ttl":\d+,"flags":\[', b'"ttl":0,"flags":["stale"'), {"right": 9, "stale": 1}),
    (once(rb'"flags":\[', b'"flags":["degraded"'), {"right": 9, "degraded": 1}),
    (once(rb",\s*%s\s*\]\}" % RESULT, b""), {"right": 9, "lost": 1}),
    (once(rb"\]\}\s*$", b""), {"right": 10, "lost": 1}),
])
def test_a_spoilt_answer_is_counted(server, spoil, expected):
    assert counts_when_spoilt(server, spoil) == expected


@pytest.mark.parametrize("spoil, expected", [
    (bytes, {"right": 10}),
    (once(rb'"asn":6', b'"asn":7'), {"right": 9, "wrong": 1}),
    (once(rb"lis-346", b"lis-347"), {"right": 9, "wrong": 1}),
    (once(rb'"static"', b""), {"right": 9, "wrong": 1}),
])
def test_an_answer_from_an_as_row_is_checked(launch, nsd, tmp_path, spoil, expected):
    (tmp_path / "routes").write_text('245.16.0.0,245.16.0.255,64858,"Example Network 64858"\n')
    (tmp_path / "table").write_text("AS64858,https://lis-346.example.net/held\n")
    server = launch.serve(nsd, "--asn-data", tmp_path / "routes", "--table", tmp_path / "table")
    assert counts_when_spoilt(server, spoil, population="unpublished", as_data=1) == expected


def test_a_late_answer_is_counted(server):
    def delay(body):
        time.sleep(0.1)
        return body

    assert counts_when_spoilt(server, delay, late_ms=50) == {"right": 10, "late": 1}
