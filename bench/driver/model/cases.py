"""The cases, and how one is run: each gets a new model, a new resolver and a new lisfind."""

import math
import random
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path

from ..processes import PATIENCE_SECONDS, Server, pinned
from ..servers import accepts_tcp, counters, get
from . import traffic, zones
from .network import joined_hosts, on_host
from .resolvers import RESOLVERS, Site
from .traffic import WRONG, Address, Call, Tally

LISFIND_PORT = 7216
QUERIES_SENT = 'resolver_queries_total{resolver="127.0.0.1:53",view="public"}'
MAX_CALLS = 5000
RESTART_SECONDS = 0.1


@dataclass(frozen=True)
class Case:
    resolver: str  # a key of RESOLVERS
    rows: int
    silent_share: float = 0
    rows_a_network: int = 128  # at most, on average, in each /24 that has any
    scattered: int = 0  # the silent rows lie in this many /24s of live zones, not in silent /16s
    rate_limited: bool = False  # the rows and the calls are all in the rate-limited zone
    restart: bool = False  # the resolver is killed and started again a quarter of the way in
    in_order: bool = False  # sorted, not shuffled
    seconds_after: float = 3  # for which calls go on after the batch
    call_deadline_ms: int = traffic.CALL_DEADLINE_MS
    seed: int = 1

    @property
    def batch_title(self) -> str:
        notes = {f"{self.silent_share:.0%} silent": self.silent_share,
                 f"spread over {self.scattered:,} /24s": self.scattered,
                 "in the rate-limited zone": self.rate_limited,
                 "resolver restarted": self.restart, "sorted": self.in_order}
        said = [note for note, applies in notes.items() if applies]
        return ", ".join([f"{self.rows:,}", *(said or ["all healthy"])])


TENTH_SILENT = Case("unbound", 15_000, 0.1)
HEALTHY = Case("ours", 30_000, seconds_after=1)

CASES = {
    **{name: replace(TENTH_SILENT, resolver=name)
       for name in ("unbound", "bind", "small-bind", "dnsmasq", "knot", "powerdns")},
    "rate-limited": Case("unbound", 3000, rate_limited=True),
    "refusing": Case("refusing", 10_000),
    "ours": Case("ours", 30_000, 0.1),
    "scattered": Case("unbound", 30_000, 0.1, scattered=2000),
    "scattered-dnsmasq": Case("dnsmasq", 3000, 0.1, scattered=200),
    "restart": Case("ours", 30_000, restart=True, seconds_after=1),
    "healthy": HEALTHY,
    "healthy-stock": replace(HEALTHY, resolver="unbound"),
    "healthy-nsd": replace(HEALTHY, resolver="nsd", rows=200_000),
    "healthy-far-nsd": replace(HEALTHY, resolver="far-nsd", rows=100_000),
}


@dataclass(frozen=True)
class Addresses:
    batch: list[Address]
    silent: set[Address]
    calls: list[Address]  # live, and none of them in the batch


