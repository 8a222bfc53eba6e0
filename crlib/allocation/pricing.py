"""A policy under the average power limit (18), which one price μ enforces in all states.

The price is found by one bracketed root search. A trial solves every state, so each one counts. The
search interpolates the *headroom*, p_total / power − 1, which is nearly a straight line in the
price: water-filling at a high SINR spends K / (μ ln 2). Where that makes no headway, it bisects.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from crlib.allocation.exact import WarmStart, within_limit
from crlib.allocation.policies import BuiltIn
from crlib.checks import Floats
from crlib.model.problem import Policy, Problem
from crlib.numerics.progress import Progress

_SAMPLE = 8  # The search starts from a rough one, on one state in this many.
_EXACT, _SHARED, _RESUMED, _ROUGH = 1e-10, 1e-7, 6e-7, 6e-4  # Tolerances on the mean power.
_FORECASTS = 5  # Where this many have not converged, they have stalled.
_STEP_PAST = 0.025  # Of the last step. A warm start's slope is right to about 1%.


class Start(NamedTuple):
    """A warm start: the answer of a similar search, such as one on a sample of the states."""

    price: float = 0.0
    slope: float | None = None
    """Of the headroom against the price, if it is known."""


@dataclass
class PriceSearch:
    """The trials made so far, and the choice of the next."""

    p_total: float
    tolerance: float
    """How far under that limit the mean power may end, as a share of it."""
    ceiling: float
    """A price that should be high enough."""
    start: Start
    resolution: float
    """The search ends once its bracket is this narrow, as a share of the price."""
    may_share: bool = False
    """Whether it may end on two close prices, between which the time is then shared."""

    def __post_init__(self) -> None:
        self._target = self.p_total * (1 - self.tolerance / 2)
        self.spent: dict[float, float] = {}  # The mean power at each price tried, in their order.
        self.low: float | None = None  # The highest price that spends too much.
        self.high: float | None = None  # The lowest that does not.

    def run(
        self, mean_power: Callable[[float], float], forecast: Callable[[float], float] | None = None
    ) -> "PriceSearch":
        """Search. A ``forecast`` is a cheap model of ``mean_power`` that learns from its trials."""
        while not self._is_over():
            price = self._forecast_price(forecast) if forecast else None
            price = self._next_price() if price is None else price
            self.spent[price] = mean_power(price)
            if self.spent[price] > self.p_total:
                self.low = price
            else:
                self.high = price
        return self

    @property
    def is_met(self) -> bool:
        """Whether one price meets the limit, or there is power to spare."""
        least = self.p_total * (1 - self.tolerance)
        return self.high is not None and (self.high == 0 or self.spent[self.high] >= least)

    @property
    def is_close(self) -> bool:
        """Whether sharing the time between the bracket's ends is within 1e-6 of the one price."""
        if not (self.may_share and self.low is not None and self.high):
            return False
        excess, lack = (abs(self.spent[end] / self.p_total - 1) for end in (self.low, self.high))
        share = lack / (excess + lack)
        width = (self.high - self.low) / (share * self.low + (1 - share) * self.high)
        # Interpolation errs by about the product of the two ends' distances from the answer.
        return excess * lack < 3e-7 and share * (1 - share) * width**2 < 1e-5 and width < 0.1

    def _is_over(self) -> bool:
        if self.is_met or self.is_close:
            return True
        if self.high is not None:
            is_narrow = self.high - (self.low or 0) <= self.resolution * self.high
            return is_narrow or len(self.spent) > 200
        # Past the ceiling, a policy whose power has stopped falling ignores the price.
        *_, before, last = [math.inf, math.inf, *self.spent.values()]
        return len(self.spent) > 1 and max(self.spent) >= self.ceiling and not last < before

    def _is_inside(self, price: float) -> bool:
        is_above = price >= 0 if self.low is None else price > self.low
        return is_above and price < (math.inf if self.high is None else self.high)

    def _by_headroom(self) -> list[tuple[float, float]]:
        """The trials as (headroom, price), the nearest to the limit first."""
        prices = {self._target / power - 1: price for price, power in self.spent.items() if power}
        return sorted(prices.items(), key=lambda trial: abs(trial[0]))

    def _next_price(self) -> float:
        if not self.spent:
            return self.start.price
        trials, price = self._by_headroom()[:4], math.nan
        if len(trials) == 1 and self.start.slope:
            price = trials[0][1] - trials[0][0] / self.start.slope
        # After the first few, interpolate only while each trial halves the headroom.
        elif len(trials) > 1 and (len(self.spent) < 7 or self._is_converging(trials)):
            price = sum(  # Lagrange's polynomial for the price, at a headroom of zero.
                at * math.prod(other / (other - own) for other, _ in trials if other != own)
                for own, at in trials
            )
        if self.may_share and trials and abs(step := price - trials[0][1]) < 0.05 * price:
            price += step * _STEP_PAST / len(self.spent)  # So that the answer is bracketed.
        if self._is_inside(price):
            return price
        if self.high is None:
            return self.ceiling if max(self.spent) < self.ceiling else 16 * max(self.spent)
        return 0.0 if self.low is None else (self.low + self.high) / 2

    def _is_converging(self, trials: list[tuple[float, float]]) -> bool:
        (best, at), (second, _) = trials[:2]
        return at == next(reversed(self.spent)) and abs(best) < abs(second) / 2

    def _forecast_price(self, forecast: Callable[[float], float]) -> float | None:
        """The price at which ``forecast`` meets the limit, or None if that is of no help."""
        # Until the first trial it knows only the mean interference, and so overstates the power.
        is_blind = not self.spent and (self.start.price or forecast(0.0) < 1.5 * self.p_total)
        if is_blind or len(self.spent) >= _FORECASTS:
            return None
        inner = PriceSearch(self._target, 2e-7, self.ceiling, self.as_start(), self.resolution)
        price = inner.run(forecast).high
        return price if price is not None and self._is_inside(price) else None

    def as_start(self) -> Start:
        """What these trials say to a search on similar states."""
        trials = self._by_headroom()
        if self.high == 0 or not trials:
            return Start()
        headroom, price = trials[0]
        # Two trials that are too close would measure the height of one small jump.
        slopes = ((h - headroom) / (p - price) for h, p in trials if abs(p - price) > 1e-3 * price)
        slope = next(slopes, self.start.slope or 0)
        return Start(max(price - headroom / slope, 0.0), slope) if slope > 0 else Start(price)

    def shares(self, *, may_mix: bool) -> dict[float, float]:
        """How much of the policy's answer at each price meets the limit.

        Where no price does, the two sides of a jump are mixed if that is safe. Otherwise the powers
        are scaled down, which never adds interference.
        """
        over = [price for price, power in self.spent.items() if self.p_total < power < math.inf]
        if self.is_met or not over:
            return {self.high or 0.0: 1.0}
        if self.high is None or not (may_mix or self.is_close):
            price = min(over, key=lambda price: (self.spent[price], price))
            return {price: self.p_total / self.spent[price]}
        low, high = max(over), self.high
        share = (self.p_total - self.spent[high]) / (self.spent[low] - self.spent[high])
        return {low: share, high: 1 - share}


