"""What a researcher would use otherwise, each in the best form that we know."""

import math
from collections.abc import Callable

import cvxpy as cp
import gx2
import numpy as np

from crlib.checks import Complexes, Floats

Solver = Callable[[Floats, Complexes], Floats]


def cvxpy_solver(
    size: int, variance: float, limit: float, price: float, epsilon: float | None, shifted: bool
) -> Solver:
    """Rates from one problem, compiled once and solved again by Clarabel for each state.

    With ``epsilon`` it limits the Bernstein bound, and otherwise the mean. ``shifted`` chooses
    between two ways to write the rate, so that the faster can be taken.
    """
    power = cp.Variable(size, nonneg=True)
    link, cost, deviation = (cp.Parameter(size, nonneg=True) for _ in range(3))
    rate = cp.sum(cp.log(link + power) if shifted else cp.log1p(cp.multiply(link, power)))
    risk = cost @ power
    if epsilon is not None:
        t = -math.log(epsilon)
        risk += math.sqrt(2 * t) * cp.norm(cp.multiply(deviation, power))
        risk += t * variance * cp.max(power)
    problem = cp.Problem(cp.Maximize(rate - price * math.log(2) * cp.sum(power)), [risk <= limit])

    def solve(gain: Floats, mean: Complexes) -> Floats:
        rates = []
        for best, known in zip(gain.max(axis=1), np.abs(mean) ** 2, strict=True):
            link.value, cost.value = 1 / best if shifted else best, known + variance
            deviation.value = np.sqrt(variance * (variance + 2 * known))
            problem.solve(solver=cp.CLARABEL, enforce_dpp=True)
            rates.append(np.log2(1 + best * power.value).sum())
        return np.array(rates)

    return solve


def gx2_tails(power: Floats, mean: Complexes, variance: float, threshold: float) -> Floats:
    """Imhof's method at its default tolerance, with the idle subcarriers left out."""
    tails = []
    for p, m in zip(power, mean, strict=True):
        on = p > 0
        terms = (p[on] * variance / 2, np.full(on.sum(), 2), 2 * np.abs(m[on]) ** 2 / variance)
        tails.append(gx2.cdf(threshold, *terms, 0, 0, side="upper", method="imhof"))
    return np.ravel(tails)
