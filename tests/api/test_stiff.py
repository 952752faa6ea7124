"""Nearly dependent rows, weights that span many decades, and data that was rounded."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.optimize import nnls

import qifqipm
from qifqipm import InputWarning, Problem
from testbed.proofs import check_proof
from tests.stiff import FAMILIES
from tests.support import close

pytestmark = pytest.mark.filterwarnings("ignore:P has the eigenvalue")


def solve(problem, **options):
    return qifqipm.solve(problem, backend="emulator", seed=0, **options)


def as_rows(model):
    """Return the model's QP with every bound as a row, and its constant."""
    data = model.get_problem_data(qifqipm.CvxpySolver())[0]
    P, q, G, h, A, b = (data[key] for key in "PqFGAb")
    return Problem((P + P.T) / 2, q, G, h, A, b, constant=data["offset"])


@pytest.mark.parametrize(
    ("family", "seed", "value"),
    [
        ("enzyme_flux", 6, 0.095119496),
        ("foot_forces", 2, 0.08298702799),
        ("minimum_snap", 0, 1116214.162),
    ],
)
def test_known_values(family, seed, value):
    model = FAMILIES[family](np.random.default_rng(seed))
    model.solve(solver=qifqipm.CvxpySolver(), backend="emulator", seed=0)
    assert (model.status, model.value) == ("optimal", pytest.approx(value, rel=1e-6))
    result = solve(as_rows(model))
    assert (result.status, abs(result.objective)) == ("optimal", pytest.approx(value, rel=1e-6))


@pytest.mark.parametrize("family", ["rounded_shares", "rounded_rows", "foot_forces"])
@pytest.mark.parametrize("seed", [0, 4, 9, 10])
@pytest.mark.slow
def test_other_members_agree_with_clarabel(family, seed):
    model = FAMILIES[family](np.random.default_rng(seed))
    result = solve(as_rows(model))
    assert (result.status, result.objective) == ("optimal", close(model.solve(solver=cp.CLARABEL)))


def transport(supply, demand, cost, exact=True):
    sums = np.vstack([np.kron(np.eye(4), np.ones(5)), -np.kron(np.ones(4), np.eye(5))])
    limits, names = [*supply, *-np.array(demand)], [*"abcd", *"VWXYZ"]
    if exact:
        return Problem(None, cost, A=sums, b=limits, lb=0, equality_names=names)
    return Problem(None, cost, sums, limits, lb=0, inequality_names=names)


SUPPLY = np.array([0.21305383, 0.146013502, 0.486192946, 0.154739721])
DEMAND = np.array([0.184791546, 0.269781162, 0.126893083, 0.204016314, 0.214517895])
COST = [8, 8, 1, 4, 7, 7, 12, 10, 14, 17, 17, 15, 19, 7, 18, 18, 5, 9, 11, 14]


def test_shares_with_ten_decimals():
    supply = [0.2549518071, 0.2527491595, 0.3456109512, 0.1466880822]
    demand = [0.2679608212, 0.2198307745, 0.1325272741, 0.1583344902, 0.2213466399]
    cost = [18, 4, 10, 5, 1, 15, 2, 6, 10, 10, 3, 19, 15, 19, 2, 14, 6, 11, 18, 6]
    result = solve(transport(supply, demand, cost))
    assert (result.status, result.objective) == ("optimal", close(3.7632084))


@pytest.mark.parametrize("exact", [True, False])
@pytest.mark.parametrize(("total", "excess"), [(1, 0), (1, 6e-8), (1e6, 0), (1e6, 5e-9)])
def test_a_conflict_within_tol_is_rounding(exact, total, excess):
    problem = transport(total * SUPPLY, total * (1 + excess) * DEMAND, COST, exact)
    result = solve(problem)
    assert (result.status, result.objective) == ("optimal", close(8.6492026 * total))
    off = np.append(abs(problem.A @ result.x - problem.b), problem.G @ result.x - problem.h)
    relative = off / np.maximum(1, abs(np.append(problem.b, problem.h)))
    assert relative.max() == pytest.approx(result.residuals.primal, abs=1e-14)
    assert 0 < relative.max() <= 1e-8
    assert not excess or "limits were moved" in result.message


@pytest.mark.parametrize("exact", [True, False])
def test_a_conflict_beyond_tol_names_its_rows(exact):
    problem = transport(SUPPLY, DEMAND * (1 + 9e-6), COST, exact)
    result = solve(problem)
    assert result.status == "infeasible"
    assert "no point meets rows " in result.message
    assert "and 3 more" in result.message
    assert "off by 1e-06 or more" in result.message
    check_proof(problem, result)
    assert solve(problem, tol=1e-5).status == "optimal"


def test_the_message_leaves_out_rows_that_take_no_part():
    names = {"inequality_names": ["spare", "need"], "variable_names": ["u", "v", "w"]}
    problem = Problem(None, [1, 1, 1], [[0, 1, 1], [-1, -1, 0]], [9, -3], lb=0, ub=1, **names)
    assert solve(problem).message.startswith("no point meets row need and the bounds of u, v:")
    crossed = Problem(None, [1, 1], lb=[0, 2], ub=1.5)
    assert solve(crossed).message == "the bounds of x[1] cross by 0.5; no circuit ran"


def test_a_gram_matrix_past_1e20_is_data():
    rng = np.random.default_rng(0)
    A = rng.lognormal(0, 1, (12, 4)) * [1e5, 3e9, 1e7, 1e6]
    size = A.mean(axis=0)
    b = A @ (1e3 * rng.random(4) / size) + rng.normal(0, 30, 12)
    result, right = (
        solve(Problem(A.T @ A, -A.T @ b, lb=0, constant=b @ b / 2)),
        nnls(A / size, b)[0],
    )
    assert result.status == "optimal"
    np.testing.assert_allclose(result.x * size, right, atol=1e-4 * right.max())


@pytest.mark.parametrize(("rows", "seed"), [(20, 2), (10, 1)])
def test_a_p_from_single_precision_is_solved_to_its_own_accuracy(rows, seed):
    rng = np.random.default_rng(seed)
    A, b = (rng.normal(0, 0.05, shape).astype(np.float32) for shape in ((rows, 30), rows))
    with pytest.warns(InputWarning, match="eigenvalue"):
        problem = Problem(A.T @ A, -A.T @ b, lb=0, constant=b @ b / 2)
    right, result = nnls(A.astype(float), b.astype(float))[1] ** 2 / 2, solve(problem)
    assert result.objective == close(right)
    assert result.status == "optimal" or "P is not semidefinite" in result.message
    assert solve(problem, tol=1e-6).status == "optimal"


def test_a_slight_conflict_that_decides_the_answer_is_not_optimal():
    """y ≥ 1e-9 and y ≤ −1e-6·x, so that x can only be positive because a limit moved."""
    result = solve(Problem(None, [-1, 0], [[0, -1], [1e-6, 1]], [-1e-9, 0], lb=[0, -1]))
    assert result.status == "stalled"
    assert "too much to ignore" in result.message
