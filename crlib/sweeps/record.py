"""run.json: what it says of a study, and what makes two runs the same."""

import copy
import hashlib
import json
import platform
from importlib.metadata import version
from pathlib import Path
from typing import Any

import crlib
from crlib import checks
from crlib.allocation.policies import POLICIES
from crlib.model.parameters import items
from crlib.sweeps.own_policies import digest, helper_digests, named_policies
from crlib.sweeps.parameters import written
from crlib.sweeps.study import DEFAULTS, Study

FORMAT_VERSION = 1

# The parameters of crlib 1.0.0: never change this list. A default folder's name hashes these, and
# any other only where it is not at its default, so a new one orphans no half-finished run.
FIRST_PARAMETERS = """
    preset n_users n_subcarriers p_total i_threshold epsilon rho noise_power cross_mean
    cross_variance mean_gain delay_spread subcarrier_spacing n_states delay_profile profile_name
    policies belief seed cross_file cross_variable cross_axes subcarriers gain_file gain_variable
    gain_axes cross_scale gain_scale
""".split()  # noqa: SIM905

_ADDED_IN_1_1 = """
    user_loss_db primary_loss_db noise_density noise_figure_db user_weights cross_pairs cross_drop
    gain_pairs gain_drop gain_unit truth_file truth_variable truth_axes truth_pairs truth_drop
    bin_order lag margin
""".split()  # noqa: SIM905
_ADDED_IN_1_2 = """
    cross_unit cross_where gain_where truth_unit truth_where burst confidence baseline figure_size
""".split()  # noqa: SIM905

PARAMETERS_OF = {
    "1.0.0": FIRST_PARAMETERS,
    "1.1.0": FIRST_PARAMETERS + _ADDED_IN_1_1,
    "1.2.0": FIRST_PARAMETERS + _ADDED_IN_1_1 + _ADDED_IN_1_2,
    "1.3.0": [*DEFAULTS, "figure_size"],
}
"""The parameters that each release's scenario.ipynb sets."""

Record = dict[str, Any]
_KINDS = {"versions": dict, "units": dict, "own_sources": dict, "warnings": list}


def versions() -> dict[str, str]:
    """The versions on which results depend."""
    packages = {name: version(name) for name in ("numpy", "scipy", "numba")}
    return {"python": platform.python_version(), "crlib": crlib.__version__} | packages


def describe(study: Study) -> Record:
    """The contents of run.json."""
    values = study.values | {"policies": [policy.name for policy in study.policies]}
    own = {name: rule for name, rule, _ in study.policies if callable(rule)}
    planners = {name: assume for name, _, assume in study.policies if assume}
    record: Record = {
        "format_version": FORMAT_VERSION,
        "parameters": {name: written(value) for name, value in values.items()},
        "seed": study.values["seed"],
        "versions": versions(),
        "inputs": {
            name: {"path": study.values[name], "sha256": sha256}
            for name, sha256 in study.hashes.items()
        },
        "units": study.units,
        "own_policies": {name: digest(rule) for name, rule in own.items()},
        "own_sources": {name: digest(rule, of_source=True) for name, rule in own.items()},
        "renamed": {n: rule for n, rule, _ in study.policies if n not in own and n != rule},
        "warnings": study.warnings,
    }
    if own:
        record["own_files"] = {name: helper_digests(rule) for name, rule in own.items()}
    return record | {"planners": planners} if planners else record


def is_from_first_release(record: Record) -> bool:
    """Whether crlib 1.0.0 stored the run. Its points hold fewer results."""
    return "units" not in record


