"""Spread blocks of states over cores, with results that do not depend on how many there are.

Plain threads are used in place of Numba's own pool, whose back ends are unsafe either after a fork
or under concurrent callers. A sweep's executor may do both.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import cache

import numba
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS before the controller looks for it)
from threadpoolctl import ThreadpoolController


def in_blocks(work: Callable[[slice], None], n_rows: int, block: int) -> None:
    """Call ``work`` on slices of at most ``block`` rows, on up to NUMBA_NUM_THREADS threads."""
    n_blocks = -(-n_rows // max(block, 1))
    slices = [slice(i * n_rows // n_blocks, (i + 1) * n_rows // n_blocks) for i in range(n_blocks)]
    n_threads = min(numba.config.NUMBA_NUM_THREADS, n_blocks)  # type: ignore[attr-defined]

    def share(first: int) -> None:
        for rows in slices[first::n_threads]:
            work(rows)

    if n_threads <= 1:
        for rows in slices:
            work(rows)
        return
    with ThreadPoolExecutor(n_threads - 1) as pool:
        others = pool.map(share, range(1, n_threads))
        share(0)
        list(others)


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
