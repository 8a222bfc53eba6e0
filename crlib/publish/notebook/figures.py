"""A figure shown in a notebook or a page, and saved with its data."""

import base64
import csv
import html
import io
import os
import re
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from IPython.display import display
from matplotlib import rc_context
from matplotlib.figure import Figure

from crlib.drawing.panels import COLOURS, RC, Map, Panel, lay_out, panel_width
from crlib.files.atomic import write_atomically
from crlib.publish.notebook.prose import say

FIGURES_VARIABLE = "CRLIB_FIGURES"  # Set by the build alone: where the paper's figures go.

Nodes = dict[str, tuple[float, float]]
Links = list[tuple[str, str, str, str]]

_LOOKS = {"signal": (COLOURS[0], "-"), "interference": (COLOURS[1], "--"), "other": ("#666", ":")}
# A white card keeps a figure legible in the dark theme. Panels wrap on a narrow screen.
CARD = (
    "display:flex;flex-wrap:wrap;justify-content:center;align-items:flex-start;"
    "background:#fff;border-radius:6px;padding:4px"
)


def figure_folder() -> Path | None:
    """Where the build wants figures, or None outside a build."""
    return Path(os.environ[FIGURES_VARIABLE]) if os.environ.get(FIGURES_VARIABLE) else None


def show(
    *panels: Panel | Map, caption: str, alt: str, name: str | None = None, stem: Path | None = None
) -> None:
    """Show panels with their caption.

    The build saves and links a figure that has a ``name``. One with a ``stem`` is always saved
    there.
    """
    width = panel_width(len(panels))
    parts = [lay_out([panel], width) for panel in panels]
    header = ("panel", "x_quantity", "y_quantity", "series", "x", "y", "y_stderr")
    rows = [(p.title, p.x, p.y, *row) for p in panels for row in p.data()]
    whole = parts[0] if len(parts) == 1 else lay_out(panels, width)
    present(whole, parts, [header, *rows], caption, alt, name)
    if stem:
        save(whole, stem)


def show_schematic(nodes: Nodes, links: Links, *, caption: str, alt: str, name: str) -> None:
    """Show named boxes in the unit square, and arrows given as (from, to, label, kind)."""
    figure = draw_schematic(nodes, links)
    rows = [(start, *nodes[start], end, *nodes[end], *rest) for start, end, *rest in links]
    header = ("from", "from_x", "from_y", "to", "to_x", "to_y", "label", "kind")
    present(figure, [figure], [header, *rows], caption, alt, name)


def present(
    whole: Figure,
    parts: Sequence[Figure],
    data: Iterable[Sequence[Any]],
    caption: str,
    alt: str,
    name: str | None,
) -> None:
    """Show ``parts`` side by side, with ``whole`` for viewers that take no HTML."""
    images = []
    for part in parts:
        title = re.sub(r"[$\\{}]", "", part.axes[0].get_title())
        style = cell_style(part.get_figwidth(), len(parts)) + ";background:#fff"
        images.append(img(part, f"{title}. {alt}" if title else alt, style))
    bundle = {"text/html": card("".join(images)), "text/plain": alt}
    if not figure_folder():  # The site shows the HTML, so a build need not draw everything twice.
        bundle["image/png"] = encoded(whole, "png")
    record = {"figure": {name: " ".join(alt.split())}} if name else {}  # For pages to quote.
    display(bundle, metadata={"crlib": record}, raw=True)
    caption, folder = " ".join(caption.split()), figure_folder()
    if name and folder:
        save(whole, folder / name)
        with (folder / f"{name}.csv").open("w", newline="", encoding="utf-8") as stream:
            csv.writer(stream, lineterminator="\n").writerows(data)
        links = (
            f'<a href="figures/{name}.{kind}">{label}</a>'
            for kind, label in (("pdf", "PDF"), ("png", "PNG"), ("csv", "data"))
        )
        caption += f' <span class="crlib-downloads">{" · ".join(links)}</span>'
    say(caption)


def draw_schematic(nodes: Nodes, links: Links) -> Figure:
    with rc_context(RC):
        figure = Figure(figsize=(5.6, 3.4), facecolor="white")
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, 1), ylim=(0, 1))
        axes.set_axis_off()
        frame = {"boxstyle": "round,pad=0.5", "fc": "#f2f5f8", "ec": "#333333"}
        boxes = {
            node: axes.text(*at, node.replace(" ", "\n"), ha="center", va="center", bbox=frame)
            for node, at in nodes.items()
        }
        for start, end, label, kind in links:
            colour, dashes = _LOOKS[kind]
            arrow = {"arrowstyle": "-|>", "color": colour, "ls": dashes, "lw": 1.8}
            ends = {"patchA": boxes[start].get_bbox_patch(), "patchB": boxes[end].get_bbox_patch()}
            axes.annotate("", nodes[end], nodes[start], arrowprops=arrow | ends)
            along = 0.3 if kind == "interference" else 0.5  # These cross in the middle.
            x, y = (a + along * (b - a) for a, b in zip(nodes[start], nodes[end], strict=True))
            card = {"fc": "white", "ec": "none", "pad": 2}
            axes.text(x, y, label, ha="center", va="center", color=colour, bbox=card, zorder=5)
    return figure


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """The figure as pdf, png or svg, with no date in it."""
    undated: Any = {
        "pdf": {"CreationDate": None},
        "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    }
    stream = io.BytesIO()
    with rc_context(RC):
        figure.set_layout_engine(None)  # It is laid out already, which each saving would do again.
        figure.savefig(stream, format=kind, dpi=dpi, metadata=undated.get(kind))
    return stream.getvalue()


def save(figure: Figure, stem: Path) -> None:
    """Write the figure as PDF and PNG."""
    name = re.sub(r"\.(pdf|png)$", "", stem.name)  # Any other dot is part of the name.
    for kind in ("pdf", "png"):
        write_atomically(stem.with_name(f"{name}.{kind}"), render(figure, kind, dpi=200))


def cell_style(inches: float, count: int) -> str:
    """CSS for one of ``count`` panels: two to a row where they fit, and otherwise one."""
    share = "100%" if count == 1 else "max(50%,(600px - 100%)*999)"
    return f"width:min(100%,{108 * inches:.0f}px,{share});max-width:100%;height:auto;margin:0"


def encoded(figure: Figure, kind: str) -> str:
    """The figure in base64, for a screen."""
    return base64.b64encode(render(figure, kind, dpi=80)).decode()


def img(figure: Figure, alt: str, style: str) -> str:
    """An HTML image that holds the figure."""
    source = f"data:image/svg+xml;base64,{encoded(figure, 'svg')}"
    return f'<img src="{source}" alt="{html.escape(alt)}" style="{style};filter:none">'


def card(images: str) -> str:
    """Those, side by side on white."""
    return f'<div class="crlib-figure" style="{CARD}">{images}</div>'
