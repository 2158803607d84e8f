"""`lisfind self`: reverse DNS (RFC 7216) behind a gateway that passes on no option."""

import socket
import threading

import pytest

from harness import MockLis, held_error, naptr
from harness.home_network import (DEVICE, DEVICE6, GATEWAY, NEXT_HOP, PUBLIC, PUBLIC_PREFIX,
                                  SERVERS, SERVERS6)
from harness.namespaces import cable

pytestmark = pytest.mark.namespaces

NO_OPTION = ["dhcp4:answered", "dhcp6:answered", "dhcp4:answered", "local:answered"]


def skip(*steps):
    return [word for step in steps for word in ("--skip", step)]


NO_GATEWAY = skip("pcp", "natpmp", "upnp")


@pytest.fixture
def published(home):
    """The provider publishes its LIS for its customers' range."""
    home.publish(naptr(PUBLIC_PREFIX, home.uri("provider")), f"stun.example.net. A {SERVERS}")
    home.dnsmasq()
    return home


def assert_found_by_public_address(home, result):
    assert (result["exit"], result["address"], result["prefix"], result["lis"], result["flags"]) \
        == (0, PUBLIC, PUBLIC_PREFIX, home.uri("provider"), ["verified"])


@pytest.mark.parametrize("server", [SERVERS, f"{SERVERS}:3478", "stun.example.net"])
def test_stun_finds_the_public_address(published, server):
    published.coturn()
    result = published.find("--stun", server, *skip("upnp"))
    assert_found_by_public_address(published, result)
    assert result["trail"] == [
        *NO_OPTION, "pcp:unsupported", "natpmp:unsupported", "stun:answered", "held:verified"]


def test_there_is_no_default_stun_server(published):
    published.gateway.nft("""table inet watch {
        chain leaving { type filter hook forward priority 0; counter; }
    }""")
    result = published.find(*skip("upnp"))
    assert (result["exit"], result["status"], result["reason"]) == (1, "not_found", "no_record")
    assert "packets 0 " in published.gateway.nft("list table inet watch")


@pytest.mark.threaded
def test_pcp_finds_it_and_leaves_no_mapping(published):
    miniupnpd = published.miniupnpd()
    result = published.find()
    assert_found_by_public_address(published, result)
    assert result["trail"] == [*NO_OPTION, "pcp:answered", "held:verified"]
    assert "added mapping" in miniupnpd.log
    assert DEVICE not in published.gateway.nft("list ruleset")
    assert "PCP" not in result["warnings"]


def test_natpmp_finds_it(published):
    published.miniupnpd()
    result = published.find(*skip("pcp"))
    assert_found_by_public_address(published, result)
    assert result["trail"] == [*NO_OPTION, "natpmp:answered", "held:verified"]


def test_upnp_finds_it(published):
    published.miniupnpd(pcp_and_natpmp=False)
    result = published.find(timeout_ms=3000)
    assert_found_by_public_address(published, result)
    assert result["trail"] == [
        *NO_OPTION, "pcp:unsupported", "natpmp:unsupported", "upnp:answered", "held:verified"]


def test_addresses_go_nearest_first_through_two_nats(home):
    """The gateway's outer address is inside the provider's own NAT."""
    internet = home.add_host()
    cable((home.provider, "core", "203.0.113.9/24"), (internet, "provider", "203.0.113.1/24"))
    home.provider.nft("""table ip carrier {
        chain translate { type nat hook postrouting priority 100; oifname "core" masquerade; }
    }""")
    home.coturn(internet, "203.0.113.1")
    order = [DEVICE, PUBLIC, "203.0.113.9"]
    home.publish(*(naptr(address, home.uri(address)) for address in order))
    home.dnsmasq()
    home.miniupnpd(upnp=False)
    for count, address in enumerate(order, 1):
        home.lis.requests.clear()
        assert home.find("--stun", "203.0.113.1")["address"] == address
        assert home.asked == order[:count]
        home.lis.reply(held_error("notLocatable"), path=f"/{address}")


def test_not_locatable_moves_on_to_the_shorter_name(home):
    home.publish(naptr(DEVICE, home.uri("exact"), order=1, ttl=60),
                 naptr(DEVICE, home.uri("spare"), order=2, ttl=60),
                 naptr("192.168.0.0/16", home.uri("wide")))
    home.dnsmasq()
    home.lis.reply(held_error("notLocatable"), path="/exact")
    result = home.find()
    assert (result["prefix"], home.asked) == ("192.168.0.0/16", ["exact", "wide"])
    assert 0 < result["ttl"] <= 60


def test_a_private_resolver_takes_the_private_addresses(home):
    home.publish(naptr(DEVICE, home.uri("inside")))
    dnsmasq = home.dnsmasq("--log-queries")
    assert home.find("--private-resolver", SERVERS)["address"] == DEVICE
    assert "in-addr.arpa" not in dnsmasq.log


