"""The model's zones, and the NSDs that serve them.

A signed root delegates to a signed registry, which delegates unsigned /16 zones to operators. Each
/16 zone has a record for itself and for every /24. All addresses are in the reserved 240.0.0.0/8.
"""

import random
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from ..processes import Server, contained, output_of, pinned
from ..servers import answers_dns

Network = tuple[int, int]  # a /24, by its second and third octets

# The /16 zones, by their second octet. The silent ones lie among the live ones.
SILENT = range(20, 88, 9)
LIVE = [octet for octet in range(16, 88) if octet not in SILENT]
RATE_LIMITED = 100

ROOT_SERVER, REGISTRY_SERVER, HOSTS_SERVER = "198.18.0.1", "198.18.0.2", "198.18.0.3"
TTL = 3600


def networks_of(octets: Iterable[int]) -> list[Network]:
    return [(second, third) for second in octets for third in range(256)]


def scattered_networks(count: int) -> list[Network]:
    """/24s in the live zones, each to be delegated to a silent operator of its own."""
    return random.Random(1).sample(networks_of(LIVE), count)


def uri_of(*octets: int) -> str:
    return f"https://lis-{'-'.join(map(str, octets))}.example.net/held"


def name_of(*octets: int) -> str:
    return ".".join(map(str, reversed(octets))) + ".240.in-addr.arpa."


def servers_of(octet: int) -> list[str]:
    if octet == RATE_LIMITED:
        return [f"198.18.1.{octet}"]
    return [f"198.{19 if octet in SILENT else 18}.{third}.{octet}" for third in (1, 2)]


def host_name(address: str) -> str:
    return f"ns-{address.replace('.', '-')}.example.net."


def delegation(origin: str, servers: Iterable[str]) -> list[str]:
    return [f"{origin} NS {host_name(server)}" for server in servers]


def host_records(servers: Iterable[str]) -> list[str]:
    return [f"{host_name(server)} A {server}" for server in servers]


def lis_record(*octets: int) -> str:
    return f'{name_of(*octets)} NAPTR 100 10 "u" "LIS:HELD" "!.*!{uri_of(*octets)}!" .'


@dataclass(frozen=True)
class Zones:
    folder: Path

    @property
    def root_files(self) -> Path:
        """Stands in for /usr/share/dns: root.hints, root.key and root.ds."""
        return self.folder / "root"

    def path(self, origin: str) -> Path:
        return self.folder / f"{origin}zone"

    def write(self, silent_networks: list[Network]) -> None:
        self.root_files.mkdir(parents=True)
        self.root_files.chmod(0o755)
        lame = {network: f"198.19.{16 + number // 250}.{1 + number % 250}"
                for number, network in enumerate(silent_networks)}
        for octet in (*LIVE, RATE_LIMITED):
            records = [lis_record(octet)]
            for network in networks_of([octet]):
                records += (delegation(name_of(*network), [lame[network]]) if network in lame
                            else [lis_record(*network)])
            self._write_zone(name_of(octet), servers_of(octet), records)

        operators = {name_of(octet): servers_of(octet) for octet in (*LIVE, *SILENT, RATE_LIMITED)}
        top = [ROOT_SERVER, REGISTRY_SERVER, HOSTS_SERVER]
        self._write_zone("example.net.", [HOSTS_SERVER],
                         host_records([*top, *sum(operators.values(), []), *lame.values()]))
        self._write_zone("in-addr.arpa.", [REGISTRY_SERVER],
                         [line for zone in operators.items() for line in delegation(*zone)])
        self._write_zone(".", [ROOT_SERVER], [
            *delegation("in-addr.arpa.", [REGISTRY_SERVER]), self._sign("in-addr.arpa.")["ds"],
            *delegation("example.net.", [HOSTS_SERVER]), *host_records(top)])
        hints = [f". {TTL} NS {host_name(ROOT_SERVER)}",
                 f"{host_name(ROOT_SERVER)} {TTL} A {ROOT_SERVER}"]
        for kind, text in {**self._sign("."), "hints": "\n".join(hints)}.items():
            (self.root_files / f"root.{kind}").write_text(text + "\n")
            (self.root_files / f"root.{kind}").chmod(0o644)

    def _write_zone(self, origin: str, servers: list[str], records: list[str]) -> None:
        soa = f"{origin} SOA {host_name(servers[0])} hostmaster.example.net. 1 3600 600 86400 {TTL}"
        self.path(origin).write_text(
            "\n".join([f"$TTL {TTL}", soa, *delegation(origin, servers), *records, ""]))

    def _sign(self, origin: str) -> dict[str, str]:
        """Signs a zone in place. Returns its DNSKEY and DS records."""
        key = output_of(["ldns-keygen", "-a", "ECDSAP256SHA256", "-k", origin],
                        cwd=self.folder).strip()
        self.path(origin).write_text(output_of(
            ["ldns-signzone", "-o", origin, "-f", "-", self.path(origin), key], cwd=self.folder))
        return {kind: " ".join((self.folder / f"{key}.{kind}").read_text().split(";")[0].split())
                for kind in ("key", "ds")}

    def nsd(self, name: str, addresses: list[str], origins: list[str],
            rate_limited: bool = False) -> Server:
        config = ["server:", 'username: ""', 'chroot: ""', 'pidfile: ""', 'database: ""',
                  'xfrdfile: ""', f'xfrdir: "{self.folder}"', f'zonesdir: "{self.folder}"',
                  f'zonelistfile: "{name}.list"', "ip-freebind: yes",
                  *(f"ip-address: {address}" for address in addresses)]
        if not rate_limited:
            config += ["rrl-ratelimit: 0", "receive-buffer-size: 4194304"]
        config += ["remote-control:", "control-enable: no"]
        for origin in origins:
            config += ["zone:", f'name: "{origin}"', f'zonefile: "{self.path(origin)}"']
        path = self.folder / f"nsd-{name}.conf"
        path.write_text("\n".join(config) + "\n")
        return Server(pinned(None, contained(["/usr/sbin/nsd", "-d", "-c", path])), 53,
                      path.with_suffix(".log"), partial(answers_dns, host=addresses[0]))

    def name_servers(self) -> list[Server]:
        """One NSD for each level, since one that also held a child zone would not refer to it."""
        operators = [server for octet in LIVE for server in servers_of(octet)]
        return [
            self.nsd("root", [ROOT_SERVER], ["."]),
            self.nsd("registry", [REGISTRY_SERVER], ["in-addr.arpa."]),
            self.nsd("operators", [HOSTS_SERVER, *operators],
                     ["example.net.", *map(name_of, LIVE)]),
            self.nsd("limited", servers_of(RATE_LIMITED), [name_of(RATE_LIMITED)],
                     rate_limited=True)]
