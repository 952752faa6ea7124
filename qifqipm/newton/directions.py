"""Feasible Newton directions from a rough linear solver."""

from dataclasses import replace
from operator import itemgetter

import numpy as np

from qifqipm._typing import Array
from qifqipm.errors import NoDirection
from qifqipm.newton.basis import Basis
from qifqipm.newton.preconditioner import Preconditioner, ScaledSystem, Unpreconditioned
from qifqipm.newton.protocol import Cost
from qifqipm.newton.refinement import Refinement
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.tableau import Tableau
from qifqipm.problem.standard import Point

#: ``auto`` leaves ``basis`` for ``tableau`` past this α/σ_min, a degree of about 100.
_AUTO_KAPPA = 45.0

#: The most infeasibility that a direction may add, and that `settle` may leave.
_DRIFT, _INFEASIBLE = 1e-6, 1e-8
_OFF_CONSTRAINTS = "rounding error would take the next iterate off the constraints"

_FIRST: dict[str, type[Preconditioner]] = {
    "auto": Basis,
    "none": Unpreconditioned,
    "basis": Basis,
    "tableau": Tableau,
}


class FeasibleDirections:
    """Solves the orthogonal subspace system, so that errors touch complementarity alone."""

    def __init__(self, subspace: Subspace, refinement: Refinement, precondition: str) -> None:
        self._subspace = subspace
        self._refinement = refinement
        self._may_switch = precondition == "auto"
        self._preconditioner = _FIRST[precondition](self._subspace, refinement.clock)
        self._systems = 0

    @property
    def preconditioner(self) -> str:
        return self._preconditioner.name

    def _system(self, point: Point) -> ScaledSystem:
        """Return the preconditioned system at `point`."""
        before = self._preconditioner.pivots
        self._systems += 1
        try:
            scaled = self._preconditioner.scale(point)
        finally:
            self._refinement.effort.cost += Cost(pivots=self._preconditioner.pivots - before)
        if self._may_switch:
            scaled.system.max_kappa = _AUTO_KAPPA
        return scaled

    def solve(self, point: Point, r_c: Array, delta: float) -> Point:
        """Return a feasible direction with ‖SΔx + XΔs − r_c‖ ≤ δ‖r_c‖."""
        try:
            scaled = self._system(point)
            z = self._refinement.solve(scaled.system, r_c / scaled.weights, delta, scaled.weights)
            direction = scaled.lift(z)
            if not self._subspace.form.drift(point, direction) < _DRIFT:
                raise NoDirection(_OFF_CONSTRAINTS)
        except NoDirection:
            # A tableau that has gathered rounding error over earlier iterations is built afresh.
            worn = isinstance(self._preconditioner, Tableau) and self._systems > 1
            if not (self._may_switch or worn):
                raise
            self._preconditioner = Tableau(self._subspace, self._refinement.clock)
            self._may_switch, self._systems = False, 0
            return self.solve(point, r_c, delta)
        return direction

    def settle(self, point: Point) -> Point:
        """Remove the rounding error that steps and pivots have left in Ax = b and the dual.

        The correction is measured against the original A and Q, and is moved onto the components
        that the preconditioner does not hold as unknowns, which are the large ones.
        """
        defect = self._subspace.defect(point)
        fix = defect.moved(self._preconditioner.complete(defect), -1.0)
        fix = replace(
            fix,
            x=np.clip(fix.x, -0.1 * point.x, 0.1 * point.x),
            s=np.clip(fix.s, -0.1 * point.s, 0.1 * point.s),
        )
        settled, form = point.moved(fix), self._subspace.form
        error, best = min(((form.infeasibility(p), p) for p in (point, settled)), key=itemgetter(0))
        if not error < _INFEASIBLE:
            raise NoDirection(_OFF_CONSTRAINTS)
        return best
