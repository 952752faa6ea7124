"""A primal-dual point in the user's variables, and how far it is from optimal."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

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
        values = self.primal, self.dual, self.gap
        return math.inf if math.isnan(sum(values)) else max(values)


class Check:
    """Measures points against the optimality conditions, from the user's data alone."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._finite = np.flatnonzero(np.isfinite(problem.h))
        self._rows = sparse.csr_array(sparse.vstack([problem.A, problem.G[self._finite]]))
        self._rhs = np.append(problem.b, problem.h[self._finite])
        self._row_scale = np.maximum(_unit(row_sizes(self._rows)), abs(self._rhs))
        self._gradient = sparse.csr_array(sparse.hstack([problem.P, problem.A.T, problem.G.T]))
        self._row_terms, self._gradient_terms = abs(self._rows), abs(self._gradient)
        self._unit = float(_unit(np.array(max(largest(problem.q), largest(problem.P.data)))))

    def primal(self, x: Array) -> float:
        """Return the largest violation of a row or bound, each relative to its own scale."""
        problem, equalities = self._problem, len(self._problem.b)
        excess = self._rows @ x - self._rhs
        excess[equalities:] = np.maximum(excess[equalities:], 0)
        scale = np.maximum(self._row_scale, _CANCELLED * (self._row_terms @ abs(x)))
        outside = np.maximum(0, np.maximum(problem.lb - x, x - problem.ub))
        return largest(np.append(excess / scale, outside / np.maximum(1, abs(x))))

    def residuals(self, point: Solution) -> Residuals:
        problem, x, q = self._problem, point.x, self._problem.q
        error, terms = self._stationarity(point)
        scale = np.maximum(np.maximum(self._unit, abs(q)), _CANCELLED * terms)
        dual = largest(error / scale)

        # A constant must not make the gap look small, nor hide digits that it cancels.
        curvature = x @ (problem.P @ x)
        value = curvature / 2 + q @ x
        size = max(self._unit, min(abs(value), abs(value + problem.constant)))
        gap = curvature + q @ x + dual_terms(problem, point.y, point.z, point.z_box).sum()
        return Residuals(self.primal(x), dual, float(abs(gap) / size))

    def balances_costs(self, point: Solution) -> bool:
        """Say whether every cost is accounted for, to a hundredth of its own size.

        A cost below the tolerance would pass as a residual, although it matters if its variable
        can move far.
        """
        q, (error, terms) = abs(self._problem.q), self._stationarity(point)
        allowed = np.maximum(1e-2 * np.maximum(q, terms), 1e-13 * self._unit)
        return bool((abs(error) <= allowed)[q > 0].all())

    def _stationarity(self, point: Solution) -> tuple[Array, Array]:
        """Return Px + q + Aᵀy + Gᵀz + z_box, and the sizes of the terms beside q."""
        stacked = np.concatenate([point.x, point.y, point.z])
        error = self._gradient @ stacked + self._problem.q + point.z_box
        return error, self._gradient_terms @ abs(stacked) + abs(point.z_box)


def dual_terms(problem: Problem, y: Array, z: Array, z_box: Array) -> Array:
    """Return each multiplier times the limit that it prices. A wrong sign gives +∞."""
    up, down, active = z_box > 0, z_box < 0, z != 0
    rows = np.where(z[active] > 0, problem.h[active] * z[active], np.inf)
    bounds = problem.ub[up] * z_box[up], problem.lb[down] * z_box[down]
    return np.concatenate([problem.b * y, rows, *bounds])


def _unit(size: Array) -> Array:
    """Return what counts as one: data that is small throughout is judged on its own scale."""
    return np.where(size > 0, np.minimum(1.0, size), 1.0)
