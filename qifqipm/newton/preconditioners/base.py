"""The interface of a preconditioner, and the paper's system without one.

The system is the orthogonal subspaces system (OSS), Mz = r_c with M = [SV + XQV, −XAᵀ] and z = (λ,
Δy). The columns of V span the null space of A, and r_c is the change that is wanted in the products
xᵢsᵢ. Any z gives a feasible direction, as Δx = Vλ and Δs = QΔx − AᵀΔy.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.newton.protocol import Cost
from qifqipm.newton.refinement import STEADY, OtherSystem, Pace, RunningSolution
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.standard import Point

#: What a solution is lifted to: a direction, or else the solution of the system as it was given.
T = TypeVar("T")
#: Charges the solve for classical work.
Charge = Callable[[Cost], None]


@dataclass(frozen=True, eq=False)
class ScaledSystem(Generic[T]):
    """A linear system as a preconditioner has rewritten it. It is usually the OSS at one iterate.

    Attributes
    ----------
    system
        Holds the rewritten matrix M, which the linear solver inverts.
    weights
        The factors that the rows were divided by. The right-hand side is r_c/weights.
    lift
        Maps any z, however inaccurate, to a feasible direction with SΔx + XΔs = weights·Mz.
    pace
        The settings of iterative refinement that suit this preconditioner.
    emphasis
        A further weight for each row of the residual, in the norm in which refinement aims.
    """

    system: LinearSystem
    weights: Array
    lift: Callable[[Array], T]
    pace: Pace = STEADY
    emphasis: Array | float = 1.0

    def begin(
        self, r: Array, delta: float, guess: float | None, weights: Array | float = 1.0
    ) -> RunningSolution:
        """Begin a solve for r, whose residual times `weights` is to fall by the factor δ.

        `guess` is the previous system's σ_min, if there was one. σ_min is at most the length of M's
        shortest column. No guess is above that length, and the first guess is half of it.
        """
        rhs, test = self._posed(r, weights)
        total = RunningSolution(self.system, rhs, delta, test, self.pace, self.emphasis)
        if not (system := total.system).bounded:
            ceiling, growth = system.shortest_column, self.pace.growth
            system.sigma_min = ceiling / 2 if guess is None else min(ceiling, growth * guess)
        return total

    def _posed(self, r: Array, weights: Array | float) -> tuple[Array, Array | OtherSystem]:
        """Return the right-hand side of the rewritten system, and the weights of its δ test."""
        return r / self.weights, self.weights * weights


class Preconditioner(ABC):
    """Rewrites the OSS at each iterate, by scaling it and perhaps by changing its unknowns.

    The feasible directions form a space of dimension n. So n of the 2n components of (Δx, Δs) can
    serve as the unknowns, and feasibility determines the others. A *pivot* exchanges one unknown
    for another, in O(n²) classical operations. `charge` is called with the cost of all such work.
    """

    name: str
    #: Whether it makes pivots. If it does not, it keeps the fixed basis of the `Subspace`.
    pivoting = True
    #: Whether ``tableau`` should take over if this preconditioner proves too weak.
    on_trial = False

    def __init__(self, subspace: Subspace, charge: Charge) -> None:
        self.subspace, self._charge = subspace, charge

    def _charge_pivots(self, count: int) -> None:
        self._charge(Cost(pivots=count, products=2 * count))

    @abstractmethod
    def scale(self, point: Point) -> ScaledSystem[Point]:
        """Return the preconditioned system at `point`, after making any pivots that it needs."""

    def complete(self, defect: Point) -> Point:
        """Return the feasible direction that agrees with a `Subspace.defect` in the unknowns.

        A defect is zero in Δx_N and Δs_B, which are the unknowns of the fixed basis. So this
        direction is zero unless pivots have changed the unknowns.
        """
        return Point(0 * defect.x, 0 * defect.y, 0 * defect.s)


#: A preconditioner's class, or a function that takes its place.
MakePreconditioner = Callable[[Subspace, Charge], Preconditioner]


class Unpreconditioned(Preconditioner):
    """The OSS as the paper writes it, with the unknowns (λ, Δy) and a fixed V."""

    name, pivoting = "none", False

    def __init__(self, subspace: Subspace, charge: Charge = lambda _: None) -> None:
        super().__init__(subspace, charge)
        self._V = subspace.V

    def scale(self, point: Point) -> ScaledSystem[Point]:
        form = self.subspace.form
        system = LinearSystem(self._V, form.A, form.Q, point.x, point.s)
        return ScaledSystem(system, np.ones(form.n), self._lift)

    def _lift(self, z: Array) -> Point:
        """Return the feasible direction that z = (λ, Δy) stands for."""
        form = self.subspace.form
        lam, dy = np.split(z, [form.n - form.m])
        dx = self._V @ lam
        return Point(dx, dy, form.Q @ dx - dy @ form.A)
