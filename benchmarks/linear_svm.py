"""The linear SVM with C = 1 and the preset, on every k-th row of scikit-learn's data sets.

The table has the SVM's primal, its dual and their race, on the emulator. With the argument `aer`,
one is trained on Aer instead.
"""

import sys
import warnings

import numpy as np
from common import header, line, marks, peak_memory
from sklearn import datasets
from sklearn.preprocessing import scale
from sklearn.svm import SVC

import qifqipm

SETS = {
    "Iris": (datasets.load_iris, (1, 2), 2),
    "Wine": (datasets.load_wine, (1, 2), 2),
    "Breast cancer": (datasets.load_breast_cancer, (0, 1), 7),
    "Digits": (datasets.load_digits, (3, 8), 7),
}


def rows(load, classes, every):
    X, y = load(return_X_y=True)
    kept = np.isin(y, classes)
    return scale(X[kept])[::every], y[kept][::every]


def train(X, y, backend="emulator", **options):
    model = qifqipm.QuantumSVC(preset="no-pivots", backend=backend, random_state=0, options=options)
    with warnings.catch_warnings(action="ignore"):  # a stall is shown in the table
        return model.fit(X, y)


def error(model, X, y):
    """Return the relative difference from the optimal value that scikit-learn finds."""
    peer = SVC(kernel="linear", tol=1e-12).fit(X, y)
    optimum = abs(peer.dual_coef_).sum() - np.sum(peer.coef_**2) / 2
    return abs(model.result_.objective / optimum - 1)


def cell(result):
    return f"{result.cost.simulated_queries:,}" + ", and stalled" * (result.status != "optimal")


if sys.argv[1:] == ["aer"]:
    X, y = rows(datasets.load_breast_cancer, (0, 1), 19)
    model = train(X, y, "aer")
    result, (problem,) = model.result_, model.problems_
    print(result, f"\nrows and features: {X.shape}; peak memory: {peak_memory()} GB")
    print(f"relative difference from scikit-learn's objective: {error(model, X, y):.0e}")
    print("a blind solver", "succeeds" if marks(problem, result, dualize=False) else "fails")
else:
    titles = "primal: queries", "dual: queries", "race: queries", "its highest degree", "winner"
    header("data", "rows × features", *titles, "error")
    for name, chosen in SETS.items():
        X, y = rows(*chosen)
        *alone, race = (train(X, y, dualize=form) for form in (False, True, "auto"))
        costs = (cell(model.result_) for model in (*alone, race))
        ending = f"{race.cost_.max_degree:,}", race.result_.form, f"{error(race, X, y):.0e}"
        line(name, "{} × {}".format(*X.shape), *costs, *ending)
