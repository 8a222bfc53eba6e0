"""A sweep's policies by name, with what each assumes, and the user's own among them.

Code is loaded only from a ``policies`` argument, never from a stored run. A run keeps each own
policy's name and a digest of its code, so that points from two versions of it are not mixed.
"""

import ast
import dis
import hashlib
import importlib
import importlib.util
import inspect
import itertools
import numbers
import re
import sys
import types
import unicodedata
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from functools import cache, partial
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import yaml
from numpy.typing import ArrayLike

from crlib import checks
from crlib.allocation.policies import POLICIES
from crlib.evaluation.beliefs import as_list
from crlib.files.profiles import read_profile
from crlib.model.link_budget import INDEPENDENT
from crlib.model.multipath import PROFILES, DelayProfile
from crlib.model.parameters import is_absent, items, one_of
from crlib.model.problem import Policy, Problem
from crlib.sweeps.parameters import at_one_point, written

Stored = list[dict[str, Any]]
"""Assumptions with their values in base units, as JSON holds them."""

BUILT_IN_PROFILES = {name.lower(): name for name in (*PROFILES, INDEPENDENT)}

# Such a name is never a formula in a spreadsheet.
_STORABLE_NAME = re.compile(r"[^\W\d][\w .,:=/%+()\[\]-]{0,59}")
# A later built-in takes no name away, since a stored run may have an own policy of that name.
_RESERVED = ("exact", "bernstein", "paper", "average", "safe", "cvar")
# The instructions and methods by which a policy's code writes to a name.
_ASSIGNMENTS = ("STORE_GLOBAL", "STORE_DEREF", "STORE_ATTR")
_MUTATORS = ("append", "extend", "insert", "add", "update", "setdefault", "pop", "clear")


class NamedPolicy(NamedTuple):
    """A policy, and what the results call it."""

    name: str
    rule: str | Policy
    assume: Stored | None = None
    """What this planner assumes, in place of the sweep's own ``assume``."""


@dataclass(frozen=True)
class FilePolicy:
    """A function in a file. It carries the file's text, so a worker needs only those it imports."""

    path: str
    function_name: str
    source: bytes
    helpers: tuple[tuple[str, str], ...] = ()
    """Each file beside it that it imports, with a hash of its text."""

    @property
    def function(self) -> Any:
        """The function, or None if the file has none of that name."""
        module = _run_as_module(self.path, self.source, self.helpers)
        return getattr(module, self.function_name, None)

    def __call__(self, problem: Problem, power_price: float) -> ArrayLike:
        return self.function(problem, power_price)

    def __repr__(self) -> str:
        return f"{self.path}:{self.function_name}"


@cache
def _run_as_module(path: str, source: bytes, helpers: tuple[tuple[str, str], ...]) -> ModuleType:
    """Run a file as ``python file.py`` would find its imports, with none of them out of date."""
    module = ModuleType(f"_crlib_policy_{hashlib.sha256(source).hexdigest()[:12]}")
    module.__file__, folder = path, str(Path(path).parent)
    sys.modules[module.__name__] = module  # A dataclass looks up the module that defines it.
    for file, _ in helpers:
        name = file.removesuffix(".py").removesuffix("/__init__").replace("/", ".")
        sys.modules.pop(name, None)
        with suppress(OSError):  # Python would trust it after an edit within the same second.
            Path(importlib.util.cache_from_source(f"{folder}/{file}")).unlink()
    importlib.invalidate_caches()
    sys.path.insert(0, folder)
    try:
        exec(compile(source, path, "exec", dont_inherit=True), vars(module))
    finally:
        sys.path.remove(folder)
    if helpers and folder not in sys.path:  # For an import that is inside the function.
        sys.path.append(folder)
    return module


def _helpers_of(file: Path) -> dict[str, str]:
    """A hash of each file beside ``file`` that it imports, directly or not. A package is whole."""
    found, waiting = {file}, [file]
    while waiting:
        for node in ast.walk(ast.parse(waiting.pop().read_bytes())):
            names = [alias.name for alias in node.names] if isinstance(node, ast.Import) else []
            names += [node.module] if isinstance(node, ast.ImportFrom) and node.module else []
            for name in {name.partition(".")[0] for name in names} - {"crlib"}:
                new = {*file.parent.glob(f"{name}.py"), *file.parent.glob(f"{name}/**/*.py")}
                waiting += new - found
                found |= new
    return {
        helper.relative_to(file.parent).as_posix(): hashlib.sha256(helper.read_bytes()).hexdigest()
        for helper in sorted(found - {file})
    }


def helper_digests(rule: Policy) -> dict[str, str]:
    """The hashes of the user's other files that a policy's file imports."""
    if isinstance(rule, FilePolicy):
        return dict(rule.helpers)
    module = inspect.getmodule(rule)
    file = Path(getattr(module, "__file__", None) or "")
    is_own_file = file.suffix == ".py" and file.is_file() and not getattr(module, "__package__", "")
    return _helpers_of(file) if is_own_file and rule.__module__ != "__main__" else {}


