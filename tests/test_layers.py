"""Imports run one way, and the heavy ones are lazy."""

import re
import subprocess
import sys
from collections import Counter

import pytest

import qifqipm
from qifqipm import catalogue
from qifqipm.api import assembly, backends
from qifqipm.quantum import solver
from tests.support import EXAMPLES, ROOT

MAY_IMPORT = {
    "_support": set(),
    "problem": set(),
    "formats": {"problem"},
    "newton": {"problem"},
    "quantum": {"problem", "newton"},
    "results": {"problem", "newton", "formats"},
    "ipm": {"problem", "newton", "results"},
    "api": {"problem", "newton", "quantum", "results", "ipm"},
    "adapters": {"problem", "newton", "results", "api"},
    "batch": {"problem", "formats", "results", "api"},
    "pricing": {"problem", "formats", "newton", "quantum", "results", "ipm", "api"},
    "analysis": {"problem", "newton", "quantum", "results", "ipm", "api", "pricing"},
}


@pytest.mark.parametrize("layer", MAY_IMPORT)
def test_imports_run_one_way(layer):
    source = "".join(path.read_text("utf-8") for path in (ROOT / "qifqipm" / layer).rglob("*.py"))
    used = set(re.findall(r"from qifqipm\.(\w+)", source)) & {*MAY_IMPORT, "cli"}
    assert used <= MAY_IMPORT[layer] | {layer, "_support"}
    assert bool(re.search(r"from qiskit\w*(\.\w+)* import", source)) == (layer == "quantum")


def test_no_class_name_means_two_things():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "qifqipm").rglob("*.py"))
    names = Counter(re.findall(r"^class ([A-Z]\w*)", source, re.M))
    # Both classes called Estimate are released under that name.
    assert [name for name, count in names.items() if count > 1] == ["Estimate"]


@pytest.mark.parametrize(
    "arguments",
    [
        ["-c", "import qifqipm"],
        ["-m", "qifqipm", "--help"],
        ["-m", "qifqipm", "solve", EXAMPLES / "hs35.lp", "--backend", "emulator"],
    ],
)
def test_neither_qiskit_nor_matplotlib_is_loaded(arguments):
    run = subprocess.run([sys.executable, "-X", "importtime", *arguments], capture_output=True)
    assert (run.returncode, b"qifqipm" in run.stderr) == (0, True)
    assert not re.search(rb"qiskit|matplotlib", run.stderr)


def test_every_construction_in_the_catalogue_has_its_code():
    for family, code in [
        (catalogue.BACKENDS, backends.BUILT_IN),
        (catalogue.METHODS, assembly.STEP_RULES),
        (catalogue.PRECONDITIONERS, assembly.PRECONDITIONERS),
        (catalogue.ENCODINGS, solver.ENCODERS),
        (catalogue.SOLVERS, solver.INVERTERS),
        (catalogue.TOMOGRAPHIES, solver.READERS),
    ]:
        assert family.built_in.keys() == code.keys()


def test_every_exception_has_one_base():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "qifqipm").rglob("*.py"))
    assert re.findall(r"^class (\w+)\((?:Exception|(?!Input)\w+Error)\b", source, re.M) == ["Error"]
    with pytest.raises(qifqipm.Error) as caught:
        qifqipm.solve_linear([[1]], [1], backend="emulator", time_limit=0)
    assert isinstance(caught.value, TimeoutError)
    assert type(caught.value) is qifqipm.OutOfTime


SCRIPT = """
import sys, qifqipm
assert "numpy" not in sys.modules
assert {"analysis", "quantum", "write"} <= set(dir(qifqipm)) and "paper" in dir(qifqipm.analysis)
assert "numpy" not in sys.modules
assert qifqipm.analysis.paper.lcqo and qifqipm.analysis.plots.cost
assert qifqipm.quantum.weighted and qifqipm.newton.LinearSystem
for package in (qifqipm, qifqipm.analysis):
    assert not any(hasattr(package, name) for name in ("absent", "a.b", "", "__main__"))
"""


def test_subpackages_resolve_on_first_use():
    subprocess.run([sys.executable, "-c", SCRIPT], check=True)


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("qifqipm", "tests|benchmarks|testbed"),
        ("testbed", "tests|benchmarks"),
        ("benchmarks", "tests"),
        ("tests", "benchmarks"),
    ],
)
def test_folders_keep_apart_and_load_on_windows(folder, forbidden):
    for path in (ROOT / folder).rglob("*.py"):
        source = path.read_text("utf-8")
        assert not re.search(rf"^\s*(from|import) ({forbidden})\b", source, re.M), path
        assert not re.search(r"^(from|import) (resource|fcntl)\b", source, re.M), path
