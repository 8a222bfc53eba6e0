"""Break the code under each check in the chapters, and see it fail. Try explorers and exercises."""

import ast
import csv
import html
import io
import json
import re

import pytest

from tests.book.chapters import CASES
from tests.book.rehearsal import FAILED, cells_of, checks_in, code_of, rehearse
from tests.commands import CHAPTERS


def rows_of(table):
    return [
        pytest.param(number, row, id=f"{number}-{row[0]}")
        for number, cases in CASES.items()
        for row in getattr(cases, table, [])
    ]


@pytest.mark.parametrize("chapter", CASES)
def test_every_check_has_one_break(chapter):
    for check in checks_in(ast.parse(code_of(chapter))):
        assert sum(piece in check for piece, _, _ in CASES[chapter].BREAKS) == 1, check


@pytest.mark.parametrize(("chapter", "row"), rows_of("BREAKS"))
def test_a_check_fails_on_broken_code(chapter, row):
    assert code_of(chapter).count(row[1]) == 1
    assert rehearse(chapter).outcomes[row] == f"AssertionError: {FAILED}"


@pytest.mark.parametrize(("chapter", "row"), rows_of("VERDICTS"))
def test_a_verdict_follows_its_evidence(chapter, row):
    source, old, _, verdict = row
    assert code_of(chapter).count(old) == 1
    assert rehearse(chapter).outcomes[row][source] == verdict


@pytest.mark.parametrize("chapter", CHAPTERS[1:])
def test_the_precomputed_frames_are_the_live_ones(site, chapter):
    page = (site / f"{chapter}.html").read_text("utf-8")
    stored = json.loads(re.search(r'<script type="application/json">(\{"lab.*?)</script>', page)[1])
    frames = rehearse(chapter[:2]).frames
    assert len(frames) == 3
    for position, picture in frames:
        index = 0
        for labels, i in zip(stored["labels"], position, strict=True):
            index = index * len(labels) + i
        marks = re.findall(r'<svg class="crlib-marks"[^>]*>(.*?)</svg>', picture)
        assert marks == stored["frames"][index]["marks"]
        assert html.unescape(picture).endswith(f">{stored['frames'][index]['readout']}</p>")


def test_a_second_run_gives_every_figure_the_same_data_to_the_last_digit(site):
    again = {}
    for chapter in CASES:
        for name, rows in rehearse(chapter).data.items():
            csv.writer(text := io.StringIO(), lineterminator="\n").writerows(rows)
            again[name] = text.getvalue()
    built = {path.stem: path.read_text("utf-8") for path in site.glob("figures/*.csv")}
    assert built and again == built


@pytest.mark.parametrize("chapter", [number for number in CASES if "Explorer(" in code_of(number)])
def test_an_explorer_shows_what_its_text_promises(chapter):
    CASES[chapter].follow_the_explorers(*rehearse(chapter).views)


def test_chapter_5s_errors_are_near_their_spread():
    of_costs, of_dots = CASES["05"].stated_errors_over_spreads(rehearse("05").namespace)
    assert all(1 / 1.5 < ratio < 1.5 for ratio in (of_costs, *of_dots))


def reply_to(chapter, answer, capsys):
    """What the exercise's check prints. The answer defaults to the page's own solution."""
    cells = cells_of(chapter)
    (place,) = (i for i, (_, tags, _) in enumerate(cells) if "exercise" in tags)
    stub, check, solution = (text for _, _, text in cells[place : place + 3])
    folded = re.search(r"(?s)<details>.*?```python\n(.*?)```.*?</details>", solution)[1]
    namespace = dict(rehearse(chapter).namespace)
    capsys.readouterr()
    exec("\n".join([stub, folded if answer is None else answer, check]), namespace)
    return capsys.readouterr().out


@pytest.mark.parametrize("chapter", list(CASES)[:7])
def test_an_exercise_waits_accepts_its_solution_and_explains_a_mistake(chapter, capsys):
    assert reply_to(chapter, "", capsys).startswith("Not attempted")
    assert reply_to(chapter, None, capsys).startswith("Correct")
    assert CASES[chapter].WRONG_ANSWERS
    for answer, hint in CASES[chapter].WRONG_ANSWERS:
        reply = reply_to(chapter, answer, capsys)
        assert reply.startswith("Not yet") and hint in reply
