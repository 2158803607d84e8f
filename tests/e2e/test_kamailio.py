"""The shipped Kamailio configurations, with SIPp at both ends of the call.

Every host is an IP literal, so Kamailio makes no DNS look-up of its own.
"""

import contextlib
import re
import signal
import socket
import subprocess
import threading
import time

import pytest

from harness import (PROGRAM, ROOT, Daemon, environment, free_port, held_error, held_location,
                     naptr, wait_until, zone)

FOLDER = ROOT / "deploy" / "kamailio"
LOCATION = "https://lis.example.net/location/1"
CALLER = "127.0.2.75"
CALLER_WITHOUT_LIS = "127.9.0.1"
PATIENT = {"LISFIND_WAIT_MS": 20000, "LISFIND_DEADLINE_MS": 10000, "LISFIND_HTTP_TIMEOUT_S": 20}


def sipp_command(scenario, host, port):
    """With no -mp, SIPp searches for its two media ports by itself."""
    return ["sipp", "-sf", FOLDER / "trial" / scenario, "-nostdin", "-i", host, "-p", port,
            "-ci", "127.0.0.1", "-cp", free_port()]


class Psap(Daemon):
    def __init__(self, directory):
        self.port = free_port()
        self.invites_path = directory / "invites"
        super().__init__([*sipp_command("psap.xml", "127.0.0.1", self.port),
                          "-trace_logs", "-log_file", self.invites_path], directory / "sipp.log")

    def ready(self):
        return self.invites_path.exists()

    def invites(self, call_id):
        logged = re.split(r"(?m)^(?=INVITE )", self.invites_path.read_text())
        return [invite for invite in logged if f"Call-ID: {call_id}" in invite]

    def close(self):
        self.kill()


class Kamailio(Daemon):
    def __init__(self, directory, psap, url, defines, host=CALLER, transport="UDP"):
        self.directory = directory
        self.psap = psap
        self.port = free_port()
        self.phone = lambda: Phone(self.port, host, transport)
        listen = f"{transport.lower()}:{'[::1]' if ':' in host else '127.0.0.1'}:{self.port}"
        defines = {"SIP_LISTEN": listen, "LISFIND_URL": f'"{url}"',
                   "EMERGENCY_NEXT_HOP": f'"sip:127.0.0.1:{psap.port}"', **defines}
        flags = [word for name, value in defines.items() for word in ("-A", f"{name}={value}")]
        super().__init__(
            ["/usr/sbin/kamailio", "-DD", "-f", FOLDER / "kamailio.cfg", "-Y", directory, *flags],
            directory / "kamailio.log", env=environment())

    def ready(self):
        with contextlib.suppress(ConnectionRefusedError), self.phone() as phone:
            phone.send("OPTIONS")
            return phone.receive(timeout=0.1) is not None

    def close(self):
        self.kill()

    def call(self, source=CALLER, target="urn:service:sos", header="Priority: emergency", calls=1):
        """Places calls that must be answered and hung up. Returns the INVITEs as delivered."""
        self.source_port = free_port()
        call_id = f"call-{self.source_port}-"
        done = subprocess.run(
            [str(word) for word in (
                *sipp_command("caller.xml", source, self.source_port), "-m", calls, "-r", 1000,
                "-key", "target", target, "-key", "header", header, "-cid_str", call_id + "%u",
                "-timeout", "30s", "-timeout_error", f"127.0.0.1:{self.port}")],
            capture_output=True, text=True, cwd=self.directory)
        assert done.returncode == 0, done.stderr + self.log
        invites = self.psap.invites(call_id)
        assert len(invites) == calls
        return invites


class Phone(socket.socket):
    """For the exchanges that are not a whole call."""

    def __init__(self, proxy_port, host=CALLER, transport="UDP"):
        super().__init__(socket.AF_INET6 if ":" in host else socket.AF_INET,
                         socket.SOCK_DGRAM if transport == "UDP" else socket.SOCK_STREAM)
        self.bind((host, 0))
        self.connect(("::1" if ":" in host else "127.0.0.1", proxy_port))
        self.port = self.getsockname()[1]
        self.via = f"{transport} {f'[{host}]' if ':' in host else host}:{self.port}"
        self.call_id = f"phone-{time.monotonic_ns()}"

    def send(self, method, target="urn:service:sos"):
        self.sendall((
            f"{method} {target} SIP/2.0\r\n"
            f"Via: SIP/2.0/{self.via};branch=z9hG4bK{self.call_id}\r\n"
            f"From: <sip:alice@example.com>;tag=1\r\nTo: <{target}>\r\nCall-ID: {self.call_id}\r\n"
            f"CSeq: 1 {method}\r\nMax-Forwards: 70\r\nContent-Length: 0\r\n\r\n").encode())

    def receive(self, timeout=30):
        """The status of the next reply."""
        self.settimeout(timeout)
        try:
            return int(self.recv(65535).split()[1])
        except (TimeoutError, ConnectionRefusedError):
            return None


def locations(invite):
    return re.findall(r"(?m)^Geolocation: <(.*)>\r?$", invite)


@pytest.fixture(scope="module")
def module_lis(module_launch):
    return module_launch.mock_lis()


@pytest.fixture
def lis(module_lis):
    module_lis.requests.clear()
    module_lis.reply(held_location())
    return module_lis


