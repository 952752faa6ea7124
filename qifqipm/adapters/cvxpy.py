"""The solver as a CVXPY solver."""

from dataclasses import replace
from typing import Any

from qifqipm.extras import require
from qifqipm.ipm.record import Status
from qifqipm.ipm.result import Result
from qifqipm.ipm.solve import solve
from qifqipm.problem.problem import Problem

require("cvxpy", "cvxpy")

from cvxpy import SolverError, settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.STALLED: settings.OPTIMAL_INACCURATE,
}
#: The worst residual at which a stalled solve still counts as ``optimal_inaccurate``.
_INACCURATE = 1e-5


class CvxpySolver(QpSolver):
    """Use as ``problem.solve(solver=CvxpySolver(), backend="emulator")``.

    The options of `qifqipm.solve` go to ``problem.solve`` or to this constructor; `method` only
    here, since CVXPY has a keyword of that name. A limit or an interrupt gives ``user_limit``.
    The whole `Result` is ``problem.solver_stats.extra_stats``. A stall gives
    ``optimal_inaccurate`` if its residuals are below 1e-5. Otherwise it raises a ``SolverError``
    that gives the reason, and has the `Result` as its ``result``.
    """

    BOUNDED_VARIABLES = True

    def __init__(self, **options: Any) -> None:
        super().__init__()
        self._options = options

    def name(self) -> str:
        return "QIFQIPM"

    def import_solver(self) -> None:
        """Nothing more is needed."""

    def cite(self, data: Any) -> str:
        return (
            "@misc{wu_ifqipm,\n"
            "  author = {Wu, Zeguan and Mohammadisiahroudi, Mohammadhossein and Augustino, Brandon"
            " and Yang, Xiu and Terlaky, Tam{\\'a}s},\n"
            "  title = {An Inexact Feasible Quantum Interior Point Method for Linearly Constrained"
            " Quadratic Optimization}\n}"
        )

    def apply(self, problem: Any) -> tuple[Any, Any]:
        """Pass the objective's constant on, since the stopping test must see what it cancels."""
        data, inverse_data = super().apply(problem)
        return data | {settings.OFFSET: inverse_data[settings.OFFSET]}, inverse_data

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        P, q, G, h = (data[key] for key in (settings.P, settings.Q, settings.F, settings.G))
        lb, ub = data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
        A, b, constant = data[settings.A], data[settings.B], float(data.get(settings.OFFSET, 0))
        problem = Problem((P + P.T) / 2, q, G, h, A, b, lb, ub, constant=constant)
        options = {"verbose": verbose} | self._options | solver_opts
        options.pop("use_quad_obj", None)  # CVXPY's own
        result = solve(problem, **options)
        if result.objective is None or not constant:
            return result
        history = [replace(h, objective=h.objective - constant) for h in result.history]
        return replace(result, objective=result.objective - constant, history=history)

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = _STATUSES.get(solution.status, settings.USER_LIMIT)
        statistics = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if solution.status is Status.INFEASIBLE and (proof := solution.certificate):
            failure = failure_solution(status, statistics)
            if proof.crossed is None:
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
        duals: dict[int, Any] = {}
        for values, kind in ((y, self.EQ_CONSTR), (z, self.NEQ_CONSTR)):
            duals |= utilities.get_dual_values(
                values, utilities.extract_dual_value, inverse_data[kind]
            )
        return duals
