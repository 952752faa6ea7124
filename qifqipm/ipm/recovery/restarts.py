"""Where each attempt begins: the scalings of a problem, and the starts within each scaling.

After an attempt fails, a search can restart in two ways. It can take a larger start on the same
standard form, from `Starts.next_attempt`. Or it can take the next scaling, from `scalings`.

`problem.reduction.reductions` builds the scalings on demand, in this order. They are all of the
primal, or all of the dual.

1. The usual scaling. It drops equations that follow from the others to within `tol` (at most
   1e-8). It also leaves out huge bounds and right-hand sides, such as x ≥ −1e12, which would cost
   digits. If it would split a free variable into x₊ − x₋, a variant comes first that eliminates
   every free variable that it can.
2. The same with the nearly dependent equations kept, if any that were dropped are not exactly so.
3. Steps 1 and 2 with another choice of the limits to leave out. If step 1 left any out, all but the
   largest are put back, and then all. If it kept them all, the merely large ones are left out.
4. If P is slightly indefinite, the problem with P made convex.
5. If the variables' curvatures differ widely, units that make them alike.
6. Rows and columns scaled by their geometric means.
7. The limits widened by about their rounding error, which gives an interior to constraints that
   have none.

Some of these change the problem a little. That is safe, because no answer is accepted until it has
been checked on the problem as it was before scaling.
"""

from collections.abc import Iterator

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.errors import DependentRows, InputError
from qifqipm.ipm.recovery.attempts import Attempt, CentredAttempt, InfeasibleAttempt, Trust
from qifqipm.ipm.run import Run
from qifqipm.ipm.short_step import ShortStep
from qifqipm.ipm.start import CentredStart, StartSize, given_start
from qifqipm.problem.problem import Problem
from qifqipm.problem.reduction import Reduction, reductions
from qifqipm.problem.solution import Check, Solution
from qifqipm.problem.standard import Point, StandardForm

#: The usual factor by which ρ_p or ρ_d grows after it has proved too small.
_GROWTH = 1e3
#: The most starting points that are tried before the problem is rescaled.
_MAX_STARTS = 6
#: An attempt has failed *late* if μ had already fallen below this fraction of its starting value.
LATE_MU_RATIO = 1e-6


class Starts:
    """The attempts that one scaling offers. This base class offers just one.

    Attributes
    ----------
    attempt
        The current attempt. The first is built in advance, before `next_attempt` hands it out.
    remaining
        How many more times `next_attempt` may be called.
    doubtful
        Whether presolve saw a sign that the problem has no optimum.
    """

    doubtful = False

    def __init__(self, first: Attempt) -> None:
        self.attempt, self.remaining = first, 1

    def initial_solution(self) -> tuple[Solution, Trust]:
        """Return the point before any iteration, in the user's variables, and the trust in it."""
        solution = self.attempt.solution()
        return solution, self.attempt.trust(solution)

    def next_attempt(self) -> Attempt:
        """Use up one start, and return the attempt that begins there."""
        self.remaining -= 1
        return self.attempt


class _NoStart(Starts):
    """A scaling with nothing left to iterate on. It offers presolve's point, and no attempt."""

    def __init__(self, reduction: Reduction) -> None:
        self._reduction, self.remaining = reduction, 0

    def initial_solution(self) -> tuple[Solution, Trust]:
        return _solution_at_zero(self._reduction), Trust.STRICT