@pytest.fixture(scope="module")
def nsd(module_launch, module_lis):
    return module_launch.nsd({"127.in-addr.arpa": zone(naptr("127.0.2.0/24", module_lis.uri)),
                              "ip6.arpa": zone(naptr("::1", module_lis.uri))})


@pytest.fixture(scope="module")
def server(module_launch, nsd):
    return module_launch.serve(nsd, "--private-resolver", nsd.address)


@pytest.fixture(scope="module")
def psap(module_launch):
    return module_launch.start(Psap(module_launch.directory("psap")))


@pytest.fixture(scope="module", params=[{}, {"LISFIND_USE_LOST": 1}], ids=["lookup", "lost"])
def variant(request):
    return request.param


@pytest.fixture(scope="module")
def kamailio(module_launch, psap, server, variant):
    return module_launch.start(
        Kamailio(module_launch.directory("kamailio"), psap, server.url, {**PATIENT, **variant}))


@pytest.fixture
def start_kamailio(launch, psap):
    return lambda *arguments: launch.start(
        Kamailio(launch.directory("kamailio"), psap, *arguments))


@pytest.mark.parametrize("target", ["urn:service:sos", "sip:112@example.com"])
def test_call_leaves_with_the_location_of_its_source_address(kamailio, lis, target):
    [invite] = kamailio.call(target=target)
    assert locations(invite) == [LOCATION]
    assert "Geolocation-Routing: yes" in invite and "m=audio" in invite
    [request] = lis.requests
    assert (request.method, request.path) == ("POST", "/held")
    assert request.headers["Content-Type"].startswith("application/held+xml")
    assert CALLER in request.body and str(kamailio.source_port) in request.body


def test_escaped_location_uri_arrives_unescaped(kamailio, lis):
    lis.reply(held_location(uri="\n  https://lis.example.net/?a=1&amp;b=$2\n"))
    assert locations(*kamailio.call()) == ["https://lis.example.net/?a=1&b=$2"]


def test_caller_without_a_lis_never_gets_an_earlier_callers_location(kamailio, lis):
    assert [locations(invite) for invite in kamailio.call(calls=24)] == [[LOCATION]] * 24
    assert not any(map(locations, kamailio.call(CALLER_WITHOUT_LIS, calls=24)))
    assert len(lis.requests) == 24


@pytest.mark.parametrize("reply", [
    {"body": held_error()}, {"status": 500}, {"body": ""}, {"body": "<html>not HELD"},
    {"body": held_location(uri="https://lis.example.net/&#13;\nRoute: x")},
    {"body": held_location(uri="https://lis.example.net/&gt;;x")},
], ids=["notLocatable", "500", "empty", "not-held", "line-break", "bracket"])
def test_call_goes_on_when_the_lis_gives_no_usable_location(kamailio, lis, reply):
    kamailio.call(calls=8)
    lis.reply(**reply)
    for invite in kamailio.call(calls=8):
        assert "Geolocation" not in invite and "Route: x" not in invite


def test_location_from_the_device_is_kept(kamailio, lis):
    [invite] = kamailio.call(header="Geolocation: <https://device.example.com/1>")
    assert locations(invite) == ["https://device.example.com/1"]
    assert not lis.requests


def test_proxy_stays_responsive_and_a_cancelled_call_is_not_sent_on(kamailio, server, psap, lis):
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


def test_call_goes_on_when_lisfind_is_down(start_kamailio, variant):
    [invite] = start_kamailio(f"http://127.0.0.1:{free_port()}", variant).call()
    assert "Geolocation" not in invite


def test_more_calls_than_workers_go_on_when_lisfind_hangs(start_kamailio, variant):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        # The HTTP timeout outlasts SIPp's, so only the call's own timer can release these.
        kamailio = start_kamailio(f"http://127.0.0.1:{silent.getsockname()[1]}",
                                  {"LISFIND_HTTP_TIMEOUT_S": 60, **variant})
        assert not any(map(locations, kamailio.call(calls=30)))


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


@pytest.mark.parametrize("host, transport, identity", [
    ("::1", "UDP", ['<ip v="6">::1</ip><udpport>{}</udpport>', "sip:caller@[::1]:{}"]),
    (CALLER, "TCP", ["<tcpport>{}</tcpport>", "sip:caller@127.0.2.75:{}"])], ids=["ipv6", "tcp"])
def test_identity_of_other_callers(start_kamailio, server, lis, variant, host, transport, identity):
    with start_kamailio(server.url, {**PATIENT, **variant}, host, transport).phone() as phone:
        phone.send("INVITE")
        [request] = wait_until(lambda: lis.requests, "the HELD request")
        assert identity[bool(variant)].format(phone.port) in request.body


def test_bearer_token(launch, start_kamailio, nsd, lis, tmp_path):
    (tmp_path / "tokens").write_text("a-token-for-kamailio\n")
    server = launch.serve(nsd, "--private-resolver", nsd.address,
                          "--token-file", tmp_path / "tokens")
    kamailio = start_kamailio(
        server.url, {**PATIENT, "LISFIND_HEADER": '"Authorization: Bearer a-token-for-kamailio"'})
    assert locations(*kamailio.call()) == [LOCATION]
    assert "Authorization" not in lis.requests[0].headers


@pytest.mark.parametrize("flags", [[], ["--lost"]])
def test_the_guides_test_call(flags):
    done = subprocess.run(
        [FOLDER / "test-call", "--program", PROGRAM, *flags],
        env=environment(), capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stdout + done.stderr
    assert locations(done.stdout) == ["https://lis.example.net/location/7216"]
