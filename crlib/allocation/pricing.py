"""The power price μ: one multiplier for all states, which enforces the average limit (18)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.optimize import brentq

from crlib.allocation.policies import average, paper
from crlib.allocation.problem import Policy
from crlib.checks import Floats


def find_price(
    spend: Callable[[float], float], p_total: float, n_subcarriers: int, policy: Policy
) -> tuple[float, float]:
    """The price at which ``spend``, the policy's mean power, meets ``p_total``; and a scale.

    The search ends a hair over the limit, and scaling the powers then meets it exactly. Less power
    never adds interference, so this is safe, even for a policy that jumps or ignores the price.
    """
    if p_total == 0:
        return 0.0, 0.0
    spent: dict[float, float] = {}
    # An iterative policy's power is itself only so precise.
    tolerance = 1e-11 if policy in (paper, average) else 1e-6

    @cache
    def surplus(price: float) -> float:
        spent[price] = spend(price)
        ratio = spent[price] / p_total
        return 0.0 if 1 <= ratio <= 1 + tolerance else 2 / (1 + ratio / (1 + tolerance / 2)) - 1

    if p_total == math.inf:
        return 0.0, 1.0
    if surplus(0.0) < 0:
        # At this price water-filling spends under p_total, even with no noise and no interference.
        low, high = 0.0, n_subcarriers / (math.log(2) * p_total)
        while surplus(high) < 0 and spent[high] < spent[low]:
            low, high = high, 16 * high
        if surplus(high) > 0:
            brentq(surplus, low, high, xtol=1e-300, rtol=max(tolerance**2, 1e-15), disp=False)
    over = [price for price in spent if p_total <= spent[price] < math.inf]
    if over:
        price = min(over, key=lambda price: (spent[price], price))
        return price, p_total / spent[price]
    return max(spent, key=lambda price: (spent[price] < math.inf, spent[price], -price)), 1.0


def scaled(power: Floats, scale: float) -> Floats:
    """The powers to send, given the scale from :func:`find_price`."""
    if scale == 0:
        return np.zeros_like(power)
    if power.max() == math.inf:
        raise ValueError(
            "Nothing limits the power on a subcarrier that causes no collision. "
            "Give a finite p_total or a positive power_price."
        )
    return power if scale == 1 else power * scale
