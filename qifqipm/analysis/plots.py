"""Plots of results. Each takes an optional ``ax``, returns the axes, and names the backend.

Those by iteration take `labels`, one for each result, and mark each change of preconditioner.
"""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from qifqipm.errors import InputError
from qifqipm.extras import require
from qifqipm.ipm.record import Iteration
from qifqipm.ipm.result import Result
from qifqipm.problem.problem import Problem

Series = dict[str, Callable[[Iteration], float | None]]
Labels = Sequence[str] | None
_GRID = 300
#: Where a logarithmic axis shows a residual of zero.
_ZERO = 1e-17


def convergence(*results: Result, ax: Any = None, labels: Labels = None) -> Any:
    """The relative residuals and gap on the user's problem, by iteration."""
    series: Series = {
        "primal residual": lambda h: max(h.residuals.primal, _ZERO),
        "dual residual": lambda h: max(h.residuals.dual, _ZERO),
        "gap": lambda h: h.residuals.gap,
    }
    return _by_iteration(
        results, series, "Convergence", "relative error (0 is drawn at 1e-17)", ax, labels
    )


def feasibility(*results: Result, ax: Any = None, labels: Labels = None) -> Any:
    """How far each iterate is from the standard form's own equations."""
    series: Series = {"": lambda h: max(h.infeasibility, _ZERO)}
    return _by_iteration(
        results, series, "Feasibility", "relative residual of the iterate", ax, labels
    )


def conditioning(*results: Result, ax: Any = None, labels: Labels = None) -> Any:
    """The solver's κ = α/σ_min, the degree that follows, and κ(M) if `true_kappa` was set."""
    series: Series = {
        "κ": lambda h: h.kappa,
        "degree": lambda h: h.degree,
        "true κ(M)": lambda h: h.true_kappa,
    }
    return _by_iteration(results, series, "Conditioning", "κ and degree", ax, labels)


def cost(*results: Result, ax: Any = None, labels: Labels = None) -> Any:
    """Queries, shots and classical pivots, summed up to each iteration."""
    series: Series = {
        "hardware queries": lambda h: h.hardware_queries,
        "shots": lambda h: h.shots,
        "simulated queries": lambda h: h.simulated_queries,
        "classical pivots": lambda h: h.pivots,
    }
    return _by_iteration(results, series, "Cumulative cost", "count", ax, labels, np.cumsum)


def sweep(runs: Any, *options: str, ax: Any = None) -> Any:
    """Iterations and success against each of these options, from the table of `load_sweep`.

    Each option gets one axes, which shows the runs that set it. They are returned as a list.
    """
    columns = [f"options.{name}" for name in options]
    if not columns or any(column not in runs for column in columns):
        raise InputError(f"name options that the runs have set, not {', '.join(options) or 'none'}")
    if ax is None:
        size = {"figsize": (5.2 * len(columns), 3.6), "layout": "constrained"}
        ax = require("matplotlib.pyplot", "plot").subplots(1, len(columns), **size)[1]
    axes = np.atleast_1d(ax).tolist()
    for left, name, column in zip(axes, options, columns, strict=True):
        rows = runs[runs[column].notna()]
        solved = rows.status == "optimal"
        share = 100 * solved.groupby(rows[column]).mean()
        steps = rows.iterations[solved].groupby(rows[column]).median().reindex(share.index)
        right = left.twinx()
        left.plot(steps.index, steps, "C0o-")
        right.plot(share.index, share, "C1s--")
        numeric = share.index.dtype.kind in "if" and share.index.min() > 0
        if numeric and share.index.max() > 10 * share.index.min():
            left.set_xscale("log")
        left.set_ylim(bottom=0)
        right.set_ylim(-5, 105)
        right.set_ylabel("runs that end optimal (%)", color="C1")
        backends = " and ".join(rows.backend.dropna().unique())
        _finish(left, f"{len(rows)} runs, on {backends}", name, "median iterations, if optimal")
        left.yaxis.label.set_color("C0")
    return axes


def central_path(problem: Problem, result: Result, ax: Any = None) -> Any:
    """The iterates of a two-variable problem, over its feasible set and objective.

    The first iterates lie outside that set, since they belong to the enlarged problem.
    """
    steps = [h for h in result.history if h.phase == "optimum" and h.x is not None]
    if problem.n != 2 or not steps:
        raise InputError("central_path needs a problem in two variables, and a result with steps")
    steps = [h for h in steps if h.attempt == steps[-1].attempt]
    path = np.array([h.x for h in steps])
    near = path[[h.residuals.primal < 0.5 or h is steps[-1] for h in steps]]
    ax = _axes(ax)
    u, v, grid = _grid(near, 0.4)
    inside = (problem.h[:, None] >= problem.G @ grid.T).all(axis=0)
    inside &= ((grid >= problem.lb) & (grid <= problem.ub)).all(axis=1)
    values = np.sum(grid.T * (problem.P @ grid.T), axis=0) / 2 + grid @ problem.q
    ax.contourf(u, v, inside.reshape(u.shape), [0.5, 1.5], colors="C0", alpha=0.15)
    ax.fill([], [], "C0", alpha=0.15, label="within the inequalities")
    ax.contour(u, v, values.reshape(u.shape), 12, colors="0.7", linewidths=0.7, linestyles="solid")
    for row, rhs in zip(problem.A.toarray(), problem.b, strict=True):
        ax.contour(u, v, row[0] * u + row[1] * v, [rhs], colors="C0")
    ax.plot(*path.T, ".-", color="C1", label="iterates")
    ax.plot(*path[-1], "k*", markersize=12, label=str(result.status))
    ax.set(xlim=(u.min(), u.max()), ylim=(v.min(), v.max()))
    names = problem.variable_names or ("x[0]", "x[1]")
    return _finish(ax, f"Path to the optimum, on {result.backend}", *names)


