"""The shipped Kamailio configurations, with SIPp at both ends of the call.

Every host is an IP literal, so Kamailio makes no DNS look-up of its own.
"""

import contextlib
import functools
import re
import runpy
import signal
import socket
import subprocess
import threading
import time

import pytest

import telephony
from harness import PROGRAM, ROOT, environment, free_port, held_location, wait_until
from harness.held_schema import valid_held
from harness.sip import CALLER, Phone, Switch, locations
from telephony import LOCATION, TWO_LISES, flow_of, held_request_of

FOLDER = ROOT / "deploy" / "kamailio"
PATIENT = {"LISFIND_WAIT_MS": 20000, "LISFIND_DEADLINE_MS": 10000, "LISFIND_HTTP_TIMEOUT_S": 20}
LOST = {"LISFIND_USE_LOST": 1}
BOTH_VARIANTS = pytest.mark.parametrize("variant", [{}, LOST], ids=["lookup", "lost"])

lis, module_lis, nsd, psap, relay, server = telephony.FIXTURES


class Kamailio(Switch):
    def __init__(self, directory, psap, url, defines, host=CALLER, transport="UDP", port=None,
                 authority=None):
        self.port = port or free_port()
        self.phone = lambda: Phone(self.port, host, transport)
        listen = f"{transport.lower()}:{'[::1]' if ':' in host else '127.0.0.1'}:{self.port}"
        defines = {"SIP_LISTEN": listen, "LISFIND_URL": f'"{url}"',
                   "EMERGENCY_NEXT_HOP": f'"sip:127.0.0.1:{psap.port}"', **defines}
        flags = [word for name, value in defines.items() for word in ("-A", f"{name}={value}")]
        trust = {"CURL_CA_BUNDLE": authority} if authority else {}
        config = FOLDER / "kamailio.cfg"
        if authority:
            config = directory / "trusting.cfg"
            config.write_text(f'include_file "{FOLDER}/kamailio.cfg"\n'
                              f'modparam("http_client", "cacert", "{authority}")\n')
        super().__init__(
            ["/usr/sbin/kamailio", "-DD", "-f", config, "-Y", directory, *flags],
            directory, psap, self.port, env=environment(trust))

    def ready(self):
        with contextlib.suppress(ConnectionRefusedError), self.phone() as phone:
            phone.send("OPTIONS")
            return phone.receive(timeout=0.1) is not None

    def psap_of_last_call(self):
        found = re.search(rf"call-{self.source_port}-1: .* PSAP (\S+), default (\d)", self.log)
        return found and found.groups()


@pytest.fixture(scope="module")
def kamailios(module_launch, psap):
    """Starts one for each lisfind and variant, when it is first needed."""
    @functools.cache
    def kamailio(server, **variant):
        return module_launch.start(Kamailio(
            module_launch.directory("kamailio"), psap, server.url,
            {**PATIENT, "LISFIND_HEADER": f'"Authorization: Bearer {telephony.TOKEN}"', **variant}))
    return kamailio


@pytest.fixture
def start_kamailio(launch, psap):
    return lambda *arguments, **options: launch.start(
        Kamailio(launch.directory("kamailio"), psap, *arguments, **options))


class TestLookup(telephony.LocatesCalls, telephony.WritesItsOwnRequest):
    burst = 24  # three calls for each worker
    text = '"{}"'.format

    @pytest.fixture
    def switch_for(self, kamailios):
        return kamailios

    @pytest.fixture
    def hasty_switch(self, start_kamailio):
        return lambda url, wait_ms: start_kamailio(url, {**PATIENT, "LISFIND_WAIT_MS": wait_ms})


class TestLost(telephony.LocatesCalls):
    burst = 24

    @pytest.fixture
    def switch_for(self, kamailios):
        return functools.partial(kamailios, **LOST)

    @pytest.fixture
    def hasty_switch(self, start_kamailio):
        return lambda url, wait_ms: start_kamailio(
            url, {**PATIENT, **LOST, "LISFIND_WAIT_MS": wait_ms})


@pytest.mark.parametrize("target, service", [
    ("urn:service:sos.fire", "urn:service:sos.fire"), ("sip:112@example.com", "urn:service:sos")])
def test_routing_is_asked_for_the_service_that_was_dialled(kamailios, server, lis, target, service):
    assert locations(*kamailios(server).call(target=target)) == [LOCATION]
    assert held_request_of(lis).find("{*}requestRoutingInformation").get("service") == service


def test_slow_lis_still_counts_when_its_alternative_fails(start_kamailio, server, lis):
    def after_the_alternative(request):
        wait_until(lambda: len(lis.requests) == 2, "the second request")
        time.sleep(0.2)
        return held_location()

    lis.reply(after_the_alternative, path="/first")
    lis.reply(status=500)
    kamailio = start_kamailio(server.url, {**PATIENT, "LISFIND_WAIT_MS": 3000})
    assert locations(*kamailio.call(TWO_LISES)) == [LOCATION]


def test_https_lis_may_redirect_but_not_to_http(start_kamailio, launch, nsd, lis, certificates,
                                                tmp_path):
    secure = launch.mock_lis(certificates.server)
    (tmp_path / "table").write_text(f"{CALLER},{secure.uri}\n")
    server = launch.serve(nsd, "--override", tmp_path / "table")
    kamailio = start_kamailio(server.url, PATIENT, authority=certificates.ca)
    secure.reply(status=307, headers={"Location": "/moved"}, path="/held")
    assert locations(*kamailio.call()) == [LOCATION]
    secure.reply(status=307, headers={"Location": lis.uri}, path="/held")
    assert not locations(*kamailio.call()) and not lis.requests


