"""Running the load generator, bench/load, and reading its counts."""

import json
import subprocess
import sys
from dataclasses import asdict, dataclass
from typing import Self

from .processes import BenchError, words


@dataclass(frozen=True)
class Load:
    """The generator's arguments. world/world.h describes the populations."""

    population: str = "ipv4"
    first: int = 0  # the addresses used, by their place in the population
    count: int = 1
    order: str = "random"  # or skewed; once: each once, shuffled, then stop; cycle: and again
    batch_size: int = 0  # 0: single look-ups
    json_input: bool = False
    ndjson_output: bool = False
    deadline_ms: int = 0
    seed: int = 1
    connections: int = 1
    rate: int = 0  # requests a second; 0: each connection as fast as it is answered
    reconnect: bool = False  # a new connection for each request
    tls: bool = False
    duration_ms: int = 120_000
    late_ms: int = 0  # an answer that takes longer is late
    patience_ms: int = 120_000  # one that takes longer is lost
    leaving: bool = False  # unless the client means to leave then
    as_data: bool = False  # expect each address's AS, and the LIS of that AS where DNS has none
    ready_result_size: int = 0  # expect the h2o baseline's stand-in result, of this size


@dataclass(frozen=True)
class Outcome:
    """Each address is in one of the first seven counts, as load/check.h describes."""

    right: int
    stale: int
    degraded: int
    failed: int
    refused: int
    wrong: int
    lost: int
    late: int
    departures: int
    result_bytes: int
    seconds: float
    p50_ms: float
    p99_ms: float
    p999_ms: float
    max_ms: float

    @property
    def answers(self) -> int:
        return self.right + self.stale + self.degraded + self.failed

    @property
    def result_size(self) -> int:
        return round(self.result_bytes / self.answers)

    def checked(self, *also_accepted: str) -> Self:
        """Insists that there were answers, and that each was right or of an accepted kind."""
        kinds = ("stale", "degraded", "failed", "refused", "wrong", "lost")
        faults = [f"{getattr(self, kind):,} {kind}" for kind in kinds
                  if getattr(self, kind) and kind not in also_accepted]
        if faults or not self.answers:
            raise BenchError(f"answers: {', '.join([f'{self.right:,} right', *faults])}")
        return self


class Generator:
    """One run of the generator, which has begun to send by the time that it is made."""

    def __init__(self, command: list[str], port: int, load: Load) -> None:
        self.process = subprocess.Popen([*command, *words({"port": port, **asdict(load)})],
                                        stdout=subprocess.PIPE, stderr=sys.stderr, bufsize=0)
        if self.process.stdout is None or self.process.stdout.readline() != b"ready\n":
            raise BenchError("the load generator did not start")

    def finish(self) -> Outcome:
        report, _ = self.process.communicate()
        if self.process.returncode != 0:
            raise BenchError(f"the load generator ended with {self.process.returncode}")
        return Outcome(**json.loads(report))

    def stop(self) -> Outcome:
        """Sends no more requests, and waits for the answers to those already sent."""
        self.process.terminate()
        return self.finish()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
