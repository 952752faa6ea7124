"""Rounding error in the data changes neither the status nor the optimum."""

import cvxpy as cp
import numpy as np
import pytest

import qifqipm
from qifqipm import InputError, InputWarning, Problem
from testbed.planted import planted
from testbed.proofs import check_proof
from tests.support import clarabel, close

KINDS = "optimal", "optimal", "infeasible", "unbounded"


def blurred(problem, rng):
    """Add empty and dependent rows, and then an error in the last digits of every sum."""
    P, G, A = (matrix.toarray() for matrix in (problem.P, problem.G, problem.A))

    def noise(*shape):
        return rng.normal(size=shape) * 10 ** rng.uniform(-19, -15.5)

    weights = rng.normal(size=(2, len(A)))
    A = np.vstack([A, weights @ A, np.zeros(problem.n)])
    b = np.concatenate([problem.b, weights @ problem.b, [0]])
    G, h = np.vstack([G, np.zeros((2, problem.n))]), np.append(problem.h, [0, 0])
    P = P + abs(P).max() * noise(*P.shape) if P.any(axis=0).sum() > 1 else P
    A, G = A * (1 + noise(*A.shape)), G * (1 + noise(*G.shape))
    b, h = (limits + np.maximum(1, abs(limits)) * noise(len(limits)) for limits in (b, h))
    return Problem(P, problem.q, G, h, A, b, problem.lb, problem.ub)


def check_blurred(seed):
    kind = KINDS[seed % 4]
    problem, value = planted(kind, seed, decades=0)
    problem = blurred(problem, np.random.default_rng(seed))
    result = qifqipm.solve(problem, backend="emulator", seed=seed)
    assert (result.status, result.limits_moved) == (kind, None), result.message
    assert kind != "optimal" or result.objective == close(value)
    check_proof(problem, result)


@pytest.mark.parametrize("seed", range(24))
def test_empty_rows_zero_rows_of_p_and_dependent_rows(seed):
    check_blurred(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(24, 724, 100))
def test_many_more_of_them(first):
    for seed in range(first, first + 100):
        check_blurred(seed)


def test_a_cart_that_starts_on_its_wall():
    G = 0.5 * np.tril(np.ones((4, 4)), -1)
    P, q = np.eye(4) + G.T @ G, [0.4, -1.0, -0.6, 0.2]
    result = qifqipm.solve(Problem(P, q, G, np.full(4, 0.3 - (0.1 + 0.2))), seed=0)
    assert (result.status, result.message) == ("optimal", "")
    assert result.objective == close(clarabel(Problem(P, q, G, np.zeros(4))).obj)


@pytest.mark.parametrize("rows", [("G", "h"), ("A", "b")])
@pytest.mark.parametrize(
    ("limit", "status", "moved"),
    [(-6e-17, "optimal", None), (-1e-10, "optimal", 1e-10), (-1e-6, "infeasible", None)],
)
def test_an_empty_row_conflicts_only_beyond_tol(rows, limit, status, moved):
    problem = Problem([[2]], [-2], lb=0, **dict(zip(rows, ([[0]], [limit]), strict=True)))
    result = qifqipm.solve(problem, backend="emulator", seed=0)
    assert (result.status, result.limits_moved) == (status, moved)


def test_an_empty_row_is_judged_on_the_scale_of_the_others():
    problem = Problem([[2]], [-2], [[1e-12], [0]], [1e-12, -1e-12])
    assert qifqipm.solve(problem, backend="direct").status == "infeasible"


@pytest.mark.parametrize(
    "row", [[2e-20, -1e-20, -1e-19], [0, 0, -2e-16], [3e-19, 1e-19, 0], [2e-20, -1e-20, 1e-19]]
)
def test_a_riskless_asset(row):
    C = np.array([[4.0e-3, 1.1e-3, 0], [1.1e-3, 2.5e-3, 0], [0, 0, 0]])
    noisy = C.copy()
    noisy[2], noisy[:2, 2] = row, np.multiply(row[:2], 1.5)
    np.testing.assert_array_equal(Problem(noisy, np.ones(3)).P.toarray(), C)


@pytest.mark.parametrize("seed", range(20))
def test_a_projector_that_has_zeros_on_its_diagonal(seed):
    basis = np.pad(
        np.linalg.qr(np.random.default_rng(seed).normal(size=(4, 4)))[0], ((0, 1), (0, 0))
    )
    problem = Problem(np.eye(5) - basis @ basis.T, [1, 1, 1, 1, -1], lb=0)
    assert qifqipm.solve(problem, backend="direct").objective == close(-0.5)


@pytest.mark.parametrize("P", [np.diag([1, 1e-20]), [[1, 5e-17], [5e-17, 1e-32]]])
def test_a_variable_in_tiny_units_keeps_its_curvature(P):
    np.testing.assert_array_equal(Problem(P, [1, 1]).P.toarray(), P)


def test_a_huge_entry_does_not_pass_negative_curvature_off_as_rounding():
    with pytest.raises(InputError, match="not convex"):
        Problem(np.diag([1e16, -1]), [1, 1])


def test_every_adapter_tells_of_limits_that_were_moved():
    # Two depots hold one unit less than three shops need, which is within tol of 3e8.
    G = np.vstack([np.kron(np.eye(2), np.ones(3)), -np.kron(np.ones(2), np.eye(3))])
    h, cost = [1.4e8, 1.6e8 - 1, -0.9e8, -1.3e8, -0.8e8], np.array([2, 4, 3, 5, 1, 2])
    with pytest.warns(InputWarning, match="limits were moved"):
        x = qifqipm.solve_qp(None, cost, G, h, lb=0, backend="emulator", seed=0)
    assert cost @ x == close(5.2e8)
    sent = cp.Variable(6, nonneg=True)
    model = cp.Problem(cp.Minimize(cost @ sent), [G @ sent <= h])
    with pytest.warns(UserWarning, match="inaccurate"):
        model.solve(solver=qifqipm.CvxpySolver(), backend="emulator", seed=0)
    assert (model.status, model.value) == ("optimal_inaccurate", close(5.2e8))
