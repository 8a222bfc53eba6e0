"""Which axis of a file is which, and which of its bins are used.

S is for states, N for users and K for subcarriers.
"""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from crlib.checks import warn
from crlib.files.options import Options, axis_names, pairing
from crlib.files.reading import Shape, Source

UNNAMED = "1"


def spread(letters: str, shape: Shape) -> str | None:
    """A letter for every axis, if only axes of length one are left over, and in only one way.

    >>> spread("SK", (3, 1, 1, 2))
    'S11K'
    """
    ones = [axis for axis, size in enumerate(shape) if size == 1]
    if len(letters) > len(shape):
        return None
    ways = {}
    for unnamed in itertools.islice(itertools.combinations(ones, len(shape) - len(letters)), 999):
        named = [axis for axis in range(len(shape)) if axis not in unnamed]
        letter_of = dict(zip(named, letters, strict=True))
        spelling = "".join(letter_of.get(axis, UNNAMED) for axis in range(len(shape)))
        ways[tuple(shape[axis] for axis in named)] = spelling
    return next(iter(ways.values())) if len(ways) == 1 else None


def named(option: str, letters: str, order: str, path: object, shape: Shape) -> str:
    """The user's ``letters``, which must come from ``order``, spread over the file's axes."""
    axes = spread(letters, shape)
    if axes is None or len(set(letters) & set(order)) != len(letters):
        raise _misfit(option, letters, order, path, shape)
    return axes


def _misfit(option: str, stated: str, order: str, path: object, shape: Shape) -> ValueError:
    return ValueError(
        f"{option} is {stated!r}, but {path} has shape {shape}. Give one letter of {order} for "
        "each axis, in the file's order. An axis of length one needs none. A number in place of a "
        "letter picks that index, such as one antenna: 'S0K', or with commas 'S,12,K'. P is an "
        "axis that holds the two parts of complex numbers."
    )


def select(source: Source, options: Options) -> None:
    """Take the entry that each number in ``axes`` picks, and join the two parts along P."""
    names, shape = axis_names(options.axes or ""), source.array.shape
    path, option = source.path, f"{options.prefix}axes"
    places = spread("x" * len(names), shape)
    if places is None:
        raise _misfit(option, str(options.axes), "SNK", path, shape)
    remaining = iter(names)
    names = ["0" if place == UNNAMED else next(remaining) for place in places]
    for name, size in zip(names, shape, strict=True):
        # A report writes an unnamed axis of length one as 1, so that spelling is taken too.
        if name.isdecimal() and int(name) >= size and (name, size) != (UNNAMED, 1):
            raise ValueError(
                f"{option} picks index {name} of an axis of length {size}, in the shape {shape} of "
                f"{path}. Count from 0."
            )

    def entries(part: int = 0) -> tuple[int | slice, ...]:
        return tuple(
            int(name) % size if name.isdecimal() else part if name == "P" else slice(None)
            for name, size in zip(names, shape, strict=True)
        )

    if "P" not in names:
        source.take(entries())
        return
    stated = pairing(options.pairs)
    if stated is None or names.count("P") > 1 or shape[names.index("P")] != 2:
        raise ValueError(
            f"The P of {option} needs an axis of length 2, and {options.prefix}pairs to name its "
            f"parts, such as 're-im'. {path} has shape {shape}."
        )
    second = source.array[entries(1)]
    source.take(entries(0))
    source.array = stated.join(path, source.array, second)
    source.pairs, source.unit = str(stated).partition(",")[0] + ", on an axis of their own", None


def evident(order: str, shape: Shape, n_users: int, n_subcarriers: int | None) -> str | None:
    """States first and subcarriers last, if the sizes bear that out and no other reading.

    ``n_subcarriers`` is None where the subcarriers are picked, so that any number will do.
    """
    squeezed = tuple(size for size in shape if size > 1)
    # After a first axis of length one, the next could be the users as well as the states.
    users_unclear = "N" in order and len(squeezed) == 2 and shape[0] == 1
    for sizes in (shape, () if users_unclear else squeezed):
        letters = {1: "K", 2: "SK", 3: order}.get(len(sizes), "")
        if not sizes or len(letters) != len(sizes) or sizes[-1] in sizes[:-1]:
            continue
        users_fit = len(sizes) < 3 or sizes[1] == n_users != sizes[0]
        if users_fit and n_subcarriers in (None, sizes[-1]):
            return spread(letters, shape)
    return None


