"""A sweep's jobs, and running them: here, in local processes, or on a Dask cluster."""

import itertools
import multiprocessing
import os
import threading
import time
from collections.abc import Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from crlib import Measured, Scenario, checks, simulate
from crlib.evaluation.averages import TOTALS, values_of
from crlib.evaluation.backtesting.run import Backtest, backtest, require_backtest
from crlib.evaluation.beliefs import BELIEFS, assumed_scenarios
from crlib.model.parameters import OF_SCENARIO
from crlib.numerics.kernels.threads import limited_to
from crlib.numerics.progress import Report, collected_warnings
from crlib.sweeps import parameters
from crlib.sweeps.own_policies import NamedPolicy, for_scenario

AGEING = ("doppler", "estimate_age")
_FIELDS = [parameter.name for parameter in OF_SCENARIO if parameter.name not in AGEING]

FIRST_COLUMNS = [*_FIELDS[: _FIELDS.index("user_loss_db")], "belief", "policy", *TOTALS]
"""The columns that every results.csv has, in their order. Any others follow."""

DETAILS = ("warnings", "net_rates", "times", "n_collided", "margins_db")
"""The results that are stored with a point, but are no columns."""

_OF_BACKTEST = (
    *("user_rates", "user_weights", "promised", "counted", "counted_low", "counted_high"),
    *("n_tested", "n_effective", "margin_db", "worst_excess", "silent", "net_rates"),
)
_TIMES = 400  # How many moments of a backtest are kept for its figure.
_IN_FLIGHT = 512  # Each job carries the user's channels, so not all are submitted at once.
_LOOK_EVERY = 1.0  # Seconds between looks at the running jobs.
_LOOKS_TO_WARN = 3  # A worker that is only restarting is back by then.
_KEPT = "Finished points stay in the run's folder, if it has one, and the same command resumes."


@dataclass(frozen=True, eq=False)
class Job:
    """One policy at one point of the grid."""

    scenario: Scenario
    policy: NamedPolicy
    belief: str
    n_states: int
    seed: int
    channels: Measured
    counting: dict[str, Any] | None = None
    """A backtest's ``lag``, ``margin``, ``burst`` and ``confidence``. None for a simulation."""
    paired: bool = False
    """Whether it will be compared with a baseline, state by state."""

    def first_rows(self) -> Measured:
        """The first ``n_states`` rows of the channels."""
        own = self.channels
        estimate, direct, truth = (
            None if array is None else array[: self.n_states]
            for array in (own.estimate, own.direct, own.truth)
        )
        return Measured(estimate, direct, own.subcarriers, truth)

    def require(self) -> None:
        """Raise the ValueError that running the job would, so that a sweep never starts in vain."""
        if self.counting is None:
            if self.belief == "fitted":
                raise ValueError("belief 'fitted' needs a truth to fit to: give truth_file or lag.")
            checks.choice("belief", self.belief, BELIEFS)
            if self.channels.estimate is not None:
                self.scenario.require_one_receiver("cross_file")
        assumed_scenarios(self.scenario, for_scenario(self.policy.assume), self.belief)
        self.channels.require(self.scenario, self.n_states, self.belief)
        if self.counting is not None:
            require_backtest(self.scenario, self.first_rows(), self.belief, **self.counting)

    def row(self, results: dict[str, Any]) -> dict[str, Any]:
        """The columns that say which job this is, with its ``results``."""
        columns = {name: getattr(self.scenario, name) for name in _FIELDS}
        if isinstance(columns["mean_gain"], tuple):
            columns["mean_gain"] = None
        columns |= {"belief": self.belief, "policy": self.policy.name}
        columns["throughput"] = results["rate"] * self.scenario.subcarrier_spacing
        counting = self.counting or {}
        columns |= {name: counting[name] for name in ("lag", "margin") if name in counting}
        columns |= {name: value for name, value in results.items() if name not in DETAILS}
        return {name: columns[name] for name in FIRST_COLUMNS} | columns | counting


def run_job(job: Job, progress: Report | None = None) -> dict[str, Any]:
    """The job's results by name: numbers, and tuples with one for each user or receiver."""
    scenario, rule, rows = job.scenario, job.policy.rule, job.first_rows()
    options: dict[str, Any] = {"belief": job.belief, "seed": job.seed, "progress": progress}
    options["assume"] = for_scenario(job.policy.assume)
    with collected_warnings() as warned:
        if job.counting is None:
            run = simulate(scenario, rule, n_states=job.n_states, channels=rows, **options)
            results = values_of(run)
        else:
            results = _counted(backtest(scenario, rows, rule, **options, **job.counting))
    if not job.paired:
        del results["net_rates"]
    # A row's user_weights is the parameter, which may be "fair".
    results = {name.replace("user_weights", "weights_used"): v for name, v in results.items()}
    return results | ({"warnings": warned} if warned else {})


def _counted(run: Backtest) -> dict[str, Any]:
    """A backtest's results. As in a simulation, the first collision columns are a model's."""
    times = np.linspace(0, run.n_tested - 1, min(run.n_tested, _TIMES)).astype(int)
    known = vars(run) | {"collision_mean": run.promised, "collision_max": run.promised_max}
    known["counted_low"], known["counted_high"] = run.interval
    return {name: known[name] for name in (*TOTALS, *_OF_BACKTEST)} | {
        "times": tuple(map(float, times + 1)),
        "n_collided": tuple(map(float, np.cumsum(run.collided)[times])),
        "margins_db": tuple(np.asarray(run.margins_db)[times].tolist()),
    }


