"""The paper's reformulations, and instances that meet its assumptions.

Each function takes a problem in the paper's form: Ax = b and x ≥ 0, with nothing else.
`standard_form` brings any other problem into it.
"""

import math
from dataclasses import astuple
from typing import Any

import numpy as np
from scipy import linalg

from qifqipm._typing import Array
from qifqipm.errors import InputError
from qifqipm.ipm.solve import solve
from qifqipm.ipm.start import CentredStart, Radius
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.arrays import as_floats
from qifqipm.problem.problem import Problem
from qifqipm.problem.reduction import Reduction
from qifqipm.problem.standard import Point, StandardForm

#: `standard_form` enlarges its start by this factor, at most so often, until the optima agree.
_GROWTH, _ENLARGEMENTS, _SAME = 10.0, 12, 1e-6


def lcqo(Q: Any, c: Any, A: Any, b: Any) -> Problem:
    """Definition 1: minimise cᵀx + ½xᵀQx subject to Ax = b and x ≥ 0."""
    return Problem(Q, c, A=A, b=b, lb=0.0)


def identity_form(problem: Problem) -> tuple[Problem, Array]:
    """Assumption 3: return the problem with A = [I A_N], and the order of its variables."""
    form = StandardForm.of(problem)
    subspace = Subspace(form)
    order = np.concatenate([subspace.basic, subspace.nonbasic])
    b = linalg.solve(form.A[:, subspace.basic], form.b)
    A = np.hstack([np.eye(form.m), subspace.W])
    return _like(problem, form.Q[np.ix_(order, order)], form.c[order], A, b), order


def null_basis(problem: Problem) -> Array:
    """Lemma 1: return V with AV = 0. For A = [I A_N] it is [A_N; −I]."""
    return Subspace(StandardForm.of(problem)).V


def newton_system(problem: Problem, x: Any, s: Any) -> LinearSystem:
    """Return the orthogonal subspace system at (x, s), with M = [SV + XQV, −XAᵀ] as `matrix`."""
    form = StandardForm.of(problem)
    return LinearSystem(null_basis(problem), form.A, form.Q, as_floats("x", x), as_floats("s", s))


def without_zero_columns(problem: Problem) -> Problem:
    """Remark 1: tie each variable that is in no row to a new twin, which is appended."""
    form = StandardForm.of(problem)
    lonely = np.eye(form.n)[~form.A.any(axis=0)]
    k = len(lonely)
    A = np.block([[form.A, np.zeros((form.m, k))], [lonely, -np.eye(k)]])
    Q, c, b = (np.pad(array, (0, k)) for array in (form.Q, form.c, form.b))
    return _like(problem, Q, c, A, b)


def slack_reformulation(problem: Problem) -> Problem:
    """Section 3.2: the rows [I 0 A; 0 I −A] in (x′, x″, x). They force x′ = x″ = 0."""
    form = StandardForm.of(problem)
    A = np.hstack([np.eye(2 * form.m), np.vstack([form.A, -form.A])])
    Q, c = (np.pad(array, (2 * form.m, 0)) for array in (form.Q, form.c))
    return _like(problem, Q, c, A, np.concatenate([form.b, -form.b]))


def split_svm(points: Any, labels: Any, C: float = 1.0) -> Problem:
    """Section 4: the ℓ₁ soft-margin SVM in (w₊, w₋, t₊, t₋, ξ, ρ), for labels of ±1."""
    Phi, zeta = as_floats("points", points), as_floats("labels", labels).reshape(-1, 1)
    if Phi.ndim != 2 or len(Phi) != len(zeta) or (abs(zeta) != 1).any():
        raise InputError("points must be a matrix, with one label of +1 or −1 for each row")
    n, m = Phi.shape
    A = np.hstack([zeta * Phi, -zeta * Phi, zeta, -zeta, np.eye(n), -np.eye(n)])
    Q = np.pad(np.kron([[1, -1], [-1, 1]], np.eye(m)), (0, 2 + 2 * n))
    return lcqo(Q, np.repeat([0, C, 0], [2 * m + 2, n, n]), A, np.ones(n))


def theta_0(problem: Problem) -> float:
    """Return θ₀ = min(1/(3√n), 1/(4‖QVVᵀ‖_F + 1))."""
    V = null_basis(problem)
    return min(
        1 / (3 * math.sqrt(problem.n)), 1 / (4 * float(linalg.norm(problem.P @ V @ V.T)) + 1)
    )


