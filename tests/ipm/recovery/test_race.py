"""The primal and the dual take turns, and each takes the steps that it would take alone."""

from dataclasses import replace

import numpy as np
import pytest
from sklearn.datasets import load_breast_cancer
from sklearn.preprocessing import scale
from sklearn.svm import SVC

import qifqipm
from qifqipm import Problem
from qifqipm.analysis import plots
from qifqipm.problem.duality import Dual
from qifqipm.quantum.devices.emulator.device import Emulator
from testbed.proofs import check_proof
from tests.support import EXAMPLES, clarabel, close

PRESET = {"preset": "no-pivots", "backend": "emulator", "seed": 0}


def damped(damping):
    """Least squares whose every variable ends at a bound, which suits the primal."""
    J, target = np.array([[1.2, 0.7, 0.3, 0.1], [0.2, -0.5, 0.4, -0.3]]), np.array([2, -0.1])
    return Problem(J.T @ J + damping * np.eye(4), -J.T @ target, lb=-0.5, ub=0.5)


def frontier_point():
    rng, n = np.random.default_rng(0), 20
    returns = rng.normal(size=(200, 1)) * rng.uniform(0.5, 1.5, n) + rng.normal(size=(200, n))
    mean, P = rng.uniform(0.02, 0.15, n), 2 * np.cov(returns.T * 0.15)
    return Problem(P, np.zeros(n), -mean, -0.99 * mean.max(), np.ones(n), 1, lb=0)


def braking(limit=1.5):
    """Predictive control with few active limits, which suits the dual."""
    position = 0.04 * np.tri(8) @ np.tri(8)
    return Problem(
        position.T @ position + 0.01 * np.eye(8), position.sum(0) / 2, lb=-limit, ub=limit
    )


def steps(result, dual):
    return [replace(h, iteration=0) for h in result.history if h.dual == dual]


@pytest.mark.parametrize(
    ("problem", "winner", "seed"),
    [(frontier_point(), "primal", 0), (braking(), "dual", 0), (braking(), "dual", 1)],
)
def test_the_winner_runs_as_it_would_alone_and_the_loser_as_far_as_it_gets(
    problem, winner, seed, ran
):
    options = PRESET | {"seed": seed}
    race = qifqipm.solve(problem, **options)
    assert (race.cost.circuits, race.cost.simulated_queries) == (len(ran), sum(q for q, _ in ran))
    assert (race.form, race.status) == (winner, "optimal")
    assert race.x == pytest.approx(clarabel(problem).x, abs=1e-4)
    for dual in (False, True):
        alone = qifqipm.solve(problem, dualize=dual, max_iter=race.iterations, **options)
        own = steps(race, dual)
        assert own
        assert own == steps(alone, dual)[: len(own)]
        if alone.form == winner:
            assert np.array_equal(race.x, alone.x)
            assert race.cost.simulated_queries <= 3 * alone.cost.simulated_queries
            assert race.cost.max_degree <= 2 * max(64, alone.cost.max_degree)


@pytest.mark.parametrize("damping", [1e-2, 1e-8])
def test_a_problem_that_ends_under_the_first_cap_never_forms_its_dual(damping, monkeypatch):
    monkeypatch.setattr(Dual, "__init__", None)
    result = qifqipm.solve(damped(damping), **PRESET)
    assert (result.status, result.form) == ("optimal", "primal")
    assert result.x == pytest.approx(0.5, abs=1e-5)


@pytest.mark.parametrize(
    "options",
    [
        {"qlsa": "variable-time"},
        {"qlsa": "qsvt", "amplify": True},
        {"tomography": "coherent"},
        {"precondition": "auto", "qlsa": "qsvt"},
        {"method": "infeasible"},
        {
            "qlsa": lambda k, e: np.polynomial.Chebyshev.interpolate(
                lambda x: -np.expm1(-2 * (k * x) ** 2) / x, int(5 * k) | 1
            )
        },
        {
            "tomography": lambda measure, n, shots: qifqipm.quantum.interference_tomography(
                measure, n, shots
            )
        },
    ],
)
def test_the_cap_reaches_every_kind_of_circuit(options):
    result = qifqipm.solve(braking(), tol=1e-4, **PRESET | options)
    assert result.status == "optimal"
    assert any(h.dual for h in result.history)


def test_a_form_that_passes_the_devices_limit_leaves_the_other_to_go_on(monkeypatch):
    monkeypatch.setattr(Emulator, "max_degree", 60)
    assert qifqipm.solve(braking(), dualize=False, **PRESET).status == "stalled"
    result = qifqipm.solve(braking(), **PRESET)
    assert (result.status, result.form) == ("optimal", "dual")


def test_a_singular_problem_has_no_cap():
    problem = Problem(np.pad(braking().P.toarray(), (0, 1)), [*braking().q, 1], lb=-1.5, ub=1.5)
    race, alone = (qifqipm.solve(problem, dualize=d, **PRESET) for d in ("auto", False))
    assert race.history == alone.history
    assert race.cost.max_degree > 128


