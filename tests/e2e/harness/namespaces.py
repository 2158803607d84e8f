"""Hosts that are network namespaces. They are joined only to each other, and have no name, so
nothing is left of them when the test's process ends."""

import contextlib
import ctypes
import fcntl
import os
import select
import struct
import subprocess
import threading
from pathlib import Path

from .processes import wait_until

CLONE_NEWNET = 0x40000000
TUNSETIFF, IFF_TAP, IFF_NO_PI = 0x400454CA, 0x2, 0x1000

_libc = ctypes.CDLL(None, use_errno=True)


def _check(status):
    if status != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


def _current_namespace():
    return os.open("/proc/thread-self/ns/net", os.O_RDONLY)


@contextlib.contextmanager
def _coming_back():
    outside = _current_namespace()
    try:
        yield
    finally:
        _check(_libc.setns(outside, CLONE_NEWNET))
        os.close(outside)


class Host:
    def __init__(self, forwards=False):
        with _coming_back():
            _check(_libc.unshare(CLONE_NEWNET))
            self._namespace = _current_namespace()
            settings = {"ipv6/conf/default/accept_dad": 0, "ipv6/conf/default/accept_ra": 0,
                        "ipv4/conf/default/rp_filter": 0, "ipv4/conf/all/rp_filter": 0,
                        "ipv4/icmp_ratemask": 0, "ipv4/ip_forward": int(forwards),
                        "ipv6/conf/all/forwarding": int(forwards)}
            for name, value in settings.items():
                Path("/proc/sys/net", name).write_text(str(value))
        self.path = f"/proc/{os.getpid()}/fd/{self._namespace}"
        self.ip("link set lo up")

    @contextlib.contextmanager
    def inside(self):
        """The sockets, threads and processes that this thread makes meanwhile are on this host."""
        with _coming_back():
            _check(_libc.setns(self._namespace, CLONE_NEWNET))
            yield

    def run(self, *command, input=""):
        with self.inside():
            done = subprocess.run(command, input=input, capture_output=True, text=True, timeout=60)
        assert done.returncode == 0, f"{command}: {done.stderr}"
        return done.stdout

    def ip(self, *lines):
        return self.run("/usr/sbin/ip", "-batch", "-", input="\n".join(lines) + "\n")

    def nft(self, rules):
        return self.run("/usr/sbin/nft", "-f", "-", input=rules + "\n")

    def bring_up(self, interface, *addresses):
        self.ip(f"link set dev {interface} up",
                *(f"address add {address} dev {interface}" for address in addresses))

    def wait_for_carrier(self, interface):
        def ready():
            state = self.ip(f"address show dev {interface}")
            return "fe80::" in state and "tentative" not in state
        wait_until(ready, f"{interface} to have a carrier")

    def close(self):
        os.close(self._namespace)


def cable(one, other):
    """Each end is (host, interface, address, ...)."""
    one[0].ip(f"link add name {one[1]} type veth peer name {other[1]} netns {other[0].path}")
    _bring_up_both(one, other)


def _bring_up_both(*ends):
    for host, *interface in ends:
        host.bring_up(*interface)
    for host, name, *_ in ends:
        host.wait_for_carrier(name)


class Tunnel:
    """A tap device on each of two hosts, and a thread that carries their frames, as a VPN does."""

    def __init__(self, one, other):
        self._ends = (one, other)
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._carry, daemon=True)
        self._taps = []

    def start(self):
        for host, name, *_ in self._ends:
            with host.inside():
                self._taps.append(os.open("/dev/net/tun", os.O_RDWR))
            request = struct.pack("16sH22x", name.encode(), IFF_TAP | IFF_NO_PI)
            fcntl.ioctl(self._taps[-1], TUNSETIFF, request)
        _bring_up_both(*self._ends)
        self._thread.start()

    def _carry(self):
        while not self._stopping.is_set():
            for tap in select.select(self._taps, [], [], 0.05)[0]:
                os.write(self._taps[1 - self._taps.index(tap)], os.read(tap, 65536))

    def close(self):
        self._stopping.set()
        self._thread.join()
        for tap in self._taps:
            os.close(tap)
