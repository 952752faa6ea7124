"""``mitigate=True``: the shrinkage is measured from counts, and divided out."""

import re

import numpy as np
import pytest
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.newton.protocol import StateRequest
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.calibration import Calibration
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.devices.emulator.noise import CountNoise
from qifqipm.quantum.devices.sampler.device import Measured
from qifqipm.quantum.solver import QuantumSolver
from tests.support import EXAMPLES, OPTIMA, close, rotated, unit_vector

TWO = qifqipm.Problem(np.eye(2), [3, -3], A=[[1, 1]], b=[5], lb=0)
OPTIONS = {"start": ([1, 4], [0], [4, 1]), "precondition": "diagonal", "tol": 1e-4}


def solver(rate, seed=0, **options):
    device = Emulator(np.random.default_rng(seed), Clock(), CountNoise(rate))
    return QuantumSolver(device, calibration=Calibration(np.random.default_rng(seed)), **options)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("options", [{}, {"qlsa": "reflection"}, {"amplify": True}], ids=str)
def test_a_reading_has_its_true_length(options, seed):
    system, r = LinearSystem.from_matrix(rotated(2, 4, seed)), unit_vector(4, seed)
    exact, noisy = np.linalg.solve(system.matrix, r), solver(0.03, seed, shots=10**8, **options)
    estimate = noisy.solve_state(system, r, StateRequest(0.25, 1e-3, np.linalg.norm(exact)))
    assert noisy.device.model.survival(estimate.experiment.queries) < 0.5
    np.testing.assert_allclose(estimate.z, exact, atol=0.02 * np.linalg.norm(exact))


@pytest.mark.parametrize("seed", range(2))
def test_a_calibration_that_lost_much_does_not_make_the_next_reading_too_long(seed):
    noisy, r = solver(0.03, seed, shots=10**8), unit_vector(4, seed)
    for matrix_seed in (seed, seed + 2):
        system = LinearSystem.from_matrix(rotated(2, 4, matrix_seed))
        exact = np.linalg.solve(system.matrix, r)
        estimate = noisy.solve_state(system, r, StateRequest(0.25, 1e-3, np.linalg.norm(exact)))
        np.testing.assert_allclose(estimate.z, exact, atol=0.02 * np.linalg.norm(exact))
        noisy.device.model = CountNoise(0.005)


def test_calibration_reads_nothing_of_the_right_hand_side_and_is_paid_for():
    system, tests = LinearSystem.from_matrix(rotated(3, 4)), []
    for seed in (1, 2):
        noisy, r = solver(0.05), unit_vector(4, seed)
        noisy.solve(system, r, 0.3)
        *calibrations, (last, _) = runs = noisy.ledger.recent.runs
        np.testing.assert_allclose(last.rhs, r)
        assert noisy.ledger.total.shots == sum(shots for _, shots in runs)
        tests.append([(c.rhs.tolist(), c.queries, shots) for c, shots in calibrations])
    assert tests[0] == tests[1] != []


@pytest.mark.parametrize("name", OPTIMA)
@pytest.mark.parametrize(
    "options", [{}, {"preset": "no-pivots"}, {"qlsa": "variable-time"}], ids=str
)
def test_without_noise_the_optima_are_the_same(name, options):
    problem = qifqipm.read(EXAMPLES / name)
    result = qifqipm.solve(problem, backend="emulator", mitigate=True, seed=0, **options)
    assert (result.status, result.objective) == ("optimal", close(OPTIMA[name]))


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_amplification_that_suits_the_right_hand_side_is_not_taken_for_noise(seed):
    options = {"qlsa": "variable-time", "precondition": "diagonal", "backend": "emulator"}
    result = qifqipm.solve(qifqipm.read(EXAMPLES / "hs35.lp"), mitigate=True, seed=seed, **options)
    assert (result.status, result.objective) == ("optimal", close(1 / 9))


@pytest.mark.parametrize("seed", range(3))
def test_it_solves_a_linear_system_that_noise_would_defeat(seed):
    M, r = rotated(2, 4), unit_vector(4)
    options = {"depolarizing": 0.25, "degree": 9, "tol": 1e-4, "seed": seed}
    found = qifqipm.solve_linear(M, r, mitigate=True, **options)
    np.testing.assert_allclose(found.x, np.linalg.solve(M, r), atol=1e-3)
    with pytest.raises(qifqipm.NoDirection):
        qifqipm.solve_linear(M, r, **options)


def test_too_much_noise_ends_the_solve_early_with_the_measured_shrinkage():
    result = qifqipm.solve(TWO, depolarizing=0.4, mitigate=True, seed=0, **OPTIONS)
    assert (result.status, result.iterations, result.cost.circuits <= 4) == ("stalled", 0, True)
    kept, error = map(float, re.search(r"kept (\S+) ± (\S+)", result.message).groups())
    assert abs(kept - 0.6**result.cost.max_degree) < 4 * error


@pytest.mark.parametrize("seed", range(5))
def test_scrambled_counts_solve_nothing(seed, monkeypatch):
    counts, rng = Emulator.counts, np.random.default_rng(seed)

    def scrambled(*arguments):
        return rng.permutation(counts(*arguments).ravel()).reshape(2, -1)

    monkeypatch.setattr(Emulator, "counts", scrambled)
    result = qifqipm.solve(TWO, backend="emulator", mitigate=True, seed=seed, **OPTIONS)
    assert result.status == "stalled"


@pytest.mark.slow
def test_a_whole_solve_on_a_fake_device_and_none_once_its_bits_are_scrambled(monkeypatch):
    device, run_job = FakeBoston(), Measured._run_job
    result = qifqipm.solve(TWO, backend=device, mitigate=True, seed=0, **OPTIONS)
    assert (result.status, result.backend) == ("optimal", "fake_boston")
    assert result.x == pytest.approx([0, 5], abs=1e-3)
    assert ({step.factors for step in result.history}, result.cost.pivots) == ({4}, 0)
    assert result.cost.two_qubit_gates <= 1500

    names = np.random.default_rng(0).permutation(2**result.cost.qubits).tolist()
    monkeypatch.setattr(
        Measured, "_run_job", lambda *job: {names[k]: n for k, n in run_job(*job).items()}
    )
    assert qifqipm.solve(TWO, backend=device, mitigate=True, seed=0, **OPTIONS).status == "stalled"
