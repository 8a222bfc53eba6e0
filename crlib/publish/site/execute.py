"""Run notebooks through papermill, in this interpreter, one for each core."""

import json
import os
import re
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor, as_completed
from pathlib import Path
from typing import Any

import numba

import crlib
from crlib.publish.notebook.figures import FIGURES_VARIABLE

_KERNEL = "crlib-build"

# A build starts two processes for each notebook, so their start-up counts. They collect garbage
# less often. And they do without a checker of web addresses, which nothing here uses, but which
# jsonschema spends two seconds loading wherever JupyterLab has installed it.
_QUICK_START = "import gc, sys; gc.set_threshold(500_000); sys.modules['rfc3987_syntax'] = None"


class BuildError(Exception):
    """The book could not be built. The message is one line."""


def python_command(module: str, function: str) -> list[str]:
    """The command that calls a tool's entry point in this interpreter."""
    return [sys.executable, "-P", "-c", f"{_QUICK_START}; import {module}; {module}.{function}()"]


def read_notebook(path: Path) -> dict[str, Any]:
    """A notebook as plain JSON."""
    try:
        notebook = json.loads(path.read_bytes())
        list(notebook["cells"])
    except (ValueError, LookupError, TypeError) as error:
        raise BuildError(f"{path.name} is not a valid notebook: {error}") from None
    return dict(notebook)


def _environment(work: Path) -> dict[str, str]:
    """Puts first a kernel that is this interpreter, whatever the user has registered."""
    spec = work / "jupyter" / "kernels" / _KERNEL / "kernel.json"
    spec.parent.mkdir(parents=True)
    argv = python_command("ipykernel.kernelapp", "launch_new_instance")
    argv += ["-f", "{connection_file}"]
    spec.write_text(json.dumps({"argv": argv, "display_name": "crlib", "language": "python"}))
    (work / "matplotlibrc").touch()
    return os.environ | {
        "MATPLOTLIBRC": str(work / "matplotlibrc"),  # The book has a style of its own.
        "JUPYTER_PATH": str(work / "jupyter"),
        "IPYTHONDIR": str(work / "ipython"),  # Nor may the user's start-up scripts run.
        "OPENBLAS_NUM_THREADS": "1",  # Its idle threads spin, on cores that other notebooks need.
        FIGURES_VARIABLE: str(work / "figures"),
    }


def _failure(name: str, notebook: Path, log: Path) -> BuildError:
    cells = read_notebook(notebook)["cells"]
    cells = [c for c in cells if "papermill-error-cell-tag" not in c["metadata"].get("tags", [])]
    where, cause = name, (log.read_text("utf-8", "replace").strip().splitlines() or [""])[-1]
    for number, cell in enumerate(cells, 1):
        errors = [out for out in cell.get("outputs", []) if out["output_type"] == "error"]
        if errors or cell["metadata"].get("papermill", {}).get("status") in ("failed", "running"):
            opening = "".join(cell["source"]).strip().partition("\n")[0][:60]
            where = f"{name}, cell {number} (In [{cell.get('execution_count')}]: {opening})"
            cause = f"{errors[0]['ename']}: {errors[0]['evalue']}" if errors else cause
            break
    return BuildError(f"{where} failed with {cause[:400]} (traceback in {log})")


def _pass_on_advice(name: str, path: Path) -> None:
    """Print a notebook's UserWarnings, and keep them on its page as plain output.

    Left on stderr they would fail the build, and a later crlib may warn of an earlier one's book.
    """
    notebook = read_notebook(path)
    for output in (each for cell in notebook["cells"] for each in cell.get("outputs", [])):
        found = re.findall(r"(?m):\d+: (\w+Warning): (.*)", "".join(output.get("text", "")))
        if {category for category, _ in found} == {"UserWarning"}:
            output["name"] = "stdout"
            for _, message in found:
                print(f"Warning in book/{name}: {message}", file=sys.stderr)
    path.write_text(json.dumps(notebook), "utf-8")


def execute(names: list[str], work: Path) -> dict[str, float]:
    """Execute the notebooks in ``work/source`` in place. Returns each one's run time."""
    environment, failed = _environment(work), threading.Event()

    def run(name: str) -> float:
        notebook, log = work / "source" / name, work / (name.replace("/", "-") + ".log")
        command = [*python_command("papermill.cli", "papermill"), str(notebook), str(notebook)]
        command += ["-k", _KERNEL, "--no-progress-bar", "--no-request-save-on-cell-execute"]
        if failed.is_set():
            return 0.0
        started = time.perf_counter()
        with log.open("wb") as stream:
            done = subprocess.run(
                command, cwd=notebook.parent, env=environment, stdout=stream, stderr=stream
            )
        if done.returncode:
            failed.set()
            raise _failure(f"book/{name}", notebook, log)
        _pass_on_advice(name, notebook)
        return time.perf_counter() - started

    crlib.simulate(crlib.Scenario(i_threshold=1), n_states=2)  # Compiles once, for every notebook.
    cores = min(numba.config.NUMBA_DEFAULT_NUM_THREADS, 4)  # type: ignore[attr-defined]
    with ThreadPoolExecutor(cores) as pool:
        # Later chapters take longer, so they start first.
        running = {pool.submit(run, name): name for name in sorted(names, reverse=True)}
        try:
            for count, future in enumerate(as_completed(running), 1):
                name, seconds = running[future], future.result()
                if seconds:
                    print(f"[{count:2}/{len(names)}] {name}  {seconds:.0f} s", flush=True)
        finally:
            failed.set()
    times = {name: future.result() for future, name in running.items()}
    return {name: times[name] for name in names}
