"""Pictures of circuits, with named boxes in place of their gates."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import ControlledGate, Gate

from qifqipm.quantum.gates.operations import Box, Dense, Flip, Operation, Rotation, Swap
from qifqipm.quantum.gates.to_qiskit import control_value, empty_circuit, library_gate

#: The boxes that a drawing does not look into.
_CLOSED = re.compile(r"(M[₁₂₃₄]|[A-Z]|PREP|columns|rows|lengths|swap|norms|≠.*|−Σφ|φ\d+|\|.*)†?")
_MOST = 15


def draw(
    ops: Iterable[Operation],
    registers: Mapping[str, int],
    output: str = "text",
    title: str = "",
) -> Any:
    """Draw as ``text``, or as a matplotlib figure with ``mpl``. A long middle is left out."""
    shown = list(_opened(ops))
    circuit = empty_circuit(registers)
    if len(shown) > 2 * _MOST or (len(shown) > _MOST and any(_label(op) == "U" for op in shown)):
        gap = Box(tuple(range(circuit.num_qubits)), f"⋯ {len(shown) - 12} more boxes ⋯", ())
        shown = [*shown[:7], gap, *shown[-5:]]
    for op in shown:
        _append(circuit, op)
    if output == "text":
        return circuit.draw("text", fold=110)

    from qifqipm.extras import require

    require("pylatexenc", "plot")
    figure = circuit.draw("mpl", fold=-1, style={"name": "bw"}, scale=0.8)
    figure.axes[0].set_title(title, parse_math=False)
    figure.set_layout_engine("tight")
    return figure


def _opened(ops: Iterable[Operation]) -> Iterator[Operation]:
    for op in ops:
        if not isinstance(op, Box) or (op.body and _CLOSED.fullmatch(op.label)):
            yield op
        else:
            yield from _opened(op.opened())


def _append(circuit: QuantumCircuit, op: Operation) -> None:
    if isinstance(op, Flip | Swap) or not op.targets:
        circuit.append(*library_gate(op))
        return
    gate = Gate("box_", len(op.targets), [], label=f"  {_label(op)} ")  # clear of the pin numbers
    if count := len(op.controls):
        gate = ControlledGate(
            "cbox", len(op.qubits), [], None, count, ctrl_state=control_value(op), base_gate=gate
        )
    circuit.append(gate, [*op.qubits[len(op.targets) :], *op.targets])


def _label(op: Operation) -> str:
    if isinstance(op, Box):
        return op.label
    if isinstance(op, Rotation):
        return f"RY({op.angles[0]:.2f})" if len(op.angles) == 1 else "RY(θⱼ)"
    return "F or F*" if isinstance(op, Dense) else "phase"
