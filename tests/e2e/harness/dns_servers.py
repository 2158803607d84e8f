"""Real NSD and Unbound on loopback, and the text of their zones."""

import ipaddress
import socket
from pathlib import Path

import dns.exception
import dns.message
import dns.query

from .processes import PORTS, Daemon, free_port, wait_until

CONFORMANCE = Path(__file__).resolve().parents[2] / "conformance"


def conformance_zones():
    return {path.stem: path.read_text() for path in CONFORMANCE.glob("*.zone")}


def reverse_name(prefix):
    """'2.0.192.in-addr.arpa.' for '192.0.2.0/24'. A bare address gives its full name."""
    network = ipaddress.ip_network(prefix)
    bits_per_label = 8 if network.version == 4 else 4
    labels = network.network_address.reverse_pointer.split(".")
    return ".".join(labels[(network.max_prefixlen - network.prefixlen) // bits_per_label:]) + "."


def naptr(owner, uri, ttl="", order=100, service="LIS:HELD"):
    """One terminal record. The owner is a prefix, an address or a domain name."""
    try:
        owner = reverse_name(owner)
    except ValueError:
        pass
    return f'{owner} {ttl} NAPTR {order} 10 "u" "{service}" "!.*!{uri}!" .'


def zone(*records, ttl=3600, negative_ttl=900):
    """A zone file for any origin: an SOA, an NS, and the given lines."""
    return "\n".join([
        f"$TTL {ttl}",
        f"@ {negative_ttl} SOA ns.example.net. hostmaster.example.net. 1 3600 600 86400 "
        f"{negative_ttl}",
        "@ NS ns.example.net.",
        *records, ""])


class DnsDaemon(Daemon):
    def __init__(self, program, directory):
        self.directory = Path(directory)
        self.config_path = self.directory / f"{program}.conf"
        self.port = free_port()
        self.address = f"127.0.0.1:{self.port}"
        super().__init__([f"/usr/sbin/{program}", "-d", "-c", self.config_path],
                         self.directory / f"{program}.log")

    def ask(self, name, kind="NAPTR", rdclass="IN", timeout=5, **options):
        query = dns.message.make_query(name, kind, rdclass, **options)
        return dns.query.udp(query, "127.0.0.1", port=self.port, timeout=timeout)

    def ready(self):
        try:
            return self.ask("version.server.", "TXT", "CH", timeout=0.05) is not None
        except (dns.exception.Timeout, OSError):
            return False

    def port_is_free(self):
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
            try:
                probe.bind(("127.0.0.1", self.port))
            except OSError:
                return False
        return True

    def kill(self):
        if self.running:
            super().kill()
            wait_until(self.port_is_free, "its children to end")

    def stop(self, timeout=None):
        self.kill()  # they hold nothing worth a slow, orderly exit


class Nsd(DnsDaemon):
    """Serves `zones`, a map from origin to the zone's text or its Path."""

    def __init__(self, directory, zones):
        super().__init__("nsd", directory)
        self.write(zones)

    def write(self, zones):
        self.origins = list(zones)
        config = f"""
server:
    ip-address: 127.0.0.1@{self.port}
    username: ""
    chroot: ""
    database: ""
    pidfile: ""
    zonesdir: "{self.directory}"
    zonelistfile: "zone.list"
    xfrdfile: ""
    xfrdir: "{self.directory}"
    server-count: 1
    rrl-ratelimit: 0
    rrl-whitelist-ratelimit: 0
    rrl-size: 1
    receive-buffer-size: 8388608
remote-control:
    control-enable: no
"""
        for number, (origin, text) in enumerate(zones.items()):
            path = self.directory / f"{number}.zone"
            path.write_text(text.read_text() if isinstance(text, Path) else text)
            config += f'zone:\n    name: "{origin}"\n    zonefile: "{path}"\n'
        self.config_path.write_text(config)

    def start(self):
        super().start()
        for origin in self.origins:
            if not self.ask(origin, "SOA").answer:
                self.kill()
                raise AssertionError(f"NSD did not load {origin}:\n{self.log}")
        return self

    def replace(self, zones):
        """Restarts on the same port with other zones."""
        self.stop()
        self.write(zones)
        self.start()


class Unbound(DnsDaemon):
    """Resolves every name at `upstream`, an Nsd or a DnsProxy, and can reach only loopback.

    `trust_anchors` are DS or DNSKEY records as text, and turn validation on. `settings` are more
    lines for the server clause.
    """

    def __init__(self, directory, upstream, trust_anchors=(), settings=()):
        super().__init__("unbound", directory)
        outside = ipaddress.ip_network("0.0.0.0/0").address_exclude(
            ipaddress.ip_network("127.0.0.0/8"))
        own_zones = ["2.0.192.in-addr.arpa", "100.51.198.in-addr.arpa", "113.0.203.in-addr.arpa",
                     "8.b.d.0.1.0.0.2.ip6.arpa", "test"]
        lines = [
            "server:",
            f"interface: 127.0.0.1@{self.port}",
            "outgoing-interface: 127.0.0.1",
            "do-ip6: no",
            "do-not-query-localhost: no",
            *(f"do-not-query-address: {network}" for network in outside),
            f"outgoing-port-avoid: 1024-{PORTS.stop}",
            'username: ""', 'chroot: ""', 'pidfile: ""', f'directory: "{self.directory}"',
            "use-syslog: no", "so-reuseport: no", "qname-minimisation: no",
            "unblock-lan-zones: yes",
            *(f'local-zone: "{name}." nodefault' for name in own_zones),
            f'module-config: "{"validator iterator" if trust_anchors else "iterator"}"',
            *(f'trust-anchor: "{" ".join(anchor.split())}"' for anchor in trust_anchors),
            *settings,
        ]
        for origin in {".", *upstream.origins}:
            lines += ["stub-zone:", f'name: "{origin}"', f"stub-addr: 127.0.0.1@{upstream.port}"]
        self.config_path.write_text("\n".join(lines) + "\n")
