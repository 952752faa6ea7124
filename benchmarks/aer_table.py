"""The public problems on Aer. Where a table has two circuits, they are solved in turns.

preset     `no-pivots`
control    `no-pivots`, on three control problems
tableau    `weighted` with `tableau`, up to 256 variables
large      `weighted` with `tableau`, past 256 variables
basis      `weighted` with `basis`: all four factors from rotations, with pivots
default    the default options against `tableau`, up to 128 variables

Name tables to print only those, and problems to print only their rows. A problem is marked † if a
blind solver solves it too, and ‡ if no circuit gave its answer.
"""

import multiprocessing
import sys
import warnings

from common import header, line, marks, objective_error, peak_memory, public_set

import qifqipm
from qifqipm.problem.reduction import Reduction

warnings.simplefilter("ignore", qifqipm.InputWarning)

DILATION = {"encoding": "dilation", "precondition": "tableau"}
WEIGHTED = {"encoding": "weighted", "precondition": "tableau"}
ROTATIONS = "TAME", "HS21", "HS35", "HS76", "QPTEST", "LOTSCHD", "QAFIRO", "afiro", "HS118"
PRESET = {"preset": "no-pivots", "tol": 1e-7}
LARGE = "PRIMALC5", "DUALC5", "QBRANDY", "DUALC8", "PRIMALC8"
CONTROL = "LIPMWALK0", "LIPMWALK1", "WHLIPBAL0"
SVM = {"name": "RBF SVM on 20 iris rows"}
TABLES = {
    "preset": (lambda name, n: name in (*ROTATIONS, SVM["name"]), PRESET, None),
    "control": (lambda name, n: name in CONTROL, PRESET, None),
    "tableau": (lambda name, n: 0 < n <= 254 and name not in CONTROL, WEIGHTED, None),
    "large": (lambda name, n: name in LARGE, WEIGHTED, None),
    "basis": (lambda name, n: name in ROTATIONS, WEIGHTED | {"precondition": "basis"}, None),
    "default": (lambda name, n: 0 < n <= 126 and name not in CONTROL, {}, DILATION),
}


def iris_svm(options):
    """Return a classifier's problem and result, and the optimum that scikit-learn finds."""
    from sklearn.datasets import load_iris
    from sklearn.metrics.pairwise import rbf_kernel
    from sklearn.svm import SVC

    X, y = (data[50::5] for data in load_iris(return_X_y=True))
    model = qifqipm.QuantumSVC(kernel="rbf", gamma=0.5, backend="aer", options=options)
    peer = SVC(gamma=0.5, tol=1e-12).fit(X, y)
    (weights,), kernel = peer.dual_coef_, rbf_kernel(peer.support_vectors_, gamma=0.5)
    optimum = abs(weights).sum() - weights @ kernel @ weights / 2
    model.set_params(random_state=0).fit(X, y)
    return model.problems_[0], model.result_, {"objective": optimum}


def run(row, options):
    # A first solve, so that the time is not that of importing Qiskit.
    qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="aer", max_iter=1)
    if row == SVM:
        problem, result, row = iris_svm(options)
    else:
        problem = qifqipm.read(row["path"])
        result = qifqipm.solve(problem, backend="aer", seed=0, **options)
    error = f"{objective_error(result.objective, row):.0e}"
    error, peak = error if result.status == "optimal" else result.status, peak_memory()
    return result, error, peak, marks(problem, result)


def table(pool, rows, options, rival):
    titles = "problem", "form", "n", "error", "qubits", "iterations", "with four factors", "pivots"
    titles += "most degree", "queries"
    header(*titles, "hardware queries", "GB", "seconds", *["seconds of the other"] * bool(rival))
    times = []
    for row in rows:
        result, error, peak, mark = pool.apply(run, (row, options))
        others = [pool.apply(run, (row, rival))[0].seconds] if rival else []
        whole = sum(h.factors == 4 for h in result.history)
        if whole == result.iterations:
            times.append([result.seconds, *others])
        line(
            row["name"] + mark,
            result.form or "primal",
            result.history[0].n,
            error,
            result.cost.qubits,
            result.iterations,
            whole,
            result.cost.pivots,
            f"{result.cost.max_degree:,}",
            f"{result.cost.simulated_queries:,}",
            f"{result.cost.hardware_queries:.1e}",
            peak,
            *(f"{seconds:.1f}" for seconds in (result.seconds, *others)),
        )
    if rival:
        ours, theirs = map(sum, zip(*times, strict=True))
        share = f"{ours:.0f} s, or {ours / theirs:.1f} × {theirs:.0f} s"
        print(f"\nThe {len(times)} that keep four factors throughout: {share}.")


if __name__ == "__main__":
    rows = public_set("maros_meszaros", "netlib")
    rows += [row for row in public_set("control") if row["name"] in CONTROL]
    sizes = {row["name"]: Reduction(qifqipm.read(row["path"])).form.n for row in rows}
    rows.sort(key=lambda row: sizes[row["name"]])
    rows, sizes[SVM["name"]] = [*rows, SVM], 0
    rows = [row for row in rows if row["name"] in sys.argv] or rows
    # A process for each solve, so that the peak memory is that solve's.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for title in [word for word in sys.argv if word in TABLES] or TABLES:
            print(f"\n### {title}")
            chosen, *options = TABLES[title]
            table(pool, [r for r in rows if chosen(r["name"], sizes[r["name"]])], *options)
