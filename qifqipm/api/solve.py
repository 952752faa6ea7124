"""`solve`, which runs the interior point method on a problem and returns a checked result."""

from typing import Any

import numpy as np

from qifqipm._support.terminal import escaped
from qifqipm.api.assembly import Assembly
from qifqipm.api.options import Options, takes_options
from qifqipm.api.threads import blas_threads
from qifqipm.errors import InputError, LimitExceeded, OutOfTime
from qifqipm.ipm.recovery.verdict import Verdict
from qifqipm.ipm.run import Run, Stop
from qifqipm.problem.problem import Problem, require_problem
from qifqipm.problem.reduction import suitable_dual
from qifqipm.problem.solution import Residuals
from qifqipm.results.record import Status
from qifqipm.results.result import Result

#: Why no circuit ran, when the dual problem is solved by setting all its variables to zero.
_NO_MULTIPLIER = "the minimiser on the equations alone meets every inequality"


@takes_options()
def solve(problem: Problem, **options: Any) -> Result:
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
    {options}
    **options
        There are no further options. A misspelt name is refused, and the message suggests the
        nearest one.

    Returns
    -------
    Result
        The status, the solution, its residuals on `problem`, and what the solve cost.

    Examples
    --------
    >>> problem = Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[2], lb=[0, 0])
    >>> result = solve(problem, backend="aer", seed=0)
    >>> print(result.status, result.x.round(3))
    optimal [0. 2.]
    """
    require_problem(problem)
    return solve_with(Assembly(Options.of(options)), problem)


def solve_with(parts: Assembly, problem: Problem) -> Result:
    """Solve `problem` with the given parts. Limits and Ctrl-C become the result's status."""
    run = parts.run()
    verdict = Verdict(problem, run)
    try:
        # Overflow and NaN fail the residual tests, and need no warning.
        with np.errstate(all="ignore"), blas_threads(problem.n + len(problem.h)):
            verdict.reach()
        status, message = Status.STALLED, _failure_message(run, parts, verdict)
        if isinstance(run.failure, LimitExceeded) and not (verdict.status or parts.ledger.rounds):
            raise InputError(message)
    except Stop as stop:
        status, message = stop.status, str(stop)
    except OutOfTime:
        status, message = Status.TIME_LIMIT, f"stopped after {parts.options.time_limit:g} seconds"
    except KeyboardInterrupt:
        status, message = Status.INTERRUPTED, "Ctrl-C"
    if status is Status.STALLED and verdict.optimum.best:
        message += "; " + _describe_shortfall(verdict.optimum.best[1], run.tol)
    if verdict.status:
        why = _NO_MULTIPLIER if verdict.optimum.on_dual else "presolve left nothing to iterate on"
        why = "" if verdict.proofs.certificate else f": {why}"
        status, message = verdict.status, "" if run.history else f"no circuit ran{why}"
    clauses = [*verdict.remarks, message] if verdict.status else [message, *verdict.remarks]
    return _result(problem, parts, run, verdict, status, escaped("; ".join(filter(None, clauses))))


def _failure_message(run: Run, parts: Assembly, verdict: Verdict) -> str:
    """Return why the solve stalled. If a circuit passed a limit, add what the user could try."""
    if isinstance(error := run.failure, LimitExceeded):
        remedies = ["a smaller problem", "the default options"]
        # The first circuits ran, so the system has become too ill-conditioned for scaling alone.
        if run.fixed_basis and parts.ledger.rounds:
            remedies = ["precondition basis or tableau, which pivot", "a larger tol"]
        if run.start is None and parts.ledger.rounds:
            suits = suitable_dual(verdict.optimum.problem, run.tol) is not None
            if suits != verdict.optimum.on_dual:
                count = "few" if suits else "many"
                remedies.insert(0, f"dualize={suits}, as {count} inequalities look active")
        *others, last = remedies + ["the emulator"] * (parts.backend != "emulator")
        blame = parts.handicaps if parts.ledger.rounds else ""
        return f"{error}{blame}; try {', '.join(others)}, or {last}"
    return f"{error or 'no further progress'}{parts.handicaps}"


def _describe_shortfall(measured: Residuals, tol: float) -> str:
    """Say which residuals of the best point are above the tolerance, and by how much."""
    names = {"primal": "primal residual", "dual": "dual residual", "gap": "gap"}
    short = [
        f"the {name} is {value:.1e}, {value / tol:.2g} times tol"
        for field, name in names.items()
        if not (value := getattr(measured, field)) <= tol
    ]
    return ", and ".join(short) or (
        "the residuals are within tol of the data's size, but not shown to be rounding error, so "
        "the problem may be slightly infeasible or unbounded; try an origin nearer the answer"
    )


def _result(
    problem: Problem, parts: Assembly, run: Run, verdict: Verdict, status: Status, message: str
) -> Result:
    """Return the `Result`, with the best point that was found or else the certificate."""
    best = None if verdict.proofs.certificate else verdict.optimum.best
    solution, measured = best or (None, None)
    nothing = dict.fromkeys(["y", "z", "z_box"]) | {"x": verdict.proofs.feasible_point}
    return Result(
        status=status,
        message=message,
        objective=problem.objective(solution.x) if solution else None,
        **(vars(solution) if solution else nothing),
        residuals=measured,
        certificate=verdict.proofs.certificate,
        backend="presolve" if verdict.status and not run.history else parts.backend,
        seed=parts.options.seed,
        iterations=len(run.history),
        seconds=run.clock.seconds,
        cost=parts.ledger.total,
        options=parts.stored_options,
        name=problem.name,
        variable_names=problem.variable_names,
        inequality_names=problem.inequality_names,
        equality_names=problem.equality_names,
        history=run.history,
        limits_moved=verdict.limits_moved or None,
        form=("dual" if verdict.optimum.on_dual else "primal") if parts.options.dualize else None,
        shot_by_shot=(parts.device and parts.device.gate_level) or None,
    )
