"""Everything that a notebook imports from the publishing layer."""

from crlib.publish.explorer import Explorer, Slider
from crlib.publish.figures import show
from crlib.publish.injected import read_parameters
from crlib.publish.panels import Curve, Map, Panel, rate_curve
from crlib.publish.prose import Gain, claim, finding, gain_over, say, table
from crlib.publish.schematic import show_schematic

__all__ = [
    "Curve",
    "Explorer",
    "Gain",
    "Map",
    "Panel",
    "Slider",
    "claim",
    "finding",
    "gain_over",
    "rate_curve",
    "read_parameters",
    "say",
    "show",
    "show_schematic",
    "table",
]
