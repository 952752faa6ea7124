"""The interior point loop: lines 4 to 11 of the paper's Algorithms 1 and 2.

The problem is to minimise ½xᵀQx + cᵀx with Ax = b and x ≥ 0. Its dual equations are
Aᵀy + s − Qx = c with s ≥ 0, and μ = xᵀs/n. X and S are the diagonal matrices of x and s.

A quantum linear solver is inexact, and its error would take an ordinary Newton step off these
equations. So the direction is written as Δx = Vλ and Δs = QΔx − AᵀΔy, where the columns of V span
the null space of A. That keeps the equations for every λ and Δy. Only the complementarity equation
SΔx + XΔs = r_c is left to solve. In the unknowns z = (λ, Δy) it is the paper's orthogonal subspaces
system (OSS), Mz = r_c.
"""

from collections.abc import Iterator
from typing import Protocol

from qifqipm._support.typing import Array
from qifqipm.newton.refinement import Refined
from qifqipm.newton.source import Directions
from qifqipm.problem.standard import Point


def iterates(
    point: Point, rule: "StepRule", directions: Directions
) -> Iterator[tuple[Point, float, Refined]]:
    """Yield each iterate (x, y, s) after `point`, with its step's length and its linear solve.

    The caller stops when an iterate passes its test on the user's problem.
    """
    while True:
        # Aim at the point of the central path whose products xᵢsᵢ are σμ.
        r_c = rule.sigma(point) * point.mu - point.x * point.s
        # Solve M(λ, Δy) = r_c to within δ‖r_c‖, and put Δx = Vλ and Δs = QΔx − AᵀΔy.
        direction, solved = directions.solve(point, r_c, rule.delta)
        # Follow it, which keeps Ax = b and Aᵀy + s − Qx = c however rough the solve was.
        step = rule.length(point, direction)
        point = directions.restore_feasibility(point.moved(direction, step))
        yield point, step, solved


class StepRule(Protocol):
    """Chooses the target of each Newton step, its accuracy and its length."""

    @property
    def delta(self) -> float:
        """δ, the largest relative residual that a direction may have in the Newton system."""
        ...

    def sigma(self, point: Point) -> Array | float:
        """Return σ, so that the step aims at xᵢsᵢ = σμ. It is one number, or one for each i."""
        ...

    def length(self, point: Point, direction: Point) -> float:
        """Return how far to move from `point` along `direction`, where 1 is the full step."""
        ...
