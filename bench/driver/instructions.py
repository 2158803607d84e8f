"""Instructions for an address, counted by callgrind over the whole server.

The counts hardly depend on the host or on its load. They leave out the kernel's work.
"""

import re
from pathlib import Path

from .figures import Figures
from .load import Load
from .processes import BenchError, Server, output_of
from .rig import Rig

ADDRESSES = 32_768
ONE_BATCH = Load(count=ADDRESSES, order="once", batch_size=ADDRESSES, ndjson_output=True)


def tell_callgrind(server: Server, command: str) -> None:
    output_of(["vgdb", f"--pid={server.process.pid}", command])


def count_batch(rig: Rig, server: Server, dump: Path, kept: Path) -> int:
    tell_callgrind(server, "zero")
    rig.send(server, ONE_BATCH).checked()
    tell_callgrind(server, "dump")
    found = re.search(r"^totals: (\d+)", dump.replace(kept).read_text(), re.MULTILINE)
    if not found:
        raise BenchError(f"{kept} has no total")
    return round(int(found[1]) / ADDRESSES)


def instructions(rig: Rig, figures: Figures) -> None:
    """The same batch twice. Each profile stays in build-bench/profiles, for callgrind_annotate."""
    output = rig.folder / "callgrind"
    callgrind = ("valgrind", "--tool=callgrind", f"--callgrind-out-file={output}")
    with rig.lisfind(under=callgrind) as lisfind:
        cold = count_batch(rig, lisfind, output.with_suffix(".1"), rig.profiles / "cold.callgrind")
        with rig.nsd.frozen():
            cached = count_batch(rig, lisfind, output.with_suffix(".2"),
                                 rig.profiles / "cached.callgrind")
        lisfind.stop()
    figures.add("instructions", "cached", state="cached", each=cached)
    figures.add("instructions", "cold", state="cold", each=cold)
