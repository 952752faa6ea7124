"""Operations as the instructions that Aer applies directly, with no transpilation."""

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Qubit

from qifqipm._typing import Array
from qifqipm.quantum.gates.operations import (
    Box,
    Controls,
    Dense,
    Diagonal,
    Flip,
    Operation,
    Qubits,
    Rotation,
    flattened,
    span,
)
from qifqipm.quantum.gates.to_qiskit import library_gate, selected

_OVERHEAD_BYTES = 1000


class Step(NamedTuple):
    """An instruction, and the bytes that Aer will copy for it."""

    instruction: CircuitInstruction
    size: int


class _AerGate(Gate):
    """A gate known to Aer by its name. Qiskit's own multiplexer takes 2 × 2 blocks only."""

    def validate_parameter(self, parameter: Any) -> Any:
        return parameter


class NativeCompiler:
    """Lowers operations onto ``QuantumCircuit(num_qubits)``.

    A query is lowered once for all the rounds of an iteration, and a phase gate once for good.
    """

    def __init__(self) -> None:
        self._lower_recent = lru_cache(maxsize=6)(_lower)

    def steps(
        self, ops: Iterable[Operation], num_qubits: int, controls: Controls = ()
    ) -> Iterator[Step]:
        for op in ops:
            extra = () if op.frame else controls
            if not isinstance(op, Box):
                yield _step(op.controlled(extra), num_qubits)
            elif op.is_long and op.targets == span(0, len(op.targets)):
                yield from self.steps(op.body, num_qubits, op.controls + extra)
            else:
                dataless = all(isinstance(part, Diagonal | Flip) for part in op.body)
                lower = _lower_lasting if dataless else self._lower_recent
                yield from lower(op.body, op.targets, op.controls + extra, num_qubits)


def _lower(
    body: tuple[Operation, ...], targets: Qubits, controls: Controls, num_qubits: int
) -> list[Step]:
    return [_step(op, num_qubits) for op in flattened([Box(targets, "", body, controls=controls)])]


_lower_lasting = lru_cache(maxsize=8192)(_lower)


def _step(op: Operation, num_qubits: int) -> Step:
    qubits, size = op.qubits, 0
    match op:
        case Flip():
            gate, qubits = library_gate(op)
        case Rotation() if len(qubits) == 1:
            gate = _AerGate("ry", 1, op.angles.tolist())
        case Diagonal():
            phases = np.exp(1j * selected(op, op.angles, 0.0))
            if not qubits:
                phases, qubits = np.repeat(phases, 2), (0,)
            gate, size = _AerGate("diagonal", len(qubits), phases.tolist()), phases.nbytes
        case _:
            blocks = np.ascontiguousarray(_blocks(op))
            gate, size = _AerGate("multiplexer", len(qubits), list(blocks)), blocks.nbytes
    wires = _wires(num_qubits)
    return Step(CircuitInstruction(gate, [wires[q] for q in qubits]), _OVERHEAD_BYTES + size)


def _blocks(op: Operation) -> Array:
    if isinstance(op, Dense):
        return selected(op, op.blocks, np.eye(op.blocks.shape[1]))
    assert isinstance(op, Rotation)
    half = selected(op, op.angles, 0.0) / 2
    cos, sin = np.cos(half), np.sin(half)
    return np.array([[cos, -sin], [sin, cos]], complex).transpose(2, 0, 1)


@cache
def _wires(num_qubits: int) -> list[Qubit]:
    return QuantumCircuit(num_qubits).qubits
