"""The small instance that all the scripts use, and how they draw and check a circuit."""

from pathlib import Path

import numpy as np

import qifqipm
from qifqipm.analysis import paper

ENCODINGS = "dilation", "weighted", "frobenius"

# Minimise ½xᵀQx + cᵀx with A = [I A_N], so V = [A_N; −I]. (x, y, s) is on the central path.
# With n = 5, a block fills 5 of its 8 indices, and a second block starts at index 8.
Q = np.diag([2, 1, 0, 1, 0]) - np.diag([1, 0, 0, 0], 1) - np.diag([1, 0, 0, 0], -1)
A = np.array([[1, 0, 1, -1, 0], [0, 1, 1, 0, 1]])
x, y, s = np.array([1, 2, 0.5, 1, 1]), np.zeros(2), np.array([1, 0.5, 2, 1, 1])
problem = paper.lcqo(Q, s - Q @ x, A, A @ x)
V, X, S = paper.null_basis(problem), np.diag(x), np.diag(s)
M = np.hstack([S @ V + X @ Q @ V, -X @ A.T])


def newton_step(**options):
    """Return the circuit of the first Newton system, as the paper writes it."""
    return qifqipm.newton_circuit(problem, start=(x, y, s), precondition="none", seed=0, **options)


def show(drawable, name, **options):
    """Print the circuit, and save it as a picture beside the scripts."""
    print(drawable.draw(**options))
    picture = Path(__file__).with_name(f"{name}.png")
    drawable.draw("mpl", **options).savefig(picture, dpi=110, bbox_inches="tight")


def check(encoding, matrix, name, tolerance=1e-10):
    """Draw an encoding, and print how far the matrix in its circuit is from `matrix`."""
    print(f"\n{name}: {encoding.ancillas} ancillas, rows at {encoding.rows}")
    show(encoding, name)
    error = np.linalg.norm(encoding.to_matrix() - matrix, 2)
    print(f"error on Aer: {error:.1e}")
    assert error <= tolerance


def measure(step, shots, tolerance):
    """Run a circuit on Aer, and print the z that its counts give beside the exact one."""
    matrix, z = step.system.matrix, step.direction(step.sample(shots, seed=0))
    residual = np.linalg.norm(matrix @ z - step.r) / np.linalg.norm(step.r)
    print(f"{shots:,} shots on Aer, relative residual {residual:.3f}")
    print("  measured z", z.round(3), "\n  exact z   ", np.linalg.solve(matrix, step.r).round(3))
    assert residual <= tolerance
