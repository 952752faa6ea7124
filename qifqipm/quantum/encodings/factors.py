"""The four factors M₁…M₄, from which the Newton matrix is block-encoded.

M = [SV + XQᵀV, −XAᵀ] is the matrix of the orthogonal subspaces system (OSS). X and S are diagonal
and hold the iterate, and the columns of V span the null space of A. The paper writes Mᵀ as a
product in which each factor holds either the problem's data or the iterate. With its zero block
rows and columns left out,

    M₁ = [Vᵀ 0; 0 −A],  M₂ = [S; 0],  M₃ = [Q 0; 0 I],  M₄ = [X; X],  Mᵀ = M₁(M₂ + M₃M₄).

It is Mᵀ that is encoded, because an odd polynomial near 1/x, applied to the singular values of Mᵀ,
gives M⁻¹.

The k = ⌈log₂ n⌉ low qubits hold the index within a block. One more, the block qubit, chooses the
block, so the second block starts at index 2ᵏ. A system with V = I and no A has first blocks only,
and no block qubit.

A leaf is a block-encoding that is made directly from a matrix's entries. The caller chooses how the
leaves of the dense factors are made. A diagonal factor always takes one rotation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.errors import InputError
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import BlockEncoding, narrow_product
from qifqipm.quantum.encodings.diagonal import diagonal
from qifqipm.quantum.encodings.padding import flips_from
from qifqipm.quantum.gates.operations import Box, plus
from qifqipm.quantum.gates.registers import padded, qubits_for, span

#: ``leaf(blocks, k, name)`` encodes one dense block on k index qubits. Given two blocks, it encodes
#: diag(B₀, B₁) on k + 1.
Leaf: TypeAlias = Callable[[Sequence[Array], int, str], BlockEncoding]


@dataclass(frozen=True, eq=False)
class Factors:
    r"""The block-encodings of the four factors of a Newton matrix M.

    .. math::

        \begin{gathered}
        M^\top = M_1\,(M_2 + M_3 M_4) \\
        M_1 = \begin{bmatrix} V^\top & 0 \\ 0 & -A \end{bmatrix} \quad
        M_2 = \begin{bmatrix} S \\ 0 \end{bmatrix} \\
        M_3 = \begin{bmatrix} Q & 0 \\ 0 & I \end{bmatrix} \quad
        M_4 = \begin{bmatrix} X \\ X \end{bmatrix}
        \end{gathered}

    V, A, Q and the diagonals of X and S are those of the `LinearSystem`. If it has V = I and no A,
    the factors are simply I, S, Q and X.

    Let α₁…α₄ be the factors' normalisations, and a₁…a₄ their numbers of ancillas. The encoding of
    Mᵀ, `transposed_matrix`, then has:

    - α: α₁(α₂ + α₃α₄).
    - Ancillas: a₁ + max(a₂, a₃ + a₄) + 1.
    - Error: what the sum and the products of `BlockEncoding` make of the factors' errors.

    Attributes
    ----------
    M1, M2, M3, M4
        The `BlockEncoding` of each factor.

    Examples
    --------
    >>> from qifqipm import Problem, newton_circuit
    >>> step = newton_circuit(Problem([[2]], [-2], lb=0), seed=0)
    >>> np.allclose(step.factors.transposed_matrix.to_matrix(), step.system.matrix.T)
    True
    """

    M1: BlockEncoding
    M2: BlockEncoding
    M3: BlockEncoding
    M4: BlockEncoding

    @property
    def transposed_matrix(self) -> BlockEncoding:
        """The encoding of Mᵀ, which is ``M1 @ (M2 + M3 @ M4)``."""
        return self.M1 @ (self.M2 + self.M3 @ self.M4)


class Encoded(NamedTuple):
    """A linear system's matrix M, in the form in which a quantum linear solver queries it.

    Attributes
    ----------
    query
        The block-encoding that the solver queries. Its corner holds Mᵀ/`alpha`.
    alpha
        The normalisation α of Mᵀ in `query`.
    factors
        A function that builds M₁…M₄, for a user who wants to inspect them.
    offset
        The row of `query` at which Mᵀ starts. It is zero, unless Mᵀ is the lower-left block of a
        Hermitian matrix.
    own
        The name of the user's function, if one made the leaves.
    approximate
        Whether one of the user's leaves declares an error that is not negligible.
    corner
        The entry m, if the query holds the bordered matrix M ⊕ m, which has one more unknown.
    products
        The classical work of finding the leaves' α, in matrix-vector products.
    """

    query: BlockEncoding
    alpha: float
    factors: Callable[[], Factors]
    offset: int = 0
    own: str = ""
    approximate: bool = False
    corner: float = 0.0
    products: int = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the factors themselves, since the function that builds them may be a lambda."""
        return Encoded, tuple(self._replace(factors=partial(replace, self.factors())))


def require_system(system: object) -> None:
    if not isinstance(system, LinearSystem):
        raise InputError(f"system must be a LinearSystem, not {type(system).__name__}")


def dense_leaves(system: LinearSystem) -> int:
    """Return how many factors need a leaf: M₁ and M₃, unless there is no V or Q is diagonal."""
    Q = system.Q
    return 1 + (system.V is not None and bool(np.count_nonzero(Q) > np.count_nonzero(Q.diagonal())))


