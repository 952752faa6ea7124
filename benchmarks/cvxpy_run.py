"""Seeded CVXPY models from every LP and QP atom, on the emulator, against Clarabel.

Where the two disagree, the model itself decides: its objective and constraints are evaluated at
both answers, or feasibility is checked with HiGHS, or unboundedness within growing boxes. Models
that CVXPY cannot compile, or compiles into another problem for Clarabel too, are counted apart.
"""

import sys
import warnings
from collections import Counter

from common import header, line, workers

import qifqipm
from testbed.cvxpy_models import grade

GRADES = "agree", "settled for ours", "no answer", "wrong", "CVXPY's fault"
warnings.simplefilter("ignore")


def graded(seed):
    return grade(seed, qifqipm.CvxpySolver(backend="emulator", seed=seed))


if __name__ == "__main__":
    with workers() as pool:
        grades = pool.map(graded, range(int(sys.argv[1]) if sys.argv[1:] else 2150), 8)
    header(*GRADES)
    line(*(Counter(grades)[name] for name in GRADES))
    print("\nSeeds that differ:", {s: g for s, g in enumerate(grades) if g != "agree"})
    sys.exit("wrong" in grades)
