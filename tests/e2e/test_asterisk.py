"""The shipped dialplan and AGI script on Debian 11's Asterisk, with SIPp at both ends of the call.

Asterisk looks up host names of its own accord, so this whole file runs in a network namespace.
"""

import contextlib
import re
import runpy
import shutil
import subprocess
import threading

import pytest

import telephony
from harness import ROOT, free_port, held_location, wait_until
from harness.namespaces import Host
from harness.sip import CALLER, Phone, Switch, locations
from telephony import LOCATION, flow_of, held_request_of

pytestmark = pytest.mark.namespaces

FOLDER = ROOT / "deploy" / "asterisk"
DEBIAN_ROOT = ROOT / "tests" / "debian-root"
SYSTEM = ROOT / "build-asterisk"
PACKAGES = ["asterisk", "asterisk-modules", "python3-minimal", "libpython3-stdlib"]
MODULES = """
    res_pjproject res_sorcery_config res_sorcery_memory res_sorcery_astdb res_pjsip
    res_pjsip_session res_pjsip_pubsub res_pjsip_sdp_rtp res_pjsip_header_funcs
    res_pjsip_endpoint_identifier_ip res_rtp_asterisk res_timing_timerfd res_speech res_agi
    chan_pjsip bridge_simple codec_ulaw pbx_config app_dial app_stack app_exec app_verbose
    func_strings func_channel
""".split()

lis, module_lis, nsd, psap, relay, server = telephony.FIXTURES

# Follows the shipped file, whose last context is the one that takes the calls.
MORE_DIALPLAN = """
exten => h,1,Log(NOTICE,${CHANNEL(pjsip,call-id)} left ${LIS_URI}|${PSAP_URI}|${PSAP_IS_DEFAULT})
[general]
clearglobalvars=yes
[globals]
#tryinclude globals.conf
"""
PJSIP = """
[udp]
type=transport
bind=0.0.0.0:{port}
[tcp]
type=transport
protocol=tcp
bind=127.0.0.1:{port}
[udp6]
type=transport
bind=[::1]:{port}
[phone]
type=endpoint
context=emergency
allow=!all,ulaw
direct_media=no
[phone]
type=identify
endpoint=phone
match=127.0.0.0/8,::1
[emergency-trunk]
type=endpoint
aors=emergency-trunk
transport=udp
allow=!all,ulaw
direct_media=no
[emergency-trunk]
type=aor
contact=sip:127.0.0.1:{psap}
"""


class Asterisk(Switch):
    def __init__(self, directory, psap, modules=MODULES):
        port = free_port()
        self.target = f"sip:112@127.0.0.1:{port}"
        places = "etc varlib db key agi spool run log".split()
        files = {
            "asterisk.conf": "[directories]\nastdatadir => /usr/share/asterisk\n"
                             + "".join(f"ast{place}dir => {directory}\n" for place in places),
            "modules.conf": "[modules]\n" + "".join(f"load => {name}.so\n" for name in modules),
            "logger.conf": "[logfiles]\nswitch.log => notice,warning,error\n",
            "pjsip.conf": PJSIP.format(port=port, psap=psap.port),
            "extensions.conf": (FOLDER / "extensions.conf").read_text() + MORE_DIALPLAN,
            "stasis.conf": "",
            "tokens": f"# For lisfind\n{telephony.TOKEN}\n",
        }
        for name, text in files.items():
            (directory / name).write_text(text)
        shutil.copy(FOLDER / "lisfind.agi", directory)
        self.program = [DEBIAN_ROOT, "run", SYSTEM, "asterisk", "-C", directory / "asterisk.conf"]
        super().__init__([*self.program, "-f", "-n"], directory, psap, port)

    def ready(self):
        return (self.directory / "asterisk.ctl").exists() and "fully booted" in self.tell(
            "core waitfullybooted")

    def tell(self, command):
        done = subprocess.run([*self.program, "-rx", command], capture_output=True, text=True)
        return done.stdout

    def configure(self, **settings):
        """Gives it these global variables and no others. Starting it again would be slower."""
        lines = "".join(f"{name}={value}\n" for name, value in settings.items())
        (self.directory / "globals.conf").write_text(lines)
        assert "reloaded" in self.tell("dialplan reload")
        return self

    def variables_of_last_call(self):
        pattern = rf"call-{self.source_port}-1 left (\S*)\|(\S*)\|(\S*)"
        return self.wait_for(lambda: re.search(pattern, self.log), "the call to end").groups()

    def psap_of_last_call(self):
        _, uri, is_default = self.variables_of_last_call()
        return (uri, is_default) if uri else None


