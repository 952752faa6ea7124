"""The two kinds of panel that `plots.sweep` draws from the table of a sweep's runs."""

from typing import Any

import numpy as np
from scipy import stats

from qifqipm.errors import InputError
from qifqipm.results.record import Status

_PROVED = [str(status) for status in Status if status.proved]
#: A logarithmic axis with at most this many values has a tick at each of them.
_MOST_TICKS = 8


def column_of(runs: Any, name: object) -> str:
    """Return the column that `name` stands for: an option, a column or a field of the cost."""
    # The option true_kappa is only the switch that records the column of that name.
    for column in (name != "true_kappa" and f"options.{name}", name, f"cost.{name}"):
        if isinstance(column, str) and column in runs and runs[column].notna().any():
            return column
    raise InputError(f"name options that the runs have set, or columns of theirs, not {name}")


def runs_of_panel(runs: Any, x: str, columns: list[str]) -> Any:
    """Return the runs for the panel of `x`, which are all but those of another panel's experiment.

    Such a run leaves `x` unset, and sets one of the other `columns` that no run sets beside `x`.
    """
    has_x = runs[x].notna()
    foreign = [column for column in columns if runs[column][has_x].isna().all()]
    return runs[has_x | runs[foreign].isna().all(axis=1)]


def draw_success(left: Any, runs: Any, x: str) -> None:
    """Draw the share of the runs that end optimal, and their median iterations, against `x`."""
    places, solved, right = _places(runs[x]), runs.status == "optimal", left.twinx()
    share = 100 * solved.groupby(places).mean()
    steps = runs.iterations[solved].groupby(places).median().reindex(share.index)
    left.plot(steps.index, steps, "C0o-")
    right.plot(share.index, share, "C1s--")
    if (unset := places.isna()).any():
        left.axhline(runs.iterations[solved & unset].median(), color="C0", ls=":", label="not set")
        right.axhline(100 * solved[unset].mean(), color="C1", ls=":")
    if _is_positive(places) and places.max() > 10 * places.min():
        left.set_xscale("log")
    left.set_ylim(bottom=0)
    right.set_ylim(-5, 105)
    right.set_ylabel("runs that end optimal (%)", color="C1")
    left.yaxis.label.set_color("C0")


def draw_growth(ax: Any, runs: Any, x: str, y: str, by: str | None) -> list[str]:
    """Draw the median and quartiles of `y` against `x`, and return remarks for the title."""
    if runs[y].dtype.kind not in "iuf" and not all(
        isinstance(value, int | float)
        for value in runs[y].dropna()  # as integers past 2⁶⁴ are
    ):
        raise InputError(f"y must be a column of numbers, and {y} is not")
    places, values = _places(runs[x]), runs[y].astype(float)
    arms = _as_text(runs[by]) if by else runs.status.map(lambda _: "")
    shown, proved = np.isfinite(values), runs.status.isin(_PROVED)
    logarithmic = _is_positive(places) and _is_positive(values[shown])
    if _is_positive(places):
        ax.set_xscale("log")
        if len(ticks := places.dropna().unique()) <= _MOST_TICKS:
            ax.set_xticks(ticks, [f"{tick:g}" for tick in ticks])
            ax.set_xticks([], minor=True)
    if _is_positive(values[shown]):
        ax.set_yscale("log")
    in_order = _as_text(runs[by].sort_values(key=_places)) if by else arms
    for k, arm in enumerate(in_order.unique()):
        own, color = shown & (arms == arm), f"C{k}"
        good, label = own & proved & places.notna(), arm
        if good.any():
            low, median, high = (
                values[good].groupby(places).quantile(q) for q in (0.25, 0.5, 0.75)
            )
            if logarithmic and good.sum() > 2 and len(median) > 1:
                line = stats.linregress(np.log(places[good]), np.log(values[good]))
                power = f"power {line.slope:.2f} ± {np.nan_to_num(line.stderr):.2f}"
                label = f"{arm}: {power}" if arm else power
            label = " " * label.startswith("_") + label  # legends skip a leading underscore
            bars = median - low, high - median
            ax.errorbar(median.index, median, bars, fmt="o-", color=color, capsize=3, label=label)
        if (unset := own & places.isna()).any():
            ax.axhline(values[unset].median(), color=color, ls=":", label=f"{arm} not set".strip())
        if (failed := own & ~proved & places.notna()).any():
            ax.plot(
                places[failed], values[failed], "x", color=color, label=f"{arm} no answer".strip()
            )
    # The bars are the spread over seeds and problems only if no other option varies behind a point.
    options = [
        c for c in runs if c.startswith("options.") and c not in ("options.seed", "options.start")
    ]
    varied = runs[options].map(str).groupby([_as_text(runs[x]), arms]).nunique().max() > 1
    pooled = ", ".join(column.removeprefix("options.") for column in varied.index[varied])
    remarks = []
    if not shown.all():
        remarks.append(f"{(~shown).sum()} have no value")
    if pooled:
        remarks.append(f"pooled over {pooled}")
    return remarks


def _places(column: Any) -> Any:
    """Return where each run stands on an axis. Numbers stay numbers, and anything else is text."""
    return column if column.dtype.kind in "iuf" else _as_text(column)


def _as_text(column: Any) -> Any:
    """Return each value as a label, with None for an option that was not set."""
    labels = column.astype(object).map(lambda v: f"{v:g}" if isinstance(v, float) else str(v))
    return labels.where(column.notna(), "None")


def _is_positive(column: Any) -> bool:
    return column.dtype.kind in "iuf" and bool(column.min() > 0)
