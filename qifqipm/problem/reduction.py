"""Reduce the user's problem to the paper's standard form, and map points of that form back.

The standard form is to minimise ½xᵀQx + cᵀx with Ax = b and x ≥ 0. It is reached in three steps:

1. `SlackForm` shifts the bounds to zero, gives the inequalities slacks, and equilibrates the rows
   and columns.
2. Equations that follow from the others, to within `tol`, are dropped.
3. `Elimination` removes the free variables, or `Dual` replaces the form by its dual.

No one reduction suits every problem, so `reductions` yields several, to be tried in turn. Some of
them change the problem slightly. For example, *limits* (the entries of h, lb and ub) that are far
beyond the rest of the data are left out at first, and are put back if the answer violates them.
Such changes are safe because every answer is checked on the problem as it was given.
"""

import copy
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

import numpy as np
from scipy import linalg, sparse

from qifqipm._support.typing import Array
from qifqipm.errors import NoDual
from qifqipm.problem.arrays import largest
from qifqipm.problem.duality import Dual
from qifqipm.problem.elimination import Elimination, Mend
from qifqipm.problem.problem import Problem
from qifqipm.problem.rank import DEPENDENT, independent_block
from qifqipm.problem.scaling import equilibrate
from qifqipm.problem.slacks import SlackForm, Units
from qifqipm.problem.solution import Solution
from qifqipm.problem.standard import Point, StandardForm

#: A limit is *remote* if `_distances` puts it further out than this. If any limit is remote, the
#: first reduction leaves out all the distant ones.
_REMOTE = 1e7
#: A limit is *distant* if `_distances` puts it further out than this.
_DISTANT = 1e3
#: Dependent equations that disagree by more than this fraction of their terms suggest that the
#: problem is infeasible.
_CONTRADICTION = 1e-13
#: However loose `tol` is, an equation is kept if it is further than this from the others' span.
_NEAR = 1e-8
#: A form is *stiff* if its positive curvatures Qⱼⱼ differ by more than this ratio. The sums in
#: VᵀQV, where V spans the null space of A, then keep too few digits of the smaller ones.
_STIFF = 1e6
#: `_widen` moves a limit outwards by this fraction of (|limit| + `_LEAST_LIMIT`).
_WIDENING = 1e-14
#: `_widen` adds this to a limit's magnitude, so that a limit of zero moves too.
_LEAST_LIMIT = 1e3


class Reduction:
    """A scaled standard form of a problem, without free variables or dependent rows.

    Parameters
    ----------
    problem
        The user's problem.
    units
        How the rows and columns are scaled. `Units` describes the choices.
    dropped
        A mask over the entries of h, lb and ub, in that order, of the limits to leave out.
    widened
        Whether to move the limits outwards, by about their rounding error.
    near
        Equations that follow from the others to within this tolerance are left out.
    bold
        Whether `Elimination` accepts small pivots in order to avoid splitting a free variable.
    dual
        Whether `form` is to be the problem's dual.

    Attributes
    ----------
    form
        The standard form that the interior point method runs on.
    dual
        The `Dual`, or None if `form` is the primal.
    cost_unit
        The factor by which `SlackForm` divided the objective.
    relaxed
        Whether any limit was left out.
    approximate
        Whether an equation was left out that follows from the others only approximately.
    stiff
        Whether some variables have far more curvature than others.
    splits
        Whether a free variable was split into x₊ − x₋.
    doubtful
        Whether there are signs that no optimum exists: equations that contradict each other, or a
        free variable that lowers the objective without end. This is only a hint, since a status
        must rest on a certificate.
    """

    def __init__(
        self,
        problem: Problem,
        *,
        units: Units = "largest",
        dropped: Array | None = None,
        widened: bool = False,
        near: float = 0.0,
        bold: bool = False,
        dual: bool = False,
    ) -> None:
        self._problem, self._dropped, self._widened = problem, dropped, widened
        self.relaxed = dropped is not None and bool(dropped.any())
        if dropped is not None:
            h, lb, ub = np.split(dropped, [len(problem.h), len(problem.h) + problem.n])
            problem = copy.copy(problem)
            problem.h = np.where(h, np.inf, problem.h)
            problem.lb = np.where(lb, -np.inf, problem.lb)
            problem.ub = np.where(ub, np.inf, problem.ub)
        self._slacks = SlackForm(_widen(problem) if widened else problem, units)
        form, self.cost_unit = self._slacks.form, self._slacks.cost_unit
        curvature = form.Q.diagonal()[form.Q.diagonal() > 0]
        self.stiff = largest(curvature) > _STIFF * curvature.min(initial=np.inf)
        self._rows, basis = independent_block(form.A, max(near, DEPENDENT))
        independent = StandardForm(form.Q, form.c, form.A[self._rows], form.b[self._rows])
        self.dual = Dual(independent, self._slacks.free, basis) if dual else None
        self._last_step = self.dual or Elimination(independent, self._slacks.free, bold)
        self.form, self.splits = self._last_step.form, self._last_step.splits
        self.doubtful = self._last_step.doubtful
        self.approximate = independent.m < form.m and len(independent_block(form.A)[0]) > len(basis)
        if independent.m < form.m and not self.approximate:
            # A solution of the equations that were kept should also meet those that were dropped.
            x = linalg.lu_solve(linalg.lu_factor(independent.A[:, basis]), independent.b)
            terms = largest(abs(form.A[:, basis]) @ abs(x))
            self.doubtful |= largest(form.A[:, basis] @ x - form.b) > _CONTRADICTION * terms

    def is_equivalent_at(self, x: Array) -> bool:
        """Say whether `form` is equivalent to the user's whole problem at the point x.

        It is not if x violates a limit that was left out, or if the reduction is doubtful, widened
        or approximate.
        """
        problem = self._problem
        if self.doubtful or self._widened or self.approximate:
            return False
        if self._dropped is None:
            return True
        room = np.concatenate([problem.h - problem.G @ x, x - problem.lb, problem.ub - x])
        return bool((room[self._dropped] >= 0).all())

    def recover(self, point: Point, feasibility_correction: Mend | None = None) -> Solution:
        """Map a point of `form` to the user's variables. Dropped rows get a zero multiplier."""
        point = self._last_step.recover(point, feasibility_correction)
        y = np.zeros(self._slacks.form.m)
        y[self._rows] = point.y
        return self._slacks.recover(Point(point.x, y, point.s))


