"""The dual of a strictly convex problem, which has the paper's standard form too.

The primal is to minimise ½xᵀQx + cᵀx with Ax = b and x ≥ 0, in n variables and m rows. Where few
inequalities are active at the optimum, most xᵢ stay large, and the circuit must in effect invert Q.
If Q is ill-conditioned, as in predictive control, no scaling shortens those circuits. The option
`dualize` then runs the method on the dual instead.

Let the columns of V span the null space of A, and let x₀ minimise the objective on Ax = b alone.
For multipliers s of x ≥ 0, the minimiser of the Lagrangian on Ax = b is

    x = x₀ + Js,   with J = V(VᵀQV)⁻¹Vᵀ.

So the dual exists only if VᵀQV is definite, and it is

    minimise ½sᵀJs + x₀ᵀs   with s ≥ 0.

Its gradient is x, so x and s have exchanged their roles. The interior point loop and the circuits
run on it unchanged. Most of its variables go to zero, which leaves its Newton matrix nearly
diagonal. It has no equations, so its own null-space basis is the identity, and the paper's factor
M₁ holds only scalings and the one row that the starting point adds.

Forming J inverts VᵀQV classically, once. The circuits are left with the other part of the problem,
which is to find the active inequalities. If x₀ already meets every inequality to within `tol`,
nothing is left to do, and the result's backend is ``presolve``.
"""

import numpy as np
from scipy import linalg

from qifqipm._support.typing import Array, Indices
from qifqipm.errors import NoDual
from qifqipm.problem.arrays import largest
from qifqipm.problem.elimination import Mend
from qifqipm.problem.rank import product_sum
from qifqipm.problem.standard import Point, StandardForm

#: VᵀQV counts as definite if, scaled to a unit diagonal, it has no Cholesky pivot below this. With
#: a least pivot of 10⁻ᵏ, the dual loses about k digits.
_DEFINITE = 1e-11
#: An entry of x₀ counts as zero if its magnitude is at most this fraction of the largest entry's.
_ZERO = 1e-12


class Dual:
    """The dual of a standard form, and the map from its points back to the primal.

    It takes the place of `Elimination`, because a free variable simply has no multiplier, and so no
    variable in the dual. The constructor raises `NoDual` if VᵀQV is not definite.

    The dual is scaled so that its largest variables end near 1, which lets it start at x = e
    (ρ_p = 1). A larger start would lead the central path through a region where the Newton matrix
    is ill-conditioned.

    Parameters
    ----------
    primal
        A form with independent rows, whose variables are non-negative unless they are `free`.
    free
        The indices of the variables that have no bound.
    basic
        The indices of independent columns of A, one for each row.

    Attributes
    ----------
    form
        The scaled dual, as a standard form with no equations.
    doubtful
        Whether the equations fix a variable at a negative value, which suggests infeasibility.
    """

    #: Unlike an `Elimination`, the dual never splits a free variable into x₊ − x₋.
    splits = False

    def __init__(self, primal: StandardForm, free: Indices, basic: Indices) -> None:
        self._primal, self._basic = primal, basic
        self._factors = linalg.lu_factor(primal.A[:, basic])
        others = np.setdiff1d(np.arange(primal.n), basic)
        V = np.zeros((primal.n, len(others)))
        inverse = linalg.lu_solve(self._factors, np.eye(primal.m))
        V[basic], V[others] = product_sum(0.0, -inverse, primal.A[:, others]), np.eye(len(others))
        self._root = _root_of_J(V, primal.Q)
        x0 = self._minimiser(np.zeros(primal.n))

        # reach[i] is √Jᵢᵢ. It is zero if the equations fix xᵢ, and then xᵢ needs no multiplier.
        bounded, reach = ~np.isin(np.arange(primal.n), free), np.linalg.norm(self._root, axis=1)
        self.doubtful = bool((bounded & (reach == 0) & (x0 < -_ZERO * largest(x0))).any())
        self._kept = np.flatnonzero(bounded & (reach > 0))

        # x₀ᵢ/√Jᵢᵢ is the signed distance from x₀ to the constraint xᵢ ≥ 0, in the metric of Q. The
        # worst violation becomes the unit of distance. A constraint that x₀ meets with more than
        # one unit to spare will have a small multiplier, if any, so that multiplier is measured in
        # smaller units.
        distance = x0[self._kept] / reach[self._kept]
        unit = -distance.min(initial=0.0) or 1.0
        far = np.maximum(1.0, distance / unit)
        self._scales = unit / (reach[self._kept] * far)
        root = self._root[self._kept] * (self._scales / unit)[:, None]
        self.form = StandardForm(
            root @ root.T, distance / (unit * far), np.zeros((0, len(far))), np.zeros(0)
        )

    def recover(self, point: Point, feasibility_correction: Mend | None = None) -> Point:
        """Return the primal point that corresponds to a point of `form`.

        `feasibility_correction` is accepted to match `Elimination.recover`, and is not used. The
        point is computed as the minimiser of the Lagrangian, so it has no residual to correct.
        """
        s = np.zeros(self._primal.n)
        s[self._kept] = self._scales * point.x
        x = self._minimiser(s)
        gradient = self._primal.Q @ x + self._primal.c - s
        return Point(
            x, linalg.lu_solve(self._factors, gradient[self._basic], 1, check_finite=False), s
        )

    def _minimiser(self, s: Array) -> Array:
        """Return x₀ + Js. A second Newton step removes the rounding error of the first."""
        primal, x = self._primal, np.zeros(self._primal.n)
        for _ in range(2):
            x[self._basic] += linalg.lu_solve(
                self._factors, primal.b - primal.A @ x, check_finite=False
            )
            x -= self._root @ ((primal.Q @ x + primal.c - s) @ self._root)
        return x


def _root_of_J(V: Array, Q: Array) -> Array:
    """Return B with BBᵀ = V(VᵀQV)⁻¹Vᵀ, from a pivoted Cholesky factorisation, or raise `NoDual`."""
    H = product_sum(0.0, V.T, product_sum(0.0, Q, V))
    units = np.sqrt(np.where(H.diagonal() > 0, H.diagonal(), np.inf))
    factor, order, rank, _ = linalg.lapack.dpstrf(H / np.outer(units, units), tol=_DEFINITE)
    if rank < len(H):
        raise NoDual(
            f"the problem has no dual of the paper's form: its objective must be strictly convex "
            f"wherever the equations let x move, but is flat in {len(H) - rank} of those "
            f"{len(H)} directions"
        )
    return linalg.solve_triangular(factor, (V / units)[:, order - 1].T, trans="T").T
