"""Maximise the weighted rate under risk(p) ≤ 1 for each receiver, where risks scale with power.

Each step water-fills with the risks' gradients as the costs, held back by an estimate of their
curvature, and scales the result onto the tightest true limit. So every iterate is feasible. A step
is kept only if it gains.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from crlib.allocation.water_filling import MARGIN, fill_to_budgets
from crlib.checks import Bools, Complexes, Floats
from crlib.model.problem import Bids, Problem
from crlib.numerics.covariance import Covariance
from crlib.numerics.kernels.prices import new_dual, new_model
from crlib.numerics.kernels.step import Ascent, appraise, propose, review
from crlib.numerics.kernels.threads import read_only

_TOLERANCE = 3e-10  # On a step's gain. It leaves the mean power within about 3e-6 of the optimum's.
_MAX_STEPS = 300


class Link(NamedTuple):
    """One receiver's cross-link in some states, with the collision probability that it allows."""

    mean: Complexes
    variance: Floats | Covariance
    cost: Floats
    epsilon: float


Risk = Callable[[Link, Floats, Floats | None], tuple[Floats, Floats]]
"""From a link, powers and perhaps a guess: the risk of each state, and its gradient."""


class Priced(NamedTuple):
    """A problem at one power price. Its receivers' thresholds are positive and finite."""

    bids: Bids
    receivers: Sequence[Problem]
    power_price: float


class LargestTerm(NamedTuple):
    """Adds cost[m]·max(shape·p) to risk m. That term has corners, so a step holds it as it is."""

    shape: Floats
    """Shape (S, K)."""
    cost: Floats
    """Shape (S, M)."""


class WarmStart(NamedTuple):
    """What an ascent leaves behind in S states, so that one at a nearby price can go on from there.

    The answers keep every limit as before, and are as good as those of a fresh start, but a state's
    total power agrees only to about 2e-5. The arrays after the first are those of ``Ascent``.
    """

    known: Bools
    """The states that can be resumed. The others start afresh. Shape (S,)."""
    power: Floats
    cost: Floats
    curvature_scale: Floats
    eta: Floats
    is_forecast: bool = False
    """Answer from the last model of the limits alone, and change nothing. That takes no integral,
    and may break the limits, so it serves only to choose the next price."""

    @classmethod
    def cold(cls, receivers: Sequence[Problem]) -> "WarmStart":
        """One in which every state starts afresh."""
        n_states, size = receivers[0].gain.shape
        n_limits = sum(0 < each.i_threshold < math.inf for each in receivers)
        power, cost = np.empty((n_states, size)), np.empty((n_states, n_limits, size))
        return cls(np.zeros(n_states, bool), power, cost, *np.zeros((2, n_states, n_limits)))

    def select(self, rows: slice) -> "WarmStart":
        """A view of some adjacent states, through which this one is updated."""
        arrays: list[Any] = [array[rows] for array in self[:-1]]
        return WarmStart._make([*arrays, self.is_forecast])


def measure(
    risk: Risk,
    receiver: Problem,
    power: Floats,
    guess: Floats | None = None,
    rows: slice | np.ndarray = slice(None),
) -> tuple[Floats, Floats]:
    """A receiver's risk in some states as a share of its threshold, and the gradient of that."""
    variance = receiver.variance
    variance = variance[rows] if isinstance(variance, np.ndarray) else variance
    assert not isinstance(variance, tuple)
    link = Link(receiver.mean[rows], variance, receiver.cost[rows], float(receiver.epsilon))
    limit = MARGIN * receiver.i_threshold
    if link.epsilon == 0:  # Only subcarriers that are known exactly carry power.
        return np.vecdot(link.cost, power) / limit, link.cost / limit
    value, slope = risk(link, power / limit, guess)
    return value, slope / limit


