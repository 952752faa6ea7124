"""A drop-in for ``qpsolvers.solve_qp``."""

from typing import Any

from qifqipm._typing import Array
from qifqipm.ipm.record import Status
from qifqipm.ipm.solve import solve
from qifqipm.problem.problem import Problem


def solve_qp(
    P: Any,
    q: Any,
    G: Any = None,
    h: Any = None,
    A: Any = None,
    b: Any = None,
    lb: Any = None,
    ub: Any = None,
    solver: str | None = None,
    initvals: Any = None,
    verbose: bool = False,
    **options: Any,
) -> Array | None:
    """Return the minimiser of ½xᵀPx + qᵀx with Gx ≤ h, Ax = b and lb ≤ x ≤ ub, or None.

    `solver` and `initvals` are accepted so that calls written for qpsolvers run, and are not
    used. The other options are those of `solve`.

    Examples
    --------
    >>> solve_qp([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], seed=0).round(4)
    array([0.5, 2.5])
    """
    result = solve(Problem(P, q, G, h, A, b, lb, ub), verbose=verbose, **options)
    return result.x if result.status is Status.OPTIMAL else None
