"""Operations as the instructions that Aer applies directly, with no transpilation."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Qubit

from qifqipm.quantum.gates.fusion import fused, rotation_blocks
from qifqipm.quantum.gates.operations import (
    Box,
    Controls,
    Dense,
    Diagonal,
    Flip,
    Operation,
    Qubits,
    Query,
    Rotation,
    Swap,
    flattened,
    span,
)
from qifqipm.quantum.gates.to_qiskit import selected

#: Handing Aer an instruction, or one block of a multiplexer, takes as long as this many bytes.
_INSTRUCTION_BYTES, _BLOCK_BYTES = 1000, 400


@dataclass(frozen=True, eq=False)
class Step:
    """An instruction, and the bytes that Aer will copy for it."""

    instruction: CircuitInstruction
    size: int


class _AerGate(Gate):
    """A gate known to Aer by its name. Qiskit's own multiplexer takes 2 × 2 blocks only."""

    def validate_parameter(self, parameter: Any) -> Any:
        return parameter


class AerCompiler:
    """Lowers operations onto ``QuantumCircuit(num_qubits)``.

    A query is lowered once for all the rounds of an iteration, and a phase gate once for good.
    A swap with no control costs nothing: the two qubits trade wires.
    """

    def __init__(self) -> None:
        self._lower_query = lru_cache(maxsize=6)(_lower)
        self._lower_recent = lru_cache(maxsize=32)(_lower)

    def steps(self, ops: Iterable[Operation], num_qubits: int) -> Iterator[Step]:
        wires = list(range(num_qubits))
        yield from self._steps(ops, wires, ())
        for qubit in range(num_qubits):
            while (wire := wires[qubit]) != qubit:
                yield _gate("swap", (qubit, wire), num_qubits)
                wires[wires.index(qubit)], wires[qubit] = wire, qubit

    def _steps(
        self, ops: Iterable[Operation], wires: list[int], controls: Controls
    ) -> Iterator[Step]:
        for op in ops:
            held = op.controls + (() if op.frame else controls)
            lower: Any = _lower
            if not isinstance(op, Box):
                targets = op.targets
                body: tuple[Operation, ...] = (
                    replace(op, targets=span(0, len(targets)), controls=(), frame=False),
                )
            elif op.is_long:
                outer = op.targets == span(0, len(op.targets))
                body = op.body if outer else tuple(replace(op, controls=()).opened())
                yield from self._steps(body, wires, held)
                continue
            else:
                targets, body = op.targets, op.body
                if isinstance(op, Query):
                    lower = self._lower_query
                elif all(isinstance(part, Diagonal | Flip) for part in body):
                    lower = _lower_lasting
                else:
                    lower = self._lower_recent
            placed = tuple(wires[qubit] for qubit in targets)
            held = tuple((wires[qubit], value) for qubit, value in held)
            steps, moved = lower(body, placed, held, len(wires))
            yield from steps
            wires[:] = [moved[wire] for wire in wires]


def _lower(
    body: tuple[Operation, ...], targets: Qubits, controls: Controls, num_qubits: int
) -> tuple[list[Step], list[int]]:
    """Return the steps of a box, and where the content of each wire has gone after them."""
    steps: list[Step] = []
    wires, negated = list(range(num_qubits)), set[int]()

    def negate(wanted: set[int]) -> None:
        # Aer would make two passes for each open control, and this makes one for them all.
        if changed := tuple(sorted(negated ^ wanted)):
            steps.append(_gate("pauli", changed, num_qubits, ["X" * len(changed)]))
            negated.symmetric_difference_update(changed)

    for op in fused(flattened([Box(targets, "", body, controls=controls)])):
        qubits = tuple(wires[qubit] for qubit in op.qubits)
        if isinstance(op, Swap) and not op.controls:
            wires[op.targets[0]], wires[op.targets[1]] = qubits[::-1]
        elif isinstance(op, Flip | Swap):
            negate(negated - set(qubits) | {wires[q] for q, value in op.controls if not value})
            moved = len(op.targets)
            name = ("mc" if op.controls else "") + ("x" if moved == 1 else "swap")
            steps.append(_gate(name, (*qubits[moved:], *qubits[:moved]), num_qubits))
        else:
            negate(negated - set(qubits))
            steps.append(_with_data(op, qubits, num_qubits))
    negate(set())
    return steps, wires


_lower_lasting = lru_cache(maxsize=8192)(_lower)


def _with_data(op: Operation, qubits: Qubits, num_qubits: int) -> Step:
    if isinstance(op, Diagonal):
        phases = np.exp(1j * selected(op, op.angles, 0.0))
        if not qubits:
            phases, qubits = np.repeat(phases, 2), (0,)
        return _gate("diagonal", qubits, num_qubits, phases.tolist(), phases.nbytes)
    if isinstance(op, Rotation) and len(qubits) == 1:
        return _gate("ry", qubits, num_qubits, op.angles.tolist())
    assert isinstance(op, Dense | Rotation)
    blocks = op.blocks if isinstance(op, Dense) else rotation_blocks(op.angles)
    blocks = selected(op, blocks, np.eye(blocks.shape[1])).astype(complex, copy=False)
    size = blocks.nbytes + _BLOCK_BYTES * len(blocks)
    return _gate("multiplexer", qubits, num_qubits, list(blocks), size)


def _gate(name: str, qubits: Qubits, num_qubits: int, data: Any = (), size: int = 0) -> Step:
    gate, wires = _AerGate(name, len(qubits), []), _wires(num_qubits)
    gate.params.extend(data)
    return Step(CircuitInstruction(gate, [wires[q] for q in qubits]), _INSTRUCTION_BYTES + size)


@cache
def _wires(num_qubits: int) -> list[Qubit]:
    return QuantumCircuit(num_qubits).qubits
