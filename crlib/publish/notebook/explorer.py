"""Sliders from one definition: live widgets in Jupyter, precomputed frames on the website."""

import html
import itertools
import json
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from importlib.resources import files
from typing import Any

import ipywidgets
import numpy as np
from IPython.display import display

from crlib.drawing.panels import REGION_OPACITY, Panel, lay_out, limits, panel_width
from crlib.publish.notebook.figures import CARD, cell_style, figure_folder, render
from crlib.publish.notebook.prose import typeset

View = Callable[..., tuple[Sequence[Panel], str]]


class Stage:
    """Fixed axes for one of ``count`` panels, wide enough for each of ``samples``."""

    def __init__(self, samples: Sequence[Panel], count: int) -> None:
        first, width = samples[0], panel_width(count)
        empty = [replace(curve, x=[], y=[], stderr=None) for curve in first.curves]
        xlim, ylim = first.xlim or limits(samples, "x"), first.ylim or limits(samples, "y")
        figure = lay_out([replace(first, curves=empty, xlim=xlim, ylim=ylim)], width)
        self._axes = figure.axes[0]
        # The overlay draws every marker round, so the legend must too.
        legend = self._axes.get_legend()
        for line in legend.get_lines() if legend else []:
            line.set_marker("None" if line.get_marker() == "None" else "o")
        self._size, self._scale = figure.get_size_inches() * 72, 72 / figure.dpi
        drawn = re.sub(r"(?s)<style.*?</style>|<!--.*?-->", "", render(figure, "svg").decode())
        drawn = drawn[drawn.index(">", drawn.index("<svg")) + 1 : drawn.rindex("</svg>")]
        drawn = re.sub(r'<g id="[^"]*"', "<g", " ".join(drawn.split()))
        x, y, wide, high = np.multiply(self._axes.bbox.bounds, self._scale)
        box = (x, self._size[1] - y - high, wide, high)
        label, (across, up) = html.escape(f"{first.y} against {first.x}"), self._size
        self._opening = (
            f'<svg role="img" aria-label="{label}" viewBox="0 0 {across:.1f} {up:.1f}" '
            f'style="{cell_style(width, count)}">{drawn}'
        ) + (
            '<svg class="crlib-marks" x="{0:.1f}" y="{1:.1f}" width="{2:.1f}" height="{3:.1f}" '
            'viewBox="{0:.1f} {1:.1f} {2:.1f} {3:.1f}" style="overflow:hidden">'
        ).format(*box)

    def picture(self, marks: str) -> str:
        """The axes with ``marks`` on them."""
        return f"{self._opening}{marks}</svg></svg>"

    def marks(self, panel: Panel) -> str:
        """The panel's curves as SVG."""
        paths = []
        for curve, colour, dashes, _ in panel.styled():
            x, y = curve.points()
            pen = f'fill="none" stroke="{colour}" stroke-linejoin="round"'
            if curve.kind == "bars":
                corners = zip(self._place(x - 0.4, y), self._place(x + 0.4, y), strict=True)
                outline = "".join(f"M{a}L{b}V999H{a.split()[0]}z" for a, b in corners)
                paths.append(f'<path d="{outline}" fill="{colour}"/>')
                continue
            places = self._place(x, y)
            if curve.kind == "region" and places:
                places.append(places[0])
                tint = f'fill="{colour}" opacity="{REGION_OPACITY}"'
                paths.append(f'<path d="M{"L".join(places)}" {tint}/>')
            if curve.kind in ("line", "guide", "marked", "region") and places:
                wide = 1.0 if curve.kind == "guide" else 1.8
                pattern = " ".join(f"{dash * wide:.1f}" for dash in dashes) or "none"
                pen_down = f'{pen} stroke-width="{wide}" stroke-dasharray="{pattern}"'
                paths.append(f'<path d="M{"L".join(places)}" {pen_down}/>')
            if curve.kind in ("dots", "cloud", "marked"):
                size = '"2.5" opacity=".5"' if curve.kind == "cloud" else '"6"'
                dots = "".join(f"M{place}h0" for place in places)
                paths.append(f'<path d="{dots}" {pen} stroke-linecap="round" stroke-width={size}/>')
        return "".join(paths)

    def _place(self, x: np.ndarray, y: np.ndarray) -> list[str]:
        points = np.clip(np.column_stack([x, y]), -1e200, 1e200)
        pixels = np.clip(self._axes.transData.transform(points) * self._scale, -999, 1999)
        return [f"{across:.1f} {self._size[1] - up:.1f}" for across, up in pixels.tolist()]


