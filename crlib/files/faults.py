"""Likely faults in the array that came out of a file, whatever its format. Nothing is changed.

Arrays here have their states first and their subcarriers last. Complex values are amplitudes, and
real ones are taken for powers.
"""

import numpy as np

from crlib.checks import Bools, Floats, Indices
from crlib.files.axes import Bins, spans, wraps_round

_SAMPLE = 2**16  # Entries. The tests of single bins need no more than this.
# Each is a power, beside that of the rows or bins that are full.
_EMPTY_ROW = 1e-4
_EMPTY_BIN = 10**-3.5
_DARK = 1e-2

_WEAK_BIN = 1.7  # How many times less power than its neighbour marks a bin as not live.

_H = "with h as read_channels gives it and its states first"


def sample_rows(array: np.ndarray, n_entries: int = _SAMPLE) -> np.ndarray:
    """Some of the rows, in order. They are drawn, as a stride could fall in step with a fault."""
    n_rows = max(n_entries // array[0].size, 64)
    if n_rows >= len(array):
        return array
    return array[np.sort(np.random.default_rng(0).choice(len(array), n_rows, replace=False))]


def entry_power(array: np.ndarray) -> Floats:
    """Of each entry, in a new array. One that is not finite counts as none."""
    with np.errstate(over="ignore"):
        return np.nan_to_num(np.abs(array) ** (1 + np.iscomplexobj(array)), posinf=0)


def likely_faults(path: object, used: np.ndarray, band: np.ndarray, bins: Bins) -> list[str]:
    """What looks wrong, each with its cure. ``band`` has every bin of some of the rows."""
    with np.errstate(all="ignore"):
        in_bins = _over_delay(band) or _empty_bins(band, bins)
        rows = used.reshape(len(used), -1)
        size = np.sqrt(np.vecdot(rows, rows).real)
        in_rows = _empty_rows(rows, size), _repeated_rows(rows, size)
        found = [*in_rows, _partly_filled(sample_rows(used), bins), in_bins]
    return [f"In {path}, {fault}" for fault in found if fault]


def _empty_rows(rows: np.ndarray, size: Floats) -> str | None:
    """Rows that are zero or, if there are many, far below the others. ``size`` is their norm."""
    if not rows.any():
        return "every value is zero. Check the variable, and the subcarriers that were picked."
    if not (size.any() and np.isfinite(size).all()):  # The squares have left the range of floats.
        return None
    ratio = _EMPTY_ROW**0.5 if np.iscomplexobj(rows) else _EMPTY_ROW
    floor = float(f"{ratio * np.quantile(size[size > 0], 0.97, method='lower'):.3g}")
    if np.sum((size > 0) & (size <= floor)) < max(3, len(rows) / 50):
        floor = 0.0  # A few deep fades are no fault.
    empty = np.flatnonzero(size <= floor)
    if len(empty) < (1 if rows.shape[1] > 1 else max(3, len(rows) / 50)):
        return None
    return (
        f"{len(empty):,} of the {len(rows):,} rows are empty, or 40 dB below the others, starting "
        f"with row {empty[0]} (from 0). An empty row never collides. Save the array without them: "
        f"{_H}, h[numpy.linalg.norm(h.reshape(len(h), -1), axis=1) > {floor:g}]."
    )


def _repeated_rows(rows: np.ndarray, size: Floats) -> str | None:
    """Rows that repeat the one before, more often than rows of a few coarse values would."""
    maybe = np.flatnonzero((size[1:] == size[:-1]) & (size[1:] > 0)) + 1
    repeats = maybe[(rows[maybe] == rows[maybe - 1]).all(axis=1)]
    if len(repeats) <= max(1, len(rows) / 100):
        return None
    # The chance comes from the other rows alone, so that a frozen stretch cannot excuse itself.
    others = np.delete(rows, repeats, axis=0)
    counts = np.unique(sample_rows(others), axis=0, return_counts=True)[1]
    chance = np.sum(counts * (counts - 1)) / counts.sum() ** 2
    if len(repeats) <= 3 * chance * len(rows) + 1:
        return None
    return (
        f"{len(repeats):,} of the {len(rows):,} rows repeat the row before. A lag then tests a "
        f"frame against itself, and counts too few collisions. Save each frame once: {_H}, "
        "h[numpy.r_[True, (h[1:] != h[:-1]).reshape(len(h) - 1, -1).any(1)]]."
    )


def _over_delay(used: np.ndarray) -> str | None:
    """Power that dies away along the last axis, as that of an impulse response does."""
    if len(used) < 8 or used.shape[-1] < 16:
        return None
    level = entry_power(used).reshape(-1, used.shape[-1]).mean(axis=0)
    first, second, third, _ = (quarter.mean() for quarter in np.array_split(level, 4))
    if not (first > 3 * second and first > 30 * third and second >= third):
        return None
    return (
        "the power dies away along the subcarriers, so that axis looks like delay. If the rows are "
        "impulse responses, save numpy.fft.fft(h, axis=-1) in their place."
    )


def _partly_filled(used: np.ndarray, bins: Bins) -> str | None:
    """Rows in which a quarter of the band is dark, though other rows fill it."""
    level = entry_power(used).reshape(len(used), -1, used.shape[-1]).mean(axis=1)
    usual = level.mean(axis=0)
    live = usual > _EMPTY_BIN * usual.max()
    if live.sum() < 8:
        return None
    level = level[:, live] / usual[live]
    bright = np.sort(level, axis=1)[:, -(live.sum() // 4) :].mean(axis=1, keepdims=True)
    dark = level < _DARK * bright
    narrow = dark.sum(axis=1) >= max(4, live.sum() / 4)
    if narrow.sum() < max(3, len(level) / 100):
        return None
    filled = np.array(bins.positions)[live][dark[narrow].mean(axis=0) < 0.3].tolist()
    shared = (
        f", or set subcarriers to {_spelt(filled, bins)!r}, which all rows fill" if filled else ""
    )
    return (
        f"{narrow.mean():.0%} of the rows fill only part of the band, as narrow frames do in a "
        f"wide capture. Keep one kind of frame, with where or by saving those alone{shared}."
    )


def _empty_bins(band: np.ndarray, bins: Bins) -> str | None:
    """Used bins that hold a constant or next to no power, and what they show of the bins' order."""
    level = entry_power(band).reshape(-1, bins.size).mean(axis=0)
    constant = _constant(band) | (level == 0) if len(band) > 2 else level == 0
    if constant.all() or not np.isfinite(level).all():
        return None
    full = np.quantile(level[~constant], 0.9, method="lower")
    faint = ~constant & (level < _EMPTY_BIN * full)
    if faint.any():  # The line between empty and live is then drawn half way, in decibels.
        faint = ~constant & (level <= np.sqrt(full) * np.sqrt(np.median(level[faint])))
    live, used = np.flatnonzero(~constant & ~faint), np.sort(bins.positions)
    dead = used[constant[used] | faint[used]].tolist()
    order = _evident_order(live, bins.size)
    if bins.order != "labelled" and order not in (None, bins.order) and (dead or order != "fft"):
        place = "in mid-file" if order == "fft" else "at the file's two ends"
        return (
            f"the empty bins lie {place}, as guard bins do in the other bin_order, so the band's "
            f"halves would be swapped. Set bin_order={order!r}, and subcarriers to "
            f"{_offered(spans(live.tolist()), level[live], len(band))}."
        )
    if len(band) < 3 or not (constant[used].any() or faint[used].mean() > 0.1):
        return None
    what = f"bins {spans(dead)} (from 0) hold a constant"
    if faint[used].any():
        what = f"{len(dead)} of the {len(used)} bins that are used are over 30 dB below the others"
    wanted = np.intersect1d(used, live) if len(dead) < len(used) else live
    return (
        f"{what}, as guard and DC bins do. They are used as channels, and count towards an "
        "automatic scale. To leave them out, set subcarriers to "
        f"{_offered(_spelt(wanted.tolist(), bins), level[wanted], len(band))}."
    )


def _offered(subcarriers: str, level: Floats, n_rows: int) -> str:
    """The bins that are not empty, unless their mean power shows that some are not live either."""
    # A channel's mean power varies smoothly. A guard or DC bin is weaker than those beside it.
    padded = np.r_[np.median(level[:7]), level, np.median(level[-7:])]
    beside = np.minimum(padded[:-2], padded[2:])
    beside[[0, -1]] = padded[[0, -1]]
    if np.any(beside > level * max(_WEAK_BIN, np.exp(4 * np.sqrt(2 / n_rows)))):
        return (
            "your device's live bins, from the table on the manual's page 'Files'. Some of the "
            "others are weak too, so the file does not show which are live"
        )
    return repr(subcarriers)


def _constant(band: np.ndarray) -> Bools:
    """Some receivers write a status word in a guard bin, which changes only now and then."""
    same = (band[1:] == band[:-1]).reshape(len(band) - 1, -1, band.shape[-1])
    same = same[~same.all(axis=(1, 2))]  # A repeated row says nothing of any one bin.
    if len(same) < 2:
        return np.zeros(band.shape[-1], bool)
    repeats = same.mean(axis=(0, 1))
    # In a few rows of coarse values, one bin may stay the same by chance.
    by_chance = np.mean(repeats[repeats < 1]) ** (same.size / len(repeats)) * len(repeats)
    return (by_chance < 0.01) & ((repeats == 1) | ((repeats >= 0.9) & (repeats.min() < 0.5)))


def _evident_order(live: Indices, size: int) -> str | None:
    """The order in which the live bins are one band around the centre, if they show it."""
    if len(live) < size / 2:
        return None
    if wraps_round(live.tolist(), size):
        return "fft"
    return "ascending" if wraps_round(np.sort((live + size // 2) % size).tolist(), size) else None


def _spelt(positions: list[int], bins: Bins) -> str:
    """The value of ``subcarriers`` that picks these bins. A file's own signed labels are kept."""
    label_of = dict(zip(bins.positions, bins.offsets, strict=True))
    labels = sorted(label_of.get(position, 0) for position in positions)
    signed = bins.order == "labelled" and set(positions) <= label_of.keys() and labels[0] < 0
    return spans(labels if signed else sorted(positions))
