"""Where the modules of earlier releases went, so that old imports and old pickles keep working."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, SourceFileLoader
from importlib.machinery import PathFinder as OnDisk
from importlib.util import find_spec
from types import ModuleType
from typing import Any

# Each of today's modules, with the old paths whose names it holds. A path may have several homes,
# of which the first counts most, and may still be a module itself. A leading dot is a sibling.
_OLD_PATHS = {
    "checks": "numerics.checks",
    "paper.chi_square": "approximation",
    "paper.budget": "approximation",
    "paper.posteriors": "estimation",
    "paper.sinr": "sinr",
    "numerics.collision": "collision quadratic_form .quadratic_form",
    "numerics.covariance": "covariance responses .responses",
    "numerics.progress": "progress sweeps.progress sweeps.notices",
    "numerics.kernels": "kernels",
    "numerics.kernels.contour": ".centre .quantile .integrand",
    "numerics.kernels.eigen": ".lanes",
    "numerics.kernels.threads": "numerics.layout",
    "numerics.kernels.prices": ".water",
    "model.problem": """allocation.problem allocation.arguments .arguments .unpickling
        allocation.bids paper.water_filling .bids""",
    "model.channels": "channels measured .measured numerics.kernels.draws",
    "model.multipath": "multipath",
    "model.link_budget": "link_budget",
    "model.scenario": "scenario",
    "allocation.allocate": ".result .subgradient",
    "allocation.exact": ".cvar .bernstein .ascent .trail",
    "allocation.policies": "approximation .budgets .binding",
    "allocation.pricing": ".steps .price_search",
    "allocation.water_filling": "paper.water_filling numerics.multipliers",
    "evaluation.beliefs": "beliefs model.joint_posterior",
    "evaluation.averages": "averages .paired .judging judging batches ergodic .batches .ergodic",
    "evaluation.backtesting": "backtesting",
    "evaluation.backtesting.fit": ".margin",
    "evaluation.backtesting.run": ".requirements .result .counting",
    "evaluation.simulation": "simulation .fairness fairness",
    "files.axes": ".bins",
    "files.channels": ".arrays",
    "files.columns": ".stacked",
    "files.faults": ".look",
    "files.formats": ".matlab .octave .variables",
    "files.options": ".pairs",
    "files.reading": ".units .rows",
    "files.roles": ".parts",
    "files.tables": ".headers",
    "files.text": ".cells",
    "drawing.panels": "publish.panels .grid",
    "sweeps.parameters": "parameters parameters.table parameters.values",
    "model.parameters": "parameters parameters.table parameters.values .units units lists .lists",
    "sweeps.wording": ".table",
    "sweeps.own_policies": ".code_digest",
    "sweeps.run": ".result",
    "sweeps.jobs": ".executors",
    "publish.cli": "publish.pdf.tools",
    "publish.notebook.explorer": "publish.explorer publish.stage drawing.stage",
    "publish.notebook.figures": """publish.figures publish.schematic drawing.schematic
        drawing.output""",
    "publish.notebook.injected": "publish.injected",
    "publish.notebook.prose": "publish.prose",
    "publish.pdf.printing": ".fonts .bind",
    "publish.report.blocks": ".text",
    "publish.report.results": ".figures",
    "publish.report": """publish.report.opening publish.report.figures publish.report.inputs
        publish.report.results publish.report.running""",
    "publish.site.build": "publish.build publish.template .template",
    "publish.site.execute": "publish.execute",
    "publish.site.harvest": "publish.harvest .quotes .repository",
}
_MOVED_PACKAGES = {
    "kernels": """assignment centre compiling contour draws eigen elementary integrand lanes prices
        quantile step threads water""",
    "backtesting": "contradictions counting fit margin run",
}

HOMES: dict[str, list[str]] = {}
for _home, _paths in _OLD_PATHS.items():
    for _path in _paths.split():
        _beside = _home.rpartition(".")[0] if _path.startswith(".") else ""
        HOMES.setdefault(_beside + _path, []).append(_home)
for _package, _modules in _MOVED_PACKAGES.items():
    HOMES |= {f"{_package}.{m}": [f"{HOMES[_package][0]}.{m}"] for m in _modules.split()}


def _homes(path: str) -> list[ModuleType]:
    return [import_module(f"crlib.{home}") for home in HOMES[path.removeprefix("crlib.")]]


def moved(path: str, name: str) -> Any:
    """What ``name`` in the module ``path`` is: a submodule not yet loaded, or a name that moved.

    Earlier releases loaded every part at once, so ``crlib.model.problem`` needed no import.
    """
    is_package = "__path__" in vars(sys.modules[path])
    if not name.startswith("_") and is_package and find_spec(f"{path}.{name}"):
        return import_module(f"{path}.{name}")
    if path.removeprefix("crlib.") in HOMES and not name.startswith("__"):
        for home in _homes(path):
            if name in vars(home):
                return vars(home)[name]
    raise AttributeError(f"module {path!r} has no attribute {name!r}")


class _Gone(Loader):
    """An old path stands for its one home, or for a module with the names of all its homes."""

    def exec_module(self, module: ModuleType) -> None:
        path, homes = module.__name__, _homes(module.__name__)
        if len(homes) == 1 and not hasattr(homes[0], "__path__"):
            sys.modules[path] = homes[0]
            return
        for home in reversed(homes):
            names = {name: value for name, value in vars(home).items() if name[:2] != "__"}
            vars(module).update({} if hasattr(home, "__path__") else names)
        vars(module).update(__path__=[], __getattr__=lambda name: moved(path, name))


class _Remaining(SourceFileLoader):
    """A module that still exists looks in the table for what it has lost."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = lambda name: moved(module.__name__, name)


class Finder(MetaPathFinder):
    """Imports by the table. It goes first, since old caches leave folders with the old names."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        old = name.removeprefix("crlib.")
        if old == name:
            return None
        spec = OnDisk.find_spec(name, path)
        if spec is None or spec.origin is None:
            return ModuleSpec(name, _Gone()) if old in HOMES else None
        if isinstance(spec.loader, SourceFileLoader):
            spec.loader = _Remaining(name, spec.origin)
        return spec


sys.meta_path.insert(0, Finder())
