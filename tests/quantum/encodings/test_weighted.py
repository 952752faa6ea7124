"""Leaves of rotations alone, from one block to a whole solve."""

import numpy as np
import pytest
import scipy.linalg
import scipy.sparse.linalg
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.analysis.instances import random_instance
from qifqipm.quantum import weighted, weighted_factors
from qifqipm.quantum.devices.aer import fusion, subroutines
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import Dense, flattened
from qifqipm.quantum.solver import QuantumSolver
from tests.support import EXAMPLES, OPTIMA, block_on_aer, close, random_system, unit_vector

AER, EMULATOR = (kind(np.random.default_rng(0), Clock()) for kind in (Aer, Emulator))


def experiment(n, m, qlsa="qsvt", rounds=0, kappa=4):
    system, solver = random_system(n, m), QuantumSolver(EMULATOR, "weighted", qlsa)
    system.sigma_min = solver.inversion(system, 0.3).alpha / kappa
    return Experiment(solver.inversion(system, 0.2), unit_vector(n, 1), unit_vector(n, 2), rounds)


@pytest.mark.parametrize(
    "shape",
    [
        (1, 1),
        (2, 2),
        (3, 3),
        (4, 4),
        (1, 5),
        (7, 2),
        (3, 8),
        (8, 5),
        (9, 9),
        pytest.param((16, 16), marks=pytest.mark.slow),
    ],
)
@pytest.mark.parametrize("kind", ["dense", "zero rows and columns", "twenty decades", "zero"])
def test_the_block_is_the_matrix(shape, kind):
    rng = np.random.default_rng(sum(shape))
    B = rng.normal(size=shape) * (kind != "zero")
    if kind == "zero rows and columns":
        B[::2], B[:, -1] = 0, 0
    if kind == "twenty decades":
        B *= 10.0 ** rng.integers(-20, 1, shape) * (rng.random(shape) < 0.4)
    encoding = weighted(B)
    for block in (encoding.block(), block_on_aer(encoding)):
        np.testing.assert_allclose(block, B, rtol=0, atol=1e-12)
    assert np.linalg.norm(abs(B), 2) <= encoding.alpha * (1 + 1e-12)
    assert encoding.alpha <= 1.05 * np.linalg.norm(abs(B), 2)
    assert encoding.census == Census.of(encoding.operations)


def test_the_spare_index_between_two_blocks_holds_a_zero():
    M3 = weighted_factors(random_system(3, 1)).M3
    expected = np.zeros(M3.shape)
    expected[np.ix_(M3.rows, M3.columns)] = M3.to_matrix()
    np.testing.assert_allclose(M3.block(), expected, rtol=0, atol=1e-12)


def test_the_lemmas_take_weighted_leaves_of_different_widths():
    A, B, C = (np.random.default_rng(2).normal(size=s) for s in ((3, 3), (3, 7), (3, 7)))
    whole = weighted(A) @ weighted(B) - weighted(C.T).T
    np.testing.assert_allclose(block_on_aer(whole), A @ B - C, atol=1e-12)


@pytest.mark.parametrize(
    ("n", "m"), [(1, None), (3, None), (4, None), (33, None), (3, 0), (3, 3), (4, 1), (7, 4)]
)
@pytest.mark.parametrize(("qlsa", "rounds"), [("qsvt", 0), ("qsvt", 1), ("chebyshev", 0)])
def test_aer_and_the_emulator_agree(n, m, qlsa, rounds):
    job = experiment(n, m, qlsa, rounds)
    np.testing.assert_allclose(AER.amplitudes(job), EMULATOR.amplitudes(job), rtol=0, atol=1e-9)
    assert job.census == Census.of(job.operations())


@pytest.mark.parametrize(("n", "m"), [(11, None), (3, 1)])
def test_aer_applies_the_plain_rotations_that_are_drawn_and_priced(n, m, monkeypatch):
    monkeypatch.setattr(subroutines, "_MIN_SUBROUTINE_SIZE", 2000)
    job = experiment(n, m, kappa=3)
    assert not any(isinstance(op, Dense) for op in flattened(job.operations()))
    on_aer = AER.state(job.operations(), job.num_qubits)
    np.testing.assert_allclose(on_aer, Statevector(job.circuit).data, rtol=0, atol=1e-10)


@pytest.mark.parametrize("precondition", ["basis", "tableau", "auto"])
def test_a_solve_on_aer(precondition):
    problem = qifqipm.read(EXAMPLES / "hs21.qps")
    options = {"encoding": "weighted", "precondition": precondition}
    result = qifqipm.solve(problem, backend="aer", seed=0, **options)
    assert (result.status, result.objective) == ("optimal", close(OPTIMA["hs21.qps"]))
    summary, whole = dict(result.summary()), 0 if precondition == "tableau" else result.iterations
    assert f"in {whole} of {result.iterations} iterations" in summary["factors"]
    assert "no SVD" in summary["leaves"]


def test_the_papers_own_system_and_a_plain_one():
    problem = qifqipm.read(EXAMPLES / "hs35.lp")
    result = qifqipm.solve(
        problem, backend="emulator", encoding="weighted", precondition="none", seed=0
    )
    assert (result.status, result.objective) == ("optimal", close(1 / 9))
    M = [[2, 1, 0], [0, -1, 0], [1, 0, 3]]
    found = qifqipm.solve_linear(M, [1, 3, 2], backend="aer", encoding="weighted", seed=0)
    np.testing.assert_allclose(found.x, [2, -3, 0], atol=1e-7)


