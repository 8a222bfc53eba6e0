"""The settings of one experiment."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from crlib import checks
from crlib.covariance import Covariance
from crlib.multipath import DelayProfile

PRESETS = {
    "stated": 2501 * 1e-14,  # Quoted: N0 = −110 dBm, and 2500 N0 from the primary transmitter.
    "calibrated": 0.035,  # Fitted to the gain that the paper quotes for Figure 4; see chapter 7.
}
"""Each preset's noise power, in watts. The presets differ in nothing else."""

MAX_USERS = 1024
MAX_SUBCARRIERS = 65_536
MAX_LINKS = 2**22
MAX_CORRELATED = 4096
MAX_STATES = 10**8

FIELD_CHECKS: dict[str, Any] = {
    "n_users": partial(checks.count, most=MAX_USERS),
    "n_subcarriers": partial(checks.count, most=MAX_SUBCARRIERS),
    "p_total": partial(checks.real, infinite=True),
    "i_threshold": partial(checks.real, infinite=True),
    "epsilon": checks.fraction,
    "rho": partial(checks.fraction, closed=True),
    "noise_power": partial(checks.real, positive=True),
    "cross_mean": checks.scalar,
    "cross_variance": checks.real,
    "subcarrier_spacing": partial(checks.real, positive=True),
}


@dataclass(frozen=True)
class Scenario:
    """A network and its limits. Frozen, and checked on creation.

    The defaults take the network from Section VI of the paper, with its stated noise.

    >>> Scenario.calibrated(rho=0.25).replace(epsilon=0.3).noise_power
    0.035
    """

    n_users: int = 3
    """N, the number of cognitive receivers."""
    n_subcarriers: int = 64
    """K, the number of subcarriers."""
    p_total: float = 25.0
    """The limit on average transmit power, in watts. It may be infinite."""
    i_threshold: float = 5.0
    """The interference that makes a collision, in watts. It may be infinite."""
    epsilon: float = 0.05
    """The collision probability allowed in each state."""
    rho: float = 0.5
    """ρ of (2), from 0 for a perfect estimate to 1 for a useless one."""
    noise_power: float = PRESETS["stated"]
    """Noise plus primary interference on each subcarrier, in watts."""
    cross_mean: complex = 0.05
    """The cross-link's mean amplitude."""
    cross_variance: float = 0.1
    """The cross-link's total variance."""
    mean_gain: ArrayLike | None = None
    """The direct links' mean power gain, a scalar or of shape (N, K). None draws from U(0, 2)."""
    delay_spread: float | None = None
    """The cross-link's RMS delay spread, in seconds. Alone, it selects the exponential profile."""
    subcarrier_spacing: float = 312_500.0
    """Hertz. It matters only with a delay spread or a profile."""
    delay_profile: DelayProfile | None = None
    """The cross-link's taps, stretched to ``delay_spread`` if that is given. With neither,
    subcarriers are independent, as in the paper."""

    def __post_init__(self) -> None:
        store = partial(object.__setattr__, self)
        for name, check in FIELD_CHECKS.items():
            store(name, check(name, getattr(self, name)))
        shape = (self.n_users, self.n_subcarriers)
        checks.count("n_users × n_subcarriers", shape[0] * shape[1], most=MAX_LINKS)
        if self.mean_gain is not None:
            gains = checks.powers("mean_gain", self.mean_gain)
            if gains.shape not in ((), shape):
                raise ValueError(
                    f"mean_gain must be a scalar or have shape {shape}, got {gains.shape}."
                )
            store("mean_gain", tuple(map(tuple, gains.tolist())) if gains.ndim else float(gains))
        if self.delay_spread is not None:
            store("delay_spread", checks.real("delay_spread", self.delay_spread))
        if not isinstance(self.delay_profile, DelayProfile | None):
            raise ValueError("delay_profile must be a DelayProfile. See crlib.read_profile.")
        self._check_taps()

    def _check_taps(self) -> None:
        spread = self.delay_spread
        if spread is None and self.delay_profile is not None:
            spread = self.delay_profile.delay_spread
        if spread is None:
            return
        if spread * self.subcarrier_spacing > 1:
            raise ValueError(
                f"delay_spread is {spread:g} s, longer than the OFDM symbol of "
                f"{1 / self.subcarrier_spacing:g} s. Give delay_spread in seconds, such as 50e-9; "
                "a profile with normalised delays needs it too."
            )
        checks.count(
            "n_subcarriers, with a delay profile,", self.n_subcarriers, most=MAX_CORRELATED
        )
        _ = self.taps

    @classmethod
    def preset(cls, name: str, **fields: Any) -> "Scenario":
        """The preset ``"stated"`` or ``"calibrated"``, with any fields changed."""
        noise: dict[str, Any] = {"noise_power": PRESETS[checks.choice("preset", name, PRESETS)]}
        return cls(**noise | fields)

    @classmethod
    def stated(cls, **fields: Any) -> "Scenario":
        """With the noise that the paper states."""
        return cls.preset("stated", **fields)

    @classmethod
    def calibrated(cls, **fields: Any) -> "Scenario":
        """With a noise *fitted* to one of the paper's results."""
        return cls.preset("calibrated", **fields)

    def replace(self, **fields: Any) -> "Scenario":
        """A copy with some fields changed."""
        return replace(self, **fields)

    @property
    def taps(self) -> DelayProfile | None:
        """The cross-link's profile as it is used, or None for independent subcarriers."""
        if self.delay_spread is None:
            return self.delay_profile
        if self.delay_profile is not None:
            return self.delay_profile.stretched(self.delay_spread)
        sample = 1 / (self.n_subcarriers * self.subcarrier_spacing)
        return DelayProfile.exponential(self.delay_spread, sample)

    def cross_covariance(self, subcarriers: ArrayLike | None = None) -> float | Covariance:
        """The cross-link's prior: ``cross_variance``, or a :class:`Covariance` if there are taps.

        ``subcarriers`` gives their indices, where they are not adjacent.
        """
        taps = self.taps
        if taps is None:
            return self.cross_variance
        index = np.arange(self.n_subcarriers) if subcarriers is None else subcarriers
        return taps.covariance(index, self.subcarrier_spacing, self.cross_variance)
