"""A sweep's plot leaves nothing out."""

import numpy as np
import pandas as pd
import pytest

from qifqipm import InputError
from qifqipm.analysis import plots


def table():
    """Two arms whose cost is exactly a power of the size, times 1, 2 or 4 for the three seeds."""
    rows = [
        {"size": size, "options.preset": preset, "cost.shots": size**power * 2**seed}
        for preset, power in ((None, 3), ("no-pivots", 1))
        for size in (2, 4, 8)
        for seed in range(3)
    ]
    return pd.DataFrame(rows).assign(status="optimal", iterations=9, backend="emulator")


def test_a_plot_of_any_quantity_has_its_quartiles_and_its_power():
    (ax,) = plots.sweep(table(), "size", y="cost.shots", by="preset")
    assert (ax.get_title(), ax.get_xscale(), ax.get_yscale()) == (
        "18 runs, on emulator",
        "log",
        "log",
    )
    default, preset = ax.containers
    error = np.log(2) * np.sqrt(6 / 7) / (np.log(2) * np.sqrt(6))
    assert default.get_label() == f"None: power 3.00 ± {error:.2f}"
    assert preset.get_label() == f"no-pivots: power 1.00 ± {error:.2f}"
    assert list(preset.lines[0].get_ydata()) == [4, 8, 16]
    assert preset.lines[2][0].get_segments()[0].tolist() == [[2, 3], [2, 6]]


def test_a_plot_shows_failed_runs_apart_and_says_what_it_pools():
    runs = table()
    runs.loc[runs["cost.shots"] > 1000, "status"] = "stalled"
    runs.loc[0, "cost.shots"] = None
    (ax,) = plots.sweep(runs, "size", y="cost.shots")
    assert ax.get_title().splitlines() == [
        "18 runs, on emulator",
        "1 have no value",
        "pooled over preset",
    ]
    (crosses,) = (line for line in ax.lines if line.get_label() == "no answer")
    assert list(crosses.get_ydata()) == [1024, 2048]
    assert ax.containers[0].lines[0].get_ydata()[-1] == 24


@pytest.mark.parametrize("y", [None, "cost.shots"])
def test_the_arm_whose_option_is_none_is_drawn(y):
    (ax,) = plots.sweep(table(), "preset", y=y)
    assert ax.get_title().startswith("18 runs")
    assert [text.get_text() for text in ax.get_xticklabels()] == ["None", "no-pivots"]


@pytest.mark.parametrize(
    ("given", "message"),
    [({"y": "status"}, "numbers"), ({"y": "absent"}, "not absent"), ({"by": "preset"}, "needs y")],
)
def test_a_plot_refuses_what_it_cannot_draw(given, message):
    with pytest.raises(InputError, match=message):
        plots.sweep(table(), "size", **given)
