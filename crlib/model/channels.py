"""The channels: seeded draws of the model, or a user's own in their place."""

import copy
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from crlib import checks
from crlib.checks import Complexes, Floats
from crlib.model.parameters import MAX_STATES
from crlib.model.scenario import Scenario
from crlib.numerics.covariance import Covariance
from crlib.numerics.kernels.compiling import strict_kernel
from crlib.numerics.kernels.threads import serial_blas
from crlib.paper import channels as plain
from crlib.paper.channels import Channels, complex_normal, error_variance, mean_gains, stream

_AGEING = plain.DIRECT_LINK + 1  # The random stream of what a link gains after it was estimated.
_WORTH_COMPILING = 2**19  # Draws at once. Fewer are left to NumPy, so a small job starts sooner.

Shape = tuple[int, int]
Prior = float | Covariance
"""A cross-link's variance before it is estimated."""


def numbers_per_state(scenario: Scenario) -> int:
    """How many real numbers one state of :class:`Channels` holds."""
    return (scenario.n_users + 4 * scenario.n_receivers) * scenario.n_subcarriers


class Fading:
    """An endless, seeded run of fading states. Each link has a random stream of its own.

    ``priors`` has the prior of each primary receiver's cross-link.
    """

    def __init__(self, scenario: Scenario, priors: Sequence[Prior], seed: int) -> None:
        self._receivers, self._priors = scenario.receivers, priors
        self._snr = mean_gains(scenario, seed=seed) / scenario.noise_power
        self._users = [stream(seed, plain.DIRECT_LINK, n) for n in range(scenario.n_users)]
        keys = [(), *((m,) for m in range(1, len(priors)))]  # The first is the paper's receiver.
        parts = (plain.CROSS_LINK, plain.ESTIMATION_NOISE, _AGEING)
        self._is_long = False
        self._cross = [[stream(seed, part, *key) for part in parts] for key in keys]

    def fork(self) -> "Fading":
        """A run that goes on from here with the same states, and leaves this one where it is."""
        other = copy.copy(self)
        other._users, other._cross = copy.deepcopy((self._users, self._cross))
        return other

    def draw(self, n_states: int) -> Channels:
        """The next states."""
        gain = np.empty((n_states, *self._snr.shape))
        self._is_long |= gain.size >= _WORTH_COMPILING
        for n, user in enumerate(self._users):
            if self._is_long:
                _exponentials(user, self._snr, n, gain)
            else:
                gain[:, n] = user.standard_exponential(gain[:, n].shape) * self._snr[n]
        links = [self._cross_link(m, n_states) for m in range(len(self._receivers))]
        if len(links) == 1:
            return Channels(gain, *links[0])
        return Channels(gain, *(np.stack(each, axis=1) for each in zip(*links, strict=True)))

    def _cross_link(self, m: int, n_states: int) -> tuple[Complexes, Complexes]:
        """The next states of primary receiver m's cross-link, and their estimates."""
        receiver, prior = self._receivers[m], self._priors[m]
        (links, errors, changes), shape = self._cross[m], (n_states, receiver.n_subcarriers)
        cross = self._scatter(links, prior, shape)
        cross += receiver.cross_mean
        estimate = self._white(errors, error_variance(receiver.rho, receiver.cross_variance), shape)
        estimate += cross
        if (kept := receiver.age_correlation) != 1:
            change = math.sqrt(1 - kept**2) * self._scatter(changes, prior, shape)
            cross = receiver.cross_mean + kept * (cross - receiver.cross_mean) + change
        return cross, estimate

    def _white(self, rng: np.random.Generator, variance: float, shape: Shape) -> Complexes:
        """The very draws of ``complex_normal``."""
        if not self._is_long:
            return complex_normal(rng, variance, shape)
        out = np.empty(shape, complex)
        _normals(rng, math.sqrt(variance / 2), out.view(float).ravel())
        return out

    def _scatter(self, rng: np.random.Generator, prior: Prior, shape: Shape) -> Complexes:
        """Draws of a cross-link less its mean."""
        if not isinstance(prior, Covariance):
            return self._white(rng, prior, shape)
        values, vectors = prior.modes  # The Hermitian root varies smoothly with the profile.
        with serial_blas():
            modes = self._white(rng, 2.0, shape) @ vectors.conj()
            return (modes * np.sqrt(values / 2)) @ vectors.T


