"""Block-encodings by unitary dilation, for ``encoding="dilation"``.

The matrix B/α becomes the real part of one dense unitary. That gives the least possible α and only
one ancilla, so the circuits are quick to simulate. But finding the unitary takes an SVD of B, which
costs more than solving a linear system with B. It is a shortcut for simulators.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from qifqipm._support.typing import Array
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import MACHINE_EPSILON, BlockEncoding, real_matrix
from qifqipm.quantum.encodings.factors import (
    Encoded,
    Factors,
    dense_leaves,
    factors_of,
    query_from_factors,
    stacked_shape,
)
from qifqipm.quantum.encodings.norms import spectral_norm
from qifqipm.quantum.gates.census import Census, Kind
from qifqipm.quantum.gates.operations import Dense, Operation, Plus, conjugated, plus
from qifqipm.quantum.gates.registers import padded, qubits_for, span


def dilation(matrix: ArrayLike, name: str = "B") -> BlockEncoding:
    r"""Block-encode a real matrix B as the real part of a dense unitary.

    The singular values of B/α are at most 1, so they are the cosines of some angles Θ. The SVD then
    gives a unitary F whose real part is B/α:

    .. math::

        \begin{aligned}
        B/\alpha &= U \cos(\Theta)\, W^\top \\
        F &= U e^{i\Theta}\, W^\top \\
        B/\alpha &= (F + \bar F)/2
        \end{aligned}

    An ancilla in |+⟩ selects F or its complex conjugate, which averages the two.

    - α: ‖B‖₂, the least that any block-encoding can have.
    - Ancillas: 1.
    - Error: rounding only. On k index qubits, it is reported as 8·2ᵏ·α times the machine epsilon.

    The SVD costs more than solving a linear system with B, so this encoding is a shortcut for
    simulators. `weighted` needs no SVD.

    Parameters
    ----------
    matrix
        B, of any shape, with finite real entries.
    name
        Its label in drawings.

    Returns
    -------
    BlockEncoding
        The encoding of B.

    Examples
    --------
    >>> encoding = dilation([[3, 0], [0, -4]])
    >>> round(encoding.alpha, 9), encoding.ancillas
    (4.0, 1)
    """
    B = real_matrix(matrix, name)
    return _direct_sum([B], qubits_for(max(B.shape)), name)


def dilation_factors(system: LinearSystem) -> Factors:
    r"""Block-encode the four factors of a Newton matrix M, with `dilation` for the dense ones.

    .. math::

        M^\top = M_1\,(M_2 + M_3 M_4)

    `Factors` defines M₁…M₄, and says what is left of them in a system with no A.

    - α: the spectral norm of each. That is max(‖V‖₂, ‖A‖₂) for M₁, max sᵢ for M₂, max(‖Q‖₂, 1) for
      M₃, and √2·max xᵢ for M₄.
    - Ancillas: at most 1 for each factor, and so at most 4 for Mᵀ.
    - Error: rounding only.

    Parameters
    ----------
    system
        A `LinearSystem`, such as the `system` of a `Circuit`.

    Returns
    -------
    Factors
        The four block-encodings.

    Examples
    --------
    >>> V, A = np.array([[1.0], [-1.0]]), np.array([[1.0, 1.0]])
    >>> system = LinearSystem(V, A, Q=np.eye(2), x=np.array([1.0, 2.0]), s=np.ones(2))
    >>> round(dilation_factors(system).M1.alpha ** 2, 9)
    2.0
    """
    return factors_of(system, _direct_sum)


def encode(system: LinearSystem) -> Encoded:
    """Return the block-encoding of Mᵀ that a solver queries, with dilations for its dense parts."""
    products = round(4 * system.n / 3) * dense_leaves(system)  # for the singular values
    return query_from_factors(system, dilation_factors(system))._replace(products=products)


def _direct_sum(blocks: Sequence[Array], k: int, name: str) -> BlockEncoding:
    """Encode one block on k index qubits, or diag(B₀, B₁) with one more to choose the block."""
    size, width = 2**k, k + len(blocks) - 1
    alpha = max(map(spectral_norm, blocks))

    def build() -> Iterable[Operation]:
        F = np.array([_unitary_with_real_part(B / (alpha or 1), size) for B in blocks])
        select = Dense(span(0, width + 1), np.concatenate([F, F.conj()]))
        return conjugated([plus(width)], [select])

    def count() -> Census:
        return Census({Kind(Plus, 1, frame=True): 2, Kind(Dense, k, len(blocks)): 1})

    error = 8 * size * MACHINE_EPSILON * alpha
    return BlockEncoding(name, stacked_shape(blocks, k), alpha, width, 1, error, build, count)


def _unitary_with_real_part(B: Array, size: int) -> Array:
    """Return a unitary of this size whose real part is B, padded with zeros. Needs ‖B‖₂ ≤ 1."""
    n = max(B.shape)
    B, F = padded(B, n, n), 1j * np.eye(size)
    try:
        U, cosines, Wt = linalg.svd(B, check_finite=False)
    except linalg.LinAlgError:  # the default driver did not converge, so try the slower one
        U, cosines, Wt = linalg.svd(B, check_finite=False, lapack_driver="gesvd")
    F[:n, :n] = B + 1j * (U * np.sqrt(np.maximum(0, 1 - cosines**2)) @ Wt)
    return F
