"""Problems, independent answers and the public data, for all tests."""

from pathlib import Path

import numpy as np
import pytest
import qpsolvers

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.analysis.instances import random_instance
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.standard import Point, StandardForm
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.devices.emulator.device import Emulator
from testbed import public

ROOT = Path(__file__).parent.parent
EXAMPLES = ROOT / "examples"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]

#: Published or derived by hand; see each file's first lines.
OPTIMA = {"hs21.qps": -99.96, "hs35.lp": 1 / 9, "hs76.lp": -103 / 22, "bakery.mps": 245.0}


def needs(*names):
    """Return a mark that skips a test unless these public files are there."""
    missing = [name for name in names if not public.path(name).exists()]
    return pytest.mark.skipif(bool(missing), reason="a public file is missing; see `make data`")


def public_set(*sets):
    """Return the public problems of these sets, with their right answers, as test parameters."""
    rows = public.expected(*sets)
    return [pytest.param(row, id=row["path"].name, marks=needs(row["file"])) for row in rows]


def form_and_point(n=12, m=5, spread=3):
    """Return a random standard form, and a point whose xᵢ lie within 10^±spread."""
    rng = np.random.default_rng(0)
    B = rng.normal(size=(4, n))
    form = StandardForm(B.T @ B, rng.normal(size=n), rng.normal(size=(m, n)), rng.normal(size=m))
    x = 10 ** rng.uniform(-spread, spread, n)
    return form, Point(x, np.zeros(m), rng.uniform(0.5, 2, n) / x)


def priced(n, **options):
    """Return the report for a random problem of n variables."""
    return qifqipm.resources(random_instance(n).problem, **{"paper": False, "seed": 0} | options)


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


def devices(seed=0):
    """Return Aer and the emulator, with the same seed."""
    return [kind(np.random.default_rng(seed), Clock()) for kind in (Aer, Emulator)]


def block_on_aer(encoding):
    """Return the encoded matrix α⟨0|U|0⟩, from one simulation of U for each column."""
    return Aer(np.random.default_rng(0), Clock()).block(encoding)
