"""Spread blocks of states over cores, with results that do not depend on how many there are.

Plain threads are used in place of Numba's own pool, whose back ends are unsafe either after a fork
or under concurrent callers. A sweep's executor may do both.
"""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache, partial

import numba
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController

_pool = cache(partial(ThreadPoolExecutor, thread_name_prefix="crlib"))


def in_blocks(work: Callable[[slice], None], n_rows: int, block: int) -> None:
    """Call ``work`` on slices of at most ``block`` rows, on up to NUMBA_NUM_THREADS threads."""
    n_blocks = -(-n_rows // max(block, 1))
    left = deque(
        slice(i * n_rows // n_blocks, (i + 1) * n_rows // n_blocks) for i in range(n_blocks)
    )
    n_threads = numba.config.NUMBA_NUM_THREADS  # type: ignore[attr-defined]

    def drain() -> None:
        try:
            while True:
                try:
                    rows = left.popleft()
                except IndexError:
                    return
                work(rows)
        finally:
            left.clear()  # After an error, the other threads stop too.

    helpers = [_pool(n_threads - 1).submit(drain) for _ in range(min(n_threads, n_blocks) - 1)]
    try:
        drain()
    finally:
        for helper in helpers:
            if not helper.cancel():
                helper.result()


_controller = cache(ThreadpoolController)
_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


@contextmanager
def serial_blas() -> Iterator[None]:
    """Hold BLAS to one thread, since its rounding varies with its thread count.

    The setting belongs to the process, so the last holder to leave restores it.
    """
    global _holders
    with _lock:
        if _holders == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                _limit.close()


def _after_fork() -> None:
    """A forked child has none of its parent's threads."""
    global _lock
    _pool.cache_clear()
    _lock = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_after_fork)