def arranged(array: np.ndarray, axes: str, order: str) -> np.ndarray:
    """``array`` with just the axes of ``order``. One that it lacks gets length one."""
    letters = axes.replace(UNNAMED, "")
    absent = "".join(letter for letter in order if letter not in letters)
    sizes = [size for size, letter in zip(array.shape, axes, strict=True) if letter != UNNAMED]
    array = array.reshape(sizes + [1] * len(absent))
    return array.transpose([(letters + absent).index(letter) for letter in order])


class Bins(NamedTuple):
    """The bins that are used, out of ``size``."""

    size: int
    positions: list[int]
    """In the file, counted from 0."""
    offsets: list[int]
    """From the centre, in subcarrier spacings."""
    order: str
    """How the offsets were found: ``"ascending"``, ``"fft"`` or ``"labelled"``."""


def choose_bins(size: int, source: Source, options: Options) -> Bins:
    """Pick by position, or by offset from the centre if any of ``subcarriers`` is negative."""
    path, picked, order = source.path, options.subcarriers, options.bin_order
    offsets = [position - size // 2 for position in range(size)]
    if source.labels is not None and len(source.labels) == size:
        offsets, order = source.labels, "labelled"
    elif order == "fft":
        offsets = np.fft.ifftshift(offsets).tolist()
    if picked is None or min(picked) >= 0:
        positions = list(picked or range(size))
        if max(positions) >= size:
            raise ValueError(
                f"subcarriers has the index {max(positions)}, but {path} has only {size} "
                f"subcarriers, counted from 0. Check subcarriers and {options.prefix}axes."
            )
        if order == "labelled":
            _warn_of_positions(path, positions, offsets)
    else:
        if order != "labelled" and len(picked) == size and set(picked) != set(offsets):
            # The file holds just these subcarriers, with no bins for DC or the guards.
            offsets = sorted(picked, key=lambda k: (order == "fft" and k < 0, k))
        position_of = {offset: position for position, offset in enumerate(offsets)}
        if absent := [offset for offset in picked if offset not in position_of]:
            raise ValueError(
                f"subcarriers has the offset {absent[0]}, but the {size} subcarriers of {path} "
                f"are at {spans(sorted(offsets))}. Check subcarriers and {options.prefix}axes."
            )
        positions = [position_of[offset] for offset in picked]
    if options.bin_order == "fft":
        positions.sort(key=offsets.__getitem__)
    elif order == "ascending" and picked is not None and wraps_round(positions, size):
        warn(
            f"subcarriers wraps round the ends of {path}, as a band does when its bins are in FFT "
            "order, with DC first. They were taken as ascending in frequency. If they are in FFT "
            "order, set bin_order='fft': a delay profile gives the wrong correlation otherwise."
        )
    return Bins(size, positions, [offsets[position] for position in positions], order)


def _warn_of_positions(path: object, positions: list[int], labels: list[int]) -> None:
    """Beside a header of -26 to 26, "1-26" may well be meant as the upper half of the band."""
    picked = sorted(labels[position] for position in positions)
    if min(positions) > 0 and set(positions) <= set(labels) and picked != sorted(positions):
        meant = sorted(map(labels.index, positions))
        warn(
            f"subcarriers has no negative entry, so it counts the columns of {path} from 0, and "
            f"picks those at the offsets {spans(picked)}. For the offsets "
            f"{spans(sorted(positions))}, set it to '{spans(meant)}'."
        )


def wraps_round(positions: list[int], size: int) -> bool:
    """Whether the list jumps from the top to the bottom, or has its widest gap in mid-file."""
    if size < 8 or len(positions) < 2:
        return False
    steps = np.diff(positions)
    if (steps < 0).sum() == 1 < len(steps) and steps.min() < -0.75 * size:
        return True
    ordered = sorted(positions)
    across_the_ends = ordered[0] + size - ordered[-1]
    # One bin left out in mid-file is the DC of an ascending band, and no guard band.
    usual_gap = max(2, across_the_ends, np.median(np.diff(ordered)))
    return across_the_ends <= max(4, size / 8) and any(
        low < size / 2 < high and high - low > usual_gap
        for low, high in itertools.pairwise(ordered)
    )


def spans(indices: Sequence[int]) -> str:
    """Ascending indices, with their runs shortened.

    >>> spans([0, 1, 2, 5]), spans([-3, -2, -1, 1])
    ('0-2,5', '-3 to -1,1')
    """
    dash = " to " if indices[0] < 0 else "-"
    groups = itertools.groupby(enumerate(indices), lambda pair: pair[1] - pair[0])
    runs = [[index for _, index in group] for _, group in groups]
    return ",".join(f"{run[0]}{dash}{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)
