import cvxpy as cp
import numpy as np
import pytest

import crlib
from tests.references import complex_normal, cvxpy_rate, states


@pytest.mark.parametrize(
    ("size", "noise", "rho", "p_total", "epsilon"),
    [
        (64, 0.04, 0.5, 1e3, 0.05),
        (16, 0.04, 0.5, 5, 0.05),
        (8, 10, 0.9, 1e3, 0.01),
        (8, 1e-11, 1, 1e3, 1e-6),
        (1, 1, 0.3, 1e3, 0.5),
    ],
)
def test_the_rate_is_cvxpys(size, noise, rho, p_total, epsilon):
    gain, mean, variance = states(0, 4, size, noise=noise, rho=rho)
    t, known = -np.log(epsilon), np.abs(mean) ** 2

    def limit(power, s):
        deviation = cp.norm(cp.multiply(np.sqrt(variance**2 + 2 * variance * known[s]), power))
        peak = variance * cp.max(power)
        return (known[s] + variance) @ power + np.sqrt(2 * t) * deviation + t * peak <= 1

    result = crlib.allocate(
        gain, mean, variance, p_total=p_total, i_threshold=1, epsilon=epsilon, policy="bernstein"
    )
    assert result.rate.mean() == pytest.approx(cvxpy_rate(gain, p_total, limit), rel=1e-5)
    assert result.collision.max() <= epsilon


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")  # Not to the 0.1% asked here.
@pytest.mark.parametrize("rank", [1, 3, 6])
def test_the_rate_with_correlated_errors_is_near_cvxpys(rank):
    gain, mean, _ = states(1, 3, 6)
    factor, t = complex_normal(np.random.default_rng(0), (6, rank), 0.025 / rank), -np.log(0.05)

    def limit(power, s):
        form = factor.conj().T @ cp.diag(power) @ factor
        pull = factor.conj().T @ cp.multiply(power, mean[s])
        deviation = cp.norm(cp.hstack([cp.vec(form, order="C"), np.sqrt(2) * pull]))
        centre = (np.abs(mean[s]) ** 2 + np.sum(np.abs(factor) ** 2, axis=1)) @ power
        return centre + np.sqrt(2 * t) * deviation + t * cp.lambda_max(cp.hermitian_wrap(form)) <= 1

    errors = crlib.Covariance.from_factor(factor)
    result = crlib.allocate(
        gain, mean, errors, p_total=1e3, i_threshold=1, epsilon=0.05, policy="bernstein"
    )
    assert result.rate.mean() == pytest.approx(cvxpy_rate(gain, 1e3, limit), rel=1e-3)
    assert result.collision.max() <= 0.05
