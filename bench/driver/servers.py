"""How each server is configured, started and asked. None of them can reach beyond loopback."""

import http.client
import ipaddress
import itertools
import re
import socket
from contextlib import closing
from pathlib import Path

from .processes import PATIENCE_SECONDS, BenchError, Server, pinned

# Below the kernel's ephemeral range, so that no outgoing connection takes one.
PORTS = range(7300, 8000)
VERSION_QUERY = b"\0\1\0\0\0\1\0\0\0\0\0\0\7version\6server\0\0\x10\0\3"

# Room for every name, and no validator: the fastest way that Unbound answers from its cache.
# Without name minimisation it also fills that cache in less than half the time.
TUNED_UNBOUND = ("msg-cache-size: 1g", "rrset-cache-size: 1g", "so-rcvbuf: 4m",
                 'module-config: "iterator"', "qname-minimisation: no")

_ports = itertools.cycle(PORTS)


def is_taken(port: int, kind: socket.SocketKind) -> bool:
    with socket.socket(type=kind) as probe:
        try:
            probe.bind(("127.0.0.1", port))
        except OSError:
            return True
    return False


def free_port() -> int:
    for port in itertools.islice(_ports, len(PORTS)):
        if not is_taken(port, socket.SOCK_STREAM) and not is_taken(port, socket.SOCK_DGRAM):
            return port
    raise BenchError("no free port")


def accepts_tcp(port: int) -> bool:
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def holds_udp(port: int) -> bool:
    sockets = Path("/proc/thread-self/net/udp").read_text().splitlines()
    return any(line.split()[1].endswith(f":{port:04X}") for line in sockets)


def answers_dns(port: int, host: str = "127.0.0.1") -> bool:
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.settimeout(0.02)
        try:
            probe.sendto(VERSION_QUERY, (host, port))
            return bool(probe.recv(512))
        except OSError:
            return False


def connection_to(server: Server) -> http.client.HTTPConnection:
    return http.client.HTTPConnection("127.0.0.1", server.port, timeout=PATIENCE_SECONDS)


def get(server: Server, target: str) -> str:
    with closing(connection_to(server)) as connection:
        connection.request("GET", target)
        return connection.getresponse().read().decode()


def counters(server: Server, *names: str) -> list[int]:
    text = get(server, "/metrics")
    found = [re.search(rf"^lisfind_{re.escape(name)} (\d+)", text, re.MULTILINE) for name in names]
    if not all(found):
        raise BenchError(f"/metrics lacks one of {', '.join(names)}")
    return [int(match[1]) for match in found if match]


def dns_server(program: str, core: int, folder: Path, port: int, config: list[str]) -> Server:
    path = folder / f"{program}-{port}.conf"
    common = ["server:", 'username: ""', 'chroot: ""', 'pidfile: ""']
    path.write_text("\n".join(common + config) + "\n")
    return Server(pinned(core, [f"/usr/sbin/{program}", "-d", "-c", path]), port,
                  path.with_suffix(".log"), answers_dns)


def nsd(core: int, folder: Path) -> Server:
    """Serves the folder's zone files, each named after its zone, or root.zone."""
    port = free_port()
    config = [f"ip-address: 127.0.0.1@{port}", f'zonesdir: "{folder}"', f'xfrdir: "{folder}"',
              'database: ""', 'xfrdfile: ""', 'zonelistfile: "zone.list"', "server-count: 1",
              "rrl-ratelimit: 0", "receive-buffer-size: 4194304",
              "remote-control:", "control-enable: no"]
    for zone in folder.glob("*.zone"):
        origin = "." if zone.stem == "root" else zone.stem
        config += ["zone:", f'name: "{origin}"', f'zonefile: "{zone.name}"']
    return dns_server("nsd", core, folder, port, config)


def unbound(core: int, folder: Path, upstream: Server, settings: tuple[str, ...]) -> Server:
    """With no settings it is stock, but for sending every query to `upstream`."""
    port = free_port()
    config = [f"interface: 127.0.0.1@{port}", f'directory: "{folder}"', "use-syslog: no",
              "do-ip6: no", "do-not-query-localhost: no", "outgoing-interface: 127.0.0.1",
              f"outgoing-port-avoid: {PORTS.start}-{PORTS.stop}",
              'local-zone: "8.b.d.0.1.0.0.2.ip6.arpa." nodefault', *settings]
    everywhere, loopback = ipaddress.IPv4Network("0.0.0.0/0"), ipaddress.IPv4Network("127.0.0.0/8")
    config += [f"do-not-query-address: {rest}" for rest in everywhere.address_exclude(loopback)]
    for origin in [".", *(zone.stem for zone in folder.glob("*.zone"))]:
        config += ["stub-zone:", f'name: "{origin}"', f"stub-addr: 127.0.0.1@{upstream.port}"]
    return dns_server("unbound", core, folder, port, config)
