"""Convert the user's matrices and vectors to checked float copies, and measure their entries.

The `as_...` functions raise `InputError` on bad data. They take two pieces of its message: `name`
is the argument's name, and `reason` says why a size was expected, as in "q has 3 entries".
"""

import warnings
from itertools import combinations
from typing import Any

import numpy as np
from scipy import sparse

from qifqipm._support.typing import Array
from qifqipm.errors import InputError, InputWarning

#: Bounds and right-hand sides of this size or more are infinite, as in MPS files.
INFINITY = 1e20
#: All other numbers must be smaller than this, so that a product of three cannot overflow.
_LARGEST = 1e100
#: The rounding error of a sum, as a fraction of the summed magnitudes of its terms. It is a few
#: units in the last place.
ROUNDING = 1e-15


def as_given(value: Any) -> Any:
    """Return an optional argument as its owner meant it, before a file or a library wrapped it.

    ``np.savez`` and MATLAB store a number as an array of one entry, and "none" as an array that is
    empty or holds None. CVXOPT's sparse matrix becomes SciPy's.
    """
    if hasattr(value, "CCS"):
        entries, rows, columns = (np.ravel(part) for part in (value.V, value.I, value.J))
        value = sparse.coo_array((entries, (rows.astype(int), columns.astype(int))), value.size)
    if isinstance(value, np.ndarray) and value.shape in ((), (1, 1)) and not np.ma.is_masked(value):
        return value.item()
    empty = len(value) == 0 if isinstance(value, list | tuple) else 0 in getattr(value, "shape", ())
    return None if empty else value


def warn_of_order(labels: dict[str, Any]) -> None:
    """Warn if two pandas indexes along one dimension have a label in different places.

    `labels` holds each argument's labels along that dimension, or None if it has none.
    """
    given = {name: list(map(str, each)) for name, each in labels.items() if each is not None}
    for (one, ours), (other, theirs) in combinations(given.items(), 2):
        known = set(theirs)
        if moved := [a for a, b in zip(ours, theirs, strict=False) if a != b and a in known]:
            message = (
                f"{one} and {other} have the label {moved[0]!r} in different places, but entries "
                "are matched by position; put them in one order, as with reindex"
            )
            warnings.warn(message, InputWarning, stacklevel=3)
            return


def labels_of(value: Any, axis: int = 0) -> Any:
    """Return the labels of a pandas object along an axis, or None for any other value."""
    return value.axes[axis] if hasattr(value, "iloc") else None


def as_floats(name: str, value: Any) -> Array:
    """Return a float64 copy of an array-like, or raise an error that says what is wrong with it."""
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked entries")
    try:
        array = np.asarray(value.toarray() if sparse.issparse(value) else value)
        if array.dtype.kind == "c" and not array.imag.any():
            array = array.real
        if array.dtype.kind in "biufO":
            return array.astype(float)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} is not a rectangular array of real numbers") from error
    kind = "complex numbers" if array.dtype.kind == "c" else "text or dates"
    raise InputError(f"{name} must hold real numbers, but holds {kind}")


def as_vector(name: str, value: Any, size: int | None = None, reason: str = "") -> Array:
    """Return a flat vector without NaN. Row and column vectors are accepted."""
    vector = as_floats(name, value)
    if sum(length != 1 for length in vector.shape) > 1 and vector.size:
        raise InputError(f"{name} must be a vector, but has shape {vector.shape}")
    vector = vector.ravel()
    if size is not None and vector.size != size:
        raise InputError(f"{name} has {vector.size} entries, but {reason}")
    if np.isnan(vector).any():
        raise InputError(f"{name}[{np.isnan(vector).argmax()}] is NaN")
    return vector


def as_finite_vector(name: str, value: Any, size: int | None = None, reason: str = "") -> Array:
    """Return a flat vector whose entries are all below 1e100 in magnitude."""
    vector = as_vector(name, value, size, reason)
    if (huge := abs(vector) >= _LARGEST).any():
        raise InputError(f"{name}[{huge.argmax()}] is infinite (1e100 or more in size)")
    return vector


def as_limits(name: str, value: Any, size: int, reason: str, absent: float) -> Array:
    """Return a vector of bounds or right-hand sides, which may be infinite.

    `absent` is the infinity that means "no limit": −∞ for lower bounds, and +∞ otherwise. It
    replaces None. Entries of magnitude 1e20 or more become infinite, and a scalar is repeated.
    """
    if value is None:
        return np.full(size, absent)
    if isinstance(value, list | tuple) or (
        getattr(value, "dtype", None) == "O" and value.ndim == 1
    ):
        value = [absent if entry is None else entry for entry in value]
    elif np.isscalar(value):
        value = np.full(size, value)
    vector = as_vector(name, value, size, reason)
    infinite = abs(vector) >= INFINITY
    vector[infinite] = np.copysign(np.inf, vector[infinite])
    impossible = vector == -absent
    if impossible.any():
        raise InputError(f"{name}[{impossible.argmax()}] is {-absent}, which no point can meet")
    return vector


def as_matrix(name: str, value: Any, columns: int, reason: str) -> sparse.csr_array:
    """Return a finite sparse matrix. None has no rows, and a flat vector is one row."""
    if value is None:
        return sparse.csr_array((0, columns))
    if sparse.issparse(value):
        if value.dtype.kind == "c" and value.imag.count_nonzero():
            raise InputError(f"{name} must hold real numbers, but holds complex numbers")
        value = value.real
        value = value.reshape(1, -1) if value.ndim == 1 else value
    else:
        value = as_floats(name, value)
        value = np.atleast_2d(value) if value.size else np.zeros((0, columns))
    if value.ndim != 2 or value.shape[1] != columns:
        raise InputError(f"{name} has shape {value.shape}, but {reason}")
    matrix = sparse.csr_array(value.astype(float), copy=True)
    matrix.sum_duplicates()
    matrix.eliminate_zeros()
    bad = ~(abs(matrix.data) < _LARGEST)
    if bad.any():
        entries, k = matrix.tocoo(), bad.argmax()
        what = "NaN" if np.isnan(matrix.data[k]) else "infinite (1e100 or more in size)"
        raise InputError(f"{name}[{entries.row[k]}, {entries.col[k]}] is {what}")
    return matrix


def row_sizes(matrix: sparse.csr_array) -> Array:
    """Return the largest magnitude in each row."""
    matrix.sum_duplicates()
    sizes, filled = np.zeros(matrix.shape[0]), np.diff(matrix.indptr) > 0
    sizes[filled] = np.maximum.reduceat(abs(matrix.data), matrix.indptr[:-1][filled])
    return sizes


def largest(values: Array) -> float:
    """Return the largest magnitude in an array, or 0 if it is empty."""
    return float(abs(values).max(initial=0.0))


def finite_or_zero(values: Array) -> Array:
    return np.where(np.isfinite(values), values, 0.0)


def beyond_rounding(sums: Array, terms: Array) -> Array:
    """Return `sums`, each moved towards zero by as much as its rounding error could be.

    `terms` holds, for each sum, the summed magnitudes of its terms.
    """
    return np.sign(sums) * np.maximum(abs(sums) - ROUNDING * terms, 0.0)
