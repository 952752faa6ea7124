"""Circuits in one- and two-qubit gates."""

import numpy as np
import pytest
from qiskit import transpile
from qiskit.quantum_info import Operator, Statevector

import qifqipm
from qifqipm.quantum.gates.decomposition import Decomposer
from qifqipm.quantum.gates.operations import Box, Diagonal, Flip, conjugated
from qifqipm.quantum.gates.registers import equal_to, span
from qifqipm.quantum.gates.to_qiskit import library_circuit
from tests.support import EXAMPLES

TINY = qifqipm.Problem([[2]], [-2], lb=0, constant=1)
ENCODINGS = "dilation", "weighted", "frobenius"


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("precondition", ["none", "basis", "tableau"])
def test_the_decomposition_is_about_as_short_as_qiskits(encoding, precondition):
    problem = TINY if encoding == "frobenius" else qifqipm.read(EXAMPLES / "hs35.lp")
    options = {"encoding": encoding, "precondition": precondition, "degree": 3, "rounds": 1}
    step = qifqipm.newton_circuit(problem, seed=0, **options)
    plain = transpile(step.circuit, basis_gates=["u", "cx"], optimization_level=1)
    assert step.decomposed().count_ops()["cx"] <= 1.25 * plain.count_ops()["cx"]


def test_a_nearly_degenerate_leaf_is_decomposed_closely_enough_for_a_round():
    step = qifqipm.newton_circuit(TINY, 10, precondition="basis", seed=0)
    exact, found = (Statevector(c).data for c in (step.circuit, step.decomposed(measure=False)))
    assert np.linalg.norm(found - exact) < 1e-3 * np.linalg.norm(exact[step.outcomes])


@pytest.mark.parametrize("controls", [3, 4, 5])
def test_a_controlled_phase_gate_is_decomposed_exactly_into_few_cnots(controls):
    flip = Flip((controls,), controls=equal_to(range(controls), 5))
    body = conjugated([flip], [Diagonal((controls,), np.array([-0.3, 0.3]))])
    ops = [Box(span(0, controls + 1), "φ", body, controls=((controls + 1, 1),))]
    registers = {"q": controls + 2}
    circuit = Decomposer().circuit(ops, registers)
    np.testing.assert_allclose(
        Operator(circuit).data, Operator(library_circuit(ops, registers)).data, atol=1e-10
    )
    assert circuit.count_ops()["cx"] <= 2**controls + 6
