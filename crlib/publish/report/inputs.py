"""What a run was given: its parameters, its planners' assumptions, and its files as read."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from crlib import DelayProfile, Scenario
from crlib.checks import Floats
from crlib.drawing.panels import Curve, Panel, grid
from crlib.files.reading import ProfileReading, Reading
from crlib.model.parameters import PRESETS, WATTS
from crlib.publish.notebook.prose import markdown_table
from crlib.publish.report.blocks import Block, Picture, code, inert, percent, span
from crlib.sweeps import wording
from crlib.sweeps.jobs import AGEING
from crlib.sweeps.own_policies import BUILT_IN_PROFILES
from crlib.sweeps.parameters import PARAMETERS
from crlib.sweeps.run import Sweep
from crlib.sweeps.study import DEFAULTS

_BIN_ORDERS = {
    "ascending": "ascending: the lowest frequency first",
    "fft": "fft: DC first, and the negative frequencies last",
    "labelled": "as the file numbers them",
}


def settings(result: Sweep) -> list[Block]:
    """The parameters as they were understood, those that were changed first, and the files."""
    given = result.parameters
    changed = {name for name, value in given.items() if value != DEFAULTS[name]}
    idle = {n for n in given if PARAMETERS[n].needs and changed.isdisjoint(PARAMETERS[n].needs)}
    if given["noise_density"] is not None:
        idle.add("preset")
    shown = {n: wording.in_unit(result, n, v) for n, v in given.items() if v is not None}
    shown["policies"] = list(dict.fromkeys(row["policy"] for row in result.rows))
    defaults = {name: PARAMETERS[name].default for name in given}
    defaults["noise_power"] = PRESETS[given["preset"]]
    blocks: list[Block] = []
    for heading, is_changed in (("Changed", True), ("At its default", False)):
        rows = [
            (code(wording.titled(result, name)), code(wording.plain(value)))
            for name, value in shown.items()
            if name not in idle and (given[name] != defaults[name]) == is_changed
        ]
        blocks += [markdown_table([heading, "Value"], rows)] if rows else []
    if share := unknown_share(result):
        blocks.append(markdown_table(["It follows", "Value"], [("Variance left unknown", share)]))
    if given["preset"] == "calibrated" and "preset" not in idle:
        blocks.append("The `calibrated` preset's noise is *fitted* to a result of the paper.")
    if given["noise_density"] is not None:
        watts = sorted({row["noise_power"] for row in result.rows})
        levels = wording.plain([WATTS["dBm"].from_base(w) for w in watts]).strip("[]")
        blocks.append(f"The link budget puts the noise on each subcarrier at {levels} dBm.")
    return blocks + [_as_read(name, reading) for name, reading in result.readings.items()]


def _as_read(name: str, reading: Reading | ProfileReading) -> str:
    facts = {"File": code(Path(reading.path).name)}
    if isinstance(reading, Reading):
        facts |= {
            "Variable": code(reading.variable) if reading.variable else "none named",
            "Shape": " × ".join(map(str, reading.shape)),
            "Axes": code(reading.axes),
            "Bin order": _BIN_ORDERS[reading.bin_order],
            "Subcarriers used": str(len(reading.subcarriers)),
            "Scale": f"{reading.scale:.4g}",
        }
        facts |= {"Pairs": inert(reading.pairs)} if reading.pairs else {}
    else:
        facts |= {"Profile": code(reading.name or "the only one"), "Taps": str(reading.n_taps)}
    facts["Units"] = inert(reading.units)
    facts["Dropped columns"] = inert("; ".join(reading.dropped)[:500]) or "none"
    return markdown_table([code(name), "As read"], facts.items())


def what_was_read(result: Sweep) -> list[Block]:
    """Each file of channels in a line and a picture, which shows faults that no rule foresaw."""
    files = {name: r for name, r in result.readings.items() if isinstance(r, Reading) and r.n_rows}
    if not files:
        return []
    lines = [
        f"{code(Path(reading.path).name)}, of shape {' × '.join(map(str, reading.shape))}, gave "
        f"{reading.n_rows:,} rows of {len(reading.positions):,} subcarriers. Before scaling, their "
        f"mean is {reading.mean:.3g} and their spread {reading.spread:.3g}."
        for reading in files.values()
    ]
    panels = [panel for name, reading in files.items() for panel in _panels(name, reading)]
    alt = "Each file's mean power by row and by subcarrier."
    return [f"**What was read.** {' '.join(lines)}", Picture.of(grid(panels, 2, alike=False), alt)]


def _panels(name: str, reading: Reading) -> tuple[Panel, Panel]:
    by_row, by_bin = _decibels(reading.row_power), _decibels(reading.band_power)
    rows = np.linspace(0, reading.n_rows - 1, len(by_row)).astype(int)
    used = np.isin(np.arange(len(by_bin)), reading.positions)
    bins = [
        Curve(np.flatnonzero(chosen), by_bin[chosen], label, "dots", style=style)
        for label, chosen, style in (("used", used, 0), ("not used", ~used, 11))
        if chosen.any()
    ]
    y = "Scaled power (dB)"
    return (
        Panel([Curve(rows, by_row, kind="cloud")], "Row, from 0", y, name),
        Panel(bins, "Bin, from 0, as subcarriers counts", y, name),
    )


def _decibels(power: Sequence[float]) -> Floats:
    floor = 1e-9 * (max(power) or 1.0)  # An empty bin has no decibels.
    return 10 * np.log10(np.maximum(power, floor))


def what_was_assumed(result: Sweep) -> str:
    """Each planner's assumptions, beside the truth. Empty if none had any."""
    assumed = {row["policy"]: json.loads(row.get("assume", "[]")) for row in result.rows}
    fields = list(dict.fromkeys(name for each in assumed.values() for one in each for name in one))
    if not fields:
        return ""
    truth = _settings(result, {name: result.parameters[name] for name in fields})
    world = "The scenario has" if "counted" in result.rows[0] else "**In truth**,"
    sentences = [f"{world} {truth}."]
    for planner, each in assumed.items():
        cases = ", and ".join(_settings(result, one) or "the truth" for one in each)
        if len(each) > 1:
            sentences.append(f"{code(planner)} made **one plan for each of** {cases}.")
        else:
            sentences.append(f"{code(planner)} **assumed** {cases or 'nothing else'}.")
    return " ".join([*sentences, "Every plan is judged under the truth."])


