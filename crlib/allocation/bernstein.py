"""The best powers under a Bernstein-type bound, which is convex and implies (8).

With t = −ln ε the bound is mean + √(2t)·deviation + t·(largest weight) ≤ threshold. It is the
restriction of Wang, So, Chang, Ma and Chi, arXiv:1108.0982.
"""

import math
from functools import partial

import numpy as np

from crlib.allocation.ascent import ascend
from crlib.allocation.problem import Problem
from crlib.allocation.water_filling import fill
from crlib.checks import Floats
from crlib.covariance import Covariance
from crlib.quadratic_form import QuadraticForm


def _two_terms(problem: Problem, power: Floats, half_slope: Floats) -> tuple[Floats, Floats]:
    """The mean and deviation terms, from half the gradient of the variance."""
    deviation = np.sqrt(np.maximum(np.vecdot(power, half_slope), 1e-300))
    slope = problem.cost + math.sqrt(-2 * math.log(problem.epsilon)) * (
        half_slope / deviation[:, None]
    )
    return np.vecdot(power, slope), slope


def _independent(problem: Problem, power: Floats, guess: Floats | None) -> tuple[Floats, Floats]:
    variance = problem.marginal_variance
    return _two_terms(problem, power, power * variance * (2 * problem.cost - variance))


def _correlated(
    order: float, problem: Problem, power: Floats, guess: Floats | None
) -> tuple[Floats, Floats]:
    """The whole bound, with the largest weight overstated by a norm of the given order."""
    form = QuadraticForm(power, problem.mean, problem.variance)
    load = np.abs(form.basis) ** 2
    drift = np.vecdot(form.pull.conj()[:, None, :], form.basis)
    half_slope = np.vecdot(load, form.weight[:, None, :]) + 2 * (problem.mean.conj() * drift).real
    _, slope = _two_terms(problem, power, half_slope)
    ratio = form.weight / np.maximum(form.weight.max(axis=1, keepdims=True), 1e-300)
    norm = np.maximum(np.sum(ratio**order, axis=1, keepdims=True), 1) ** (1 / order)
    slope -= math.log(problem.epsilon) * np.vecdot(load, (ratio / norm)[:, None, :] ** (order - 1))
    return np.vecdot(power, slope), slope


def solve_bernstein(problem: Problem, power_price: float) -> Floats:
    """The powers for a problem whose threshold is 1."""
    price = power_price * math.log(2)
    start = fill(problem.gain, problem.cost, 1.0, power_price)
    if not isinstance(problem.variance, Covariance):
        peak = -math.log(problem.epsilon) * problem.variance
        return ascend(problem, price, _independent, start, peak)
    for order in (16.0, 256.0, 4096.0):  # The largest eigenvalue has corners: sharpen by stages.
        start = ascend(problem, price, partial(_correlated, order), start)
    return start
