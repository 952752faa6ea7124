"""Block-encodings by weighted state preparations, for ``encoding="weighted"``.

They use only rotations and a swap, and their angles take O(n²) classical work. Like the paper's
encoding, they prepare a column of B and unprepare another state. But the entries are weighted,
which lowers α from ‖B‖_F to near the spectral norm of P = |B|, taken entry by entry.

The docstring of `weighted` gives the construction. It defines the weights v and u = Pv, the column
states Rⱼ and the row states Lᵢ, which the code below refers to.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from qifqipm._support.typing import Array
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import MACHINE_EPSILON, BlockEncoding, real_matrix
from qifqipm.quantum.encodings.factors import (
    Encoded,
    Factors,
    dense_leaves,
    factors_of,
    query_from_factors,
    simplified_name,
    stacked_shape,
)
from qifqipm.quantum.gates.census import Census, Kind
from qifqipm.quantum.gates.operations import Box, Operation, Rotation, swap
from qifqipm.quantum.gates.preparation import preparation_census, prepare
from qifqipm.quantum.gates.registers import qubits_for, span

#: The power iterations for one matrix. The last one only computes α, and leaves v as it is. Sixteen
#: iterations would save 2% of the queries.
_POWER_STEPS = 4
#: The least entry of v, whose largest is 1. If the matrix splits into independent blocks, the power
#: iterations shrink v on all but one of them, and this keeps it from underflowing there.
_LEAST_WEIGHT = 1e-60


def weighted(matrix: ArrayLike, name: str = "B") -> BlockEncoding:
    r"""Block-encode a real matrix B by preparing its weighted columns and rows.

    Let P = |B|, entry by entry. Take any positive vector v, put u = Pv, and define

    .. math::

        \begin{aligned}
        \alpha^2 &= \max_j\, (P^\top u)_j / v_j \\
        |R_j\rangle &= \frac1\alpha \sum_i \sqrt{P_{ij} u_i / v_j}\;|i\rangle \\
        |L_i\rangle &= \sum_j \mathrm{sign}(B_{ij}) \sqrt{P_{ij} v_j / u_i}\;|j\rangle
        \end{aligned}

    These states have a length of at most 1. Given the index j, the circuit prepares Rⱼ on the
    ancillas. It then swaps the ancillas with the index. Given the new index i, it undoes the
    preparation of Lᵢ. The amplitude from index j to index i is

    .. math::

        \langle i|R_j\rangle\,\langle L_i|j\rangle = B_{ij}/\alpha

    That is exact for every v, so no eigensolver is needed, and the classical work is O(n²). The
    choice of v affects only α. Four power iterations v ← PᵀPv, from a vector of ones, lower α
    towards ‖P‖₂.

    - α: near ‖P‖₂, and never below it.
    - Ancillas: k = ⌈log₂ n⌉ and at least 1, where n is the longer side of B. If n = 2ᵏ there is one
      more, unless the last row and column are zero off the diagonal.
    - Error: rounding only. It is reported as 8·2ᵏ·α times the machine epsilon.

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
    >>> encoding = weighted([[1, -1, 0], [0, 2, 0]])
    >>> round(encoding.alpha, 2), encoding.ancillas
    (2.29, 2)
    >>> encoding.block().round(9) + 0
    array([[ 1., -1.,  0.],
           [ 0.,  2.,  0.]])
    """
    B = real_matrix(matrix, name)
    return _direct_sum([B], qubits_for(max(B.shape)), name)


def weighted_factors(system: LinearSystem) -> Factors:
    r"""Block-encode the four factors of a Newton matrix M, with `weighted` for the dense ones.

    .. math::

        M^\top = M_1\,(M_2 + M_3 M_4)

    `Factors` defines M₁…M₄, and says what is left of them in a system with no A. No factor needs a
    dense unitary or an SVD. Let k = ⌈log₂ n⌉.

    - α: for M₁ and M₃, near the spectral norm of the factor's absolute values. It is max sᵢ for M₂,
      and √2·max xᵢ for M₄.
    - Ancillas: k for each of M₁ and M₃, or up to k + 1 if n = 2ᵏ. A diagonal factor takes at most
      1. That covers M₂, M₄, and M₃ if Q is diagonal.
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
    >>> np.allclose(weighted_factors(system).transposed_matrix.block(), system.matrix.T)
    True
    """
    return factors_of(system, _direct_sum)


def encode(system: LinearSystem) -> Encoded:
    """Return the block-encoding of Mᵀ that a solver queries, built from weighted preparations.

    If V = I and there is no A, then M₁ is the identity, and M₂ + M₃M₄ is encoded directly as one
    matrix. That has about the same α as the sum, and saves the qubit that would select a term.
    """
    products = 2 * _POWER_STEPS * dense_leaves(system)
    if system.V is not None:
        return query_from_factors(system, weighted_factors(system))._replace(products=products)
    leaf = _direct_sum([system.matrix.T], qubits_for(system.n), simplified_name(system))
    return Encoded(leaf, leaf.alpha, lambda: weighted_factors(system), products=products)


def _direct_sum(blocks: Sequence[Array], k: int, name: str) -> BlockEncoding:
    """Encode one block on k index qubits, or diag(B₀, B₁) with one more to choose the block."""
    size, width = 2**k, k + len(blocks) - 1
    weights = [_weights(abs(B)) for B in blocks]
    alpha = max(norm for _, norm in weights)
    # Rⱼ can be shorter than 1, but a prepared state cannot. The rest of its amplitude must go where
    # it adds nothing to the encoded matrix. The last index serves for that if no other index is
    # coupled to it. Otherwise one more ancilla, the flag, takes the rest.
    flagged = not all(_last_index_is_uncoupled(B, size) for B in blocks)
    # If the last index is only padding, the circuit can leave it unchanged, as an idle index.
    idle = size - 1 if len(blocks) == 1 and size not in blocks[0].shape else None
    index, ancilla = span(0, width), span(width, k)

    def build() -> Iterable[Operation]:
        R, L = np.zeros((2, len(blocks), size, size))
        for block, (B, (v, _)) in enumerate(zip(blocks, weights, strict=True)):
            rows, columns = B.shape
            R[block, :columns, :rows], L[block, :rows, :columns] = _states(B, v, alpha or 1.0)
        lengths = np.linalg.norm(R, axis=2)
        rest = np.sqrt(np.maximum(0, 1 - lengths**2))
        ops: list[Operation] = []
        if flagged:
            flag = Rotation(span(0, width + 1), 2 * np.arctan2(rest, lengths).ravel())
            ops.append(Box((width + k, *index), "lengths", (flag,), "data"))
        else:
            R[:, :-1, -1], L[:, -1, -1] = rest[:, :-1], np.where(L[:, -1, -1] < 0, -1.0, 1.0)
            # The rest of the last Rⱼ goes to index 0, where it adds nothing. If the last index is
            # idle, the rest is all of Rⱼ and stays at that index, which then passes unchanged.
            R[:, -1, 0 if idle is None else -1] = rest[:, -1]
        return [
            *ops,
            prepare(R.reshape(-1, size), ancilla, "columns", selectors=index),
            swap(index[:k], ancilla),
            prepare(L.reshape(-1, size), ancilla, "rows", selectors=index).inverse(),
        ]

    def count() -> Census:
        flag = Census({Kind(Rotation, 1, width): flagged})
        return flag + 2 * preparation_census(k, width) + Census.of([swap(index[:k], ancilla)])

    shape, error = stacked_shape(blocks, k), 8 * size * MACHINE_EPSILON * alpha
    return BlockEncoding(name, shape, alpha, width, k + flagged, error, build, count, idle)


def _last_index_is_uncoupled(B: Array, size: int) -> bool:
    """Say whether B, padded to this size, is zero off the diagonal in its last row and column."""
    return not (B[size - 1 :, : size - 1].any() or B[: size - 1, size - 1 :].any())


def _weights(P: Array) -> tuple[Array, float]:
    """Return the weights v after the power iterations, and the α that they give."""
    v, peak = np.ones(P.shape[1]), float(P.max(initial=0.0))
    if peak == 0:
        return v, 0.0
    P = P / peak
    for _ in range(_POWER_STEPS - 1):
        v = (P @ v) @ P
        v = np.maximum(v / v.max(), _LEAST_WEIGHT)
    return v, peak * float(np.sqrt(((P @ v) @ P / v).max()))


def _states(B: Array, v: Array, alpha: float) -> tuple[Array, Array]:
    """Return two arrays, whose rows are the Rⱼ and the Lᵢ. `prepare` will normalise the Lᵢ."""
    P = abs(B) / alpha
    return np.sqrt(P.T * (P @ v) / v[:, None]), np.sign(B) * np.sqrt(P * v)
