"""The shipped HAProxy configuration in front of two real replicas."""

import collections
import contextlib
import http.client
import itertools
import json
import os
import re
import signal
import subprocess
import threading
import time

import pytest

from harness import ROOT, Daemon, can_connect, environment, free_port, naptr, wait_until, zone
from raw_http import serve_static

HAPROXY = os.environ.get("E2E_HAPROXY", "/usr/sbin/haproxy")
LIS = "https://lis.example.net/held"
DRAIN_DELAY_MS = 1500  # as docs/deployment.md says
HELD_REQUEST = ('<locationRequest xmlns="urn:ietf:params:xml:ns:geopriv:held">'
                '<device xmlns="urn:ietf:params:xml:ns:geopriv:held:id"><ip v="4">{}</ip></device>'
                '</locationRequest>')
SINGLES = 'lisfind_http_requests_total{route="single"}'


class Haproxy(Daemon):
    def __init__(self, directory, certificates, replicas):
        self.port = free_port()
        self.url = f"https://127.0.0.1:{self.port}"
        self.certificates = certificates
        self.replicas = replicas
        pem = directory / "front.pem"
        pem.write_text("".join(path.read_text() for path in certificates.server))
        super().__init__(
            [HAPROXY, "-db", "-dW", "-f", ROOT / "deploy/haproxy/haproxy.cfg"],
            directory / "haproxy.log",
            env=environment({"FRONT_ADDRESS": f"127.0.0.1:{self.port}", "FRONT_CERTIFICATE": pem,
                             "REPLICA_A": replicas[0].address, "REPLICA_B": replicas[1].address}))

    def ready(self):
        return can_connect(self.port)

    def connection(self):
        return http.client.HTTPSConnection("127.0.0.1", self.port, timeout=30,
                                           context=self.certificates.client_context())

    def curl(self, path, *options):
        """The body, and a last line with the HTTP version and status."""
        return subprocess.run(
            ["curl", "-sS", "--cacert", self.certificates.ca, *options, self.url + path,
             "-w", "\n%{http_version} %{http_code}"],
            env=environment(), check=True, capture_output=True, text=True).stdout.rsplit("\n", 1)


class Load:
    """Callers that never retry, and check each answer. Most addresses are new to the replicas."""

    def __init__(self, front):
        self.front = front
        self.outcomes = []
        self.stopping = threading.Event()
        self.numbers = itertools.count()

    def look_up(self, connection, address):
        connection.request("GET", f"/v1/lis/{address}?deadline_ms=4000")
        result = json.load(connection.getresponse())
        assert (result["address"], result["lis"], result["flags"]) == (address, LIS, []), result

    def redirect(self, connection, address):
        connection.request("POST", "/v1/held?deadline_ms=4000", HELD_REQUEST.format(address),
                           {"Content-Type": "application/held+xml"})
        reply = connection.getresponse()
        body = reply.read()
        assert (reply.status, reply.headers["Location"]) == (307, LIS), body

    def call(self, ask, keep_alive):
        with contextlib.closing(self.front.connection()) as connection:
            while not self.stopping.is_set():
                number = next(self.numbers) % 65536
                try:
                    ask(connection, f"198.18.{number >> 8}.{number & 255}")
                    self.outcomes.append("right")
                except Exception as error:
                    self.outcomes.append(repr(error))
                    connection.close()
                if not keep_alive:
                    connection.close()

    def __enter__(self):
        self.threads = [threading.Thread(target=self.call, args=habit) for habit in
                        itertools.product([self.look_up, self.redirect], [True, True, True, False])]
        for thread in self.threads:
            thread.start()
        return self

    def __exit__(self, *_):
        self.stopping.set()
        for thread in self.threads:
            thread.join()
        assert set(self.outcomes) == {"right"}, (collections.Counter(self.outcomes), self.front.log)