class _CentredStarts(Starts):
    """Big-M starts x = ρ_p·e, s = ρ_d·e on one scaling, each larger than the one before.

    A `StartSize` holds the pair (ρ_p, ρ_d). A scaling that leaves out far limits gets only two
    starts.
    """

    attempt: CentredAttempt

    def __init__(self, reduction: Reduction, check: Check, run: Run) -> None:
        self._reduction, self._check, self._run, self._taken = reduction, check, run, 0
        self.attempt = self._new_attempt(
            StartSize.guess(reduction.form, bool(reduction.dual)), np.full(2, np.inf)
        )
        self.remaining = 2 if reduction.relaxed else _MAX_STARTS

    def next_attempt(self) -> Attempt:
        """Return the first attempt, or else one whose start is enlarged where the last failed."""
        if self._taken:
            last, first_restart = self.attempt, self._taken == 1
            grow_primal, grow_dual = last.too_small()
            # Note the residual that the last attempt could not remove, so that the next is trusted
            # only if it does much better. A small ρ_d leaves r_p, and a small ρ_p leaves r_d.
            absorbed, _ = last.start.artificial_parts(last.point)
            failed_residuals = np.where(
                [grow_dual, grow_primal],
                np.minimum(absorbed, last.failed_residuals),
                last.failed_residuals,
            )
            # When one of ρ_p and ρ_d is too small, the other can appear to be the cause. So only
            # the first restart relies on that diagnosis, and later ones enlarge both.
            if not first_restart:
                grow_primal = grow_dual = True
            # If the first start failed late, it was nearly large enough. It then grows by less,
            # because a larger start loses more digits to rounding.
            growth = (
                _GROWTH**0.5
                if first_restart and last.point.mu < LATE_MU_RATIO * last.first_mu
                else _GROWTH
            )
            # On the dual, a larger start makes the linear systems much worse conditioned, and so
            # the circuits much longer.
            if self._reduction.dual:
                growth = min(growth, 10.0**self._taken)
            factors = (growth if grows else 1.0 for grows in (grow_primal, grow_dual))
            start_size = last.start.start_size.grown(self._reduction.form, *factors)
            self.attempt = self._new_attempt(start_size, failed_residuals)
        self._taken += 1
        return super().next_attempt()

    def _new_attempt(self, start_size: StartSize, failed_residuals: Array) -> CentredAttempt:
        start = CentredStart(self._reduction.form, start_size, self._run.fixed_basis)
        form, run, reduction = start.form, self._run, self._reduction
        loop = form, start.point, run.directions(form), run.step_rule(form.n)
        return CentredAttempt(*loop, reduction, start, self._check, failed_residuals)


def scalings(problem: Problem, check: Check, run: Run, dual: bool) -> Iterator[Starts]:
    """Yield the `Starts` of each scaling of `problem`, in the order that the module describes.

    With `dual`, they are scalings of its dual. If the user gave a start, the only attempt is from
    that start, and the problem is not scaled.
    """
    if run.start is not None:
        yield Starts(_attempt_from_given_start(problem, run))
        return
    for reduction in reductions(problem, run.tol, dual):
        if not reduction.form.n or _dual_is_solved_at_zero(reduction, check, run.tol):
            starts: Starts = _NoStart(reduction)
        elif not run.feasible:
            starts = Starts(_infeasible_attempt(reduction, run))
        else:
            try:
                starts = _CentredStarts(reduction, check, run)
            except DependentRows:
                # This scaling magnified rounding error until dependent rows passed as independent.
                continue
        starts.doubtful = reduction.doubtful
        yield starts


def _solution_at_zero(reduction: Reduction) -> Solution:
    """Return the user's point for which every variable of the standard form is zero."""
    zeros = np.zeros(reduction.form.n)
    origin = Point(zeros, np.zeros(0), zeros)
    return reduction.recover(origin, lambda *_: origin)


def _dual_is_solved_at_zero(reduction: Reduction, check: Check, tol: float) -> bool:
    """Say whether this is a dual whose solution is zero, in which case no circuit is needed.

    The dual's variables are the multipliers of the inequalities. They are all zero if the point
    that minimises the objective on the equations alone already meets every inequality.
    """
    return (
        bool(reduction.dual)
        and check.residuals(_solution_at_zero(reduction), strict=True).worst <= tol
    )


def _infeasible_attempt(reduction: Reduction, run: Run) -> Attempt:
    """Return the ``infeasible`` method's attempt, from x = ρ_p·e, y = 0 and s = ρ_d·e."""
    form, start_size = reduction.form, StartSize.guess(reduction.form)
    point = Point(
        np.full(form.n, start_size.primal), np.zeros(form.m), np.full(form.n, start_size.dual)
    )
    return InfeasibleAttempt(form, point, run.directions(form), run.step_rule(form.n), reduction)


def _attempt_from_given_start(problem: Problem, run: Run) -> Attempt:
    """Return the attempt on the user's own standard form and start, with no scaling or presolve."""
    form = StandardForm.of(problem)
    point = given_start(form, run.start, feasible=run.feasible)
    rule = run.step_rule(form.n)
    if isinstance(rule, ShortStep) and point.centrality > rule.theta:
        raise InputError(
            f"start is not in N₂(θ): ‖XSe − μe‖/μ = {point.centrality:.3g}, but θ = {rule.theta:g}"
        )
    return Attempt(form, point, run.directions(form), rule)
