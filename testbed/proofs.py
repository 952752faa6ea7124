"""An independent check of a result's status."""

import numpy as np


def check_proof(problem, result):
    """Check a proved status again, with none of the package's own checks."""
    P, G, A = (matrix.toarray() for matrix in (problem.P, problem.G, problem.A))
    q, h, b, lb, ub, proof = (
        problem.q,
        problem.h,
        problem.b,
        problem.lb,
        problem.ub,
        result.certificate,
    )

    def small(values, terms):
        assert (values <= 1e-7 * terms).all()

    if result.status in ("optimal", "unbounded"):
        x = result.x
        small(abs(A @ x - b), 1 + abs(b) + abs(A) @ abs(x))
        small(G @ x - h, 1 + abs(h) + abs(G) @ abs(x))
        small(np.maximum(lb - x, x - ub), 1 + abs(x))
    if result.status == "unbounded":
        d = proof.ray
        for matrix in (P, -P, A, -A, G[np.isfinite(h)]):
            small(matrix @ d, abs(matrix) @ abs(d))
        assert q @ d < 0
        assert np.isinf([*ub[d > 0], *lb[d < 0]]).all()
    if result.status == "infeasible" and proof.crossed is None:
        y, z, w = proof.y, proof.z, proof.z_box
        small(abs(y @ A + z @ G + w), abs(y) @ abs(A) + z @ abs(G))
        assert (z >= 0).all()
        assert b @ y + h[z > 0] @ z[z > 0] + ub[w > 0] @ w[w > 0] + lb[w < 0] @ w[w < 0] < 0
