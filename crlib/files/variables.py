"""Choose one array from the variables of a file, and never one in place of another."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from crlib.checks import warn
from crlib.files.reading import Shape
from crlib.files.rows import Label
from crlib.files.titles import titles

MAX_ENTRIES = 2**27

_CURES = {
    "cell array": "Stack its contents, as with vertcat({0}{{:}}) or cat(3, {0}{{:}}),",
    "struct array": "Stack one field, as with vertcat({0}.field),",
    "sparse matrix": "Take full({0})",
    "table": "Take table2array({0})",
    "timetable": "Take table2array({0})",
    "gpuArray": "Take gather({0})",
    "array of objects": "Objects are never unpickled. Take numpy.stack({0})",
}
_NEVER_CHANNELS = ("text", "string", "datetime", "duration", "categorical", "function", "logical")


class Refusal(ValueError):
    """An error that already names the file and the cure."""


class Unread(NamedTuple):
    """A variable that is not a plain array, such as a ``"cell array"``."""

    kind: str
    arrays: Sequence[tuple[int, bool]] = ()
    """The size of each array within it, and whether that is complex."""


@dataclass
class Contents:
    """A file's numeric arrays, which are loaded only when chosen, and its other variables."""

    path: Path
    shapes: dict[str, Shape] = field(default_factory=dict)
    loaders: dict[str, Callable[[], np.ndarray]] = field(default_factory=dict)
    unread: dict[str, Unread] = field(default_factory=dict)
    texts: dict[str, tuple[Shape, Callable[[], np.ndarray]]] = field(default_factory=dict)
    units: dict[str, str] = field(default_factory=dict)
    """The unit that the file states for an array."""

    def titles_of(self, name: str) -> list[str]:
        """The titles of an array's columns, which pandas keeps beside a block of values."""
        beside = self.texts.get(name.removesuffix("_values") + "_items")
        return beside[1]().astype(str).tolist() if beside else []

    def offer(self, name: str, shape: Shape, load: Callable[[], np.ndarray]) -> None:
        """An array that ``load`` would read."""
        self.shapes[name], self.loaders[name] = shape, load

    def offer_typed(
        self, name: str, shape: Shape, dtype: np.dtype[Any], load: Callable[[], np.ndarray]
    ) -> None:
        """An array of any of NumPy's types. Each field of a record array is a variable."""
        fields = dtype.names or ()
        part = {title.part: title.text for title in titles(list(fields))}
        if dtype.kind in "iufc":
            self.offer(name, shape, load)
        elif len(fields) == 2 and set(part) == {"re", "im"}:
            self.offer(name, shape, lambda: (both := load())[part["re"]] + 1j * both[part["im"]])
        elif fields and not dtype.hasobject:
            for key in fields:
                inner, own = dtype[key], f"{name}.{key}".lstrip(".")
                load_field = partial(lambda key: load()[key], key)
                self.offer_typed(own, shape + inner.shape, inner.base, load_field)
        else:
            kinds = {"O": "array of objects", "V": "record array", "b": "logical"}
            self.unread[name] = Unread(kinds.get(dtype.kind, "text"))
            if dtype.kind in "SU" and len(shape) == 1:
                self.texts[name] = (shape, load)

    def beside(self, name: str, n_rows: int) -> list[Label]:
        """The variables next to ``name`` that have one number or word for each of its rows."""
        offered = {other: (shape, self.loaders[other]) for other, shape in self.shapes.items()}
        labels = []
        for other, (shape, load) in (offered | self.texts).items():
            owner, _, title = other.rpartition(".")
            is_sibling = other != name and owner == name.rpartition(".")[0]
            if is_sibling and math.prod(shape) == n_rows == max(shape, default=1):
                values = load().ravel()
                values = values.astype(str) if other in self.texts else values
                labels.append(Label(0, title, values))
        return labels

    def pick(self, variable: str | None) -> tuple[str, np.ndarray]:
        """The array that is named, or else the only one that could be the channels."""
        path, shapes = self.path, self.shapes
        if variable is not None:
            return variable, self._load(variable)
        if not shapes:
            held = "".join(f" {self._describe(name)}" for name in list(self.unread)[:3])
            raise Refusal(
                f"{path} holds no numeric array, and objects are never unpickled.{held} Save one "
                "plain array in it. From a spreadsheet, save as CSV."
            )
        names = [name for name, shape in shapes.items() if math.prod(shape) > 1] or list(shapes)
        if parts := self._two_parts(names):
            name, array = ", ".join(parts), self._load(parts[0]) + 1j * self._load(parts[1])
        elif len(names) > 1:
            listed = ", ".join(f"{name} {shapes[name]}" for name in names)
            raise Refusal(f"{path} holds several arrays: {listed}. Name one as the variable.")
        else:
            name, array = names[0], self._load(names[0])
        self._check_rivals(name, array)
        return name, array

    def _load(self, name: str) -> np.ndarray:
        if name not in self.shapes:
            parts = [part.strip() for part in name.split(",")]
            if len(parts) == 2 and set(parts) <= set(self.shapes) and self._alike(parts):
                return self._load(parts[0]) + 1j * self._load(parts[1])
            within = [n for n in self.unread if name == n or name.startswith((f"{n}.", f"{n}{{"))]
            if within:
                raise Refusal(f"{self.path}: {self._describe(within[0])}")
            listed = ", ".join(self.shapes) or "none"
            raise Refusal(f"{self.path} has no numeric variable {name!r}. It has {listed}.")
        if math.prod(self.shapes[name]) > MAX_ENTRIES:
            raise Refusal(f"{self.path} has over {MAX_ENTRIES:,} entries. Save a part of it.")
        return self.loaders[name]()

    def _alike(self, names: list[str]) -> bool:
        return len(names) == 2 and self.shapes[names[0]] == self.shapes[names[1]]

    def _two_parts(self, names: list[str]) -> list[str]:
        """Such as H_re and H_im, the real part first."""
        by_part = {title.part: title for title in titles(names)}
        if not self._alike(names) or set(by_part) != {"re", "im"}:
            return []
        real, imaginary = by_part["re"], by_part["im"]
        return [real.text, imaginary.text] if real.name == imaginary.name else []

    def _describe(self, name: str) -> str:
        kind = self.unread[name].kind
        cure = _CURES.get(kind, "Convert it to a numeric array").format(name)
        subject = name or "It"
        return f"{subject} is of the kind {kind!r}, which is not read. {cure} and save the result."

    def _check_rivals(self, name: str, array: np.ndarray) -> None:
        """Refuse if the channels could as well be in a variable that cannot be read."""
        is_complex = np.iscomplexobj(array)
        line = not is_complex and array.size == max(array.shape, default=1)
        steps = np.diff(array.ravel().astype(float)) if line else np.zeros(1)
        like_an_axis = line and bool((steps > 0).all() or (steps < 0).all())
        for other, (kind, arrays) in self.unread.items():
            if kind in _NEVER_CHANNELS:
                continue
            entries = sum(size for size, _ in arrays if size > 1)
            doubt = any(holds_complex for _, holds_complex in arrays)
            if entries:
                doubt |= not is_complex and (line or entries >= array.size)
            else:
                doubt |= like_an_axis and kind not in ("cell array", "struct array")
            if doubt:
                raise Refusal(
                    f"{self.path}: {self._describe(other)} If the channels are in {name} "
                    f"{array.shape} instead, name that as the variable."
                )
            if not is_complex and (entries or "table" in kind):
                warn(
                    f"{name} was read from {self.path}, and the {kind} {other} was passed "
                    f"over. If that is right, name {name} as the variable."
                )
