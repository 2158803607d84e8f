"""What measurements report: rows for the tables of docs/performance.md, and data for its chart."""

from dataclasses import dataclass, field

# The tables, by the name in their markers. Each also gets a last column for the target.
COLUMNS = {
    "throughput": ("Work", "lisfind", "Beside", "Baseline", "Ratio (rounds)"),
    "variants": ("Work", "lisfind", "Beside", "Baseline", "Ratio (rounds)"),
    "memory": ("Cached", "Resident memory each", "Whole process"),
    "latency": ("Single look-ups of cached addresses", "Rate", "p50", "p99", "p99.9"),
    "hot-path": ("Cached addresses", "An address", "Two threads beside one", "Control"),
    "faults": ("Case", "Measured", "Beside it"),
    "scale": ("One cold request", "Time", "Server CPU", "Peak memory"),
    "soak": ("Count", "Measured"),
}


@dataclass(frozen=True)
class Target:
    text: str
    met: bool


def at_least(value: float, bound: float, unit: str = "") -> Target:
    return Target(f"≥ {bound:g}{unit}", value >= bound)


def at_most(value: float, bound: float, unit: str = "") -> Target:
    return Target(f"≤ {bound:g}{unit}" if bound else "0", value <= bound)


@dataclass(frozen=True)
class Row:
    table: str
    cells: tuple[str, ...]
    target: Target | None = None


@dataclass(frozen=True)
class Bars:
    """One panel of the chart."""

    title: str
    unit: str
    values: dict[str, float]


@dataclass
class Figures:
    rows: list[Row] = field(default_factory=list)
    bars: list[Bars] = field(default_factory=list)
    soak_megabytes: list[float] = field(default_factory=list)
    soak_seconds: float = 0
    headlines: list[str] = field(default_factory=list)

    def add(self, table: str, *cells: str, target: Target | None = None) -> None:
        assert len(cells) == len(COLUMNS[table])
        self.rows.append(Row(table, cells, target))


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
