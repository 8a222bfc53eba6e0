"""The decorators that compile a kernel and cache it on disk."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices a change to a kernel's own file but not to the files that it calls, so the name of
# each cache entry carries a digest of them all.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]


def _compile(function: F, fastmath: set[str] | bool) -> F:
    function.__qualname__ += f"_{_DIGEST}"
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": fastmath}
    try:
        return cast(F, numba.njit(cache=True, **options)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder can be written.
        return cast(F, numba.njit(**options)(function))


def kernel(function: F) -> F:
    """Compile, free to reorder sums so that loops vectorise. Infinities keep their meaning."""
    return _compile(function, {"reassoc", "contract", "nsz"})


def strict_kernel(function: F) -> F:
    """Compile with every rounding exactly as written."""
    return _compile(function, False)
