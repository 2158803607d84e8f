"""AS data and prefix tables: what they cost to load, to keep and to answer from."""

import json
import random
import signal
import socket
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from .figures import Figures
from .load import Load
from .processes import PATIENCE_SECONDS, BenchError, Server
from .rig import BATCH, CACHED, Rig
from .servers import counters, get
from .throughput import compare, serve

# As world/world.h has them.
FIRST_ASN, AS_COUNT, WORLD_OCTETS = 64512, 750, (240, 245)

# The shape of the Internet's routing table.
IPV4_RANGES, IPV6_RANGES, OTHER_ASES = 400_000, 100_000, 75_000
PREFIXES = 1_000_000
RELOADS = 3


def uri_of(number: int) -> str:
    return f"https://lis-{number % AS_COUNT:03}.example.net/held"


def ipv4(network: int, last_octet: int = 0) -> str:
    """An address in the /24 with this number."""
    return socket.inet_ntoa((network << 8 | last_octet).to_bytes(4))


def ipv6(network: int) -> str:
    """The first three groups of the /48 with this number."""
    return f"{0x2400 + (network >> 20):x}:{network >> 4 & 0xffff:x}:{network & 0xf:x}"


def routing_table() -> Iterator[str]:
    """Ranges of uneven size, and one for each /24 that the load asks about."""
    dice = random.Random(1)

    def other_as() -> str:
        number = 1 + dice.randrange(OTHER_ASES)
        return f'{number},"Another Network {number}, Inc."'

    starts = sorted(dice.sample(range(11 << 16, 224 << 16), IPV4_RANGES + 1))
    for first, following in zip(starts, starts[1:]):
        yield f"{ipv4(first)},{ipv4(following - 1, 255)},{other_as()}\n"
    for octet in WORLD_OCTETS:
        for network in range(16 << 8, (16 << 8) + CACHED // 256):
            asn, whole = FIRST_ASN + network % AS_COUNT, octet << 16 | network
            yield f'{ipv4(whole)},{ipv4(whole, 255)},{asn},"Example Network {asn}"\n'
    for network in sorted(dice.sample(range(1 << 24), IPV6_RANGES)):
        yield f"{ipv6(network)}::,{ipv6(network)}:ffff:ffff:ffff:ffff:ffff,{other_as()}\n"


def prefix_rows(family: str, count: int) -> list[str]:
    """Scattered /24s or /48s, in no order."""
    networks = random.Random(1).sample(range(11 << 16, 224 << 16), count)
    return [f"{ipv4(network)}/24,{uri_of(network)}\n" if family == "IPv4"
            else f"{ipv6(network)}::/48,{uri_of(network)}\n" for network in networks]


def written(path: Path, rows: list[str]) -> Path:
    path.write_text("".join(rows))
    return path


def reload(server: Server, number: int) -> None:
    server.process.send_signal(signal.SIGHUP)
    give_up = time.monotonic() + PATIENCE_SECONDS
    while counters(server, 'reloads_total{outcome="done"}') != [number]:
        if time.monotonic() > give_up:
            raise server.error("did not reload")
        time.sleep(0.05)


def as_data(rig: Rig, figures: Figures) -> None:
    ranges = list(routing_table())
    rows = [f"AS{FIRST_ASN + number},{uri_of(number)}\n" for number in range(AS_COUNT)]
    flags = (f"--asn-data={written(rig.folder / 'routes.csv', ranges)}",
             f"--table={written(rig.folder / 'ases.csv', rows + prefix_rows('IPv4', 10_000))}")
    began = time.monotonic()
    with rig.lisfind(flags=flags) as loaded:
        get(loaded, "/readyz")
        start = {"seconds": time.monotonic() - began, "cpu_seconds": loaded.cpu_seconds(),
                 "peak_bytes": loaded.memory("VmHWM")}
        reload(loaded, 1)
        figures.add("as-data", "start", rows=len(ranges), **start,
                    reload_peak_bytes=loaded.memory("VmHWM"))
        for population, source in (("ipv4", "records"), ("unpublished", "AS rows")):
            plain_load = Load(population, count=CACHED, batch_size=BATCH, connections=4,
                              duration_ms=500)
            load, key = replace(plain_load, as_data=True), f"as-data-{population}"
            with rig.lisfind() as plain:
                rig.fill(loaded, load)
                rig.fill(plain, plain_load)
                with rig.nsd.frozen():
                    ours, without = rig.alternate(3, partial(serve, rig, loaded, load, key),
                                                  partial(serve, rig, plain, plain_load))
            compare(figures, key, f"Cached batches, AS data, from {source}", ours,
                    "No AS data or table", without)


def prefixes(rig: Rig, figures: Figures) -> None:
    for family in ("IPv4", "IPv6"):
        rows = prefix_rows(family, PREFIXES)
        with rig.lisfind(flags=(f"--table={written(rig.folder / 'big.csv', rows)}",)) as lisfind:
            get(lisfind, "/readyz")
            peak = lisfind.memory("VmHWM")
            for number in range(1, RELOADS + 1):
                reload(lisfind, number)
            prefix, uri = rows[-1].strip().split(",")
            if json.loads(get(lisfind, f"/v1/lis/{prefix.split('/')[0]}"))["lis"] != uri:
                raise BenchError(f"the table's row for {prefix} was not used")
            time.sleep(1)
            figures.add("prefixes", family.lower(), family=family, rows=PREFIXES, peak_bytes=peak,
                        reload_peak_bytes=lisfind.memory("VmHWM"), settled_bytes=lisfind.memory())
