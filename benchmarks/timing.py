"""Time jobs in processes of their own, taking turns, so that a busy moment slows them alike."""

import json
import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

# Not crlib's own, whose path differs between the checkouts that are timed.
Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]

HERE = Path(__file__).parents[1]
_THREADS = ("NUMBA_NUM_THREADS", "OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "RAYON_NUM_THREADS")

Job = tuple[str, dict[str, Any]]
"""The name of a function in this package, and its arguments."""


def job(name: str, **arguments: Any) -> Job:
    """A function of :mod:`benchmarks.jobs`, or with a prefix, one of another module."""
    return name if "." in name else f"jobs.{name}", arguments


@dataclass(frozen=True)
class Timing:
    """Seconds on the clock and on the processor, the process's peak MiB, and the job's answer."""

    wall: float
    cpu: float
    peak: float | None
    answer: Floats


class Worker:
    """A running :mod:`benchmarks.worker`."""

    def __init__(self, process: subprocess.Popen[str]) -> None:
        self._process, self.pid = process, process.pid

    def run(self, work: Job, seconds: float | None = None) -> Timing:
        """Time the job and wait for it. With ``seconds``, it is the mean over that long."""
        assert self._process.stdin and self._process.stdout
        print(json.dumps([work, seconds]), file=self._process.stdin, flush=True)
        if not (line := self._process.stdout.readline()):
            sys.exit(f"The job {work} failed, with the error above.")
        reply = json.loads(line)
        return Timing(**reply | {"answer": np.array(reply["answer"])})


@contextmanager
def start(checkout: Path = HERE, n_cores: int = 1) -> Iterator[Worker]:
    """A warmed-up worker, in which crlib and every other library have this many threads."""
    command = [sys.executable, "-m", "benchmarks.worker", str(checkout)]
    environment = os.environ | dict.fromkeys(_THREADS, str(n_cores))
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=HERE, env=environment, **pipes) as process:
        worker = Worker(process)
        worker.run(job("warm_up"))
        yield worker


@contextmanager
def on_one_core(*pids: int) -> Iterator[None]:
    """Hold these processes to the same core, where the system allows it. Zero is this thread."""
    if sys.platform != "linux":
        yield
        return
    cores = os.sched_getaffinity(0)
    for pid in pids:
        os.sched_setaffinity(pid, {min(cores)})
    try:
        yield
    finally:
        for pid in pids:
            os.sched_setaffinity(pid, cores)


@dataclass(frozen=True)
class Bench:
    """The workers that a section may use, and how thorough to be."""

    one_core: Worker
    two_cores: Worker
    peer: Worker
    other: Worker | None = None
    """Another checkout of crlib, on one core."""
    quick: bool = False
    other_checkout: Path | None = None

    def size(self, full: int) -> int:
        """How many states to take: a tenth in a quick run."""
        return max(2, full // 10) if self.quick else full

    def race(self, *entries: tuple[Worker, Job]) -> Sequence[Timing]:
        """Each entry's best of five turns. One that has had four seconds gets no further turn."""
        runs: list[list[Timing]] = [[] for _ in entries]
        for _ in range(1 if self.quick else 5):
            for done, (worker, work) in zip(runs, entries, strict=True):
                if sum(run.wall for run in done) < 4:
                    done.append(worker.run(work))
        return [
            Timing(min(r.wall for r in done), min(r.cpu for r in done), None, done[0].answer)
            for done in runs
        ]

    def speed_beside(self, other: Worker, work: Job) -> float:
        """Our speed over the other's. They share a core, so its ups and downs reach both alike."""
        pair, seconds = (self.one_core, other), 0.5 if self.quick else 6
        with on_one_core(*(worker.pid for worker in pair)), ThreadPoolExecutor(2) as pool:
            ours, theirs = pool.map(lambda worker: worker.run(work, seconds), pair)
        return theirs.cpu / ours.cpu
