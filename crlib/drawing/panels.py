"""Panels described as data, drawn in the book's one style, and laid out as figures."""

import math
import re
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context, rcParams, rcParamsDefault, ticker
from matplotlib.axes import Axes
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.transforms import BboxTransformTo, TransformedBbox
from numpy.typing import ArrayLike

from crlib import checks

# Okabe and Ito's colours, and then six more. Each has its own dashes and marker too, for greyscale.
COLOURS = (
    *("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"),
    *("#332288", "#882255", "#000000", "#999933", "#8C510A", "#808080"),
)
DASHES = (
    *((), (4, 1.6), (1, 1.3), (5, 1.4, 1, 1.4), (8, 2), (3, 1.2, 1, 1.2, 1, 1.2)),
    *((2, 1), (7, 1.2, 2.5, 1.2), (1, 3), (3, 3.5), (1, 1, 1, 3.5), (4, 1, 4, 1, 1, 1)),
)
MARKERS = "os^Dv<PX*>hd"
REGION_OPACITY = 0.2
# A curve with one of these labels has the same look in every figure. The policies' own records do
# not hold it, since chapters 1 to 7 draw without the engine.
STYLES = {"exact": 0, "paper": 1, "bernstein": 2, "average": 3, "cvar": 4, "safe": 5, "sharp": 6}
STYLES |= {"chi_square": 7, "rescaled": 8}
# A user's matplotlibrc chooses the fonts. It must not resize a figure, or colour its text white.
_OURS = re.compile(r"color$|savefig\.(bbox|transparent)|autolayout|constrained_layout\.use")
RC: Any = {name: rcParamsDefault[name] for name in rcParamsDefault if _OURS.search(name)} | {
    "font.size": 10,
    "axes.titlesize": 10.5,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-4, 5),
    "grid.color": "#e6e6e6",
    "legend.fontsize": 9,
    "pdf.fonttype": 42,
    "ps.fonttype": 42,
    "svg.hashsalt": "crlib",
}
_LEFT, _RIGHT, _TOP, _BOTTOM, _AXES_HEIGHT, _LEGEND_ROW = 0.78, 0.2, 0.34, 0.58, 2.4, 0.2  # Inches.
PAPER_WIDTHS = {"column": 3.5, "page": 7.16}  # Inches, in IEEE's two-column journals.
_PAPER_TYPE = {"font.size": 8, "axes.titlesize": 8, "legend.fontsize": 8}

Limits = tuple[float, float]


@dataclass(frozen=True)
class Curve:
    """A series. ``kind`` is line, marked (a line with markers), dots, cloud, bars, guide or region.

    A region is the polygon with these corners, lightly filled.
    """

    x: ArrayLike
    y: ArrayLike
    label: str = ""
    kind: str = "line"
    _: KW_ONLY
    stderr: ArrayLike | None = None
    """Drawn as a band of two standard errors each way."""
    interval: tuple[ArrayLike, ArrayLike] | None = None
    """The two ends of a bar through each point."""
    style: int | None = None
    """Which colour and dashes. By default a policy's own, else the curve's place in the panel."""

    def points(self) -> tuple[checks.Floats, checks.Floats]:
        """x and y, of one length. A NaN is an error, where Matplotlib would hide it."""
        x, y = np.broadcast_arrays(np.array(self.x, float, ndmin=1), np.asarray(self.y, float))
        checks.refuse(f"the curve {self.label!r}", y, np.isnan(x) | np.isnan(y), "free of NaN")
        return x, y

    def reach(self) -> checks.Floats:
        """Every y that the curve, its band or its bars touch."""
        y = self.points()[1]
        spread = 0.0 if self.stderr is None else 2 * np.asarray(self.stderr, float)
        return np.hstack([y, y - spread, y + spread, *(self.interval or ())])


def rate_curve(x: ArrayLike, runs: Sequence[Any], label: str, kind: str = "line") -> Curve:
    """The ``rate`` of each of some results, with a band for its ``rate_stderr``."""
    return Curve(x, [r.rate for r in runs], label, kind, stderr=[r.rate_stderr for r in runs])


