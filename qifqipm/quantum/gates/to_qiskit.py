"""Converting operations to Qiskit's library gates, for checks, export and transpilation."""

from collections.abc import Iterable, Mapping
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import Gate
from qiskit.circuit.library import (
    DiagonalGate,
    GlobalPhaseGate,
    RYGate,
    SwapGate,
    UCRYGate,
    UnitaryGate,
    XGate,
)
from scipy.linalg import block_diag

from qifqipm._support.typing import Array
from qifqipm.quantum.gates.operations import (
    Dense,
    Diagonal,
    Flip,
    Operation,
    Rotation,
    Swap,
    flattened,
)


def empty_circuit(registers: Mapping[str, int]) -> QuantumCircuit:
    """Return a circuit with registers of these names and widths, leaving out any of width 0."""
    return QuantumCircuit(*(QuantumRegister(n, name) for name, n in registers.items() if n))


def library_circuit(ops: Iterable[Operation], registers: Mapping[str, int]) -> QuantumCircuit:
    """Return the operations as a Qiskit circuit on these registers, with every box opened."""
    circuit = empty_circuit(registers)
    for op in flattened(ops):
        circuit.append(*library_gate(op), copy=False)
    return circuit


def library_gate(op: Operation) -> tuple[Gate, tuple[int, ...]]:
    """Return the gate of an operation that is not a box, and the qubits to put it on."""
    match op:
        case Flip() | Swap():
            gate = _controlled(isinstance(op, Swap), len(op.controls), control_value(op))
            return gate, (*op.qubits[len(op.targets) :], *op.targets)
        case Rotation():
            angles = selected(op, op.angles, 0.0).tolist()
            return (UCRYGate(angles) if len(angles) > 1 else RYGate(angles[0])), op.qubits
        case Diagonal() if not op.qubits:
            return GlobalPhaseGate(op.angles[0]), ()
        case Diagonal():
            return DiagonalGate(np.exp(1j * selected(op, op.angles, 0.0)).tolist()), op.qubits
        case Dense():
            blocks = selected(op, op.blocks, np.eye(op.blocks.shape[1]))
            return UnitaryGate(block_diag(*blocks), check_input=False), op.qubits
    raise TypeError(f"no gate for {type(op).__name__}")


@lru_cache(maxsize=256)
def _controlled(swap: bool, controls: int, value: int) -> Gate:
    """Return a swap or a flip with controls. Qiskit synthesises each new one, which is slow."""
    gate = SwapGate() if swap else XGate()
    return gate.control(controls, ctrl_state=value, annotated=False) if controls else gate


def control_value(op: Operation) -> int:
    """Return the value that the controls ask for, with the first control as the lowest bit."""
    return sum(value << bit for bit, (_, value) in enumerate(op.controls))


def selected(op: Operation, table: Array, idle: Array | float) -> Array:
    """Return an operation's data, extended so that its controls act as further selectors.

    `table` has an angle or a matrix for each value of the operation's selectors. The result has one
    for each value of the selectors and controls together, with the controls as the high bits. Where
    the controls do not hold, the entry is `idle`, which should be the angle 0 or the identity.
    """
    full = np.empty((2 ** len(op.controls), *table.shape), table.dtype)
    full[:] = idle
    full[control_value(op)] = table
    return full.reshape(-1, *table.shape[1:])
