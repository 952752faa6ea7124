"""`make data`, against a local server that holds one file of each kind."""

import gzip
import hashlib
import io
import os
import shutil
import socket
import subprocess
import sys
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest

import qifqipm
from testbed import public
from testbed.download import download, sources
from testbed.unpack import unpack
from tests.support import EXAMPLES, ROOT

ARRAYS = {"P": np.diag([2.0, 0.1]), "q": [-1 / 3, 1.0], "G": [[1.0, 1.0]], "h": [0.7]}
MODEL = (EXAMPLES / "bakery.mps").read_bytes()


def archive():
    # The real archives hold pickles too, under the names of the parts that the problem lacks.
    np.savez(content := io.BytesIO(), **ARRAYS, A=np.array(None))
    return content.getvalue()


FILES = {"a.mps": MODEL, "b.mps.gz": gzip.compress(MODEL), "c.npz": archive()}


@pytest.fixture
def server():
    """A server of its `files`, which notes what it is `asked`, and the `rows` that list them."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.asked.append(self.path)
            content = served.files.get(self.path.rpartition("/")[2])
            self.send_response(200 if content else 404)
            self.end_headers()
            self.wfile.write(content or b"")

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.files, served.asked = dict(FILES), []
        served.url = f"http://127.0.0.1:{served.server_port}"
        stored = [("lp/a.mps", ""), ("lp/b.mps", "gzip"), ("qp/c.QPS", "npz")]
        served.rows = [
            {"file": file, "url": f"{served.url}/origin/{name}", "served": name, "stored_as": kind}
            | {"sha256": hashlib.sha256(content).hexdigest()}
            for (name, content), (file, kind) in zip(FILES.items(), stored, strict=True)
        ]
        threading.Thread(target=served.serve_forever, args=[0.01]).start()
        yield served
        served.shutdown()


def test_each_kind_of_file_becomes_its_problem(server, tmp_path):
    assert download(server.rows, tmp_path) == []
    assert unpack(server.rows, tmp_path, tmp_path) == []
    assert (tmp_path / "lp/a.mps").read_bytes() == (tmp_path / "lp/b.mps").read_bytes() == MODEL
    problem = qifqipm.read(tmp_path / "qp/c.QPS")
    read = problem.P.toarray(), problem.q, problem.G.toarray(), problem.h
    assert all(map(np.array_equal, read, ARRAYS.values()))
    assert np.isinf([problem.lb, problem.ub]).all()


def test_a_second_run_fetches_only_what_is_damaged_and_a_mirror_replaces_the_origin(
    server, tmp_path
):
    download(server.rows, tmp_path)
    (tmp_path / "c.npz").write_bytes(b"cut short")
    assert download(server.rows, tmp_path, mirror=f"{server.url}/copy/") == []
    assert server.asked[3:] == ["/copy/c.npz"]
    assert (tmp_path / "c.npz").read_bytes() == FILES["c.npz"]


def test_a_changed_or_missing_file_is_named_and_the_rest_still_arrive(server, tmp_path):
    server.files = {"a.mps": MODEL + b"\n", "c.npz": FILES["c.npz"]}
    changed, missing = download(server.rows, tmp_path)
    assert "a.mps: its SHA-256" in changed
    assert "b.mps.gz: HTTP Error 404" in missing
    assert unpack(server.rows, tmp_path, tmp_path) == ["lp/a.mps", "lp/b.mps"]


def test_with_no_server_make_data_fails_before_it_installs_anything(tmp_path):
    shutil.copytree(ROOT / "testbed", tmp_path / "testbed")
    shutil.copy(ROOT / "Makefile", tmp_path)
    environment = {k: v for k, v in os.environ.items() if k not in ("QIFQIPM_DATA", "MAKEFLAGS")}
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        mirror = f"http://127.0.0.1:{silent.getsockname()[1]}"
        command = ["make", "data", f"PYTHON={sys.executable} -S", f"MIRROR={mirror}"]
        run = subprocess.run(command, cwd=tmp_path, env=environment, capture_output=True, text=True)
    assert run.returncode
    assert (run.stderr.count(f"Cannot download {mirror}"), "refused" in run.stderr) == (1, True)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["Makefile", "testbed"]


def test_every_problem_of_the_benchmarks_has_a_source_and_an_answer():
    listed = {row["file"] for row in sources()}
    assert len({row["served"].lower() for row in sources()}) == len(listed)
    rows = public.expected("maros_meszaros", "hard", "netlib", "netlib_infeasible", "control")
    assert len(rows) == 98
    assert {row["file"] for row in rows} <= listed
    assert all(row["objective"] for row in rows if row["expect"] == "optimal")
