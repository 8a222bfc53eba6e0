"""A cell in decibels, turned into the gains and the noise power that the model takes."""

import math
from collections.abc import Collection, Iterator, Mapping
from typing import Any

import numpy as np


class Implied:
    """Marks a value that the user did not give: a default, or one that a link budget set.

    A copy of a scenario passes on all its fields. The mark lets the copy work such a value out
    again, where it would otherwise seem to be given in both forms.
    """


class _ImpliedInt(Implied, int): ...


class _ImpliedFloat(Implied, float): ...


class _ImpliedTuple(Implied, tuple[Any, ...]): ...


def implied(value: Any) -> Any:
    """``value``, marked as :class:`Implied`."""
    if isinstance(value, tuple):
        return _ImpliedTuple(value)
    return _ImpliedInt(value) if isinstance(value, int) else _ImpliedFloat(value)


SET_BY = {
    "n_users": "user_loss_db",
    "mean_gain": "user_loss_db",
    "cross_mean": "primary_loss_db",
    "cross_variance": "primary_loss_db",
    "noise_power": "noise_density",
}
"""Each field that a link budget can set, and the field that sets it."""

FAR_DB = 50  # A loss beside which the paper's normalised defaults cannot be meant.
_DWARFS = 10  # How many times the variance a default mean's power must be to earn a warning.
INDEPENDENT = "independent"
"""As a ``delay_profile``, it says that there is none on purpose."""

# In a link budget, a value outside its range is more likely a slip than a radio.
_PHYSICAL = {
    "p_total": (0, 1e6, "W", "20 dBm"),
    "i_threshold": (0, 100, "W", "-100 dBm"),
    "noise_power": (0, 100, "W", "-120 dBm"),
    "noise_density": (1e-25, 1e-3, "W/Hz", "-174 dBm/Hz"),
    "subcarrier_spacing": (1e3, 1e10, "Hz", "15 kHz"),
}


def power_gain(loss_db: float) -> float:
    """The power ratio of a loss in decibels."""
    return float(10 ** (-loss_db / 10))


def implied_fields(fields: Mapping[str, Any]) -> dict[str, Any]:
    """The fields of a scenario that follow from its checked link budget, if it has one."""
    found: dict[str, Any] = {}
    if losses := fields["user_loss_db"]:
        found["n_users"] = len(losses)
        found["mean_gain"] = tuple((power_gain(x),) * fields["n_subcarriers"] for x in losses)
    if losses := fields["primary_loss_db"]:
        gains = tuple(map(power_gain, losses))
        found |= {"cross_mean": 0.0, "cross_variance": gains if len(gains) > 1 else gains[0]}
    figure_db = fields["noise_figure_db"]
    if fields["noise_density"] is not None:
        thermal = fields["noise_density"] * fields["subcarrier_spacing"]
        found["noise_power"] = thermal * 10 ** ((figure_db or 0) / 10)
    elif figure_db is not None:
        raise ValueError(
            "noise_figure_db has no effect without noise_density. Thermal noise at 290 K is "
            "noise_density='-174 dBm/Hz'."
        )
    return found


def refuse_both_forms(given: Mapping[str, Any], from_budget: Mapping[str, Any]) -> None:
    """Raise if the user gave a field that the link budget sets too."""
    for name, value in from_budget.items():
        if name not in given or (name in ("n_users", "cross_mean") and given[name] == value):
            continue
        if name == "n_users":
            raise ValueError(
                f"user_loss_db has {value} entries, but n_users is {given[name]}. Give one loss "
                "for each user, and leave n_users out."
            )
        raise ValueError(f"Give {name} or {SET_BY[name]}, not both: {SET_BY[name]} sets {name}.")


def unphysical(cell: Mapping[str, Any], names: Collection[str]) -> Iterator[str]:
    """Which of the fields with these ``names`` no real link budget has."""
    if all(cell[setter] is None for setter in SET_BY.values()):
        return
    for name, (low, high, unit, example) in _PHYSICAL.items():
        for value in np.ravel(cell[name]) if name in names else ():
            if value < low or high < value < math.inf:
                yield (
                    f"{name} is {value:.3g} {unit}, which no radio has. Check its sign and its "
                    f"unit: a usual value is {example!r}."
                )


def suspect_defaults(cell: Mapping[str, Any], unsaid: Collection[str]) -> Iterator[str]:
    """Where a scenario in other units has a default that belongs to the paper's normalised units.

    ``unsaid`` names the fields that were left at their defaults.
    """
    mean, variance = cell["cross_mean"], cell["cross_variance"]
    if "cross_mean" in unsaid and 0 < _DWARFS * variance < abs(mean) ** 2:
        yield (
            f"cross_mean is at its default of {mean:g}, whose power is "
            f"{abs(mean) ** 2 / variance:.3g} times the cross_variance of {variance:.3g}, so it "
            "decides the interference. For a link that fades, set cross_mean to 0 or give "
            "primary_loss_db. If you mean it, set it."
        )
    users, primaries = cell["user_loss_db"] or (0,), cell["primary_loss_db"] or (0,)
    if max(users) > FAR_DB and "noise_power" in unsaid:
        yield (
            f"user_loss_db reaches {max(users):.0f} dB, but the noise is the preset's "
            f"{10 * math.log10(cell['noise_power']) + 30:.0f} dBm on each subcarrier, which is for "
            "the paper's normalised gains. Give noise_density, such as '-174 dBm/Hz', or "
            "noise_power."
        )
    if min(users) > FAR_DB and {"cross_mean", "cross_variance"} <= set(unsaid):
        yield (
            f"user_loss_db puts every user at least {min(users):.0f} dB away, but cross_mean and "
            "cross_variance are at their defaults, which put the primary receiver only 10 dB "
            "away. Give primary_loss_db too."
        )
    if max(primaries) > FAR_DB and "i_threshold" in unsaid:
        yield (
            f"primary_loss_db reaches {max(primaries):.0f} dB, but i_threshold is at the paper's "
            "5 W, so the collision limit all but vanishes. Give i_threshold, such as '-110 dBm'."
        )
    closely_spaced = cell["n_subcarriers"] > 1 and cell["subcarrier_spacing"] < 5e6
    if max(primaries) > FAR_DB and closely_spaced and "delay_profile" in unsaid:
        yield (
            f"Subcarriers {cell['subcarrier_spacing'] / 1e3:g} kHz apart are taken as independent. "
            "On a real link they fade together, and such a plan collides far more often than it "
            f"reports. Give a delay_profile, such as 'EVA', or {INDEPENDENT!r} if you mean that."
        )