def factors_of(system: LinearSystem, leaf: Leaf) -> Factors:
    """Return M₁…M₄, where `leaf` encodes the dense blocks."""
    require_system(system)
    V, A, Q, x, s, n = system.V, system.A, system.Q, system.x, system.s, system.n
    k = qubits_for(n)
    if V is None or A is None:
        M3 = leaf([Q], k, "M₃")
        return Factors(diagonal(np.ones(n), "M₁"), diagonal(s, "M₂"), M3, diagonal(x, "M₄"))
    if dense_leaves(system) == 1:
        M3 = diagonal(two_blocks(Q.diagonal(), np.ones(n)), "M₃")
    else:
        M3 = leaf([Q, np.eye(n)], k, "M₃")
    return with_block_layout(
        _first_factor(V.T, -A, k, leaf), upper_block(s, "M₂"), M3, both_blocks(x, "M₄")
    )


def with_block_layout(
    M1: BlockEncoding, M2: BlockEncoding, M3: BlockEncoding, M4: BlockEncoding
) -> Factors:
    """Return the `Factors`, each with a record of the indices at which its two blocks sit.

    `to_matrix` needs those to leave out the padding between the blocks. The block qubit also gets
    its label for drawings.
    """
    n = M2.shape[1]
    k = qubits_for(n)
    both = np.append(np.arange(n), 2**k + np.arange(n))

    def factor(part: BlockEncoding, rows: Array | None, columns: Array | None) -> BlockEncoding:
        names = (*["index"] * k, "block", *part.roles[part.width :])
        return replace(part, names=names, row_places=rows, column_places=columns)

    return Factors(
        factor(M1, None, both),
        factor(M2, both, None),
        factor(M3, both, both),
        factor(M4, both, None),
    )


def query_from_factors(system: LinearSystem, factors: Factors) -> Encoded:
    """Combine the factors into the encoding of Mᵀ = M₁(M₂ + M₃M₄) that a solver queries.

    The matrix and α are those of `Factors.transposed_matrix`, but the circuit is smaller in two
    ways. M₁ reuses the ancillas of the sum. And since Mᵀ is only n × n, the block qubit counts as
    an ancilla of the whole. It therefore starts at zero, so the rotations of M₂ and M₄ need not
    depend on it, as they do when those factors stand alone.
    """
    if system.V is None:
        whole = factors.transposed_matrix.named(simplified_name(system))
        return Encoded(whole, whole.alpha, lambda: factors)
    k = qubits_for(system.n)
    M2, M4 = (
        _with_block_qubit(diagonal(system.s, "M₂")),
        _with_block_qubit(diagonal(system.x, "M₄")),
    )
    whole = narrow_product(factors.M1, M2 + factors.M3 @ _in_both_blocks(M4))
    whole = replace(whole, width=k, ancillas=whole.ancillas + 1)
    return Encoded(whole, whole.alpha, lambda: factors)


def simplified_name(system: LinearSystem) -> str:
    """Return the label of M₁(M₂ + M₃M₄) when V = I and there is no A, such as "I + M₃"."""
    first = "" if not system.s.any() else "I + " if (system.s == 1).all() else "M₂ + "
    return first + ("M₃" if (system.x == 1).all() else "M₃M₄")


def stacked_shape(blocks: Sequence[Array], k: int) -> tuple[int, int]:
    """Return the shape of one block, or of diag(B₀, B₁) with B₁ starting at index 2ᵏ."""
    rows, columns = (2**k * (len(blocks) - 1) + length for length in blocks[-1].shape)
    return rows, columns


def two_blocks(first: Array, second: Array) -> Array:
    """Join two vectors of one length, with zeros so that `second` starts at a power of two."""
    return np.concatenate([padded(first, 2 ** qubits_for(len(first))), second])


def upper_block(entries: Array, name: str, alpha: float | None = None) -> BlockEncoding:
    """Encode [D; 0] for D = diag(entries)."""
    square = diagonal(two_blocks(entries, 0 * entries), name, alpha)
    return replace(square, shape=(square.shape[0], len(entries)))


def both_blocks(entries: Array, name: str, alpha: float | None = None) -> BlockEncoding:
    """Encode [D; D] for D = diag(entries)."""
    return _in_both_blocks(upper_block(entries, name, alpha))


def _in_both_blocks(upper: BlockEncoding) -> BlockEncoding:
    """Turn an encoding of [D; 0] into one of [D; D], by rotating the block qubit to |+⟩.

    Each block then has 1/√2 of the amplitude, so α grows by √2.
    """
    spread = upper.then(plus(upper.width - 1))
    return replace(spread, alpha=2**0.5 * upper.alpha, error=2**0.5 * upper.error)


def _with_block_qubit(leaf: BlockEncoding) -> BlockEncoding:
    """Turn an encoding of D into one of [D; 0], which is valid only if the block qubit is zero."""
    n, k = leaf.shape[0], leaf.width
    return replace(
        leaf,
        shape=(2**k + n, n),
        width=k + 1,
        build=lambda: leaf.box(k + 1).opened(),
        names=(*leaf.roles[:k], "block", *leaf.roles[k:]),
    )


def _first_factor(top: Array, bottom: Array, k: int, leaf: Leaf) -> BlockEncoding:
    """Encode M₁ = [top 0; 0 bottom], whose n rows must all land in the first block of indices.

    The leaf encodes `top` in the first block and `bottom` in the second, moved down by as many rows
    as `top` has. The two then use different rows of their blocks. So flipping the block qubit at
    the rows of `bottom` brings them into the first block, directly below `top`.
    """
    split, n = len(top), len(top) + len(bottom)
    blocks = leaf([top, np.vstack([np.zeros_like(top), bottom])], k, "M₁")
    flips = tuple(flips_from(split, k, k))
    folded = blocks.then(Box(span(0, k + 1), "fold", flips, "logic"))
    return replace(folded, shape=(n, blocks.shape[1]))
