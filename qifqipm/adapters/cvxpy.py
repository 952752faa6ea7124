"""The solver as a CVXPY solver."""

from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from qifqipm._support.extras import require
from qifqipm.api.solve import solve, unless_ctrl_c
from qifqipm.problem.arrays import INFINITY, as_vector, row_sizes
from qifqipm.problem.problem import Problem
from qifqipm.results.record import Status
from qifqipm.results.result import Result

require("cvxpy", "cvxpy")

from cvxpy import SolverError, settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

#: CVXPY's name for each of our statuses. Any other status becomes ``user_limit``.
_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.STALLED: settings.OPTIMAL_INACCURATE,
}
#: The status to report instead if right-hand sides were moved, within `tol`, to end a conflict.
_WITH_MOVED_LIMITS = {
    settings.OPTIMAL: settings.OPTIMAL_INACCURATE,
    settings.UNBOUNDED: settings.UNBOUNDED_INACCURATE,
}
#: The worst residual at which a stalled solve still counts as ``optimal_inaccurate``.
_INACCURATE = 1e-5


class _RowsAndBounds:
    """Splits Gx ≤ h into bounds on single variables and the remaining rows.

    CVXPY passes every bound as a row of G. Of the rows that hold only one variable, the tightest on
    each side becomes that variable's bound, and the others are redundant. If a variable's bounds
    would cross, its rows stay rows. A conflict between rows gets Farkas multipliers and is forgiven
    within `tol`, which is not so for crossed bounds.

    Attributes
    ----------
    rows
        The pair (G, h) of the rows that remain.
    kept
        The indices of those rows in the original G.
    bounds
        The pair (lb, ub).
    """

    def __init__(self, G: Any, h: Any) -> None:
        G, h = sparse.csr_array(G, copy=True), as_vector("a constraint's constant", h)
        G.eliminate_zeros()
        single = np.flatnonzero((np.diff(G.indptr) == 1) & (abs(h) < INFINITY * row_sizes(G)))
        columns, slopes = G.indices[G.indptr[single]], G.data[G.indptr[single]]
        # limits[0] holds −lb and limits[1] holds ub, so that a smaller value is tighter in both.
        # For each bound, _sources holds the row that it came from, or −1, and _slopes that row's
        # coefficient.
        limits, self._slopes = np.full((2, G.shape[1]), INFINITY), np.ones((2, G.shape[1]))
        self._sources = np.full(limits.shape, -1)
        for row, j, slope in zip(single, columns, slopes, strict=True):
            place, limit = (int(slope > 0), j), h[row] / abs(slope)
            if limit < limits[place]:
                limits[place], self._slopes[place], self._sources[place] = limit, slope, row
        crossed = -limits[0] > limits[1]
        limits[:, crossed], self._sources[:, crossed] = INFINITY, -1
        self._count, self.kept = len(h), np.setdiff1d(np.arange(len(h)), single[~crossed[columns]])
        self.rows, self.bounds = (G[self.kept], h[self.kept]), (-limits[0], limits[1])

    def for_original_rows(self, result: Result) -> Result:
        """Return `result`, and its certificate, with multipliers for the rows of the original G."""
        proof = result.certificate and self._with_row_multipliers(result.certificate)
        return replace(self._with_row_multipliers(result), certificate=proof, inequality_names=None)

    def _with_row_multipliers(self, holder: Any) -> Any:
        """Return a result or certificate with each bound's multiplier moved to its source row."""
        if holder.z is None:
            return holder
        z, used = np.zeros(self._count), self._sources >= 0
        z[self.kept] = holder.z
        z[self._sources[used]] = np.maximum(holder.z_box / self._slopes, 0)[used]
        return replace(holder, z=z, z_box=0 * holder.z_box)


