"""Classical linear solvers to compare the quantum ones with, and the adapter for a user's own."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import linalg
from scipy.sparse.linalg import LinearOperator, gmres

from qifqipm._support.typing import Array
from qifqipm.errors import InputError, NoDirection
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.protocol import Cost, Estimate
from qifqipm.newton.system import LinearSystem


class Direct:
    """An exact solve. The LU factorisation is reused for as long as the system stays the same."""

    name = "direct"

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger
        self._system: LinearSystem | None = None

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        if system is not self._system:
            lu, pivots, singular = linalg.lapack.dgetrf(system.matrix)
            self._ledger.charge(Cost(products=round(system.n / 3)))
            if singular:
                raise NoDirection("the matrix is singular to working precision")
            self._system, self._factors = system, (lu, pivots)
        self._ledger.charge(Cost(products=1))
        return Estimate(linalg.lu_solve(self._factors, rhs, check_finite=False))


class Krylov:
    """GMRES, stopped at the accuracy that is asked for, as in the paper's Algorithm 1."""

    name = "krylov"

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        def product(vector: Array) -> Array:
            self._ledger.charge(Cost(products=1))
            return system.matrix @ vector

        operator = LinearOperator(system.matrix.shape, product, dtype=float)
        return Estimate(gmres(operator, rhs, rtol=accuracy, restart=system.n, maxiter=2)[0])


class UserSolver:
    """Gives a user's solver the interface of `LinearSolver`, and checks what it returns.

    The solver is a function ``f(M, r)``, or an object with ``solve(system, rhs, accuracy)``. Either
    may return an array or an `Estimate`, whose cost is charged to the `ledger`.
    """

    def __init__(self, solver: Any, name: str, ledger: Ledger) -> None:
        self._solver, self.name, self._ledger = solver, name, ledger

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        if hasattr(self._solver, "solve"):
            answer = self._solver.solve(system, rhs.copy(), accuracy)
        else:
            answer = self._solver(system.matrix.copy(), rhs.copy())
        estimate = answer if isinstance(answer, Estimate) else Estimate(answer)
        wanted = f"the linear solver {self.name} must return {len(rhs)} real numbers"
        try:
            z = np.asarray(estimate.z)
        except ValueError:
            raise InputError(f"{wanted}, but returned rows of unequal lengths") from None
        if z.shape != rhs.shape or z.dtype.kind not in "fiu":
            raise InputError(f"{wanted}, but returned shape {z.shape} and type {z.dtype}")
        if not isinstance(estimate.cost, Cost):
            raise InputError(f"the linear solver {self.name} must report its cost as a Cost")
        self._ledger.charge(estimate.cost, *estimate.runs)
        return replace(estimate, z=z)
