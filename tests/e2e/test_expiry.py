"""TTLs, stale answers and prefetching, on the real clock."""

import time

import pytest

from discovery import LIS_24, LIS_32, PATIENT, gist, network
from harness import naptr, reverse_name, wait_until, zone

MOVED = "https://moved.example.net/"
BRIEF_SECONDS = 1


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd(network())


@pytest.fixture
def proxy(launch, nsd):
    return launch.dns_proxy(nsd)


def serve_with_expired_cache(launch, proxy, *flags):
    server = launch.serve(proxy, *PATIENT, "--max-ttl", BRIEF_SECONDS, "--max-negative-ttl",
                          BRIEF_SECONDS, "--no-prefetch", *flags)
    assert [gist(each) for each in server.batch(["198.18.1.75", "198.18.1.1", "198.19.0.1"])] == [
        (LIS_32,), (LIS_24,), ("not_found:no_record",)]
    time.sleep(BRIEF_SECONDS + 0.3)
    return server


def test_ttls_are_capped_at_a_day_and_at_an_hour_for_a_no(launch):
    server = launch.serve(launch.nsd(network(ttl=10**6, negative_ttl=10**6)), *PATIENT)
    assert 86300 < server.lookup("198.18.1.75")["ttl"] <= 86400
    assert 3500 < server.lookup("198.18.1.1")["ttl"] <= 3600
    assert 3500 < server.lookup("198.19.0.1")["ttl"] <= 3600


def test_a_no_without_an_soa_is_not_cached(launch, proxy):
    proxy.rule(reverse_name("198.18.1.75"), rcode="NXDOMAIN")
    server = launch.serve(proxy, *PATIENT)
    result = server.lookup("198.18.1.75")
    assert (gist(result), result["ttl"]) == ((LIS_24,), 0)
    proxy.clear()
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)


def test_a_record_with_no_ttl_is_used_and_not_kept(launch):
    proxy = launch.dns_proxy(launch.nsd(network(ttl=0, negative_ttl=0)))
    server = launch.serve(proxy, *PATIENT, "--stale-wait-ms", 60000)
    for asked in (1, 2):
        assert gist(server.lookup("198.18.1.75")) == (LIS_32,)
        assert [gist(each) for each in server.batch(["198.18.1.1"])] == [(LIS_24,)]
        assert proxy.count(reverse_name("198.18.1.75")) >= asked
    proxy.rule(rcode="SERVFAIL")
    assert gist(server.lookup("198.18.1.75")) == ("failed:dns_error",)  # RFC 8767 section 4


def test_an_expired_answer_gives_way_to_the_new_one(launch, proxy):
    server = serve_with_expired_cache(launch, proxy, "--stale-wait-ms", 60000)
    proxy.upstream = launch.nsd({"in-addr.arpa": zone(naptr("198.18.1.1", MOVED))})
    assert gist(server.lookup("198.18.1.1")) == (MOVED,)
    assert gist(server.lookup("198.18.1.75")) == ("not_found:no_record",)


def test_a_withdrawn_record_does_not_come_back_stale(launch, proxy):
    server = serve_with_expired_cache(launch, proxy, "--stale-wait-ms", 60000)
    proxy.rule(reverse_name("198.18.1.75"), rcode="NXDOMAIN")
    assert gist(server.lookup("198.18.1.75")) == (LIS_24,)
    proxy.rule(reverse_name("198.18.1.75"), rcode="SERVFAIL")
    assert gist(server.lookup("198.18.1.75")) == (LIS_24, "degraded")


def test_in_an_outage_expired_answers_are_served_stale_until_dns_is_back(launch, proxy):
    server = serve_with_expired_cache(launch, proxy)
    proxy.silence()
    result = server.lookup("198.18.1.75")
    assert (gist(result), result["ttl"]) == ((LIS_32, "stale"), 0)
    assert gist(server.lookup("198.18.1.1")) == (LIS_24, "stale")
    assert [gist(each) for each in server.batch(["198.18.1.75", "198.18.1.1"])] == [
        (LIS_32, "stale"), (LIS_24, "stale")]
    assert server.metrics()['lisfind_result_flags_total{flag="stale"}'] >= 4

    proxy.clear()
    wait_until(lambda: gist(server.lookup("198.18.1.75")) == (LIS_32,), "a fresh answer")


def test_a_failure_never_replaces_good_data(launch, proxy):
    server = serve_with_expired_cache(launch, proxy, "--stale-wait-ms", 60000)
    proxy.rule(rcode="SERVFAIL")
    for _ in range(3):
        assert gist(server.lookup("198.18.1.75")) == (LIS_32, "stale")
    assert gist(server.lookup("198.19.0.1")) == ("failed:dns_error",)  # its no has expired
    assert [gist(each) for each in server.batch(["198.19.0.1"])] == [("failed:dns_error",)]


def test_max_stale_0_serves_nothing_stale(launch, proxy):
    server = serve_with_expired_cache(launch, proxy, "--max-stale", 0)
    proxy.rule(rcode="SERVFAIL")
    assert gist(server.lookup("198.18.1.75")) == ("failed:dns_error",)


def test_only_an_entry_in_use_is_refreshed_before_it_expires(launch, proxy):
    server = launch.serve(proxy, *PATIENT, "--max-ttl", 4, "--max-negative-ttl", 4)
    server.lookup("198.19.0.1")
    idle = proxy.count(reverse_name("198.19.0.1"))

    def was_prefetched():
        assert server.lookup("198.18.1.75")["lis"] == LIS_32
        return server.metrics()["lisfind_dns_prefetches_total"] > 0
    wait_until(was_prefetched, "a prefetch")
    wait_until(lambda: proxy.count(reverse_name("198.18.1.75")) > 1, "its query")
    wait_until(lambda: server.lookup("198.18.1.75")["ttl"] >= 3, "the refreshed TTL")
    assert proxy.count(reverse_name("198.19.0.1")) == idle
