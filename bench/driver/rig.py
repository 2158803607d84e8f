"""What a measurement works with: the two cores, the servers, the load and the rounds."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from . import profiler, servers
from .cached_unbound import CachedUnbound
from .load import Generator, Load, Outcome
from .processes import Server, output_of, pinned, words

T = TypeVar("T")

CACHED = 131_072
BATCH = 10_000


@dataclass
class Rig:
    server_program: Path
    tools: Path  # the folder of the bench_ programs
    folder: Path  # zones, configurations and logs
    profiles: Path
    server_core: int
    load_core: int
    quick: bool
    soak_cycles: int
    serve_flags: list[str]
    profiling: bool
    recordings: dict[Path, None] = field(default_factory=dict)
    nsd: Server = field(init=False)
    _lasting: ExitStack = field(default_factory=ExitStack)

    @contextmanager
    def running(self) -> Iterator[None]:
        """Writes the zones and serves them. The driver itself keeps off the server's core."""
        os.sched_setaffinity(0, {self.load_core})
        output_of([self.program("zones"), f"queries={CACHED}"], cwd=self.folder)
        with servers.nsd(self.load_core, self.folder) as self.nsd, self._lasting:
            yield

    def program(self, name: str) -> Path:
        return self.tools / f"bench_{name}"

    def size(self, full: T, quick: T) -> T:
        return quick if self.quick else full

    def alternate(self, rounds: int, *sides: Callable[[], T]) -> list[list[T]]:
        """Each side's results. The sides take turns, in reverse order every other round."""
        results: list[list[T]] = [[] for _ in sides]
        for number in range(self.size(rounds, 1)):
            for side, taken in list(zip(sides, results))[::-1 if number % 2 else 1]:
                taken.append(side())
        return results

    def lisfind(self, *resolvers: Server, flags: tuple[object, ...] = (),
                workers: int = 1, under: tuple[str, ...] = ()) -> Server:
        port = servers.free_port()
        command = [*under, self.server_program, "serve", f"--listen=127.0.0.1:{port}",
                   f"--workers={workers}", *flags, *self.serve_flags,
                   *(f"--resolver={resolver.address}" for resolver in resolvers or [self.nsd])]
        return Server(pinned(self.server_core, command), port, self.folder / f"lisfind-{port}.log",
                      servers.accepts_tcp)

    def h2o(self, result_size: int) -> Server:
        return self._own_server("h2o", self.server_core, servers.accepts_tcp,
                                {"result_size": result_size})

    def relay(self, delay_ms: int = 0, loss_percent: int = 0) -> Server:
        return self._own_server("relay", self.load_core, servers.holds_udp, {
            "upstream": self.nsd.port, "delay_ms": delay_ms, "loss_percent": loss_percent})

    def _own_server(self, name: str, core: int, answers: Callable[[int], bool],
                    arguments: dict[str, object]) -> Server:
        port = servers.free_port()
        command = [self.program(name), *words({"port": port, **arguments})]
        return Server(pinned(core, command), port, self.folder / f"{name}-{port}.log", answers)

    @cached_property
    def cached_unbound(self) -> CachedUnbound:
        """Slow to fill, so one serves the whole run."""
        server = servers.unbound(self.server_core, self.folder, self.nsd, servers.TUNED_UNBOUND)
        unbound = CachedUnbound(self._lasting.enter_context(server), self.load_core,
                                self.folder / "queries.txt")
        unbound.fill()
        return unbound

    @cached_property
    def certificate_and_key(self) -> tuple[Path, Path]:
        certificate, key = self.folder / "certificate.pem", self.folder / "key.pem"
        output_of(["openssl", "req", "-x509", "-subj", "/CN=lis.example.net", "-noenc",
                   "-addext", "subjectAltName=DNS:lis.example.net,IP:127.0.0.1", "-newkey", "ec",
                   "-pkeyopt", "ec_paramgen_curve:P-256", "-keyout", key, "-out", certificate])
        return certificate, key

    def resolver(self, settings: tuple[str, ...] = ()) -> Server:
        """An Unbound for lisfind to ask."""
        return servers.unbound(self.load_core, self.folder, self.nsd, settings)

    def begin(self, server: Server, load: Load, yielding: bool = False) -> Generator:
        """A yielding generator never holds up another on their core, whose latency is timed."""
        command = [*(["chrt", "--idle", "0"] if yielding else []), self.program("load")]
        return Generator(pinned(self.load_core, command), server.port, load)

    def send(self, server: Server, load: Load) -> Outcome:
        with self.begin(server, load) as generator:
            return generator.finish()

    def fill(self, server: Server, load: Load) -> Outcome:
        """Asks once for each address that the load may ask for."""
        once = Load(load.population, load.first, load.count, "once", BATCH, connections=2,
                    tls=load.tls, as_data=load.as_data)
        return self.send(server, once).checked()

    @contextmanager
    def profiled(self, server: Server, name: str) -> Iterator[None]:
        """When profiles are wanted, records one under this name. The last round's is kept."""
        if not self.profiling:
            yield
            return
        path = self.profiles / f"{name}.data"
        with profiler.recording(server.process.pid, path):
            yield
        self.recordings[path] = None
