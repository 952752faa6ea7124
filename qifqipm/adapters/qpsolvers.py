"""A drop-in replacement for ``qpsolvers.solve_qp``."""

import difflib
import warnings
from dataclasses import fields
from typing import Any

from numpy.typing import ArrayLike

from qifqipm._support.typing import Array, MatrixLike
from qifqipm.api.options import Options
from qifqipm.api.solve import solve, unless_ctrl_c
from qifqipm.errors import InputWarning
from qifqipm.problem.problem import Problem
from qifqipm.results.record import Status

#: Other solvers' names for `time_limit`. Under these names, 0 means no limit.
_TIME_LIMITS = {"time_limit_secs", "TimeLimit"}
#: The solvers for which ``time_limit=0`` means no limit.
_ZERO_IS_NO_LIMIT = {"osqp", "daqp"}
#: For each solver, its keywords that have the name of an option of `solve` but another meaning.
_HOMONYMS = {"osqp": {"delta"}, "qpalm": {"delta", "theta"}}
#: Other solvers' keywords that must not be taken for a misspelt option of `solve`.
_LOOKALIKES = {
    *("max_iters", "maxiter", "maxiters", "max_iter_in", "max_iterations", "iter_limit"),
    *("atol", "btol", "ftol", "gtol", "rtol", "xtol", "eta", "restart", "Method", "Seed"),
    *("compute_preconditioner", "cg_max_iter", "iter_max", "MaxIter", "MAXITER", "VERBOSE"),
}


def solve_qp(
    P: MatrixLike | None,
    q: ArrayLike,
    G: MatrixLike | None = None,
    h: ArrayLike | None = None,
    A: MatrixLike | None = None,
    b: ArrayLike | None = None,
    lb: ArrayLike | None = None,
    ub: ArrayLike | None = None,
    solver: str | None = None,
    initvals: ArrayLike | None = None,
    verbose: bool = False,
    **options: Any,
) -> Array | None:
    r"""Solve a convex quadratic program, with the signature of ``qpsolvers.solve_qp``.

    .. math::

        \begin{aligned}
        \text{minimise} \quad & \tfrac12 x^\top P x + q^\top x \\
        \text{subject to} \quad & Gx \le h, \\
        & Ax = b, \\
        & \mathrm{lb} \le x \le \mathrm{ub}.
        \end{aligned}

    Parameters
    ----------
    P, q, G, h, A, b, lb, ub
        The problem's data, as for `Problem`.
    solver, initvals
        Accepted so that calls written for qpsolvers run. `solver` does not change the
        method, and `initvals` is ignored.
    verbose
        Whether to print the log of iterations.
    **options
        Options of `solve`. If `solver` names another solver, the keywords that tune that solver,
        such as ``eps_abs``, are ignored. A keyword that looks like a misspelt option of `solve` is
        still an error, unless it is a known keyword of another solver, such as ``max_iters``, or
        ``backend="dense"`` or ``"sparse"``. ``time_limit_secs`` and ``TimeLimit`` set `time_limit`,
        and 0 means no limit for those, and for the ``time_limit`` of OSQP and DAQP. OSQP's
        ``delta``, and QPALM's ``delta`` and ``theta``, mean something else than ours, and are
        ignored.

    Returns
    -------
    numpy.ndarray or None
        The minimiser x if the status is ``optimal``, and otherwise None. If rows conflicted by less
        than `tol`, and their right-hand sides had to be moved, an `InputWarning` says so.

    Examples
    --------
    >>> solve_qp([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], seed=0).round(4)
    array([0.5, 2.5])
    """
    if solver is not None and solver != "qifqipm":
        options = _options_for_solve(solver, options)
    result = unless_ctrl_c(solve(Problem(P, q, G, h, A, b, lb, ub), verbose=verbose, **options))
    if result.limits_moved:
        warnings.warn(result.message, InputWarning, stacklevel=2)
    return result.x if result.status is Status.OPTIMAL else None


def _options_for_solve(solver: str, keywords: dict[str, Any]) -> dict[str, Any]:
    """Return the options for `solve` among the keywords of a call that names another solver.

    Misspelt options are kept too, so that `solve` reports them.
    """
    known = [option.name for option in fields(Options)]
    foreign = _LOOKALIKES | _HOMONYMS.get(solver, set())
    options = {}
    for name, value in keywords.items():
        if name in _TIME_LIMITS or (name == "time_limit" and solver in _ZERO_IS_NO_LIMIT):
            if value != 0:
                options["time_limit"] = value
        elif name == "backend" and value in ("dense", "sparse"):  # PIQP's and ProxQP's values
            continue
        elif name not in foreign and _resembles(name, known):
            options[name] = value
    return options


def _resembles(name: str, known: list[str]) -> bool:
    """Say whether `name` is a `known` name, an anagram of one, or close to one in spelling."""
    shuffled = any(sorted(name) == sorted(option) for option in known)
    return shuffled or bool(difflib.get_close_matches(name.lower(), known, 1, cutoff=0.8))
