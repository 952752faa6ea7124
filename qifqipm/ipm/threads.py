"""How many threads the dense linear algebra gets."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_THREADED_FROM = 2000

_controller = cache(ThreadpoolController)
_lock, _limit = threading.Lock(), ExitStack()
_holders = 0


@contextmanager
def blas_threads(size: int) -> Iterator[None]:
    """Keep small problems to one thread.

    NumPy and SciPy each bring a pool, and on small matrices the two only get in each other's
    way. One thread also makes a seeded run round alike whatever the number of cores. The limit
    belongs to the process, so the last of any concurrent solves lifts it.
    """
    global _holders
    if size >= _THREADED_FROM:
        yield
        return
    with _lock:
        if not _holders:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
