"""The ``tableau`` preconditioner, whose classical pivots turn the Newton matrix into I + K.

A Newton direction must be feasible, and satisfy SΔx + XΔs = r_c. For each i, take one of Δxᵢ and
Δsᵢ as the unknown uᵢ, and call the other wᵢ. Feasibility then gives w = Tu for a matrix T. With a
basis B of A's columns, W = A_B⁻¹A_N and V = [W; −I], the first choice is

    u = (Δx_N, Δs_B),   T = [VᵀQV, Wᵀ; −W, 0].

Put dᵢ = √(xᵢ/sᵢ) where Δxᵢ is the unknown, and dᵢ = √(sᵢ/xᵢ) elsewhere. With D = diag(d) and
u = Dû, dividing row i by √(xᵢsᵢ) turns the Newton system into the *tableau*

    (I + K)û = r_c/√(xs),   K = DTD.

A *principal pivot* exchanges uᵢ and wᵢ, in O(n²) operations. Such pivots are made until no entry of
K is above 1.15 in size, which bounds the matrix's norm. T + Tᵀ is positive semidefinite, and
principal pivots keep it so. Hence the least singular value of I + K is at least 1, and need not be
guessed.

I + K is the paper's matrix with V = I, no A, x and s all ones, and Kᵀ for Q. Of the four factors,
M₁, M₂ and M₄ are then identities, and M₃ holds Kᵀ. This gives the cheapest circuits, but the pivots
do much of the work of solving the system.
"""

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.errors import RoundingReached
from qifqipm.newton.preconditioners.base import Charge, Preconditioner, ScaledSystem
from qifqipm.newton.preconditioners.exchange import Exchange
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.rank import product_sum
from qifqipm.problem.standard import Point

#: Pivot until no entry of K is above this in size. A threshold nearer 1 would take more pivots, and
#: hardly lower the normalisation α of the block-encoding.
_PIVOT_THRESHOLD = 1.15
#: The most scans of K for large entries, at one iterate. After half of them, entries of up to 50
#: times the threshold are accepted, since the pivots are failing to remove them.
_MAX_SCANS = 40


class Tableau(Preconditioner):
    """Keeps T and the choice of unknowns from one iteration to the next, and updates them."""

    name = "tableau"

    def __init__(self, subspace: Subspace, charge: Charge) -> None:
        super().__init__(subspace, charge)
        form, B, N, W = subspace.form, subspace.basic, subspace.nonbasic, subspace.W
        self._unknown_is_dx = np.isin(np.arange(form.n), N)
        T = np.zeros((form.n, form.n))
        T[np.ix_(B, N)], T[np.ix_(N, B)] = -W, W.T
        if form.Q.any():
            QV = product_sum(form.Q[:, N], form.Q[:, B], -W)
            H = product_sum(QV[N], -W.T, QV[B])
            T[np.ix_(N, N)] = (H + H.T) / 2
        self._exchange = Exchange(T)

    def scale(self, point: Point) -> ScaledSystem[Point]:
        ratio = np.sqrt(point.x / point.s)
        d = np.where(self._unknown_is_dx, ratio, 1 / ratio)
        K = self._pivot(d)
        ones = np.ones(len(d))
        system = LinearSystem(None, None, K.T, ones, ones, sigma_min=1.0, bounded=True)
        return ScaledSystem(system, np.sqrt(point.x * point.s), lambda z: self._direction(d * z))

    def complete(self, defect: Point) -> Point:
        return self._direction(np.where(self._unknown_is_dx, defect.x, defect.s))

    def _direction(self, u: Array) -> Point:
        """Return the feasible direction whose unknowns have the values u."""
        w = self._exchange.T @ u
        return self.subspace.direction(
            np.where(self._unknown_is_dx, u, w), np.where(self._unknown_is_dx, w, u)
        )

    def _pivot(self, d: Array) -> Array:
        """Pivot until no entry of K = DTD is above the threshold, and return K.

        `d` is updated in place. A pivot divides det(I + K) by the determinant of the pivot's block,
        which is above 1. As det(I + K) is at least 1, the pivots end in exact arithmetic.
        """
        for scan in range(_MAX_SCANS):
            K = self._exchange.T * d
            K *= d[:, None]
            peaks = np.maximum(K.max(axis=1), -K.min(axis=1))
            if peaks.max() <= _PIVOT_THRESHOLD * (1 if scan < _MAX_SCANS // 2 else 50):
                return K
            for row in np.argsort(-peaks)[: np.count_nonzero(peaks > _PIVOT_THRESHOLD)]:
                if block := self._find_pivot(int(row), d):
                    self._exchange.pivot(block, block)
                    d[block], self._unknown_is_dx[block] = 1 / d[block], ~self._unknown_is_dx[block]
                    self._charge_pivots(len(block))
        raise RoundingReached("rounding error keeps the tableau's pivots from settling")

    def _find_pivot(self, i: int, d: Array) -> list[int]:
        """Return the one or two indices of a principal pivot found from row i, or none.

        The search is like rook pivoting. It finds the largest entry Kᵢⱼ of row i, moves to row j,
        and goes on while the entries grow. A principal pivot cannot use an entry off the diagonal
        alone. So it takes the larger of Kᵢᵢ and Kⱼⱼ if that is nearly as large as Kᵢⱼ, and
        otherwise the 2 × 2 block of i and j, if its determinant is large enough.
        """
        j, peak = i, 0.0
        while True:
            row = abs(self._exchange.row(j)) * d * d[j]
            if not row.max() > peak * 1.01:
                break
            i, j, peak = j, int(row.argmax()), row.max()
        if peak <= _PIVOT_THRESHOLD:
            return []
        pair = [i, j]
        K = np.array([self._exchange.row(k)[pair] for k in pair]) * np.outer(d[pair], d[pair])
        k = int(K.diagonal().argmax())
        if K[k, k] > max(0.7 * peak, _PIVOT_THRESHOLD):
            return [pair[k]]
        return (
            pair
            if K[0, 0] * K[1, 1] - K[0, 1] * K[1, 0] > max(peak**2 / 2, _PIVOT_THRESHOLD)
            else []
        )
