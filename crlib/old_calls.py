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


# Each has the arguments that were released, and says whether a call needs the engine.
def _water_fill(gain: Any, cost: Any, budget: Any, power_price: Any, weights: Any = None) -> bool:
    return weights is not None or checks.numeric("cost", cost, float).ndim == 3


def _power_at_price(gain: Any, price: Any, weight: Any = 1.0, most: Any = math.inf) -> bool:
    return not (isinstance(weight, float) and weight == 1 and most is math.inf)


def _posterior(
    estimate: Any,
    *,
    rho: Any,
    cross_variance: Any,
    cross_mean: Any = 0.0,
    reading: Any = "corrected",
) -> bool:
    return checks.is_covariance(cross_variance)


_WIDER: dict[str, tuple[Callable[..., bool], str]] = {
    "water_fill": (_water_fill, "crlib.allocation.water_filling"),
    "power_at_price": (_power_at_price, "crlib.model.problem"),
    "posterior": (_posterior, "crlib.evaluation.beliefs"),
}


def keeps_old_calls(plain: F) -> F:
    """Pass the calls that ``plain`` cannot answer to the engine's function of the same name."""
    needs_engine, home = _WIDER[plain.__name__]
    released, own = inspect.signature(needs_engine), inspect.signature(plain)
    needs_engine.__qualname__ = plain.__name__  # For the message of a TypeError.

    @wraps(plain)
    def either(*given: Any, **named: Any) -> Any:
        if needs_engine(*given, **named):
            return getattr(import_module(home), plain.__name__)(*given, **named)
        named = {name: value for name, value in named.items() if name in own.parameters}
        return plain(*given[: len(own.parameters)], **named)

    vars(either)["__signature__"] = released
    return cast(F, either)


def best_bids(bids: Any, price: Any, most: Any) -> Any:
    """Equations (25) and (26) for weighted users. See :func:`crlib.model.problem.best_bids`."""
    return import_module("crlib.model.problem").best_bids(bids, price, most)
