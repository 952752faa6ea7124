import gc
import weakref

import numpy as np
import pytest
from qiskit.quantum_info import Operator
from scipy.linalg import block_diag

from qifqipm import InputError, quantum
from qifqipm.quantum import dilation
from qifqipm.quantum.encodings.block import linear_combination
from qifqipm.quantum.encodings.dilation import dilation_factors
from qifqipm.quantum.encodings.norms import spectral_norm
from tests.support import random_system

rng = np.random.default_rng(0)


def corner(encoding):
    rows, columns = encoding.shape
    return encoding.alpha * Operator(encoding.circuit).data[:rows, :columns]


@pytest.mark.parametrize("shape", [(1, 1), (2, 2), (3, 5), (6, 2)])
def test_dilation_has_the_matrix_in_its_corner(shape):
    B = np.random.default_rng(1).normal(size=shape)
    encoding = dilation(B)
    assert encoding.alpha == pytest.approx(np.linalg.norm(B, 2))
    assert Operator(encoding.circuit).is_unitary()
    assert abs(corner(encoding) - B).max() <= encoding.error < 1e-12


def test_lemmas_track_alpha_ancillas_and_error():
    A, B, C = (np.random.default_rng(2).normal(size=s) for s in ((3, 5), (5, 2), (3, 2)))
    a, b, c = dilation(A), dilation(B), dilation(C)
    whole = np.float64(2) * (a @ b) - 0.5 * c
    assert whole.alpha == pytest.approx(2 * a.alpha * b.alpha + 0.5 * c.alpha)
    assert whole.ancillas == 3
    assert whole.error == pytest.approx(2 * (a.alpha * b.error + b.alpha * a.error) + c.error / 2)
    np.testing.assert_allclose(corner(whole), 2 * A @ B - 0.5 * C, atol=1e-12)


def test_three_terms_and_a_zero_one():
    matrices = [*np.random.default_rng(3).normal(size=(3, 2, 2)), np.zeros((2, 2))]
    whole = linear_combination([dilation(B) for B in matrices])
    np.testing.assert_allclose(corner(whole), sum(matrices), atol=1e-12)


def test_mismatched_shapes_are_named():
    a, b = dilation(np.ones((2, 3))), dilation(np.ones((2, 2)))
    with pytest.raises(InputError, match="multiply"):
        a @ b
    with pytest.raises(InputError, match="add"):
        a + b


@pytest.mark.parametrize(("n", "m"), [(2, 1), (3, 0), (3, 3), (4, 1), (5, 2), (7, 4)])
def test_each_factor_and_the_whole(n, m):
    system = random_system(n, m)
    V, A, Q, X, S = system.V, system.A, system.Q, np.diag(system.x), np.diag(system.s)
    factors = dilation_factors(system)
    size = 2 ** (factors.M2.width - 1)
    spread = np.eye(size + n)[:, [*range(n), *range(size, size + n)]]  # second block at 2^k
    expected = {
        factors.M1: block_diag(V.T, -A) @ spread.T,
        factors.M2: spread @ np.vstack([S, 0 * S]),
        factors.M3: spread @ block_diag(Q, np.eye(n)) @ spread.T,
        factors.M4: spread @ np.vstack([X, X]),
        factors.transposed_matrix: np.hstack([S @ V + X @ Q.T @ V, -X @ A.T]).T,
    }
    for encoding, matrix in expected.items():
        np.testing.assert_allclose(encoding.block(), matrix, rtol=0, atol=1e-10)


def test_linear_programs_need_no_dense_m3():
    system = random_system(5, 2)
    system.Q[:] = 0
    whole = dilation_factors(system).transposed_matrix
    np.testing.assert_allclose(whole.block(), system.matrix.T, rtol=0, atol=1e-10)


def test_the_tableau_shape_uses_the_same_expression():
    system = random_system(5, None)
    whole = dilation_factors(system).transposed_matrix
    assert whole.name == "M₁(M₂ + M₃M₄)"
    expected = np.diag(system.s) + system.Q @ np.diag(system.x)
    np.testing.assert_allclose(whole.block(), expected, rtol=0, atol=1e-10)


@pytest.mark.parametrize("kind", ["random", "identity", "rank one"])
def test_large_norms_are_tight_upper_bounds(kind):
    B = {"random": rng.normal(size=(150, 150)), "identity": np.eye(150)}.get(kind)
    B = np.ones((150, 150)) if B is None else B
    assert 1 <= spectral_norm(B) / np.linalg.norm(B, 2) < 1 + 1e-6


def test_a_product_is_freed_without_the_garbage_collector():
    """A solve makes new encodings in every iteration, and each holds a dense matrix."""
    leaf = dilation(np.eye(2))
    product, watched = leaf @ leaf, weakref.ref(leaf)
    gc.disable()
    try:
        del leaf, product
        assert watched() is None
    finally:
        gc.enable()


def test_a_name_keeps_the_brackets_that_its_meaning_needs():
    a, b, c = (quantum.dilation(np.eye(2), name) for name in "ABC")
    built = a - (b + c), 2 * (a + b), a @ -b, 2 * (3 * a), -(a @ (b + c)), a - b
    names = ["A − (B + C)", "2·(A + B)", "A(−B)", "2·(3·A)", "−A(B + C)", "A − B"]
    assert [encoding.name for encoding in built] == names
