"""Deadlines, failover and replies gone wrong. A failure is never reported as a no."""

import itertools
import json

import dns.message
import dns.rrset
import pytest

from discovery import (LIS_16, LIS_24, LIS_32, PATIENT, addresses, gist, network, nxdomain,
                       resolver_metric, waits_at_least)
from harness import reverse_name, run, wait_until


@pytest.fixture(scope="module")
def nsd(module_launch):
    return module_launch.nsd(network())


@pytest.fixture
def proxy(launch, nsd):
    return launch.dns_proxy(nsd)


def fresh_addresses():
    """Addresses under the /16's LIS, no two alike."""
    return iter(addresses("198.18.128.0/20"))


# ---- Deadlines ----

def test_at_its_deadline_a_lookup_gives_the_best_it_has(launch, proxy):
    proxy.rule("*.1.18.198.in-addr.arpa.", drop=True)
    server = launch.serve(proxy, *PATIENT)
    wait_until(lambda: server.lookup("198.18.1.1", "deadline_ms=50")["lis"] == LIS_24, "the /24")
    with waits_at_least(0.095):
        result = server.lookup("198.18.1.75", "deadline_ms=100")
    assert (gist(result), result["prefix"]) == ((LIS_24, "degraded"), "198.18.1.0/24")


def test_with_nothing_at_its_deadline_a_lookup_fails_and_its_queries_fill_the_cache(launch, proxy):
    proxy.rule(delay=1)
    server = launch.serve(proxy, *PATIENT)
    reply = server.get("/v1/lis/198.18.1.75?deadline_ms=10")
    assert (reply.status, gist(reply.json()), reply.json()["ttl"]) == (503, ("failed:timeout",), 0)
    wait_until(lambda: server.metrics()["lisfind_dns_names_in_flight"] == 0, "the replies")
    proxy.silence()
    assert gist(server.lookup("198.18.1.75", "deadline_ms=10")) == (LIS_32,)


def test_a_lookup_with_no_deadline_of_its_own_gives_up_after_a_second(launch, proxy):
    proxy.silence()
    server = launch.serve(proxy, "--workers", 1, "--query-timeout-ms", 60000)
    with waits_at_least(0.99):
        assert gist(server.lookup("198.18.1.75")) == ("failed:timeout",)
    assert server.metrics()["lisfind_dns_names_in_flight"] == 3


def test_an_unanswered_address_in_a_batch_gives_up_alone(launch, proxy):
    server = launch.serve(proxy, *PATIENT, "--address-timeout-ms", 300)
    answered = ["198.18.1.1", "198.18.1.75", "198.19.0.1"]
    for address in answered:
        server.lookup(address)
    proxy.rule("*.in-addr.arpa.", drop=True)
    assert [gist(each) for each in server.batch(["198.18.1.2", "198.19.0.2", *answered])] == [
        (LIS_24, "degraded"), ("failed:timeout",), (LIS_24,), (LIS_32,), ("not_found:no_record",)]


def test_at_the_deadline_of_a_batch_every_address_still_gets_a_result(launch, proxy):
    server = launch.serve(proxy, *PATIENT, "--batch-window", 100)
    server.lookup("198.18.1.75")
    proxy.silence()
    batch = [*addresses("198.19.0.0/19"), "nonsense", "198.18.1.75"]
    results = server.batch(batch, "deadline_ms=100")
    assert [each["address"] for each in results] == batch
    assert {each["status"] for each in results[:-2]} == {"failed"}
    assert [gist(each) for each in results[-2:]] == [("invalid:not_an_address",), (LIS_32,)]


# ---- Failover ----

@pytest.mark.parametrize("fault", ["silence", "stop"])
def test_the_first_lookup_gets_past_a_dead_resolver(launch, proxy, nsd, fault):
    getattr(proxy, fault)()
    assert gist(launch.serve([proxy, nsd], *PATIENT).lookup("198.18.1.75")) == (LIS_32,)


