"""A study's channel files, turned into the arrays that a simulation takes."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from crlib import checks
from crlib.files.arrays import read_channels
from crlib.measured import Measured
from crlib.scenario import Scenario


def load_channels(given: dict[str, Any]) -> Measured:
    """Read, orient, pick and scale the files that the checked parameters name."""
    estimate = _load("cross", "SK", given)
    if estimate is not None:
        scale = given["cross_scale"]
        estimate = estimate * (_automatic_scale(estimate, given) if scale == "auto" else scale)
    direct = _load("gain", "SNK", given)
    if direct is not None:
        if np.iscomplexobj(direct):
            direct = np.abs(direct) ** 2
        wanted = "power gains or complex amplitudes, not decibels or signed values"
        checks.refuse(given["gain_file"], direct, direct < 0, wanted)
        scale = given["gain_scale"]
        direct = direct * (1 / _level("gain_file", direct) if scale == "auto" else scale)
    return Measured(estimate, direct, given["subcarriers"])


def _level(name: str, power: NDArray[Any]) -> float:
    if not power.any():
        raise ValueError(f"{name} is all zeros where it is used, so it cannot be scaled.")
    return float(power.mean())


def _automatic_scale(estimate: NDArray[Any], given: dict[str, Any]) -> float:
    """The factor that gives the file the mean power of the model's true cross-link."""
    mean, variance = given["cross_mean"], given["cross_variance"]
    if isinstance(mean, list) or isinstance(variance, list):
        raise ValueError("cross_scale must be a number when cross_mean or cross_variance is swept.")
    return ((abs(mean) ** 2 + variance) / _level("cross_file", np.abs(estimate) ** 2)) ** 0.5


def _load(link: str, order: str, given: dict[str, Any]) -> NDArray[Any] | None:
    path, picked = given[f"{link}_file"], given["subcarriers"]
    if path is None:
        return None
    array = read_channels(path, given[f"{link}_variable"])
    axes = given[f"{link}_axes"] or _evident_axes(link, order, array.shape, given)
    if len(axes) != array.ndim or len(set(axes) & set(order)) != len(axes):
        raise ValueError(
            f"{link}_axes is {axes!r}, but {path} has shape {array.shape}. "
            f"Give one letter of {order} for each axis, in the file's order."
        )
    absent = "".join(letter for letter in order if letter not in axes)
    array = array.reshape(array.shape + (1,) * len(absent))
    array = array.transpose([(axes + absent).index(letter) for letter in order])
    if picked is None:
        return np.ascontiguousarray(array)
    size = np.size(array, -1)
    if max(picked) >= size:
        raise ValueError(
            f"subcarriers has the index {max(picked)}, but {path} has only {size} "
            f"subcarriers, counted from 0. Check subcarriers and {link}_axes."
        )
    return np.ascontiguousarray(array[..., picked])


def _evident_axes(link: str, order: str, shape: tuple[int, ...], given: dict[str, Any]) -> str:
    """States first and subcarriers last, if the sizes bear that out and no other reading."""
    axes = {1: "K", 2: "SK", 3: order}.get(len(shape), "")
    size = given["n_subcarriers"] or Scenario.n_subcarriers
    users = given["n_users"] or Scenario.n_users
    evident = given["subcarriers"] is not None or shape[-1:] == (size,)
    if len(shape) == 3:
        evident = evident and shape[1] == users != shape[0]
    if len(axes) == len(shape) and evident and shape[-1] not in shape[:-1]:
        return axes
    raise ValueError(
        f"{given[f'{link}_file']} has shape {shape}, and its axes are ambiguous for {size} "
        f"subcarriers. Name them in {link}_axes, such as {axes or order!r}: S for states, "
        f"{'N for users, ' * ('N' in order)}K for subcarriers."
    )
