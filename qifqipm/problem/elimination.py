"""Remove free variables by pivoting. Splitting them would leave the dual with no interior."""

from functools import cached_property

import numpy as np
from scipy import linalg

from qifqipm._typing import Array, Indices
from qifqipm.problem.rank import independent_block, product_sum
from qifqipm.problem.standard import Point, StandardForm

#: The smallest pivot, in rows of unit length, that a variable is eliminated with.
_SAFE_PIVOT = 1e-4


class Elimination:
    """Express the `free` variables of a form by the others, which gives a true standard form.

    A free variable is solved for from a row if it is in one, and otherwise minimised out of the
    objective. One that has neither a row nor curvature is set to zero; if it has a cost, the
    problem has no optimum, and `doubtful` is set. One whose only pivots are tiny, as in a
    polynomial fit, is split after all, since that loses fewer digits.
    """

    def __init__(self, form: StandardForm, free: Indices) -> None:
        self._original = form
        self._steps: list[tuple[Indices, Indices, Array, Array]] = []
        left = np.arange(form.n)

        self._rows, columns = independent_block(form.A[:, free], _SAFE_PIVOT)
        self._solved = free[columns]
        self._others = np.setdiff1d(np.arange(form.m), self._rows)
        if len(columns):
            equations = form.A[self._rows], form.b[self._rows]
            form = StandardForm(form.Q, form.c, form.A[self._others], form.b[self._others])
            form, left = self._substitute(form, left, self._solved, *equations)

        tied = left[np.isin(left, free) & form.A.any(axis=0)]
        free = np.setdiff1d(free, tied)
        loose = np.flatnonzero(np.isin(left, free))
        curved = loose[_curved(form.Q[np.ix_(loose, loose)])]
        if len(curved):
            form, left = self._substitute(form, left, curved, form.Q[curved], -form.c[curved])

        keep = ~np.isin(left, free)
        self.doubtful = bool((abs(form.c[~keep]) > 1e-9).any())
        self._kept, self._split = left[keep], tied
        columns = np.concatenate([np.flatnonzero(keep), np.searchsorted(left, tied)])
        signs = np.repeat([1.0, -1.0], [keep.sum(), len(tied)])
        if len(tied) or not keep.all():
            Q = form.Q[np.ix_(columns, columns)] * np.outer(signs, signs)
            form = StandardForm(Q, form.c[columns] * signs, form.A[:, columns] * signs, form.b)
        self.form = form

    def _substitute(
        self, form: StandardForm, names: Indices, gone: Indices, rows: Array, rhs: Array
    ) -> tuple[StandardForm, Indices]:
        """Solve rows·x = rhs for x[gone] = offset + Z·x[rest], and put that into the form."""
        rest = np.setdiff1d(np.arange(form.n), gone)
        inverse = _inverse(rows[:, gone])
        Z, offset = product_sum(0.0, -inverse, rows[:, rest]), product_sum(0.0, inverse, rhs)
        self._steps.append((names[gone], names[rest], Z, offset))

        QZ = product_sum(form.Q[:, rest], form.Q[:, gone], Z)
        Q = product_sum(QZ[rest], Z.T, QZ[gone])
        gradient = product_sum(form.c, form.Q[:, gone], offset)
        c = product_sum(gradient[rest], Z.T, gradient[gone])
        A = product_sum(form.A[:, rest], form.A[:, gone], Z)
        b = product_sum(form.b, form.A[:, gone], -offset)
        return StandardForm((Q + Q.T) / 2, c, A, b), names[rest]

    def recover(self, point: Point) -> Point:
        """Map a point of `form` back. The pivot rows' y make their variables stationary."""
        form = self._original
        x, y, s = np.zeros(form.n), np.zeros(form.m), np.zeros(form.n)
        k = len(self._kept)
        x[self._kept], y[self._others], s[self._kept] = point.x[:k], point.y, point.s[:k]
        x[self._split] -= point.x[k:]
        s[self._split] = 0.0
        for gone, rest, Z, offset in reversed(self._steps):
            x[gone] = offset + Z @ x[rest]
        if len(self._solved):
            gradient = (form.c + form.Q @ x - y @ form.A)[self._solved]
            y[self._rows] = linalg.lu_solve(self._pivot_block, gradient, trans=1)
        return Point(x, y, s)

    @cached_property
    def _pivot_block(self) -> tuple[Array, Array]:
        return linalg.lu_factor(self._original.A[np.ix_(self._rows, self._solved)])


def _curved(H: Array) -> Indices:
    """Return a largest set of variables on which the semidefinite matrix H is definite."""
    positive = np.flatnonzero(H.diagonal() > 0)
    if len(positive) == 0:
        return positive
    root = np.sqrt(H.diagonal()[positive])
    unit = H[np.ix_(positive, positive)] / np.outer(root, root)
    _, order, rank, _ = linalg.lapack.dpstrf(unit, tol=1e-12)
    return positive[order[:rank] - 1]


def _inverse(block: Array) -> Array:
    """Invert, and zero the entries that are below their own rounding error."""
    inverse = linalg.lu_solve(linalg.lu_factor(block), np.eye(len(block)))
    inverse[abs(inverse) <= 1e-15 * (abs(inverse) @ abs(block) @ abs(inverse))] = 0.0
    return inverse
