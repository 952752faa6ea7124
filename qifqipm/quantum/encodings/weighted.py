"""Block-encodings by weighted state preparations, for ``encoding="weighted"``.

They use only rotations and a swap, and their angles take O(n²) classical work. Like the paper's
encoding, they prepare a column of B and unprepare another state. But the entries are weighted,
which lowers α from ‖B‖_F to near the spectral norm of P = |B|, taken entry by entry.

The docstring of `weighted` gives the construction. It defines the weights v and u = Pv, the column
states Rⱼ and the row states Lᵢ, which the code below refers to.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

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
from qifqipm.quantum.encodings.padding import flips_from
from qifqipm.quantum.gates.census import Census, Kind
from qifqipm.quantum.gates.operations import Box, Flip, Operation, Rotation, swap
from qifqipm.quantum.gates.preparation import preparation_census, prepare
from qifqipm.quantum.gates.registers import equal_to, padded, qubits_for, span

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
      more, unless the last row and column are zero off the diagonal. If B is diagonal outside a
      top-left corner, n is the side of that corner.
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
    - Ancillas: k for each of M₁ and M₃, or up to k + 1 if n = 2ᵏ. M₃ takes fewer if only the first
      variables are coupled in Q, as they are when the rest are slacks. A diagonal factor takes at
      most 1. That covers M₂, M₄, and M₃ if Q is diagonal.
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
    """Encode one block on k index qubits, or diag(B₀, B₁) with one more to choose the block.

    If all entries off the diagonal lie in a corner of 2ᶜ indices, only that corner needs tables of
    states. The rest of the diagonal takes one rotation.
    """
    weights, norms = zip(*(_weights(abs(B)) for B in blocks), strict=True)
    size, alpha = 2**k, max(norms)
    # If the last index is only padding, the circuit can leave it unchanged, as an idle index.
    idle = size - 1 if len(blocks) == 1 and size not in blocks[0].shape else None
    whole = _prepared(blocks, weights, alpha, k, name, idle)
    width = whole.width
    coupled = (size * block + end for block, B in enumerate(blocks) if (end := _coupled_end(B)))
    if (c := qubits_for(max(coupled, default=0))) == width:
        return whole
    corner = _prepared([blocks[0][: 2**c, : 2**c]], [weights[0][: 2**c]], alpha, c, name, None)

    def build() -> Iterable[Operation]:
        entries = np.concatenate([padded(B.diagonal(), size) for B in blocks]) / (alpha or 1.0)
        entries[: 2**c] = 1.0
        if idle is not None:
            entries[idle] = 1.0
        rest = Rotation(span(0, width + 1), 2 * np.arccos(entries.clip(-1, 1)))
        return [
            Box((width, *span(0, width)), "diagonal", (rest,), "data"),
            *corner.box(width).controlled(equal_to(range(c, width))).opened(),
        ]

    def count() -> Census:
        return Census({Kind(Rotation, 1, width): 1}) + corner.census.controlled(width - c)

    return replace(whole, ancillas=corner.ancillas, build=build, count=count, idle=idle)


def _prepared(
    blocks: Sequence[Array],
    weights: Sequence[Array],
    alpha: float,
    k: int,
    name: str,
    idle: int | None,
) -> BlockEncoding:
    """Encode the blocks by preparing Rⱼ, swapping, and unpreparing Lᵢ. `weights` holds each v.

    The tables have a *slot* for each row, and row i usually has the slot i. But the nonzero rows of
    each block of M₁ often lie within half of the indices (`_first_rows`). Then the slot is i mod
    2ᵏ⁻¹, which halves the tables, and a few X gates restore the top bit of i afterwards.
    """
    size, width = 2**k, k + len(blocks) - 1
    index, ancilla = span(0, width), span(width, k)
    # Rⱼ can be shorter than 1, but a prepared state cannot. The rest of its amplitude must go where
    # it adds nothing to the encoded matrix. It goes to a spare slot whose Lᵢ is |last index⟩, which
    # is orthogonal to every other input |j⟩. If B couples the last index to others, there is no
    # such slot, and one more ancilla, the flag, takes the rest.
    firsts = _first_rows(blocks, size)
    flagged = not (firsts or all(_last_index_is_uncoupled(B, size) for B in blocks))
    r, firsts, idle = (k - 1, firsts, None) if firsts else (k, [0] * len(blocks), idle)
    slots, block_qubit = 2**r, index[k:]
    top_bit = tuple(
        flip.controlled(equal_to(block_qubit, block))
        for block, first in enumerate(firsts)
        if first
        for flip in (Flip((r,)), *flips_from(first, r, r))
    )

    def build() -> Iterable[Operation]:
        R, L = np.zeros((len(blocks), size, slots)), np.zeros((len(blocks), slots, size))
        for block, (B, v, first) in enumerate(zip(blocks, weights, firsts, strict=True)):
            B = B[first : first + slots]
            at, columns = (first + np.arange(len(B))) % slots, B.shape[1]
            R[block, :columns][:, at], L[block, at, :columns] = _states(B, v, alpha or 1.0)
        lengths = np.linalg.norm(R, axis=2)
        rest = np.sqrt(np.maximum(0, 1 - lengths**2))
        ops: list[Operation] = []
        if flagged:
            flag = Rotation(span(0, width + 1), 2 * np.arctan2(rest, lengths).ravel())
            ops.append(Box((width + k, *index), "lengths", (flag,), "data"))
        else:
            for block, first in enumerate(firsts):
                spare = (first - 1) % slots
                R[block, :-1, spare] = rest[block, :-1]
                L[block, spare, -1] = -1.0 if L[block, spare, -1] < 0 else 1.0
                # The rest of the last Rⱼ goes to another slot, whose Lᵢ is zero at the last index.
                # An idle index sends all of its Rⱼ to the spare slot, and so passes unchanged.
                R[block, -1, first % slots if idle is None else spare] = rest[block, -1]
        ops += [
            prepare(R.reshape(-1, slots), ancilla[:r], "columns", selectors=index),
            swap(index[:k], ancilla),
            prepare(L.reshape(-1, size), ancilla, "rows", (*index[:r], *block_qubit)).inverse(),
        ]
        return ops + [Box(index, "top bit", top_bit, "logic")] * bool(top_bit)

    def count() -> Census:
        flag = Census({Kind(Rotation, 1, width): flagged})
        tables = preparation_census(r, width) + preparation_census(k, width - k + r)
        return flag + tables + Census.of([swap(index[:k], ancilla), *top_bit])

    shape, error = stacked_shape(blocks, k), 8 * size * MACHINE_EPSILON * alpha
    return BlockEncoding(name, shape, alpha, width, k + flagged, error, build, count, idle)


def _coupled_end(B: Array) -> int:
    """Return the least t such that B is diagonal outside its first t rows and columns."""
    off = B != 0
    np.fill_diagonal(off, False)
    return max(int(np.flatnonzero(off.any(axis)).max(initial=-1)) + 1 for axis in (0, 1))


def _first_rows(blocks: Sequence[Array], size: int) -> list[int] | None:
    """Return each block's first row that is not zero, or None if the rows need `size` slots.

    Half of the slots suffice if each block's nonzero rows lie within fewer than size/2 consecutive
    indices, which leaves a slot to spare, and if the last column is zero.
    """
    used = [np.flatnonzero(B.any(axis=1)) for B in blocks]
    fits = size > 2 and all(not rows.size or np.ptp(rows) + 1 < size // 2 for rows in used)
    if not fits or any(B[:, size - 1 :].any() for B in blocks):
        return None
    return [int(rows[0]) if rows.size else 0 for rows in used]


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
