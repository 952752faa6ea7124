"""Two classical ways to find a start on the central path, which the paper assumes is given.

`central_start` finds a point of the problem's own central path, so the problem must have an
interior. `standard_form` takes any problem that has an optimum. It adds two artificial variables,
which make the big-M point x = ρ_p·e, s = ρ_d·e feasible and central, where e is the vector of ones.

*The paper's form* is to minimise ½xᵀQx + cᵀx subject to Ax = b and x ≥ 0.
"""

import math
from dataclasses import astuple
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qifqipm._support.checks import number
from qifqipm._support.interrupts import careful_interrupts
from qifqipm._support.typing import Array
from qifqipm.api.solve import solve, unless_ctrl_c
from qifqipm.errors import InputError
from qifqipm.ipm.start import CentredStart, StartSize
from qifqipm.newton.subspace import Subspace
from qifqipm.problem.arrays import as_finite_vector
from qifqipm.problem.problem import Problem, require_problem
from qifqipm.problem.reduction import Reduction
from qifqipm.problem.scaling import equilibrate
from qifqipm.problem.standard import Point, StandardForm

#: A starting point (x, y, s), with the paper's signs: Aᵀy + s − Qx = c.
Start = tuple[Array, Array, Array]

#: The factor by which `standard_form` enlarges a start that is too small.
_GROWTH = 10.0
#: The most sizes of start that `standard_form` tries.
_MAX_STARTS = 12
#: A start is large enough if it changes the optimal value by at most this, absolute or relative.
_OBJECTIVE_TOL = 1e-6
#: `central_start` stops when the relative errors in xᵢsᵢ = μ and in the equations are both below
#: this. It is a hundredth of the infeasibility that `solve` accepts in a start.
_CENTRAL_TOL = 1e-11
#: The most Newton steps that `central_start` takes before it gives up.
_MAX_STEPS = 500


class Reformulation(tuple[Problem, Start]):
    """The pair ``(problem, start)`` that `standard_form` returns.

    Unpack it like a tuple. Its method `recover` converts a solution back to the original variables.

    Parameters
    ----------
    problem
        The converted problem, with only Ax = b and x ≥ 0 as constraints.
    start
        A point (x, y, s) on its central path.
    reduction
        The substitutions that converted the original problem, which `recover` undoes.

    Examples
    --------
    >>> form = standard_form(Problem([[2]], [-2], lb=0, ub=3))
    >>> problem, start = form
    >>> form.recover(start[0]).shape
    (1,)
    """

    _reduction: Reduction

    def __new__(cls, problem: Problem, start: Start, reduction: Reduction) -> Self:
        pair = super().__new__(cls, (problem, start))
        pair._reduction = reduction
        return pair

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (*self, self._reduction)

    def recover(self, x: ArrayLike) -> Array:
        """Convert a point of the reformulated problem to the original problem's variables.

        The artificial variables are dropped. So the point meets the original constraints only once
        they no longer contribute to them: at an optimum, but in general not at the start.

        Parameters
        ----------
        x
            All the variables of the reformulated problem, such as the `x` of a result.

        Returns
        -------
        numpy.ndarray
            The values of the original variables.

        Examples
        --------
        >>> form = standard_form(Problem([[2]], [-4], lb=1, ub=3))
        >>> form.recover(solve(form[0], start=form[1], backend="direct").x).round(4)
        array([2.])
        """
        form, n = self._reduction.form, self[0].n
        x = as_finite_vector("x", x, n, f"the form has {n} variables")
        return self._reduction.recover(Point(x[:-2], np.zeros(form.m), np.zeros(form.n))).x


def standard_form(problem: Problem) -> Reformulation:
    """Convert any problem to the paper's form, and return it with a start on its central path.

    The paper's form has only Ax = b and x ≥ 0 as constraints. The last two variables are artificial
    ones, which make the start feasible. They leave the optimal value unchanged only if the start is
    large enough, so classical solves check that, and the start is enlarged until it is.

    The result need not meet the paper's Assumptions 3 and 4, which are that A = [I A_N] and that
    the data are integers.

    Parameters
    ----------
    problem
        Any problem that has an optimum.

    Returns
    -------
    Reformulation
        The pair ``(problem, start)``. Its method `recover` converts a solution back to the original
        variables.

    Examples
    --------
    >>> problem, (x, y, s) = standard_form(Problem([[2]], [-2], lb=0, ub=3))
    >>> problem.n, bool(np.allclose(x * s, x[0] * s[0]))
    (4, True)
    """
    require_problem(problem)
    reference = unless_ctrl_c(solve(problem, backend="direct"))
    if reference.objective is None or reference.status != "optimal":
        raise InputError(f"the paper's form needs an optimum, and a solve ends {reference.status}")
    reduction = Reduction(problem)
    form, unit, sign = reduction.form, reduction.cost_unit, -1 if problem.maximize else 1
    origin = reduction.recover(Point(np.zeros(form.n), np.zeros(form.m), np.zeros(form.n)))
    radius, constant = StartSize.guess(form), problem.objective(origin.x)
    for _ in range(_MAX_STARTS):
        centred = CentredStart(form, radius)
        big, (x, y, s) = centred.form, astuple(centred.point)
        Q, c, start = sign * unit * big.Q, sign * unit * big.c, (x, unit * y, unit * s)
        enlarged = Problem(
            Q, c, A=big.A, b=big.b, lb=0.0, constant=constant, maximize=sign < 0, name=problem.name
        )
        value = unless_ctrl_c(solve(enlarged, start=start, backend="direct")).objective
        if value is not None and math.isclose(
            value, reference.objective, rel_tol=_OBJECTIVE_TOL, abs_tol=_OBJECTIVE_TOL
        ):
            return Reformulation(enlarged, start, reduction)
        radius = radius.grown(form, _GROWTH, _GROWTH)
    raise InputError("no start was large enough; try the problem in units nearer one")


