"""Find the table in a text file: its encoding, its separator, its header and its rows."""

import cmath
import codecs
import csv
import re
import unicodedata
from collections import Counter
from dataclasses import dataclass
from pathlib import Path

from crlib.files.cells import is_missing, number, split_at_spaces

MAX_TEXT_BYTES = 2**28

Line = tuple[int, str]
Row = tuple[int, list[str]]

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = str.maketrans("−–\u00a0\u202f\u2009\x1a\ufeff", "--     ")


@dataclass(frozen=True)
class Table:
    """Rows of equal length, each with its line number, and the header if there is one."""

    path: Path
    header: list[str]
    rows: list[Row]
    columns: list[int]
    """The columns that hold the table: not its margin, nor any that have been dealt with."""

    def column(self, index: int) -> list[float | complex]:
        """One column's numbers."""
        values = []
        for line, cells in self.rows:
            value = number(cells[index])
            if value is None or not cmath.isfinite(value):
                cell = cells[index]
                fault = f"{cell[:40]!r} is not a finite number" if cell else "the cell is empty"
                raise ValueError(
                    f"{self.path}, line {line}, column {index + 1}: {fault}. Fill it in or delete "
                    "the row. If the line is a note, start it with #."
                )
            values.append(value)
        return values


def read_table(path: Path) -> Table:
    """The table in a text file."""
    text = _decode(path)
    declared = re.match(r'\s*"?sep=(.)"?[^\S\n]*\n', text)
    lines = _unbracket([(i, line) for i, line in enumerate(text.split("\n"), 1) if line.strip()])
    lines = lines[1:] if declared else lines
    notes = [line for line in lines if _is_note(line[1])]
    lines = [line for line in lines if not _is_note(line[1])]
    separator = declared[1] if declared else _separator(path, lines)
    rows = [row for row in (_split(path, line, separator) for line in lines) if any(row[1])]
    width = _usual_width(rows)
    # Where rows start with a name, a damaged one cannot be told from a title by its first cell.
    named_rows = separator != " " and rows and re.match(r"[^\W\d_]\w", "".join(rows[-1][1]))
    for start, (_, cells) in enumerate(rows):  # noqa: B007
        if _is_data(cells, sum(map(bool, cells)) if named_rows else width, separator):
            break
    else:
        raise ValueError(f"{path} holds no table of numbers. Save it as CSV, .npy or .mat.")
    above = rows[:start] or [
        _split(path, (i, line.lstrip("#% ")), separator) for i, line in notes if i < rows[start][0]
    ]
    named = [cells for _, cells in above if sum(map(bool, cells)) >= max(width - 1, 1)]
    # Units may have a row of their own, under the names.
    header = [" ".join(cells).strip() for cells in zip(*named[-2:], strict=False)]
    header = named[-1] if named and len(named[-1]) != len(header) else header
    table = _rectangle(path, header, rows[start:])
    _check_commas(table, separator)
    return table


def _decode(path: Path) -> str:
    if path.stat().st_size > MAX_TEXT_BYTES:
        raise ValueError(f"{path} is over {MAX_TEXT_BYTES >> 20} MiB of text. Save it as .npy.")
    raw = path.read_bytes()
    encoding = next((name for mark, name in _MARKS if raw.startswith(mark)), "utf-8")
    if encoding == "utf-8" and raw.count(0) > len(raw) / 3:
        encoding = "utf-16-le" if raw[1::2].count(0) > raw[::2].count(0) else "utf-16-be"
    try:
        text = raw.decode(encoding)
    except UnicodeDecodeError:  # Digits are the same in every code page.
        text = raw.decode("cp1252", errors="replace")
    if raw[:1] == b"\x80" and raw[1:2] < b"\x06":
        raise ValueError(f"{path} is a pickle, which is never loaded. Save it with numpy.save.")
    if re.search("[\x00-\x08]", text):
        raise ValueError(
            f"{path} is not in a format that crlib reads. Save it as CSV, .npy or .mat."
        )
    return re.sub("\r\n?", "\n", unicodedata.normalize("NFC", text)).translate(_LOOKALIKES)


def _is_note(line: str) -> bool:
    first = re.split(r"[,;|\s]", line.strip(), maxsplit=1)[0]
    excel_error = first.isupper() and (first.endswith(("!", "?")) or first == "#N/A")
    return first.startswith(("#", "%", "//")) and not excel_error


def _unbracket(lines: list[Line]) -> list[Line]:
    """Turn a printed NumPy array, a nested list or a MATLAB literal into plain rows."""
    opening = re.compile(r"\s*(?:\w+\s*=\s*)?(?:(?:np\.)?array\()?(?=\[)")
    first = next((i for i, (_, line) in enumerate(lines) if opening.match(line)), len(lines))
    body = opening.sub("", "\n".join(line for _, line in lines[first:]), count=1).rstrip(" ;)")

    def rows(pattern: str) -> list[Line]:
        found, line, seen = [], first, 0
        for match in re.finditer(pattern, body):
            line, seen = line + body.count("\n", seen, match.start()), match.start()
            found.append((lines[line][0], " ".join(match[1].split())))
        return lines[:first] + found

    if re.fullmatch(r"\[\s*(?:\[[^\[\]]*\][\s,]*)+\]", body):
        return rows(r"\[([^\[\]]*)\]")
    if re.fullmatch(r"\[[^\[\]]*\]", body):
        return rows(r"([^\[\];\n]+)")
    return [(i, re.sub(r"^\s*\[([^\[\]]*)\][\s,;]*$", r"\1", line)) for i, line in lines]


