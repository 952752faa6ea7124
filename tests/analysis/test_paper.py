import numpy as np
import pytest
from sklearn.svm import SVC

import qifqipm
from qifqipm.analysis import paper
from qifqipm.analysis.bounds import Bounds, along_run
from qifqipm.problem.standard import Point
from tests.support import clarabel, close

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
