"""Maximise the rate under risk(p) ≤ 1, for a risk that is proportional to the powers.

Each step water-fills a quadratic model, with the risk's gradient as the cost, and scales the result
back onto the true limit. So every iterate is feasible. A step is kept only if it gains.
"""

from collections.abc import Callable

import numpy as np

from crlib.allocation.problem import Problem
from crlib.checks import Floats
from crlib.kernels.step import propose

Risk = Callable[[Problem, Floats, Floats | None], tuple[Floats, Floats]]
"""From a problem, powers and perhaps a guess: the risk of each state, and its gradient."""

_TOLERANCE = 1e-9
_MAX_STEPS = 300


def objective(gain: Floats, price: float, power: Floats) -> Floats:
    """Each state's rate less the price of its power, in nats."""
    return np.sum(np.log1p(gain * power) - price * power, axis=1)


def ascend(
    problem: Problem, price: float, risk: Risk, start: Floats, peak: Floats | None = None
) -> Floats:
    """Climb from ``start`` to a local optimum, at a power price in nats.

    ``peak`` adds max(peak·p) to the risk. That term has corners, so the model holds it as it is.
    """
    gain, variance = problem.gain, problem.marginal_variance
    peak = np.empty((len(gain), 0)) if peak is None else peak

    def corner(rows: np.ndarray, power: Floats) -> Floats | float:
        return np.max(peak[rows] * power, axis=1) if peak.size else 0.0

    rows = np.arange(len(gain))
    value, cost = risk(problem, start, None)
    # The risk's curvature is modelled as a multiple of var|H|², refitted along each step.
    shape = variance * (2 * problem.cost - variance)
    premium = np.maximum(value - np.vecdot(problem.cost, start), 0)
    scale = 1 / np.maximum(value + corner(rows, start), 1)
    bend = premium / np.maximum(np.vecdot(shape, start**2) * scale, 1e-300)
    power = start * scale[:, None]
    best, stride = objective(gain, price, power), np.ones(len(gain))
    for _ in range(_MAX_STEPS):
        now, trial, promise = power[rows], np.empty((len(rows), gain.shape[1])), np.empty(len(rows))
        curvature = bend[rows, None] * shape[rows]
        propose(gain[rows], price, now, cost[rows], curvature, peak[rows], trial, promise)
        going = (promise * stride[rows] > _TOLERANCE) & np.isfinite(promise) & trial.any(axis=1)
        if not going.any():
            break
        rows, now = rows[going], now[going]
        trial = now + stride[rows, None] * (trial[going] - now)
        guess, extra = np.vecdot(cost[rows], trial), corner(rows, trial)
        value, slope = risk(problem.select(rows), trial, guess)
        trial *= (np.minimum(guess + extra, 1) / (value + extra))[:, None]
        move = trial - now
        secant = np.vecdot(slope - cost[rows], move)
        bend[rows] = np.maximum(secant, 0) / np.maximum(np.vecdot(shape[rows], move**2), 1e-300)
        reached = objective(gain[rows], price, trial)
        better = reached > best[rows]
        kept = rows[better]
        power[kept], cost[kept], best[kept] = trial[better], slope[better], reached[better]
        stride[rows] = np.where(better, np.minimum(4 * stride[rows], 1), stride[rows] / 3)
    return power
