"""The dual gives the primal's answers, and its use is reported."""

import json

import numpy as np
import pytest
from sklearn.datasets import load_iris

import qifqipm
from qifqipm import InputError, Problem
from qifqipm.cli.main import main
from qifqipm.problem.duality import Dual
from qifqipm.problem.standard import Point, StandardForm
from testbed import public
from testbed.proofs import check_proof
from tests.support import EXAMPLES, clarabel, close, needs, public_set

PRESET = {"preset": "no-pivots", "backend": "emulator", "tol": 1e-7}


def strictly_convex(seed):
    """Each variable is free, fixed, or bounded on either side or both. One in five has no point."""
    rng = np.random.default_rng(seed)
    n = rng.integers(3, 9)
    root, inside = rng.normal(size=(n, n)), rng.normal(size=n)
    kind = rng.choice(5, n, p=[0.2, 0.3, 0.2, 0.2, 0.1])
    kind[:2] %= 4
    lb = np.where(np.isin(kind, (1, 3)), inside - rng.uniform(0.1, 1, n), -np.inf)
    ub = np.where(np.isin(kind, (2, 3)), inside + rng.uniform(0.1, 1, n), np.inf)
    lb[kind == 4] = ub[kind == 4] = inside[kind == 4]
    G = rng.normal(size=(rng.integers(1, 6), n))
    A = rng.normal(size=(rng.integers(0, (kind < 4).sum()), n))
    h = G @ inside + rng.uniform(0.1, 1, len(G))
    if seed % 5 == 4:
        G, h = np.vstack([G, -G.sum(axis=0)]), np.append(h, -h.sum() - 0.5)
    P = root @ root.T + 0.1 * np.eye(n)
    return Problem(P, 5 * rng.normal(size=n), G, h, A, A @ inside, lb, ub)


def agree(seed):
    problem = strictly_convex(seed)
    options = {"backend": "emulator", "tol": 1e-9, "seed": seed}
    primal, dual = (qifqipm.solve(problem, dualize=form, **options) for form in (False, True))
    assert primal.status == dual.status == ("infeasible" if seed % 5 == 4 else "optimal")
    check_proof(problem, dual)
    if dual.status == "optimal":
        assert dual.form == "dual"
        assert dual.x == pytest.approx(clarabel(problem).x, abs=1e-4)
        for name in ("x", "y", "z", "z_box"):
            assert getattr(dual, name) == pytest.approx(getattr(primal, name), rel=1e-4, abs=1e-4)


@pytest.mark.parametrize("seed", range(12))
def test_both_forms_agree(seed):
    agree(seed)


@pytest.mark.slow
def test_both_forms_agree_on_many_more():
    for seed in range(12, 400):
        agree(seed)


def test_no_circuit_is_credited_with_the_minimiser_on_the_equations():
    problem = Problem(2 * np.eye(3), [-2, -4, -6], A=[[1, 1, 1]], b=[3], lb=-5, ub=5)
    result = qifqipm.solve(problem, dualize=True, **PRESET)
    assert (result.status, result.backend, result.cost.circuits) == ("optimal", "presolve", 0)
    assert result.x == pytest.approx([0, 1, 2])
    assert "minimiser on the equations alone" in result.message


def test_a_problem_with_no_dual_is_refused_unless_the_choice_is_ours():
    problem = Problem(np.diag([1.0, 0]), [-1, -1], G=[[1, 1]], h=[2], lb=0)
    with pytest.raises(InputError, match="strictly convex"):
        qifqipm.solve(problem, backend="emulator", dualize=True)
    result = qifqipm.solve(problem, seed=0, **PRESET)
    assert (result.form, result.objective) == ("primal", close(-2))


@pytest.mark.parametrize(
    ("flag", "form"), [([], None), (["--dualize"], "dual"), (["--dualize", "auto"], "primal")]
)
def test_the_command_says_which_form_was_solved(flag, form, capsys):
    main(["solve", str(EXAMPLES / "hs35.lp"), "--backend", "direct", "--json", *flag])
    stored = json.loads(capsys.readouterr().out)
    assert (stored.get("form"), stored["objective"]) == (form, close(1 / 9))
    assert (f"the {form} was solved" in str(qifqipm.Result.from_dict(stored))) == bool(form)


