"""Proofs that a problem has no optimum, and the linear programs that find them.

Farkas multipliers prove that a problem is infeasible, and a ray proves that a feasible problem is
unbounded. Each proof consists of sums that must vanish, and one sum that must be negative. In
floating point, each sum is compared with the summed magnitudes of its own terms, so that no scaling
of rows or columns can make a false proof pass.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from qifqipm._support.typing import Array
from qifqipm.problem.arrays import finite_or_zero, largest, row_sizes
from qifqipm.problem.problem import Problem
from qifqipm.problem.rank import product_sum
from qifqipm.problem.solution import Solution, dual_terms

#: A sum that must vanish may be at most this fraction of the summed magnitudes of its terms.
_ZERO = 1e-13
#: The relative error of those sums is taken to be at least this, even if they are exactly zero.
_LEAST_ERROR = 1e-16
#: The sum that must be negative has to be so, relative to its own terms, by this many times the
#: worst relative error of the sums that must vanish.
_MARGIN = 1e4


@dataclass(frozen=True, eq=False)
class Certificate:
    r"""The proof that a problem is ``infeasible`` or ``unbounded``.

    There are three kinds of proof, and the fields of the other two kinds are None.

    *Farkas multipliers* combine the constraints into a contradiction, so no x meets them all. With
    l = lb, u = ub and w = z_box, they satisfy z ≥ 0 and

    .. math::

        \begin{aligned}
        & A^\top y + G^\top z + w = 0, \\
        & b^\top y + h^\top z + u^\top \max(w, 0) \\
        & \qquad + l^\top \min(w, 0) < 0.
        \end{aligned}

    *Crossed bounds* are a lower bound that is above the same variable's upper bound.

    A *ray* is a direction d along which the objective improves without end, starting from the
    result's feasible `x`. No bound stops it, and

    .. math::

        \begin{aligned}
        Pd &= 0, & Ad &= 0, \\
        Gd &\le 0, & q^\top d &< 0.
        \end{aligned}

    In floating point, each sum is measured as a fraction of the total size of its own terms, so
    rescaling the problem cannot make a false proof pass. A sum that should be zero may be at most
    1e-13 on that scale. The negative sum must be at least 10,000 times the worst of those in
    magnitude, and at least 1e-12.

    Attributes
    ----------
    y, z, z_box
        The Farkas multipliers of the equations, the inequalities and the bounds.
    crossed
        The index of a variable whose bounds cross.
    ray
        The direction d.

    Examples
    --------
    >>> from qifqipm import Problem, solve
    >>> problem = Problem(q=[1, 1], G=[[1, 1]], h=[-1], lb=0)
    >>> result = solve(problem, backend="direct")
    >>> print(result.status, result.certificate.holds(problem))
    infeasible True
    """

    y: Array | None = None
    z: Array | None = None
    z_box: Array | None = None
    crossed: int | None = None
    ray: Array | None = None

    def holds(self, problem: Problem) -> bool:
        """Check the proof against a problem's data.

        Parameters
        ----------
        problem
            The problem that the certificate is claimed to hold for.

        Returns
        -------
        bool
            Whether the proof holds. Each sum that must vanish has to do so to within 1e-13 of its
            own terms, and the sum that must be negative has to exceed that error by far.
        """
        if self.crossed is not None:
            return bool(problem.lb[self.crossed] > problem.ub[self.crossed])
        if self.ray is not None:
            return _is_ray(problem, self.ray)
        y, z, z_box = self.y, self.z, self.z_box
        if y is None or z is None or z_box is None:
            return False

        def zeros() -> Iterator[tuple[Array, Array]]:
            A, G = problem.A.T, problem.G.T
            yield abs(A @ y + G @ z + z_box), abs(A) @ abs(y) + abs(G) @ abs(z)

        return _is_proof(zeros(), dual_terms(problem, y, z, z_box))


class _Auxiliary(Problem):
    """A linear program that is solved in order to find a certificate."""

    def _check_size(self) -> None:
        """Skip the size limit: this program is barely larger than the user's, which passed it."""


def crossed_bounds(problem: Problem) -> Certificate | None:
    """Return a certificate if some lower bound is above its upper bound, and otherwise None."""
    crossed = problem.lb > problem.ub
    return Certificate(crossed=int(crossed.argmax())) if crossed.any() else None


def feasibility_problem(problem: Problem) -> Problem:
    """Return a linear program in (x, θ) whose optimum shows whether `problem` is feasible.

    Let x̄ be the point within the bounds that is nearest to zero. The program relaxes each row by θ
    times its violation at x̄, and minimises θ ≥ 0. Since (x̄, 1) is feasible, the optimum always
    exists. It is zero if `problem` is feasible. Otherwise its multipliers are a Farkas certificate.
    """
    x = np.clip(0.0, problem.lb, problem.ub)
    residual = product_sum(problem.b, problem.A, -x)
    excess = np.maximum(product_sum(-finite_or_zero(problem.h), problem.G, x), 0) * np.isfinite(
        problem.h
    )
    return _Auxiliary(
        None,
        np.append(np.zeros(problem.n), 1.0),
        sparse.hstack([problem.G, sparse.csr_array(-excess[:, None])]),
        problem.h,
        sparse.hstack([problem.A, sparse.csr_array(residual[:, None])]),
        problem.b,
        np.append(problem.lb, 0.0),
        np.append(problem.ub, np.inf),
    )


