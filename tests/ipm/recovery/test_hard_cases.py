"""One small problem for each kind of trouble that the public sets show."""

import numpy as np
import pytest

import qifqipm
from qifqipm import InputError, InputWarning, Problem
from qifqipm.problem.certificates import Certificate
from testbed.proofs import check_proof
from tests.support import EXAMPLES, clarabel, close

I2, FREE = 2 * np.eye(2), None

CASES = {
    "dependent rows": (Problem(I2, [0, 0], A=[[1, 1], [3, 3], [0, 0]], b=[2, 6, 0], lb=0), 2),
    "no primal interior": (Problem(I2, [-2, -4], [[1, 1]], [0], lb=0), 0),
    "no dual interior": (Problem(None, [1, -1], A=[[1, -1]], b=[3], lb=0), 3),
    "every variable fixed": (Problem(I2, [1, 1], lb=[1, 2], ub=[1, 2]), 8),
    "unused free variable": (Problem(None, [1, 0], lb=[1, FREE]), 1),
    "upper bounds only": (Problem(I2, [-8, 2], ub=[1, 5]), -8),
    "limits written as 1e12": (Problem(I2, [-2, 4], [[1, 1]], [1e12], lb=-1e12, ub=1e12), -5),
    "a remote limit that binds": (Problem(None, [-1, 1], lb=0, ub=[1e9, 1]), -1e9),
    "a tiny cost that goes far": (Problem(None, [1, -1e-9], lb=0, ub=[1, 1e12]), -1000),
    "a ray beside a larger cost": (Problem(None, [1, -1e-9], lb=0), "unbounded"),
    "a tiny row": (Problem(I2, [0, 0], [[-1e-9, -1e-9]], [-2e-9], lb=0), 2),
    "contradictory rows": (Problem(I2, [0, 0], A=[[1, 1], [2, 2]], b=[1, 3]), "infeasible"),
    "an impossible empty row": (Problem(I2, [0, 0], [[0, 0]], [-1], lb=0), "infeasible"),
    "crossed bounds": (Problem(I2, [0, 0], lb=[0, 2], ub=[1, 1]), "infeasible"),
    "fixed outside a row": (Problem(I2, [0, 0], A=[[1, 1]], b=[1], lb=2, ub=2), "infeasible"),
    "a ray but no point": (Problem(None, [-1, 0], [[0, 1]], [-1], lb=0), "infeasible"),
    "infeasible far out": (Problem(None, [-1, 0], [[1, -1], [-1, 1]], [0, -1e-3]), "infeasible"),
    "a ray in P's null space": (Problem([[1, -1], [-1, 1]], [-1, 0], lb=0), "unbounded"),
    "a free ray": (Problem(None, [1, 1], A=[[1, 2]], b=[1]), "unbounded"),
    "a faint ray": (Problem(None, [-1e-10, 0], lb=0), "unbounded"),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("backend", ["emulator", "aer"])
def test_the_outcome_and_its_proof(name, backend):
    problem, expected = CASES[name]
    result = qifqipm.solve(problem, backend=backend, seed=0)
    if isinstance(expected, str):
        assert (result.status, result.objective) == (expected, None)
        assert result.certificate.holds(problem)
    else:
        assert (result.status, result.objective) == ("optimal", close(expected))
    check_proof(problem, result)


def test_a_polynomial_fit_whose_pivots_are_tiny():
    t = np.linspace(0, 1, 41)
    problem = Problem(np.eye(14), np.ones(14), -np.vander(t, 14), -np.sin(t))
    result = qifqipm.solve(problem, backend="emulator", seed=0)
    assert (result.status, result.objective) == ("optimal", close(clarabel(problem).obj))


def test_p_indefinite_by_rounding_is_accepted_with_a_warning():
    with pytest.warns(InputWarning, match="rounding"):
        problem = Problem([[1, 0.333334], [0.333334, 0.111111]], [-1, -1], lb=0, ub=1)
    assert qifqipm.solve(problem, backend="emulator", seed=0).objective == close(-7 / 6 + 1 / 1e7)


def test_near_proofs_are_not_proofs():
    far = Problem(None, [-1, 0], [[1, -1e4], [0, 1e-4]], [0, 1], lb=0)
    assert not Certificate(ray=np.array([1, 1e-4])).holds(far)
    feasible = Problem(None, [0], [[-1e-12]], [-1], lb=0)
    assert not Certificate(np.zeros(0), np.ones(1), np.zeros(1)).holds(feasible)


HS76 = qifqipm.read(EXAMPLES / "hs76.lp")


def test_an_interrupt_returns_the_best_iterate():
    def interrupt(progress):
        if progress.iteration == 9:
            raise KeyboardInterrupt

    result = qifqipm.solve(HS76, backend="emulator", seed=0, callback=interrupt)
    assert (result.status, result.iterations) == ("interrupted", 9)
    assert result.residuals.worst == min(h.residuals.worst for h in result.history)
    assert result.objective == HS76.objective(result.x)


@pytest.mark.parametrize(
    ("limit", "status"), [({"time_limit": 0}, "time_limit"), ({"max_iter": 3}, "iteration_limit")]
)
def test_limits_return_an_iterate(limit, status):
    result = qifqipm.solve(HS76, backend="emulator", **limit)
    assert result.status == status
    assert np.isfinite(result.x).all()


def test_size_limits_say_what_to_try():
    with pytest.raises(InputError, match="limit is 6,000; try"):
        Problem(None, np.ones(10**6), lb=0)
    with pytest.raises(InputError, match="try the emulator"):
        qifqipm.solve(Problem(None, np.ones(1100), lb=0), backend="aer")
    big = Problem(np.eye(40), np.ones(40), lb=0)
    with pytest.raises(InputError, match=r"limit on (qubits|degree).*try"):
        qifqipm.solve(big, backend="aer", encoding="frobenius", precondition="none")


@pytest.mark.parametrize(
    "name", ["dependent rows", "contradictory rows", "crossed bounds", "a free ray"]
)
def test_a_saved_result_loads_whole(name, tmp_path):
    result = qifqipm.solve(CASES[name][0], backend="emulator", seed=0, time_limit=np.inf)
    result.save(tmp_path / "r.json")
    loaded = qifqipm.Result.load(tmp_path / "r.json")
    assert loaded.to_dict() == result.to_dict()
    assert (loaded.history, loaded.cost, loaded.options) == (
        result.history,
        result.cost,
        result.options,
    )
    assert loaded.status is result.status
    assert type(loaded.x) is type(result.x)
    assert loaded.certificate is None or loaded.certificate.holds(CASES[name][0])
