import json
import sys
from pathlib import Path

import numpy as np
import pytest

import qifqipm
from qifqipm._support.extras import MissingExtra
from qifqipm.analysis import paper
from qifqipm.analysis.estimates import extrapolate
from qifqipm.analysis.instances import random_instance
from qifqipm.cli.main import main
from qifqipm.pricing.gates import precision_bits
from qifqipm.quantum.gates.operations import flattened
from tests.clifford_t import decomposed
from tests.support import EXAMPLES, clarabel, close, priced


def test_the_report_prices_the_solves_own_history():
    problem, options = (
        qifqipm.read(EXAMPLES / "hs76.lp"),
        {"backend": "emulator", "seed": 0, "tol": 1e-3},
    )
    report, result = (
        qifqipm.resources(problem, clock_rate=1e3, **options),
        qifqipm.solve(problem, encoding="weighted", precondition="tableau", **options),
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
    options = {"precondition": "basis", "seed": 0, "max_iter": 1}
    report = qifqipm.resources(problem, callback=lambda h: runs.extend(h.runs), **options)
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


@pytest.mark.slow
def test_the_paper_is_priced_by_its_own_subroutines_and_apart_from_our_start():
    problem, start = paper.integer_instance(4)
    options = paper.as_written(problem) | {"start": start, "max_iter": 12, "seed": 0}
    report = qifqipm.resources(problem, **options)
    ran, modelled = (report.estimates[k].total for k in (1, 3))
    assert 1 / 3 < modelled.queries / ran.queries < 3
    assert {estimate.design for estimate in report.others} == {"solve", "paper"}

    report = qifqipm.resources(qifqipm.read(EXAMPLES / "hs35.lp"), seed=0, tol=1e-3)
    queries = {e.design: e.total.queries for e in report.others}
    assert queries["solve"] < queries["paper"] < queries["paper+start"]
    assert all(word in report._repr_html_() for word in ("select-swap", "our start", "emulator"))


def test_dilation_is_priced_only_on_request_and_with_its_omission(capsys):
    command = ["resources", str(EXAMPLES / "hs35.lp"), "--seed", "0", "--quiet", "--max-iter", "2"]
    assert main(command) == 1
    assert "dilation" not in capsys.readouterr().out
    assert main([*command, "--encoding", "dilation"]) == 1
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
    flags = ["--backend", "emulator", "--seed", "0", "--tol", "1e-2", "--extrapolate", "1000"]
    flags.append("--no-paper")
    assert main(["resources", *map(str, EXAMPLES.glob("*.lp")), *flags]) == 2
    assert "twice the least" in capsys.readouterr().err
    assert main(["resources", *files, *flags]) == 0
    out = capsys.readouterr().out
    assert all(word in out for word in ("T depth", "QRAM", "pivots", "EXTRAPOLATED", "emulator"))
    assert main(["resources", files[0], "--json", "--backend", "emulator", "--tol", "1e-2"]) == 0
    assert len(json.loads(capsys.readouterr().out, parse_constant=pytest.fail)["estimates"]) == 4
    assert main(["resources", files[0], "--backend", "direct"]) == 2


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({}, "tableau"),
        ({"precondition": "auto"}, "tableau"),
        ({"precondition": "basis"}, "basis"),
        ({"method": "infeasible"}, "diagonal"),
        ({"method": "infeasible", "precondition": "none"}, "none"),
    ],
)
def test_a_report_prices_one_preconditioner_and_names_it(options, name):
    report = qifqipm.resources(qifqipm.read(EXAMPLES / "hs35.lp"), seed=0, max_iter=2, **options)
    assert {h.preconditioner for h in report.result.history} == {name}
    assert f"precondition={name}" in report.tables()[0][0]
    assert [e["preconditioner"] for e in report.to_dict()["estimates"]] == [
        name,
        name,
        "none",
        "none",
    ]


def test_a_report_prints_its_tables_and_has_a_short_repr():
    report = qifqipm.resources(qifqipm.Problem([[2]], [-2], lb=0), seed=0, max_iter=1)
    assert len(repr(report)) < 80
    assert all(
        title in str(report) and rows[-1][-1] in str(report) for title, rows in report.tables()
    )
    assert "physical" not in str(report) + json.dumps(report.to_dict())


@pytest.mark.slow
def test_nested_svms_are_one_family():
    from sklearn.datasets import load_breast_cancer
    from sklearn.preprocessing import scale

    X, y = load_breast_cancer(return_X_y=True)
    order = np.random.default_rng(0).permutation(len(y))
    X, y = scale(X)[order, :4], 2 * y[order] - 1
    reports = [qifqipm.resources(paper.split_svm(X[:n], y[:n]), seed=0) for n in (10, 20, 40)]
    fit = extrapolate(reports, 1000).estimates[0]
    assert fit.total.t_count > reports[-1].estimates[0].total.t_count
    assert fit.preconditioner == "tableau"


