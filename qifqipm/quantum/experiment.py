"""One circuit of the quantum linear solver, described so that any device can run it."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from qifqipm._typing import Array
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encoding import BlockEncoding
from qifqipm.quantum.operations import Operation, padded, plus, span
from qifqipm.quantum.polynomial import InversePolynomial
from qifqipm.quantum.preparation import prepare


@dataclass(frozen=True, eq=False)
class Inversion:
    """A circuit `inverse` whose block is about M⁻¹: `polynomial`, applied to Mᵀ/`alpha`."""

    system: LinearSystem
    alpha: float
    polynomial: InversePolynomial
    inverse: BlockEncoding

    @property
    def gain(self) -> float:
        """‖z‖/‖r‖ for each unit of measured amplitude."""
        return self.inverse.alpha


@dataclass(frozen=True, eq=False)
class Experiment:
    """Applies an inversion to |r⟩, and interferes the result with a reference state.

    The top qubit holds the reference in |0⟩ and the solver in |1⟩, and is then measured in the
    X basis. With all ancillas zero, outcome ± at index i has the amplitude (referenceᵢ ± aᵢ)/2.
    """

    inversion: Inversion
    rhs: Array
    reference: Array

    @property
    def num_qubits(self) -> int:
        return self.inversion.inverse.num_qubits + 1

    @property
    def queries(self) -> int:
        return self.inversion.polynomial.degree

    @property
    def registers(self) -> dict[str, int]:
        inverse = self.inversion.inverse
        return {"index": inverse.width, "ancilla": inverse.ancillas, "sign": 1}

    @property
    def outcomes(self) -> Array:
        """The basis states that count, with + in the first row and − in the second."""
        return np.arange(len(self.rhs)) + np.array([[0], [2 ** (self.num_qubits - 1)]])

    def operations(self) -> list[Operation]:
        inverse = self.inversion.inverse
        size, sign = 2**inverse.width, inverse.num_qubits
        both = np.concatenate([padded(self.reference, size), padded(self.rhs, size)])
        return [
            prepare(both, (*span(0, inverse.width), sign), "|ref⟩, |r⟩"),
            inverse.box().controlled(((sign, 1),)),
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
