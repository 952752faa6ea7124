"""The public test sets, against their published answers."""

import json

import pytest

import qifqipm
from testbed import public
from testbed.proofs import check_proof
from tests.support import close, needs, public_set

FOLDERS = "maros_meszaros", "netlib", "netlib_infeasible", "control", "formats"
SMALLEST = public_set("maros_meszaros")[:11] + public_set("netlib")[:1]


@pytest.mark.slow
@pytest.mark.parametrize("row", SMALLEST)
@pytest.mark.parametrize("seed", range(5))
def test_the_smallest_problems_on_aer(row, seed):
    result = qifqipm.solve(qifqipm.read(row["path"]), backend="aer", seed=seed)
    assert (result.status, result.objective) == ("optimal", close(row["objective"]))
    assert result.backend == ("aer" if result.iterations else "presolve")


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:P has the eigenvalue")
@pytest.mark.parametrize("row", public_set(*FOLDERS))
def test_every_file_has_its_expected_outcome(row):
    allowed = row["expect"].split("|")
    try:
        problem = qifqipm.read(row["path"])
    except qifqipm.InputError:
        assert "refused" in allowed
        return
    result = qifqipm.solve(problem, backend="emulator", seed=0)
    assert result.status in allowed
    if result.status == "optimal":
        assert result.objective == close(row["objective"])
    check_proof(problem, result)
    assert all(h.infeasibility < 1e-8 for h in result.history)


@needs("awkward_problems.json")
def test_the_awkward_problems():
    for case in json.loads(public.path("awkward_problems.json").read_text()):
        if case["expect"] == "refused":
            with pytest.raises(qifqipm.InputError):
                qifqipm.Problem(**case["problem"])
            continue
        problem = qifqipm.Problem(**case["problem"])
        result = qifqipm.solve(problem, backend="emulator", seed=0)
        assert result.status == case["expect"], case["name"]
        assert case["objective"] is None or result.objective == close(case["objective"])
        check_proof(problem, result)
