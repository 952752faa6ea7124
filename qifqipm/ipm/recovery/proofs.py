"""Reads proofs that there is no optimum from the iterates of two auxiliary linear programs.

The ``feasibility`` program finds either a feasible point, or Farkas multipliers that prove that the
constraints conflict. Given a feasible point, the ``ray`` program looks for a direction along which
the objective falls without end.
"""

from qifqipm._support.typing import Array
from qifqipm.ipm.recovery.attempts import Trust
from qifqipm.problem import certificates, conflicts
from qifqipm.problem.arrays import ROUNDING
from qifqipm.problem.problem import Problem
from qifqipm.problem.solution import Check, Residuals, Solution

#: The tolerance of the auxiliary linear programs, however loose `tol` is. The point from which an
#: unbounded ray starts is feasible to this.
_PROOF_TOL = 1e-9
#: The most iterations that are made after the first proof of infeasibility, to improve it. Each
#: cuts about fivefold the multiplier of a row that has no part in the conflict.
_MAX_ITERATIONS_AFTER_PROOF = 12


class Proofs:
    """What has been proved about the user's problem, which is `given`.

    Attributes
    ----------
    certificate
        A proof that the problem is infeasible or unbounded, if one has been found.
    conflict
        The latest Farkas multipliers, even if their conflict is too small to be a certificate.
    feasible_point
        The point that the ``feasibility`` program found, if any. An unbounded ray starts from it.
    """

    conflict: certificates.Certificate | None = None
    feasible_point: Array | None = None

    def __init__(self, given: Problem, tol: float) -> None:
        self._given, self._tol, self._iterates_with_proof = given, tol, 0
        self.certificate = certificates.crossed_bounds(given)

    def note_conflict(self, proof: certificates.Certificate | None) -> None:
        """Keep Farkas multipliers. They become the certificate if their conflict exceeds `tol`."""
        given, self.conflict = self._given, proof or self.conflict
        if proof and proof.holds(given) and conflicts.violation(given, proof) > self._tol:
            self.certificate = proof

    def settles_feasibility(
        self, problem: Problem, solution: Solution, measured: Residuals, trust: Trust
    ) -> bool:
        """Keep any conflict or feasible point of `problem`, and say whether the search is done.

        The linear program's variables are x and θ. It lets x violate each row by θ times as much as
        the point nearest to zero within the bounds does, and it minimises θ. So x is feasible if θ
        reaches 0, and otherwise the multipliers tend to a Farkas proof. The search goes on past the
        first proof, because later ones show a larger violation, and leave out rows that have no
        part in the conflict.
        """
        x, theta = solution.x[:-1], solution.x[-1]
        self.note_conflict(certificates.farkas_from(problem, solution.y, solution.z))
        if self.conflict:
            self._iterates_with_proof += bool(self.certificate)
            enough = self._iterates_with_proof > _MAX_ITERATIONS_AFTER_PROOF
            return measured.worst <= _PROOF_TOL or enough
        strict = not (trust is Trust.FULL and theta <= ROUNDING)
        if theta <= _PROOF_TOL and Check(problem).primal(x, strict) <= _PROOF_TOL:
            self.feasible_point = x
        return self.feasible_point is not None

    def settles_boundedness(
        self, slopes: Array, solution: Solution, measured: Residuals, _: Trust
    ) -> bool:
        """Keep any ray that is proved, and say whether the search is done.

        The linear program minimises slopesᵀd over the directions d that stay feasible and meet no
        curvature. Its optimal value is −1 if the problem is unbounded, and 0 if not.
        """
        self.certificate = certificates.ray_from(self._given, solution)
        solved = measured.worst <= _PROOF_TOL
        # A value near 0 means that there is no ray. A value near −1 without a proof means that the
        # descent is too faint to prove so far. Once the residuals are down to rounding error, no
        # further iteration or restart will prove it.
        hopeless = solved and (slopes @ solution.x > -0.5 or measured.worst <= ROUNDING)
        return bool(self.certificate or hopeless)
