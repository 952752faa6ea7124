"""One circuit of the quantum linear solver, described so that any device can run it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.errors import LimitExceeded
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import Box, Flip, Operation, equal_to, padded, plus, span
from qifqipm.quantum.gates.preparation import prepare
from qifqipm.quantum.inversion.amplification import amplification
from qifqipm.quantum.inversion.polynomial import InversePolynomial

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True, eq=False)
class Inversion:
    """A circuit, `inverse`, that applies `polynomial` to Mᵀ/`alpha` by queries to `encoding`.

    `encoding` holds Mᵀ itself, or a multiple of it in a Hermitian matrix. The solution then
    comes out from index `offset` on.
    """

    system: LinearSystem
    encoding: BlockEncoding
    alpha: float
    offset: int
    polynomial: InversePolynomial
    inverse: BlockEncoding

    @property
    def gain(self) -> float:
        """‖z‖/‖r‖ for each unit of measured amplitude."""
        return self.inverse.alpha * self.encoding.alpha / self.alpha


@dataclass(frozen=True, eq=False)
class Experiment:
    """Applies an inversion to |r⟩, and interferes the result with a reference state.

    The top qubit holds the reference in |0⟩ and the solver in |1⟩, and is then measured in the
    X basis. With all ancillas zero, outcome ± at index i has the amplitude (referenceᵢ ± aᵢ)/2.
    With no reference there is no such qubit, and outcome i has the amplitude aᵢ. `rounds` of
    amplitude amplification lengthen a.

    If the solver has an idle index, the reference's half of the state waits there instead, and
    moves to the top qubit afterwards. The amplitudes are the same, and no query has a control.
    """

    inversion: Inversion
    rhs: Array
    reference: Array | None
    rounds: int = 0

    @property
    def num_qubits(self) -> int:
        return self.inversion.inverse.num_qubits + (self.reference is not None)

    @property
    def queries(self) -> int:
        return (2 * self.rounds + 1) * self.inversion.polynomial.degree

    @property
    def registers(self) -> dict[str, int]:
        return self.inversion.inverse.registers | {"sign": int(self.reference is not None)}

    @property
    def outcomes(self) -> Array:
        """The basis states that count, with + in the first row and − in the second."""
        indices = self.inversion.offset + np.arange(len(self.rhs))
        if self.reference is None:
            return indices[None]
        return indices + np.array([[0], [2 ** (self.num_qubits - 1)]])

    @property
    def circuit(self) -> "QuantumCircuit":
        """The whole circuit in Qiskit's library gates, without its final measurements."""
        from qifqipm.quantum.gates.to_qiskit import library_circuit

        return library_circuit(self.operations(), self.registers)

    def draw(self, output: str = "text") -> Any:
        """Draw with each query as a box U, as ``text`` or, with ``mpl``, as a figure."""
        from qifqipm.quantum.gates.drawing import draw

        title = f"Degree {self.queries} in U = {self.inversion.encoding.name}"
        return draw(self.operations(), self.registers, output, title)

    def __repr__(self) -> str:
        return f"<Experiment: {self.num_qubits} qubits, degree {self.queries}>"

    def operations(self) -> list[Operation]:
        if self.queries > limits.AER_DEGREE:
            raise LimitExceeded(f"a circuit is built for at most {limits.AER_DEGREE:,} queries")
        return self._around(self.inversion.inverse.box(), self.rounds)

    @property
    def census(self) -> Census:
        """The circuit's operations by kind and size, counted without building any query."""
        inverse = self.inversion.inverse
        empty = Box(span(0, inverse.num_qubits), "", ())
        plain, once = (Census.of(self._around(empty, min(k, self.rounds))) for k in (0, 1))
        solver = inverse.census.controlled(self.reference is not None and not self._waits)
        if not self.rounds:
            return plain + solver
        return plain + solver + self.rounds * (once + -1 * plain + 2 * inverse.census.as_frame())

    @property
    def _waits(self) -> bool:
        return self.inversion.inverse.idle is not None and not self.rounds

    def _around(self, solver: Box, rounds: int) -> list[Operation]:
        """Return all that comes before and after the solver's circuit, with that in its place."""
        inverse = self.inversion.inverse
        size, sign, index = 2**inverse.width, inverse.num_qubits, span(0, inverse.width)
        load = prepare(self.rhs, index, "|r⟩")
        solving = [solver, *amplification(load, solver, inverse.width, rounds)]
        if self.reference is None:
            return [load, *solving]
        rhs = padded(self.rhs, size)
        reference = padded(np.pad(self.reference, (self.inversion.offset, 0)), size)
        if inverse.idle is None or not self._waits:
            return [
                prepare(np.concatenate([reference, rhs]), (*index, sign), "|ref⟩, |r⟩"),
                *(op.controlled(((sign, 1),)) for op in solving),
                plus(sign).inverse(),
            ]
        rhs[inverse.idle] = 1.0
        mark = Flip((sign,)), Flip((sign,), controls=equal_to(range(sign), inverse.idle))
        clear = (Flip((qubit,)) for qubit in index if inverse.idle >> qubit & 1)
        fetch = Box(index, "|ref⟩", (*clear, prepare(reference, index, "")))
        return [
            prepare(rhs, index, "|idle⟩, |r⟩"),
            solver,
            Box(span(0, sign + 1), "≠idle", mark),
            fetch.controlled(((sign, 0),)),
            plus(sign).inverse(),
        ]


class Device(Protocol):
    """Something that turns an experiment into counts.

    `gate_level` says that it runs one- and two-qubit gates, shot by shot. `noise` is what to tell
    the user if a solve stalls, and is empty if there is no noise.
    """

    name: str
    max_qubits: float
    max_degree: int
    max_shots: int
    gate_level: bool
    noise: str

    def counts(self, experiment: Experiment, shots: int) -> Array:
        """Return how often each of `experiment.outcomes` came up."""
        ...
