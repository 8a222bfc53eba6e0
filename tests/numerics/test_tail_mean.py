"""The tail mean (CVaR) and its gradient, against closed forms and simulation."""

import numpy as np
import pytest
from scipy import stats

from crlib import Covariance
from crlib.numerics.collision import QuadraticForm

ALPHAS = [1e-12, 1e-6, 0.05, 0.136, 0.5, 0.9, 0.999999]


def noncentral_tail_mean(alpha, n_terms, noncentrality):
    """E[X given X > q] for a χ² with 2n degrees, by x f(x; d) = d f(x; d + 2) + λ f(x; d + 4)."""
    degrees = 2 * n_terms
    level = stats.ncx2.isf(alpha, degrees, noncentrality)
    beyond = stats.ncx2.sf(level, [degrees + 2, degrees + 4], noncentrality)
    return beyond @ [degrees, noncentrality] / alpha


@pytest.mark.parametrize("alpha", ALPHAS)
@pytest.mark.parametrize("size", [1, 3, 64])
@pytest.mark.parametrize("mean", [0.0, 0.7 + 0.2j, 10.0])
def test_equal_powers_give_the_noncentral_chi_square(alpha, size, mean):
    ones = np.ones((1, size))
    cvar, slope = QuadraticForm(ones, (mean + 0j) * ones, 2 * ones).tail_mean(alpha)
    expected = noncentral_tail_mean(alpha, size, size * abs(mean) ** 2)
    assert cvar == pytest.approx(expected, rel=1e-9)
    assert slope == pytest.approx(expected / size * ones, rel=1e-9)


@pytest.mark.parametrize("alpha", ALPHAS)
def test_errors_that_move_as_one_give_a_single_term(alpha):
    power, gain = np.array([[0.5, 0.0, 2.0]]), np.array([1.0, 3j, -0.5])
    covariance = Covariance.from_factor(np.sqrt(2) * gain[:, None])
    _, slope = QuadraticForm(power, 1.5 * gain[None], covariance).tail_mean(alpha)
    expected = noncentral_tail_mean(alpha, 1, 1.5**2) * np.abs(gain) ** 2
    assert slope[0] == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("alpha", [0.05, 0.8])
@pytest.mark.parametrize("correlated", [False, True])
def test_the_gradient_is_the_mean_gain_in_the_tail(alpha, correlated):
    rng = np.random.default_rng(3)

    def normal(*shape):
        return (rng.normal(size=shape) + 1j * rng.normal(size=shape)) / np.sqrt(2)

    power, mean = np.array([[1.0, 0.2, 0.0, 3.0, 0.7]]), normal(1, 5)
    factor = normal(5, 3) if correlated else np.diag(rng.uniform(0.3, 1.5, 5))
    variance = Covariance.from_factor(factor) if correlated else factor.diagonal()[None] ** 2
    gains = np.abs(mean + normal(200_000, factor.shape[1]) @ factor.T) ** 2
    tail = gains[np.argsort(-gains @ power[0])[: round(alpha * len(gains))]]
    form = QuadraticForm(power, mean, variance)
    _, slope = form.tail_mean(alpha)
    assert np.all(np.abs(slope[0] - tail.mean(axis=0)) < 6 * stats.sem(tail))
