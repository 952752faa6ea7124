"""Seeded problems with a known optimum."""

from dataclasses import dataclass

import numpy as np

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.errors import InputError
from qifqipm.problem.problem import Problem


@dataclass(frozen=True, eq=False)
class Instance:
    """A `problem`, its optimal value, and an optimal (x, y, s) with the paper's signs."""

    problem: Problem
    objective: float
    x: Array
    y: Array
    s: Array


def random_instance(
    n: int,
    m: int | None = None,
    *,
    condition: float = 10.0,
    rank: int | None = None,
    degeneracy: float = 0.0,
    seed: int = 0,
) -> Instance:
    """Return a dense problem Ax = b, x ≥ 0, built around its optimum.

    Parameters
    ----------
    n, m
        Variables, and rows, by default n // 2.
    condition
        The ratio of the largest to the least nonzero singular value, of A and of Q.
    rank
        Of Q, by default n. Zero gives a linear program.
    degeneracy
        The fraction of the variables with xᵢ = sᵢ = 0 at the optimum. At 0, it is unique and
        strictly complementary.

    Examples
    --------
    >>> import qifqipm
    >>> instance = random_instance(10, condition=100, seed=1)
    >>> result = qifqipm.solve(instance.problem, backend="emulator", seed=0)
    >>> abs(result.objective - instance.objective) < 1e-6
    True
    """
    m, rank = n // 2 if m is None else m, n if rank is None else rank
    if not (0 < n <= limits.VARIABLES and 0 <= m <= n and 0 <= rank <= n):
        raise InputError(f"n must be from 1 to {limits.VARIABLES:,}, and m and rank from 0 to n")
    if not (1 <= condition < np.inf and 0 <= degeneracy <= 1):
        raise InputError("condition must be at least 1, and degeneracy from 0 to 1")
    rng = np.random.default_rng(seed)

    def orthonormal(rows: int, columns: int) -> Array:
        return np.linalg.qr(rng.normal(size=(rows, columns)))[0]

    A = orthonormal(m, m) * np.geomspace(1, 1 / condition, m) @ orthonormal(n, m).T
    B = orthonormal(n, rank) * np.geomspace(1, 1 / condition, rank) ** 0.5
    Q = B @ B.T

    positive = rng.permutation(n) < m + min(rank, n - m) // 2
    sizes = rng.uniform(0.5, 2, n) * (rng.permutation(n) >= round(degeneracy * n))
    x, y, s = sizes * positive, rng.normal(size=m), sizes * ~positive
    name = f"random n={n} seed={seed}"
    problem = Problem(Q, A.T @ y + s - Q @ x, A=A, b=A @ x, lb=0.0, name=name)
    return Instance(problem, problem.objective(x), x, y, s)
