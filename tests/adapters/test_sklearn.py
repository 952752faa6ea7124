import cvxpy as cp
import numpy as np
import pytest
from scipy import sparse
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

import qifqipm
from qifqipm import InputError, InputWarning, QuantumSVC
from qifqipm.formats.dataset import read_dataset
from testbed import public
from tests.support import close, needs

X, y = load_iris(return_X_y=True)
NAMES = np.array(["setosa", "versicolor", "virginica"])[y]


def emulated(**parameters):
    return QuantumSVC(backend="emulator", random_state=0, **parameters)


def test_thirty_overlapping_iris_rows_on_aer():
    rows = np.r_[68:83, 119:134]
    ours = QuantumSVC(backend="aer", random_state=0).fit(X[rows], y[rows])
    svc = SVC(kernel="linear", tol=1e-10).fit(X[rows], y[rows])
    hinge = np.maximum(0, 1 - (2 * y[rows] - 3) * svc.decision_function(X[rows])).sum()
    assert hinge > 1
    assert (ours.result_.backend, ours.cost_) == ("aer", ours.result_.cost)
    assert ours.result_.objective == pytest.approx(np.sum(svc.coef_**2) / 2 + hinge, rel=1e-5)
    np.testing.assert_array_equal(ours.predict(X), svc.predict(X))
    np.testing.assert_array_equal(ours.support_, svc.support_)
    np.testing.assert_allclose(ours.coef_, svc.coef_, atol=1e-3)


@pytest.mark.parametrize("kernel", ["linear", "rbf", "poly"])
def test_three_classes_with_text_labels_match_svc(kernel):
    Z, names = StandardScaler().fit_transform(X)[::2], NAMES[::2]
    ours, svc = emulated(kernel=kernel).fit(Z, names), SVC(kernel=kernel, tol=1e-9).fit(Z, names)
    np.testing.assert_allclose(ours.decision_function(Z), svc.decision_function(Z), atol=1e-3)
    np.testing.assert_allclose(ours.intercept_, svc.intercept_, atol=1e-3)
    np.testing.assert_array_equal(ours.support_, svc.support_)
    assert hasattr(ours, "coef_") == (kernel == "linear")


def test_the_dual_gives_the_primals_machine():
    Z, labels = X[50::3], y[50::3]
    primal, dual = emulated().fit(Z, labels), emulated(kernel="precomputed").fit(Z @ Z.T, labels)
    assert dual.result_.objective == close(primal.result_.objective)
    np.testing.assert_allclose(
        dual.decision_function(Z @ Z.T), primal.decision_function(Z), atol=1e-3
    )


def test_in_a_pipeline_and_a_grid_search():
    pipeline = make_pipeline(StandardScaler(), emulated())
    search = GridSearchCV(pipeline, {"quantumsvc__C": [0.001, 10]}, cv=2).fit(X[::3], NAMES[::3])
    assert search.best_params_ == {"quantumsvc__C": 10}
    assert search.score(X, NAMES) > 0.9


def test_an_unfinished_fit_warns():
    with pytest.warns(ConvergenceWarning, match="iteration_limit"):
        emulated(max_iter=2).fit(X[::5], y[::5])


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
@pytest.mark.parametrize("class_weight", ["balanced", {"setosa": 0.3, "virginica": 4}])
def test_weights_match_svc(kernel, class_weight):
    rows = np.r_[0:30:6, 50:100:5, 100:150:4, 55, 55]
    weights = np.random.default_rng(0).uniform(0.2, 3, len(rows))
    weights[7] = 0
    settings = {"kernel": kernel, "class_weight": class_weight, "decision_function_shape": "ovo"}
    ours = emulated(**settings).fit(X[rows], NAMES[rows], sample_weight=weights)
    svc = SVC(tol=1e-10, **settings).fit(X[rows], NAMES[rows], sample_weight=weights)
    np.testing.assert_allclose(ours.decision_function(X), svc.decision_function(X), atol=2e-3)
    np.testing.assert_array_equal(ours.class_weight_, svc.class_weight_)
    assert 7 not in ours.support_


def test_a_point_on_the_boundary_goes_where_svc_puts_it():
    Z, labels = [[0], [1], [5], [6]], [0, 0, 1, 1]
    expected = SVC(kernel="linear").fit(Z, labels).predict([[3]])
    assert emulated().fit(Z, labels).predict([[3]]) == expected == 1


