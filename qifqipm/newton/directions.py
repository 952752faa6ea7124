"""Newton directions that keep the iterate feasible, however rough the linear solver is.

The iterate (x, y, s) satisfies Ax = b and Aᵀy + s − Qx = c. A direction has to preserve both
equations, and should satisfy SΔx + XΔs = r_c, where X = diag(x), S = diag(s), and r_c is the change
that is wanted in the products xᵢsᵢ. Let the columns of V span the null space of A. Then

    Δx = Vλ,   Δs = QΔx − AᵀΔy

preserves both equations for any λ and Δy. The remaining condition is the paper's orthogonal
subspaces system (OSS), Mz = r_c with z = (λ, Δy). An error in z therefore affects only the products
xᵢsᵢ, and a direction is accepted when ‖SΔx + XΔs − r_c‖ ≤ δ‖r_c‖. A preconditioner rewrites the OSS
at each iterate, `Refinement` solves it, and the preconditioner maps z back.

The rest of this module deals with rounding error, which does break the two equations. After each
step, `restore_feasibility` measures their residuals r_p and r_d against the original A and Q, and
moves the point to remove them. That is delicate near the optimum, where one of each xᵢ and sᵢ is
tiny and cannot absorb a correction. What happens next depends on the preconditioner:

- ``basis`` and ``tableau`` make *pivots*, which exchange unknowns of the system so that the
  unknowns are the small components. The correction is put on the other components. A *tableau* is
  the OSS after such pivots between Δxᵢ and Δsᵢ. Its entries gather rounding error with each pivot,
  so it is rebuilt from A and Q when the infeasibility shows too much of that.
- ``none`` and ``diagonal`` keep one basis of A. The part of the correction that this basis cannot
  absorb is added to the next direction instead.

*Infeasibility* below is the largest entry of r_p and r_d, relative to the size of its terms.
"""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.errors import NoDirection, RoundingReached
from qifqipm.newton.preconditioners.base import MakePreconditioner, Preconditioner
from qifqipm.newton.preconditioners.tableau import Tableau
from qifqipm.newton.protocol import Cost
from qifqipm.newton.refinement import Refinement
from qifqipm.newton.source import Directions, Posed
from qifqipm.newton.subspace import Subspace
from qifqipm.problem.arrays import beyond_rounding
from qifqipm.problem.standard import Point

#: ``auto`` replaces ``basis`` by a tableau if a direction's relative residual is above this, which
#: makes it worse than no direction. That can happen when the user limits the rounds of refinement.
_USELESS_RESIDUAL = 1.0

#: Refuse a direction if a full step along it would add this much infeasibility.
_MAX_DRIFT = 1e-6
#: Refuse an iterate if this much infeasibility is left after `restore_feasibility`.
_MAX_INFEASIBILITY = 1e-8
#: `restore_feasibility` stops correcting once the infeasibility is below this.
_TARGET_INFEASIBILITY = 1e-14
#: The most corrections that are applied to a point in a row.
_PASSES = 6
#: One correction changes each xᵢ and sᵢ by at most this fraction of it, so they stay positive.
_MAX_RELATIVE_CHANGE = 0.1
#: Rebuild the tableau if a step leaves more infeasibility than this, even if `restore_feasibility`
#: removes it. A tableau with that much rounding error would soon choose pivots that are only noise.
_REBUILD_INFEASIBILITY = 1e-9
#: Infeasibility up to this may remain after `restore_feasibility`. If more remains, the tableau is
#: rebuilt, or with a fixed basis the next direction removes it.
_TOLERATED_INFEASIBILITY = 1e-12
#: A tableau that has served fewer systems than this is rebuilt only if the infeasibility is still
#: above `_REBUILD_INFEASIBILITY` after `restore_feasibility`.
_LEAST_SYSTEMS_TO_REBUILD = 4
_OFF_CONSTRAINTS = "rounding error would take the next iterate off the constraints"


