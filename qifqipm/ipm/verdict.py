"""From searches to a status: the optimum first, and a certificate if that does not come."""

from functools import partial

from qifqipm._typing import Array
from qifqipm.ipm.paths import Trust
from qifqipm.ipm.record import Status
from qifqipm.ipm.run import Run
from qifqipm.ipm.search import Goal, Search
from qifqipm.problem import certificates
from qifqipm.problem.arrays import ROUNDING
from qifqipm.problem.certificates import Certificate
from qifqipm.problem.problem import Problem
from qifqipm.problem.solution import Residuals, Solution

#: Paths followed towards the optimum before a certificate is sought.
_FIRST_ATTEMPTS = 2
#: The point that an unbounded ray starts from is feasible to this, however loose `tol` is.
_PROOF_TOL = 1e-9


class Verdict:
    """Decides a problem. Its attributes hold what is known so far, should it be cut short."""

    def __init__(self, problem: Problem, run: Run) -> None:
        self._problem, self._run, self._tol = problem, run, run.options.tol
        self.optimum = Search(problem, run, "optimum", self._is_optimal)
        self.certificate: Certificate | None = certificates.crossed_bounds(problem)
        self.feasible_point: Array | None = None

    @property
    def status(self) -> Status | None:
        """The status that has been proved, if any."""
        if self.certificate:
            return Status.INFEASIBLE if self.certificate.ray is None else Status.UNBOUNDED
        return Status.OPTIMAL if self.optimum.found else None

    def reach(self) -> None:
        if self.status:
            return
        self.optimum.begin()
        for _ in range(0 if self.optimum.doubtful else _FIRST_ATTEMPTS):
            self.optimum.attempt()
        # A path that has arrived shows that there is no certificate to find.
        if not (self.status or self.optimum.arrived) and self._run.options.start is None:
            auxiliary = certificates.feasibility_problem(self._problem)
            self._seek("feasibility", auxiliary, self._settles_feasibility)
            if self.feasible_point is not None and self.optimum.best:
                auxiliary = certificates.ray_problem(self._problem, self.optimum.best[0].x)
                self._seek("ray", auxiliary, partial(self._settles_boundedness, auxiliary.q))
        if not self.status:
            self.optimum.finish()

    def _seek(self, phase: str, auxiliary: Problem, goal: Goal) -> None:
        search = Search(auxiliary, self._run, phase, goal)
        search.begin()
        search.finish()

    def _is_optimal(self, solution: Solution, measured: Residuals, trust: Trust) -> bool:
        """Residuals that are small only beside large data pass only if they are rounding error."""
        check = self.optimum.check
        return (
            measured.worst <= self._tol
            and trust is not Trust.NONE
            and (trust is Trust.FULL or check.residuals(solution, strict=True).worst <= self._tol)
            and check.balances_costs(solution)
        )

    def _settles_feasibility(self, solution: Solution, _: Residuals, trust: Trust) -> bool:
        x, allowed = solution.x[:-1], solution.x[-1]
        self.certificate = certificates.farkas_from(self._problem, solution)
        tol, strict = _PROOF_TOL, not (trust is Trust.FULL and allowed <= ROUNDING)
        if not self.certificate and allowed <= tol and self.optimum.check.primal(x, strict) <= tol:
            self.feasible_point = x
        return bool(self.certificate) or self.feasible_point is not None

    def _settles_boundedness(
        self, slopes: Array, solution: Solution, measured: Residuals, _: Trust
    ) -> bool:
        self.certificate = certificates.ray_from(self._problem, solution)
        solved = measured.worst <= _PROOF_TOL
        # A descent that is found, but is too faint to prove, will not be proved by another start.
        spent = solved and (slopes @ solution.x > -0.5 or measured.worst <= ROUNDING)
        return bool(self.certificate or spent)
