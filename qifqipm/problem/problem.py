"""The problem as the user states it."""

from collections.abc import Sequence
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from qifqipm import limits
from qifqipm._support.terminal import escaped
from qifqipm._support.typing import Array, MatrixLike
from qifqipm.errors import InputError
from qifqipm.problem.arrays import (
    INFINITY,
    as_finite_vector,
    as_given,
    as_limits,
    as_matrix,
    labels_of,
    warn_of_order,
)
from qifqipm.problem.convexity import convex_part


class Problem:
    r"""A convex quadratic program.

    .. math::

        \begin{aligned}
        \text{minimise} \quad & \tfrac12 x^\top P x + q^\top x \\
        & \quad + \text{constant} \\
        \text{subject to} \quad & Gx \le h, \\
        & Ax = b, \\
        & \mathrm{lb} \le x \le \mathrm{ub}.
        \end{aligned}

    The data may be lists, arrays of any real type, sparse matrices, column vectors or pandas
    objects, and is copied. An empty array stands for None. pandas objects are taken by position,
    with an `InputWarning` if their labels come in different orders. The entries of P, q, G and A
    must be below 1e100 in magnitude, and those of b below 1e20.

    Parameters
    ----------
    P
        A symmetric positive semidefinite matrix, or None for a linear program. Small errors are
        accepted. A row that holds only rounding error, as a riskless asset's does in a covariance
        matrix, is set to zero. With the diagonal of P scaled to one, an eigenvalue down to −1e-5
        times the largest is taken for rounding error, with an `InputWarning`. The solve of such a
        problem may stall before it meets `tol`, and its message then names P as a possible cause.
    q
        The linear cost. It is required, and its length is the number of variables.
    G, h
        The inequalities. An entry of h that is None, or 1e20 or more, means that the row has no
        limit. A single number for h applies to every row.
    A, b
        The equations.
    lb, ub
        The lower and upper bounds, each a vector or a single number for all variables. None means
        no bound, and so does −1e20 or less in lb, or 1e20 or more in ub. By default the variables
        are free.
    constant
        A number that is added to the objective.
    maximize
        Whether to maximise the objective, which must then be concave. The attributes `P`, `q` and
        `constant` hold its negative, and multipliers refer to the minimisation of that.
    name, variable_names, inequality_names, equality_names
        Labels for the problem, for the entries of x, and for the rows of `G` and of `A`.

    Examples
    --------
    >>> problem = Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[2], lb=[0, 0])
    >>> problem
    <Problem: n = 2, G is 1 × 2, A is 0 × 2>
    >>> problem.objective([0, 2])
    -8.0
    """

    #: The least t ≥ 0 for which P + t·diag(P) is semidefinite, or 0 if t is negligible. A problem
    #: that was pickled without this attribute gets 0.
    concavity = 0.0

    def __init__(
        self,
        P: MatrixLike | None = None,
        q: ArrayLike | None = None,
        G: MatrixLike | None = None,
        h: ArrayLike | None = None,
        A: MatrixLike | None = None,
        b: ArrayLike | None = None,
        lb: ArrayLike | None = None,
        ub: ArrayLike | None = None,
        *,
        constant: float = 0.0,
        maximize: bool = False,
        name: str = "",
        variable_names: Sequence[str] | None = None,
        inequality_names: Sequence[str] | None = None,
        equality_names: Sequence[str] | None = None,
    ) -> None:
        if q is None:
            raise InputError("q is required; pass zeros if the objective has no linear part")
        rowless = G is not None and as_given(G) is None  # a limit for every row then limits none
        P, G, h, A, b, lb, ub = map(as_given, (P, G, h, A, b, lb, ub))
        h = None if rowless and np.isscalar(h) else h
        sign = -1.0 if maximize else 1.0
        self.q = sign * as_finite_vector("q", q)
        n = self.n = self.q.size
        if n == 0:
            raise InputError("the problem has no variables")
        width = f"q has {n} entries"
        for pair, left, right in (("G and h", G, h), ("A and b", A, b)):
            if (left is None) != (right is None):
                raise InputError(f"{pair} must be given together")

        self.G = as_matrix("G", G, n, width)
        rows = self.G.shape[0]
        self.h = as_limits("h", h, rows, f"G has {rows} rows", np.inf)
        self.A = as_matrix("A", A, n, width)
        rows = self.A.shape[0]
        self.b = as_finite_vector("b", [] if b is None else b, rows, f"A has {rows} rows")
        if (infinite := abs(self.b) >= INFINITY).any():
            raise InputError(f"b[{infinite.argmax()}] is infinite (1e20 or more in size)")
        self.lb = as_limits("lb", lb, n, width, -np.inf)
        self.ub = as_limits("ub", ub, n, width, np.inf)
        self._check_size()

        hessian = sparse.csr_array((n, n)) if P is None else as_matrix("P", P, n, width)
        if hessian.shape != (n, n):
            raise InputError(f"P has shape {hessian.shape}, but {width}")
        self.P, self.concavity = convex_part(sign * hessian, maximize)
        self.constant = sign * float(as_finite_vector("constant", constant, 1, "is a number")[0])
        self.maximize = bool(maximize)

        if variable_names is None and hasattr(series := cast(Any, q), "iloc") and series.ndim == 1:
            variable_names = [str(label) for label in series.index]
        vectors = {"q": q, "lb": lb, "ub": ub, "P's rows": P}
        matrices = {"P's columns": P, "G's columns": G, "A's columns": A}
        warn_of_order(
            {name: labels_of(value) for name, value in vectors.items()}
            | {name: labels_of(value, -1) for name, value in matrices.items()}
        )
        warn_of_order({"G's rows": labels_of(G), "h": labels_of(h)})
        warn_of_order({"A's rows": labels_of(A), "b": labels_of(b)})
        self.name = str(name)
        self.variable_names = _names("variable_names", variable_names, n)
        self.inequality_names = _names("inequality_names", inequality_names, len(self.h))
        self.equality_names = _names("equality_names", equality_names, len(self.b))

    def objective(self, x: Array) -> float:
        """Return the value of the objective at a point.

        Parameters
        ----------
        x
            The point, with one entry for each variable. It need not be feasible.

        Returns
        -------
        float
            The objective as it was given, including the constant. For a maximisation this is the
            value that is maximised, and not its negative.
        """
        x = np.asarray(x, np.longdouble)  # extra digits, in case the constant cancels the rest
        value = float(x @ (self.P @ x) / 2 + self.q @ x + self.constant)
        return 0.0 - value if self.maximize else value

    def unpack(self) -> tuple[Any, ...]:
        """Return the data in the order and the types that qpsolvers takes.

        Returns
        -------
        tuple
            (P, q, G, h, A, b, lb, ub), with the matrices as ``scipy.sparse.csc_matrix``. G and h
            are None if there are no inequalities, and A and b if there are no equations. For a
            maximisation, P and q are negated. The constant is left out.
        """
        inequalities = (sparse.csc_matrix(self.G), self.h) if len(self.h) else (None, None)
        equalities = (sparse.csc_matrix(self.A), self.b) if len(self.b) else (None, None)
        return sparse.csc_matrix(self.P), self.q, *inequalities, *equalities, self.lb, self.ub

    def _check_size(self) -> None:
        """Raise `InputError` if the standard form would have too many variables or rows."""
        boxed = np.isfinite(self.lb) & np.isfinite(self.ub) & (self.lb != self.ub)
        slacks = int(np.isfinite(self.h).sum() + boxed.sum())
        for size, what in ((self.n + slacks, "variables"), (len(self.b) + slacks, "rows")):
            if size > limits.VARIABLES:
                raise InputError(f"with slacks there are {size:,} {what}, {limits.TOO_LARGE}")

    def __repr__(self) -> str:
        title = f"Problem {escaped(self.name)}" if self.name else "Problem"
        n = self.n
        return f"<{title}: n = {n}, G is {len(self.h)} × {n}, A is {len(self.b)} × {n}>"


def require_problem(problem: Any) -> None:
    """Raise `InputError`, with advice, unless `problem` is a `Problem`."""
    if not isinstance(problem, Problem):
        pair = isinstance(problem, tuple) and any(isinstance(part, Problem) for part in problem)
        kind = "a pair; unpack it" if pair else type(problem).__name__
        raise InputError(
            f"problem must be a Problem, not {kind}; this function takes a Problem first, "
            "from qifqipm.Problem or qifqipm.read"
        )


def _names(what: str, names: Sequence[str] | None, size: int) -> tuple[str, ...] | None:
    """Return `size` names as a tuple of strings, or None. `what` names the argument in an error."""
    if names is None:
        return None
    # The array holds objects, since an array of strings would pad every name to the longest one.
    if np.array(names, object).ndim != 1 or len(names) != size:
        raise InputError(f"{what} must be a list of {size} names")
    return tuple(map(str, names))
