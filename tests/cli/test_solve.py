import json

import pytest

from qifqipm.cli.main import main
from tests.support import EXAMPLES, close

HS35 = str(EXAMPLES / "hs35.lp")


def test_summary_on_standard_output_and_log_on_standard_error(capsys):
    assert main(["solve", HS35, "--seed", "0"]) == 0
    out, err = capsys.readouterr()
    assert "optimal" in out
    assert "aer" in out
    assert "degree" in err
    assert max(map(len, err.splitlines())) <= 80


def test_json_is_one_strict_object(capsys):
    assert main(["solve", HS35, "--json", "--backend", "emulator"]) == 0
    record = json.loads(capsys.readouterr().out, parse_constant=pytest.fail)
    assert (record["format_version"], record["backend"]) == (1, "emulator")
    assert record["objective"] == close(1 / 9)
    assert record["residuals"].keys() == {"primal", "dual", "gap"}
    assert len(record["history"]) == record["iterations"]


def test_no_answer_is_exit_status_one(capsys):
    assert main(["solve", HS35, "--max-iter", "2", "--backend", "direct"]) == 1
    assert "iteration_limit" in capsys.readouterr().out


BAD = {
    "missing.lp": (None, "no such file"),
    "folder.lp": (None, "is a directory"),
    "empty.mps": (b"", "empty"),
    "binary.mps": (bytes(range(256)), "not a text file"),
    "model.txt": (b"min x end", "must end in"),
    "nan.mps": (b"ROWS\n N c\nCOLUMNS\n x c nan\nENDATA", "'nan' is not a number"),
    "concave.lp": (b"min [ - x^2 ] / 2\nend", "not convex"),
    "integer.lp": (b"min x\ngeneral\n x\nend", "integer"),
    "skew.qps": (b"ROWS\n N c\nCOLUMNS\n x c 1\n y c 1\nQMATRIX\n x y 1\nENDATA", "not symmetric"),
}


@pytest.mark.parametrize("name", BAD)
def test_bad_input_is_one_line_and_exit_status_two(name, tmp_path, capfd):
    content, cause = BAD[name]
    if content is not None:
        (tmp_path / name).write_bytes(content)
    (tmp_path / "folder.lp").mkdir()
    assert main(["solve", str(tmp_path / name)]) == 2
    out, err = capfd.readouterr()
    assert (out, err.count("\n")) == ("", 1)
    assert name in err
    assert cause in err


@pytest.mark.parametrize("flags", [["--tol", "-1"], ["--backend", "qpu"], ["--seed", "x"], ["-z"]])
def test_bad_flags_are_one_line(flags, capsys):
    assert main(["solve", HS35, *flags]) == 2
    assert capsys.readouterr().err.count("\n") == 1
