"""The state of one attempt, which is one run of the interior point loop from one start.

The loop works on a standard form, but an answer is judged on the user's problem. So an attempt
holds the current iterate, and tells `Search` three things about it: what it is in the user's
variables (`solution`), whether small residuals there can be believed (`trust`), and whether the
start has proved too small (`needs_larger_start`).

There is a class for each kind of start. `CentredAttempt` is the usual one, `InfeasibleAttempt`
serves ``method="infeasible"``, and their base `Attempt` serves a start that the user gave.

r_p = b − Ax and r_d = c + Qx − Aᵀy − s are the standard form's primal and dual residuals.
"""

import math
from dataclasses import dataclass, field
from enum import Enum, auto
from functools import cached_property

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.ipm.loop import StepRule
from qifqipm.ipm.start import CentredStart
from qifqipm.newton.source import Directions
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.arrays import ROUNDING
from qifqipm.problem.reduction import Reduction
from qifqipm.problem.solution import Check, Solution
from qifqipm.problem.standard import Point, StandardForm

#: An iterate with no artificial variables counts as feasible at this relative residual or below.
_FEASIBLE = 1e-9
#: After a start proves too small, a later iterate is believed only if the residual that its
#: artificial variables absorb is at most this fraction of what they absorbed at that failure.
_REQUIRED_DECREASE = 1e-2


class Trust(Enum):
    """How far an iterate's small residuals on the user's problem can be believed.

    Residuals are relative to the sizes of the data and of the iterate. A real violation can
    therefore look small where those are large, and an infeasible or unbounded problem could pass
    as solved. The level of trust decides which test an iterate must pass to be called optimal.
    """

    #: The iterate meets the standard form's equations to rounding error, and that form is
    #: equivalent to the user's problem. So any violation is rounding error too. The ordinary test
    #: is enough.
    FULL = auto()
    #: A violation may be real. The iterate must also pass the strict test of `Check.residuals`,
    #: which makes far less allowance for large data.
    STRICT = auto()
    #: The violation on which a smaller start failed is still there. It only looks smaller because
    #: the iterate has grown, so the iterate is not accepted.
    NONE = auto()


@dataclass(eq=False)
class Attempt:
    """One run of the loop. This base class runs on a standard form that the user gave directly.

    `Search` updates `point` and the last four attributes after every iteration.

    Attributes
    ----------
    form
        The standard form that the loop runs on.
    point
        The start, and later the newest iterate. `first_mu` keeps the start's μ = xᵀs/n.
    directions, rule
        The loop's source of Newton directions, and its step rule.
    least_residual
        The least value so far of max(primal residual, dual residual, gap), on the user's problem.
    least_infeasibility
        The least value so far of max(primal residual, dual residual).
    idle_steps
        How many of the latest iterations, in a row, have made no progress.
    reached_rounding
        Whether some completed iteration made no progress because of rounding error alone. If so,
        the attempt has come as near an optimum as it can.
    """

    form: StandardForm
    point: Point
    directions: Directions
    rule: StepRule
    least_residual: float = field(default=math.inf, init=False)
    least_infeasibility: float = field(default=math.inf, init=False)
    idle_steps: int = field(default=0, init=False)
    reached_rounding: bool = field(default=False, init=False)

    def __post_init__(self) -> None:
        self.first_mu = self.point.mu

    def solution(self) -> Solution:
        """Return `point` in the user's variables."""
        # A `Solution` has qpsolvers' signs for the multipliers, which are opposite to the paper's.
        return Solution(self.point.x, -self.point.y, np.zeros(0), -self.point.s)

    def corrected_solution(self) -> Solution:
        """Return `solution` without the rounding error of undoing presolve, at more cost."""
        return self.solution()

    def true_kappa(self) -> float:
        """Return the condition number of the paper's Newton matrix at `point`, for the record."""
        form, point = self.form, self.point
        return float(np.linalg.cond(LinearSystem(self._V, form.A, form.Q, point.x, point.s).matrix))

    @cached_property
    def _V(self) -> Array:
        """The paper's basis of the null space of A."""
        return Subspace(self.form).V

    def needs_larger_start(self) -> bool:
        """Say whether an artificial variable fails to vanish, so this attempt cannot succeed."""
        return False

    def doubts(self) -> tuple[bool, bool]:
        """Say whether the iterate makes the problem look infeasible, and whether unbounded."""
        return False, False

    def trust(self, solution: Solution) -> Trust:
        """Return how far to believe the residuals of `solution`, which is `point` mapped back."""
        return Trust.FULL if self.form.infeasibility(self.point) <= _FEASIBLE else Trust.STRICT


