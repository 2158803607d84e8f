"""Uncached batches through real resolvers, on the model of reverse DNS. No core is set aside."""

import re
import shutil
from collections import Counter
from functools import partial
from pathlib import Path

from .figures import Figures
from .model import cases, traffic, zones
from .model.resolvers import RESOLVERS
from .processes import BenchError, output_of, pinned
from .rig import Rig
from .throughput import compare

# As many as lisfind may have, over enough sockets to reach both of Unbound's threads.
DNSPERF_IN_FLIGHT, DNSPERF_SOCKETS = 2000, 8


def fresh_folder(rig: Rig, name: str) -> Path:
    shutil.rmtree(rig.folder / name, ignore_errors=True)
    return rig.folder / name


def behind_resolver(rig: Rig, figures: Figures, name: str) -> None:
    case = cases.CASES[name]
    result = cases.run(case, rig.server_program, rig.tools, fresh_folder(rig, name),
                       rig.serve_flags)
    if result.wrong:
        raise BenchError(f"{result.wrong} answers were wrong")
    during, after = result.calls_during, result.calls_after
    figures.add("resolvers", name, resolver=RESOLVERS[case.resolver].title, batch=case.batch_title,
                rows=case.rows, seconds=result.seconds, live_rows=result.live_rows.total,
                live_rows_lost=result.live_rows.lost, calls=during.total, calls_lost=during.lost,
                later_calls=after.total, later_calls_lost=after.lost,
                call_p50_ms=result.call_milliseconds(0.5), call_max_ms=result.call_milliseconds(1))


def by_lisfind(rig: Rig, batch: list[traffic.Address]) -> float:
    folder = fresh_folder(rig, "recursion")
    with (cases.at_site(cases.HEALTHY, rig.tools, folder),
          cases.lisfind_for(cases.HEALTHY, rig.server_program, rig.serve_flags, folder) as lisfind):
        lines, seconds = traffic.send_batch(lisfind.port, batch)
    rows = traffic.Tally(Counter(map(traffic.verdict, batch, lines)))
    if rows.lost:
        raise BenchError(f"lisfind lost {rows}")
    return len(batch) / seconds


def by_dnsperf(rig: Rig, batch: list[traffic.Address]) -> float:
    """Sends each name that lisfind needs, once: an address's own, and that of its /24."""
    folder = fresh_folder(rig, "recursion")
    names = dict.fromkeys(zones.name_of(*octets) for address in batch
                          for octets in (address, address[:2]))
    with cases.at_site(cases.HEALTHY, rig.tools, folder):
        (folder / "queries.txt").write_text("".join(f"{name} NAPTR\n" for name in names))
        report = output_of(pinned(None, [
            "dnsperf", "-s", "127.0.0.1", "-d", folder / "queries.txt", "-n", 1, "-e", "-b", 4096,
            "-q", DNSPERF_IN_FLIGHT, "-c", DNSPERF_SOCKETS]))
    found = re.search(rf"codes: +NOERROR {len(names) - len(batch)} \S+ NXDOMAIN {len(batch)} "
                      r".*Run time \(s\): +([\d.]+)", report, re.DOTALL)
    if not found:
        raise BenchError(f"dnsperf did not get every answer:\n{report[-1000:]}")
    return len(batch) / float(found[1])


def recursion(rig: Rig, figures: Figures) -> None:
    batch = cases.addresses_of(cases.HEALTHY).batch
    ours, theirs = rig.alternate(15, partial(by_lisfind, rig, batch),
                                 partial(by_dnsperf, rig, batch))
    compare(figures, "recursion", "Cold through Unbound, by the clock", ours, "dnsperf", theirs)
