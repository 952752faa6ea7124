"""Pricing only what ran, fitted powers, and sweeps over what is in memory."""

from functools import partial

import distributed
import numpy as np
import pytest
from scipy.stats import linregress

import qifqipm
from qifqipm import InputError, Problem
from qifqipm.analysis import paper
from qifqipm.analysis.estimates import extrapolate
from qifqipm.analysis.instances import random_instance
from tests.support import close


def priced(n, **options):
    return qifqipm.resources(random_instance(n).problem, **{"paper": False, "seed": 0} | options)


def test_without_the_paper_the_solve_has_the_same_price(monkeypatch):
    whole = priced(3, paper=True, tol=1e-2)
    monkeypatch.setattr("qifqipm.pricing.estimates.PaperModel", None)
    ours = priced(3, tol=1e-2)
    wanted = [estimate.total for estimate in whole.estimates if estimate.design == "solve"]
    assert [estimate.total for estimate in ours.estimates] == wanted
    assert "2 estimates and 1 other" in repr(ours)


def test_the_powers_are_those_of_a_regression():
    reports = [priced(n) for n in (4, 8, 16, 32)]
    fit = extrapolate(reports, 1000)
    for name in ("queries", "t_count"):
        totals = [float(getattr(report.estimates[0].total, name)) for report in reports]
        line = linregress(np.log([report.n for report in reports]), np.log(totals))
        assert fit.estimates[0].powers[name] == pytest.approx((line.slope, line.stderr))
    assert "power of n" in str(fit)
    assert reports[0].estimates[0].powers is None


@pytest.mark.parametrize("other", [{"tol": 1e-3}, {"qlsa": "reflection"}])
def test_one_curve_is_not_fitted_through_other_options(other):
    with pytest.raises(InputError, match=next(iter(other))):
        extrapolate([priced(4), priced(8), priced(16, **other)], 1000)


def test_the_split_svm_names_its_weights():
    problem = paper.split_svm([[-1.0], [3.0]], [-1, 1], 10)
    result = qifqipm.solve(problem, backend="direct")
    x = dict(zip(result.variable_names, result.x, strict=True))
    assert (x["w+[0]"] - x["w-[0]"], x["t+"] - x["t-"]) == pytest.approx((0.5, -0.5), abs=1e-5)


def test_solve_linear_logs_each_round(capsys):
    options = {"backend": "emulator", "verbose": True, "tol": 1e-4, "seed": 0}
    answer = qifqipm.solve_linear([[2, 1], [0, -1]], [1, 3], **options)
    title, _, *rounds = "".join(capsys.readouterr()).splitlines()
    assert "emulator" in title
    assert len(rounds) == answer.cost.circuits
    assert float(rounds[-1].split()[-1]) <= 1e-4


def unit_columns(M):
    return np.ones(len(M)), 1 / np.linalg.norm(M, axis=0)


@pytest.mark.slow
def test_a_sweep_of_problems_and_constructions_in_memory_resumes_on_a_cluster(tmp_path):
    def centred_at(x):
        return Problem([[2]], [-2 * x], lb=0)

    problems, output = {"a/p": centred_at(1), "b/p": centred_at(2)}, tmp_path / "runs.jsonl"
    with distributed.LocalCluster(n_workers=1, dashboard_address=None) as cluster:
        options = {"backend": "emulator", "precondition": ["tableau", unit_columns]}
        sweep = partial(qifqipm.sweep, scheduler=cluster.scheduler_address, **options)
        found = {
            (run["file"], run["options"]["precondition"]): run["objective"]
            for run in sweep(problems, output)
        }
        assert found == {
            (name, option): close(value)
            for name, value in (("a/p", -1), ("b/p", -4))
            for option in ("tableau", "unit_columns")
        }
        before = output.read_text()
        sweep(problems, output)
        assert output.read_text() == before
        with pytest.warns(qifqipm.InputWarning, match="under the name 'b/p'"):
            sweep(problems | {"b/p": centred_at(3)}, output)
    with pytest.warns(qifqipm.InputWarning, match="under the name 'b/p'"):
        assert list(qifqipm.load_sweep(output)["objective"][4:]) == [close(-9)] * 2


def test_two_constructions_of_one_name_are_refused(tmp_path):
    twins = [lambda M: unit_columns(M), lambda M: unit_columns(M)[::-1]]
    with pytest.raises(InputError, match="both called"):
        qifqipm.sweep({"p": Problem([[2]], [-2], lb=0)}, tmp_path / "runs", precondition=twins)
