"""Kernel matrices and feature maps for the SVM, computed so that unscaled data keeps its digits.

`points` is a dense or sparse matrix with one sample in each row. A *feature map* φ of a kernel k
satisfies k(x, y) = φ(x)ᵀφ(y), and `gram` is the matrix of the kernel's values k(xᵢ, xⱼ).
"""

import math
import warnings
from collections import Counter
from itertools import combinations_with_replacement
from typing import Any

import numpy as np
from scipy import linalg, sparse

from qifqipm._support.typing import Array
from qifqipm.errors import InputError, InputWarning

#: A column is centred if its mean is more than this many standard deviations from zero. Such a
#: column has almost no zeros, so centring it leaves sparse data sparse.
_FAR = 10
#: Errors in a kernel matrix up to this fraction of its largest entry pass without a warning, since
#: single precision explains them.
_ROUNDING = 1e-6
#: Asymmetry up to this fraction of the largest entry is accepted with a warning, since a kernel
#: that is estimated from measurements may have that much noise.
_NOISE = 0.5
#: The most monomials that a polynomial kernel is expanded into.
MONOMIALS = 2000


def dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else np.asarray(matrix)


def offsets(points: Any) -> Array:
    """Return each column's mean if the column is far from zero, as timestamps are, and else 0."""
    mean, square = points.mean(axis=0), (points * points).mean(axis=0)
    return np.where(mean**2 > _FAR**2 * (square - mean**2), mean, 0.0)


def shifted(points: Any, offset: Array) -> Any:
    """Return `points` with `offset` subtracted from each row. A sparse matrix stays sparse."""
    if not sparse.issparse(points):
        return points - offset
    return points - sparse.csr_array(np.ones((points.shape[0], 1))) @ sparse.csr_array([offset])


def variance(points: Any) -> float:
    """Return the variance of all entries together."""
    if not sparse.issparse(points):
        return float(points.var())
    size, mean = math.prod(points.shape), points.mean()
    return float((np.sum((points.data - mean) ** 2) + (size - points.nnz) * mean**2) / size)


def monomials(points: Any, degree: int, gamma: float, coef0: float) -> Array | None:
    """Return the features φ of the polynomial kernel, with φ(x)ᵀφ(y) = (γ·xᵀy + coef0)^degree.

    Each row of the result is φ of one point. Return None if there would be too many monomials, or
    if `coef0` is negative, since the features would then not be real.
    """
    count = points.shape[1] + (coef0 > 0)
    if coef0 < 0 or math.comb(count + degree - 1, degree) > MONOMIALS:
        return None
    base = np.column_stack([gamma**0.5 * dense(points), np.full(points.shape[0], coef0**0.5)])
    columns = []
    for factors in combinations_with_replacement(range(count), degree):
        orders = math.factorial(degree) // math.prod(map(math.factorial, Counter(factors).values()))
        columns.append(math.sqrt(orders) * base[:, list(factors)].prod(axis=1))
    return np.column_stack(columns)


def symmetric(gram: Array, warned: bool = False) -> tuple[Array, bool]:
    """Return (K + Kᵀ)/2 for the kernel matrix K of the training rows, after checking K.

    If K was measured, Kᵢⱼ and Kⱼᵢ are two estimates of one value. A small difference between them
    gives an `InputWarning`, and a large one an `InputError`. The warning is not repeated if the
    caller has been `warned`, and the second value that is returned says whether it now has.
    """
    if not np.isfinite(gram).all():
        raise InputError("the kernel matrix has values that are not finite; scale the features")
    skew, size = abs(gram - gram.T).max(), abs(gram).max()
    if skew > _NOISE * size:
        raise InputError(
            f"the kernel matrix is not symmetric: mirrored entries differ by {skew:.2g}; pass the "
            "whole matrix of the training rows against themselves"
        )
    if skew > _ROUNDING * size and not warned:
        warned = True
        message = f"the kernel matrix is not symmetric, by up to {skew:.2g}; (K + Kᵀ)/2 is used"
        warnings.warn(message, InputWarning, stacklevel=3)
    return (gram + gram.T) / 2, warned


class Spectrum:
    """The eigendecomposition UΛUᵀ of a centred kernel matrix, with positive eigenvalues only.

    Centring moves the mean of the points φ(xᵢ) to the origin. That changes only the SVM's
    intercept, and it removes the large common part that uncentred data adds to every entry. The
    constructor raises `InputError` if the most negative eigenvalue outweighs the largest one.

    Attributes
    ----------
    values, vectors
        The diagonal of Λ, and the columns of U.
    lowest
        The most negative eigenvalue divided by the largest, or 0 if rounding error explains it.
    """

    def __init__(self, gram: Array) -> None:
        centred = gram - gram.mean(axis=0)
        centred -= centred.mean(axis=1, keepdims=True)
        values, vectors = linalg.eigh(centred)
        size = abs(gram).max()
        negative = -values[0] > _ROUNDING * size * len(gram) ** 0.5
        if negative and -values[0] > values[-1]:
            raise InputError(
                f"the kernel matrix is far from positive semidefinite, with eigenvalues from "
                f"{values[0]:.2g} to {values[-1]:.2g}; it must hold similarities, not distances, "
                "and a sigmoid kernel needs scaled features"
            )
        self.lowest = values[0] / values[-1] if negative else 0.0
        kept = values > 4 * np.finfo(float).eps * (size * len(gram) ** 0.5 + values[-1])
        self.values, self.vectors = values[kept], vectors[:, kept]
        self.vectors -= self.vectors.mean(axis=0)

    @property
    def features(self) -> Array:
        """F = U·√Λ. Its rows serve as the points φ(xᵢ), since FFᵀ = UΛUᵀ."""
        return self.vectors * np.sqrt(self.values)

    def expansion(self, weights: Array) -> Array:
        """Convert weights w on `features` to coefficients β on the training points.

        Σβᵢ·k(xᵢ, x) then equals wᵀφ(x) up to a constant, and can be evaluated at a new point x.
        """
        return self.vectors @ (weights / np.sqrt(self.values))
