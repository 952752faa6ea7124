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


def draw(ax, runs):
    for k, (name, (result, mark, products)) in enumerate(runs.items()):
        solved, queries = result.status == "optimal", float(result.cost.hardware_queries)
        rival = f"{products:,}" if products else "stalls"
        label = f"{name}{mark}{'' if solved else ', stalls'} (GMRES: {rival})"
        ax.loglog(
            result.cost.products,
            queries,
            f"C{k}" + ("o" if solved else "x"),
            markersize=8,
            label=label,
        )
    ax.legend(loc="upper right", fontsize=8, handletextpad=0)
    ax.set(title=f"{result.name}, n = {result.history[0].n}", xlim=(100, 4e4), ylim=(1e3, 1e29))
    ax.grid(alpha=0.3)


figure, axes = plt.subplots(2, 3, figsize=(10, 6.4), layout="constrained", sharex=True, sharey=True)
titles = "pivots", "classical products", "most degree", "hardware queries", "GMRES's products"
header("problem", "n", "`precondition` or `preset`", *titles)
paths = {row["name"]: row["path"] for row in public_set("netlib", "maros_meszaros")}
for name, ax in zip(PROBLEMS, axes.flat, strict=True):
    problem = qifqipm.read(paths[name])
    problem.name = name
    runs = {title: measured(problem, choice) for title, choice in CIRCUITS.items()}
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
    draw(ax, runs)
figure.suptitle(
    "On the emulator, to 1e-6. In brackets, all the products of the same solve by GMRES"
)
figure.supxlabel("classical work beside the circuits, in matrix-vector products")
figure.supylabel("hardware queries")
if sys.argv[1:]:
    figure.savefig(sys.argv[1], dpi=100)
