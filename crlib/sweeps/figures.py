"""A sweep's figures: a curve for each policy, along one parameter, and a panel for each setting."""

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from crlib import checks
from crlib.drawing.panels import COLOURS, PAPER_WIDTHS, STYLES, Curve, Panel, grid
from crlib.sweeps import wording
from crlib.sweeps.parameters import PARAMETERS
from crlib.sweeps.wording import Row, SweepTable

MAX_PANELS = 12
_MAX_COLUMNS = {"screen": 4, "page": 4, "column": 2}
_NARROW_LABEL = 22  # Characters.
_SYMBOLS = {
    "n_users": "$N$",
    "n_subcarriers": "$K$",
    "p_total": "$P_t$",
    "i_threshold": "$I^{th}$",
    "epsilon": "ε",
    "rho": "ρ",
    "noise_power": "σ²",
    "cross_mean": r"$\bar H$",
    "cross_variance": r"$\delta_H^2$",
    "subcarrier_spacing": "Δ$f$",
    "doppler": "$f_D$",
    "estimate_age": "τ",
}
"""For a panel's title. Any other parameter goes by its label."""

Drawn = tuple[list[Curve], str, dict[str, Any]]
"""A panel's curves, the label of its y axis, and any further options."""


@dataclass(frozen=True)
class _Axis:
    """Where each row lies along x."""

    place: Callable[[Row], float]
    label: str
    numeric: bool
    options: dict[str, Any]
    """For the Panel."""

    @classmethod
    def along(cls, result: SweepTable, name: str) -> "_Axis":
        values = list(dict.fromkeys(row[name] for row in result.rows))
        if name == "policy":
            shown, label = values, "Policy"
        else:
            shown = [wording.in_unit(result, name, value) for value in values]
            label = wording.titled(result, name, PARAMETERS[name].label)
        numeric = all(type(x) in (int, float) and math.isfinite(x) for x in shown)
        places = dict(zip(values, shown if numeric else range(len(values)), strict=True))
        if numeric:
            wide = min(shown) > 0 and max(shown) >= 50 * min(shown) and "(dB" not in label
            options: dict[str, Any] = {"log": "x" if wide else ""}
        else:
            ticks = [_as_text(wording.plain(x)) for x in shown]
            if name == "policy" and sum(map(len, ticks)) > _NARROW_LABEL:
                ticks = [""] * len(ticks)  # They would overlap, and the legend has them.
            options = {"log": "", "xlim": (-0.5, len(values) - 0.5), "ticks": ticks}
        return cls(lambda row: places[row[name]], label, numeric and len(values) > 1, options)


def _as_text(words: str) -> str:
    """Keep Matplotlib from reading a user's words as mathematics."""
    return words.replace("$", r"\$")


def sweep_figure(result: SweepTable, quantity: str, size: str, across: str | None) -> Figure:
    """See :meth:`Sweep.figure`."""
    checks.choice("quantity", quantity, _QUANTITIES)
    checks.choice("size", size, ("screen", *PAPER_WIDTHS))
    _rules_by_name(result)  # For its check.
    # Probabilities are in per cent where collisions are counted, or where ε was written so.
    unit = "%" if "counted" in result.rows[0] else result.units.get("epsilon", "")
    result = replace(result, units=result.units | {"epsilon": unit, "confidence": unit})
    varied = wording.varied(result)
    if quantity in ("time", "margin"):
        across = "policy"  # Every setting has a panel, since the rows take up the x axis.
    elif across is None:
        across = max(varied, key=lambda name: len(result.parameters[name]), default="policy")
    axis = _Axis.along(result, checks.choice("across", across, [*result.swept, "policy"]))
    others = [name for name in varied if name != across]
    others += ["policy"] if quantity == "users" and across != "policy" else []
    if quantity in ("time", "margin"):
        axis = replace(axis, label="Tested row", options={})
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in _rows_for(result, quantity):
        groups.setdefault(tuple(row[name] for name in others), []).append(row)
    keys, columns = _arranged(list(groups), _MAX_COLUMNS[size])
    draw = _QUANTITIES[quantity]
    panels = []
    for key in keys:
        curves, y_label, options = draw(result, sorted(groups[key], key=axis.place), axis)
        title = "\n".join(_titled(result, *setting) for setting in zip(others, key, strict=True))
        panels.append(Panel(curves, axis.label, y_label, title, **axis.options | options))
    notes = [f"The first {len(keys)} of {len(groups)} panels."] if len(keys) < len(groups) else []
    if any(curve.stderr is not None for panel in panels for curve in panel.curves):
        notes.append(f"± 2 standard errors {wording.error_basis(result)}")
    return grid(panels, columns, size, " ".join(notes))


