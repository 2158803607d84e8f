"""Recording where a process spends its time, with perf."""

import os
import signal
import subprocess
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from .processes import BenchError, output_of

RECORD = ["perf", "record", "--quiet", "--freq=4000", "--no-buildid", "--no-buildid-cache",
          "--no-bpf-event"]
LINES_SHOWN = 25


@contextmanager
def recording(pid: int, path: Path) -> Iterator[None]:
    path.unlink(missing_ok=True)
    ask, asked = os.pipe()
    answered, answer = os.pipe()
    perf = subprocess.Popen([*RECORD, f"--pid={pid}", f"--output={path}", "--delay=-1",
                             f"--control=fd:{ask},{answer}"], pass_fds=(ask, answer),
                            stderr=subprocess.DEVNULL)
    os.close(answer)
    try:
        os.write(asked, b"enable\n")
        if not os.read(answered, 16):
            raise BenchError("perf cannot record; see kernel.perf_event_paranoid, or run as root")
        yield
    finally:
        perf.send_signal(signal.SIGINT)
        perf.wait()
        for end in (ask, asked, answered):
            os.close(end)


def summarise(path: Path) -> str:
    """Writes the whole report beside the recording, and returns its top."""
    def report(keys: str) -> list[str]:
        text = output_of(["perf", "report", "--stdio", "--quiet", f"--sort={keys}", "-i", path])
        return [line.rstrip(" -") for line in text.splitlines() if line.strip()]

    by_file, by_symbol = report("dso"), report("dso,symbol")
    path.with_suffix(".txt").write_text("\n".join([*by_file, "", *by_symbol, ""]))
    return "\n".join([f"Profile {path}", *by_file[:6], "", *by_symbol[:LINES_SHOWN]])
