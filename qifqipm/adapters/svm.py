"""Train the ℓ₁ soft-margin support vector machine (SVM), without depending on scikit-learn.

One two-class SVM, a `Machine`, is trained for each pair of classes. This module prepares the data,
chooses between the primal and the dual, and reads the classifier from the answer. `svm_problems`
states and solves the two quadratic programs.

The functions share these arguments and symbols:

- `classes` numbers each row's class from 0, and `zeta` holds the labels ζᵢ = ±1 within a pair.
- `costs` holds each row's penalty Cᵢ, which is C times its entry of the argument `weights`. A row
  of weight 0 is left out.
- The decision function is f(x) = wᵀφ(x) + t, with the feature map φ and the intercept t. The
  *margin* of row i is ζᵢf(xᵢ), and αᵢ is the multiplier of its margin constraint.
- `options` are passed to `qifqipm.solve`.

The primal and the dual give the same classifier, but differ in size and in the digits that they
lose. The last of these rules that applies says which is posed:

1. A linear kernel takes the primal, with repeated rows merged.
2. With more than twice as many features as rows it takes the dual, whose size does not depend on
   the number of features. Sparse data stays sparse.
3. Any other kernel takes the dual, with the kernel matrix centred.
4. If Σᵢ Cᵢ·k(xᵢ, xᵢ) > 10⁶, the dual would lose its digits to cancellation. The primal is then
   posed, and nothing races it. Its features are principal components: of the data for a linear
   kernel, of its monomials for a polynomial one, and of the kernel matrix for any other. If the
   classes are separable its objective can be tiny, and it is then rescaled and solved again.

For the linear and RBF kernels, features that are far from zero, such as timestamps, are centred
first. The intercept is computed classically from the solved weights. Its optimal values often fill
an interval, and it is set to the middle, as in LIBSVM.
"""

import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from qifqipm import limits
from qifqipm._support.checks import number
from qifqipm._support.typing import Array
from qifqipm.adapters import kernels
from qifqipm.adapters.svm_problems import (
    Solved,
    dual_cancels,
    dual_problem,
    primal_fits,
    solve_dual,
    solve_primal,
    with_total_work,
)
from qifqipm.adapters.svm_problems import linear_problem as linear_problem
from qifqipm.errors import InputError, InputWarning
from qifqipm.problem.problem import Problem
from qifqipm.results.result import Result

#: With a linear kernel, the primal is solved if there are at most this many times as many features
#: as rows. With more features, the dual is much smaller.
_WIDE = 2
#: The accuracy that is assumed for the decision function, on the scale where the margin is 1.
_RESOLUTION = 1e-8


