"""Spread blocks of states over cores, with results that do not depend on how many there are.

Plain threads are used in place of Numba's own pool, whose back ends are unsafe either after a fork
or under concurrent callers. A sweep's executor may do both.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager
from contextvars import ContextVar
from functools import cache, partial

import numba
import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

from crlib import checks

_MOST: int = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]
_pool = cache(partial(ThreadPoolExecutor, _MOST, thread_name_prefix="crlib"))
_controller, _lock = cache(ThreadpoolController), threading.Lock()
_share: ContextVar[int] = ContextVar("share", default=_MOST)

STREAM = 2**15  # Entries in a block of the cheap kernels.


def thread_count() -> int:
    """How many threads work that starts in this thread may use.

    It is the least of NUMBA_NUM_THREADS, this thread's ``numba.set_num_threads`` and any
    :func:`limited_to` around the call. A Dask task has one, since its worker shares out the cores.
    """
    dask_thread = getattr(sys.modules.get("distributed.worker"), "thread_state", None)
    if hasattr(dask_thread, "execution_state"):
        return 1
    try:
        numba.threading_layer()
    except ValueError:  # Nobody has set a count, and to ask for it would start Numba's pool.
        return _share.get()
    return min(_share.get(), numba.get_num_threads())


@contextmanager
def limited_to(n_threads: int) -> Iterator[None]:
    """Hold the work that this thread starts to at most ``n_threads``, itself included.

    >>> with limited_to(1):
    ...     thread_count()
    1
    """
    token = _share.set(min(checks.count("n_threads", n_threads), _share.get()))
    try:
        yield
    finally:
        _share.reset(token)


def in_blocks(work: Callable[[slice], None], n_rows: int, block: int) -> None:
    """Call ``work`` on slices of at most ``block`` rows, on :func:`thread_count` threads."""
    n_blocks = -(-n_rows // max(block, 1))
    if n_blocks == 1:
        return work(slice(0, n_rows))
    blocks = [slice(i * n_rows // n_blocks, (i + 1) * n_rows // n_blocks) for i in range(n_blocks)]
    left = iter(blocks)

    @limited_to(1)  # Every thread allowed is busy, so work within a block starts none.
    def drain() -> None:
        try:
            for rows in left:
                work(rows)
        finally:
            blocks.clear()  # After an error, the other threads stop too.

    helpers = [_pool().submit(drain) for _ in range(1, min(thread_count(), n_blocks))]
    try:
        drain()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


def filled(out: np.ndarray, work: Callable[[slice], np.ndarray], block: int) -> np.ndarray:
    """``out``, with each block of its rows set to ``work(rows)``, by :func:`in_blocks`."""
    in_blocks(lambda rows: np.copyto(out[rows], work(rows)), len(out), block)
    return out


class Shared:
    """A setting of the whole process. The first holder makes it, and the last one undoes it."""

    def __init__(self, setting: Callable[[], AbstractContextManager[object]]) -> None:
        self._setting, self._made, self._n_holders = setting, ExitStack(), 0

    @contextmanager
    def __call__(self) -> Iterator[None]:
        with _lock:
            if self._n_holders == 0:
                self._made.enter_context(self._setting())
            self._n_holders += 1
        try:
            yield
        finally:
            with _lock:
                self._n_holders -= 1
                if self._n_holders == 0:
                    self._made.close()


serial_blas = Shared(lambda: _controller().limit(limits=1, user_api="blas"))
"""Holds BLAS to one thread, since its rounding varies with its thread count."""


def _after_fork() -> None:
    """A forked child has none of its parent's threads."""
    global _lock
    _pool.cache_clear()
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)


def by_receiver(array: np.ndarray) -> np.ndarray:
    """A view of shape (S, M, K), also of the (S, K) that stands for one receiver."""
    return array if array.ndim == 3 else array[:, None]


def read_only(array: np.ndarray) -> np.ndarray:
    """A contiguous view that a policy cannot alter. Kernels then compile for one type alone."""
    view = np.ascontiguousarray(array).view()
    view.flags.writeable = False
    return view
