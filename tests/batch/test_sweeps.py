import copy
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import time
import warnings
from contextlib import ExitStack
from types import SimpleNamespace

import dask
import distributed
import pytest

import qifqipm
from qifqipm import InputError, InputWarning
from qifqipm.api.options import Options
from qifqipm.cli.main import main
from qifqipm.errors import ClusterLost
from qifqipm.formats.journal import open_journal
from tests.support import EXAMPLES, ROOT

HS35 = str(EXAMPLES / "hs35.lp")
COMMAND = [sys.executable, "-m", "qifqipm", "sweep"]


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def assert_same_as_serial(record):
    serial = qifqipm.solve(qifqipm.read(EXAMPLES / record["file"]), **record["options"])
    assert qifqipm.Result.from_dict(record).history == serial.history
    assert record["x"] == serial.x.tolist()


@pytest.mark.slow
def test_local_workers_failed_runs_resuming_and_pandas(tmp_path):
    output, bad = tmp_path / "runs.jsonl", tmp_path / "bad.lp"
    bad.write_text("min x y\nend")
    flags = [HS35, bad, "--output", output, "--backend", "emulator", "--tol", "1e-3,1e-6"]
    first = subprocess.run([*COMMAND, *flags], capture_output=True, text=True)
    assert (first.returncode, first.stderr.splitlines()[-1][:5]) == (1, "[4/4]")
    before = output.read_bytes()
    with output.open("ab") as file:
        file.write(before[:50])
    with pytest.warns(InputWarning, match="unfinished"):
        assert len(qifqipm.load_sweep(output)) == 4

    subprocess.run([*COMMAND, *flags, "--seeds", "2"], capture_output=True)
    assert output.read_bytes().startswith(before)
    frame = qifqipm.load_sweep(output)
    assert frame.status.value_counts().to_dict() == {"optimal": 4, "error": 4}
    assert not frame.duplicated(["file", "seed", "options.tol"]).any()
    assert frame["cost.shots"].count() == 4
    assert_same_as_serial(records(output)[-1])


def settings_of_the_process():
    loggers = map(logging.getLogger, ("", "distributed", "bokeh", "tornado", "asyncio"))
    return {
        "environment": dict(os.environ),
        "dask": copy.deepcopy(dask.config.config),
        "logging": [(log.level, [(h, h.level) for h in log.handlers]) for log in loggers],
        "signals": [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)],
    }


@pytest.mark.parametrize(
    "ending",
    [
        "no worker",
        "whole",
        pytest.param("Ctrl-C", marks=pytest.mark.slow),
        pytest.param("a worker restarts", marks=pytest.mark.slow),
    ],
)
def test_a_sweep_leaves_the_callers_settings_as_they_were(ending, tmp_path, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MALLOC_TRIM_THRESHOLD_"):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setenv("MKL_NUM_THREADS", "3")
    monkeypatch.setenv("PYTHONHASHSEED", "5")
    start, clusters = distributed.LocalCluster, []

    def cluster(**options):
        if ending == "no worker":
            os.environ["OMP_NUM_THREADS"] = "1"
            raise RuntimeError
        clusters.append(start(**options))
        return clusters[0]

    def announce(*_):
        assert dict(os.environ) == before["environment"]
        if ending == "Ctrl-C":
            raise KeyboardInterrupt
        if ending == "a worker restarts":
            clusters[0].sync(clusters[0].workers[0].restart)

    monkeypatch.setattr(distributed, "LocalCluster", cluster)
    monkeypatch.setattr("qifqipm.batch.sweeps._announce", announce)
    before = settings_of_the_process()
    error = {"no worker": ClusterLost, "Ctrl-C": KeyboardInterrupt}.get(ending)
    with pytest.raises(error) if error else ExitStack():
        qifqipm.sweep(HS35, tmp_path / "runs", workers=1, backend="direct", verbose=True)
    assert settings_of_the_process() == before


def test_other_files_are_left_alone(tmp_path, capsys):
    (tmp_path / "notes").write_text("my notes")
    assert main(["sweep", HS35, "--output", str(tmp_path / "notes")]) == 2
    assert "not a record of a sweep" in capsys.readouterr().err
    assert (tmp_path / "notes").read_text() == "my notes"


def test_bad_requests_are_refused_before_any_run(tmp_path):
    with pytest.raises(InputError, match="precondition must be"):
        qifqipm.sweep(HS35, tmp_path / "runs", precondition=["basis", "ilu"])
    with pytest.raises(InputError, match="names or numbers"):
        qifqipm.sweep(HS35, tmp_path / "runs", callback=print)
    with open_journal(tmp_path / "runs", 1), pytest.raises(InputError, match="another sweep"):
        qifqipm.sweep(HS35, tmp_path / "runs")


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        ([qifqipm.Problem(None, [1])], {}, "not a Problem"),
        (qifqipm.Problem(None, [1]), {}, "not a Problem"),
        (HS35, {"seeds": [1, 2]}, "seeds must be a whole number"),
    ],
)
def test_arguments_of_the_wrong_type_are_named(files, options, cause, tmp_path):
    with pytest.raises(InputError, match=cause):
        qifqipm.sweep(files, tmp_path / "runs", **options)


