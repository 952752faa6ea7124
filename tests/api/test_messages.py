"""A solve that fails says what the user can try, and whether there may be no optimum."""

import numpy as np
import pytest

import qifqipm
from qifqipm import Problem
from qifqipm.quantum.devices.emulator.device import Emulator
from tests.support import rotated

PRESET = {"preset": "no-pivots", "backend": "emulator", "seed": 0}


def transport(last_demand):
    G = np.vstack([np.kron(np.eye(2), np.ones(3)), -np.kron(np.ones(2), np.eye(3))])
    return Problem(q=[4, 6, 9, 5, 3, 7], G=G, h=[300, 400, -250, -250, -last_demand], lb=0)


@pytest.mark.parametrize(("last_demand", "limit"), [(201, 10_000), (199, 300)])
def test_only_a_short_supply_looks_infeasible_at_the_limit_on_degree(
    last_demand, limit, monkeypatch
):
    monkeypatch.setattr(Emulator, "max_degree", limit)
    result = qifqipm.solve(transport(last_demand), **PRESET)
    assert result.status == "stalled"
    assert "try precondition basis or tableau" in result.message
    assert "dualize" not in result.message  # a linear program has no such dual
    assert ("looks infeasible" in result.message) == (last_demand > 200)


@pytest.mark.parametrize(
    ("problem", "looks"),
    [(transport(300), "infeasible"), (Problem(None, [-1, 0], [[1, -1]], [1], lb=0), "unbounded")],
)
def test_the_limit_on_iterations_gives_the_same_hint_and_restarts_give_reasons(
    problem, looks, capsys
):
    whole = qifqipm.solve(problem, backend="direct", verbose=True)
    assert "Restarting, as the start was too small" in capsys.readouterr().err
    before_proof = sum(h.phase == "optimum" for h in whole.history)
    result = qifqipm.solve(problem, backend="direct", max_iter=before_proof - 1)
    assert (whole.status, result.status) == (looks, "iteration_limit")
    assert f"the problem looks {looks}," in result.message


def test_a_dual_that_loses_its_digits_names_the_option():
    rng, n = np.random.default_rng(0), 12
    returns = rng.normal(size=(7, 2)) @ rng.normal(0.8, 0.4, (2, n)) + rng.normal(size=(7, n))
    P = 5 * (np.cov(returns.T * 0.16) + 1e-6 * np.eye(n))
    problem = Problem(P, -rng.uniform(0.02, 0.15, n), A=np.ones(n), b=1, lb=0)
    result = qifqipm.solve(problem, dualize=True, backend="direct", tol=1e-10)
    assert (result.status, "try dualize=False or auto" in result.message) == ("stalled", True)


def test_a_race_that_both_forms_lose_names_both(monkeypatch):
    monkeypatch.setattr(Emulator, "max_degree", 60)
    P = rotated(100, 8).T @ rotated(100, 8)
    q = np.repeat([0, 1e-2], 4) - P @ np.repeat([1, 0], 4)  # half of the bounds are active
    result = qifqipm.solve(Problem(P, q, lb=0), **PRESET)
    assert result.message.startswith("in the primal, a circuit would pass")
    assert "; in the dual, a circuit would pass" in result.message