def _settings(result: Sweep, fields: dict[str, Any]) -> str:
    def shown(name: str, value: Any) -> str:
        if name == "delay_profile":
            value = f"{len(value['delays'])} taps" if isinstance(value, dict) else value or "none"
        return code(wording.setting(result, name, value))

    return " with ".join(shown(name, value) for name, value in fields.items())


def unknown_share(result: Sweep) -> str:
    """The share of the variance that an estimate leaves unknown. Empty where that is just ρ²."""
    profile = result.parameters["delay_profile"]
    if "delay_profile" in result.readings:
        profile = result.readings["delay_profile"].profile
    elif isinstance(profile, dict):
        profile = DelayProfile(**profile)
    elif profile not in (None, *BUILT_IN_PROFILES.values()):
        return ""  # A run that is only opened reads no file.
    names = ("rho", "n_subcarriers", "subcarrier_spacing", "delay_spread", *AGEING)
    points: set[Any] = {tuple((name, row.get(name)) for name in names) for row in result.rows}
    worlds = [Scenario(**dict(point), delay_profile=profile) for point in points]
    if all(world.taps is None and world.age_correlation == 1 for world in worlds):
        return ""
    return span([world.unknown_share for world in worlds], percent)


def what_is_unknown(result: Sweep) -> str:
    """A sentence on :func:`unknown_share`, if there is one and a planner uses the model."""
    share = unknown_share(result)
    if not share or all(row["belief"] == "fitted" for row in result.rows):
        return ""
    return (
        f"Under this model the estimate leaves **{share} of the cross-link's variance unknown**. "
        "That is not ρ², which holds only for a fresh estimate of independent subcarriers."
    )
