"""Calls to ``crlib.paper`` that go beyond the paper, which the fast engine answers.

Released programs pass it weights, several limits or a covariance. They keep working, and the plain
functions need know nothing of them.
"""

import inspect
import math
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar, cast

from crlib import checks

F = TypeVar("F", bound=Callable[..., Any])

# Where the engine has each function, and the further arguments that were released.
_ENGINE: dict[str, tuple[str, dict[str, Any]]] = {
    "water_fill": ("crlib.allocation.water_filling", {"weights": None}),
    "power_at_price": ("crlib.model.problem", {"weight": 1.0, "most": math.inf}),
    "posterior": ("crlib.evaluation.beliefs", {}),
}


def keeps_old_calls(plain: F) -> F:
    """Pass the calls that ``plain`` cannot answer to the engine's function of the same name."""
    home, further = _ENGINE[plain.__name__]
    own, kind = inspect.signature(plain), inspect.Parameter.POSITIONAL_OR_KEYWORD
    added = [inspect.Parameter(name, kind, default=value) for name, value in further.items()]
    released = own.replace(parameters=[*own.parameters.values(), *added])

    @wraps(plain)
    def either(*given: Any, **named: Any) -> Any:
        call = released.bind(*given, **named).arguments
        has_several_limits = checks.numeric("cost", call.get("cost", 0), float).ndim == 3
        is_correlated = checks.is_covariance(call.get("cross_variance"))
        if call.keys() & further or has_several_limits or is_correlated:
            return getattr(import_module(home), plain.__name__)(**call)
        return plain(**call)

    vars(either)["__signature__"] = released
    return cast(F, either)


def best_bids(bids: Any, price: Any, most: Any) -> Any:
    """Equations (25) and (26) for weighted users. See :func:`crlib.model.problem.best_bids`."""
    return import_module("crlib.model.problem").best_bids(bids, price, most)
