"""`solve`, which runs the interior point method on a problem and returns a checked result."""

import copy
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Unpack

import numpy as np

from qifqipm._support.clock import Clock
from qifqipm._support.interrupts import careful_interrupts
from qifqipm._support.terminal import escaped
from qifqipm.api import messages
from qifqipm.api.assembly import Assembly
from qifqipm.api.options import Keywords, Options, takes_options
from qifqipm.api.threads import blas_threads
from qifqipm.errors import OutOfTime
from qifqipm.ipm.recovery.race import Race
from qifqipm.ipm.recovery.verdict import Verdict
from qifqipm.ipm.run import Stop
from qifqipm.newton.protocol import Cost
from qifqipm.problem.digest import digest_of
from qifqipm.problem.problem import Problem, require_problem
from qifqipm.results.log import IterationLog
from qifqipm.results.record import Iteration, Status
from qifqipm.results.result import Result
from qifqipm.results.saving import versions

_CTRL_C = "Ctrl-C"
_LIMITS = Status.ITERATION_LIMIT, Status.TIME_LIMIT


@takes_options()
def solve(problem: Problem, **options: Unpack[Keywords]) -> Result:
    """Solve a convex quadratic program with the inexact feasible quantum interior point method.

    Each iteration solves one Newton system, by default with simulated quantum circuits. The answer
    is checked on the problem as you gave it.

    Passing None for an option selects its default. The options that choose circuits have no effect
    on a classical backend. Ctrl-C ends the solve and returns its result so far, so a loop over
    solves should check each status.

    Parameters
    ----------
    problem
        The quadratic program, from `Problem` or `read`.
    **options
        Any of the options below. A misspelt name is refused, and the message suggests the nearest.

    Returns
    -------
    Result
        The status, the solution, its residuals on `problem`, and what the solve cost.

    {options}

    Examples
    --------
    >>> problem = Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[2], lb=[0, 0])
    >>> result = solve(problem, backend="aer", seed=0)
    >>> print(result.status, result.x.round(3))
    optimal [0. 2.]
    """
    require_problem(problem)
    return Solve(Options.of(options)).of(problem)


def unless_ctrl_c(result: Result) -> Result:
    """Return `result`, or raise Ctrl-C again, for a caller that has no status to show it in."""
    if result.status is Status.INTERRUPTED and result.message.startswith(_CTRL_C):
        raise KeyboardInterrupt
    return result


class Form(NamedTuple):
    """One way to state a problem, whose `name` is ``primal`` or ``dual``.

    `problem` is called only if the form gets a turn. With `dualize`, the method runs on the dual of
    what it returns.
    """

    name: str
    problem: Callable[[], Problem]
    dualize: bool = False


class Solve:
    """One solve, with the clock and the history that its forms share.

    `parts` holds an `Assembly` for each form that has entered. So each has its own linear solver,
    ledger and random generator, and takes the same steps as it would alone.
    """

    def __init__(self, options: Options) -> None:
        self.options, self.clock = options, Clock(options.time_limit)
        self.parts: list[Assembly] = []
        self._history: list[Iteration] = []
        self._log = IterationLog() if options.verbose else None

    def of(self, problem: Problem) -> Result:
        """Solve the problem, its dual or both, as the option `dualize` says."""
        may_have_dual = problem.P.nnz or self.options.dualize is True
        dual = Form("dual", lambda: problem, dualize=True) if may_have_dual else None
        return self.among(Form("primal", lambda: problem), dual)

    def among(self, primal: Form, dual: Form | None) -> Result:
        """Solve the form that `dualize` chooses, or let both race if it is ``auto``."""
        if dual and self.options.dualize is True:
            return self._race(dual, None)
        return self._race(
            primal, dual if self.options.dualize and self.options.start is None else None
        )

    def _race(self, first: Form, second: Form | None) -> Result:
        """Return the result of the form that wins. Limits and Ctrl-C become its status."""
        late = (
            partial(self._enter_late, second, _with_own_step_rule(self.options)) if second else None
        )
        race = Race(self._enter(first, self.options), late)
        problem, stopped = race.leader.given, None
        try:
            # Overflow and NaN fail the residual tests, and need no warning.
            size = problem.n + len(problem.h)
            with careful_interrupts(), np.errstate(all="ignore"), blas_threads(size):
                race.run()
        except Stop as stop:
            stopped = stop.status, str(stop)
        except OutOfTime:
            stopped = Status.TIME_LIMIT, f"stopped after {self.options.time_limit:g} seconds"
        except KeyboardInterrupt:
            stopped = Status.INTERRUPTED, _CTRL_C
        return self._result(race, stopped)

    def _enter_late(self, form: Form, options: Options) -> Verdict | None:
        """Enter the second form, unless the solver is classical and so has no degree to compare."""
        first: Any = self.parts[0].backend
        if self.parts[0].device is None:
            return None
        # ``backend="auto"`` chooses once for both forms, so that the result can name it.
        return self._enter(
            form, replace(options, backend=first) if options.backend.automatic else options
        )

    def _enter(self, form: Form, options: Options) -> Verdict:
        self.parts.append(parts := Assembly(options, self.clock))
        return Verdict(form.problem(), parts.run(form.dualize, form.name, self._history, self._log))

    @careful_interrupts()
    def _result(self, race: Race, stopped: tuple[Status, str] | None) -> Result:
        """Return the `Result`, with the best point that was found or else the certificate."""
        verdict, parts, history = race.leader, self.parts[0], self._history
        cost, backend = sum((each.ledger.total for each in self.parts), Cost()), parts.backend
        problem, certificate = verdict.given, verdict.proofs.certificate
        best = None if certificate else verdict.optimum.best
        # Ctrl-C shows even beside an answer, since it is also meant for the caller's loop.
        if (status := verdict.status) and stopped != (Status.INTERRUPTED, _CTRL_C):
            clauses = verdict.remarks
            if not any(h.dual == (verdict.run.form == "dual") for h in history):
                ran_on, backend = backend * bool(history or cost.circuits), "presolve"
                clauses.append(messages.without_circuits(verdict, ran_on))
        else:
            status, cause = stopped or (Status.STALLED, messages.stall(race, parts))
            at_a_limit = messages.met_a_limit(race) or status in _LIMITS
            clauses = [cause, messages.doubts(race) * at_a_limit, *verdict.remarks]
        solution, measured = best or (None, None)
        nothing = dict.fromkeys(["y", "z", "z_box"]) | {"x": verdict.proofs.feasible_point}
        return Result(
            status=status,
            message=escaped("; ".join(filter(None, clauses))),
            objective=problem.objective(solution.x) if solution else None,
            **(vars(solution) if solution else nothing),
            residuals=measured,
            certificate=certificate,
            backend=backend,
            seed=self.options.seed,
            iterations=len(history),
            seconds=self.clock.seconds,
            cost=cost,
            options=parts.stored_options,
            name=problem.name,
            variable_names=problem.variable_names,
            inequality_names=problem.inequality_names,
            equality_names=problem.equality_names,
            history=history,
            limits_moved=verdict.limits_moved or None,
            form=verdict.run.form,
            versions=dict(versions()),
            digest=digest_of(problem),
            shot_by_shot=(parts.device and parts.device.gate_level) or None,
        )


def _with_own_step_rule(options: Options) -> Options:
    """Return the options with a copy of any step rule of the user's, since a rule may have state.

    A rule that cannot be copied, as when it holds an open file, serves both forms.
    """
    with suppress(Exception):
        return replace(options, method=copy.deepcopy(options.method))
    return options
