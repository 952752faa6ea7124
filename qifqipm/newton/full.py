"""The full Newton system, which the ``infeasible`` method solves in place of the paper's.

The paper's orthogonal subspaces system (OSS) keeps every iterate feasible. Here the solver's error
enters the constraints too, and later steps have to remove it. This is the baseline that the paper's
method is compared with.
"""

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.catalogue import Preconditioning
from qifqipm.newton.preconditioners.sides import scaled_as_one_matrix
from qifqipm.newton.refinement import Refinement
from qifqipm.newton.source import Directions, Posed
from qifqipm.problem.standard import Point, StandardForm


class InfeasibleDirections(Directions):
    """Finds Newton directions by solving the full system, of size 2n + m, roughly:

        AΔx = r_p,   −QΔx + AᵀΔy + Δs = r_d,   SΔx + XΔs = r_c.

    r_p and r_d are the residuals of the primal and the dual equations, and r_c is the change that
    is wanted in the products xᵢsᵢ. The solver's error falls on all three blocks. The matrix's rows
    and then its columns are scaled to unit length, unless the preconditioner is ``none`` or a
    user's function. The preconditioners that pivot apply only to the OSS.
    """

    def __init__(self, form: StandardForm, refinement: Refinement, chosen: Preconditioning) -> None:
        super().__init__(refinement)
        self._form, self._chosen = form, chosen
        self.preconditioner = "diagonal" if chosen.automatic else chosen.name

    def _pose(self, point: Point, r_c: Array, delta: float) -> Posed:
        """Pose the system, with δ as the limit on the relative residual of all three blocks."""
        form, n, m = self._form, self._form.n, self._form.m
        M = np.block(
            [
                [form.A, np.zeros((m, m + n))],
                [-form.Q, form.A.T, np.eye(n)],
                [np.diag(point.s), np.zeros((n, m)), np.diag(point.x)],
            ]
        )
        rhs = np.concatenate([*form.residuals(point), r_c])
        # The residual test measures r_p and r_d against √μ, and r_c against μ, where μ = xᵀs/n.
        weights = np.repeat([1.0, point.mu**-0.5], [m + n, n])
        scaled = scaled_as_one_matrix(M, self._chosen, lambda z: Point(*np.split(z, [n, n + m])))
        return scaled.begin(rhs, delta, self._guess, weights), scaled.lift
