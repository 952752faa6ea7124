"""Circuits drawn as text."""

import re

import pytest

import qifqipm
from qifqipm.cli.main import main
from qifqipm.quantum import BlockEncoding
from qifqipm.quantum.gates.operations import Flip
from tests.support import EXAMPLES


@pytest.mark.parametrize("encoding", ["dilation", "weighted", "frobenius"])
@pytest.mark.parametrize("precondition", ["none", "diagonal", "basis", "tableau"])
def test_a_drawing_agrees_with_its_titles(precondition, encoding, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    flags = ["--precondition", precondition, "--encoding", encoding]
    assert main(["circuit", str(EXAMPLES / "hs35.lp"), *flags]) == 0
    out = capsys.readouterr().out
    whole, query = out.split("One query")
    first, second = map(float, re.findall(r"α = ([\d.e+]+)", out))
    assert second == pytest.approx(first, rel=1e-3)
    assert "α/σ = " in out
    assert not re.search(r"κ|\bH\b|»", out)
    total = int(re.search(r"([\d,]+) queries to U", whole)[1].replace(",", ""))
    hidden = sum(int(count.replace(",", "")) for count in re.findall(r"([\d,]+) more", whole))
    assert len(re.findall("[│┤]U†?[│├]", whole)) + hidden == total
    if precondition != "tableau":
        assert all(re.search(f"[│┤]M{j}[│├]", query) for j in "₁₂₃₄")


@pytest.mark.parametrize("columns", range(40, 80, 3))
def test_measurements_never_get_a_fold_to_themselves(columns, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(columns))
    problem = qifqipm.read(EXAMPLES / "hs35.lp")
    text = qifqipm.newton_circuit(problem, encoding="weighted", seed=0).draw()
    assert max(map(len, text.splitlines())) <= columns
    assert not re.search(" ─╼meas", text)


def test_a_leaf_of_plain_gates_is_one_box_whatever_its_name():
    leaf = BlockEncoding("mine", (2, 2), 1.0, 1, 1, 0.0, lambda: [Flip((0,)), Flip((0,))])
    text = (leaf @ leaf.named("yours")).draw()
    assert set(re.findall("[│┤](mine|yours|X)[│├]", text)) == {"mine", "yours"}
