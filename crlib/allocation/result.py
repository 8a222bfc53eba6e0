"""What an allocation gives: powers, users, rates, collision probabilities and its gap."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from crlib.allocation import bound
from crlib.allocation.policies import binds
from crlib.checks import Bools, Floats, Indices
from crlib.model.problem import Policy, Problem, by_blocks
from crlib.numerics.collision import collision_probability
from crlib.numerics.kernels.assignment import choose_users
from crlib.numerics.kernels.threads import STREAM, in_blocks, read_only


@dataclass(frozen=True, eq=False)
class Allocation:
    """Powers and users for S fading states. Its properties are computed on first use."""

    power: Floats
    """Watts on each subcarrier. Shape (S, K)."""
    power_price: float
    """μ of (24), in weighted bit/s/Hz per watt. It is zero where there is power to spare."""
    problem: Problem = field(repr=False)
    """What the policy was given."""
    policy: Policy | None = field(default=None, repr=False)
    """The built-in policy that chose the powers, if one did."""

    @cached_property
    def user(self) -> Indices:
        """The user of each subcarrier, counted from 0, by (25). Shape (S, K)."""
        if self.problem.user_gain is None:
            return self.problem.user
        user = np.empty(self.power.shape, np.int32)
        gain, weight = map(read_only, self.problem.bids)
        choose_users(gain, weight, read_only(self.power), user)
        return user

    def _nats(self, rows: slice) -> Floats:
        """The rate of each subcarrier in some states."""
        gain = self.problem.gain[rows]
        if self.problem.user_gain is not None:
            gain = np.take_along_axis(self.problem.user_gain[rows], self.user[rows, None], 1)[:, 0]
        sinr = gain * self.power[rows]
        return np.log1p(sinr, out=sinr)

    @cached_property
    def rate(self) -> Floats:
        """Bit/s/Hz, summed over subcarriers and users, with no weights. Shape (S,)."""
        rate = np.empty(len(self.user))

        def work(rows: slice) -> None:
            rate[rows] = self._nats(rows).sum(axis=1) / math.log(2)

        in_blocks(work, len(rate), STREAM // self.power.shape[1])
        return rate

    @cached_property
    def user_rate(self) -> Floats:
        """Each user's bit/s/Hz, so ``user_rate @ weights`` is the weighted rate. Shape (S, N)."""
        n_states, n_users = len(self.user), max(len(self.problem.weights), self.user.max() + 1)
        slot = self.user + n_users * np.arange(n_states)[:, None]
        nats = np.bincount(slot.ravel(), self._nats(slice(None)).ravel(), n_states * n_users)
        return nats.reshape(n_states, n_users) / math.log(2)

    @cached_property
    def collision(self) -> Floats:
        """The exact collision probability under the given mean and variance.

        Shape (S,), or (S, M) for M primary receivers.
        """
        each = [
            collision_probability(self.power, given.mean, given.variance, given.i_threshold)
            for given in self.problem.receivers
        ]
        return np.stack(each, axis=1).reshape(self.problem.mean.shape[:-1])

    @cached_property
    def binding(self) -> Bools:
        """Which receivers' limits are used up, to within 0.1%. Shaped as :attr:`collision`.

        The limit is the policy's own, such as the budget of ``"paper"``. For a function of yours
        it is (8), and one that is broken counts as binding.
        """
        binding = np.empty((len(self.power), len(self.problem.receivers)), bool)

        def work(part: Problem, rows: slice) -> None:
            for m, receiver in enumerate(part.receivers):
                binding[rows, m] = binds(self.policy, receiver, self.power_price, self.power[rows])

        if getattr(self.policy, "budget", None):  # A budget takes no integral, and so no blocks.
            work(self.problem, slice(None))
        else:
            by_blocks(self.problem, work)
        return binding.reshape(self.problem.mean.shape[:-1])

    @cached_property
    def gap(self) -> Floats:
        """A proven bound on how far each state is from the best, in bit/s/Hz. Shape (S,).

        No powers that keep (8) for every receiver beat this state's weighted rate − μ·power by
        more. That assumes only the Gaussian cross-link that was given, and integrals that are right
        to 1e-8. Where the power limit is met, or μ is zero, the mean gap bounds the loss in ergodic
        rate too.

        The bound is tightest near the best powers, and for a small ε. From ε = 1/e up it rests on
        the mean interference alone, and is loose. Powers that break (8) may have a gap of zero.
        """
        gap = np.empty(len(self.power))

        def work(part: Problem, rows: slice) -> None:
            gap[rows] = bound.gap(part, self.power_price, self.power[rows])

        by_blocks(self.problem, work)
        return np.maximum(gap, 0.0)
