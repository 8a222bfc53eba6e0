"""Everything that a notebook imports from the publishing layer."""

from crlib.drawing.panels import Curve, Map, Panel, rate_curve
from crlib.publish.notebook.exercises import check_answer
from crlib.publish.notebook.explorer import Explorer, Slider
from crlib.publish.notebook.figures import show, show_schematic
from crlib.publish.notebook.injected import read_parameters
from crlib.publish.notebook.prose import Gain, claim, finding, gain_over, say, table

__all__ = [name for name in dir() if callable(globals()[name])]
