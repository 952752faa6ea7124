"""Theorem 1 and the claim about SVMs, measured on `paper.as_written` on the emulator."""

import numpy as np
from common import header, line, power, workers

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
    """Return n, θ, and for each ε: the steps, the queries of one direction and of all so far,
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
        last = np.median(queries[steps - 20 : steps])
        rows.append([problem.n, options["theta"], steps, last, queries[:steps].sum(), theory])
    return rows


if __name__ == "__main__":
    for family, (sizes, epsilons) in FAMILIES.items():
        with workers() as pool:
            runs = pool.starmap(study, [(family, size, s) for size in sizes for s in SEEDS], 1)
        means = np.exp(np.log(runs).reshape(len(sizes), len(SEEDS), len(epsilons), -1).mean(axis=1))
        n, theta, steps, one, total, theory = means.transpose(2, 0, 1)
        print(f"\n### {family}, to ε = {epsilons[-1]:g}")
        header("n", "θ", "steps", "queries of a direction", "Theorem 1", "ratio", "queries in all")
        for row in np.array([n, theta, steps, one, theory, one / theory, total])[..., -1].T:
            line(f"{row[0]:.0f}", f"{row[1]:.3f}", f"{row[2]:,.0f}", *(f"{v:.1e}" for v in row[3:]))
        header("power of", "steps", "queries of a direction", "Theorem 1", "queries in all")
        columns = steps, one, theory, total
        line("n", *(f"{power(n[:, -1], a[:, -1]):.2f}" for a in columns))
        inverse = 1 / np.array(epsilons)
        line("1/ε", *(f"{power(inverse, a.prod(axis=0) ** (1 / len(a))):.2f}" for a in columns))