@dataclass(frozen=True, eq=False)
class Machine:
    """A trained two-class SVM.

    Its decision function is f(x) = wᵀφ(x) + t if it has `weights`, and otherwise f(x) = Σβᵢ·k(xᵢ,
    x) + t, with the kernel k.

    Attributes
    ----------
    rows
        The indices of the training rows that belong to its two classes.
    weights
        w, or None.
    expansion
        β, or None if there are `weights`. It is `dual`, projected on the eigenvectors of the kernel
        matrix that have positive eigenvalues.
    intercept
        t.
    dual
        αᵢζᵢ for each of the `rows`.
    support
        A mask of the `rows` that are support vectors.
    tie
        A value of f that is smaller than this in magnitude counts as zero.
    result
        The result of the solve.
    problem
        The last quadratic program that was solved, or a function that makes it again from the
        kernel matrix of the `rows`.
    """

    rows: Array
    weights: Array | None
    expansion: Array | None
    intercept: float
    dual: Array
    support: Array
    tie: float
    result: Result
    problem: Problem | Callable[[Array], Problem]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Fill in the fields that earlier releases did not pickle."""
        expansion = state["dual"] if state["weights"] is None else None
        vars(self).update({"expansion": expansion, "tie": 0.0, "problem": None} | state)


def train_linear(
    points: Any, classes: Array, C: float, weights: Array | None = None, **options: Any
) -> Iterator[Machine]:
    """Yield a machine with the linear kernel for each pair of classes.

    `points` may be dense or sparse. Whichever problem was solved, each result's x and multipliers
    are restated for the primal, `linear_problem`, so that x = (w, t, ξ).
    """
    for rows, zeta, costs in _pairs(classes, C, weights):
        first, group = _distinct_rows(points[rows], zeta)
        distinct, merged = points[rows[first]], np.bincount(group, costs)
        offset = kernels.offsets(distinct)
        w, alpha, result, problem = _solve_with_linear_kernel(
            kernels.shifted(distinct, offset), zeta[first], merged, options
        )
        # Repeated rows share their merged multiplier in proportion to their penalties.
        alpha = alpha[group] * costs / merged[group]
        scores = points[rows] @ w
        t, margins, support = _intercept_and_margins(zeta, costs, alpha, scores)
        result = replace(
            result,
            x=np.concatenate([w, [t], np.maximum(0, 1 - margins)]),
            y=np.zeros(0),
            z=alpha,
            z_box=np.concatenate([np.zeros(len(w) + 1), alpha - costs]),
        )
        yield Machine(
            rows, w, None, t, alpha * zeta, support, _tie_tolerance(margins), result, problem
        )


def train_kernel(
    gram: Callable[[Array], Array],
    classes: Array,
    C: float,
    weights: Array | None = None,
    feature_map: Callable[[Array], Array | None] = lambda rows: None,
    **options: Any,
) -> Iterator[Machine]:
    """Yield a machine for each pair of classes, trained on a kernel.

    ``gram(rows)`` returns the kernel matrix of those training rows. One pair's is held at a time.

    Whichever problem was solved, each result's x and multipliers are restated for the dual, so that
    x = α.

    ``feature_map(rows)`` returns the features φ of those training rows, or None if they are not
    known. They are used where the kernel's entries are so large that the dual would lose its
    digits, because the features keep digits that the kernel matrix has already lost.
    """
    warned = skewed = False
    for rows, zeta, costs in _pairs(classes, C, weights):
        block, skewed = kernels.symmetric(gram(rows), warned=skewed)
        phi = feature_map(rows) if dual_cancels(abs(block.diagonal()), costs) else None
        if phi is not None and primal_fits(len(rows), min(phi.shape)):
            w, alpha, result, problem = solve_primal(
                phi - kernels.offsets(phi), zeta, costs, options
            )
            phi_weights, beta, scores = w, None, phi @ w
        else:
            spectrum = kernels.Spectrum(block)
            if spectrum.lowest and not warned:
                warned = True
                warnings.warn(
                    f"the kernel matrix is indefinite, with an eigenvalue of {spectrum.lowest:.2g} "
                    "times the largest; its negative eigenvalues are set to zero",
                    InputWarning,
                    stacklevel=3,
                )
            beta, alpha, result, problem = _solve_on_spectrum(spectrum, zeta, costs, options)
            phi_weights, scores = None, block @ beta
        # With many classes, the pairs' dense duals would together outgrow the memory.
        kept = (
            partial(_dual_again, zeta, costs) if problem.maximize and classes.max() > 1 else problem
        )
        t, margins, support = _intercept_and_margins(zeta, costs, alpha, scores)
        result = replace(result, x=alpha, y=np.array([t]), z=np.zeros(0), z_box=1 - margins)
        yield Machine(
            rows,
            phi_weights,
            beta,
            t,
            alpha * zeta,
            support,
            _tie_tolerance(margins),
            result,
            kept,
        )


def _dual_again(zeta: Array, costs: Array, gram: Array) -> Problem:
    """Return the dual that `train_kernel` solved for this kernel matrix."""
    return dual_problem(kernels.Spectrum((gram + gram.T) / 2).features, zeta, costs)


def _solve_with_linear_kernel(
    points: Any, zeta: Array, costs: Array, options: dict[str, Any]
) -> Solved:
    """Solve for the weights w of a linear kernel, through the kernel matrix if the data is wide."""
    n, d = points.shape
    if d <= _WIDE * n and primal_fits(n, d):
        return solve_primal(kernels.dense(points), zeta, costs, options)
    spectrum = kernels.Spectrum(kernels.symmetric(kernels.dense(points @ points.T))[0])
    beta, alpha, result, problem = _solve_on_spectrum(spectrum, zeta, costs, options)
    return Solved(points.T @ beta, alpha, result, problem)


def _solve_on_spectrum(
    spectrum: kernels.Spectrum, zeta: Array, costs: Array, options: dict[str, Any]
) -> Solved:
    """Solve the dual on a kernel's features, or the primal if the dual would lose its digits.

    The `weights` that are returned are the coefficients β on the training rows, and not w.
    """
    features = spectrum.features
    primal = dual_cancels((features**2).sum(axis=1), costs) and primal_fits(*features.shape)
    w, alpha, result, problem = (solve_primal if primal else solve_dual)(
        features, zeta, costs, options
    )
    return Solved(spectrum.expansion(w), alpha, result, problem)


def _distinct_rows(points: Any, zeta: Array) -> tuple[Array, Array]:
    """Return the first row of each distinct labelled point, and each row's index among those.

    Repeated rows make the multipliers degenerate, so the caller merges them. The distinct points
    come in a sorted order, so that repeating a row gives exactly the same problem as weighting it.
    """
    table = sparse.csr_array(points, copy=True)
    table.eliminate_zeros()
    table.sort_indices()
    rows = np.split(table.indices, table.indptr[1:-1]), np.split(table.data, table.indptr[1:-1])
    keys = np.empty(len(zeta), object)
    keys[:] = [(z, j.tobytes(), v.tobytes()) for z, j, v in zip(zeta, *rows, strict=True)]
    return np.unique(keys, return_index=True, return_inverse=True)[1:]


def vote(decisions: Array, count: int) -> Array:
    """Return a score for each row and each of `count` classes, from the pairs' decisions.

    `decisions` has one column of f(x) for each pair of classes. A class's score is the number of
    pairs that it wins, plus a term between −⅓ and ⅓ that grows with its summed decisions. That term
    breaks ties, and cannot outweigh a vote.
    """
    votes, confidence = np.zeros((2, len(decisions), count))
    for decision, pair in zip(decisions.T, combinations(range(count), 2), strict=True):
        winner, loser = pair[::-1] if count == 2 else pair
        wins = decision >= 0 if count == 2 else decision > 0  # 0 is for the later class, as in SVC
        votes[:, winner] += wins
        votes[:, loser] += ~wins
        confidence[:, winner] += decision
        confidence[:, loser] -= decision
    return votes + confidence / (3 * (1 + abs(confidence)))


def _pairs(classes: Array, C: float, weights: Array | None) -> Iterator[tuple[Array, Array, Array]]:
    """Yield the rows, the labels ζ = ±1 and the penalties of each pair of classes.

    As in scikit-learn, +1 is the second class if there are two, and otherwise the pair's first.
    """
    weights = np.ones(len(classes)) if weights is None else weights
    counts = np.bincount(classes[weights > 0])
    if len(counts) < 2:
        raise InputError("an SVM needs at least two classes, but the labels hold 1 class")
    C = number("C", C)
    check_size(counts)
    for pair in combinations(range(len(counts)), 2):
        rows = np.flatnonzero(np.isin(classes, pair) & (weights > 0))
        yield rows, np.where(classes[rows] == pair[len(counts) == 2], 1.0, -1.0), C * weights[rows]


def check_size(counts: Array) -> None:
    """Raise `InputError` if the two largest classes have too many rows for one problem.

    `counts` holds the classes' sizes. Each row takes two variables of the standard form.
    """
    if (rows := np.sort(counts)[-2:].sum()) > limits.VARIABLES // 2:
        raise InputError(
            f"two classes have {rows:,} rows together, and the limit is "
            f"{limits.VARIABLES // 2:,}; try a sample of the rows"
        )


def _intercept_and_margins(
    zeta: Array, costs: Array, alpha: Array, scores: Array
) -> tuple[float, Array, Array]:
    """Return the intercept t, the margins ζ·(scores + t), and which rows are support vectors."""
    # The hinge loss is piecewise linear in t. Each row gives it a kink, at which the slope rises by
    # that row's penalty. The minimum is often a whole interval between two kinks, and t is set to
    # the middle of it, as in LIBSVM.
    kinks = zeta - scores
    order = np.argsort(kinks)
    slopes = np.cumsum(costs[order]) - costs[zeta > 0].sum()
    ends = np.searchsorted(slopes, np.array([-1e-12, 1e-12]) * costs.sum())
    t = float(kinks[order[ends.clip(max=len(order) - 1)]].mean())
    margins = zeta * (scores + t)
    # At the optimum, either αᵢ = 0 or the margin is at most 1. An interior point has no exact
    # zeros, so a row is a support vector if its normalised αᵢ is larger than its margin minus 1.
    return t, margins, alpha / np.minimum(costs, alpha.max()) > margins - 1


def _tie_tolerance(margins: Array) -> float:
    """Return the magnitude below which a value of the decision function counts as zero."""
    return _RESOLUTION * min(1.0, abs(margins).max())


def combined_result(results: Sequence[Result]) -> Result:
    """Return one result for all the pairs: the worst status, and the total objective and work."""
    worst = max(
        results, key=lambda r: (not r.status.proved, r.residuals.worst if r.residuals else 0)
    )
    if len(results) == 1:
        return worst
    return replace(
        with_total_work(results),
        status=worst.status,
        residuals=worst.residuals,
        message=worst.message or f"the total of {len(results)} solves",
        objective=sum(result.objective or 0 for result in results),
        x=None,
        y=None,
        z=None,
        z_box=None,
    )
