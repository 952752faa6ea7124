"""Coherent tomography, on Aer and on the emulator."""

import numpy as np
import pytest

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.devices.emulator.noise import CountNoise
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.solver import QuantumSolver
from qifqipm.quantum.tomography import coherent
from tests.support import devices, rotated, unit_vector

M = np.array([[2.0, 0.5], [0.3, -1.8]])


def plain_circuit(emulator, n=2):
    system = LinearSystem.from_matrix(M if n == 2 else rotated(3, n))
    return Experiment(QuantumSolver(emulator).inversion(system, 0.3), unit_vector(n, 1), None)


def test_the_coherent_registers_have_the_emulators_distribution_on_aer():
    aer, emulator = devices()
    plain = plain_circuit(emulator)
    job = coherent.Coherent(plain.inversion, plain.rhs, plain, 3.3)
    assert job.census == Census.of(job.operations())
    exact = abs(aer.amplitudes(job)) ** 2
    drawn = emulator.readings(job, 10**6)
    rows, _ = job.readings(dict.fromkeys(job.outcomes.tolist(), 1))
    frequencies = [(drawn == row).all(axis=1).sum() / 1e6 for row in rows]
    np.testing.assert_allclose(frequencies, exact, rtol=0, atol=1.2e-3)
    peak = rows[exact.argmax()]
    np.testing.assert_array_equal(peak, np.round(aer.amplitudes(plain)[0].real / job.step))


def test_coherent_readings_feel_the_emulators_noise():
    plain, shots = plain_circuit(devices()[1]), 200_000
    job = coherent.Coherent(plain.inversion, plain.rhs, plain, 3.3)

    def drawn(**noise):
        emulator = Emulator(np.random.default_rng(0), Clock(), CountNoise(**noise))
        return emulator.readings(job, shots)

    ideal, p = drawn(), 0.05
    halved = drawn(depolarizing=1 - 0.5 ** (1 / job.queries))
    assert len(halved) == pytest.approx(len(ideal) / 2, rel=0.03)
    misread, tested = drawn(readout_error=p), job.num_qubits - job.registers["grid"]
    assert len(misread) == pytest.approx(len(ideal) * (1 - p) ** tested, rel=0.03)
    negative = (ideal < 0).mean(axis=0)  # the top bit of each register
    np.testing.assert_allclose((misread < 0).mean(axis=0), p + (1 - 2 * p) * negative, atol=0.01)


def test_the_coherent_error_falls_as_one_over_the_uses():
    emulator = devices()[1]
    plain = plain_circuit(emulator, 30)
    truth, uses, errors = emulator.amplitudes(plain)[0], [], []
    for error in np.geomspace(1e-3, 1e-7, 9):
        task = QuantumSolver(emulator).task(plain.system, plain.rhs, 0.3)
        found = [np.std(coherent.read(task, plain, error) - truth) for _ in range(9)]
        errors.append(np.median(found))
        uses.append(task.bench.ledger.total.hardware_queries)
        assert error / 1.5 < errors[-1] < 1.5 * error
    assert np.polyfit(np.log(uses), np.log(errors), 1)[0] == pytest.approx(-1, abs=0.06)


def slope(values, conditions):
    return np.polyfit(np.log(conditions), np.log(np.array(values, float)), 1)[0]


def test_coherent_tomography_lowers_the_power_of_the_condition_number():
    rotation = rotated(1)

    def queries(condition, tomography):
        options = {"backend": "emulator", "precondition": "none", "tomography": tomography}
        result = qifqipm.solve_linear(
            rotation * [1, 0.9, 0.8, 0.7, 0.6, 1 / condition] @ rotation.T,
            np.ones(6),
            tol=1e-2,
            seed=0,
            **options,
        )
        return result.cost.hardware_queries

    conditions = 1e2, 1e3, 1e4
    sampled, read = ([queries(c, kind) for c in conditions] for kind in ("sampling", "coherent"))
    assert slope(read, conditions) < 2.4 < 2.7 < slope(sampled, conditions)
