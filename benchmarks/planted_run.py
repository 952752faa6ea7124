"""2,000 problems with a planted answer, on the emulator and on Clarabel."""

import sys
from collections import Counter
from pathlib import Path

from common import clarabel_solve, header, line

import qifqipm

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.planted import planted
from tests.support import check_proof

KINDS = "optimal", "optimal", "infeasible", "unbounded"
CLARABEL = {"Solved": "optimal", "PrimalInfeasible": "infeasible", "DualInfeasible": "unbounded"}


def grade(status, objective, kind, value):
    if status not in KINDS:
        return "no answer"
    if status != kind:
        return "wrong status"
    wrong = kind == "optimal" and abs(objective - value) > 1e-6 * max(1, abs(value))
    return "objective off" if wrong else "right"


ours, theirs = Counter(), Counter()
for seed in range(2000):
    kind = KINDS[seed % 4]
    problem, value = planted(kind, seed, size=12, decades=seed // 4 % 4)
    result, peer = qifqipm.solve(problem, backend="emulator", seed=seed), clarabel_solve(problem)
    check_proof(problem, result)
    ours[grade(result.status, result.objective, kind, value)] += 1
    theirs[grade(CLARABEL.get(str(peer.status)), peer.obj_val, kind, value)] += 1

GRADES = "right", "no answer", "objective off", "wrong status"
header("solver", *GRADES)
line("qifqipm, emulator", *(ours[g] for g in GRADES))
line("Clarabel", *(theirs[g] for g in GRADES))
sys.exit(bool(ours["objective off"] + ours["wrong status"]))
