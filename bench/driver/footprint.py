"""Memory, the hot path in process, and how cost grows with size."""

import json
from dataclasses import dataclass, replace
from functools import partial
from statistics import median

from . import profiler
from .figures import Bars, Figures, at_least, at_most, megabytes, rounded
from .load import Load
from .processes import BenchError, Server, output_of, pinned, words
from .rig import CACHED, Rig

# Enough cold work to bring the buffers to their full size before memory is first read.
SETTLING = 32_768
# Ten times the addresses may cost this many times as much and still count as linear.
LINEAR = 12


def bytes_each(rig: Rig, population: str, count: int) -> tuple[float, int]:
    """The growth for each address cached, and the size reached."""
    with rig.lisfind() as lisfind:
        rig.fill(lisfind, Load(population, count=SETTLING))
        before = lisfind.memory()
        rig.fill(lisfind, Load(population, SETTLING, count))
        after = lisfind.memory()
        with rig.nsd.frozen():
            rig.fill(lisfind, Load(population, count=SETTLING + count))
    return (after - before) / count, after


def memory(rig: Rig, figures: Figures) -> None:
    bars = {}
    for family, count, spread, most in [
            ("IPv4", rig.size(1_000_000, 400_000), "in full ranges", 24),
            ("IPv6", rig.size(400_000, 100_000), "one in each /64", 160)]:
        each, whole = bytes_each(rig, family.lower(), count)
        figures.add("memory", f"{count:,} {family} addresses, {spread}", f"**{rounded(each)} B**",
                    megabytes(whole), target=at_most(each, most, " B"))
        bars[f"lisfind, {family}"] = each
    bars["Unbound, IPv4"] = each = rig.cached_unbound.bytes_a_name
    figures.add("memory", f"{CACHED:,} IPv4 names in Unbound", f"{rounded(each)} B",
                megabytes(rig.cached_unbound.server.memory()))
    figures.bars.append(Bars("Resident memory", "bytes per cached address; less is better", bars))
    figures.headlines.append(f"Memory: {rounded(bars['lisfind, IPv4'])} bytes for each cached IPv4 "
                             f"address, where Unbound takes {rounded(each)}.")


def hot_path(rig: Rig, figures: Figures) -> None:
    command = [rig.program("hot_path"), *words({
        "port": rig.nsd.port, "smallest": 100_000, "largest": rig.size(10_000_000, 1_000_000),
        "rounds": rig.size(9, 1), "duration_ms": 150, "strides": rig.size(128, 32),
        "first_cpu": rig.server_core, "second_cpu": rig.load_core})]
    if rig.profiles:
        path = rig.profiles / "hot-path.data"
        command = [*profiler.RECORD, f"--output={path}", *command]
        rig.recordings[path] = None
    output = output_of(pinned(rig.server_core, command), timeout=600)
    rounds = [json.loads(line) for line in output.splitlines()]
    for one in rounds:
        if one["wrong"] or one["misses"]:
            raise BenchError(f"answers were wrong, or not cached: {one}")
    for cached in sorted({one["cached"] for one in rounds}):
        ns, gain, control = (median(one[key] for one in rounds if one["cached"] == cached)
                             for key in ("ns", "gain", "control_gain"))
        figures.add("hot-path", f"{cached:,}", f"{rounded(ns)} ns", f"**{rounded(gain)}**",
                    rounded(control), target=at_least(gain, 1.8))


@dataclass(frozen=True)
class Cost:
    seconds: float
    cpu_seconds: float
    peak_bytes: float
    unanswered: int = 0

    def cells(self) -> tuple[str, ...]:
        return (f"{rounded(self.seconds)} s", f"{rounded(self.cpu_seconds)} s",
                megabytes(self.peak_bytes))


def one_request(rig: Rig, resolver: Server, count: int, profile: str, *accepted: str) -> Cost:
    with rig.lisfind(resolver) as lisfind, rig.profiled(lisfind, profile):
        before = lisfind.cpu_seconds()
        load = Load(count=count, order="once", batch_size=count)
        outcome = rig.send(lisfind, replace(load, patience_ms=600_000)).checked(*accepted)
        return Cost(outcome.max_ms / 1000, lisfind.cpu_seconds() - before, lisfind.memory("VmHWM"),
                    count - outcome.right)


def scaling(rig: Rig, figures: Figures) -> None:
    counts = rig.size((100_000, 1_000_000), (30_000, 300_000))
    [rounds] = rig.alternate(3, partial(one_request, rig, rig.nsd, counts[0], "scaling"))
    small = sorted(rounds, key=lambda cost: cost.seconds)[len(rounds) // 2]
    large = one_request(rig, rig.nsd, counts[1], "scaling")
    for count, cost in zip(counts, (small, large)):
        figures.add("scale", f"{count:,} addresses from NSD", *cost.cells())
    growth = (large.seconds / small.seconds, large.cpu_seconds / small.cpu_seconds,
              large.peak_bytes / small.peak_bytes)
    figures.add("scale", "Growth for ten times the addresses", *map(rounded, growth),
                target=at_most(max(growth), LINEAR))


def through(rig: Rig, figures: Figures, count: int, title: str, *settings: str) -> None:
    with rig.resolver(settings) as unbound:
        cost = one_request(rig, unbound, count, "unbound", "failed", "degraded")
    figures.add("scale", f"{count:,} through {title}: {cost.unanswered:,} failed or degraded",
                *cost.cells(), target=at_most(cost.unanswered, 0))


def through_unbound(rig: Rig, figures: Figures) -> None:
    through(rig, figures, rig.size(100_000, 50_000), "a stock Unbound")
    through(rig, figures, rig.size(1_000_000, 100_000), "the same without name minimisation",
            "qname-minimisation: no")


def million_through_stock_unbound(rig: Rig, figures: Figures) -> None:
    through(rig, figures, rig.size(1_000_000, 100_000), "a stock Unbound")