def test_svcs_parameters_and_ties():
    rng = np.random.default_rng(0)
    labels, grid = np.arange(18) % 3, rng.uniform(-2, 2, (1000, 2))
    Z = rng.normal(size=(18, 2)) + np.array([[0, 1], [1, 0], [-1, 0]])[labels]
    predictions = []
    for break_ties in (False, True):
        settings = {"break_ties": break_ties, "max_iter": -1, "shrinking": False, "cache_size": 9}
        svc = SVC(kernel="linear", C=5, tol=1e-10, **settings).fit(Z, labels)
        ours = emulated(C=5, **settings).fit(Z, labels)
        predictions.append(ours.predict(grid))
        np.testing.assert_array_equal(predictions[-1], svc.predict(grid))
    assert (predictions[0] != predictions[1]).any()
    np.testing.assert_allclose(ours.dual_coef_ @ ours.support_vectors_, svc.coef_, atol=1e-3)


def test_no_random_state_follows_numpys_seed(monkeypatch):
    def seed_after(global_seed):
        monkeypatch.setattr("numpy.random.mtrand._rand", np.random.RandomState(global_seed))
        return QuantumSVC(backend="direct").fit([[0], [1]], [0, 1]).result_.seed

    assert seed_after(1) == seed_after(1) != seed_after(2)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_wide_sparse_data_stays_sparse(kernel):
    Z = sparse.random_array((20, 200_000), density=1e-4, rng=0, format="csr")
    labels = np.arange(20) % 2
    ours, svc = emulated(kernel=kernel).fit(Z, labels), SVC(kernel=kernel, tol=1e-9).fit(Z, labels)
    np.testing.assert_allclose(ours.decision_function(Z), svc.decision_function(Z), atol=1e-4)
    assert sparse.issparse(ours.support_vectors_)


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
@pytest.mark.parametrize("form", [np.array, sparse.csr_array])
def test_timestamps_train_as_if_counted_from_zero(kernel, form):
    minutes, labels = 60.0 * np.arange(20)[:, None], np.arange(20) // 5 % 2
    svc = SVC(kernel=kernel, C=1e-4 if kernel == "linear" else 1, tol=1e-10).fit(minutes, labels)
    ours = emulated(kernel=kernel, C=svc.C).fit(form(1.7e9 + minutes), labels)
    found = ours.decision_function(form(1.7e9 + minutes))
    np.testing.assert_allclose(found, svc.decision_function(minutes), atol=1e-3)


@pytest.mark.parametrize(("degree", "coef0"), [(4, 0), (3, 1)])
def test_a_polynomial_kernel_of_an_unscaled_feature(degree, coef0):
    age = np.arange(15.0, 45)[:, None]
    zeta = np.where((age[:, 0] > 30) ^ (np.arange(30) % 7 == 0), 1, -1)
    F = age**4 if coef0 == 0 else age ** [1, 2, 3] * np.sqrt([3, 3, 1])
    v, t, size = cp.Variable(F.shape[1]), cp.Variable(), F.max(axis=0)
    loss = cp.sum(cp.pos(1 - cp.multiply(zeta, F / size @ v + t)))
    right = cp.Problem(cp.Minimize(cp.sum_squares(v / size) / 2 + 100 * loss)).solve("CLARABEL")
    ours = emulated(kernel="poly", degree=degree, coef0=coef0, gamma=1, C=100).fit(age, zeta)
    assert ours.result_.objective == close(right)
    hinge = np.maximum(0, 1 - zeta * ours.decision_function(age)).sum()
    assert hinge == pytest.approx(loss.value, rel=1e-5)


def test_a_measured_kernel_loses_its_negative_eigenvalues():
    t = np.linspace(0, 2, 16)
    upper = np.triu(np.random.default_rng(0).binomial(256, np.cos(t[:, None] - t) ** 2) / 256)
    K, labels, centre = upper + np.triu(upper, 1).T, t > 1, np.eye(16) - 1 / 16
    with pytest.warns(InputWarning, match="indefinite"):
        ours = emulated(kernel="precomputed").fit(K, labels)
    values, vectors = np.linalg.eigh(centre @ K @ centre)
    clipped = vectors * values.clip(0) @ vectors.T
    right = SVC(kernel="precomputed", tol=1e-10).fit(clipped, labels).decision_function(clipped)
    np.testing.assert_allclose(ours.decision_function(K), right, atol=1e-4)


@pytest.mark.parametrize("given", [{}, {"probability": "deprecated"}])
def test_every_default_of_svc_is_accepted(given):
    Z, labels = X[:100:10], y[:100:10]
    ours = QuantumSVC(**SVC().get_params() | given, backend="direct").fit(Z, labels)
    right = SVC(tol=1e-9).fit(Z, labels).decision_function(Z)
    np.testing.assert_allclose(ours.decision_function(Z), right, atol=0.02)