class CvxpySolver(QpSolver):
    """A CVXPY solver that runs the simulated quantum interior point method.

    Use it as ``problem.solve(solver=CvxpySolver(), backend="emulator")``. Afterwards, the whole
    `Result` is in ``problem.solver_stats.extra_stats``. CVXPY calls the methods of this class
    itself.

    The statuses ``optimal``, ``infeasible`` and ``unbounded`` keep their names. The other cases
    are:

    - If rows conflicted by less than `tol`, and their right-hand sides had to be moved, the status
      is ``optimal_inaccurate`` or ``unbounded_inaccurate``.
    - A solve that stalls gives ``optimal_inaccurate`` if its residuals are at most 1e-5. Otherwise
      it raises a ``SolverError`` that gives the reason, and has the `Result` as its ``result``.
    - A solve that reaches a limit or is stopped by its callback gives ``user_limit``. Ctrl-C
      raises ``KeyboardInterrupt``.

    For an infeasible model, the constraints' dual values are the Farkas multipliers that prove it.

    The bounds that CVXPY infers for its own auxiliary variables can be wrong. So this solver tells
    CVXPY that it takes no bounds, and CVXPY passes only yours, as inequality rows. Each row that
    holds one variable is then turned back into a bound.

    Parameters
    ----------
    **options
        Options of `qifqipm.solve`. They may also be passed to ``problem.solve``, except for
        `method`, because CVXPY has its own keyword of that name.

    Examples
    --------
    >>> import cvxpy as cp
    >>> x = cp.Variable(2)
    >>> problem = cp.Problem(cp.Minimize(cp.sum_squares(x - 1)), [cp.sum(x) <= 1])
    >>> _ = problem.solve(solver=CvxpySolver(backend="emulator", seed=0))
    >>> problem.status, x.value.round(4)
    ('optimal', array([0.5, 0.5]))
    """

    #: If this were True, CVXPY would also pass the bounds that it infers for its own auxiliary
    #: variables, and those can be wrong. So every bound arrives as a row, and the adapter turns
    #: such rows into bounds again.
    BOUNDED_VARIABLES = False

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        """Return the name by which CVXPY reports this solver.

        Returns
        -------
        str
            ``"QIFQIPM"``.
        """
        return "QIFQIPM"

    def import_solver(self) -> None:
        """Do nothing. CVXPY calls this to import a solver's package, which is already imported."""

    def cite(self, data: Any) -> str:
        """Return the citation of the paper that describes the method.

        Parameters
        ----------
        data
            The problem's data, which is not used.

        Returns
        -------
        str
            A BibTeX entry.
        """
        return (
            "@misc{wu_ifqipm,\n"
            "  author = {Wu, Zeguan and Mohammadisiahroudi, Mohammadhossein and Augustino, Brandon"
            " and Yang, Xiu and Terlaky, Tam{\\'a}s},\n"
            "  title = {An Inexact Feasible Quantum Interior Point Method for Linearly Constrained"
            " Quadratic Optimization}\n}"
        )

    def apply(self, problem: Any) -> tuple[Any, Any]:
        """Return the data of a problem, including the objective's constant.

        CVXPY normally keeps the constant to itself. The stopping test needs it, because the
        constant may cancel most of the objective, and the gap must be small beside what is left.

        Parameters
        ----------
        problem
            The quadratic program that CVXPY has made of the model.

        Returns
        -------
        tuple
            The data for `solve_via_data`, and the inverse data for `invert`.
        """
        data, inverse_data = super().apply(problem)
        return data | {settings.OFFSET: inverse_data[settings.OFFSET]}, inverse_data

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        """Solve the problem whose data `apply` returned.

        Parameters
        ----------
        data
            The matrices and vectors of the problem.
        warm_start, solver_cache
            Not used.
        verbose
            Whether to print the log of iterations.
        solver_opts
            Options of `qifqipm.solve`. They override those given to the constructor.

        Returns
        -------
        Result
            The result, with a multiplier in `z` for each of CVXPY's inequalities. Its objective
            leaves out the constant, which `invert` adds back.
        """
        P, q, G, h = (data[key] for key in (settings.P, settings.Q, settings.F, settings.G))
        A, b, constant = data[settings.A], data[settings.B], float(data.get(settings.OFFSET, 0))
        split = _RowsAndBounds(G, h)
        problem = Problem(
            *((P + P.T) / 2, q, *split.rows, A, b, *split.bounds),
            constant=constant,
            inequality_names=[f"G[{row}]" for row in split.kept],
        )
        options = {"verbose": verbose} | self._options | solver_opts
        options.pop("use_quad_obj", None)  # an option of CVXPY, and not of `solve`
        result = split.for_original_rows(unless_ctrl_c(solve(problem, **options)))
        if result.objective is None or not constant:
            return result
        history = [replace(h, objective=h.objective - constant) for h in result.history]
        return replace(result, objective=result.objective - constant, history=history)

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        """Convert a result to CVXPY's kind of solution.

        Parameters
        ----------
        solution
            What `solve_via_data` returned.
        inverse_data
            The inverse data from `apply`.

        Returns
        -------
        cvxpy.reductions.solution.Solution
            The status, the objective, and the values of the variables and multipliers. For an
            infeasible problem, the multipliers are those of the Farkas certificate.

        Raises
        ------
        cvxpy.SolverError
            If the solve ended with neither a point nor a certificate, or stalled with a residual
            above 1e-5.
        """
        status = _STATUSES.get(solution.status, settings.USER_LIMIT)
        if solution.limits_moved:
            status = _WITH_MOVED_LIMITS.get(status, status)
        statistics = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if solution.status is Status.INFEASIBLE and (proof := solution.certificate):
            failure = failure_solution(status, statistics)
            failure.dual_vars = self._duals(proof.y, proof.z, inverse_data)
            return failure
        if solution.status is Status.UNBOUNDED:
            return failure_solution(status, statistics)
        rough = solution.residuals is None or solution.residuals.worst > _INACCURATE
        if solution.objective is None or (solution.status is Status.STALLED and rough):
            error: Any = SolverError(f"QIFQIPM ended as {solution.status}: {solution.message}")
            error.result = solution
            raise error
        value = solution.objective + inverse_data[settings.OFFSET]
        duals = self._duals(solution.y, solution.z, inverse_data)
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, statistics)

    def _duals(self, y: Any, z: Any, inverse_data: Any) -> dict[int, Any]:
        """Return the multipliers y and z as a dict, keyed by the ids of CVXPY's constraints."""
        duals: dict[int, Any] = {}
        for values, kind in ((y, self.EQ_CONSTR), (z, self.NEQ_CONSTR)):
            duals |= utilities.get_dual_values(
                values, utilities.extract_dual_value, inverse_data[kind]
            )
        return duals
