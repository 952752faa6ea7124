"""`solve_linear`: the quantum linear solver on its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.errors import InputError, LimitExceeded, OutOfTime
from qifqipm.ipm.options import Options
from qifqipm.ipm.run import Run
from qifqipm.newton.protocol import Cost
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.arrays import as_finite_vector, as_matrix, largest
from qifqipm.problem.scaling import power_of_two

_NOT_LINEAR = "method", "start", "theta", "beta", "delta", "max_iter", "callback"


@dataclass(frozen=True, eq=False)
class LinearResult:
    """`x`, its relative `residual` ‖Mx − r‖/‖r‖, and what it took."""

    x: Array
    residual: float
    cost: Cost
    rounds: int
    backend: str
    seed: int
    seconds: float


def solve_linear(M: Any, r: Any, **options: Any) -> LinearResult:
    """Solve Mx = r by QSVT, tomography and refinement, until ‖Mx − r‖ ≤ tol·‖r‖.

    M is any real square matrix. Its condition number is never computed: the polynomial's κ starts
    from a column norm and doubles whenever a round gains too little. The options are those of
    `solve` that concern the linear solver, with `tol`, `seed` and `time_limit`.

    Raises `InputError` if M is singular or too ill-conditioned for the backend, `TimeoutError`
    at the time limit, and `RuntimeError` if the backend's answers do not reduce the residual.

    Examples
    --------
    >>> solve_linear([[2, 1], [0, -1]], [1, 3], seed=0).x.round(6)
    array([ 2., -3.])
    """
    rhs = as_finite_vector("r", r)
    n, reason = len(rhs), f"r has {len(rhs)} entries"
    if not 0 < n <= limits.VARIABLES:
        raise InputError(f"{reason}, and must have from 1 to {limits.VARIABLES:,}")
    matrix = as_matrix("M", M, n, reason).toarray()
    if len(matrix) != n:
        raise InputError(f"M has shape {matrix.shape}, but must be square")
    # Squares of very small entries would underflow in the norms.
    size, length = power_of_two(largest(matrix)), power_of_two(largest(rhs))
    matrix, rhs = matrix / size, rhs / length
    system = LinearSystem.from_matrix(matrix)
    if system.sigma_min == 0:
        raise InputError("M is singular: it has a zero column")
    system.sigma_min /= 2

    if unused := [name for name in _NOT_LINEAR if options.get(name) is not None]:
        raise InputError(f"{unused[0]} is an option of solve, and means nothing to solve_linear")
    settings = Options.of(options)
    run = Run(settings)
    refinement = run.refinement(n)
    try:
        x = refinement.solve(system, rhs, settings.tol)
    except LimitExceeded as error:
        raise InputError(f"M is singular or too ill-conditioned: {error}") from None
    except OutOfTime:
        raise TimeoutError(f"no solution within {settings.time_limit:g} seconds") from None
    residual = float(np.linalg.norm(matrix @ x - rhs) / (np.linalg.norm(rhs) or 1))
    rounds, seed = refinement.effort.rounds, settings.seed
    return LinearResult(
        x * (length / size), residual, run.cost, rounds, run.backend, seed, run.clock.seconds
    )
