"""The package works away from the checkout, whichever way it was installed."""

import json
import os
import shutil
import subprocess
import sys
import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support import EXAMPLES, ROOT, close


@pytest.mark.slow
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_copy_solves_a_file(source, tmp_path):
    def run(*command):
        environment = {k: v for k, v in os.environ.items() if k != "PYTHONPATH"}
        return subprocess.check_output(command, cwd=tmp_path, env=environment)

    if source == "git" and not (ROOT / ".git").exists():
        pytest.skip("not a git checkout")
    target = f"git+{ROOT.as_uri()}"
    if source == "wheel":
        run(sys.executable, "-m", "pip", "wheel", "--no-deps", ROOT)
        (target,) = tmp_path.glob("*.whl")
    run(sys.executable, "-m", "venv", "env")
    run("env/bin/pip", "install", "--no-compile", target)
    shutil.copy(EXAMPLES / "hs21.qps", tmp_path)
    record = json.loads(run("env/bin/qifqipm", "solve", "hs21.qps", "--json"))
    assert (record["backend"], record["objective"]) == ("aer", close(-99.96))
    shutil.rmtree(tmp_path / "env")


@pytest.mark.parametrize(
    ("name", "broken"), [("qiskit", "2.6.0"), ("qiskit-aer", "0.18.0"), ("cvxpy", "1.8.2")]
)
def test_a_version_that_is_known_to_fail_is_not_allowed(name, broken):
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    listed = map(Requirement, project["dependencies"] + project["optional-dependencies"]["cvxpy"])
    assert [broken in each.specifier for each in listed if each.name == name] == [False]