def streams_over_http2():
    about = subprocess.run([HAPROXY, "-v"], capture_output=True, text=True).stdout
    return tuple(map(int, re.search(r"version (\d+)\.(\d+)", about).groups())) >= (2, 7)


def wait_for_traffic(replica, requests=100):
    goal = replica.metrics()[SINGLES] + requests
    wait_until(lambda: replica.metrics()[SINGLES] >= goal, "look-ups to reach a replica")


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd({"in-addr.arpa": zone(naptr("198.18.0.0/16", LIS))})


@pytest.fixture
def front(launch, nsd, certificates):
    replicas = [launch.serve(nsd, "--workers", 1, "--drain-delay-ms", DRAIN_DELAY_MS)
                for _ in "ab"]
    yield launch.start(Haproxy(launch.directory("haproxy"), certificates, replicas))
    for replica in replicas:
        replica.kill()  # spares each test the drain delay


def test_routes_over_tls_and_http2(front, tmp_path):
    usual = "2" if streams_over_http2() else "1.1"
    for option, version in (("--http2", usual), ("--http1.1", "1.1")):
        assert front.curl("/v1/lis/198.18.0.1?format=text", option) == [LIS, f"{version} 200"]
    assert front.curl("/metrics")[1] == f"{usual} 404"

    addresses = [f"198.18.{number % 4}.{number % 251}" for number in range(50000)]
    (tmp_path / "batch").write_text("\n".join(addresses))
    body, status = front.curl("/v1/lis", "--data-binary", f"@{tmp_path}/batch")
    assert status == f"{usual} 200"
    assert ([(result["address"], result["lis"]) for result in json.loads(body)["results"]]
            == [(address, LIS) for address in addresses])


def test_killing_a_replica_fails_no_look_up(front):
    victim, survivor = front.replicas
    with Load(front):
        wait_for_traffic(victim)
        victim.kill()
        front.wait_for_log("lookups/a is DOWN")
        wait_for_traffic(survivor)


def test_a_replica_that_freezes_fails_no_look_up(front):
    victim, survivor = front.replicas
    with Load(front):
        wait_for_traffic(victim)
        victim.signal(signal.SIGSTOP)
        front.wait_for_log("batches/a is DOWN")
        wait_for_traffic(survivor)
    # The log names each look-up that was repeated. None waited for `timeout server`.
    waits = [int(ms) for ms in re.findall(r"\S+ (\d+) ms, \+?[1-9] retries", front.log)]
    assert waits and max(waits) < 5000


def test_look_ups_go_on_when_both_replicas_fail_the_quick_check(front):
    with Load(front):
        for replica in front.replicas:
            replica.signal(signal.SIGSTOP)
        front.wait_for_log("Running on backup")
        for replica in front.replicas:
            replica.signal(signal.SIGCONT)
        wait_for_traffic(front.replicas[0])


def test_a_look_up_gets_its_whole_deadline(launch, certificates):
    replica = serve_static(launch)
    front = launch.start(Haproxy(launch.directory("haproxy"), certificates, [replica, replica]))
    body, status = front.curl("/v1/lis/192.0.2.1?deadline_ms=5300")
    assert status.endswith(" 503") and json.loads(body)["reason"] == "timeout"


@pytest.mark.parametrize("failure", [signal.SIGKILL, signal.SIGSTOP], ids=["dead", "silent"])
def test_a_replica_whose_resolver_fails_loses_no_look_up(launch, nsd, certificates, failure):
    """The layout of docs/deployment.md: each replica has its own Unbound, then the other's."""
    resolvers = [launch.unbound(nsd) for _ in "ab"]
    replicas = [launch.serve(order, "--workers", 1) for order in (resolvers, resolvers[::-1])]
    front = launch.start(Haproxy(launch.directory("haproxy"), certificates, replicas))
    with Load(front):
        wait_for_traffic(replicas[0])
        resolvers[0].signal(failure)
        replicas[0].wait_for_log("resolver is down")
        wait_for_traffic(replicas[0])


