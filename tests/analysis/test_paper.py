import numpy as np
import pytest
from sklearn.svm import SVC

import qifqipm
from qifqipm.analysis import paper
from qifqipm.analysis.bounds import Bounds, along_run
from qifqipm.problem.standard import Point
from tests.support import EXAMPLES, OPTIMA, clarabel, close

GENERAL = paper.lcqo(np.eye(4), [1, -2, 0, -1], [[2, 1, 1, 0], [1, 3, -1, 0]], [4, 3])


def optimum(problem):
    return problem.objective(clarabel(problem).x)


def test_identity_form_and_its_null_basis():
    problem, order = paper.identity_form(GENERAL)
    A = problem.A.toarray()
    np.testing.assert_array_equal(A[:, :2], np.eye(2))
    np.testing.assert_allclose(paper.null_basis(problem), np.vstack([A[:, 2:], -np.eye(2)]))
    np.testing.assert_allclose(clarabel(problem).x, clarabel(GENERAL).x[order], atol=1e-6)


@pytest.mark.parametrize("change", [paper.without_zero_columns, paper.slack_reformulation])
def test_reformulations_keep_the_optimum(change):
    result = qifqipm.solve(change(GENERAL), backend="emulator", seed=0)
    assert result.objective == close(optimum(GENERAL))


def test_no_zero_column_is_left():
    assert paper.without_zero_columns(GENERAL).A.toarray().any(axis=0).all()


def test_the_split_svm_is_the_svm():
    rng = np.random.default_rng(0)
    labels = np.repeat([-1, 1], 6)
    points = rng.normal(size=(12, 2)) + 0.5 * labels[:, None]
    svc = SVC(kernel="linear", C=2, tol=1e-9).fit(points, labels)
    hinge = np.maximum(0, 1 - labels * svc.decision_function(points)).sum()
    result = qifqipm.solve(paper.split_svm(points, labels, 2), backend="emulator", seed=0)
    assert result.objective == pytest.approx(np.sum(svc.coef_**2) / 2 + 2 * hinge, rel=1e-5)


@pytest.mark.parametrize("n", [4, 9])
def test_the_bounds_hold_along_algorithm_2(n):
    problem, start = paper.integer_instance(n)
    options = paper.algorithm_2(problem)
    _, measurements = along_run(problem, 1e-2, 10, start=start, backend="krylov", **options)
    assert len(measurements) > 5
    for m in measurements:
        assert max(m.omega_ratio.ratio, m.psi_lower.ratio, m.psi_upper.ratio, m.kappa.ratio) <= 1


def test_the_eigenvalues_of_psi_1():
    problem, (x, y, _) = paper.integer_instance(5)
    x = x * np.arange(1, 6)
    point = Point(x, y, np.linspace(0.9, 1.1, 5) / x)
    E = np.diag(point.mu - x * point.s)
    spectrum = np.linalg.eigvalsh(np.block([[np.diag(point.s**2), E], [E, np.diag(x**2)]]))
    measured = Bounds(problem).at(point)
    assert 1 / measured.psi_lower.measured == pytest.approx(spectrum[0])
    assert measured.psi_upper.measured == pytest.approx(spectrum[-1])


@pytest.mark.parametrize("n", [4, pytest.param(8, marks=pytest.mark.slow)])
@pytest.mark.parametrize("seed", [0, 1])
def test_the_paper_as_written_stays_in_its_neighbourhood(n, seed):
    problem, start = paper.integer_instance(n, seed)
    options = paper.as_written(problem)
    result = qifqipm.solve(problem, start=start, tol=1e-4, seed=seed, **options)
    assert (result.status, result.backend) == ("optimal", "emulator")
    assert result.objective == pytest.approx(optimum(problem), abs=1e-3)
    assert result.history[-1].mu < 1e-3
    assert max(h.centrality for h in result.history) <= options["theta"] < paper.theta_0(problem)
    names = "encoding", "qlsa", "tomography", "precondition"
    assert [result.options[k] for k in names] == ["frobenius", "variable-time", "coherent", "none"]


@pytest.mark.parametrize("name", [*OPTIMA, "equalities only"])
def test_any_problem_has_a_standard_form_with_a_central_start(name):
    plane = qifqipm.Problem(2 * np.eye(2), [0, 0], A=[[1, 1]], b=[2])
    problem, (x, y, s) = paper.standard_form(
        qifqipm.read(EXAMPLES / name) if name in OPTIMA else plane
    )
    np.testing.assert_allclose(x * s, x[0] * s[0])
    np.testing.assert_allclose(problem.A @ x, problem.b)
    np.testing.assert_allclose(problem.A.T @ y + s, problem.P @ x + problem.q, atol=1e-9)
    assert optimum(problem) == close(OPTIMA.get(name, 2))


def test_a_standard_form_needs_an_optimum():
    with pytest.raises(qifqipm.InputError, match="ends unbounded"):
        paper.standard_form(qifqipm.Problem(None, [-1], lb=0))


def test_the_bound_on_kappa_and_the_theorems_cost_on_a_problem_done_by_hand():
    # V = (1, −1)ᵀ, so the matrix of κ_VAQ has the rows (1, −1, −1, 1) and (0, 0, 1, 1).
    bounds = Bounds(paper.lcqo(np.eye(2), [0, 0], [[1, 1]], [2]))
    assert bounds.kappa_VAQ == pytest.approx(np.sqrt(2))
    assert bounds.direction_cost(3, 0.1) == pytest.approx(2 * (90 + 1) * np.sqrt(2) + 4)
    at = bounds.at(Point(np.ones(2), np.zeros(1), np.ones(2)))
    assert at.kappa == pytest.approx((2, np.sqrt(2 * 3 * (3 + np.sqrt(2)))))
    assert at.omega_ratio == pytest.approx((1 / np.sqrt(10), 2))
    alpha = 2 * 2 * (np.sqrt(2) * np.sqrt(2) + np.sqrt(2) + 1)
    assert at.queries == pytest.approx((alpha / np.sqrt(2), 2 / np.sqrt(10)))
