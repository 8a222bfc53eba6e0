"""What a policy is given."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from crlib import checks
from crlib.checks import Complexes, Floats
from crlib.covariance import Covariance, checked_variance
from crlib.kernels import water
from crlib.kernels.threads import in_blocks

STREAM = 2**15  # Entries in a block of the cheap kernels.


@dataclass(frozen=True, eq=False)
class Problem:
    """S fading states as the planner sees them, each subcarrier given to its strongest user."""

    gain: Floats
    """That user's gain over the noise, per watt. Shape (S, K)."""
    user: NDArray[np.int32]
    """That user's index. Shape (S, K)."""
    mean: Complexes
    """The believed mean of the cross-link. Shape (S, K)."""
    variance: Floats | Covariance
    """Its believed total variance, of shape (S, K), or a :class:`Covariance`."""
    i_threshold: float
    """The interference, in watts, above which there is a collision."""
    epsilon: float
    """The collision probability allowed."""

    @property
    def marginal_variance(self) -> Floats:
        """Each subcarrier's own variance. Shape (S, K)."""
        if isinstance(self.variance, Covariance):
            return np.broadcast_to(self.variance.diagonal, self.gain.shape)
        return self.variance

    @cached_property
    def cost(self) -> Floats:
        """Mean interference per watt, ``E|H|²``, which is the δ²(2 + μ_Ξ) of (17). Shape (S, K)."""
        cost = np.empty(self.gain.shape)
        water.mean_gains(self.mean, self.marginal_variance, cost)
        return read_only(cost)

    def select(self, rows: slice | NDArray[np.intp]) -> "Problem":
        """The same problem in some of its states."""
        variance = self.variance if isinstance(self.variance, Covariance) else self.variance[rows]
        gain, mean = read_only(self.gain[rows]), read_only(self.mean[rows])
        return replace(self, gain=gain, user=self.user[rows], mean=mean, variance=variance)


Policy = Callable[[Problem, float], ArrayLike]
"""A function of a problem and a power price μ that returns the powers, of shape (S, K)."""


def read_only(array: np.ndarray) -> np.ndarray:
    """A contiguous view that a policy cannot alter. Kernels then compile for one type alone."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view


def pose(
    gain: ArrayLike,
    mean: ArrayLike,
    variance: ArrayLike | Covariance,
    i_threshold: float,
    epsilon: float,
) -> Problem:
    """Check the arguments and assign subcarriers.

    With equally weighted users the metric (26) rises with the gain, so (25) picks the strongest.
    """
    i_threshold = checks.real("i_threshold", i_threshold, infinite=True)
    epsilon = checks.fraction("epsilon", epsilon)
    given = checks.numeric("gain", gain, float)
    if given.ndim != 3 or not given.size:
        raise ValueError(f"gain must have shape (states, users, subcarriers), got {given.shape}.")
    gains, shape = read_only(given), (given.shape[0], given.shape[2])
    means = read_only(checks.fit("mean", checks.complexes("mean", mean), shape))
    spread = checked_variance(variance, shape[1])
    if not isinstance(spread, Covariance):
        spread = checks.fit("variance", spread.copy(), shape)
    best, user = np.empty(shape), np.empty(shape, np.int32)

    def work(rows: slice) -> None:
        if not water.strongest(gains[rows], best[rows], user[rows]):
            checks.powers("gain", gains)

    in_blocks(work, shape[0], STREAM // shape[1])
    return Problem(read_only(best), user, means, spread, i_threshold, epsilon)
