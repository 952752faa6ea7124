from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack

import pytest
import scipy.linalg  # noqa: F401
from threadpoolctl import ThreadpoolController

from qifqipm.api.threads import blas_threads

#: NumPy's and SciPy's. Other tests load further copies, which a solve does not use.
BLAS = ThreadpoolController().select(prefix="libscipy_openblas")


def counts():
    return {pool["num_threads"] for pool in BLAS.info()}


def in_a_passing_thread(function, **keywords):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(function, **keywords).result()


@pytest.fixture(autouse=True)
def two_threads(monkeypatch):
    monkeypatch.setattr("qifqipm.api.threads._blas", lambda: BLAS)
    limit = in_a_passing_thread(BLAS.limit, limits=2)
    try:
        if counts() != {2}:
            pytest.skip("no BLAS with a limit for the whole process")
        yield
    finally:
        in_a_passing_thread(limit.restore_original_limits)


@pytest.mark.parametrize("first_out", [0, 1])
def test_the_last_of_two_overlapping_solves_lifts_the_limit(first_out):
    with ThreadPoolExecutor(1) as a, ThreadPoolExecutor(1) as b:
        solves = [(a, ExitStack()), (b, ExitStack())]
        for thread, stack in solves:
            thread.submit(stack.enter_context, blas_threads(10)).result()
        seen = [counts()]
        for thread, stack in (solves[first_out], solves[1 - first_out]):
            thread.submit(stack.close).result()
            seen.append(counts())
        with BLAS.limit(limits=3):  # the caller can still set a limit, while those threads live
            seen.append(counts())
    assert seen == [{1}, {1}, {2}, {3}]


def test_the_callers_own_limit_comes_back_even_after_ctrl_c():
    with BLAS.limit(limits=3):
        with blas_threads(10):
            assert counts() == {1}
        with pytest.raises(KeyboardInterrupt), blas_threads(10):
            raise KeyboardInterrupt
        assert counts() == {3}
    assert counts() == {2}


def test_a_large_problem_keeps_its_threads():
    with blas_threads(5000):
        assert counts() == {2}