def reductions(problem: Problem, tol: float, dual: bool = False) -> Iterator[Reduction]:
    """Yield the ways to reduce `problem`, the most promising first.

    The caller takes the next one only if the solve fails, so most solves need only the first. They
    do not depend on the preconditioner, so preconditioners are compared on one standard form.
    """
    every = _scalings(problem, tol, partial(Reduction, dual=dual))
    yield next(every)  # which raises `NoDual`, if a dual is asked for and the problem has none
    with suppress(NoDual):
        yield from every


def has_dual(problem: Problem, tol: float) -> bool:
    """Say whether the problem has a dual, by forming it."""
    with suppress(NoDual):
        return bool(problem.P.nnz and next(reductions(problem, tol, dual=True)))
    return False


def _scalings(problem: Problem, tol: float, make: Callable[..., Reduction]) -> Iterator[Reduction]:
    """Yield the reductions of one form, primal or dual, each built by `make`.

    The first ones differ in which limits they leave out. A limit such as x ≥ −1e12, written to mean
    "no limit", would cost twelve digits. So if a limit is remote, or a variable has only distant
    bounds, the distant limits are left out at first, then only the remote ones, and then none.
    Otherwise all limits are kept at first, and the distant ones are left out next.

    Each of these also leaves out the equations that follow from the others to within `tol`, because
    all that they add is their rounding error. If they did not follow exactly, the next reduction
    keeps them.

    A reduction that would split a free variable is preceded by one that eliminates it at a small
    pivot, so the variable is split only if that one fails.

    The last resorts are, in order: a slightly indefinite P made convex, a stiff problem scaled so
    that its curvatures are alike, scaling by geometric means, and widened limits.
    """
    distance = _distances(problem)
    distant, remote = (np.isfinite(distance) & (distance > far) for far in (_DISTANT, _REMOTE))
    nothing = np.zeros_like(remote)
    # A variable is shifted by its nearer bound. If even that bound is distant, the shift costs
    # digits, although the bound is not remote.
    origin = distance[len(problem.h) :].reshape(2, -1).min(axis=0)
    drop_at_first = remote.any() or (np.isfinite(origin) & (origin > _DISTANT)).any()
    choices = (distant, remote, nothing) if drop_at_first else (nothing, distant)
    for dropped in {mask.tobytes(): mask for mask in choices}.values():
        reduction = make(problem, dropped=dropped, near=min(tol, _NEAR))
        if reduction.splits:
            yield make(problem, dropped=dropped, near=min(tol, _NEAR), bold=True)
        yield reduction
        if reduction.approximate:
            yield make(problem, dropped=dropped)
    if problem.concavity:
        yield make(_convexified(problem), dropped=choices[0])
    if reduction.stiff:
        yield make(problem, dropped=choices[0], units="curvature")
    yield make(problem, units="geometric")
    # If the feasible set has no interior, rounding error in the limits may have made it empty.
    yield make(problem, dropped=choices[0], widened=True)


def _convexified(problem: Problem) -> Problem:
    """Return `problem` with enough of P's diagonal added to outweigh its negative eigenvalues.

    Those eigenvalues can draw the iterates far along directions that were flat before P was
    rounded. The added term is centred on the point within the bounds that is nearest to zero.
    """
    D, convex = 2 * problem.concavity * abs(problem.P.diagonal()), copy.copy(problem)
    convex.P = sparse.csr_array(problem.P + sparse.diags_array(D))
    convex.q = problem.q - D * np.clip(0.0, problem.lb, problem.ub)
    return convex


def _widen(problem: Problem) -> Problem:
    """Return `problem` with its limits moved slightly outwards. Fixed variables stay fixed."""

    def outward(limit: Array) -> Array:
        return limit + _WIDENING * (abs(limit) + _LEAST_LIMIT)

    wider, loose = copy.copy(problem), problem.lb < problem.ub
    wider.h = outward(problem.h)
    wider.lb = np.where(loose, -outward(-problem.lb), problem.lb)
    wider.ub = np.where(loose, outward(problem.ub), problem.ub)
    return wider


def _distances(problem: Problem) -> Array:
    """Return how far each entry of h, lb and ub is from x = 0, relative to the rest of the data.

    The rows and columns are equilibrated first. The unit is the largest right-hand side or bound
    that x = 0 violates, or 1 if that is larger. A limit that x = 0 violates has a negative
    distance.
    """
    rows, columns = equilibrate(sparse.vstack([problem.G, problem.A]), geometric=False)
    h, b = np.split(rows * np.append(problem.h, problem.b), [len(problem.h)])
    room = np.concatenate([h, -problem.lb / columns, problem.ub / columns])
    return room / max(1.0, largest(b), largest(room[room < 0]))
