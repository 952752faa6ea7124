"""One circuit that is sent to a device by hand: kept, exported, read and plotted."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest
from qiskit.quantum_info import Statevector

import qifqipm
from qifqipm.analysis import paper, plots

PROBLEM, START = paper.integer_instance(3)
TWO = qifqipm.Problem(np.eye(2), [3, -3], A=[[1, 1]], b=[5], lb=0)
CHOICES = [
    {"precondition": "none"},
    {"precondition": "basis", "encoding": "frobenius"},
    {"precondition": "tableau", "qlsa": "chebyshev"},
    {"precondition": "tableau", "amplify": True},
    {"precondition": "tableau", "qlsa": "variable-time"},
    {"preset": "no-pivots"},
]


def step_of(**options):
    return qifqipm.newton_circuit(PROBLEM, start=START, seed=0, **options)


@pytest.fixture(autouse=True)
def closed():
    yield
    plt.close("all")


@pytest.mark.parametrize("precondition", ["none", "diagonal", "basis", "tableau"])
def test_the_newton_direction_is_that_of_the_full_system(precondition):
    step, (x, _, s) = step_of(precondition=precondition, degree=201), START
    Q, A = PROBLEM.P.toarray(), PROBLEM.A.toarray()
    (m, n), r_c = A.shape, 0.2 * x @ s / len(x) - x * s
    full = np.block(
        [[A, np.zeros((m, m + n))], [-Q, A.T, np.eye(n)], [np.diag(s), 0 * A.T, np.diag(x)]]
    )
    exact = np.linalg.solve(full, np.append(np.zeros(m + n), r_c))
    found = np.concatenate(step.newton_direction(step.sample(10**12, seed=0)))
    np.testing.assert_allclose(found, exact, atol=2e-3 * abs(exact).max())
    rough = np.concatenate(step.newton_direction(step.sample(20, seed=0)))
    np.testing.assert_allclose(full[: m + n] @ rough, 0, atol=1e-10)


def test_a_circuit_from_a_callback_says_that_it_has_no_newton_direction():
    steps = []
    qifqipm.solve(PROBLEM, backend="emulator", max_iter=1, seed=0, callback=steps.append)
    with pytest.raises(qifqipm.InputError, match="newton_circuit"):
        steps[0].experiment.newton_direction({0: 1})


@pytest.mark.parametrize("options", CHOICES, ids=str)
def test_a_pickled_step_is_the_same_step(options):
    step = step_of(**options)
    kept, counts = pickle.loads(pickle.dumps(step)), step.sample(10**5, seed=0)
    assert (kept.census, kept.draw()) == (step.census, step.draw())
    np.testing.assert_allclose(kept.factors.M1.to_matrix(), step.factors.M1.to_matrix())
    for ours, theirs in zip(*(c.newton_direction(counts) for c in (kept, step)), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-10)


def test_mitigated_shares_may_be_negative():
    step = step_of(precondition="tableau")
    counts = step.sample(10_000, seed=0)
    shares = {bits: count / 1e4 for bits, count in counts.items()}
    shares[f"{step.outcomes[1, 0]:0{step.num_qubits}b}"] = -1e-3
    z = step.direction(shares) - step.direction(counts)
    assert z[0] > 10 * abs(z[1:]).max()
    with pytest.raises(qifqipm.InputError, match="finite"):
        step.direction({0: np.nan})


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("encoding", ["dilation", "weighted"])
def test_cirq_and_pytket_load_the_same_state(encoding):
    cirq, pytket = pytest.importorskip("cirq"), pytest.importorskip("pytket.qasm")
    from cirq.contrib.qasm_import import circuit_from_qasm

    options = {"start": ([1, 4], [0], [4, 1]), "precondition": "diagonal", "encoding": encoding}
    step = qifqipm.newton_circuit(TWO, seed=0, **options)
    program, exact = step.qasm(measure=False, version=2), Statevector(step.circuit).data
    # Both take the first qubit of a list as the most significant.
    qubits = [(name, j) for name, size in step.registers.items() for j in range(size)][::-1]
    order = [cirq.NamedQubit(f"{name}_{j}") for name, j in qubits]
    in_cirq = circuit_from_qasm(program).final_state_vector(qubit_order=order)
    axes = [sorted(qubits).index(qubit) for qubit in qubits]
    in_pytket = pytket.circuit_from_qasm_str(program).get_statevector()
    for state in (in_cirq, in_pytket.reshape([2] * len(axes)).transpose(axes).ravel()):
        assert abs(np.vdot(state, exact)) == pytest.approx(1, abs=1e-7)
    measured = step.qasm(version=2)
    assert circuit_from_qasm(measured).has_measurements()
    assert pytket.circuit_from_qasm_str(measured).n_bits == step.num_qubits


@pytest.mark.parametrize("options", CHOICES, ids=str)
def test_the_polynomial_is_drawn_over_the_singular_values(options):
    step = step_of(**options)
    (marks,) = (line for line in plots.polynomial(step).lines if line.get_marker() == "o")
    sigma, values = marks.get_data()
    if "preset" in options:  # the kernel is kept, and the rest is reflected
        assert (sigma[-1], values[-1]) == pytest.approx((0, 0.95), abs=1e-9)
        assert (values[:-1] < 0).all()
    else:
        true = np.linalg.svd(step.system.matrix, compute_uv=False) / step.inversion.alpha
        np.testing.assert_allclose(sigma, true)
        assert sigma[0] * values[0] == pytest.approx(1, abs=0.35)


def test_the_error_bars_are_the_scatter_of_the_readings():
    step, reads = step_of(precondition="tableau"), []
    for seed in range(25):
        reads.append(
            step.direction(step.sample(400, seed=seed)) / step.length / step.inversion.gain
        )
    bars, (points, _, (errors,)) = plots.counts(step, step.sample(400, seed=0)).containers
    np.testing.assert_allclose(points.get_ydata().astype(float), reads[0])
    halves = [np.ptp(segment[:, 1]) / 2 for segment in errors.get_segments()]
    np.testing.assert_allclose(halves, np.std(reads, axis=0), rtol=0.45)
    np.testing.assert_allclose([bar.get_height() for bar in bars], np.mean(reads, 0), atol=0.05)
