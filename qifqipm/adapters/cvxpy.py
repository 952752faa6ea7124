"""The solver as a CVXPY solver."""

from typing import Any

from qifqipm.extras import require
from qifqipm.ipm.record import Status
from qifqipm.ipm.result import Result
from qifqipm.ipm.solve import solve
from qifqipm.problem.problem import Problem

require("cvxpy", "cvxpy")

from cvxpy import settings
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.qp_solvers.qp_solver import QpSolver

_STATUSES = {
    Status.OPTIMAL: settings.OPTIMAL,
    Status.INFEASIBLE: settings.INFEASIBLE,
    Status.UNBOUNDED: settings.UNBOUNDED,
    Status.STALLED: settings.SOLVER_ERROR,
}


class CvxpySolver(QpSolver):
    """Use as ``problem.solve(solver=CvxpySolver(), backend="emulator")``.

    The options of `qifqipm.solve` go to ``problem.solve`` or to this constructor; `method` only
    here, since CVXPY has a keyword of that name. A limit or an interrupt gives ``user_limit``.
    The whole `Result` is ``problem.solver_stats.extra_stats``.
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

    def solve_via_data(
        self, data: Any, warm_start: bool, verbose: bool, solver_opts: Any, solver_cache: Any = None
    ) -> Result:
        P, q, G, h = (data[key] for key in (settings.P, settings.Q, settings.F, settings.G))
        lb, ub = data.get(settings.LOWER_BOUNDS), data.get(settings.UPPER_BOUNDS)
        problem = Problem((P + P.T) / 2, q, G, h, data[settings.A], data[settings.B], lb, ub)
        options = {"verbose": verbose} | self._options | solver_opts
        options.pop("use_quad_obj", None)  # CVXPY's own
        return solve(problem, **options)

    def invert(self, solution: Result, inverse_data: Any) -> Solution:
        status = _STATUSES.get(solution.status, settings.USER_LIMIT)
        statistics = {
            settings.SOLVE_TIME: solution.seconds,
            settings.NUM_ITERS: solution.iterations,
            settings.EXTRA_STATS: solution,
        }
        if status not in settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        if solution.objective is None:
            return failure_solution(settings.SOLVER_ERROR, statistics)
        duals: dict[int, Any] = {}
        for values, kind in ((solution.y, self.EQ_CONSTR), (solution.z, self.NEQ_CONSTR)):
            duals |= utilities.get_dual_values(
                values, utilities.extract_dual_value, inverse_data[kind]
            )
        value = solution.objective + inverse_data[settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution.x}, duals, statistics)
