"""What the benchmarks share: the public sets, Clarabel, blind solvers and tables in Markdown."""

import multiprocessing
import sys

import clarabel
import numpy as np
from scipy import sparse

import qifqipm
from testbed import public


def public_set(*sets):
    """Return the public problems of these sets and their answers, or exit if one is missing."""
    rows = public.expected(*sets)
    try:
        return [row | {"path": public.require(row["file"])} for row in rows]
    except FileNotFoundError as error:
        sys.exit(str(error))


def objective_error(value, row):
    expected = float(row["objective"])
    return abs(value - expected) / max(1, abs(expected))


def marks(problem, result, **options):
    """Return ‡ if no circuit gave the answer, and † if a blind solver reaches it in the same form.

    A blind solver returns z = g·r for every system Mz = r, with one gain g from −1 to 1.
    """
    if result.backend == "presolve":
        return " ‡"
    options = {"dualize": result.form == "dual", "tol": result.options["tol"]} | options
    options["precondition"] = result.history[-1].preconditioner
    for gain in np.outer([0.3, 0.2, 0.5, 0.4, 0.15, 0.1, 0.7, 1, 0.05], [1, -1]).flat:
        if qifqipm.solve(problem, backend=lambda M, r, g=gain: g * r, **options).status.proved:
            return " †"
    return ""


def workers():
    """Return a pool with a process for each core, for runs that are not timed."""
    return multiprocessing.get_context("spawn").Pool()


def peak_memory():
    """Return this process's peak memory in GB, as text. It is empty where it is not known."""
    try:
        import resource
    except ModuleNotFoundError:  # on Windows
        return ""
    unit = 1 if sys.platform == "darwin" else 1024
    return f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**30:.1f}"


def power(x, y):
    """Return p for the best fit of y by a multiple of xᵖ."""
    return np.polyfit(np.log(np.array(x, float)), np.log(np.array(y, float)), 1)[0]


def header(*titles):
    print()
    line(*titles)
    print("|---" * len(titles) + "|", flush=True)


def line(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def clarabel_solve(problem):
    """Return Clarabel's own solution object, with its default settings."""
    identity = sparse.eye_array(problem.n, format="csr")
    G = sparse.csr_array(sparse.vstack([problem.G, identity, -identity]))
    h = np.concatenate([problem.h, problem.ub, -problem.lb])
    finite = np.flatnonzero(np.isfinite(h))
    settings = clarabel.DefaultSettings()
    settings.verbose = False
    return clarabel.DefaultSolver(
        sparse.csc_matrix(sparse.triu(problem.P)),
        problem.q,
        sparse.csc_matrix(sparse.vstack([problem.A, G[finite]])),
        np.concatenate([problem.b, h[finite]]),
        [clarabel.ZeroConeT(len(problem.b)), clarabel.NonnegativeConeT(len(finite))],
        settings,
    ).solve()
