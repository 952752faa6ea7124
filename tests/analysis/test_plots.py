from dataclasses import replace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import qifqipm
from qifqipm.analysis import plots
from qifqipm.cli.main import main
from qifqipm.quantum import dilation
from tests.support import EXAMPLES

NAMES = "<b>", r"$\bad[red]$"
PROBLEM = qifqipm.Problem(np.eye(2), [-1, -3], [[1, 1]], [2.5], lb=0, variable_names=NAMES)
RESULT = qifqipm.solve(PROBLEM, backend="emulator", seed=0)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    plt.close("all")


@pytest.mark.parametrize(
    ("plot", "last"),
    [
        (plots.convergence, RESULT.residuals.gap),
        (plots.feasibility, max(RESULT.history[-1].infeasibility, 1e-17)),
        (plots.conditioning, RESULT.history[-1].degree),
        (plots.cost, RESULT.cost.hardware_queries),
    ],
)
def test_plots_show_the_history_and_name_the_backend(plot, last):
    ax = plot(RESULT)
    ax.figure.canvas.draw()
    assert "emulator" in ax.get_title()
    assert all([ax.get_xlabel(), ax.get_ylabel()])
    assert last in [line.get_ydata()[-1] for line in ax.lines]


def test_runs_are_named_by_what_differs():
    other = qifqipm.solve(PROBLEM, backend="emulator", method="infeasible", seed=1)
    legend = plots.feasibility(RESULT, other).get_legend()
    assert [text.get_text() for text in legend.get_texts()] == [
        "long-step",
        "infeasible",
    ]


def test_users_names_stay_text_in_plots_and_html():
    ax = plots.central_path(PROBLEM, RESULT)
    ax.figure.canvas.draw()
    assert (ax.get_xlabel(), ax.get_ylabel()) == NAMES
    for html in (RESULT._repr_html_(), dilation([[1]], "<b>")._repr_html_()):
        assert "&lt;b&gt;" in html
        assert "<b>" not in html


def test_users_names_stay_text_in_the_terminal(tmp_path, capsys):
    (tmp_path / "a.mps").write_text(
        "NAME [bold]\nROWS\n N c\nCOLUMNS\n [red] c 1\n <b> c 1\nENDATA"
    )
    assert main(["solve", str(tmp_path / "a.mps"), "--backend", "direct"]) == 0
    out = capsys.readouterr().out
    assert all(name in out for name in ("[bold]", "[red]", "<b>"))


def test_an_svms_boundary():
    frame = pd.read_csv(EXAMPLES / "fruit.csv")
    X, y = frame[["weight", "width"]], frame.kind
    model = make_pipeline(StandardScaler(), qifqipm.QuantumSVC(backend="direct")).fit(X, y)
    ax = plots.svm_boundary(model, X, y)
    assert (ax.get_title(), ax.get_xlabel()) == ("SVM trained on direct", "weight")


def test_a_classical_solve_has_no_conditioning_to_plot():
    result = qifqipm.solve(PROBLEM, backend="direct", precondition="none")
    with pytest.raises(qifqipm.InputError, match="ran circuits"):
        plots.conditioning(result)


def test_plots_take_labels_and_mark_a_change_of_preconditioner():
    steps = [replace(h, preconditioner="tableau") if h.iteration > 4 else h for h in RESULT.history]
    ax = plots.feasibility(RESULT, replace(RESULT, history=steps), labels=["$mine", "_yours"])
    ax.figure.canvas.draw()
    assert [text.get_text().strip() for text in ax.get_legend().get_texts()] == ["$mine", "_yours"]
    assert [(text.get_position()[0], text.get_text()) for text in ax.texts] == [(4.5, " tableau →")]


def test_a_sweeps_plot_has_iterations_and_success():
    runs = pd.DataFrame(
        {
            "options.shots": [10, 10, 1000, 1000, None],
            "status": ["stalled", "optimal", "optimal", "optimal", "optimal"],
            "iterations": [99, 40, 12, 14, 5],
            "backend": "emulator",
        }
    )
    (ax,) = plots.sweep(runs, "shots")
    assert list(ax.lines[0].get_ydata()) == [40, 13]
    assert list(ax.figure.axes[1].lines[0].get_ydata()) == [50, 100]
    assert ax.get_title() == "4 runs, on emulator"
