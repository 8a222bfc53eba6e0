"""Seeded draws of the direct links, the cross-link and its estimate."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from crlib import checks
from crlib.checks import Complexes, Floats
from crlib.covariance import Covariance
from crlib.kernels.threads import serial_blas
from crlib.scenario import MAX_STATES, Scenario

MAX_HELD = 2**28  # Entries of gain that draw_channels will hold at once.


@dataclass(frozen=True, eq=False)
class Channels:
    """S fading states."""

    gain: Floats
    """The direct links' power gain over the noise. Shape (S, N, K)."""
    cross: Complexes
    """The true cross-link. Shape (S, K)."""
    estimate: Complexes
    """Its estimate. Shape (S, K). At ρ = 1 the error's variance is infinite; the nearest finite
    one stands in for it."""


def _stream(seed: int, *key: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(checks.count("seed", seed, least=0), spawn_key=key)
    return np.random.default_rng(sequence)


def _white(rng: np.random.Generator, shape: tuple[int, int]) -> Complexes:
    """CN(0, 2): unit variance in each real dimension."""
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


def mean_gains(scenario: Scenario, *, seed: int) -> Floats:
    """The direct links' mean power gains, of shape (N, K): as given, or drawn from U(0, 2)."""
    checks.instance("scenario", scenario, Scenario)
    shape = (scenario.n_users, scenario.n_subcarriers)
    if scenario.mean_gain is None:
        return _stream(seed, 0).uniform(0, 2, shape)
    return np.ones(shape) * np.asarray(scenario.mean_gain, float)


def channel_chunks(
    scenario: Scenario, prior: float | Covariance, n_states: int, seed: int, chunk: int
) -> Iterator[Channels]:
    """The states of :func:`draw_channels`, ``chunk`` at a time."""
    snr = mean_gains(scenario, seed=seed) / scenario.noise_power
    links, errors = _stream(seed, 1), _stream(seed, 2)
    users = [_stream(seed, 3, n) for n in range(scenario.n_users)]
    share = scenario.rho**2
    error_variance = scenario.cross_variance * share / max(1 - share, 2**-53)
    for first in range(0, n_states, chunk):
        shape = (min(chunk, n_states - first), scenario.n_subcarriers)
        gain = np.stack([user.standard_exponential(shape) for user in users], axis=1)
        gain *= snr
        cross = _white(links, shape)
        if isinstance(prior, Covariance):  # The Hermitian root varies smoothly with the profile.
            values, vectors = prior.modes
            with serial_blas():
                cross = ((cross @ vectors.conj()) * np.sqrt(values / 2)) @ vectors.T
        else:
            cross *= math.sqrt(prior / 2)
        cross += scenario.cross_mean
        yield Channels(gain, cross, cross + math.sqrt(error_variance / 2) * _white(errors, shape))


def draw_channels(scenario: Scenario, *, n_states: int, seed: int) -> Channels:
    """Draw Rayleigh direct links, a Gaussian cross-link H and its estimate Ĥ = H + E.

    Equal seeds give equal underlying draws for the same K, whatever the other fields. More states
    or more users extend the draws and leave the earlier ones as they were.

    >>> draw_channels(Scenario(), n_states=5, seed=0).gain.shape
    (5, 3, 64)
    """
    checks.instance("scenario", scenario, Scenario)
    most = min(MAX_STATES, MAX_HELD // ((scenario.n_users + 4) * scenario.n_subcarriers))
    n_states = checks.count("n_states", n_states, most=most)
    return next(channel_chunks(scenario, scenario.cross_covariance(), n_states, seed, n_states))