def _start_worker() -> None:
    parent = multiprocessing.parent_process()
    assert parent is not None

    def follow() -> None:  # A pool's workers would otherwise outlive a killed run.
        parent.join()
        os._exit(1)

    threading.Thread(target=follow, daemon=True).start()


@contextmanager
def executor_for(workers: Any = 1, scheduler: Any = None) -> Iterator[Executor | None]:
    """The executor for the notebook's ``workers`` and ``scheduler``, or None for this process."""
    workers = parameters.single("workers", workers)
    if parameters.is_absent(scheduler):
        if workers == 1:
            yield None
            return
        context = multiprocessing.get_context("spawn")
        with ProcessPoolExecutor(workers, context, _start_worker) as pool:
            yield pool
        return
    if workers != 1:
        raise ValueError("Give workers or scheduler, not both: a cluster has its own workers.")
    try:
        from distributed import Client
    except ImportError:
        raise ValueError(
            'scheduler needs Dask. In the project, run: pip install ".[dask]"'
        ) from None
    try:
        client = Client(str(scheduler), timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise ValueError(f"scheduler {scheduler!r} cannot be reached: {error}") from None
    with client:
        yield client.get_executor(pure=False)


def completed(
    jobs: dict[int, Job], executor: Executor | None, progress: Report | None = None
) -> Iterator[tuple[int, dict[str, Any]]]:
    """Each job's index and results, as it finishes.

    ``progress`` is given the fractions done of the running jobs, added up. A job on another machine
    counts only when it has finished. After a failure no more jobs start, and its error is raised
    once those that were running have been given.
    """
    if executor is None:
        yield from ((index, run_job(job, progress)) for index, job in jobs.items())
        return
    report = progress or (lambda fraction: None)
    with TemporaryDirectory(prefix="crlib-", ignore_cleanup_errors=True) as notes:
        try:
            yield from _on_executor(iter(jobs.items()), executor, Path(notes), report)
        except BrokenProcessPool:
            raise BrokenProcessPool(f"A worker died, perhaps for want of memory. {_KEPT}") from None


def _on_executor(
    waiting: Iterator[tuple[int, Job]], executor: Executor, notes: Path, progress: Report
) -> Iterator[tuple[int, dict[str, Any]]]:
    cluster, failure = _Cluster(executor), None
    running: dict[Future[dict[str, Any]], int] = {}
    try:
        while True:
            room = 0 if failure else _IN_FLIGHT - len(running)
            with cluster.connected():
                for index, job in itertools.islice(waiting, room):
                    running[executor.submit(_run_on_worker, job, str(notes / str(index)))] = index
            if not running:
                break
            done = wait(running, _LOOK_EVERY, FIRST_COMPLETED).done
            for future in done:
                index = running.pop(future)
                error = cluster.lost() if future.cancelled() else future.exception()
                failure = failure or error
                if error is None:
                    yield index, future.result()
            if failure:
                running = {future: i for future, i in running.items() if not future.cancel()}
            elif not done:
                cluster.check()
            progress(_fractions_done(notes, set(running.values())))
    finally:
        for future in running:
            future.cancel()
    if failure:
        raise failure


def _run_on_worker(job: Job, note: str) -> dict[str, Any]:
    """Run a job, and keep the fraction done in the file ``note``, which any executor can reach."""
    last_written = time.monotonic()

    def report(fraction: float) -> None:
        nonlocal last_written
        if time.monotonic() - last_written > _LOOK_EVERY / 2:
            last_written = time.monotonic()
            with suppress(OSError):  # Another machine has no such folder.
                Path(note).write_text(f"{fraction:.4f}")

    with limited_to(1):  # The executor already gives each of its cores a job.
        return run_job(job, report)


def _fractions_done(notes: Path, running: set[int]) -> float:
    total = 0.0
    for note in notes.iterdir():
        with suppress(OSError, ValueError):  # It may be half written.
            if int(note.name) in running:
                total += float(note.read_text())
            else:
                note.unlink()
    return total


class _Cluster:
    """Says what is wrong with the Dask cluster behind an executor, if it has one."""

    def __init__(self, executor: Executor) -> None:
        is_dask = type(executor).__module__.startswith("distributed.")
        self._client: Any = getattr(executor, "_client", None) if is_dask else None
        address = getattr(getattr(self._client, "scheduler", None), "address", None)
        self._name = f"The Dask scheduler at {address}" if address else "The Dask scheduler"
        self._empty_looks = 0

    def lost(self) -> Exception:
        """The error for a job that was cancelled from outside."""
        if self._client is None:
            return RuntimeError(f"The executor cancelled the sweep's jobs. {_KEPT}")
        return ConnectionError(f"{self._name} was lost, or dropped the sweep's jobs. {_KEPT}")

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Within this, whatever Dask raises for want of a scheduler becomes :meth:`lost`."""
        try:
            yield
        except Exception:
            if self._client is not None and self._client.status != "running":
                raise self.lost() from None
            raise

    def check(self) -> None:
        """Warn if there are no workers. That is no error, since they may be in a batch queue."""
        if self._client is None:
            return
        if self._client.status != "running":
            raise self.lost()
        with self.connected():
            self._empty_looks = 0 if self._client.nthreads() else self._empty_looks + 1
        if self._empty_looks == _LOOKS_TO_WARN:
            checks.warn(
                f"{self._name} has no workers, so the sweep is waiting. Start one with "
                f"'dask worker ADDRESS', or interrupt the sweep. {_KEPT}"
            )