def _separator(path: Path, lines: list[Line]) -> str:
    sample = [line for _, line in lines[-200:] if re.search(r"\d", line)]
    bare = [re.sub(r'"[^"]*"', "0.0", line).strip() for line in sample]
    for mark in ";\t|":
        if 2 * sum(mark in line.rstrip(";") for line in bare) > len(bare):
            return mark
    if 2 * sum(line.endswith(";") and " " not in line for line in bare) > len(bare):
        return ";"

    def score(mark: str) -> tuple[int, int]:
        rows = [_split(path, (0, line), mark)[1] for line in sample]
        whole = [all(number(cell) is not None for cell in row if cell) for row in rows]
        return sum(whole), sum(number(cell) is not None for row in rows for cell in row)

    if sum("," in line for line in bare) * 4 < len(bare) and score(",") < score(" "):
        return " "
    numeric = [line for line in bare if not re.search(r"[^\W\d_eij]", line, re.IGNORECASE)]
    if numeric and all(re.fullmatch(r"[+-]?\d+,\d+(?:[eE][+-]?\d+)?", line) for line in numeric):
        words = [line for _, line in lines if re.search(r"[^\W\d_eE]", line)]
        if any(re.search(r",0\d|^-0,", line) for line in numeric):
            return ";"
        if not (words and words[-1].count(",") == 1):
            raise ValueError(
                f"{path}, line {lines[-1][0]}: {numeric[-1]!r} could be two numbers, or one with a "
                "decimal comma. Add a first line 'sep=,' for two, or 'sep=;' for one."
            )
        return ","
    if any("." in line and "," in line for line in numeric):
        return ","
    return " " if score(" ")[0] > score(",")[0] else ","


def _split(path: Path, line: Line, separator: str) -> Row:
    if separator == " ":
        return line[0], split_at_spaces(line[1].rstrip("; "))
    try:
        cells = next(csv.reader([line[1]], delimiter=separator, skipinitialspace=True), [])
    except csv.Error as error:
        raise ValueError(f"{path}, line {line[0]}: {error}. Save the table again.") from None
    return line[0], [cell.strip().strip("'") for cell in cells]


def _usual_width(rows: list[Row]) -> int:
    numeric = (cells for _, cells in rows[:-200:-1] if any(number(c) is not None for c in cells))
    widths = Counter(sum(map(bool, cells)) for cells in numeric)
    return max(widths, key=widths.__getitem__, default=0)


def _is_data(cells: list[str], width: int, separator: str) -> bool:
    """Whether the table starts here. A damaged row must count, or it would vanish as a title."""
    filled = [cell for cell in cells if cell]
    values = [
        number(cell) is not None or is_missing(cell) or bool(re.match(r"[(+-]?\d*\.\d+\S*$", cell))
        for cell in filled
    ]
    if not re.search(r"\d", "".join(filled)) and not all(values):
        return False
    if len(filled) == width and (separator != " " or values[0] or sum(values) > 1):
        return any(values)
    return 2 * sum(values) > len(values) or (values[0] and 2 * sum(values) == len(values))


def _rectangle(path: Path, header: list[str], rows: list[Row]) -> Table:
    """Check the rows' lengths, and drop the empty margins that spreadsheets leave."""

    def extent(cells: list[str]) -> int:
        return max(i for i, cell in enumerate(cells) if cell) + 1

    widths = Counter(extent(cells) for _, cells in rows)
    width = max(widths, key=lambda w: (widths[w], w))
    if len(header) == len(rows[0][1]) and any(header):
        width = max(width, extent(header))
    for line, cells in rows:
        if len(cells) < width or extent(cells) > width:
            raise ValueError(
                f"{path}, line {line}: the row has {extent(cells)} values and others {width}. "
                "Give every row the same length. If the line is a note, start it with #."
            )
    header = header[:width] if len(header) >= width else []
    used = (i for i in range(width) if (header and header[i]) or any(c[i] for _, c in rows))
    return Table(path, header, rows, list(range(next(used), width)))


def _check_commas(table: Table, separator: str) -> None:
    """Refuse a comma in a number wherever it might group thousands."""
    commas = [(i, c) for i, row in table.rows for c in row if "," in c and number(c) is not None]
    if not commas:
        return
    points = any("." in c and number(c) is not None for _, row in table.rows for c in row)
    grouped = all(re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", cell) for _, cell in commas)
    if points or (grouped and separator != ";"):
        raise ValueError(
            f"{table.path}, line {commas[0][0]}: the comma in {commas[0][1]!r} could mark decimals "
            "or thousands. Use one decimal mark throughout, and no thousands separator."
        )
