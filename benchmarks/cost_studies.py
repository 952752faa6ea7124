"""What a study of costs waits for: a user's own leaf on the emulator, and pricing a solve.

Each time is the least of five, and is given as a ratio to the plain solve.
"""

import timeit
from functools import partial
from pathlib import Path

from common import header, line

import qifqipm
from qifqipm.analysis.instances import random_instance
from testbed.fable import fable, fable_circuit


def building(problem, options):
    """Return the time that the user's own code takes in one solve."""
    matrices = []

    def noted(matrix, name):
        matrices.append(matrix)
        return fable(matrix, name)

    qifqipm.solve(problem, backend="emulator", seed=0, **options | {"encoding": noted})
    return min(timeit.repeat(lambda: [fable_circuit(m) for m in matrices], number=1, repeat=5))


def seconds(function, problem, **options):
    call = partial(function, problem, backend="emulator", seed=0, **options)
    return min(timeit.repeat(call, number=1, repeat=5))


problems = {
    "random, n = 10": random_instance(8).problem,
    "portfolio": qifqipm.read(Path(__file__).parents[1] / "examples/portfolio.lp"),
}
circuits = {
    "default": {"encoding": "weighted"},
    "diagonal": {"encoding": "weighted", "precondition": "diagonal"},
    "no-pivots": {"preset": "no-pivots"},
}
ratios = "with FABLE", "of which Qiskit builds the leaves", "pricing, with `paper=False`"
header("problem", "options", "seconds with `weighted`", *ratios)
for name, problem in problems.items():
    for title, options in circuits.items():
        plain = seconds(qifqipm.solve, problem, **options)
        own = seconds(qifqipm.solve, problem, **options | {"encoding": fable})
        theirs = building(problem, options)
        priced = seconds(qifqipm.resources, problem, paper=False, **options)
        line(
            name,
            title,
            f"{plain:.2f}",
            *(f"{taken / plain:.1f}" for taken in (own, theirs, priced)),
        )
