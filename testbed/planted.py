"""Random problems whose answer is built in, with every kind of bound, permuted and rescaled."""

import numpy as np

from qifqipm import Problem


def planted(kind, seed, size=8, decades=2, shift=0):
    """Return a problem that is "optimal", "infeasible" or "unbounded", and its optimal value.

    The data starts as small integers, so ranks and degeneracies are exact. Rows, columns and the
    objective are then scaled by up to 10^±decades. Before that, variables move by up to `shift`.
    """
    rng = np.random.default_rng(seed)
    n = rng.integers(1, size + 1)
    density = rng.choice([0.3, 0.6, 1])

    def integers(*shape):
        return (rng.integers(-4, 5, shape) * (rng.random(shape) < density)).astype(float)

    def gaps(count):
        return rng.integers(0, 3, count) * (rng.random(count) < 0.6).astype(float)

    B = integers(rng.choice([0, rng.integers(n + 1), n]), n)
    G, A = integers(rng.integers(0, 2 * n), n), integers(rng.integers(0, n + 1), n)
    if len(A) and rng.random() < 0.3:
        A = np.vstack([A, integers(len(A)) @ A])
    x = integers(n) * rng.choice([1, 1, 100])
    lb = np.where(rng.random(n) < 0.7, x - gaps(n), -np.inf)
    ub = np.where(rng.random(n) < 0.3, x + gaps(n), np.inf)

    if kind == "unbounded":
        d, j = integers(n), rng.integers(n)
        d[j] = 1
        for matrix in (A, B):
            matrix[:, j] -= matrix @ d
        G[:, j] -= np.maximum(G @ d, 0)
        lb[d < 0], ub[d > 0] = -np.inf, np.inf
    P, b, h = B.T @ B, A @ x, G @ x + gaps(len(G))
    y, z = integers(len(A)), gaps(len(G)) * (G @ x == h)
    z_box = gaps(n) * (x == ub) - gaps(n) * (x == lb)
    q = -(P @ x + A.T @ y + G.T @ z + z_box)
    value = x @ P @ x / 2 + q @ x
    if kind == "unbounded":
        q[j] -= q @ d + rng.integers(1, 4)
    if kind != "unbounded" and rng.random() < 0.15:  # a large number written for "no limit"
        far = 10.0 ** rng.integers(4, 13)
        lb, ub = np.maximum(lb, -far), np.minimum(ub, far)
    if kind == "infeasible":
        row = -(A.T @ y + G.T @ z + z_box)
        G, h = np.vstack([G, row]), np.append(h, row @ x - rng.choice([1, 0.01]))

    if shift:
        move = np.round(shift * rng.uniform(-1, 1, n))
        value += q @ move - move @ P @ move / 2
        q, h, b, lb, ub = q - P @ move, h + G @ move, b + A @ move, lb + move, ub + move

    columns, ineq, eq = (10 ** rng.uniform(-decades, decades, k) for k in (n, len(G), len(A)))
    cost = 10 ** rng.uniform(-decades, decades)
    order, rows = rng.permutation(n), rng.permutation(len(G))
    problem = Problem(
        (cost * P * np.outer(columns, columns))[np.ix_(order, order)],
        (cost * q * columns)[order],
        (G * np.outer(ineq, columns))[np.ix_(rows, order)],
        (h * ineq)[rows],
        (A * np.outer(eq, columns))[:, order],
        b * eq,
        (lb / columns)[order],
        (ub / columns)[order],
    )
    return problem, cost * value
