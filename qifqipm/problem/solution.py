"""A primal-dual point in the user's variables, and how far it is from optimal.

Every residual is a sum, and is measured relative to a scale. In this module a sum's *terms* means
the summed magnitudes of its terms, such as T = |b| + Σⱼ|aⱼxⱼ| for the row aᵀx = b. There are two
tests, which divide that row's violation by different scales:

    usual:   max(1, |b|, T/10³)
    strict:  max(1, T/10⁶)

An entry of the dual residual is treated alike, with qⱼ in place of b. Where the data is small
throughout, its largest coefficient takes the place of 1.

The usual test can hide a real violation if the data is far from the origin. So the solver also asks
for the strict test while it has other reasons to doubt a point, such as artificial variables of the
start that have not yet vanished.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qifqipm._support.typing import Array
from qifqipm.problem.arrays import beyond_rounding, largest, row_sizes
from qifqipm.problem.problem import Problem

#: The weight of a sum's terms in its usual scale. It is small so that a huge x or y, whose terms
#: cancel, cannot hide a violation.
_USUAL_WEIGHT = 1e-3
#: The weight of a sum's terms in its strict scale. Data far from the origin has large right-hand
#: sides and costs too: at a distance of 1e7, the usual test would pass a violation of 0.1.
_STRICT_WEIGHT = 1e-6
#: The rounding error that the user's data may already have, as a fraction of a sum's terms.
_LAST_DIGITS = 1e-14
#: The least relative gap that is reported. A smaller one is below the objective's last digit.
_LEAST_GAP = 1e-16


@dataclass(frozen=True, eq=False)
class Solution:
    """A point x, with the multipliers y of Ax = b, z of Gx ≤ h and z_box of the bounds.

    The signs are those of qpsolvers: at an optimum, Px + q + Aᵀy + Gᵀz + z_box = 0 and z ≥ 0. An
    entry of z_box is positive at an upper bound, and negative at a lower bound.
    """

    x: Array
    y: Array
    z: Array
    z_box: Array


@dataclass(frozen=True)
class Residuals:
    r"""How far a point is from optimal, measured on the user's problem.

    Each residual divides an error by the size of the data that the error comes from.

    **Primal.** Let x violate row i by vᵢ, and let Tᵢ = |bᵢ| + Σⱼ|aᵢⱼxⱼ| be the total size of the
    row's terms. Large terms that cancel cannot be summed exactly, so they enlarge the denominator.
    They count for only a thousandth, so that it takes a far larger x to hide a real violation. The
    maximum also runs over the bounds, whose violations are divided by max(1, |xⱼ|).

    .. math::

        \max_i \frac{v_i}{\max(1, |b_i|, T_i/1000)}

    **Dual.** Let r = Px + q + Aᵀy + Gᵀz + z_box be the gradient of the Lagrangian, and let Uⱼ be
    the total size of the terms in rⱼ.

    .. math::

        \max_j \frac{|r_j|}{\max(1, |q_j|, U_j/1000)}

    **Gap.** Subtracting the primal and dual objectives would lose digits, so their difference is
    summed from small parts, as g = xᵀr − yᵀ(Ax − b) + S. Here S sums the size of each inequality's
    or bound's multiplier times the distance of x from its limit. The numerator is at least S, so
    that the other parts cannot cancel it. The denominator is the smaller of the objective f with
    and without its constant f₀, so that a large constant cannot make the gap look small.

    .. math::

        \frac{\max(|g|, S)}{\max(1, \min(|f|, |f + f_0|))}

    The 1 in each denominator would be too lenient for data that is small throughout. So if a row's
    coefficients and right-hand side are all below 1, the largest of them takes its place. The
    largest entry of P and q does the same in the other two. A row with no coefficients takes the
    scale of the largest other row. A sum below 1e-15 of its terms is rounding, and counts as zero.

    The status ``optimal`` needs all three residuals to be at most `tol`, and two more tests:

    - Each variable with qⱼ ≠ 0 must have |rⱼ| ≤ Uⱼ/100. A coefficient below `tol` could otherwise
      pass for error, although it matters if its variable can move far.
    - Until the start's artificial variables have fallen to rounding error, the residuals must also
      pass with the denominators max(1, Tᵢ/10⁶) and max(1, Uⱼ/10⁶). Data that lies far from the
      origin could otherwise hide a real violation.

    Attributes
    ----------
    primal
        The largest relative violation of a row or bound.
    dual
        The largest relative entry of Px + q + Aᵀy + Gᵀz + z_box, which is zero at an optimum.
    gap
        The duality gap, relative to the objective.

    Examples
    --------
    >>> from qifqipm import Problem, solve
    >>> result = solve(Problem([[2]], [-2], lb=0), backend="direct")
    >>> result.residuals.worst <= 1e-8
    True
    """

    primal: float
    dual: float
    gap: float

    @property
    def worst(self) -> float:
        """The largest of the three, or infinity if one is not a number."""
        values = self.primal, self.dual, self.gap
        return math.inf if math.isnan(sum(values)) else max(values)


class Check:
    """Measures points against the optimality conditions, from the user's data alone.

    `problem` may be a copy of the user's `given` problem whose right-hand sides were moved
    slightly, to end a conflict between its rows. The usual primal residual is then still measured
    against `given`. The gap is measured against `problem`, because a conflict leaves the dual of
    `given` unbounded.
    """

    def __init__(self, problem: Problem, given: Problem | None = None) -> None:
        self._given = None if given is None or given is problem else Check(given)
        self._problem = problem
        self._finite = np.flatnonzero(np.isfinite(problem.h))
        self._rows = sparse.csr_array(sparse.vstack([problem.A, problem.G[self._finite]]))
        self._rhs = np.append(problem.b, problem.h[self._finite])
        self._row_unit = _row_units(self._rows, self._rhs)
        self._gradient = sparse.csr_array(sparse.hstack([problem.P, problem.A.T, problem.G.T]))
        self._row_terms, self._gradient_terms = abs(self._rows), abs(self._gradient)
        self._unit = float(_unit(np.array(max(largest(problem.q), largest(problem.P.data)))))

    def primal(self, x: Array, strict: bool = False) -> float:
        """Return the largest violation of a row or bound, each relative to its own scale."""
        if self._given and not strict:
            return self._given.primal(x)
        problem, equalities = self._problem, len(self._problem.b)
        excess, terms = self._excess(x)
        excess[equalities:] = np.maximum(excess[equalities:], 0)
        scale = _scale(self._row_unit, self._rhs, terms, strict)
        outside = np.maximum(0, np.maximum(problem.lb - x, x - problem.ub))
        return largest(np.append(excess / scale, outside / _scale(1.0, x, abs(x), strict)))

    def residuals(self, point: Solution, strict: bool = False) -> Residuals:
        """Return the relative primal residual, dual residual and gap of a point.

        The gap is summed from its small parts, because a difference of the primal and dual
        objectives would lose digits.
        """
        error, terms = self._stationarity(point)
        dual = largest(error / _scale(self._unit, self._problem.q, terms, strict))
        slack = self._slackness(point)
        equalities = point.y @ self._excess(point.x)[0][: len(point.y)]
        gap = max(abs(point.x @ error - equalities + slack), slack) / self._gap_scale(point.x)
        return Residuals(self.primal(point.x, strict), dual, float(max(gap, _LEAST_GAP)))

    def within_rounding(self, point: Solution) -> tuple[bool, bool]:
        """Say whether the rows hold, and whether stationarity holds, to the data's last digits."""
        (excess, sizes), (error, terms) = self._excess(point.x), self._stationarity(point)
        rows = np.append(abs(excess[: len(point.y)]), excess[len(point.y) :])
        return bool((rows <= _LAST_DIGITS * sizes).all()), bool(
            (abs(error) <= _LAST_DIGITS * terms).all()
        )

    def slackness(self, point: Solution) -> float:
        """Return the complementary slackness, relative to the objective.

        This is the part of the relative gap that only more iterations can remove.
        """
        return self._slackness(point) / self._gap_scale(point.x)

    def _slackness(self, point: Solution) -> float:
        """Return the sum of each multiplier times the distance to its inequality or bound.

        The result is +∞ if a multiplier has the wrong sign, or belongs to an infinite limit.
        """
        problem, x, z, at_bound = self._problem, point.x, point.z, point.z_box != 0
        limit = np.where(point.z_box > 0, problem.ub, problem.lb)[at_bound]
        if (z < 0).any() or np.delete(z, self._finite).any() or np.isinf(limit).any():
            return math.inf
        rows = z[self._finite] @ abs(self._excess(x)[0][len(problem.b) :])
        bounds = point.z_box[at_bound] * beyond_rounding(limit - x[at_bound], abs(limit))
        return float(rows + abs(bounds).sum())

    def _gap_scale(self, x: Array) -> float:
        """Return the size of the objective at x, by which the gap is divided.

        It is the smaller of the magnitudes with and without the constant. So a large constant
        cannot make the gap look small, and one that cancels the rest makes the test tighter.
        """
        problem = self._problem
        value = x @ (problem.P @ x) / 2 + problem.q @ x
        return max(self._unit, min(abs(value), abs(value + problem.constant)))

    def _excess(self, x: Array) -> tuple[Array, Array]:
        """Return Ax − b and Gx − h beyond their rounding error, and the sizes of their terms."""
        terms = self._row_terms @ abs(x) + abs(self._rhs)
        return beyond_rounding(self._rows @ x - self._rhs, terms), terms

    def balances_costs(self, point: Solution) -> bool:
        """Say whether each variable with a cost is stationary to a hundredth of its own terms.

        The dual residual alone would take a cost below the tolerance for error. But such a cost
        matters if its variable can move far.
        """
        q, (error, terms) = abs(self._problem.q), self._stationarity(point)
        allowed = np.maximum(1e-2 * terms, 1e-13 * self._unit)
        return bool((abs(error) <= allowed)[q > 0].all())

    def _stationarity(self, point: Solution) -> tuple[Array, Array]:
        """Return Px + q + Aᵀy + Gᵀz + z_box beyond rounding error, and the sizes of its terms."""
        stacked, q = np.concatenate([point.x, point.y, point.z]), self._problem.q
        terms = self._gradient_terms @ abs(stacked) + abs(point.z_box) + abs(q)
        return beyond_rounding(self._gradient @ stacked + q + point.z_box, terms), terms


