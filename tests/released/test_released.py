"""What worked with a release keeps working. Each release made its own folder: never change it."""

import csv
import dataclasses
import functools
import importlib
import json
import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

import crlib
from tests.commands import ACTIVE, BOOK, PAPERMILL, flags, results, run, shown
from tests.references import worst_window
from tests.released import snapshot

RELEASES = FIRST, SECOND, THIRD = [Path(__file__).with_name(f"1.{minor}.0") for minor in range(3)]
by_release = pytest.mark.parametrize("release", RELEASES, ids=lambda folder: folder.name)


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text())


RESULTS = stored(FIRST, "results")


def find(dotted):
    module, _, path = dotted.partition(":")
    return functools.reduce(getattr, path.split("."), importlib.import_module(module))


def positional(arguments):
    return [word.partition(":")[0] for word in arguments if ":POSITIONAL" in word]


@by_release
def test_every_released_call_is_still_valid(release):
    for dotted, before in stored(release, "interface").items():
        if dotted.partition(":")[0] in snapshot.OFFERING:
            assert_still_valid(dotted, before, snapshot.arguments(find(dotted)))


def assert_still_valid(dotted, before, now):
    assert positional(now)[: len(positional(before))] == positional(before), dotted
    required_before, required_now = (
        {word.partition(":")[0] for word in listed if "=" not in word and ":VAR" not in word}
        for listed in (before, now)
    )
    assert required_now <= required_before, dotted
    names_before, names_now = ({word.partition(":")[0] for word in x} for x in (before, now))
    assert names_before <= names_now, dotted


@pytest.mark.parametrize(("release", "count"), [(FIRST, 32), (SECOND, 41), (THIRD, 43)])
def test_the_released_names_are_still_exported(release, count):
    names = stored(release, "modules")["crlib"]
    assert len(names) == count and set(names) <= set(crlib.__all__)


@pytest.mark.parametrize(
    ("release", "added"), [(SECOND, snapshot.added_in_1_1), (THIRD, snapshot.added_in_1_2)]
)
def test_a_release_gives_the_same_results_for_what_it_added(release, added):
    now = added()
    for name, values in stored(release, "results").items():
        assert now[name] == pytest.approx(values, rel=1e-5), name


@by_release
def test_a_releases_pickles_load_and_work(release):
    objects = pickle.loads((release / "objects.pickle").read_bytes())
    assert snapshot.uses(objects) == pytest.approx(stored(release, "uses"), rel=1e-5)
    assert objects["sweep"].figure().axes[0].get_xlabel() == "Allowed probability ε"
    assert objects["allocation"].gap.max() < 1 and objects["allocation"].binding.shape == (4,)
    assert isinstance(objects["error"], crlib.AccuracyError)
    assert objects["scenario"] == snapshot.objects()["scenario"]


@pytest.mark.parametrize("name", RESULTS)
def test_the_same_seed_gives_the_same_draws_and_results(name):
    fields, released = snapshot.SCENARIOS[name], dict(RESULTS[name])
    assert snapshot.draws(fields) == pytest.approx(released.pop("draws"), rel=1e-12)
    for policy, (rate, power, collision) in released.items():
        now = snapshot.totals(fields, policy)
        assert now[0] == pytest.approx(rate, rel=1e-5)
        # The rate is flat at its optimum, so it fixes the powers less closely.
        assert now[1:] == pytest.approx([power, collision], rel=1e-3, abs=1e-9)


def test_a_simulations_fields_are_still_its_six_numbers():
    result = crlib.simulate(crlib.Scenario(), "paper", n_states=3)
    assert len(dataclasses.astuple(result)) == 6
    assert all(isinstance(value, float) for value in vars(result).values())
    again = pickle.loads(pickle.dumps(result))
    assert again == result and again.user_rates == result.user_rates and len(again.user_rates) == 3


