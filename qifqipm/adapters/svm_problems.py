"""State one two-class SVM as a quadratic program, scale it for the solver, and solve it.

The points φᵢ are the rows of `points` or `features`. `zeta` holds their labels ζᵢ = ±1, and `costs`
their penalties Cᵢ. The primal finds the weights w, the intercept t and the violations ξ:

    minimise ½‖w‖² + ΣCᵢξᵢ   with ζᵢ(wᵀφᵢ + t) ≥ 1 − ξᵢ and ξ ≥ 0.

The dual finds the multipliers α of those margin constraints, which give w = Σαᵢζᵢφᵢ:

    maximise Σαᵢ − ½‖Σαᵢζᵢφᵢ‖²   with ζᵀα = 0 and 0 ≤ αᵢ ≤ Cᵢ.

`solve_primal` and `solve_dual` each state one of these. The option `dualize` then means the other,
and with ``auto`` the two race. A result's `form` is ``primal`` for the one that was stated first.

The solver's tolerance is absolute for an objective below 1, so a tiny objective would be found to
few digits. It is therefore multiplied by a factor, called `unit`. Dividing the points by √unit and
multiplying the penalties by `unit` does that, and leaves the classifier unchanged.

The primal is not strictly convex in t and ξ, so the general dual of `qifqipm.solve` does not exist
for it. That is why the SVM states its own.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg, sparse

from qifqipm import limits
from qifqipm._support.typing import Array
from qifqipm.api.options import Options
from qifqipm.api.solve import Form, Solve, solve
from qifqipm.errors import InputError
from qifqipm.newton.protocol import Cost
from qifqipm.problem.problem import Problem
from qifqipm.problem.scaling import power_of_two
from qifqipm.results.record import Status
from qifqipm.results.result import Result

#: The dual computes the margins, which are near 1, as sums whose terms add up to about ΣCᵢ‖φᵢ‖² in
#: magnitude. Above this value they lose too many digits, and the primal is solved instead.
_CANCELLATION = 1e6
#: The first scaling in `_solve_on_axes` raises no penalty above this.
_MAX_PENALTY = 1e3
#: If the scaled objective ends below this, it has too few digits, and the problem is rescaled and
#: solved again.
_MIN_OBJECTIVE = 1e-2
#: The largest standard deviation that a feature keeps after the scaling in `_solve_on_axes`.
_MAX_SPREAD = 1e3


class Solved(NamedTuple):
    """The weights w and multipliers α of an SVM, with the result and the last problem solved."""

    weights: Array
    alpha: Array
    result: Result
    problem: Problem


def linear_problem(points: Array, zeta: Array, C: float | Array) -> Problem:
    """Return the primal: minimise ½‖w‖² + ΣCᵢξᵢ with ζᵢ(wᵀφᵢ + t) ≥ 1 − ξᵢ and ξ ≥ 0.

    This is the paper's problem, in the variables (w, t, ξ). Here w and t stay free, because
    splitting them into positive and negative parts would leave the dual with no interior.
    """
    n, d = points.shape
    margins = sparse.csr_array(zeta[:, None] * np.column_stack([points, np.ones(n)]))
    return Problem(
        sparse.diags_array(np.repeat([1.0, 0, 0], [d, 1, n])),
        np.concatenate([np.zeros(d + 1), np.broadcast_to(C, n)]),
        -sparse.hstack([margins, sparse.eye_array(n)]),
        -np.ones(n),
        lb=np.repeat([-np.inf, -np.inf, 0], [d, 1, n]),
    )


def primal_fits(rows: int, features: int) -> bool:
    """Say whether the primal, with its slacks, is within the solver's limit on variables."""
    return features + 1 + 2 * rows <= limits.VARIABLES


def dual_cancels(diagonal: Array, costs: Array) -> bool:
    """Say whether the dual would lose too many digits. `diagonal` holds the values ‖φᵢ‖²."""
    return bool(costs @ diagonal > _CANCELLATION)


def solve_primal(points: Array, zeta: Array, costs: Array, options: dict[str, Any]) -> Solved:
    """Scale and solve the primal, and return the answer in the original units."""
    centred = points - points.mean(axis=0)
    if dual_cancels((centred**2).sum(axis=1), costs):
        return _solve_on_axes(centred, zeta, costs, options)
    forms = _Forms(points, centred, zeta, costs)
    return forms.solve(
        Form("primal", forms.for_weights), Form("dual", forms.for_multipliers), options
    )


def solve_dual(features: Array, zeta: Array, costs: Array, options: dict[str, Any]) -> Solved:
    """Scale and solve the dual for centred features. The answer is in the original units."""
    forms, (rows, rank) = _Forms(features, features, zeta, costs), features.shape
    # With a kernel of full rank, this problem has a dual of the package's own kind. That is the
    # problem for the weights in other variables, and takes about two thirds of its queries.
    other = Form("dual", forms.for_multipliers, dualize=True)
    if rank < rows - 1 and primal_fits(rows, rank):
        other = Form("dual", forms.for_weights)
    return forms.solve(Form("primal", forms.for_multipliers), other, options)


