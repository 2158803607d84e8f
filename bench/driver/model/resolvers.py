"""The resolvers that lisfind asks in the model.

A stock one runs with the command of Debian's service and with Debian's files in /etc. It sees the
model's root hints and key in /usr/share/dns, and empty folders where it keeps its state.
"""

import shlex
import socket
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from ..processes import BenchError, Server, contained, pinned, words
from ..servers import accepts_tcp, holds_udp
from .zones import HOSTS_SERVER, LIVE, Zones, name_of

OUR_UNBOUND_SETTINGS = Path(__file__).resolve().parents[3] / "deploy/unbound/lisfind.conf"
UPSTREAM_PORT = 5335  # of a resolver behind a forwarder
REFUSED_PAST = 1000
BIND_ROOM = 300

# For the SOA of in-addr.arpa, with the RD and AD bits.
REGISTRY_QUERY = b"\0\1\1\x20\0\1\0\0\0\0\0\0\7in-addr\4arpa\0\0\6\0\1"
AD_BIT, RCODE_BITS = 0x20, 0x0f


def validates_registry(port: int) -> bool:
    """Once true, the resolver has the keys of the root and the registry, as any in use has."""
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.settimeout(0.5)
        try:
            probe.connect(("127.0.0.1", port))
            probe.send(REGISTRY_QUERY)
            return probe.recv(512)[3] & (AD_BIT | RCODE_BITS) == AD_BIT
        except OSError:
            return False


@dataclass(frozen=True)
class Site:
    zones: Zones
    folder: Path
    relay_program: Path

    def config(self, name: str, *lines: str) -> str:
        """Writes a file that the resolver will find beside the root hints."""
        path = self.zones.root_files / name
        path.write_text("\n".join(lines) + "\n")
        path.chmod(0o644)
        return f"/usr/share/dns/{name}"

    def service(self, command: list[object], state: tuple[str, ...] = (), preparation: str = ":",
                port: int = 53, answers: Callable[[int], bool] = validates_registry) -> Server:
        steps = [f"mount --bind {shlex.quote(str(self.zones.root_files))} /usr/share/dns",
                 *(f"mount -t tmpfs state {folder}" for folder in ("/run", *state)), preparation]
        return Server(pinned(None, contained(command, "; ".join(steps))), port,
                      self.folder / f"{Path(str(command[0])).name}.log", answers)


def unbound(site: Site, *more: str, port: int = 53) -> Server:
    config = site.config("unbound.conf", 'include-toplevel: "/etc/unbound/unbound.conf"', *more,
                         "server:", 'root-hints: "/usr/share/dns/root.hints"', f"port: {port}")
    return site.service(["/usr/sbin/unbound", "-d", "-p", "-c", config], ("/var/lib/unbound",),
                        "install -o unbound /usr/share/dns/root.key /var/lib/unbound", port)


def our_unbound(site: Site, port: int = 53) -> Server:
    return unbound(site, OUR_UNBOUND_SETTINGS.read_text(), port=port)


def bind(site: Site, settings: str = 'include "/etc/bind/named.conf";') -> Server:
    *_, flags, protocol, algorithm, key = (site.zones.root_files / "root.key").read_text().split()
    config = site.config(
        "named.conf", settings,
        f'trust-anchors {{ . initial-key {flags} {protocol} {algorithm} "{key}"; }};')
    return site.service(["/usr/sbin/named", "-g", "-u", "bind", "-c", config],
                        ("/var/cache/bind",))


def small_bind(site: Site) -> Server:
    """As little room as a stock one has left when other clients keep it busy."""
    return bind(site, f'options {{ directory "/var/cache/bind"; recursive-clients {BIND_ROOM}; }};'
                      'zone "." { type hint; file "/usr/share/dns/root.hints"; };')


def knot(site: Site) -> Server:
    preconfig = next(Path("/usr/lib").glob("*/knot-resolver/distro-preconfig.lua"), None)
    if preconfig is None:
        raise BenchError("Debian's knot-resolver is not installed")
    return site.service(
        ["/usr/sbin/kresd", "-c", preconfig, "-c", "/etc/knot-resolver/kresd.conf", "-n"],
        ("/var/lib/knot-resolver", "/var/cache/knot-resolver"),
        "mkdir -p /run/knot-resolver/control; cd /var/lib/knot-resolver; export SYSTEMD_INSTANCE=1")


def powerdns(site: Site) -> Server:
    return site.service(["/usr/sbin/pdns_recursor", "--daemon=no", "--write-pid=no",
                         "--disable-syslog"], preparation="mkdir /run/pdns-recursor")


def dnsmasq(site: Site) -> Server:
    """It only forwards. Debian's file for it is all comments."""
    return site.service(["/usr/sbin/dnsmasq", "--keep-in-foreground", "--log-facility=-",
                         "--conf-file=/dev/null", "--local-service", "--no-resolv",
                         f"--server=127.0.0.1#{UPSTREAM_PORT}"], answers=accepts_tcp)


def refusing(site: Site) -> Server:
    command = [site.relay_program,
               *words({"port": 53, "upstream": UPSTREAM_PORT, "refuse_past": REFUSED_PAST})]
    return Server(pinned(None, command), 53, site.folder / "relay.log", holds_udp)


def nsd(site: Site) -> Server:
    return site.zones.nsd("site", ["127.0.0.1"], [*map(name_of, LIVE)])


def upstream(site: Site) -> Server:
    return our_unbound(site, UPSTREAM_PORT)


@dataclass(frozen=True)
class Resolver:
    title: str
    servers: tuple[Callable[[Site], Server], ...]  # in the order to start them
    address: str = "127.0.0.1"


RESOLVERS = {
    "unbound": Resolver("Stock Unbound", (unbound,)),
    "bind": Resolver("Stock BIND", (bind,)),
    "small-bind": Resolver(f"BIND with room for {BIND_ROOM} queries", (small_bind,)),
    "knot": Resolver("Stock Knot Resolver", (knot,)),
    "powerdns": Resolver("Stock PowerDNS Recursor", (powerdns,)),
    "dnsmasq": Resolver("Stock dnsmasq", (upstream, dnsmasq)),
    "ours": Resolver("Unbound with our settings", (our_unbound,)),
    "refusing": Resolver(f"REFUSED past {REFUSED_PAST:,} queries a second", (upstream, refusing)),
    "nsd": Resolver("NSD on the same host", (nsd,)),
    "far-nsd": Resolver("NSD across the wire", (), HOSTS_SERVER),
}