def farkas_from(problem: Problem, y: Array, z: Array) -> Certificate | None:
    """Return a checked Farkas certificate made from approximate multipliers, or None.

    `y` and `z` are the multipliers of A and G. Those of the bounds are chosen to cancel Aᵀy + Gᵀz.
    The sparsest candidate is tried first, so that the proof involves few rows.
    """
    rows = sparse.csr_array(sparse.vstack([problem.A, problem.G]))
    weights = np.maximum(row_sizes(rows), abs(np.append(problem.b, finite_or_zero(problem.h))))
    sparsest_first = [*_sparsified(np.append(y, z), weights)][::-1]
    for multipliers in sparsest_first:
        z_box = -(rows.T @ multipliers)
        z_box[np.isinf(np.where(z_box > 0, problem.ub, problem.lb))] = 0.0
        y, z = np.split(multipliers, [len(problem.b)])
        certificate = Certificate(y, z, z_box + 0.0)
        if certificate.holds(problem):
            return certificate
    return None


def ray_problem(problem: Problem, near: Array) -> Problem:
    """Return a linear program whose optimum is −1 if `problem` has a ray, and otherwise 0.

    The program minimises qᵀd over the directions d that stay feasible and have Pd = 0, subject to
    qᵀd ≥ −1. Since Pd = 0, the gradient q + Px at any point x gives the same slope along d as q
    does. So the gradient at the point `near` replaces q if it is smaller. Either is scaled so that
    its largest magnitude is 1.
    """
    G = problem.G[np.flatnonzero(np.isfinite(problem.h))]
    A = sparse.vstack([problem.A, problem.P[np.flatnonzero(np.diff(problem.P.indptr))]])
    q = min(problem.q, product_sum(problem.q, problem.P, near), key=largest)
    q = q / (largest(q) or 1)
    return _Auxiliary(
        None,
        q,
        sparse.vstack([G, sparse.csr_array(-q[None, :])]),
        np.append(np.zeros(G.shape[0]), 1.0),
        A,
        np.zeros(A.shape[0]),
        np.where(np.isfinite(problem.lb), 0.0, -np.inf),
        np.where(np.isfinite(problem.ub), 0.0, np.inf),
    )


def ray_from(problem: Problem, solution: Solution) -> Certificate | None:
    """Return a checked certificate made from a point of `ray_problem`, or None if it is no ray."""
    columns = sparse.csr_array(sparse.vstack([problem.A, problem.G, problem.P]).T)
    rays = _sparsified(solution.x, np.maximum(row_sizes(columns), abs(problem.q)))
    return next((Certificate(ray=ray) for ray in rays if _is_ray(problem, ray)), None)


def _is_ray(problem: Problem, d: Array) -> bool:
    """Say whether the objective falls without end along d, with no constraint in the way."""

    def zeros() -> Iterator[tuple[Array, Array]]:
        for matrix in problem.P, problem.A:
            yield abs(matrix @ d), abs(matrix) @ abs(d)
        limited = np.isfinite(problem.h)
        yield (problem.G @ d)[limited], (abs(problem.G) @ abs(d))[limited]

    unstopped = np.isinf(np.where(d > 0, problem.ub, problem.lb))[d != 0].all()
    return bool(unstopped and _is_proof(zeros(), problem.q * d))


def _is_proof(zeros: Iterator[tuple[Array, Array]], terms: Array) -> bool:
    """Say whether the sums in `zeros` vanish, and the sum of `terms` is clearly negative.

    Each pair in `zeros` holds some sums and the summed magnitudes of their terms. Only a positive
    sum counts as an error, so the caller passes absolute values for an equation. Most candidates
    fail early, so a pair is computed only when it is needed.
    """
    if not terms.sum() < 0:
        return False
    worst = _LEAST_ERROR
    for sums, sizes in zeros:
        if not (sums <= _ZERO * sizes).all():
            return False
        worst = (sums[sums > 0] / sizes[sums > 0]).max(initial=worst)
    return bool(terms.sum() < -_MARGIN * worst * abs(terms).sum())


def _sparsified(vector: Array, weights: Array) -> Iterator[Array]:
    """Yield `vector`, normalised, with more and more of its small entries set to zero.

    An interior point has no exact zeros, but a proof needs them. An entry's size is its magnitude
    times its entry of `weights`.
    """
    sizes = abs(vector) * weights
    if 0 < largest(sizes) < np.inf:
        for cut in (0.0, 1e-15, 1e-12, 1e-9, 1e-6):
            kept = np.where(sizes > cut * sizes.max(), vector, 0.0)
            yield kept / largest(kept)
