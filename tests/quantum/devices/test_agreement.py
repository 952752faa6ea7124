import importlib
import sys

import numpy as np
import pytest

from qifqipm.quantum.devices.aer import subroutines
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.solver import QuantumSolver
from tests.support import devices, random_system, unit_vector


def experiment(n, m, sigma_min=1.0, **settings):
    system = random_system(n, m)
    system.sigma_min = sigma_min
    inversion = QuantumSolver(devices()[1], **settings).inversion(system, 0.1)
    return Experiment(inversion, unit_vector(n, 1), unit_vector(n, 2))


@pytest.mark.parametrize(
    ("n", "m", "sigma_min"), [(1, None, 1), (3, None, 0.02), (4, 2, 1), (5, 2, 0.2), (11, 4, 3)]
)
def test_aer_and_the_emulator_have_the_same_amplitudes(n, m, sigma_min):
    job = experiment(n, m, sigma_min)
    on_aer, emulated = (device.amplitudes(job) for device in devices())
    np.testing.assert_allclose(on_aer, emulated, rtol=0, atol=1e-9)


def test_a_circuit_in_pieces_gives_the_same_state(monkeypatch):
    job, (device, _) = experiment(5, 2), devices()
    whole = device.amplitudes(job)
    monkeypatch.setattr(subroutines, "_PIECE_BYTES", 50_000)
    np.testing.assert_allclose(device.amplitudes(job), whole, rtol=0, atol=1e-12)


def test_aer_gives_the_same_state_without_its_unexported_instructions(monkeypatch):
    def run():
        device, names = devices()[0], set()
        inner = device._run
        device._run = lambda circuit: names.update(circuit.count_ops()) or inner(circuit)
        return device.amplitudes(job), names & {"jump", "mark", "aer_store"}

    job = experiment(40, None, 9)
    fast, used = run()
    assert "jump" in used
    try:
        with monkeypatch.context() as patch:
            patch.setitem(sys.modules, "qiskit_aer.library.control_flow_instructions", None)
            importlib.reload(subroutines)
        plain, used = run()
    finally:
        importlib.reload(subroutines)
    assert not used
    np.testing.assert_allclose(plain, fast, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("n", "m", "sigma_min"), [(1, None, 9), (3, None, 0.7), (3, 1, 1.3)])
def test_the_two_quantum_linear_solvers_agree_on_aer(n, m, sigma_min):
    on_aer, emulator = devices()
    answers = []
    for qlsa in ("qsvt", "chebyshev"):
        job = experiment(n, m, sigma_min, qlsa=qlsa)
        np.testing.assert_allclose(on_aer.amplitudes(job), emulator.amplitudes(job), atol=1e-9)
        answers.append(job.inversion.gain * on_aer.amplitudes(job).sum(axis=0))
    np.testing.assert_allclose(*answers, rtol=0, atol=1e-9)


@pytest.mark.parametrize("m", [None, 1])
def test_the_hermitian_circuit_is_emulated_exactly(m):
    job = experiment(2, m, 5, encoding="frobenius")
    np.testing.assert_allclose(*(device.amplitudes(job) for device in devices()), atol=1e-9)


def test_aer_gives_the_same_state_without_qiskits_private_append(monkeypatch):
    class PublicOnly:
        def __init__(self, circuit):
            self.append, self.add_register = circuit.append, circuit.add_register

    job, append_steps = experiment(40, None, 9), subroutines.append_steps
    fast = devices()[0].amplitudes(job)
    monkeypatch.setattr(
        "qifqipm.quantum.devices.aer.simulation.append_steps",
        lambda circuit, steps: append_steps(PublicOnly(circuit), steps),
    )
    np.testing.assert_allclose(devices()[0].amplitudes(job), fast, rtol=0, atol=1e-12)


def test_a_query_may_be_called_more_often_than_its_counter_can_count(monkeypatch):
    monkeypatch.setattr(subroutines, "_MIN_SUBROUTINE_SIZE", 0)
    job = experiment(3, None, degree=601)
    np.testing.assert_allclose(*(device.amplitudes(job) for device in devices()), atol=1e-9)
