"""The command line of bench/run."""

import argparse
import shutil
import subprocess
import sys
import time
from pathlib import Path

from . import profiler, report
from .building import BUILD, ROOT, build
from .figures import Figures, Record
from .machine import describe, this_machine
from .parts import PARTS
from .processes import CORES, BenchError, run_main
from .rig import Rig

DESCRIPTION = """\
Builds lisfind and measures it. With no arguments it runs every part and publishes: each part's
figures replace its old ones in docs/performance.json, from which docs/performance.md, its chart,
the README's headline and the sizing table are made. Any other run writes those documents to
build-bench/preview, unless given --publish. The parts on the model of reverse DNS need root."""


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/run", formatter_class=argparse.RawDescriptionHelpFormatter,
        description=DESCRIPTION,
        epilog="parts:\n" + "\n".join(f"  {name:15}{part.summary}" for name, part in PARTS.items()))
    parser.add_argument("names", nargs="*", metavar="PART", help="run only these")
    parser.add_argument("--skip", action="append", default=[], metavar="PART",
                        help="leave this one out")
    parser.add_argument("--publish", action="store_true",
                        help="publish the parts that are run, and keep the others' figures")
    parser.add_argument("--redraw", action="store_true",
                        help="only make the documents again from docs/performance.json")
    parser.add_argument("--build-only", action="store_true", help="build, and measure nothing")
    parser.add_argument("--soak-cycles", type=int, default=4, metavar="N",
                        help="cycles of 8 s in the soak, from 3 to 400 (%(default)s)")
    trial = parser.add_argument_group("for trials, which cannot be published")
    trial.add_argument("--quick", action="store_true", help="one short round of each")
    trial.add_argument("--profile", action="store_true",
                       help="record lisfind with perf, into build-bench/profiles")
    trial.add_argument("--program", type=Path, help="the lisfind to run, in place of a new build")
    trial.add_argument("--flag", action="append", default=[], metavar="FLAG",
                       help="pass a flag to lisfind serve, as in --flag=--cache-size=64M")
    arguments = parser.parse_args()
    for name in arguments.names + arguments.skip:
        if name not in PARTS:
            parser.error(f"{name} is none of: {', '.join(PARTS)}")
    if not 3 <= arguments.soak_cycles <= 400:
        parser.error("--soak-cycles takes 3 to 400")
    is_trial = arguments.quick or arguments.profile or arguments.program or arguments.flag
    if is_trial and arguments.publish:
        parser.error("a trial cannot be published")
    arguments.publish |= not (is_trial or arguments.names or arguments.skip)
    return arguments


def make_rig(arguments: argparse.Namespace) -> Rig:
    if len(CORES) < 2:
        raise BenchError("two cores are needed: one for the server and one for the load")
    folder, profiles = BUILD / "work", BUILD / "profiles"
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    profiles.mkdir(exist_ok=True)
    return Rig(arguments.program or BUILD / "lisfind", BUILD / "bench", folder, profiles,
               server_core=CORES[-1], load_core=CORES[-2], quick=arguments.quick,
               soak_cycles=arguments.soak_cycles, serve_flags=arguments.flag,
               profiling=arguments.profile)


def take(name: str, rig: Rig) -> Figures | None:
    """Runs one part and prints its figures. Returns them, if it could be completed."""
    print(f"\n==== {name}", flush=True)
    began, figures, fault = time.monotonic(), Figures(), None
    try:
        PARTS[name].measure(rig, figures)
    except (BenchError, OSError, subprocess.TimeoutExpired) as error:
        fault = error
    print(report.for_terminal(figures))
    print(f"FAILED: {fault}" if fault else f"({time.monotonic() - began:.0f} s)", flush=True)
    for path in rig.recordings:
        print(profiler.summarise(path))
    rig.recordings.clear()
    return None if fault else figures


def main() -> int:
    arguments = parse_arguments()
    record = Record.read(ROOT / report.RECORD)
    if arguments.redraw:
        report.publish(record, ROOT, ROOT)
        return 0
    build("bench_programs", *([] if arguments.program else ["lisfind"]))
    if arguments.build_only:
        return 0
    destination = ROOT if arguments.publish else BUILD / "preview"
    if not arguments.publish:
        report.copy_documents(ROOT, destination)
    rig, machine, failed = make_rig(arguments), this_machine(), []
    print(f"On {describe(machine)}")
    with rig.running():
        for name in (name for name in arguments.names or PARTS if name not in arguments.skip):
            if figures := take(name, rig):
                # After every part, so that a run which is cut short keeps what it has.
                record.replace(name, figures, machine, PARTS)
                report.publish(record, ROOT, destination)
            else:
                failed.append(name)
    print(f"\nThe figures are in {destination / report.RECORD} and the pages beside it.")
    if failed:
        print(f"Failed, and left as they were: {', '.join(failed)}. The logs are in {rig.folder}")
    return 1 if failed else 0


if __name__ == "__main__":
    sys.exit(run_main("bench/run", main))