def test_an_ipv6_address_needs_no_help(home):
    home.add_ipv6()
    home.publish(naptr("2001:db8:1::/48", home.uri("six")))
    home.dnsmasq()
    result = home.find()
    assert (result["address"], result["prefix"]) == (DEVICE6, "2001:db8:1::/48")


def test_stun_sees_through_an_ipv6_nat(home):
    home.add_ipv6()
    home.gateway.nft('add rule inet filter translate oifname "wan" masquerade')
    home.publish(naptr("2001:db8:2::/64", home.uri("outer")))
    home.dnsmasq()
    home.coturn()
    assert home.find("--stun", f"[{SERVERS6}]:3478", *NO_GATEWAY)["address"] == "2001:db8:2::2"


def test_a_lost_stun_request_is_sent_again_and_a_dead_server_is_passed_over(published):
    published.coturn()
    published.provider.nft("""table inet lossy {
        chain arriving {
            type filter hook input priority 0
            udp dport 3478 numgen inc mod 1000 0 drop
        }
    }""")
    result = published.find("--stun", f"{NEXT_HOP}:9", "--stun", SERVERS, *NO_GATEWAY)
    assert_found_by_public_address(published, result)
    assert result["trail"][-3:] == ["stun:unsupported", "stun:answered", "held:verified"]


def test_a_silent_network_ends_as_a_failure_with_every_step_shown(home):
    home.gateway.nft("""table inet silence {
        chain arriving { type filter hook prerouting priority 0; meta l4proto udp drop; }
    }""")
    result = home.find("--stun", SERVERS, timeout_ms=200)
    assert (result["exit"], result["status"], result["reason"]) == (3, "failed", "timeout")
    assert result["trail"] == ["dhcp4:timeout", "dhcp6:timeout", "local:answered", "pcp:timeout",
                               "natpmp:timeout", "upnp:timeout", "stun:timeout"]


def test_no_network_is_a_failure(home):
    home.device.ip("link set dev eth0 down")
    result = home.find()
    assert (result["exit"], result["reason"]) == (3, "network_error")


class SearchResponder:
    """Answers each UPnP search on the home's link with one location."""

    def __init__(self, location):
        self.reply = ("HTTP/1.1 200 OK\r\nST: urn:schemas-upnp-org:device:InternetGatewayDevice:1"
                      f"\r\nUSN: uuid:mock\r\nLOCATION: {location}\r\n\r\n").encode()
        self.searches = 0
        self.stopping = threading.Event()
        self.thread = threading.Thread(target=self.serve, daemon=True)

    def start(self):
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("", 1900))
        self.socket.setsockopt(socket.IPPROTO_IP, socket.IP_ADD_MEMBERSHIP,
                               socket.inet_aton("239.255.255.250") + socket.inet_aton(GATEWAY))
        self.socket.settimeout(0.05)
        self.thread.start()

    def serve(self):
        while not self.stopping.is_set():
            try:
                self.socket.sendto(self.reply, self.socket.recvfrom(2000)[1])
                self.searches += 1
            except TimeoutError:
                pass

    def close(self):
        self.stopping.set()
        self.thread.join()
        self.socket.close()


ONLY_UPNP = skip("dhcp", "local", "pcp", "natpmp")


def test_upnp_connects_to_nothing_but_the_gateway(home):
    responder = home.start(home.gateway, SearchResponder(home.uri("description")))
    assert home.find(*ONLY_UPNP, timeout_ms=1000)["trail"] == ["upnp:timeout"]
    assert (responder.searches, home.asked) == (1, [])


def test_upnp_refuses_a_control_url_beyond_the_gateway(home):
    web = home.start(home.gateway, MockLis(host=GATEWAY))
    web.reply("<root><device><serviceList><service>"
              "<serviceType>urn:schemas-upnp-org:service:WANIPConnection:1</serviceType>"
              f"<controlURL>{home.uri('control')}</controlURL>"
              "</service></serviceList></device></root>")
    home.start(home.gateway, SearchResponder(web.uri))
    assert home.find(*ONLY_UPNP, timeout_ms=2000)["trail"] == ["upnp:malformed"]
    assert home.asked == []


@pytest.mark.threaded
def test_a_gateway_that_hangs_is_left_behind(home):
    web = home.start(home.gateway, MockLis(host=GATEWAY))
    web.reply(delay=600)
    home.start(home.gateway, SearchResponder(web.uri))
    result = home.find(*ONLY_UPNP, timeout_ms=1000)
    assert (result["exit"], result["trail"]) == (3, ["upnp:error"])
    assert "did not finish in time" in result["warnings"]
