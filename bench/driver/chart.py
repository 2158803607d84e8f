"""The chart of docs/performance.md, as SVG."""

from html import escape

from .figures import Bars, Figures, rounded

PANEL_WIDTH, PANEL_HEIGHT = 440, 150
MARGIN, LABEL_WIDTH, BAR_WIDTH, BAR_HEIGHT, BAR_STEP = 20, 110, 210, 20, 28
OURS, THEIRS, INK, FAINT = "#0b6bcb", "#a3acb5", "#1f2328", "#59636e"


def text(x: float, y: float, content: str, extra: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {extra}>{escape(content)}</text>'


def heading(title: str, unit: str) -> list[str]:
    return [text(0, 14, title, 'font-size="15" font-weight="bold"'),
            text(0, 32, unit, f'fill="{FAINT}"')]


def bar_panel(bars: Bars) -> list[str]:
    parts = heading(bars.title, bars.unit)
    for place, (label, value) in enumerate(bars.values.items()):
        y = 44 + place * BAR_STEP
        width = max(1, BAR_WIDTH * value / max(bars.values.values()))
        colour = OURS if label.startswith("lisfind") else THEIRS
        parts += [text(0, y + 15, label),
                  f'<rect x="{LABEL_WIDTH}" y="{y}" width="{width:.1f}" height="{BAR_HEIGHT}" '
                  f'fill="{colour}"/>',
                  text(LABEL_WIDTH + width + 6, y + 15, rounded(value))]
    return parts


def soak_panel(samples: list[float], seconds: float) -> list[str]:
    left, right, top, bottom = 40, 2 * PANEL_WIDTH - MARGIN, 48, 120
    peak = max(samples)
    points = " ".join(f"{left + (right - left) * (place + 1) / len(samples):.1f},"
                      f"{bottom - (bottom - top) * sample / peak:.1f}"
                      for place, sample in enumerate(samples))
    aligned = f'text-anchor="end" fill="{FAINT}"'
    return [*heading("The soak", "resident megabytes over time"),
            f'<path d="M{left} {top}V{bottom}H{right}" fill="none" stroke="{THEIRS}"/>',
            f'<polyline points="{points}" fill="none" stroke="{OURS}" stroke-width="2"/>',
            text(left - 6, top + 4, rounded(peak), aligned), text(left - 6, bottom, "0", aligned),
            text(right, bottom + 16, f"{seconds:.0f} s", aligned)]


def draw(figures: Figures) -> str:
    panels = [(place % 2, place // 2, bar_panel(bars)) for place, bars in enumerate(figures.bars)]
    rows = (len(panels) + 1) // 2
    if figures.soak_megabytes:
        panels.append((0, rows, soak_panel(figures.soak_megabytes, figures.soak_seconds)))
        rows += 1
    width, height = 2 * PANEL_WIDTH + MARGIN, rows * PANEL_HEIGHT + MARGIN
    lines = [f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" '
             f'width="{width}" height="{height}" font-family="sans-serif" font-size="13" '
             f'fill="{INK}" role="img">',
             "<title>lisfind beside its baselines</title>",
             '<rect width="100%" height="100%" fill="white"/>']
    for column, row, parts in panels:
        x, y = MARGIN + column * PANEL_WIDTH, MARGIN + row * PANEL_HEIGHT
        lines += [f'<g transform="translate({x} {y})">', *parts, "</g>"]
    return "\n".join([*lines, "</svg>", ""])
