"""Runs that crlib 1.0.0 stored, from files that it may have misread.

A record holds each file's hash, but not the numbers that were taken from it. So that release's
rules are kept here, only to tell whether its points may be mixed with fresh ones.
"""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from crlib.checks import warn
from crlib.files.axes import arranged
from crlib.files.channels import existing_file, open_source
from crlib.files.numbering import without_counts
from crlib.files.options import Options
from crlib.files.profiles import load_profile, one_profile
from crlib.files.tables import read_table
from crlib.files.text import read_text
from crlib.sweeps.inputs import ORDERS, load_inputs
from crlib.sweeps.record import Record, is_from_first_release, parameters_to_repeat, read_record
from crlib.sweeps.study import Study, file_hash

_SECONDS = {
    "ps|picoseconds?": 1e-12,
    "ns|nsec|nanoseconds?": 1e-9,
    "[uµμ]s|[uµμ]sec|microseconds?": 1e-6,
    "ms|msec|milliseconds?": 1e-3,
}
_STILL_OPENS = "The stored results stay as they are, and crlib.open_run opens them."


def stored_study(given: dict[str, Any], record: Record) -> Study:
    """The study to repeat a run with, from the parameters that its ``record`` gave."""
    changes = _changes(given, record)
    if not changes:
        return Study(given)
    try:
        study = Study(_refitted(given))
    except ValueError:
        raise ValueError(
            f"This run cannot be repeated as it stands. {changes} Start a new run. {_STILL_OPENS}"
        ) from None
    warn(f"This run's input was misread, so these results differ from the stored ones. {changes}")
    return study


def refuse_to_mix(folder: Path, study: Study | None) -> None:
    """Raise if ``folder`` holds points that crlib 1.0.0 computed from a misread file.

    ``study`` is None where the old command no longer fits the corrected arrays.
    """
    file = folder / "run.json"
    if not file.is_file() or not is_from_first_release(record := read_record(file)):
        return
    given = parameters_to_repeat(record, file)
    if study is not None:  # The files may have moved.
        given |= {name: study.values[name] for name in study.hashes}
    if changes := _changes(given, record):
        raise ValueError(
            f"{folder} holds points computed from a misread file, which must not be mixed with "
            f"corrected ones. {changes} Choose another output_dir. {_STILL_OPENS}"
        ) from None


def _changes(given: dict[str, Any], record: Record) -> str:
    """How the run's files are read otherwise than they were. Empty if they are not."""
    sentences = []
    for name, entry in record["inputs"].items() if is_from_first_release(record) else []:
        file = Path(given[name]).expanduser()
        if not file.is_file() or file_hash(file) != entry["sha256"]:
            continue  # It is not the run's file, which is another check's business.
        try:
            with warnings.catch_warnings(action="ignore"):
                if name == "delay_profile":
                    change = _profile_change(file, given)
                else:
                    change = _channel_change(file, name.removesuffix("_file"), given)
        except ValueError as error:
            change = f"is now refused: {error}"
        if change:
            sentences.append(f"{file.name}, which crlib 1.0.0 read, {change}")
    return " ".join(sentences)


def _axes(link: str, given: dict[str, Any]) -> str:
    """Those that the file states, or else the only order in which 1.0.0 took unnamed axes."""
    options = Options(variable=given.get(f"{link}_variable"))
    source = open_source(existing_file(given[f"{link}_file"]), options)
    return source.axes or given.get(f"{link}_axes") or _usual_axes(link, source.array)


def _usual_axes(link: str, array: np.ndarray) -> str:
    return {1: "K", 2: "SK"}.get(array.ndim, ORDERS[link])


def _refitted(given: dict[str, Any]) -> dict[str, Any]:
    """The record's sizes are those of the misread arrays, so leave them to the files."""
    links = [link for link in ("cross", "gain") if given.get(f"{link}_file")]
    if not links:
        return given
    with warnings.catch_warnings(action="ignore"):
        given = given | {f"{link}_axes": _axes(link, given) for link in links}
        channels = load_inputs(given)[0]
    lengths = [len(array) for array in (channels.estimate, channels.direct) if array is not None]
    users = None if "gain" in links else given["n_users"]
    n_states = min(given["n_states"], *lengths)
    return given | {"n_subcarriers": None, "n_users": users, "n_states": n_states}


def _first_channels(file: Path, link: str, given: dict[str, Any]) -> np.ndarray:
    """What 1.0.0 took: every number as it stood, less the numbering that pandas writes."""
    try:
        text = read_text(file)
    except ValueError:
        array = open_source(file, Options(variable=given.get(f"{link}_variable"))).array
    else:
        table, _ = without_counts(read_table(file, text))
        array = np.array([table.column(index) for index in table.columns]).T
    array = arranged(array, given.get(f"{link}_axes") or _usual_axes(link, array), ORDERS[link])
    array = array[..., given.get("subcarriers") or slice(None)]
    return np.abs(array) ** 2 if link == "gain" and np.iscomplexobj(array) else array


def _channel_change(file: Path, link: str, given: dict[str, Any]) -> str:
    own = {name: given.get(name) for name in (f"{link}_variable", "subcarriers")}
    own |= {f"{link}_file": str(file), f"{link}_axes": _axes(link, given)}
    try:
        channels, readings = load_inputs(own)
    except ValueError:  # The indices were those of the misread array.
        channels, readings = load_inputs(own | {"subcarriers": None})
    old, reading = _first_channels(file, link, given), readings[f"{link}_file"]
    new = np.asarray(channels.estimate if link == "cross" else channels.direct)
    if old.shape != new.shape or not np.allclose(old, new, rtol=1e-12, atol=0):
        how = [reading.units, reading.pairs, *(f"without {what}" for what in reading.dropped)]
        return (
            f"then gave {len(old)} states of {old.shape[-1]} subcarriers, each number taken as it "
            f"stood. It now gives {len(new)} of {new.shape[-1]}: {'; '.join(filter(None, how))}."
        )
    was = given.get("subcarriers") or range(old.shape[-1])
    moved = channels.subcarriers is not None and np.ptp(channels.subcarriers - was) > 0
    if moved and (given.get("delay_profile") or given.get("delay_spread")):
        return "numbers its subcarriers, which now set the frequencies for the delay profile."
    return ""


def _profile_change(file: Path, given: dict[str, Any]) -> str:
    name = given.get("profile_name")
    profile, reading = load_profile(file, name)
    table = one_profile(read_table(file, read_text(file)), name)
    header = [title.lower() for title in table.plain_header] or [""] * (table.columns[-1] + 1)

    def column(words: str, position: int) -> tuple[np.ndarray, str]:
        found = [index for index in table.columns if re.search(words, header[index])]
        index = found[0] if len(found) == 1 else table.columns[position]
        return np.array(table.column(index)), header[index]

    def says(title: str, words: str) -> bool:
        return bool(re.search(rf"(?<![^\W_])(?:{words})(?![^\W_])", title))

    delays, title = column("delay|tau|time|τ", 0)
    delays = delays * next((unit for words, unit in _SECONDS.items() if says(title, words)), 1.0)
    powers, title = column("power|gain|pdp|level|db", 1)
    if "db" in title or (not says(title, "lin|linear|w|mw|watts?") and powers.max() <= 0):
        powers = 10 ** ((powers - powers.max()) / 10)
    if given.get("delay_spread") and delays.any():  # It stretches them, whatever their unit.
        delays = delays * max(profile.delays) / delays.max()
    if np.allclose([delays, powers], [profile.delays, profile.powers], rtol=1e-12, atol=0):
        return ""
    return f"then gave other taps, because its header was not heeded. It holds {reading.units}."
