"""The front page's explorer keeps its promise, and the chapters that it quotes have true errors."""

import json
import re
from types import SimpleNamespace
from unittest import mock

import numpy as np
import pytest
from scipy import stats

import crlib
from crlib.publish import notebook
from tests.book.rehearsal import rehearse
from tests.commands import BOOK

pytestmark = pytest.mark.usefixtures("one_thread")


@pytest.fixture(scope="module")
def page():
    cells = json.loads((BOOK / "index.ipynb").read_bytes())["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    namespace = {}
    with mock.patch.multiple(notebook, Explorer=mock.Mock(), say=mock.Mock()):
        exec(code, namespace)
    return SimpleNamespace(**namespace)


def test_at_first_one_line_wins_nearly_all_of_the_gain_at_every_epsilon(page):
    for epsilon in page.LIMITS:
        _, readout = page.view(page.NOISES[0], epsilon)
        exact, one_line = map(int, re.findall(r"(\d+)%", readout))
        assert 0.9 * exact < one_line <= exact and readout.endswith("within ε.")


def test_with_more_noise_the_one_line_rule_alone_breaks_the_limit(page):
    for noise in page.NOISES[1:]:
        for epsilon in (page.LIMITS[0], 0.05, page.LIMITS[-1]):
            (panel,), readout = page.view(noise, epsilon)  # One panel, to fit a phone's screen.
            paper, exact, _ = map(float, re.findall(r"(?:risk of|takes) ([\d.e-]+\d)", readout))
            assert paper < exact == epsilon and readout.endswith("above ε.")
            shaded = [law.y[law.x > 1].sum() / law.y.sum() for law in panel.curves[:3]]
            assert shaded[0] < shaded[2] < shaded[1]


def test_the_readout_starts_at_chapter_9s_gains(page):
    chapter = SimpleNamespace(**rehearse("09").namespace)
    gains = [chapter.gain(chapter.scenario, "paper", of=name) for name in ("exact", "chi_square")]
    assert re.findall(r"\d+%", page.view(0.04, 0.05)[1]) == [f"{g.value:.0%}" for g in gains]


def assert_errors_are_true(estimates):
    """Given a value and its stated error for each of many seeds."""
    values, errors = np.transpose(estimates)
    assert 1 / 1.5 < np.sqrt(np.mean(errors**2)) / values.std(ddof=1) < 1.5


def with_fixed_gains(scenario):
    return scenario.replace(mean_gain=crlib.paper.mean_gains(scenario, seed=0))


def test_chapter_8s_error_of_a_mean_probability():
    chapter = SimpleNamespace(**rehearse("08").namespace)
    scenario = with_fixed_gains(chapter.trials["Low SINR"].replace(n_subcarriers=8))
    risks = crlib.collision_probability(*chapter.allocated(scenario, 60 * 400), 0.1)
    assert_errors_are_true([(run.mean(), stats.sem(run)) for run in risks.reshape(60, 400)])


@pytest.mark.parametrize(
    "fields", [{}, {"p_total": 10}, {"delay_spread": 100e-9, "n_subcarriers": 16}]
)
def test_the_error_of_a_rate_in_chapters_9_and_10(page, fields):
    scenario = with_fixed_gains(page.scenario.replace(**fields))
    runs = [crlib.simulate(scenario, "exact", n_states=50, seed=seed) for seed in range(60)]
    assert_errors_are_true([(run.rate, run.rate_stderr) for run in runs])


@pytest.mark.parametrize("setting", ["As above", "Low SINR, K = 8"])
def test_chapter_9s_error_of_a_gain_over_eight_draws(setting):
    scenario = rehearse("09").namespace["settings"][setting]
    new, old = (
        np.reshape(
            [crlib.simulate(scenario, name, n_states=50, seed=s).rate for s in range(240)], (30, 8)
        )
        for name in ("exact", "paper")
    )
    assert_errors_are_true(list(map(notebook.gain_over, new, old)))
