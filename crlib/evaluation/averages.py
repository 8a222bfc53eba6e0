"""What a simulation gives: its averages, and the net rates from which a gain's error follows.

A state's *net rate* is its rate less what its power is worth. Where the power limit binds, luck in
the power that a sample asks for is then no error, since the price makes up for it.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Any

import numpy as np

from crlib.checks import Floats

MOST_GROUPS = 4096
_OF_RECEIVERS = ("receiver_collision_mean", "receiver_collision_max", "receiver_binding")
BREAKDOWN = ("user_rates", "user_weights", *_OF_RECEIVERS, "net_rates")
"""The names of the values for each user, receiver or state."""


class _Breakdown:
    # Slots keep these out of vars(simulation), which programs rely on to hold only numbers.
    __slots__ = BREAKDOWN

    user_rates: tuple[float, ...]
    """Each of the N users' ergodic rates, in bit/s/Hz. They add up to ``rate``."""
    user_weights: tuple[float, ...]
    """The N weights that were used. Fair ones have a mean of 1."""
    receiver_collision_mean: tuple[float, ...]
    """Each of the M primary receivers' true collision probability, averaged over the states."""
    receiver_collision_max: tuple[float, ...]
    """Each one's true collision probability in its worst state."""
    receiver_binding: tuple[float, ...]
    """For each one, the share of states in which the policy uses up its limit, to within 0.1%.
    For a policy of your own that limit is (8)."""
    net_rates: tuple[float, ...]
    """Each state's rate less the worth of its power, or the means of 4,096 groups of states. The
    standard error of a gain over another policy follows from these."""


@dataclass(frozen=True)
class Simulation(_Breakdown):
    """Averages over the fading states.

    Its dataclass fields are the six totals, which are plain numbers. The tuples for each user and
    each receiver are further attributes, which ``vars``, ``astuple`` and ``==`` leave out.
    """

    rate: float
    """The ergodic rate, in bit/s/Hz summed over subcarriers."""
    rate_stderr: float
    """Its standard error, for independent states and the mean gains as drawn. Where the power
    limit binds, the price adapts to the sample, so this is the error of rate − μ·power. It takes
    the weights as fixed, so it is too small for fair ones. A sweep's ``repeats`` gives an error
    that holds nothing fixed. It is infinite for one state."""
    mean_power: float
    """Watts."""
    collision_mean: float
    """The true collision probability, averaged over the states. With several primary receivers,
    this and the next are those of the worst."""
    collision_max: float
    """The true collision probability in the worst state."""
    power_price: float
    """μ of (24), in weighted bit/s/Hz per watt."""

    def __post_init__(self) -> None:
        for name in BREAKDOWN:
            object.__setattr__(self, name, ())

    def __getstate__(self) -> dict[str, Any]:
        return values_of(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        for name, value in (dict.fromkeys(BREAKDOWN, ()) | state).items():
            object.__setattr__(self, name, value)


TOTALS = tuple(field.name for field in fields(Simulation))
"""The names of the values that are single numbers."""


def values_of(run: Simulation) -> dict[str, Any]:
    """The totals and the breakdown, by name."""
    return {name: getattr(run, name) for name in (*TOTALS, *BREAKDOWN)}


def from_values(**values: Any) -> Simulation:
    """The simulation with these totals and this breakdown."""
    run = Simulation(*(values.pop(name) for name in TOTALS))
    for name, value in values.items():
        object.__setattr__(run, name, value)
    return run


def combined(each: Sequence[Any], combine: Callable[[Floats], Any]) -> Any:
    """Several runs' numbers, or tuples, as one. Where all are the same it is that, unrounded."""
    values = np.array(each)
    if (values == values[0]).all():
        return each[0]
    value = np.clip(combine(values), values.min(axis=0), values.max(axis=0))
    return tuple(value.tolist()) if value.ndim else float(value)


def time_shared(parts: Sequence[tuple[float, Simulation]]) -> Simulation:
    """Each value averaged over simulations of the same states, with their shares of the time."""
    shares, runs = zip(*parts, strict=True)
    mixed = {
        name: combined([getattr(run, name) for run in runs], partial(np.dot, shares))
        for name in (*TOTALS, *BREAKDOWN)
    }
    mixed["collision_mean"] = max(mixed["receiver_collision_mean"])
    mixed["collision_max"] = max(mixed["receiver_collision_max"])
    return from_values(**mixed)


class NetRates:
    """Each state's net rate. Past ``MOST_GROUPS`` states, they are dealt into that many groups."""

    def __init__(self, n_states: int) -> None:
        self._sums, self._counts = np.zeros((2, min(n_states, MOST_GROUPS)))
        self._n_seen = 0

    def add(self, net_rates: Floats) -> "NetRates":
        """Count the next states."""
        group = (self._n_seen + np.arange(len(net_rates))) % len(self._sums)
        self._sums += np.bincount(group, net_rates, len(self._sums))
        self._counts += np.bincount(group, minlength=len(self._sums))
        self._n_seen += len(net_rates)
        return self

    def means(self) -> tuple[float, ...]:
        """The mean net rate of each group of states."""
        return tuple((self._sums / self._counts).tolist())


def paired_gain(
    rate: float, net_rates: Sequence[float], base: float, base_net_rates: Sequence[float]
) -> tuple[float, float]:
    """``rate / base − 1`` and its standard error, by the delta method. ``base`` must be positive.

    >>> paired_gain(3.0, [2.0, 4.0], 1.5, [1.0, 2.0])  # Twice the baseline, in every state.
    (1.0, 0.0)
    """
    differences = np.subtract(net_rates, np.multiply(rate / base, base_net_rates))
    count = len(differences)
    error = float(differences.std(ddof=1)) / math.sqrt(count) if count > 1 else math.inf
    return rate / base - 1, error / base