@dataclass(frozen=True)
class Panel:
    """Curves on one pair of axes. ``log`` names the logarithmic axes: "x", "y" or "xy"."""

    curves: Sequence[Curve]
    x: str
    y: str
    title: str = ""
    _: KW_ONLY
    log: str = ""
    xlim: Limits | None = None
    ylim: Limits | None = None
    ticks: Sequence[str] = ()
    """Names for x = 0, 1, 2, …"""
    equal: bool = False
    """Draw both axes to one scale, so that angles and areas are true."""

    def styled(self) -> Iterator[tuple[Curve, str, tuple[float, ...], str]]:
        """Each curve with its colour, dashes and marker."""
        for place, curve in enumerate(self.curves):
            style = STYLES.get(curve.label, place) if curve.style is None else curve.style
            i = style % len(COLOURS)
            guide = curve.kind == "guide"
            yield curve, "#444444" if guide else COLOURS[i], DASHES[1 if guide else i], MARKERS[i]

    def legend_shape(self) -> tuple[int, int]:
        """The legend's rows and columns."""
        labels = [curve.label for curve in self.curves if curve.label]
        longest = max((len(re.sub(r"[$\\{}_]", "", label)) for label in labels), default=0)
        columns = 3 if len(labels) == 3 and longest < 11 else 2 if longest < 23 else 1
        return math.ceil(len(labels) / columns), columns

    def draw(self, axes: Axes, *, legend: bool = True) -> None:
        """Draw on Matplotlib axes."""
        axes.set(xscale="log" if "x" in self.log else "linear")
        axes.set(yscale="log" if "y" in self.log else "linear")
        for styled in self.styled():
            _draw_curve(axes, *styled)
        axes.set(xlim=self.xlim, ylim=self.ylim, axisbelow=True)
        axes.grid(True)
        if self.equal:
            axes.set_aspect("equal")
            axes.apply_aspect()  # At once, so that an explorer finds the axes where they end up.
        for name, axis in (("x", axes.xaxis), ("y", axes.yaxis)):
            low, high = axis.get_view_interval()
            if name not in self.log:  # Mathematics is slow to draw. Only a power of ten needs it.
                is_plain = 1e-3 < max(abs(low), abs(high)) < 1e4
                axis.set_major_formatter(ticker.ScalarFormatter(useMathText=not is_plain))
                continue
            axis.set_minor_locator(ticker.NullLocator())
            if high < 150 * low and 1e-4 < low < 1e3:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
                axis.set_major_formatter("{x:g}")
        if self.ticks:
            axes.set_xticks(range(len(self.ticks)), self.ticks)
        if legend and self.legend_shape()[0]:
            self._draw_legend(axes)

    def _draw_legend(self, axes: Axes) -> None:
        # Under the panel's full box, of which equal axes may fill only a part.
        box = TransformedBbox(axes.get_position(original=True), axes.figure.transSubfigure)
        axes.legend(
            loc="upper left",
            bbox_to_anchor=(-0.14, -(_BOTTOM - 0.04) / _AXES_HEIGHT),
            bbox_transform=BboxTransformTo(box),
            ncols=self.legend_shape()[1],
            frameon=False,
            handlelength=2.6,
            borderaxespad=0,
            columnspacing=1.2,
            labelspacing=0.35,
        )

    def data(self) -> Iterator[tuple[Any, ...]]:
        """Rows of series, x, y and standard error."""
        for curve in self.curves:
            x, y = curve.points()
            errors = np.broadcast_to("" if curve.stderr is None else curve.stderr, x.shape)
            for row in zip(x.tolist(), y.tolist(), errors.tolist(), strict=True):
                yield curve.label, *row


def _draw_curve(
    axes: Axes, curve: Curve, colour: str, dashes: tuple[float, ...], marker: str
) -> None:
    x, y = curve.points()
    looks: dict[str, dict[str, Any]] = {
        "line": {"dashes": dashes, "lw": 1.8},
        "guide": {"dashes": dashes, "lw": 1.0},
        "marked": {"dashes": dashes, "lw": 1.6, "marker": marker, "ms": 4},
        "dots": {"ls": "", "marker": marker, "ms": 4.5},
        "cloud": {"ls": "", "marker": "o", "ms": 2.5, "alpha": 0.5, "mew": 0},
    }
    if curve.kind == "bars":
        bars: Any = {"color": colour, "label": curve.label, "zorder": 1}
        axes.bar(x, y, 0.8, **bars) if x.size else axes.fill([], [], **bars)
    elif curve.kind == "region":
        outline: Any = {"ec": colour, "ls": (0, dashes), "lw": 1.4}
        axes.fill(x, y, fc=(colour, REGION_OPACITY), label=curve.label, **outline)
    else:
        axes.plot(x, y, color=colour, label=curve.label, **looks[curve.kind])
    if curve.stderr is not None:
        spread = 2 * np.nan_to_num(np.asarray(curve.stderr, float), posinf=0)
        if curve.kind == "dots":
            axes.errorbar(x, y, spread, fmt="none", color=colour, lw=1)
        else:
            axes.fill_between(x, y - spread, y + spread, color=colour, alpha=0.25, lw=0)
    if curve.interval is not None:
        axes.vlines(x, *curve.interval, color=colour, lw=1.2)


