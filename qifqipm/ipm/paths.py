"""The paths that a solve follows: a form, a start on it, and the way back to the user's terms."""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property

import numpy as np

from qifqipm._typing import Array, Indices
from qifqipm.errors import InputError
from qifqipm.ipm.backends import preconditioner
from qifqipm.ipm.long_step import LongStep
from qifqipm.ipm.loop import Directions, StepRule
from qifqipm.ipm.run import Run
from qifqipm.ipm.short_step import ShortStep
from qifqipm.ipm.start import CentredStart, Radius, given_start
from qifqipm.newton.directions import FeasibleDirections
from qifqipm.newton.full import InfeasibleDirections
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.arrays import ROUNDING
from qifqipm.problem.problem import Problem
from qifqipm.problem.reduction import Reduction
from qifqipm.problem.solution import Check, Solution
from qifqipm.problem.standard import Point, StandardForm

#: A start that was too small grows by this factor, at most so many times.
_GROWTH, _ATTEMPTS = 1e3, 6
#: A start fails late if μ has fallen by this factor.
LATE = 1e-6
#: An iterate with no artificial variables is feasible at this relative residual.
_FEASIBLE = 1e-9
#: A larger start must bring the residual that a smaller one stuck at down by this factor.
_CURED = 1e-2


class Trust(Enum):
    """What small residuals on the user's problem are worth at an iterate."""

    #: Only rounding error can be keeping the iterate off the user's constraints.
    FULL = auto()
    #: They may be real, so they must be small beside the data's last digits.
    STRICT = auto()
    #: They are what a smaller start failed on, and only look small because the iterate has grown.
    NONE = auto()


@dataclass(eq=False)
class Path:
    """One run of the loop, on the user's own form. `point` is the start, then each iterate."""

    form: StandardForm
    point: Point
    directions: Directions
    rule: StepRule

    def solution(self) -> Solution:
        """Return `point` in the user's variables."""
        return Solution(self.point.x, -self.point.y, np.zeros(0), -self.point.s)

    def exact_solution(self) -> Solution:
        """Return `solution` without the rounding error of the way back, at more cost."""
        return self.solution()

    def true_kappa(self) -> float:
        """Return σ_max/σ_min of the paper's matrix at `point`. No step depends on it."""
        form, point = self.form, self.point
        return float(np.linalg.cond(LinearSystem(self._V, form.A, form.Q, point.x, point.s).matrix))

    @cached_property
    def _V(self) -> Array:
        return Subspace(self.form).V

    def astray(self) -> bool:
        """Say whether the path is bound for the optimum of another problem than the user's."""
        return False

    def trust(self, solution: Solution) -> Trust:
        return Trust.FULL if self.form.infeasibility(self.point) <= _FEASIBLE else Trust.STRICT


@dataclass(eq=False)
class _ReducedPath(Path):
    reduction: Reduction

    def solution(self) -> Solution:
        return self.reduction.recover(self.point)

    def trust(self, solution: Solution) -> Trust:
        return super().trust(solution) if self.reduction.covers(solution.x) else Trust.STRICT


@dataclass(eq=False)
class _CentredPath(Path):
    reduction: Reduction
    start: CentredStart
    check: Check
    #: The artificial parts of r_p and r_d at which smaller starts went astray.
    failed_at: Array

    def solution(self) -> Solution:
        return self.reduction.recover(self.start.original(self.point))

    def exact_solution(self) -> Solution:
        start, point = self.start, self.point

        def mend(r_p: Array, r_d: Array) -> Point:
            residuals = start.enlarged_residuals(point, r_p, r_d)
            return start.original(self.directions.mend(point, *residuals))

        return self.reduction.recover(start.original(point), mend)

    @cached_property
    def _V(self) -> Array:
        return Subspace(self.form, self.start.basic).V

    def astray(self) -> bool:
        return any(self.too_small())

    def too_small(self) -> tuple[bool, bool]:
        """Say whether ρ_p, and whether ρ_d, is to blame for more than the data's rounding error."""
        primal, dual = self.start.too_small(self.point)
        if not (primal or dual):
            return False, False
        rows_hold, costs_hold = self.check.within_rounding(self.solution())
        return primal and not costs_hold, dual and not rows_hold

    def trust(self, solution: Solution) -> Trust:
        absolute, relative = self.start.artificial_parts(self.point)
        if (absolute > _CURED * self.failed_at).any():
            return Trust.NONE
        whole = relative.max() <= ROUNDING and self.reduction.covers(solution.x)
        return Trust.FULL if whole else Trust.STRICT


def given_path(problem: Problem, run: Run) -> Path:
    """Follow the user's own standard form from the user's start, with no scaling or presolve."""
    form = StandardForm.of(problem)
    point = given_start(form, run.options.start, feasible=run.options.method != "infeasible")
    rule = _rule(form, run)
    if isinstance(rule, ShortStep) and point.centrality > rule.theta:
        raise InputError(
            f"start is not in N₂(θ): ‖XSe − μe‖/μ = {point.centrality:.3g}, but θ = {rule.theta:g}"
        )
    return Path(form, point, _directions(form, run), rule)


def reduced_paths(reduction: Reduction, check: Check, run: Run) -> Iterator[Path]:
    """Yield a path from the centred start, and one from a larger ρ whenever that is too small."""
    form, radius = reduction.form, Radius.guess(reduction.form)
    if run.options.method == "infeasible":
        ones = np.ones(form.n)
        point = Point(radius.primal * ones, np.zeros(form.m), radius.dual * ones)
        yield _ReducedPath(form, point, _directions(form, run), _rule(form, run), reduction)
        return
    failed_at = np.full(2, np.inf)
    for attempt in range(2 if reduction.relaxed else _ATTEMPTS):
        start = CentredStart(form, radius)
        directions, rule = _directions(start.form, run, start.basic), _rule(start.form, run)
        path = _CentredPath(
            start.form, start.point, directions, rule, reduction, start, check, failed_at
        )
        yield path
        primal, dual = path.too_small()
        if not (primal or dual):
            return
        absolute, _ = start.artificial_parts(path.point)
        failed_at = np.where([dual, primal], np.minimum(absolute, failed_at), failed_at)
        if attempt:  # one radius that is too small can make the other look so
            primal = dual = True
        # A start that fails only late was nearly large enough, and every factor costs digits.
        late = not attempt and path.point.mu < LATE * start.point.mu
        growth = _GROWTH**0.5 if late else _GROWTH
        radius = radius.grown(form, growth**primal, growth**dual)


def _rule(form: StandardForm, run: Run) -> StepRule:
    options = run.options
    if options.method == "short-step":
        return ShortStep.checked(form.n, options.theta, options.beta, options.delta)
    return LongStep(options.delta)


def _directions(form: StandardForm, run: Run, basic: Indices | None = None) -> Directions:
    if run.options.method == "infeasible":
        refinement = run.refinement(2 * form.n + form.m)
        return InfeasibleDirections(form, refinement, scaled=run.options.precondition != "none")
    refinement = run.refinement(form.n)
    precondition = preconditioner(run.options, refinement.solver, form.n)
    return FeasibleDirections(Subspace(form, basic), refinement, precondition)
