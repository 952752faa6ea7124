"""The paper's bounds on its matrix, for n from 4 to 256.

Three integer instances of each size are taken. On each, a dozen points of the central path, down to
μ = 1e-4, are moved to the edge of N(θ₀), where the bounds are weakest. Each entry is the worst
ratio of a measured value to its bound, or its inverse for a lower bound, so a bound holds if its
entry is at most 1. The bound on cond(M) has the constant of the paper's Appendix B.

Two bounds are steps in the proof of Lemma 3. The matrix Ψ₁ has S² and X² on its diagonal, and
μI − XS beside them. With τ the largest xᵢ² + sᵢ², its eigenvalues lie between μ²/(3τ) and τ + √2·μ.

The last two columns measure findings 8 and 2 of docs/paper.md. One is the factor by which T_QLSA
understates the solver's cost with the paper's encoding. The other is how often a random state error
of 0.15 fails the residual test with δ = 0.3, for the best and for the worst instance.
"""

import numpy as np
from common import header, line

import qifqipm
from qifqipm.analysis import paper
from qifqipm.analysis.bounds import Bounds
from qifqipm.problem.standard import Point

SIZES, SEEDS, EPSILON = (4, 16, 64, 256), range(3), 1e-4


def at_the_edge(problem, point, theta, rng):
    """Move an iterate to the edge of N₂(θ), where the bounds are weakest, by exact steps."""
    offset = rng.normal(size=problem.n)
    offset -= offset.mean()
    target = point.mu * (1 + theta * offset / np.linalg.norm(offset))
    for _ in range(4):
        system = paper.newton_system(problem, point.x, point.s)
        z = np.linalg.solve(system.matrix, target - point.x * point.s)
        lam, dy = np.split(z, [system.V.shape[1]])
        dx = system.V @ lam
        point = point.moved(Point(dx, dy, system.Q @ dx - system.A.T @ dy))
    assert point.centrality <= 1.001 * theta
    return point


def central_points(problem, start):
    """Return iterates near the central path, down to ε. The bounds are about points alone."""
    points = []

    def keep(progress):
        points.append(progress.point)
        return progress.mu <= EPSILON

    qifqipm.solve(problem, start=start, callback=keep, method="short-step", backend="direct")
    return points[:: len(points) // 10]


def failures(problem, point, rng, error=0.15, draws=100):
    """Return how often a solution whose state is off by `error`, at random, fails δ = 2·error."""
    M = paper.newton_system(problem, point.x, point.s).matrix
    r_c = (1 - 0.1 / np.sqrt(problem.n)) * point.mu - point.x * point.s
    z, noise = np.linalg.solve(M, r_c), rng.normal(size=(draws, problem.n))
    states = z / np.linalg.norm(z) + error * noise / np.linalg.norm(noise, axis=1, keepdims=True)
    read = np.linalg.norm(z) * states / np.linalg.norm(states, axis=1, keepdims=True)
    return np.mean(np.linalg.norm(read @ M.T - r_c, axis=1) > 2 * error * np.linalg.norm(r_c))


header("n", "ω/‖M‖_F", "Ψ₁ lower", "Ψ₁ upper", "κ(M)", "α/σ_min", "δ tests failed")
for n in SIZES:
    rows, failed = [], []
    for seed in SEEDS:
        (problem, start), rng = paper.integer_instance(n, seed), np.random.default_rng(seed)
        bounds, theta = Bounds(problem), 0.99 * paper.theta_0(problem)
        points = central_points(problem, start)
        rows += [bounds.at(at_the_edge(problem, point, theta, rng)) for point in points]
        failed.append(np.mean([failures(problem, point, rng) for point in points]))
    names = "omega_ratio", "psi_lower", "psi_upper", "kappa"
    worst = (f"{max(getattr(m, name).ratio for m in rows):.2g}" for name in names)
    shares = f"{min(failed):.0%} to {max(failed):.0%}"
    line(n, *worst, f"{max(m.queries.ratio for m in rows):,.0f}", shares)
