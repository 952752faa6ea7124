"""Matrix inversion by the quantum singular value transformation."""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from qifqipm._typing import Array
from qifqipm.extras import import_matplotlib
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import (
    Box,
    Diagonal,
    Flip,
    Operation,
    conjugated,
    equal_to,
    plus,
    span,
)
from qifqipm.quantum.inversion.polynomial import InversePolynomial

#: Up to this many ancillas, a phase gate is one diagonal rather than two multi-controlled flips.
_DIAGONAL_ANCILLAS = 2


def qsvt(encoding: BlockEncoding, polynomial: InversePolynomial) -> BlockEncoding:
    """Turn an encoding of Mᵀ into one of about M⁻¹, with `polynomial.degree` queries.

    If Mᵀ/α = UΣWᵀ, the circuit's block is U·p(Σ)·Wᵀ times the polynomial's scale. Queries and
    their inverses alternate with phase gates exp(iφ(2Π − I)Z), where Π says that the ancillas
    are zero. Z acts on one new ancilla in |+⟩, which runs φ and −φ and so keeps the real part.
    All queries but the last cancel in pairs, so only that one ever needs a control.

    The error holds if no singular value of Mᵀ/α is below 1/κ.
    """

    def sequence() -> Iterator[Operation]:
        last = encoding.query
        pair = last.as_frame(), last.inverse().as_frame()
        first, *others = reversed(_phase_gates(polynomial, encoding.width, encoding.ancillas))
        yield first
        for j, gate in enumerate(others, 1):
            yield last if j == polynomial.degree else pair[1 - j % 2]
            yield gate
        if encoding.idle is not None:
            yield _unwinding(encoding, encoding.idle, float(phases(polynomial).sum()))

    def count() -> Census:
        d, fixed = polynomial.degree, [*conjugated([plus(0)], [])]
        if encoding.idle is not None:
            fixed.append(_unwinding(encoding, encoding.idle, 0.0))
        queries = (d - 1) * encoding.census.as_frame() + encoding.census
        return queries + (d + 1) * Census.of(_phase(0.0, encoding.ancillas)) + Census.of(fixed)

    return BlockEncoding(
        "QSVT",
        encoding.shape,
        1 / (polynomial.scale * encoding.alpha),
        encoding.width,
        encoding.ancillas + 1,
        polynomial.epsilon * polynomial.kappa / encoding.alpha,
        lambda: conjugated([plus(encoding.num_qubits)], sequence()),
        count,
        encoding.idle,
    )


@lru_cache(maxsize=128)
def phases(polynomial: InversePolynomial) -> Array:
    """Return φ₀…φ_d in the reflection convention.

    With R = [x, √(1 − x²); √(1 − x²), −x], the top-left entry of
    exp(iφ₀Z)·R·exp(iφ₁Z)·R ⋯ exp(iφ_d Z) has the scaled polynomial as its real part.
    """
    import_matplotlib()
    from nlft_qsp import ChebyshevTExpansion, QSVTPhaseFactors  # slow: it imports pyplot

    series = np.zeros(polynomial.degree + 1)
    series[1::2] = polynomial.scale * polynomial.coefficients
    return np.real(QSVTPhaseFactors.solve(ChebyshevTExpansion(list(series))).phi)


@lru_cache(maxsize=64)
def _phase_gates(polynomial: InversePolynomial, width: int, ancillas: int) -> tuple[Box, ...]:
    targets = span(width, ancillas + 1)
    gates = (_phase(phi, ancillas) for phi in phases(polynomial))
    return tuple(Box(targets, f"φ{j}", body) for j, body in enumerate(gates))


def _phase(phi: float, ancillas: int) -> tuple[Operation, ...]:
    if ancillas > _DIAGONAL_ANCILLAS:
        flip = Flip((ancillas,), controls=equal_to(range(ancillas)))
        return conjugated([flip], [Diagonal((ancillas,), np.array([-phi, phi]))])
    inside = np.where(np.arange(2**ancillas) == 0, phi, -phi)
    return (Diagonal(span(0, ancillas + 1), np.concatenate([inside, -inside])),)


def _unwinding(encoding: BlockEncoding, idle: int, total: float) -> Box:
    """The idle index meets no query, but gathers every phase. This takes their sum back."""
    top = encoding.num_qubits
    flip = Flip((top,), controls=equal_to(range(top), idle))
    half = Diagonal((top,), np.array([total, -total]) / 2)
    return Box(span(0, top + 1), "−Σφ", (*conjugated([flip], [half]), half.inverse()))
