"""The price of a circuit's operations in elementary gates. docs/resources.md states the model."""

import math
from dataclasses import astuple, dataclass

from qifqipm.quantum.gates.census import Census, Kind
from qifqipm.quantum.gates.operations import Dense, Diagonal, Flip, Swap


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
class Pricing:
    """`bits` is the width of an angle in QRAM, or None for no QRAM."""

    bits: int | None = None

    def tally(self, census: Census) -> Tally:
        return sum((count * self._price(kind) for kind, count in census.counts.items()), Tally())

    def work_qubits(self, census: Census) -> int:
        """For the longest Toffoli ladder, and for an angle and its fan-out."""
        ladders = (k.controls + k.moved - 3 for k in census.counts if k.operation in (Flip, Swap))
        return max(0, *ladders, 0) + 2 * (self.bits or 0)

    def _price(self, kind: Kind) -> Tally:
        chosen_by = kind.selectors + kind.controls
        if kind.operation is Flip:
            return _flip(kind.controls)
        if kind.operation is Swap:
            return Tally(cnots=2) + _flip(kind.controls + 1)
        if kind.operation is Diagonal:
            return self._diagonal(chosen_by)
        if kind.operation is Dense:
            qubits, size = kind.moved + chosen_by, 2**kind.moved
            return size * self._diagonal(qubits) + (size - 1) * self._rotation(qubits - 1)
        return self._rotation(chosen_by)

    def _diagonal(self, qubits: int) -> Tally:
        return self._cheaper(sum(map(self._rotation, range(qubits)), Tally()))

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
