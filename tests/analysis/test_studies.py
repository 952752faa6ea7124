"""A sweep runs the experiment that was asked for, and its plot leaves nothing out."""

import json
import pickle
import shutil
import subprocess
import sys
from importlib import import_module

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from qiskit_aer import AerSimulator

import qifqipm
from qifqipm import InputError, InputWarning, Problem
from qifqipm.analysis import paper, plots
from qifqipm.batch import cluster
from qifqipm.batch.shipping import pickle_with_code
from tests.support import EXAMPLES, ROOT

TINY = Problem([[2]], [-2], lb=0)


@pytest.fixture
def solved(monkeypatch):
    """Solve a sweep's jobs in this process, and list them."""
    jobs = []

    def solve_all(given, *_):
        jobs.extend(given)
        return enumerate(cluster._solve_job(*job) for job in given)

    monkeypatch.setattr("qifqipm.batch.sweeps.solve_all", solve_all)
    return jobs


def test_a_problem_brings_its_start_and_its_record_repeats_the_run(tmp_path, solved):
    (problem, start), output = paper.integer_instance(5), tmp_path / "runs"
    options = {"backend": "emulator", "tol": 1e-2, "true_kappa": True}
    for _ in range(2):
        (record,) = qifqipm.sweep({"five": (problem, start)}, output, **options)
    alone = qifqipm.solve(problem, start=start, seed=0, **options)
    assert qifqipm.Result.from_dict(record).history == alone.history
    assert qifqipm.solve(problem, **record["options"]).history == alone.history
    assert len(solved) == 1
    (row,) = qifqipm.load_sweep(output).itertuples()
    assert (row.n, row.scaled_kappa) == (5, max(h.scaled_kappa for h in alone.history))
    (ax,) = plots.sweep(qifqipm.load_sweep(output), "n", y="true_kappa")
    assert list(ax.lines[0].get_ydata()) == [max(h.true_kappa for h in alone.history)]


@pytest.mark.usefixtures("solved")
def test_two_problems_under_one_name_are_not_pooled_in_silence(tmp_path):
    qifqipm.sweep({"model": TINY}, tmp_path / "runs", backend="direct")
    with pytest.warns(InputWarning, match="different problems or starts under the name 'model'"):
        qifqipm.sweep({"model": Problem([[2]], [-3], lb=0)}, tmp_path / "runs", backend="direct")
    with pytest.warns(InputWarning, match="sha256 tells them apart"):
        assert qifqipm.load_sweep(tmp_path / "runs").sha256.nunique() == 2


def test_an_override_of_the_preset_is_another_experiment(tmp_path, solved):
    """The stored sweep has the preset with and without dualize=False."""
    lines = (ROOT / "tests/stored/v1_sweep_preset.jsonl").read_text().splitlines(True)
    output, options = tmp_path / "runs", {"preset": "no-pivots", "backend": "emulator", "tol": 0.5}
    output.write_text("".join(lines))
    assert len(qifqipm.sweep(EXAMPLES / "hs35.lp", output, dualize=[False, "auto"], **options)) == 2
    assert not solved
    output.write_text("".join(x for x in lines if not json.loads(x)["options"]["dualize"]))
    (record,) = qifqipm.sweep(EXAMPLES / "hs35.lp", output, **options)
    assert (record["options"]["dualize"], len(solved)) == ("auto", 1)


@pytest.mark.usefixtures("solved")
def test_the_users_own_simulator_is_sent_by_name_and_still_runs(tmp_path, monkeypatch):
    monkeypatch.setattr("sysconfig.get_path", lambda *_: "/another/prefix")
    (record,) = qifqipm.sweep({"p": TINY}, tmp_path / "runs", backend=AerSimulator(), max_iter=1)
    assert (record["status"], record["backend"]) == ("iteration_limit", "aer")
    assert type(pickle.loads(pickle_with_code(AerSimulator(), "backend", ""))) is AerSimulator


def test_a_construction_takes_its_helper_along_and_leaves_the_users_registry(tmp_path, monkeypatch):
    (folder := tmp_path / "mine").mkdir()
    (folder / "my_helpers.py").write_text("def half(x):\n    return x / 2\n")
    (folder / "my_rule.py").write_text("from my_helpers import half\nrule = lambda x: half(x)\n")
    monkeypatch.syspath_prepend(folder)
    cloudpickle.register_pickle_by_value(module := import_module("my_rule"))
    code = pickle_with_code(module.rule, "method", "rule")
    assert {"my_rule", "my_helpers"} & cloudpickle.list_registry_pickle_by_value() == {"my_rule"}
    cloudpickle.unregister_pickle_by_value(module)
    del sys.modules["my_rule"], sys.modules["my_helpers"]
    shutil.rmtree(folder)
    assert pickle.loads(code)(4) == 2


def test_the_workers_are_as_many_as_the_cores_that_we_may_use(tmp_path, monkeypatch):
    monkeypatch.setattr("os.cpu_count", lambda: 64)
    monkeypatch.setattr("dask.system.cpu_count", lambda: 3)
    monkeypatch.setattr("distributed.LocalCluster", lambda n_workers, **_: {}[n_workers])
    with pytest.raises(KeyError, match="3"):
        qifqipm.sweep({"p": TINY}, tmp_path / "runs", seeds=100, backend="direct")


SCRIPTS = {
    "runs.jsonl: file too large": """
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (20480, resource.RLIM_INFINITY))
    """,
    "KeyboardInterrupt": """
    def press():
        while not multiprocessing.active_children():
            time.sleep(0.01)
        os.killpg(0, signal.SIGINT)
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=press, daemon=True).start()
    """,
}


@pytest.mark.slow
@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX's limits and process groups")
@pytest.mark.parametrize("ending", SCRIPTS)
def test_a_full_disk_and_an_early_ctrl_c_end_the_sweep_plainly(ending, tmp_path):
    (tmp_path / "study.py").write_text(f"""
import multiprocessing, os, signal, threading, time, qifqipm
if __name__ == "__main__":{SCRIPTS[ending]}
    try:
        problems = {{"p": qifqipm.Problem([[2]], [-2], lb=0)}}
        qifqipm.sweep(problems, "runs.jsonl", seeds=20, workers=1, backend="direct")
    except (qifqipm.InputError, KeyboardInterrupt) as error:
        print(repr(error), multiprocessing.active_children())
""")
    options = {"capture_output": True, "text": True, "start_new_session": True}
    done = subprocess.run([sys.executable, "study.py"], cwd=tmp_path, **options)
    assert (ending in done.stdout, done.stdout.endswith("[]\n"), done.stderr) == (True, True, "")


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
