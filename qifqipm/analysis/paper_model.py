"""The circuits that the paper's own subroutines would run at the iterates of a solve.

They are found by rehearsing on an emulator with no limits, which is told σ_min by an SVD. That is
analysis: it feeds no solve, and no circuit of such a length could be simulated.
"""

import numpy as np
from scipy import linalg

from qifqipm.clock import Clock
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.standard import Point, StandardForm
from qifqipm.quantum.circuit import Circuit
from qifqipm.quantum.emulator import Emulator
from qifqipm.quantum.solver import QuantumSolver

#: The paper's δ in `short-step`, and the σ of a typical long step.
_DELTA, _SIGMA = 0.3, 0.2
#: Below this fraction of σ_max, a computed σ_min is rounding error.
_RESOLVED = 1e-16


class PaperModel:
    """Proposition 1's encoding, the variable-time solver and coherent tomography, unpreconditioned.

    The last `artificial` variables of each form, and the row that they bring, are left out.
    """

    def __init__(self, artificial: int) -> None:
        emulator = Emulator(np.random.default_rng(0), Clock())
        emulator.max_degree = np.inf
        self._solver = QuantumSolver(emulator, "frobenius", "variable-time", "coherent")
        self._artificial = artificial
        self._form: StandardForm | None = None

    def runs(self, form: StandardForm, point: Point) -> tuple[tuple[Circuit, int], ...]:
        """Return the circuits, with their shots, of one Newton system solved once to δ."""
        n, m = form.n - self._artificial, form.m - bool(self._artificial)
        if form is not self._form:
            self._form = form
            self._kept = StandardForm(form.Q[:n, :n], form.c[:n], form.A[:m, :n], form.b[:m])
            self._V = Subspace(self._kept).V
        x, s = point.x[:n], point.s[:n]
        system = LinearSystem(self._V, self._kept.A, self._kept.Q, x, s)
        sigma = linalg.svdvals(system.matrix)
        system.sigma_min = max(sigma[-1], _RESOLVED * sigma[0])
        return self._solver.solve(system, _SIGMA * point.mu - x * s, _DELTA).runs
