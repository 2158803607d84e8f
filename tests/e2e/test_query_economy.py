"""A name is asked once while it is in flight or cached, counted on the wire."""

import random
from concurrent.futures import ThreadPoolExecutor

import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT, addresses, gist, network
from harness import naptr, reverse_name, wait_until, zone


@pytest.fixture(scope="module")
def nsd(module_launch):
    delegation = f'{reverse_name("198.19.7.0/24")} NAPTR 100 10 "" "LIS:HELD" "" lis.example.net.'
    return module_launch.nsd({**network(delegation), "ip6.arpa": zone(),
                              "example.net": zone(naptr("lis.example.net.", LIS_24))})


@pytest.fixture
def proxy(launch, nsd):
    return launch.dns_proxy(nsd)


def expected_lis(address):
    if address == "198.18.1.75":
        return LIS_32
    return LIS_24 if address.startswith("198.18.1.") else LIS_16


def assert_each_asked_once(proxy, server, most):
    """A busy machine causes retries, which the server counts."""
    assert len(set(proxy.names())) <= most
    assert proxy.count() <= len(set(proxy.names())) + server.metrics()["lisfind_dns_retries_total"]


def test_a_cold_slash_16_asks_each_name_once_and_a_warm_one_asks_none(launch, proxy):
    server = launch.serve(proxy, *PATIENT)
    batch = random.Random(16).sample(addresses("198.18.0.0/16"), 65536)
    expected = [(address, expected_lis(address)) for address in batch]

    assert [(each["address"], each["lis"]) for each in server.batch(batch)] == expected
    assert_each_asked_once(proxy, server, 65536 + 256 + 1)
    assert server.metrics()["lisfind_dns_names_asked_total"] <= 65536 + 256 + 1

    asked = proxy.count()
    assert [(each["address"], each["lis"]) for each in server.batch(batch)] == expected
    assert proxy.count() == asked


@pytest.mark.threaded
def test_workers_share_names_in_flight_and_in_the_cache(launch, proxy):
    proxy.rule(delay=0.05)
    server = launch.serve(proxy, *PATIENT, "--workers", 4)
    batch = addresses("198.18.0.0/22")

    def ask(seed):
        own = random.Random(seed).sample(batch, len(batch) if seed % 2 else 8)
        results = server.batch(own) if seed % 2 else [server.lookup(each) for each in own]
        assert [each["lis"] for each in results] == [expected_lis(each) for each in own]

    with ThreadPoolExecutor(12) as pool:
        list(pool.map(ask, range(12)))
        assert_each_asked_once(proxy, server, 1024 + 4 + 1)
        asked = proxy.count()
        list(pool.map(ask, range(12, 24)))
    assert proxy.count() == asked


@pytest.mark.parametrize("address, lengths", [("198.18.0.0", [32, 24, 16]),
                                              ("2001:db8::", [128, 64, 56, 48, 32])])
def test_the_names_of_an_address_go_out_before_any_reply(launch, proxy, address, lengths):
    proxy.silence()
    launch.serve(proxy, *PATIENT).lookup(address, "deadline_ms=1")
    names = {reverse_name(f"{address}/{length}") for length in lengths}
    wait_until(lambda: set(proxy.names()) >= names, "every name")
    assert set(proxy.names()) == names


def test_a_cached_prefix_does_not_hide_an_address_of_its_own(launch, proxy):
    server = launch.serve(proxy, *PATIENT)
    assert gist(server.lookup("198.18.1.1")) == (LIS_24,)
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)
    assert_each_asked_once(proxy, server, 4)


def test_a_delegation_is_asked_once_for_all_its_addresses(launch, proxy):
    server = launch.serve(proxy, *PATIENT)
    assert {gist(each) for each in server.batch(addresses("198.19.7.0/24"))} == {(LIS_24,)}
    assert_each_asked_once(proxy, server, 256 + 1 + 1 + 1)


def test_batches_keep_to_their_window_and_single_lookups_pass_it(launch, proxy):
    proxy.rule("*240.in-addr.arpa.", drop=True)
    server = launch.serve(proxy, *PATIENT, "--batch-window", 20)
    batch = [f"240.{second}.0.1" for second in range(40)]
    with ThreadPoolExecutor(1) as pool:
        results = pool.submit(server.batch, batch, "deadline_ms=1500")
        wait_until(lambda: proxy.count() >= 20, "the window to fill")
        assert gist(server.lookup("198.18.1.75")) == (LIS_32,)
        assert server.metrics()["lisfind_dns_names_in_flight"] <= 20 + 2
        assert {each["status"] for each in results.result()} == {"failed"}
    assert server.metrics()['lisfind_limit_hits_total{limit="batch_window"}'] > 0


def test_the_cache_keeps_to_its_size(launch, nsd):
    server = launch.serve(nsd, *PATIENT, "--cache-size", "64K")
    batch = [f"2001:db8:{number:x}::1" for number in range(4000)]
    assert {gist(each) for each in server.batch(batch)} == {("not_found:no_record",)}
    metrics = server.metrics()
    assert metrics["lisfind_cache_bytes"] <= metrics["lisfind_cache_limit_bytes"] == 65536
    assert metrics["lisfind_cache_evictions_total"] > 0
