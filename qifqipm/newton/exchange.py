"""The pivot that both preconditioners make."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from qifqipm._typing import Array


def exchange(T: Array, rows: Sequence[int], columns: Sequence[int]) -> None:
    """In w = Tu, swap the roles of w[rows] and u[columns], in place and in O(n²)."""
    assert T.flags.c_contiguous  # or BLAS would update a copy
    inverse = np.linalg.inv(T[np.ix_(rows, columns)])
    left, right = T[:, columns], inverse @ T[rows, :]
    blas.dgemm(-1.0, right.T, left.T, 1.0, T.T, overwrite_c=True)
    T[rows, :] = -right
    T[:, columns] = left @ inverse
    T[np.ix_(rows, columns)] = inverse
