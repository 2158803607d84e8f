"""The other tests trust these servers to behave, and to misbehave, as told."""

import urllib.request

import dns.exception
import dns.flags
import dns.message
import dns.query
import dns.rcode
import pytest

from harness import held_error, naptr, reverse_name, zone

NAME = reverse_name("192.0.2.0/24")


def ask(server, name=NAME, transport=dns.query.udp, timeout=10):
    query = dns.message.make_query(name, "NAPTR")
    return transport(query, "127.0.0.1", port=server.port, timeout=timeout)


def test_unbound_resolves_through_the_proxy(launch, conformance_nsd):
    proxy = launch.dns_proxy(conformance_nsd)
    unbound = launch.unbound(proxy)
    assert "lis24.example.net" in ask(unbound).answer[0].to_text()
    assert "v6-32" in ask(unbound, reverse_name("2001:db8::/32")).answer[0].to_text()
    assert proxy.count(NAME) == 1


def test_nsd_takes_new_zones_on_the_same_port(launch):
    nsd = launch.nsd({"in-addr.arpa": zone(naptr("192.0.2.0/24", "https://old.example.net/"))})
    assert "old" in ask(nsd).answer[0].to_text()
    nsd.replace({"in-addr.arpa": zone(naptr("192.0.2.0/24", "https://new.example.net/"))})
    assert "new" in ask(nsd).answer[0].to_text()


def test_the_proxy_follows_its_rules(launch, conformance_nsd):
    proxy = launch.dns_proxy(conformance_nsd)
    proxy.rule(truncate=True, delay=0.01)
    proxy.rule("*.0.192.in-addr.arpa", rcode="SERVFAIL", times=1)
    assert ask(proxy).rcode() == dns.rcode.SERVFAIL
    assert ask(proxy).flags & dns.flags.TC
    assert ask(proxy, transport=dns.query.tcp).answer
    proxy.silence()
    with pytest.raises(dns.exception.Timeout):
        ask(proxy, timeout=0.1)
    proxy.clear()
    proxy.stop()
    proxy.start()
    assert ask(proxy).answer
    assert proxy.count(transport="tcp") == 1


def test_the_mock_lis_answers_over_tls(launch, certificates):
    lis = launch.mock_lis(tls=certificates.server)
    lis.reply(held_error(), path="/nobody")
    opener = urllib.request.build_opener(
        urllib.request.ProxyHandler({}),
        urllib.request.HTTPSHandler(context=certificates.client_context()))
    assert b"locationResponse" in opener.open(lis.uri, b"<a/>").read()
    assert b"notLocatable" in opener.open(lis.origin + "/nobody", b"<b/>").read()
    assert [request.body for request in lis.requests] == ["<a/>", "<b/>"]
