"""The variables of NumPy, MATLAB, Octave, HDF5 and netCDF-4 files, and the choice of one."""

import io
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.lib import format as npy

from crlib.checks import warn
from crlib.files.reading import Label, Shape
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
_NUMBERS = ("double", "single", "int", "uint")
_KINDS = {
    "cell": "cell array",
    "struct": "struct array",
    "sparse": "sparse matrix",
    "char": "text",
    "function_handle": "function",
}

_OCTAVE_VARIABLE = re.compile(
    r"^[#%] name: (\S+) *\n[#%] type: (?:global )?(.*\S) *\n", re.MULTILINE
)
_OCTAVE_NUMBERS = re.compile(r"(?:float )?(?:complex )?(?:u?int\d+ )?(?:matrix|scalar)")
_OCTAVE_HARMLESS = re.compile(r"(?:sq_|null_)?string|bool.*|function handle")

_PACKING = ("scale_factor", "add_offset", "_FillValue", "missing_value")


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


def list_variables(file: Path, form: str, text: str, stack: ExitStack) -> Contents:
    """The file's variables, which can be loaded until ``stack`` closes."""
    contents = Contents(file)
    if form == "npy":
        _list_npy(contents, "", partial(file.open, "rb"))
    elif form == "npz":
        archive = stack.enter_context(zipfile.ZipFile(file))
        for member in archive.namelist():
            if member.endswith(".npy"):
                _list_npy(contents, member.removesuffix(".npy"), partial(archive.open, member))
    elif form == "mat":
        _list_mat(contents)
    elif form == "octave":
        _list_octave(contents, text)
    else:
        import h5py

        lister = _list_plain_hdf5 if form == "hdf5" else _list_mat_hdf5
        lister(contents, stack.enter_context(h5py.File(file, "r")))
    return contents


def _list_npy(contents: Contents, name: str, open_stream: Any) -> None:
    """Add one array, from its header alone."""
    with open_stream() as stream:
        version = npy.read_magic(stream)
        read = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
        shape, _, dtype = read(stream)

    def load() -> np.ndarray:
        with open_stream() as stream:
            return npy.read_array(stream, allow_pickle=False)

    contents.offer_typed(name, shape, dtype, load)


def _list_mat(contents: Contents) -> None:
    """Add the variables of a file of version 4 to 7."""
    from scipy.io import loadmat, whosmat
    from scipy.io.matlab import matfile_version, varmats_from_mat

    def load(stream: Any, name: str) -> Any:
        return loadmat(stream, variable_names=[name])[name]

    with contents.path.open("rb") as file:
        # One at a time, because whosmat fails on a whole file for one string or table in it.
        pieces = varmats_from_mat(file) if matfile_version(file)[0] else None
    for name, stream in pieces or [("all", io.BytesIO(contents.path.read_bytes()))]:
        if name in ("", "__function_workspace__"):
            continue  # MATLAB's own store for objects, which looks like an array of bytes.
        try:
            listed = whosmat(stream)
        except TypeError:
            (value,) = (v for key, v in loadmat(stream).items() if not key.startswith("__"))
            own_name, kind = _object(value)
            contents.unread[own_name or name] = Unread(kind)
            continue
        for variable, shape, kind in listed:
            if kind.startswith(_NUMBERS):
                contents.offer(variable, shape, partial(load, stream, variable))
            elif kind in ("struct", "cell", "sparse"):
                _add_value(contents, variable, load(stream, variable))
            else:
                contents.unread[variable] = Unread(_KINDS.get(kind, kind))


def _object(value: Any) -> tuple[str, str]:
    """The name and the class of a string, a table or another object."""
    record = dict(zip(value.dtype.names, value.flat[0].item(), strict=True))
    texts = [record.get("s0", ""), record.get("s2", record.get("_Class", "object"))]
    name, kind = (text.decode("latin1") if isinstance(text, bytes) else str(text) for text in texts)
    return name, kind


def _add_value(contents: Contents, name: str, value: Any) -> None:
    from scipy.io.matlab import MatlabFunction, MatlabOpaque

    if isinstance(value, MatlabOpaque):
        contents.unread[name] = Unread(_object(value)[1])
    elif isinstance(value, MatlabFunction):
        contents.unread[name] = Unread("function")
    elif not isinstance(value, np.ndarray):
        contents.unread[name] = Unread("sparse matrix", list(_arrays_within(value)))
    elif value.dtype.names and value.size == 1:
        for key in value.dtype.names:
            _add_value(contents, f"{name}.{key}", value[key].item())
    elif value.dtype.kind in "iufc":
        contents.offer(name, value.shape, lambda: value)
    elif value.dtype.kind in "OV":
        kind = "struct array" if value.dtype.names else "cell array"
        contents.unread[name] = Unread(kind, list(_arrays_within(value)))
    else:
        contents.unread[name] = Unread("text")


def _arrays_within(value: Any) -> Iterator[tuple[int, bool]]:
    if not hasattr(value, "dtype") or type(value).__name__ in ("MatlabOpaque", "MatlabFunction"):
        return
    if value.dtype.names:
        for key in value.dtype.names:
            yield from _arrays_within(value[key])
    elif value.dtype.kind == "O":
        for item in value.flat:
            yield from _arrays_within(item)
    elif value.dtype.kind in "iufc":
        yield math.prod(value.shape), value.dtype.kind == "c"


