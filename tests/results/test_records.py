"""A result holds what a study plots, and all that it takes to repeat the solve."""

import json
from dataclasses import fields
from importlib.metadata import version

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse.linalg import LinearOperator, gmres
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale

import qifqipm
from qifqipm import Problem, Result
from qifqipm.adapters.svm import linear_problem
from qifqipm.analysis import paper
from qifqipm.analysis.estimates import Report
from qifqipm.api.options import Keywords, Options
from tests.support import EXAMPLES, ROOT

HS76 = qifqipm.read(EXAMPLES / "hs76.lp")
CHOICES = {
    "preset": ["no-pivots"],
    "backend": ["emulator", "direct", "krylov", "auto"],
    "method": ["long-step", "short-step"],
    "precondition": ["auto", "none", "diagonal", "basis", "tableau"],
    "encoding": ["dilation", "weighted", "frobenius"],
    "qlsa": ["qsvt", "chebyshev", "variable-time", "reflection"],
    "tomography": ["sampling", "coherent"],
    "dualize": [False, "auto"],
    "amplify": [True, np.True_],
    "shots": [300, np.int64(5000), 1e4],
    "rounds": [1, np.int32(3)],
    "true_kappa": [True],
    "tol": [0.3, np.float32(0.01)],
    "delta": [0.2, np.float32(0.1)],
    "seed": [0, np.uint32(7)],
}


@given(
    st.fixed_dictionaries({}, optional={k: st.sampled_from(v) for k, v in CHOICES.items()}),
    st.booleans(),
)
def test_a_saved_results_options_repeat_the_solve(tmp_path_factory, options, with_start):
    problem, start = paper.integer_instance(4, seed=1)
    # Noise sends `auto` to the emulator, where the long circuits of these options are quick.
    noise = {"depolarizing": 1e-9} if options.get("backend", "auto") == "auto" else {}
    first = qifqipm.solve(
        problem, start=start if with_start else None, max_iter=4, **options | noise
    )
    first.save(path := tmp_path_factory.mktemp("saved") / "result.json")
    again = qifqipm.solve(problem, **Result.load(path).options)
    assert again.to_dict() | {"seconds": 0} == first.to_dict() | {"seconds": 0}


def test_options_that_had_a_backend_of_the_users_ask_for_it_again():
    first = qifqipm.solve(HS76, backend=np.linalg.solve)
    with pytest.raises(qifqipm.InputError, match="your own backend, solve; pass it again"):
        qifqipm.solve(HS76, **first.options)
    assert qifqipm.solve(HS76, backend=np.linalg.solve, **first.options).history == first.history


def test_the_keywords_that_an_editor_sees_are_the_options():
    assert list(Keywords.__annotations__) == [option.name for option in fields(Options)]


def test_a_result_names_its_versions_and_its_problem():
    def digest(*data, **more):
        return qifqipm.solve(Problem(*data, lb=0, **more), backend="direct", max_iter=0).digest

    result = Result.from_dict(qifqipm.solve(HS76, backend="direct").to_dict())
    names = "qifqipm", "qiskit", "qiskit-aer", "numpy", "scipy"
    assert result.versions == {name: version(name) for name in names}
    assert digest([[2]], [0.0]) == digest([[2.0]], [-0.0], name="other") != digest([[2]], [1e-300])
    old = Result.load(ROOT / "tests/stored/v1_optimal.json")
    assert (old.versions, old.digest, old.cost.products) == (None, None, 0)


def contains(whole, part):
    if isinstance(part, dict):
        return all(contains(whole[key], value) for key, value in part.items())
    if isinstance(part, list):
        return all(contains(*pair) for pair in zip(whole, part, strict=True))
    return whole == part


@pytest.mark.parametrize("path", sorted(ROOT.glob("tests/stored/v1_report*")), ids=lambda p: p.stem)
def test_a_report_of_any_release_opens_whole(path, tmp_path):
    stored, loaded = json.loads(path.read_text()), Report.load(path)
    pairs = (
        zip(loaded, stored["reports"], strict=True) if "reports" in stored else [(loaded, stored)]
    )
    for report, record in pairs:
        assert contains(report.to_dict(), record)
        report.save(tmp_path / "again.json")
        assert str(Report.load(tmp_path / "again.json")) == str(report)
    with pytest.raises(qifqipm.InputError, match="another record"):
        Report.load(ROOT / "tests/stored/v1_optimal.json")


def test_every_preconditioner_gets_one_standard_form_and_one_papers_matrix():
    X, y = load_breast_cancer(return_X_y=True)
    problem, first = linear_problem(scale(X)[::14], 2.0 * y[::14] - 1, 1), []
    for name in ("none", "diagonal", "basis", "tableau"):
        options = {"backend": "direct", "max_iter": 1, "true_kappa": True, "delta": 1e-4}
        qifqipm.solve(problem, precondition=name, callback=first.append, **options)
        assert np.array_equal(first[-1].form.A, first[0].form.A)
        assert first[-1].n == 2 * len(y[::14]) + 2  # no weight is split into two
        assert first[-1].true_kappa == pytest.approx(first[0].true_kappa, rel=1e-3)


@pytest.mark.parametrize("precondition", ["none", "diagonal", "tableau"])
def test_the_scaled_kappa_is_that_of_the_circuits_own_block(precondition):
    steps, options = [], {"precondition": precondition, "encoding": "weighted", "seed": 0}
    problem = Problem([[2, 1], [1, 2]], [-2, 1], lb=0)
    qifqipm.solve(
        problem, backend="emulator", true_kappa=True, max_iter=2, callback=steps.append, **options
    )
    encoding = steps[-1].experiment.inversion.encoding
    least = np.linalg.svd(encoding.to_matrix() / encoding.alpha)[1][-1]
    assert steps[-1].scaled_kappa == pytest.approx(1 / least)
    assert qifqipm.solve(problem, backend="emulator", **options).history[0].scaled_kappa is None


@pytest.mark.parametrize("precondition", ["diagonal", "basis", "tableau"])
def test_the_classical_products_of_a_solve_by_circuits(precondition):
    options = {"precondition": precondition, "encoding": "weighted", "seed": 0}
    result = qifqipm.solve(HS76, backend="emulator", **options)
    for h in result.history:
        passes = (29.5 if h.iteration == 1 else 15.5) * (precondition == "diagonal")
        leaves = 2 if h.factors == 4 else 1
        assert h.products == 2 * (h.pivots + passes + 4 * leaves) + h.rounds
    assert result.cost.products == sum(h.products for h in result.history)


def test_gmres_counts_its_own_products():
    calls = []

    class Counting:
        def solve(self, system, rhs, accuracy):
            M = system.matrix
            counted = LinearOperator(M.shape, lambda v: calls.append(1) or M @ v, dtype=float)
            return gmres(counted, rhs, rtol=accuracy, restart=len(M), maxiter=2)[0]

    own, built_in = (
        qifqipm.solve(HS76, backend=b, precondition="none") for b in (Counting(), "krylov")
    )
    assert built_in.cost.products == own.cost.products + len(calls) > 5 * built_in.iterations
