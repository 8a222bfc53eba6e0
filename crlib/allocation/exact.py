"""The best powers under the true chance constraint (8), and under two convex limits that imply it.

One is the conditional value at risk (CVaR): the mean interference in the worst ε of cases, which is
no less than the ε-quantile. The other is Bernstein's bound, as Wang, So, Chang, Ma and Chi use it
(arXiv:1108.0982). With t = −ln ε it is mean + √(2t)·deviation + t·(largest weight) ≤ threshold.

One ascent serves all three, since each risk scales with the powers. A step water-fills with the
risks' gradients as the costs, held back by an estimate of their curvature, and scales the result
onto the tightest true limit. So every iterate is feasible. A step is kept only if it gains.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from crlib.allocation.water_filling import MARGIN, fill_to_budgets
from crlib.checks import Bools, Complexes, Floats
from crlib.model.problem import Bids, Problem
from crlib.numerics.collision import QuadraticForm, interference_quantile
from crlib.numerics.covariance import Covariance
from crlib.numerics.kernels.prices import new_dual, new_model
from crlib.numerics.kernels.step import Ascent, appraise, propose, review
from crlib.numerics.kernels.threads import read_only

_TOLERANCE = 3e-10  # On a step's gain. It leaves the mean power within about 3e-6 of the optimum's.
_MAX_STEPS = 300
_ORDERS = (16.0, 256.0, 4096.0)  # The largest weight has corners, so norms near it by stages.
_RESTARTS = 3
_FEW_SUBCARRIERS = 8
_LARGE_EPSILON = 0.1  # Above this the quantile may reward putting all power on a few subcarriers.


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
        modelled = found if expected is None else expected
        review(ascent, contested, rows, trial, modelled, found, slope)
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


def _aim(epsilon: float) -> float:
    """Just below ε, by the promised accuracy of the probability."""
    return epsilon * (1 - 1e-6 * (1 - epsilon))


def within_limit(problem: Problem, power: Floats) -> Floats:
    """``power``, scaled down in any state where it breaks (8) for some receiver."""
    scale = np.ones(len(power))
    for receiver in problem.receivers:
        limit, epsilon = MARGIN * receiver.i_threshold, _aim(receiver.epsilon)
        level = interference_quantile(power, receiver.mean, receiver.variance, epsilon)
        headroom = np.divide(limit, level, out=np.ones_like(level), where=level > limit)
        scale = np.minimum(scale, headroom)
    return power * scale[:, None]


def quantile(link: Link, power: Floats, guess: Floats | None) -> tuple[Floats, Floats]:
    """The risk: the interference that is exceeded with probability ε, and its gradient."""
    return QuadraticForm(power, link.mean, link.variance).quantile(_aim(link.epsilon), guess)


def least_quantile_ratio(epsilon: float) -> float:
    """A log-concave variable's ε-quantile is at least this many times its mean."""
    return 1.0 if epsilon <= 1 / math.e else -math.log(epsilon)


def solve_exact(problem: Priced, warm: WarmStart) -> Floats:
    bids, receivers, power_price = problem
    # This start is either the unconstrained optimum or beyond a limit.
    shares = np.array([1 / least_quantile_ratio(receiver.epsilon) for receiver in receivers])
    start = mean_start(problem, shares)
    power, value = ascend(problem, quantile, start, warm)
    # Near the median the quantile rewards concentration, and each corner can be a local optimum.
    lax = [receiver for receiver in receivers if receiver.epsilon > _LARGE_EPSILON]
    rows = np.flatnonzero(np.any([_is_concentrated(receiver, power) for receiver in lax], axis=0))
    if rows.size and not warm.is_forecast:
        part = Priced(bids.select(rows), [each.select(rows) for each in receivers], power_price)
        power[rows] = _restart(part, power[rows], value[rows])
        warm.known[rows] = False  # So that the corner chosen does not depend on earlier prices.
    return power


def solve_rescaled(problem: Priced, warm: WarmStart) -> Floats:
    """Water-filling against the mean interference, scaled down onto the true limit."""
    power = mean_start(problem)
    risks = [measure(quantile, receiver, power)[0] for receiver in problem.receivers]
    return power / np.maximum(np.max(risks, axis=0), 1)[:, None]


def _is_concentrated(receiver: Problem, power: Floats) -> np.ndarray:
    """The states in which a few subcarriers cause a good part of the interference allowed."""
    share = power * receiver.cost / receiver.i_threshold
    total = share.sum(axis=1)
    # total² / Σ share² counts the subcarriers: 1 if one has it all, K if they share it evenly.
    return (total**2 < _FEW_SUBCARRIERS * np.vecdot(share, share)) & (total > 0.2)


def _power_alone(receiver: Problem) -> Floats:
    """Roughly the power that each subcarrier could carry if the others were silent."""
    cost = np.maximum(receiver.cost, 1e-300)
    skew = receiver.marginal_variance / cost * (2 - receiver.marginal_variance / cost) / 9
    # Wilson and Hilferty's cube root, for a rough quantile.
    root = 1 - skew - ndtri(max(receiver.epsilon, 1e-300)) * np.sqrt(skew)
    with np.errstate(over="ignore"):
        return receiver.i_threshold / (cost * np.maximum(root, 0.1) ** 3)


