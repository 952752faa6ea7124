"""The primal, the dual and their race side by side, with the preset on the emulator, to 1e-7.

The first table has eight problems from each family of `strictly_convex.py`, checked against
Clarabel. The second has each of the 32 public problems of up to 256 variables that has a dual, and
the third has the control problems. Their figures are the medians of three seeds.
"""

import warnings

import numpy as np
from common import clarabel_solve, header, line, marks, objective_error, public_set, workers
from scipy.stats import gmean
from strictly_convex import FAMILIES

import qifqipm
from qifqipm.problem.reduction import Reduction, has_dual

warnings.simplefilter("ignore", qifqipm.InputWarning)
OPTIONS = {"preset": "no-pivots", "backend": "emulator", "tol": 1e-7}
FORMS = False, True, "auto"


def queries(result, row):
    """Return the simulated queries, or infinity if the answer is not right."""
    right = result.status == "optimal" and objective_error(result.objective, row) <= 1e-6
    return float(result.cost.simulated_queries) if right else np.inf


def member(job):
    """Return the queries of the primal, the dual and the race, and the form that won."""
    family, seed = job
    problem = family(np.random.default_rng(seed))
    row = {"objective": clarabel_solve(problem).obj_val}
    results = [qifqipm.solve(problem, dualize=form, seed=seed, **OPTIONS) for form in FORMS]
    return *(queries(result, row) for result in results), results[-1].form == "dual"


def summary(name, found):
    primal, dual, race, won = np.transpose(found)
    better = np.minimum(primal, dual)
    used = better > 0  # a dual that needs no circuit has no ratio
    ratios = [cost[used] / better[used] for cost in (primal, dual, race)]
    right = f"{np.isfinite(race).sum()} of {np.isfinite(better).sum()}"
    means = (f"{gmean(ratio):.2f}" for ratio in ratios)
    free = f"{(~used).sum()}, at most {race[~used].max():,.0f} queries" if (~used).any() else ""
    line(name, right, int(won.sum()), *means, f"{ratios[-1].max():.1f}", free)


def public(row):
    problem = qifqipm.read(row["path"])
    if not has_dual(problem, OPTIONS["tol"]):
        return None
    cells = []
    for form in FORMS:
        results = [qifqipm.solve(problem, dualize=form, seed=s, **OPTIONS) for s in range(3)]
        costs, degree = [queries(r, row) for r in results], max(r.cost.max_degree for r in results)
        assert not any(r.cost.pivots for r in results)
        cells += [
            f"{np.median(costs):,.0f}" if max(costs) < np.inf else "not solved",
            f"{degree:,}",
        ]
    return row["name"] + marks(problem, results[0]), *cells, results[0].form


if __name__ == "__main__":
    small = [
        row
        for row in public_set("maros_meszaros", "netlib")
        if 0 < Reduction(qifqipm.read(row["path"])).form.n <= 254
    ]
    with workers() as pool:
        means = "primal ÷ better", "dual ÷ better", "race ÷ better", "worst race"
        header("family", "right", "won by the dual", *means, "dual with no circuit")
        every = []
        for family in FAMILIES:
            every += (found := pool.map(member, [(family, seed) for seed in range(8)]))
            summary(family.__name__.replace("_", " "), found)
        summary("all", every)
        titles = [
            f"{f}: {what}" for f in ("primal", "dual", "race") for what in ("queries", "degree")
        ]
        for rows in (small, public_set("control")):
            header("problem", *titles, "winner")
            for found in filter(None, pool.imap(public, rows)):
                line(*found)
