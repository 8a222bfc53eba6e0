"""A file's channels: found, picked, checked and put in linear units."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from crlib.checks import warn
from crlib.files import axes as file_axes
from crlib.files.arrays import existing_file, open_source
from crlib.files.axes import Bins, choose_bins
from crlib.files.faults import likely_faults, sample_rows
from crlib.files.options import NOTHING, UNITS, Options
from crlib.files.reading import Source


def read_channels(
    path: str | os.PathLike[str],
    variable: str | None = None,
    *,
    pairs: str | None = None,
    unit: str | None = None,
    drop: str | int | Sequence[str | int] | None = None,
    axes: str | None = None,
    subcarriers: str | Sequence[int] | None = None,
    bin_order: str = "ascending",
    where: str | Mapping[str, Any] | None = None,
) -> np.ndarray:
    """Read an array of channels, with its axes as its author saw them.

    The file may be ``.npy``, ``.npz``, HDF5, a MATLAB or Octave ``.mat``, or a text table.
    A table's header says which columns are channels, how they pair into complex numbers, and
    whether they are in decibels. The keywords say so outright. Nothing is unpickled. Rows that
    repeat or are empty, and bins that are empty, get a warning.

    Args:
        path: The file.
        variable: Which array to take, where there are several. ``a.b`` is a field of a struct,
            and a record array's fields are its variables.
        pairs: The two parts of a complex number along the last axis, in the file's order:
            ``"re-im"``, ``"im-re"``, or ``mag`` or ``db`` with ``deg`` or ``rad``. They alternate,
            unless ``-blocks`` follows. ``"unpaired"`` keeps real values as they are.
        unit: Of real values: ``"linear"``, ``"amplitude"``, ``"db"`` or ``"loss_db"``. Decibels
            come back as linear power gains, and the others as they stand.
        drop: Columns that are not channels, by title or by number from 1. ``"nothing"`` keeps
            every row and column of numbers.
        axes: A letter for each of the file's axes: S for states, N for users, K for subcarriers.
            The result then has them in that order. Axes of length one need no letter. A number
            picks that index, as in ``"S0K"`` or ``"S,12,K"``, and P holds the parts of ``pairs``.
        subcarriers: Those to keep, along K or else the last axis: positions from 0, or offsets
            from the centre if any is negative. The others need not be finite.
        bin_order: ``"fft"`` if DC comes first and the negative frequencies last. They are then
            put in ascending order.
        where: Only the rows in which a column has a value, as in ``"port=1"`` or ``"mac=aa:01,
            len=128"``. A column goes by its title, or by its number from 1.

    Returns:
        A finite array of float64 or complex128.

    Raises:
        ValueError: If the file is damaged or ambiguous. The message names the place and the cure.
    """
    options = Options.checked(
        "",
        variable=variable,
        pairs=pairs,
        unit=unit,
        drop=drop,
        axes=axes,
        subcarriers=subcarriers,
        bin_order=bin_order,
        where=where,
    )
    file = existing_file(path)
    source = open_source(file, options)
    shape = source.array.shape
    if options.axes:
        letters = file_axes.named("axes", options.letters, "SNK", file, shape)
        array, _ = used(source, letters, options)
        order = "".join(letter for letter in "SNK" if letter in letters)
        return np.ascontiguousarray(file_axes.arranged(array, letters, order))
    assumed = "S".ljust(len(shape) - 1) + "K" if len(shape) > 1 else "K" * len(shape)
    return used(source, source.axes or assumed, options)[0]


def used(source: Source, axes: str, options: Options) -> tuple[np.ndarray, Bins]:
    """The subcarriers that were asked for, finite and linear, with the file's own ``axes``."""
    path, array, faults = source.path, source.array, source.faults
    axis = axes.find("K")
    on_columns = axis == array.ndim - 1
    options = _past_dropped_columns(source, options, on_columns)
    bins = choose_bins(array.shape[axis] if axis >= 0 else 1, source, options)
    if axis >= 0 and bins.positions != list(range(bins.size)):
        array = array.take(bins.positions, axis)
        faults = None if faults is None else faults.take(bins.positions, axis)
    stored, array = array, _linear(array, source)
    in_decibels = f"If its numbers are decibels, as -inf suggests, set {options.prefix}unit='db'."
    unstated = source.unit is None and np.isrealobj(array)
    suggests = unstated and np.fmin.reduce(source.array, axis=None) == -np.inf
    if not np.isfinite(array).all():
        index = np.argwhere(~np.isfinite(array))[0].tolist()
        fault, value = "" if faults is None else faults[tuple(index)], stored[tuple(index)]
        if axis >= 0:
            index[axis] = bins.positions[index[axis]]
        fault = fault or _not_finite(value, index, source, options)
        raise ValueError(f"{fault} {in_decibels}" if suggests else fault)
    if suggests:
        warn(f"{path} was read as linear values. {in_decibels}")
    if not options.drop and stored.ndim == 2 and (not on_columns or bins.positions[0] == 0):
        _warn_of_first_column(path, stored, options)
    if "S" in axes and "K" in axes:
        rows = _states_first(array, axes)
        warn(*likely_faults(path, rows, whole_band(source, axes), bins))
    return array, bins


