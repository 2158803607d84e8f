"""`lisfind serve` as a service: starting, SIGHUP, SIGTERM and systemd's notifications."""

import os
import resource
import signal
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT, addresses, gist, network
from harness import Server, can_connect, naptr, run, wait_until, zone

OLD = "https://old.example.org/"
NEW = "https://new.example.org/"


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd(network())


@pytest.fixture
def proxy(launch, nsd):
    return launch.dns_proxy(nsd)


class Site:
    """A server with its resolver, an override and a token in files."""

    def __init__(self, launch, folder, resolver, *flags, **options):
        self.config, self.table, self.tokens = (folder / name
                                                for name in ("config", "table", "tokens"))
        self.write(resolver, OLD, "first-token")
        self.server = launch.serve([], *PATIENT, "--config", self.config, *flags,
                                   headers={"Authorization": "Bearer first-token"}, **options)
        self.reloads = 0

    def write(self, resolver, uri, *tokens):
        self.config.write_text(f"resolver = {resolver.address}\noverride = {self.table}\n"
                               f"token-file = {self.tokens}\n")
        self.table.write_text(f"192.0.2.0/24,{uri}\n")
        self.tokens.write_text("\n".join(tokens))

    def reload(self):
        self.reloads += 1
        self.server.signal(signal.SIGHUP)
        self.server.wait_for_log('message=reloaded', self.reloads)

    def accepts(self, token):
        reply = self.server.get("/v1/lis/192.0.2.1", headers={"Authorization": f"Bearer {token}"})
        return reply.status == 200


def test_sighup_reloads_tables_tokens_and_resolvers_and_keeps_the_cache(launch, nsd, tmp_path):
    site = Site(launch, tmp_path, nsd)
    assert gist(site.server.lookup("198.18.1.75")) == (LIS_32,)
    site.write(launch.nsd({"in-addr.arpa": zone(naptr("198.18.1.76", NEW))}), NEW, "second-token")
    site.reload()
    assert not site.accepts("first-token")
    site.server.headers = {"Authorization": "Bearer second-token"}
    assert [gist(each) for each in site.server.batch(["192.0.2.1", "198.18.1.75", "198.18.1.76"])
            ] == [(NEW, "static"), (LIS_32,), (NEW,)]


SPOILERS = {
    "table:2: ": lambda site: site.table.write_text(f"192.0.2.0/24,{NEW}\n192.0.2.0/99,{NEW}\n"),
    "tokens": lambda site: site.tokens.unlink(),
    "config:4: ": lambda site: site.config.write_text(site.config.read_text() + "wrokers = 1\n"),
    "99999": lambda site: site.config.write_text(site.config.read_text()
                                                 + "resolver = 127.0.0.1:99999\n"),
}


@pytest.mark.parametrize("cause", SPOILERS)
def test_a_bad_reload_keeps_all_of_the_old(launch, nsd, tmp_path, cause):
    site = Site(launch, tmp_path, nsd)
    site.write(launch.dns_proxy(), NEW, "second-token")
    SPOILERS[cause](site)
    site.server.signal(signal.SIGHUP)
    site.server.wait_for_log("reload failed")
    assert cause in site.server.log.split("reload failed")[1]
    assert not site.accepts("second-token")
    assert [gist(each) for each in site.server.batch(["192.0.2.1", "198.18.1.75"])] == [
        (OLD, "static"), (LIS_32,)]
    wait_until(lambda: site.server.metrics()['lisfind_reloads_total{outcome="failed"}'] == 1,
               "it to be counted")


def test_a_setting_that_needs_a_restart_is_named(launch, nsd, tmp_path):
    site = Site(launch, tmp_path, nsd)
    site.config.write_text(site.config.read_text() + "cache-size = 1M\n")
    site.reload()
    assert 'needs a restart" setting=cache-size' in site.server.log


@pytest.mark.threaded
def test_reloads_under_load_lose_no_request(launch, nsd, proxy, tmp_path):
    proxy.rule(delay=0.02)
    site = Site(launch, tmp_path, proxy, "--workers", 3)
    finished = threading.Event()

    def call(first_block):
        calls = 0
        while not finished.is_set() or calls == 0:
            block = addresses(f"198.18.{first_block + calls % 60}.0/24")
            assert gist(site.server.lookup(block[0])) == (LIS_16,)
            *found, overridden = site.server.batch([*block, "192.0.2.1"])
            assert [gist(each) for each in found] == [(LIS_16,)] * 256
            assert overridden["lis"] in (OLD, NEW)
            calls += 1

    with ThreadPoolExecutor(3) as pool:
        callers = [pool.submit(call, first_block) for first_block in (64, 128, 192)]
        try:
            for turn in range(16):
                site.write((nsd, proxy)[turn % 2], (NEW, OLD)[turn % 2], "first-token")
                site.reload()
        finally:
            finished.set()
        for caller in callers:
            caller.result()


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT], ids=lambda number: number.name)
def test_an_idle_server_exits_0_within_5_s(launch, nsd, number):
    server = launch.serve(nsd, "--workers", 2)
    kept_alive = server.connection()
    kept_alive.request("GET", "/v1/lis/198.18.1.1")
    kept_alive.getresponse().read()
    with server.socket():
        server.signal(number)
        assert server.process.wait(5) == 0
    kept_alive.close()
    assert "message=stopped" in server.log