class UnlimitedPower(ValueError):
    """Neither limit restrains some subcarrier."""


class Planner:
    """A policy and, once :meth:`settle` has run, the price at which it meets the power limit.

    With ``resume``, an iterative policy goes on from its last answer where errors are correlated.
    That saves most of its eigendecompositions, but repeats its powers only to about 1e-7.
    """

    def __init__(
        self, policy: Policy, progress: Progress | None = None, resume: bool = False
    ) -> None:
        self.policy, self.progress = policy, progress or Progress()
        self.built_in = policy if isinstance(policy, BuiltIn) else None
        self.shares = {0.0: 1.0}  # How much of the policy's answer at each price is sent.
        self.start: Start | None = None  # Where the next search begins, if not from a sample.
        self._resume = resume and bool(self.built_in and self.built_in.is_iterative)
        # The latest states, with their warm start and their answers at the ends of the bracket.
        self._problem: Problem | None = None
        self._warm: WarmStart | None = None
        self._answers: dict[float, Floats] = {}

    @property
    def price(self) -> float:
        """μ. The two prices of a blend are all but equal, and this is the first."""
        return next(iter(self.shares), 0.0)

    def resumes(self, problem: Problem) -> bool:
        """Whether these states go on from the last answer."""
        return self._resume and bool(problem.covariances)

    def settle(
        self,
        problem: Problem,
        p_total: float,
        *,
        may_share: bool = False,
        whole: tuple[int, Callable[[float], float]] | None = None,
        is_rough: bool = False,
    ) -> None:
        """Find the ``shares`` of the prices at which the mean power is ``p_total``.

        ``may_share`` is as in :class:`PriceSearch`. If ``problem`` is only a first batch, ``whole``
        has the number of all the states, and their mean power as a function of the price.
        """
        if p_total in (0, math.inf):
            self.shares = {0.0: 1.0} if p_total else {}
            return
        n_states, size = problem.gain.shape
        n_all, mean_power = whole or (n_states, lambda mu: self.solve(problem, mu).sum() / n_states)
        if self.start is None and (sample := self._sample(problem, n_all)):
            pilot = Planner(self.policy, self.progress, resume=True)
            pilot.settle(sample, p_total, is_rough=True)
            self.start = pilot.start if self.built_in or [*pilot.shares.values()] == [1] else None

        def trial(price: float) -> float:
            self.progress.expect(passes=3 if price else 1.3)  # At zero, there may be no other.
            return float(mean_power(price))

        def forecast(price: float) -> float:
            self._turn_to(problem)
            assert self.built_in and self._warm
            warm = self._warm._replace(is_forecast=True)
            return float(self.built_in(problem, price, warm).sum() / n_states)

        # At this price water-filling is within p_total, even with no noise and no interference.
        ceiling = float(problem.weights.max()) * size / (math.log(2) * p_total)
        # Where weighted users tie, the power has small jumps whose two sides are equally good.
        has_ties = self.built_in and (problem.user_gain is not None or self.resumes(problem))
        resolution = (1e-5 if may_share else 1e-6) if has_ties else 1e-15
        tolerance = _SHARED if may_share else _RESUMED if self.resumes(problem) else _EXACT
        tolerance, start = _ROUGH if is_rough else tolerance, self.start or Start()
        search = PriceSearch(p_total, tolerance, ceiling, start, resolution, may_share)
        search.run(trial, forecast if self.resumes(problem) else None)
        self.shares = search.shares(may_mix=self.built_in is not None)
        self.start = search.as_start()

    def _sample(self, first: Problem, n_all: int) -> Problem | None:
        """States for a rough search, or None where it would cost more than it saves."""
        n_first, size = first.gain.shape
        if not self.built_in:  # It may depend on its batch, so it is only given whole ones.
            return first if n_all >= 4 * n_first and n_first > 1 else None
        work = n_all * (size / 4 if self.built_in.budget else first.n_terms)
        if self.resumes(first) or n_all < 4 * _SAMPLE or work < 2**14 or n_first < 4:
            return None
        return first.select(slice(None, None, math.ceil(_SAMPLE * n_first / n_all)))

    def power(self, problem: Problem) -> Floats:
        """The powers to send."""
        parts = [(self.solve(problem, price), share) for price, share in self.shares.items()]
        if any(part.max() == math.inf for part, _ in parts):
            raise UnlimitedPower(
                "Nothing limits the power on a subcarrier that causes no collision. "
                "Give a finite p_total or a positive power_price."
            )
        if [share for _, share in parts] == [1]:
            return parts[0][0]
        power = sum((part * share for part, share in parts), np.zeros(problem.gain.shape))
        # A blend keeps a convex limit, but may pass (8) itself.
        may_pass = len(parts) > 1 and self.built_in and self.built_in.limits_quantile
        return within_limit(problem, power) if may_pass else power

    def solve(self, problem: Problem, price: float) -> Floats:
        """The powers that the policy chooses at one price."""
        self._turn_to(problem)
        if price in self._answers:
            return self._answers[price]
        if self.built_in:
            power = self.built_in(problem, price, self._warm, self.progress)
        else:
            power = np.asarray(self.policy(problem, price))
            self.progress.advance(len(power))
        below = max((other for other in self._answers if other < price), default=None)
        above = min((other for other in self._answers if other > price), default=None)
        self._answers = {end: self._answers[end] for end in (below, above) if end is not None}
        return self._answers.setdefault(price, power)

    def _turn_to(self, problem: Problem) -> None:
        if problem is not self._problem:
            self._problem, self._answers = problem, {}
            self._warm = WarmStart.cold(problem.receivers) if self.resumes(problem) else None