@BOTH_VARIANTS
def test_proxy_stays_responsive_and_a_cancelled_call_is_not_sent_on(
        kamailios, server, psap, lis, variant):
    kamailio = kamailios(server, **variant)
    phones = [kamailio.phone() for _ in range(4)]  # more than there are SIP workers
    server.signal(signal.SIGSTOP)
    try:
        for phone in phones:
            phone.send("INVITE")
            assert phone.receive() == 100
        for phone in phones:
            phone.send("CANCEL")
            assert {phone.receive(), phone.receive()} == {200, 487}
    finally:
        server.signal(signal.SIGCONT)
    wait_until(lambda: len(lis.requests) == len(phones), "the look-ups to end")
    assert locations(*kamailio.call()) == [LOCATION]
    for phone in phones:
        phone.close()
        assert not psap.invites(phone.call_id)


@BOTH_VARIANTS
def test_more_calls_than_workers_go_on_when_lisfind_hangs(start_kamailio, variant):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        # The HTTP timeout outlasts SIPp's, so only the call's own timer can release these.
        kamailio = start_kamailio(f"http://127.0.0.1:{silent.getsockname()[1]}",
                                  {"LISFIND_HTTP_TIMEOUT_S": 60, **variant})
        assert not any(map(locations, kamailio.call(calls=30)))


@BOTH_VARIANTS
def test_late_location_leaves_the_call_alone(start_kamailio, server, psap, lis, variant):
    call_has_left = threading.Event()
    lis.reply(lambda request: call_has_left.wait(30) and held_location())
    kamailio = start_kamailio(
        server.url, {**PATIENT, "LISFIND_WAIT_MS": 500, "LISFIND_WORKERS": 1, **variant})
    [invite] = kamailio.call()
    call_id = f"call-{kamailio.source_port}-"
    call_has_left.set()
    wait_until(lambda: locations(*kamailio.call()), "the only worker to serve a later call")
    assert psap.invites(call_id) == [invite] and "Geolocation" not in invite


@pytest.mark.parametrize("hangs", [False, True])
def test_the_wait_for_a_location_does_not_limit_the_call(start_kamailio, server, lis, hangs):
    with (socket.create_server(("127.0.0.1", 0)) as silent,
          socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as slow_psap):
        slow_psap.bind(("127.0.0.1", 0))
        slow_psap.settimeout(30)
        kamailio = start_kamailio(
            f"http://127.0.0.1:{silent.getsockname()[1]}" if hangs else server.url,
            {"LISFIND_WAIT_MS": 400, "LISFIND_HTTP_TIMEOUT_S": 60,
             "EMERGENCY_NEXT_HOP": f'"sip:127.0.0.1:{slow_psap.getsockname()[1]}"'})
        with kamailio.phone() as phone:
            phone.send("INVITE")
            assert phone.receive() == 100
            invite, proxy = slow_psap.recvfrom(65535)
            for status in ("180 Ringing", "486 Busy Here"):
                assert phone.receive(timeout=0.8) is None
                slow_psap.sendto(f"SIP/2.0 {status}".encode() + invite[invite.index(b"\r"):], proxy)
                assert phone.receive() == int(status[:3])


@pytest.mark.parametrize("host, transport, own", [("::1", "UDP", "::1"),
                                                  (CALLER, "TCP", "127.0.0.1")])
def test_flow_of_other_callers(start_kamailio, server, lis, host, transport, own):
    kamailio = start_kamailio(server.url, PATIENT, host, transport)
    with kamailio.phone() as phone:
        phone.send("INVITE")
        assert flow_of(held_request_of(lis)) == (
            transport.lower(), host, phone.port, own, kamailio.port)


def test_flow_ends_at_the_advertised_address(start_kamailio, server, lis):
    port = free_port()
    kamailio = start_kamailio(server.url, {
        **PATIENT, "SIP_LISTEN": f"udp:127.0.0.1:{port} advertise 127.0.0.9:5060"}, port=port)
    with kamailio.phone() as phone:
        phone.send("INVITE")
        assert flow_of(held_request_of(lis)) == ("udp", CALLER, phone.port, "127.0.0.9", 5060)


def test_lost_names_an_ipv6_caller(start_kamailio, server, lis):
    with start_kamailio(server.url, {**PATIENT, **LOST}, "::1").phone() as phone:
        phone.send("INVITE")
        # Not held against the schema: libxml2 takes no SIP URI with brackets for an xs:anyURI.
        [request] = wait_until(lambda: lis.requests, "the HELD request")
        assert f"<uri>sip:caller@[::1]:{phone.port}</uri>" in request.body


@pytest.mark.parametrize("flags", [[], ["--direct"], ["--lost"]])
def test_the_guides_test_call(flags):
    done = subprocess.run(
        [FOLDER / "test-call", "--program", PROGRAM, *flags],
        env=environment(), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    assert locations(done.stdout) == ["https://lis.example.net/location/7216"]
    assert ("PSAP sip:112@psap.example.net" in done.stdout) == (flags != ["--lost"])


def test_the_test_calls_lis_speaks_valid_held():
    valid_held(runpy.run_path(FOLDER / "trial" / "lis.py")["REPLY"].decode())
