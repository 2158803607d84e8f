"""Figures as text: for the terminal, and between the markers of the documents."""

import datetime
import os
import platform
import re
import subprocess
import textwrap
from pathlib import Path

from . import chart
from .figures import COLUMNS, Figures, Row

PACKAGES = {"gcc-12": "gcc", "libh2o0.13": "h2o", "libc-ares2": "c-ares", "unbound": "Unbound",
            "nsd": "NSD"}
MARKED = re.compile(r"(<!-- figures: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(name: str, rows: list[Row]) -> list[list[str]]:
    def verdict(row: Row) -> str:
        if row.target is None:
            return ""
        return f"{row.target.text}: {'met' if row.target.met else '**missed**'}"

    lines = [[*COLUMNS[name], "Target"], *([*row.cells, verdict(row)] for row in rows)]
    return lines if any(row.target for row in rows) else [line[:-1] for line in lines]


def tables(rows: list[Row]) -> dict[str, list[list[str]]]:
    names = dict.fromkeys(row.table for row in rows)
    return {name: table(name, [row for row in rows if row.table == name]) for name in names}


def for_terminal(rows: list[Row]) -> str:
    lines = []
    for cells in tables(rows).values():
        plain = [[cell.replace("**missed", "MISSED").replace("**", "") for cell in line]
                 for line in cells]
        widths = [max(map(len, column)) for column in zip(*plain)]
        lines += ["  ".join(map(str.ljust, line, widths)).rstrip() for line in plain]
    return "\n".join(lines)


def markdown(cells: list[list[str]]) -> str:
    lines = [f"| {' | '.join(line)} |" for line in cells]
    return "\n".join([lines[0], "|---" * len(cells[0]) + "|", *lines[1:]])


def version_of(package: str) -> str:
    try:
        return subprocess.run(["dpkg-query", "-W", "-f=${source:Upstream-Version}", package],
                              capture_output=True, text=True).stdout.split("+")[0]
    except FileNotFoundError:
        return ""


def machine() -> str:
    cpu = Path("/proc/cpuinfo").read_text()
    model = re.search(r"^model name\s*: (.*)", cpu, re.MULTILINE)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    versions = {title: version_of(name) for name, title in PACKAGES.items()}
    software = [platform.freedesktop_os_release()["PRETTY_NAME"],
                f"Linux {platform.release().split('-')[0]}",
                *(f"{title} {version}" for title, version in versions.items() if version)]
    return textwrap.fill(
        f"Measured on {datetime.date.today()}, on {os.cpu_count()} "
        f"{'virtual ' if ' hypervisor' in cpu else ''}cores of "
        f"{model[1] if model else platform.machine()} with {memory:.0f} GiB: "
        f"{', '.join(software)}.", 100)


def publish(figures: Figures, root: Path, destination: Path) -> None:
    """Writes the checkout's documents, with these figures, under `destination`."""
    blocks = {name: markdown(cells) for name, cells in tables(figures.rows).items()}
    blocks["machine"] = machine()
    blocks["chart"] = "![lisfind beside its baselines](performance.svg)"
    blocks["headline"] = "\n".join(textwrap.fill(f"- {line}", 100, subsequent_indent="  ")
                                   for line in figures.headlines)

    def filled(match: re.Match[str]) -> str:
        return f"{match[1]}{blocks.get(match[2], 'Not measured.')}\n\n{match[3]}"

    (destination / "docs").mkdir(parents=True, exist_ok=True)
    (destination / "docs/performance.svg").write_text(chart.draw(figures))
    for name in ("README.md", "docs/performance.md"):
        (destination / name).write_text(MARKED.sub(filled, (root / name).read_text()))