def small_family(**options):
    problems = [qifqipm.Problem(np.eye(n), np.ones(n), lb=0) for n in (1, 3, 6)]
    return [qifqipm.resources(problem, seed=0, tol=0.1, **options) for problem in problems]


def test_a_fit_refuses_to_mix_preconditioners():
    other = qifqipm.resources(
        qifqipm.Problem([[2]], [2], lb=0), precondition="none", tol=0.1, seed=0, paper=False
    )
    with pytest.raises(qifqipm.InputError, match="one preconditioner"):
        extrapolate([*small_family(paper=False), other], 100)


def test_physical_figures_name_their_extra_before_any_solve(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "qualtran.surface_code", None)
    with pytest.raises(MissingExtra, match=r"\[physical\]"):
        qifqipm.resources(qifqipm.Problem([[2]], [-2], lb=0), physical=True, callback=pytest.fail)
    assert main(["resources", str(EXAMPLES / "hs35.lp"), "--physical"]) == 2
    assert "physical" in capsys.readouterr().err


@pytest.mark.slow
def test_physical_figures_are_qualtrans(capsys):
    model = pytest.importorskip("qualtran.surface_code", reason="make test-slow installs it")
    from qualtran.resource_counting import GateCounts

    reports = small_family(physical=True)
    near, far = extrapolate(reports, 20), extrapolate(reports, 10**15)
    for estimate in (*reports[0].estimates[:2], *near.estimates[:2]):
        total = estimate.total
        gates = GateCounts(
            and_bloq=round(total.toffolis), t=round(total.t_count - 4 * total.toffolis)
        )
        cost, _, block = model.get_ccz2t_costs_from_grid_search(
            n_logical_gates=gates, n_algo_qubits=total.logical_qubits
        )
        assert estimate.physical_qubits == cost.footprint
        assert estimate.physical_seconds == pytest.approx(3600 * cost.duration_hr)
        assert estimate.physical_code.startswith(f"distance {block.data_d},")
    assert all(e.physical_qubits is e.physical_seconds is None for e in far.estimates)
    assert "no code distance and factory" in str(far)
    assert "out of reach" in far._repr_html_()
    assert "physical_qubits" not in far.to_dict()["estimates"][0]

    command = ["resources", str(EXAMPLES / "hs35.lp"), "--physical", "--tol", "0.1", "--seed", "0"]
    assert main(command) == 0
    assert "physical time" in capsys.readouterr().out
    assert main([*command, "--json"]) == 0
    saved = json.loads(capsys.readouterr().out)["estimates"][0]
    assert saved["physical_seconds"] > saved["total"]["seconds"]


def test_the_toffolis_are_those_of_the_circuits():
    runs, problem = [], qifqipm.Problem([[2]], [-2], lb=0)
    report = qifqipm.resources(problem, seed=0, max_iter=1, callback=lambda h: runs.extend(h.runs))
    # With angles of no bits, rotations are free and all T gates belong to Toffolis.
    counted = sum(shots * decomposed(job, 0).t_count for job, shots in runs)
    assert 4 * report.estimates[1].total.toffolis == counted > 0


@pytest.mark.parametrize("shape", [{}, {"rank": 0}, {"degeneracy": 0.5, "rank": 3}, {"m": 0}])
def test_generated_instances_are_what_was_asked_for(shape):
    instance = random_instance(12, condition=1e3, seed=3, **shape)
    problem = instance.problem
    assert problem.objective(clarabel(problem).x) == close(instance.objective)
    assert np.sum((instance.x == 0) & (instance.s == 0)) == 12 * shape.get("degeneracy", 0)
    assert np.linalg.matrix_rank(problem.P.toarray()) == shape.get("rank", 12)
    assert not len(problem.b) or np.linalg.cond(problem.A.toarray()) == pytest.approx(1e3)
    np.testing.assert_array_equal(random_instance(12, condition=1e3, seed=3, **shape).x, instance.x)


def test_without_the_paper_the_solve_has_the_same_price(monkeypatch):
    whole = priced(3, paper=True, tol=1e-2)
    monkeypatch.setattr("qifqipm.pricing.estimates.PaperModel", None)
    ours = priced(3, tol=1e-2)
    wanted = [estimate.total for estimate in whole.estimates if estimate.design == "solve"]
    assert [estimate.total for estimate in ours.estimates] == wanted
    assert "2 estimates and 1 other" in repr(ours)
