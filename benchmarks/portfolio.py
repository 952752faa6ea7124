"""A portfolio of 98 stocks of the S&P 100, in the shape of the one that Dalzell et al. priced.

    portfolio.py                prices six choices of circuit on the emulator, over three seeds
    portfolio.py aer            solves it on Aer with the preset, which takes twenty minutes
    portfolio.py query FOLDER   times a query on Aer, here and in another checkout of the project

Their problem is to minimise √(wᵀΣw) − μᵀw with Σᵢwᵢ = 1, w ≥ 0 and |w − w₀| ≤ 0.05. If σ is its
optimal standard deviation, the QP that minimises ½wᵀΣw/σ − μᵀw has the same gradient at that
optimum, and so the same solution. Clarabel finds σ from the cone program. w₀ has equal weights.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import cvxpy as cp
import numpy as np
from common import header, line, marks, peak_memory

import qifqipm
from testbed.public import assets

PRESET = {"preset": "no-pivots", "tol": 1e-7}
CIRCUITS = {
    "`none`, `frobenius`, `variable-time`, `coherent`": {
        "precondition": "none",
        "encoding": "frobenius",
        "qlsa": "variable-time",
        "tomography": "coherent",
    },
    "`diagonal`, `frobenius`, `reflection`": {"encoding": "frobenius"},
    "`diagonal`, `weighted`, `qsvt`": {"qlsa": "qsvt"},
    "The preset's primal: `diagonal`, `weighted`, `reflection`": {},
    "The preset, with its race": {"dualize": "auto"},
    "`tableau`, `weighted`, `reflection`": {"precondition": "tableau"},
}


def reference_problem(name="port4"):
    """Return the QP, and the optimal weights of the cone program."""
    mean, covariance = assets(name)
    n = len(mean)
    w, lb, ub = cp.Variable(n), max(0, 1 / n - 0.05), 1 / n + 0.05
    risk = cp.norm(np.linalg.cholesky(covariance).T @ w)
    cone = cp.Problem(cp.Minimize(risk - mean @ w), [cp.sum(w) == 1, w >= lb, w <= ub])
    cone.solve(cp.CLARABEL, tol_gap_abs=1e-10, tol_gap_rel=1e-10)
    return qifqipm.Problem(
        covariance / risk.value, -mean, A=[[1] * n], b=[1], lb=lb, ub=ub
    ), w.value


def prices(problem, weights):
    costs = "iterations", "highest degree", "pivots", "hardware queries", "T count", "T depth"
    header("circuits", "right", *costs, "logical qubits")
    for title, circuits in CIRCUITS.items():
        options, rows, right = PRESET | {"dualize": False} | circuits, [], 0
        for seed in range(3):
            report = qifqipm.resources(problem, paper=False, seed=seed, **options)
            (total,) = (e.total for e in report.others if e.loading == "select-swap")
            result = report.result
            right += result.status == "optimal" and abs(result.x - weights).max() <= 1e-3
            counts = result.iterations, result.cost.max_degree, total.pivots, total.queries
            rows.append([*counts, total.t_count, total.t_depth, total.logical_qubits])
        medians = np.median(np.array(rows, float), axis=0)
        line(title, f"{right} of 3", *(f"{v:,.0f}" if v < 1e5 else f"{v:.1e}" for v in medians))


def on_aer(problem, weights):
    result = qifqipm.solve(problem, backend="aer", seed=0, verbose=True, **PRESET)
    print(result)
    cost, whole = result.cost, sum(step.factors == 4 for step in result.history)
    titles = "status", "form", "largest error of a weight", "iterations", "with four factors"
    titles += "pivots", "qubits", "highest degree", "simulated queries", "hardware queries"
    header(*titles, "minutes", "GB", "a blind solver")
    line(
        result.status,
        result.form,
        f"{abs(result.x - weights).max():.0e}",
        result.iterations,
        whole,
        cost.pivots,
        cost.qubits,
        cost.max_degree,
        f"{cost.simulated_queries:,}",
        f"{cost.hardware_queries:.1e}",
        f"{result.seconds / 60:.0f}",
        peak_memory(),
        "solves it" if marks(problem, result) else "fails",
    )


def seconds_of_a_query(problem):
    """Return the processor time of the first iterations on Aer, divided by their queries."""
    qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="aer", max_iter=1)  # the imports
    start = time.process_time()
    few = {"max_iter": 1, "rounds": 1} if problem.n > 50 else {"max_iter": 8}
    result = qifqipm.solve(problem, backend="aer", seed=0, dualize=False, **few, **PRESET)
    return (time.process_time() - start) / result.cost.simulated_queries


def against(folder):
    """Time a query in turns with another checkout, so that a busy spell falls on both."""

    def timed(checkout, name):
        environment = os.environ | {"PYTHONPATH": str(checkout)}
        return float(subprocess.check_output([sys.executable, __file__, name], env=environment))

    header("problem", "ms a query, here", "there", "ratio")
    for name in TIMED:
        turns = [[timed(where, name) for where in (ROOT, folder)] for _ in range(3)]
        here, there = 1e3 * np.median(turns, axis=0)
        line(name, f"{here:.3g}", f"{there:.3g}", f"{here / there:.2f}")


ROOT = Path(__file__).parents[1]
TIMED = "port4", "port1", "portfolio.lp", "hs76.lp", "hs21.qps"

if __name__ == "__main__":
    match sys.argv[1:]:
        case []:
            prices(*reference_problem())
        case ["aer"]:
            on_aer(*reference_problem())
        case ["query", folder]:
            against(Path(folder).resolve())
        case [name] if name in TIMED:
            small = "." in name and qifqipm.read(ROOT / "examples" / name)
            print(seconds_of_a_query(small or reference_problem(name)[0]))
        case _:
            sys.exit(__doc__)