def dual_terms(problem: Problem, y: Array, z: Array, z_box: Array) -> Array:
    """Return each multiplier times its right-hand side or bound.

    An entry is +∞ if the multiplier has the wrong sign, or belongs to an infinite limit. For a
    Farkas certificate, the entries have a negative sum.
    """
    up, down, active = z_box > 0, z_box < 0, z != 0
    rows = np.where(z[active] > 0, problem.h[active] * z[active], np.inf)
    bounds = problem.ub[up] * z_box[up], problem.lb[down] * z_box[down]
    return np.concatenate([problem.b * y, rows, *bounds])


def strict_scales(rows: sparse.csr_array, rhs: Array) -> Array:
    """Return each row's least scale in the strict test, at points where the row nearly holds.

    At such a point |aᵀx| ≈ |b|, so the row's terms are at least 2|b|.
    """
    return _scale(_row_units(rows, rhs), rhs, 2 * abs(rhs), strict=True)


def _row_units(rows: sparse.csr_array, rhs: Array) -> Array:
    """Return the floor of each row's scale: its largest coefficient or limit, but at most 1.

    A row with no coefficients has no size of its own, so it takes the largest of the other rows.
    """
    filled = row_sizes(rows) > 0
    sizes = np.maximum(row_sizes(rows), abs(rhs))
    return _unit(np.where(filled, sizes, largest(sizes[filled])))


def _scale(unit: Array | float, given: Array, terms: Array, strict: bool) -> Array:
    """Return the divisors of residuals, from their floor, their constant part and their terms."""
    return np.maximum(
        unit, _STRICT_WEIGHT * terms if strict else np.maximum(abs(given), _USUAL_WEIGHT * terms)
    )


def _unit(size: Array) -> Array:
    """Return the floor of a scale: 1, or `size` if that is positive and smaller.

    Data that is small throughout is then judged on its own scale.
    """
    return np.where(size > 0, np.minimum(1.0, size), 1.0)
