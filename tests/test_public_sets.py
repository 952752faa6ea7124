"""The published optima of the Maros–Mészáros and Netlib sets."""

import pytest

import qifqipm
from tests.support import close, public_set

SMALLEST = public_set("maros_meszaros")[:11] + public_set("netlib")[:1]


@pytest.mark.slow
@pytest.mark.parametrize("row", SMALLEST)
@pytest.mark.parametrize("seed", range(5))
def test_the_smallest_problems_on_aer(row, seed):
    result = qifqipm.solve(qifqipm.read(row["path"]), backend="aer", seed=seed)
    assert (result.status, result.objective) == ("optimal", close(row["objective"]))
    assert result.backend == ("aer" if result.iterations else "presolve")
