import pickle

import numpy as np
import pytest
from sklearn.svm import SVC

import qifqipm
from qifqipm.analysis import paper
from qifqipm.analysis.bounds import Bounds, along_run
from qifqipm.analysis.instances import random_instance
from qifqipm.ipm.short_step import ShortStep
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


@pytest.mark.parametrize("n", [2, 7, 32])
def test_no_beta_and_delta_with_a_margin_take_many_fewer_steps(n):
    options = paper.as_written(paper.integer_instance(n)[0])
    theta, beta = options["theta"], options["beta"]
    assert ShortStep(theta, beta, options["delta"]).margin(n) >= 0
    assert all(ShortStep(theta, 1.06 * beta, d).margin(n) < 0 for d in np.geomspace(1e-9, 1, 50))


@pytest.mark.parametrize(
    ("backend", "seed"),
    [("direct", 0), ("direct", 1), pytest.param("emulator", 2, marks=pytest.mark.slow)],
)
def test_as_written_takes_at_most_600_steps_at_32_variables(backend, seed):
    problem, start = paper.integer_instance(32, seed)
    options = paper.as_written(problem)
    result, _ = along_run(problem, 1e-3, 10**6, start=start, backend=backend, seed=seed, **options)
    assert result.history[-1].mu <= 1e-3
    assert result.iterations <= 600
    assert max(h.centrality for h in result.history) <= options["theta"]


@pytest.mark.parametrize("seed", range(4))
def test_recover_gives_the_users_variables(seed):
    rng, sign = np.random.default_rng(seed), (-1) ** seed
    B, G, A = rng.normal(size=(6, 6)), rng.normal(size=(2, 6)), rng.normal(size=(1, 6))
    lb, ub = [None, None, -1, None, 0, 2], [None, None, None, 3, 50, 2]
    inside = np.array([0, 0, 0, 0, 1, 2])
    problem = qifqipm.Problem(
        sign * B @ B.T,
        rng.normal(size=6),
        G,
        G @ inside + 1,
        A,
        A @ inside,
        lb,
        ub,
        maximize=sign < 0,
    )
    form = pickle.loads(pickle.dumps(paper.standard_form(problem)))
    assert len(form) == 2
    result = qifqipm.solve(form[0], start=form[1], backend="direct", tol=1e-10)
    np.testing.assert_allclose(form.recover(result.x), clarabel(problem).x, atol=1e-4)


def test_a_standard_form_need_not_meet_assumptions_3_and_4():
    problem, _ = paper.standard_form(paper.integer_instance(6)[0])
    A = problem.A.toarray()
    assert not np.array_equal(A[:, : len(A)], np.eye(len(A)))
    assert (A.round() != A).any()


@pytest.mark.parametrize("n", [2, 9, 30])
def test_central_start_finds_the_known_centre(n):
    problem, known = paper.integer_instance(n)
    for found, expected in zip(paper.central_start(problem), known, strict=True):
        np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("mu", [1e-8, 1, 1e6])
@pytest.mark.parametrize("shape", [{}, {"rank": 0}, {"m": 0}, {"condition": 1e5}])
def test_central_start_is_a_start_for_short_steps(shape, mu):
    problem = random_instance(12, seed=2, **shape).problem
    x, y, s = start = paper.central_start(problem, mu)
    np.testing.assert_allclose(x * s, mu)
    np.testing.assert_allclose(problem.A @ x, problem.b, atol=1e-9 * x.max())
    terms = problem.P @ x + problem.q
    np.testing.assert_allclose(problem.A.T @ y + s, terms, atol=1e-9 * abs(terms).max())
    options = paper.as_written(problem) | {"backend": "direct", "max_iter": 1}
    assert qifqipm.solve(problem, start=start, **options).iterations <= 1


@pytest.mark.parametrize(
    ("problem", "cause"),
    [
        (paper.slack_reformulation(GENERAL), "no x > 0"),
        (paper.lcqo(None, [1, 1], [[1, 1]], [-1]), "no x > 0"),
        (paper.split_svm([[0], [1]], [-1, 1]), "no s > 0"),
        (paper.lcqo(None, [-1, 0], [[1, -1]], [0]), "no s > 0"),
        (paper.lcqo(None, [1, 1], [[1, 1], [2, 2]], [1, 2]), "full row rank"),
        (qifqipm.Problem([[2]], [1]), "standard_form converts"),
    ],
)
def test_central_start_says_why_there_is_none(problem, cause):
    with pytest.raises(qifqipm.InputError, match=cause):
        paper.central_start(problem)


def test_the_history_and_the_bounds_have_one_kappa():
    options = {"backend": "direct", "precondition": "none", "true_kappa": True, "tol": 1e-12}
    result, measured = along_run(random_instance(10, seed=1).problem, 1e-9, **options)
    expected = [m.kappa.measured for m in measured]
    assert [h.true_kappa for h in result.history] == pytest.approx(expected, rel=1e-2)


def test_meeting_the_papers_test_reads_as_no_interruption():
    (problem, start), seen = paper.integer_instance(6), []
    common = {"start": start, "backend": "direct"}
    result, measured = along_run(problem, 0.1, callback=seen.append, **common)
    assert len(seen) == len(measured) == result.iterations
    for shown in (result, qifqipm.Result.from_dict(result.to_dict())):
        for text in (repr(shown), dict(shown.summary())["status"], shown._repr_html_()):
            assert "met the paper" in text
            assert "interrupted" not in text
    stopped, _ = along_run(problem, 1e-6, callback=lambda _: True, **common)
    assert (stopped.iterations, "interrupted" in repr(stopped)) == (1, True)


def test_the_papers_test_says_when_it_was_met_on_an_enlarged_problem():
    impossible = paper.lcqo(None, [1, 1], [[1, 1]], [-1])
    result, _ = along_run(impossible, 0.1, backend="direct")
    assert not result.status.proved
    assert result.message.endswith("with artificial variables")


def test_bounds_take_a_start_as_it_is():
    problem, start = paper.integer_instance(6)
    assert Bounds(problem).at(start) == Bounds(problem).at(Point(*start))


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


def test_the_split_svm_names_its_weights():
    problem = paper.split_svm([[-1.0], [3.0]], [-1, 1], 10)
    result = qifqipm.solve(problem, backend="direct")
    x = dict(zip(result.variable_names, result.x, strict=True))
    assert (x["w+[0]"] - x["w-[0]"], x["t+"] - x["t-"]) == pytest.approx((0.5, -0.5), abs=1e-5)