def dual_problem(features: Array, zeta: Array, costs: Array) -> Problem:
    """Return the scaled dual that `solve_dual` states."""
    return _Forms(features, features, zeta, costs).for_multipliers()


class _Forms:
    """The two scaled problems of one SVM. Each is built only if it is needed, and only once."""

    def __init__(self, points: Array, centred: Array, zeta: Array, costs: Array) -> None:
        unit = self._unit = _objective_factor(points.var(axis=0).sum())
        signed = self._signed = centred * zeta[:, None]
        self.for_weights = cache(partial(linear_problem, points / unit**0.5, zeta, costs * unit))
        rows: dict[str, Any] = {"A": zeta, "b": 0, "lb": 0, "ub": costs * unit}
        self.for_multipliers = cache(
            lambda: Problem(-(signed @ signed.T) / unit, np.ones(len(zeta)), maximize=True, **rows)
        )

    def solve(self, first: Form, other: Form, options: dict[str, Any]) -> Solved:
        """Solve one of the forms, or let them race, and read w and α from the answer."""
        result, unit = Solve(Options.of(options)).among(first, other), self._unit
        stated, x = (other if result.form == "dual" else first).problem, _required(result, result.x)
        if stated is self.for_multipliers:
            weights, alpha = x / unit @ self._signed, x / unit
        else:
            weights = x[: self._signed.shape[1]] / unit**0.5
            alpha = _required(result, result.z) / unit
        return Solved(weights, alpha, _unscaled(result, unit), stated())


def _solve_on_axes(centred: Array, zeta: Array, costs: Array, options: dict[str, Any]) -> Solved:
    """Solve the primal for large features, on their principal axes.

    Large features are often strongly correlated, as the powers of one variable are. So the points
    are rotated to their principal axes, which changes neither ‖w‖ nor any margin, and each axis is
    scaled separately.

    If the classes are separable, the objective can be tiny compared with the penalties. The problem
    is then solved again, with the objective scaled to about 1. That would make the penalties huge,
    so they are capped. The cap does not change the answer, because Σαᵢ is at most twice the
    objective, and so no αᵢ reaches it.
    """
    _, sizes, axes = linalg.svd(centred, full_matrices=False)
    kept = sizes > np.finfo(float).eps * sizes[0]
    axes, spread = axes[kept], sizes[kept] / len(zeta) ** 0.5
    points, unit = centred @ axes.T, max(1.0, min(spread @ spread, _MAX_PENALTY / costs.max()))
    penalties, results = costs * unit, []
    while True:
        scale = np.maximum(unit**0.5, spread / _MAX_SPREAD)
        problem = linear_problem(points / scale, zeta, penalties)
        curvature = np.concatenate([unit / scale**2, np.zeros(1 + len(zeta))])
        problem = Problem(sparse.diags_array(curvature), *problem.unpack()[1:])
        result = solve(problem, **options)
        results.append(_unscaled(result, unit))
        weights = _required(result, result.x)[: len(axes)] / scale
        objective = max(result.objective or 0, unit * (weights @ weights) / 2)
        if result.status is not Status.OPTIMAL or not 0 < objective < _MIN_OBJECTIVE:
            return Solved(
                weights @ axes,
                _required(result, result.z) / unit,
                with_total_work(results),
                problem,
            )
        unit /= objective
        penalties = np.minimum(costs * unit, 1 / _MIN_OBJECTIVE)


def with_total_work(results: Sequence[Result]) -> Result:
    """Return the last result, with the iterations, time, cost and history of all the results."""
    return replace(
        results[-1],
        backend=" and ".join(dict.fromkeys(result.backend for result in results)),
        form=results[0].form if len({result.form for result in results}) == 1 else None,
        iterations=sum(result.iterations for result in results),
        seconds=sum(result.seconds for result in results),
        cost=sum((result.cost for result in results), Cost()),
        history=[record for result in results for record in result.history],
    )


def _objective_factor(variance: float) -> float:
    """Return the factor for the objective that keeps it near 1 or above.

    Widely spread points have a tiny ½‖w‖². So if their total `variance` is large, the factor is a
    power of four near it, and otherwise it is 1.
    """
    return power_of_two(variance**0.5) ** 2 if variance > 100 else 1.0


def _unscaled(result: Result, unit: float) -> Result:
    """Return `result` with its objectives divided by `unit`, and no scaled x in its history."""
    if unit == 1 or result.objective is None:
        return result
    history = [replace(h, objective=h.objective / unit, x=None) for h in result.history]
    return replace(result, objective=result.objective / unit, history=history)


def _required(result: Result, vector: Array | None) -> Array:
    """Return `vector`, which is a part of `result`, or raise if the solve ended without it."""
    if vector is None and result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if vector is None:
        raise InputError(
            f"the SVM's solve ended as {result.status}, before it had any weights; "
            "scale the features, or allow it more time"
        )
    return vector