def _list_mat_hdf5(contents: Contents, store: Any) -> None:
    """Add the variables of an open file of version 7.3, whose axes are stored in reverse."""
    import h5py

    def load(item: Any) -> np.ndarray:
        array = np.asarray(item[()])
        return (array["real"] + 1j * array["imag"] if array.dtype.names else array).T

    def visit(path: str, item: Any) -> None:
        name, kind = path.replace("/", "."), _class(item)
        if path.startswith("#") or any(name.startswith(f"{n}.") for n in contents.unread):
            return
        if isinstance(item, h5py.Group):
            if "MATLAB_sparse" in item.attrs:
                contents.unread[name] = Unread("sparse matrix", _within(item.get("data"), set()))
            elif kind not in ("struct", "double"):
                contents.unread[name] = Unread(_KINDS.get(kind, kind))
        elif not isinstance(item, h5py.Dataset) or item.external or "MATLAB_empty" in item.attrs:
            return
        elif h5py.check_ref_dtype(item.dtype):
            # Each field of a struct array is a list of references, with no class of its own.
            owner = name if kind == "cell" else name.rpartition(".")[0] or name
            held = item if kind == "cell" else item.parent
            container = "cell array" if kind == "cell" else "struct array"
            contents.unread[owner] = Unread(container, _within(held, set()))
        elif _is_numeric(item):
            contents.offer(name, item.shape[::-1], partial(load, item))
        else:
            contents.unread[name] = Unread("text" if kind == "double" else _KINDS.get(kind, kind))

    store.visititems(visit)


def _class(item: Any) -> str:
    kind = item.attrs.get("MATLAB_class", "double")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _is_numeric(item: Any) -> bool:
    numeric = item.dtype.kind in "iufc" or item.dtype.names == ("real", "imag")
    return numeric and _class(item).startswith(_NUMBERS) and "MATLAB_empty" not in item.attrs


def _within(item: Any, seen: set[Any]) -> list[tuple[int, bool]]:
    import h5py

    if item is None or item.id in seen:
        return []
    seen.add(item.id)
    if isinstance(item, h5py.Group):
        own = (key for key in item if isinstance(item.get(key, getlink=True), h5py.HardLink))
        children = [item[key] for key in own]
    elif h5py.check_ref_dtype(item.dtype):
        children = [item.file[reference] for reference in np.ravel(item[()]) if reference]
    else:
        return [(item.size, item.dtype.kind in "cV")] if _is_numeric(item) else []
    return [array for child in children for array in _within(child, seen)]


def is_octave(text: str) -> bool:
    """Whether the text declares a variable as Octave does."""
    return bool(_OCTAVE_VARIABLE.search(text[:10_000]))


def _list_octave(contents: Contents, text: str) -> None:
    """Add the variables. A file with a struct, a cell array or the like is left to ``save -v7``."""
    pieces = _OCTAVE_VARIABLE.split(text)
    for name, kind, body in zip(pieces[1::3], pieces[2::3], pieces[3::3], strict=True):
        if _OCTAVE_NUMBERS.fullmatch(kind):
            load = partial(_octave_numbers, contents.path, name, kind, body)
            contents.offer(name, _octave_shape(body), load)
        elif not _OCTAVE_HARMLESS.fullmatch(kind):
            raise Refusal(
                f"{contents.path} is Octave's text, in which {name} is of the kind {kind!r}, "
                "which is not read. Save it again with save -v7."
            )


def _octave_shape(body: str) -> tuple[int, ...]:
    if sizes := re.match(r"[#%] ndims: \d+\n(.*)", body):
        return tuple(map(int, sizes[1].split()))
    stated = dict(re.findall(r"(?m)^[#%] (rows|columns): (\d+)", body))
    return int(stated.get("rows", 1)), int(stated.get("columns", 1))


def _octave_numbers(path: Path, name: str, kind: str, body: str) -> np.ndarray:
    shape, by_columns = _octave_shape(body), "ndims" in body[:10]
    text = re.sub(r"(?m)^[#%].*", "", body).replace("NA", "nan")
    values = np.array(re.findall(r"[^\s(),]+", text)[len(shape) * by_columns :], float)
    values = values.view(complex) if "complex" in kind else values
    if values.size != math.prod(shape):
        raise Refusal(f"{path} is damaged or cut short in {name}. Save it again, with save -v7.")
    return values.reshape(shape, order="F" if by_columns else "C")


def _list_plain_hdf5(contents: Contents, store: Any) -> None:
    """Add each dataset that the file itself holds, with its axes as they are stored."""

    def visit(path: str, item: Any) -> None:
        if getattr(item, "shape", None) is not None and not (item.external or item.is_virtual):
            name = path.replace("/", ".")
            contents.offer_typed(name, item.shape, item.dtype, partial(_unpacked, item))
            if "units" in item.attrs:
                contents.units[name] = " ".join(np.ravel(item.attrs["units"]).astype(str))

    store.visititems(visit)


def _unpacked(dataset: Any) -> np.ndarray:
    """The values, by the attributes of the CF conventions. One that is missing becomes NaN."""
    stored = values = np.asarray(dataset[()])
    if stored.dtype.kind not in "iuf":
        return stored
    stated = {name: np.ravel(dataset.attrs[name]) for name in _PACKING if name in dataset.attrs}
    if "scale_factor" in stated or "add_offset" in stated:
        values = stored.astype(float) * stated.get("scale_factor", 1) + stated.get("add_offset", 0)
    missing = [*stated.get("_FillValue", ()), *stated.get("missing_value", ())]
    return np.where(np.isin(stored, missing), np.nan, values) if missing else values
