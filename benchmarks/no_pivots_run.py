"""The preset `no-pivots` on the emulator, to 1e-7, for the problems of up to 256 variables."""

import sys
import warnings

import numpy as np
from common import header, line, marks, objective_error, public_set
from scipy.stats import gmean

import qifqipm
from qifqipm.problem.reduction import Reduction

warnings.simplefilter("ignore", qifqipm.InputWarning)
OPTIONS = {"backend": "emulator", "preset": "no-pivots", "tol": 1e-7}

problems = [(qifqipm.read(row["path"]), row) for row in public_set("maros_meszaros", "netlib")]
problems = [(problem, row) for problem, row in problems if 0 < Reduction(problem).form.n <= 254]
medians = "median iterations", "median queries", "median hardware queries", "most"
header("seed", "right", "pivots", *medians, "past Aer's degree", "blind (†) or no circuit (‡)")
seeds = list(map(int, sys.argv[1:] or range(3)))
for seed in seeds:
    runs = [(qifqipm.solve(problem, seed=seed, **OPTIONS), row) for problem, row in problems]
    right = sum(
        r.status == "optimal" and objective_error(r.objective, row) <= 1e-6 for r, row in runs
    )
    costs = [(r.iterations, r.cost.simulated_queries, r.cost.hardware_queries) for r, _ in runs]
    steps, *queries = np.median(np.array(costs, float), axis=0)
    line(
        seed,
        f"{right} of {len(runs)}",
        sum(r.cost.pivots for r, _ in runs),
        f"{steps:g}",
        *(f"{value:.1e}" for value in (*queries, max(cost[2] for cost in costs))),
        ", ".join(row["name"] for r, row in runs if r.cost.max_degree > 10_000),
        ", ".join(
            row["name"] + mark
            for (problem, _), (r, row) in zip(problems, runs, strict=True)
            if (mark := marks(problem, r))
        ),
    )

print(
    "\nThe primal alone, as geometric means. HS268 is left out, as its degree is in the millions."
)
header("optimal", "iterations", "steps below 0.1", "simulated queries", "hardware queries")
primals = [
    qifqipm.solve(problem, seed=seed, dualize=False, **OPTIONS)
    for problem, row in problems
    if row["name"] != "HS268"
    for seed in seeds
]
costs = [(r.iterations, r.cost.simulated_queries, r.cost.hardware_queries) for r in primals]
steps, *queries = gmean(np.array(costs, float))
short = np.mean([h.step < 0.1 for r in primals for h in r.history])
optimal = f"{sum(r.status == 'optimal' for r in primals)} of {len(primals)}"
line(optimal, f"{steps:.1f}", f"{short:.1%}", *(f"{value:.1e}" for value in queries))
