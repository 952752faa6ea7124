"""A user's Qiskit circuit: its matrix, what is made of it, and its price."""

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit import library as gates
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import Operator, random_clifford, random_unitary
from scipy import sparse

import qifqipm
from qifqipm import InputError, quantum
from qifqipm._support.clock import Clock
from qifqipm.pricing.gates import precision_bits, tally
from qifqipm.quantum import BlockEncoding, chebyshev_lcu, dilation, inverse_polynomial, qsvt
from qifqipm.quantum.devices.aer.simulation import Simulation
from qifqipm.quantum.gates.from_qiskit import _BASIC_GATES

STANDARD = [g for g in gates.get_standard_gate_name_mapping().values() if isinstance(g, Gate)]
CLIFFORDS = [
    *(
        g
        for g in STANDARD
        if g.name
        in [
            "x",
            "y",
            "z",
            "h",
            "s",
            "sdg",
            "sx",
            "sxdg",
            "cx",
            "cy",
            "cz",
            "swap",
            "iswap",
            "ecr",
            "dcx",
        ]
    ),
    *(kind(np.pi / 2) for kind in (gates.RXGate, gates.RYGate, gates.RZGate, gates.RZZGate)),
    *(kind(np.pi) for kind in (gates.CPhaseGate, gates.CRYGate, gates.CRZGate)),
    gates.UGate(np.pi / 2, 0, np.pi),
    gates.UnitaryGate(random_clifford(2, seed=0).to_matrix()),
    gates.DiagonalGate([1, 1, 1, -1]),
    gates.ZGate().control(1, annotated=True),
    gates.PermutationGate([1, 0]),
]


def pick(rng, items):
    return items[rng.integers(len(items))]


def random_gate(rng, room, late, depth):
    """A standard gate or a subcircuit, with controls. Parameters to bind late go into `late`."""

    def angle():
        value = pick(rng, [rng.uniform(-4, 4), np.pi / 4 * rng.integers(-8, 9)])
        if rng.random() < 0.3:
            late[parameter := Parameter(f"t{len(late)}")] = value
            return parameter
        return value

    if depth and rng.random() < 0.3:
        gate = random_circuit(rng, rng.integers(1, room + 1), 2, late, depth - 1).to_gate()
    else:
        kind = pick(rng, [g for g in STANDARD if 0 < g.num_qubits <= room])
        gate = kind.base_class(*(angle() for _ in kind.params))
    while gate.num_qubits < room and rng.random() < 0.4:
        # Qiskit cannot synthesise the controls of a gate that has no value yet in every case.
        annotated = bool(rng.random() < 0.5) and depth > 0
        gate = gate.control(1, ctrl_state=int(rng.integers(2)), annotated=annotated)
    return gate


def random_circuit(rng, width, length, late, depth=1):
    circuit = QuantumCircuit(int(width), global_phase=pick(rng, [0, 0, np.pi, 0.3]))
    for _ in range(length):
        gate = random_gate(rng, width, late, depth)
        circuit.append(gate, rng.permutation(width)[: gate.num_qubits].tolist())
    return circuit


def bound_circuit(rng, width):
    """Return a circuit that Qiskit itself can turn into a matrix, and that matrix."""
    while True:
        try:
            circuit = random_circuit(rng, width, 4, late := {}).assign_parameters(late)
            return circuit, Operator(circuit).data
        except Exception:
            continue


def t_count(encoding, controls=0):
    census = encoding.census.controlled(controls)
    return tally(census, precision_bits(census, 1000), "gates").t_count


def check_random_circuit(seed):
    rng = np.random.default_rng(seed)
    (circuit, unitary), n = bound_circuit(rng, 4), int(rng.integers(3, 8))
    B, encoding = unitary[:n, :n], BlockEncoding.from_circuit(circuit, 1, (n, n))
    np.testing.assert_allclose(Operator(encoding.circuit).data, unitary, atol=1e-9)
    for made, wanted in [
        (encoding, B),
        (encoding @ encoding.T, B @ B.conj().T),
        ((encoding - 2 * encoding.T) @ encoding, (B - 2 * B.conj().T) @ B),
        (qsvt(encoding, Polynomial.basis(3)), B @ B.conj().T @ B),
    ]:
        np.testing.assert_allclose(made.to_matrix(), wanted, atol=1e-7)

    more = QuantumCircuit(4, global_phase=circuit.global_phase)
    for item in circuit.data:
        gate = pick(rng, CLIFFORDS)
        more.append(gate, rng.permutation(4)[: gate.num_qubits].tolist())
        more.append(item.operation, [circuit.find_bit(qubit).index for qubit in item.qubits])
    assert t_count(BlockEncoding.from_circuit(more, 1, (n, n))) == t_count(encoding)


