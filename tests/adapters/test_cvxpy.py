import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
import qpsolvers

import qifqipm
from testbed import public
from testbed.cvxpy_models import TABLES, Model, grade
from tests.support import close, needs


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


@needs("portfolio/port1.txt", "portfolio/portef1.txt")
@pytest.mark.parametrize(
    ("point", "backend"), [(1000, "aer"), *((k, "emulator") for k in (1, 500, 1500, 1999))]
)
def test_the_published_frontier(point, backend):
    mean, covariance = public.assets("port1")
    target, variance = np.loadtxt(public.path("portfolio/portef1.txt"))[point]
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


QUICK = range(20)


@pytest.mark.filterwarnings("ignore")  # CVXPY's, on parameters and backends
@pytest.mark.parametrize("seeds", [QUICK, pytest.param(range(20, 120), marks=pytest.mark.slow)])
def test_models_from_every_atom_agree_with_clarabel(seeds):
    grades = {s: grade(s, qifqipm.CvxpySolver(backend="emulator", seed=s)) for s in seeds}
    assert {s: g for s, g in grades.items() if g in ("wrong", "no answer")} == {}
    assert list(grades.values()).count("agree") > 0.9 * len(seeds)


@pytest.mark.filterwarnings("ignore")
def test_those_models_use_every_atom():
    used = set().union(*(Model(seed).used for seed in range(150)))
    assert used == {(k, name) for k, table in enumerate(TABLES) for name in table}


def test_the_textbook_svm_alone_and_after_another_solver():
    rng = np.random.default_rng(0)
    y = rng.choice([-1.0, 1.0], 30)
    X, w, b = rng.normal(size=(30, 2)) + 0.8 * y[:, None], cp.Variable(2), cp.Variable()
    hinge = cp.sum(cp.pos(1 - cp.multiply(y, X @ w + b)))
    problem = cp.Problem(cp.Minimize(cp.sum_squares(w) / 2 + 1 * hinge))
    assert solve(problem) == close(3.33997264)
    assert problem.solve(solver="CLARABEL") == close(solve(problem))


def test_a_quantile_regression():
    rng = np.random.default_rng(0)
    X = np.c_[np.ones(30), rng.uniform(20, 60, (30, 2))]
    r = X.sum(axis=1) + rng.normal(0, 5, 30) - X @ cp.Variable(3)
    assert solve(cp.Problem(cp.Minimize(cp.sum(cp.maximum(0.9 * r, -0.1 * r))))) == close(23.385784)


def test_rows_of_one_variable_become_bounds_and_keep_their_multipliers():
    x = cp.Variable(3, bounds=[-5, 5])
    rules = [2 * x[0] <= 2, x[0] <= 3, -4 * x[1] <= 4, x[2] >= 2, x[2] <= 2]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - [4, -3, 0])), rules)
    assert solve(problem) == close(17)
    duals = [float(rule.dual_value) for rule in rules]
    np.testing.assert_allclose(duals, [3, 0, 1, 4, 0], atol=1e-5)
    assert problem.solver_stats.extra_stats.history[0].n == 6  # two boxes, and the start's two
    crossed = [x[0] >= 2, 3 * x[0] <= 3]
    assert solve(cp.Problem(cp.Minimize(x[1]), crossed)) == np.inf
    assert crossed[0].dual_value > 0 < crossed[1].dual_value
