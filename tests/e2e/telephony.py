"""What Kamailio and Asterisk must both do with an emergency call.

A test class that inherits these gives two fixtures. `switch_for(lisfind)` is a patient proxy or
PBX that sends TOKEN where it can, and `hasty_switch(url, wait_ms)` one that does not wait long.
Its `burst` is how many calls to place at once, and `text(value)` spells a string setting.
"""

import socket

import pytest

from harness import free_port, held_error, held_location, naptr, wait_until, zone
from harness.held_schema import valid_held
from harness.sip import CALLER, Psap, locations

LOCATION = "https://lis.example.net/location/1"
TOKEN = "a-token-for-the-switch"
TWO_LISES = "127.0.3.75"  # /first, then /held
FIRST_LIS_IS_DOWN = "127.0.4.75"
WITHOUT_LIS = "127.9.0.1"
RELAY_FLAGS = ("--allow-relay", "--verify-allow-range", "127.0.0.0/8", "--allow-host", "127.0.0.1",
               "--verify-timeout-ms", 20000)
EITHER_WAY = pytest.mark.parametrize("way", ["server", "relay"], ids=["direct", "relay"])


@pytest.fixture(scope="module")
def module_lis(module_launch):
    return module_launch.mock_lis()


@pytest.fixture
def lis(module_lis):
    module_lis.requests.clear()
    module_lis.reply(held_location())
    module_lis.reply(held_location(), path="/first")
    return module_lis


@pytest.fixture(scope="module")
def nsd(module_launch, module_lis):
    return module_launch.nsd({
        "127.in-addr.arpa": zone(
            naptr("127.0.2.0/24", module_lis.uri),
            naptr("127.0.3.0/24", f"{module_lis.origin}/first"),
            naptr("127.0.3.0/24", module_lis.uri, order=200),
            naptr("127.0.4.0/24", f"http://127.0.0.1:{free_port()}/held?a=1,2"),
            naptr("127.0.4.0/24", f"http://127.0.0.1:{free_port()}/held", order=150),
            naptr("127.0.4.0/24", module_lis.uri, order=200)),
        "ip6.arpa": zone(naptr("::1", module_lis.uri))})


@pytest.fixture(scope="module")
def server(module_launch, nsd):
    return module_launch.serve(nsd, "--private-resolver", nsd.address)


@pytest.fixture(scope="module")
def relay(module_launch, nsd):
    return module_launch.serve(nsd, "--private-resolver", nsd.address, *RELAY_FLAGS)


@pytest.fixture(scope="module")
def psap(module_launch):
    return module_launch.start(Psap(module_launch.directory("psap")))


FIXTURES = lis, module_lis, nsd, psap, relay, server


def held_request_of(lis):
    """The one request that the LIS gets, held against the RFCs' schemas."""
    [request] = wait_until(lambda: lis.requests, "the HELD request")
    assert request.method == "POST"
    assert request.headers["Content-Type"].startswith("application/held+xml")
    return valid_held(request.body)


def flow_of(request):
    """Also checks that the plain identity names the same address, and no deprecated port."""
    flow = request.find("{*}flow")
    source, own = (flow.findtext(f"{{*}}{end}/{{*}}address") for end in ("src", "dst"))
    version = "6" if ":" in source else "4"
    [identity] = request.find("{*}device")
    assert (identity.text, identity.get("v")) == (source, version)
    assert flow.get("layer3") == f"ipv{version}"
    return (flow.get("layer4"), source, int(flow.findtext("{*}src/{*}port")),
            own, int(flow.findtext("{*}dst/{*}port")))


def with_routing(*destinations, attributes=""):
    routing = ('<routingInformation xmlns="urn:ietf:params:xml:ns:geopriv:held:ri">'
               f'<service serviceUri="urn:service:sos" {attributes}>'
               + "".join(f"<dest>{each}</dest>" for each in destinations)
               + "</service></routingInformation>")
    return held_location().replace("</locationResponse>", routing + "</locationResponse>")


def check_redirect(switch, lis, status):
    lis.reply(status=status, headers={"Location": f"{lis.origin}/first"})
    assert locations(*switch.call()) == [LOCATION]
    first, *_, last = lis.requests
    assert (last.method, last.path, last.body) == ("POST", "/first", first.body)


