"""Decides whether a problem is optimal, infeasible or unbounded.

`Verdict` owns and drives every `Search`, which is a series of runs of the interior point loop. It
begins with the search for the optimum. If that keeps failing, it pauses and asks for a certificate.
Linear algebra alone then checks whether dependent equations contradict each other. After that come
searches on the linear programs of `proofs`, by the same method and backend as the problem itself.

A conflict proves infeasibility only if it is larger than `tol`. A smaller one is taken for rounding
in the data, as when shares that should sum to 1 were saved with nine decimals. The *limits* of the
rows, which are the right-hand sides b and h, are then moved within `tol` to end the conflict, and a
new search for the optimum begins. Its answer is called optimal only if the move has little effect
on the objective.
"""

import math
from collections.abc import Generator, Iterator
from functools import partial

from qifqipm.errors import SolverFailed
from qifqipm.ipm.recovery.attempts import Trust
from qifqipm.ipm.recovery.proofs import Proofs
from qifqipm.ipm.recovery.search import Search
from qifqipm.ipm.recovery.strategy import Next, Outcome
from qifqipm.ipm.run import Run
from qifqipm.problem import certificates, conflicts
from qifqipm.problem.problem import Problem
from qifqipm.problem.solution import Check, Residuals, Solution
from qifqipm.results.record import Status

#: After the limits have moved, an answer is optimal only if its duality gap, computed with the
#: original b and h, is at most this many times `tol`. Problems whose shares were rounded need a
#: factor of up to 9. Netlib's cplex2, whose conflict is small but real, would need 30,000.
_GAP_ALLOWANCE = 100
#: The most times that the limits are moved. Each move ends at least one conflict, and usually all.
_MAX_MOVES = 3
#: A change of a limit by less than this, relative to its row's scale, is only rounding error.
_LAST_DIGITS = 1e-14