@pytest.fixture
def solved(monkeypatch):
    """The options of the runs that a sweep hands to its cluster, which here is a stand-in."""
    sent = []

    def solve_all(jobs, *_):
        sent.extend(options for _, options, _ in jobs)
        return enumerate(["not run"] * len(jobs))

    monkeypatch.setattr("qifqipm.batch.sweeps.solve_all", solve_all)
    return sent


def test_a_released_sweep_resumes_whatever_options_and_defaults_are_now(
    tmp_path, monkeypatch, solved
):
    today = Options.plain
    changes = {"a_new_option": "sampling", "qlsa": "chebyshev"}
    monkeypatch.setattr(Options, "plain", lambda self: today(self) | changes)
    output = shutil.copy(ROOT / "tests/stored/v1_sweep.jsonl", tmp_path)
    found = qifqipm.sweep([HS35, "missing.lp"], output, backend="emulator")
    assert ([record["status"] for record in found], solved) == (["error", "optimal"], [])
    qifqipm.sweep(HS35, output, backend="emulator", encoding=["dilation", "weighted"], seeds=2)
    new = [(options["encoding"], options["seed"]) for options in solved]
    assert new == [("dilation", 1), ("weighted", 0), ("weighted", 1)]


def test_a_run_with_other_options_is_not_taken_for_done(tmp_path, solved):
    for options in [{"tol": 1e-3}, {}, {"max_iter": 5}, {"tol": [1e-3, 1e-8]}, {}]:
        qifqipm.sweep(HS35, tmp_path / "runs", **options)
    assert [(o["tol"], o.get("max_iter")) for o in solved] == [
        (1e-3, None),
        (1e-8, None),
        (1e-8, 5),
    ]


def test_the_home_folder_and_the_width_of_progress(tmp_path, monkeypatch, solved, capsys):
    for variable, value in {"HOME": tmp_path, "USERPROFILE": tmp_path, "COLUMNS": 50}.items():
        monkeypatch.setenv(variable, str(value))
    shutil.copy(HS35, tmp_path / ("long" * 20 + ".lp"))
    qifqipm.sweep(f"~/{'long' * 20}.lp", "~/runs", verbose=True)
    assert len(solved) == 1
    assert records(tmp_path / "runs")[0]["sha256"]
    assert max(map(len, capsys.readouterr().err.splitlines())) <= 50


def test_the_output_is_locked_on_windows_too(tmp_path, monkeypatch):
    held = set()

    def locking(descriptor, mode, length):
        place = os.fstat(descriptor).st_ino, os.lseek(descriptor, 0, os.SEEK_CUR)
        if place in held:
            raise PermissionError(13, "Permission denied")
        held.add(place)

    monkeypatch.setitem(sys.modules, "msvcrt", SimpleNamespace(locking=locking, LK_NBLCK=2))
    monkeypatch.setattr("qifqipm.formats.journal.sys", SimpleNamespace(platform="win32"))
    with open_journal(tmp_path / "runs", 1) as journal:
        journal.append({"seed": 0})
        with pytest.raises(InputError, match="another sweep"), open_journal(tmp_path / "runs", 1):
            pass
    assert records(tmp_path / "runs") == [{"seed": 0}]


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


