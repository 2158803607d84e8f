"""Two network namespaces, the site and the Internet, that are joined only to each other."""

import ctypes
import fcntl
import os
import struct
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ..processes import BenchError, Server, output_of, pinned, words

ROUND_TRIP_MS = 20
WIRE_QUEUE_PACKETS = 32767  # some kernels refuse a longer queue

# All from the range set aside for benchmarks, which no stock resolver declines to ask.
WHOLE_RANGE = "198.18.0.0/15"
ANSWERING_RANGE = "198.18.0.0/17"  # packets to the rest are dropped without a word
SITE_ADDRESS, GATEWAY_ADDRESS = "198.18.255.1", "198.18.255.2"

CLONE_NEWNET = 0x40000000
TUNSETIFF, IFF_TUN, IFF_NO_PI = 0x400454CA, 0x1, 0x1000

_libc = ctypes.CDLL(None, use_errno=True)


def ip(*lines: str) -> None:
    for line in lines:
        output_of(["/usr/sbin/ip", *line.split()])


@contextmanager
def descriptor(path: str, flags: int = os.O_RDONLY) -> Iterator[int]:
    number = os.open(path, flags)
    try:
        yield number
    finally:
        os.close(number)


@contextmanager
def on_host(namespace: int | None) -> Iterator[None]:
    """Moves this thread, and what it starts meanwhile, into a namespace. None is a new one."""
    with descriptor("/proc/thread-self/ns/net") as outside:
        if (_libc.unshare(CLONE_NEWNET) if namespace is None
                else _libc.setns(namespace, CLONE_NEWNET)) != 0:
            raise BenchError("the model needs root, to make network namespaces: "
                             + os.strerror(ctypes.get_errno()))
        try:
            yield
        finally:
            _libc.setns(outside, CLONE_NEWNET)


def new_host(stack: ExitStack) -> tuple[int, int]:
    """A namespace, and its end of the wire."""
    with on_host(None):
        for devices in ("all", "default"):
            # Queries go by the wire and replies by a veth, which the kernel would find suspect.
            Path(f"/proc/sys/net/ipv4/conf/{devices}/rp_filter").write_text("0")
        Path("/proc/sys/net/ipv4/ip_forward").write_text("0")
        tun = stack.enter_context(descriptor("/dev/net/tun", os.O_RDWR | os.O_NONBLOCK))
        fcntl.ioctl(tun, TUNSETIFF, struct.pack("16sH22x", b"wire", IFF_TUN | IFF_NO_PI))
        ip("link set lo up", f"link set wire txqueuelen {WIRE_QUEUE_PACKETS} up")
        return stack.enter_context(descriptor("/proc/thread-self/ns/net")), tun


@contextmanager
def joined_hosts(wire_program: Path, folder: Path) -> Iterator[tuple[int, int]]:
    """The namespaces of the site and of the Internet."""
    with ExitStack() as stack:
        (site, site_tun), (internet, internet_tun) = new_host(stack), new_host(stack)
        with on_host(site):
            ip(f"link add back type veth peer name back netns /proc/{os.getpid()}/fd/{internet}",
               f"address add {SITE_ADDRESS}/30 dev back", "link set back up",
               f"route add {WHOLE_RANGE} dev wire src {SITE_ADDRESS}")
        with on_host(internet):
            ip(f"address add {GATEWAY_ADDRESS}/30 dev back", "link set back up",
               f"route add local {ANSWERING_RANGE} dev lo")
        command = [wire_program,
                   *words({"from": site_tun, "to": internet_tun, "delay_ms": ROUND_TRIP_MS})]
        with Server(pinned(None, command), 0, folder / "wire.log", lambda _: True,
                    (site_tun, internet_tun)):
            yield site, internet
