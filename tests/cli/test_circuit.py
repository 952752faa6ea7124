import numpy as np
import pytest
from qiskit import qasm3, qpy
from qiskit.quantum_info import Statevector

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.cli.main import main
from qifqipm.quantum.devices.aer.device import Aer
from tests.support import EXAMPLES


def test_the_drawing_names_its_boxes(capsys):
    assert main(["circuit", str(EXAMPLES / "hs35.lp"), "--precondition", "basis"]) == 0
    out = capsys.readouterr().out
    assert all(name in out for name in ("M₁", "M₂", "M₃", "M₄", "PREP", "U†", "φ0", "sign"))


@pytest.mark.parametrize("suffix", ["qpy", "qasm"])
@pytest.mark.parametrize(
    "options",
    [
        {"precondition": "tableau"},
        pytest.param({"qlsa": "chebyshev", "precondition": "tableau"}, marks=pytest.mark.slow),
    ],
)
def test_an_export_loads_again_as_the_same_state(suffix, options, tmp_path):
    model, target = tmp_path / "tiny.lp", tmp_path / f"step.{suffix}"
    model.write_text("min - x + [ x^2 ] / 2\nend")
    flags = [text for name, value in options.items() for text in (f"--{name}", value)]
    assert main(["circuit", str(model), "--output", str(target), "--seed", "0", *flags]) == 0
    with target.open("rb") as file:
        loaded = qpy.load(file)[0] if suffix == "qpy" else qasm3.loads(file.read().decode())

    experiment = qifqipm.newton_circuit(qifqipm.read(model), seed=0, **options)
    on_aer = Aer(None, Clock()).state(experiment.operations(), experiment.num_qubits)
    np.testing.assert_allclose(Statevector(loaded).data, on_aer, atol=1e-9)


def test_a_picture(tmp_path):
    assert main(["circuit", str(EXAMPLES / "hs35.lp"), "--output", str(tmp_path / "a.png")]) == 0
    assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--iteration", "500"], "ended after"),
        (["--backend", "direct"], "runs no circuit"),
        (["--output", "step.doc"], "must end in"),
    ],
)
def test_what_cannot_be_drawn_is_explained(flags, cause, capsys):
    assert main(["circuit", str(EXAMPLES / "hs35.lp"), *flags]) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("columns", [50, 80])
@pytest.mark.parametrize(
    "flags",
    [[], ["--encoding", "frobenius"], ["--qlsa", "variable-time"], ["--qlsa", "reflection"]],
)
def test_a_drawing_fits_the_terminal(columns, flags, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    assert main(["circuit", str(EXAMPLES / "hs35.lp"), *flags]) == 0
    out = capsys.readouterr().out
    assert max(map(len, out.splitlines())) <= columns
    assert all(word in out for word in ("index /3", "meas", "M₃"))


@pytest.mark.parametrize("command", ["solve", "resources", "circuit", "svm", "sweep"])
def test_every_command_fits_80_columns(command, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    with pytest.raises(SystemExit):
        main([command, "--help"])
    if command != "sweep":
        source = EXAMPLES / ("fruit.csv" if command == "svm" else "portfolio.lp")
        main([command, str(source), "--backend", "emulator", "--max-iter", "3", "--seed", "0"])
    assert max(map(len, "".join(capsys.readouterr()).splitlines())) <= 80


@pytest.mark.parametrize(
    "words",
    [
        "circuit --encoding weighted --precondition tableau",
        "solve --precondition none --qlsa variable-time --tomography coherent --true-kappa",
    ],
)
def test_wide_circuits_and_huge_degrees_fit_too(words, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    command, *flags = words.split()
    assert main([command, str(EXAMPLES / "hs35.lp"), "--seed", "0", *flags]) == 0
    out, err = capsys.readouterr()
    assert max(map(len, (out + err).splitlines())) <= 80
    assert ("true kappa" in out) == ("--true-kappa" in flags)
