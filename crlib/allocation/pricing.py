"""The power price μ: one multiplier for all states, which enforces the average limit (18)."""

import math
from collections.abc import Callable, Iterable
from functools import lru_cache

import numpy as np
from scipy.optimize import brentq

from crlib.allocation.exact import within_limit
from crlib.allocation.policies import POLICIES, exact
from crlib.allocation.problem import Policy, Problem
from crlib.checks import Floats

_TOLERANCE = 1e-10


class Planner:
    """A policy and, once :meth:`settle` has run, the price at which it meets the power limit."""

    def __init__(self, policy: Policy, price: float = 0.0, *, remember: bool = True) -> None:
        self.policy = policy
        self._shares = {price: 1.0}  # How much of the policy's answer at each price is sent.
        self._solve = lru_cache(maxsize=2 * remember)(policy)

    @property
    def price(self) -> float:
        """μ. The two prices of a blend are a rounding apart, and this is the first."""
        return next(iter(self._shares), 0.0)

    def settle(self, problems: Callable[[], Iterable[Problem]], p_total: float) -> None:
        """Find the price at which the mean power over all ``problems()`` is ``p_total``.

        The search ends a hair over the limit, and the powers are scaled down to meet it. Less power
        never adds interference, so this is safe even for a policy that ignores the price.
        """
        if p_total in (0, math.inf):
            self._shares = {0.0: 1.0} if p_total else {}
            return
        spent = self._search(problems, p_total)
        over = [price for price in spent if p_total <= spent[price] < math.inf]
        under = [price for price in spent if spent[price] < p_total]
        if not over:
            self._shares = {min(under, default=0.0): 1.0}
            return
        high = min(over, key=lambda price: (spent[price], price))
        self._shares = {high: p_total / spent[high]}
        if under and spent[high] > p_total * (1 + _TOLERANCE) and self.policy in POLICIES.values():
            # The power jumps at this price, so its two sides are equally good: blend them.
            low = min(under)
            share = (p_total - spent[low]) / (spent[high] - spent[low])
            self._shares = {high: share, low: 1 - share}

    def _search(
        self, problems: Callable[[], Iterable[Problem]], p_total: float
    ) -> dict[float, float]:
        """Brent's method. Returns the mean power at every price that it tried."""
        spent: dict[float, float] = {}
        size = 0

        def surplus(price: float) -> float:
            nonlocal size
            if price not in spent:
                total = count = 0.0
                for problem in problems():
                    total += float(np.sum(self._solve(problem, price)))
                    count, size = count + len(problem.gain), problem.gain.shape[1]
                spent[price] = total / count
            ratio = spent[price] / p_total / (1 + _TOLERANCE / 2)
            return 0.0 if abs(ratio - 1) < _TOLERANCE / 2.1 else 2 / (1 + ratio) - 1

        if surplus(0.0) < 0:
            # At this price water-filling is within p_total, even with no noise and no interference.
            low, high = 0.0, size / (math.log(2) * p_total)
            while surplus(high) < 0 and spent[high] < spent[low]:
                low, high = high, 16 * high
            if surplus(high) > 0:
                brentq(surplus, low, high, xtol=1e-300, rtol=1e-15, maxiter=200, disp=False)
        return spent

    def power(self, problem: Problem) -> Floats:
        """The powers to send."""
        parts = [(np.asarray(self._solve(problem, price)), w) for price, w in self._shares.items()]
        if any(part.max() == math.inf for part, _ in parts):
            raise ValueError(
                "Nothing limits the power on a subcarrier that causes no collision. "
                "Give a finite p_total or a positive power_price."
            )
        if [share for _, share in parts] == [1]:
            return parts[0][0]
        power = sum((part * share for part, share in parts), np.zeros(problem.gain.shape))
        # The other policies' limits are convex, so a blend keeps them.
        return within_limit(problem, power) if len(parts) > 1 and self.policy is exact else power
