"""Unbound as a baseline: on the server's core, with one name cached for each address."""

import re
from dataclasses import dataclass
from pathlib import Path

from .processes import BenchError, Server, output_of, pinned

ALL_ANSWERED = re.compile(r"lost: +0 .*codes: +NXDOMAIN (\d+) \(100\.00%\)\n", re.DOTALL)


@dataclass
class CachedUnbound:
    server: Server
    load_core: int
    queries: Path
    bytes_a_name: float = 0

    def fill(self) -> None:
        before = self.server.memory()
        names = self.ask("-n", "1")
        self.bytes_a_name = (self.server.memory() - before) / names

    def ask(self, *limit: str) -> int:
        """Runs dnsperf up to the limit. Returns how many queries were answered."""
        report = output_of(pinned(self.load_core, [
            "dnsperf", "-s", "127.0.0.1", "-p", self.server.port, "-d", self.queries, "-q", 500,
            "-b", 4096, "-t", 2, *limit]))
        if not (found := ALL_ANSWERED.search(report)):
            raise BenchError(f"Unbound did not answer every query rightly:\n{report[-1000:]}")
        return int(found[1])