class FeasibleDirections(Directions):
    """Finds the Newton directions of one run of the interior point loop, by solving the OSS.

    `kind` is the class of the preconditioner to use.
    """

    def __init__(
        self, subspace: Subspace, refinement: Refinement, kind: MakePreconditioner
    ) -> None:
        super().__init__(refinement)
        self._subspace = subspace
        self._use(kind)

    def _use(self, kind: MakePreconditioner) -> None:
        self._preconditioner = kind(self._subspace, self._charge)
        self.preconditioner, self.preconditioner_works = self._preconditioner.name, True
        #: The number of systems that were solved since the tableau, or the spare one, was reset.
        self._systems = 0
        #: With ``basis``, a tableau that is kept only for correcting rounding error.
        self._spare_tableau: Tableau | None = None

    @property
    def tableau_may_help(self) -> bool:
        """True if ``auto`` still uses ``basis``, or if a tableau may have gathered rounding."""
        current = self._preconditioner
        return current.on_trial or (isinstance(current, Tableau) and self._systems > 1)

    def change_to_tableau(self, point: Point) -> Point:
        self._use(Tableau)
        self._unfinished = None
        # If the pivots fail here, they will fail again in the first `solve`, which reports it.
        with suppress(NoDirection):
            self._preconditioner.scale(point)
            point, _ = self._repaired(self._preconditioner, point)
        return point

    def _charge(self, cost: Cost) -> None:
        self.refinement.ledger.charge(cost)
        self.refinement.clock.check()

    def _pose(self, point: Point, r_c: Array, delta: float) -> Posed:
        self._systems += 1
        scaled = self._preconditioner.scale(point)
        # The direction is the sum of `repair`, which removes the infeasibility that
        # `restore_feasibility` had to leave, and a solution of the OSS. The repair changes the
        # products xᵢsᵢ too, so the OSS is solved for the rest of r_c, with δ rescaled to allow the
        # same absolute residual.
        repair = self._deferred_repair(point)
        rest = r_c - point.s * repair.x - point.x * repair.s
        allowed = delta * float(np.linalg.norm(r_c) / np.linalg.norm(rest))

        def lift(z: Array) -> Point:
            direction = scaled.lift(z)
            if not self._subspace.form.drift(point, direction) < _MAX_DRIFT:
                raise RoundingReached(_OFF_CONSTRAINTS)
            direction = direction.moved(repair)
            if self._preconditioner.on_trial:
                residual = np.linalg.norm(point.s * direction.x + point.x * direction.s - r_c)
                self.preconditioner_works = bool(
                    residual <= _USELESS_RESIDUAL * np.linalg.norm(r_c)
                )
            return direction

        return scaled.begin(rest, allowed, self._guess), lift

    def _deferred_repair(self, point: Point) -> Point:
        """Return the change of `point` that removes what `restore_feasibility` had to leave.

        It is zero if that is negligible, or if the preconditioner pivots.
        """
        form = self._subspace.form
        if self._preconditioner.pivoting or form.infeasibility(point) <= _TOLERATED_INFEASIBILITY:
            return Point(0 * point.x, 0 * point.y, 0 * point.s)
        return self._subspace.defect(
            *map(beyond_rounding, form.residuals(point), form.terms(point))
        )

    def restore_feasibility(self, point: Point) -> Point:
        """Return `point`, corrected for rounding error in Ax = b and in the dual equations.

        Too much error shows that the preconditioner's pivots have become inaccurate. A tableau is
        then marked for replacement. With ``basis``, a fresh spare tableau corrects the point again.
        `RoundingReached` is raised if the point cannot be made feasible.
        """
        before = self._subspace.form.infeasibility(point)
        point, error = self._repaired(self._preconditioner, point)
        if error > _REBUILD_INFEASIBILITY or (
            (before > _REBUILD_INFEASIBILITY or error > _TOLERATED_INFEASIBILITY)
            and self._systems >= _LEAST_SYSTEMS_TO_REBUILD
        ):
            if isinstance(self._preconditioner, Tableau):
                self.preconditioner_works = False
            elif self._preconditioner.pivoting:
                self._spare_tableau, self._systems = None, 0
                point, error = self._repaired(self._tableau(point), point)
        if not error < _MAX_INFEASIBILITY:
            raise RoundingReached(_OFF_CONSTRAINTS)
        return point

    def _repaired(self, preconditioner: Preconditioner, point: Point) -> tuple[Point, float]:
        """Apply corrections to `point` while they help, and return it with its infeasibility.

        After the first correction, the part of each residual that is within the rounding error of
        computing it is ignored. Trying to correct that part would only magnify it.
        """
        form = self._subspace.form
        error = form.infeasibility(point)
        for later in range(_PASSES):
            r_p, r_d = form.residuals(point)
            if later:
                r_p, r_d = map(beyond_rounding, (r_p, r_d), form.terms(point))
            settled = point.moved(self._correction(preconditioner, point, r_p, r_d))
            if improved := (after := form.infeasibility(settled)) < error:
                point, error = settled, after
            if error < _TARGET_INFEASIBILITY or (later and not improved):
                break
        return point, error

    def feasibility_correction(self, point: Point, r_p: Array, r_d: Array) -> Point:
        pivoting = self._preconditioner.pivoting
        return self._correction(
            self._tableau(point) if pivoting else self._preconditioner, point, r_p, r_d
        )

    def _tableau(self, point: Point) -> Tableau:
        """Return the preconditioner if it is a tableau, or else the spare one, pivoted for `point`.

        Only a tableau chooses between xᵢ and sᵢ for every i, so it is best at finding components
        that are large enough to absorb a correction.
        """
        if not isinstance(tableau := self._preconditioner, Tableau):
            tableau = self._spare_tableau or Tableau(self._subspace, self._charge)
            self._spare_tableau = tableau
            tableau.scale(point)
        return tableau

    def _correction(
        self, preconditioner: Preconditioner, point: Point, r_p: Array, r_d: Array
    ) -> Point:
        """Return a change of `point` that removes the residuals r_p and r_d, as far as is safe.

        `defect` removes them through the fixed basis of A, but it may change components that are
        tiny by now. Those are the preconditioner's unknowns. Subtracting the feasible direction
        that agrees with `defect` in the unknowns leaves them unchanged, and removes the same
        residuals. The result is clipped so that x and s stay positive.
        """
        defect = self._subspace.defect(r_p, r_d)
        fix = defect.moved(preconditioner.complete(defect), -1.0)
        return replace(
            fix,
            x=np.clip(fix.x, -_MAX_RELATIVE_CHANGE * point.x, _MAX_RELATIVE_CHANGE * point.x),
            s=np.clip(fix.s, -_MAX_RELATIVE_CHANGE * point.s, _MAX_RELATIVE_CHANGE * point.s),
        )
