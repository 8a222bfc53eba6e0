"""A scenario's parameters, each declared once, and how a value is read as it was typed."""

import math
import numbers
import re
from collections.abc import Callable, Collection
from dataclasses import KW_ONLY, dataclass
from functools import partial
from typing import Any, Literal

from crlib import checks
from crlib.model import units
from crlib.model.units import MAX_SUBCARRIERS, Units, is_absent, items

PRESETS = {
    "stated": 2501 * 1e-14,  # Quoted: N0 = −110 dBm, and 2500 N0 from the primary transmitter.
    "calibrated": 0.035,  # Fitted to the gain that the paper quotes for Figure 4; see chapter 7.
}
"""Each preset's noise power, in watts. The presets differ in nothing else."""

MAX_USERS = 1024
MAX_RECEIVERS = 16
MAX_STATES = 10**8
DEFAULT_STATES = 2000

Check = Callable[[str, Any], Any]


@dataclass(frozen=True)
class Parameter:
    """One parameter of a scenario, a sweep or the notebook."""

    name: str
    default: Any
    check: Check
    """Takes the name and one entry of the value, and returns that entry or raises."""
    label: str = ""
    """For an axis."""
    units: Units | None = None
    """Those that a number may carry. None for a parameter that is not a number."""
    _: KW_ONLY
    sweeps: bool = False
    """Whether a sweep takes a list of its values."""
    holds: Literal["one", "list", "one or list", "one or table", "whole"] = "one"
    """What one value is. Where it can be a list, a sweep is a list of lists. A ``"whole"`` value
    goes to the check as it is."""
    words: tuple[str, ...] = ()
    """Words that may stand in place of a number."""
    needs: tuple[str, ...] = ()
    """It has no effect without one of these."""

    @property
    def base_unit(self) -> str:
        """The unit of a bare number, if it has one."""
        return next((name for name, u in (self.units or {}).items() if u == units.Unit()), "")

    def quantity(self, value: Any) -> Any:
        """A string as a number in base units. Anything else is left for the check to judge."""
        if not isinstance(value, str):
            return value
        text, known = units.tidy(value), self.units or {}
        if re.fullmatch(r"\+?\d{1,100}", text):
            return int(text)
        may_be_complex = self.check is checks.scalar and "," not in text
        if may_be_complex and (amplitude := units.number(text)) is not None:
            return amplitude
        if reading := units.read(text, known):
            return reading[0]
        allowed = f", bare or in {', '.join(known)}" if known else ""
        allowed += "".join(f" or {word!r}" for word in self.words)
        raise ValueError(f"{self.name} must be a number{allowed}, got {value!r}.")

    def as_word(self, value: Any) -> str | None:
        """The one of its ``words`` that ``value`` spells, if any."""
        word = value.strip().lower() if isinstance(value, str) else None
        return word if word in self.words else None

    def one(self, value: Any) -> Any:
        """One checked number or word."""
        return self.as_word(value) or self._entry(value)

    def single(self, value: Any) -> Any:
        """One checked value, where the parameter is not swept and so takes no list of values."""
        if self.holds == "list":
            return self.at_one_point(value)
        if items(self.name, value) is not None:
            raise ValueError(f"{self.name} takes one value here, not a list, got {value!r}.")
        return self.one(value)

    def at_one_point(self, value: Any) -> Any:
        """A checked value as a Scenario holds it: a number, a word, or a tuple of them."""
        if self.default is None and is_absent(value):
            return None
        if self.holds == "one" or self.as_word(value):
            return self.one(value)
        listed = self.entries(value)
        if self.holds == "one or table":
            return self._table(value if listed is None else listed)
        if listed is None:
            return (self._entry(value),) if self.holds == "list" else self._entry(value)
        return tuple(map(self._entry, listed))

    def entries(self, value: Any) -> list[Any] | None:
        """The entries of a list, or None if ``value`` is none. A unit belongs to one entry."""
        listed = items(self.name, value, words=self.units is None and self.sweeps)
        if not (listed and self.units):
            return listed
        *earlier, (_, unit) = (units.read(str(x), self.units) or (0, "") for x in listed)
        # Zero and infinity are the same in any unit, but for decibels.
        same = (math.inf,) if "dB" in unit else (0, math.inf)
        is_lone = unit not in ("", self.base_unit) and not any(own for _, own in earlier)
        if is_lone and any(number not in same for number, _ in earlier):
            checks.warn(
                f"In {self.name}, only the last value has a unit, so the others were taken "
                f"{f'in {self.base_unit}' if self.base_unit else 'as plain ratios'}. If {unit} is "
                f"meant for all, write it after each: '{earlier[0][0]:g} {unit}, …'."
            )
        return listed

    def _entry(self, value: Any) -> Any:
        value = value if self.units is None else self.quantity(value)
        decibels = [name for name, unit in (self.units or {}).items() if unit.in_decibels]
        if decibels and isinstance(value, numbers.Real) and float(value) < 0:
            raise ValueError(
                f"{self.name} must be a non-negative number, got {value}. For decibels write "
                f"'{value} {decibels[-1]}'."
            )
        return self.check(self.name, value)

    def _table(self, value: Any) -> Any:
        def in_base_units(part: Any) -> Any:
            if isinstance(part, list | tuple):
                return [in_base_units(entry) for entry in part]
            return self.quantity(part)

        table = checks.powers(self.name, in_base_units(value))
        if table.ndim not in (0, 2):
            raise ValueError(
                f"{self.name} must be a scalar or have shape (users, subcarriers), got "
                f"{table.shape}."
            )
        return tuple(map(tuple, table.tolist())) if table.ndim else float(table)


