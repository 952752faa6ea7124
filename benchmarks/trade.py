"""Classical work against hardware queries, for each preconditioner and the preset.

Give a file name to plot it.

Work is `Cost.products`. That of the solve by GMRES includes its preconditioner's.
"""

import sys

import matplotlib.pyplot as plt
from common import header, line, marks, public_set

import qifqipm

PROBLEMS = "HS35", "LOTSCHD", "afiro", "HS118", "blend", "DUAL1"
CIRCUITS = {name: {"precondition": name} for name in ("none", "diagonal", "basis", "tableau")}
CIRCUITS["no-pivots"] = {"preset": "no-pivots"}
#: The choices that are drawn. `none` would add fifteen decades to the axis.
MARKERS = {"diagonal": "o", "no-pivots": "D", "basis": "s", "tableau": "^"}
OPTIONS = {"encoding": "weighted", "tol": 1e-6, "seed": 0}


def measured(problem, choice):
    """Return the solve on the emulator, its mark, and `krylov`'s products if that succeeds."""
    result = qifqipm.solve(problem, backend="emulator", **choice, **OPTIONS)
    # A classical solver does not race, so it is given the form that won.
    rival = qifqipm.solve(
        problem, backend="krylov", dualize=result.form == "dual", **choice, **OPTIONS
    )
    mark = marks(problem, result) if result.status == "optimal" else ""
    return result, mark, rival.cost.products * (rival.status == "optimal")


def draw(results):
    """Return a figure with a row for each problem, from its result with each choice of circuit."""
    figure, axes = plt.subplots(1, 2, figsize=(7.4, 3.8), layout="constrained", sharey=True)
    rows = [f"{name}, n = {runs['basis'][0].history[0].n}" for name, runs in results.items()]
    labels = {
        "hardware_queries": "hardware queries",
        "products": "classical matrix-vector products",
    }
    for ax, (field, label) in zip(axes, labels.items(), strict=True):
        for k, (choice, marker) in enumerate(MARKERS.items()):
            solves = [runs[choice][0] for runs in results.values()]
            assert all(result.status == "optimal" for result in solves)
            values = [float(getattr(result.cost, field)) for result in solves]
            ax.plot(values, [row + 0.1 * (k - 1.5) for row in range(6)], marker, label=choice)
        ax.set(xlabel=label, yticks=range(6), yticklabels=rows, ylim=(5.5, -0.5))
        ax.grid(alpha=0.3)
    axes[0].set(ylabel="problem", xscale="log")
    axes[1].set_xlim(left=0)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    figure.suptitle("Quantum and classical work of a solve to 1e-6, on the emulator")
    return figure


titles = "pivots", "classical products", "most degree", "hardware queries", "GMRES's products"
header("problem", "n", "`precondition` or `preset`", *titles)
paths = {row["name"]: row["path"] for row in public_set("netlib", "maros_meszaros")}
results = {}
for name in PROBLEMS:
    problem = qifqipm.read(paths[name])
    runs = results[name] = {title: measured(problem, choice) for title, choice in CIRCUITS.items()}
    for precondition, (result, mark, products) in runs.items():
        cost = result.cost
        degree = f"{cost.max_degree:,}" if cost.max_degree < 1e5 else f"{cost.max_degree:.1e}"
        circuits = (degree, f"{cost.hardware_queries:.1e}")
        circuits = circuits if result.status == "optimal" else ("", result.status)
        rival = f"{products:,}" if products else "stalled"
        size = result.history[0].n
        line(
            name + mark,
            size,
            f"`{precondition}`",
            cost.pivots,
            f"{cost.products:,}",
            *circuits,
            rival,
        )
if sys.argv[1:]:
    draw(results).savefig(sys.argv[1], dpi=100)
