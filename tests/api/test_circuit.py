"""`newton_circuit`: one step as an object."""

import numpy as np
import pytest
from qiskit import qasm3
from qiskit_aer.primitives import SamplerV2
from scipy.linalg import block_diag

import qifqipm
from qifqipm import InputError
from qifqipm.analysis import paper
from tests.support import EXAMPLES

HS76 = qifqipm.read(EXAMPLES / "hs76.lp")
TINY = qifqipm.Problem([[2]], [-2], lb=0, constant=1)
ENCODINGS = "dilation", "weighted", "frobenius"


def step_of(n, **options):
    problem, start = paper.integer_instance(n)
    return qifqipm.newton_circuit(problem, 2, start=start, seed=0, **options)


@pytest.mark.parametrize("n", [3, 5, 7])
@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("precondition", ["none", "tableau"])
def test_each_factor_is_the_papers_matrix(n, encoding, precondition):
    step = step_of(n, encoding=encoding, precondition=precondition)
    f, system = step.factors, step.system
    Q, X, S = system.Q, np.diag(system.x), np.diag(system.s)
    expected = [np.eye(n), S, Q, X]
    if precondition == "none":
        M1, M3 = block_diag(system.V.T, -system.A), block_diag(Q, np.eye(n))
        expected = [M1, np.vstack([S, 0 * S]), M3, np.vstack([X, X])]
    for factor, matrix in zip((f.M1, f.M2, f.M3, f.M4), expected, strict=True):
        np.testing.assert_allclose(factor.to_matrix(), matrix, rtol=0, atol=1e-10)
    np.testing.assert_allclose(
        f.M4.block()[np.ix_(f.M4.rows, f.M4.columns)], expected[3], atol=1e-10
    )
    np.testing.assert_allclose(
        (f.M3 @ f.M4).T.to_matrix(), (expected[2] @ expected[3]).T, atol=1e-10
    )


@pytest.mark.parametrize("n", [3, 5, 7])
@pytest.mark.parametrize("encoding", ENCODINGS)
def test_the_direction_from_a_samplers_counts(n, encoding):
    step = step_of(n, encoding=encoding, precondition="tableau")
    exact = np.linalg.solve(step.system.matrix, step.r)
    measured = SamplerV2(seed=n).run([step.decomposed()], shots=20_000).result()[0].data.meas
    for counts in (measured, measured.get_int_counts(), step.sample(10**6, seed=0)):
        assert np.linalg.norm(step.direction(counts) - exact) < 0.25 * np.linalg.norm(exact)


def test_a_higher_degree_gives_the_papers_own_direction_closely():
    step = step_of(5, precondition="none", degree=301)
    exact = np.linalg.solve(step.system.matrix, step.r)
    np.testing.assert_allclose(step.direction(step.sample(10**10, 0)), exact, atol=2e-3)


def test_counts_of_another_circuit_are_refused():
    for counts in ({"01": 5}, {}, [1, 2], {"0x3": 1}):
        with pytest.raises(InputError, match=r"measure all|counts must"):
            step_of(3).direction(counts)


@pytest.mark.slow
def test_openqasm_from_python_measures_every_qubit():
    step = qifqipm.newton_circuit(TINY, precondition="tableau", seed=0)
    assert qasm3.loads(step.qasm()).count_ops() == step.decomposed().count_ops()
    assert step.decomposed().count_ops()["measure"] == step.num_qubits


def test_a_step_refuses_what_it_cannot_do():
    step = qifqipm.newton_circuit(HS76, seed=0, degree=10_001)
    for call in (step.draw, step.qasm, lambda: step.sample(10)):
        with pytest.raises(InputError, match="10,001 queries"):
            call()
    for arguments, name in ((("a",), "shots"), ((10, -1), "seed"), ((10, "a"), "seed")):
        with pytest.raises(InputError, match=name):
            step.sample(*arguments)