def test_with_every_resolver_dead_cached_stale_and_table_answers_go_on(
        launch, certificates, tmp_path):
    nsd = launch.nsd({"in-addr.arpa": zone(naptr("198.18.0.1", LIS), naptr("198.18.0.2", LIS, 2))})
    (tmp_path / "table").write_text(f"198.19.0.0/16,{LIS}\n")
    resolvers = [launch.unbound(nsd) for _ in "ab"]
    replicas = [launch.serve(order, "--table", tmp_path / "table")
                for order in (resolvers, resolvers[::-1])]
    front = launch.start(Haproxy(launch.directory("haproxy"), certificates, replicas))
    for replica in replicas:
        assert [each["lis"] for each in replica.batch(["198.18.0.1", "198.18.0.2"])] == [LIS] * 2
    for resolver in resolvers:
        resolver.kill()
    time.sleep(2)  # the TTL
    for address, flags in (("198.18.0.1", []), ("198.18.0.2", ["stale"]),
                           ("198.19.0.1", ["degraded", "static"])):
        for _ in replicas:
            result = json.loads(front.curl(f"/v1/lis/{address}?deadline_ms=200")[0])
            assert (result["lis"], sorted(result["flags"])) == (LIS, flags)
    assert front.curl("/readyz")[0] == "ok\n"


@pytest.mark.parametrize("through_haproxy, client", [
    (True, "--http1.0 --no-alpn"), (True, "--http1.1"), (True, "--http2"), (True, "only h2"),
    (False, "--http1.0"), (False, "--http1.1"), (False, "--http2-prior-knowledge")])
def test_a_batch_that_is_cut_off_is_an_error(launch, certificates, tmp_path, through_haproxy,
                                             client):
    replica = serve_static(launch, "--http2")
    front = replica
    if through_haproxy:
        front = launch.start(Haproxy(launch.directory("haproxy"), certificates, [replica] * 2))
    batch = tmp_path / "batch"
    batch.write_text("198.18.0.1\n" * 200000)
    url = front.url + "/v1/lis?format=ndjson"
    command = (["nghttp", "--no-verify-peer", "-d", batch, url] if client == "only h2" else
               ["curl", "-qsSf", "--cacert", certificates.ca, *client.split(), "--data-binary",
                f"@{batch}", url])
    whole = subprocess.run(command, capture_output=True, env=environment(), check=True)
    assert (whole.stdout.count(b"\n"), whole.stderr) == (200000, b"")

    # The client stalls at a full pipe, so most of the reply is still with the replica.
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE,
                          env=environment()) as cut:
        assert cut.stdout.read(1) == b"{"
        replica.kill()
        rest, complaint = cut.communicate(timeout=60)
    assert rest.count(b"\n") < 200000
    # nghttp says so, but exits with 0.
    assert b"not processed" in complaint if client == "only h2" else cut.returncode != 0


def test_restarting_both_in_turn_fails_no_look_up(front):
    with Load(front):
        for replica in front.replicas:
            wait_for_traffic(replica)
            assert replica.stop() == 0
            replica.start()
            wait_for_traffic(replica)
    assert "lookups/a is UP" in front.log and "lookups/b is UP" in front.log
    assert "198.18." not in front.log


def test_http2_callers_lose_nothing_when_a_replica_is_killed(front, launch):
    victim, survivor = front.replicas
    victim.signal(signal.SIGSTOP)  # so that it dies holding requests
    load = launch.start(Daemon(
        ["h2load", "-n", 2000, "-c", 4, "-m", 16, "--npn-list", "h2",
         front.url + "/v1/lis/198.18.0.1?deadline_ms=4000"],
        launch.directory("h2load") / "log"))
    wait_until(lambda: survivor.metrics()[SINGLES] > 0, "the load to begin")
    victim.kill()
    assert load.process.wait(60) == 0
    assert "Application protocol: h2" in load.log
    assert "status codes: 2000 2xx" in load.log, load.log
