"""What the parts of the benchmark measure, and the JSON file that keeps it.

The file maps each part's name to its date, its machine and its figures. A part's figures are
numbers with a few labels, filed by kind and then by key. The documents are made from nothing else.
"""

import datetime
import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self

Values = dict[str, Any]
SIGNIFICANT_DIGITS = 4


@dataclass
class Figures:
    kinds: dict[str, dict[str, Values]] = field(default_factory=dict)

    def add(self, kind: str, key: str, **values: float | str) -> None:
        self.kinds.setdefault(kind, {})[key] = {
            name: float(f"{value:.{SIGNIFICANT_DIGITS}g}") if isinstance(value, float) else value
            for name, value in values.items()}

    def of(self, kind: str) -> dict[str, Values]:
        return self.kinds.get(kind, {})


@dataclass
class Record:
    parts: dict[str, Values]

    @classmethod
    def read(cls, path: Path) -> Self:
        return cls(json.loads(path.read_text()) if path.exists() else {})

    def write(self, path: Path) -> None:
        path.write_text(json.dumps(self.parts, indent=1) + "\n")

    def replace(self, name: str, figures: Figures, machine: Values, order: Iterable[str]) -> None:
        """Keeps the other parts, but for any that `order` no longer names."""
        self.parts[name] = {"date": str(datetime.date.today()), "machine": machine,
                            "figures": figures.kinds}
        self.parts = {part: self.parts[part] for part in order if part in self.parts}

    @property
    def figures(self) -> Figures:
        merged = Figures()
        for part in self.parts.values():
            for kind, entries in part["figures"].items():
                merged.kinds.setdefault(kind, {}).update(entries)
        return merged


def rounded(value: float) -> str:
    """To three significant digits."""
    if abs(value) >= 999_500:
        return f"{rounded(value / 1e6)} million"
    if abs(value) >= 99.95:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:.1f}" if abs(value) >= 9.995 else f"{value:.2f}"


def milliseconds(value: float) -> str:
    return f"{value:.3f} ms" if abs(value) < 1 else f"{rounded(value)} ms"


def megabytes(size: float) -> str:
    return f"{rounded(size / 1e6)} MB"