def svm_boundary(model: Any, X: Any, y: Any, ax: Any = None) -> Any:
    """The boundary, margins and support vectors of a `QuantumSVC`, or a pipeline ending in one.

    `X`, with two features, and `y` are the data that it was fitted to.
    """
    points, labels = np.asarray(X, float), np.asarray(y)
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError("svm_boundary needs data with two features")
    ax, svc = _axes(ax), model[-1] if hasattr(model, "steps") else model
    u, v, grid = _grid(points, 0.1)
    framed = hasattr(X, "columns")
    scores = model.decision_function(type(X)(grid, columns=X.columns) if framed else grid)
    if scores.ndim == 1:
        ax.contour(
            u, v, scores.reshape(u.shape), [-1, 0, 1], colors="k", linestyles=[":", "-", ":"]
        )
    else:
        count = len(model.classes_)
        regions, colors = scores.argmax(axis=1).reshape(u.shape), [f"C{k}" for k in range(count)]
        ax.contourf(u, v, regions, np.arange(count + 1) - 0.5, colors=colors, alpha=0.15)
    for k, name in enumerate(model.classes_):
        ax.scatter(*points[labels == name].T, s=20, color=f"C{k}", label=f" {name}")
    rings = {"s": 90, "facecolors": "none", "edgecolors": "0.3"}
    ax.scatter(*points[svc.support_].T, label="support vectors", **rings)
    names = map(str, X.columns) if framed else ("feature 0", "feature 1")
    return _finish(ax, f"SVM trained on {svc.results_[0].backend}", *names)


def _by_iteration(
    results: tuple[Result, ...],
    series: Series,
    title: str,
    ylabel: str,
    ax: Any,
    labels: Labels,
    transform: Callable[[Any], Any] = np.asarray,
) -> Any:
    """One result gets a colour for each series. Several get one each, and a line style a series."""
    if len(results) == 1 and isinstance(results[0], list):
        results = tuple(results[0])
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("pass one or more results of qifqipm.solve")
    if not any(read(h) for result in results for h in result.history for read in series.values()):
        raise InputError(
            f"there is nothing to draw for {title.lower()}; it needs iterations that ran circuits, "
            'as with backend="emulator"'
        )
    names = [labels] if isinstance(labels, str) else list(labels or _run_names(results))
    if len(names) != len(results):
        raise InputError(f"there are {len(results)} results, but {len(names)} labels")
    ax = _axes(ax)
    for i, (result, run) in enumerate(zip(results, map(str, names), strict=True)):
        _mark_switches(ax, result, "0.4" if len(results) == 1 else f"C{i}")
        for j, (name, read) in enumerate(series.items()):
            values = transform(np.array([read(h) or 0 for h in result.history], float))
            style = f"C{j}.-" if len(results) == 1 else f"C{i}" + ("-", "--", ":", "-.")[j]
            if (values > 0).any():
                label = ", ".join(filter(None, [run, name])) or "iterates"
                label = " " * label.startswith("_") + label  # or the legend would skip it
                steps = [h.iteration for h in result.history]
                ax.semilogy(steps, np.where(values > 0, values, np.nan), style, label=label)
    ax.xaxis.get_major_locator().set_params(integer=True)
    ax.grid(alpha=0.3)
    low, high = ax.get_ylim()
    ax.set_ylim(low, high * (high / low) ** (0.05 + 0.07 * ((len(ax.lines) + 1) // 2)))  # legend
    backends = " and ".join(dict.fromkeys(result.backend for result in results))
    return _finish(ax, f"{title}, on {backends}", "iteration", ylabel, loc="upper center", ncols=2)


def _mark_switches(ax: Any, result: Result, color: str) -> None:
    for before, after in pairwise(result.history):
        if before.preconditioner != after.preconditioner:
            x, place = after.iteration - 0.5, ax.get_xaxis_transform()
            ax.vlines(x, 0, 0.7, color, "dotted", transform=place, linewidth=1)
            text = f" {after.preconditioner} →"
            ax.text(x, 0.02, text, transform=place, color=color, size="small")


def _run_names(results: tuple[Result, ...]) -> list[str]:
    """Name each result by what sets it apart from the others."""
    facts = [r.options | {"problem": r.name, "backend": r.backend, "seed": r.seed} for r in results]
    keys = [
        k for k in dict.fromkeys(k for f in facts for k in f) if len({f.get(k) for f in facts}) > 1
    ]
    keys = [key for key in keys if key != "seed"] or keys
    return [" ".join(_named(key, fact[key]) for key in keys if key in fact) for fact in facts]


def _named(key: str, value: object) -> str:
    return value if isinstance(value, str) else f"{key}={value}"


def _axes(ax: Any) -> Any:
    return ax or require("matplotlib.pyplot", "plot").subplots(layout="constrained")[1]


def _grid(points: Any, margin: float) -> tuple[Any, Any, Any]:
    low, high = points.min(axis=0), points.max(axis=0)
    pad = margin * np.maximum(high - low, 1e-3 * (1 + abs(high)))
    u, v = np.meshgrid(*np.linspace(low - pad, high + pad, _GRID).T)
    return u, v, np.column_stack([u.ravel(), v.ravel()])


def _finish(ax: Any, title: str, xlabel: str, ylabel: str, **legend: Any) -> Any:
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label]
    if ax.get_legend_handles_labels()[0]:
        texts += ax.legend(fontsize="small", **legend).get_texts()
    for text in texts:  # a $ in a user's name is not mathematics
        text.set_parse_math(False)
    return ax
