"""The small instance that all the scripts use, and how they draw and check an encoding."""

from pathlib import Path

import numpy as np

from qifqipm.analysis import paper
from qifqipm.clock import Clock
from qifqipm.quantum.aer import Aer

# Minimise ½xᵀQx + cᵀx with A = [I A_N], so V = [A_N; −I]. With n = 4, no block needs padding.
Q = np.array([[2, -1, 0, 0], [-1, 1, 0, 0], [0, 0, 0, 0], [0, 0, 0, 1]])
A = np.array([[1, 0, 1, -1], [0, 1, 1, 1]])
x, s = np.array([1, 2, 0.5, 1]), np.array([1, 0.5, 2, 1])
system = paper.newton_system(paper.lcqo(Q, s - Q @ x, A, A @ x), x, s)
V, X, S = system.V, np.diag(x), np.diag(s)

aer = Aer(np.random.default_rng(0), Clock())


def show(drawable, name):
    """Print the circuit, and save it as a picture beside the scripts."""
    print(drawable.draw())
    picture = Path(__file__).with_name(f"{name}.png")
    drawable.draw("mpl").savefig(picture, dpi=110, bbox_inches="tight")


def check(encoding, matrix, name, tolerance=1e-10):
    """Draw an encoding, and print how far α times its block is from `matrix`."""
    print(f"\n{name}: α = {encoding.alpha:.4g}, {encoding.ancillas} ancillas")
    show(encoding, name)
    error = np.linalg.norm(aer.block(encoding) - matrix, 2)
    print(f"error on Aer: {error:.1e}")
    assert error <= tolerance
