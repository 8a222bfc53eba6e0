import shutil

import pytest

from tests.commands import ROOT, python

SCRIPT = """
import crlib
from crlib.kernels.water import fill
print(crlib.__file__, crlib.water_fill([[1.0]], 1, 2, 0).item(), len(fill.stats.cache_hits))
"""


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_run_from_a_read_only_install(tmp_path, home_is_writable):
    shutil.copytree(ROOT / "crlib", tmp_path / "crlib", ignore=shutil.ignore_patterns("*cache*"))
    # A file where a folder is wanted stops even root, which permissions do not.
    (tmp_path / "crlib" / "kernels" / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    env = {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "NUMBA_CACHE_DIR": ""}
    for hits in (0, int(home_is_writable)):
        source, power, found = python(SCRIPT, cwd=tmp_path, env=env).rsplit(maxsplit=2)
        assert source.startswith(str(tmp_path))
        assert (float(power), int(found)) == (pytest.approx(2), hits)
