"""Values as people type them: numbers in strings, units, percentages and lists."""

import json
import math
import re
from collections.abc import Callable, Mapping
from decimal import Decimal
from typing import Any

import numpy as np

from crlib import checks
from crlib.allocation.policies import POLICIES
from crlib.beliefs import BELIEFS
from crlib.files.cells import number
from crlib.scenario import FIELD_CHECKS, MAX_STATES, MAX_SUBCARRIERS, PRESETS

Units = Mapping[str, int]  # Each unit's power of ten. One that starts with dB is logarithmic.

_WATTS: Units = {"W": 0, "kW": 3, "mW": -3, "uW": -6, "nW": -9, "pW": -12, "dBW": 0, "dBm": -3}
_UNITS: dict[str, Units] = {
    **dict.fromkeys(("p_total", "i_threshold", "noise_power"), _WATTS),
    **dict.fromkeys(("epsilon", "rho"), {"%": -2}),  # noqa: RUF024
    **dict.fromkeys(("cross_variance", "mean_gain", "gain_scale"), {"dB": 0}),  # noqa: RUF024
    "delay_spread": {"s": 0, "ms": -3, "us": -6, "ns": -9},
    "subcarrier_spacing": {"Hz": 0, "kHz": 3, "MHz": 6},
}
_QUANTITY = re.compile(
    r"([+-]?(?:(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d{1,4})?|inf))\s*(\D*)", re.IGNORECASE
)
_WORDS = {"preset": PRESETS, "belief": BELIEFS, "policies": POLICIES}
_CHECKS: dict[str, Callable[[str, Any], Any]] = FIELD_CHECKS | {
    "n_states": lambda name, value: checks.count(name, value, most=MAX_STATES),
    "seed": lambda name, value: checks.count(name, value, least=0),
    "workers": lambda name, value: checks.count(name, value, most=256),
}


def is_absent(value: Any) -> bool:
    """Whether ``value`` is None, however it was spelt."""
    return value is None or (
        isinstance(value, str) and value.strip().lower() in ("", "none", "null")
    )


def quantity(name: str, value: Any) -> Any:
    """A string as a number in base units. Anything else is left for the check to judge."""
    if not isinstance(value, str):
        return value
    text = value.strip().replace("−", "-").replace("µ", "u").replace("μ", "u")
    text = re.sub(r"(?<=\d)_(?=\d)", "", text)
    if re.fullmatch(r"\+?\d{1,100}", text):
        return int(text)
    if name == "cross_mean" and "," not in text and (amplitude := number(text)) is not None:
        return amplitude
    units, match = _UNITS.get(name, {}), _QUANTITY.fullmatch(text)
    if match:
        digits, typed = match.groups()
        if not typed:
            return float(digits)
        for unit, exponent in units.items():
            # Case is forgiven, except where it tells milli from mega.
            if typed.lower() == unit.lower() and (typed[0] == "M") == (unit[0] == "M"):
                if unit.startswith("dB"):
                    return 10 ** min(float(digits) / 10 + exponent, 300)
                return float(Decimal(digits).scaleb(exponent))
    allowed = f", bare or in {', '.join(units)}" if units else ""
    raise ValueError(f"{name} must be a number{allowed}, got {value!r}.")


def one(name: str, value: Any) -> Any:
    """One checked value of the parameter ``name``."""
    if name in _WORDS:
        word = value.strip().lower() if isinstance(value, str) else value
        return checks.choice(name, word, _WORDS[name])
    return _CHECKS.get(name, checks.real)(name, quantity(name, value))


def items(name: str, value: Any) -> list[Any] | None:
    """The entries of ``value`` if it is a list, or a string that spells one; otherwise None."""
    if isinstance(value, str):
        text = value.strip()
        if re.match(r"\[\s*\[", text):
            try:
                return list(json.loads(text))
            except ValueError:
                raise ValueError(f"{name} must be a table such as [[1, 2], [3, 4]].") from None
        if re.fullmatch(r"-?(?:0,\d+|\d+,0\d+|\d+(?:,\d{3})+)\s*\D*", text):
            raise ValueError(
                f"{name} is {value!r}, which could be one number or a list. Write a number with a "
                "decimal point and no commas, or a list in brackets."
            )
        bracketed = text[:1] + text[-1:] in ("[]", "()")
        text = text[1:-1] if bracketed else text
        # A space separates two entries, unless a unit or the rest of a complex number follows.
        gap = r"\s+" if name in _WORDS else r"(?<![+-])\s+(?=[+-]?[\d.])(?!\S*[ij]\b)"
        parts = [part.strip(" '\"") for part in re.split(rf"\s*[,;]\s*|{gap}", text.strip(" ,"))]
        if len(parts) == 1 and not bracketed:
            return None
        value = [] if parts == [""] else parts
    elif isinstance(value, np.ndarray) and value.ndim:
        value = value.tolist()
    elif not isinstance(value, list | tuple | range):
        return None
    if not value:
        raise ValueError(f"{name} is an empty list. Give at least one value.")
    checks.count(f"the length of {name}", len(value), most=10**6)
    return list(value)


def single(name: str, value: Any) -> Any:
    """:func:`one`, for a parameter that cannot be swept."""
    if items(name, value) is not None:
        raise ValueError(f"{name} takes one value here, not a list, got {value!r}.")
    return one(name, value)


def indices(name: str, value: Any) -> list[int]:
    """Indices from 0, with ranges written ``3-5`` or, as in Python, ``3:6``."""
    chosen: list[int] = []
    for item in items(name, f"[{value.strip('[]() ')}]" if isinstance(value, str) else value) or [
        value
    ]:
        span = re.fullmatch(r"(\d+)([-:])(\d+)", str(item))
        if span is None:
            chosen.append(checks.count(name, quantity(name, item), least=0))
            continue
        run = range(int(span[1]), int(span[3]) + (span[2] == "-"))
        checks.count(
            f"the length of {item!r} in {name}",
            max(run.stop - run.start, 0),
            most=MAX_SUBCARRIERS - len(chosen),
        )
        chosen += run
    if len(set(chosen)) < len(chosen):
        raise ValueError(f"{name} lists an index twice. List each once.")
    return chosen


def written(value: Any) -> Any:
    """``value`` for JSON, which has no infinity and no complex numbers. It reads back the same."""
    if isinstance(value, list | tuple):
        return [written(item) for item in value]
    return str(value).strip("()") if isinstance(value, complex) or value == math.inf else value
