"""A LIS whose host has dead addresses (RFC 8305), or slow DNS. Every address is on loopback."""

import contextlib
import json
import socket
import time

import pytest

from harness import Daemon, Nsd, held_location, naptr, run, wait_until, zone
from harness.held_schema import held_request
from harness.namespaces import Host

ADDRESS = "192.0.2.5"
HOST = "lis.example.net"
LIVE = "127.0.0.9"  # NSD sends addresses in the zone's order, and this one is last
MOCKS_ONLY = ("--verify-allow-range", "127.0.0.0/28")


@pytest.fixture
def lis(launch):
    return launch.mock_lis(host=LIVE)


@pytest.fixture
def dead(lis):
    """Makes the LIS's port dead at another address, in one of three ways."""
    with contextlib.ExitStack() as stack:
        def make(host, how="drops"):
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            listener = stack.enter_context(socket.socket(family))
            listener.bind((host, lis.port))
            if how == "accepts":
                listener.listen(64)
            elif how == "drops":  # the kernel ignores a SYN once the backlog is full
                listener.listen(0)
                stack.enter_context(socket.create_connection((host, lis.port)))
            return f"{HOST}. {'AAAA' if ':' in host else 'A'} {host}"
        yield make


def publish(launch, lis, *records):
    return launch.nsd({".": zone(naptr(ADDRESS, f"http://{HOST}:{lis.port}/"), *records)})


def verified(resolver, timeout_ms=4000):
    done = run("lookup", "--verify", "--format", "ndjson", *MOCKS_ONLY, "--deadline-ms", 20000,
               "--verify-timeout-ms", timeout_ms, ADDRESS, resolver=resolver)
    return json.loads(done.stdout)["flags"] == ["verified"]


def relay(server):
    return server.post("/v1/held?relay=true&deadline_ms=20000",
                       held_request(f'<ip v="4">{ADDRESS}</ip>'))


def start_relay(launch, resolver, *flags):
    return launch.serve(resolver, "--allow-relay", *MOCKS_ONLY, "--workers", 1, *flags)


@pytest.mark.parametrize("how", ["drops", "accepts", "refuses"])
def test_a_dead_first_address_is_passed_over(launch, lis, dead, how):
    assert verified(publish(launch, lis, dead("127.0.0.2", how), f"{HOST}. A {LIVE}"), 3000)
    assert len(lis.requests) == 1


def test_many_dead_addresses_are_all_tried_in_time(launch, lis, dead):
    records = [dead(f"127.0.0.{n}") for n in range(2, 9)]
    guarded = launch.mock_lis(host="127.0.0.20", port=lis.port)
    assert verified(publish(launch, lis, f"{HOST}. A {guarded.host}", *records,
                            f"{HOST}. A {LIVE}"))
    assert not guarded.requests


@pytest.mark.parametrize("how", ["drops", "refuses"])
def test_a_dead_ipv6_address_does_not_hide_a_late_ipv4_one(launch, lis, dead, how):
    proxy = launch.dns_proxy(publish(launch, lis, dead("::ffff:127.0.0.2", how),
                                     f"{HOST}. A {LIVE}"))
    # The AAAA query is sent first, and the newest rule is tried first.
    proxy.rule(HOST, delay=0.15)
    proxy.rule(HOST, times=1)
    assert verified(proxy)


def test_self_passes_over_a_dead_address_too(launch, lis, dead):
    nsd = publish(launch, lis, dead("127.0.0.2"), f"{HOST}. A {LIVE}")
    done = run("self", "--static-uri", f"http://{HOST}:{lis.port}/", "--verify-timeout-ms", 20000,
               resolver=nsd)
    assert done.returncode == 0


def test_a_healthy_lis_is_asked_once_whatever_its_addresses(launch, lis):
    twin = launch.mock_lis(host="127.0.0.2", port=lis.port)
    for each in lis, twin:
        each.reply(held_location(), delay=0.6)
    assert verified(publish(launch, lis, f"{HOST}. A {twin.host}", f"{HOST}. A {LIVE}"), 20000)
    assert len(lis.requests) + len(twin.requests) == 1


def test_the_next_call_starts_at_the_address_that_answered_and_needs_no_dns(launch, lis):
    silent = launch.mock_lis(host="127.0.0.2", port=lis.port)
    silent.reply(delay=60)
    proxy = launch.dns_proxy(publish(launch, lis, f"{HOST}. A {silent.host}", f"{HOST}. A {LIVE}"))
    server = start_relay(launch, proxy)
    assert relay(server).status == 200
    asked = proxy.count(HOST)
    assert [relay(server).status for _ in range(3)] == [200] * 3
    assert (len(silent.requests), proxy.count(HOST)) == (1, asked)


def test_expired_addresses_outlast_dead_dns_unless_the_operator_forbids_it(launch, lis):
    proxy = launch.dns_proxy(publish(launch, lis, f"{HOST}. 1 A {LIVE}"))
    servers = start_relay(launch, proxy), start_relay(launch, proxy, "--max-stale", 0)
    assert [relay(server).status for server in servers] == [200, 200]
    proxy.rule(HOST, drop=True)
    time.sleep(1.1)
    assert relay(servers[0]).status == 200
    proxy.rule(HOST, rcode="SERVFAIL")
    assert [relay(server).status for server in servers] == [200, 503]


def test_slow_dns_still_moves_a_host(launch, lis):
    moved = launch.mock_lis(host="127.0.0.2", port=lis.port)
    proxy = launch.dns_proxy(publish(launch, lis, f"{HOST}. 1 A {LIVE}"))
    server = start_relay(launch, proxy)
    assert relay(server).status == 200 and not moved.requests
    proxy.rule(HOST, delay=0.18, rewrite=lambda wire: wire.replace(
        socket.inet_aton(LIVE), socket.inet_aton(moved.host)))
    wait_until(lambda: relay(server).status == 200 and moved.requests, "the new address")


def test_more_hosts_than_are_kept_are_all_reached(launch, lis):
    addresses = [f"198.51.{100 + n // 256}.{n % 256}" for n in range(300)]
    nsd = launch.nsd({".": zone(f"*.{HOST}. A {LIVE}", *(
        naptr(address, f"http://h{n}.{HOST}:{lis.port}/") for n, address in enumerate(addresses)))})
    done = run("lookup", "--verify", *MOCKS_ONLY, "--verify-timeout-ms", 20000, *addresses,
               resolver=nsd)
    assert done.returncode == 0
    assert len({request.headers["Host"] for request in lis.requests}) == len(addresses)


@pytest.mark.namespaces
def test_a_link_local_resolver_finds_the_host(launch):
    host = Host()
    launch.stack.callback(host.close)
    host.ip("address add fe80::1/64 dev lo")
    nsd = Nsd(launch.directory("nsd"), {".": zone(f"{HOST}. A {LIVE}")})
    config = nsd.config_path.read_text()
    nsd.config_path.write_text(config.replace(f"127.0.0.1@{nsd.port}", "fe80::1%lo@53"))
    with host.inside():
        launch.start(Daemon(nsd.command, nsd.log_path)).wait_for_log("nsd started")
        lis = launch.mock_lis(host=LIVE)
        done = run("self", "--static-uri", f"http://{HOST}:{lis.port}/", resolver="fe80::1%lo")
    assert done.returncode == 0 and len(lis.requests) == 1
