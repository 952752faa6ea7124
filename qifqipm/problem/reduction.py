"""From the user's problem to a standard form with independent rows, and back."""

import copy
from collections.abc import Iterator

import numpy as np
from scipy import linalg

from qifqipm.problem.arrays import largest, row_sizes
from qifqipm.problem.elimination import Elimination
from qifqipm.problem.problem import Problem
from qifqipm.problem.rank import independent_block
from qifqipm.problem.slacks import SlackForm
from qifqipm.problem.solution import Solution
from qifqipm.problem.standard import Point, StandardForm

_REMOTE, _DISTANT = 5e6, 1e3


class Reduction:
    """The standard `form` of a problem: scaled, without free variables or dependent rows.

    `doubtful` says that the reduction met contradictory rows or a free variable that lowers the
    objective without end. That is a hint only: statuses rest on certificates.
    """

    def __init__(self, problem: Problem, geometric: bool = False) -> None:
        self._slacks = SlackForm(problem, geometric)
        self._elimination = Elimination(self._slacks.form, self._slacks.free)
        form = self._elimination.form
        self._rows, basis = independent_block(form.A)
        self.doubtful = self._elimination.doubtful
        self.form = form
        if len(self._rows) < form.m:
            self.form = StandardForm(form.Q, form.c, form.A[self._rows], form.b[self._rows])
            x = linalg.lu_solve(linalg.lu_factor(self.form.A[:, basis]), self.form.b)
            self.doubtful |= largest(form.A[:, basis] @ x - form.b) > 1e-9 * largest(form.b)

    def recover(self, point: Point) -> Solution:
        """Map a point of `form` to the user's variables. Dropped rows get a zero multiplier."""
        y = np.zeros(self._elimination.form.m)
        y[self._rows] = point.y
        return self._slacks.recover(self._elimination.recover(Point(point.x, y, point.s)))


def reductions(problem: Problem) -> Iterator[Reduction]:
    """Yield the ways to reduce `problem`, the most promising first. Most solves need one.

    A limit such as x ≥ −1e12, written for "none", would cost twelve digits. So remote limits are
    left out at first; the answer is checked against all of them in any case.
    """
    if relaxed := _without_remote_limits(problem, _REMOTE):
        yield Reduction(relaxed)
    yield Reduction(problem)
    if relaxed := _without_remote_limits(problem, _DISTANT):
        yield Reduction(relaxed)
    yield Reduction(problem, geometric=True)


def _without_remote_limits(problem: Problem, factor: float) -> Problem | None:
    """Drop the limits that are `factor` times further out than any that keeps x away from zero."""
    h, b = (
        rhs / np.where(sizes > 0, sizes, np.inf)
        for rhs, sizes in ((problem.h, row_sizes(problem.G)), (problem.b, row_sizes(problem.A)))
    )
    room = np.concatenate([h, -problem.lb, problem.ub])
    reach = factor * max(1.0, largest(b), largest(room[room < 0]))
    if not (np.isfinite(room) & (room > reach)).any():
        return None
    relaxed = copy.copy(problem)
    relaxed.h = np.where(h > reach, np.inf, problem.h)
    relaxed.lb = np.where(problem.lb < -reach, -np.inf, problem.lb)
    relaxed.ub = np.where(problem.ub > reach, np.inf, problem.ub)
    return relaxed
