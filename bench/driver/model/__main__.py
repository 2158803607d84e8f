"""The command line of bench/model."""

import argparse
import shutil
import sys
from dataclasses import asdict, replace
from pathlib import Path

from ..building import BUILD, build
from ..processes import run_main
from .cases import CASES, Case, Result, run
from .resolvers import RESOLVERS


def title_of(case: Case) -> str:
    return f"{RESOLVERS[case.resolver].title}; {case.batch_title}"


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="bench/model", formatter_class=argparse.RawDescriptionHelpFormatter,
        description="Sends a batch, and calls beside it, through a real resolver in a model of\n"
                    "reverse DNS. It needs root. Logs and metrics stay in build-bench/model/CASE.",
        epilog="cases:\n" + "\n".join(f"  {name:19}{title_of(case)}"
                                      for name, case in CASES.items()))
    parser.add_argument("cases", nargs="+", metavar="CASE", choices=[*CASES, "all"],
                        help="one of those below, or all")
    parser.add_argument("--program", type=Path, help="the lisfind to run, in place of a new build")
    parser.add_argument("--flag", action="append", default=[], metavar="FLAG",
                        help="pass a flag to lisfind serve, as in --flag=--workers=1")
    changes = parser.add_argument_group("changes to the case")
    changes.add_argument("--resolver", choices=RESOLVERS)
    changes.add_argument("--rows", type=int, metavar="N")
    changes.add_argument("--rows-a-network", type=int, metavar="N", choices=range(1, 257),
                         help="how many rows share a /24")
    changes.add_argument("--sorted", dest="in_order", action="store_const", const=True)
    changes.add_argument("--seconds-after", type=float, metavar="S",
                         help="go on with calls for this long after the batch")
    changes.add_argument("--seed", type=int, metavar="N")
    return parser.parse_args()


def describe(result: Result) -> str:
    lost_at = [f"{call.began - result.batch_ended + result.seconds:.1f}"
               for call in result.calls if call.verdict != "sure"]
    lines = {
        "time": f"{result.seconds:.2f} s, with {result.cpu_seconds:.2f} s of lisfind's CPU",
        "live rows lost": result.live_rows,
        "silent rows": result.silent_rows if result.silent_rows.total else "",
        "calls lost during": result.calls_during,
        "calls lost after": result.calls_after if result.calls_after.total else "",
        "calls lost at, s": " ".join(lost_at[:20]) + (" ..." if lost_at[20:] else ""),
        "a call took": f"{result.call_milliseconds(0.5):.0f} ms at the median, "
                       f"{result.call_milliseconds(1):.0f} ms at most",
        "WRONG ANSWERS": result.wrong}
    return "\n".join(f"  {name:19}{value}" for name, value in lines.items() if value)


def main() -> int:
    arguments = parse_arguments()
    build("bench_wire", "bench_relay", *([] if arguments.program else ["lisfind"]))
    changes = {name: value for name in asdict(CASES["unbound"])
               if (value := getattr(arguments, name, None)) is not None}
    wrong = 0
    for name in CASES if "all" in arguments.cases else arguments.cases:
        case, folder = replace(CASES[name], **changes), BUILD / "model" / name
        shutil.rmtree(folder, ignore_errors=True)
        print(f"{name}: {title_of(case)}", flush=True)
        result = run(case, arguments.program or BUILD / "lisfind", BUILD / "bench", folder,
                     arguments.flag)
        print(describe(result), flush=True)
        wrong += result.wrong
    return 1 if wrong else 0


if __name__ == "__main__":
    sys.exit(run_main("bench/model", main))
