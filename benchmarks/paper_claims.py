"""The paper's iteration count and bounds, for n from 4 to 256."""

import numpy as np
from common import header, line

import qifqipm
from qifqipm.analysis import paper
from qifqipm.analysis.bounds import Bounds, iteration_count
from qifqipm.problem.standard import Point

SIZES, SEEDS, EPSILONS = (4, 8, 16, 32, 64, 128, 256), range(3), (1e-1, 1e-2, 1e-3, 1e-4)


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


def study(n, seed):
    """Run the short-step method on the emulator, and return its iterates down to the last ε."""
    problem, start = paper.integer_instance(n, seed)
    points = []

    def keep(progress):
        points.append(progress.point)
        return progress.mu <= EPSILONS[-1]

    options = {"method": "short-step", "backend": "emulator", "precondition": "tableau"}
    qifqipm.solve(problem, start=start, seed=seed, callback=keep, **options)
    return problem, points


header(
    "n", "steps to 1e-4", "÷ theory", "ω/‖M‖_F", "Ψ₁ lower", "Ψ₁ upper", "κ(M)", "queries", "cost"
)
sizes, counts = [], []
for n in SIZES:
    rows, steps, costs = [], [], []
    for seed in SEEDS:
        problem, points = study(n, seed)
        for epsilon in EPSILONS:
            sizes.append([1, np.log(n), np.log(np.log(1 / epsilon))])
            counts.append(1 + sum(point.mu > epsilon for point in points))
        steps.append(len(points))
        bounds, theta = Bounds(problem), 0.99 * paper.theta_0(problem)
        rng = np.random.default_rng(seed)
        found = [
            bounds.at(at_the_edge(problem, p, theta, rng)) for p in points[:: len(points) // 10]
        ]
        rows += found
        cost = bounds.direction_cost(max(m.omega for m in found), EPSILONS[-1])
        costs.append(max(n * m.queries.measured + n**2 for m in found) / cost)
    names = "omega_ratio", "psi_lower", "psi_upper", "kappa"
    worst = [f"{max(getattr(m, name).ratio for m in rows):.2g}" for name in names]
    queries = f"{max(m.queries.ratio for m in rows):,.0f}"
    theory = np.mean(steps) / iteration_count(n, 1, EPSILONS[-1])
    line(n, f"{np.mean(steps):.0f}", f"{theory:.2f}", *worst, queries, f"{max(costs):.2g}")

constant, power, log_power = np.linalg.lstsq(sizes, np.log(counts))[0]
print(f"\nsteps ≈ {np.exp(constant):.1f} · n^{power:.2f} · ln(1/ε)^{log_power:.2f}")