def _restart(problem: Priced, power: Floats, value: Floats) -> Floats:
    """``power``, or better ones found by climbing from the best single subcarriers."""
    bids, receivers, price = problem.bids, problem.receivers, problem.power_price * math.log(2)
    alone = np.min([_power_alone(receiver) for receiver in receivers], axis=0)
    alone = np.minimum(alone, bids.weight.max() / price if price else np.inf)
    alone = np.where((bids.weight[:, None] * bids.gain).max(axis=1) > price, alone, 0.0)
    ranking = np.argsort(price * alone - bids.worth(alone), axis=1)
    for column in ranking.T[:_RESTARTS]:
        start = np.where(np.arange(alone.shape[1]) == column[:, None], alone, 0.0)
        other, reached = ascend(problem, quantile, start, WarmStart.cold(receivers))
        better = reached > value
        power[better], value[better] = other[better], reached[better]
    return power


def tail_mean(link: Link, power: Floats, guess: Floats | None) -> tuple[Floats, Floats]:
    """The risk. A guess at it is of no use, since the search is for the quantile below it."""
    return QuadraticForm(power, link.mean, link.variance).tail_mean(link.epsilon)


def solve_cvar(problem: Priced, warm: WarmStart) -> Floats:
    return ascend(problem, tail_mean, mean_start(problem), warm)[0]


def _two_terms(link: Link, power: Floats, half_slope: Floats) -> Floats:
    """The gradient of the mean and deviation terms, from half the gradient of the variance."""
    deviation = np.sqrt(np.maximum(np.vecdot(power, half_slope), 1e-300))
    return link.cost + math.sqrt(-2 * math.log(link.epsilon)) * (half_slope / deviation[:, None])


def _without_peak(link: Link, power: Floats, guess: Floats | None) -> tuple[Floats, Floats]:
    """The first two terms, for independent errors."""
    assert not isinstance(link.variance, Covariance)
    slope = _two_terms(link, power, power * link.variance * (2 * link.cost - link.variance))
    return np.vecdot(power, slope), slope


def _norm_slope(weight: Floats, order: float) -> Floats:
    """The gradient of each row's norm of this order, which overstates its largest weight."""
    ratio = weight / np.maximum(weight.max(axis=1, keepdims=True), 1e-300)
    norm = np.maximum(np.sum(ratio**order, axis=1, keepdims=True), 1) ** (1 / order)
    return (ratio / norm) ** (order - 1)


def bernstein_bound(
    link: Link, power: Floats, guess: Floats | None, order: float = _ORDERS[-1]
) -> tuple[Floats, Floats]:
    """The risk: the whole bound, with a norm of the given order for the largest weight."""
    if isinstance(link.variance, Covariance):
        form = QuadraticForm(power, link.mean, link.variance)
        load = np.abs(form.basis) ** 2
        drift = np.vecdot(form.shift[:, None, :], form.basis)
        half_slope = np.vecdot(load, form.weight[:, None, :]) + 2 * (link.mean.conj() * drift).real
        slope = _two_terms(link, power, half_slope)
        peak_slope = np.vecdot(load, _norm_slope(form.weight, order)[:, None, :])
    else:
        _, slope = _without_peak(link, power, guess)
        peak_slope = link.variance * _norm_slope(power * link.variance, order)
    slope -= math.log(link.epsilon) * peak_slope
    return np.vecdot(power, slope), slope


def _shared_peak(receivers: Sequence[Problem]) -> LargestTerm | None:
    """The third term, if errors are independent and the receivers' variances are in proportion."""
    if any(isinstance(receiver.variance, Covariance) for receiver in receivers):
        return None
    scales = [-math.log(each.epsilon or 1.0) / (MARGIN * each.i_threshold) for each in receivers]
    terms = np.stack([each.variance for each in receivers], axis=1) * np.array(scales)[:, None]
    if len(receivers) == 1:
        return LargestTerm(terms[:, 0], np.ones((len(terms), 1)))
    shape = terms.max(axis=1)
    ratio = np.divide(terms, shape[:, None], out=np.zeros(terms.shape), where=terms > 0)
    cost = ratio.max(axis=2)
    in_proportion = np.all(cost[..., None] * shape[:, None] <= terms * (1 + 1e-9))
    return LargestTerm(shape, cost) if in_proportion else None


def solve_bernstein(problem: Priced, warm: WarmStart) -> Floats:
    power, peak = mean_start(problem), _shared_peak(problem.receivers)
    if peak is not None:
        return ascend(problem, _without_peak, power, warm, peak)[0]
    if not (warm.is_forecast or warm.known.all()):
        for order in _ORDERS[:-1]:
            risk = partial(bernstein_bound, order=order)
            power, _ = ascend(problem, risk, power, WarmStart.cold(problem.receivers))
    return ascend(problem, bernstein_bound, power, warm)[0]