def central_start(problem: Problem, mu: float = 1.0) -> Start:
    """Return the point of a problem's central path at which every xᵢsᵢ equals `mu`.

    No variables are added, so there must be a feasible point with x > 0 and s > 0, which is the
    paper's Assumption 2. Two linear programs check that, and Newton's method then finds the central
    point. This is about as much classical work as solving the problem.

    Parameters
    ----------
    problem
        A problem whose only constraints are Ax = b and x ≥ 0. The rows of A must be independent.
    mu
        The value μ of every product xᵢsᵢ, above 0.

    Returns
    -------
    tuple of numpy.ndarray
        The point (x, y, s), with Ax = b and Aᵀy + s − Qx = c. Pass it to `solve` as `start`.

    Examples
    --------
    >>> x, y, s = central_start(Problem(None, [1, 1], A=[[1, 1]], b=[4], lb=0), mu=1.0)
    >>> x.round(6), s.round(6)
    (array([2., 2.]), array([0.5, 0.5]))
    """
    form, mu = StandardForm.of(problem), number("mu", mu)
    Subspace(form)  # refuses dependent rows
    advice = "; paper.standard_form gives a start with artificial variables"
    # Look for x > 0 with Ax = τb, and then for s > 0 with Aᵀy + s − Qx = τc. The extra unknown
    # τ > 0 makes these tests independent of the sizes of b and c.
    primal = _positive_solution(np.column_stack([form.A, -form.b]), free=0)
    if primal is None:
        raise InputError(f"the problem has no interior: no x > 0 has Ax = b{advice}")
    equations = np.column_stack([form.Q, -form.A.T, -np.eye(form.n), form.c])
    if _positive_solution(equations, free=form.n + form.m) is None:
        raise InputError(f"the dual has no interior: no s > 0 has Aᵀy + s − Qx = c{advice}")

    x = primal[:-1] / primal[-1]
    with np.errstate(all="ignore"):
        # Begin where every xᵢsᵢ has one value, at least μ. Each step aims at a third of the current
        # mean of xᵢsᵢ, until that would be below μ.
        first_mu = max(mu, abs(x * (form.c + form.Q @ x)).max())
        point = Point(x, np.zeros(form.m), first_mu / x)
        for _ in range(_MAX_STEPS):
            off_centre = np.linalg.norm(point.x * point.s / mu - 1)
            if off_centre <= _CENTRAL_TOL and form.infeasibility(point) <= _CENTRAL_TOL:
                return point.x, point.y, point.s
            try:
                point = _newton_step(form, point, max(mu, point.mu / 3))
            except np.linalg.LinAlgError:
                break
    raise InputError(
        f"the point with mu = {mu:g} was lost in rounding error; try a mu, or units, nearer one"
    )


def _positive_solution(matrix: Array, free: int) -> Array | None:
    """Return a v with matrix·v = 0, or None if there is none of the required signs.

    The first `free` entries of v may have any sign, and the others must be positive. Any positive
    multiple of a solution is a solution too, so the linear program asks for them to be at least 1.
    """
    with careful_interrupts():
        from scipy.optimize import linprog  # slow to import

    rows, columns = equilibrate(sparse.coo_array(matrix), geometric=True)
    positive = np.arange(len(columns)) >= free
    found = linprog(
        1.0 * positive,
        A_eq=rows[:, None] * matrix * columns,
        b_eq=np.zeros(len(rows)),
        bounds=[(1 if flag else None, None) for flag in positive],
    )
    return columns * found.x if found.success else None


def _newton_step(form: StandardForm, point: Point, mu: float) -> Point:
    """Return the point after one exact Newton step towards the central point at `mu`.

    The step is shortened if necessary, so that it goes at most 90% of the way to the boundary.
    """
    x, s, (r_p, r_d) = point.x, point.s, form.residuals(point)
    r_c = mu - x * s
    K = np.block([[form.Q + np.diag(s / x), -form.A.T], [form.A, np.zeros((form.m, form.m))]])
    dx, dy = np.split(np.linalg.solve(K, np.append(r_c / x - r_d, r_p)), [form.n])
    direction = Point(dx, dy, (r_c - s * dx) / x)
    return point.moved(direction, 0.9 / max(0.9, point.shrinkage(direction)))
