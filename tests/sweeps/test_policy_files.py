"""A policy of one's own that is in several files, or is mended, or has a name in another script."""

import warnings

import pytest

import crlib
from crlib.publish.report import show_opening
from crlib.sweeps.jobs import executor_for

GIVEN = {"preset": "calibrated", "i_threshold": 1, "n_states": 5, "progress": False}
MINE = """
import numpy as np
from helper import level
def flat(problem, power_price):
    return np.full(problem.gain.shape, level())
"""


def policy_in(folder, level):
    folder.mkdir(exist_ok=True)
    (folder / "mine.py").write_text(MINE)
    (folder / "helper.py").write_text("from deeper.settings import LEVEL\nlevel = lambda: LEVEL\n")
    (folder / "deeper").mkdir(exist_ok=True)
    (folder / "deeper" / "__init__.py").touch()
    (folder / "deeper" / "settings.py").write_text(f"LEVEL = {level}\n")
    return f"{folder}/mine.py:flat"


def rate(policy, **options):
    return round(crlib.sweep(**GIVEN, policies=policy, **options).rows[0]["rate"], 1)


def test_its_helpers_are_found_and_an_edit_to_one_is_noticed(tmp_path):
    run = tmp_path / "run"
    assert rate(policy_in(tmp_path / "a", "0.01"), output_dir=run) == 38.9
    with pytest.raises(ValueError, match="deeper/settings.py, which flat imports, has changed"):
        rate(policy_in(tmp_path / "a", "0.20"), output_dir=run)
    assert rate(policy_in(tmp_path / "a", "0.20")) == 212.2
    assert rate(policy_in(tmp_path / "b", "0.01"), output_dir=run) == 38.9


@pytest.mark.slow
def test_a_worker_finds_them_too(tmp_path):
    with executor_for(2) as pool:
        assert rate(policy_in(tmp_path, "0.2"), executor=pool) == 212.2


def test_a_policy_that_failed_may_be_mended_until_it_has_a_point(tmp_path):
    file, given = tmp_path / "mine.py", GIVEN | {"output_dir": tmp_path / "run"}
    given["policies"] = f"paper, {file}:flat"
    file.write_text("def flat(problem, price):\n    return 1 / 0\n")
    with pytest.raises(ZeroDivisionError):
        crlib.sweep(**given)
    file.write_text("def flat(problem, price):\n    return 0 * problem.gain + 0.01\n")
    assert crlib.sweep(**given).rows[1]["rate"] == pytest.approx(38.9, abs=0.05)
    file.write_text("def flat(problem, price):\n    return 1 / 0\n")
    with pytest.raises(ValueError, match="the code of flat has changed"):
        crlib.sweep(**given)


def test_a_name_in_any_script_is_stored_and_a_missing_glyph_is_said(tmp_path):
    names = ["प्रस्तावित", "提案手法"]
    result = crlib.sweep(**GIVEN, policies=dict.fromkeys(names, "paper"), output_dir=tmp_path)
    assert [row["policy"] for row in crlib.open_run(tmp_path).rows] == names
    with warnings.catch_warnings(action="error"):
        show_opening(result, [])
    assert (tmp_path / "report.html").read_text("utf-8").count("has no glyph") == 1
