"""Run a chapter once, and branch off a process wherever a broken copy of it starts to differ."""

import ast
import functools
import hashlib
import json
import multiprocessing
import pickle
import tempfile
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest import mock

import crlib
from crlib.numerics.kernels.threads import limited_to, serial_blas
from crlib.paper import ergodic
from crlib.publish import notebook
from crlib.publish.notebook import Explorer, figures
from tests.book.chapters import CASES
from tests.commands import BOOK

FAILED = "the check failed"


class Rehearsal(NamedTuple):
    outcomes: dict
    """For each row of BREAKS or VERDICTS: the error that stopped it, or else the verdicts given."""
    frames: list
    """Three settings of its first explorer's live sliders, each with the picture shown."""
    data: dict
    """The rows of each figure that has a name."""
    views: list
    """The function behind each explorer."""
    namespace: dict
    """Its variables, once it has run."""


def cells_of(chapter):
    """Each cell's type, tags and text."""
    (path,) = BOOK.glob(f"{chapter}-*.ipynb")
    cells = json.loads(path.read_bytes())["cells"]
    return [(c["cell_type"], c["metadata"].get("tags", []), "".join(c["source"])) for c in cells]


def code_of(chapter):
    return "\n".join(text for kind, _, text in cells_of(chapter) if kind == "code")


def checks_in(tree):
    return [ast.unparse(node) for node in ast.walk(tree) if isinstance(node, ast.Assert)]


def only_shows(text):
    """Whether a statement makes prose, a table or a figure whose data the build does not save."""
    return text.startswith(("say(", "finding(", "table(", "show(")) and ", name=" not in text


def statements(code, until=None):
    """The code with no check but the one that holds `until`, and up to the statement that does."""

    class OneCheck(ast.NodeTransformer):
        def visit_Assert(self, node):
            if until is None or until not in ast.unparse(node):
                return ast.Pass()
            return ast.Assert(node.test, ast.Constant(FAILED))

    found = []
    for statement in OneCheck().visit(ast.parse(code)).body:
        found.append(text := ast.unparse(ast.fix_missing_locations(statement)))
        runs_now = not isinstance(statement, ast.FunctionDef)  # Its checks run when it is called.
        if until and runs_now and until in text and (checks_in(statement) or "claim(" in until):
            break
    return [text for text in found if not only_shows(text)]


def in_a_branch(rest, namespace, verdicts):
    def finish():
        try:
            for statement in rest:
                exec(statement, namespace)
            sender.send(verdicts)
        except Exception as error:
            sender.send(f"{type(error).__name__}: {error}")

    receiver, sender = multiprocessing.Pipe(duplex=False)
    branch = multiprocessing.get_context("fork").Process(target=finish)
    branch.start()
    sender.close()
    outcome = receiver.recv()
    branch.join()
    return outcome


@contextmanager
def shared_between_branches(module, name):
    """Make each slow call once. A branch repeats many of them, which its break leaves alone."""

    def once(*arguments, **named):
        try:
            stored = Path(folder, hashlib.sha256(pickle.dumps((arguments, named))).hexdigest())
        except pickle.PicklingError:  # A function of the chapter's own, which a break may change.
            return function(*arguments, **named)
        if not stored.exists():
            stored.write_bytes(pickle.dumps(function(*arguments, **named)))
        return pickle.loads(stored.read_bytes())

    function = getattr(module, name)
    with tempfile.TemporaryDirectory() as folder, mock.patch.object(module, name, once):
        yield


def shared_draws():
    """Have `ergodic_rate` draw once for scenarios that differ only in their limits."""

    def draw(scenario, **how):
        return remembered(scenario.replace(p_total=1, i_threshold=1, epsilon=0.5), **how)

    remembered = functools.lru_cache(64)(ergodic.draw_channels)
    return mock.patch.object(ergodic, "draw_channels", draw)


def drag(view, **sliders):
    *controls, picture = Explorer(view, **sliders).live().children
    for pick in (lambda n: 0, lambda n: n // 2, lambda n: n - 1):
        for control in controls:
            control.index = pick(len(control.options))
        yield [control.index for control in controls], picture.value


@functools.cache
def rehearse(chapter):
    code, cases = code_of(chapter), CASES[chapter]
    trials = {row: row[0] for row in cases.BREAKS}
    trials |= {row: f"claim({row[0]!r}" for row in getattr(cases, "VERDICTS", [])}
    waiting = {row: statements(code.replace(*row[1:3]), until) for row, until in trials.items()}
    outcomes, namespace, verdicts, frames, present = {}, {}, {}, [], mock.Mock()
    quiet = dict.fromkeys(("say", "table", "finding"), mock.Mock())
    quiet["claim"] = lambda source, *rest: verdicts.update({source: rest[-1]})
    views = []

    def explore(view, **sliders):
        views.append(view)
        frames[:] = frames or drag(view, **sliders)

    quiet["Explorer"] = explore
    undrawn = {"lay_out": mock.Mock(), "draw_schematic": mock.Mock(), "present": present}
    with (
        mock.patch.multiple(notebook, **quiet),
        mock.patch.multiple(figures, **undrawn),
        shared_between_branches(crlib, "simulate"),
        shared_between_branches(crlib, "backtest"),
        shared_between_branches(crlib.paper, "subgradient_run"),
        shared_draws(),
        serial_blas(),  # As in the build.
        limited_to(1),  # The build had every core, and must give the same digits.
    ):
        for place, statement in enumerate(statements(code)):
            for row in [row for row, own in waiting.items() if own[place:][:1] != [statement]]:
                outcomes[row] = in_a_branch(waiting.pop(row)[place:], namespace, verdicts)
            exec(statement, namespace)
    data = {name: rows for (_, _, rows, *_, name), _ in present.call_args_list if name}
    return Rehearsal(outcomes, frames, data, views, namespace)
