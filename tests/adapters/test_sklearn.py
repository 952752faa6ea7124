import numpy as np
import pytest
from sklearn.datasets import load_iris
from sklearn.exceptions import ConvergenceWarning
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC
from sklearn.utils.estimator_checks import parametrize_with_checks

from qifqipm import QuantumSVC
from qifqipm.formats.dataset import read_dataset
from tests.support import DATA, close, needs_data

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


@pytest.mark.slow
@parametrize_with_checks(
    [QuantumSVC(backend="emulator"), QuantumSVC(backend="emulator", kernel="rbf")]
)
def test_scikit_learns_own_checks(estimator, check):
    check(estimator)


@pytest.mark.slow
@needs_data
@pytest.mark.parametrize(
    ("name", "optimum"),
    [
        ("heart_scale", 92.4733746),
        ("sonar_scale", 65.6733117),
        ("liver-disorders_scale_subset", 51.4173679),
    ],
)
def test_the_public_sets(name, optimum):
    data = read_dataset(DATA / "svm" / name)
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
