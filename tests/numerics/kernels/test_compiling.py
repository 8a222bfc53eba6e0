import io
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from filelock import FileLock
from jupyter_client.manager import start_new_kernel

from crlib.numerics.progress import Bar
from tests.commands import ACTIVE, ROOT, environment, run

SCRIPT = """
import crlib, numpy
from crlib.numerics.kernels.elementary import largest
print(crlib.__file__, largest(numpy.array([1.0, 2.0])), len(largest.entry.stats.cache_hits))
"""


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_kernels_run_from_a_read_only_install(tmp_path, home_is_writable):
    shutil.copytree(ROOT / "crlib", tmp_path / "crlib", ignore=shutil.ignore_patterns("*cache*"))
    # A file where a folder is wanted stops even root, which permissions do not.
    (tmp_path / "crlib" / "numerics" / "kernels" / "__pycache__").touch()
    home = tmp_path / "home"
    home.mkdir() if home_is_writable else home.touch()
    env = {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache"), "NUMBA_CACHE_DIR": ""}
    for hits in (0, int(home_is_writable)):
        done = run(sys.executable, "-c", SCRIPT, cwd=tmp_path, env=env)
        assert done.stderr.count("crlib is compiling") == done.stderr.count("\n") == 1 - hits
        source, answer, found = done.stdout.rsplit(maxsplit=2)
        assert source.startswith(str(tmp_path))
        assert (float(answer), int(found)) == (pytest.approx(2), hits)


@pytest.mark.slow
@pytest.mark.parametrize("watched", [True, False])
def test_a_notebook_is_told_of_compilation_only_if_somebody_is_watching(tmp_path, watched):
    env = environment(ACTIVE | {"NUMBA_CACHE_DIR": str(tmp_path), "WARM_PYTHON": None})
    manager, client = start_new_kernel(env=env)
    messages = []
    try:
        client.execute_interactive(SCRIPT, allow_stdin=watched, output_hook=messages.append)
    finally:
        client.stop_channels()
        manager.shutdown_kernel(now=True)
    streams = [message["content"] for message in messages if message["msg_type"] == "stream"]
    assert {stream["name"] for stream in streams} == {"stdout"}
    assert any("crlib is compiling" in stream["text"] for stream in streams) == watched


@pytest.mark.slow
def test_kernels_just_compiled_and_kernels_loaded_agree_to_the_last_digit(tmp_path):
    script = """
import crlib, numpy as np
power, mean = np.random.default_rng(0).random((2, 200, 64))
print(crlib.collision_probability(power, mean, 0.1, 15).tolist())
"""
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    cold, warm = (run(sys.executable, "-c", script, cwd=ROOT, env=env) for _ in range(2))
    assert "compiling" in cold.stderr and not warm.stderr
    assert cold.stdout == warm.stdout


@pytest.mark.slow
def test_processes_that_start_together_compile_once(tmp_path):
    env = {"NUMBA_CACHE_DIR": str(tmp_path)}
    with ThreadPoolExecutor(3) as pool:
        runs = pool.map(lambda _: run(sys.executable, "-c", SCRIPT, cwd=ROOT, env=env), range(3))
    assert sum("crlib is compiling" in done.stderr for done in runs) == 1


def test_the_time_left_leaves_out_compilation(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("tqdm.std.time", lambda: clock[0])
    with Bar("Work", io.StringIO(), total=1) as bar:
        for done, seconds, compiling in [(0.001, 30, 30), (0.1, 2, 0), (0.2, 12, 10)]:
            clock[0] += seconds
            monkeypatch.setattr(Bar, "waited", Bar.waited + compiling)
            bar.reach(done)
            assert str(bar).endswith(", 00:16 left" if done == 0.2 else ", ? left")


def run_with_cache(folder, before=""):
    env = {"NUMBA_CACHE_DIR": str(folder)}
    done = run(sys.executable, "-B", "-c", before + SCRIPT, cwd=ROOT, env=env)
    _, answer, hits = done.stdout.rsplit(maxsplit=2)
    assert float(answer) == pytest.approx(2)
    return int(hits), done.stderr


@pytest.mark.slow
def test_a_damaged_cache_is_made_again_and_a_lock_delays_only_those_who_compile(tmp_path):
    run_with_cache(tmp_path)
    (lock,) = tmp_path.rglob("*.lock")
    with FileLock(lock):  # As by a process that was suspended while it compiled.
        assert run_with_cache(tmp_path) == (1, "")
        next(tmp_path.rglob("*.nbi")).write_bytes(b"")
        impatient = "from crlib.numerics.kernels import compiling; compiling._PATIENCE = 0.1"
        assert "waiting for another process" in run_with_cache(tmp_path, impatient)[1]
    next(tmp_path.rglob("*.nbc")).write_bytes(b"")
    assert [run_with_cache(tmp_path)[0] for _ in range(2)] == [0, 1]


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="It limits a file's size as Unix does.")
def test_a_cache_that_cannot_be_saved_is_done_without(tmp_path):
    run_with_cache(tmp_path, "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (4096, 4096))")
    assert not list(tmp_path.rglob("*.nbc"))


@pytest.mark.slow
def test_kernels_compile_without_numbas_inner_interfaces(tmp_path):
    hidden = """
import numba, sys
del numba.core.event
sys.modules["numba.core.event"] = sys.modules["numba.core.cpu"] = None
import crlib.numerics.kernels.compiling as ours
assert "_nrt" in ours._UNKNOWN
sys.modules["numba.core.cpu"] = numba.core.cpu
"""
    assert run_with_cache(tmp_path, hidden) == (0, "")


@pytest.mark.slow
def test_kernels_run_as_plain_python_for_debugging():
    script = """
import crlib
from crlib.allocation.policies import POLICIES
cell = crlib.Scenario.calibrated(n_subcarriers=6, i_threshold=0.3, p_total=2)
others = [{"delay_profile": "ETU"}, {"user_weights": [1, 2, 3], "primary_loss_db": [10, 11]}]
for scenario in (cell, *(cell.replace(**fields) for fields in others)):
    for policy in POLICIES:
        run = crlib.simulate(scenario, policy, n_states=2)
        print(run.rate, run.collision_max)
print(crlib.allocate([[[4.0, 1.0]]], 0.3, 0.05, p_total=9, i_threshold=1, epsilon=0.1).gap[0])
"""
    compiled, plain = (
        run(sys.executable, "-W", "error", "-c", script, cwd=ROOT, env={"NUMBA_DISABLE_JIT": off})
        for off in "01"
    )
    expected = list(map(float, compiled.stdout.split()))
    assert list(map(float, plain.stdout.split())) == pytest.approx(expected, rel=1e-3)
