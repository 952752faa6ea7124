"""Remove free variables from a form, so that every variable that remains is non-negative.

The textbook way is to split a free variable into x₊ − x₋. But that leaves the dual with no
interior, which an interior point method needs. So free variables are eliminated wherever that loses
no digits, and only the rest are split. This module chooses the steps, and `substitution` carries
them out.

The *curvature* of variable j is Qⱼⱼ. A variable is *flat* if that is zero, and otherwise *curved*.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np
from scipy import linalg

from qifqipm._support.typing import Array, Indices
from qifqipm.problem.arrays import beyond_rounding, largest
from qifqipm.problem.rank import independent_block
from qifqipm.problem.standard import Point, StandardForm
from qifqipm.problem.substitution import ByCurvature, ByRows, BySplitting

#: ``mend(r_p, r_d)`` returns the small change of a point that removes the primal residual r_p and
#: the dual residual r_d. The interior point loop supplies this function.
Mend: TypeAlias = Callable[[Array, Array], Point]

#: The columns of flat variables count as dependent if their pivot is below this. Real data can have
#: small pivots: a cubic that is fitted to calendar years has one of 1e-9.
_DEPENDENT = 1e-13
#: The least pivot at which a curved variable is eliminated, relative to the median column's norm.
#: The elimination makes Q grow by the inverse square of the pivot.
_SAFE_PIVOT = 1e-2
#: The least such pivot if `bold` is set. That is tried first, since a split variable gives the
#: Newton matrix two nearly parallel columns, which no scaling can separate.
_BOLD_PIVOT = 1e-8
#: An entry of A below this fraction of its row's norm is never a pivot for a curved variable.
_NEGLIGIBLE = 1e-10
#: A block of Q counts as definite if, scaled to a unit diagonal, it has no pivot below this.
_CURVED = 1e-12
#: If a free variable has no row and no curvature left, and its cost is above this fraction of the
#: largest cost, the problem is probably unbounded.
_COST = 1e-13
#: How many times `Elimination.recover` measures the residuals of a point and corrects it.
_REFINEMENTS = 2


class Elimination:
    """A form without its `free` variables, and the map from its points back to the original.

    The free variables are removed in this order:

    1. Flat ones are solved for from rows of Ax = b. That is stable however small the pivots are.
       They go first because, for a regression, that avoids forming the normal equations.
    2. Curved ones are solved for from rows, those with the least curvature first, as long as their
       pivots are safe. With `bold`, much smaller pivots are accepted too.
    3. Those that are now in no row are minimised out of the objective, if Q is definite on them.
    4. Those that are still in a row are split into x₊ − x₋. An example is the growing mode of an
       unstable plant in a control problem. Any others are set to zero.

    Attributes
    ----------
    form
        The standard form that results.
    splits
        Whether any variable was split.
    doubtful
        Whether a variable that was set to zero has a cost, which suggests that there is no optimum.
    """

    def __init__(self, form: StandardForm, free: Indices, bold: bool = False) -> None:
        self._original = self.form = form
        self._steps: list[ByRows | ByCurvature | BySplitting] = []
        self._free = np.isin(np.arange(form.n), free)

        self._eliminate_by_rows(_flat_pivots, self.form.Q.diagonal() == 0)
        curved = partial(_curved_pivots, least=_BOLD_PIVOT if bold else _SAFE_PIVOT)
        self._eliminate_by_rows(curved, self.form.Q.diagonal() > 0)
        in_no_row = np.flatnonzero(self._free & ~self.form.A.any(axis=0))
        if len(definite := in_no_row[_definite_part(self.form.Q[np.ix_(in_no_row, in_no_row)])]):
            self._add_step(ByCurvature(self.form, definite))

        in_a_row = self.form.A.any(axis=0)
        split, unused = (
            np.flatnonzero(self._free & in_a_row),
            np.flatnonzero(self._free & ~in_a_row),
        )
        self.splits = bool(len(split))
        self.doubtful = bool((abs(self.form.c[unused]) > _COST * largest(form.c)).any())
        if self._free.any():
            self._add_step(BySplitting(self.form, split, unused))

    def recover(self, point: Point, feasibility_correction: Mend | None = None) -> Point:
        """Map a point of `form` back to the original variables.

        The substitutions add rounding error. If `feasibility_correction` is given, that error is
        measured as the residuals of the original form, and removed by iterative refinement.

        Each correction is mapped back on its own, and only then added to the point. So a change
        that is too small to alter a large variable still reaches the small variables that were
        expressed in terms of it, and those stay consistent with their multipliers.
        """
        original = self._original
        whole = self._solve_through_steps(lambda *_: point, original.c, original.b)
        for _ in range(_REFINEMENTS if feasibility_correction else 0):
            assert feasibility_correction is not None
            r_p, r_d = original.residuals(whole)
            r_p = beyond_rounding(r_p, original.terms(whole)[0])
            whole = whole.moved(self._solve_through_steps(feasibility_correction, r_d, r_p))
        return whole

    def _solve_through_steps(self, solve: Mend, c: Array, b: Array) -> Point:
        """Reduce c and b through every step, call ``solve(b, c)``, and map its answer back."""
        vectors = [(c, b)]
        for step in self._steps:
            vectors.append(step.reduce(*vectors[-1]))
        c, b = vectors.pop()
        point = solve(b, c)
        for step in reversed(self._steps):
            point = step.expand(point, *vectors.pop())
        return point

    def _eliminate_by_rows(
        self, choose: Callable[[StandardForm, Indices], tuple], among: Array
    ) -> None:
        """Eliminate free variables in the mask `among`, at the pivots that `choose` returns."""
        candidates = np.flatnonzero(self._free & among & self.form.A.any(axis=0))
        if len(candidates):
            rows, columns = choose(self.form, candidates)
            if len(rows):
                self._add_step(ByRows(self.form, rows, candidates[columns]))

    def _add_step(self, step: ByRows | ByCurvature | BySplitting) -> None:
        """Record a step, and continue from the form that it leaves."""
        self._steps.append(step)
        self.form, self._free = step.form, self._free[step.rest]


def _flat_pivots(form: StandardForm, candidates: Indices) -> tuple[Indices, Indices]:
    """Return the pivot rows for flat variables, and those variables' positions in `candidates`."""
    A = form.A[:, candidates]
    return independent_block(A / np.linalg.norm(A, axis=0), _DEPENDENT)


