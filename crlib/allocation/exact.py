"""The best powers under the true chance constraint (8)."""

import math

import numpy as np
from scipy.special import ndtri

from crlib.allocation.ascent import ascend, objective
from crlib.allocation.problem import Problem
from crlib.allocation.water_filling import MARGIN, fill
from crlib.checks import Floats
from crlib.collision import interference_quantile
from crlib.quadratic_form import QuadraticForm

_RESTARTS = 3


def _aim(epsilon: float) -> float:
    """Just below ε, by the promised accuracy of the probability."""
    return epsilon * (1 - 1e-6 * (1 - epsilon))


def within_limit(problem: Problem, power: Floats) -> Floats:
    """``power``, scaled down in any state where it breaks (8)."""
    level = interference_quantile(power, problem.mean, problem.variance, _aim(problem.epsilon))
    over = level > MARGIN * problem.i_threshold
    scale = np.divide(MARGIN * problem.i_threshold, level, out=np.ones_like(level), where=over)
    return power * scale[:, None]


def _quantile(problem: Problem, power: Floats, guess: Floats | None) -> tuple[Floats, Floats]:
    form = QuadraticForm(power, problem.mean, problem.variance)
    return form.quantile(_aim(problem.epsilon), guess)


def solve_exact(problem: Problem, power_price: float) -> Floats:
    """The powers for a problem whose threshold is 1."""
    price = power_price * math.log(2)
    # The interference is log-concave, so its quantile is at least min(1, −ln ε) times its mean.
    # This start is therefore either the unconstrained optimum or beyond the limit.
    budget = 1 / min(1.0, -math.log(problem.epsilon))
    power = ascend(problem, price, _quantile, fill(problem.gain, problem.cost, budget, power_price))
    if problem.epsilon > 0.1:
        _restart(problem, price, power)
    return power


def _restart(problem: Problem, price: float, power: Floats) -> None:
    """Try again from the best single subcarriers, in states where few carry the interference.

    Near the median the quantile rewards concentration, and each such corner can be a local optimum.
    """
    share = power * problem.cost
    few = share.sum(axis=1) ** 2 < 8 * np.vecdot(share, share)
    rows = np.flatnonzero(few & (share.sum(axis=1) > 0.2))
    if not rows.size:
        return
    part = problem.select(rows)
    cost = np.maximum(part.cost, 1e-300)
    unknown = part.marginal_variance / cost
    skew = unknown * (2 - unknown) / 9  # Wilson and Hilferty's cube root, for a rough quantile.
    alone = 1 / (cost * np.maximum(1 - skew - ndtri(part.epsilon) * np.sqrt(skew), 0.1) ** 3)
    alone = np.where(part.gain > price, np.minimum(alone, 1 / max(price, 1e-300)), 0.0)
    ranking = np.argsort(price * alone - np.log1p(part.gain * alone), axis=1)
    for column in ranking.T[:_RESTARTS]:
        start = np.where(np.arange(cost.shape[1]) == column[:, None], alone, 0.0)
        other = ascend(part, price, _quantile, start)
        better = objective(part.gain, price, other) > objective(part.gain, price, power[rows])
        power[rows[better]] = other[better]