def execute(notebook, folder, **given):
    run(*PAPERMILL, notebook, "out.ipynb", *flags(**given), cwd=folder, env=ACTIVE)
    return shown(folder / "out.ipynb")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("chapter", "phrase"),
    [
        (FIRST / "04-budget.ipynb", "Proposition 4"),
        (SECOND / "06-allocation.ipynb", "binds in"),
        (THIRD / "04-budget.ipynb", "Proposition 4"),
        (THIRD / "06-allocation.ipynb", "binds in"),
    ],
)
def test_a_released_chapter_runs(tmp_path, chapter, phrase):
    assert phrase in execute(chapter, tmp_path, epsilon="10%")
    assert shown(tmp_path / "out.ipynb", "image/png")


@pytest.mark.slow
@pytest.mark.parametrize("by_own_notebook", [True, False])
@pytest.mark.parametrize(
    ("release", "more"),
    [
        (FIRST, {}),
        (SECOND, {"policies": "paper, mine.py:even"}),
        (THIRD, {"policies": "paper, mine.py:even", "baseline": "paper"}),
    ],
)
def test_the_same_command_resumes_a_half_finished_run(tmp_path, release, more, by_own_notebook):
    shutil.copytree(release / "half-finished", tmp_path / "runs")
    shutil.copy(SECOND / "mine.py", tmp_path)
    notebook = (release if by_own_notebook else BOOK) / "scenario.ipynb"
    finished = {path: path.read_bytes() for path in tmp_path.rglob("*.json")}
    given = {"preset": "calibrated", "i_threshold": [1, 2], "n_states": 50} | more
    report = execute(notebook, tmp_path, **given)
    (folder,) = (tmp_path / "runs").iterdir()
    assert finished == {path: path.read_bytes() for path in finished}
    assert "the collision limit" in report and (folder / "rate.pdf").is_file()
    with (release / "results-when-finished.csv").open() as stream:
        expected = list(csv.DictReader(stream))
    assert results(folder)[:2] == expected[:2]
    for row, old in zip(results(folder), expected, strict=True):
        assert list(row) == list(old)
        assert float(row["rate"]) == pytest.approx(float(old["rate"]), rel=1e-5)


@by_release
def test_new_columns_follow_the_released_ones(tmp_path, release):
    crlib.sweep(n_states=2, policies="paper", output_dir=tmp_path, progress=False)
    released = (release / "results-when-finished.csv").read_text().splitlines()[0]
    released = released.removesuffix(",gain,gain_stderr")
    assert f"{(tmp_path / 'results.csv').read_text().splitlines()[0]},".startswith(released + ",")


def test_a_released_run_opens_whole():
    folder = Path(__file__).parents[1] / "sweeps" / "format-1"
    opened = crlib.open_run(folder)
    for row, cells in zip(opened.rows, results(folder), strict=True):
        assert {name: "" if row[name] is None else str(row[name]) for name in cells} == cells
    assert opened.figure().axes[0].get_xlabel() == "Interference threshold (W)"


def test_a_pickled_guard_keeps_its_bound():
    guard = pickle.loads((THIRD / "objects.pickle").read_bytes())["guard"]
    assert guard.debt == pytest.approx(1.85)
    collided = [True, False, True, True]  # The news that it has had, and that still to come.
    for _ in range(500):
        collided.append(guard.ratio < float("inf"))
        guard.update(collided[-2])
    assert 3 < worst_window(np.array(collided), 0.05) <= 3 + 0.95 + 1e-9


def test_a_guarded_run_opens_and_repeats():
    opened = crlib.open_run(THIRD / "guarded")
    assert opened.rows[0]["burst"] == 5 and opened.figure("time").axes
    with pytest.warns(UserWarning, match="made with.*crlib 1.2.0"):
        again = crlib.repeat(THIRD / "guarded", progress=False)
    assert again.rows[0]["worst_excess"] <= 5
    assert again.rows[0]["rate"] == pytest.approx(opened.rows[0]["rate"], rel=0.02)