def read_public(folder, name):
    return qifqipm.read(public.path(f"{folder}/{name}.QPS"))


@needs("maros_meszaros/DUAL4.QPS", "maros_meszaros/LOTSCHD.QPS")
@pytest.mark.parametrize(("name", "form"), [("DUAL4", "dual"), ("LOTSCHD", "primal")])
def test_auto_takes_the_cheaper_form(name, form):
    problem = read_public("maros_meszaros", name)
    auto = qifqipm.solve(problem, seed=0, **PRESET)
    other = qifqipm.solve(problem, seed=0, dualize=form == "primal", **PRESET)
    assert auto.form == form
    assert 3 * auto.cost.simulated_queries < other.cost.simulated_queries


@needs("control/LIPMWALK0.QPS", "maros_meszaros/HS118.QPS")
@pytest.mark.parametrize(
    ("folder", "name", "dualize"),
    [("control", "LIPMWALK0", False), ("maros_meszaros", "HS118", True)],
)
def test_a_degree_past_the_limit_suggests_the_other_form(folder, name, dualize, monkeypatch):
    monkeypatch.setattr("qifqipm.quantum.devices.emulator.device.Emulator.max_degree", 2000)
    result = qifqipm.solve(read_public(folder, name), seed=0, dualize=dualize, **PRESET)
    assert result.status == "stalled"
    assert f"dualize={not dualize}" in result.message


@pytest.mark.slow
@pytest.mark.parametrize("row", public_set("control"))
def test_control_problems_need_no_pivot_and_fit_aer(row):
    for seed in range(3):
        result = qifqipm.solve(qifqipm.read(row["path"]), seed=seed, **PRESET)
        assert (result.status, result.objective) == ("optimal", close(row["objective"]))
        assert result.cost.pivots == 0
        assert result.cost.max_degree <= 10_000


def test_auto_keeps_the_primal_of_a_kernel_svm_with_most_points_at_a_bound():
    X, y = (data[50::5] for data in load_iris(return_X_y=True))
    model = qifqipm.QuantumSVC(kernel="rbf", gamma=0.5, random_state=0, **PRESET).fit(X, y)
    assert model.result_.form == "primal"
    assert model.cost_.max_degree < 1000


def dual_of(Q, c, A, b):
    form = StandardForm(*(np.array(part, float) for part in (Q, c, A, b)))
    return Dual(form, np.zeros(0, int), np.arange(len(b)))


def test_a_constraint_with_much_room_has_its_multiplier_in_smaller_units():
    # The minimiser is (−2, 1, 200), so only the first multiplier ends above zero.
    dual = dual_of(np.eye(3), [2, -1, -200], np.zeros((0, 3)), []).form
    assert dual.c == pytest.approx([-1, 0.5, 1])
    assert dual.Q.diagonal() == pytest.approx([1, 1, 1e-4])


@pytest.mark.parametrize("seed", range(3))
def test_the_recovered_point_meets_its_equations_to_rounding(seed):
    rng = np.random.default_rng(seed)
    U, A = np.linalg.qr(rng.normal(size=(8, 8)))[0], rng.normal(size=(3, 8))
    A[:, 0] = A[:, 1] + 1e-3 * A[:, 0]  # a poor basis, whose V is large
    Q, c, b = U * np.geomspace(1, 1e-3, 8) @ U.T, rng.normal(size=8), rng.normal(size=3)
    x = dual_of(Q, c, A, b).recover(Point(np.zeros(8), np.zeros(0), np.zeros(8))).x
    exact = np.linalg.solve(np.block([[Q, A.T], [A, np.zeros((3, 3))]]), np.append(-c, b))[:8]
    np.testing.assert_allclose(x, exact, atol=1e-11 * abs(exact).max())


def test_equations_that_fix_a_variable_below_its_bound_lead_straight_to_the_proof():
    A, b = [[1, 1, 0, 0], [1, -1, 0, 0]], [1, 3]  # x = (2, −1, …)
    problem = Problem(np.eye(4) + 0.5, [0, 0, 1, -1], A=A, b=b, lb=0)
    result = qifqipm.solve(problem, dualize=True, seed=0, **PRESET)
    check_proof(problem, result)
    assert result.status == "infeasible"
    assert "optimum" not in {step.phase for step in result.history}
