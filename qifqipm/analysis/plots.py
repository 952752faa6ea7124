"""Plots of results, drawn with matplotlib.

Each function draws on `ax`, or on a new figure, and returns the axes. Its title names the backend
that made the results. The plots against the iteration can compare several results, and mark each
change of preconditioner by a dotted line. If the primal and the dual raced, they name the form that
gave the answer, and draw the other form's iterations in a paler colour.
"""

import textwrap
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qifqipm._support.extras import new_figure
from qifqipm.analysis import sweep_plots
from qifqipm.analysis.axes import add_labels, axes_of
from qifqipm.analysis.circuit_plots import counts as counts
from qifqipm.analysis.circuit_plots import polynomial as polynomial
from qifqipm.catalogue import METHODS
from qifqipm.errors import InputError
from qifqipm.problem.arrays import as_floats
from qifqipm.problem.problem import Problem
from qifqipm.results.record import Iteration, by_form, lost_the_race
from qifqipm.results.result import Result

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pandas import DataFrame

#: Each curve's label, and the function that reads its value from an iteration.
Curves = dict[str, Callable[[Iteration], float | None]]
Labels = Sequence[str] | None
#: The number of points along each side of the grid on which contours are computed.
_GRID_POINTS = 300
#: The opacity of the iterations of a form that lost the race.
_PALE = 0.3
#: About how many of a legend's characters fit in an inch, and how many its sample line takes up.
_CHARACTERS_AN_INCH, _HANDLE_CHARACTERS = 16, 7
#: The note below a plot of convergence. Its field is the largest infeasibility of any iterate.
_ARTIFICIAL_NOTE = (
    "Early residuals come from the start's artificial variables.\n"
    "With those, every iterate meets its equations to {:.0e}."
)


def convergence(*results: Result, ax: "Axes | None" = None, labels: Labels = None) -> "Axes":
    """Plot the relative residuals and gap of the original problem, by iteration.

    The first residuals are large even with a feasible method, because its start adds two artificial
    variables. The iterates are always feasible for that enlarged problem, as `feasibility` shows.
    They become feasible for the original problem only as the artificial variables vanish. A note
    below the axes says so.

    Parameters
    ----------
    *results
        One or more results of `qifqipm.solve`.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.
    labels
        A name for each result in the legend. By default, each is named by the options in which it
        differs from the others.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> result = qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="emulator", seed=0)
    >>> convergence(result).get_title()
    'Convergence, on emulator'
    """
    series: Curves = {
        "primal residual": lambda h: h.residuals.primal,
        "dual residual": lambda h: h.residuals.dual,
        "gap": lambda h: h.residuals.gap,
    }
    runs = _as_results(results)
    ax = _by_iteration(runs, series, "Convergence", "relative error", ax, labels, zeros=True)
    if all(map(_has_artificial_residuals, runs)):
        note = _ARTIFICIAL_NOTE.format(max(h.infeasibility for run in runs for h in run.history))
        place = {"xycoords": ax.xaxis.label, "textcoords": "offset points", "va": "top"}
        ax.annotate(note, (0.5, 0), (0, -3), ha="center", size="small", color="0.3", **place)
    return ax


def feasibility(*results: Result, ax: "Axes | None" = None, labels: Labels = None) -> "Axes":
    """Plot how far each iterate is from meeting the equations of the solver's standard form.

    A feasible method keeps this at the level of rounding error, however inexact its linear solves.

    Parameters
    ----------
    *results
        One or more results of `qifqipm.solve`.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.
    labels
        A name for each result in the legend. By default, each is named by the options in which it
        differs from the others.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> result = qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="emulator", seed=0)
    >>> feasibility(result).get_title()
    'Feasibility, on emulator'
    """
    series: Curves = {"": lambda h: h.infeasibility}
    ylabel = "relative residual of the iterate"
    return _by_iteration(
        _as_results(results), series, "Feasibility", ylabel, ax, labels, zeros=True
    )


