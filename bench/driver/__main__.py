"""The command line of bench/run."""

import argparse
import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable

from . import faults, footprint, latency, profiler, report, soak
from .building import BUILD, ROOT, build
from .figures import Figures
from .processes import BenchError, output_of, run_main
from .rig import Rig
from .throughput import IPV4, IPV6, JSON, MIX, Case, cold_batches, warm_batches, warm_singles

Measurement = Callable[[Rig, Figures], None]


def on(measure: Callable[[Rig, Figures, Case], None], *cases: Case) -> Measurement:
    def measure_each(rig: Rig, figures: Figures) -> None:
        for case in cases:
            measure(rig, figures, case)
    return measure_each


MEASUREMENTS: dict[str, tuple[Measurement, str]] = {
    "warm": (on(warm_batches, IPV4), "cached batches, beside Unbound and the floor"),
    "single": (on(warm_singles, IPV4), "cached single look-ups, beside h2o's fixed reply"),
    "cold": (on(cold_batches, IPV4), "a batch that is not cached, beside bare c-ares"),
    "warm-variants": (on(warm_batches, IPV6, JSON, MIX), "warm, for IPv6, JSON and the mix"),
    "single-variants": (on(warm_singles, IPV6, MIX), "single, for IPv6 and the mix"),
    "cold-variants": (on(cold_batches, IPV6, JSON, MIX), "cold, for IPv6, JSON and the mix"),
    "memory": (footprint.memory, "resident bytes for each cached address"),
    "latency": (latency.latency, "at a fixed rate: alone, behind batches, on new connections"),
    "hot-path": (footprint.hot_path, "the library in process, by cache size and threads"),
    "deadlines": (faults.deadlines, "how late answers come when DNS gives none"),
    "failover": (faults.failover, "look-ups with the first resolver silent"),
    "lossy": (faults.lossy, "a batch over slow, lossy DNS, with single look-ups beside it"),
    "scaling": (footprint.scaling, "time and memory from 100,000 to 1,000,000 addresses"),
    "unbound": (footprint.through_unbound, "large cold requests through Unbound"),
    "soak": (soak.soak, "load with killed resolvers, loss, reloads and departing clients"),
    "unbound-million": (footprint.million_through_stock_unbound,
                        "a million through a stock Unbound; takes minutes, so only by name"),
}
FULL_RUN = [name for name in MEASUREMENTS if name != "unbound-million"]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Builds lisfind and measures it. With no arguments, makes a full run\n"
                    "and rewrites the figures in docs/performance.md, and those drawn from them.",
        epilog="measurements:\n" + "\n".join(f"  {name:17}{summary}"
                                             for name, (_, summary) in MEASUREMENTS.items()))
    parser.add_argument("names", nargs="*", metavar="NAME", help="take only these measurements")
    parser.add_argument("--quick", action="store_true", help="one short round of each")
    parser.add_argument("--profile", action="store_true",
                        help="record lisfind with perf, into build-bench/profiles")
    parser.add_argument("--flag", action="append", default=[], metavar="FLAG",
                        help="pass a flag to lisfind serve, as in --flag=--batch-window=500")
    parser.add_argument("--soak-cycles", type=int, metavar="N",
                        help="cycles of 8 s in the soak, from 3 to 400 (4; with --quick 3)")
    parser.add_argument("--build-only", action="store_true", help="build, and measure nothing")
    arguments = parser.parse_args()
    for name in arguments.names:
        if name not in MEASUREMENTS:
            parser.error(f"{name} is none of: {', '.join(MEASUREMENTS)}")
    if arguments.soak_cycles is not None and not 3 <= arguments.soak_cycles <= 400:
        parser.error("--soak-cycles takes 3 to 400")
    if len(os.sched_getaffinity(0)) < 2:
        parser.error("two cores are needed: one for the server and one for the load")
    return arguments


def make_rig(arguments: argparse.Namespace) -> Rig:
    folder, profiles = BUILD / "work", BUILD / "profiles"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    profiles.mkdir(exist_ok=True)
    cores = sorted(os.sched_getaffinity(0))
    return Rig(BUILD, folder, server_core=cores[-1], load_core=cores[-2], quick=arguments.quick,
               soak_cycles=arguments.soak_cycles or (3 if arguments.quick else 4),
               serve_flags=arguments.flag, profiles=profiles if arguments.profile else None)


def take(name: str, rig: Rig, figures: Figures) -> bool:
    """Takes one measurement and prints it. Returns whether it could be completed."""
    print(f"\n==== {name}", flush=True)
    began, rows_before, fault = time.monotonic(), len(figures.rows), None
    try:
        MEASUREMENTS[name][0](rig, figures)
    except (BenchError, OSError, subprocess.TimeoutExpired) as error:
        fault = error
    print(report.for_terminal(figures.rows[rows_before:]))
    print(f"FAILED: {fault}" if fault else f"({time.monotonic() - began:.0f} s)", flush=True)
    for path in rig.recordings:
        print(profiler.summarise(path))
    rig.recordings.clear()
    return fault is None


def main() -> int:
    arguments = parse_arguments()
    build("lisfind", "bench_programs")
    if arguments.build_only:
        return 0
    rig, figures = make_rig(arguments), Figures()
    with rig.running():
        failed = [name for name in arguments.names or FULL_RUN if not take(name, rig, figures)]

    is_whole = not (failed or arguments.names or arguments.quick or arguments.profile
                    or arguments.flag)
    destination = ROOT if is_whole else BUILD / "preview"
    report.publish(figures, ROOT, destination)
    if is_whole:
        output_of([ROOT / "deploy/sizing", "--write"])
    verdicts = [row.target.met for row in figures.rows if row.target]
    print(f"\nMet {sum(verdicts)} of {len(verdicts)} targets. "
          f"Wrote {destination / 'docs/performance.md'}")
    if failed:
        print(f"Failed: {', '.join(failed)}. The servers' logs are in {rig.folder}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(run_main("bench/run", main))
