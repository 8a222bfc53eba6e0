"""A name misspelt in a notebook's own cell, as it is run in JupyterLab."""

import json

import pytest
from IPython.core.interactiveshell import InteractiveShell
from traitlets.config import Config

from tests.commands import BOOK, ROOT

SCENARIO, CHAPTER = BOOK / "scenario.ipynb", BOOK / "04-budget.ipynb"
QUICK = "\nn_states = 1000\n"


@pytest.fixture
def run_cells(tmp_path, monkeypatch):
    """In one shell: run a notebook's cell of parameters, changed, and the cell that reads them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setattr("crlib.publish.report.show_opening", lambda *given: None)
    shell = InteractiveShell.instance(config=Config(HistoryManager={"enabled": False}))
    shell.run_cell("from crlib.publish import report", store_history=True)

    def run(notebook, change=lambda cell: cell):
        cells = json.loads(notebook.read_bytes())["cells"]
        place = next(
            i for i, c in enumerate(cells) if "parameters" in c["metadata"].get("tags", [])
        )
        own, reading = ("".join(cell["source"]) for cell in cells[place : place + 2])
        shell.run_cell(change(own) + QUICK, store_history=True).raise_error()
        shell.run_cell(reading, store_history=True).raise_error()
        return shell.user_ns

    yield run
    InteractiveShell.clear_instance()


@pytest.mark.parametrize("used", [False, True])
@pytest.mark.parametrize(
    ("notebook", "meant", "typed"),
    [
        (SCENARIO, "noise_figure_db", "noise_figure_dB"),
        (SCENARIO, "epsilon", "epsilom"),
        (CHAPTER, "epsilon", "epsilom"),
        (ROOT / "tests/released/1.1.0/scenario.ipynb", "noise_figure_db", "noise_figure_dB"),
    ],
)
def test_a_retyped_name_is_refused_in_a_fresh_kernel_or_a_used_one(
    run_cells, tmp_path, notebook, meant, typed, used
):
    if used:
        run_cells(notebook)
    stored = list(tmp_path.rglob("run.json"))
    with pytest.raises(ValueError, match=f"no parameter '{typed}'. Did you mean '{meant}'"):
        run_cells(notebook, lambda cell: cell.replace(f"\n{meant}", f"\n{typed}"))
    assert list(tmp_path.rglob("run.json")) == stored
    run_cells(notebook)  # Once the cell is mended, what the slip left behind does no harm.


@pytest.mark.parametrize(
    ("line", "meant"), [("i_treshold = 1", "i_threshold"), ("policy = 1", "policies")]
)
def test_an_added_line_is_refused(run_cells, line, meant):
    with pytest.raises(ValueError, match=f"Did you mean '{meant}'"):
        run_cells(SCENARIO, lambda cell: f"{cell}\n{line}")


def test_a_users_own_variables_are_left_in_peace(run_cells):
    own = "\nsite = 'hall'\nthresholds = [1, 2]\ni_threshold = thresholds"
    assert run_cells(SCENARIO, lambda cell: cell + own)["result"].swept == ["i_threshold"]


def test_a_line_that_is_deleted_costs_an_earlier_notebook_no_other_parameter(run_cells):
    def change(cell):
        return cell.replace("\nlag:", "\n# lag:") + "\nuser_weights = [1, 2, 3]\nrepeats = 'mine'"

    given = run_cells(ROOT / "tests/released/1.1.0/scenario.ipynb", change)["result"].parameters
    assert (given["user_weights"], given["repeats"]) == ((1, 2, 3), 1)
