import json
import shutil
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

import qifqipm
from qifqipm import InputError, InputWarning
from qifqipm.cli.main import main
from qifqipm.formats.journal import open_journal
from tests.support import EXAMPLES

HS35 = str(EXAMPLES / "hs35.lp")
COMMAND = [sys.executable, "-m", "qifqipm", "sweep"]


def records(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def assert_same_as_serial(record):
    serial = qifqipm.solve(qifqipm.read(EXAMPLES / record["file"]), **record["options"])
    assert qifqipm.Result.from_dict(record).history == serial.history
    assert record["x"] == serial.x.tolist()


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


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.slow
def test_a_real_cluster_with_a_worker_and_the_client_killed(tmp_path):
    client, elsewhere = tmp_path / "client", tmp_path / "elsewhere"
    shutil.copytree(EXAMPLES, client)
    elsewhere.mkdir()
    output, contact = client / "runs.jsonl", tmp_path / "scheduler.json"

    with ExitStack() as stack:

        def start(*command, cwd=elsewhere):
            process = stack.enter_context(subprocess.Popen(command, cwd=cwd))
            stack.callback(process.kill)
            return process

        def dask(role, *flags):
            local = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
            return start(sys.executable, "-m", f"distributed.cli.dask_{role}", *flags, *local)

        def lines():
            return output.read_bytes().count(b"\n") if output.exists() else 0

        dask("scheduler", "--port", "0", "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        workers = [dask("worker", address, "--nthreads", "1", "--no-nanny") for _ in range(2)]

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
