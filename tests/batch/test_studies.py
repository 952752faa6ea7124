"""A sweep runs the experiment that was asked for, and its plot leaves nothing out."""

import json
import pickle
import shutil
import subprocess
import sys
from functools import partial
from importlib import import_module

import cloudpickle
import distributed
import numpy as np
import pytest
from qiskit_aer import AerSimulator

import qifqipm
from qifqipm import InputError, InputWarning, Problem
from qifqipm.analysis import paper, plots
from qifqipm.batch import cluster
from qifqipm.batch.shipping import pickle_with_code
from tests.support import EXAMPLES, ROOT, close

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


def unit_columns(M):
    return np.ones(len(M)), 1 / np.linalg.norm(M, axis=0)


@pytest.mark.slow
def test_a_sweep_of_problems_and_constructions_in_memory_resumes_on_a_cluster(tmp_path):
    def centred_at(x):
        return Problem([[2]], [-2 * x], lb=0)

    problems, output = {"a/p": centred_at(1), "b/p": centred_at(2)}, tmp_path / "runs.jsonl"
    with distributed.LocalCluster(n_workers=1, dashboard_address=None) as cluster:
        options = {"backend": "emulator", "precondition": ["tableau", unit_columns]}
        sweep = partial(qifqipm.sweep, scheduler=cluster.scheduler_address, **options)
        found = {
            (run["file"], run["options"]["precondition"]): run["objective"]
            for run in sweep(problems, output)
        }
        assert found == {
            (name, option): close(value)
            for name, value in (("a/p", -1), ("b/p", -4))
            for option in ("tableau", "unit_columns")
        }
        before = output.read_text()
        sweep(problems, output)
        assert output.read_text() == before
        with pytest.warns(qifqipm.InputWarning, match="under the name 'b/p'"):
            sweep(problems | {"b/p": centred_at(3)}, output)
    with pytest.warns(qifqipm.InputWarning, match="under the name 'b/p'"):
        assert list(qifqipm.load_sweep(output)["objective"][4:]) == [close(-9)] * 2


def test_two_constructions_of_one_name_are_refused(tmp_path):
    twins = [lambda M: unit_columns(M), lambda M: unit_columns(M)[::-1]]
    with pytest.raises(InputError, match="both called"):
        qifqipm.sweep({"p": Problem([[2]], [-2], lb=0)}, tmp_path / "runs", precondition=twins)