def word(name: str, value: Any) -> Any:
    """A word in any case, as one in lower case."""
    return value.strip().lower() if isinstance(value, str) else value


def one_of(known: Collection[str]) -> Check:
    """The check for one of a few words, in any case."""
    return lambda name, value: checks.choice(name, word(name, value), known)


def _loss(name: str, value: Any) -> float:
    if isinstance(value, numbers.Real) and float(value) < 0:
        raise ValueError(
            f"{name} must not be negative, got {value}. A gain of {value} dB is a loss of "
            f"{-float(value):g} dB."
        )
    if (loss := checks.real(name, value)) > 1000:
        raise ValueError(f"{name} must be at most 1000, got {loss:g}. Give it in decibels.")
    return loss


_limit = partial(checks.real, infinite=True)
_positive = partial(checks.real, positive=True)
_swept = partial(Parameter, sweeps=True)
_for_each = partial(Parameter, sweeps=True, holds="list")
_for_all_or_each = partial(Parameter, sweeps=True, holds="one or list")

OF_SCENARIO = (
    _swept("n_users", 3, partial(checks.count, most=MAX_USERS), "Users N", {}),
    _swept("n_subcarriers", 64, partial(checks.count, most=MAX_SUBCARRIERS), "Subcarriers K", {}),
    _swept("p_total", 25.0, _limit, "Average power limit", units.WATTS),
    _for_all_or_each("i_threshold", 5.0, _limit, "Interference threshold", units.WATTS),
    _for_all_or_each("epsilon", 0.05, checks.fraction, "Allowed probability ε", units.FRACTION),
    _swept("rho", 0.5, partial(checks.fraction, closed=True), "Estimation error ρ", units.FRACTION),
    _swept("noise_power", PRESETS["stated"], _positive, "Noise power", units.WATTS),
    _swept("cross_mean", 0.05, checks.scalar, "Cross-link mean", {}),
    _swept("cross_variance", 0.1, checks.real, "Cross-link variance", units.POWER_RATIO),
    _swept("mean_gain", None, checks.real, "Mean gain", units.POWER_RATIO, holds="one or table"),
    _swept("delay_spread", None, checks.real, "RMS delay spread", units.SECONDS),
    _swept("subcarrier_spacing", 312_500.0, _positive, "Subcarrier spacing", units.HERTZ),
    _for_each("user_loss_db", None, _loss, "Users' path loss", units.DECIBELS),
    _for_each("primary_loss_db", None, _loss, "Cross-link path loss", units.DECIBELS),
    _swept("noise_density", None, _positive, "Noise density", units.WATTS_PER_HERTZ),
    _swept("noise_figure_db", None, _loss, "Noise figure", units.DECIBELS),
    _for_each("user_weights", None, checks.real, "Users' weights", {}, words=("fair",)),
    _swept("doppler", None, checks.real, "Doppler shift", units.HERTZ),
    _swept("estimate_age", None, checks.real, "Age of the estimate", units.SECONDS),
)
"""The fields of Scenario, but for its delay profile."""

PRESET = Parameter("preset", "stated", one_of(PRESETS))
N_STATES = Parameter("n_states", DEFAULT_STATES, partial(checks.count, most=MAX_STATES), units={})
SEED = Parameter("seed", 0, partial(checks.count, least=0), units={})
