"""The program under limits on its memory. A sanitizer's build cannot run under them.

The control groups here are files in a mount namespace, so nothing enforces them. The tests compare
the peak of resident memory with the limit instead.
"""

import concurrent.futures
import contextlib
import gzip
import re
import subprocess
from pathlib import Path

import pytest

from harness import Server, environment, naptr, run, wait_until, zone
from raw_http import LIS, assert_problem, connect, curl, head, serve_static, wait_for_metric

MIB = 1 << 20
LIMIT = 110000 * 1024


def addresses(count):
    return "".join(f"240.{n >> 16}.{n >> 8 & 255}.{n & 255}\n" for n in range(count))


@pytest.fixture(scope="module")
def program(built):
    return built / "build/lisfind"


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({"in-addr.arpa": zone(
        *(naptr(f"240.{number}.0.0/16", LIS) for number in range(5)))})


def in_group(version, limit):
    """A prefix under which a command finds itself in a control group with that limit."""
    line, file = {1: ("4:memory:/pod/box", "memory/pod/memory.limit_in_bytes"),
                  2: ("0::/pod/box", "pod/box/memory.max")}[version]
    return ["unshare", "--mount", "sh", "-ec", f"""
        mount -t tmpfs none /sys/fs/cgroup
        mkdir -p "$(dirname /sys/fs/cgroup/{file})"
        echo {limit} >/sys/fs/cgroup/{file}
        echo {line} >/sys/fs/cgroup/membership
        mount --bind /sys/fs/cgroup/membership /proc/$$/cgroup
        exec "$@" """, "sh"]


ULIMITS = [pytest.param(["prlimit", f"--data={LIMIT}"], id="ulimit -d"),
           pytest.param(["prlimit", f"--as={LIMIT + 30 * MIB}"], id="ulimit -v")]
GROUPS = [pytest.param(in_group(version, LIMIT), id=f"cgroup v{version}",
                       marks=pytest.mark.namespaces) for version in (1, 2)]


