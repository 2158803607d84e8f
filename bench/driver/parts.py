"""The parts of the benchmark, in the order of a full run and of the tables' rows."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from . import faults, first_use, footprint, held, instructions, latency, soak, tables
from .figures import Figures
from .rig import Rig
from .throughput import IPV4, IPV6, JSON, MIX, cold_batches, warm_batches, warm_singles

T = TypeVar("T")
Measure = Callable[[Rig, Figures], None]


@dataclass(frozen=True)
class Part:
    measure: Measure
    summary: str


def on(measure: Callable[[Rig, Figures, T], None], *cases: T) -> Measure:
    def measure_each(rig: Rig, figures: Figures) -> None:
        for case in cases:
            measure(rig, figures, case)
    return measure_each


def on_model(*names: str) -> Measure:
    return on(first_use.behind_resolver, *names)


PARTS = {
    "first-use": Part(on_model("unbound"), "a batch with silent zones, through a stock Unbound"),
    "resolvers": Part(on_model("bind", "small-bind", "knot", "powerdns", "dnsmasq"),
                      "the same through the other resolvers"),
    "our-unbound": Part(on_model("healthy", "ours", "restart"),
                        "with our settings: healthy, with silent zones, and restarted"),
    "rate-limits": Part(on_model("rate-limited", "refusing"),
                        "a name server and a resolver that limit their rate"),
    "recursion": Part(first_use.recursion, "a healthy batch through Unbound, beside dnsperf"),
    "instructions": Part(instructions.instructions, "callgrind's counts, cached and cold"),
    "cold": Part(on(cold_batches, IPV4), "a batch that is not cached, beside bare c-ares"),
    "cold-variants": Part(on(cold_batches, IPV6, MIX), "cold, for IPv6 and the mix"),
    "warm": Part(on(warm_batches, IPV4), "cached batches, beside Unbound and h2o"),
    "warm-variants": Part(on(warm_batches, IPV6, JSON, MIX), "warm, for IPv6, JSON and the mix"),
    "as-data": Part(tables.as_data, "loading a routing table, and cached batches with it"),
    "single": Part(on(warm_singles, IPV4, IPV6), "cached single look-ups, beside h2o"),
    "memory": Part(footprint.memory, "resident bytes for each cached address"),
    "scaling": Part(footprint.scaling, "time and memory from 100,000 to 1,000,000 addresses"),
    "library": Part(footprint.library, "the library in process, by cache size and threads"),
    "prefixes": Part(tables.prefixes, "memory for a table of a million rows, and its reloads"),
    "relay": Part(held.relay, "what relaying adds to a HELD request"),
    "latency": Part(latency.latency, "at a fixed rate: alone, behind batches, on new connections"),
    "deadlines": Part(faults.deadlines, "how late answers come when DNS gives none"),
    "failover": Part(faults.failover, "look-ups with the first resolver silent"),
    "lossy": Part(faults.lossy, "a batch over slow, lossy DNS, with single look-ups beside it"),
    "scattered": Part(on_model("scattered", "scattered-dnsmasq"),
                      "silent addresses in many /24s; takes minutes"),
    "soak": Part(soak.soak, "load with killed resolvers, loss, reloads and departing clients"),
}
