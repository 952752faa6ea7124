"""The orthogonal subspace system: preconditioners, refinement and classical solvers."""

from qifqipm.newton.protocol import Cost, Estimate, LinearSolver
from qifqipm.newton.system import LinearSystem

__all__ = ["Cost", "Estimate", "LinearSolver", "LinearSystem"]
