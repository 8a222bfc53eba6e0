"""The settings of one experiment."""

from contextvars import ContextVar, copy_context
from dataclasses import dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import j0

from crlib import checks
from crlib.model import link_budget
from crlib.model.link_budget import INDEPENDENT, SET_BY, Implied, implied
from crlib.model.multipath import PROFILES, DelayProfile
from crlib.model.parameters import MAX_RECEIVERS, MAX_USERS, OF_SCENARIO, PRESETS, is_absent

if TYPE_CHECKING:  # It belongs to the engine, which a scenario must not load.
    from crlib.numerics.covariance import Covariance

MAX_LINKS = 2**22
MAX_CORRELATED = 4096

_PROFILES = PROFILES | {INDEPENDENT.upper(): None}
_FIELDS = {field.name: field for field in OF_SCENARIO}
# Each default, and the fields beside which it matters that it is only a default.
_MEETS = {name: [setter] for name, setter in SET_BY.items()} | {
    "cross_mean": ["primary_loss_db", "cross_variance"],
    "noise_power": ["noise_density", "user_loss_db"],
    "i_threshold": ["primary_loss_db"],
}
_copied = ContextVar("copied", default=frozenset[str]())  # A copy does not warn of these again.


def _default(name: str) -> Any:
    default = _FIELDS[name].default
    return implied(default) if name in (*SET_BY, "i_threshold") else default