@pytest.mark.parametrize("seed", range(10))
def test_random_circuits(seed):
    check_random_circuit(seed)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(10, 210, 50))
def test_many_more_random_circuits(first):
    for seed in range(first, first + 50):
        check_random_circuit(seed)


def alone(gate):
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    return circuit, BlockEncoding.from_circuit(circuit, 1, (2**gate.num_qubits,) * 2)


@pytest.mark.parametrize(
    ("gate", "price"),
    [
        *((gate, 0) for gate in CLIFFORDS),
        (random_clifford(3, seed=1), 0),
        (gates.PermutationGate([2, 0, 1]), 0),
        (gates.TGate(), 1),
        (gates.TGate().power(2, annotated=True), 0),
        (gates.CCXGate(), 4),
        (gates.CCZGate(), 4),
        (gates.XGate().control(4, annotated=True), 12),
        (gates.CCXGate().inverse(annotated=True).power(-3, annotated=True), 12),
        (gates.UGate(1.1, 0, 0).control(1).control(1), None),
        (gates.CUGate(1.1, 0.2, 0.3, 0.4).control(1, ctrl_state=0), None),
        (gates.SwapGate().power(0.5, annotated=True), None),
        (gates.UnitaryGate(random_unitary(4, seed=0)).control(1), None),
    ],
    ids=lambda value: getattr(value, "name", None),
)
def test_one_gate_has_its_matrix_and_its_price(gate, price):
    circuit, encoding = alone(gate)
    np.testing.assert_allclose(encoding.to_matrix(), Operator(circuit).data, atol=1e-9)
    assert price is None or t_count(encoding) == price


def test_an_annotated_control_stays_one_rotation():
    _, encoding = alone(gates.RYGate(0.3).control(13, annotated=True))
    assert [len(op.controls) for op in encoding.operations] == [13]


@pytest.mark.parametrize("seed", range(12))
def test_cliffords_that_go_without_a_control_leave_a_sum_right(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(3)
    few = [g for g in CLIFFORDS if g.name in ("z", "s", "sdg", "cz", "cx", "h", "x")]
    for _ in range(12):
        gate = pick(rng, few) if rng.random() < 0.8 else gates.RYGate(rng.normal())
        circuit.append(gate, rng.permutation(3)[: gate.num_qubits].tolist())
    encoding, C = BlockEncoding.from_circuit(circuit, 1, (2, 2)), rng.normal(size=(2, 2))
    other = quantum.weighted(C)
    for total in (encoding + other, other + encoding):
        np.testing.assert_allclose(total.to_matrix(), Operator(circuit).data[:2, :2] + C, atol=1e-9)


def test_cliffords_that_leave_a_leaf_as_it_was_leave_the_price_of_a_solve():
    def price(cliffords):
        def oracle(matrix, name):
            peak, circuit = abs(matrix).max(), QuantumCircuit(5)
            angles = 2 * np.arccos(np.pad(matrix, (0, 1)) / peak).ravel()
            index, row = [0, 1], [2, 3]
            if cliffords:
                circuit.z(4), circuit.s(row), circuit.cz(index, row)
            circuit.h(row)
            circuit.append(gates.UCRYGate(list(angles)), [4, *index, *row])
            for gate in CLIFFORDS[:15] * cliffords:
                circuit.append(gate, [0, 4][: gate.num_qubits])
                circuit.append(gate.inverse(), [0, 4][: gate.num_qubits])
            circuit.swap(index, row), circuit.h(row)
            if cliffords:
                circuit.cx(4, 0), circuit.sdg(2)
            return BlockEncoding.from_circuit(circuit, 4 * peak, matrix.shape)

        problem = qifqipm.Problem([[2]], [-2], lb=0)
        total = qifqipm.resources(problem, encoding=oracle, max_iter=1, seed=0).estimates[0].total
        return total.queries, total.t_count, total.qram_calls

    assert price(False) == price(True)


def test_a_circuit_that_mixes_its_padding_gets_one_more_ancilla_and_no_other_does():
    mixing = alone(gates.UnitaryGate(random_unitary(8, seed=0)))[0]
    plain = quantum.weighted(np.ones((3, 3))).circuit
    for circuit, more in ((mixing, 1), (plain, 0)):
        encoding = BlockEncoding.from_circuit(circuit, 1, (3, 3))
        assert (encoding @ encoding).ancillas == 2 * (encoding.ancillas + more)


@pytest.mark.parametrize("digits", [1, 2])
def test_a_transforms_error_covers_that_of_its_encoding(digits):
    entries, circuit = np.array([0.93, 0.41, -0.66, 0.78]), QuantumCircuit(3)
    circuit.append(gates.UCRYGate(list(np.round(2 * np.arccos(entries), digits))), [2, 0, 1])
    encoding = BlockEncoding.from_circuit(circuit, 1, (4, 4), error=0.25 / 10**digits)
    p = inverse_polynomial(1 / 0.41, 1e-5)
    for made, wanted in [
        (qsvt(encoding, Polynomial.basis(5)), entries**5),
        (qsvt(encoding, Chebyshev.basis(8)), Chebyshev.basis(8)(entries)),
        (qsvt(encoding, p), 1 / entries),
        (chebyshev_lcu(encoding, p), 1 / entries),
    ]:
        true = np.linalg.norm(made.to_matrix() - np.diag(wanted), 2)
        assert true <= made.error < 100 * true


@pytest.mark.parametrize("leaf", [quantum.weighted, quantum.dilation, quantum.frobenius])
@pytest.mark.parametrize("kind", [sparse.csr_array, sparse.coo_matrix, np.complex128])
def test_a_leaf_takes_any_real_matrix(leaf, kind):
    B = np.array([[2.5, -0.5], [-1, 0]])
    np.testing.assert_allclose(leaf(kind(B)).to_matrix(), B, atol=1e-10)


def huge(degree):
    return Chebyshev(np.bincount([1, degree], [1, 1e-3]))


def solve_with(**options):
    return qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend="aer", seed=0, **options)