@pytest.mark.parametrize(
    ("settings", "Z", "weights", "cause"),
    [
        ({"kernel": "precomputed"}, abs(X[:4, :1] - X[:4, 0]), None, "not distances"),
        ({"kernel": "precomputed"}, np.triu(np.ones((4, 4))), None, "not symmetric"),
        ({"probability": True}, X[:4], None, "CalibratedClassifierCV"),
        ({}, X[:4], [1, 1, -1, 1], "not negative"),
        ({}, X[:4], [1, 0, 1, 0], "two classes"),
    ],
)
def test_bad_input_is_named(settings, Z, weights, cause):
    with pytest.raises(InputError, match=cause):
        emulated(**settings).fit(Z, [0, 1, 0, 1], sample_weight=weights)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:the kernel matrix is indefinite")
@parametrize_with_checks(
    # As in SVC, gamma="scale" ignores sample weights, so they would not equal repeated rows.
    [emulated(), emulated(kernel="rbf", gamma="auto"), emulated(kernel="precomputed")]
)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        pytest.param(name, optimum, marks=needs(f"svm/{name}"))
        for name, optimum in [
            ("heart_scale", 92.4733746),
            ("sonar_scale", 65.6733117),
            ("liver-disorders_scale_subset", 51.4173679),
        ]
    ],
)
def test_the_public_sets(name, optimum):
    data = read_dataset(public.path(f"svm/{name}"))
    model = emulated().fit(data.points, data.classes)
    hinge = np.maximum(0, 1 - (2 * data.classes - 1) * model.decision_function(data.points)).sum()
    assert model.result_.objective == close(optimum)
    assert np.sum(model.coef_**2) / 2 + hinge == close(optimum)


@pytest.mark.parametrize("size", [1e3, 1e6])
def test_large_features_give_the_same_separator(size):
    rows = np.r_[0:15, 50:65]
    Z, svc = size * X[rows], SVC(kernel="linear", C=1e3, tol=1e-9).fit(X[rows], y[rows])
    primal, dual = emulated().fit(Z, y[rows]), emulated(kernel="precomputed").fit(Z @ Z.T, y[rows])
    np.testing.assert_allclose(size * primal.coef_, svc.coef_, atol=1e-4)
    for model in (primal, dual):
        np.testing.assert_array_equal(model.support_, svc.support_)
        np.testing.assert_allclose(size**2 * model.dual_coef_, svc.dual_coef_, atol=1e-3)
        assert size**2 * model.result_.objective == pytest.approx(
            np.sum(svc.coef_**2) / 2, rel=1e-4
        )


@pytest.mark.parametrize("kernel", ["linear", "rbf"])
def test_each_pairs_problem_can_be_written_and_solved_again(kernel, tmp_path):
    X, y = np.random.default_rng(0).normal(size=(12, 2)), np.arange(12) % 3
    model = QuantumSVC(kernel=kernel, backend="direct").fit(X, y)
    assert len(model.problems_) == 3
    for problem, result in zip(model.problems_, model.results_, strict=True):
        qifqipm.write(problem, tmp_path / "pair.qps")
        again = qifqipm.solve(qifqipm.read(tmp_path / "pair.qps"), backend="direct")
        assert again.objective == pytest.approx(result.objective)


def test_a_pair_of_several_solves_gives_its_last_problem(monkeypatch):
    posed = []

    def solve(problem, **options):
        posed.append(problem)
        return qifqipm.solve(problem, **options)

    monkeypatch.setattr("qifqipm.adapters.svm_problems.solve", solve)
    model = QuantumSVC(backend="direct").fit([[0], [1e5], [3e5], [4e5]], [0, 0, 1, 1])
    assert len(posed) > 1
    assert model.problems_ == posed[-1:]


def test_a_kernel_is_evaluated_for_one_pair_or_one_block_at_a_time(monkeypatch):
    monkeypatch.setattr("qifqipm.adapters.sklearn._BLOCK_ENTRIES", 20_000)
    shapes = []

    def kernel(A, B):
        shapes.append((len(A), len(B)))
        return np.exp(-(((A[:, None] - B) ** 2).sum(axis=2)))

    X, y = np.random.default_rng(0).normal(size=(24, 2)), np.arange(24) % 4
    model = QuantumSVC(kernel=kernel, backend="direct", decision_function_shape="ovo").fit(X, y)
    assert shapes == [(12, 12)] * 6
    assert not any(isinstance(machine.problem, qifqipm.Problem) for machine in model._machines)
    scores = model.decision_function(X)
    assert shapes[6:] == [(11, 24), (11, 24), (2, 24)]
    peer = SVC(kernel=kernel, tol=1e-10, decision_function_shape="ovo").fit(X, y)
    np.testing.assert_allclose(scores, peer.decision_function(X), atol=1e-3)
    # The problems that were not kept are made again, number for number.
    digests = [qifqipm.solve(p, backend="direct", max_iter=0).digest for p in model.problems_]
    assert digests == [result.digest for result in model.results_]
    assert len(model.fit(X[y < 2], y[y < 2]).problems_) == 1