def draw(dice: random.Random, networks: list[zones.Network], count: int) -> list[Address]:
    return [(*networks[number // 256], number % 256)
            for number in dice.sample(range(len(networks) * 256), count)]


def draw_rows(case: Case, dice: random.Random, networks: list[zones.Network],
              count: int) -> list[Address]:
    """From as many /24s in each zone as the case's density needs."""
    by_zone = [list(group) for _, group in groupby(networks, key=lambda network: network[0])]
    each = math.ceil(count / case.rows_a_network / len(by_zone))
    return draw(dice, [network for zone in by_zone
                       for network in dice.sample(zone, min(each, len(zone)))], count)


def addresses_of(case: Case) -> Addresses:
    dice, count = random.Random(case.seed), round(case.rows * case.silent_share)
    scattered = zones.scattered_networks(case.scattered)
    if scattered:
        silent = [(*scattered[number % len(scattered)], 1 + number // len(scattered))
                  for number in range(count)]
    else:
        silent = draw_rows(case, dice, zones.networks_of(zones.SILENT), count)
    live_zones = [zones.RATE_LIMITED] if case.rate_limited else zones.LIVE
    networks = sorted(set(zones.networks_of(live_zones)) - set(scattered))
    batch = draw_rows(case, dice, networks, case.rows - count) + silent
    dice.shuffle(batch)
    taken = set(batch)
    calls = [address for address in draw(dice, networks, MAX_CALLS) if address not in taken]
    return Addresses(sorted(batch) if case.in_order else batch, set(silent), calls)


@dataclass(frozen=True)
class Result:
    seconds: float
    live_rows: Tally
    silent_rows: Tally
    calls: list[Call]
    batch_ended: float  # by time.monotonic
    cpu_seconds: float  # of lisfind

    def _calls(self, after: bool) -> Tally:
        return Tally(Counter(call.verdict for call in self.calls
                             if (call.began > self.batch_ended) == after))

    @property
    def calls_during(self) -> Tally:
        return self._calls(after=False)

    @property
    def calls_after(self) -> Tally:
        return self._calls(after=True)

    @property
    def wrong(self) -> int:
        return sum(tally.verdicts[WRONG] for tally in (
            self.live_rows, self.silent_rows, self.calls_during, self.calls_after))

    def call_milliseconds(self, share: float) -> float:
        """The time within which this share of the calls beside the batch was answered."""
        times = sorted(call.milliseconds for call in self.calls if call.began <= self.batch_ended)
        return times[min(int(len(times) * share), len(times) - 1)] if times else 0


@contextmanager
def at_site(case: Case, tools: Path, folder: Path) -> Iterator[list[Server]]:
    """Starts the model and the case's resolver, and keeps this thread at the site meanwhile.

    `tools` holds bench_wire and bench_relay. `folder` gets the zones and every server's log.
    """
    site = Site(zones.Zones(folder / "zones"), folder, tools / "bench_relay")
    site.zones.write(zones.scattered_networks(case.scattered))
    with ExitStack() as stack:
        site_host, internet = stack.enter_context(joined_hosts(tools / "bench_wire", folder))
        with on_host(internet):
            for server in site.zones.name_servers():
                stack.enter_context(server)
        stack.enter_context(on_host(site_host))
        yield [stack.enter_context(make(site)) for make in RESOLVERS[case.resolver].servers]


def lisfind_for(case: Case, program: Path, flags: Sequence[str], folder: Path) -> Server:
    command = [program, "serve", f"--resolver={RESOLVERS[case.resolver].address}", *flags]
    return Server(pinned(None, command), LISFIND_PORT, folder / "lisfind.log", accepts_tcp)


def restart(resolver: Server, lisfind: Server, after_queries: int) -> None:
    give_up = time.monotonic() + PATIENCE_SECONDS
    while counters(lisfind, QUERIES_SENT)[0] < after_queries:
        if time.monotonic() > give_up:
            raise lisfind.error("sent too few queries")
        time.sleep(0.02)
    resolver.kill()
    time.sleep(RESTART_SECONDS)
    resolver.start()


def run(case: Case, program: Path, tools: Path, folder: Path, flags: Sequence[str] = ()) -> Result:
    addresses = addresses_of(case)
    with (ThreadPoolExecutor(1) as pool, at_site(case, tools, folder) as resolvers,
          lisfind_for(case, program, flags, folder) as lisfind):
        with traffic.calling(lisfind.port, addresses.calls, case.call_deadline_ms) as calls:
            began = time.monotonic()
            batch = pool.submit(traffic.send_batch, lisfind.port, addresses.batch)
            if case.restart:
                restart(resolvers[-1], lisfind, after_queries=case.rows // 4)
            lines, seconds = batch.result()
            time.sleep(case.seconds_after)
        cpu_seconds = lisfind.cpu_seconds()
        (folder / "metrics.txt").write_text(get(lisfind, "/metrics"))
        lisfind.stop()
    live, silent = Tally(Counter()), Tally(Counter())
    for address, line in zip(addresses.batch, lines, strict=True):
        is_silent = address in addresses.silent
        (silent if is_silent else live).verdicts[traffic.verdict(address, line, is_silent)] += 1
    return Result(seconds, live, silent, calls, began + seconds, cpu_seconds)