@dataclass(frozen=True)
class Map:
    """Ratios on a grid, each written in its cell: red and bold above 1, blue below."""

    ratio: checks.Floats
    columns: Sequence[float]
    rows: Sequence[float]
    x: str
    y: str
    title: str = ""

    def legend_shape(self) -> tuple[int, int]:
        return 0, 1

    def draw(self, axes: Axes) -> None:
        log = np.log10(np.maximum(self.ratio, 1e-99))
        red, blue = 0.25 + np.minimum(log, 1) / 2.5, -0.08 + np.maximum(log, -12) / 24
        shade = np.where(log > 0, red, blue)
        axes.pcolormesh(shade, cmap=colormaps["RdBu_r"], norm=Normalize(-1, 1), ec="white", lw=1)
        for (row, column), ratio in np.ndenumerate(self.ratio):
            text = f"{ratio:.2g}" if ratio >= 0.01 else f"$10^{{{log[row, column]:.0f}}}$"
            text = "≈ 0" if ratio < 1e-99 else text
            weight = "bold" if ratio > 1 else "normal"
            centre = (column + 0.5, row + 0.5)
            axes.text(*centre, text, ha="center", va="center", size=9, weight=weight)
        axes.set_xticks(np.arange(len(self.columns)) + 0.5, [f"{x:g}" for x in self.columns])
        axes.set_yticks(np.arange(len(self.rows)) + 0.5, [f"{y:g}" for y in self.rows])
        axes.tick_params(length=0)
        axes.spines[:].set_visible(False)

    def data(self) -> Iterator[tuple[Any, ...]]:
        for (row, column), ratio in np.ndenumerate(self.ratio):
            yield f"{self.y} = {self.rows[row]:g}", self.columns[column], float(ratio), ""


def lay_out(panels: Sequence[Panel | Map], width: float) -> Figure:
    """A figure of panels, two to a row, each ``width`` inches wide."""
    columns = min(len(panels), 2)
    legend = max(panel.legend_shape()[0] for panel in panels) * _LEGEND_ROW
    height = _TOP + _AXES_HEIGHT + _BOTTOM + legend + 0.05
    size = np.array([columns * width, math.ceil(len(panels) / columns) * height])
    with rc_context(RC):
        figure = Figure(figsize=tuple(size), facecolor="white")
        for i, panel in enumerate(panels):
            row, column = divmod(i, columns)
            corner = (column * width + _LEFT, size[1] - row * height - _TOP - _AXES_HEIGHT)
            box = np.array([corner, (width - _LEFT - _RIGHT, _AXES_HEIGHT)]) / size
            axes = figure.add_axes(tuple(box.ravel()))
            panel.draw(axes)
            axes.set(xlabel=panel.x, ylabel=panel.y)
            axes.set_title(panel.title, y=1.0)
    return figure


def panel_width(count: int) -> float:
    """Inches for each of ``count`` panels, so that they stay legible on a phone."""
    return 5.2 if count == 1 else 4.2


def limits(panels: Sequence[Panel], axis: str) -> Limits:
    """The range of the "x" or "y" axis that holds the curves of all the panels."""
    log = axis in panels[0].log
    curves = [curve for panel in panels for curve in panel.curves]
    values = np.concatenate([c.reach() if axis == "y" else c.points()[0] for c in curves])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    values = np.log(values) if log else values
    low, high = (values.min(), values.max()) if values.size else (0.0, 1.0)
    pad = 0.05 * (high - low) or 0.5
    return (np.exp(low - pad), np.exp(high + pad)) if log else (low - pad, high + pad)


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
        drawn = figure.legend(
            [legend[label] for label in labels],
            [f" {label}" for label in labels],  # Matplotlib 3.9 drops one that starts with _.
            loc="outside lower center",
            ncols=min(len(labels), per_row),
            frameon=False,
            handlelength=3.6,
            title=note or None,
            title_fontsize=0.9 * points,
        )
        for text, label in zip(drawn.get_texts(), labels, strict=True):
            text.set_text(label)
        ConstrainedLayoutEngine().execute(figure)  # It makes the ticks, while the style holds.
    return figure
