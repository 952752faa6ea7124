"""2,000 problems with a planted answer, on the emulator and on Clarabel; then shifted ones.

Each has up to 12 variables, and an optimum, a conflict or an unbounded ray. They have dependent
rows, degenerate optima and huge bounds, are rescaled by up to a thousand either way, and are then
shifted by up to 1e7. That is harsher than usual data, and Clarabel runs with its defaults.
"""

import sys
from collections import Counter

from common import clarabel_solve, header, line, workers

import qifqipm
from testbed.planted import planted
from testbed.proofs import check_proof

KINDS = "optimal", "optimal", "infeasible", "unbounded"
GRADES = "right", "no answer", "objective off", "wrong status"
CLARABEL = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def grade(status, objective, kind, value):
    if status not in KINDS:
        return "no answer"
    if status != kind:
        return "wrong status"
    wrong = kind == "optimal" and abs(objective - value) > 1e-6 * max(1, abs(value))
    return "objective off" if wrong else "right"


def grades(seed, shifted):
    kind, shift = KINDS[seed % 4], shifted * 10.0 ** (7 - seed // 16 % 4)
    problem, value = planted(kind, seed, size=12, decades=seed // 4 % 4, shift=shift)
    result, peer = qifqipm.solve(problem, backend="emulator", seed=seed), clarabel_solve(problem)
    check_proof(problem, result)
    return (
        grade(result.status, result.objective, kind, value),
        grade(CLARABEL.get(str(peer.status)), peer.obj_val, kind, value),
    )


if __name__ == "__main__":
    header("problems", "solver", *GRADES)
    wrong = 0
    with workers() as pool:
        for title, count, shifted in (("plain", 2000, False), ("shifted", 2000, True)):
            pairs = pool.starmap(grades, [(seed, shifted) for seed in range(count)], 8)
            ours, theirs = map(Counter, zip(*pairs, strict=True))
            line(title, "qifqipm, emulator", *(ours[g] for g in GRADES))
            line(title, "Clarabel", *(theirs[g] for g in GRADES))
            wrong += ours["objective off"] + ours["wrong status"]
    sys.exit(bool(wrong))