A = dilation([[0.5]])
BAD = {
    "polynomial from inverse_polynomial": lambda: chebyshev_lcu(A, Chebyshev([0, 1])),
    "chebyshev_lcu takes a BlockEncoding": lambda: chebyshev_lcu(1, inverse_polynomial(2, 0.1)),
    "kappa must": lambda: inverse_polynomial(np.inf, 0.1),
    "epsilon must be a number between": lambda: inverse_polynomial(2, 1.5),
    "epsilon must be a number above": lambda: quantum.error_budget(None, -1, 2),
    "α = 0": lambda: qsvt(dilation([[0]]), Polynomial([0, 1])),
    "a product takes": lambda: A @ np.eye(1),
    "a sum takes": lambda: A - 1,
    "weight": lambda: 1j * A,
    "must be a LinearSystem": lambda: quantum.weighted_factors(np.eye(2)),
    "finite real": lambda: quantum.weighted(np.zeros((0, 2))),
    "rectangular": lambda: quantum.frobenius([[1, 2], [3]]),
    "not finite": lambda: alone(gates.UCRYGate([0.1, np.inf])),
    "degree 1,000,001": lambda: qsvt(A, huge(1_000_001)),
    "degree 50,001": lambda: qsvt(A, Polynomial(huge(50_001).coef)),
    "degree 4,000,001": lambda: solve_with(qlsa=lambda *_: huge(4_000_001)),
    "passes the limit of 10,000": lambda: qsvt(A, inverse_polynomial(1e7, 0.1)).to_matrix(),
    "limit of 1,000,000": lambda: chebyshev_lcu(A, inverse_polynomial(1e9, 0.1)),
    "unit vector": lambda: solve_with(tomography=lambda m, n, shots: m(np.full(n, np.nan), shots)),
    "measure's shots": lambda: solve_with(tomography=lambda m, n, _: m(np.eye(n)[0], np.nan)),
    "all finite": lambda: solve_with(tomography=lambda m, n, _: np.full(n, np.nan)),
    "raised ZeroDivisionError": lambda: solve_with(tomography=lambda *_: 1 / 0),
}


@pytest.mark.parametrize("words", BAD)
def test_bad_input_is_named(words):
    with pytest.raises(InputError, match=words):
        BAD[words]()


def test_aer_runs_every_basic_gate_as_qiskit_defines_it():
    rng, circuit = np.random.default_rng(0), QuantumCircuit(3, global_phase=0.4)
    for name in sorted(_BASIC_GATES):
        gate = get_standard_gate_name_mapping()[name]
        gate = gate.base_class(*rng.normal(size=len(gate.params)))
        circuit.append(gate, rng.permutation(3)[: gate.num_qubits].tolist())
    states = rng.normal(size=(2, 8))
    found = Simulation(Clock()).apply_to_two_states(circuit, states)
    np.testing.assert_allclose(found, states @ Operator(circuit).data.T, atol=1e-12)
