"""The tables of the benchmark. Each stops the run if answers that should agree do not."""

import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

import crlib
from benchmarks import waits
from benchmarks.timing import HERE, Bench, Floats, Job, Timing, job, on_one_core, start
from crlib.publish.notebook.prose import markdown_table

_EVA = crlib.DelayProfile.named("EVA")
_CARRIER = {"i_threshold": 2, "noise_power": 0.001, "policy": "exact"}
_LTE = _CARRIER | {"n_subcarriers": 1200, "subcarrier_spacing": 15e3}
_SIMULATIONS: dict[str, tuple[int, dict[str, Any]]] = {
    '`"paper"`, K = 64': (40_000, {"policy": "paper"}),
    '`"exact"`, K = 64, threshold 2.2': (20_000, {"policy": "exact", "i_threshold": 2.2}),
    "5G, K = 3,276, 300 ns": (
        8,
        _CARRIER | {"n_subcarriers": 3276, "subcarrier_spacing": 30e3, "delay_spread": 300e-9},
    ),
    "LTE, K = 1,200, EVA": (400, _LTE | {"delay_profile": (_EVA.delays, _EVA.powers)}),
    "LTE, every other block, K = 600, 1 µs": (
        20,
        _LTE | {"n_subcarriers": 600, "delay_spread": 1e-6, "scattered": True},
    ),
}
_SPEED = "Speed over the other checkout's"


def _figure(value: float) -> str:
    """Three significant digits, or all of those before the point."""
    return f"{value:,.0f}" if value >= 99.95 else f"{value:#.3g}"


def _agree(ours: Timing, theirs: Timing, tolerance: float, what: str, floor: float = 0.0) -> str:
    """The largest difference, relative to the answer or to ``floor`` if that is larger."""
    scale = np.maximum(np.abs(theirs.answer), max(floor, 1e-300))
    difference = np.max(np.abs(ours.answer[: len(scale)] - theirs.answer) / scale)
    if not difference <= tolerance:
        sys.exit(f"The answers disagree by {difference:.1e}, beyond {tolerance:g}: {what}.")
    return f"{difference:.0e}" if difference else "0"


def _second_core(one: Timing, two: Timing, what: str) -> str:
    _agree(one, two, 0.0, f"{what}, on one core and on two")
    return f"× {one.wall / two.wall:.1f}"


def _against(bench: Bench, jobs: dict[str, Job], heading: str, unit: str) -> str:
    """Times on one core, the gain from a second, and the other checkout's times if there is one."""
    header, rows = [heading, "States", f"One core ({unit})", "Second core"], []
    workers = [bench.one_core, bench.two_cores, *filter(None, [bench.other])]
    for name, work in jobs.items():
        one, two, *others = bench.race(*((worker, work) for worker in workers))
        n_states = work[1]["n_states"]
        scale = 1 if unit == "s" else 1e6 / n_states
        rows.append([name, f"{n_states:,}", _figure(scale * one.cpu), _second_core(one, two, name)])
        if bench.other:
            difference = _agree(one, others[0], 1e-5, f"{name}, in the other checkout", floor=1e-4)
            rows[-1] += [_figure(bench.speed_beside(bench.other, work)), difference]
    extra = [_SPEED, "Difference"] if bench.other else []
    return markdown_table(header + extra, rows)


def first_run(bench: Bench) -> str:
    """A first exact run in a new process, and then sharing a core with the other checkout's."""
    turns = range(1 if bench.quick else 3)
    header, row = ["Seconds"], [min(waits.first_run(HERE)[0] for _ in turns)]
    if bench.other_checkout:
        with on_one_core(0), ThreadPoolExecutor(2) as pool:
            pairs = [list(pool.map(waits.first_run, [HERE, bench.other_checkout])) for _ in turns]
        seconds, rates = np.mean(pairs, axis=0).T
        if np.ptp(rates) > 1e-5 * rates[0]:
            sys.exit(f"The first runs disagree: {rates}.")
        header, row = [*header, _SPEED], [*row, seconds[1] / seconds[0]]
    return markdown_table(header, [list(map(_figure, row))])


def tables(bench: Bench) -> str:
    """A clean table of 20,000 × 128 numbers, beside ``numpy.loadtxt``. It needs Linux."""
    array, rows = np.random.default_rng(0).normal(size=(bench.size(20_000), 128)), []
    forms = [(",", True, "%.18e"), (",", False, "%.6g"), (";", True, "%.6g")]
    forms += [("\t", False, "%.18e"), (" ", True, "%.6g")]
    with TemporaryDirectory() as folder:
        path = Path(folder, "h.csv")
        for separator, titled, digits in forms:
            header = separator.join(f"sc{k}" for k in range(128)) if titled else ""
            np.savetxt(path, array, digits, separator, header=header, comments="")
            options = {"delimiter": separator, "skiprows": int(titled)}
            turns = [[waits.reading(path, HERE, x) for x in (None, options)] for _ in range(3)]
            ours, theirs = np.min(turns, axis=0)
            if ours[2] != theirs[2]:
                sys.exit(f"The arrays differ, with the separator {separator!r}.")
            rows.append([f"`{separator!r}`, `{digits}`{', a header' if titled else ''}"])
            for own, peer in zip(ours[:2], theirs[:2], strict=True):
                rows[-1] += [_figure(own), f"× {own / max(peer, 0.01):.1f}"]
        stamped = _stamped_table(path, array)
    header_row = ["Table", "Seconds", "Beside NumPy", "MiB added", "Beside NumPy"]
    return f"{markdown_table(header_row, rows)}\n\n{stamped}"