def _rows_for(result: SweepTable, quantity: str) -> list[Row]:
    """The rows, with what ``quantity`` needs of them."""
    if quantity == "users" and not all(row.get("user_rates") for row in result.rows):
        raise ValueError("This run does not hold each user's rate. crlib.repeat computes it.")
    if quantity == "gain" and "gain" not in result.rows[0]:
        raise ValueError("This run has no gain. Give it a baseline, such as baseline='paper'.")
    if quantity not in ("time", "margin"):
        return result.rows
    if not wording.has_course(result):
        raise ValueError("This run holds no course in time. A run with a truth or a lag does.")
    return [row | details for row, details in zip(result.rows, result.details, strict=True)]


def _titled(result: SweepTable, name: str, value: Any) -> str:
    if name == "policy":
        return _as_text(value)
    return wording.setting(result, name, value, _SYMBOLS.get(name, PARAMETERS[name].label))


def _arranged(keys: list[tuple[Any, ...]], most: int) -> tuple[list[tuple[Any, ...]], int]:
    """The panels to show, and how many to a row. Where they fit, the last setting has columns."""
    shown, n_last = keys[:MAX_PANELS], len({key[-1:] for key in keys})
    if len(keys[0]) > 1 and n_last <= most:
        return shown, n_last
    return shown, math.ceil(len(shown) / math.ceil(len(shown) / most))


def _rules_by_name(result: SweepTable) -> dict[str, Any]:
    rule_of: dict[str, Any] = {}
    for row, rule in zip(result.rows, result.parameters["policies"], strict=False):
        if rule_of.setdefault(row["policy"], rule) != rule:  # They would be drawn as one curve.
            raise ValueError(
                f"Two of the policies are called {row['policy']!r}. To draw them, give each a "
                "name: policies={'first': function, 'second': other}."
            )
    return rule_of


def _by_policy(result: SweepTable, rows: list[Row]) -> Iterator[tuple[str, int, list[Row]]]:
    """Each policy's name, its style and its rows. A built-in one keeps its style under any name."""
    rule_of = _rules_by_name(result)
    owner = {STYLES[rule]: name for name, rule in reversed(rule_of.items()) if rule in list(STYLES)}
    styles = {name: style for style, name in owner.items()}
    free = (style for style in itertools.count() if style not in owner)
    for name in rule_of:
        style = styles[name] if name in styles else next(free)
        yield _as_text(name), style, [row for row in rows if row["policy"] == name]


def _curve(axis: _Axis, rows: list[Row], y: list[float], label: str, **options: Any) -> Curve:
    kind = "marked" if axis.numeric else "dots"
    return Curve([axis.place(row) for row in rows], y, label, kind, **options)


def _allowed(axis: _Axis, rows: list[Row], levels: list[float]) -> Curve:
    level_at = {axis.place(row): level for row, level in zip(rows, levels, strict=True)}
    sides = (0.0,) if axis.numeric else (-0.5, 0.5)  # A step at each name, so a lone one shows.
    x = [at + side for at in level_at for side in sides]
    return Curve(x, [level for level in level_at.values() for _ in sides], "allowed, ε", "guide")


def _with_errors(
    result: SweepTable, rows: list[Row], axis: _Axis, column: str, shown: Callable[..., float]
) -> list[Curve]:
    """Each policy's curve of a column. It has its errors if all of them can be trusted."""
    curves = []
    for name, style, own in _by_policy(result, rows):
        y, errors = ([shown(row, row[c]) for row in own] for c in (column, f"{column}_stderr"))
        trusted = None if any(map(wording.no_error_because, own)) else errors
        curves.append(_curve(axis, own, y, name, stderr=trusted, style=style))
    return curves


def _rates(result: SweepTable, rows: list[Row], axis: _Axis) -> Drawn:
    curves = _with_errors(result, rows, axis, "rate", partial(wording.in_rate_unit, result))
    return curves, f"Rate ({wording.rate_unit(result)})", {}


