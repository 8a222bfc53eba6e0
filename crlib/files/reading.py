"""What was found in a file, the unit of its values, and the record of how it was read."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from crlib.checks import warn
from crlib.files.options import Options
from crlib.files.rows import Label
from crlib.files.titles import Title, unit_in_notes
from crlib.model.multipath import DelayProfile

Shape = tuple[int, ...]

# A note that speaks of decibels with no number before them, as "SNR 20 dB" has, or of two parts.
_HINT = re.compile(
    r"(?:^|[^\d\s](?<!\bnot))\s*\b(?:dB|decibels?)\b|[12]0[ *]*log_?10"
    r"|\breal\b.*\bimag|\bI/?Q\b|\b(?:mag|amp)\w*\b.*\bphase",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Reading:
    """How a channel file was read, so that a report can show a misread at once.

    Attributes:
        path: The file.
        variable: The array's name, where the file names its arrays.
        shape: In the file, before anything was dropped, paired or picked.
        axes: A letter for each axis of the channels, in the file's order: S for states, N for
            users, K for subcarriers, and 1 for an unnamed axis of length one.
        units: What the numbers were taken for, in words.
        pairs: How real columns were joined into complex numbers, in words. Empty if none were.
        dropped: The rows and columns that are not channels.
        bin_order: ``"ascending"``, ``"fft"``, or ``"labelled"`` if the file numbers its bins.
        scale: The factor on a cross-link's amplitudes, or on the direct links' powers.
        subcarriers: The offset from the centre of each subcarrier that is used.
        mean_power: On each of those, after scaling.
        positions: Where each of those is in the file, counted from 0 as ``subcarriers`` does.
        band_power: The mean power of every bin in the file, used or not, after scaling.
        row_power: The mean power of evenly spaced rows, after scaling.
        n_rows: How many rows there are.
        mean: Of all the values that are used, before scaling.
        spread: Their standard deviation.
    """

    path: str
    variable: str | None
    shape: Shape
    axes: str
    units: str
    pairs: str
    dropped: tuple[str, ...]
    bin_order: str
    scale: float
    subcarriers: tuple[int, ...]
    mean_power: tuple[float, ...]
    positions: tuple[int, ...] = ()
    band_power: tuple[float, ...] = ()
    row_power: tuple[float, ...] = ()
    n_rows: int = 0
    mean: complex = 0.0
    spread: float = 0.0


@dataclass(frozen=True)
class ProfileReading:
    """How a delay profile was read. ``units`` and ``dropped`` are as in Reading."""

    path: str
    name: str | None
    n_taps: int
    units: str
    dropped: tuple[str, ...]
    profile: DelayProfile | None = None


@dataclass
class Source:
    """A file's channels, not yet picked or checked, with what the file says about them."""

    path: Path
    array: np.ndarray
    shape: Shape
    variable: str | None = None
    unit: str | None = None
    pairs: str = ""
    axes: str | None = None
    labels: list[int] | None = None
    """The signed index of each subcarrier, where the file gives them."""
    dropped: list[str] = field(default_factory=list)
    former_columns: list[int] | None = None
    """Where each column stood among those of crlib 1.0.0, if that took others for channels too."""
    names_its_bins: bool = False
    """Whether a header says that the columns are subcarriers."""
    faults: np.ndarray | None = None
    """For a table, beside each entry that is not finite, the error to raise if it is used."""
    beside: list[Label] = field(default_factory=list)
    """The columns that are no channels, and that have an entry for each row of ``array``."""
    stated_unit: str = ""
    """As an attribute of the array has it."""

    def take(self, index: Any) -> None:
        """Keep just these entries."""
        self.array = np.asarray(self.array[index])
        self.faults = None if self.faults is None else np.asarray(self.faults[index])


def settle_unit(source: Source, titles: list[Title], notes: list[str], options: Options) -> None:
    """Set the unit of the source's real values: from the user, the titles or a note."""
    path, option = source.path, f"{options.prefix}unit"
    if np.iscomplexobj(source.array):
        if options.unit not in (None, "amplitude"):
            raise ValueError(f"{path} holds complex amplitudes, so leave out {option}.")
        return
    if options.unit is not None:
        source.unit = options.unit
        return
    stated = {title.unit for title in titles}
    if len(stated) > 1 and stated - {None, "amplitude"}:
        odd = next(title for title in titles if title.unit != titles[0].unit)
        raise ValueError(
            f"{path}: {titles[0].text!r} and {odd.text!r} are in different units. Give every "
            f"channel's title the same, or leave some out with {options.prefix}drop."
        )
    unit = stated.pop() if len(stated) == 1 else None
    if unit in (None, "amplitude", "loss") and (noted := unit_in_notes(notes)):
        unit = "loss_db" if unit == "loss" else noted
    if unit == "loss" or (unit == "loss_db" and not (source.array > 0).any()):
        raise ValueError(
            f"{path} is said to hold losses, but their unit or their sign is in doubt. Set "
            f"{option}: 'loss_db' if 3 means half the power, 'db' if −3 does, or 'linear' if 0.5 "
            "does."
        )
    source.unit = unit
    if any(title.words & {"dbm", "dbw"} for title in titles):
        warn(
            f"{path} holds received powers, which were read as gains. Scale them by one over the "
            "transmitted power, in milliwatts for dBm or in watts for dBW."
        )
    hinted = [note for note in notes if _HINT.search(note)]
    if hinted and unit is None and not options.pairs:
        warn(
            f"{path} was read as real, linear values, though it says {hinted[0].strip()[:80]!r}. "
            f"If they are decibels or pairs, set {option} or {options.prefix}pairs."
        )
