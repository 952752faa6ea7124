"""Runs attempts on one problem until an iterate meets a goal, or the strategy gives up.

The interior point loop never stops by itself, so this module takes its iterates one at a time. It
maps each to the problem's own variables, tests it against the goal, records it, and watches for a
lack of progress. When the attempt ends, it names the `Outcome`, and does what
`strategy.what_follows` decides. The package's docstring defines the terms.
"""

import math
from collections.abc import Callable, Iterator

from qifqipm.errors import LimitExceeded, NoDirection, RoundingReached, SolverFailed, TooLong
from qifqipm.ipm.loop import iterates
from qifqipm.ipm.recovery.attempts import Attempt, InfeasibleAttempt, Trust
from qifqipm.ipm.recovery.restarts import LATE_MU_RATIO, Starts, scalings
from qifqipm.ipm.recovery.strategy import Next, Outcome, what_follows
from qifqipm.ipm.run import Run
from qifqipm.newton.refinement import Refined
from qifqipm.problem.arrays import ROUNDING
from qifqipm.problem.problem import Problem
from qifqipm.problem.solution import Check, Residuals, Solution
from qifqipm.results.record import Iteration

#: An attempt is given up after this many iterations in a row that make no progress.
_MAX_IDLE_STEPS = 6
#: A step that is shorter than this counts as no progress.
_SHORT_STEP = 1e-3
#: At a feasible iterate, complementarity counts as met once it is this fraction of the worst
#: residual. What remains of that residual is then rounding error, which a lower μ cannot remove.
_COMPLEMENTARITY_SHARE = 1e-2
#: Once μ is below this fraction of its starting value, double precision cannot follow it further.
_NEGLIGIBLE_MU_RATIO = 1e-40
#: An attempt that stays this many times further from feasibility than an earlier one came is taken
#: to have lost digits to rounding.
_LOST_DIGITS_RATIO = 10.0

#: Says whether a search may stop at a point, given the point's residuals and the trust in them.
Goal = Callable[[Solution, Residuals, Trust], bool]


