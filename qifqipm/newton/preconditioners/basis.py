"""The ``basis`` preconditioner, which scales the system and adapts the basis of A to the iterate.

The paper's Newton matrix is M = [SV + XQV, −XAᵀ], where V = [W; −I] and W = A_B⁻¹A_N come from a
basis B of A's columns. Near the optimum, the ratios xᵢ/sᵢ span many orders of magnitude. This
preconditioner measures each variable in units of

    dᵢ = (sᵢ/xᵢ + Qᵢᵢ)^(−½),

and swaps columns into the basis until no |Wᵢⱼ|·dⱼ/dᵢ is above 1.5, for basic i and nonbasic j. The
basis thus follows the large variables. Each swap is a *pivot*, of O(n²) classical operations. With
D = diag(d) and e the vector of ones, the circuit is built from

    V̂ = D⁻¹V, with its columns scaled to unit length,
    Â = A_B⁻¹AD, with its rows scaled to unit length,
    Q̂ = DQD,   ŝ = d²s/x,   x̂ = e.

These have the paper's form, so the circuit keeps its four factors M₁…M₄. As x̂ = e, M₄ is [I; I],
and the iterate is in the other three. The system stays ill-conditioned if VᵀQV is, and its least
singular value σ_min has to be guessed.
"""

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.newton.preconditioners.base import Charge, Preconditioner, ScaledSystem
from qifqipm.newton.preconditioners.exchange import Exchange
from qifqipm.newton.subspace import Subspace, null_basis
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.standard import Point

#: Swap a pair of columns if their scaled entry |Wᵢⱼ|·dⱼ/dᵢ is above this.
_PIVOT_THRESHOLD = 1.5
#: ``auto`` changes from ``basis`` to ``tableau`` when κ = α/σ_min passes this, which is at a degree
#: of about 100. α is the normalisation of the block-encoding.
_AUTO_KAPPA = 45.0


class Basis(Preconditioner):
    """Keeps a basis of A from one iteration to the next, and updates it by pivots."""

    name = "basis"

    def __init__(self, subspace: Subspace, charge: Charge) -> None:
        super().__init__(subspace, charge)
        self._basic, self._nonbasic = subspace.basic.copy(), subspace.nonbasic.copy()
        self._exchange = Exchange(-subspace.W)  # Δx_B = T·Δx_N

    def scale(self, point: Point) -> ScaledSystem[Point]:
        Q = self.subspace.form.Q
        d = (point.s / point.x + abs(Q.diagonal())) ** -0.5
        self._pivot(d)
        V, A = self._matrices()
        V_hat, A_hat = V / d[:, None], A * d
        columns, rows = np.linalg.norm(V_hat, axis=0), np.linalg.norm(A_hat, axis=1)
        system = LinearSystem(
            V_hat / columns,
            A_hat / rows[:, None],
            Q * np.outer(d, d),
            np.ones(len(d)),
            d**2 * point.s / point.x,
        )

        def lift(z: Array) -> Point:
            dx = V @ (z[: len(columns)] / columns)
            return self.subspace.direction(dx, Q @ dx - (z[len(columns) :] / rows) @ A)

        return ScaledSystem(system, point.x / d, lift)

    def complete(self, defect: Point) -> Point:
        V, A = self._matrices()
        dx = V @ -defect.x[self._nonbasic]
        Qdx = self.subspace.form.Q @ dx
        return self.subspace.direction(dx, Qdx - (Qdx - defect.s)[self._basic] @ A)

    def _matrices(self) -> tuple[Array, Array]:
        """Return V and A_B⁻¹A for the present basis."""
        A = -null_basis(self._exchange.T.T, self._nonbasic, self._basic).T
        return null_basis(-self._exchange.T, self._basic, self._nonbasic), A

    def _pivot(self, d: Array) -> None:
        """Swap columns, largest scaled entry first, until none is above the threshold.

        Each swap multiplies |det(A_B·D_B)| by more than the threshold, so the loop ends.
        """
        while self._exchange.T.size:
            sizes = abs(self._exchange.T) * d[self._nonbasic] / d[self._basic, None]
            i, j = map(int, np.unravel_index(sizes.argmax(), sizes.shape))
            if not sizes[i, j] > _PIVOT_THRESHOLD:
                return
            # `row` sets the entries that are only rounding error to zero. If this entry was one of
            # them, look for another pivot.
            if self._exchange.row(i)[j] == 0:
                continue
            self._exchange.pivot([i], [j])
            self._basic[i], self._nonbasic[j] = self._nonbasic[j], self._basic[i]
            self._charge_pivots(1)


class BasisOnTrial(Basis):
    """The preconditioner that ``auto`` starts with: ``basis``, while its circuits stay short.

    A tableau takes over once κ passes `_AUTO_KAPPA`, or if a limit on the rounds of refinement
    leaves a useless direction. Starting with ``basis`` keeps the paper's four factors, at about
    three times the run time of using ``tableau`` throughout.
    """

    on_trial = True

    def scale(self, point: Point) -> ScaledSystem[Point]:
        scaled = super().scale(point)
        scaled.system.max_kappa = _AUTO_KAPPA
        return scaled
