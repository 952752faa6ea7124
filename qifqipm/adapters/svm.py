"""The ℓ₁ soft-margin support vector machine as a quadratic program. It needs no scikit-learn."""

import numbers
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.errors import InputError
from qifqipm.ipm.record import Status
from qifqipm.ipm.result import Result
from qifqipm.ipm.solve import solve
from qifqipm.newton.protocol import Cost
from qifqipm.problem.problem import Problem
from qifqipm.problem.scaling import power_of_two


@dataclass(frozen=True, eq=False)
class Machine:
    """One two-class machine, f(φ) = wᵀφ + t = Σ dualᵢ·k(φᵢ, φ) + t.

    `rows` are the training rows that it saw, `dual` their αᵢζᵢ, and `support` says which of them
    are support vectors. `weights` is w, or None if there is a kernel.
    """

    rows: Array
    weights: Array | None
    intercept: float
    dual: Array
    support: Array
    result: Result


def linear_problem(points: Array, zeta: Array, C: float) -> Problem:
    """Minimise ½‖w‖² + C·Σξ over (w, t, ξ), with ζᵢ(wᵀφᵢ + t) ≥ 1 − ξᵢ and ξ ≥ 0.

    This is the paper's problem. w and t stay free, since splitting them leaves no dual interior.
    """
    n, d = points.shape
    margins = sparse.csr_array(zeta[:, None] * np.column_stack([points, np.ones(n)]))
    return Problem(
        sparse.diags_array(np.repeat([1.0, 0, 0], [d, 1, n])),
        np.repeat([0, 0, C], [d, 1, n]),
        -sparse.hstack([margins, sparse.eye_array(n)]),
        -np.ones(n),
        lb=np.repeat([-np.inf, -np.inf, 0], [d, 1, n]),
    )


def train_linear(points: Array, classes: Array, C: float, **options: Any) -> Iterator[Machine]:
    """Solve `linear_problem` for each pair of classes."""
    d = points.shape[1]
    for rows, zeta in _pairs(classes, C):
        unit = _unit(points[rows].var(axis=0).sum())
        scaled = solve(linear_problem(points[rows] / unit**0.5, zeta, C * unit), **options)
        columns = np.repeat([unit**-0.5, 1], [d, 1 + len(rows)])
        result = _unscaled(scaled, unit, columns)
        w = _iterate(result, result.x)[:d]
        yield _machine(rows, zeta, w, _iterate(result, result.z), points[rows] @ w, result)


def train_kernel(gram: Array, classes: Array, C: float, **options: Any) -> Iterator[Machine]:
    """For each pair of classes, maximise Σα − ½Σαᵢαⱼζᵢζⱼkᵢⱼ with ζᵀα = 0 and 0 ≤ α ≤ C."""
    for rows, zeta in _pairs(classes, C):
        H = gram[np.ix_(rows, rows)] * np.outer(zeta, zeta)
        unit, ones = _unit(H.diagonal().mean() - (zeta @ H @ zeta) / H.size), np.ones(len(rows))
        problem = Problem(-H / unit, ones, A=zeta, b=0, lb=0, ub=C * unit, maximize=True)
        result = _unscaled(solve(problem, **options), unit, ones / unit, rows=unit)
        alpha = _iterate(result, result.x)
        yield _machine(rows, zeta, None, alpha, zeta * (H @ alpha), result)


def vote(decisions: Array, count: int) -> Array:
    """Return each class's votes from the pairs' decisions, plus less than ⅓ to break ties."""
    votes, confidence = np.zeros((2, len(decisions), count))
    for decision, pair in zip(decisions.T, combinations(range(count), 2), strict=True):
        winner, loser = pair[::-1] if count == 2 else pair
        votes[:, winner] += decision > 0
        votes[:, loser] += decision <= 0
        confidence[:, winner] += decision
        confidence[:, loser] -= decision
    return votes + confidence / (3 * (1 + abs(confidence)))


def _pairs(classes: Array, C: float) -> Iterator[tuple[Array, Array]]:
    """Yield the rows and the labels ζ = ±1 of each pair of the classes 0, 1, 2, ….

    As in scikit-learn, +1 is the second class if there are two, and otherwise the pair's first.
    """
    counts = np.bincount(classes)
    if len(counts) < 2:
        raise InputError("an SVM needs at least two classes, but the labels hold 1 class")
    if not (isinstance(C, numbers.Real) and 0 < C < np.inf):
        raise InputError(f"C must be a positive number, not {C!r}")
    check_size(counts)
    for pair in combinations(range(len(counts)), 2):
        rows = np.flatnonzero(np.isin(classes, pair))
        yield rows, np.where(classes[rows] == pair[len(counts) == 2], 1.0, -1.0)


def check_size(counts: Array) -> None:
    """Refuse class sizes whose largest pair would pass the limit, at two variables a row."""
    if (rows := np.sort(counts)[-2:].sum()) > limits.VARIABLES // 2:
        raise InputError(
            f"two classes have {rows:,} rows together, and the limit is "
            f"{limits.VARIABLES // 2:,}; try a sample of the rows"
        )


def _unit(variance: float) -> float:
    """Return the factor for the objective that keeps it near 1 or above.

    Widely spread points have a tiny ½‖w‖², which the absolute part of the tolerance would swamp.
    """
    return power_of_two(variance**0.5) ** 2 if variance > 100 else 1.0


def _unscaled(result: Result, unit: float, columns: Array, rows: float = 1.0) -> Result:
    """Undo a scaling of the objective by `unit`, the variables by 1/`columns`, and the `rows`."""
    if unit == 1 or result.x is None or result.objective is None:
        return result
    return replace(
        result,
        objective=result.objective / unit,
        x=result.x * columns,
        y=_iterate(result, result.y) * rows / unit,
        z=_iterate(result, result.z) * rows / unit,
        z_box=_iterate(result, result.z_box) / (columns * unit),
        history=[replace(h, objective=h.objective / unit, x=None) for h in result.history],
    )


def _iterate(result: Result, vector: Array | None) -> Array:
    if vector is None and result.status is Status.INTERRUPTED:
        raise KeyboardInterrupt
    if vector is None:
        raise RuntimeError(f"the SVM's solve ended with no iterate: {result.status}")
    return vector


def _machine(
    rows: Array, zeta: Array, w: Array | None, alpha: Array, scores: Array, result: Result
) -> Machine:
    # The optimal t often fills an interval, between two kinks of the loss. LIBSVM takes its middle.
    kinks, positives = np.sort(zeta - scores), np.count_nonzero(zeta > 0)
    t = float(kinks[positives - 1 : positives + 1].mean())
    # An interior point has no exact zeros: of α and the spare margin, the smaller one is the zero.
    support = alpha / alpha.max() > zeta * (scores + t) - 1
    return Machine(rows, w, t, alpha * zeta, support, result)


def combined(results: Sequence[Result]) -> Result:
    """Return one account of the pairs' solves: the worst status, and the summed objective."""
    worst = max(
        results, key=lambda r: (not r.status.proved, r.residuals.worst if r.residuals else 0)
    )
    if len(results) == 1:
        return worst
    return replace(
        worst,
        message=worst.message or f"the total of {len(results)} solves",
        objective=sum(result.objective or 0 for result in results),
        x=None,
        y=None,
        z=None,
        z_box=None,
        backend=" and ".join(dict.fromkeys(result.backend for result in results)),
        iterations=sum(result.iterations for result in results),
        seconds=sum(result.seconds for result in results),
        cost=sum((result.cost for result in results), Cost()),
        history=[record for result in results for record in result.history],
    )
