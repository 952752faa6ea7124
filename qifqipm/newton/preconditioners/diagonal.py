"""The ``diagonal`` preconditioner, which scales the paper's system and makes no pivots.

The paper's Newton system is Mz = r_c with M = [SV + XQV, −XAᵀ], where the columns of V span the
null space of A. Here V stays fixed, and QV is formed once. Each iteration takes O(n²) classical
operations and no factorisation, so the solving is left to the circuit.

**The scaling.** Sinkhorn's method finds diagonal matrices R and C that give every row and column of
RMC the same 4-norm. One *Sinkhorn pass* rescales the rows and then the columns, in two
matrix-vector products. The circuit solves RMCẑ = Rr_c, and z = Cẑ.

**The factors.** The circuit encodes M as Mᵀ = M₁(M₂ + M₃M₄). The normalisation α of a product of
block-encodings is the product of their α, so multiplying by encodings of R and C would undo the
benefit. The scaling is put into the factors' data instead. With C = diag(C₁, C₂) split as M's
columns are, and e the vector of ones, the circuit is built from

    V̂ = DVC₁,   Â = C₂ARX,   Q̂ᵀ = RXQD⁻¹,   ŝ = RSD⁻¹e,   x̂ = e.

The further diagonal matrix D cancels in the product, and is chosen to keep α small.

**Tuning.** The circuit's degree is proportional to α/σ_min, where σ_min is the least singular value
of RMC. Four choices lower the cost, and each was measured on the public problems:

- The basis behind V comes from a pivoted QR of A's columns at unit length (`even_basis`, in
  `qifqipm.problem.rank`).
- Past n = 30, C₂ is multiplied by √(n/30) (`_ENLARGE_C2_PAST`).
- The guess at σ_min rises by half between iterations (`_PACE`). Refinement halves it when
  the residual falls too slowly.
- Refinement aims at 0.4 of the allowed residual, in the local norm (`_local_norm`), which avoids
  very short steps. After two poor passes it accepts any residual that passes the paper's test
  (`THRIFTY`, in `qifqipm.newton.refinement`).

**Limits.** No scaling helps where two columns of M are nearly parallel. That happens when VᵀQV is
ill-conditioned, and when the fixed basis is a poor one for the optimum. The degree then passes the
device's limit, and the result's message suggests a preconditioner that pivots, or the other of the
primal and the dual.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.newton.preconditioners.base import Charge, ScaledSystem, Unpreconditioned
from qifqipm.newton.preconditioners.sides import Sides
from qifqipm.newton.protocol import Cost
from qifqipm.newton.refinement import THRIFTY
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem, oss_matrix
from qifqipm.problem.standard import Point

#: The Sinkhorn passes that find R and C in the first iteration from a starting point.
_FIRST_PASSES_FOR_R_AND_C = 24
#: The passes in each later iteration. Fewer are needed, as they start from the previous R.
_PASSES_FOR_R_AND_C = 10
#: R changes smoothly along the central path, so the passes start from an extrapolation. With R₁
#: from the previous iteration and R₂ from the one before, that is R₁·(R₁/R₂)^_MOMENTUM.
_MOMENTUM = 0.6
#: Each pass but the first and the last raises its correction factors to this power, to converge
#: faster. Without this and the momentum, the circuits would be up to twice as long.
_OVER_RELAXATION = 1.4
#: No entry of a power iteration's vector falls below this share of the largest. The vector is
#: reused for the next iteration's matrix, where an entry that had vanished could not recover.
_POWER_VECTOR_FLOOR = 1e-3
#: The p of the p-norm that is made equal over the rows and columns. With p = 2, the entries of R
#: drift orders of magnitude apart. Refinement then needs many more rounds, and up to three times
#: the queries. A p above 4 gains nothing more.
_NORM = 4
#: Each system's first guess at σ_min is 1.5 times the previous system's last. A factor of 2
#: costs a tenth more.
_PACE = THRIFTY._replace(growth=1.5)
#: Past this n, V̂ sets most of α. So C₂ can be enlarged, which raises σ_min, with almost no rise in
#: α. Enlarging it in proportion to √n saves a fifth of the queries at n = 150.
_ENLARGE_C2_PAST = 30


class DiagonalScaling(Unpreconditioned):
    """Finds R, C and D at each iterate, starting from what it found at the previous one."""

    name = "diagonal"

    def __init__(self, subspace: Subspace, charge: Charge) -> None:
        super().__init__(subspace, charge)
        self._QV = subspace.form.Q @ self._V
        # Each iteration starts from what the previous one found: R, the ratio by which R changed,
        # and the vectors of the power iterations that choose D.
        self._rows = np.ones(subspace.form.n)
        self._row_change: Array | None = None
        self._vectors: dict[str, Array] = {}

    def scale(self, point: Point) -> ScaledSystem[Point]:
        M = self._matrix(point)
        return self._scaled_system(point, M, *self._row_and_column_scales(M))

    def _matrix(self, point: Point) -> Array:
        return oss_matrix(self._V, self._QV, self.subspace.form.A, point.x, point.s)

    def _scaled_system(
        self, point: Point, M: Array, rows: Array, columns: Array
    ) -> ScaledSystem[Point]:
        """Return the system RMC, where `rows` and `columns` are the diagonals of R and C."""
        system = self._scaled_factors(point, rows, columns)
        system.matrix = rows[:, None] * M * columns
        return ScaledSystem(
            system, 1 / rows, lambda z: self._lift(columns * z), _PACE, _local_norm(point)
        )

    def _row_and_column_scales(self, M: Array) -> tuple[Array, Array]:
        """Return the diagonals of R and C, by Sinkhorn's method.

        Let P hold the fourth powers of M's entries. The rows and columns of RMC have equal 4-norms
        when those of R⁴PC⁴ have equal sums. So the passes find r and c that make the sums of
        diag(r)·P·diag(c) equal to 1, and R and C follow from their fourth roots.
        """
        first = self._row_change is None
        start = self._rows if self._row_change is None else self._rows * self._row_change**_MOMENTUM
        # Apply the starting R, and divide each column by its largest entry so that the powers
        # cannot overflow.
        P = abs(M) * start[:, None]
        peaks = P.max(axis=0)
        P = (P / peaks) ** _NORM
        r, c = np.ones(len(M)), 1 / P.sum(axis=0)
        passes = _FIRST_PASSES_FOR_R_AND_C if first else _PASSES_FOR_R_AND_C
        self._charge(Cost(products=2 * passes + 1))  # the first c took one more
        for k in range(passes):
            exponent = _OVER_RELAXATION if 0 < k < passes - 1 else 1.0
            r = r * np.maximum(r * (P @ c), 1e-100) ** -exponent
            c = c * (c * (r @ P)) ** -exponent
        rows = start * r ** (1 / _NORM)
        # A common factor can move freely between R and C. Keep R's geometric mean at 1, so that the
        # R of successive iterations can be compared.
        geometric_mean = np.exp(np.log(rows).mean())
        self._row_change = np.ones(len(M)) if first else rows / geometric_mean / self._rows
        self._rows = rows / geometric_mean
        columns = c ** (1 / _NORM) * geometric_mean / peaks
        columns[self._V.shape[1] :] *= max(1.0, len(M) / _ENLARGE_C2_PAST) ** 0.5
        return self._rows, columns

    def _scaled_factors(self, point: Point, rows: Array, columns: Array) -> LinearSystem:
        """Return RMC as the arrays V̂, Â, Q̂, x̂ and ŝ, with a D that keeps α small."""
        form, (C1, C2) = self.subspace.form, np.split(columns, [self._V.shape[1]])
        Rs, RXQ = rows * point.s, (rows * point.x)[:, None] * form.Q
        V, A = self._V * C1, C2[:, None] * form.A * (rows * point.x)
        d = self._inner_scales(Rs, abs(RXQ), abs(V), abs(A)) if V.size else np.ones(form.n)
        return LinearSystem(d[:, None] * V, A, (RXQ / d).T, np.ones(form.n), Rs / d)

    def _inner_scales(self, s: Array, L: Array, W: Array, A: Array) -> Array:
        """Return d, the diagonal of D.

        s is the diagonal of RS, and L, W and A are |RXQ|, |VC₁| and |Â|, taken entry by entry. The
        first block of RMC is a sum of two products, RSD⁻¹·DVC₁ and RXQD⁻¹·DVC₁. The α of a sum is
        the sum of its terms' α. Once D is scaled so that both blocks of M₁ have the same norm,

            α ≈ ‖DW‖·max(s/d) + √2·max(‖DW‖·‖LD⁻¹‖, ‖A‖),

        where √2 is the α of M₄ = [I; I]. Each term has a D that suits it best. For the first that
        is d = s. For the second, ‖DW‖·‖LD⁻¹‖ falls to its least value ‖LW‖ at d² = LᵀLw/w. Here
        w = Wv, and one step of power iteration at each iterate keeps v near the first right
        singular vector of LW.

        Both candidates are scaled to ‖DW‖ = 1, and each entry of d is the larger of the two. Near
        the optimum the two terms are large on different indices, so each keeps nearly its own least
        α. If ‖A‖ is the larger in the maximum, the second candidate can be smaller at no cost.
        """
        self._charge(Cost(products=10))  # two for each of three norms, and four for v
        norm_A, d = self._norm("A", A), s / self._norm("SW", s[:, None] * W)
        w = W @ self._vectors.get("LW", np.ones(W.shape[1]))
        if (Lw := L @ w).any():
            LtLw = Lw @ L
            v = LtLw @ W
            norm_LW, self._vectors["LW"] = np.linalg.norm(v) / np.linalg.norm(Lw), _normalised(v)
            best = np.linalg.norm(L, axis=0)  # where W has a zero row, any d will do
            best[w > 0] = np.sqrt(LtLw[w > 0] / w[w > 0])
            d = np.maximum(d, best / max(norm_LW, norm_A))
        # M₁ holds V̂ and Â, and its α is the larger of their norms. A common factor of D is still
        # free, and is chosen to make the two norms equal.
        return d * (norm_A or 1.0) / self._norm("V", d[:, None] * W)

    def _norm(self, name: str, P: Array) -> float:
        """Estimate ‖P‖₂ by one step of power iteration, from the last vector under this `name`.

        If P = |B|, that is about the α of B's ``weighted`` block-encoding.
        """
        if not P.size:
            return 0.0
        u = P @ self._vectors.get(name, np.ones(P.shape[1]))
        v = u @ P
        self._vectors[name] = _normalised(v)
        return float(np.linalg.norm(v) / np.linalg.norm(u))


class OwnScaling(DiagonalScaling):
    """Preconditions by the pair (left, right) that a user's function `choose` returns for M.

    Only positive diagonal scalings can be spread over M₁…M₄, as R and C are. With any other pair,
    the whole product left·M·right is encoded as one matrix.
    """

    def __init__(self, choose: Callable[[Array], Any], name: str, *where: Any) -> None:
        super().__init__(*where)
        self._choose, self.name = choose, name

    def scale(self, point: Point) -> ScaledSystem[Point]:
        M = self._matrix(point)
        sides = Sides(self._choose, self.name, M)
        if not sides.positive_diagonals:
            return replace(sides.scaled(self._lift), pace=_PACE, emphasis=_local_norm(point))
        scaled = self._scaled_system(point, M, sides.left, sides.right)
        scaled.system.own = self.name
        return scaled


def own(choose: Callable[[Array], Any], name: str) -> Callable[..., OwnScaling]:
    """Return what builds the preconditioner of a user's function, as a built-in class would."""
    return partial(OwnScaling, choose, name)


def _local_norm(point: Point) -> Array:
    """Return the weights 1/√(xᵢsᵢ/μ), which give a residual of the OSS its local norm.

    Row i of the residual is an error in the product xᵢsᵢ. In the plain norm, a small product may
    get an error as large as itself, and the step along that direction is then very short.
    """
    return np.sqrt(point.mu / (point.x * point.s))


def _normalised(v: Array) -> Array:
    """Return v scaled to a largest entry of 1, with no entry below the floor."""
    return np.maximum(v / v.max(), _POWER_VECTOR_FLOOR)