def read_record(path: Path) -> Record:
    """A run.json, checked as far as its layout."""
    try:
        record = json.loads(path.read_bytes())
        found = record["format_version"]
        if found == FORMAT_VERSION:
            identity(record)  # It reads most of the record.
            _digests(record)
            for key, kind in _KINDS.items():
                if not isinstance(record.get(key, kind()), kind):
                    raise TypeError(f"{key} is no {kind.__name__}")
    except (ValueError, LookupError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not the record of a run ({error!r}).") from None
    if found != FORMAT_VERSION:
        raise ValueError(f"{path} has format_version {found!r}, which needs a later crlib.")
    return dict(record)


def identity(record: Record) -> dict[str, Any]:
    """What makes two runs the same. A file counts by its contents, wherever it lies."""
    hashes = {name: entry["sha256"] for name, entry in record["inputs"].items()}
    code = {f"the code of {name}": v for name, v in record.get("own_policies", {}).items()}
    code |= {f"the policy called {name}": v for name, v in record.get("renamed", {}).items()}
    code |= {f"what {name} assumes": v for name, v in record.get("planners", {}).items()}
    for name, files in record.get("own_files", {}).items():
        code |= {f"the code of {file}, which {name} imports,": v for file, v in files.items()}
    return DEFAULTS | record["parameters"] | hashes | code


def _digests(record: Record) -> str:
    """The key of the digests that this Python can check against the record."""
    then, now = str(record["versions"].get("python")), platform.python_version()
    return "own_policies" if then.split(".")[:2] == now.split(".")[:2] else "own_sources"


def differences(stored: Record, mine: Record) -> list[str]:
    """How the run ``mine`` differs from a stored one. Empty if they are the same."""
    key = _digests(stored)
    # What a release did not record cannot be compared, so there a policy goes by its name.
    theirs = stored.get(key, {name: mine[key].get(name) for name in stored.get("own_policies", {})})
    old = identity({"own_files": mine.get("own_files", {})} | stored | {"own_policies": theirs})
    new = identity(mine | {"own_policies": mine[key]})
    return [
        f"{name} has changed"
        if name.startswith("the code of") and name in old.keys() & new.keys()
        else f"{name} was {old.get(name)!s:.40} and is now {new.get(name)!s:.40}"
        for name in old | new
        if old.get(name) != new.get(name)
    ]


def with_harmless_changes(stored: Record, mine: Record, with_points: set[str]) -> Record:
    """The stored record, brought up to date with those changes that mix no points.

    They are another baseline, and new code for a policy that is not among those ``with_points``.
    """
    updated = copy.deepcopy(stored)
    baseline = mine["parameters"]["baseline"]
    if baseline not in (None, stored["parameters"].get("baseline")):
        updated["parameters"]["baseline"] = baseline
    for name in mine["own_policies"].keys() & stored.get("own_policies", {}).keys() - with_points:
        for key in stored.keys() & {"own_policies", "own_sources", "own_files"}:
            updated[key][name] = mine.get(key, {}).get(name, {})
    return updated


def fingerprint(study: Study) -> str:
    """A short name that differs between different runs."""
    hashed = {
        name: value
        for name, value in identity(describe(study)).items()
        if name in FIRST_PARAMETERS or value != DEFAULTS.get(name)
    }
    return hashlib.sha256(json.dumps(hashed, sort_keys=True).encode()).hexdigest()[:10]


def warn_of_versions(record: Record) -> None:
    """Warn if the run was made with other packages than these."""
    now = versions()
    changed = [f"{name} {was}" for name, was in record["versions"].items() if now.get(name) != was]
    unchecked = record.get("own_policies") and _digests(record) not in record
    message = f"This run was made with {', '.join(changed)}. Results computed now may differ."
    if unchecked:
        message += " Under this Python, a change to your own policy would go unnoticed."
    if changed:
        checks.warn(message)


def parameters_to_repeat(record: Record, file: Path, own_policies: Any = None) -> dict[str, Any]:
    """The parameters of the run in ``file``, with its input files found."""
    given = record["parameters"] | {"policies": _policies_to_repeat(record, own_policies)}
    for name, entry in record["inputs"].items():
        beside = file.with_name(entry["path"].replace("\\", "/").rpartition("/")[2])
        given[name] = beside if beside.is_file() else entry["path"]
    return dict(given)


def _policies_to_repeat(record: Record, supplied: Any) -> list[Any]:
    """The record's policies. Its names are only ever looked up, never loaded."""
    own = {name: rule for name, rule, _ in named_policies(supplied)} if supplied else {}
    key, renamed = _digests(record), record.get("renamed", {})
    of_source = key == "own_sources"
    policies: list[Any] = []
    for name in items("policies", record["parameters"].get("policies")) or []:
        rule = own.get(name)
        if name not in record.get("own_policies", {}):
            rule = checks.choice("policies", renamed.get(name, name), POLICIES)
        elif not callable(rule):
            raise ValueError(
                f"This run used your own policy {name!r}, and holds no code. Pass the function: "
                f"repeat(run, policies={{{name!r}: function}}). crlib.open_run needs none."
            )
        elif key in record and digest(rule, of_source=of_source) != record[key].get(name):
            checks.warn(f"The code of {name!r} differs from the run's.")
        policies.append({name: {"policy": rule, "assume": record.get("planners", {}).get(name)}})
    return policies or DEFAULTS["policies"]