class LocatesCalls:
    @pytest.fixture
    def switch(self, switch_for, server):
        return switch_for(server)

    @EITHER_WAY
    def test_call_leaves_with_the_location_of_its_source(self, request, switch_for, lis, way):
        switch = switch_for(request.getfixturevalue(way))
        [invite] = switch.call()
        assert locations(invite) == [LOCATION]
        assert "Geolocation-Routing: yes" in invite and "m=audio" in invite
        said = "".join(held_request_of(lis).itertext())
        assert CALLER in said and str(switch.source_port) in said

    def test_escaped_location_uri_arrives_unescaped(self, switch, lis):
        lis.reply(held_location(uri="\n  https://lis.example.net/?a=1&amp;b=$2,(c)&amp;amp;\n"))
        assert locations(*switch.call()) == ["https://lis.example.net/?a=1&b=$2,(c)&amp;"]

    def test_no_caller_gets_an_earlier_callers_location(self, switch, lis):
        assert [locations(invite) for invite in switch.call(calls=self.burst)] == (
            [[LOCATION]] * self.burst)
        assert not any(map(locations, switch.call(WITHOUT_LIS, calls=self.burst)))
        assert len(lis.requests) == self.burst

    @pytest.mark.parametrize("reply", [
        {"body": held_error()}, {"status": 500}, {"body": ""}, {"body": "<html>not HELD"},
        {"body": held_location(uri="https://lis.example.net/&#13;\nRoute: x")},
        {"body": held_location(uri="https://lis.example.net/&gt;;x")},
    ], ids=["notLocatable", "500", "empty", "not-held", "line-break", "bracket"])
    def test_call_goes_on_when_the_lis_gives_no_usable_location(self, switch, lis, reply):
        switch.call(calls=self.burst // 2)
        lis.reply(**reply)
        for invite in switch.call(calls=self.burst // 2):
            assert "Geolocation" not in invite and "Route: x" not in invite

    def test_location_from_the_device_is_kept(self, switch, lis):
        [invite] = switch.call(header="Geolocation: <https://device.example.com/1>")
        assert locations(invite) == ["https://device.example.com/1"]
        assert "Geolocation-Routing: yes" not in invite and not lis.requests

    def test_call_goes_on_when_lisfind_is_down(self, hasty_switch):
        [invite] = hasty_switch(f"http://127.0.0.1:{free_port()}", 60000).call()
        assert "Geolocation" not in invite

    def test_call_goes_on_when_lisfind_hangs(self, hasty_switch):
        with socket.create_server(("127.0.0.1", 0)) as silent:
            [invite] = hasty_switch(f"http://127.0.0.1:{silent.getsockname()[1]}", 300).call()
        assert "Geolocation" not in invite

    def test_call_goes_on_when_the_lis_hangs(self, hasty_switch, server, lis):
        lis.reply(held_location(), delay=60)
        assert "Geolocation" not in hasty_switch(server.url, 500).call()[0]

    @pytest.mark.parametrize("status", [302, 307])
    def test_relay_follows_a_redirect(self, switch_for, relay, lis, status):
        check_redirect(switch_for(relay), lis, status)

    def test_relay_cannot_be_led_past_the_allowed_hosts(self, switch_for, launch, relay, lis):
        stranger = launch.mock_lis(host="127.0.0.2")
        lis.reply(status=307, headers={"Location": stranger.uri})
        assert not locations(*switch_for(relay).call())
        assert len(lis.requests) == 1 and not stranger.requests


class WritesItsOwnRequest:
    """More, for a switch that is not bound to the request of Kamailio's lost module."""

    def test_request_names_the_flow_and_asks_for_routing(self, switch, lis):
        switch.call()
        request = held_request_of(lis)
        assert flow_of(request) == ("udp", CALLER, switch.source_port, "127.0.0.1", switch.port)
        assert request.find("{*}requestRoutingInformation") is not None

    @pytest.mark.parametrize("reply, expected", [
        (with_routing("xmpp:112@example.com", "\n sip:112@example.com "),
         ("sip:112@example.com", "0")),
        (with_routing("sips:112@example.com", attributes='defaultRoute="true"'),
         ("sips:112@example.com", "1")),
        (with_routing("sip:112@example.com&#13;\nRoute: x"), None),
        (held_location(), None),
    ], ids=["sip", "default", "line-break", "none"])
    def test_psap_uri_reaches_the_operators_script(self, switch, lis, reply, expected):
        valid_held(reply)
        lis.reply(reply)
        assert locations(*switch.call()) == [LOCATION]
        assert switch.psap_of_last_call() == expected

    @EITHER_WAY
    def test_alternatives_are_tried(self, request, switch_for, lis, way):
        switch = switch_for(request.getfixturevalue(way))
        assert locations(*switch.call(FIRST_LIS_IS_DOWN)) == [LOCATION]
        for failure in {"status": 500}, {"body": "<html/>"}:
            lis.requests.clear()
            lis.reply(**failure, path="/first")
            assert locations(*switch.call(TWO_LISES)) == [LOCATION]
            assert [each.path for each in lis.requests] == ["/first", "/held"]

    @EITHER_WAY
    def test_silent_lis_leaves_time_for_its_alternative(self, request, hasty_switch, lis, way):
        lis.reply(held_location(uri="https://lis.example.net/late"), delay=60, path="/first")
        switch = hasty_switch(request.getfixturevalue(way).url, 4000)
        assert locations(*switch.call(TWO_LISES)) == [LOCATION]
        assert [each.path for each in lis.requests] == ["/first", "/held"]

    def test_not_locatable_is_not_asked_again_elsewhere(self, switch, lis):
        lis.reply(held_error(), path="/first")
        assert not locations(*switch.call(TWO_LISES))
        assert len(lis.requests) == 1

    @pytest.mark.parametrize("status", [301, 302, 303, 307, 308])
    def test_redirect_is_followed_with_no_setting(self, switch, lis, status):
        check_redirect(switch, lis, status)

    def test_redirect_to_another_host_needs_a_setting(self, switch_for, server, launch, lis):
        other = launch.mock_lis(host="127.0.0.2")
        lis.reply(status=307, headers={"Location": other.uri})
        switch = switch_for(server)
        assert not locations(*switch.call())
        switch.wait_for_log("redirects to 127.0.0.2; name it in LISFIND_REDIRECT_HOSTS")
        assert not other.requests
        switch = switch_for(server, LISFIND_REDIRECT_HOSTS=self.text("lis.example.net, 127.0.0.2"))
        assert locations(*switch.call()) == [LOCATION]
        assert other.requests[0].body == lis.requests[-1].body

    @pytest.mark.parametrize("location", [
        "http://127.0.0.1@{other}/", "http://127.0.0.1:1@{other}/", "//{other}/", "/first"],
        ids=["user", "password", "no-scheme", "loop"])
    def test_bad_redirect_leads_to_the_alternative(self, switch, launch, lis, location):
        other = launch.mock_lis(host="127.0.0.2")
        lis.reply(status=307, path="/first",
                  headers={"Location": location.format(other=f"{other.host}:{other.port}")})
        assert locations(*switch.call(TWO_LISES)) == [LOCATION]
        assert lis.requests[-1].path == "/held" and not other.requests

    def test_redirect_is_not_followed_before_its_time(self, switch, lis):
        lis.reply(status=307, headers={"Location": "/first", "Retry-After": 120})
        assert not locations(*switch.call())
        assert {each.path for each in lis.requests} == {"/held"}

    def test_redirects_keep_every_character_of_a_uri(self, switch, lis):
        odd = "/odd?a='b'&c=$(d);e=[1],*"
        lis.reply(status=307, headers={"Location": odd})
        for path in odd, odd.replace("'", "%27"):
            lis.reply(status=308, headers={"Location": "/first"}, path=path)
        assert locations(*switch.call()) == [LOCATION]

    @pytest.mark.parametrize("flags", [(), RELAY_FLAGS], ids=["direct", "relay"])
    def test_token_goes_to_lisfind_alone(self, switch_for, launch, nsd, lis, tmp_path, flags):
        (tmp_path / "tokens").write_text(f"{TOKEN}\n")
        switch = switch_for(launch.serve(nsd, "--private-resolver", nsd.address,
                                         "--token-file", tmp_path / "tokens", *flags))
        [invite] = switch.call()
        assert locations(invite) == [LOCATION]
        assert TOKEN not in str(lis.requests[0].headers) + invite + switch.log
