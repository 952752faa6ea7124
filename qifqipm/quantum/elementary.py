"""Circuits of one- and two-qubit gates, for OpenQASM, noise models and gate counts."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from scipy.linalg import cossin

from qifqipm._typing import Array
from qifqipm.errors import LimitExceeded
from qifqipm.quantum.lowering import empty_circuit, library_circuit, selected
from qifqipm.quantum.operations import (
    Box,
    Dense,
    Diagonal,
    Flip,
    Operation,
    Qubits,
    Rotation,
    flattened,
)

MAX_GATES = 2_000_000


def elementary_circuit(
    ops: Sequence[Operation], registers: Mapping[str, int], basis: Sequence[str] = ("u", "cx")
) -> QuantumCircuit:
    """Decompose into `basis`. A query is synthesised once, however often it is repeated."""
    if _rough_size(ops) > MAX_GATES:
        raise LimitExceeded(f"the decomposed circuit would pass the limit of {MAX_GATES:,} gates")
    circuit = empty_circuit(registers)
    done: dict[Any, QuantumCircuit] = {}

    def append(ops: Iterable[Operation]) -> None:
        for op in ops:
            if isinstance(op, Box) and len(op.body) > 4 and op.label != "U":
                append(op.opened())
                continue
            key = (op.body, op.targets, op.controls) if isinstance(op, Box) else op
            if key not in done:
                # Higher levels delete small rotations, and idle qubits here are not in |0⟩.
                done[key] = transpile(
                    library_circuit(_without_dense(flattened([op])), registers),
                    basis_gates=list(basis),
                    optimization_level=1,
                    qubits_initially_zero=False,
                    seed_transpiler=0,
                )
            circuit.compose(done[key], inplace=True, copy=False)

    append(ops)
    return circuit


def _without_dense(ops: Iterable[Operation]) -> Iterator[Operation]:
    for op in ops:
        if isinstance(op, Dense):
            blocks = selected(op, op.blocks, np.eye(op.blocks.shape[1]))
            yield from _cosine_sine(blocks, op.qubits)
        else:
            yield op


def _cosine_sine(blocks: Array, qubits: Qubits) -> Iterator[Operation]:
    """Split a multiplexed unitary into rotations and diagonals, one target qubit at a time.

    Qiskit's own synthesis is shorter, but approximates two-qubit blocks to about 1e-5.
    """
    half = blocks.shape[1] // 2
    if half == 0:
        yield Diagonal(qubits, np.angle(blocks.ravel()))
        return
    top = half.bit_length() - 1
    left, angles, right = zip(*(cossin(B, half, half, separate=True) for B in blocks), strict=True)
    yield from _cosine_sine(np.concatenate(right), qubits)
    yield Rotation((qubits[top], *qubits[:top], *qubits[top + 1 :]), 2 * np.concatenate(angles))
    yield from _cosine_sine(np.concatenate(left), qubits)


def _rough_size(ops: Iterable[Operation]) -> int:
    return sum(
        2 ** min(len(op.qubits), 8)
        if isinstance(op, Flip)
        else 2 ** len(op.qubits) * (3 * op.blocks.shape[1] if isinstance(op, Dense) else 1)
        for op in flattened(ops)
    )
