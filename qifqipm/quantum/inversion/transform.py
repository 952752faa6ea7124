"""The circuit of the quantum singular value transformation (QSVT), and its phase angles.

A query is one use of a block-encoding. For a polynomial of degree d, the circuit alternates d
queries and inverse queries with d + 1 phase gates exp(iφ(2Π − I)Z). Π projects on the states in
which the encoding's ancillas are zero, and the package nlft-qsp finds the angles φ.

Such a sequence applies a complex polynomial, whose real part is the one wanted. Z therefore acts on
one more ancilla, labelled "real", which is the top qubit. It starts in |+⟩ and so runs φ and −φ
side by side, and their mean is the real part.

Without the phase gates, the queries cancel in pairs. To control the whole sequence, it is therefore
enough to control the phase gates and, if d is odd, the last query.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from qifqipm._support.extras import import_matplotlib
from qifqipm._support.typing import Array
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import Box, Diagonal, Flip, Operation, conjugated, plus
from qifqipm.quantum.gates.preparation import prepare
from qifqipm.quantum.gates.registers import equal_to, span
from qifqipm.quantum.inversion.polynomial import Polynomial, chebyshev_series, require_degree

#: Up to this many ancillas, a phase gate is one diagonal rather than two multi-controlled flips.
_DIAGONAL_ANCILLAS = 2


def transform(
    encoding: BlockEncoding, polynomial: Polynomial, name: str, removed: Array | None = None
) -> BlockEncoding:
    """Apply p = ``polynomial.scaled`` to the singular values of the encoding's corner B = UΣWᵀ.

    The result encodes U·p(Σ)·Wᵀ if p is odd, and W·p(Σ)·Wᵀ if p is even.

    - α: 1, which the caller replaces to undo the scaling of p.
    - Ancillas: those of the encoding, and 1 more.
    - Error: recorded as 0, and left to the caller to bound.
    - Queries: the degree of p.

    If a unit vector w is given as `removed`, p must be even, and it is applied to (I − wwᵀ)·Bᵀ
    instead. That takes no more qubits, because every second phase gate simply leaves |w⟩ out of its
    projector Π.
    """
    degree, real = polynomial.degree, plus(encoding.num_qubits)
    alternation = Alternation(encoding, polynomial, removed)

    def count() -> Census:
        fixed = [*conjugated([real], [])]
        if alternation.idle is not None:
            fixed.append(_idle_phase_correction(encoding, alternation.idle, 0.0))
        queries = (degree - degree % 2) * encoding.census.as_frame() + degree % 2 * encoding.census
        if removed is not None:
            queries += degree * Census.of([alternation.marking])
        return queries + (degree + 1) * Census.of(_phase(0.0, encoding.ancillas)) + Census.of(fixed)

    width, ancillas = encoding.width, encoding.ancillas + 1
    return BlockEncoding(
        name,
        encoding.shape,
        1,
        width,
        ancillas,
        0,
        alternation,
        count,
        alternation.idle,
        (*encoding.roles, "real"),
        composite=True,
    )


@dataclass(frozen=True, eq=False)
class Alternation:
    """Builds the alternating queries and phase gates of a `transform`.

    Calling it gives the whole circuit. `half` gives a smaller one, which is enough for a simulator.
    """

    encoding: BlockEncoding
    polynomial: Polynomial
    removed: Array | None = None

    @property
    def idle(self) -> int | None:
        """The index whose state the sequence leaves unchanged, if the encoding has such an index.

        There is none with `removed`, because the gates that prepare |w⟩ would move it.
        """
        return self.encoding.idle if self.removed is None else None

    def __call__(self) -> tuple[Operation, ...]:
        encoding, polynomial = self.encoding, self.polynomial
        gates = _phase_gates(polynomial, encoding.width, encoding.ancillas)
        steps: list[Sequence[Operation]] = [[gate] for gate in gates]
        if self.removed is not None:
            steps[1::2] = ([self.marking, gate, self.marking.inverse()] for gate in gates[1::2])
        ops = list(self._with_queries(steps))
        if self.idle is not None:
            ops.append(_idle_phase_correction(encoding, self.idle, float(phases(polynomial).sum())))
        return conjugated([plus(encoding.num_qubits)], ops)

    def half(self) -> list[Operation]:
        """Return the sequence for the angles φ alone, without the qubit that chooses φ or −φ.

        For a real matrix and a real input, −φ gives the complex conjugate of what φ gives, where
        the ancillas are zero. So the transform's amplitudes there are the real parts of this
        sequence's, and a simulator can work with a state of half the size.
        """
        # exp(iφ(2Π − I)) is the phase 2φ where the ancillas are zero, times the global phase −φ.
        # The global phases are applied together, at the end.
        encoding, angles = self.encoding, phases(self.polynomial)[::-1, None]
        ancillas = equal_to(span(encoding.width, encoding.ancillas))
        steps: list[Sequence[Operation]] = [
            [Diagonal((), angle, controls=ancillas)] for angle in 2 * angles
        ]
        if self.removed is not None:
            load, every = self._load_removed, equal_to(range(encoding.num_qubits))
            for j in range(1, len(steps), 2):
                undo = Diagonal((), -2 * angles[j], controls=every)
                steps[j] = [*steps[j], load.inverse(), undo, load]
        return [*self._with_queries(steps), Diagonal((), -angles.sum(axis=0))]

    @cached_property
    def marking(self) -> Box:
        """The gates that unprepare |w⟩, and flip the top qubit if all the others are then zero.

        A phase gate between these and their inverse has the opposite sign on |w⟩. It thus treats
        |w⟩ as lying outside Π.
        """
        top = self.encoding.num_qubits
        body = self._load_removed.inverse(), Flip((top,), controls=equal_to(range(top)))
        return Box(span(0, top + 1), "⟨w|", body, "logic", frame=True)

    @cached_property
    def _load_removed(self) -> Box:
        assert self.removed is not None
        return prepare(self.removed, span(0, self.encoding.width), "|w⟩")

    def _with_queries(self, steps: Sequence[Sequence[Operation]]) -> Iterator[Operation]:
        """Yield the `steps`, each a phase gate, with a query or its inverse between each two."""
        query, degree = self.encoding.query, self.polynomial.degree
        pair = [query.as_frame(), query.inverse().as_frame()]
        if self.removed is not None:
            pair.reverse()
        yield from steps[0]
        for j, step in enumerate(steps[1:], 1):
            yield query if j == degree and degree % 2 else pair[1 - j % 2]
            yield from step


@lru_cache(maxsize=512)
def phases(polynomial: Polynomial) -> Array:
    """Return the phase angles φ₀…φ_d of the scaled polynomial, in the reflection convention.

    With R = [x, √(1 − x²); √(1 − x²), −x], the top-left entry of exp(iφ₀Z)·R·exp(iφ₁Z)·R ⋯
    exp(iφ_d·Z) has the scaled polynomial as its real part.
    """
    require_degree(polynomial.degree)
    import_matplotlib()
    from nlft_qsp import ChebyshevTExpansion, QSVTPhaseFactors  # slow: it imports pyplot

    series = chebyshev_series(polynomial.scaled, polynomial.degree)
    return np.real(QSVTPhaseFactors.solve(ChebyshevTExpansion(list(series))).phi)


@lru_cache(maxsize=64)
def _phase_gates(polynomial: Polynomial, width: int, ancillas: int) -> tuple[Box, ...]:
    """Return the polynomial's phase gates in the order in which they act, which is φ_d first."""
    targets = span(width, ancillas + 1)
    gates = (_phase(phi, ancillas) for phi in phases(polynomial)[::-1])
    return tuple(Box(targets, f"φ{j}", body, "phase") for j, body in enumerate(gates))


def _phase(phi: float, ancillas: int) -> tuple[Operation, ...]:
    """Return exp(iφ(2Π − I)Z), on the encoding's ancillas and the qubit above them."""
    if ancillas > _DIAGONAL_ANCILLAS:
        flip = Flip((ancillas,), controls=equal_to(range(ancillas)))
        return conjugated([flip], [Diagonal((ancillas,), np.array([-phi, phi]))])
    inside = np.where(np.arange(2**ancillas) == 0, phi, -phi)
    return (Diagonal(span(0, ancillas + 1), np.concatenate([inside, -inside])),)


def _idle_phase_correction(encoding: BlockEncoding, idle: int, total: float) -> Box:
    """Return the gates that undo the phase which the idle index gathers during the sequence.

    The queries leave that index unchanged, but every phase gate acts on it. `total` is the sum of
    their angles.
    """
    top = encoding.num_qubits
    flip = Flip((top,), controls=equal_to(range(top), idle))
    half = Diagonal((top,), np.array([total, -total]) / 2)
    return Box(span(0, top + 1), "−Σφ", (*conjugated([flip], [half]), half.inverse()), "phase")