@dataclass(eq=False)
class InfeasibleAttempt(Attempt):
    """An attempt of the ``infeasible`` method, which needs no artificial variables.

    `reduction` is the scaling that made `form` from the user's problem, and that maps points back.
    """

    reduction: Reduction

    def solution(self) -> Solution:
        return self.reduction.recover(self.point)

    def trust(self, solution: Solution) -> Trust:
        # Feasibility in `form` proves nothing about a constraint that presolve left out or changed.
        return (
            super().trust(solution) if self.reduction.is_equivalent_at(solution.x) else Trust.STRICT
        )


@dataclass(eq=False)
class CentredAttempt(Attempt):
    """An attempt from the big-M start x = ρ_p·e, s = ρ_d·e, which lies on the central path.

    Its `form` is the scaled problem enlarged by artificial variables, which absorb r_p and r_d.
    If ρ_d is too small they go on absorbing some of r_p, and if ρ_p is too small some of r_d.

    Attributes
    ----------
    reduction
        The scaling, which made a standard form from the user's problem and maps points back.
    start
        The enlargement of that standard form.
    check
        Measures residuals on the user's problem.
    failed_residuals
        The least sizes of the absorbed r_p and r_d with which smaller starts on this scaling have
        failed. An entry is infinite if no start has failed on that residual.
    """

    reduction: Reduction
    start: CentredStart
    check: Check
    failed_residuals: Array

    def solution(self) -> Solution:
        return self.reduction.recover(self.start.original(self.point))

    def corrected_solution(self) -> Solution:
        start, point = self.start, self.point

        # `recover` measures the residuals that its substitutions leave, and calls this for a change
        # of the iterate that cancels them.
        def correction(r_p: Array, r_d: Array) -> Point:
            residuals = start.enlarged_residuals(point, r_p, r_d)
            return start.original(self.directions.feasibility_correction(point, *residuals))

        return self.reduction.recover(start.original(point), correction)

    @cached_property
    def _V(self) -> Array:
        """The V of ``precondition="none"``, even if the preconditioner has chosen another basis."""
        return Subspace(CentredStart(self.reduction.form, self.start.start_size).form).V

    def needs_larger_start(self) -> bool:
        return any(self.too_small())

    def too_small(self) -> tuple[bool, bool]:
        """Say whether ρ_p is too small, and whether ρ_d is.

        An artificial variable that fails to vanish is forgiven if the residual that it leaves on
        the user's problem is no more than the rounding error of the data.
        """
        primal, dual = self.start.too_small(self.point)
        # When the loop runs on the problem's dual, the user's x is computed from the stationarity
        # condition. That residual is then always tiny, so it is no reason to forgive anything.
        if self.reduction.dual or not (primal or dual):
            return primal, dual
        rows_hold, stationary = self.check.within_rounding(self.solution())
        return primal and not stationary, dual and not rows_hold

    def _still_absorbed(self) -> Array:
        """Say, for r_p and r_d, whether what a smaller start failed to remove is still there."""
        return (
            self.start.artificial_parts(self.point)[0] > _REQUIRED_DECREASE * self.failed_residuals
        )

    def doubts(self) -> tuple[bool, bool]:
        """An r_p that will not vanish suggests infeasibility, and an r_d unboundedness."""
        r_p, r_d = map(bool, self._still_absorbed() | self.too_small()[::-1])
        # A problem that has a dual is never unbounded, and an unbounded dual means no feasible x.
        return (r_p or r_d, False) if self.reduction.dual else (r_p, r_d)

    def trust(self, solution: Solution) -> Trust:
        if self._still_absorbed().any():
            return Trust.NONE
        relative = self.start.artificial_parts(self.point)[1]
        # The iterate is feasible for the user's problem if the artificial variables have vanished,
        # and no constraint that presolve left out or changed is in doubt.
        feasible = relative.max() <= ROUNDING and self.reduction.is_equivalent_at(solution.x)
        return Trust.FULL if feasible else Trust.STRICT
