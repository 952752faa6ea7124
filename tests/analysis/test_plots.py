import os
import subprocess
import sys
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
        (plots.feasibility, RESULT.history[-1].infeasibility),
        (plots.conditioning, RESULT.history[-1].degree),
        (plots.cost, RESULT.cost.hardware_queries),
    ],
)
def test_plots_show_the_history_and_name_the_backend(plot, last):
    ax = plot(RESULT)
    ax.figure.canvas.draw()
    assert "emulator" in ax.get_title()
    assert all([ax.get_xlabel(), ax.get_ylabel()])
    assert last in [y for line in ax.lines for y in line.get_ydata()[-1:]]


def test_runs_are_named_by_what_differs():
    other = qifqipm.solve(PROBLEM, backend="emulator", method="infeasible", seed=1)
    legend = plots.feasibility(RESULT, other).get_legend()
    assert [text.get_text() for text in legend.get_texts()][:2] == ["long-step", "infeasible"]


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
    names = [text.get_text().strip() for text in ax.get_legend().get_texts()]
    assert names[:2] == ["$mine", "_yours"]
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
    assert (ax.lines[1].get_label(), ax.lines[1].get_ydata()[0]) == ("not set", 5)
    assert ax.get_title() == "5 runs, on emulator"


def test_an_exact_zero_is_a_mark_and_no_number():
    steps = [replace(h, infeasibility=1e-12 * (h.iteration != 2)) for h in RESULT.history]
    ax = plots.feasibility(replace(RESULT, history=steps))
    curve, marks, _ = ax.lines
    assert np.isnan(curve.get_ydata()[1])
    assert list(marks.get_xdata()) == [2]
    assert ax.get_legend().get_texts()[-1].get_text() == "exactly 0"
    zeros = [replace(h, infeasibility=0.0) for h in steps]
    plots.feasibility(replace(RESULT, history=zeros)).figure.canvas.draw()


def test_only_a_feasible_methods_early_residuals_are_put_down_to_its_start():
    assert "artificial" in plots.convergence(RESULT).texts[-1].get_text()
    other = qifqipm.solve(PROBLEM, backend="direct", method="infeasible")
    assert not any("artificial" in text.get_text() for text in plots.convergence(other).texts)


def test_conditioning_shows_mu_and_calls_no_ratio_kappa():
    ax = plots.conditioning(RESULT, against="mu")
    assert list(ax.lines[0].get_xdata()) == [h.mu for h in RESULT.history]
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["α/σ", "degree"]
    assert plots.conditioning(RESULT).child_axes[0].get_xlabel() == "μ"


@pytest.mark.parametrize("far", [False, True])
def test_the_whole_path_is_in_view(far):
    first, *rest = RESULT.history
    if far:
        first = replace(first, x=(900.0, 800.0), residuals=replace(first.residuals, primal=7.0))
    ax = plots.central_path(PROBLEM, replace(RESULT, history=[first, *rest]))
    ax.figure.canvas.draw()
    assert len(ax.child_axes) == far
    path = np.array([h.x for h in (first, *rest)])
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    assert ((low < path) & (path < high)).all()


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: plots.cost(PROBLEM), "results of qifqipm.solve"),
        (lambda: plots.cost(RESULT, ax=np.array([1, 2])), "one matplotlib Axes"),
        (lambda: plots.cost(RESULT, RESULT, labels=3), "2 results, but 1 labels"),
        (lambda: plots.convergence(replace(RESULT, history=[])), "no iteration"),
        (lambda: plots.conditioning(RESULT, against="time"), "iteration or mu"),
        (lambda: plots.central_path(RESULT, PROBLEM), "takes a Problem"),
        (lambda: plots.sweep([{"status": "optimal"}], "shots"), "load_sweep"),
        (lambda: plots.svm_boundary(qifqipm.QuantumSVC(), [[0, 1]], [0]), "fitted"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(qifqipm.InputError, match=cause):
        call()


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["absent", "module://absent"])
def test_an_unusable_matplotlib_backend_does_not_stop_a_plot(backend, tmp_path):
    RESULT.save(tmp_path / "r.json")
    code = "import qifqipm as q; q.analysis.plots.cost(q.Result.load('r.json')).figure.savefig('a')"
    environment = os.environ | {"MPLBACKEND": backend}
    subprocess.run([sys.executable, "-c", code], check=True, cwd=tmp_path, env=environment)
    assert (tmp_path / "a.png").exists()


@pytest.fixture(scope="module")
def both_forms():
    problem = qifqipm.Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], lb=0)
    options = {"preset": "no-pivots", "backend": "emulator", "seed": 0, "tol": 1e-2}
    first = qifqipm.solve(problem, dualize=True, true_kappa=True, **options)
    return first, qifqipm.solve(problem, dualize=False, **options)


@pytest.mark.parametrize("plot", [plots.cost, plots.conditioning, plots.convergence])
@pytest.mark.parametrize("labels", [None, ["a label that goes on and on " * 4, "short"]])
def test_a_legend_fits_in_its_figure(plot, labels, both_forms):
    ax = plot(*both_forms, labels=labels)
    ax.figure.canvas.draw()
    legend = ax.get_legend().get_window_extent()
    assert 0 <= legend.x0 < legend.x1 <= ax.figure.bbox.x1
