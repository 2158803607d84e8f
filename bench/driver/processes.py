"""Child processes, each held to one core, and what they cost."""

import os
import signal
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

PATIENCE_SECONDS = 20
CORES = sorted(os.sched_getaffinity(0))


class BenchError(Exception):
    """A measurement could not be taken, or timed answers that were not right."""


def run_main(name: str, main: Callable[[], int]) -> int | str:
    """What to exit with. SIGTERM unwinds as Ctrl-C does, so that every server is stopped."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return main()
    except BenchError as failure:
        return f"{name}: {failure}"
    except KeyboardInterrupt:
        return 130


def pinned(core: int | None, command: Sequence[object]) -> list[str]:
    """The command, held to one core or to none, and ended should the driver be killed."""
    cores = ",".join(map(str, CORES if core is None else [core]))
    return ["setpriv", "--pdeathsig", "KILL", "taskset", "--cpu-list", cores, *map(str, command)]


def contained(command: Sequence[object], preparation: str = ":") -> list[object]:
    """The command, after a line of shell, with mounts and process ids of its own.

    All its processes end with it, even those that have given up root.
    """
    return ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc",
            "sh", "-ec", f'{preparation}; "$@"; exit', "sh", *command]


def words(arguments: dict[str, object]) -> list[str]:
    """The NAME=VALUE words that the benchmark programs take."""
    return [f"{name}={int(value) if isinstance(value, bool) else value}"
            for name, value in arguments.items()]


def output_of(command: Sequence[object], timeout: float = 120, cwd: Path | None = None) -> str:
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          stdin=subprocess.DEVNULL, timeout=timeout, cwd=cwd)
    if done.returncode != 0:
        raise BenchError(f"{' '.join(done.args)} ended with {done.returncode}:\n"
                         f"{done.stdout[-4000:]}{done.stderr}")
    return done.stdout


class Server:
    """A command that serves a port on loopback. It runs for the length of a `with` block."""

    def __init__(self, command: list[str], port: int, log: Path,
                 answers: Callable[[int], bool], descriptors: Sequence[int] = ()) -> None:
        self.command = command
        self.port = port
        self.address = f"127.0.0.1:{port}"
        self.log = log
        self.answers = answers
        self.descriptors = descriptors

    def start(self) -> None:
        environment = {name: value for name, value in os.environ.items()
                       if not name.startswith("LISFIND_")}
        with self.log.open("a") as log:
            self.process = subprocess.Popen(self.command, stdin=subprocess.DEVNULL, stdout=log,
                                            stderr=log, env=environment, start_new_session=True,
                                            pass_fds=self.descriptors)
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not self.answers(self.port):
            if self.process.poll() is not None or time.monotonic() > deadline:
                self.kill()
                raise self.error("did not start")
            time.sleep(0.01)

    def kill(self) -> None:
        if self.process.returncode is None:
            with suppress(ProcessLookupError):
                os.killpg(self.process.pid, signal.SIGKILL)
            self.process.wait()

    def stop(self) -> None:
        """Asks for an orderly exit. The end of the `with` block checks that it was one."""
        self.process.terminate()
        self.process.wait(PATIENCE_SECONDS)

    def error(self, what: str) -> BenchError:
        return BenchError(f"{self.log.stem} {what}:\n{self.log.read_text()[-2000:]}")

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        unexpected = self.process.poll() not in (None, 0, -signal.SIGKILL)
        self.kill()
        if unexpected:
            raise self.error(f"ended with {self.process.returncode}")

    @contextmanager
    def frozen(self) -> Iterator[None]:
        """Answers nothing meanwhile, which proves that whoever relies on it has all it needs."""
        os.killpg(self.process.pid, signal.SIGSTOP)
        try:
            yield
        finally:
            os.killpg(self.process.pid, signal.SIGCONT)

    def cpu_seconds(self) -> float:
        """User and system time of all threads, by the clock that clock_getcpuclockid names."""
        return time.clock_gettime(~self.process.pid << 3 | 2)

    def memory(self, field: str = "VmRSS") -> int:
        """In bytes. VmHWM is the peak."""
        for line in Path(f"/proc/{self.process.pid}/status").read_text().splitlines():
            if line.startswith(field + ":"):
                return int(line.split()[1]) * 1024
        raise self.error("has ended")
