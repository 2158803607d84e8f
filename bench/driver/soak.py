"""Steady load while resolvers die, packets drop, settings reload and clients leave.

Two workers ask Unbound, and then a relay that drops a tenth of the queries. In each cycle of 8 s
Unbound is dead for 4 s, and for one of those the relay too. SIGHUP comes twice a second. Afterwards
every answer must become right again without a restart, and SIGTERM must end the server cleanly.
"""

import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from statistics import median

from .figures import Figures
from .load import Load
from .processes import BenchError, Server
from .rig import CACHED, Rig
from .servers import TUNED_UNBOUND, counters

DEADLINE_MS = 250
BATCH_DEADLINE_MS = 1000
GRACE_MS = 20  # an answer is late when it comes this long after its deadline
STEP_SECONDS = 0.5
CYCLE_STEPS = 16
# Small enough to fill in the first cycle, so that the rest of the soak runs on eviction.
CACHE_SIZE = "4M"
RECOVERY_SECONDS = 15

SINGLE = Load(deadline_ms=DEADLINE_MS, late_ms=DEADLINE_MS + GRACE_MS, connections=512,
              patience_ms=5000)
BATCHES = Load(deadline_ms=BATCH_DEADLINE_MS, late_ms=BATCH_DEADLINE_MS + GRACE_MS, connections=8,
               batch_size=1000, order="cycle", patience_ms=5000)
STAYING = [
    replace(SINGLE, population="mix", count=CACHED, order="skewed", rate=1000),
    replace(SINGLE, population="ipv4", count=10_000_000, rate=200, reconnect=True),
    replace(BATCHES, population="mix", count=CACHED, rate=2),
    replace(BATCHES, population="ipv6", count=2_000_000, rate=2, json_input=True),
]
LEAVING = [
    Load("ipv4", count=10_000_000, rate=50, connections=64, patience_ms=0, leaving=True, seed=2),
    Load("ipv4", count=2_000_000, order="cycle", batch_size=2000, rate=1, connections=4,
         patience_ms=10, leaving=True),
]


def disturb(lisfind: Server, first: Server, second: Server, cycles: int) -> list[int]:
    """Runs the cycles of faults. Returns the resident bytes after each step."""
    events: dict[int, Callable[[], None]] = {4: first.kill, 8: second.kill, 10: second.start,
                                             12: first.start}
    samples = []
    began = time.monotonic()
    for step in range(cycles * CYCLE_STEPS):
        if event := events.get(step % CYCLE_STEPS):
            event()
        lisfind.process.send_signal(signal.SIGHUP)
        time.sleep(max(0, began + (step + 1) * STEP_SECONDS - time.monotonic()))
        samples.append(lisfind.memory())
    return samples


def await_recovery(rig: Rig, lisfind: Server) -> None:
    """Failures may be remembered for a while, but then every answer must be right again."""
    deadline = time.monotonic() + RECOVERY_SECONDS
    load = Load("mix", count=5000, order="once", batch_size=5000)
    while rig.send(lisfind, load).checked("stale", "degraded", "failed").right < load.count:
        if time.monotonic() > deadline:
            raise BenchError(f"answers were not all right {RECOVERY_SECONDS} s after the soak")
        time.sleep(STEP_SECONDS)


def soak(rig: Rig, figures: Figures) -> None:
    # Gives the reloads something to read. It covers no address that is asked for.
    table = rig.folder / "table.csv"
    table.write_text("".join(f"198.18.{third}.0/24,https://static-{third}.example.net/held\n"
                             for third in range(256)))
    flags = (f"--table={table}", f"--cache-size={CACHE_SIZE}", "--cache-save-interval=3",
             f"--cache-file={rig.folder / 'soak.cache'}")
    with ExitStack() as stack:
        first = stack.enter_context(rig.resolver(TUNED_UNBOUND))
        second = stack.enter_context(rig.relay(delay_ms=2, loss_percent=10))
        lisfind = stack.enter_context(rig.lisfind(first, second, flags=flags, workers=2))
        stack.enter_context(rig.profiled(lisfind, "soak"))
        generators = [stack.enter_context(rig.begin(lisfind, replace(load, duration_ms=3_600_000)))
                      for load in STAYING + LEAVING]
        samples = disturb(lisfind, first, second, rig.soak_cycles)
        outcomes = [generator.stop() for generator in generators]
        await_recovery(rig, lisfind)
        reloads, evictions = counters(lisfind, 'reloads_total{outcome="done"}',
                                      "cache_evictions_total")
        lisfind.stop()
    counts = {kind: sum(getattr(outcome, kind) for outcome in outcomes) for kind in (
        "right", "stale", "degraded", "failed", "wrong", "lost", "late", "refused", "departures")}
    figures.add("soak", "all", seconds=round(len(samples) * STEP_SECONDS), reloads=reloads,
                evictions=evictions, early_bytes=median(samples[CYCLE_STEPS:2 * CYCLE_STEPS]),
                last_bytes=median(samples[-CYCLE_STEPS:]), **counts)
    if any(outcome.wrong or outcome.lost for outcome in outcomes):
        raise BenchError("answers were wrong or lost")
