"""A scenario's parameters, each declared once, and how a value is read as it was typed."""

import ast
import math
import numbers
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import KW_ONLY, dataclass
from decimal import Decimal
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np

from crlib import checks

PRESETS = {
    "stated": 2501 * 1e-14,  # Quoted: N0 = −110 dBm, and 2500 N0 from the primary transmitter.
    "calibrated": 0.035,  # Fitted to the gain that the paper quotes for Figure 4; see chapter 7.
}
"""Each preset's noise power, in watts. The presets differ in nothing else."""

MAX_USERS = 1024
MAX_SUBCARRIERS = 65_536
MAX_RECEIVERS = 16
MAX_STATES = 10**8
DEFAULT_STATES = 2000

Check = Callable[[str, Any], Any]


class Unit(NamedTuple):
    """Ten to the ``exponent`` base units, or decibels above that."""

    exponent: int = 0
    in_decibels: bool = False

    def to_base(self, digits: str) -> float:
        """The value, in base units, of ``digits`` of this unit."""
        if self.in_decibels:
            return float(10 ** min(float(digits) / 10 + self.exponent, 300))
        return float(Decimal(digits).scaleb(self.exponent))

    def from_base(self, value: float) -> float:
        """How many of this unit ``value`` is."""
        if self.in_decibels:
            return 10 * (math.log10(value) - self.exponent) if value else -math.inf
        return float(Decimal(repr(float(value))).scaleb(-self.exponent))


Units = Mapping[str, Unit]

WATTS: Units = {
    "W": Unit(),
    "kW": Unit(3),
    "mW": Unit(-3),
    "uW": Unit(-6),
    "nW": Unit(-9),
    "pW": Unit(-12),
    "dBW": Unit(0, in_decibels=True),
    "dBm": Unit(-3, in_decibels=True),
}
WATTS_PER_HERTZ: Units = {f"{name}/Hz": WATTS[name] for name in ("W", "mW", "dBW", "dBm")}
SECONDS: Units = {"s": Unit(), "ms": Unit(-3), "us": Unit(-6), "ns": Unit(-9)}
HERTZ: Units = {"Hz": Unit(), "kHz": Unit(3), "MHz": Unit(6)}
FRACTION: Units = {"%": Unit(-2)}
POWER_RATIO: Units = {"dB": Unit(in_decibels=True)}
DECIBELS: Units = {"dB": Unit()}  # For a parameter that is itself held in decibels.

_PLAIN = r"(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_NUMBER = re.compile(rf"[+-]?{_PLAIN}|(?:[+-]?{_PLAIN}(?=[+-]))?[+-]?(?:{_PLAIN})?j")
_BY_A_SIGN = re.compile(r"\s*([+-])\s*")
_QUANTITY = re.compile(
    r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?|inf))\s*(\D*)", re.IGNORECASE
)


def tidy(text: str) -> str:
    """``text`` with typeset signs, and the underscores of 10_000, put plainly."""
    text = text.strip().replace("−", "-").replace("µ", "u").replace("μ", "u")
    return re.sub(r"(?<=\d)_(?=\d)", "", text)


def read(text: str, units: Units) -> tuple[float, str] | None:
    """The value in base units and the unit's name, which is empty for a bare number.

    None if ``text`` is not a number in one of ``units``.

    >>> read("25 mW", WATTS)
    (0.025, 'mW')
    """
    match = _QUANTITY.fullmatch(tidy(text))
    if not match:
        return None
    digits, typed = match[1], match[2].replace(" ", "")
    if not typed:
        return float(digits), ""
    for name, unit in units.items():
        # Case is forgiven, except where it tells milli from mega.
        if typed.lower() == name.lower() and (typed[0] == "M") == (name[0] == "M"):
            return unit.to_base(digits), name
    return None


def number(cell: str) -> float | complex | None:
    """The cell's value, or None if it is not a number. A comma is taken as the decimal mark."""
    text = cell.strip().lower()
    if text.endswith("im") and text[-3:-2].isdigit():  # As Julia writes it.
        text = text[:-1]
    brackets = text[:1] + text[-1:]
    # Round brackets on a real number are left, and so refused: a spreadsheet means a minus by them.
    if brackets in ("[]", "{}") or (brackets == "()" and ("i" in text or "j" in text)):
        text = text[1:-1].strip()
    if " " in text:
        text = re.sub(r" +(?=[ij]$)", "", _BY_A_SIGN.sub(r"\1", text))
    text = text.replace(",", ".").replace("i", "j").replace("*j", "j").replace("+-", "-")
    if not _NUMBER.fullmatch(text):
        return None
    return complex(text) if text[-1] == "j" else float(text)


def is_absent(value: Any) -> bool:
    """Whether ``value`` is None, however it was spelt."""
    return value is None or (
        isinstance(value, str) and value.strip().lower() in ("", "none", "null")
    )


def items(name: str, value: Any, *, words: bool = False) -> list[Any] | None:
    """The entries of ``value`` if it is a list, or a string that spells one; otherwise None.

    Between ``words`` any space separates. Between numbers, one may come before a unit.
    """
    if isinstance(value, str):
        value = _split(name, value.strip(), words or name in ("preset", "belief", "policies"))
    elif isinstance(value, np.ndarray) and value.ndim:
        value = value.tolist()
    if not isinstance(value, list | tuple | range):
        return None
    if not value:
        raise ValueError(f"{name} is an empty list. Give at least one value.")
    checks.count(f"the length of {name}", len(value), most=10**6)
    return list(value)


