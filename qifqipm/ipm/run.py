"""What all the attempts on one form of a problem share: settings, a clock and a history."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from qifqipm._support.clock import Clock
from qifqipm.errors import Error, NoDirection
from qifqipm.ipm.loop import StepRule
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.source import Directions
from qifqipm.problem.standard import Point, StandardForm
from qifqipm.results.log import IterationLog
from qifqipm.results.record import Iteration, Status


class Stop(Error):
    """Raised to end a solve early, at the iteration limit or at the request of the callback."""

    def __init__(self, status: Status, message: str = "") -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Progress(Iteration):
    """What a callback is given: every field of an `Iteration`, and the objects behind it.

    Attributes
    ----------
    point
        The new iterate, with attributes `x`, `y` and `s`. It is in the variables of `form`, which
        are in general not the user's.
    form
        The standard form that the method runs on, with attributes `Q`, `c`, `A` and `b`: minimise
        ½xᵀQx + cᵀx with Ax = b and x ≥ 0. The field `dual` says whether it is the dual's.
    experiment
        The first `Circuit` that went into the iteration's direction, or None if there was none.
    runs
        All the iteration's circuits, as pairs of a circuit and its number of shots. They include
        any that were discarded when the preconditioner changed.
    lift
        The function that turns a solution z of the iteration's system into its direction. It holds
        only until the solve goes on, since later pivots change it.

    Examples
    --------
    >>> from qifqipm import Problem, solve
    >>> def near(progress):
    ...     return progress.point.x @ progress.point.s < 1e-2
    >>> print(solve(Problem([[2]], [-2], lb=0), backend="direct", callback=near).status)
    interrupted
    """

    point: Point
    form: StandardForm
    experiment: Any
    runs: tuple[tuple[Any, int], ...] = ()
    lift: Callable[[Any], Point] | None = field(default=None, repr=False)


@dataclass(kw_only=True)
class Run:
    """The state of a solve on one form, across restarts and searches for a certificate.

    In a race, the two forms have a `Run` each, but share the `clock`, the `log` and the `history`.

    Attributes
    ----------
    step_rule
        Makes the step rule of an attempt, from its number of variables.
    directions
        Makes an attempt's source of Newton directions, from its standard form.
    feasible
        Whether the directions preserve the primal and dual equations, which the start must then
        meet. It is False for ``method="infeasible"``.
    fixed_basis
        Whether the preconditioner never pivots. V, the basis of the null space of A, then stays as
        it was chosen before the loop, so that choice has to suit every iteration.
    dualize
        Whether the optimum is sought on the dual of the problem that the search is given.
    form
        ``primal`` or ``dual``, as the records call this form. It is None without the option
        `dualize`.
    start, tol, max_iter, true_kappa, callback
        The options of `solve` that have these names.
    clock, ledger, log
        The solve's clock, the account of its cost, and its live log if it is verbose.
    history
        Every iteration so far, of all attempts.
    attempts
        How many attempts have begun in each phase: ``optimum``, ``feasibility`` and ``ray``.
    failure
        The latest error that ended an attempt for want of a direction. The message of a stalled
        solve quotes it.
    """

    step_rule: Callable[[int], StepRule]
    directions: Callable[[StandardForm], Directions]
    feasible: bool
    fixed_basis: bool
    dualize: bool
    form: str | None
    start: Any
    tol: float
    max_iter: int
    clock: Clock
    ledger: Ledger
    true_kappa: bool
    log: IterationLog | None
    callback: Callable[[Progress], object] | None
    history: list[Iteration]
    attempts: Counter[str] = field(default_factory=Counter)
    failure: NoDirection | None = None

    def begin(self, phase: str, backend: str, n: int, reason: str) -> None:
        """Count a new attempt in this phase, and log it with the `reason` for any restart."""
        self.attempts[phase] += 1
        if self.log:
            self.log.begin(self.form, phase, self.attempts[phase], backend, n, reason)

    def check_limits(self) -> None:
        """Raise `Stop` at the iteration limit, or `OutOfTime` at the time limit."""
        if len(self.history) >= self.max_iter:
            raise Stop(Status.ITERATION_LIMIT, f"stopped after {self.max_iter:,} iterations")
        self.clock.check()

    def record(self, iteration: Iteration, **objects: Any) -> None:
        """Add an iteration to the history and the log, and pass it to the callback.

        `objects` are the further fields of a `Progress`. Raise `Stop` if the callback returns True.
        Other truthy values are ignored.
        """
        self.history.append(iteration)
        if self.log:
            self.log.line(self.form, iteration)
        if self.callback:
            answer = self.callback(Progress(**vars(iteration), **objects))
            if answer is True or answer is np.True_:
                raise Stop(Status.INTERRUPTED, "stopped by the callback")
