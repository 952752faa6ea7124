"""Every function, parameter, attribute and flag of the releases is still there."""

import inspect
import pickle
import pkgutil

import numpy as np
import pytest
from sklearn.base import clone

import qifqipm
from qifqipm._support.moved import _Forwarder
from qifqipm.analysis import bounds, paper
from qifqipm.cli.main import main
from qifqipm.quantum import dilation
from tests.support import ROOT, close

NAMES = (ROOT / "tests/stored/v1_names.txt").read_text("utf-8").splitlines()
#: Attributes that are set in a constructor are looked for on these.
SAMPLES = qifqipm.Problem([[2]], [-2]), bounds.Bounds(paper.integer_instance(2)[0])


def exists(name):
    dotted, _, parameter = name.removesuffix(")").partition("(")
    if parameter:
        return parameter in inspect.signature(pkgutil.resolve_name(dotted)).parameters
    parent, _, last = dotted.rpartition(".")
    owner = pkgutil.resolve_name(parent)
    holders = [owner, *(sample for sample in SAMPLES if type(sample) is owner)]
    return any(hasattr(h, last) for h in holders) or last in getattr(
        owner, "__dataclass_fields__", ()
    )


def test_python_names():
    assert [name for name in NAMES if name.startswith("qifqipm.") and not exists(name)] == []


@pytest.mark.parametrize("command", ["solve", "svm", "circuit", "resources", "sweep"])
def test_flags(command, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    offered = set(capsys.readouterr().out.replace(",", " ").split())
    flags = {name.split()[1] for name in NAMES if name.startswith(f"{command} ")}
    assert len(flags) > 10
    assert flags <= offered


@pytest.mark.parametrize(
    ("path", "home"),
    [
        ("clock.Clock", "_support.clock"),
        ("quantum.aer.Aer", "quantum.devices.aer.device"),
        ("ipm.solve.solve", "api.solve"),
        ("ipm.circuit.newton_circuit", "api.circuit"),
        ("ipm.linear.LinearResult", "api.linear"),
        ("ipm.record.Iteration", "results.record"),
        ("analysis.sweeps.sweep", "batch.sweeps"),
    ],
)
def test_an_old_import_path_gives_the_same_object(path, home):
    assert pkgutil.resolve_name(f"qifqipm.{path}").__module__ == f"qifqipm.{home}"


def test_aer_reads_a_block_as_the_first_example_scripts_did():
    from qifqipm.clock import Clock
    from qifqipm.quantum.aer import Aer

    matrix = np.random.default_rng(0).normal(size=(3, 4))
    block = Aer(np.random.default_rng(0), Clock()).block(dilation(matrix))
    np.testing.assert_allclose(block, matrix, atol=1e-10)


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
@pytest.mark.parametrize("release", ["3bda110", "bd74b16", "0ebfc4b", "4041535"])
def test_what_a_release_pickled_still_works(release):
    stored = pickle.loads((ROOT / f"tests/stored/{release}.pickle").read_bytes())
    again = qifqipm.solve(stored["problem"], backend="direct")
    assert (again.objective, again.variable_names) == (close(-9.5), ("a", "b"))
    for result in (stored["result"], stored["infeasible"], stored["report"].result):
        assert qifqipm.Result.from_dict(result.to_dict()).summary() == result.summary()
    assert stored["result"].x == pytest.approx([0.5, 2.5], abs=1e-2)
    assert stored["infeasible"].certificate.z[0] > 0
    assert "T count" in str(stored["report"])
    assert stored["report"].to_dict()["estimates"][0]["total"]["queries"] > 0
    X, y = [[0, 0], [0, 1], [2, 1], [3, 0]], [0, 0, 1, 1]
    for model in (stored["linear"], stored["rbf"]):
        assert model.predict(X).tolist() == y
        assert repr(model).startswith("QuantumSVC")
        refitted = clone(model).fit(X, y)
        assert model.decision_function(X) == pytest.approx(refitted.decision_function(X), abs=1e-5)


def test_the_finder_of_old_paths_takes_importlibs_keywords():
    """Cirq calls every finder with keywords."""
    assert _Forwarder().find_spec("numpy", path=None, target=None) is None