def peak_bytes(server):
    status = Path(f"/proc/{server.pid}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024


def test_a_cold_batch_is_answered_whole(launch, program, nsd):
    server = launch.serve(nsd, prefix=["prlimit", f"--data={LIMIT}"], program=program)
    assert server.post("/v1/lis?format=csv", addresses(300000)).text.count(",found,") == 300000


def test_the_largest_compressed_table_is_kept_or_summed_up(launch, program):
    server = serve_static(launch, prefix=["prlimit", f"--data={LIMIT}"], program=program)
    rows = "".join(f"{n % 200 + 11}.{n // 200 % 256}.0.1,{'note ' * 10}\n" for n in range(450000))
    body = gzip.compress(f"ip,note\n{rows}".encode(), 1)
    assert server.post("/v1/lis?summary=true&deadline_ms=200", body).json()["addresses"] == 450000
    wait_for_metric(server, "batches", 0)
    kept = server.post("/v1/lis?keep=true&format=csv&deadline_ms=200", body)
    assert kept.body.count(b"\nnote ") == 450000


@pytest.mark.parametrize("prefix", ULIMITS)
def test_lookup_answers_a_cold_batch(program, nsd, prefix):
    done = run("lookup", resolver=nsd, input=addresses(70000), prefix=prefix, program=program)
    assert (done.returncode, done.stderr, done.stdout.count(LIS)) == (0, "", 70000)


@pytest.mark.parametrize("prefix", ULIMITS + GROUPS[:1])
def test_more_than_fits_gets_503_and_calls_go_on(launch, program, prefix):
    server = serve_static(launch, "--http2", prefix=prefix, program=program)
    server.wait_for_log("the limit on memory lowers the bounds")
    assert server.metrics()["lisfind_cache_limit_bytes"] < LIMIT / 3
    largest = b"198.18.0.1\n" + b"# note\n" * (31 * MIB // 7)
    # Its first address waits, so all the others' results queue.
    slow = b"192.0.2.1\n" + b"198.18.0.1\n" * 300000

    def upload(version, how, body):
        return curl(version, "-o", "/dev/null", "-X", "POST", *how,
                    server.url + "/v1/lis?deadline_ms=300", body=body)[0][-3:]

    ways = [(version, how) for version in ("--http1.1", "--http2-prior-knowledge")
            for how in (["--data-binary", "@-"], ["-T", "-"])]
    assert {upload(*way, largest) for way in ways} == {"503"}
    with concurrent.futures.ThreadPoolExecutor(12) as pool:
        outcomes = [pool.submit(upload, *way, slow) for way in ways * 3]
        while not all(each.done() for each in outcomes):
            assert server.lookup("198.18.0.1")["lis"] == LIS
            concurrent.futures.wait(outcomes, 0.02)
    assert {each.result() for each in outcomes} <= {"200", "503"}
    for way in ways:
        wait_for_metric(server, "batches", 0)
        assert upload(*way, slow) == "200"
    assert peak_bytes(server) < LIMIT


@pytest.mark.parametrize("prefix", [ULIMITS[0], GROUPS[1]])
def test_as_many_connections_as_are_admitted_fit(launch, program, certificates, prefix):
    server = serve_static(launch, "--tls-cert", certificates.server.cert, "--tls-key",
                          certificates.server.key, tls=certificates.client_context(),
                          prefix=prefix, program=program)
    server.wait_for_log("message=ready")
    admitted = int(re.search(r"max_connections=(\d+)", server.log)[1])
    with contextlib.ExitStack() as stack:
        for _ in range(admitted):
            stack.enter_context(connect(server)).sendall(head(16300, "/v1/held") + bytes(16000))
        assert_problem(server.get("/v1/lis/198.18.0.1"), 503, "max-connections")
    assert peak_bytes(server) < LIMIT


def test_a_chosen_cache_size_that_cannot_fit_is_lowered_with_a_warning(program, nsd):
    done = run("lookup", "240.0.0.1", "--cache-size", "1G", resolver=nsd,
               prefix=["prlimit", f"--data={LIMIT}"], program=program)
    assert LIS in done.stdout and "lowers cache-size" in done.stderr


# Debian 13's libraries take up to 20 MiB more than Debian 12's.
@pytest.mark.parametrize("option, sizes",
                         [("--data", range(2, 48, 2)), ("--as", range(20, 80, 2))])
def test_under_any_limit_it_works_or_ends_with_a_message(program, nsd, tmp_path, option, sizes):
    body, worked = addresses(2000), []
    for size in sizes:
        prefix = ["prlimit", f"{option}={size * MIB}"]
        done = subprocess.run([*prefix, program, "lookup", "--resolver", nsd.address], input=body,
                              capture_output=True, text=True, env=environment(), timeout=60)
        worked.append(done.stdout.count(LIS) == 2000)
        said_why = done.stderr or "failed" in done.stdout
        assert worked[-1] or (done.returncode > 0 and said_why), (size, done)

        server = Server(tmp_path, nsd, prefix=prefix, program=program)
        server.log_path.write_text("")
        server.spawn()
        try:
            wait_until(lambda: not server.running or "message=ready" in server.log)
        finally:
            status = server.stop()
        assert status == 0 or (status > 0 and server.log), (size, status, server.log)
    assert not worked[0] and worked[-1]


@pytest.mark.parametrize("prefix, message", [
    (["prlimit", f"--data={20 * MIB}"], "memory"),
    pytest.param(in_group(2, 20 * MIB), "almost out of memory", marks=pytest.mark.namespaces)])
def test_a_table_too_large_for_the_limit_gets_a_message(program, nsd, tmp_path, prefix, message):
    (tmp_path / "table").write_text("".join(
        f"{each}/32,https://lis.example.net/{each}\n" for each in addresses(200000).split()))
    done = run("lookup", "240.0.0.1", "--table", tmp_path / "table", resolver=nsd, prefix=prefix,
               program=program)
    assert message in done.stderr.replace(str(tmp_path), "")
