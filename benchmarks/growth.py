"""Memory and time against n, on the emulator and on the classical `direct` backend.

The problems are dense and random. Memory is the peak of traced allocations in four iterations.
"""

import sys
import tracemalloc

import numpy as np
from common import header, line

import qifqipm
from qifqipm.analysis.instances import random_instance

sizes = [int(word) for word in sys.argv[1:]] or [200, 500, 1000, 2000]
header("n", "iterations", "peak memory", "emulated iteration", "direct iteration", "ratio")
figures = []
for n in sizes:
    instance, each = random_instance(n), {}
    for backend in ("direct", "emulator"):
        result = qifqipm.solve(instance.problem, backend=backend, seed=0)
        assert abs(result.objective - instance.objective) <= 1e-6 * abs(instance.objective)
        each[backend] = result.seconds / result.iterations

    tracemalloc.start()  # in a run of its own, since tracing slows it
    qifqipm.solve(instance.problem, backend="emulator", seed=0, max_iter=4)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()

    figures.append([peak, each["emulator"]])
    times = (f"{1e3 * each[backend]:,.0f} ms" for backend in ("emulator", "direct"))
    ratio = f"{each['emulator'] / each['direct']:.2f}"
    line(n, result.iterations, f"{peak / 2**20:,.0f} MB", *times, ratio)

if len(sizes) > 1:
    memory, seconds = np.polyfit(np.log(sizes), np.log(figures), 1)[0]
    print(f"\nMemory grows as n^{memory:.2f}, and an iteration's time as n^{seconds:.2f}.")
