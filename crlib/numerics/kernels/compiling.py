"""The decorators that compile a kernel and cache it on disk. No run depends on that cache.

Under NUMBA_DISABLE_JIT=1, kernels run as plain Python and can be stepped through.
"""

import gc
import hashlib
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache, cached_property, partial, update_wrapper
from pathlib import Path
from typing import Any, TypeVar, cast
from weakref import WeakSet

import numba
import numpy as np
from filelock import FileLock, Timeout
from numba.core.compiler import Compiler

from crlib.numerics import progress

F = TypeVar("F", bound=Callable[..., Any])

# Numba notices a change to a kernel's own file but not to the files that it calls, so the name of
# each cache entry carries a digest of them all.
_SOURCES = b"".join(path.read_bytes() for path in sorted(Path(__file__).parent.glob("*.py")))
_DIGEST = hashlib.sha256(_SOURCES).hexdigest()[:8]
_NOTICE = "crlib is compiling its inner loops, which takes some seconds. Later runs reuse them.\n"
_WAITING = "crlib is waiting for another process to compile an inner loop.\n"
_PATIENCE = 60  # Seconds to wait for another process's compilation, before doing it too.

_tell_once = cache(progress.tell)
_one_thread = threading.RLock()
_turn = threading.local()
_entries: WeakSet[Any] = WeakSet()


class _NotInCache(Exception):
    """Stops a compilation that has not waited for its turn."""


def _before_compiling(started: Any) -> None:
    if started.data["dispatcher"] in _entries:
        if not getattr(_turn, "is_held", False):
            raise _NotInCache
        _tell_once(_NOTICE)


# Should a later Numba lack either of these, kernels still compile: unannounced, or more slowly.
with suppress(ImportError, AttributeError):
    from numba.core import event

    class _Listener(event.Listener):
        on_start = staticmethod(_before_compiling)
        on_end = staticmethod(lambda ended: None)

    event.register("numba:compile", _Listener())
_UNKNOWN = {"_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "forceinline"}
with suppress(ImportError):
    from numba.core.cpu import CPUTargetOptions

    _UNKNOWN -= set(dir(CPUTargetOptions))


@contextmanager
def _turn_to_compile(lock_file: Path | None) -> Iterator[None]:
    """One process compiles, and those that share its cache wait and then load what it made."""
    started = time.monotonic()
    with _one_thread, ExitStack() as stack:
        if lock_file is not None:
            with suppress(OSError, NotImplementedError):  # Some file systems have no locks.
                try:
                    stack.enter_context(FileLock(lock_file, 0.5))
                except Timeout:
                    _tell_once(_WAITING)
                    stack.enter_context(FileLock(lock_file, _PATIENCE))
        if gc.isenabled():  # The compiler makes millions of small objects, and frees few.
            gc.disable()
            stack.callback(gc.enable)
        _turn.is_held = True
        stack.callback(setattr, _turn, "is_held", False)
        yield
    progress.Bar.waited += time.monotonic() - started


class _Compiler(Compiler):
    """Numba's own, less its slow searches for closures and array expressions. No kernel has any."""

    def define_pipelines(self) -> list[Any]:
        needless = ("InlineClosureLikes", "NopythonRewrites")
        (steps,) = super().define_pipelines()
        steps.passes = [step for step in steps.passes if step[0].__name__ not in needless]
        return [steps]


class _Kernel:
    """A compiled function, with one version for Python to call and a bare one for other kernels.

    Only the first needs a wrapper and a place in the cache, since it holds all that it calls.
    """

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        update_wrapper(self, function)
        function.__qualname__ += f"_{_DIGEST}"
        self._function, self._options = function, options
        self._bare = self._dispatcher(no_cpython_wrapper=True)
        self._numba_type_ = numba.typeof(self._bare)

    def _dispatcher(self, **more: Any) -> Any:
        options = {name: v for name, v in (self._options | more).items() if name not in _UNKNOWN}
        return numba.njit(pipeline_class=_Compiler, **options)(self._function)

    @cached_property
    def entry(self) -> Any:
        try:
            entry = self._dispatcher(cache=True)
        except RuntimeError:  # Neither the install nor the user's cache folder can be written.
            entry = self._dispatcher()
        _entries.add(entry)
        return entry

    def __call__(self, *arguments: Any, **named: Any) -> Any:
        # A kernel raises nothing of its own, so an error here is the cache's, and comes before the
        # kernel has touched its arguments. Any other comes again from the last call.
        try:
            return self.entry(*arguments, **named)
        except Exception:
            return self._compile_and_call(arguments, named)

    def _compile_and_call(self, arguments: tuple[Any, ...], named: dict[str, Any]) -> Any:
        folder, name = self.entry.stats.cache_path, self._function.__qualname__
        with _turn_to_compile(folder and Path(folder, f"{name}.lock")):
            with suppress(Exception):
                return self.entry(*arguments, **named)
            with suppress(Exception):  # The entry is damaged, or could not be saved.
                for file in Path(folder).glob(f"*.{name}-*"):
                    file.unlink()
                return self.entry(*arguments, **named)
            self.entry = self._dispatcher()
            return self.entry(*arguments, **named)


def _compile(function: F, **options: Any) -> F:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return np.errstate(all="ignore")(function)
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    # Unless it is inlined, a kernel that another calls has one copy in the process that compiled
    # it, and one with its sums in another order in those that load it. Their last digits differ.
    return cast(F, _Kernel(function, options | {"forceinline": True}))


kernel = partial(_compile, fastmath={"reassoc", "contract", "nsz"}, _nrt=True)
"""Compile, free to reorder sums so that loops vectorise. Infinities keep their meaning."""
lean_kernel = partial(kernel, _nrt=False)
"""A kernel that creates no arrays need not count references to them, which is most of the cost of
passing a tuple of many arrays from one kernel to another."""
inlined = partial(_compile, fastmath={"contract", "nsz"}, _nrt=False)
"""Compile a few lines of arithmetic in the order written, for use inside a kernel's loops."""
strict_kernel = partial(_compile, fastmath=False)
"""Compile with every rounding exactly as written."""
