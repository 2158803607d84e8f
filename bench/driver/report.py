"""Puts figures on the terminal, and between the markers of the documents."""

import re
import shutil
import textwrap
from pathlib import Path

from . import chart, machine
from .figures import Figures, Record
from .processes import output_of
from .wording import TABLES, headline

RECORD = "docs/performance.json"
MARKED_PAGES = ("README.md", "docs/performance.md")
SIZING_PAGE = "docs/deployment.md"
MARKED = re.compile(r"(<!-- figures: ([\w-]+) -->\n).*?(<!-- end -->)", re.DOTALL)
WIDTH = 100


def tables(figures: Figures) -> dict[str, list[tuple[str, ...]]]:
    """Each table that has any rows, under its heading row."""
    return {name: [columns, *rows] for name, (columns, rows_of) in TABLES.items()
            if (rows := list(rows_of(figures)))}


def for_terminal(figures: Figures) -> str:
    lines = []
    for rows in tables(figures).values():
        plain = [[cell.replace("**", "") for cell in row] for row in rows]
        widths = [max(map(len, column)) for column in zip(*plain)]
        lines += ["  ".join(map(str.ljust, row, widths)).rstrip() for row in plain]
    return "\n".join(lines)


def markdown(rows: list[tuple[str, ...]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in rows]
    return "\n".join([lines[0], "|---" * len(rows[0]) + "|", *lines[1:]])


def provenance(record: Record) -> str:
    """Where each part was measured. The machine that most of them share comes first."""
    names_on: dict[str, list[str]] = {}
    for name, part in record.parts.items():
        names_on.setdefault(machine.describe(part["machine"]), []).append(name)
    sentences: list[str] = []
    for host, names in sorted(names_on.items(), key=lambda item: -len(item[1])):
        dates = sorted({record.parts[name]["date"] for name in names})
        when = f"from {dates[0]} to {dates[-1]}" if dates[1:] else f"on {dates[0]}"
        what = f"But for {', '.join(names)}: measured" if sentences else "Measured"
        sentences.append(f"{what} {when}, on {host}.")
    return textwrap.fill(" ".join(sentences), WIDTH, break_on_hyphens=False)


def copy_documents(root: Path, destination: Path) -> None:
    (destination / "docs").mkdir(parents=True, exist_ok=True)
    for name in (RECORD, *MARKED_PAGES, SIZING_PAGE):
        shutil.copyfile(root / name, destination / name)


def publish(record: Record, root: Path, destination: Path) -> None:
    """Rewrites the documents under `destination`, which is the checkout or a copy of them."""
    figures = record.figures
    blocks = {name: markdown(rows) for name, rows in tables(figures).items()}
    blocks["machine"] = provenance(record)
    blocks["headline"] = "\n".join(textwrap.fill(f"- {line}", WIDTH, subsequent_indent="  ")
                                   for line in headline(figures))

    def filled(match: re.Match[str]) -> str:
        return f"{match[1]}{blocks.get(match[2], 'Not measured.')}\n\n{match[3]}"

    record.write(destination / RECORD)
    (destination / "docs/performance.svg").write_text(chart.draw(figures))
    for page in (destination / name for name in MARKED_PAGES):
        page.write_text(MARKED.sub(filled, page.read_text()))
    output_of([root / "deploy/sizing", "--figures", destination / RECORD,
               "--write", destination / SIZING_PAGE])
