"""What the planner takes the cross-link to be, and what it truly is."""

from typing import Any

import numpy as np

from crlib.allocation.problem import Problem, pose
from crlib.channels import Channels
from crlib.checks import Complexes
from crlib.covariance import Covariance
from crlib.estimation import posterior
from crlib.scenario import Scenario

BELIEFS = ("corrected", "printed", "estimate", "truth", "independent")


def believed(
    belief: str, channels: Channels, scenario: Scenario, prior: float | Covariance
) -> tuple[Complexes, float | Covariance]:
    """The cross-link's mean and variance under one of :data:`BELIEFS`."""
    if belief in ("truth", "estimate"):
        return channels.cross if belief == "truth" else channels.estimate, 0.0
    variance: Any = prior if belief == "corrected" else scenario.cross_variance
    return posterior(
        channels.estimate,
        rho=scenario.rho,
        cross_variance=variance,
        cross_mean=scenario.cross_mean,
        reading="printed" if belief == "printed" else "corrected",
    )


def planned(
    belief: str, channels: Channels, scenario: Scenario, prior: float | Covariance, drawn: bool
) -> Problem:
    """What a planner with this belief solves. ``drawn`` says that the estimates are the model's."""
    gain = channels.gain
    boundless = drawn and scenario.rho == 1 and scenario.cross_variance > 0
    if boundless and belief in ("printed", "estimate") and scenario.i_threshold < np.inf:
        gain = np.zeros_like(gain)  # The estimate is infinite, and whoever trusts it stays silent.
    mean, variance = believed(belief, channels, scenario, prior)
    return pose(gain, mean, variance, scenario.i_threshold, scenario.epsilon)
