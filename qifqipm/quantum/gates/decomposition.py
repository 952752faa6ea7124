"""Decomposing operations into one- and two-qubit gates, for OpenQASM, samplers and noise models."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, generate_preset_pass_manager
from qiskit.circuit.library import UCRZGate

from qifqipm import limits
from qifqipm.errors import TooLargeToBuild
from qifqipm.quantum.gates.operations import Box, Dense, Diagonal, Flip, Operation, Swap, flattened
from qifqipm.quantum.gates.to_qiskit import control_value, empty_circuit, library_gate, selected

#: With more controls than this, Qiskit's exact flip is about as short as one with relative phases.
_MOST_RELATIVE_CONTROLS = 8


class Decomposer:
    """Decomposes circuits into ``u`` and ``cx`` gates.

    A circuit repeats a few parts, such as its query, many times. Each distinct part is synthesised
    once, and is kept for the next circuit too.

    A `Dense` operation, as in the `dilation` encoding, goes through Qiskit's unitary synthesis.
    That replaces a two-qubit block by a cheaper one if they are within about 1e-4 of each other.
    All other operations are decomposed exactly.
    """

    def __init__(self) -> None:
        self._synthesised: dict[Any, QuantumCircuit] = {}
        # Higher optimisation levels would delete small rotations. A part runs in the middle of a
        # circuit, so Qiskit must not take the qubits that it leaves idle to be ancillas in |0⟩.
        self._passes = generate_preset_pass_manager(
            1, basis_gates=["u", "cx"], qubits_initially_zero=False, seed_transpiler=0
        )

    def circuit(self, ops: Sequence[Operation], registers: Mapping[str, int]) -> QuantumCircuit:
        """Return the decomposed circuit, on registers with these names and widths."""
        if sum(map(_rough_size, flattened(ops))) > limits.GATES:
            raise TooLargeToBuild(f"the circuit would pass the limit of {limits.GATES:,} gates")
        circuit, earlier, self._synthesised = empty_circuit(registers), self._synthesised, {}
        for op in _repeating_parts(ops):
            part = (op.body, op.targets, op.controls) if isinstance(op, Box) else op
            key = part, circuit.num_qubits
            if key not in self._synthesised:
                self._synthesised[key] = (
                    earlier[key] if key in earlier else self._synthesise(op, registers)
                )
            circuit.compose(self._synthesised[key], inplace=True, copy=False)
        return circuit

    def _synthesise(self, op: Operation, registers: Mapping[str, int]) -> QuantumCircuit:
        """Return one operation or box, decomposed on all the registers."""
        return self._passes.run(_with_cheap_gates(list(swaps_as_cnots(flattened([op]))), registers))


def _repeating_parts(ops: Iterable[Operation]) -> Iterator[Operation]:
    """Yield the operations, with boxes that hold queries opened so that each query is one part."""
    for op in ops:
        if isinstance(op, Box) and op.holds_queries:
            yield from _repeating_parts(op.opened())
        else:
            yield op


def _with_cheap_gates(ops: list[Operation], registers: Mapping[str, int]) -> QuantumCircuit:
    """Return the operations as Qiskit's gates, in fewer CNOTs than their library gates would take.

    A QSVT phase gate is a diagonal gate between two equal flips with many controls. Any phases that
    the first flip adds commute with that gate, so the inverse flip removes them. A flip with such
    *relative phases* takes far fewer CNOTs.
    """
    circuit, j = empty_circuit(registers), 0
    while j < len(ops):
        op, around = ops[j], ops[j + 1 : j + 3]
        if (
            [type(part) for part in (op, *around)] == [Flip, Diagonal, Flip]
            and (op.targets, op.controls) == (around[1].targets, around[1].controls)
            and 2 < len(op.controls) <= _MOST_RELATIVE_CONTROLS
        ):
            flip = _flip_with_relative_phases(op)
            circuit.compose(flip, op.qubits, inplace=True)
            _append(circuit, around[0])
            circuit.compose(flip.inverse(), op.qubits, inplace=True)
            j += 3
        else:
            _append(circuit, op)
            j += 1
    return circuit


def _flip_with_relative_phases(flip: Operation) -> QuantumCircuit:
    """Return a flip on its own qubits, up to a phase on each basis state, in 2ᶜ⁻¹ + 2 CNOTs.

    All of its c controls but the last select an RZ(π). The last one puts that between Hadamard
    gates, which turns it into a flip.
    """
    *others, (_, last) = flip.controls
    circuit, angles = QuantumCircuit(len(flip.qubits)), [0.0] * 2 ** len(others)
    angles[control_value(replace(flip, controls=tuple(others)))] = np.pi
    circuit.ch(-1, 0, ctrl_state=last)
    circuit.append(UCRZGate(angles), range(len(others) + 1))
    circuit.ch(-1, 0, ctrl_state=last)
    return circuit


def _append(circuit: QuantumCircuit, op: Operation) -> None:
    """Append one gate. A diagonal gate that only rotates one qubit takes half of the CNOTs."""
    if isinstance(op, Diagonal) and op.targets:
        low, high = np.split(op.angles, 2)
        if (low == -high).all():
            angles = selected(op, high - low, 0.0).tolist()
            top, *selectors = op.targets[-1], *op.targets[:-1], *op.qubits[len(op.targets) :]
            circuit.append(UCRZGate(angles), [top, *selectors])
            return
    circuit.append(*library_gate(op), copy=False)


def swaps_as_cnots(ops: Iterable[Operation]) -> Iterator[Operation]:
    """Yield the same operations, with each swap written as three CNOTs."""
    for op in ops:
        if isinstance(op, Swap):  # the outer two CNOTs cancel, so they need no further controls
            a, b = op.targets
            outer = Flip((a,), controls=((b, 1),))
            yield from (outer, Flip((b,), controls=((a, 1), *op.controls)), outer)
        else:
            yield op


def _rough_size(op: Operation) -> int:
    """Return a rough estimate of the number of gates that an operation decomposes into."""
    if isinstance(op, Flip | Swap):
        return 20 * len(op.qubits)
    return 2 ** len(op.qubits) * (3 * op.blocks.shape[1] if isinstance(op, Dense) else 1)