@pytest.mark.threaded
def test_a_silent_resolver_is_left_and_then_returned_to(launch, proxy, nsd):
    second = launch.dns_proxy(nsd)
    server = launch.serve([proxy, second], *PATIENT, "--workers", 2)
    fresh = fresh_addresses()

    def only_asks(used, unused):
        address = next(fresh)
        assert gist(server.lookup(address)) == (LIS_16,)
        return used.count(reverse_name(address)) > 0 and unused.count(reverse_name(address)) == 0

    wait_until(lambda: only_asks(proxy, second), "the first resolver to be used alone")
    proxy.silence()
    wait_until(lambda: only_asks(second, proxy), "the failover")
    assert server.metrics()["lisfind_dns_hedges_total"] > 0
    wait_until(lambda: resolver_metric(server, "up", proxy) == 0, "it to count as down")
    server.wait_for_log("resolver is down")

    proxy.clear()
    server.wait_for_log("resolver is up")
    assert resolver_metric(server, "probes_total", proxy) > 0
    wait_until(lambda: only_asks(proxy, second), "the return")


def test_a_batch_moves_to_the_next_resolver(launch, proxy, nsd):
    proxy.silence()
    server = launch.serve([proxy, nsd], *PATIENT)
    assert {gist(each) for each in server.batch(addresses("198.18.8.0/21"))} == {(LIS_16,)}


@pytest.mark.parametrize("fault", [{"rcode": "SERVFAIL"}, {"rcode": "REFUSED"}, {"drop": True}],
                         ids=str)
def test_a_lame_zone_never_marks_a_resolver_dead(launch, proxy, fault):
    proxy.rule("*19.198.in-addr.arpa.", **fault)
    server = launch.serve(proxy, *PATIENT, "--query-timeout-ms", 1500)
    assert {each["status"] for each in server.batch(addresses("198.19.0.0/23"))} == {"failed"}
    assert {gist(each) for each in server.batch(addresses("198.18.2.0/24"))} == {(LIS_16,)}
    assert resolver_metric(server, "up", proxy) == 1
    assert "resolver is down" not in server.log


def test_a_lame_zone_behind_a_real_resolver_starves_no_other_lookup(launch, nsd):
    lame = launch.dns_proxy()
    lame.silence()
    unbound = launch.unbound(nsd, settings=[
        "stub-zone:", 'name: "19.198.in-addr.arpa"', f"stub-addr: 127.0.0.1@{lame.port}"])
    server = launch.serve(unbound, *PATIENT)
    results = server.batch(addresses("198.19.0.0/22"), "deadline_ms=1500")
    assert {each["status"] for each in results} == {"failed"}
    assert gist(server.lookup("198.18.1.75", "deadline_ms=10000")) == (LIS_32,)
    assert {gist(each) for each in server.batch(addresses("198.18.2.0/24"))} == {(LIS_16,)}
    assert "resolver is down" not in server.log


@pytest.mark.parametrize("fault", ["silence", "stop"])
def test_with_every_resolver_down_a_batch_fails_fast_and_a_single_lookup_tries(
        launch, proxy, fault):
    getattr(proxy, fault)()
    server = launch.serve(proxy, *PATIENT, "--outage-wait-ms", 500)
    fresh = fresh_addresses()

    def counts_as_down():
        assert server.lookup(next(fresh), "deadline_ms=100")["status"] == "failed"
        return resolver_metric(server, "up", proxy) == 0
    wait_until(counts_as_down, "the resolver to count as down")

    # Waiting for even one address would outlast this request's timeout.
    reply = server.post("/v1/lis?format=ndjson", "\n".join(addresses("198.19.0.0/19")), timeout=30)
    assert [each["status"] for each in reply.ndjson()] == ["failed"] * 8192
    assert server.get("/readyz").status == 200

    proxy.rule(lambda name: name == reverse_name("198.18.1.75"))
    if fault == "stop":
        proxy.start()
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)


def test_a_failure_is_remembered_for_a_while(launch, proxy):
    name = reverse_name("198.18.1.75")
    proxy.rule(name, rcode="SERVFAIL")
    lasting, brief = (launch.serve(proxy, *PATIENT, "--failure-ttl-ms", ms) for ms in (60000, 200))
    for server in (lasting, brief):
        assert gist(server.lookup("198.18.1.75")) == (LIS_24, "degraded")
    proxy.clear()
    proxy.reset_counts()
    assert gist(lasting.lookup("198.18.1.75")) == (LIS_24, "degraded")
    assert proxy.count(name) == 0
    wait_until(lambda: gist(brief.lookup("198.18.1.75")) == (LIS_32,), "the failure to lapse")


