import numpy as np
import pytest

import qifqipm
from qifqipm import InputError, solve_linear
from tests.support import rotated


@pytest.mark.parametrize("backend", ["aer", "emulator", "direct"])
@pytest.mark.parametrize("n", [1, 3, 8])
def test_agrees_with_dense_linear_algebra(backend, n):
    rng = np.random.default_rng(n)
    M, r = rng.normal(size=(n, n)) - 3 * np.eye(n), rng.normal(size=n)
    result = solve_linear(M, r, backend=backend, tol=1e-10, seed=0)
    np.testing.assert_allclose(result.x, np.linalg.solve(M, r), atol=1e-8)
    assert result.backend == backend
    assert result.residual <= 1e-10
    assert (result.cost.hardware_queries > 0) == (backend != "direct")


def test_kappa_is_found_by_doubling():
    M = np.array([[1, 1], [1, 1.001]])
    result = solve_linear(M, [1, -1], backend="emulator", seed=0)
    np.testing.assert_allclose(result.x, np.linalg.solve(M, [1, -1]), rtol=1e-6)
    assert np.linalg.cond(M) < result.cost.max_degree < 20 * np.linalg.cond(M)


def test_a_zero_right_hand_side_costs_nothing():
    result = solve_linear(np.eye(2), [0, 0])
    assert not result.x.any()
    assert result.cost.circuits == 0


@pytest.mark.parametrize(
    ("M", "r", "message"),
    [
        ([[1, 1], [1, 1]], [1, 0], "singular"),
        ([[1, 0], [1, 0]], [1, 0], "singular"),
        ([[1, 2]], [1, 0], "square"),
        ([[1, 0], [0, np.nan]], [1, 0], "NaN"),
        ([[1j, 0], [0, 1]], [1, 0], "complex"),
    ],
)
def test_bad_systems_are_named(M, r, message):
    with pytest.raises(InputError, match=message):
        solve_linear(M, r, backend="emulator", seed=0)


@pytest.mark.parametrize(
    ("M", "backend"), [(np.diag([1, 1e-4]), "aer"), (rotated(3), "aer"), (rotated(1e4), "emulator")]
)
def test_auto_takes_aer_where_the_circuits_are_short(M, backend):
    result = solve_linear(M, np.ones(len(M)), seed=0)
    assert result.backend == backend
    np.testing.assert_allclose(result.x, np.linalg.solve(M, np.ones(len(M))), rtol=1e-4)


def test_the_units_of_rows_and_columns_cost_nothing():
    M = np.geomspace(1e-4, 1e4, 6)[:, None] * rotated(3) * np.geomspace(1e3, 1e-3, 6)
    r = M @ np.geomspace(1e-3, 1e3, 6)
    result = solve_linear(M, r, backend="emulator", seed=0)
    assert result.cost.max_degree < 2000
    assert result.residual == pytest.approx(
        np.linalg.norm(M @ result.x - r) / np.linalg.norm(r), 1e-3
    )


def test_real_values_in_a_complex_array():
    result = solve_linear(np.array([[2, 1], [1, 3]], complex), [1, 1], backend="emulator", seed=0)
    np.testing.assert_allclose(result.x, [0.4, 0.2], rtol=1e-6)


def test_messages_blame_the_right_thing():
    with pytest.raises(InputError, match=r"\(3, 2\), but must be square"):
        solve_linear(np.ones((3, 2)), [1, 2, 4])
    with pytest.raises(InputError, match=r"^tol=1e-18 is out of reach: rounding"):
        solve_linear(rotated(2, 12), np.arange(1, 13) / 7, seed=0, tol=1e-18)


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"depolarizing": 0.1}, "noise"), ({"shots": 10}, "shots=10"), ({"degree": 1}, "degree=1")],
)
def test_a_failure_names_the_handicap_and_not_the_matrix(options, cause):
    with pytest.raises((RuntimeError, InputError), match=cause) as caught:
        solve_linear([[2, 1], [0, -1]], [1, 3], backend="emulator", seed=0, **options)
    assert "singular" not in str(caught.value)


def test_solve_linear_logs_each_round(capsys):
    options = {"backend": "emulator", "verbose": True, "tol": 1e-4, "seed": 0}
    answer = qifqipm.solve_linear([[2, 1], [0, -1]], [1, 3], **options)
    title, _, *rounds = "".join(capsys.readouterr()).splitlines()
    assert "emulator" in title
    assert len(rounds) == answer.cost.circuits
    assert float(rounds[-1].split()[-1]) <= 1e-4
