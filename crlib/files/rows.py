"""Which rows are meant, by the columns beside the channels: ``where``, and a warning without it."""

import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import fdtrc

from crlib import checks
from crlib.checks import Bools, Indices
from crlib.files.options import Options
from crlib.files.titles import LEVELS, Title
from crlib.model.units import number

_MOST_LINKS = 16
_SAMPLE = 2000  # Rows. More would only sharpen a test that is already decided.
_ADDRESS = re.compile(r"(?:[0-9a-f]{2}[:-]){5}[0-9a-f]{2}", re.IGNORECASE)


class Label(NamedTuple):
    """A column beside the channels, with numbers or text for each row."""

    place: int
    """From 1, or 0 for a variable."""
    title: str
    values: np.ndarray

    def __str__(self) -> str:
        if not self.place:
            return self.title
        return f"column {self.place} ({self.title})" if self.title else f"column {self.place}"

    @classmethod
    def of(cls, place: int, title: str, cells: Iterable[str]) -> "Label":
        """From its cells, as numbers if they all are."""
        text = list(cells)
        numbers = [number(cell) for cell in text]
        return cls(place, title, np.array(text if None in numbers else numbers))

    def condition(self, row: int, options: Options) -> str:
        """The ``where`` that keeps the rows that are like this one."""
        value = self.values[row]
        own = f"{self.title or self.place}={value if isinstance(value, str) else f'{value:.15g}'}"
        return f"{options.prefix}where={','.join(filter(None, (options.where, own)))!r}"


def chosen(path: object, labels: list[Label], options: Options) -> tuple[Bools, list[Label]]:
    """The rows that meet every condition of ``where``, and the columns that those name."""
    option, kept, named = f"{options.prefix}where", np.array(True), []
    for condition in str(options.where).split(","):
        title, _, wanted = condition.partition("=")
        found = [label for label in labels if label.title.casefold() == title.casefold()]
        found = found or [label for label in labels if str(label.place) == title]
        if not found:
            known = [label.title or str(label.place) for label in labels[:30]]
            cure = checks.suggestion(title, known) if known else "For an array, use axes."
            raise ValueError(f"{option}: {path} has no column {title!r}. {cure}")
        values = found[0].values
        if values.dtype.kind == "U":
            kept = kept & (np.char.lower(values) == wanted.lower())
        else:
            kept = kept & (values == number(wanted))
        if not kept.any():
            held = ", ".join(str(v).removesuffix(".0") for v in np.unique(values)[:8])
            raise ValueError(f"{option} leaves no row of {path}, where {title} is {held}.")
        named.append(found[0])
    return kept, named


def warn_of_mixed_links(
    path: object, channels: np.ndarray, labels: list[Label], options: Options
) -> None:
    """Warn if a column seems to tell several links apart. ``channels`` has the same rows."""
    for label in labels:
        if _tells_links_apart(label, channels):
            checks.warn(
                f"In {path}, {label} varies as if the rows came from "
                f"{len(np.unique(label.values))} senders or antennas, but they were all read as "
                f"states of one link. For one alone, set {label.condition(0, options)}."
            )
            return


def _tells_links_apart(label: Label, channels: np.ndarray) -> bool:
    names, group = np.unique(label.values, return_inverse=True)
    title, is_text = Title.of(label.title), names.dtype.kind == "U"
    if len(names) < 2:
        return False
    if title.names_an_antenna or (is_text and all(map(_ADDRESS.fullmatch, names))):
        return True
    could_name = is_text or (np.isrealobj(names) and (names >= 0).all() and not (names % 1).any())
    # A signal's level follows the channel, and a counter may cycle, within one link too.
    if not could_name or title.role not in (None, "setting") or title.words & LEVELS:
        return False
    turns = group[np.r_[True, np.diff(group) != 0]]
    if len(names) > _MOST_LINKS or len(turns) < 2 * len(names):
        return False
    in_strict_turn = len(turns) >= 3 * len(names) and _repeats(group, len(names))
    return in_strict_turn or _explains(group[:_SAMPLE], channels[:_SAMPLE])


def _repeats(group: Indices, n_groups: int) -> bool:
    """Whether the groups take turns in one order, each for as many rows as the first does."""
    period = n_groups * int(np.argmax(group != group[0]))
    return len(group) >= 3 * period and bool((group[period:] == group[:-period]).all())


def _explains(group: Indices, channels: np.ndarray) -> bool:
    """Whether the groups account for most of how the power varies, in all or on one subcarrier."""
    power = np.nan_to_num(np.abs(channels.reshape(len(group), -1)), posinf=0) ** 2
    level = np.log(np.c_[power.mean(axis=1), power] + 1e-6 * power.mean() + 1e-300)
    level -= level.mean(axis=0)
    names = np.unique(group)
    between = sum(np.sum(group == n) * level[group == n].mean(axis=0) ** 2 for n in names)
    share = np.minimum(between / (np.sum(level**2, axis=0) + 1e-9), 1 - 1e-12)
    degrees = len(names) - 1, len(group) - len(names)
    by_chance = fdtrc(*degrees, share / (1 - share) * degrees[1] / max(degrees[0], 1))
    by_chance[1:] *= len(share)  # Of many subcarriers, one may stand out by chance.
    return bool(np.any((share > 0.5) & (by_chance < 2e-4)))
