"""The circuits that the paper's own subroutines would run at the iterates of a solve.

Those circuits are far too long to simulate gate by gate. So each Newton system is solved a second
time on the emulator, which applies a circuit's polynomial classically, here with no limit on its
degree. The circuits and their shots are kept for pricing. The solution is discarded, so the model
has no effect on the solve.

Each state is read to a relative error of about a third, and refined until the relative residual is
at most 0.3, or the user's `delta`. Every round is priced, and so is every pilot run. The guess at
σ_min is halved whenever refinement gains too little, and is carried from one iterate to the next.
It often stays above the true value, because that residual can usually be reached without inverting
the least singular values. Circuits that were built for the true σ_min could cost far more.
"""

import numpy as np

from qifqipm._support.clock import Clock
from qifqipm.errors import NoDirection
from qifqipm.newton.preconditioners.base import Unpreconditioned
from qifqipm.newton.refinement import Refinement
from qifqipm.newton.subspace import Subspace
from qifqipm.problem.standard import Point, StandardForm
from qifqipm.quantum.circuit import Circuit
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.solver import QuantumSolver

#: The centring parameter σ in the right-hand side r_c = σμe − XSe. It is typical of a long step.
_CENTRING = 0.2


class PaperModel:
    """Finds the circuits that the paper's subroutines need for each Newton system of a solve.

    The subroutines are the block-encoding of the paper's Proposition 1, which builds the Newton
    matrix from four factors; the variable-time linear solver; and coherent tomography. There is no
    preconditioner.

    As in a real solve, the least singular value σ_min is guessed, and each state is read to a
    constant error. Iterative refinement then adds rounds, each a circuit and its tomography, until
    the relative residual is at most `delta`.

    Parameters
    ----------
    artificial
        The number of artificial variables to drop from the end of each standard form. If it is not
        zero, the last row, which the start added with them, is dropped too.
    delta
        The relative residual to which each Newton system is solved.

    Attributes
    ----------
    missed
        The number of systems so far whose residual never reached `delta`.

    Examples
    --------
    >>> form = StandardForm(np.eye(2), np.zeros(2), np.ones((1, 2)), np.array([2.0]))
    >>> model = PaperModel(0)
    >>> runs = model.runs(form, Point(np.ones(2), np.zeros(1), np.ones(2)))
    >>> sum(circuit.queries * shots for circuit, shots in runs) > 1000, model.missed
    (True, 0)
    """

    def __init__(self, artificial: int, delta: float = 0.3) -> None:
        emulator = Emulator(np.random.default_rng(0), Clock())
        emulator.max_degree = np.inf
        self._guess: float | None = None
        self._solver = QuantumSolver(emulator, "frobenius", "variable-time", "coherent")
        self._artificial, self._delta = artificial, delta
        self._form: StandardForm | None = None
        self.missed = 0

    def runs(self, form: StandardForm, point: Point) -> tuple[tuple[Circuit, int], ...]:
        """Solve the Newton system at `point`, and return each circuit that ran with its shots."""
        n, m = form.n - self._artificial, form.m - bool(self._artificial)
        if form is not self._form:
            kept = StandardForm(form.Q[:n, :n], form.c[:n], form.A[:m, :n], form.b[:m])
            subspace = Subspace(kept if self._artificial else form)
            self._form, self._systems, self._guess = form, Unpreconditioned(subspace), None
        x, s = point.x[:n], point.s[:n]
        scaled, ledger = self._systems.scale(Point(x, point.y[:m], s)), self._solver.ledger
        total = scaled.begin(_CENTRING * point.mu - x * s, self._delta, self._guess)
        try:
            Refinement(self._solver, Clock(), ledger).finish(total)
        except NoDirection:
            self.missed += 1
        self._guess = total.system.sigma_min
        return ledger.claim().runs
