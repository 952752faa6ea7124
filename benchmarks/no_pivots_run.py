"""The preset `no-pivots` on the emulator, to 1e-7, for the problems of up to 256 variables."""

import sys
import warnings

import numpy as np
from common import header, line, marks, objective_error, public_set

import qifqipm
from qifqipm.problem.reduction import Reduction

warnings.simplefilter("ignore", qifqipm.InputWarning)
OPTIONS = {"backend": "emulator", "preset": "no-pivots", "tol": 1e-7}

problems = [(qifqipm.read(row["path"]), row) for row in public_set("maros_meszaros", "netlib")]
problems = [(problem, row) for problem, row in problems if 0 < Reduction(problem).form.n <= 254]
medians = "median iterations", "median queries", "median hardware queries", "most"
header("seed", "right", "pivots", *medians, "past Aer's degree", "blind (†) or no circuit (‡)")
for seed in map(int, sys.argv[1:] or range(3)):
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