FORBIDDEN = "svd", "eig", "qr", "lu_f", "chol", "cho_", "lstsq", "pinv", "cond", "ldl", "schur"


@pytest.mark.parametrize("seed", [0, 1])
def test_the_loop_factorises_nothing_and_hands_aer_small_blocks(seed, monkeypatch):
    inverse, norm, blocks = np.linalg.inv, np.linalg.norm, set()

    def refuse(*_, **__):
        pytest.fail("a factorisation inside the loop")

    def forbid():
        for module in (np.linalg, scipy.linalg, scipy.sparse.linalg):
            for name in dir(module):
                if name.startswith(FORBIDDEN) or name in ("solve", "inv", "lu", "gmres", "splu"):
                    monkeypatch.setattr(module, name, refuse)
        monkeypatch.setattr(np.linalg, "inv", lambda M: inverse(M) if len(M) <= 2 else refuse())
        monkeypatch.setattr(
            np.linalg, "norm", lambda v, order=None, **k: refuse() if order else norm(v, **k)
        )
        monkeypatch.setattr("qifqipm.quantum.encodings.norms.eigsh", refuse)

    class Watched(AerSimulator):
        def run(self, circuit, **options):
            forbid()
            shapes = (np.shape(item.operation.params[:1]) for item in circuit.data)
            blocks.update(shape[1] for shape in shapes if len(shape) == 3)
            return super().run(circuit, **options)

    instance = random_instance(20, seed=seed)
    options = {"encoding": "weighted", "precondition": "tableau", "seed": seed}
    result = qifqipm.solve(instance.problem, backend=Watched(), **options)
    assert (result.status, result.objective) == ("optimal", close(instance.objective))
    assert 2 < max(blocks) <= 16


def test_a_drawing_is_titled_by_what_it_holds():
    problem = qifqipm.read(EXAMPLES / "hs35.lp")
    for precondition, name in (("tableau", "I + M₃"), ("basis", "M₁(M₂ + M₃M₄)")):
        for encoding in ("weighted", "dilation"):
            job = qifqipm.newton_circuit(problem, precondition=precondition, encoding=encoding)
            assert job.inversion.encoding.name == name


def structured(n, m, support, seed=0):
    """A system whose Q is diagonal outside its first `support` indices."""
    system = random_system(n, m, seed)
    corner = np.arange(n) < support
    system.Q = np.where(np.outer(corner, corner) | np.eye(n, dtype=bool), system.Q, 0.0)
    return system


def angles(encoding):
    return sum(op.angles.size for op in flattened(encoding.operations) if hasattr(op, "angles"))


@pytest.mark.parametrize("support", [2, 3, 4, 5])
@pytest.mark.parametrize(("n", "m"), [(5, 2), (5, 3), (6, 3), (7, 3), (8, 4), (5, None), (8, None)])
def test_tables_that_fit_their_data_encode_the_same_factors(n, m, support):
    system = structured(n, m, support)
    factors = weighted_factors(system)
    for encoding in (factors.M1, factors.M3):
        assert encoding.census == Census.of(encoding.operations)
    np.testing.assert_allclose(factors.transposed_matrix.to_matrix(), system.matrix.T, atol=1e-11)


@pytest.mark.parametrize("first", range(7))
def test_a_few_consecutive_rows_take_half_the_slots_and_leak_nothing(first):
    B, whole = np.zeros((7, 6)), np.zeros((8, 8))
    B[first : first + 3] = np.random.default_rng(first).normal(size=(7, 6))[first : first + 3]
    encoding, whole[:7, :6] = weighted(B), B
    corner = AER.corner(encoding.query, 3, range(8))
    np.testing.assert_allclose(encoding.alpha * corner, whole, atol=1e-12)
    assert angles(encoding) < 0.5 * angles(weighted(np.ones((7, 6))))


def test_a_hessian_on_half_of_the_indices_saves_a_qubit_and_most_of_its_table():
    half, full = (weighted_factors(structured(30, 15, support)).M3 for support in (15, 30))
    assert half.num_qubits == full.num_qubits - 1
    # Two trees on 4 or 5 qubits, and the diagonal. The identity block takes no tree.
    assert (angles(half), angles(full)) == (2 * 16 * 15 + 64, 2 * 32 * 31 + 64)


@pytest.mark.parametrize("qlsa", ["qsvt", "reflection"])
@pytest.mark.parametrize(("n", "m", "support"), [(5, 2, 3), (5, 2, 2), (6, None, 3)])
def test_aer_has_the_exported_amplitudes_in_either_precision(n, m, support, qlsa, monkeypatch):
    monkeypatch.setattr(fusion, "_UNMERGED_FROM", 5)
    system, solver = structured(n, m, support), QuantumSolver(EMULATOR, "weighted", qlsa)
    system.sigma_min = solver.inversion(system, 0.3).alpha / 3
    step = solver.solve(system, unit_vector(n), 0.3).experiment
    assert step.queries > 3
    assert step.census == Census.of(step.operations())
    whole = Statevector(step.circuit).data[step.outcomes]
    single = Aer(None, Clock(), AerSimulator(precision="single"))
    for device, bound in ((AER, 1e-10), (EMULATOR, 1e-10), (single, 1e-7 * step.queries)):
        np.testing.assert_allclose(device.amplitudes(step), whole, rtol=0, atol=bound)
