"""How many threads the dense linear algebra gets."""

from contextlib import AbstractContextManager, nullcontext
from functools import cache

from threadpoolctl import ThreadpoolController

_THREADED_FROM = 2000

_controller = cache(ThreadpoolController)


def blas_threads(size: int) -> AbstractContextManager[object]:
    """Keep small problems to one thread.

    NumPy and SciPy each bring a pool, and on small matrices the two only get in each other's
    way. One thread also makes a seeded run round alike whatever the number of cores.
    """
    return (
        _controller().limit(limits=1, user_api="blas") if size < _THREADED_FROM else nullcontext()
    )
