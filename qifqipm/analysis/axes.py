"""The axes of a plot, and their labels."""

from typing import Any

from qifqipm._support.extras import new_figure
from qifqipm.errors import InputError


def axes_of(ax: Any) -> Any:
    """Return `ax` after checking it, or the axes of a new figure if it is None."""
    if ax is None:
        return new_figure(layout="constrained").subplots()
    if not hasattr(ax, "get_xaxis_transform"):
        raise InputError(f"ax must be one matplotlib Axes, not a {type(ax).__name__}")
    return ax


def add_labels(ax: Any, title: str, xlabel: str, ylabel: str, **legend: Any) -> Any:
    """Add the title, the axis labels and a legend, and return the axes."""
    ax.set(title=title, xlabel=xlabel, ylabel=ylabel)
    texts = [ax.title, ax.xaxis.label, ax.yaxis.label]
    if ax.get_legend_handles_labels()[0]:
        texts += ax.legend(fontsize="small", **legend).get_texts()
    for text in texts:  # matplotlib would read a $ in a user's label as mathematics
        text.set_parse_math(False)
    return ax
