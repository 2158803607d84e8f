"""What a user sees of congestion control, and of a resolver that is away for a moment."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from discovery import LIS_16, LIS_24, LIS_32, PATIENT, addresses, gist, network, waits_at_least
from harness import naptr, reverse_name, run, wait_until, zone
from harness.held_schema import held_request


@pytest.fixture(scope="module")
def nsd(module_launch):
    standby = f'{reverse_name("198.19.7.0/24")} NAPTR 200 10 "" "LIS:HELD" "" standby.example.net.'
    return module_launch.nsd(network(naptr("198.19.7.0/24", LIS_24), standby))


@pytest.fixture
def proxy(launch, nsd):
    return launch.dns_proxy(nsd)


@pytest.mark.parametrize("flag", ["--batch-rate", "--batch-network-rate"])
def test_an_agreed_rate_holds_batches_back_and_says_so(launch, nsd, flag):
    server = launch.serve(nsd, *PATIENT, flag, 40)
    with waits_at_least(64 / 40):
        assert {gist(each) for each in server.batch(addresses("198.18.2.0/26"))} == {(LIS_16,)}
    server.wait_for_log('message="batches are held back" by=rate')
    assert server.log.count("held back") == 1
    assert server.metrics()['lisfind_dns_held_seconds_total{by="rate"}'] >= 1


def test_a_silent_range_is_spared_and_decides_nothing_for_its_neighbour(launch, proxy):
    proxy.rule("*2.18.198.in-addr.arpa.", drop=True)
    server = launch.serve(proxy, *PATIENT, "--address-timeout-ms", 1500)
    results = server.batch(addresses("198.18.2.0/23"))
    assert {gist(each) for each in results[:256]} == {(LIS_16, "degraded")}
    assert {gist(each) for each in results[256:]} == {(LIS_16,)}
    assert proxy.count("*.2.18.198.in-addr.arpa.") < 20
    assert server.metrics()["lisfind_dns_names_spared_total"] > 230
    proxy.clear()
    assert gist(server.lookup("198.18.2.0")) == (LIS_16,)


def test_a_call_and_a_batch_outlast_a_restart_of_the_only_resolver(launch, proxy):
    server = launch.serve(proxy, *PATIENT, "--outage-wait-ms", 60000)
    proxy.stop()
    with ThreadPoolExecutor(2) as pool:
        call = pool.submit(server.lookup, "198.18.1.75")
        batch = pool.submit(server.batch, addresses("198.18.2.0/24"))
        wait_until(lambda: server.metrics()['lisfind_dns_held_seconds_total{by="outage"}'] > 0.1,
                   "the batch to wait")
        proxy.start()
        assert gist(call.result()) == (LIS_32,)
        assert {gist(each) for each in batch.result()} == {(LIS_16,)}


def test_a_reply_with_one_uri_waits_for_no_standby(launch, proxy):
    proxy.rule("standby.example.net.", drop=True)
    server = launch.serve(proxy, *PATIENT)
    assert server.get("/v1/lis/198.19.7.1?format=text").text == LIS_24
    assert server.post("/v1/held", held_request("<ip v=\"4\">198.19.7.2</ip>")).status == 307
    assert LIS_24 in run("lookup", *PATIENT[:4], "198.19.7.3", "198.19.7.4", resolver=proxy).stdout
    assert proxy.count("standby.example.net.") == 0


def test_another_private_resolver_gets_no_answers_from_the_cache_file(launch, nsd, tmp_path):
    for uri in ("https://old.example.net/", "https://new.example.net/"):
        site = launch.nsd({"in-addr.arpa": zone(naptr("10.0.0.0/24", uri))})
        done = run("lookup", "--cache-file", tmp_path / "cache", "--private-resolver", site.address,
                   "10.0.0.1", resolver=nsd)
        assert uri in done.stdout
