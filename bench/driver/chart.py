"""The chart of docs/performance.md, as SVG."""

from collections.abc import Iterator
from dataclasses import dataclass
from html import escape

from .figures import Figures, rounded

PANEL_WIDTH, HEADING_HEIGHT = 480, 44
MARGIN, LABEL_WIDTH, BAR_WIDTH, BAR_HEIGHT, BAR_STEP = 20, 190, 180, 18, 24
OURS, THEIRS, INK, FAINT = "#0b6bcb", "#a3acb5", "#1f2328", "#59636e"

STOCK_RESOLVERS = ("unbound", "bind", "knot", "powerdns", "dnsmasq")
RATE_PANELS = {
    "A healthy batch through Unbound": ("addresses a second", ["recursion"]),
    "Cached, in batches": ("addresses per CPU second", ["warm-ipv4", "warm-ipv4-unbound"]),
    "Cached, one at a time": ("requests per CPU second", ["single-ipv4"]),
    "Not cached, straight from NSD": ("addresses per CPU second", ["cold-ipv4"]),
}


@dataclass(frozen=True)
class Panel:
    title: str
    unit: str
    bars: list[tuple[str, float, str]]  # label, value and colour


def panels_of(figures: Figures) -> Iterator[Panel]:
    cases, rates = figures.of("resolvers"), figures.of("throughput")
    if stock := [cases[name] for name in STOCK_RESOLVERS if name in cases]:
        yield Panel(f"First use: {stock[0]['batch']}", "seconds; less is better",
                    [(one["resolver"], one["seconds"], OURS) for one in stock])
    for title, (unit, keys) in RATE_PANELS.items():
        if rows := [rates[key] for key in keys if key in rates]:
            yield Panel(title, unit, [("lisfind", rows[0]["rate"], OURS), *(
                (one["beside"], one["baseline_rate"], THEIRS) for one in rows)])
    if memory := figures.of("memory"):
        yield Panel("Memory", "bytes for a cached address; less is better", [
            (one["case"], one["bytes_each"], THEIRS if key == "unbound" else OURS)
            for key, one in memory.items()])


def text(x: float, y: float, content: str, extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {extra}>{escape(content)}</text>'


def shapes_of(panel: Panel) -> Iterator[str]:
    yield text(0, 14, panel.title, 'font-size="15" font-weight="bold"')
    yield text(0, 32, panel.unit, f'fill="{FAINT}"')
    longest = max(value for _, value, _ in panel.bars)
    for place, (label, value, colour) in enumerate(panel.bars):
        y, width = HEADING_HEIGHT + place * BAR_STEP, max(1, BAR_WIDTH * value / longest)
        yield text(0, y + 14, label)
        yield (f'<rect x="{LABEL_WIDTH}" y="{y}" width="{width:.1f}" height="{BAR_HEIGHT}" '
               f'fill="{colour}"/>')
        yield text(LABEL_WIDTH + width + 6, y + 14, rounded(value))


def draw(figures: Figures) -> str:
    panels, shapes, height = list(panels_of(figures)), [], MARGIN
    for pair in (panels[start:start + 2] for start in range(0, len(panels), 2)):
        for column, panel in enumerate(pair):
            shapes += [f'<g transform="translate({MARGIN + column * PANEL_WIDTH} {height})">',
                       *shapes_of(panel), "</g>"]
        height += HEADING_HEIGHT + BAR_STEP * max(len(panel.bars) for panel in pair) + MARGIN
    width = 2 * PANEL_WIDTH + MARGIN
    return "\n".join([
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width}" '
        f'height="{height}" font-family="sans-serif" font-size="13" fill="{INK}" role="img">',
        "<title>lisfind beside other programs</title>",
        '<rect width="100%" height="100%" fill="white"/>', *shapes, "</svg>", ""])
