"""A primal-dual point in the user's variables, and how far it is from optimal."""

from dataclasses import dataclass

import numpy as np

from qifqipm._typing import Array
from qifqipm.problem.arrays import largest, row_sizes
from qifqipm.problem.problem import Problem

#: Terms that cancel in a row count towards its scale with this weight: enough to forgive their
#: rounding error, too little for a huge x or y to hide a violation.
_CANCELLED = 1e-3


@dataclass(frozen=True, eq=False)
class Solution:
    """x and its multipliers, with qpsolvers' signs: Px + q + Aᵀy + Gᵀz + z_box = 0."""

    x: Array
    y: Array
    z: Array
    z_box: Array


@dataclass(frozen=True)
class Residuals:
    """Relative primal residual, dual residual and duality gap on the user's problem."""

    primal: float
    dual: float
    gap: float

    @property
    def worst(self) -> float:
        return float(np.nan_to_num(np.max([self.primal, self.dual, self.gap]), nan=np.inf))


def primal_residual(problem: Problem, x: Array) -> float:
    """Return the largest violation of a row or bound, each relative to its own scale."""
    worst = []
    for matrix, rhs, floor in ((problem.A, problem.b, -np.inf), (problem.G, problem.h, 0.0)):
        finite = np.isfinite(rhs)
        excess = np.maximum(matrix @ x - rhs, floor)
        scale = np.maximum.reduce(
            [_unit(row_sizes(matrix)), abs(rhs), _CANCELLED * (abs(matrix) @ abs(x))]
        )
        worst.append(largest(excess[finite] / scale[finite]))
    outside = np.maximum(0, np.maximum(problem.lb - x, x - problem.ub))
    return max(*worst, largest(outside / np.maximum(1, abs(x))))


def residuals(problem: Problem, point: Solution) -> Residuals:
    """Measure `point` against the optimality conditions, from the user's data alone."""
    P, q, G, A = problem.P, problem.q, problem.G, problem.A
    x, y, z, z_box = point.x, point.y, point.z, point.z_box
    Px = P @ x
    unit = float(_unit(np.array(max(largest(q), largest(P.data)))))

    terms = abs(P) @ abs(x) + abs(A).T @ abs(y) + abs(G).T @ abs(z) + abs(z_box)
    scale = np.maximum(np.maximum(unit, abs(q)), _CANCELLED * terms)
    dual = largest((Px + q + A.T @ y + G.T @ z + z_box) / scale)

    # A constant must not make the gap look small, nor hide digits that it cancels.
    value = x @ Px / 2 + q @ x
    scale = max(unit, min(abs(value), abs(value + problem.constant)))
    gap = abs(x @ Px + q @ x + dual_terms(problem, y, z, z_box).sum()) / scale
    return Residuals(primal_residual(problem, x), dual, float(gap))


def dual_terms(problem: Problem, y: Array, z: Array, z_box: Array) -> Array:
    """Return each multiplier times the limit that it prices. A wrong sign gives +∞."""
    up, down, active = z_box > 0, z_box < 0, z != 0
    rows = np.where(z[active] > 0, problem.h[active] * z[active], np.inf)
    bounds = problem.ub[up] * z_box[up], problem.lb[down] * z_box[down]
    return np.concatenate([problem.b * y, rows, *bounds])


def _unit(size: Array) -> Array:
    """Return what counts as one: data that is small throughout is judged on its own scale."""
    return np.where(size > 0, np.minimum(1.0, size), 1.0)
