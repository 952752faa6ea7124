"""What is recorded of a solve and of each of its iterations."""

from dataclasses import dataclass, field
from enum import StrEnum

from qifqipm._support.plain import OPTIONAL
from qifqipm._support.typing import Array
from qifqipm.newton.protocol import Cost
from qifqipm.problem.certificates import Certificate
from qifqipm.problem.solution import Residuals


class Status(StrEnum):
    """How a solve ended. Each member equals its name in lower case, as a string.

    Attributes
    ----------
    OPTIMAL
        The `Residuals` on the user's problem are within `tol`.
    INFEASIBLE, UNBOUNDED
        There is no optimum. The result's `Certificate` proves it, and was checked on the user's
        problem.
    ITERATION_LIMIT, TIME_LIMIT
        `max_iter` or `time_limit` was reached. The result holds the best iterate.
    STALLED
        No more progress could be made. The message says why, and the result holds the best iterate.
    INTERRUPTED
        Ctrl-C or the callback stopped the solve, and the result holds the best iterate. Ctrl-C ends
        only the current solve and raises nothing, so a loop over solves should check the status.

    Examples
    --------
    >>> Status.OPTIMAL == "optimal", Status.STALLED.proved
    (True, False)
    """

    OPTIMAL = "optimal"
    INFEASIBLE = "infeasible"
    UNBOUNDED = "unbounded"
    ITERATION_LIMIT = "iteration_limit"
    TIME_LIMIT = "time_limit"
    STALLED = "stalled"
    INTERRUPTED = "interrupted"

    @property
    def proved(self) -> bool:
        """Whether this is OPTIMAL, INFEASIBLE or UNBOUNDED, which are checked on the problem."""
        return self in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED)


@dataclass(frozen=True)
class Iteration:
    """One step of the method, and the iterate that it led to: an entry of a result's `history`.

    The log of ``verbose=True`` prints `iteration`, `objective`, `residuals`, `step`,
    `preconditioner`, `kappa` (headed α/σ), `degree` and `shots`.

    Attributes
    ----------
    iteration
        The iteration's number, counted from 1 over the whole solve.
    phase
        What the method was solving. It is ``optimum`` for the problem itself. It is ``feasibility``
        or ``ray`` for the linear programs that seek a proof of infeasibility or unboundedness.
    attempt
        The number of the attempt within its phase, from 1. An attempt is one run of the method from
        one starting point, so a number above 1 means a restart.
    n
        The number of variables in the standard form, including the start's two artificial ones.
    mu
        μ = xᵀs/n, the mean complementarity product.
    step
        The step's length, where 1 is the full Newton step.
    centrality
        ‖XSe − μe‖/μ, the iterate's relative distance from the central path.
    infeasibility
        The iterate's relative residual in the standard form's own equations. A feasible method
        keeps it at rounding error.
    objective, residuals
        The objective and the `Residuals` on the user's problem, or in the other phases on their
        linear program. The residuals are large until the artificial variables near zero.
    preconditioner
        The name of the preconditioner that this iteration used.
    alpha
        α of the Newton matrix's block-encoding in the last circuit, or None if no circuit ran.
    kappa
        κ = α/σ_min in that circuit, or None. σ_min is a bound or a guess for the matrix's least
        singular value. κ sets the degree. It is not the condition number, and can be twenty times
        as large.
    degree
        The most queries in one circuit. With plain ``qsvt`` that is the polynomial's degree.
    systems
        The number of linear systems that were solved.
    rounds
        The rounds of iterative refinement that those took. Each round is one rough solve.
    shots, qubits, circuits, pivots, simulated_queries, hardware_queries, products
        This iteration's part of the `Cost`. An iteration that never finishes has no entry, so the
        result's `cost` can be more than the sum of these.
    x
        The iterate in the user's variables if the problem has exactly two, and otherwise None.
    factors
        4 if the circuit built the Newton matrix from the paper's factors M₁ to M₄, 1 if it encoded
        the matrix as a whole, and None if no circuit ran.
    true_kappa
        The condition number σ_max/σ_min of the paper's unpreconditioned Newton matrix at this
        iterate. It is None unless the solve had ``true_kappa=True``.
    scaled_kappa
        The true α/σ_min of the preconditioned matrix, which is the one that the circuit inverts.
        `kappa` is a guess at it. It is None unless the solve had ``true_kappa=True`` and ran
        circuits.
    dual
        Whether the iteration was the dual's. With ``dualize="auto"``, the history holds both forms'
        iterations in the order in which they ran, and each form numbers its own attempts. It is
        None in a result that an earlier release saved.

    Examples
    --------
    >>> from qifqipm import Problem, solve
    >>> result = solve(Problem([[2]], [-2], lb=0), backend="direct")
    >>> first, last = result.history[0], result.history[-1]
    >>> first.iteration, first.phase, last.mu < first.mu
    (1, 'optimum', True)
    """

    iteration: int
    phase: str
    attempt: int
    n: int
    mu: float
    step: float
    centrality: float
    infeasibility: float
    objective: float
    residuals: Residuals
    preconditioner: str
    alpha: float | None
    kappa: float | None
    degree: int
    systems: int
    rounds: int
    shots: int
    qubits: int
    circuits: int
    pivots: int
    simulated_queries: int
    hardware_queries: int
    x: tuple[float, ...] | None
    true_kappa: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    factors: int | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    scaled_kappa: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    products: int = field(default=0, kw_only=True, metadata=OPTIONAL)
    dual: bool | None = field(default=None, kw_only=True, metadata=OPTIONAL)


@dataclass(frozen=True, eq=False, repr=False)
class Record:
    """The fields of a `Result`, which documents them.

    They are in a class of their own so that `summary` can use them without importing `Result`,
    which imports it.
    """

    status: Status
    message: str
    objective: float | None
    x: Array | None
    y: Array | None
    z: Array | None
    z_box: Array | None
    residuals: Residuals | None
    certificate: Certificate | None
    backend: str
    seed: int
    iterations: int
    seconds: float
    cost: Cost
    options: dict[str, object]
    name: str
    variable_names: tuple[str, ...] | None
    inequality_names: tuple[str, ...] | None
    equality_names: tuple[str, ...] | None
    history: list[Iteration]
    form: str | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    limits_moved: float | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    shot_by_shot: bool | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    versions: dict[str, str] | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    digest: str | None = field(default=None, kw_only=True, metadata=OPTIONAL)
    stopping_rule: str | None = field(default=None, kw_only=True, metadata=OPTIONAL)


def lost_the_race(result: Record, step: Iteration) -> bool:
    """Say whether an iteration belongs to the form that did not give the answer."""
    return step.dual is not None and step.dual != (result.form == "dual")


def by_form(result: Record) -> tuple[list[Iteration], list[Iteration]]:
    """Return the iterations of the form that gave the answer, and those of the other form."""
    won = [h for h in result.history if not lost_the_race(result, h)]
    return won, [h for h in result.history if lost_the_race(result, h)]