@pytest.mark.threaded
def test_sigterm_finishes_the_requests_in_progress(launch, proxy):
    proxy.rule(delay=1)
    server = launch.serve(proxy, *PATIENT, "--workers", 2)
    with ThreadPoolExecutor(2) as pool:
        single = pool.submit(server.lookup, "198.18.1.1")
        batch = pool.submit(server.batch, addresses("198.18.2.0/24"))
        wait_until(lambda: proxy.count("*.1.18.198.in-addr.arpa.")
                   and proxy.count("*.2.18.198.in-addr.arpa."), "both to be in progress")
        assert server.stop() == 0
        assert gist(single.result()) == (LIS_24,)
        assert [gist(each) for each in batch.result()] == [(LIS_16,)] * 256


def test_during_the_drain_delay_only_readiness_fails(launch, nsd):
    server = launch.serve(nsd, *PATIENT, "--drain-delay-ms", 60000)
    assert server.get("/readyz").status == 200
    server.signal(signal.SIGTERM)
    wait_until(lambda: server.get("/readyz").status == 503, "readiness to fail")
    assert server.get("/healthz").status == 200
    assert gist(server.lookup("198.18.1.1")) == (LIS_24,)
    server.kill()


def test_the_drain_timeout_cuts_off_what_would_not_end(launch, proxy):
    proxy.silence()
    server = launch.serve(proxy, *PATIENT, "--drain-timeout-ms", 200)
    with server.socket() as caller:
        caller.sendall(b"GET /v1/lis/198.18.1.1 HTTP/1.1\r\nHost: lisfind\r\n\r\n")
        wait_until(lambda: proxy.count("*.arpa."), "the look-up to begin")
        assert server.stop() == 0
    assert "cut off at the drain timeout" in server.log


def test_the_hard_deadline_ends_a_server_that_is_stuck(launch, nsd, tmp_path):
    site = Site(launch, tmp_path, nsd, "--drain-timeout-ms", 100, "--exit-timeout-ms", 100)
    site.table.unlink()
    os.mkfifo(site.table)
    site.server.signal(signal.SIGHUP)
    with open(site.table, "w"):
        assert gist(site.server.lookup("192.0.2.1")) == (OLD, "static")
        assert site.server.stop() == 0


def test_systemd_hears_of_readiness_reloads_health_and_stopping(launch, nsd, tmp_path):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(str(tmp_path / "notify"))
        systemd.settimeout(30)

        def hear(wanted):
            while wanted not in systemd.recv(4096).decode().splitlines():
                pass

        site = Site(launch, tmp_path, nsd,
                    env={"NOTIFY_SOCKET": tmp_path / "notify", "WATCHDOG_USEC": 1000000})
        hear("READY=1")
        assert can_connect(site.server.port)
        hear("WATCHDOG=1")
        hear("WATCHDOG=1")
        site.server.signal(signal.SIGHUP)
        hear("RELOADING=1")
        hear("READY=1")
        hear("WATCHDOG=1")
        site.server.signal(signal.SIGTERM)
        hear("STOPPING=1")


def test_a_port_in_use_is_named(launch, nsd):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        address = f"127.0.0.1:{taken.getsockname()[1]}"
        done = run("serve", "--listen", address, resolver=nsd)
    assert done.returncode == 2
    assert address in done.stderr and "in use" in done.stderr


def test_out_of_descriptors_it_pauses_and_then_accepts_again(launch, nsd):
    server = launch.serve(nsd, *PATIENT)
    assert server.get("/healthz").status == 200
    limits = resource.prlimit(server.pid, resource.RLIMIT_NOFILE)
    resource.prlimit(server.pid, resource.RLIMIT_NOFILE, (3, limits[1]))
    with ThreadPoolExecutor(1) as pool:
        waiting = pool.submit(server.lookup, "198.18.1.75")
        server.wait_for_log("cannot accept connections")
        resource.prlimit(server.pid, resource.RLIMIT_NOFILE, limits)
        assert gist(waiting.result()) == (LIS_32,)


def test_a_low_limit_on_open_files_lowers_the_limit_on_connections(launch, nsd):
    server = launch.serve(nsd, *PATIENT, prefix=["prlimit", "--nofile=64:512"])
    server.wait_for_log("lowers max-connections")
    assert "512 " in Path(f"/proc/{server.pid}/limits").read_text().split("Max open files")[1][:40]
    assert gist(server.lookup("198.18.1.1")) == (LIS_24,)


@pytest.mark.namespaces
@pytest.mark.parametrize("resolver, warns", [("192.0.2.53", True), ("127.0.0.1", False)])
def test_a_resolver_that_is_not_local_draws_a_warning(tmp_path, resolver, warns):
    alone = ["unshare", "--net", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    server = Server(tmp_path, resolver, "--workers", 1, prefix=alone)
    server.spawn()
    try:
        server.wait_for_log("message=ready")
    finally:
        server.close()
    assert ("resolver is not local" in server.log) == warns
