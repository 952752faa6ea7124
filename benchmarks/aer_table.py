"""Every public problem with at most 256 standard-form variables, on Aer with default options."""

import multiprocessing
import resource
import sys
import warnings

from common import header, line, objective_error, public_set

import qifqipm
from qifqipm.problem.reduction import Reduction

warnings.simplefilter("ignore", qifqipm.InputWarning)


def run(row):
    import qifqipm.quantum.aer  # so that the time is the solve's, not Qiskit's import

    result = qifqipm.solve(qifqipm.read(row["path"]), backend="aer", seed=0)
    unit = 1 if sys.platform == "darwin" else 1024
    return result, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit


if __name__ == "__main__":
    rows = public_set("maros_meszaros", "netlib")
    sizes = {row["name"]: Reduction(qifqipm.read(row["path"])).form.n for row in rows}
    rows = sorted((r for r in rows if sizes[r["name"]] <= 256), key=lambda r: sizes[r["name"]])
    titles = "problem", "n", "status", "error", "qubits", "iterations", "queries", "shots"
    header(*titles, "hardware queries", "pivots", "seconds", "memory")
    # A process for each problem, so that the peak memory is that problem's.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for row, (result, peak) in zip(rows, pool.imap(run, rows), strict=True):
            cost = result.cost
            line(
                row["name"],
                result.history[0].n if result.history else "presolve",
                result.status,
                f"{objective_error(result.objective, row):.0e}",
                cost.qubits,
                result.iterations,
                f"{cost.simulated_queries:,}",
                *(f"{count:.1e}" if count else 0 for count in (cost.shots, cost.hardware_queries)),
                cost.pivots,
                f"{result.seconds:.1f}",
                f"{peak / 2**30:.2f} GB",
            )
