"""Water-filling under one linear limit in each state, (24)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from crlib import checks
from crlib.allocation.problem import STREAM, read_only
from crlib.checks import Floats
from crlib.kernels import water
from crlib.kernels.threads import in_blocks

MARGIN = 1 - 1e-12  # Keeps rounding from carrying a certain interference over its limit.


def fill(gain: Floats, cost: Floats, budget: Floats | float, power_price: float) -> Floats:
    """:func:`water_fill` on checked arrays, in this thread."""
    out = np.empty(gain.shape)
    budgets = np.full(len(gain), MARGIN) * budget
    water.fill(read_only(gain), read_only(cost), budgets, power_price * math.log(2), out)
    return out


def water_fill(gain: ArrayLike, cost: ArrayLike, budget: ArrayLike, power_price: float) -> Floats:
    """Equation (24): the powers [1 / (ln 2 (μ + η cost)) − 1 / gain]⁺, in watts.

    In each state η is the least multiplier for which Σ cost·power is within the budget. A
    subcarrier that neither price restrains gets infinite power.

    Args:
        gain: Gain over the noise, per watt, of shape (S, K).
        cost: Interference per watt, broadcast to (S, K).
        budget: Watts, a scalar or of shape (S,).
        power_price: μ, in bit/s/Hz per watt.

    >>> water_fill([[1.0, 0.5, 0.1]], 1.0, 3.0, 0.0).round(6)
    array([[2., 1., 0.]])
    """
    gains = checks.powers("gain", gain)
    if gains.ndim != 2 or not gains.size:
        raise ValueError(f"gain must have shape (states, subcarriers), got {gains.shape}.")
    costs = checks.fit("cost", checks.powers("cost", cost), gains.shape)
    budgets = checks.fit("budget", checks.powers("budget", budget, infinite=True), gains.shape[:1])
    price = checks.real("power_price", power_price)
    power = np.empty(gains.shape)

    def work(rows: slice) -> None:
        power[rows] = fill(gains[rows], costs[rows], budgets[rows], price)

    in_blocks(work, len(gains), STREAM // gains.shape[1])
    return power
