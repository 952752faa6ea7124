import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from qifqipm.quantum import dilation
from qifqipm.quantum.inversion.polynomial import inverse_polynomial
from qifqipm.quantum.inversion.qsvt import qsvt


@pytest.mark.parametrize("kappa", [1, 3, 50, 1e4, 1e8])
@pytest.mark.parametrize("epsilon", [0.3, 0.05])
def test_residual_peak_and_degree(kappa, epsilon):
    p = inverse_polynomial(kappa, epsilon)
    x = np.geomspace(1 / kappa, 1, 2000)
    assert abs(1 - x * p(x)).max() <= epsilon * (1 + 1e-9)
    assert abs(p.scale * p(np.geomspace(1e-3 / kappa, 1, 5000))).max() < 0.96
    assert p.degree <= 1.25 * kappa * np.log(2 / epsilon) + 1


def test_coefficients_give_the_closed_form():
    p, x = inverse_polynomial(20, 0.1), np.linspace(-1, 1, 101)
    series = np.zeros(p.degree + 1)
    series[1::2] = p.coefficients
    np.testing.assert_allclose(chebval(x, series), p(x), atol=1e-11)


@pytest.mark.parametrize("kappa", [1, 2, 6])
def test_qsvt_block_is_the_polynomial_of_the_singular_values(kappa):
    M = np.array([[2.0, -1, 0], [0.5, 1, 1], [0, -1, 3]])
    encoding, p = dilation(M.T), inverse_polynomial(kappa, 0.05)
    W, sigma, Ut = np.linalg.svd(M)
    inverse = qsvt(encoding, p)
    expected = Ut.T * p(sigma / encoding.alpha) / encoding.alpha @ W.T
    np.testing.assert_allclose(inverse.block(), expected, atol=1e-10)
    if kappa > np.linalg.cond(M):
        assert np.linalg.norm(inverse.block() - np.linalg.inv(M), 2) <= inverse.error
