"""Memory, the library in process, and how cost grows with size."""

import json
from statistics import median

from . import profiler
from .figures import Figures
from .load import Load
from .processes import BenchError, output_of, pinned, words
from .rig import Rig

# Enough cold work to bring the buffers to their full size before memory is first read.
SETTLING = 32_768


def bytes_each(rig: Rig, population: str, count: int) -> float:
    """The growth for each address cached. With NSD frozen, all must then be answered again."""
    with rig.lisfind() as lisfind:
        rig.fill(lisfind, Load(population, count=SETTLING))
        before = lisfind.memory()
        rig.fill(lisfind, Load(population, SETTLING, count))
        after = lisfind.memory()
        with rig.nsd.frozen():
            rig.fill(lisfind, Load(population, count=SETTLING + count))
    return (after - before) / count


def memory(rig: Rig, figures: Figures) -> None:
    for key, count, case in [("ipv4", rig.size(1_000_000, 400_000), "for IPv4 in full ranges"),
                             ("ipv6", rig.size(400_000, 100_000), "for IPv6, one to a /64")]:
        figures.add("memory", key, case=case, addresses=count,
                    bytes_each=bytes_each(rig, key, count))
    figures.add("memory", "unbound", case="for IPv4 in Unbound",
                bytes_each=rig.cached_unbound.bytes_a_name)


def library(rig: Rig, figures: Figures) -> None:
    """From text to result through lis_batch_push. The control is work that shares nothing."""
    command = [rig.program("hot_path"), *words({
        "port": rig.nsd.port, "smallest": 100_000, "largest": 1_000_000,
        "rounds": rig.size(5, 1), "duration_ms": 150, "strides": rig.size(128, 32),
        "first_cpu": rig.server_core, "second_cpu": rig.load_core})]
    if rig.profiling:
        path = rig.profiles / "library.data"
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
        figures.add("library", str(cached), cached=cached, ns=ns, gain=gain, control_gain=control)


def scaling(rig: Rig, figures: Figures) -> None:
    for count in rig.size((100_000, 1_000_000), (30_000, 300_000)):
        with rig.lisfind() as lisfind, rig.profiled(lisfind, "scaling"):
            before = lisfind.cpu_seconds()
            outcome = rig.send(lisfind, Load(count=count, order="once", batch_size=count)).checked()
            figures.add("scale", str(count), addresses=count, seconds=outcome.max_ms / 1000,
                        cpu_seconds=lisfind.cpu_seconds() - before,
                        peak_bytes=lisfind.memory("VmHWM"))
