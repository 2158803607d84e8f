"""SIP peers for a proxy or a PBX under test: SIPp at both ends of a call, and a bare phone."""

import re
import socket
import subprocess
import time

from .processes import Daemon, free_port
from .program import ROOT

CALLER = "127.0.2.75"


def sipp_command(scenario, host, port):
    """With no -mp, SIPp searches for its two media ports by itself."""
    return ["sipp", "-sf", ROOT / "deploy/kamailio/trial" / scenario, "-nostdin", "-i", host,
            "-p", port, "-ci", "127.0.0.1", "-cp", free_port()]


def locations(invite):
    return re.findall(r"(?m)^Geolocation: <(.*)>\r?$", invite)


class Psap(Daemon):
    """The emergency service, which answers every call."""

    def __init__(self, directory):
        self.port = free_port()
        self.invites_path = directory / "invites"
        super().__init__([*sipp_command("psap.xml", "127.0.0.1", self.port),
                          "-trace_logs", "-log_file", self.invites_path], directory / "sipp.log")

    def ready(self):
        return self.invites_path.exists()

    def invites(self, holding=""):
        logged = re.split(r"(?m)^(?=INVITE )", self.invites_path.read_text())[1:]
        return [invite for invite in logged if holding in invite]

    def close(self):
        self.kill()


class Switch(Daemon):
    """A proxy or a PBX that listens on `port`, and sends emergency calls on to `psap`."""

    target = "urn:service:sos"

    def __init__(self, command, directory, psap, port, **options):
        self.directory = directory
        self.psap = psap
        self.port = port
        super().__init__(command, directory / "switch.log", **options)

    def close(self):
        self.kill()

    def call(self, source=CALLER, target=None, header="Priority: emergency", calls=1):
        """Places calls that must be answered and hung up. Returns the INVITEs as delivered."""
        self.source_port = free_port()
        earlier = len(self.psap.invites())
        done = subprocess.run(
            [str(word) for word in (
                *sipp_command("caller.xml", source, self.source_port), "-m", calls, "-r", 1000,
                "-key", "target", target or self.target, "-key", "header", header,
                "-cid_str", f"call-{self.source_port}-%u", "-timeout", "30s", "-timeout_error",
                f"127.0.0.1:{self.port}")],
            capture_output=True, text=True, cwd=self.directory)
        assert done.returncode == 0, done.stderr + self.log
        # A bare Phone's call may still be on its way from an earlier test.
        invites = [each for each in self.psap.invites()[earlier:] if "Call-ID: phone-" not in each]
        assert len(invites) == calls
        return invites


class Phone(socket.socket):
    """For the messages that are not a whole call."""

    def __init__(self, proxy_port, host=CALLER, transport="UDP"):
        super().__init__(socket.AF_INET6 if ":" in host else socket.AF_INET,
                         socket.SOCK_DGRAM if transport == "UDP" else socket.SOCK_STREAM)
        self.settimeout(30)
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
            f"CSeq: 1 {method}\r\nContact: <sip:alice@{self.via.split()[1]}>\r\n"
            "Max-Forwards: 70\r\nContent-Length: 0\r\n\r\n").encode())

    def receive(self, timeout=30):
        """The status of the next reply."""
        self.settimeout(timeout)
        try:
            return int(self.recv(65535).split()[1])
        except (TimeoutError, ConnectionRefusedError):
            return None