def _stamped_table(path: Path, array: Floats) -> str:
    """The table with a column of text timestamps, beside the same without one."""
    np.savetxt(path, array, "%.6g", ",", header=",".join(f"sc{k}" for k in range(128)), comments="")
    times = np.datetime64("2026-01-01T00:00:00.000") + np.arange(len(array)) * np.timedelta64(
        7, "ms"
    )
    lines = zip(["timestamp", *times.astype(str)], path.read_text().splitlines(), strict=True)
    stamped = path.with_name("stamped.csv")
    stamped.write_text("\n".join(map(",".join, lines)))
    turns = [[waits.reading(each, HERE) for each in (stamped, path)] for _ in range(3)]
    ours, clean = np.min(turns, axis=0)
    if ours[2] != clean[2]:
        sys.exit("The arrays differ, with a timestamp and without.")
    pairs = zip(ours[:2], clean[:2], strict=True)
    cells = [cell for own, peer in pairs for cell in (_figure(own), f"× {own / peer:.1f}")]
    header = ["Table", "Seconds", "Beside a clean one", "MiB added", "Beside a clean one"]
    return markdown_table(header, [["With a text timestamp", *cells]])


def fair_weights(bench: Bench) -> str:
    """``"fair"`` on the hard cell, and the spread of its times over drawn cells."""
    workers, rows = [bench.one_core, *filter(None, [bench.other])], []
    for seed in (143, 1, 2, 3)[: 1 if bench.quick else None]:
        work = job("waits.fair", seed=seed)
        ours, *others = bench.race(*((worker, work) for worker in workers))
        rows.append([seed, _figure(ours.cpu)])
        if bench.other:
            gained = f"{(ours.answer - others[0].answer)[0]:+.0e}"
            rows[-1] += [_figure(bench.speed_beside(bench.other, work)), gained]
    extra = [_SPEED, "Gain in the sum of log rates"] * (len(workers) - 1)
    cells = (job("waits.fair", seed=seed, drawn=True) for seed in range(bench.size(200)))
    times = [bench.one_core.run(cell).cpu for cell in cells]
    spread = map(_figure, np.percentile(times, [50, 90, 99, 100]))
    header = ["Drawn cells", "Median (s)", "90%", "99%", "Slowest"]
    hard = markdown_table(["Seed of the hard cell", "Seconds", *extra], rows)
    return f"{hard}\n\n{markdown_table(header, [[len(times), *spread]])}"


def whole_jobs(bench: Bench) -> str:
    """``simulate`` from start to end."""
    jobs = {
        name: job("simulation", n_states=bench.size(n_states), **fields)
        for name, (n_states, fields) in _SIMULATIONS.items()
    }
    return _against(bench, jobs, "`simulate`", "s")


def tuning(bench: Bench) -> str:
    """How much longer a whole job takes without each shortcut that is meant for it."""
    paper, exact, *carriers = _SIMULATIONS
    rows = []
    for shortcut, label, names in (
        ("sample", "A first search on a sample", [paper, exact]),
        ("step_past", "Stepping just past the root", [paper, exact]),
        ("resume", "Going on from the last answer", carriers),
        ("forecast", "Forecasting the power", carriers),
        ("eigen", "Our own eigensolver, for LAPACK's", carriers),
    ):
        for name in names:
            n_states, fields = _SIMULATIONS[name]
            arguments = {"n_states": bench.size(n_states), **fields}
            works = (
                job("simulation", **arguments),
                job("tuning.without", shortcut=shortcut, **arguments),
            )
            tuned, plain = bench.race(*((bench.one_core, work) for work in works))
            _agree(tuned, plain, 1e-5, f"{name}, without {shortcut}", floor=1e-4)
            rows.append([label, name, f"× {plain.cpu / tuned.cpu:.2f}"])
    return markdown_table(["Shortcut", "Job", "Time without it"], rows)


def kernels(bench: Bench) -> str:
    """One state at a given price, as the subcarriers and the errors' rank grow."""
    jobs = {}
    for size, rank, n_states in ((64, 0, 2000), (640, 0, 500), (640, 8, 200), (64, 64, 100)):
        shape = {"n_states": bench.size(n_states), "size": size, "rank": rank}
        case = f"K = {size}, " + (f"rank {rank}" if rank else "independent")
        if not rank:
            jobs[f'`"paper"`, {case}'] = job("allocation", policy="paper", **shape)
        jobs[f'`"exact"`, {case}'] = job("allocation", policy="exact", **shape)
        jobs[f"`collision_probability`, {case}"] = job("probability", **shape)
    return _against(bench, jobs, "Kernel", "µs a state")


