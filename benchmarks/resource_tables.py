"""Resource tables for the heart SVM and afiro, beside Clarabel's time."""

from common import clarabel_solve, header, line

import qifqipm
from qifqipm.adapters.svm import linear_problem
from qifqipm.formats.dataset import read_dataset
from qifqipm.pricing.gates import LOADINGS
from testbed import public

COLUMNS = "logical_qubits", "queries", "t_count", "t_depth"
DESIGNS = {
    "solve": "`weighted`, `tableau`",
    "paper": "the paper's",
    "paper+start": "the paper's, with our start",
}


def cell(value):
    return f"{value:.1e}" if value >= 1e4 else f"{value:.0f}" if value >= 10 else f"{value:.2g}"


afiro = qifqipm.read(public.require("netlib/afiro.mps"))
heart = read_dataset(public.require("svm/heart_scale"))
problems = {
    "heart SVM, C = 1": linear_problem(heart.points, 2.0 * heart.classes - 1, 1.0),
    "afiro": afiro,
}
for name, problem in problems.items():
    report = qifqipm.resources(problem, seed=0, physical=True)
    result = report.result
    assert result.status == "optimal"
    classical = min(clarabel_solve(problem).solve_time for _ in range(5))
    print(f"\n### {name}\n")
    print(f"n = {report.n}, {result.iterations} iterations, {result.cost.pivots} pivots.", end=" ")
    print(f"Clarabel takes {classical * 1e3:.2g} ms.")
    logical = "qubits", "queries", "T count", "T depth", "days", "÷ Clarabel"
    header("circuits", "loading", *logical, "physical qubits", "physical days")
    estimates = {(e.design, e.loading): e for e in report.estimates + report.others}
    assert not any(estimate.missed for estimate in estimates.values())
    for design, title in DESIGNS.items():
        for loading in ("qram",) if design == "paper+start" else LOADINGS:
            estimate = estimates[design, loading]
            total, physical = estimate.total, ["–", "–"]
            values = [*(getattr(total, column) for column in COLUMNS), total.seconds / 86400]
            if estimate.physical_qubits:
                physical = [cell(estimate.physical_qubits), cell(estimate.physical_seconds / 86400)]
            ratio = f"{total.seconds / classical:.0e}"
            line(title, loading.replace("qram", "QRAM"), *map(cell, values), ratio, *physical)
