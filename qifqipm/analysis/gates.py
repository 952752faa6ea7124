"""Closed-form gate counts of the circuits. docs/resources.md states the model."""

import math
from dataclasses import astuple, dataclass

from qifqipm.quantum.gates.operations import qubits_for
from qifqipm.quantum.inversion.qsvt import DIAGONAL_ANCILLAS


@dataclass(frozen=True)
class Tally:
    """CNOTs, Toffolis, arbitrary rotations with the layers that they take, and QRAM calls."""

    cnots: float = 0
    toffolis: float = 0
    rotations: float = 0
    layers: float = 0
    lookups: float = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(*map(sum, zip(astuple(self), astuple(other), strict=True)))

    def __rmul__(self, times: float) -> "Tally":
        return Tally(*(times * count for count in astuple(self)))

    @property
    def two_qubit_gates(self) -> float:
        return self.cnots + 6 * self.toffolis


@dataclass(frozen=True)
class Layout:
    """All that the counts depend on.

    `blocks` says that the system has V and A, as with ``none`` and ``basis``. `curved` says that
    M₃ needs a dense leaf for Q. `bits` is the width of an angle in QRAM, or None for no QRAM.
    """

    n: int
    encoding: str
    blocks: bool
    curved: bool = True
    bits: int | None = None

    @property
    def k(self) -> int:
        return qubits_for(self.n)

    @property
    def width(self) -> int:
        return self.k + self.blocks + (self.encoding == "frobenius")

    @property
    def ancillas(self) -> int:
        """Those of one query."""
        if self.encoding == "dilation":
            return 4 if self.blocks else 2
        return self.k + 3 + self.blocks * (2 + (self.k + 2 if self.curved else 1))

    @property
    def qubits(self) -> int:
        """With QSVT's qubit and tomography's."""
        return self.width + self.ancillas + 2

    @property
    def work_qubits(self) -> int:
        """For the longest Toffoli ladder, and for an angle and its fan-out."""
        fold = self.k + 1 if self.blocks and self.encoding == "dilation" else 0
        return max(0, max(self.ancillas, fold) - 2) + 2 * (self.bits or 0)

    def circuit(self, degree: float) -> Tally:
        """One shot: load the two states, then `degree` queries, the last one controlled."""
        states = self._tree(self.width + 1, 0)
        return states + (degree - 1) * self.query() + self.query(1) + (degree + 1) * self._phase()

    def query(self, controls: int = 0) -> Tally:
        if self.encoding == "dilation":
            return self._transposed(controls)
        corner = _flip(controls + 2) + self._transposed(controls + 1) + _flip(controls + 1)
        return 2 * corner

    def _transposed(self, c: int) -> Tally:
        """M₁(M₂ + M₃M₄) under c controls. The LCU adds one to M₂, M₃ and M₄."""
        k, dilation, prepare = self.k, self.encoding == "dilation", 2 * self._rotation(0)
        if not self.blocks:
            return prepare + (self._dense(k, c + 2) if dilation else self._frobenius(k, c + 1))
        M2 = self._rotation(k + c + 2)
        M4 = M2 + self._rotation(c + 1)
        if not self.curved:
            M3 = M2
        elif dilation:
            M3 = self._dense(k, c + 3)
        else:
            M3 = prepare + self._frobenius(k + 1, c + 2) + self._rotation(k + c + 3)
        if dilation:  # at most one flip of each length folds A's rows in
            M1 = sum((_flip(c + j) for j in range(1, k + 1)), self._dense(k, c + 2))
        else:
            M1 = self._frobenius(k + 1, c)
        return prepare + M1 + M2 + M3 + M4

    def _phase(self) -> Tally:
        if self.ancillas > DIAGONAL_ANCILLAS:
            return 2 * _flip(self.ancillas) + self._diagonal(2)
        return self._diagonal(self.ancillas + 2)

    def _frobenius(self, width: int, c: int) -> Tally:
        swaps = width * (Tally(cnots=2) + _flip(c + 1))
        return self._tree(width, width + c) + swaps + self._tree(width, c)

    def _dense(self, targets: int, selectors: int) -> Tally:
        qubits, size = targets + selectors, 2**targets
        return size * self._diagonal(qubits) + (size - 1) * self._rotation(qubits - 1)

    def _tree(self, targets: int, selectors: int) -> Tally:
        return sum((self._rotation(selectors + j) for j in range(targets)), Tally())

    def _diagonal(self, qubits: int) -> Tally:
        return self._cheaper(self._tree(qubits, 0))

    def _rotation(self, selectors: int) -> Tally:
        size = 2**selectors
        return self._cheaper(Tally(cnots=size if selectors else 0, rotations=size, layers=size))

    def _cheaper(self, gates: Tally) -> Tally:
        """With QRAM: read the angle, rotate by each of its bits in parallel, and unread it."""
        if self.bits is None or gates.rotations <= 2 * self.bits:
            return gates
        return Tally(cnots=4 * self.bits, rotations=2 * self.bits, layers=2, lookups=2)


def precision_bits(rotations: float, shots: float) -> int:
    """Return the bits a rotation needs, so that all of them together err less than shot noise."""
    return math.ceil(math.log2(max(2, rotations * math.sqrt(shots))))


def _flip(controls: int) -> Tally:
    return Tally(cnots=controls) if controls < 2 else Tally(toffolis=2 * controls - 3)
