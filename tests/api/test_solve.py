import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qifqipm
from qifqipm import InputError, Problem
from tests.support import EXAMPLES, OPTIMA, clarabel, close, rough_solver

HS76 = qifqipm.read(EXAMPLES / "hs76.lp")


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.parametrize("backend", ["aer", "emulator", "direct", "krylov"])
def test_examples_reach_their_optima(name, backend):
    result = qifqipm.solve(qifqipm.read(EXAMPLES / name), backend=backend, seed=0)
    assert (result.status, result.backend) == ("optimal", backend)
    assert result.objective == close(OPTIMA[name])
    assert (result.cost.circuits > 0) == (backend in ("aer", "emulator"))


@pytest.mark.parametrize("precondition", ["auto", "none", "basis", "tableau"])
def test_every_preconditioner_gives_clarabels_point(precondition):
    problem = qifqipm.read(EXAMPLES / "portfolio.lp")
    result = qifqipm.solve(problem, backend="emulator", precondition=precondition, seed=0)
    reference = clarabel(problem)
    for name in ("x", "y", "z", "z_box"):
        np.testing.assert_allclose(getattr(result, name), getattr(reference, name), atol=1e-4)
    assert precondition == "auto" or {h.preconditioner for h in result.history} == {precondition}


@pytest.mark.parametrize("seed", range(3))
def test_the_first_example_keeps_all_four_factors(seed):
    result = qifqipm.solve(qifqipm.read(EXAMPLES / "portfolio.lp"), backend="emulator", seed=seed)
    summary = dict(result.summary())
    assert f"in {result.iterations} of {result.iterations} iterations" in summary["factors"]
    assert "an SVD in every iteration" in summary["leaves"]


def test_the_reported_seed_repeats_a_run():
    first = qifqipm.solve(HS76)
    again = qifqipm.solve(HS76, seed=first.seed)
    assert first.backend == "aer"
    assert first.history == again.history
    np.testing.assert_array_equal(first.x, again.x)


def test_auto_moves_to_the_emulator_past_128_variables():
    n = 130
    result = qifqipm.solve(Problem(np.eye(n), -np.arange(n) / n, lb=np.zeros(n)), seed=0)
    assert (result.status, result.backend) == ("optimal", "emulator")


def test_cost_is_the_sum_of_the_history():
    result = qifqipm.solve(HS76, backend="emulator", seed=0)
    for name in ("shots", "circuits", "pivots", "simulated_queries", "hardware_queries"):
        assert getattr(result.cost, name) == sum(getattr(h, name) for h in result.history) > 0
    assert result.cost.max_degree == max(h.degree for h in result.history)
    assert result.iterations == len(result.history)


@pytest.mark.parametrize("precondition", ["none", "basis", "tableau"])
@pytest.mark.parametrize("error", [0.01, 0.45])
def test_iterates_stay_feasible_however_rough_the_directions(precondition, error):
    seen = []
    options = {"backend": rough_solver(error), "precondition": precondition}
    result = qifqipm.solve(HS76, callback=seen.append, **options)
    assert result.status == "optimal"
    for step in seen:
        form, x, y, s = step.form, step.point.x, step.point.y, step.point.s
        assert min(x.min(), s.min()) > 0
        assert abs(form.A @ x - form.b).max() < 1e-13 * max(abs(form.b).max(), x.max())
        assert abs(form.A.T @ y + s - form.Q @ x - form.c).max() < 1e-13 * abs(form.c).max()


CORRUPTIONS = {
    "random": lambda state, rng: rng.normal(size=len(state)),
    "shuffled": lambda state, rng: rng.permutation(state),
    "sign lost": lambda state, rng: np.roll(state, len(state) // 2),
    "constant": lambda state, rng: np.eye(len(state))[0],
    "nan": lambda state, rng: np.full(len(state), np.nan),
}


@pytest.mark.parametrize("corruption", CORRUPTIONS)
@pytest.mark.parametrize(
    "options",
    [
        {},
        {"encoding": "weighted", "precondition": "tableau"},
        pytest.param({"precondition": "basis"}, marks=pytest.mark.slow),
    ],
)
def test_corrupted_aer_output_never_gives_optimal(corruption, options):
    rng = np.random.default_rng(0)

    class Corrupted(AerSimulator):
        def run(self, circuit, **options):
            job = super().run(circuit, **options)
            data = job.result().results[0].data
            state = CORRUPTIONS[corruption](np.asarray(data.statevector), rng)
            data.statevector = Statevector(state / np.linalg.norm(state))
            return job

    problem = qifqipm.read(EXAMPLES / "hs35.lp")
    result = qifqipm.solve(problem, backend=Corrupted(), seed=0, **options)
    assert result.status == "stalled"
    assert result.cost.simulated_queries < 30_000


def test_no_factorisation_of_the_newton_matrix_on_aer(monkeypatch):
    for name in ("solve", "lstsq", "pinv", "cond", "eigh"):
        monkeypatch.setattr(np.linalg, name, None)
    monkeypatch.setattr("qifqipm.newton.classical.Direct.solve", None)
    monkeypatch.setattr("qifqipm.quantum.devices.emulator.device.Emulator.amplitudes", None)
    assert qifqipm.solve(HS76, backend="aer", seed=1).status == "optimal"


def test_the_result_says_when_no_circuit_ran():
    result = qifqipm.solve(Problem(2 * np.eye(2), [0, 0], A=[[1, 1]], b=[2]), backend="aer")
    assert (result.status, result.backend, result.cost.circuits) == ("optimal", "presolve", 0)
    assert "no circuit ran" in result.message
    np.testing.assert_allclose([*result.x, *result.y], [1, 1, -2])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": "qpu"}, "backend must be one of"),
        ({"backend": 3}, "backend must be one of"),
        ({"precondition": "ilu"}, "precondition must be one of"),
        ({"tol": 0}, "tol must be"),
        ({"tol": float("nan")}, "tol must be"),
        ({"seed": -1}, "seed must be"),
        ({"max_iter": 2.5}, "max_iter must be"),
        ({"time_limit": "1"}, "time_limit must be"),
        ({"maxiter": 5}, "did you mean max_iter"),
        ({"backend": lambda M, r: r[1:]}, "must return"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        qifqipm.solve(HS76, **options)