def _gains(result: SweepTable, rows: list[Row], axis: _Axis) -> Drawn:
    """The baseline is the line at zero. A point where it has no rate is left out."""
    rows = [row for row in rows if row["gain"] is not None]
    curves = _with_errors(result, rows, axis, "gain", lambda row, gain: 100 * gain)
    return curves, f"Gain over {_as_text(result.parameters['baseline'])} (%)", {}


def _users(result: SweepTable, rows: list[Row], axis: _Axis) -> Drawn:
    curves = []
    for user in range(min(max(len(row["user_rates"]) for row in rows), len(COLOURS))):
        own = [row for row in rows if user < len(row["user_rates"])]
        rates = [wording.in_rate_unit(result, row, row["user_rates"][user]) for row in own]
        curves.append(_curve(axis, own, rates, f"user {user + 1}"))
    return curves, f"User's rate ({wording.rate_unit(result)})", {}


def _collisions(result: SweepTable, rows: list[Row], axis: _Axis) -> Drawn:
    if "counted" in rows[0]:
        return _counts(result, rows, axis)
    # Receivers that are allowed different probabilities are compared with their own.
    relative = any(isinstance(row["epsilon"], tuple) for row in result.rows)
    in_percent = not relative and wording.unit(result, "epsilon") == "%"
    scale = 100 if in_percent else 1

    def worst_and_allowed(row: Row) -> tuple[float, float]:
        if not relative:
            return scale * row["collision_max"], scale * row["epsilon"]
        return max(p / (allowed or 1e-6) for p, allowed in wording.for_each_receiver(row)), 1.0

    floor = 1e-6 * (min(worst_and_allowed(row)[1] for row in result.rows) or 1e-6)
    curves = [
        _curve(axis, own, [max(worst_and_allowed(row)[0], floor) for row in own], name, style=style)
        for name, style, own in _by_policy(result, rows)
    ]
    curves.append(_allowed(axis, rows, [max(worst_and_allowed(row)[1], floor) for row in rows]))
    unit = " ÷ ε" if relative else " (%)" if in_percent else ""
    label = f"Worst collision{unit}, by the model (floor {floor:.2g})"
    return curves, label, {"log": axis.options["log"] + "y"}


def _counts(result: SweepTable, rows: list[Row], axis: _Axis) -> Drawn:
    curves = []
    policies = list(_by_policy(result, rows))
    for place, (name, style, own) in enumerate(policies):
        counted = [100 * row["counted"] for row in own]
        low, high = 100 * np.transpose([wording.count_interval(row) for row in own])
        curve = _curve(axis, own, counted, name, interval=(low, high), style=style)
        if not axis.numeric and axis.label != "Policy":  # Side by side, or the bars would overlap.
            curve = replace(curve, x=curve.points()[0] + 0.08 * (place - (len(policies) - 1) / 2))
        curves.append(curve)
    curves.append(_allowed(axis, rows, [100 * row["epsilon"] for row in rows]))
    top = 100 * max(max(wording.count_interval(row)[1], row["epsilon"]) for row in result.rows)
    return curves, "Counted collisions (%)", {"ylim": (-0.03 * top, 1.08 * top)}


def _course(result: SweepTable, rows: list[Row], axis: _Axis) -> Drawn:
    """A count that climbs more steeply than its allowance is breaking the limit at that time."""
    curves = [
        Curve([0, *row["times"]], [0, *row["n_collided"]], name, style=style)
        for name, style, (row, *_) in _by_policy(result, rows)
    ]
    ends = np.array([0, rows[0]["n_tested"]])
    curves.append(Curve(ends, rows[0]["epsilon"] * ends, "allowance, ε a row", "guide"))
    return curves, "Collisions so far", {}


def _margins(result: SweepTable, rows: list[Row], axis: _Axis) -> Drawn:
    curves = []
    for name, style, (row, *_) in _by_policy(result, rows):
        sent = np.isfinite(row["margins_db"])
        times, margins = np.array([row["times"], row["margins_db"]])[:, sent]
        curves.append(Curve(times, margins, name, style=style))
    return curves, "Margin (dB)", {}


_QUANTITIES = {
    "rate": _rates,
    "gain": _gains,
    "collision": _collisions,
    "users": _users,
    "time": _course,
    "margin": _margins,
}
