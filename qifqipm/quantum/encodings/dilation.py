"""Leaves that are explicit unitaries, with α equal to the spectral norm."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from qifqipm._typing import Array
from qifqipm.errors import InputError
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.encodings.norms import spectral_norm
from qifqipm.quantum.gates.operations import (
    Dense,
    Operation,
    Rotation,
    conjugated,
    padded,
    plus,
    qubits_for,
    span,
)

_EPSILON = float(np.finfo(float).eps)


def dilation(matrix: ArrayLike, name: str = "B") -> BlockEncoding:
    """Encode a real matrix of any shape, with one ancilla and α = ‖B‖₂.

    If B/α = U·cos(Θ)·Wᵀ, then F = U·exp(iΘ)·Wᵀ is unitary and has the real part B/α. The ancilla,
    in |+⟩, selects F or its conjugate. The SVD stands in for the QRAM that the paper assumes.
    """
    B = real_matrix(matrix, name)
    return direct_sum([B], qubits_for(max(B.shape)), name)


def real_matrix(matrix: ArrayLike, name: str) -> Array:
    """Return a copy, since an encoding builds its gates later."""
    B = np.atleast_2d(matrix)
    if B.ndim != 2 or B.dtype.kind not in "biuf" or not np.isfinite(B).all():
        raise InputError(f"{name} must be a matrix of finite real numbers")
    return B.astype(float)


def direct_sum(blocks: Sequence[Array], k: int, name: str) -> BlockEncoding:
    """Dilate one block, or diag(B₀, B₁) with B₁ starting at index 2ᵏ, each on k qubits."""
    size, width = 2**k, k + len(blocks) - 1
    alpha = max(map(spectral_norm, blocks))

    def build() -> Iterable[Operation]:
        F = np.array([_unitary_over(padded(B / (alpha or 1), size, size)) for B in blocks])
        select = Dense(span(0, width + 1), np.concatenate([F, F.conj()]))
        return conjugated([plus(width)], [select])

    rows, columns = (size * (len(blocks) - 1) + length for length in blocks[-1].shape)
    return BlockEncoding(name, (rows, columns), alpha, width, 1, 8 * size * _EPSILON * alpha, build)


def diagonal(entries: Array, name: str, alpha: float | None = None) -> BlockEncoding:
    """Encode diag(entries) by one rotation of an ancilla, with α the largest entry by default.

    A multiple of the identity needs no gate and no ancilla.
    """
    n, width = len(entries), qubits_for(len(entries))
    scale = float(abs(entries).max()) if alpha is None else alpha
    if (entries == scale).all():
        return BlockEncoding(name, (n, n), scale, width, 0, 0.0, tuple)

    def build() -> Iterable[Operation]:
        angles = 2 * np.arccos(padded(entries / scale, 2**width))
        return [Rotation((width, *span(0, width)), angles)]

    return BlockEncoding(name, (n, n), scale, width, 1, 4 * _EPSILON * scale, build)


def _unitary_over(B: Array) -> Array:
    """Return a unitary whose real part is the contraction B."""
    try:
        U, cosines, Wt = linalg.svd(B, check_finite=False)
    except linalg.LinAlgError:
        U, cosines, Wt = linalg.svd(B, check_finite=False, lapack_driver="gesvd")
    return B + 1j * (U * np.sqrt(np.maximum(0, 1 - cosines**2)) @ Wt)