def named_policies(value: Any) -> list[NamedPolicy]:
    """Read ``policies``: built-in names, functions, "file.py:function", or a mapping of names."""
    if isinstance(value, Mapping):
        if not value:
            raise ValueError("policies is empty. Give at least one.")
        return [_renamed(str(name), rule) for name, rule in value.items()]
    policies = []
    for entry in items("policies", value) or [value]:
        policies += named_policies(entry) if isinstance(entry, Mapping) else [_named(entry)]
    return policies


def _named(rule: Any) -> NamedPolicy:
    if callable(rule):
        return NamedPolicy(getattr(rule, "__name__", "own"), rule)
    if isinstance(rule, str) and ":" in rule:
        place, _, name = rule.strip().rpartition(":")
        return NamedPolicy(name, _loaded(place, name))
    name = one_of(POLICIES)("policies", rule)
    return NamedPolicy(name, name)


def _renamed(name: str, rule: Any) -> NamedPolicy:
    assume = None
    if isinstance(rule, Mapping):
        for key in rule:
            checks.choice(f"A key of the planner {name!r}", key, ("policy", "assume"))
        rule, assume = rule.get("policy", "exact"), stored_form(rule.get("assume"))
    policy = _named(rule)
    # One built-in under another's name would mislead. A name that a release allowed stays allowed.
    if not callable(policy.rule) and name.lower() in {*_RESERVED, "sharp"} - {policy.name}:
        raise ValueError(f"policies cannot rename the built-in {policy.name!r} as {name!r}.")
    return NamedPolicy(name, policy.rule, assume)


def _loaded(place: str, name: str) -> Policy:
    policy: Any
    if place.endswith(".py"):
        path = Path(place).expanduser()
        if not path.is_file():
            raise ValueError(f"policies names the file {path.resolve()}, which does not exist.")
        helpers = tuple(_helpers_of(path.resolve()).items())
        policy = FilePolicy(str(path.resolve()), name, path.read_bytes(), helpers)
        function = policy.function
    else:
        try:
            policy = function = getattr(importlib.import_module(place), name, None)
        except (ImportError, TypeError, ValueError) as error:
            raise ValueError(
                f"policies names the module {place!r}, which cannot be imported ({error}). "
                "Write file.py:function, or module:function."
            ) from None
    if not callable(function):
        raise ValueError(f"policies names {name!r}, but {place} has no such function.")
    return policy


def baseline_of(name: str, policies: list[NamedPolicy]) -> str:
    """The name of the one policy that ``name`` means. A renamed one answers to its own name too."""
    found = [policy.name for policy in policies if policy.name == name.strip()]
    found = found or [policy.name for policy in policies if policy.rule == name.strip().lower()]
    if len(found) != 1:
        names = ", ".join(policy.name for policy in policies)
        raise ValueError(f"baseline is {name!r}, but it must be exactly one of policies: {names}.")
    return found[0]


def require_storable(policies: list[NamedPolicy]) -> None:
    """Raise unless each own or renamed policy has a name that sets it apart in a stored run."""
    names = [policy.name for policy in policies]
    for name, rule, assume in policies:
        if name == rule and assume is None:
            continue
        without_marks = "".join(sign for sign in name if unicodedata.category(sign)[0] != "M")
        if not _STORABLE_NAME.fullmatch(without_marks):
            problem = "which is not a letter and then letters, digits, spaces and _.,:=/%+-()[]"
        elif (callable(rule) and name.lower() in _RESERVED) or names.count(name) > 1:
            problem = "as another policy is"
        else:
            continue
        raise ValueError(
            f"One of policies is called {name!r}, {problem}. To store its results, give it a "
            "name: policies=['exact', {'mine': function}]."
        )


def stored_form(assume: Any) -> Stored | None:
    """The checked assumptions. A profile from a file is stored as its taps."""
    if is_absent(assume):
        return None
    if isinstance(assume, str):  # As papermill's -p leaves it.
        try:
            assume = yaml.load(assume, yaml.BaseLoader)
        except yaml.YAMLError:
            raise ValueError(f"assume must be such as {{rho: 0.3}}, got {assume!r}.") from None
    return [{name: _stored_value(name, each[name]) for name in each} for each in as_list(assume)]


def _stored_value(name: str, value: Any) -> Any:
    if name != "delay_profile":
        return written(at_one_point(name, value))
    if is_absent(value):
        return None
    if isinstance(value, str) and value.strip().lower() in BUILT_IN_PROFILES:
        return BUILT_IN_PROFILES[value.strip().lower()]
    if isinstance(value, str | Path):
        value = read_profile(value)
    if isinstance(value, Mapping) and value.keys() == {"delays", "powers"}:
        value = DelayProfile(**value)
    if not isinstance(value, DelayProfile):
        raise ValueError(
            f"In assume, delay_profile must be one profile, got {value!r:.60}. To hedge, give a "
            "list of assumptions, with a profile in each."
        )
    return {"delays": list(value.delays), "powers": list(value.powers)}


