"""A process that runs jobs with one checkout of crlib: a line of JSON in, and a line out."""

import importlib
import json
import sys
import time
from collections.abc import Callable
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numba.core import event

_BURST = 0.05  # Seconds for which a short job is repeated, so that its caches are warm.


@lru_cache(maxsize=2)
def _prepare(request: str) -> Callable[[], Any]:
    name, arguments = json.loads(request)
    module, function = name.split(".")
    return getattr(importlib.import_module(f"benchmarks.{module}"), function)(**arguments)


def _peak_mib() -> float | None:
    """A child's ru_maxrss starts from its parent's, so Linux's own high-water mark is read."""
    if sys.platform != "linux":
        return None
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1024


def _run(request: str, seconds: float | None) -> dict[str, Any]:
    """The best times of a burst, or the mean times over some ``seconds``."""
    call, began = _prepare(request), time.perf_counter()
    times: list[tuple[float, float]] = []
    while not times or time.perf_counter() - began < (seconds or _BURST):
        wall, cpu = time.perf_counter(), time.process_time()
        with event.install_recorder("numba:compile") as compilations:
            answer = call()
        if not compilations.buffer:
            times.append((time.perf_counter() - wall, time.process_time() - cpu))
    wall, cpu = (np.mean(times, axis=0) if seconds else np.min(times, axis=0)).tolist()
    return {"wall": wall, "cpu": cpu, "peak": _peak_mib(), "answer": np.ravel(answer).tolist()}


if __name__ == "__main__":
    sys.path.insert(0, sys.argv[1])
    replies, sys.stdout = sys.stdout, sys.stderr
    for line in sys.stdin:
        work, seconds = json.loads(line)
        print(json.dumps(_run(json.dumps(work), seconds)), file=replies, flush=True)
