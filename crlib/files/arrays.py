"""Tell a file's format, and take its array of channels."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from crlib.checks import warn
from crlib.files import axes, rows
from crlib.files.columns import from_table
from crlib.files.formats import is_octave, list_variables
from crlib.files.frames import read_frames
from crlib.files.options import UNPAIRED, Options, pairing
from crlib.files.plain import read_plain
from crlib.files.reading import Source, settle_unit
from crlib.files.tables import NotPlain, Table, read_table
from crlib.files.text import read_text, require_size
from crlib.files.titles import Title
from crlib.files.variables import Refusal

_CAUSES = {
    "lock file|already open": "is open for writing in another program. Close it there",
    "plugin|required filter": (
        "has a compression that needs a plug-in. Save it again with none, or with gzip"
    ),
    "EOF|BadZipFile|[Tt]runcated|not read bytes|read all data|decompress": (
        "is damaged or cut short. Save it again"
    ),
}


def existing_file(path: str | os.PathLike[str]) -> Path:
    """``path``, with ``~`` expanded, if it is a file."""
    file = Path(path).expanduser()
    if file.is_dir():
        raise ValueError(f"{file} is a folder. Name a file in it.")
    if not file.exists():
        raise FileNotFoundError(f"There is no file {file}. Paths start from {Path.cwd()}.")
    return file


def open_source(file: Path, options: Options) -> Source:
    """The channels in a file of any format, as far as ``where`` and ``axes`` pick among them."""
    on_own_axis = "P" in (options.axes or "")
    source = _open(file, replace(options, pairs=UNPAIRED) if on_own_axis else options)
    if options.selects:
        axes.select(source, options)
    return source


def open_table(file: Path, variable: str | None) -> Table:
    """A short table of any format, cell by cell. An array is a table with no header."""
    form = binary_form(file)
    text = "" if form else read_text(file)
    if form or is_octave(text):
        array = _variable(file, form or "octave", Options(variable=variable), text).array
        if array.ndim != 2:
            raise ValueError(f"{file} has shape {array.shape}, but a table has two axes.")
        text = "\n".join("\t".join(map(str, row)) for row in array.tolist())
    return read_table(file, text)


def _open(file: Path, options: Options) -> Source:
    if form := binary_form(file):
        return _settled(_variable(file, form, options), options)
    require_size(file)
    if options.variable is None:
        with suppress(NotPlain):
            return from_table(read_plain(file), options)
    try:
        return _read_carefully(file, options)
    except MemoryError:
        pass  # The error is raised below, once the memory has been given back.
    raise ValueError(
        f"{file} is not all plain numbers, so it is read cell by cell, and there is too little "
        "memory for that. Save it as .npy, or as a table with no gaps."
    )


def _read_carefully(file: Path, options: Options) -> Source:
    if is_octave(text := read_text(file)):
        return _settled(_variable(file, "octave", options, text), options)
    _no_variable(file, options)
    frames = read_frames(file, text, options)
    return _settled(frames, options) if frames else from_table(read_table(file, text), options)


def _settled(source: Source, options: Options) -> Source:
    """An array with no titles, as the user's options and its name say that it is meant."""
    _drop_and_pair(source, options)
    rows.warn_of_mixed_links(source.path, source.array, source.beside, options)
    name = Title.of((source.variable or "").split(".")[-1])
    # A variable called path_loss often holds linear gains, so only its unit is believed.
    titles = [] if name.unit == "loss" else [name]
    if Title.of(source.stated_unit).unit:
        titles = [Title.of(f"{name.text} {source.stated_unit}")]
    settle_unit(source, titles, [], options)
    return source


def binary_form(file: Path) -> str | None:
    with file.open("rb") as stream:
        head = stream.read(520)
    hdf5 = b"\x89HDF" in (head[:4], head[512:516])
    if head.startswith(b"\x93NUMPY"):
        return "npy"
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "npz"
    other = head.startswith((b"Octave-1-", b"\x1f\x8b", b"\xff\xfe", b"\xfe\xff"))
    by_name = file.suffix.lower() == ".mat" and not other  # Version 4 has no signature.
    if b"\0" in head and (head.startswith(b"MATLAB") or by_name):
        return "mat 7.3" if hdf5 else "mat"
    return "hdf5" if hdf5 else None


