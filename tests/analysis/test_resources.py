import json
from pathlib import Path

import numpy as np
import pytest

import qifqipm
from qifqipm.analysis import paper
from qifqipm.analysis.estimates import extrapolate
from qifqipm.analysis.gates import precision_bits
from qifqipm.analysis.instances import random_instance
from qifqipm.cli.main import main
from qifqipm.quantum.gates.operations import flattened
from tests.clifford_t import decomposed
from tests.support import EXAMPLES, clarabel, close


def test_the_report_prices_the_solves_own_history():
    problem, options = qifqipm.read(EXAMPLES / "hs76.lp"), {"backend": "emulator", "seed": 0}
    report, result = (
        qifqipm.resources(problem, clock_rate=1e3, **options),
        qifqipm.solve(problem, encoding="weighted", **options),
    )
    with_qram, without, theirs, _ = (estimate.total for estimate in report.estimates)
    cost = result.cost
    assert (without.queries, without.shots, without.pivots) == (
        cost.hardware_queries,
        cost.shots,
        cost.pivots,
    )
    assert [r.shots for r in report.estimates[0].per_iteration] == [h.shots for h in result.history]
    assert without.qram_calls == 0 < with_qram.qram_calls
    assert with_qram.t_depth < with_qram.t_count < without.t_count
    assert without.seconds == pytest.approx(without.t_depth / 1e3)
    assert theirs.queries > 1e3 * without.queries


def test_the_totals_are_those_of_the_circuits_that_ran_in_clifford_and_t_gates():
    runs = []
    problem = qifqipm.Problem([[2]], [-2], lb=0)
    report = qifqipm.resources(problem, seed=0, max_iter=1, callback=lambda h: runs.extend(h.runs))
    counted = [(shots, decomposed(job, precision_bits(job.census, shots))) for job, shots in runs]
    total = report.estimates[1].total
    assert total.logical_qubits == max(found.qubits for _, found in counted)
    assert total.t_count == sum(shots * found.t_count for shots, found in counted)
    assert 1 <= total.t_depth / sum(shots * found.t_depth for shots, found in counted) < 1.3
    # Two calls for each table of angles. A lone angle needs none.
    tables = sum(
        shots * sum(len(getattr(op, "angles", ())) > 1 for op in flattened(job.operations()))
        for job, shots in runs
    )
    assert report.estimates[0].total.qram_calls == 2 * tables


def test_the_paper_is_priced_by_its_own_subroutines_and_apart_from_our_start():
    problem, start = paper.integer_instance(4)
    options = paper.as_written(problem) | {"start": start, "max_iter": 12, "seed": 0}
    report = qifqipm.resources(problem, **options)
    ran, modelled = (report.estimates[k].total for k in (1, 3))
    assert 1 / 5 < modelled.queries / ran.queries < 2  # the model knows σ_min, and a solve guesses
    assert {estimate.design for estimate in report.others} == {"solve", "paper"}

    report = qifqipm.resources(qifqipm.read(EXAMPLES / "hs35.lp"), seed=0)
    queries = {e.design: e.total.queries for e in report.others}
    assert queries["solve"] < queries["paper"] < queries["paper+start"]
    assert all(word in report._repr_html_() for word in ("select-swap", "our start", "emulator"))


def test_dilation_is_priced_only_on_request_and_with_its_omission(capsys):
    command = ["resources", str(EXAMPLES / "hs35.lp"), "--seed", "0", "--quiet"]
    assert main(command) == 0
    assert "dilation" not in capsys.readouterr().out
    assert main([*command, "--encoding", "dilation"]) == 0
    assert "leaves out an SVD in every iteration" in " ".join(capsys.readouterr().out.split())


@pytest.mark.slow
def test_a_fit_predicts_a_size_that_it_has_not_seen():
    def report(n):
        return qifqipm.resources(random_instance(n).problem, backend="emulator", seed=0)

    fit, truth = extrapolate([report(n) for n in (14, 30, 62)], 128), report(126)
    assert {estimate.basis for estimate in fit.estimates} == {"extrapolated"}
    assert 1 / 4 < fit.estimates[0].total.queries / truth.estimates[0].total.queries < 4
    with pytest.raises(qifqipm.InputError, match="three sizes"):
        extrapolate([truth] * 3, 1000)


def test_the_command(capsys, tmp_path):
    files = [str(tmp_path / f"{n}.lp") for n in (2, 8, 30)]
    for path, n in zip(files, (2, 8, 30), strict=True):
        squares, plain = (" + ".join(form.format(j) for j in range(n)) for form in ("x{}^2", "x{}"))
        Path(path).write_text(f"min [ {squares} ] / 2\nst\n {plain} >= 1\nend")
    flags = ["--backend", "emulator", "--seed", "0", "--extrapolate", "1000"]
    assert main(["resources", *map(str, EXAMPLES.glob("*.lp")), *flags]) == 2
    assert "twice the least" in capsys.readouterr().err
    assert main(["resources", *files, *flags]) == 0
    out = capsys.readouterr().out
    assert all(word in out for word in ("T depth", "QRAM", "pivots", "EXTRAPOLATED", "emulator"))
    assert main(["resources", files[0], "--json", "--backend", "emulator"]) == 0
    assert len(json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["estimates"]) == 4
    assert main(["resources", files[0], "--backend", "direct"]) == 2


@pytest.mark.parametrize("shape", [{}, {"rank": 0}, {"degeneracy": 0.5, "rank": 3}, {"m": 0}])
def test_generated_instances_are_what_was_asked_for(shape):
    instance = random_instance(12, condition=1e3, seed=3, **shape)
    problem = instance.problem
    assert problem.objective(clarabel(problem).x) == close(instance.objective)
    assert np.sum((instance.x == 0) & (instance.s == 0)) == 12 * shape.get("degeneracy", 0)
    assert np.linalg.matrix_rank(problem.P.toarray()) == shape.get("rank", 12)
    assert not len(problem.b) or np.linalg.cond(problem.A.toarray()) == pytest.approx(1e3)
    np.testing.assert_array_equal(random_instance(12, condition=1e3, seed=3, **shape).x, instance.x)
