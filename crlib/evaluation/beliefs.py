"""What the planner takes the cross-link to be: its posterior, its belief, and what it assumes.

Chapter 10 derives the posterior where subcarriers are correlated.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crlib import checks, paper
from crlib.checks import Complexes
from crlib.model.channels import Channels, Prior
from crlib.model.link_budget import INDEPENDENT
from crlib.model.parameters import MAX_RECEIVERS, word
from crlib.model.problem import Problem, pose
from crlib.model.scenario import Scenario
from crlib.numerics.covariance import Covariance
from crlib.numerics.kernels.threads import by_receiver, serial_blas
from crlib.paper.posteriors import READINGS

Assumptions = Mapping[str, Any] | Sequence[Mapping[str, Any]] | None

OF_CROSS_LINK = (
    *("rho", "cross_mean", "cross_variance", "primary_loss_db"),
    *("delay_profile", "delay_spread", "doppler", "estimate_age"),
)

BELIEFS = ("corrected", "printed", "estimate", "truth", "independent")


def as_list(assume: Assumptions) -> list[Mapping[str, Any]]:
    """Each assumption, with the names of its fields checked."""
    if assume is None:
        return []
    listed: list[Any] = list(assume) if isinstance(assume, list | tuple) else [assume]
    if not listed or not all(isinstance(fields, Mapping) for fields in listed):
        raise ValueError(
            "assume must be fields with their values, such as {'rho': 0.3}, or a list of such, "
            f"got {assume!r:.60}."
        )
    for name in (str(name) for fields in listed for name in fields if name not in OF_CROSS_LINK):
        if name in Scenario.__dataclass_fields__:
            raise ValueError(
                f"assume cannot set {name}, which is not a field of the cross-link. Choose from "
                f"{', '.join(OF_CROSS_LINK)}."
            )
        raise ValueError(f"assume has no field {name!r}. {checks.suggestion(name, OF_CROSS_LINK)}")
    return listed


def assumed_scenarios(scenario: Scenario, assume: Assumptions, belief: str) -> list[Scenario]:
    """The scenarios under each of which a plan must keep the limit. By default, the true one."""
    listed = as_list(assume)
    if listed and belief in ("truth", "estimate", "fitted"):
        raise ValueError(
            f"assume has no effect with the belief {belief!r}, which uses no model of the "
            "cross-link. Give belief='corrected'."
        )
    n_limits = max(len(listed), 1) * scenario.n_receivers
    checks.count("the number of assumptions × primary receivers", n_limits, most=MAX_RECEIVERS)
    return [_assumed(scenario, dict(fields)) for fields in listed] or [scenario]


def _assumed(scenario: Scenario, fields: dict[str, Any]) -> Scenario:
    if word("delay_profile", fields.get("delay_profile")) == INDEPENDENT:
        fields.setdefault("delay_spread", None)  # Or the true one would select a profile.
    try:
        world = scenario.replace(**fields)
    except ValueError as error:
        raise ValueError(f"In assume: {error}") from None
    if world.n_receivers != scenario.n_receivers:
        raise ValueError(
            f"assume must give primary_loss_db an entry for each of the {scenario.n_receivers} "
            f"primary receivers, got {world.n_receivers}."
        )
    return world


class Belief:
    """One of :data:`BELIEFS`, held of each of some scenarios.

    A plan must keep the limit under each, so every one's primary receivers count as further
    receivers. ``subcarriers`` gives their indices, where they are not adjacent.
    """

    def __init__(
        self, name: str, scenarios: Sequence[Scenario], subcarriers: ArrayLike | None = None
    ) -> None:
        self.name, self.scenarios = name, list(scenarios)
        self.receivers = [receiver for each in scenarios for receiver in each.receivers]
        self.priors = [receiver.cross_covariance(subcarriers) for receiver in self.receivers]

    def problem(self, channels: Channels, weights: ArrayLike | None, *, drawn: bool) -> Problem:
        """What a planner with this belief solves. ``drawn`` says the estimates are the model's."""
        gain, receivers = channels.gain, self.receivers
        is_useless = any(
            each.rho == 1 and each.cross_variance > 0 and each.i_threshold < np.inf
            for each in receivers
        )
        if is_useless and drawn and self.name in ("printed", "estimate"):
            gain = np.zeros_like(gain)  # The estimate is infinite, and who trusts it stays silent.
        seen = by_receiver(channels.cross if self.name == "truth" else channels.estimate)
        links = [self._link(m, seen[:, m % seen.shape[1]]) for m in range(len(receivers))]
        thresholds, epsilons = [r.i_threshold for r in receivers], [r.epsilon for r in receivers]
        if len(links) == 1:
            return pose(gain, *links[0], thresholds[0], epsilons[0], weights)
        means, variances = zip(*links, strict=True)
        return pose(gain, np.stack(means, axis=1), variances, thresholds, epsilons, weights)

    def _link(self, m: int, seen: Complexes) -> tuple[Complexes, Prior]:
        """The mean and variance of receiver m's cross-link."""
        if self.name in ("truth", "estimate"):
            return seen, 0.0
        receiver, is_printed = self.receivers[m], self.name == "printed"
        return posterior(
            seen,
            rho=receiver.rho,
            cross_variance=self.priors[m] if self.name == "corrected" else receiver.cross_variance,
            cross_mean=receiver.cross_mean,
            reading="printed" if is_printed else "corrected",
            age_correlation=1.0 if is_printed else receiver.age_correlation,
        )


