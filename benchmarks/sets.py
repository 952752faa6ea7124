"""The public test sets on the emulator, beside Clarabel.

A problem is marked † if a blind solver solves it too, and ‡ if no circuit gave its answer.
"""

import argparse
import warnings

import numpy as np
from common import clarabel_solve, header, line, marks, objective_error, public_set

import qifqipm

parser = argparse.ArgumentParser(description=__doc__)
FOLDERS = "maros_meszaros", "netlib", "netlib_infeasible", "control"
parser.add_argument("folders", nargs="*", default=FOLDERS)
parser.add_argument("--seed", type=int, default=0)
parser.add_argument("--precondition", default="auto")
parser.add_argument("--encoding", default="dilation")
arguments = parser.parse_args()
warnings.simplefilter("ignore", qifqipm.InputWarning)

for folder in arguments.folders:
    print(f"\n### {folder}")
    titles = "problem", "n", "emulator", "error", "iterations", "systems", "queries", "shots"
    header(*titles, "hardware queries", "pivots", "Clarabel", "its iterations")
    figures, right = [], 0
    for row in public_set(folder):
        problem = qifqipm.read(row["path"])
        options = {name: getattr(arguments, name) for name in ("seed", "precondition", "encoding")}
        result = qifqipm.solve(problem, backend="emulator", **options)
        error = objective_error(result.objective, row) if row["objective"] else 0
        right += result.status in row["expect"].split("|") and error <= 1e-6
        peer, cost = clarabel_solve(problem), result.cost
        systems = sum(h.systems for h in result.history)
        counts = [result.iterations, systems, cost.simulated_queries, cost.shots]
        figures.append([*counts, cost.hardware_queries, cost.pivots, peer.iterations])
        line(
            row["name"] + marks(problem, result),
            result.history[0].n if result.history else "presolve",
            result.status,
            f"{error:.0e}" if row["objective"] else "",
            *counts[:3],
            f"{cost.shots:.1e}",
            f"{cost.hardware_queries:.1e}",
            cost.pivots,
            peer.status,
            peer.iterations,
        )
    *middle, theirs = (f"{v:.1e}" if v > 1e5 else f"{v:g}" for v in np.median(figures, axis=0))
    line("**median**", "", f"{right} of {len(figures)} right", "", *middle, "", theirs)
    print(f"\nHardware queries in all: {sum(float(f[4]) for f in figures):.2e}")
