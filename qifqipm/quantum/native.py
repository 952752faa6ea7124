"""Operations as the instructions that Aer applies directly, with no transpilation."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate

from qifqipm._typing import Array
from qifqipm.quantum.lowering import library_gate, selected
from qifqipm.quantum.operations import Box, Dense, Diagonal, Flip, Operation, Rotation


class Step(NamedTuple):
    """An instruction, and the bytes that Aer will copy for it."""

    instruction: CircuitInstruction
    size: int


class _AerGate(Gate):
    """A gate known to Aer by its name. Qiskit's own multiplexer takes 2 × 2 blocks only."""

    def validate_parameter(self, parameter: Any) -> Any:
        return parameter


class NativeCompiler:
    """Lowers operations onto a circuit's qubits. A repeated box is lowered once."""

    def __init__(self, template: QuantumCircuit) -> None:
        self._qubits = template.qubits
        self._boxes: dict[tuple[Any, ...], list[Step]] = {}

    def steps(self, ops: Iterable[Operation]) -> Iterator[Step]:
        for op in ops:
            if isinstance(op, Box):
                key = op.body, op.targets, op.controls
                if key not in self._boxes:
                    self._boxes[key] = list(self.steps(op.opened()))
                yield from self._boxes[key]
            else:
                yield self._step(op)

    def _step(self, op: Operation) -> Step:
        match op:
            case Flip():
                gate, qubits = library_gate(op)
                return Step(CircuitInstruction(gate, [self._qubits[q] for q in qubits]), 1000)
            case Diagonal():
                phases = np.exp(1j * selected(op, op.angles, 0.0))
                if not op.qubits:
                    return self._gate("diagonal", np.repeat(phases, 2), (0,))
                return self._gate("diagonal", phases, op.qubits)
            case Rotation():
                half = selected(op, op.angles, 0.0) / 2
                cos, sin = np.cos(half), np.sin(half)
                blocks = np.array([[cos, -sin], [sin, cos]], complex).transpose(2, 0, 1)
            case Dense():
                blocks = selected(op, op.blocks, np.eye(op.blocks.shape[1]))
        return self._gate("multiplexer" if len(blocks) > 1 else "unitary", blocks, op.qubits)

    def _gate(self, name: str, table: Array, qubits: tuple[int, ...]) -> Step:
        parameters = table.tolist() if table.ndim == 1 else list(np.ascontiguousarray(table))
        gate = _AerGate(name, len(qubits), parameters)
        size = 1000 + table.nbytes
        return Step(CircuitInstruction(gate, [self._qubits[q] for q in qubits]), size)