# ---- Replies gone wrong ----

def referral(wire):
    reply = dns.message.make_response(dns.message.from_wire(wire))
    reply.authority.append(dns.rrset.from_text(reply.question[0].name, 60, "IN", "NS", "ns.test."))
    return reply.to_wire()


def missing_answer(wire):
    """Counts one answer more than it holds."""
    reply = dns.message.make_response(dns.message.from_wire(wire), recursion_available=True)
    reply.use_edns(False)
    return reply.to_wire()[:7] + b"\1" + reply.to_wire()[8:]


FAILURES = {
    "servfail": {"rcode": "SERVFAIL"}, "refused": {"rcode": "REFUSED"},
    "notimp": {"rcode": "NOTIMP"}, "formerr": {"rcode": "FORMERR"}, "referral": {"reply": referral},
    "malformed": {"reply": missing_answer},
}


@pytest.mark.parametrize("failure", FAILURES)
def test_a_failure_is_never_a_no(launch, proxy, failure):
    for address in ("198.18.1.75", "198.19.0.1"):
        proxy.rule(reverse_name(address), **FAILURES[failure])
    server = launch.serve(proxy, *PATIENT)
    assert gist(server.lookup("198.18.1.75")) == (LIS_24, "degraded")
    assert gist(server.lookup("198.19.0.1")) == ("failed:dns_error",)
    assert gist(server.lookup("198.19.0.2")) == ("not_found:no_record",)


def test_a_failure_above_the_answer_changes_nothing(launch, proxy):
    proxy.rule(reverse_name("198.18.1.0/24"), rcode="SERVFAIL")
    proxy.rule(reverse_name("198.18.0.0/16"), drop=True)
    assert gist(launch.serve(proxy, *PATIENT).lookup("198.18.1.75")) == (LIS_32,)


def test_a_lost_query_is_sent_again(launch, proxy):
    proxy.rule(reverse_name("198.18.1.75"), drop=True, times=1)
    server = launch.serve(proxy, *PATIENT)
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)
    assert server.metrics()["lisfind_dns_retries_total"] > 0


def test_a_reply_with_another_id_is_ignored(launch, proxy):
    proxy.rule(reverse_name("198.18.1.75"), times=1,
               reply=lambda wire: bytes([wire[0] ^ 1]) + nxdomain(wire)[1:])
    assert gist(launch.serve(proxy, *PATIENT).lookup("198.18.1.75")) == (LIS_32,)


def test_a_truncated_reply_is_asked_again_over_tcp(launch, proxy):
    proxy.rule(truncate=True)
    server = launch.serve(proxy, *PATIENT)
    assert gist(server.lookup("198.18.1.75")) == (LIS_32,)
    assert {gist(each) for each in server.batch(addresses("198.18.2.0/26"))} == {(LIS_16,)}
    assert proxy.count(reverse_name("198.18.1.75"), transport="tcp") > 0
    assert server.metrics()["lisfind_dns_tcp_fallbacks_total"] > 0


def test_queries_use_edns_and_changing_ports_and_ids(launch, proxy):
    done = run("lookup", "--format", "ndjson", input="\n".join(addresses("198.18.64.0/18")),
               resolver=proxy)
    assert len([json.loads(line) for line in done.stdout.splitlines()]) == 16384
    assert dns.message.from_wire(proxy.queries[0].wire).edns == 0
    assert len({query.source_port for query in proxy.queries}) > 2
    steps = {(second.id - first.id) % 65536 for first, second in itertools.pairwise(proxy.queries)}
    assert len(steps) > 10000


def test_past_max_queries_a_lookup_is_overloaded(launch, proxy):
    proxy.silence()
    server = launch.serve(proxy, *PATIENT, "--max-queries", 3, "--batch-window", 1)
    assert gist(server.lookup("198.18.1.1", "deadline_ms=1")) == ("failed:timeout",)
    assert gist(server.lookup("198.19.1.1")) == ("failed:overloaded",)
    assert server.metrics()['lisfind_limit_hits_total{limit="queries"}'] > 0
