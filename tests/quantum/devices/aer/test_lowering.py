"""What Aer is given, against Qiskit's own simulation of the whole exported circuit."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from scipy.stats import unitary_group

from qifqipm import catalogue
from qifqipm._support.clock import Clock
from qifqipm.quantum import dilation
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.devices.aer.fusion import fused
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.gates.operations import Box, Dense, Diagonal, Flip, Query, Rotation, Swap
from qifqipm.quantum.gates.to_qiskit import library_circuit
from qifqipm.quantum.solver import QuantumSolver
from tests.support import random_system, unit_vector

AER = Aer(None, Clock())


def experiment(n, m, rounds=0, signed=True, degree=3, **settings):
    system = random_system(n, m)
    solver = QuantumSolver(Emulator(np.random.default_rng(0), Clock()), degree=degree, **settings)
    system.sigma_min = solver.task(system, unit_vector(n, 1), 0.3).encoded.alpha / 2
    inversion = solver.inversion(system, 0.3)
    reference = unit_vector(inversion.size, 2) if signed else None
    return Experiment(inversion, unit_vector(n, 1), reference, rounds)


def assert_whole(job):
    whole = Statevector(job.circuit).data[job.outcomes]
    np.testing.assert_allclose(AER.amplitudes(job), whole, rtol=0, atol=1e-10)


@pytest.mark.parametrize("encoding", catalogue.ENCODINGS.built_in)
@pytest.mark.parametrize("qlsa", catalogue.SOLVERS.built_in)
@pytest.mark.parametrize("rounds", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_the_amplitudes_are_those_of_the_whole_circuit(rounds, qlsa, encoding):
    assert_whole(experiment(2, None, rounds, encoding=encoding, qlsa=qlsa))


@pytest.mark.parametrize("encoding", ["dilation", "weighted"])
@pytest.mark.parametrize("qlsa", catalogue.SOLVERS.built_in)
def test_with_four_factors(qlsa, encoding):
    assert_whole(experiment(2, 1, encoding=encoding, qlsa=qlsa))


@pytest.mark.parametrize(("n", "m"), [(1, None), (3, None), (4, None), (5, 2)])
@pytest.mark.parametrize("signed", [False, True])
def test_with_or_without_a_reference(n, m, signed):
    assert_whole(experiment(n, m, signed=signed, encoding="weighted"))


def test_every_query_is_simulated_on_two_qubits_fewer():
    job, asked = experiment(5, 2, degree=9), []

    def state(ops, qubits):
        asked.append((sum(isinstance(op, Query) for op in ops), qubits))
        return AER.state(ops, qubits)

    job.simulated(state)
    assert asked == [(9, job.num_qubits - 2)]


def test_a_small_query_is_not_multiplied_out():
    query = dilation(np.arange(16).reshape(4, 4)).query
    assert len(list(fused(query.body, len(query.targets)))) > 1


def random_operation(rng, width):
    qubits, count = rng.permutation(width).tolist(), rng.integers(3)
    controls = tuple((qubit, int(rng.integers(2))) for qubit in qubits[3 : 3 + count])
    k = rng.integers(3)
    return [
        Flip(tuple(qubits[:1]), controls=controls),
        Swap(tuple(qubits[:2]), controls=controls),
        Rotation(tuple(qubits[: k + 1]), rng.normal(size=2**k), controls=controls),
        Diagonal(tuple(qubits[:k]), rng.normal(size=2**k), controls=controls),
        Dense(tuple(qubits[:3]), unitary_group.rvs(4, 2, rng), controls=controls),
    ][rng.integers(5)]


@pytest.mark.parametrize("seed", range(4))
def test_any_operations_give_the_same_state(seed):
    rng = np.random.default_rng(seed)
    box = Box((4, 0, 5, 2, 1), "", tuple(random_operation(rng, 5) for _ in range(40)))
    loose = [random_operation(rng, 6) for _ in range(30)]
    ops = [*loose, box, box.controlled(((3, seed % 2),)), box, *loose, box.inverse()]
    whole = Statevector(library_circuit(ops, {"q": 6})).data
    np.testing.assert_allclose(AER.state(ops, 6), whole, rtol=0, atol=1e-10)
