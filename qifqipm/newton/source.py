"""What the interior point loop asks of a source of Newton directions."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.newton.refinement import Refined, Refinement, RunningSolution
from qifqipm.problem.standard import Point

#: A linear solve that has begun, and the function that turns its solution into a direction.
Posed = tuple[RunningSolution, Callable[[Array], Point]]


@dataclass(frozen=True, eq=False)
class AffineLift:
    """A function from solutions to directions, held as arrays so that it can be pickled.

    `zero` is the direction for z = 0. Each part of `slopes` has a row for each entry of z.
    """

    zero: Point
    slopes: Point

    @classmethod
    def of(cls, lift: Callable[[Array], Point], n: int, size: float) -> "AffineLift":
        """Tabulate `lift` on n solutions of length `size`, which should be that of a usual one."""
        zero = lift(np.zeros(n))
        steps = [lift(z).moved(zero, -1.0) for z in size * np.eye(n)]
        return cls(zero, Point(*(np.array([getattr(d, k) for d in steps]) / size for k in "xys")))

    def __call__(self, z: Array) -> Point:
        return self.zero.moved(Point(z @ self.slopes.x, z @ self.slopes.y, z @ self.slopes.s))


class Directions(ABC):
    """A source of inexact Newton directions, for one run of the loop on one standard form.

    A subclass poses the linear system at each iterate, and `refinement` solves it. The defaults of
    the other methods suit a source that keeps no state and leaves residuals to its Newton steps.

    Attributes
    ----------
    preconditioner
        The preconditioner's name, for the history.
    preconditioner_works
        Whether the preconditioner still works. Once this is False, call `change_to_tableau`.
    """

    preconditioner: str
    preconditioner_works = True

    def __init__(self, refinement: Refinement) -> None:
        self.refinement = refinement
        self._guess: float | None = None  # at σ_min, as the previous system left it
        self._unfinished: Posed | None = None

    def solve(self, point: Point, r_c: Array, delta: float) -> tuple[Point, Refined]:
        """Return a direction with ‖SΔx + XΔs − r_c‖ ≤ δ‖r_c‖, and the solution that gave it.

        If `TooLong` interrupts it, the next call goes on with the same system from the rounds that
        it has had. Posing it again would raise the guess at σ_min, and move the scaling on.
        """
        total, lift = self._unfinished = self._unfinished or self._pose(point, r_c, delta)
        refined = self.refinement.finish(total)
        self._guess, self._unfinished = refined.system.sigma_min, None
        return lift(refined.z), refined._replace(lift=lift)

    @abstractmethod
    def _pose(self, point: Point, r_c: Array, delta: float) -> Posed:
        """Precondition the system at `point`, and begin its solve."""

    @property
    def tableau_may_help(self) -> bool:
        """Whether a fresh tableau might succeed where the current preconditioner has failed."""
        return False

    def change_to_tableau(self, point: Point) -> Point:
        """Precondition by a fresh tableau from now on, and return `point` as that corrects it."""
        return point

    def restore_feasibility(self, point: Point) -> Point:
        """Return `point` with the rounding error removed from Ax = b and the dual equations."""
        return point

    def feasibility_correction(self, point: Point, r_p: Array, r_d: Array) -> Point:
        """Return the change of `point` that cancels small primal and dual residuals r_p and r_d.

        The caller has measured them outside this form, while mapping `point` to the user's problem.
        """
        return Point(0 * point.x, 0 * point.y, 0 * point.s)