def posterior(
    estimate: ArrayLike,
    *,
    rho: float,
    cross_variance: float | Covariance,
    cross_mean: complex = 0.0,
    reading: str = "corrected",
    age_correlation: float = 1.0,
) -> tuple[Complexes, Any]:
    """Proposition 2: the mean and total variance of the cross-link H, given Ĥ = H + E.

    It is :func:`crlib.paper.posterior`, and takes a :class:`Covariance` across the last axis as
    ``cross_variance`` too. It then gives the joint posterior, for an error E that is white, and
    the variance is a Covariance. With a scenario's ``age_correlation``, it is the posterior of the
    link now, given an old estimate. Chapter 16 derives that.

    >>> posterior([1.0, 0.0], rho=0.5, cross_variance=Covariance([[1, 1], [1, 1]]))[1].rank
    1
    """
    kept = checks.scalar("age_correlation", age_correlation)
    if isinstance(kept, complex) or abs(kept) > 1:
        raise ValueError(f"age_correlation must be a real number from −1 to 1, got {kept}.")
    is_paper_model = kept == 1 and not isinstance(cross_variance, Covariance)
    if checks.choice("reading", reading, READINGS) == "printed" and not is_paper_model:
        raise ValueError(
            "reading must be 'corrected' with a Covariance or an age: the paper prints no other."
        )
    prior_mean = checks.scalar("cross_mean", cross_mean)
    if isinstance(cross_variance, Covariance):
        estimates = checks.complexes("estimate", estimate)
        rho = checks.fraction("rho", rho, closed=True)
        return _joint_posterior(estimates, rho, cross_variance, prior_mean, kept)
    mean, variance = paper.posterior(
        estimate, rho=rho, cross_variance=cross_variance, cross_mean=prior_mean, reading=reading
    )
    if kept == 1:
        return mean, variance
    return prior_mean + kept * (mean - prior_mean), _aged(variance, cross_variance, kept)


def _aged(variance: Any, prior_variance: Any, kept: float) -> Any:
    """What was unknown then, as far as the link has kept it, and all that is new."""
    return kept**2 * variance + (1 - kept**2) * prior_variance


def _joint_posterior(
    estimate: Complexes, rho: float, prior: Covariance, prior_mean: complex, kept: float
) -> tuple[Complexes, Covariance]:
    if estimate.shape[-1:] != prior.diagonal.shape:
        raise ValueError(
            f"estimate must have the {len(prior.diagonal)} subcarriers of cross_variance "
            f"on its last axis, got shape {estimate.shape}."
        )
    # Along each eigenvector of the prior this is the scalar problem, with that mode's own variance.
    values, vectors = prior.modes
    noise, signal = rho**2 * prior.diagonal.mean(), (1 - rho**2) * values
    with serial_blas():
        along = ((estimate - prior_mean).conj() @ vectors).conj()
        mean = prior_mean + (along * (kept * signal / (signal + noise))) @ vectors.T
    return mean, prior.with_modes(_aged(values * noise / (signal + noise), values, kept))
