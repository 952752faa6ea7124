"""`solve_linear`: the quantum linear solver on its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qifqipm import limits
from qifqipm._support.interrupts import careful_interrupts
from qifqipm._support.typing import Array, MatrixLike
from qifqipm.api.assembly import Assembly
from qifqipm.api.options import Options, takes_options
from qifqipm.errors import InputError, LimitExceeded, NoDirection, OutOfTime, RoundingReached
from qifqipm.newton.preconditioners.base import ScaledSystem
from qifqipm.newton.preconditioners.sides import Sides
from qifqipm.newton.protocol import Cost
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.arrays import (
    as_finite_vector,
    as_floats,
    as_matrix,
    labels_of,
    largest,
    warn_of_order,
)
from qifqipm.problem.scaling import equilibrate, power_of_two
from qifqipm.results.log import IterationLog

#: The options of `solve` that concern the interior point iterations.
_STEP_OPTIONS = "method", "theta", "beta", "delta", "max_iter", "callback", "true_kappa"
#: All the options of `solve` that `solve_linear` refuses.
_INAPPLICABLE_OPTIONS = *_STEP_OPTIONS, "start", "dualize"


@dataclass(frozen=True, eq=False)
class LinearResult:
    """The solution of Mx = r that `solve_linear` returns, and what it cost.

    Attributes
    ----------
    x
        The solution.
    residual
        The relative residual ‖Mx − r‖/‖r‖.
    cost
        The `Cost` of all the circuits.
    rounds
        The number of rounds of iterative refinement. Each is one rough solve, and x is their sum.
    backend
        The name of the backend that gave x. It is never ``auto``.
    seed
        The seed of the measurements. Pass it again to repeat the solve.
    seconds
        The time that the solve took.

    Examples
    --------
    >>> answer = solve_linear([[2, 1], [0, -1]], [1, 3], backend="emulator", tol=1e-3, seed=0)
    >>> answer.residual <= 1e-3, answer.backend
    (True, 'emulator')
    """

    x: Array
    residual: float
    cost: Cost
    rounds: int
    backend: str
    seed: int
    seconds: float


@takes_options(*_INAPPLICABLE_OPTIONS)
def solve_linear(M: MatrixLike, r: ArrayLike, **options: Any) -> LinearResult:
    """Solve Mx = r with the quantum linear solver, until ‖Mx − r‖ ≤ tol·‖r‖.

    One circuit and its tomography give only a rough solution. So the residual is computed
    classically and solved for in turn, and the answers are added up. Each such solve is a round of
    iterative refinement.

    The circuit's degree depends on the least singular value σ_min of M, which is never computed. A
    guess at it starts from the length of M's shortest column, and is halved whenever the rounds
    reduce the residual too little.

    Parameters
    ----------
    M
        Any real square matrix, dense or sparse.
    r
        The right-hand side.
    **options
        The options of `solve` that concern the linear solver, and also `tol`, `seed` and
        `time_limit`. The rows and columns of M are equilibrated first, unless
        ``precondition="none"``, and no pivots are made. ``backend="auto"`` first solves on the
        emulator, and solves again on Aer if that should take under about 30 seconds. `verbose`
        prints a line for each round.

    Returns
    -------
    LinearResult
        The solution x, its relative residual and its cost.

    Raises
    ------
    InputError
        If M is singular, or too ill-conditioned for the backend or for `tol`.
    OutOfTime
        If the time limit is reached. It is a `TimeoutError`.
    NoDirection
        If the backend's answers do not reduce the residual. The message names any noise, `shots` or
        `degree` that may be to blame. It is a `RuntimeError`.

    Examples
    --------
    >>> solve_linear([[2, 1], [0, -1]], [1, 3], seed=0).x.round(6)
    array([ 2., -3.])
    """
    rhs = as_finite_vector("r", r)
    n, reason = len(rhs), f"r has {len(rhs)} entries"
    if not 0 < n <= limits.VARIABLES:
        raise InputError(f"{reason}, and must have from 1 to {limits.VARIABLES:,}")
    shape = np.shape(M) if sparse.issparse(M) else as_floats("M", M).shape
    if len(shape) == 2 and shape[0] != shape[1]:
        raise InputError(f"M has shape {shape}, but must be square")
    matrix = as_matrix("M", M, n, reason)
    if matrix.shape[0] != n:
        raise InputError(f"M has shape {shape}, but must be square, and {reason}")
    warn_of_order({"M's rows": labels_of(M), "r": labels_of(r)})
    for axis, line in enumerate(("column", "row")):
        if not abs(matrix).sum(axis=axis).all():
            raise InputError(f"M is singular: it has a zero {line}")
    if unused := [name for name in _INAPPLICABLE_OPTIONS if options.get(name) is not None]:
        raise InputError(f"{unused[0]} is an option of solve, and means nothing to solve_linear")

    settings = Options.of(options)
    noisy = settings.depolarizing or settings.readout_error
    if not settings.backend.automatic or noisy or n > limits.AUTO_AER_VARIABLES:
        return _scale_and_solve(matrix, rhs, Assembly(settings))
    # For ``backend="auto"``, a rehearsal on the emulator shows whether Aer could do the solve in
    # time. It uses the built-in tomography, so that a user's own is called only in the real solve.
    own = settings.tomography.own is not None
    options |= {"seed": settings.seed, "backend": "emulator"}
    rehearsal = Assembly(Options.of(options | {"tomography": None} if own else options))
    result = _scale_and_solve(matrix, rhs, rehearsal)
    on_aer = (
        result.cost.max_degree <= limits.AER_DEGREE // 2
        and result.cost.qubits <= limits.AER_QUBITS
        and result.cost.simulated_queries * 2 ** max(12, result.cost.qubits) <= limits.AUTO_AER_WORK
    )
    if not (on_aer or own):
        return result
    settings = Options.of(options | {"backend": "aer"} if on_aer else options)
    return _scale_and_solve(matrix, rhs, Assembly(settings, rehearsal.clock))


@careful_interrupts()
def _scale_and_solve(matrix: sparse.csr_array, rhs: Array, run: Assembly) -> LinearResult:
    """Scale the system, refine its solution to `tol`, and word any failure for the user."""
    settings, n = run.options, len(rhs)
    # Squares of very small entries would underflow in the norms, so there is always some scaling.
    rows, columns = np.full(n, 1 / power_of_two(largest(matrix.data))), np.ones(n)
    if (own := settings.precondition.own) is not None:
        rows = np.ones(n)
    elif settings.precondition.equilibrates:
        rows, columns = equilibrate(matrix, geometric=False)
    # The right-hand side is divided by `length`. The `weights` undo the scaling of the rows, so
    # that `tol` applies to the residual of the system as it was given.
    length, weights = power_of_two(largest(rows * rhs)), rows.min() / rows
    M, scaled = rows[:, None] * matrix.toarray() * columns, rows * rhs / length
    system = ScaledSystem[Array](LinearSystem.from_matrix(M), np.ones(n), np.asarray)
    if own is not None:
        system = Sides(own, settings.precondition.name, M).scaled(np.asarray)
    refinement, total = run.refinement(n), system.begin(scaled, settings.tol, None, weights)
    if settings.verbose:
        refinement.on_round = IterationLog().rounds(run.backend, n, run.ledger)
    try:
        z = system.lift(refinement.finish(total).z)
    except RoundingReached as error:
        raise InputError(f"tol={settings.tol:g} is out of reach: {error}") from None
    except LimitExceeded as error:
        # Noise or fixed settings can spoil the rounds too. The guess at σ_min then falls until a
        # limit is reached, just as it does for an ill-conditioned M.
        if run.ledger.rounds and run.handicaps:
            raise InputError(
                f"the residual did not fall{run.handicaps}; or M is too ill-conditioned"
            ) from None
        blame = "M is singular or too ill-conditioned: " if run.ledger.rounds else ""
        advice = "; try the emulator backend" * (run.backend != "emulator")
        raise InputError(f"{blame}{error}{advice}") from None
    except NoDirection as error:
        raise NoDirection(f"{error}{run.handicaps}") from None
    except OutOfTime:
        raise OutOfTime(f"no solution within {settings.time_limit:g} seconds") from None
    left, size = (np.linalg.norm(weights * v) for v in (M @ z - scaled, scaled))
    x, residual, cost = z * columns * length, float(left / (size or 1)), run.ledger.total
    return LinearResult(
        x, residual, cost, total.rounds, run.backend, settings.seed, run.clock.seconds
    )
