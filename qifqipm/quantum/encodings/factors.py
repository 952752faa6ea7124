"""M₁…M₄, and the Newton matrix that the paper writes with them.

With the paper's zero block rows and columns left out,

    M₁ = [Vᵀ 0; 0 −A],  M₂ = [S; 0],  M₃ = [Q 0; 0 I],  M₄ = [X; X],  Mᵀ = M₁(M₂ + M₃M₄).

The k low qubits index a block and one more qubit chooses it, so the second block starts at 2ᵏ.
A system with V = I and no A has first blocks only.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from qifqipm._typing import Array
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.encodings.dilation import diagonal, direct_sum
from qifqipm.quantum.gates.operations import (
    Controls,
    Flip,
    Operation,
    equal_to,
    padded,
    plus,
    qubits_for,
)


@dataclass(frozen=True, eq=False)
class Factors:
    """The block-encodings of M₁…M₄ for one system."""

    M1: BlockEncoding
    M2: BlockEncoding
    M3: BlockEncoding
    M4: BlockEncoding

    @property
    def transposed_matrix(self) -> BlockEncoding:
        """The encoding of Mᵀ."""
        return self.M1 @ (self.M2 + self.M3 @ self.M4)


def dilation_factors(system: LinearSystem) -> Factors:
    """Return M₁…M₄ with α equal to the spectral norm of each."""
    V, A, Q, x, s, n = system.V, system.A, system.Q, system.x, system.s, system.n
    k = qubits_for(n)
    if V is None or A is None:
        M3 = direct_sum([Q], k, "M₃")
        return Factors(diagonal(np.ones(n), "M₁"), diagonal(s, "M₂"), M3, diagonal(x, "M₄"))
    if is_diagonal(Q):
        M3 = diagonal(two_blocks(Q.diagonal(), np.ones(n)), "M₃")
    else:
        M3 = direct_sum([Q, np.eye(n)], k, "M₃")
    return Factors(_stacked(V.T, -A, k), upper_block(s, "M₂"), M3, both_blocks(x, "M₄"))


def is_diagonal(Q: Array) -> bool:
    """Such a Q needs no dense leaf in M₃."""
    return bool(np.count_nonzero(Q) == np.count_nonzero(Q.diagonal()))


def two_blocks(first: Array, second: Array) -> Array:
    """Lay two vectors of one length out over the block qubit."""
    return np.concatenate([padded(first, 2 ** qubits_for(len(first))), second])


def upper_block(entries: Array, name: str, alpha: float | None = None) -> BlockEncoding:
    """Encode [D; 0] for D = diag(entries)."""
    square = diagonal(two_blocks(entries, 0 * entries), name, alpha)
    return replace(square, shape=(square.shape[0], len(entries)))


def both_blocks(entries: Array, name: str, alpha: float | None = None) -> BlockEncoding:
    """Encode [D; D] for D = diag(entries). Spreading over the block qubit costs √2 in α."""
    upper = upper_block(entries, name, alpha)
    return replace(
        upper,
        alpha=2**0.5 * upper.alpha,
        error=2**0.5 * upper.error,
        build=lambda: [*upper.operations, plus(upper.width - 1)],
    )


def _stacked(top: Array, bottom: Array, k: int) -> BlockEncoding:
    """Encode [top 0; 0 bottom], n rows in all, by two unitaries of k qubits each.

    `bottom` is dilated with its rows already at their final indices, but in the second block.
    Flipping the block qubit at those indices brings them to the first.
    """
    split, n = len(top), len(top) + len(bottom)
    blocks = direct_sum([top, np.vstack([np.zeros_like(top), bottom])], k, "M₁")

    def build() -> Iterable[Operation]:
        return [*blocks.operations, *(Flip((k,), controls=c) for c in _at_least(split, k))]

    return replace(blocks, shape=(n, blocks.shape[1]), build=build)


def _at_least(value: int, k: int) -> Iterator[Controls]:
    """Yield disjoint patterns of the top bits that together say: index ≥ value."""
    while value < 2**k:
        free = (value & -value).bit_length() - 1 if value else k
        yield equal_to(range(free, k), value >> free)
        value += 2**free
