import io
import json
import os
import subprocess
import sys

import pytest

from qifqipm import Result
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


COMMAND = sys.executable, "-m", "qifqipm"


def test_the_result_is_saved_when_no_one_reads_the_output(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    flags = "--backend", "direct", "--output", tmp_path / "kept.csv"  # which adds a warning
    run = subprocess.run([*COMMAND, "solve", HS35, *flags], stdout=writer, stderr=writer)
    os.close(writer)
    assert run.returncode == 1
    assert Result.load(tmp_path / "kept.csv").objective == close(1 / 9)


@pytest.mark.filterwarnings("always")
@pytest.mark.parametrize(("name", "warned"), [("r.CSV", True), ("r.json", False), ("r.1", False)])
def test_a_name_that_promises_another_format_is_warned_of(name, warned, tmp_path, capsys):
    assert main(["solve", HS35, "--backend", "direct", "--output", str(tmp_path / name)]) == 0
    assert ("holds JSON, not CSV" in capsys.readouterr().err) == warned


def test_running_out_of_memory_is_explained(monkeypatch, capsys):
    monkeypatch.setattr("qifqipm.read", lambda _: bytearray(2**62))
    assert main(["solve", HS35]) == 1
    assert "out of memory; a solve's matrices are dense" in capsys.readouterr().err


@pytest.mark.parametrize("encoding", ["cp1252", "ascii"])
def test_a_drawing_keeps_its_shape_in_a_poor_character_set(encoding, monkeypatch):
    def printed(encoding):
        stream = io.TextIOWrapper(io.BytesIO(), encoding)
        monkeypatch.setattr("sys.stdout", stream)
        monkeypatch.setattr("sys.stderr", stream)
        assert main(["circuit", HS35]) == 0
        assert main(["solve", HS35, "--backend", "direct"]) == 0
        return stream.buffer.getvalue().decode(encoding)

    rich, poor = printed("utf-8"), printed(encoding)
    assert "\\" not in poor
    assert "alpha = " in poor
    pairs = zip(rich.splitlines(), poor.splitlines(), strict=True)
    assert {len(a) - len(b) for a, b in pairs if "─" in a or "│" in a} == {0}


@pytest.mark.parametrize("columns", [40, 80])
def test_summaries_and_help_fit_the_width(columns, tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", str(columns))
    (tmp_path / "a.lp").write_text(f"min {'x' * 99}\nst\n {'x' * 99} + y >= 1\nend")
    main(["solve", str(tmp_path / "a.lp"), "--backend", "emulator", "--seed", "0"])
    summary = capsys.readouterr().out
    assert "drawn without circuits), seed 0" in " ".join(summary.split())
    for command in ("solve", "svm", "sweep", "circuit", "resources"):
        with pytest.raises(SystemExit):
            main([command, "--help"])
    assert max(map(len, (summary + capsys.readouterr().out).splitlines())) <= columns


def test_an_error_is_wrapped_on_a_terminal(monkeypatch, capsys):
    monkeypatch.setenv("COLUMNS", "30")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert main(["solve", "a-file-that-is-missing.lp"]) == 2
    lines = capsys.readouterr().err.splitlines()
    assert lines == [
        "qifqipm: error:",
        "  a-file-that-is-missing.lp:",
        "  no such file or directory",
    ]
