"""Allocating power over a batch of fading states."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crlib import checks
from crlib.allocation.policies import resolve
from crlib.allocation.pricing import Planner
from crlib.allocation.problem import STREAM, Policy, Problem, pose
from crlib.checks import Floats
from crlib.collision import collision_probability
from crlib.covariance import Covariance
from crlib.kernels.threads import in_blocks


@dataclass(frozen=True, eq=False)
class Allocation:
    """Powers and users for S fading states."""

    power: Floats
    """Watts on each subcarrier. Shape (S, K)."""
    power_price: float
    """μ of (24), in bit/s/Hz per watt. It is zero where there is power to spare."""
    problem: Problem = field(repr=False)
    """What the policy was given."""

    @property
    def user(self) -> NDArray[np.int32]:
        """The user of each subcarrier, counted from 0, by (25). Shape (S, K)."""
        return self.problem.user

    @cached_property
    def rate(self) -> Floats:
        """Bit/s/Hz, summed over subcarriers. Shape (S,)."""
        rate = np.empty(len(self.power))

        def work(rows: slice) -> None:
            sinr = self.problem.gain[rows] * self.power[rows]
            rate[rows] = np.log1p(sinr, out=sinr).sum(axis=1) / math.log(2)

        in_blocks(work, len(rate), STREAM // self.power.shape[1])
        return rate

    @cached_property
    def collision(self) -> Floats:
        """The exact collision probability under the given mean and variance. Shape (S,)."""
        given = self.problem
        return collision_probability(self.power, given.mean, given.variance, given.i_threshold)


def allocate(
    gain: ArrayLike,
    mean: ArrayLike,
    variance: ArrayLike | Covariance,
    *,
    p_total: float | None = None,
    i_threshold: float,
    epsilon: float,
    policy: str | Policy = "exact",
    power_price: float | None = None,
) -> Allocation:
    """Solve (23): the most rate under an average power limit and, in each state, a collision limit.

    Args:
        gain: The direct links' power gain over the noise, of shape (S, N, K).
        mean: The cross-link's posterior mean, of shape (S, K).
        variance: Its total variance, broadcast to (S, K), or a :class:`Covariance`.
        p_total: Watts, averaged over the S states. It may be infinite.
        i_threshold: Watts of interference that make a collision. It may be infinite.
        epsilon: The collision probability allowed in each state.
        policy: ``"exact"``, ``"bernstein"``, ``"paper"``, ``"average"`` or a function.
        power_price: μ of (24). If given it replaces ``p_total``, and each state is solved alone.

    >>> result = allocate([[[4.0, 1.0]]], [[0.3, 0.1]], 0.05, p_total=9, i_threshold=1, epsilon=0.1)
    >>> print(f"{result.collision[0]:.4f}")
    0.1000
    """
    rule = resolve(policy)
    limit = None if p_total is None else checks.real("p_total", p_total, infinite=True)
    # The collision probability is computed later, by when the caller may have reused the array.
    problem = pose(
        gain, checks.numeric("mean", mean, complex).copy(), variance, i_threshold, epsilon
    )
    if power_price is not None:
        planner = Planner(rule, checks.real("power_price", power_price))
    elif limit is not None:
        planner = Planner(rule)
        planner.settle(lambda: [problem], limit)
    else:
        raise ValueError("Give p_total, or a power_price in its place.")
    return Allocation(planner.power(problem), planner.price, problem)