def for_scenario(stored: Stored | None) -> Stored | None:
    """The assumptions as ``simulate`` takes them."""
    return stored and [
        {name: DelayProfile(**v) if isinstance(v, dict) else v for name, v in fields.items()}
        for fields in stored
    ]


def digest(rule: Policy, *, of_source: bool = False) -> str:
    """A hash of a policy's code, with the settings and the helpers of its own file that it uses.

    What the policy itself writes to is left out, since that is a log or a cache, and no setting.
    The hash is of bytecode, which ignores comments but differs between versions of Python. One
    ``of_source`` is the same under every version.
    """
    return hashlib.sha256("\n".join(_Walk(of_source).describe(rule)).encode()).hexdigest()


class _Walk:
    """Visits code before the values that it uses, and so knows which of them it writes to."""

    def __init__(self, of_source: bool) -> None:
        self.of_source = of_source
        self.seen: set[int] = set()
        self.written: set[str] = set()

    def describe(self, value: Any) -> Iterator[str]:
        if isinstance(value, numbers.Number | str | bytes | range | None):
            yield repr(value)
        elif isinstance(value, np.ndarray | np.generic):
            yield repr(value.tolist())
        elif isinstance(value, frozenset | set):
            yield from sorted(map(repr, value))
        elif id(value) not in self.seen:
            if not isinstance(value, tuple):  # A tuple cannot lead back to itself unaided.
                self.seen.add(id(value))
            for part in self._parts(value):
                yield from self.describe(part)

    def _parts(self, value: Any) -> Iterator[Any]:
        """What decides how ``value`` behaves."""
        if isinstance(value, tuple | list):
            yield from value
        elif isinstance(value, dict):
            yield from value.items()
        elif isinstance(value, FilePolicy):
            yield value.function
        elif isinstance(value, partial):
            yield from (value.func, value.args, *sorted(value.keywords))
            yield from self._settings(value.keywords)
        elif isinstance(value, types.MethodType):
            yield from (value.__func__, value.__self__)
        else:
            yield from self._parts_of_code(value)

    def _parts_of_code(self, value: Any) -> Iterator[Any]:
        if isinstance(value, types.CodeType):
            yield from (value.co_code, value.co_consts, value.co_names)
        elif isinstance(value, types.FunctionType):
            self.written |= _written_by(value.__code__)
            yield _source(value.__code__) if self.of_source else value.__code__
            yield from self._settings(_outside_values(value))
        elif hasattr(value, "__wrapped__"):
            yield value.__wrapped__
        elif isinstance(value, type):
            own = {n: v for n, v in vars(value).items() if n == "__call__" or n[:2] != "__"}
            yield from self._settings(own)
        elif callable(value) or is_dataclass(value) or isinstance(value, types.SimpleNamespace):
            yield type(value).__call__
            yield type(value)
            yield from self._settings(getattr(value, "__dict__", {}))

    def _settings(self, named: Mapping[str, Any]) -> Iterator[Any]:
        if self.of_source:  # The order in which code loads its names depends on the compiler.
            named = dict(sorted(named.items()))
        yield from filter(inspect.isfunction, named.values())
        yield from (value for name, value in named.items() if name not in self.written)


def _source(code: types.CodeType) -> str:
    """Its text. Where Python has none, as for a dataclass's methods, its arguments must do."""
    try:
        return inspect.getsource(code).strip()
    except (OSError, TypeError):
        return repr(code.co_varnames[: code.co_argcount])


def _outside_values(function: types.FunctionType) -> dict[str, Any]:
    """A function's defaults, and the values that it takes from around it."""
    code = function.__code__
    last_first = code.co_varnames[: code.co_argcount][::-1]
    outside = dict(zip(last_first, (function.__defaults__ or ())[::-1], strict=False))
    outside |= function.__kwdefaults__ or {}
    cells = zip(code.co_freevars, function.__closure__ or (), strict=True)
    outside |= {name: cell.cell_contents for name, cell in cells}
    for name in (step.argval for step in _instructions(code) if step.opname == "LOAD_GLOBAL"):
        value = function.__globals__.get(name)
        if not callable(value) or getattr(value, "__module__", None) == function.__module__:
            outside[name] = value
    return outside


def _written_by(code: types.CodeType) -> set[str]:
    """The names that code writes to, as in ``self.name = …``, ``name[i] = …``, ``name.append``."""
    steps = list(_instructions(code))

    def start(step: dis.Instruction) -> object:
        return step.positions and (step.positions.lineno, step.positions.col_offset)

    indexed = {start(step) for step in steps if step.opname == "STORE_SUBSCR"}
    return {
        step.argval
        for step, following in itertools.pairwise(steps)
        if isinstance(step.argval, str)
        if step.opname in _ASSIGNMENTS or following.argval in _MUTATORS or start(step) in indexed
    }


def _instructions(code: types.CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for inner in code.co_consts:
        if isinstance(inner, types.CodeType):
            yield from _instructions(inner)
