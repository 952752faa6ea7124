"""One circuit of the quantum linear solver, described so that any device can run it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.errors import LimitExceeded
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.gates.operations import Operation, padded, plus, span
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
        inverse = self.inversion.inverse
        size, sign = 2**inverse.width, inverse.num_qubits
        index = span(0, inverse.width)
        solver: list[Operation] = [inverse.box()]
        if self.rounds:
            solver += amplification(prepare(self.rhs, index, "|r⟩"), inverse, self.rounds)
        if self.reference is None:
            return [prepare(self.rhs, index, "|r⟩"), *solver]
        reference = np.pad(self.reference, (self.inversion.offset, 0))
        both = np.concatenate([padded(reference, size), padded(self.rhs, size)])
        return [
            prepare(both, (*index, sign), "|ref⟩, |r⟩"),
            *(op.controlled(((sign, 1),)) for op in solver),
            plus(sign).inverse(),
        ]


class Device(Protocol):
    """Something that turns an experiment into counts."""

    name: str
    max_qubits: float
    max_degree: int
    max_shots: int

    def counts(self, experiment: Experiment, shots: int) -> Array:
        """Return how often each of `experiment.outcomes` came up."""
        ...