@strict_kernel
def _exponentials(rng: np.random.Generator, mean: Floats, user: int, out: Floats) -> None:
    """Fill ``out[:, user]``, of shape (S, K), with exponential draws of mean ``mean[user]``."""
    for row in range(out.shape[0]):
        for k in range(out.shape[2]):
            out[row, user, k] = rng.standard_exponential() * mean[user, k]


@strict_kernel
def _normals(rng: np.random.Generator, deviation: float, out: Floats) -> None:
    """Fill a flat array with zero-mean normal draws."""
    for i in range(out.size):
        out[i] = rng.standard_normal() * deviation


def draw_channels(scenario: Scenario, *, n_states: int, seed: int) -> Channels:
    """Draw Rayleigh direct links, a Gaussian cross-link H and its estimate Ĥ = H + E.

    Equal seeds give equal underlying draws for the same K, whatever the other fields. More states,
    users or primary receivers extend the draws and leave the earlier ones as they were. For M
    primary receivers, the cross-link and its estimate have shape (S, M, K). With an
    ``estimate_age``, ``cross`` is the link now, and ``estimate`` is of the link as it was.

    >>> draw_channels(Scenario(), n_states=5, seed=0).gain.shape
    (5, 3, 64)
    """
    checks.instance("scenario", scenario, Scenario)
    most = min(MAX_STATES, plain.MAX_HELD // numbers_per_state(scenario))
    n_states = checks.count("n_states", n_states, most=most)
    priors = [receiver.cross_covariance() for receiver in scenario.receivers]
    return Fading(scenario, priors, seed).draw(n_states)


@dataclass(frozen=True, eq=False, init=False)
class Measured:
    """Your own channels, for :func:`simulate` and :func:`backtest`.

    Whichever link is left out is drawn from the model. Row s of every array is one state.

    Args:
        estimate: Cross-link estimates, complex amplitudes of shape (S, K).
        direct: The direct links' power gains, not divided by the noise, of shape (S, N, K).
        subcarriers: The K subcarriers' indices, if not adjacent and rising. They may be negative,
            as in ``[-2, -1, 1, 2]``. A delay profile uses them for the frequencies.
        truth: The cross-link as it really was, in the estimate's units and of its shape. Only
            :func:`backtest` reads it, to count collisions.

    >>> Measured([[0.3, 0.1j]], subcarriers=[-1, 1], truth=[[0.2, 0.2j]]).truth.shape
    (1, 2)
    """

    estimate: Complexes | None
    direct: Floats | None
    subcarriers: Floats | None
    truth: Complexes | None = None

    def __init__(
        self,
        estimate: ArrayLike | None = None,
        direct: ArrayLike | None = None,
        subcarriers: ArrayLike | None = None,
        truth: ArrayLike | None = None,
    ) -> None:
        for name, value, check in (
            ("estimate", estimate, checks.complexes),
            ("direct", direct, checks.powers),
            ("subcarriers", subcarriers, checks.reals),
            ("truth", truth, checks.complexes),
        ):
            object.__setattr__(self, name, None if value is None else check(name, value))
        if self.estimate is None or self.truth is None:
            return
        if self.truth.shape != self.estimate.shape:
            raise ValueError(
                f"truth has shape {self.truth.shape}, but estimate has shape "
                f"{self.estimate.shape}. Give both as (states, subcarriers), row for row."
            )

    def require(self, scenario: Scenario, n_states: int, belief: str) -> None:
        """Raise a ValueError unless these channels can supply ``n_states`` of the scenario."""
        if belief == "truth" and self.estimate is not None:
            raise ValueError("belief cannot be 'truth' with your own estimates: it is unknown.")
        size = scenario.n_subcarriers
        if self.subcarriers is not None and self.subcarriers.shape != (size,):
            raise ValueError(f"subcarriers must list {size} indices, got {self.subcarriers.shape}.")
        wanted = {"estimate": (size,), "direct": (scenario.n_users, size), "truth": (size,)}
        for name, shape in wanted.items():
            array: np.ndarray | None = getattr(self, name)
            if array is not None and array.shape[1:] != shape:
                raise ValueError(
                    f"{name} must have shape (states, {', '.join(map(str, shape))}) to match "
                    f"n_users and n_subcarriers, got {array.shape}."
                )
            if array is not None and len(array) < n_states:
                raise ValueError(
                    f"n_states is {n_states}, but {name} has only {len(array)} states."
                )
