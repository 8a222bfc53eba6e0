"""A report's tables and figures. Each figure is saved in the run's folder too."""

from collections.abc import Callable
from typing import Any

import numpy as np

from crlib.publish.notebook.figures import save
from crlib.publish.notebook.prose import markdown_table
from crlib.publish.report.blocks import Block, Picture, code, percent
from crlib.publish.report.findings import added_rate, gain_of, on_errors, power_binds
from crlib.sweeps import wording
from crlib.sweeps.run import Sweep
from crlib.sweeps.wording import Row, has_course

_MAX_ROWS = 200

Columns = dict[str, Callable[[Row], str]]

_CAPTIONS = {
    "rate": "The ergodic rate.",
    "gain": "Each policy's gain in rate over the baseline.",
    "collision": "The collision probability in the worst state, computed from the model. Values "
    "below a millionth of ε are drawn at that level.",
    "counted": "The share of the tested rows that collided, with its 95% interval.",
    "users": "Each user's ergodic rate, for up to twelve users.",
    "time": "The collisions so far, in the order of the rows. Wherever a count climbs more steeply "
    "than its allowance, the limit is being broken.",
    "margin": "The margin by which the guard lowered the powers, in the rows that were sent.",
}


def tables(result: Sweep) -> list[Block]:
    """The totals, then a row for each user and for each primary receiver."""
    blocks: list[Block] = [_table(result, result.rows, _totals(result)), on_errors(result)]
    if users_differ(result):
        blocks += ["**Each user's rate**", _users(result)]
    is_cell = result.parameters["primary_loss_db"] is not None
    if is_cell and all(row.get("receiver_binding") for row in result.rows):
        blocks += ["**Each receiver's worst state**", _receivers(result)]
    return [*blocks, f"The full results are in {code(result.output_dir)}."]


def _table(result: Sweep, rows: list[Row], columns: Columns) -> str:
    """Each row is headed by what says which point and policy it is."""
    names = wording.varied(result)
    header = [*(wording.titled(result, name) for name in names), "Policy", *columns]
    lines = (
        [*(_shown(result, name, row[name]) for name in names), code(row["policy"])]
        + [cell(row) for cell in columns.values()]
        for row in rows[:_MAX_ROWS]
    )
    cut = f"\n\nThese are the first {_MAX_ROWS} rows." if len(rows) > _MAX_ROWS else ""
    return markdown_table(header, lines) + cut


def _shown(result: Sweep, name: str, value: Any) -> str:
    return wording.plain(wording.in_unit(result, name, value))


def _totals(result: Sweep) -> Columns:
    def rate(row: Row) -> str:
        mean, error = (wording.in_rate_unit(result, row, row[n]) for n in ("rate", "rate_stderr"))
        return f"{mean:.5g}" if wording.no_error_because(row) else f"{mean:.5g} ± {error:.2g}"

    def power(row: Row) -> str:
        shown = wording.in_unit(result, "p_total", row["mean_power"])
        return f"{round(shown, 2) + 0 if 'dB' in wording.unit(result, 'p_total') else shown:.4g}"

    columns: Columns = {f"Rate ({wording.rate_unit(result)})": rate}
    if "gain" in result.rows[0]:
        columns["Gain"] = lambda row: _gain(row, result.parameters["baseline"])
        if wording.rate_unit(result) == "Mbit/s":
            columns["Gain (Mbit/s)"] = lambda row: f"{added_rate(result, row):.3g}"
    columns[wording.titled(result, "p_total", "Power")] = power
    if "counted" not in result.rows[0]:
        return columns | _MODELLED
    guarded = any(row.get("burst") is not None for row in result.rows)
    in_time = all("worst_excess" in row for row in result.rows)
    return _COUNTED | (_IN_TIME if in_time else {}) | (_GUARDED if guarded else {}) | columns


def _gain(row: Row, baseline: str) -> str:
    if row["policy"] == baseline or row["gain"] is None:
        return "baseline" if row["policy"] == baseline else "none"
    is_unclear = not wording.no_error_because(row) and wording.is_within_error(row)
    return f"{gain_of(row)}, within its error" if is_unclear else gain_of(row)


def _binding_limits(row: Row) -> str:
    """A policy of one's own may keep a stricter limit than (8), which crlib cannot see."""
    shares = row.get("receiver_binding")
    if shares is None:
        return "power" if power_binds(row) else "not power"
    names = [f"receiver {m + 1}" for m in range(len(shares))] if shares[1:] else ["interference"]
    limits = [
        f"{name} in {percent(x)} of states" for name, x in zip(names, shares, strict=True) if x
    ]
    return "; ".join(["power", *limits] if power_binds(row) else limits) or "the policy's own rule"


