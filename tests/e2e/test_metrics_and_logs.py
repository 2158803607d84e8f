"""What the server tells its operator, and that none of it gives a caller away."""

import fcntl
import json
import os
import shlex
import subprocess

import pytest

from discovery import LIS_24, PATIENT, gist, network, resolver_metric
from harness import reverse_name, wait_until

CALLER = "198.18.1.234"


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd(network())


def assert_promtool_accepts(server):
    reply = server.get("/metrics")
    assert reply.headers["Content-Type"].startswith("text/plain; version=0.0.4")
    done = subprocess.run(["promtool", "check", "metrics"], input=reply.text, text=True,
                          capture_output=True)
    assert (done.returncode, done.stdout + done.stderr) == (0, "")
    series = [line.rsplit(" ", 1)[0] for line in reply.text.splitlines() if line[0] != "#"]
    assert len(series) == len(set(series))


@pytest.mark.threaded
def test_metrics_count_what_all_workers_did(launch, nsd):
    proxy = launch.dns_proxy(nsd)
    proxy.rule(reverse_name("198.18.1.2"), rcode="SERVFAIL")
    proxy.rule(reverse_name("198.19.0.2"), rcode="SERVFAIL")
    server = launch.serve(proxy, *PATIENT, "--workers", 3, "--max-addresses", 10)
    assert_promtool_accepts(server)

    asked = ["198.18.1.1", "198.18.1.75", "198.18.1.2", "198.19.0.1", "198.19.0.2", "nonsense"]
    for address in asked:
        server.lookup(address)
    server.batch(asked)
    assert server.post("/v1/lis", "\n".join(asked * 2)).status == 413

    expected = {
        'lisfind_results_total{status="found"}': 6,
        'lisfind_results_total{status="not_found"}': 2,
        'lisfind_results_total{status="failed"}': 2,
        'lisfind_results_total{status="invalid"}': 2,
        'lisfind_result_flags_total{flag="degraded"}': 2,
        'lisfind_request_duration_seconds_count{route="single"}': 6,
        'lisfind_request_duration_seconds_bucket{route="single",le="60"}': 6,
        'lisfind_http_requests_total{route="batch"}': 2,
        'lisfind_http_responses_total{code="413"}': 1,
        'lisfind_limit_hits_total{limit="addresses"}': 1,
        "lisfind_batches": 0,
    }
    wait_until(lambda: server.metrics().items() >= expected.items(), f"{expected}")
    metrics = server.metrics()
    for name in ("cache_names", "cache_bytes", "cache_hits_total", "cache_misses_total"):
        assert metrics[f"lisfind_{name}"] > 0, name
    for name in ("up", "queries_total", "replies_total", "errors_total", "round_trip_seconds"):
        assert resolver_metric(server, name, proxy) > 0, name
    assert_promtool_accepts(server)


def test_a_resolver_named_twice_has_one_series(launch, nsd):
    assert_promtool_accepts(launch.serve([nsd, nsd], *PATIENT, "--private-resolver", nsd.address))


def call_in_every_way(server):
    server.lookup(CALLER, "explain=true")
    server.get(f"/v1/lis?address={CALLER}&format=nonsense")
    server.get(f"/no/such/route/{CALLER}")
    server.get(f"/v1/lis/{CALLER}%0Alevel=error%20%22%1B")
    server.post(f"/v1/held?address={CALLER}", f"<{CALLER}")
    server.post("/v1/lis", f'["{CALLER}", 1]')
    server.batch([CALLER])


def test_callers_stay_out_of_logs_and_metrics(launch, nsd):
    proxy = launch.dns_proxy(nsd)
    proxy.rule(reverse_name(CALLER), rcode="SERVFAIL")
    server = launch.serve(proxy, *PATIENT, "--log-level", "debug", "--log-requests")
    call_in_every_way(server)
    metrics = server.get("/metrics").text
    server.stop()
    assert server.log.count("message=request") >= 7
    for spelling in (CALLER, reverse_name(CALLER).rstrip(".")):
        assert spelling not in server.log + metrics


def read_logfmt(line):
    return dict(word.split("=", 1) for word in shlex.split(line))


@pytest.mark.parametrize("log_format, read", [("json", json.loads), ("logfmt", read_logfmt)])
def test_each_line_is_one_record_and_holds_addresses_on_request(launch, nsd, log_format, read):
    server = launch.serve(nsd, *PATIENT, "--log-format", log_format, "--log-requests",
                          "--log-addresses")
    call_in_every_way(server)
    server.stop()
    records = [read(line) for line in server.log.splitlines()]
    assert all(list(record)[:3] == ["time", "level", "message"] for record in records)
    assert "error" not in {record["level"] for record in records}
    assert {"listening", "ready", "request", "stopped"} <= {each["message"] for each in records}
    assert CALLER in server.log and "\x1b" not in server.log


def test_the_log_level_hides_lesser_records(launch, nsd):
    server = launch.serve(nsd, *PATIENT, "--log-level", "error")
    server.lookup(CALLER)
    server.stop()
    assert server.log == ""


def test_a_log_that_nobody_reads_stalls_no_lookup(launch, nsd, tmp_path):
    os.mkfifo(tmp_path / "log")
    unread = os.open(tmp_path / "log", os.O_RDONLY | os.O_NONBLOCK)
    fcntl.fcntl(unread, fcntl.F_SETPIPE_SZ, 4096)
    server = launch.serve(nsd, *PATIENT, "--log-requests", "--log-addresses",
                          prefix=["sh", "-c", 'exec "$@" 2> "$0"', tmp_path / "log"])

    def records_are_dropped():
        for _ in range(200):
            server.get("/v1/lis/" + "x" * 500)
        return server.metrics()['lisfind_limit_hits_total{limit="log_queue"}'] > 0
    wait_until(records_are_dropped, "the log's queue to fill")
    assert gist(server.lookup(CALLER)) == (LIS_24,)
    assert server.stop() == 0
    os.close(unread)
