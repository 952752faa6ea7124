"""Properties that hold for every problem with a planted answer."""

import numpy as np
import pytest
import qpsolvers
from hypothesis import given
from hypothesis import strategies as st

import qifqipm
from testbed.planted import planted
from testbed.proofs import check_proof
from tests.support import as_qpsolvers, close

seeds = st.integers(0, 2**32)


@pytest.mark.parametrize("kind", ["optimal", "infeasible", "unbounded"])
@given(seed=seeds, size=st.integers(1, 10), decades=st.integers(0, 3))
def test_the_planted_answer_is_found_and_proved(kind, seed, size, decades):
    problem, value = planted(kind, seed, size, decades)
    result = qifqipm.solve(problem, backend="emulator", seed=seed)
    assert result.status == kind
    assert kind != "optimal" or result.objective == close(value)
    check_proof(problem, result)


@pytest.mark.parametrize("seed", [332, 1276])
def test_constraints_with_no_interior_far_from_the_origin(seed):
    problem, value = planted("optimal", seed, size=12, decades=3)
    result = qifqipm.solve(problem, backend="emulator", seed=seed)
    assert (result.status, result.objective) == ("optimal", close(value))


@given(seed=seeds)
def test_solutions_pass_qpsolvers_own_check(seed):
    problem, value = planted("optimal", seed, decades=0)
    result = qifqipm.solve(problem, backend="emulator", seed=seed)
    solution = qpsolvers.Solution(as_qpsolvers(problem), found=True)
    solution.x, solution.y, solution.z, solution.z_box = result.x, result.y, result.z, result.z_box
    # Its tolerance is absolute, and ours relative.
    assert solution.is_optimal(2e-8 * max(1, abs(value), *np.abs([*problem.q, *problem.h])) + 1e-6)
