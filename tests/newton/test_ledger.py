"""Whatever runs is in the cost, and an iteration is described by the circuits of its direction."""

import numpy as np
import pytest

import qifqipm
from qifqipm.newton import Cost, Estimate
from qifqipm.quantum.devices.emulator.device import Emulator
from tests.support import EXAMPLES

HS35 = qifqipm.read(EXAMPLES / "hs35.lp")


@pytest.mark.parametrize("options", [{"qlsa": "variable-time"}, {"amplify": True}])
def test_the_circuits_of_a_round_that_meets_a_limit_are_counted(options, ran, monkeypatch):
    options = options | {"precondition": "diagonal", "backend": "emulator", "seed": 0}
    # The limit falls after the third iteration's first circuit, which is a pilot run.
    allowed = qifqipm.solve(HS35, max_iter=2, **options).cost.circuits + 1
    ran.clear()
    monkeypatch.setattr(Emulator, "max_shots", property(lambda _: 1e18 * (len(ran) < allowed)))
    result = qifqipm.solve(HS35, **options)
    assert (result.status, result.iterations) == ("stalled", 2)
    assert sum(step.circuits for step in result.history) < result.cost.circuits == len(ran)
    assert result.cost.hardware_queries == sum(queries * shots for queries, shots in ran)


@pytest.mark.parametrize("seed", range(6))
def test_a_circuit_that_auto_discards_is_paid_for_but_not_shown(seed, ran):
    U = np.linalg.qr(np.random.default_rng(seed).normal(size=(5, 5)))[0]
    P = U * np.geomspace(1, 1e6, 5) @ U.T
    problem, steps = qifqipm.Problem((P + P.T) / 2, -P @ np.arange(1, 6), lb=0), []
    result = qifqipm.solve(problem, backend="emulator", seed=0, callback=steps.append)
    assert result.cost.circuits == len(ran)
    pivoted = [step for step in steps if step.preconditioner == "tableau"]
    assert {step.factors for step in pivoted} == {1}
    assert qifqipm.newton_circuit(problem, pivoted[0].iteration, seed=0).system.V is None


def test_a_users_solver_is_charged_what_it_reports_and_sees_the_lowered_guess():
    guesses = []

    class Truncated:
        def solve(self, system, rhs, accuracy):
            guesses.append(system.sigma_min)
            U, sigma, Vt = np.linalg.svd(system.matrix)
            z = (U.T @ rhs / sigma * (sigma >= system.sigma_min)) @ Vt
            return Estimate(z, Cost(circuits=1))

    answer = qifqipm.solve_linear([[1, 1], [1, 1.1]], [1, -1], backend=Truncated())
    assert answer.cost.circuits == answer.rounds == len(guesses) > 3
    assert guesses[-1] <= guesses[0] / 4


def test_costs_can_be_summed():
    assert sum([Cost(qubits=5, shots=1), Cost(qubits=3, shots=2)]) == Cost(qubits=5, shots=3)
    with pytest.raises(TypeError):
        1 + Cost()


def test_an_estimate_may_hold_a_list():
    result = qifqipm.solve(HS35, backend=lambda M, r: Estimate(list(np.linalg.solve(M, r))))
    assert (result.status, result.objective) == ("optimal", pytest.approx(1 / 9))
    with pytest.raises(qifqipm.InputError, match="must return 6 real numbers"):
        qifqipm.solve(HS35, backend=lambda M, r: Estimate([[1], [1, 2]]))


def test_a_solve_with_no_circuit_has_a_price_of_zero():
    problem = qifqipm.Problem([[2, 0], [0, 2]], [-0.2, 0.1], lb=-1, ub=1)
    report = qifqipm.resources(problem, preset="no-pivots", dualize=True)
    assert {estimate.total.t_count for estimate in report.estimates + report.others} == {0}
    assert "on presolve, optimal" in str(report)
    with pytest.raises(qifqipm.InputError, match="no iteration"):
        qifqipm.analysis.estimates.extrapolate([report] * 3, 100)
