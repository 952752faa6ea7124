import numpy as np
import pytest

from qifqipm import InputError, solve_linear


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
