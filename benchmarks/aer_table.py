"""The public problems on Aer. Each table sets two circuits side by side, solved in turns.

headline   `weighted` against `dilation`, both with `tableau`, up to 256 variables
large      `weighted` with `tableau`, from 256 to 512 variables
rotations  `weighted` with `basis`: all four factors from rotations alone
default    the default options against `tableau`, up to 128 variables
"""

import multiprocessing
import resource
import sys
import warnings

from common import header, line, objective_error, public_set

import qifqipm
from qifqipm.problem.reduction import Reduction

warnings.simplefilter("ignore", qifqipm.InputWarning)

DILATION = {"encoding": "dilation", "precondition": "tableau"}
WEIGHTED = {"encoding": "weighted", "precondition": "tableau"}
ROTATIONS = "TAME", "HS21", "HS35", "HS76", "QPTEST", "LOTSCHD", "QAFIRO", "afiro", "HS118"
TABLES = {
    "headline": (lambda name, n: 0 < n <= 254, WEIGHTED, DILATION),
    "large": (lambda name, n: name in ("PRIMALC5", "DUALC5", "QBRANDY"), WEIGHTED, None),
    "rotations": (lambda name, n: name in ROTATIONS, WEIGHTED | {"precondition": "basis"}, None),
    "default": (lambda name, n: 0 < n <= 126, {}, DILATION),
}


def run(row, options):
    # A first solve, so that the time is not that of importing Qiskit.
    qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="aer", max_iter=1)
    result = qifqipm.solve(qifqipm.read(row["path"]), backend="aer", seed=0, **options)
    assert result.status == "optimal"
    unit = 1 if sys.platform == "darwin" else 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


def table(pool, rows, options, rival):
    titles = "problem", "n", "error", "qubits", "iterations", "with four factors", "queries"
    header(*titles, "hardware queries", "GB", "seconds", *["`dilation`, `tableau`"] * bool(rival))
    times = []
    for row in rows:
        result, peak = pool.apply(run, (row, options))
        others = [pool.apply(run, (row, rival))[0].seconds] if rival else []
        whole = sum(h.preconditioner != "tableau" for h in result.history)
        if options or whole == result.iterations:
            times.append([result.seconds, *others])
        line(
            row["name"],
            result.history[0].n,
            f"{objective_error(result.objective, row):.0e}",
            result.cost.qubits,
            result.iterations,
            whole,
            f"{result.cost.simulated_queries:,}",
            f"{result.cost.hardware_queries:.1e}",
            f"{peak / 2**30:.1f}",
            *(f"{seconds:.1f}" for seconds in (result.seconds, *others)),
        )
    if rival:
        ours, theirs = map(sum, zip(*times, strict=True))
        which = "" if options else " that keep four factors throughout"
        print(f"\nThe {len(times)}{which}: {ours:.0f} s, or {ours / theirs:.1f} × {theirs:.0f} s.")


if __name__ == "__main__":
    rows = public_set("maros_meszaros", "netlib")
    sizes = {row["name"]: Reduction(qifqipm.read(row["path"])).form.n for row in rows}
    rows.sort(key=lambda row: sizes[row["name"]])
    # A process for each solve, so that the peak memory is that solve's.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for title in sys.argv[1:] or TABLES:
            print(f"\n### {title}")
            chosen, *options = TABLES[title]
            table(pool, [r for r in rows if chosen(r["name"], sizes[r["name"]])], *options)
