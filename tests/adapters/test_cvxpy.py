import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers

import qifqipm
from benchmarks.common import port1
from tests.support import close, needs_data


def solve(problem, **options):
    return problem.solve(
        solver=qifqipm.CvxpySolver(), **{"backend": "emulator", "seed": 0} | options
    )


@pytest.mark.parametrize("seed", range(4))
def test_values_and_duals_match_clarabel(seed):
    rng = np.random.default_rng(seed)
    x = cp.Variable(5, bounds=[-0.5, 2] if seed % 2 else None)
    loss = cp.sum_squares(rng.normal(size=(8, 5)) @ x - 3 * rng.normal(size=8)) + cp.norm1(x) + 2
    constraints = [cp.sum(x) == 1, rng.normal(size=(3, 5)) @ x <= 0.3, x[0] >= 0.1]
    problem = cp.Problem(cp.Maximize(-loss) if seed > 1 else cp.Minimize(loss), constraints)
    value = problem.solve(solver=cp.CLARABEL)
    expected = [x.value, *(constraint.dual_value for constraint in constraints)]
    assert solve(problem) == close(value)
    assert (problem.status, problem.solver_stats.extra_stats.backend) == ("optimal", "emulator")
    for ours, theirs in zip([x.value, *(c.dual_value for c in constraints)], expected, strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_statuses():
    x = cp.Variable(2)
    assert solve(cp.Problem(cp.Minimize(x[0]), [x >= 1, cp.sum(x) <= 1])) == np.inf
    assert solve(cp.Problem(cp.Minimize(x[0]), [x <= 1])) == -np.inf
    assert solve(cp.Problem(cp.Minimize(cp.sum_squares(x - 1)))) == close(0)
    problem = cp.Problem(cp.Minimize(x[0]), [x >= 1])
    with pytest.warns(UserWarning, match="inaccurate"):
        solve(problem, max_iter=1)
    assert problem.status == "user_limit"
    with pytest.raises(cp.SolverError):
        solve(cp.Problem(cp.Minimize(cp.norm2(x))))


@needs_data
@pytest.mark.parametrize(
    ("point", "backend"), [(1000, "aer"), *((k, "emulator") for k in (1, 500, 1500, 1999))]
)
def test_the_published_frontier(point, backend):
    mean, covariance, frontier = port1()
    target, variance = frontier[point]
    w = cp.Variable(len(mean))
    risk = cp.quad_form(w, covariance)
    problem = cp.Problem(cp.Minimize(risk), [w >= 0, cp.sum(w) == 1, mean @ w == target])
    assert solve(problem, backend=backend) == pytest.approx(variance, rel=1e-4)


def test_solve_qp_is_a_drop_in():
    data = np.array([[4.0, 1], [1, 2]]), np.ones(2), -np.eye(2), np.zeros(2), np.ones(2), np.ones(1)
    with pytest.warns(qpsolvers.warnings.SparseConversionWarning):
        expected = qpsolvers.solve_qp(*data, solver="clarabel")
    np.testing.assert_allclose(
        qifqipm.solve_qp(*data, solver="clarabel", seed=0), expected, atol=1e-6
    )
    assert qifqipm.solve_qp(*data, ub=[0.1, 0.1], seed=0) is None


@pytest.mark.parametrize(("name", "extra"), [("CvxpySolver", "cvxpy"), ("QuantumSVC", "sklearn")])
def test_a_missing_extra_gives_the_install_command(name, extra):
    code = f"import sys; sys.modules[{extra!r}] = None; import qifqipm; qifqipm.{name}"
    run = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert f'pip install ".[{extra}]"' in run.stderr
