"""What a large study needs besides its solves: memory in the SVM, time to resume, and Ctrl-C.

Memory is the peak of traced allocations, and for `fit` it is taken up to the first call of the
solver. Ctrl-C is pressed at 50 moments in the first three seconds of a process's first solve.
"""

import json
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from common import header, line

import qifqipm
from qifqipm.api.solve import Solve

FIRST_SOLVE = """
import os, signal, sys, threading, time
import qifqipm

def solve(**options):
    problem = qifqipm.Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], lb=0)
    return qifqipm.solve(problem, seed=0, **options).status

signal.signal(signal.SIGINT, signal.default_int_handler)
try:
    threading.Timer(float(sys.argv[1]), os.kill, (os.getpid(), signal.SIGINT)).start()
    print(solve(method="short-step", time_limit=60))
except KeyboardInterrupt:
    print("KeyboardInterrupt")
print(solve(tol=0.1))
"""


def peak_of(work):
    tracemalloc.start()
    with suppress(KeyboardInterrupt):
        work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{peak / 1e6:.0f} MB"


def fit_until_the_solver(X, y):
    """Fit up to the moment at which the first pair's problem has been handed to the solver."""

    def stop(_, first, other):
        first.problem()
        raise KeyboardInterrupt

    among, Solve.among = Solve.among, stop
    try:
        qifqipm.QuantumSVC(kernel="rbf", backend="direct").fit(X, y)
    finally:
        Solve.among = among


def seconds_to_resume(count):
    problems, tols = {"p": qifqipm.Problem([[2]], [-2], lb=0)}, list(1e-3 / np.arange(1, count + 1))
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "runs.jsonl")
        (run,) = qifqipm.sweep(problems, path, backend="direct", tol=1e-3, workers=1)
        records = (run | {"options": run["options"] | {"tol": tol}} for tol in tols)
        path.write_text("".join(json.dumps(record) + "\n" for record in records))
        start = time.process_time()
        assert len(qifqipm.sweep(problems, path, backend="direct", tol=tols)) == count
        return time.process_time() - start


def after_ctrl_c(seconds):
    done = subprocess.run([sys.executable, "-c", FIRST_SOLVE, str(seconds)], capture_output=True)
    return ", then ".join(done.stdout.decode().split())


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    header("what", "measured")
    X, new = rng.normal(size=(600, 2)), rng.normal(size=(10**6, 2))
    model = qifqipm.QuantumSVC(kernel="rbf", backend="direct").fit(X, (X**2).sum(axis=1) > 1.4)
    line(
        "`predict` on a million rows, after 600 training rows", peak_of(lambda: model.predict(new))
    )
    X, y = rng.normal(size=(24_000, 10)), np.arange(24_000) % 20
    line(
        "`fit` on 20 classes of 1,200 rows, before the solver",
        peak_of(lambda: fit_until_the_solver(X, y)),
    )
    few, many = map(seconds_to_resume, (3000, 30_000))
    line("resuming 30,000 runs ÷ resuming 3,000", f"{many / few:.1f}")
    for outcome, count in Counter(map(after_ctrl_c, np.linspace(0.01, 3, 50))).items():
        line(f"Ctrl-C in the first 3 s of a first solve: {outcome}", count)
