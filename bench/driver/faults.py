"""Whether answers come on time while DNS is slow or silent."""

import time
from dataclasses import replace
from functools import partial
from statistics import median

from .figures import Figures
from .load import Load, Outcome
from .processes import BenchError, Server
from .rig import BATCH, Rig

STALE_WAIT_MS = 100


def report_lateness(figures: Figures, key: str, due_ms: int, outcome: Outcome) -> None:
    figures.add("deadlines", key, due_ms=due_ms, answers=outcome.answers,
                late_ms=outcome.max_ms - due_ms)


def deadlines(rig: Rig, figures: Figures) -> None:
    singles = Load("silent", count=50_000, order="once", rate=200, connections=256,
                   duration_ms=rig.size(1500, 400))
    batch = Load("silent", 50_000, BATCH, "once", BATCH, deadline_ms=250)
    with rig.relay() as relay:
        for deadline_ms in (50, 400):
            with rig.lisfind(relay) as lisfind:
                outcome = rig.send(lisfind, replace(singles, deadline_ms=deadline_ms)).checked()
            report_lateness(figures, f"silent-name-{deadline_ms}", deadline_ms, outcome)
        with rig.lisfind(relay) as lisfind:
            outcome = rig.send(lisfind, batch).checked("failed", "degraded")
        report_lateness(figures, "silent-names-in-a-batch", 250, outcome)
    with rig.relay(loss_percent=100) as silent, rig.lisfind(silent) as lisfind:
        outcome = rig.send(lisfind, replace(singles, deadline_ms=250)).checked("failed")
    report_lateness(figures, "silent-resolver", 250, outcome)
    report_lateness(figures, "silent-refresh", STALE_WAIT_MS,
                    stale_answers(rig, replace(singles, population="ipv4")))


def stale_answers(rig: Rig, singles: Load) -> Outcome:
    singles = replace(singles, count=1000)
    with rig.lisfind(flags=("--max-ttl=1", "--max-negative-ttl=1")) as lisfind:
        rig.fill(lisfind, singles)
        with rig.nsd.frozen():
            time.sleep(2)
            outcome = rig.send(lisfind, singles).checked("stale")
    if outcome.right:
        raise BenchError(f"{outcome.right} answers past their TTL were not marked stale")
    return outcome


def first_and_later(rig: Rig, *resolvers: Server) -> tuple[Outcome, Outcome]:
    later = Load(first=256, count=60_000, order="once", rate=200, connections=64, duration_ms=1000)
    with rig.lisfind(*resolvers) as lisfind:
        return (rig.send(lisfind, Load(order="once")).checked(), rig.send(lisfind, later).checked())


def failover(rig: Rig, figures: Figures) -> None:
    with rig.relay(loss_percent=100) as silent:
        sides = rig.alternate(3, partial(first_and_later, rig, silent, rig.nsd),
                              partial(first_and_later, rig, rig.nsd))
    first, usual_first = (median(one.max_ms for one, _ in side) for side in sides)
    later, usual_later = (median(rest.p99_ms for _, rest in side) for side in sides)
    figures.add("failover", "first-silent", first_ms=first, usual_first_ms=usual_first,
                later_p99_ms=later, usual_later_p99_ms=usual_later)


def lossy(rig: Rig, figures: Figures) -> None:
    count = 40_000
    cached = Load(count=1000, rate=1000, connections=256)
    cold = Load(first=65_536, count=500_000, order="once", rate=100, connections=256)
    with rig.relay(delay_ms=20) as relay, rig.lisfind(relay) as lisfind:
        rig.fill(lisfind, cached)
        with (rig.begin(lisfind, cold) as cold_singles,
              rig.begin(lisfind, cached) as cached_singles, rig.profiled(lisfind, "lossy"),
              rig.begin(lisfind, Load("lossy", 0, count, "once", count), yielding=True) as batch):
            seconds = batch.finish().checked().max_ms / 1000
            figures.add("lossy", "batch", addresses=count, seconds=seconds,
                        cached_p99_ms=cached_singles.stop().checked().p99_ms,
                        cold_p99_ms=cold_singles.stop().checked().p99_ms)
