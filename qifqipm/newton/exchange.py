"""The pivot that both preconditioners make."""

from collections.abc import Sequence

import numpy as np
from scipy.linalg import blas

from qifqipm._typing import Array

#: An entry below this fraction of the terms that it was summed from is rounding error.
_NOISE = 1e-11


class Exchange:
    """A relation w = Tu, in which components of w and of u can swap roles in O(n²).

    Late in a solve the scaling spans twenty decades, and would make the rounding error left in
    a true zero look like the best pivot. So the size of each entry's terms is tracked, and
    `row` and `column` zero what has cancelled.
    """

    def __init__(self, T: Array) -> None:
        self.T = np.ascontiguousarray(T)
        self._terms = abs(self.T)

    def row(self, i: int) -> Array:
        return _cleaned(self.T[i], self._terms[i])

    def column(self, j: int) -> Array:
        return _cleaned(self.T[:, j], self._terms[:, j])

    def pivot(self, rows: Sequence[int], columns: Sequence[int]) -> None:
        """Swap w[rows] and u[columns]."""
        left = np.column_stack([self.column(j) for j in columns])
        top = np.array([self.row(i) for i in rows])
        inverse = np.linalg.inv(top[:, columns])
        _exchange(self.T, rows, columns, left, inverse, -inverse @ top)
        _exchange(self._terms, rows, columns, abs(left), abs(inverse), abs(inverse) @ abs(top))


def _exchange(
    T: Array, rows: Sequence[int], columns: Sequence[int], left: Array, inverse: Array, top: Array
) -> None:
    blas.dgemm(1.0, top.T, left.T, 1.0, T.T, overwrite_c=True)
    T[rows, :] = top
    T[:, columns] = left @ inverse
    T[np.ix_(rows, columns)] = inverse


def _cleaned(entries: Array, terms: Array) -> Array:
    entries[abs(entries) <= _NOISE * terms] = 0.0
    return entries
