"""Operations as the instructions that Aer applies directly, with no transpilation."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate

from qifqipm._typing import Array
from qifqipm.quantum.lowering import library_gate, selected
from qifqipm.quantum.operations import (
    Box,
    Controls,
    Dense,
    Diagonal,
    Flip,
    Operation,
    Rotation,
    flattened,
    span,
)

_SMALL_BYTES, _SMALL_KEPT, _LARGE_KEPT = 4096, 4096, 6


class Step(NamedTuple):
    """An instruction, and the bytes that Aer will copy for it."""

    instruction: CircuitInstruction
    size: int


class _AerGate(Gate):
    """A gate known to Aer by its name. Qiskit's own multiplexer takes 2 × 2 blocks only."""

    def validate_parameter(self, parameter: Any) -> Any:
        return parameter


class NativeCompiler:
    """Lowers operations onto a circuit's qubits.

    A box is lowered once while it stays among the recent ones: a query for all the rounds of an
    iteration, and a phase gate for the whole solve.
    """

    def __init__(self, num_qubits: int) -> None:
        self.template = QuantumCircuit(num_qubits)
        self._qubits = self.template.qubits
        self._small: dict[Any, list[Step]] = {}
        self._large: dict[Any, list[Step]] = {}

    def steps(self, ops: Iterable[Operation], controls: Controls = ()) -> Iterator[Step]:
        for op in ops:
            extra = () if op.frame else controls
            if not isinstance(op, Box):
                yield self._step(op.controlled(extra) if extra else op)
            elif op.is_long and op.targets == span(0, len(op.targets)):
                yield from self.steps(op.body, op.controls + extra)
            else:
                yield from self._box(op, extra)

    def _box(self, box: Box, controls: Controls) -> list[Step]:
        key = box.body, box.targets, box.controls + controls
        steps = self._small.get(key) or self._large.get(key)
        if steps is None:
            steps = [self._step(op) for op in flattened([box.controlled(controls)])]
            small = sum(step.size for step in steps) < _SMALL_BYTES
            cache, room = (self._small, _SMALL_KEPT) if small else (self._large, _LARGE_KEPT)
            cache[key] = steps
            if len(cache) > room:
                del cache[next(iter(cache))]
        return steps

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
