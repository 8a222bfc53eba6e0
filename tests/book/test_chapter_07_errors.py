"""Each kind of ± in chapter 7 is within a factor of 1.5 of the real spread over other seeds."""

from types import SimpleNamespace

import numpy as np
import pytest

from crlib import paper
from tests.book.rehearsal import rehearse, shared_draws

OTHER_SEEDS = range(1000, 1060)


@pytest.fixture(scope="module")
def chapter():
    variables = SimpleNamespace(**rehearse("07").namespace)
    with shared_draws():
        yield variables


def rates(scenario, n_states, reading="corrected", seeds=OTHER_SEEDS):
    runs = (paper.ergodic_rate(scenario, n_states=n_states, seed=s, reading=reading) for s in seeds)
    return np.array([run.rate for run in runs])


def assert_near(stated, repeats):
    assert 1 / 1.5 < stated / np.std(repeats, ddof=1) < 1.5


@pytest.mark.parametrize("threshold", [1, 6, 20])  # The budget binds, then both, then the power.
def test_the_error_over_the_fading(chapter, threshold):
    scenario = chapter.same_gains.replace(i_threshold=threshold, epsilon=0.15)
    run = paper.ergodic_rate(scenario, n_states=200, seed=0)
    assert run.rate_stderr == pytest.approx(chapter.fading_error(run.allocation))
    assert_near(run.rate_stderr, rates(scenario, 200))


def test_the_spread_of_the_rate(chapter):
    assert_near(chapter.redrawn.std(ddof=1), rates(chapter.network, chapter.n_states))


def test_the_error_of_a_mean_over_draws(chapter):
    bar = chapter.simulated(chapter.coarse, chapter.by_rho).stderr[chapter.coarse.index(0.5)]
    others = rates(chapter.spare, 100, seeds=range(1000, 1000 + 40 * chapter.N_DRAWS))
    assert_near(bar, others.reshape(40, -1).mean(axis=1))


@pytest.mark.parametrize("place", range(4))
def test_the_spread_of_figure_4s_gain(chapter, place):
    case, (noise, reading) = list(chapter.CASES.items())[place]
    before, after = (
        rates(chapter.figure_4.replace(noise_power=noise, p_total=watts), chapter.n_states, reading)
        for watts in (20, 25)
    )
    assert_near(chapter.gains_4[case].std(ddof=1), after / before)


@pytest.mark.parametrize("reading", ["printed", "corrected"])
def test_the_spread_of_figure_5s_gain_is_that_of_the_mean_gains_alone(chapter, reading):
    gains = []
    for seed in OTHER_SEEDS:
        scenario = chapter.figure_5.replace(
            i_threshold=7, mean_gain=paper.mean_gains(chapter.network, seed=seed)
        )
        before, after = (
            rates(scenario.replace(epsilon=epsilon), 200, reading, seeds=[0])
            for epsilon in (0.001, 0.05)
        )
        gains.append(after / before)
    assert_near(chapter.gain_from(0.001, 7, chapter.calibrated, reading).std(ddof=1), gains)


def test_the_opening_is_true_of_figure_5(chapter):
    """One start gives the paper's 15.4%, and the start that gives its 26.2% does not."""
    assert chapter.reproduces(chapter.gain_from(0.001, 7, chapter.calibrated, "corrected"), 0.154)
    assert not chapter.both_match