def _curved_pivots(
    form: StandardForm, candidates: Indices, least: float
) -> tuple[Indices, Indices]:
    """Return the pivot rows for curved variables, and those variables' positions in `candidates`.

    The columns are scaled so that each variable has a curvature of 1. A pivoted QR then prefers the
    variables with the least curvature, and stops at a pivot of `least` times the median column's
    norm. A second pivoted QR chooses the rows.
    """
    A = form.A[:, candidates] / np.linalg.norm(form.A, axis=1, keepdims=True)
    A = np.where(abs(A) > _NEGLIGIBLE, A, 0.0) / np.sqrt(form.Q.diagonal()[candidates])
    R, order = linalg.qr(A, mode="r", pivoting=True)
    least *= float(np.median(np.linalg.norm(A, axis=0)))
    columns = order[: np.count_nonzero(abs(R.diagonal()) > least)]
    basis = linalg.qr(A[:, columns], mode="economic")[0]
    return linalg.qr(basis.T, mode="r", pivoting=True)[1][: len(columns)], columns


def _definite_part(H: Array) -> Indices:
    """Return a largest set of variables on which the semidefinite matrix H is definite."""
    positive = np.flatnonzero(H.diagonal() > 0)
    if len(positive) == 0:
        return positive
    root = np.sqrt(H.diagonal()[positive])
    unit = H[np.ix_(positive, positive)] / np.outer(root, root)
    _, order, rank, _ = linalg.lapack.dpstrf(unit, tol=_CURVED)
    return positive[order[:rank] - 1]
