import numpy as np
import pytest
from numpy.linalg import norm

from qifqipm.analysis import paper
from qifqipm.quantum import error_budget, frobenius, frobenius_factors, hermitian
from qifqipm.quantum.gates.operations import Flip, Plus, Rotation, Swap, flattened
from tests.support import block_on_aer, random_system


def paper_system(n):
    problem, _ = paper.integer_instance(n)
    return paper.newton_system(problem, *np.random.default_rng(n).uniform(0.3, 3, (2, n)))


def normalised_hermitian(system, encoding):
    n, half = system.n, 2 ** (encoding.width - 1)
    H = np.zeros(encoding.shape)
    H[:n, half:], H[half:, :n] = system.matrix, system.matrix.T
    return H / (np.sqrt(2) * norm(system.matrix))


@pytest.mark.parametrize("B", [[[1, -2], [0, 0]], [[0, -1, 2], [0, 3, -4]], [[-5]]])
def test_state_preparation_leaves(B):
    encoding = frobenius(B)
    assert encoding.alpha == pytest.approx(norm(B))
    np.testing.assert_allclose(encoding.block(), B, atol=1e-12)


@pytest.mark.parametrize("n", [2, 3, 4])
def test_alpha_and_block_are_the_propositions(n):
    system = paper_system(n)
    encoding, omega = hermitian(system), max(system.x.max(), system.s.max())
    alpha = np.hypot(norm(system.V), norm(system.A)) * np.sqrt(2) * omega / norm(system.matrix)
    assert encoding.alpha == pytest.approx(alpha * (np.sqrt(2) * norm(system.Q) + np.sqrt(2) + 1))
    expected = normalised_hermitian(system, encoding)
    np.testing.assert_allclose(block_on_aer(encoding), expected, rtol=0, atol=1e-9)


def test_factors_match_by_quantum_info_too():
    system = random_system(3, 1)
    whole = frobenius_factors(system).transposed_matrix
    np.testing.assert_allclose(whole.block(), system.matrix.T, rtol=0, atol=1e-10)


def test_the_circuit_holds_no_dense_unitary():
    encoding = hermitian(paper_system(4))
    assert {type(op) for op in flattened(encoding.operations)} == {Flip, Plus, Rotation, Swap}
    assert "unitary" not in encoding.circuit.count_ops()


@pytest.mark.parametrize("epsilon", [0.15, 1e-4])
def test_rounded_angles_keep_to_the_error_budget(epsilon):
    system = paper_system(3)
    kappa = np.linalg.cond(system.matrix)
    encoding = hermitian(system, error_budget(system, epsilon, kappa))
    error = norm(block_on_aer(encoding) - normalised_hermitian(system, encoding), 2)
    assert 1e-13 < error <= encoding.error <= epsilon / kappa**3
