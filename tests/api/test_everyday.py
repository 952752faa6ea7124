"""Models in natural units, and problems far from the origin."""

import os
import re
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest

import qifqipm
from qifqipm.problem.solution import Check, Solution
from testbed.everyday import FAMILIES, everyday
from testbed.planted import planted
from testbed.proofs import check_proof
from tests.support import EXAMPLES, close

pytestmark = pytest.mark.filterwarnings("ignore:invalid value encountered in matmul")  # CVXPY's


def solve(problem, seed=0, **options):
    return problem.solve(solver=qifqipm.CvxpySolver(), backend="emulator", seed=seed, **options)


@pytest.mark.parametrize("name", FAMILIES)
@pytest.mark.parametrize("seed", [0, *(pytest.param(k, marks=pytest.mark.slow) for k in (1, 2, 3))])
def test_each_family_reaches_the_agreed_optimum(name, seed):
    problem, optimum = everyday(name, seed)
    assert (solve(problem, seed), problem.status) == (close(optimum), "optimal")


@pytest.mark.parametrize("name", ["tariffs", "unstable_plant", "budgets"])
def test_the_digits_still_come_from_the_linear_solver(name):
    rng = np.random.default_rng(0)
    with pytest.raises(cp.SolverError, match="stalled"):
        everyday(name, 0)[0].solve(
            solver=qifqipm.CvxpySolver(), backend=lambda M, r: rng.permutation(r)
        )


@pytest.mark.parametrize("kind", ["optimal", "infeasible", "unbounded"])
@pytest.mark.slow
def test_a_far_origin_never_gives_a_wrong_answer(kind):
    answers = 0
    for seed in range(10):
        problem, value = planted(kind, seed, decades=seed % 3, shift=1e7)
        result = qifqipm.solve(problem, backend="direct")
        answers += result.status == kind
        assert result.status in (kind, "stalled")
        assert result.status != "optimal" or result.objective == close(value)
        check_proof(problem, result)
    assert answers >= 8


def test_a_constant_that_cancels_the_rest_of_the_objective():
    x, target = cp.Variable(3), np.array([13e3, 27e3, 41e3])
    expanded = cp.quad_form(x, np.eye(3)) - 2 * target @ x + target @ target
    problem = cp.Problem(cp.Minimize(expanded), [x >= 0, x[0] <= 12_999, cp.sum(x) == 81_001])
    solve(problem)
    assert np.sum((x.value - target) ** 2) == close(3)


def test_rounding_is_forgiven_but_a_wrong_point_is_not():
    far = 1e7 + 0.1
    check = Check(qifqipm.Problem([[1]], [-far], [[1]], [far - 1], constant=far**2 / 2))

    def worst(x, z):
        point = Solution(np.array([x]), np.zeros(0), np.array([z]), np.zeros(1))
        return check.residuals(point, strict=True).worst

    assert worst(np.nextafter(far - 1, 0), 1) < 1e-12
    assert min(worst(far - 1 - 1e-6, 1 + 1e-6), worst(far - 0.999, 0.999)) > 1e-7


def test_a_stall_is_short_and_says_what_is_missing():
    problem = qifqipm.read(EXAMPLES / "hs76.lp")
    result = qifqipm.solve(problem, backend="emulator", seed=0, tol=1e-30)
    assert (result.status, result.objective) == ("stalled", close(-103 / 22))
    gap, times = map(
        float, re.search(r"the gap is (\S+), (\S+) times tol", result.message).groups()
    )
    assert gap == pytest.approx(result.residuals.gap, rel=0.1, abs=0)
    assert times == pytest.approx(gap / 1e-30, rel=0.5)
    assert {h.phase for h in result.history} == {"optimum"}
    assert result.iterations < 80


def test_a_stall_stays_within_reach_from_cvxpy():
    x = cp.Variable(2)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [x >= 0, cp.sum(x) <= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        assert solve(problem, tol=1e-30) == close(0.5)
    assert problem.status == "optimal_inaccurate"
    assert problem.solver_stats.extra_stats.status == "stalled"
    with pytest.raises(cp.SolverError, match="emulated noise") as caught:
        solve(problem, readout_error=0.5)
    assert caught.value.result.status == "stalled"


def test_cvxpy_gets_the_farkas_certificate():
    x = cp.Variable(3)
    rules = [x >= 1, cp.sum(x) == 1]
    assert solve(cp.Problem(cp.Minimize(cp.sum(x)), rules)) == np.inf
    assert rules[1].dual_value > 0
    np.testing.assert_allclose(rules[0].dual_value, rules[1].dual_value)


@pytest.mark.slow
def test_a_plot_backend_that_is_not_installed_stops_no_solve():
    command = [sys.executable, "-m", "qifqipm", "solve", EXAMPLES / "hs35.lp", "--seed", "0"]
    run = subprocess.run(command, env=os.environ | {"MPLBACKEND": "none-such"}, capture_output=True)
    assert (run.returncode, b"optimal" in run.stdout) == (0, True)
