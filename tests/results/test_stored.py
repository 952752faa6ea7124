"""What a release has saved must open in every later one. These files are never rewritten."""

import json
import shutil
from pathlib import Path

import pytest

import qifqipm
from tests.support import EXAMPLES, close

STORED = Path(__file__).parents[1] / "stored"


@pytest.mark.parametrize("status", ["optimal", "infeasible", "unbounded"])
def test_version_1_results(status):
    path = STORED / f"v1_{status}.json"
    result = qifqipm.Result.load(path)
    assert result.status == status
    assert (result.certificate is None) == (status == "optimal")
    assert result.to_dict() == json.loads(path.read_text())


def test_a_version_1_result_with_optional_fields_is_summarised_as_it_was():
    path = STORED / "v1_true_kappa.json"
    result = qifqipm.Result.load(path)
    assert result.to_dict() == json.loads(path.read_text())
    assert "factors     all four of M1 to M4 in 3 of 3 iterations\nleaves      dil" in str(result)


def test_a_dual_that_was_saved_before_the_race_has_no_loser():
    result = qifqipm.Result.load(STORED / "v1_dual.json")
    assert result.to_dict() == json.loads((STORED / "v1_dual.json").read_text())
    assert "the dual was solved, and checked on the problem as given\n" in str(result)


def test_a_version_1_sweep_resumes_with_no_run_repeated(tmp_path):
    output = shutil.copy(STORED / "v1_sweep_chosen.jsonl", tmp_path)
    options = {"backend": "emulator", "tol": 1e-2, "precondition": ["basis", "tableau"]}
    assert len(qifqipm.sweep(EXAMPLES / "hs35.lp", output, **options)) == 2
    assert Path(output).read_bytes() == (STORED / "v1_sweep_chosen.jsonl").read_bytes()


def test_a_version_1_sweep():
    runs = qifqipm.load_sweep(STORED / "v1_sweep.jsonl").set_index("status")
    assert runs.objective["optimal"] == close(1 / 9)
    assert "no such file" in runs.message["error"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("{", "not valid JSON"),
        ("[]", "not a saved result"),
        ('{"format_version": 1}', "damaged"),
        ('{"format_version": 99}', "newer"),
    ],
)
def test_other_files_are_refused(text, message, tmp_path):
    (tmp_path / "a.json").write_text(text)
    with pytest.raises(qifqipm.InputError, match=message):
        qifqipm.Result.load(tmp_path / "a.json")