class Cluster(ExitStack):
    """A real scheduler and workers on loopback, in a folder of their own."""

    def __init__(self, folder):
        super().__init__()
        self.folder = folder
        folder.mkdir()

    def start(self, *command, **options):
        process = self.enter_context(subprocess.Popen(command, **{"cwd": self.folder} | options))
        self.callback(process.kill)
        return process

    def dask(self, role, *flags, first=""):
        """Run a part of the cluster, after the statements `first` have spoilt its installation."""
        local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        code = f"import sys\n{first}\nfrom distributed.cli.dask_{role} import main\nmain()"
        return self.start(sys.executable, "-c", code, *flags, *local)

    def scheduler(self, first=""):
        contact = self.folder / "scheduler.json"
        self.dask("scheduler", "--port", "0", "--scheduler-file", contact, first=first)
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        return self.address

    def worker(self, first=""):
        return self.dask("worker", self.address, "--nthreads", "1", "--no-nanny", first=first)


SPOILT = {
    "lacks qifqipm": "sys.modules['qifqipm'] = None",
    "has qifqipm 0.0.1": "import qifqipm; qifqipm.__version__ = '0.0.1'",
    "has another version of qifqipm": "sys.modules['qifqipm.batch.roster'] = None",
    "cannot import qifqipm": "sys.modules['scipy'] = None",
    "has distributed 2025.1.0": "import importlib.metadata as m; real = m.version\n"
    "m.version = lambda name: '2025.1.0' if name == 'distributed' else real(name)",
}


@pytest.mark.slow
@pytest.mark.parametrize("fault", SPOILT)
def test_an_unfit_worker_is_named_and_left_running(fault, tmp_path):
    from distributed import Client

    with Cluster(tmp_path / "cluster") as cluster:
        address, worker = cluster.scheduler(), cluster.worker(SPOILT[fault])
        with pytest.raises(InputError, match=f"the worker at tcp://127.0.0.1:[0-9]+ {fault}"):
            qifqipm.sweep(HS35, tmp_path / "runs", scheduler=address)
        assert records(tmp_path / "runs") == []
        with warnings.catch_warnings(action="ignore"), Client(address) as client:
            assert client.submit(os.getpid).result(60) == worker.pid


@pytest.mark.slow
def test_the_scheduler_needs_qifqipm_too(tmp_path):
    with Cluster(tmp_path / "cluster") as cluster:
        address = cluster.scheduler(SPOILT["lacks qifqipm"])
        with pytest.raises(InputError, match="the scheduler lacks qifqipm"):
            qifqipm.sweep(HS35, tmp_path / "runs", scheduler=address)


@pytest.mark.slow
def test_a_sweep_waits_aloud_and_passes_over_an_unfit_latecomer(tmp_path):
    output, log = tmp_path / "runs", tmp_path / "log"
    with Cluster(tmp_path / "cluster") as cluster, log.open("w") as errors:
        flags = "--seeds", "5000", "--backend", "direct", "--output", output, "--quiet"
        cluster.start(*COMMAND, HS35, *flags, "--scheduler", cluster.scheduler(), stderr=errors)
        wait_for(lambda: "waiting for a worker" in log.read_text())
        cluster.worker()
        wait_for(lambda: output.stat().st_size)
        late = cluster.worker(SPOILT["lacks qifqipm"])
        wait_for(lambda: "lacks qifqipm, and gets no runs" in log.read_text())
        done = output.read_bytes().count(b"\n")
        wait_for(lambda: output.read_bytes().count(b"\n") > done + 5)
        assert late.poll() is None


@pytest.mark.slow
def test_a_real_cluster_with_a_worker_and_the_client_killed(tmp_path):
    client = tmp_path / "client"
    shutil.copytree(EXAMPLES, client)
    output = client / "runs.jsonl"

    with Cluster(tmp_path / "elsewhere") as cluster:

        def lines():
            return output.read_bytes().count(b"\n") if output.exists() else 0

        address, start = cluster.scheduler(), cluster.start
        workers = [cluster.worker() for _ in range(2)]

        # The files are named relative to a folder that the workers are not in.
        flags = "hs35.lp", "hs76.lp", "--seeds", "10", "--backend", "aer,emulator"
        command = *COMMAND, *flags, "--output", output, "--scheduler", address
        first = start(*command, cwd=client)
        wait_for(lambda: lines() >= 6)
        workers[0].kill()
        wait_for(lambda: lines() >= 14)
        first.kill()
        first.wait()
        assert lines() < 40
        output.write_bytes(output.read_bytes()[:-100])  # as if killed in mid-write
        assert start(*command, cwd=client).wait(300) == 0

    runs = records(output)
    assert len(runs) == len({(r["file"], r["seed"], r["backend"]) for r in runs}) == 40
    for record in runs:
        assert_same_as_serial(record)