@pytest.fixture(scope="module", autouse=True)
def only_loopback():
    subprocess.run([DEBIAN_ROOT, "unpack", SYSTEM, "bullseye", *PACKAGES], check=True)
    with contextlib.closing(Host()) as host, host.inside():
        yield


@pytest.fixture(scope="module")
def asterisk(module_launch, psap):
    return module_launch.start(Asterisk(module_launch.directory("asterisk"), psap))


class TestAsterisk(telephony.LocatesCalls, telephony.WritesItsOwnRequest):
    burst = 2
    text = str

    @pytest.fixture
    def switch_for(self, asterisk):
        return lambda server, **settings: asterisk.configure(
            LISFIND_URL=server.url, LISFIND_WAIT_MS=20000, LISFIND_DEADLINE_MS=10000,
            LISFIND_TOKEN_FILE=asterisk.directory / "tokens", **settings)

    @pytest.fixture
    def hasty_switch(self, asterisk):
        return lambda url, wait_ms: asterisk.configure(
            LISFIND_URL=url, LISFIND_WAIT_MS=wait_ms, LISFIND_DEADLINE_MS=wait_ms)

    def test_lis_uri_is_set(self, switch, lis):
        switch.call()
        assert switch.variables_of_last_call()[0] == lis.uri

    def test_location_in_the_body_is_replaced_as_the_body_does_not_go_on(self, switch, lis):
        assert locations(*switch.call(header="Geolocation: <cid:a@example.com>")) == [LOCATION]

    def test_psap_uri_cannot_add_a_destination_to_dial(self, switch, lis):
        lis.reply(telephony.with_routing("sip:112@example.com&amp;PJSIP/other"))
        switch.call()
        assert switch.psap_of_last_call() is None

    @pytest.mark.parametrize("host, transport, settings, own", [
        ("::1", "UDP", {}, "::1"), (CALLER, "TCP", {}, "127.0.0.1"),
        (CALLER, "UDP", {"LISFIND_PUBLIC_ADDRESS": "192.0.2.1"}, "192.0.2.1")])
    def test_flow_of_other_callers(self, switch_for, server, lis, host, transport, settings, own):
        """Each call is cancelled while the LIS thinks, and so must not reach the PSAP."""
        cancelled = threading.Event()
        lis.reply(lambda request: cancelled.wait(30) and held_location())
        switch = switch_for(server, **settings)
        earlier = switch.psap.invites()
        with Phone(switch.port, host, transport) as phone:
            phone.send("INVITE", switch.target)
            assert flow_of(held_request_of(lis)) == (
                transport.lower(), host, phone.port, own, switch.port)
            phone.send("CANCEL", switch.target)
            wait_until(lambda: b" 487 " in phone.recv(65535), "the call to end")
        cancelled.set()
        switch.wait_for(lambda: "\n0 active calls" in switch.tell("core show channels"), "no calls")
        assert switch.psap.invites() == earlier

    @pytest.mark.parametrize("settings", [
        {"LISFIND_WAIT_MS": "soon"}, {"LISFIND_TOKEN_FILE": "/no/such/file"}])
    def test_call_goes_on_when_a_setting_is_wrong(self, asterisk, server, settings):
        assert not locations(*asterisk.configure(LISFIND_URL=server.url, **settings).call())
        asterisk.wait_for_log(*settings.values())


def test_no_redirect_from_https_to_http():
    script = runpy.run_path(FOLDER / "lisfind.agi")
    reply = script["Reply"](307, {"Location": "http://lis.example.net/"}, b"")
    assert script["redirect_target"]("http://lis.example.net/a", reply, "").endswith(".net/")
    with pytest.raises(ValueError, match="from https to http"):
        script["redirect_target"]("https://lis.example.net/a", reply, "")


def test_call_goes_on_without_res_agi(launch, psap):
    modules = [name for name in MODULES if name != "res_agi"]
    assert not locations(*launch.start(Asterisk(launch.directory("bare"), psap, modules)).call())
