"""Problems, independent answers and the public data, for all tests."""

from pathlib import Path

import numpy as np
import pytest
import qpsolvers

from benchmarks import common
from qifqipm._support.clock import Clock
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.devices.aer.device import Aer

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
DATA = common.DATA

needs_data = pytest.mark.skipif(not DATA.is_dir(), reason="no public test data; set QIFQIPM_DATA")

#: Published or derived by hand; see each file's first lines.
OPTIMA = {"hs21.qps": -99.96, "hs35.lp": 1 / 9, "hs76.lp": -103 / 22, "bakery.mps": 245.0}


def public_set(folder):
    """Return the rows of a folder's expected.csv as test parameters."""
    if not DATA.is_dir():
        return [pytest.param(None, marks=needs_data)]
    return [pytest.param(row, id=row["file"]) for row in common.public_set(folder)]


def close(value):
    """An objective is right within 1e-6·max(1, |objective|)."""
    return pytest.approx(float(value), rel=1e-6, abs=1e-6)


def as_qpsolvers(problem):
    return qpsolvers.Problem(*problem.unpack())


def clarabel(problem):
    tight = dict.fromkeys(["tol_gap_abs", "tol_gap_rel", "tol_feas"], 1e-10)
    return qpsolvers.solve_problem(as_qpsolvers(problem), solver="clarabel", **tight)


def random_system(n, m, seed=0):
    """A system with no structure at all: Q is not even symmetric. m=None gives V = I and no A."""
    rng = np.random.default_rng(seed)
    x, s = rng.uniform(0.5, 2, (2, n))
    if m is None:
        return LinearSystem(None, None, rng.normal(size=(n, n)), x, s)
    V, A, Q = (rng.normal(size=shape) for shape in ((n, n - m), (m, n), (n, n)))
    return LinearSystem(V, A, Q, x, s)


def rotated(condition, n=6, seed=0):
    """A dense matrix of norm 1 with this condition number."""
    U, V = np.linalg.qr(np.random.default_rng(seed).normal(size=(2, n, n)))[0]
    return U * np.geomspace(1, 1 / condition, n) @ V


def unit_vector(n, seed=0):
    vector = np.random.default_rng(seed).normal(size=n)
    return vector / np.linalg.norm(vector)


def rough_solver(error, seed=0):
    """An exact solve of a right-hand side that is off by `error` of its length."""
    rng = np.random.default_rng(seed)

    def rough(M, r):
        noise = rng.normal(size=len(r))
        return np.linalg.solve(M, r + error * np.linalg.norm(r) * noise / np.linalg.norm(noise))

    return rough


def block_on_aer(encoding):
    """Return the encoded matrix α⟨0|U|0⟩, from one simulation of U for each column."""
    (rows, columns), aer = encoding.shape, Aer(np.random.default_rng(0), Clock())
    return encoding.alpha * aer.corner(encoding.query, encoding.width, range(columns))[:rows]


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
