"""Where amplitude amplification lowers the hardware queries. All runs are on the emulator."""

from functools import partial
from pathlib import Path

import numpy as np
from common import header, line

import qifqipm

header("case", "hardware queries", "amplified", "saving", "simulated queries", "amplified")


def compare(name, run):
    plain, amplified = (
        np.median([(c.hardware_queries, c.simulated_queries) for c in costs], axis=0)
        for costs in (
            [run(backend="emulator", seed=seed, amplify=flag).cost for seed in range(5)]
            for flag in (False, True)
        )
    )
    hardware = (f"{cost[0]:.1e}" for cost in (plain, amplified))
    line(
        name,
        *hardware,
        f"{plain[0] / amplified[0]:.2f}×",
        f"{plain[1]:,.0f}",
        f"{amplified[1]:,.0f}",
    )


problem = qifqipm.read(Path(__file__).parents[1] / "examples" / "portfolio.lp")
for precondition in ("tableau", "basis", "none"):
    compare(
        f"portfolio.lp, `{precondition}`",
        partial(qifqipm.solve, problem, precondition=precondition),
    )

for kappa in (10, 100, 1000):
    M = np.diag([*np.linspace(1, 0.5, 15), 1 / kappa])
    for where, r in (("largest", np.append(np.ones(15), 0)), ("least", np.eye(16)[-1])):
        name = f"`solve_linear`, condition {kappa}, r along the {where} singular values"
        compare(name, partial(qifqipm.solve_linear, M, r, tol=1e-2, precondition="none"))