def _split(name: str, text: str, words: bool) -> list[Any] | None:
    if re.match(r"\[.*\[", text, re.DOTALL):
        # Every entry is quoted, and so stays text, to be read like any other.
        quoted = re.sub(r"[^\[\],\s][^\[\],]*", lambda cell: repr(cell[0].strip(" '\"\n")), text)
        try:
            return list(ast.literal_eval(quoted))
        except (SyntaxError, ValueError):
            raise ValueError(f"{name} must be a table such as [[1, 2], [3, 4]].") from None
    if re.fullmatch(r"-?(?:0,\d+|\d+,0\d+|\d+(?:,\d{3})+)\s*\D*", text):
        raise ValueError(
            f"{name} is {text!r}, which could be one number or a list. Write a number with a "
            "decimal point and no commas, or a list in brackets."
        )
    bracketed = text[:1] + text[-1:] in ("[]", "()")
    text = text[1:-1] if bracketed else text
    # A space separates two numbers, unless a unit or the rest of a complex number follows.
    gap = r"\s+" if words else r"(?<![+-])\s+(?=[+-]?[\d.])(?!\S*[ij]\b)"
    parts = [part.strip(" '\"") for part in re.split(rf"\s*[,;]\s*|{gap}", text.strip(" ,"))]
    if len(parts) == 1 and not bracketed:
        return None
    return [] if parts == [""] else parts


def indices(name: str, value: Any) -> list[int]:
    """Whole numbers, with ranges written ``3-5``, ``3 to 5`` or, as in Python, ``3:6``.

    >>> indices("subcarriers", "-2 to -1, 1-2, 5:7")
    [-2, -1, 1, 2, 5, 6]
    """
    if isinstance(value, str):
        value = "[" + re.sub(r"\s+to\s+", "-", tidy(value).strip("[]() ")) + "]"
    chosen: list[int] = []
    for item in items(name, value) or [value]:
        text = re.sub(r"\s+to\s+", "-", tidy(str(item)))
        span = re.fullmatch(r"([+-]?\d+)([-:])([+-]?\d+)", text)
        if span is None:
            number = read(text, {})
            if number is None or not number[0].is_integer():
                raise ValueError(
                    f"{name} must be whole numbers or ranges, got {item!r}. Give a flat list, or "
                    "text such as '3-5, 9'."
                )
            chosen.append(int(number[0]))
            continue
        run = range(int(span[1]), int(span[3]) + (span[2] == "-"))
        length, room = max(run.stop - run.start, 0), MAX_SUBCARRIERS - len(chosen)
        checks.count(f"the length of {item!r} in {name}", length, most=room)
        chosen += run
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} lists an index twice. List each once.")
    return chosen


@dataclass(frozen=True)
class Parameter:
    """One parameter of a scenario, a sweep or the notebook."""

    name: str
    default: Any
    check: Check = lambda name, value: value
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
        return next((name for name, u in (self.units or {}).items() if u == Unit()), "")

    def quantity(self, value: Any) -> Any:
        """A string as a number in base units. Anything else is left for the check to judge."""
        if not isinstance(value, str):
            return value
        text, known = tidy(value), self.units or {}
        if re.fullmatch(r"\+?\d{1,100}", text):
            return int(text)
        may_be_complex = self.check is checks.scalar and "," not in text
        if may_be_complex and (amplitude := number(text)) is not None:
            return amplitude
        if reading := read(text, known):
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
        *earlier, (_, unit) = (read(str(x), self.units) or (0, "") for x in listed)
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
    _swept("p_total", 25.0, _limit, "Average power limit", WATTS),
    _for_all_or_each("i_threshold", 5.0, _limit, "Interference threshold", WATTS),
    _for_all_or_each("epsilon", 0.05, checks.fraction, "Allowed probability ε", FRACTION),
    _swept("rho", 0.5, partial(checks.fraction, closed=True), "Estimation error ρ", FRACTION),
    _swept("noise_power", PRESETS["stated"], _positive, "Noise power", WATTS),
    _swept("cross_mean", 0.05, checks.scalar, "Cross-link mean", {}),
    _swept("cross_variance", 0.1, checks.real, "Cross-link variance", POWER_RATIO),
    _swept("mean_gain", None, checks.real, "Mean gain", POWER_RATIO, holds="one or table"),
    _swept("delay_spread", None, checks.real, "RMS delay spread", SECONDS),
    _swept("subcarrier_spacing", 312_500.0, _positive, "Subcarrier spacing", HERTZ),
    _for_each("user_loss_db", None, _loss, "Users' path loss", DECIBELS),
    _for_each("primary_loss_db", None, _loss, "Cross-link path loss", DECIBELS),
    _swept("noise_density", None, _positive, "Noise density", WATTS_PER_HERTZ),
    _swept("noise_figure_db", None, _loss, "Noise figure", DECIBELS),
    _for_each("user_weights", None, checks.real, "Users' weights", {}, words=("fair",)),
    _swept("doppler", None, checks.real, "Doppler shift", HERTZ),
    _swept("estimate_age", None, checks.real, "Age of the estimate", SECONDS),
)
"""The fields of Scenario, but for its delay profile."""

PRESET = Parameter("preset", "stated", one_of(PRESETS))
N_STATES = Parameter("n_states", DEFAULT_STATES, partial(checks.count, most=MAX_STATES), units={})
SEED = Parameter("seed", 0, partial(checks.count, least=0), units={})
