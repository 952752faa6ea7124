"""The paper's price, against its circuits run by other means at the same iterates."""

import numpy as np
import pytest

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.analysis import paper
from qifqipm.errors import NoDirection
from qifqipm.newton.refinement import STEADY, Refinement, RunningSolution
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.solver import QuantumSolver
from testbed import public
from tests.support import EXAMPLES, needs


def spent(step, rng):
    """Count the queries that pass δ = 0.3 at one iterate, with a guess that starts afresh."""
    form, x, s = step.form, step.point.x[:-2], step.point.s[:-2]
    problem = paper.lcqo(form.Q[:-2, :-2], form.c[:-2], form.A[:-1, :-2], form.b[:-1])
    system, emulator = paper.newton_system(problem, x, s), Emulator(rng, Clock())
    emulator.max_degree, system.sigma_min = np.inf, system.shortest_column
    solver = QuantumSolver(emulator, "frobenius", "variable-time", "coherent")
    r_c = 0.2 * step.mu - x * s
    total = RunningSolution(system, r_c, 0.3, np.ones(system.n), STEADY)
    z = Refinement(solver, Clock(), solver.ledger).finish(total).z
    assert np.linalg.norm(system.matrix @ z - r_c) <= 0.3 * np.linalg.norm(r_c)
    return solver.ledger.total.hardware_queries


@pytest.mark.parametrize(
    "path",
    [
        EXAMPLES / "bakery.mps",
        pytest.param(public.path("netlib/afiro.mps"), marks=needs("netlib/afiro.mps")),
    ],
    ids=lambda path: path.stem,
)
@pytest.mark.slow
def test_the_price_is_what_the_circuits_spend(path):
    steps = []
    report = qifqipm.resources(qifqipm.read(path), seed=0, callback=steps.append)
    price = report.estimates[2]
    assert (price.design, price.missed) == ("paper", 0)
    for seed in (1, 2):
        rng = np.random.default_rng(seed)
        assert 1 / 10 < price.total.queries / sum(spent(step, rng) for step in steps) < 10


def test_a_system_that_never_passes_is_named_and_leaves_the_solve_alone(monkeypatch):
    solve = Refinement.finish

    def failing(self, *arguments):
        z = solve(self, *arguments)
        if self.solver.encoding == "frobenius":
            raise NoDirection("no")
        return z

    monkeypatch.setattr(Refinement, "finish", failing)
    report = qifqipm.resources(qifqipm.Problem([[2]], [-2], lb=0), seed=0, max_iter=2)
    assert report.result.iterations == 2
    assert "too low, as 2 systems" in report.tables()[1][0]