def mean_start(problem: Priced, shares: Floats | float = 1.0) -> Floats:
    """The best powers whose mean interference is within ``shares`` of each threshold."""
    cost = np.stack([receiver.cost for receiver in problem.receivers], axis=1)
    budget = shares * np.array([receiver.i_threshold for receiver in problem.receivers])
    return fill_to_budgets(problem.bids, cost, budget, problem.power_price)


def _base(problem: Priced, peak: LargestTerm | None, warm: WarmStart) -> Ascent:
    """An ascent in the arrays of ``warm``. States that it does not know stand at silence.

    Their first step is from there to the start, and its secant is the first estimate of curvature.
    """
    n_states, n_limits = warm.eta.shape
    peak = peak or LargestTerm(np.empty((n_states, 0)), np.zeros((n_states, n_limits)))
    fresh = ~warm.known
    warm.power[fresh] = warm.eta[fresh] = 0.0
    shape = np.empty(warm.cost.shape)
    for m, receiver in enumerate(problem.receivers):
        cost = receiver.cost / receiver.i_threshold
        variance = receiver.marginal_variance / receiver.i_threshold
        np.multiply(variance, 2 * cost - variance, out=shape[:, m])
        np.copyto(warm.cost[:, m], cost, where=fresh[:, None])
    return Ascent(
        gains=read_only(problem.bids.gain),
        weights=read_only(problem.bids.weight),
        price=float(problem.power_price) * math.log(2),
        shape=shape,
        peak=read_only(peak.shape),
        peak_cost=read_only(peak.cost),
        power=warm.power,
        value=np.full(n_states, -np.inf),
        cost=warm.cost,
        curvature_scale=warm.curvature_scale,
        eta=warm.eta.copy() if warm.is_forecast else warm.eta,
        step_size=np.ones(n_states),
        tolerance=np.zeros(n_states),  # A resumed state answers the least change of price.
    )


def ascend(
    problem: Priced, risk: Risk, start: Floats, warm: WarmStart, peak: LargestTerm | None = None
) -> tuple[Floats, Floats]:
    """Climb to a local optimum, from ``warm`` or else ``start``.

    Returns its powers, and their value in nats.
    """
    bids, receivers, _ = problem
    n_states, size = start.shape
    ascent = _base(problem, peak, warm)
    trial, slope = np.empty(start.shape), np.empty(ascent.cost.shape)
    guess, found = np.empty((2, *ascent.eta.shape))
    model, has_peak = new_model(len(receivers), size), peak is not None
    is_plain = len(receivers) == len(bids.weight) == 1 and not has_peak
    dual = None if is_plain else new_dual(len(receivers), size, has_peak)
    contested = len(bids.weight) > 1 or None
    if warm.known.any():
        appraise(ascent, contested, np.flatnonzero(warm.known))
    if warm.is_forecast:
        power = np.where(warm.known[:, None], warm.power, start)
        rows = np.flatnonzero(warm.known)
        n_moved = propose(ascent, model, dual, contested, rows, trial, guess)
        power[rows[:n_moved]] = trial[:n_moved]
        return power, ascent.value

    def try_out(rows: np.ndarray, expected: Floats | None) -> None:
        n = len(rows)
        chosen = slice(None) if n == n_states else rows
        for m, receiver in enumerate(receivers):
            hint = None if expected is None else expected[:n, m]
            found[:n, m], slope[:n, m] = measure(risk, receiver, trial[:n], hint, chosen)
        review(
            ascent, contested, rows, trial, found if expected is None else expected, found, slope
        )
        ascent.tolerance[rows] = _TOLERANCE

    fresh = np.flatnonzero(~warm.known)
    if fresh.size:
        trial[: fresh.size] = start[fresh]
        try_out(fresh, None)
    rows = np.arange(n_states)
    for _ in range(_MAX_STEPS):
        rows = rows[: propose(ascent, model, dual, contested, rows, trial, guess)]
        if not rows.size:
            break
        try_out(rows, guess)
    warm.known[:] = ascent.eta.any(axis=1)  # Where no limit binds, a fresh start is the answer.
    return ascent.power.copy(), ascent.value
