"""The fast way through a table gives exactly what the careful way does, or hands over."""

import sys
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from crlib import read_channels
from crlib.files.columns import from_table
from crlib.files.options import Options
from crlib.files.plain import read_plain
from crlib.files.tables import NotPlain, read_table
from crlib.files.text import MAX_TEXT_BYTES, read_text
from tests.commands import python

FORMS = {
    "float": "{0.real:.17g}".format,
    "rounded": "{0.real:.3f}".format,
    "whole": lambda value: f"{1000 * abs(value):.0f}",
    "comma": lambda value: f"{value.real:.3f}".replace(".", ","),
    "numpy": " ({0.real:.6e}{0.imag:+.6e}j)".format,
    "matlab": "{0.real:.4f}{0.imag:+.4f}i".format,
}
HEADERS = ["", "sc0 sc1 sc2 sc3", "re0 im0 re1 im1", "0 1 2 3", "-2 -1 1 2", "a b c", "t x y z"]
HEADERS += ["time sc1 sc0 rx", "port sc0_dB sc1_dB sc2_dB", "subcarrier user a b", "t -1 0 1"]
DAMAGE = [
    "",
    "nan",
    "-inf",
    "7",
    "7.0",
    "1,000",
    "1.000",
    "1_0",
    "(1.5)",
    "2j",
    "1++2j",
    "x",
    "1 2",
]
DAMAGE += ["1e999", "\t1", "1;2", "−1", '"1"', "[1 2]", "# note", "0x10", "1d3", "1\n", "END"]


@st.composite
def tables(draw):
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    pick = lambda options: options[rng.integers(len(options))]  # noqa: E731
    form, separator = pick(list(FORMS.values())), pick([",", ";", "\t", " ", ", ", "|"])
    rows = [[*map(form, row)] for row in rng.normal(size=(pick([90, 260]), 8)).view(complex)]
    header, first = pick(HEADERS).split(), pick(["", "", "count", "index", "cycle", "time", "name"])
    for i, row in enumerate(rows if first else []):
        texts = {
            "time": [f"2026-01-02 10:{i // 60:02}:{i % 60:02}.5"],
            "name": [f'"{"ab"[i % 2]}"'],
        }
        row[:1] = ({"count": [str(i)], "index": [str(i), row[0]], "cycle": [str(i % 2)]} | texts)[
            first
        ]
    header = [""] * (first == "index" and bool(header)) + header
    if rng.random() < 0.4:
        pick([rows[0], rows[1], rows[85], rows[-1]])[rng.integers(4)] = pick(DAMAGE)
    top = pick(["", "", "# Gains in dB\n", "My table\n\n", "\ufeff"]) + pick(
        ["", "", "# "] if header else [""]
    )
    text = top + pick(["\n", "\r\n"]).join(map(separator.join, [header] * bool(header) + rows))
    options = pick([{}, {}, {}, {"drop": "nothing"}, {"where": "1=1"}, {"pairs": "re-im"}])
    return text, Options.checked("", **options)


def outcome(read, options):
    with warnings.catch_warnings(record=True, action="always") as warned:
        try:
            found = vars(from_table(read(), options))
        except ValueError as error:
            return str(error)
    faults, array = found.pop("faults"), found.pop("array")
    faults = [] if faults is None else list(filter(None, faults.ravel()))
    return found, array.shape, array.tobytes(), faults, [str(each.message) for each in warned]


@settings(max_examples=500)
@given(tables())
def test_the_two_ways_agree(tmp_path_factory, table):
    path, (text, options) = tmp_path_factory.getbasetemp() / "plain.csv", table
    path.write_bytes(text.encode())
    try:
        fast = outcome(lambda: read_plain(path), options)
    except NotPlain:
        return
    assert fast == outcome(lambda: read_table(path, read_text(path)), options)


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "|"])
@pytest.mark.parametrize("header", ["", "sc0 sc1 sc2", "# sc0 sc1 sc2", "0 1 2"])
@pytest.mark.parametrize("kind", [float, complex])
def test_a_clean_table_goes_the_fast_way(tmp_path, monkeypatch, separator, header, kind):
    array = np.random.default_rng(0).normal(size=(100, 6)).view(kind)[:, :3]
    header = header.replace(" ", separator).replace(f"#{separator}", "# ")
    np.savetxt(tmp_path / "h.csv", array, delimiter=separator, header=header, comments="")
    monkeypatch.delattr("crlib.files.channels._read_carefully")
    np.testing.assert_array_equal(read_channels(tmp_path / "h.csv"), array)


@pytest.mark.parametrize("stamp", ["2026-01-02 10:00:{:02}.250", '"2026-01-02T10:00:{:02}Z"'])
@pytest.mark.parametrize("place", [0, 3])
def test_a_table_with_a_timestamp_goes_the_fast_way(tmp_path, monkeypatch, stamp, place):
    array = np.random.default_rng(0).normal(size=(100, 3))
    rows = [["sc0", "sc1", "sc2"], *array.astype(str).tolist()]
    for i, row in enumerate(rows):
        row.insert(place, stamp.format(i % 60) if i else "timestamp")
    (tmp_path / "h.csv").write_text("\n".join(map(",".join, rows)))
    monkeypatch.delattr("crlib.files.channels._read_carefully")
    np.testing.assert_array_equal(read_channels(tmp_path / "h.csv"), array)


def test_a_file_past_the_limit_is_refused_unread(tmp_path, monkeypatch):
    with (tmp_path / "h.csv").open("wb") as stream:
        stream.write(b"1.5,2.5,3.5\n" * 10_000)
        stream.truncate(MAX_TEXT_BYTES + 1)
    monkeypatch.delattr("pathlib.Path.read_bytes")
    with pytest.raises(ValueError, match="over 256 MiB"):
        read_channels(tmp_path / "h.csv")


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="It caps the memory as Linux does.")
def test_a_file_at_the_limit_is_read_in_two_gigabytes(tmp_path):
    rows = np.random.default_rng(0).normal(size=(1000, 128))
    block = "".join(",".join(f"{x:.3f}" for x in row) + "\n" for row in rows).encode()
    (tmp_path / "h.csv").write_bytes(block * (count := MAX_TEXT_BYTES // len(block)))
    script = "import resource; resource.setrlimit(resource.RLIMIT_AS, (2 * 10**9,) * 2)\n"
    script += "import crlib; print(crlib.read_channels('h.csv').shape)"
    assert python(script, cwd=tmp_path, env={"OPENBLAS_NUM_THREADS": "1"}) == f"({count}000, 128)"
    (tmp_path / "h.csv").unlink()