def algorithm_2(problem: Problem) -> dict[str, Any]:
    """Return the options of `solve` for the steps of Algorithm 2, with the default circuits.

    They are short steps with β = θ just under θ₀, and no preconditioner. The circuits are not the
    paper's; `as_written` has those. θ₀ is that of `problem`, so pass a `start` too: without one,
    `solve` enlarges the problem, whose θ₀ may be lower.
    """
    theta = min(0.1, 0.99 * theta_0(problem))
    return {"method": "short-step", "precondition": "none", "theta": theta, "beta": theta}


def as_written(problem: Problem) -> dict[str, Any]:
    """Return the options of `solve` for the whole of Algorithm 2, with the paper's subroutines.

    These are `algorithm_2`'s, with Proposition 1's encoding, the variable-time solver and coherent
    tomography. Pass a `start` too, as `integer_instance` and `standard_form` give one.
    """
    circuits = {"encoding": "frobenius", "qlsa": "variable-time", "tomography": "coherent"}
    return algorithm_2(problem) | circuits


def standard_form(problem: Problem) -> tuple[Problem, tuple[Array, Array, Array]]:
    """Return any problem in the paper's form, with the same optimal value, and a central start.

    Its last two variables are the artificial ones that make the start feasible. The paper assumes
    such a start. Classical solves check that this one is large enough for them to vanish.

    Examples
    --------
    >>> problem, (x, y, s) = standard_form(Problem([[2]], [-2], lb=0, ub=3))
    >>> problem.n, bool(np.allclose(x * s, x[0] * s[0]))
    (4, True)
    """
    reference = solve(problem, backend="direct")
    if reference.objective is None or reference.status != "optimal":
        raise InputError(f"the paper's form needs an optimum, and a solve ends {reference.status}")
    reduction = Reduction(problem)
    form, unit, sign = reduction.form, reduction.cost_unit, -1 if problem.maximize else 1
    origin = reduction.recover(Point(np.zeros(form.n), np.zeros(form.m), np.zeros(form.n)))
    radius, constant = Radius.guess(form), problem.objective(origin.x)
    for _ in range(_ENLARGEMENTS):
        centred = CentredStart(form, radius)
        big, (x, y, s) = centred.form, astuple(centred.point)
        Q, c, start = sign * unit * big.Q, sign * unit * big.c, (x, unit * y, unit * s)
        enlarged = Problem(
            Q, c, A=big.A, b=big.b, lb=0.0, constant=constant, maximize=sign < 0, name=problem.name
        )
        value = solve(enlarged, start=start, backend="direct").objective
        if value is not None and math.isclose(
            value, reference.objective, rel_tol=_SAME, abs_tol=_SAME
        ):
            return enlarged, start
        radius = radius.grown(form, _GROWTH, _GROWTH)
    raise InputError("no start was large enough; try the problem in units nearer one")


def integer_instance(n: int, seed: int = 0) -> tuple[Problem, tuple[Array, Array, Array]]:
    """Return a problem that meets Assumptions 1 to 4, and a start on its central path with μ = 1.

    A = [I A_N] has n//2 rows, and Q = BᵀB has rank n//4 or 1. The entries of A_N and B are 0 and
    ±1, with a few in each row whatever n is.
    """
    if n < 2:
        raise InputError("n must be at least 2")
    rng, m = np.random.default_rng(seed), n // 2

    def sparse_signs(rows: int, columns: int) -> Array:
        return rng.choice([-1, 1], (rows, columns)) * (rng.random((rows, columns)) < 1.5 / columns)

    A_N, B = sparse_signs(m, n - m), sparse_signs(max(1, n // 4), n)
    A_N[np.arange(n - m) % m, np.arange(n - m)] = 1
    B[np.arange(len(B)), rng.choice(n, len(B), replace=False)] = 1
    A, Q = np.hstack([np.eye(m), A_N]), B.T @ B
    x, y, s = np.ones(n), rng.integers(-1, 2, m).astype(float), np.ones(n)
    return lcqo(Q, A.T @ y + s - Q @ x, A, A @ x), (x, y, s)


def _like(problem: Problem, Q: Array, c: Array, A: Array, b: Array) -> Problem:
    """Return a standard-form problem with the constant and the sense of `problem`."""
    sign = -1 if problem.maximize else 1
    constant = sign * problem.constant
    return Problem(sign * Q, sign * c, A=A, b=b, lb=0.0, constant=constant, maximize=sign < 0)
