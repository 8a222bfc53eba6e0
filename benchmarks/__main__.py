"""Time crlib, alone and beside its peers, and print the tables of the manual's performance page."""

import argparse
import os
import platform
import time
from collections.abc import Callable
from contextlib import ExitStack
from importlib.metadata import version
from pathlib import Path

from benchmarks import sections
from benchmarks.explorers import explorers
from benchmarks.timing import Bench, start

SECTIONS: dict[str, Callable[[Bench], str]] = {
    "first-run": sections.first_run,
    "tables": sections.tables,
    "fair": sections.fair_weights,
    "jobs": sections.whole_jobs,
    "tuning": sections.tuning,
    "memory": sections.memory,
    "peers": sections.peers,
    "kernels": sections.kernels,
    "extras": sections.extras,
    "sliders": lambda bench: explorers(most=1 if bench.quick else None),
}
_PACKAGES = ("numpy", "scipy", "numba", "cvxpy", "clarabel", "gx2", "fastlmmclib")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a tenth of the states, and one turn")
    parser.add_argument(
        "--against", type=Path, metavar="PATH", help="another checkout, to time beside this"
    )
    options = parser.parse_args()
    for name in set(options.sections) - set(SECTIONS):
        parser.error(f"there is no section {name!r}. Choose from {', '.join(SECTIONS)}.")
    if options.against and not (options.against / "crlib" / "__init__.py").is_file():
        parser.error(f"--against must be a folder that holds crlib/, got {options.against}.")
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    print(", ".join(f"{package} {version(package)}" for package in _PACKAGES), flush=True)
    began = time.perf_counter()
    with ExitStack() as stack:
        workers = [stack.enter_context(start(n_cores=n)) for n in (1, 2, 1)]
        other = options.against and stack.enter_context(start(options.against.resolve()))
        bench = Bench(workers[0], workers[1], workers[2], other, options.quick, options.against)
        for name in options.sections or SECTIONS:
            print(f"\n## {name}\n\n{SECTIONS[name](bench)}", flush=True)
    print(f"\nThe run took {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