@dataclass(frozen=True)
class Scenario:
    """A network and its limits. Frozen, and checked on creation.

    The defaults take the network from Section VI of the paper, with its stated noise. A number may
    be a string with its unit. A link budget may stand in place of the gains and the noise power,
    which it then sets; giving one quantity in both forms is an error.

    >>> Scenario.calibrated(rho=0.25).replace(epsilon=0.3).noise_power
    0.035
    >>> cell = Scenario(user_loss_db=[90, 100], primary_loss_db=110, i_threshold="-100 dBm")
    >>> cell.n_users, cell.cross_variance, cell.i_threshold
    (2, 1e-11, 1e-13)
    """

    n_users: int = _default("n_users")
    """N, the number of cognitive receivers."""
    n_subcarriers: int = _default("n_subcarriers")
    """K, the number of subcarriers."""
    p_total: float = _default("p_total")
    """The limit on average transmit power, in watts. It may be infinite."""
    i_threshold: float = _default("i_threshold")
    """The interference that makes a collision, in watts. It may be infinite. With several primary
    receivers, one for all or a tuple with one for each."""
    epsilon: float = _default("epsilon")
    """The collision probability allowed in each state. Likewise one for all, or one for each."""
    rho: float = _default("rho")
    """ρ of (2), from 0 for a perfect estimate to 1 for a useless one."""
    noise_power: float = _default("noise_power")
    """Noise plus primary interference on each subcarrier, in watts."""
    cross_mean: complex = _default("cross_mean")
    """The cross-link's mean amplitude."""
    cross_variance: float = _default("cross_variance")
    """The cross-link's total variance. With several primary receivers, a tuple of each one's."""
    mean_gain: ArrayLike | None = None
    """The direct links' mean power gain, a scalar or of shape (N, K). None draws from U(0, 2)."""
    delay_spread: float | None = None
    """The cross-link's RMS delay spread, in seconds. Alone, it selects the exponential profile."""
    subcarrier_spacing: float = _default("subcarrier_spacing")
    """Hertz. It matters to a delay profile, a noise density and the throughput."""
    delay_profile: DelayProfile | None = None
    """The cross-link's taps, or ``"EPA"``, ``"EVA"`` or ``"ETU"``, stretched to ``delay_spread`` if
    that is given. With neither, or with ``"independent"``, subcarriers are independent, as in the
    paper."""
    user_loss_db: tuple[float, ...] | None = None
    """Each user's path loss, in decibels. It sets ``n_users`` and ``mean_gain``."""
    primary_loss_db: tuple[float, ...] | None = None
    """The path loss to each primary receiver, in decibels. Each has a cross-link of its own, with
    a mean of zero and that mean power gain. It sets ``cross_mean`` and ``cross_variance``."""
    noise_density: float | None = None
    """W/Hz. Times ``subcarrier_spacing`` and the noise figure, it sets ``noise_power``."""
    noise_figure_db: float | None = None
    """The users' noise figure, in decibels. It needs ``noise_density``."""
    user_weights: tuple[float, ...] | str | None = None
    """Each user's weight in the sum of rates, or ``"fair"``, for the weights that maximise the sum
    of the logarithms of the users' ergodic rates. None weights them equally."""
    doppler: float | None = None
    """The cross-link's greatest Doppler shift, in hertz. It matters to an ``estimate_age``."""
    estimate_age: float | None = None
    """How old the cross-link's estimate is when it is used, in seconds. It needs ``doppler``. The
    direct links stay perfectly known, as in the paper."""

    def __post_init__(self) -> None:
        store = partial(object.__setattr__, self)
        given, unsaid = {}, self._unsaid()
        for name, field in _FIELDS.items():
            value = getattr(self, name)
            set_below = name in SET_BY and not is_absent(getattr(self, SET_BY[name]))
            # Beside its losses, even a variance for each receiver is refused as a second form.
            if not (set_below and (isinstance(value, Implied) or name == "cross_variance")):
                store(name, field.at_one_point(value))
            if not isinstance(value, Implied) and getattr(self, name) is not None:
                given[name] = getattr(self, name)
        n_users = len(self.user_loss_db) if self.user_loss_db else self.n_users
        checks.count("n_users × n_subcarriers", n_users * self.n_subcarriers, most=MAX_LINKS)
        checks.count("n_users", n_users, most=MAX_USERS)
        from_budget = link_budget.implied_fields(vars(self))
        link_budget.refuse_both_forms(given, from_budget)
        for name, value in from_budget.items():
            store(name, implied(value))
        if isinstance(word := self.delay_profile, str):
            store("delay_profile", _PROFILES.get(word.strip().upper(), word))
        if not isinstance(self.delay_profile, DelayProfile | None):
            raise ValueError(
                "delay_profile must be a DelayProfile, 'EPA', 'EVA' or 'ETU', got "
                f"{self.delay_profile!r:.60}. For a file, see crlib.read_profile."
            )
        self._check_users()
        self._check_receivers()
        self._check_taps()
        if self.estimate_age and self.doppler is None:
            raise ValueError(
                "estimate_age has no effect without doppler, which says how fast the cross-link "
                "changes. At 3.6 GHz, 30 km/h is doppler='100 Hz'."
            )
        checks.warn(*link_budget.suspect_defaults(vars(self), unsaid - from_budget.keys()))
        checks.warn(*link_budget.unphysical(vars(self), given.keys() - _copied.get()))

    def _unsaid(self) -> set[str]:
        """The fields that were left at their defaults. A copy leaves none, so it warns of none."""
        unsaid = {name for name, value in vars(self).items() if isinstance(value, Implied)}
        is_new = "cross_variance" in unsaid and self.cross_variance == _default("cross_variance")
        if is_new and self.delay_profile is None and is_absent(self.delay_spread):
            unsaid.add("delay_profile")
        return unsaid

    def _check_users(self) -> None:
        shape = (self.n_users, self.n_subcarriers)
        if isinstance(self.mean_gain, tuple) and np.shape(self.mean_gain) != shape:
            raise ValueError(
                f"mean_gain must be a scalar or have shape {shape}, got {np.shape(self.mean_gain)}."
            )
        if isinstance(self.user_weights, tuple):
            if len(self.user_weights) != self.n_users:
                raise ValueError(
                    f"user_weights must have one entry for each of the {self.n_users} users, got "
                    f"{len(self.user_weights)}."
                )
            if not any(self.user_weights):
                raise ValueError("user_weights must not all be zero.")

    def _check_receivers(self) -> None:
        count = checks.count("the length of primary_loss_db", self.n_receivers, most=MAX_RECEIVERS)
        for name in ("i_threshold", "epsilon"):
            value = getattr(self, name)
            if isinstance(value, tuple) and len(value) != count:
                raise ValueError(
                    f"{name} has {len(value)} entries, for {count} primary "
                    f"{'receivers' if count > 1 else 'receiver'}. Give one number, or one for "
                    "each entry of primary_loss_db."
                )
            if isinstance(value, tuple) and count == 1:
                object.__setattr__(self, name, value[0])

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
        noise = implied(PRESETS[checks.choice("preset", name, PRESETS)])
        return cls(**{"noise_power": noise} | fields)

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
        # A link budget given here takes over from a default, or warns of one, as on creation.
        at_default = {
            name: implied(value)
            for name, others in _MEETS.items()
            if not fields.keys().isdisjoint(others)
            if (value := getattr(self, name)) is not None
            and value in (PRESETS.values() if name == "noise_power" else [_FIELDS[name].default])
        }
        context = copy_context()
        context.run(_copied.set, frozenset(vars(self).keys() - fields.keys()))
        return context.run(replace, self, **at_default | fields)

    @property
    def n_receivers(self) -> int:
        """M, the number of primary receivers."""
        return len(self.primary_loss_db) if self.primary_loss_db else 1

    @property
    def receivers(self) -> tuple["Scenario", ...]:
        """For each primary receiver, the scenario in which it is the only one."""
        if not self.primary_loss_db or self.n_receivers == 1:
            return (self,)
        limits = np.broadcast_arrays(self.primary_loss_db, self.i_threshold, self.epsilon)
        return tuple(
            self.replace(primary_loss_db=loss, i_threshold=threshold, epsilon=epsilon)
            for loss, threshold, epsilon in zip(*limits, strict=True)
        )

    def require_one_receiver(self, purpose: str) -> None:
        """Raise a ValueError if there are several primary receivers."""
        if self.n_receivers > 1:
            raise ValueError(
                f"{purpose} supports one primary receiver, but primary_loss_db lists "
                f"{self.n_receivers}. Take them one at a time, from scenario.receivers."
            )

    def require_plain_cross_link(self, purpose: str) -> None:
        """Raise a ValueError unless the cross-link is of the paper's kind."""
        self.require_one_receiver(purpose)
        if self.taps is not None:
            raise ValueError(
                f"scenario must have independent subcarriers for {purpose}: drop its profile."
            )
        if self.age_correlation != 1:
            raise ValueError(f"scenario must have a fresh estimate for {purpose}: drop its age.")

    @property
    def age_correlation(self) -> float:
        """The cross-link's correlation with itself when it was estimated, by Clarke's model.

        It is J₀(2π·doppler·estimate_age), and may be negative.

        >>> round(Scenario(doppler="100 Hz", estimate_age="1 ms").age_correlation, 3)
        0.904
        """
        return float(j0(2 * np.pi * (self.doppler or 0) * (self.estimate_age or 0)))

    @property
    def unknown_share(self) -> float:
        """The share of the cross-link's variance that its estimate leaves unknown.

        It is ρ² for the paper's model. An age raises it. A delay profile lowers it, since many
        subcarriers then measure the same few taps.

        >>> round(Scenario(delay_profile="EVA", subcarrier_spacing="15 kHz").unknown_share, 3)
        0.018
        """
        share, taps = self.rho**2, self.taps
        if taps is not None and share > 0:
            prior = taps.covariance(self.n_subcarriers, self.subcarrier_spacing).modes[0]
            share = np.sum(prior * share / ((1 - share) * prior + share)) / self.n_subcarriers
        return float(1 - self.age_correlation**2 * (1 - share))

    @property
    def taps(self) -> DelayProfile | None:
        """The cross-link's profile as it is used, or None for independent subcarriers."""
        if self.delay_spread is None:
            return self.delay_profile
        if self.delay_profile is not None:
            return self.delay_profile.stretched(self.delay_spread)
        sample = 1 / (self.n_subcarriers * self.subcarrier_spacing)
        return DelayProfile.exponential(self.delay_spread, sample)

    def cross_covariance(self, subcarriers: ArrayLike | None = None) -> "float | Covariance":
        """The cross-link's prior: ``cross_variance``, or a :class:`Covariance` if there are taps.

        ``subcarriers`` gives their indices, where they are not adjacent.
        """
        self.require_one_receiver("cross_covariance")
        taps = self.taps
        if taps is None:
            return self.cross_variance
        index = np.arange(self.n_subcarriers) if subcarriers is None else subcarriers
        return taps.covariance(index, self.subcarrier_spacing, self.cross_variance)