def peers(bench: Bench) -> str:
    """crlib and each peer, on one core each."""
    n_states, n_slow, rows = 1000, bench.size(200), []

    def compare(name: str, ours: Job, peer: str, *ways: Job) -> tuple[Timing, Timing]:
        entries = [(bench.one_core, ours), (bench.two_cores, ours)]
        one, two, *timings = bench.race(*entries, *((bench.peer, way) for way in ways))
        theirs = min(timings, key=lambda timing: timing.cpu)
        times = (1e6 * one.cpu / n_states, 1e6 * theirs.cpu / len(theirs.answer))
        figures = map(_figure, (*times, times[1] / times[0]))
        rows.append([name, peer, *figures, _second_core(one, two, name)])
        return one, theirs

    for peer, name, count, tolerance in (
        ("Davies, in C", "peers.davies", n_states, 2e-9),
        ("gx2, Imhof", "peers.imhof", n_slow, 1e-6),
    ):
        ours = job("probability", n_states=n_states)
        pair = compare("`collision_probability`", ours, peer, job(name, n_states=count))
        rows[-1].append(f"within {_agree(*pair, tolerance, peer, floor=1)}")
    for policy in ("paper", "bernstein", "exact"):
        ours = job("allocation", policy=policy, n_states=n_states)
        ways = [
            job("peers.cvxpy", policy=policy, n_states=n_slow, shifted=s) for s in (True, False)
        ]
        peer = "CVXPY, Bernstein's bound" if policy == "exact" else "CVXPY"
        one, theirs = compare(f'`"{policy}"`', ours, peer, *ways)
        if policy != "exact":
            rows[-1].append(f"rates within {_agree(one, theirs, 1e-4, f'{policy} and CVXPY')}")
        elif (one.answer[:n_slow] > theirs.answer).all():
            rows[-1].append(
                f"rate {one.answer[:n_slow].sum() / theirs.answer.sum() - 1:.1%} higher"
            )
        else:
            sys.exit("The answers disagree: Bernstein's bound beat the exact policy.")
    header = ["crlib", "Peer", "crlib (µs)", "Peer (µs)", "Ratio", "Second core", "Agreement"]
    return markdown_table(header, rows)


def extras(bench: Bench) -> str:
    """What an age, a hedge, further receivers and the optimality gap cost."""
    rows, many, few = [], bench.size(1000), bench.size(100)
    exact = {"policy": "exact"}
    link = {"n_states": many, "i_threshold": 1, "primary_loss_db": [10]}
    etu, old = link | {"delay_profile": "ETU"}, {"doppler": 100, "estimate_age": 1e-3}
    for name, extra, base in (
        (
            "An estimate 1 ms old, beside a fresh one",
            job("other_world", **link, **old),
            job("other_world", **link),
        ),
        ("The same under ETU", job("other_world", **etu, **old), job("other_world", **etu)),
        (
            "A hedge over three profiles, beside three receivers",
            job("other_world", **etu, hedge=["EPA", "EVA", "ETU"]),
            job("other_world", **etu | {"primary_loss_db": [10, 10, 10]}),
        ),
        (
            "Eight primary receivers, beside one",
            job("receivers", n_receivers=8, n_states=many),
            job("receivers", n_receivers=1, n_states=many),
        ),
        (
            "`gap`, beside its allocation",
            job("gap", n_states=many),
            job("allocation", n_states=many, **exact),
        ),
        (
            "`gap`, with errors of rank 64",
            job("gap", n_states=few, rank=64),
            job("allocation", n_states=few, rank=64, **exact),
        ),
    ):
        timings = bench.race((bench.one_core, extra), (bench.one_core, base))
        times = [1e6 * timing.cpu / base[1]["n_states"] for timing in timings]
        rows.append([name, *map(_figure, times), f"× {times[0] / times[1]:.2f}"])
    return markdown_table(['`"exact"`, K = 64', "µs a state", "Beside (µs)", "Cost"], rows)


def memory(bench: Bench) -> str:
    """Time and peak memory as the work grows tenfold. Each series has a fresh process."""
    rows = []
    fields = {"policy": "exact", "i_threshold": 1}
    sizes = [bench.size(n) for n in (20_000, 200_000, 2000, 20_000)]
    for name, series in (
        ("`simulate`", {n: job("simulation", n_states=n, **fields) for n in sizes[:2]}),
        ("`backtest`", {n: job("backtest", n_rows=n) for n in sizes[2:]}),
    ):
        with start() as worker:
            for n, work in series.items():
                timing = worker.run(work)
                peak = "Linux only" if timing.peak is None else f"{timing.peak:.0f}"
                rows.append([name, f"{n:,}", _figure(timing.cpu), peak])
    return markdown_table(["Job", "States or rows", "One core (s)", "Peak memory (MiB)"], rows)
