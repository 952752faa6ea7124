"""The options that fix what the solver would otherwise choose, or that measure more."""

import json

import numpy as np
import pytest

import qifqipm
from qifqipm import InputError
from qifqipm.analysis import paper
from qifqipm.cli.main import main
from tests.support import EXAMPLES, close

HS76 = qifqipm.read(EXAMPLES / "hs76.lp")


@pytest.mark.parametrize("extra", [{}, {"amplify": True}, {"qlsa": "chebyshev"}])
def test_every_circuit_gets_the_shots_and_the_degree(extra):
    runs = []
    options = {"shots": 5000, "degree": 7, "precondition": "tableau"} | extra
    result = qifqipm.solve(
        HS76, backend="emulator", seed=0, callback=lambda step: runs.extend(step.runs), **options
    )
    assert result.objective == close(-103 / 22)
    assert {(job.inversion.polynomial.degree, shots) for job, shots in runs} == {(7, 5000)}
    assert result.cost.shots == 5000 * result.cost.circuits


@pytest.mark.parametrize("shots", [1, 10, 300, 10_000])
@pytest.mark.parametrize("precondition", ["auto", "tableau", "none"])
def test_one_round_of_few_shots_stays_feasible_and_truthful(shots, precondition):
    options = {"shots": shots, "rounds": 1, "precondition": precondition, "max_iter": 150}
    result = qifqipm.solve(HS76, backend="emulator", seed=shots, **options)
    assert {h.rounds for h in result.history} == {1}
    assert max(h.infeasibility for h in result.history) < 1e-12
    assert result.status in ("optimal", "stalled", "iteration_limit")
    assert result.status != "optimal" or result.objective == close(-103 / 22)
    assert result.status != "optimal" or shots > 1
    assert result.status == "optimal" or shots < 10_000 or precondition == "none"


@pytest.mark.parametrize("seed", range(3))
def test_auto_leaves_a_system_for_which_one_round_is_useless(seed):
    result = qifqipm.solve(HS76, backend="emulator", rounds=1, max_iter=40, seed=seed)
    assert (result.status, result.history[-1].preconditioner) == ("optimal", "tableau")
    assert (result.history[0].preconditioner, result.cost.circuits) == ("basis", result.iterations)


@pytest.mark.parametrize(
    "options",
    [
        {"shots": 0},
        {"shots": 2.5},
        {"degree": 4},
        {"rounds": 0},
        {"degree": 3, "qlsa": "reflection"},
    ],
)
def test_bad_controls_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        qifqipm.solve(HS76, **options)


def test_the_controls_are_flags(capsys):
    flags = ["--shots", "1e4", "--degree", "9", "--rounds", "1", "--true-kappa", "--max-iter", "2"]
    main(["solve", str(EXAMPLES / "hs35.lp"), "--json", "--backend", "emulator", *flags])
    step = json.loads(capsys.readouterr().out)["history"][0]
    assert (step["shots"], step["degree"], step["rounds"]) == (10_000, 9, 1)
    assert step["true_kappa"] > 1


@pytest.mark.parametrize("backend", ["emulator", "direct"])
def test_the_true_kappa_is_the_papers_and_changes_no_step(backend):
    problem, start = paper.integer_instance(5)
    points, options = [start[::2]], {"start": start, "backend": backend, "seed": 0}
    result = qifqipm.solve(
        problem,
        true_kappa=True,
        callback=lambda h: points.append((h.point.x, h.point.s)),
        **options,
    )
    expected = [np.linalg.cond(paper.newton_system(problem, *at).matrix) for at in points[1:]]
    np.testing.assert_allclose([h.true_kappa for h in result.history], expected, rtol=1e-6)
    np.testing.assert_array_equal(result.x, qifqipm.solve(problem, **options).x)
    assert qifqipm.Result.from_dict(result.to_dict()).history == result.history
