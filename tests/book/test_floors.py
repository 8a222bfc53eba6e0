"""Install the lowest version of each dependency that pyproject.toml allows, and run crlib."""

import re
import shutil
import sys
import sysconfig
import tomllib
from base64 import b64decode

import pytest

from tests.commands import BOOK, ROOT, flags, results, run

# Files go through SciPy and h5py, and figures through Matplotlib.
TESTS = ["tests/files/test_saying_it.py", "tests/files/test_arrays.py"]
TESTS += [
    "tests/sweeps/test_comparing.py::test_a_figure_for_a_column_is_that_wide_and_has_no_type_3_fonts"
]


@pytest.mark.other_versions
@pytest.mark.skipif(
    sys.version_info >= (3, 13), reason="The lowest versions have no wheels for it."
)
def test_the_lowest_versions_work(tmp_path):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    floors = dict(
        found.groups() for each in listed if (found := re.match(r"(.+?)>=([\d.]+)", each))
    )
    assert len(floors) == len(listed) - 1  # That one is the Intel Mac's ceiling.
    run(sys.executable, "-m", "venv", "--without-pip", tmp_path / "env")
    python = tmp_path / "env" / "bin" / "python"
    # Whatever else they need is borrowed from the tests' own environment.
    (packages,) = tmp_path.glob("env/lib/*/site-packages")
    (packages / "borrowed.pth").write_text(f"{sysconfig.get_path('purelib')}\n{ROOT}\n")
    pins = [f"{name}=={floor}" for name, floor in floors.items()]
    run(python, "-m", "pip", "install", "--no-compile", *pins)
    env = {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "PATH": str(python.parent)}
    env |= {"JUPYTER_PREFER_ENV_PATH": "1", "PYTHONPATH": None}
    asking = "import numba, numpy, scipy; print(*(m.__version__ for m in (numba, numpy, scipy)))"
    for name, found in zip(
        ("numba", "numpy", "scipy"), run(python, "-c", asking).stdout.split(), strict=True
    ):
        assert found.startswith(floors[name])

    run(python, "-m", "pytest", "-p", "no:cacheprovider", *TESTS, cwd=ROOT, env=env)
    given = flags(preset="calibrated", i_threshold=1, n_states=50, output_dir="a")
    given += ["-y", "policies: [{_first: exact}, paper]"]
    command = [python, "-m", "papermill", BOOK / "scenario.ipynb", "out.ipynb", *given]
    run(*command, cwd=tmp_path, env=env)
    assert float(results(tmp_path / "a")[0]["collision_max"]) == pytest.approx(0.05, rel=1e-4)
    figure = re.search(r"base64,(.*?)\"", (tmp_path / "a" / "report.html").read_text("utf-8"))[1]
    assert b64decode(figure).count(b"<!-- _first -->") == 2  # On the axis, and in the legend.
    shutil.rmtree(tmp_path / "env")
