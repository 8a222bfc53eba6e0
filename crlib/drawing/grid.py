"""Panels in rows and columns, with one y axis and one legend."""

import math
import textwrap
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from matplotlib import rc_context, rcParams
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure

from crlib.drawing.panels import RC, Panel, limits

PAPER_WIDTHS = {"column": 3.5, "page": 7.16}  # Inches, in IEEE's two-column journals.
_PAPER_TYPE = {"font.size": 8, "axes.titlesize": 8, "legend.fontsize": 8}


class PrintableFigure(Figure):
    """A figure that saves with TrueType fonts, since publishers reject Matplotlib's Type 3."""

    def savefig(self, fname: Any, **options: Any) -> None:
        # PdfPages embeds its fonts later, by the setting of that time, which must not differ.
        kept = {"pdf.fonttype": rcParams["pdf.fonttype"]} if isinstance(fname, PdfPages) else {}
        with rc_context(RC | kept):
            super().savefig(fname, **options)


def _wrapped(text: str, inches: float, points: float) -> str:
    """``text`` broken into lines that fit. A character is about 0.55 of the type size wide."""
    width = max(int(inches * 72 / (0.55 * points)), 8)
    lines = (textwrap.fill(line, width, break_long_words=False) for line in text.split("\n"))
    return "\n".join(lines)


def grid(
    panels: Sequence[Panel],
    columns: int,
    size: str = "screen",
    note: str = "",
    *,
    alike: bool = True,
) -> Figure:
    """A figure of ``panels``, row by row. ``size`` is "screen" or one of ``PAPER_WIDTHS``.

    Panels that are ``alike`` share their labels and their y axis. A ``note`` heads the legend.
    """
    rows = math.ceil(len(panels) / columns)
    width = PAPER_WIDTHS.get(size, 2.2 + 3 * columns)
    style: Any = RC | (_PAPER_TYPE if size in PAPER_WIDTHS else {})
    points, line = style["font.size"], style["font.size"] / 60  # A line of text, in inches.
    across = (width - 0.7) / columns
    tall = min(max(0.62 * width / columns, 1.5), 2.7) if alike else 1.7
    titles = [_wrapped(panel.title, across, points) for panel in panels]
    note = _wrapped(note, width - 0.2, 0.9 * points)
    y_limits = panels[0].ylim or limits(panels, "y")
    labels = list(dict.fromkeys(c.label for panel in panels for c in panel.curves if c.label))
    characters = max(map(len, labels)) + 11  # With the sample of the line, and a gap.
    per_row = max(1, int(width * 125 / style["legend.fontsize"] / characters))
    n_lines = rows * max(title.count("\n") for title in titles) + len(note.splitlines())
    height = rows * tall + 0.55 + line * (n_lines + 1.2 * math.ceil(len(labels) / per_row))
    with rc_context(style):
        figure = PrintableFigure((width, height), facecolor="white", layout="constrained")
        cells = figure.subplots(rows, columns, sharey=alike, squeeze=False).ravel()
        legend: dict[Any, Any] = {}
        for place, (panel, axes) in enumerate(zip(panels, cells, strict=False)):
            (replace(panel, ylim=y_limits) if alike else panel).draw(axes, legend=False)
            legend |= {line.get_label(): line for line in axes.get_lines()}
            axes.set_title(titles[place])
            if place + columns >= len(panels) or not alike:
                axes.set_xlabel(_wrapped(panel.x, across, points))
            if place % columns == 0 or not alike:
                axes.set_ylabel(_wrapped(panel.y, tall - 0.3, points))
        for axes in cells[len(panels) :]:
            axes.remove()
        below: Any = "outside lower center"
        drawn = figure.legend(
            [legend[label] for label in labels],
            [f" {label}" for label in labels],  # Matplotlib 3.9 drops one that starts with _.
            loc=below,
            ncols=min(len(labels), per_row),
            frameon=False,
            handlelength=3.6,
            title=note or None,
            title_fontsize=0.9 * points,
        )
        for text, label in zip(drawn.get_texts(), labels, strict=True):
            text.set_text(label)
        figure.draw_without_rendering()  # Ticks are made on first drawing, and take the type size.
    return figure