def conditioning(
    *results: Result, ax: "Axes | None" = None, labels: Labels = None, against: str = "iteration"
) -> "Axes":
    """Plot κ = α/σ_min, and the degree of the polynomial that it requires, by iteration.

    α is the block-encoding's normalisation. σ_min is the solver's bound or guess for the least
    singular value of the matrix that it inverts. Their ratio is labelled "α/σ", and is not a
    condition number. If the solve had the option `true_kappa`, the plot also shows the condition
    number of the Newton matrix before preconditioning, labelled "true κ(M)", and α over the true
    σ_min of the matrix that is inverted, labelled "true α/σ".

    Parameters
    ----------
    *results
        One or more results of `qifqipm.solve`.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.
    labels
        A name for each result in the legend. By default, each is named by the options in which it
        differs from the others.
    against
        The horizontal axis. With ``iteration``, a plot of one result also shows μ along the top.
        With ``mu``, the axis is the value of μ after each step, on a logarithmic scale.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> result = qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="emulator", seed=0)
    >>> conditioning(result, against="mu").get_title()
    'Conditioning, on emulator'
    """
    if not isinstance(against, str) or against not in ("iteration", "mu"):
        raise InputError(f"against must be iteration or mu, not {against!r}")
    series: Curves = {
        "α/σ": lambda h: h.kappa,
        "degree": lambda h: h.degree,
        "true κ(M)": lambda h: h.true_kappa,
        "true α/σ": lambda h: h.scaled_kappa,
    }
    runs = _as_results(results)
    ax = _by_iteration(runs, series, "Conditioning", "α/σ and degree", ax, labels, against=against)
    if len(runs) == 1 and against == "iteration":
        won, top = by_form(runs[0])[0], ax.secondary_xaxis("top")
        steps = won[:: len(won) // 5 + 1]
        top.set_xticks([h.iteration for h in steps], [f"{h.mu:.0e}" for h in steps], size="small")
        top.set_xlabel("μ")
    return ax


def cost(*results: Result, ax: "Axes | None" = None, labels: Labels = None) -> "Axes":
    """Plot the running totals of queries, shots and classical pivots, by iteration.

    A query is one use of the Newton matrix's block-encoding or its inverse. Hardware queries count
    it again for every shot, and simulated queries count it once for each circuit. After a race,
    the totals are of both forms, without the circuits of the loser's unfinished last iteration.

    Parameters
    ----------
    *results
        One or more results of `qifqipm.solve`.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.
    labels
        A name for each result in the legend. By default, each is named by the options in which it
        differs from the others.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> result = qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="emulator", seed=0)
    >>> cost(result).get_title()
    'Cumulative cost, on emulator'
    """
    series: Curves = {
        "hardware queries": lambda h: h.hardware_queries,
        "shots": lambda h: h.shots,
        "simulated queries": lambda h: h.simulated_queries,
        "classical pivots": lambda h: h.pivots,
    }
    return _by_iteration(
        _as_results(results), series, "Cumulative cost", "count", ax, labels, np.cumsum
    )


def sweep(
    runs: "DataFrame",
    *options: str,
    y: str | None = None,
    by: str | None = None,
    ax: "Axes | Sequence[Axes] | None" = None,
) -> "list[Axes]":
    """Plot how a quantity depends on the options of a sweep, or on other columns of its table.

    With `y`, each point is the median over the runs that have a proved answer, and its bar spans
    their quartiles. Any other run is a cross. Positive numbers get logarithmic axes, and the legend
    then gives the power p of a least-squares fit y ∝ xᵖ through those runs, with its standard
    error. The title names any other option that varies behind a point.

    Without `y`, the plot shows the percentage of runs that ended ``optimal``, and the median
    iterations of those runs.

    Runs that leave an option unset appear under None, or as a dotted line on an axis of numbers.

    Parameters
    ----------
    runs
        The records of a sweep, as `qifqipm.load_sweep` returns them, with any columns of your own.
    *options
        The options or columns to plot against. Each gets its own axes.
    y
        A column of numbers, such as ``true_kappa`` or ``cost.hardware_queries``.
    by
        With `y`, an option or a column. Each of its values gets a curve.
    ax
        One matplotlib axes for each option. By default, a new figure is made.

    Returns
    -------
    list of matplotlib.axes.Axes
        The axes of each option, in order.

    Examples
    --------
    >>> import pandas as pd
    >>> columns = {"options.shots": [10, 100], "iterations": [40, 12], "status": "optimal"}
    >>> [ax.get_title() for ax in sweep(pd.DataFrame(columns | {"backend": "aer"}), "shots")]
    ['2 runs, on aer']
    """
    if not {"status", "iterations", "backend"} <= set(getattr(runs, "columns", ())):
        raise InputError("runs must be the table of qifqipm.load_sweep, with a run that finished")
    if by is not None and y is None:
        raise InputError("by gives a curve of y for each value, so it needs y")
    runs = runs.reset_index(drop=True)
    columns = [sweep_plots.column_of(runs, name) for name in options or ["none"]]
    quantity, arms = (name and sweep_plots.column_of(runs, name) for name in (y, by))
    if ax is None:
        figure = new_figure(figsize=(5.2 * len(columns), 3.6), layout="constrained")
        ax = figure.subplots(1, len(columns))
    axes = [axes_of(one) for one in np.ravel(np.asarray(ax, object))]
    if len(axes) != len(columns):
        raise InputError(f"there are {len(columns)} options, but {len(axes)} axes")
    for one, name, column in zip(axes, options, columns, strict=True):
        rows, remarks = sweep_plots.runs_of_panel(runs, column, columns), []
        if quantity:
            remarks = sweep_plots.draw_growth(one, rows, column, quantity, arms)
        else:
            sweep_plots.draw_success(one, rows, column)
        title = f"{len(rows)} runs, on {' and '.join(rows.backend.dropna().unique())}"
        ylabel = y or "median iterations, if optimal"
        add_labels(one, "\n".join([title, *remarks]), name, ylabel)
        if one.get_xscale() == "linear":
            for text in one.get_xticklabels():
                text.set_parse_math(False)
    return axes


def central_path(problem: Problem, result: Result, ax: "Axes | None" = None) -> "Axes":
    """Plot the iterates of a two-variable problem, over its feasible set and objective contours.

    The first iterates can lie outside the feasible set, because the start adds artificial variables
    and is feasible only for that enlarged problem. If they lie far outside, an inset magnifies the
    end of the path. If the solve restarted, only the iterates since the last restart are drawn.
    If two forms raced, only those of the form that gave the answer are.

    Parameters
    ----------
    problem
        A `Problem` in two variables.
    result
        The result of solving it.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> problem = qifqipm.Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], lb=0)
    >>> central_path(problem, qifqipm.solve(problem, backend="direct")).get_title()
    'Path to the optimum, on direct'
    """
    if not (isinstance(problem, Problem) and isinstance(result, Result)):
        raise InputError("central_path takes a Problem, and then the result of solving it")
    steps = [h for h in by_form(result)[0] if h.phase == "optimum" and h.x is not None]
    if problem.n != 2 or not steps:
        raise InputError("central_path needs a problem in two variables, and a result with steps")
    steps = [h for h in steps if h.attempt == steps[-1].attempt]
    path, ax = np.array([h.x for h in steps]), axes_of(ax)
    near = path[[h.residuals.primal < 0.5 or h is steps[-1] for h in steps]]
    _draw_path(ax, problem, path, str(result.status), _grid(path, 0.25))
    place = "best"
    if 0 < 10 * np.ptp(near, axis=0).max() < np.ptp(path, axis=0).max():
        rising = np.prod(path[0] - path[-1]) > 0  # then the lower right corner is free
        place = "upper left" if rising else "lower left"
        inset = ax.inset_axes((0.58, 0.08 if rising else 0.58, 0.39, 0.39))
        _draw_path(inset, problem, path, "", _grid(near, 0.4))
        inset.tick_params(labelsize="x-small")
        ax.indicate_inset_zoom(inset, edgecolor="0.3")
    names = problem.variable_names or ("x[0]", "x[1]")
    title = f"Path to the optimum{_whose(result)}, on {result.backend}"
    return add_labels(ax, title, *names, loc=place)


def _draw_path(ax: Any, problem: Problem, path: Any, end: str, view: tuple[Any, Any, Any]) -> None:
    """Draw the constraints, the objective's contours and the iterates, on the grid `view`.

    `end` is the legend's label for the last iterate.
    """
    u, v, grid = view
    inside = (problem.h[:, None] >= problem.G @ grid.T).all(axis=0)
    inside &= ((grid >= problem.lb) & (grid <= problem.ub)).all(axis=1)
    values = np.sum(grid.T * (problem.P @ grid.T), axis=0) / 2 + grid @ problem.q
    ax.contourf(u, v, inside.reshape(u.shape), [0.5, 1.5], colors="C0", alpha=0.15)
    ax.fill([], [], "C0", alpha=0.15, label="within the inequalities")
    ax.contour(u, v, values.reshape(u.shape), 12, colors="0.7", linewidths=0.7, linestyles="solid")
    for row, rhs in zip(problem.A.toarray(), problem.b, strict=True):
        ax.contour(u, v, row[0] * u + row[1] * v, [rhs], colors="C0")
    ax.plot(*path.T, ".-", color="C1", label="iterates")
    ax.plot(*path[-1], "k*", markersize=12, label=end)
    ax.set(xlim=(u.min(), u.max()), ylim=(v.min(), v.max()))


def svm_boundary(
    model: Any, X: "DataFrame | Any", y: ArrayLike, ax: "Axes | None" = None
) -> "Axes":
    """Plot the decision boundary, margins and support vectors of a classifier on two features.

    With more than two classes, the region of each class is shaded in place of the boundary.

    Parameters
    ----------
    model
        A fitted `QuantumSVC`, or a pipeline that ends in one.
    X, y
        The points and labels that it was fitted to.
    ax
        The matplotlib axes to draw on. By default, a new figure is made.

    Returns
    -------
    matplotlib.axes.Axes
        The axes that were drawn on.

    Examples
    --------
    >>> import qifqipm
    >>> X, y = [[0, 0], [0, 1], [2, 1], [3, 0]], [0, 0, 1, 1]
    >>> svm_boundary(qifqipm.QuantumSVC(backend="direct").fit(X, y), X, y).get_title()
    'SVM trained on direct'
    """
    svc = model[-1] if hasattr(model, "steps") else model
    if not hasattr(svc, "results_") or svc.kernel == "precomputed":
        raise InputError("svm_boundary needs a fitted QuantumSVC, whose kernel is not precomputed")
    points, labels = as_floats("X", X), np.ravel(y)
    if points.ndim != 2 or points.shape[1] != 2 or getattr(model, "n_features_in_", 2) != 2:
        raise InputError("svm_boundary needs data with two features")
    if not (len(points) == len(labels) == svc.shape_fit_[0] and np.isfinite(points).all()):
        raise InputError(
            f"X and y must be the {svc.shape_fit_[0]} rows that the model was fitted to"
        )
    ax = axes_of(ax)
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
    return add_labels(ax, f"SVM trained on {svc.results_[0].backend}", *names)


def _as_results(given: tuple[Any, ...]) -> tuple[Result, ...]:
    """Return the results as a tuple, whether they were passed one by one or in a list."""
    results = tuple(given[0]) if len(given) == 1 and isinstance(given[0], list | tuple) else given
    if not results or not all(isinstance(result, Result) for result in results):
        raise InputError("pass one or more results of qifqipm.solve")
    return results


def _has_artificial_residuals(result: Result) -> bool:
    """Say whether the early residuals are due to the start's artificial variables.

    That is so if the first iterate violates the original problem's equations, although every
    iterate meets those of the enlarged problem.
    """
    if not result.history or not METHODS.named(result.options.get("method")).feasible:
        return False
    first, own = result.history[0].residuals, max(h.infeasibility for h in result.history)
    return max(first.primal, first.dual) > 1e-3 and own < 1e-6


def _by_iteration(
    results: tuple[Result, ...],
    series: Curves,
    title: str,
    ylabel: str,
    ax: Any,
    labels: Labels,
    transform: Callable[[Any], Any] = np.asarray,
    zeros: bool = False,
    against: str = "iteration",
) -> Any:
    """Plot each of `series` for each result, on a logarithmic axis, and return the axes.

    With one result, each series has its own colour. With several, the colour shows the result and
    the line style shows the series. `transform` is applied to each series before it is drawn.

    A logarithmic axis cannot show 0. With `zeros`, such values are marked on the lower edge, and
    otherwise they are left out.
    """
    history = [h for result in results for h in result.history]
    if not history:
        raise InputError(f"there is nothing to draw for {title.lower()}; no iteration was made")
    if not (zeros or any(read(h) for h in history for read in series.values())):
        raise InputError(
            f"there is nothing to draw for {title.lower()}; it needs iterations that ran circuits, "
            'as with backend="emulator"'
        )
    labels = _run_names(results) if labels is None else labels
    names = list(labels) if np.iterable(labels) and not isinstance(labels, str) else [labels]
    if len(names) != len(results):
        raise InputError(f"there are {len(results)} results, but {len(names)} labels")
    ax, marked = axes_of(ax), 0
    ax.set(yscale="log", xscale="log" if against == "mu" else "linear")
    for i, (result, run) in enumerate(zip(results, map(str, names), strict=True)):
        steps = np.array([getattr(h, against) for h in result.history])
        lost = np.array([lost_the_race(result, h) for h in result.history], bool)
        _mark_switches(ax, by_form(result)[0], against, "0.4" if len(results) == 1 else f"C{i}")
        run += _whose(result) * (len(results) > 1)
        for j, (name, read) in enumerate(series.items()):
            values = transform(np.array([read(h) or 0 for h in result.history], float))
            color = f"C{j if len(results) == 1 else i}"
            style = ".-" if len(results) == 1 else (".-", ".--", ".:", ".-.")[j]
            if zeros or (values > 0).any():
                label = ", ".join(filter(None, [run.strip(), name])) or "iterates"
                label = " " * label.startswith("_") + label  # legends skip a leading underscore
                shown, ms = np.where(values > 0, values, np.nan), 6 / len(results[:2])
                ax.plot(steps[~lost], shown[~lost], style, color=color, label=label, ms=ms)
                if lost.any():
                    ax.plot(steps[lost], shown[lost], style, color=color, ms=ms, alpha=_PALE)
            if zeros and len(exact := steps[values == 0]):
                edge = np.full(len(exact), 0.02 + 0.03 * marked)
                ax.plot(exact, edge, "v", color=color, ms=4, transform=ax.get_xaxis_transform())
                marked += 1
    if marked:
        ax.plot([], [], "v", color="0.4", ms=4, label="exactly 0")
    if losers := {"dual" if h.dual else "primal" for r in results for h in by_form(r)[1]}:
        name = losers.pop() if len(losers) == 1 else "form"
        ax.plot([], [], ".-", color="k", alpha=_PALE, label=f"the {name} that lost the race")
    if against == "mu":
        ax.xaxis.set_inverted(True)
    else:
        ax.xaxis.get_major_locator().set_params(integer=True)
    ax.grid(alpha=0.3)
    low, high = ax.get_ylim()
    # Leave room above the curves for the legend's rows, and below them for the marks of zeros.
    columns, rows = _fit_legend(ax)
    span = high / low
    ax.set_ylim(low / span ** (0.04 * marked), high * span ** (0.05 + 0.07 * rows))
    backends = " and ".join(dict.fromkeys(result.backend for result in results))
    xlabel = "μ" if against == "mu" else against
    title = f"{title}{_whose(results[0]) * (len(results) == 1)}, on {backends}"
    return add_labels(ax, title, xlabel, ylabel, loc="upper center", ncols=columns)


def _whose(result: Result) -> str:
    """Return a remark that names the form which gave the answer, if `dualize` was used."""
    return f" (the {result.form})" if result.form else ""


def _fit_legend(ax: Any) -> tuple[int, int]:
    """Wrap the curves' labels to the axes' width, and return the legend's columns and rows."""
    room = int(ax.bbox.width / ax.figure.dpi * _CHARACTERS_AN_INCH)
    curves, labels = ax.get_legend_handles_labels()
    longest = max(map(len, labels), default=0)
    columns = 2 if longest + _HANDLE_CHARACTERS <= room / 2 else 1
    for curve, label in zip(curves, labels, strict=True):
        curve.set_label(textwrap.fill(label, max(20, room - _HANDLE_CHARACTERS)))
    return columns, -(-sum(curve.get_label().count("\n") + 1 for curve in curves) // columns)


def _mark_switches(ax: Any, history: list[Iteration], against: str, color: str) -> None:
    """Draw a labelled dotted line at each change of preconditioner."""
    for before, after in pairwise(history):
        if before.preconditioner != after.preconditioner:
            x = (getattr(before, against) + getattr(after, against)) / 2
            place = ax.get_xaxis_transform()
            ax.vlines(x, 0, 0.7, color, "dotted", transform=place, linewidth=1)
            text = f" {after.preconditioner} →"
            ax.text(x, 0.07, text, transform=place, color=color, size="small", parse_math=False)


def _run_names(results: tuple[Result, ...]) -> list[str]:
    """Name each result by the options in which it differs from the others.

    The seed is used only if nothing else differs.
    """
    facts = [r.options | {"problem": r.name, "backend": r.backend, "seed": r.seed} for r in results]
    keys = [
        k
        for k in dict.fromkeys(k for f in facts for k in f)
        if len({repr(f.get(k)) for f in facts}) > 1
    ]
    keys = [key for key in keys if key not in ("seed", "own_backend")] or keys
    return [
        " ".join(_option_label(key, fact[key]) for key in keys if key in fact) for fact in facts
    ]


def _option_label(key: str, value: object) -> str:
    return (
        "given start" if key == "start" else value if isinstance(value, str) else f"{key}={value}"
    )


def _grid(points: Any, margin: float) -> tuple[Any, Any, Any]:
    """Return a grid that covers the points, with a `margin` that is relative to their extent.

    The result is the two coordinate arrays of `meshgrid`, and the grid's points as rows.
    """
    low, high = points.min(axis=0), points.max(axis=0)
    pad = margin * np.maximum(high - low, 1e-3 * (1 + abs(high)))
    u, v = np.meshgrid(*np.linspace(low - pad, high + pad, _GRID_POINTS).T)
    return u, v, np.column_stack([u.ravel(), v.ravel()])