class Search:
    """A series of attempts on one problem, which is the user's or an auxiliary linear program.

    Parameters
    ----------
    problem, check
        The problem, and the object that measures residuals on it.
    run
        The settings, clock and history that the searches of one form share.
    phase
        The search's name in the history and the log: ``optimum``, ``feasibility`` or ``ray``.
    goal
        The test that ends the search. It is called on every iterate.

    Attributes
    ----------
    found
        Whether a point has met the goal.
    best
        That point and its residuals. Until then, the point whose worst residual is the least.
    outcomes
        How each attempt so far has ended, or was interrupted.
    attempt
        The latest attempt, if one has begun.
    """

    def __init__(self, problem: Problem, check: Check, run: Run, phase: str, goal: Goal) -> None:
        self.problem, self._check = problem, check
        self._run, self._phase, self._goal = run, phase, goal
        self.best: tuple[Solution, Residuals] | None = None
        self.found = False
        self.outcomes: list[Outcome] = []
        self.attempt: Attempt | None = None
        # The nearest that any finished attempt has come to feasibility.
        self._least_infeasibility = math.inf

    def run(self, may_certify: bool = False) -> Iterator[Next]:
        """Make attempts until the strategy ends the search, or the scalings run out.

        The search pauses to yield each action that only its owner can take: WAIT, or once, if it
        `may_certify`, CERTIFICATE. The owner may then resume it or drop it.
        """
        # Only a strictly convex problem can be dualized, and the auxiliary problems are linear.
        dual = self._run.dualize and self._phase == "optimum"
        untried = scalings(self.problem, self._check, self._run, dual)
        action, outcomes = Next.SCALING, self.outcomes
        while action is not Next.END:
            match action:
                case Next.SCALING:
                    if not (starts := next(untried, None)):
                        return
                    outcomes.append(self._presolve_outcome(starts) or self._begin(starts))
                case Next.START if starts:
                    outcomes.append(self._begin(starts))
                case Next.FRESH_TABLEAU if attempt := self.attempt:
                    attempt.point = attempt.directions.change_to_tableau(attempt.point)
                    outcomes.append(self._iterate(attempt))
                case Next.WAIT if self.attempt:
                    yield action
                    outcomes.append(self._iterate(self.attempt))
                case Next.CERTIFICATE:
                    yield action
                    # The strategy now sees the same outcomes again, and takes its next choice.
                    may_certify = False
            action = what_follows(outcomes, bool(starts and starts.remaining), may_certify)

    def _presolve_outcome(self, starts: Starts) -> Outcome | None:
        """Return the outcome that a new scaling has before any iteration, or None to iterate.

        This judges the scaling's initial point, so there is a `best` even if no step succeeds.
        """
        self._judge(*starts.initial_solution())
        if self.found:
            return Outcome.ANSWERED
        return (
            Outcome.DOUBTFUL if starts.doubtful else None if starts.remaining else Outcome.STALLED
        )

    def _begin(self, starts: Starts) -> Outcome:
        """Count, log and run the scaling's next attempt."""
        attempt = self.attempt = starts.next_attempt()
        reason = self.outcomes[-1].value if self.outcomes else ""
        backend = attempt.directions.refinement.solver.name
        self._run.begin(self._phase, backend, attempt.form.n, reason)
        return self._iterate(attempt)

    def _iterate(self, attempt: Attempt) -> Outcome:
        """Run the loop until the attempt succeeds, fails or is interrupted, and say which."""
        steps = iterates(attempt.point, attempt.rule, attempt.directions)
        try:
            while not (
                self.found or attempt.needs_larger_start() or attempt.idle_steps >= _MAX_IDLE_STEPS
            ):
                if not attempt.directions.preconditioner_works:
                    return Outcome.PRECONDITIONER_FAILED
                self._run.check_limits()
                attempt.point, step, solved = next(steps)
                self._record(attempt, step, solved, *self._assess(attempt, step))
        except TooLong as error:
            return Outcome.CAPPED if error.owner == "race" else Outcome.PRECONDITIONER_FAILED
        except NoDirection as error:
            # A better preconditioner may cure any failure but that of the device itself.
            if attempt.directions.tableau_may_help and not isinstance(error, SolverFailed):
                return Outcome.PRECONDITIONER_FAILED
            self._run.failure = error.with_traceback(None)
            moved = attempt.point.mu != attempt.first_mu
            too_large = isinstance(error, LimitExceeded)
            if too_large and moved and isinstance(attempt, InfeasibleAttempt):
                return Outcome.DOUBTFUL
            if too_large or isinstance(error, SolverFailed):
                return Outcome.BLOCKED
            if not moved and not isinstance(error, RoundingReached):
                return Outcome.FIRST_SOLVE_FAILED
        return self._final_outcome(attempt)

    def _final_outcome(self, attempt: Attempt) -> Outcome:
        """Return the outcome of an attempt that has stopped, from how far its iterates came."""
        lost_digits = attempt.least_infeasibility > _LOST_DIGITS_RATIO * max(
            self._least_infeasibility, self._run.tol
        )
        self._least_infeasibility = min(self._least_infeasibility, attempt.least_infeasibility)
        if self.found:
            return Outcome.ANSWERED
        if attempt.reached_rounding and self.best and self.best[1].worst <= ROUNDING:
            return Outcome.EXACT
        if attempt.needs_larger_start():
            late = attempt.point.mu < LATE_MU_RATIO * attempt.first_mu
            return Outcome.LOST_DIGITS if lost_digits and late else Outcome.TOO_SMALL
        return Outcome.ROUNDING_LIMITED if attempt.reached_rounding else Outcome.STALLED

    def _assess(self, attempt: Attempt, step: float) -> tuple[Solution, Residuals]:
        """Judge the attempt's progress, and return its new iterate with the residuals."""
        solution = attempt.solution()
        # `slackness` is complementarity: the part of the relative gap that falls with μ.
        trust, slackness = attempt.trust(solution), self._check.slackness(solution)
        feasible = trust is Trust.FULL
        measured = self._judge(solution, trust)
        complementary = slackness <= max(
            self._run.tol, _COMPLEMENTARITY_SHARE * measured.worst * feasible
        )
        # With complementarity met, only the rounding error of mapping the point back may be keeping
        # it from the goal. So now it is worth the cost of removing that error.
        if complementary and not self.found:
            corrected = attempt.corrected_solution()
            remeasured = self._judge(corrected, trust)
            if self.found or remeasured.worst < measured.worst:
                solution, measured = corrected, remeasured

        # An iteration makes no progress if its step is very short, or if it is stuck: a lower μ can
        # no longer help, and the worst residual is not below half of the attempt's best.
        mu_exhausted = (
            complementary and feasible
        ) or attempt.point.mu < _NEGLIGIBLE_MU_RATIO * attempt.first_mu
        stuck = mu_exhausted and not measured.worst < attempt.least_residual / 2
        attempt.reached_rounding |= stuck and feasible
        attempt.idle_steps = attempt.idle_steps + 1 if stuck or step < _SHORT_STEP else 0
        attempt.least_residual = min(attempt.least_residual, measured.worst)
        attempt.least_infeasibility = min(
            attempt.least_infeasibility, max(measured.primal, measured.dual)
        )
        return solution, measured

    def _judge(self, solution: Solution, trust: Trust) -> Residuals:
        """Test a point against the goal, update `found` and `best`, and return its residuals."""
        measured = self._check.residuals(solution)
        self.found = self._goal(solution, measured, trust)
        if self.found or self.best is None or measured.worst < self.best[1].worst:
            self.best = solution, measured
        return measured

    def _record(
        self,
        attempt: Attempt,
        step: float,
        solved: Refined,
        solution: Solution,
        measured: Residuals,
    ) -> None:
        """Add the iteration to the solve's history, with all that was spent since the last one."""
        point, work = attempt.point, self._run.ledger.claim()
        cost = vars(work.cost).copy()
        del cost["two_qubit_gates"]  # only the whole solve records it
        iteration = Iteration(
            iteration=len(self._run.history) + 1,
            phase=self._phase,
            attempt=self._run.attempts[self._phase],
            n=attempt.form.n,
            mu=point.mu,
            step=step,
            centrality=point.centrality,
            infeasibility=attempt.form.infeasibility(point),
            objective=self.problem.objective(solution.x),
            residuals=measured,
            preconditioner=attempt.directions.preconditioner,
            alpha=solved.alpha,
            kappa=solved.kappa,
            degree=cost.pop("max_degree"),
            systems=work.systems,
            rounds=work.rounds,
            **cost,
            x=tuple(solution.x.tolist()) if self.problem.n == 2 else None,
            scaled_kappa=solved.scaled_kappa() if self._run.true_kappa else None,
            factors=solved.factors,
            dual=self._run.form == "dual",
            true_kappa=attempt.true_kappa() if self._run.true_kappa else None,
        )
        circuits = {"experiment": solved.experiment, "runs": work.runs, "lift": solved.lift}
        self._run.record(iteration, point=point, form=attempt.form, **circuits)