def test_opposed_rows_are_proved_infeasible():
    G = [[-1, -1, -1, -1], [1, 1, 1, 1]]
    problem = Problem(
        np.diag([2, 1, 1e-8, 1e-8]), [-1, 1, -0.5, -0.2], G, [-2, 1], lb=[0, 0, None, None]
    )
    result = qifqipm.solve(problem, **PRESET)
    assert result.status == "infeasible"
    check_proof(problem, result)


def test_no_circuit_is_credited_with_a_dual_that_needs_none():
    result = qifqipm.solve(braking(limit=10), **PRESET)
    assert (result.status, result.form, result.backend) == ("optimal", "dual", "presolve")
    assert result.cost.circuits > 0
    assert result.message.startswith("no circuit gave the answer")
    assert "on emulator" in result.message


def test_the_limit_on_iterations_covers_both_forms_and_keeps_the_better_point():
    result = qifqipm.solve(
        braking(), max_iter=qifqipm.solve(braking(), **PRESET).iterations - 2, **PRESET
    )
    best = min(result.history, key=lambda h: h.residuals.worst)
    assert (result.status, result.residuals) == ("iteration_limit", best.residuals)
    assert result.form == ("dual" if best.dual else "primal")


def test_a_classical_solver_stays_with_the_primal_even_if_it_fails():
    result = qifqipm.solve(
        qifqipm.read(EXAMPLES / "portfolio.lp"), **PRESET | {"backend": lambda M, r: -0.3 * r}
    )
    assert (result.status, result.form) == ("stalled", "primal")


def test_each_form_has_its_own_copy_of_a_step_rule():
    class Fading:
        delta, taken = 0.1, 0

        def sigma(self, point):
            return 0.1 + 0.5 / (1 + self.taken)

        def length(self, point, direction):
            self.taken += 1
            return 0.9 / max(point.shrinkage(direction), 0.9)

    race = qifqipm.solve(braking(), method=(rule := Fading()), **PRESET)
    alone = qifqipm.solve(braking(), method=Fading(), dualize=True, **PRESET)
    assert steps(race, True) == steps(alone, True)
    assert rule.taken == len(steps(race, False)) > 0


def test_everything_says_which_form_it_shows(capsys):
    report = qifqipm.resources(braking(), paper=False, verbose=True, **PRESET)
    result, log = report.result, capsys.readouterr().err
    assert "(the primal) on emulator" in log
    assert "(the dual) on emulator" in log
    assert "The dual was solved" in str(report)
    assert f"the primal's {len(steps(result, False))} iterations" in str(result)
    assert qifqipm.Result.from_dict(result.to_dict()).history == result.history
    forms = [qifqipm.newton_circuit(braking(), k, **PRESET).form for k in (1, result.iterations)]
    assert forms == ["primal", "dual"]
    ax = plots.convergence(result)
    assert ax.get_title() == "Convergence (the dual), on emulator"
    (gap,) = (curve for curve in ax.lines if curve.get_label() == "gap")
    assert list(gap.get_xdata()) == [h.iteration for h in result.history if h.dual]
    assert "the primal that lost the race" in ax.get_legend_handles_labels()[1]


@pytest.mark.parametrize(("limit", "dualize"), [(np.inf, "auto"), (100, False)])
def test_the_price_has_the_circuits_of_unfinished_iterations(limit, dualize, monkeypatch):
    monkeypatch.setattr(Emulator, "max_degree", limit)
    for seed in range(10):
        report = qifqipm.resources(
            braking(), paper=False, dualize=dualize, **PRESET | {"seed": seed}
        )
        (estimate, _), cost = report.estimates, report.result.cost
        assert (estimate.total.queries, estimate.total.shots) == (cost.hardware_queries, cost.shots)
        if sum(estimate.per_iteration).queries < cost.hardware_queries:
            return
    pytest.fail("no seed left an iteration unfinished")


def test_a_linear_svm_races_its_own_two_forms():
    X, y = load_breast_cancer(return_X_y=True)
    X, y = scale(X)[::14], y[::14]
    options = {"preset": "no-pivots", "backend": "emulator", "tol": 1e-7, "random_state": 0}
    race = qifqipm.QuantumSVC(**options).fit(X, y)
    dual = qifqipm.QuantumSVC(options={"dualize": True}, **options).fit(X, y)
    assert (race.result_.form, race.problems_[0].n) == ("dual", len(y))
    assert race.cost_.simulated_queries <= 2 * dual.cost_.simulated_queries
    assert race.cost_.max_degree <= 10_000
    peer = SVC(kernel="linear", tol=1e-10).fit(X, y)
    np.testing.assert_allclose(race.coef_, peer.coef_, atol=1e-4)
    assert race.result_.objective == close(abs(peer.dual_coef_).sum() - np.sum(peer.coef_**2) / 2)


def test_a_kernel_of_low_rank_races_the_problem_for_its_weights():
    rng = np.random.default_rng(0)
    X = rng.normal(size=(30, 3))
    y = X @ [1, 2, -1] > 0
    options = {"kernel": "precomputed", "C": 20}
    model = qifqipm.QuantumSVC(preset="no-pivots", backend="emulator", random_state=0, **options)
    scores = [
        m.fit(X @ X.T, y).decision_function(X @ X.T) for m in (model, SVC(tol=1e-10, **options))
    ]
    assert model.result_.form == "dual"
    np.testing.assert_allclose(*scores, atol=1e-3)