def _no_variable(file: Path, options: Options) -> None:
    if options.variable is not None:
        raise Refusal(f"{file} holds one unnamed array: leave out variable={options.variable!r}.")


def _variable(file: Path, form: str, options: Options, text: str = "") -> Source:
    """One array from a file of variables."""
    with _cause_reported(file), ExitStack() as stack:
        contents = list_variables(file, form, text, stack)
        if list(contents.shapes) == [""]:
            _no_variable(file, options)
        wanted = options.variable and options.variable.strip("/").replace("/", ".")
        exact = options.variable in contents.shapes
        name, array = contents.pick(options.variable if exact else wanted)
        labels = contents.beside(name, len(array)) if array.ndim > 1 else []
        header = contents.titles_of(name)
    if array.dtype.kind not in "iufc" or not array.size:
        raise ValueError(f"{file} holds no numbers. Save one numeric array in it.")
    array = np.require(array, complex if array.dtype.kind == "c" else float, ["C", "W"])
    source = Source(file, array, array.shape, name or None, beside=labels)
    source.stated_unit = contents.units.get(name, "")
    _warn_of_titles(file, header, options)
    if name not in contents.shapes:
        source.pairs = "real and imaginary parts in two variables"
    if options.where:
        kept, _ = rows.chosen(file, labels, options)
        source.take(kept)
        source.beside = [label._replace(values=label.values[kept]) for label in labels]
    return source


def _warn_of_titles(file: Path, header: list[str], options: Options) -> None:
    """Warn of columns that a table with these titles would not have taken for channels."""
    odd = {place: title for place, title in enumerate(header, 1) if not Title.of(title).numbers}
    if 0 < len(odd) < len(header) and not options.drop:
        warn(
            f"In {file}, {' and '.join(odd.values())} is not titled like the channels, but was "
            f"read as one. If it is not, set {options.prefix}drop='{','.join(map(str, odd))}'. If "
            f"it is, set {options.prefix}drop='nothing'."
        )


@contextmanager
def _cause_reported(file: Path) -> Iterator[None]:
    """Name the cause of a reader's error where it is known, and otherwise pass its words on."""
    try:
        yield
    except Refusal as error:
        raise ValueError(str(error)) from None
    except (Warning, ImportError, NameError, MemoryError):  # None of these is the file's fault.
        raise
    except Exception as error:
        stated = f"{type(error).__name__}: {error}"
        causes = (cause for sign, cause in _CAUSES.items() if re.search(sign, stated))
        raise ValueError(f"{file} {next(causes, 'could not be read')} ({error}).") from error


def _drop_and_pair(source: Source, options: Options) -> None:
    """Follow the user's ``drop`` and ``pairs`` along the last axis of an array with no titles."""
    file, size = source.path, source.array.shape[-1] if source.array.ndim else 1
    if options.drop and not options.keeps_everything:
        numbers = sorted({item for item in options.drop if isinstance(item, int) and item <= size})
        if len(numbers) < len(set(options.drop)) or len(numbers) == size:
            raise ValueError(
                f"{options.prefix}drop is {list(options.drop)}, but {file} has {size} columns "
                "with no titles. Give some of their numbers, from 1."
            )
        source.array = np.delete(source.array, np.subtract(numbers, 1), axis=-1)
        source.dropped += [f"column {number}" for number in numbers]
        size -= len(numbers)
    if stated := pairing(options.pairs):
        shape = source.array.shape
        if len(shape) > 2 and size != 2 and 2 in shape and not options.axes:
            warn(
                f"{file} has shape {shape}, and neighbours along its last axis were paired. If the "
                f"axis of length 2 holds the two parts, name it P in {options.prefix}axes, as in "
                f"'SPK'. If not, name the axes all the same."
            )
        first, second = (source.array[..., side] for side in stated.columns(file, size))
        source.array, source.pairs = stated.join(file, first, second), str(stated)
        if size == 2 and source.array.ndim > 2:  # The two parts had an axis to themselves.
            source.array = source.array[..., 0]
