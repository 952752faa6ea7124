import numpy as np
import pytest

from qifqipm import solve_linear
from qifqipm._support.clock import Clock
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.solver import QuantumSolver
from tests.support import random_system, unit_vector

AER, EMULATOR = (kind(np.random.default_rng(0), Clock()) for kind in (Aer, Emulator))


@pytest.mark.parametrize("rounds", [1, 2, 4])
@pytest.mark.parametrize("qlsa", ["qsvt", "chebyshev"])
def test_the_success_probability_on_aer_is_the_theorys(rounds, qlsa):
    system = random_system(3, None)
    system.sigma_min = 0.5
    inversion, r = QuantumSolver(AER, qlsa=qlsa).inversion(system, 0.3), unit_vector(3)
    theta = np.arcsin(np.linalg.norm(AER.amplitudes(Experiment(inversion, r, None))))
    amplified = Experiment(inversion, r, None, rounds)
    success = np.sum(abs(AER.amplitudes(amplified)) ** 2)
    assert success == pytest.approx(np.sin((2 * rounds + 1) * theta) ** 2, abs=1e-9)
    assert amplified.queries == (2 * rounds + 1) * inversion.polynomial.degree

    signed = Experiment(inversion, r, unit_vector(3, 1), rounds)
    np.testing.assert_allclose(AER.amplitudes(signed), EMULATOR.amplitudes(signed), atol=1e-9)


def test_it_lowers_hardware_queries_on_aer_when_success_is_rare():
    M, r = np.diag([1.0, -0.9, 0.8, 0.02]), np.array([1.0, 1, 1, 0])
    plain, amplified = (
        solve_linear(M, r, backend="aer", tol=1e-2, seed=0, precondition="none", amplify=flag)
        for flag in (False, True)
    )
    assert np.linalg.norm(M @ amplified.x - r) <= 1e-2 * np.linalg.norm(r)
    assert amplified.cost.hardware_queries < plain.cost.hardware_queries / 2
    assert amplified.cost.circuits > amplified.rounds  # the pilot runs are counted
