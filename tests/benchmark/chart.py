# SPDX-License-Identifier: GPL-3.0-or-later
"""A bar chart of ratios beside their targets, in SVG."""

from dataclasses import dataclass
from html import escape

LABELS = 250  # All in pixels.
UNIT = 360
ROW = 30
TOP = 44
WIDTH = LABELS + UNIT + 100


@dataclass
class Bar:
    title: str
    value: float
    target: float


def text(x: float, y: float, words: str, attributes: str = "") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" {attributes}>{escape(words)}</text>'


def mark(value: float, top: float, bottom: float, attributes: str) -> str:
    return f'<path d="M{LABELS + value * UNIT:.0f} {top:.0f}V{bottom:.0f}" {attributes}/>'


def draw(title: str, bars: list[Bar]) -> str:
    bottom = TOP + ROW * len(bars)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{WIDTH}" height="{bottom + 30}"'
        ' font-family="sans-serif" font-size="13">',
        f"<title>{escape(title)}</title>",
        '<rect width="100%" height="100%" fill="white"/>',
        text(12, 24, title, 'font-weight="bold"'),
    ]
    for number, bar in enumerate(bars):
        top = TOP + ROW * number
        parts += [
            text(LABELS - 10, top + 15, bar.title, 'text-anchor="end"'),
            f'<rect x="{LABELS}" y="{top}" width="{bar.value * UNIT:.0f}" height="20"'
            ' fill="#8fb8e0"/>',
            text(LABELS + 8, top + 15, f"{bar.value:.2f}"),
            mark(bar.target, top - 2, top + 22, 'stroke="black" stroke-width="3"'),
        ]
    parts += [
        mark(1, TOP - 8, bottom, 'stroke="#555" stroke-dasharray="3"'),
        text(LABELS + UNIT, bottom + 16, "bare knotd", 'text-anchor="middle"'),
        text(LABELS, bottom + 16, "A black mark is the target."),
        "</svg>\n",
    ]
    return "\n".join(parts)
