"""Run a sweep, resume it, or repeat it from its record."""

import os
from concurrent.futures import Executor
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TextIO

from tqdm import tqdm

from crlib.files.arrays import existing_file
from crlib.sweeps.executors import completed
from crlib.sweeps.folder import RunFolder, read_record, warn_of_versions
from crlib.sweeps.study import Study

Folder = str | os.PathLike[str] | None


@dataclass(frozen=True)
class Sweep:
    """The results of a sweep."""

    rows: list[dict[str, Any]]
    """One for each point and policy, with the columns of results.csv."""
    parameters: dict[str, Any]
    """Every parameter, checked and in base units."""
    swept: list[str]
    """The names of those that were lists."""
    output_dir: Path | None
    """Where the run is stored, if it is."""


def sweep(
    *,
    output_dir: Folder = None,
    executor: Executor | None = None,
    progress: bool | TextIO = True,
    **parameters: Any,
) -> Sweep:
    """Simulate each policy at each point of a grid, on the same fading.

    Args:
        output_dir: A folder for results.csv and run.json. Each point is saved as it finishes, and
            the same call resumes. A folder that holds a different run is refused.
        executor: Any :class:`concurrent.futures.Executor`. It does not affect the results.
        progress: Whether to show a progress bar, or the stream to show it on.
        **parameters: Those of ``book/scenario.ipynb``. A list in a scalar field sweeps it. Without
            ``output_dir``, ``policies`` may include functions of your own.

    >>> result = sweep(epsilon=["1%", "5%"], i_threshold="1 W", policies="exact", n_states=10)
    >>> [round(row["collision_max"], 4) for row in result.rows]
    [0.01, 0.05]
    """
    return run_study(Study(parameters), output_dir, executor, progress)


def repeat(
    run: str | os.PathLike[str],
    *,
    output_dir: Folder = None,
    executor: Executor | None = None,
    progress: bool | TextIO = True,
) -> Sweep:
    """Compute a stored run again from its run.json, or from the folder that holds it.

    Each input file is looked for beside run.json, then where it was, and must have the recorded
    hash. The other arguments are those of :func:`sweep`.
    """
    file = existing_file(Path(run) / "run.json" if Path(run).is_dir() else run)
    record = read_record(file)
    parameters = dict(record["parameters"])
    for name, entry in record["inputs"].items():
        beside = file.with_name(entry["path"].replace("\\", "/").rpartition("/")[2])
        parameters[name] = beside if beside.is_file() else entry["path"]
    study = Study(parameters)
    for name, entry in record["inputs"].items():
        if study.hashes[name] != entry["sha256"]:
            raise ValueError(
                f"{parameters[name]} has changed since the run: its hash differs. "
                f"Put the original {name} beside run.json."
            )
    warn_of_versions(record)
    return run_study(study, output_dir, executor, progress)


def run_study(
    study: Study, output_dir: Folder, executor: Executor | None, progress: bool | TextIO
) -> Sweep:
    """:func:`sweep`, for parameters that are already checked."""
    if output_dir is not None and any(map(callable, study.values["policies"])):
        raise ValueError("policies must be built in with an output_dir: run.json holds no code.")
    folder = None if output_dir is None else RunFolder(Path(output_dir).expanduser(), study)
    stored = {i: folder.load(i) for i in range(len(study.jobs))} if folder else {}
    results = {index: point for index, point in stored.items() if point}
    left = {index: job for index, job in enumerate(study.jobs) if index not in results}
    with tqdm(
        desc="Sweep",
        total=len(study.jobs),
        initial=len(results),
        unit="point",
        mininterval=1,
        disable=not progress,
        file=None if isinstance(progress, bool) else progress,
    ) as bar:
        for index, point in completed(left, executor):
            if folder:
                folder.save(index, point)
            results[index] = point
            bar.update()
    rows = [job.labels() | results[index] for index, job in enumerate(study.jobs)]
    if folder:
        folder.finish(rows)
    return Sweep(rows, study.values, study.swept, folder.path if folder else None)