@dataclass(frozen=True)
class Slider:
    """A control. It starts at the one of ``values`` that is nearest to ``start``."""

    label: str
    values: Sequence[float]
    start: float
    unit: str = ""

    @property
    def texts(self) -> list[str]:
        """Each value with its unit."""
        return [typeset(f"{value:g} {self.unit}".strip()) for value in self.values]

    @property
    def first(self) -> int:
        """The starting position."""
        return min(range(len(self.values)), key=lambda i: abs(self.values[i] - self.start))


class Explorer:
    """A picture that follows sliders.

    Args:
        view: Takes each slider's value by name. Returns the panels, and a sentence on them.
            Titles, axis labels and legends are drawn once, so they must not quote a slider.
        sliders: The controls. Axes that ``view`` leaves open are fitted once, to their extremes.
    """

    def __init__(self, view: View, **sliders: Slider) -> None:
        self.view, self.sliders = view, sliders
        self.start = tuple(slider.first for slider in sliders.values())
        corners = itertools.product(*((0, len(s.values) - 1) for s in sliders.values()))
        samples = [self._compute(self.start)[0]]
        if any(panel.xlim is None or panel.ylim is None for panel in samples[0]):
            samples += [self._compute(corner)[0] for corner in corners]
        self.stages = [Stage(panels, len(samples[0])) for panels in zip(*samples, strict=True)]

    def _compute(self, position: Sequence[int]) -> tuple[Sequence[Panel], str]:
        chosen = zip(self.sliders.items(), position, strict=True)
        return self.view(**{name: slider.values[i] for (name, slider), i in chosen})

    def frame(self, position: Sequence[int]) -> dict[str, Any]:
        """What changes with the sliders: each panel's marks, and the sentence."""
        panels, readout = self._compute(position)
        marks = [stage.marks(panel) for stage, panel in zip(self.stages, panels, strict=True)]
        return {"marks": marks, "readout": typeset(readout)}

    def _picture(self, frame: dict[str, Any]) -> str:
        pictures = (s.picture(marks) for s, marks in zip(self.stages, frame["marks"], strict=True))
        return (
            f'<div style="{CARD}">{"".join(pictures)}</div><p class="crlib-readout" '
            'aria-live="polite" style="line-height:1.4;min-height:2.8em">'
            f"{html.escape(frame['readout'])}</p>"
        )

    def live(self) -> ipywidgets.VBox:
        """Widgets that compute a frame on each move."""
        controls = [
            ipywidgets.SelectionSlider(
                options=slider.texts,
                index=slider.first,
                description=slider.label,
                style={"description_width": "14em"},
                layout={"width": "min(100%, 40em)"},
            )
            for slider in self.sliders.values()
        ]
        picture = ipywidgets.HTML(self._picture(self.frame(self.start)))

        def redraw(change: Any) -> None:
            picture.value = self._picture(self.frame([control.index for control in controls]))

        for control in controls:
            control.observe(redraw, "index")
        return ipywidgets.VBox([*controls, picture])

    def precomputed(self) -> str:
        """HTML that holds every frame, and needs no kernel."""
        sliders = list(self.sliders.values())
        grid = itertools.product(*(range(len(slider.values)) for slider in sliders))
        frames = {position: self.frame(position) for position in grid}
        data = {"labels": [slider.texts for slider in sliders], "frames": list(frames.values())}
        controls = "".join(
            f'<label><span>{html.escape(slider.label)}</span><input type="range" min="0" '
            f'max="{len(slider.values) - 1}" value="{slider.first}" name="{html.escape(name)}" '
            f'data-values="{" ".join(f"{value:g}" for value in slider.values)}" autocomplete="off">'
            f"<output>{html.escape(slider.texts[slider.first])}</output></label>"
            for name, slider in self.sliders.items()
        )
        text = json.dumps(data, separators=(",", ":"))
        text = text.replace("</", "<\\/").replace("<!", "\\u003c!")  # It must not end its script.
        script = files("crlib.publish.notebook").joinpath("explorer.js").read_text("utf-8")
        return (
            f'<div class="crlib-explorer">{controls}{self._picture(frames[self.start])}'
            f'<p class="crlib-note">Precomputed at {len(frames)} settings when the book was built. '
            "The page's address keeps your setting, so a copied link opens this picture. "
            "In JupyterLab this explorer runs live.</p>"
            f'<script type="application/json">{text}</script><script>{script}</script></div>'
        )

    def _ipython_display_(self) -> None:
        if figure_folder():
            display({"text/html": self.precomputed(), "text/plain": "An explorer."}, raw=True)
            return
        widget = self.live()
        # Where widgets do not run, the starting picture stands in for them.
        display(widget._repr_mimebundle_() | {"text/html": widget.children[-1].value}, raw=True)
