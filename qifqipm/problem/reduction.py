"""From the user's problem to a standard form with independent rows, and back."""

import numpy as np
from scipy import linalg

from qifqipm.problem.arrays import largest
from qifqipm.problem.elimination import Elimination
from qifqipm.problem.problem import Problem
from qifqipm.problem.rank import independent_block
from qifqipm.problem.slacks import SlackForm
from qifqipm.problem.solution import Solution
from qifqipm.problem.standard import Point, StandardForm


class Reduction:
    """The standard `form` of a problem: scaled, without free variables or dependent rows.

    `doubtful` says that the reduction met contradictory rows or a free variable that lowers the
    objective without end. That is a hint only: statuses rest on certificates.
    """

    def __init__(self, problem: Problem) -> None:
        self._slacks = SlackForm(problem)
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