def whole_band(source: Source, axes: str) -> np.ndarray:
    """Every bin of a sample of the rows, in linear units, with states first and bins last."""
    return _linear(sample_rows(_states_first(source.array, axes)), source)


def _states_first(array: np.ndarray, axes: str) -> np.ndarray:
    absent = "".join(letter for letter in "SK" if letter not in axes)
    array, axes = array[(..., *[None] * len(absent))], axes + absent
    return np.moveaxis(array, [axes.index("S"), axes.index("K")], [0, -1])


def _linear(array: np.ndarray, source: Source) -> np.ndarray:
    if source.unit not in ("db", "loss_db"):
        return array
    with np.errstate(over="ignore"):
        return np.asarray(10 ** (array / (10 if source.unit == "db" else -10)))


def _not_finite(value: complex, index: list[int], source: Source, options: Options) -> str:
    if np.isfinite(value):
        return (
            f"{source.path} has {value} at index {index}, too large for {UNITS[str(source.unit)]}. "
            f"Check {options.prefix}unit, and drop the columns that are not channels."
        )
    return (
        f"{source.path} has {value} at index {index}, counted from 0. Fill in or remove the "
        "values that are NaN or infinite, or leave their bins out with subcarriers."
    )


def _past_dropped_columns(source: Source, options: Options, on_columns: bool) -> Options:
    """Allow for ``subcarriers`` that step over a timestamp, as they had to for crlib 1.0.0."""
    former, picked = source.former_columns, options.subcarriers
    if former is None or options.drop or not options.prefix:  # Only its sweeps could pick.
        return options
    if not on_columns or picked is None or not set(picked) <= set(former):
        return options
    among_channels = list(map(former.index, picked))
    if among_channels != picked:
        warn(
            f"subcarriers steps over {', '.join(source.dropped)} in {source.path}, so it was "
            f"taken to count every column: {picked[0]} is channel {among_channels[0]}. To count "
            f"the channels alone, name the other columns in {options.prefix}drop."
        )
    return replace(options, subcarriers=among_channels)


def _warn_of_first_column(path: object, array: np.ndarray, options: Options) -> None:
    """Notice a clock, a counter or a frequency that no header gives away."""
    first, others = array[:, 0], array[:, 1:]
    steps = np.diff(first.real) if np.abs(first).max() < 1e300 else np.zeros(1)
    if len(array) < 2 or not others.size or first.imag.any() or not (steps > 0).all():
        return
    if np.all(others.real[1:] > others.real[:-1]) and np.abs(others).max() > abs(first[0]) / 1e3:
        return  # Every column rises, so the first is no different.
    message = (
        f"The first column of {path} rises as a time, a counter or a frequency does. If it is one, "
        f"set {options.prefix}drop=1. If it is a channel, set {options.prefix}drop={NOTHING!r}."
    )
    clock = 1e9 <= first.real[0] < 1e19 and steps.sum() < first.real[0]
    if clock and 0 < np.abs(others).max() < first.real[0] / 1e3:
        raise ValueError(message)
    even = len(array) > 2 and np.allclose(steps, steps[0], rtol=1e-3, atol=0)
    if even or len(array) >= 8:
        warn(message)
