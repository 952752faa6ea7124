"""Everyday CVXPY models in natural units, on the emulator, beside Clarabel and PIQP.

The 210 models come from 14 families, and are badly scaled by units such as years, prices and map
coordinates. The package was tuned on these families, and the other solvers run with their defaults.
*Wrong* means a wrong status, or a claim of optimality with an error above 1e-6.
"""

import argparse
import sys
import warnings
from collections import Counter

import cvxpy as cp
from common import header, line

import qifqipm
from testbed.everyday import FAMILIES, everyday

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--seeds", type=int, default=15, help="models of each family")
arguments = parser.parse_args()
warnings.simplefilter("ignore")


def grade(problem, optimum, **options):
    try:
        value = problem.solve(**options)
    except cp.SolverError:
        return "no answer"
    if problem.status not in ("optimal", "infeasible", "unbounded"):
        return "no answer"
    return "right" if abs(value - optimum) <= 1e-6 * max(1, abs(optimum)) else "wrong"


SOLVERS = {
    "qifqipm, emulator": lambda seed: qifqipm.CvxpySolver(backend="emulator", seed=seed),
    "Clarabel": lambda _: "CLARABEL",
    "PIQP": lambda _: "PIQP",
}
header("right, of each family", *SOLVERS)
totals = {solver: Counter() for solver in SOLVERS}
for name in FAMILIES:
    grades = {solver: Counter() for solver in SOLVERS}
    for seed in range(arguments.seeds):
        problem, optimum = everyday(name, seed)
        for solver, make in SOLVERS.items():
            grades[solver][grade(problem, optimum, solver=make(seed))] += 1
    line(name, *(grades[solver]["right"] for solver in SOLVERS))
    for solver in SOLVERS:
        totals[solver] += grades[solver]

GRADES = "right", "no answer", "wrong"
header("solver", *GRADES)
for solver, total in totals.items():
    line(solver, *(total[g] for g in GRADES))
sys.exit(bool(totals["qifqipm, emulator"]["wrong"]))
