import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.devices.emulator.noise import CountNoise
from qifqipm.quantum.devices.sampler.device import Measured
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.solver import QuantumSolver
from tests.support import EXAMPLES, close, random_system, unit_vector

# Minimise (x − 1)² with x ≥ 0: three standard-form variables, and six qubits.
TINY = qifqipm.Problem([[2]], [-2], lb=0, constant=1)


def simulator(cx=0.0, readout=0.0):
    noise = NoiseModel()
    if cx:
        noise.add_all_qubit_quantum_error(depolarizing_error(cx, 2), "cx")
    if readout:
        flips = [[1 - readout, readout], [readout, 1 - readout]]
        noise.add_all_qubit_readout_error(ReadoutError(flips))
    return AerSimulator(noise_model=noise)


@pytest.mark.slow
def test_weak_gate_noise_on_aer_converges():
    result = qifqipm.solve(TINY, backend=simulator(1e-4, 0.005), seed=0, tol=1e-6)
    assert (result.status, result.backend, result.objective) == ("optimal", "aer", close(0))
    assert "cx" in result.options["noise_model"]
    assert max(h.infeasibility for h in result.history) < 1e-14


@pytest.mark.slow
def test_strong_gate_noise_on_aer_gives_no_answer():
    result = qifqipm.solve(TINY, backend=simulator(0.05), seed=0)
    assert result.status == "stalled"


def test_the_readout_model_is_close_to_aers():
    system, rng = random_system(2, None), np.random.default_rng(0)
    system.sigma_min = 1.0
    model = Emulator(rng, Clock(), CountNoise(readout_error=0.03))
    job = Experiment(QuantumSolver(model).inversion(system, 0.3), unit_vector(2), unit_vector(2, 1))
    measured = Measured(rng, Clock(), simulator(readout=0.03)).counts(job, 50_000) / 50_000
    np.testing.assert_allclose(model.counts(job, 10**9) / 10**9, measured, atol=0.01)
    assert abs(model.amplitudes(job) ** 2 - measured).max() > 0.02


@pytest.mark.parametrize(
    ("noise", "status"),
    [
        ({"depolarizing": 0.01}, "optimal"),
        ({"readout_error": 0.02}, "optimal"),
        ({"depolarizing": 0.7}, "stalled"),
        ({"readout_error": 0.5}, "stalled"),
    ],
)
def test_emulated_noise_leaves_iterates_feasible_and_the_status_true(noise, status):
    result = qifqipm.solve(qifqipm.read(EXAMPLES / "hs76.lp"), seed=0, **noise)
    assert (result.status, result.backend) == (status, "emulator")
    assert status != "optimal" or result.objective == close(-103 / 22)
    assert all(h.infeasibility < 1e-13 for h in result.history)


def test_noise_that_cannot_be_run_is_refused():
    with pytest.raises(qifqipm.InputError, match="belong to the emulator"):
        qifqipm.solve(TINY, backend="aer", depolarizing=0.1)
    with pytest.raises(qifqipm.InputError, match="limit on qubits"):
        qifqipm.solve(qifqipm.Problem(np.eye(99), np.ones(99), lb=0), backend=simulator(0.01))


def model(gates, width, qubits=None):
    noise = NoiseModel()
    if qubits:
        noise.add_quantum_error(depolarizing_error(0.5, width), gates, qubits)
    else:
        noise.add_all_qubit_quantum_error(depolarizing_error(0.5, width), gates)
    return AerSimulator(noise_model=noise)


@pytest.mark.parametrize(
    ("gates", "width"),
    [
        (["rx", "ry"], 1),
        (["rxx"], 2),
        *(
            pytest.param(*case, marks=pytest.mark.slow)
            for case in [(["h"], 1), (["u2"], 1), (["cp"], 2)]
        ),
    ],
)
def test_noise_on_any_usual_gate_is_applied_and_blamed(gates, width):
    result = qifqipm.solve(TINY, backend=model(gates, width), seed=0)
    assert result.status == "stalled"
    assert "too noisy" in result.message


@pytest.mark.parametrize(
    "arguments", [(["t"], 1), (["ccx"], 3), (["swap"], 2), (["cx"], 2, [20, 21]), (["mine"], 1)]
)
def test_noise_that_would_never_strike_is_refused(arguments):
    with pytest.raises(qifqipm.InputError, match="never occur"):
        qifqipm.solve(TINY, backend=model(*arguments), seed=0)


@pytest.mark.parametrize(
    "settings",
    [
        {"blocking_enable": True, "blocking_qubits": 3},
        {"coupling_map": [[j, k] for j in range(7) for k in range(7) if abs(j - k) == 1]},
        {"method": "matrix_product_state"},
        {"precision": "single"},
    ],
)
def test_a_users_own_simulator_takes_steps(settings):
    result = qifqipm.solve(TINY, backend=AerSimulator(**settings), seed=0, max_iter=3)
    assert (result.status, result.backend) == ("iteration_limit", "aer")
    assert result.history[-1].mu < result.history[0].mu


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: AerSimulator(device="GPU"), "no GPU device"),
        (lambda: AerSimulator.from_backend(GenericBackendV2(4, seed=0)), "too small"),
        (lambda: GenericBackendV2(4, seed=0), "too small"),
    ],
)
def test_a_simulator_that_cannot_run_the_circuits_says_why(make, message):
    with pytest.raises(qifqipm.InputError, match=message):
        qifqipm.solve(TINY, backend=make(), seed=0)
