"""Theorem 1 and the claim about SVMs, measured on `paper.as_written` on the emulator.

Each figure is the geometric mean of three seeds. Queries are those of hardware, with every shot,
round of refinement and pilot run. The queries of a direction are the median over the iterations
with μ ≤ 2ε. The column "Theorem 1" is the theorem's expression for that cost with a constant of
one, so only the growth of their ratio matters.

The integer instances start on the central path at μ = 1, and ε runs from 1e-1 to 1e-3. The SVMs
have 4 to 32 points with two features, and ε runs from 1 to 1e-2.
"""

import numpy as np
from common import header, line, power

import qifqipm
from qifqipm.analysis import paper
from qifqipm.analysis.bounds import Bounds

SEEDS = range(3)
FAMILIES = {
    "integer instances": ((4, 8, 16, 32), (1e-1, 1e-2, 1e-3)),
    "SVMs": ((4, 8, 16, 32), (1, 1e-1, 1e-2)),
}


def instance(family, size, seed):
    if family == "integer instances":
        return paper.integer_instance(size, seed)
    labels = np.resize([1, -1], size)
    points = np.random.default_rng(seed).integers(-2, 3, (size, 2)) + labels[:, None]
    return paper.standard_form(paper.split_svm(points, labels))


def study(family, size, seed):
    """Return n, θ, β, δ, and for each ε: the steps, the queries of one direction and of all so far,
    and the theorem's expression for one direction."""
    (problem, start), epsilons, omegas = instance(family, size, seed), FAMILIES[family][1], []

    def watch(progress):
        omegas.append(max(progress.point.x.max(), progress.point.s.max()))
        return progress.mu <= epsilons[-1]

    options = paper.as_written(problem)
    result = qifqipm.solve(
        problem, start=start, backend="emulator", seed=seed, callback=watch, **options
    )
    mu, queries = (
        np.array([float(getattr(h, name)) for h in result.history])
        for name in ("mu", "hardware_queries")
    )
    assert mu[-1] <= epsilons[-1], result.message
    assert max(h.centrality for h in result.history) <= options["theta"] < paper.theta_0(problem)
    rows, bounds = [], Bounds(problem)
    for epsilon in epsilons:
        steps = 1 + int(np.argmax(mu <= epsilon))
        theory = bounds.direction_cost(max(omegas[:steps]), epsilon)
        last = np.median(queries[:steps][mu[:steps] <= 2 * epsilon])
        chosen = [options[name] for name in ("theta", "beta", "delta")]
        rows.append([problem.n, *chosen, steps, last, queries[:steps].sum(), theory])
    return rows


if __name__ == "__main__":
    for family, (sizes, epsilons) in FAMILIES.items():
        runs = [study(family, size, seed) for size in sizes for seed in SEEDS]
        means = np.exp(np.log(runs).reshape(len(sizes), len(SEEDS), len(epsilons), -1).mean(axis=1))
        n, theta, beta, delta, steps, one, total, theory = means.transpose(2, 0, 1)
        print(f"\n### {family}, to ε = {epsilons[-1]:g}")
        costs = "queries of a direction", "Theorem 1", "ratio", "queries in all"
        header("n", "θ", "β", "δ", "steps", *costs)
        table = np.array([n, theta, beta, delta, steps, one, theory, one / theory, total])
        for size, *row in table[..., -1].T:
            chosen, counts = (f"{v:.2g}" for v in row[:3]), (f"{v:.1e}" for v in row[4:])
            line(f"{size:.0f}", *chosen, f"{row[3]:,.0f}", *counts)
        header("power of", "steps", "queries of a direction", "Theorem 1", "queries in all")
        columns = steps, one, theory, total
        line("n", *(f"{power(n[:, -1], a[:, -1]):.2f}" for a in columns))
        inverse = 1 / np.array(epsilons)
        line("1/ε", *(f"{power(inverse, a.prod(axis=0) ** (1 / len(a))):.2f}" for a in columns))
