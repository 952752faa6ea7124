"""The pivot that both preconditioners make."""

from collections.abc import Sequence

import numpy as np

from qifqipm._typing import Array


def exchange(T: Array, rows: Sequence[int], columns: Sequence[int]) -> None:
    """In w = Tu, swap the roles of w[rows] and u[columns], in place and in O(n²)."""
    inverse = np.linalg.inv(T[np.ix_(rows, columns)])
    left, right = T[:, columns], inverse @ T[rows, :]
    i, j = np.flatnonzero(left.any(axis=1)), np.flatnonzero(right.any(axis=0))
    block = T[np.ix_(i, j)]
    updated = block - left[i] @ right[:, j]
    updated[abs(updated) <= 1e-13 * abs(block)] = 0.0
    T[np.ix_(i, j)] = updated
    T[rows, :] = -right
    T[:, columns] = left @ inverse
    T[np.ix_(rows, columns)] = inverse