class Verdict:
    """Runs the searches on one form of a problem, and holds what they have established.

    Run `reach` to its end, and then read `status`. The attributes are kept up to date, so they can
    also be read after a limit or Ctrl-C has cut `reach` short.

    Attributes
    ----------
    given, run
        The problem as it was given, and the settings and state of this form's solve.
    optimum
        The current search for the optimum. Its problem is the user's, perhaps with moved limits.
    proofs
        Any certificate, conflict or feasible point that has been found.
    """

    def __init__(self, problem: Problem, run: Run) -> None:
        self.given, self.run, self._tol = problem, run, run.tol
        self.proofs = Proofs(problem, run.tol)
        self._set_problem(conflicts.with_empty_rows_satisfied(problem, self._tol))

    @property
    def status(self) -> Status | None:
        """The status that has been established, or None if no search has settled the problem.

        It is STALLED if an optimum was found, but depends too much on limits that were moved.
        """
        if certificate := self.proofs.certificate:
            return Status.INFEASIBLE if certificate.ray is None else Status.UNBOUNDED
        if not self.optimum.found:
            return None
        return Status.OPTIMAL if self._given_gap <= _GAP_ALLOWANCE * self._tol else Status.STALLED

    @property
    def is_final(self) -> bool:
        """Whether no other form could do better: there is a status, no digit left, or no device."""
        exact = Outcome.EXACT in self.optimum.outcomes
        return bool(self.status) or exact or isinstance(self.run.failure, SolverFailed)

    @property
    def doubts(self) -> tuple[bool, bool]:
        """Whether the problem looks infeasible, and whether unbounded, short of a proof."""
        attempt, feasible = self.optimum.attempt, self.proofs.feasible_point is not None
        infeasible, unbounded = attempt.doubts() if attempt else (False, False)
        if Outcome.DOUBTFUL in self.optimum.outcomes and not (infeasible or unbounded):
            infeasible = unbounded = True
        return infeasible and not feasible, unbounded

    @property
    def shortfall(self) -> float:
        """The worst residual of the best point so far."""
        return self.optimum.best[1].worst if self.optimum.best else math.inf

    @property
    def _given_gap(self) -> float:
        """The best point's relative gap with the limits as the user gave them, or 0 if none moved.

        It measures how much of the objective is owed to the move.
        """
        if self.optimum.problem is self.given or not self.optimum.best:
            return 0.0
        return Check(self.given).residuals(self.optimum.best[0]).gap

    @property
    def limits_moved(self) -> float:
        """The largest relative move of a limit, or 0 if that is only rounding error."""
        moved = conflicts.distance(self.given, self.optimum.problem)
        return moved if moved > _LAST_DIGITS and self.status is not Status.INFEASIBLE else 0.0

    @property
    def remarks(self) -> list[str]:
        """Clauses for the result's message, on conflicting rows, moved limits or a nonconvex P."""
        if (certificate := self.proofs.certificate) and self.status is Status.INFEASIBLE:
            return [conflicts.conflict_message(self.given, certificate)]
        moved = self.limits_moved
        remark = f"the rows conflict, but within tol, so their limits were moved by {moved:.1e}"
        if self.status is Status.STALLED:
            remark += f", which is worth {self._given_gap:.1e} of the objective, too much to ignore"
        concave = (
            "P is not semidefinite, which may be the cause: form it in double precision, add "
            f"{2 * self.given.concavity:.0e} of its diagonal to it, or raise tol"
        )
        return [remark] * bool(moved) + [concave] * bool(self.given.concavity and not self.status)

    def reach(self) -> Iterator[Next]:
        """Search for the optimum, and search again each time that the limits are moved.

        It yields whenever one of the searches must wait for the race's cap to rise.

        No certificate is sought if the user gave the start, or after the last move that is allowed.
        """
        for moves in range(_MAX_MOVES + 1):
            if self.status:
                return
            for need in self.optimum.run(self.run.start is None and moves < _MAX_MOVES):
                if need is Next.WAIT:
                    yield need
                    continue
                if moved := (yield from self._certify()):
                    self._set_problem(moved)
                if moved or self.status:
                    break
            else:
                return

    def _set_problem(self, problem: Problem) -> None:
        """Make `optimum` a new search on `problem`, without running it."""
        check = Check(problem, self.given)
        self.optimum = Search(problem, check, self.run, "optimum", partial(self._is_optimal, check))

    def _certify(self) -> Generator[Next, None, Problem | None]:
        """Seek a certificate. If there is only a small conflict, return the problem without it."""
        given, problem, proofs, tol = self.given, self.optimum.problem, self.proofs, self._tol
        proofs.note_conflict(conflicts.contradiction(given))
        if proofs.certificate:
            return None
        # Two moves need no linear program. Limits that should be zero, but hold rounding error, are
        # set to zero, since their tiny conflicts could hide a real one. Failing that, b is adjusted
        # so that dependent equations agree. Each function returns None if it has no move to make.
        moved = conflicts.with_zero_limits(problem, min(tol, _LAST_DIGITS))
        if moved := moved or conflicts.with_consistent_equations(given, problem, tol):
            return moved
        proofs.conflict, program = None, certificates.feasibility_problem(problem)
        goal = partial(proofs.settles_feasibility, problem)
        yield from Search(program, Check(program), self.run, "feasibility", goal).run()
        if proofs.conflict and not proofs.certificate:  # the conflict is within `tol`
            moved = conflicts.with_conflict_resolved(given, problem, proofs.conflict, tol)
        if not moved and proofs.feasible_point is not None and self.optimum.best:
            program = certificates.ray_problem(problem, self.optimum.best[0].x)
            goal = partial(proofs.settles_boundedness, program.q)
            yield from Search(program, Check(program), self.run, "ray", goal).run()
        return moved

    def _is_optimal(
        self, check: Check, solution: Solution, measured: Residuals, trust: Trust
    ) -> bool:
        """Say whether a point is an answer. This is the goal of the ``optimum`` search.

        Its residuals must be within `tol`. They are relative, so large data can hide a real
        violation, and a point that is not fully trusted must pass the strict test too.

        A coefficient of the objective that is below `tol` would pass the dual residual's test even
        if no multiplier cancelled it. `balances_costs` checks that each is in fact cancelled.
        """
        return (
            measured.worst <= self._tol
            and trust is not Trust.NONE
            and (trust is Trust.FULL or check.residuals(solution, strict=True).worst <= self._tol)
            and check.balances_costs(solution)
        )
