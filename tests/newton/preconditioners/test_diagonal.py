"""The paper's system, scaled, with no pivots."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from sklearn.datasets import load_iris
from sklearn.svm import SVC

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.analysis import paper
from qifqipm.newton import LinearSystem
from qifqipm.newton.classical import UserSolver
from qifqipm.newton.directions import FeasibleDirections
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.preconditioners import diagonal
from qifqipm.newton.preconditioners.diagonal import DiagonalScaling
from qifqipm.newton.preconditioners.exchange import Exchange
from qifqipm.newton.refinement import Refinement
from qifqipm.newton.subspace import Subspace
from qifqipm.problem.standard import Point, StandardForm
from testbed import public
from testbed.proofs import check_proof
from tests.support import EXAMPLES, OPTIMA, close, needs, rough_solver

HEADLINE = {"precondition": "diagonal", "encoding": "weighted", "seed": 0}
PRESET = {"preset": "no-pivots", "seed": 0}
HS76, HS35 = (qifqipm.read(EXAMPLES / name) for name in ("hs76.lp", "hs35.lp"))


def four_factors(result):
    return f"in {result.iterations} of {result.iterations} " in dict(result.summary())["factors"]


def test_the_factors_multiply_to_the_scaled_matrix_and_keep_its_alpha_small():
    steps = []
    qifqipm.solve(HS76, backend="emulator", callback=steps.append, true_kappa=True, **HEADLINE)
    for step in steps:
        system = step.experiment.system
        plain = LinearSystem(system.V, system.A, system.Q, system.x, system.s).matrix
        np.testing.assert_allclose(plain, system.matrix, atol=1e-12)
        assert step.alpha < 10 * np.linalg.norm(plain, 2)
    assert 20 * max(step.kappa for step in steps) < max(step.true_kappa for step in steps)
    encoded = step.experiment.inversion.encoding.to_matrix()
    np.testing.assert_allclose(encoded[: len(plain), : len(plain)], plain.T, atol=1e-10)


@pytest.mark.parametrize(
    ("name", "options"),
    [("hs21.qps", HEADLINE), *((name, PRESET | {"dualize": name == "hs35.lp"}) for name in OPTIMA)],
)
def test_the_loop_on_aer_pivots_and_factorises_nothing(name, options, monkeypatch):
    norm, solve = np.linalg.norm, FeasibleDirections.solve
    forbidden = "svd", "eig", "qr", "lu_f", "chol", "lstsq", "pinv", "cond", "ldl", "schur", "inv"

    def refuse(*_, **__):
        pytest.fail("a pivot, factorisation or eigensolver inside the loop")

    def from_the_first_system_on(*arguments):
        for module in (np.linalg, scipy.linalg, scipy.sparse.linalg, scipy.linalg.lapack):
            for name in dir(module):
                if name.startswith(forbidden) or name in ("solve", "lu", "gmres", "splu", "dgetrf"):
                    monkeypatch.setattr(module, name, refuse)
        monkeypatch.setattr(
            np.linalg, "norm", lambda v, order=None, **k: refuse() if order else norm(v, **k)
        )
        monkeypatch.setattr(Exchange, "__init__", refuse)
        monkeypatch.setattr("qifqipm.quantum.encodings.norms.eigsh", refuse)
        monkeypatch.setattr(FeasibleDirections, "solve", solve)
        return solve(*arguments)

    monkeypatch.setattr(FeasibleDirections, "solve", from_the_first_system_on)
    result = qifqipm.solve(qifqipm.read(EXAMPLES / name), backend="aer", tol=1e-7, **options)
    assert (result.status, result.objective) == ("optimal", close(OPTIMA[name]))
    assert (result.cost.pivots, four_factors(result)) == (0, True)


@pytest.mark.parametrize("options", [HEADLINE, PRESET])
def test_corrupted_output_stalls_it(options, monkeypatch):
    monkeypatch.setattr(
        "qifqipm.quantum.devices.aer.device.Aer.max_degree", 300
    )  # the guess doubles up to this
    rng = np.random.default_rng(0)

    class Shuffled(AerSimulator):
        def run(self, circuit, **options):
            job = super().run(circuit, **options)
            data = job.result().results[0].data
            data.statevector = Statevector(rng.permutation(np.asarray(data.statevector)))
            return job

    result = qifqipm.solve(HS35, backend=Shuffled(), **options)
    assert (result.status, result.iterations) == ("stalled", 0)


def test_past_a_limit_the_message_says_what_to_try(monkeypatch):
    monkeypatch.setattr("qifqipm.quantum.devices.aer.device.Aer.max_degree", 30)
    result = qifqipm.solve(HS35, backend="aer", **HEADLINE)
    assert result.status == "stalled"
    assert "limit on degree" in result.message
    assert "precondition basis or tableau, which pivot, a larger tol, or the" in result.message
    assert "try dualize=True" in result.message


@pytest.mark.parametrize(
    "options",
    [
        {"encoding": "dilation"},
        {"encoding": "frobenius"},
        {"qlsa": "chebyshev"},
        {"qlsa": "reflection"},
        {"qlsa": "variable-time", "tomography": "coherent"},
        {"amplify": True},
        {"method": "infeasible"},
        {"method": "short-step", "backend": "krylov"},
        {"backend": "direct"},
    ],
    ids=str,
)
def test_it_goes_with_every_other_option(options):
    result = qifqipm.solve(HS76, **HEADLINE | {"backend": "emulator"} | options)
    assert (result.status, result.objective, result.cost.pivots) == ("optimal", close(-103 / 22), 0)
    assert {h.preconditioner for h in result.history} == {"diagonal"}


@pytest.mark.parametrize("kind", ["infeasible", "unbounded"])
def test_certificates_need_no_pivot_either(kind):
    h = [-1, -2] if kind == "infeasible" else [1, 2]
    problem = qifqipm.Problem(None, [-1, 0], [[1, -1], [-1, 1]], h, lb=0)
    result = qifqipm.solve(problem, backend="emulator", **HEADLINE)
    assert (result.status, result.cost.pivots) == (kind, 0)
    check_proof(problem, result)


def test_rounding_error_that_the_fixed_basis_cannot_take_goes_into_the_next_system(monkeypatch):
    restore_feasibility, calls = FeasibleDirections.restore_feasibility, []

    def spoilt(self, point):
        calls.append(point)
        point = restore_feasibility(self, point)
        return Point(point.x, point.y + 1e-9 * (len(calls) == 8), point.s)

    monkeypatch.setattr(FeasibleDirections, "restore_feasibility", spoilt)
    monkeypatch.setattr("qifqipm.newton.directions._PASSES", 0)
    result = qifqipm.solve(HS76, backend="emulator", **HEADLINE)
    assert result.history[7].infeasibility > 1e-10 > 1e-11 > result.history[-1].infeasibility


def test_a_kernel_machine():
    X, y = (data[50::5] for data in load_iris(return_X_y=True))
    options = {"backend": "emulator", "precondition": "diagonal", "random_state": 0}
    model, peer = qifqipm.QuantumSVC(kernel="rbf", **options).fit(X, y), SVC(tol=1e-10).fit(X, y)
    np.testing.assert_allclose(model.decision_function(X), peer.decision_function(X), atol=1e-4)
    assert (model.cost_.pivots, four_factors(model.result_)) == (0, True)


@pytest.mark.slow
def test_short_steps_on_aer_stay_in_the_neighbourhood():
    result = qifqipm.solve(HS76, backend="aer", method="short-step", tol=1e-7, **HEADLINE)
    assert (result.status, result.objective, result.cost.pivots) == ("optimal", close(-103 / 22), 0)
    assert all(h.step == 1 and h.centrality <= 0.1 for h in result.history)


@pytest.mark.slow
@needs("netlib/afiro.mps", "maros_meszaros/PRIMALC1.QPS")
@pytest.mark.parametrize(
    ("path", "backend", "value"),
    [
        ("netlib/afiro.mps", "aer", -464.75314286),
        ("maros_meszaros/PRIMALC1.QPS", "emulator", -6155.2508),
    ],
)
def test_public_problems(path, backend, value):
    result = qifqipm.solve(qifqipm.read(public.path(path)), backend=backend, tol=1e-7, **PRESET)
    assert (result.status, result.objective, result.cost.pivots) == ("optimal", close(value), 0)


def relative_residual(point, direction, r_c):
    return np.linalg.norm(point.s * direction.x + point.x * direction.s - r_c) / np.linalg.norm(r_c)


def directions_at_a_central_point(kind, solver):
    problem, start = paper.integer_instance(8)
    form, ledger = StandardForm.of(problem), Ledger()
    refinement = Refinement(UserSolver(solver, "test", ledger), Clock(), ledger)
    return FeasibleDirections(Subspace(form), refinement, kind), Point(*start), form


def test_the_direction_makes_up_for_its_repair_of_rounding_error():
    directions, point, form = directions_at_a_central_point(DiagonalScaling, np.linalg.solve)
    point, r_c = Point(point.x, point.y, point.s + 1e-9), np.full(8, -1e-9)
    direction = directions.solve(point, r_c, 0.1)[0]
    assert form.infeasibility(point.moved(direction)) < 1e-13
    assert relative_residual(point, direction, r_c) < 1e-4


@pytest.mark.parametrize("seed", range(3))
def test_delta_is_tested_on_the_newton_matrix_and_not_on_the_users_product(seed):
    def lopsided(M):
        return np.geomspace(1, 1e-4, len(M)) * (-1) ** np.arange(len(M)), np.ones(len(M))

    kind = diagonal.own(lopsided, "lopsided")
    directions, point, _ = directions_at_a_central_point(kind, rough_solver(0.2, seed))
    r_c = np.full(8, -0.5)
    assert relative_residual(point, directions.solve(point, r_c, 0.1)[0], r_c) <= 0.1


def test_refinement_aims_below_delta():
    def short_by_a_quarter(M, r):
        return 0.75 * np.linalg.solve(M, r)

    directions, point, _ = directions_at_a_central_point(DiagonalScaling, short_by_a_quarter)
    r_c = np.full(8, -0.5)
    # Two rounds leave 1/16, which δ = 0.1 allows. The aim of 0.04 takes a third.
    assert relative_residual(point, directions.solve(point, r_c, 0.1)[0], r_c) == pytest.approx(
        1 / 64
    )


def test_a_small_product_gets_a_small_error():
    def wrong_in_the_first_row(M, r):
        return np.linalg.solve(M, r * np.append(0.5, np.ones(7)))

    directions, point, form = directions_at_a_central_point(DiagonalScaling, wrong_in_the_first_row)
    point = Point(point.x, point.y, point.s * np.append(1e-4, np.ones(7)))
    r_c = np.append(0.02, np.full(7, -0.5))
    scaled = DiagonalScaling(Subspace(form), lambda _: None).scale(point)
    direction = scaled.lift(directions.refinement.finish(scaled.begin(r_c, 0.1, None)).z)
    # The first round leaves an error of 0.01 there, which the plain norm would accept.
    assert abs(point.s * direction.x + point.x * direction.s - r_c)[0] < 3e-3


def scaled_systems(problem):
    steps = []
    qifqipm.solve(problem, backend="emulator", dualize=False, callback=steps.append, **PRESET)
    return [(step.experiment.system, step.alpha) for step in steps]


def norm(B):
    return np.linalg.norm(abs(B), 2)


@pytest.mark.parametrize("seed", range(2))
def test_each_term_of_the_sum_keeps_nearly_its_own_least_alpha(seed):
    rng = np.random.default_rng(seed)
    exposures = rng.uniform(0.5, 1.5, 24)
    P = np.outer(exposures, exposures) + 0.2 * np.eye(24)
    systems = scaled_systems(
        qifqipm.Problem(P, 0.1 * rng.normal(size=24), A=[[1] * 24], b=[1], lb=0)
    )
    for system, alpha in systems[-5:]:
        V, A = abs(system.V), system.A
        terms = norm(system.s[:, None] * V), max(norm(abs(system.Q.T) @ V), norm(A))
        assert alpha < 1.2 * (terms[0] + 2**0.5 * terms[1])
        assert norm(V) == pytest.approx(norm(A), rel=0.1)


def test_the_passes_of_successive_iterations_add_up():
    """A chain takes far more passes than one iteration has, since each spreads one link further."""
    n, rng = 24, np.random.default_rng(0)
    Q = np.diag(np.full(n, 2.0)) - np.eye(n, k=1) - np.eye(n, k=-1)
    form = StandardForm(Q, np.zeros(n), np.zeros((0, n)), np.zeros(0))
    scaling = DiagonalScaling(Subspace(form), lambda _: None)
    for sizes in np.geomspace(1, 10 ** rng.uniform(-4, 4, n), 12):
        system = scaling.scale(Point(sizes, np.zeros(0), 1e-6 / sizes)).system
    rows = np.linalg.norm(system.matrix, 4, axis=1)
    assert rows.max() < 1.05 * rows.min()