def _users(result: Sweep) -> str:
    rows = [
        row | {"n": n} for row in result.rows[:_MAX_ROWS] for n in range(len(row["user_rates"]))
    ]
    columns: Columns = {"User": lambda row: str(row["n"] + 1)}
    if all(row["user_loss_db"] for row in rows):
        columns["Loss (dB)"] = lambda row: f"{row['user_loss_db'][row['n']]:g}"
    if result.parameters["user_weights"] is not None:
        columns["Weight"] = lambda row: f"{row['weights_used'][row['n']]:.3g}"
    columns[f"Rate ({wording.rate_unit(result)})"] = lambda row: (
        f"{wording.in_rate_unit(result, row, row['user_rates'][row['n']]):.4g}"
    )
    return _table(result, rows, columns)


def _receivers(result: Sweep) -> str:
    def own(row: Row, name: str) -> float:
        return float(np.broadcast_to(row[name], len(row["receiver_binding"]))[row["m"]])

    def binds(row: Row) -> str:
        share = own(row, "receiver_binding")
        return f"in {percent(share)} of states" if share else "not reached"

    rows = [row | {"m": m} for row in result.rows for m in range(len(row["receiver_binding"]))]
    threshold = wording.titled(result, "i_threshold", "Threshold")
    columns: Columns = {
        "Receiver": lambda row: str(row["m"] + 1),
        "Loss (dB)": lambda row: (
            f"{own(row, 'primary_loss_db'):g}" if row["primary_loss_db"] else ""
        ),
        threshold: lambda row: _shown(result, "i_threshold", own(row, "i_threshold")),
        "Allowed": lambda row: percent(own(row, "epsilon")),
        "Worst collision": lambda row: percent(own(row, "receiver_collision_max")),
        "Its limit binds": binds,
    }
    return _table(result, rows, columns)


def _interval(row: Row) -> str:
    """A guard steers the count, which is then no sample of a probability."""
    if row.get("burst") is not None:
        return "guarded"
    return " to ".join(map(percent, wording.count_interval(row)))


_MODELLED: Columns = {
    "Mean collision": lambda row: percent(row["collision_mean"]),
    "Worst collision": lambda row: percent(row["collision_max"]),
    "Limit that binds": _binding_limits,
}
_COUNTED: Columns = {
    "Promised": lambda row: percent(row["promised"]),
    "Counted": lambda row: percent(row["counted"]),
    "95% interval": _interval,
    "Margin (dB)": lambda row: f"{row['margin_db']:.2f}",
}
_IN_TIME: Columns = {"Worst excess": lambda row: f"{row['worst_excess']:.1f}"}
_GUARDED: Columns = {"Silent": lambda row: percent(row["silent"])}


def leading_quantity(result: Sweep) -> str:
    """What the report opens with: the collisions where they were counted, or else the rate."""
    if "counted" not in result.rows[0]:
        return "rate"
    return "time" if has_course(result) else "collision"


def users_differ(result: Sweep) -> bool:
    """Whether the run gives its users losses, weights or channels of their own."""
    given = result.parameters
    apart = isinstance(given["mean_gain"], tuple) or any(
        given[name] is not None for name in ("user_loss_db", "user_weights", "gain_file")
    )
    return apart and all(len(row.get("user_rates") or ()) > 1 for row in result.rows)


def figure_blocks(result: Sweep, quantity: str) -> list[Block]:
    """One of the sweep's figures with its caption. It is saved in the run's folder too."""
    figure = result.figure(quantity)
    if result.output_dir:
        save(figure, result.output_dir / quantity)
    counted = quantity == "collision" and "counted" in result.rows[0]
    y_label, x_label = figure.axes[0].get_ylabel(), figure.axes[-1].get_xlabel()
    alt = " ".join(f"{y_label} against {x_label}.".split())
    is_wide = len(figure.axes) > 1 and result.figure_size != "column"
    narrow = result.figure(quantity, size="column") if is_wide else None
    return [Picture.of(figure, alt, narrow), _CAPTIONS["counted" if counted else quantity]]


def other_figures(result: Sweep) -> list[Block]:
    """The figures that the head of the report does not have."""
    guarded = has_course(result) and any(row["burst"] is not None for row in result.rows)
    wanted = {
        "margin": guarded,
        "rate": True,
        "gain": any(row.get("gain") for row in result.rows),
        "collision": True,
        "users": users_differ(result),
    }
    wanted[leading_quantity(result)] = False
    return [block for name in wanted if wanted[name] for block in figure_blocks(result, name)]
