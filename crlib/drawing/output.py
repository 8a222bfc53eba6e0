"""A figure as bytes, as files, or as part of a page."""

import base64
import html
import io
import re
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.figure import Figure

from crlib.drawing.panels import RC
from crlib.files.atomic import write_atomically

# A white card keeps a figure legible in the dark theme. Panels wrap on a narrow screen.
CARD = (
    "display:flex;flex-wrap:wrap;justify-content:center;align-items:flex-start;"
    "background:#fff;border-radius:6px;padding:4px"
)


def render(figure: Figure, kind: str, dpi: int = 150) -> bytes:
    """The figure as pdf, png or svg, with no date in it."""
    undated: Any = {
        "pdf": {"CreationDate": None},
        "svg": dict.fromkeys(("Date", "Creator", "Format", "Type")),
    }
    stream = io.BytesIO()
    with rc_context(RC):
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
