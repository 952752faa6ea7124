"""Resource tables for the port1 portfolio, the heart SVM and afiro, beside Clarabel's time."""

import numpy as np
from common import DATA, clarabel_solve, header, line, port1, public_set

import qifqipm
from qifqipm.adapters.svm import linear_problem
from qifqipm.formats.dataset import read_dataset

COLUMNS = (
    "logical_qubits",
    "queries",
    "shots",
    "two_qubit_gates",
    "t_count",
    "t_depth",
    "qram_calls",
    "pivots",
)

afiro = qifqipm.read(public_set("netlib")[0]["path"])
heart = read_dataset(DATA / "svm" / "heart_scale")
mean, covariance, frontier = port1()
problems = {
    "port1, at the middle of its frontier": qifqipm.Problem(
        2 * covariance, 0 * mean, A=[np.ones_like(mean), mean], b=[1, frontier[1000, 0]], lb=0
    ),
    "heart SVM, C = 1": linear_problem(heart.points, 2.0 * heart.classes - 1, 1.0),
    "afiro": afiro,
}
for name, problem in problems.items():
    dilation, frobenius = (
        qifqipm.resources(problem, backend="emulator", seed=0, encoding=encoding)
        for encoding in ("dilation", "frobenius")
    )
    assert dilation.result.status == frobenius.result.status == "optimal"
    classical = min(clarabel_solve(problem).solve_time for _ in range(5))
    print(f"\n### {name}\n")
    size = f"n = {dilation.n}, {dilation.result.iterations} iterations"
    print(f"{size}. Clarabel takes {classical * 1e3:.2g} ms.")
    titles = "qubits", "queries", "shots", "two-qubit gates", "T count", "T depth", "QRAM calls"
    header("circuits", "QRAM", *titles, "pivots", "days", "÷ Clarabel")
    for design, estimates in (
        ("preconditioned, `dilation`", dilation.estimates[:2]),
        ("preconditioned, `frobenius`", frobenius.estimates[:2]),
        ("the paper's (modelled)", dilation.estimates[2:]),
    ):
        for estimate in estimates:
            total = estimate.total
            values = [*(getattr(total, column) for column in COLUMNS), total.seconds / 86400]
            cells = (
                f"{v:.1e}" if v >= 1e4 else f"{v:.0f}" if v >= 10 else f"{v:.2g}" for v in values
            )
            line(
                design, "yes" if estimate.qram else "no", *cells, f"{total.seconds / classical:.0e}"
            )
