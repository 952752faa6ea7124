"""A user's own leaf, preconditioner, step rule and polynomial: right, wrong and merely poor."""

import inspect
import itertools
import json
from dataclasses import fields, replace
from functools import partial

import numpy as np
import pytest
from numpy.polynomial import Chebyshev, Polynomial
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.library import StatePreparation, UCRYGate, UnitaryGate
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import sqrtm

import qifqipm
from qifqipm import InputError, quantum
from qifqipm.api.options import Options
from qifqipm.newton import Cost, Estimate
from qifqipm.quantum import BlockEncoding
from testbed.fable import fable, fable_circuit
from testbed.proofs import check_proof
from tests.support import EXAMPLES, close

HS35 = qifqipm.read(EXAMPLES / "hs35.lp")
TINY = qifqipm.Problem([[2, 1], [1, 2]], [-2, -6], G=[[1, 1]], h=[2], lb=0)  # −8, at (0, 2)


def solve(problem=TINY, backend="emulator", **options):
    return qifqipm.solve(problem, backend=backend, seed=0, **{"tol": 1e-7} | options)


def halmos(matrix, name, slack=1.001, spoil=lambda B: B, shape=None):
    size, alpha = (
        max(2, 2 ** (max(matrix.shape) - 1).bit_length()),
        np.linalg.norm(matrix, 2) * slack,
    )
    B = spoil(np.pad(matrix, [(0, size - k) for k in matrix.shape]) / alpha)
    top, bottom = (sqrtm(np.eye(size) - C @ C.T).real for C in (B, B.T))
    circuit = QuantumCircuit(size.bit_length())
    circuit.unitary(np.block([[B, top], [bottom, -B.T]]), circuit.qubits)
    return BlockEncoding.from_circuit(circuit, alpha, shape or matrix.shape)


def unit_lines(M):
    columns = 1 / np.linalg.norm(M, axis=0)
    return 1 / np.linalg.norm(M * columns, axis=1), columns


def rough_inverse(M):
    rows, columns = unit_lines(M)
    inverse = np.linalg.inv((rows[:, None] * M * columns).round(3) + 1e-3 * np.eye(len(M)))
    return inverse * rows, columns


class Damped:
    delta = 0.1

    def __init__(self, sigma=0.3, fraction=0.9):
        self._sigma, self._fraction = sigma, fraction

    def sigma(self, point):
        return self._sigma

    def length(self, point, direction):
        shrink = max(-(direction.x / point.x).min(), -(direction.s / point.s).min())
        return self._fraction / max(shrink, 0.9)


def gaussian(kappa, accuracy):
    width = kappa * np.sqrt(np.log(1 / accuracy))
    return Chebyshev.interpolate(lambda x: -np.expm1(-((width * x) ** 2)) / x, int(3.5 * width) | 1)


OWN = {
    "halmos": {"encoding": halmos},
    "unit_lines": {"precondition": unit_lines},
    "rough_inverse": {"precondition": rough_inverse},
    "Damped": {"method": Damped()},
    "gaussian": {"qlsa": gaussian},
}


@pytest.mark.parametrize("name", OWN)
def test_each_solves_on_aer_and_is_named(name, tmp_path):
    result = solve(backend="aer", **OWN[name])
    assert (result.status, result.objective, result.backend) == ("optimal", close(-8), "aer")
    check_proof(TINY, result)
    result.save(tmp_path / "r.json")
    assert json.loads((tmp_path / "r.json").read_text())["options"][next(iter(OWN[name]))] == name
    assert f"{name} (the user's own)" in str(qifqipm.Result.load(tmp_path / "r.json"))
    whole = result.iterations * (name != "rough_inverse")
    assert f"in {whole} of {result.iterations} iterations" in str(result)
    assert ("dilation" in str(result)) == (name != "halmos")


def test_all_at_once_are_drawn_by_name_and_equal_the_exported_circuit():
    options = {"encoding": halmos, "precondition": unit_lines, "qlsa": gaussian, "method": Damped()}
    step = qifqipm.newton_circuit(TINY, seed=0, **options)
    drawn = " ".join(step.draw(opened=True).split())
    assert all(name in drawn for name in ("halmos", "unit_lines", "gaussian", "M₁", "M₃"))
    block = step.inversion.encoding.to_matrix()
    np.testing.assert_allclose(block, step.system.matrix.T, atol=1e-9)
    counts = Statevector(step.circuit).probabilities_dict()
    z = step.direction(counts)
    assert np.linalg.norm(step.system.matrix @ z - step.r) < 0.7 * np.linalg.norm(step.r)


def test_the_emulator_takes_a_leafs_own_alpha_and_a_built_in_leaf_can_pass_as_ones_own():
    tight, loose = (
        solve(encoding=partial(halmos, slack=k), precondition="tableau") for k in (1.001, 3)
    )
    assert loose.cost.simulated_queries > 1.5 * tight.cost.simulated_queries
    result = solve(encoding=quantum.weighted, precondition="diagonal")
    assert (result.objective, result.options["encoding"]) == (close(-8), "custom weighted")


@pytest.mark.parametrize("sides", [unit_lines, rough_inverse])
def test_a_preconditioner_serves_the_other_systems_too(sides):
    assert solve(precondition=sides, method="infeasible").objective == close(-8)
    M = np.array([[2e3, 1], [1, -1e-2]])
    found = qifqipm.solve_linear(M, [1, 3], precondition=sides, backend="emulator", seed=0)
    np.testing.assert_allclose(found.x, np.linalg.solve(M, [1, 3]), rtol=1e-6)


def ones(M):
    return np.ones(len(M))


def rule(**changes):
    return type("Rule", (Damped,), changes)()


def phased(matrix, name):
    circuit = halmos(matrix, name).circuit
    circuit.global_phase = 0.1
    return BlockEncoding.from_circuit(circuit, 1.001 * np.linalg.norm(matrix, 2), matrix.shape)


def leaky(B):
    B[-1, 0] = 0.01
    return B


WRONG = [
    ({"encoding": partial(halmos, spoil=np.transpose)}, "block that is not that matrix"),
    ({"encoding": lambda B, name: replace(halmos(B, name), alpha=9.0)}, "is not that matrix"),
    ({"encoding": phased}, "not real"),
    ({"encoding": partial(halmos, slack=1.1, spoil=leaky)}, "mixes the matrix with the indices"),
    ({"encoding": partial(halmos, shape=(2, 2))}, r"the shape \(2, 2\) for a matrix of shape"),
    ({"encoding": lambda B, name: halmos(B, name).circuit}, "returned a QuantumCircuit"),
    ({"encoding": lambda B: B}, "raised TypeError"),
    ({"encoding": 3}, "or a function of"),
    ({"precondition": ones}, r"the pair \(left, right\)"),
    ({"precondition": lambda M: (ones(M), ones(M)[1:])}, "right has shape"),
    ({"precondition": lambda M: (0 * ones(M), ones(M))}, "left is singular"),
    ({"precondition": lambda M: (ones(M), np.nan * M)}, "not finite"),
    ({"precondition": lambda M: (1j * M, ones(M))}, "complex"),
    ({"precondition": lambda M: (np.geomspace(1, 1e-200, len(M)), ones(M))}, "almost zero"),
    (
        {"encoding": lambda B, name: replace(halmos(-B, name), error=np.nan)},
        "error must be a number",
    ),
    ({"qlsa": lambda *_: Chebyshev([0, 1e200])}, "nowhere near 1/x"),
    ({"method": Damped(fraction=1.5, sigma=0)}, "to keep x and s positive"),
    ({"method": Damped(fraction=-1)}, "must be 0 or more"),
    ({"method": Damped(sigma=[0.1, 0.2])}, "sigma has shape"),
    ({"method": rule(length=lambda *_: None)}, "length is None"),
    ({"method": rule(delta=2)}, "delta must be a number between"),
    ({"method": rule(sigma=lambda *_: 1 / 0)}, "raised ZeroDivisionError"),
    ({"method": Damped}, "or an object, not a class"),
    ({"method": Damped(), "delta": 0.2}, "its own delta"),
    ({"qlsa": lambda *_: Chebyshev([0.5, 1])}, "mixed parity"),
    ({"qlsa": lambda *_: Chebyshev([0, 0, 1])}, "is even"),
    ({"qlsa": lambda *_: Chebyshev([0, np.nan])}, "real and finite"),
    ({"qlsa": lambda *_: [0, 1]}, "numpy.polynomial is needed"),
    ({"qlsa": gaussian, "degree": 9}, "gaussian sets its own"),
]


@pytest.mark.parametrize(("options", "message"), WRONG, ids=[message for _, message in WRONG])
def test_a_broken_contract_is_named(options, message):
    with pytest.raises(InputError, match=message):
        solve(**options)


@pytest.mark.parametrize(
    "sizes", [(1e50, 1), (1e-140, 1), (-1e200, 1), (1e200, 1e-200), (1e14, 1e14)]
)
def test_the_size_of_the_sides_does_not_matter(sizes):
    def sized(M):
        return [size * side for size, side in zip(sizes, unit_lines(M), strict=True)]

    assert solve(precondition=sized).objective == close(-8)


def test_the_emulator_says_that_it_ignores_a_declared_error():
    with pytest.warns(qifqipm.InputWarning, match="applies the exact matrix"):
        solve(encoding=approximate, max_iter=1)


def vandal(self, point, direction):
    point.x[:], direction.x[:] = 1, 0
    return 1e-4


def approximate(matrix, name):
    return replace(halmos(matrix, name, spoil=np.negative), error=1e9)


POOR = {
    "a declared error": {"encoding": approximate, "backend": "aer", "precondition": "tableau"},
    "a huge α": {"encoding": partial(halmos, slack=1e3), "precondition": "tableau"},
    "a singular side": {"precondition": lambda M: (np.ones(M.shape), ones(M))},
    "wild diagonals": {"precondition": lambda M: (np.geomspace(1, 1e9, len(M)), -ones(M))},
    "no progress": {"method": Damped(sigma=1)},
    "a rule that writes on its arguments": {"method": rule(length=vandal)},
    "backwards": {"method": Damped(sigma=1.5)},
    "the wrong sign": {"qlsa": lambda *asked: -gaussian(*asked), "precondition": "tableau"},
    "x itself": {"qlsa": lambda *_: Polynomial([0, 1e-3])},
}


@pytest.mark.parametrize("name", POOR)
def test_a_poor_construction_gives_no_wrong_answer(name):
    result = solve(max_iter=60, **POOR[name])
    assert result.status in ("stalled", "iteration_limit") or result.objective == close(-8)
    assert result.status not in ("infeasible", "unbounded")
    assert all(h.infeasibility < 1e-8 for h in result.history)
    assert (result.status == "optimal") == (name == "a huge α")
    assert not result.history or "(the user's own)" in str(result)


@pytest.mark.parametrize("seed", range(6))
def test_any_circuit_keeps_its_unitary(seed):
    circuit, rng = random_circuit(4, 5, max_operands=3, seed=seed), np.random.default_rng(seed)
    circuit.barrier()
    circuit.append(StatePreparation(Statevector(rng.dirichlet(np.ones(4)) ** 0.5)), [3, 1])
    circuit.append(UCRYGate(rng.normal(size=4).tolist()), [2, 0, 3])
    circuit.append(random_circuit(2, 2, seed=seed).to_gate().control(2, ctrl_state=1), [1, 3, 0, 2])
    circuit.cu(0.1, 0.2, 0.3, 0.4, 2, 0)
    circuit.h(1)
    circuit.global_phase = 0.7
    encoding = BlockEncoding.from_circuit(circuit, 2, (3, 4))
    np.testing.assert_allclose(Operator(encoding.circuit).data, Operator(circuit).data, atol=1e-9)
    np.testing.assert_allclose(encoding.to_matrix(), 2 * Operator(circuit).data[:3, :4], atol=1e-9)


@pytest.mark.parametrize(
    ("change", "arguments", "message"),
    [
        (lambda c: c.measure_all(), (1, (2, 2)), "must be unitary, but holds measure"),
        (lambda c: c.initialize([0, 1], 0), (1, (2, 2)), "must be unitary"),
        (lambda c: c.ry(Parameter("t"), 0), (1, (2, 2)), "parameter t has no value"),
        (
            lambda c: c.append(Gate("oracle", 2, []), [0, 1]),
            (1, (2, 2)),
            "oracle has no definition",
        ),
        (
            lambda c: c.append(UnitaryGate(np.ones((2, 2)), check_input=False), [0]),
            (1, (2, 2)),
            "not unitary",
        ),
        (id, (0, (2, 2)), "alpha must be"),
        (id, (1, 2), "shape must be"),
        (id, (1, (5, 5)), "takes 3 index qubits"),
    ],
)
def test_what_is_no_block_encoding_is_refused(change, arguments, message):
    change(circuit := QuantumCircuit(2))
    with pytest.raises(InputError, match=message):
        BlockEncoding.from_circuit(circuit, *arguments)


@pytest.mark.parametrize("p", [Polynomial([0, -3, 0, 7]), Chebyshev([0.2, 0, 1, 0, -4])])
def test_qsvt_takes_a_numpy_polynomial(p):
    B = np.random.default_rng(0).normal(size=(2, 3))
    encoding = quantum.weighted(B)
    U, sigma, Wt = np.linalg.svd(np.vstack([B, np.zeros(3)]) / encoding.alpha)
    expected = (U * p(sigma) @ Wt)[:2] if p.degree() % 2 else Wt.T * p(sigma) @ Wt
    np.testing.assert_allclose(quantum.qsvt(encoding, p).to_matrix(), expected, atol=1e-8)


def test_a_report_says_what_it_cannot_price():
    report = qifqipm.resources(TINY, encoding=halmos, precondition=unit_lines, seed=0, max_iter=2)
    title = report.tables()[0][0]
    assert all(word in title for word in ("halmos", "unit_lines", "cannot be priced"))
    assert "own precondition=unit_lines, encoding=halmos" in str(report)
    assert report.estimates[0].total.queries == report.result.cost.hardware_queries
    with pytest.raises(InputError, match="cannot be priced"):
        qifqipm.resources(TINY, backend=np.linalg.solve)


def test_the_summary_of_ones_own_solver_claims_none_of_our_circuits():
    class Mine:
        name = "aer"

        def solve(self, system, rhs, accuracy):
            return Estimate(np.linalg.solve(system.matrix, rhs), Cost(5, 1, shots=100))

    text = str(solve(HS35, backend=Mine(), precondition="none"))
    assert "custom aer (the user's own)" in text
    assert not any(word in text for word in ("dilation", "QSVT", "all four", "gate by gate"))


def test_the_options_show_in_the_signature_and_the_docstring():
    shown = inspect.signature(qifqipm.solve).parameters
    for option in fields(Options):
        assert shown[option.name].default == (None if option.name == "seed" else option.default)
        assert qifqipm.solve.__doc__.count(f"\n{option.name}\n    ") == 1
    for function in (qifqipm.resources, qifqipm.newton_circuit, qifqipm.solve_linear):
        assert {"encoding", "shots", "seed"} <= inspect.signature(function).parameters.keys()


def test_a_leaf_of_basic_gates_is_converted_only_for_aer(monkeypatch):
    on_aer = solve(backend="aer", encoding=fable, precondition="tableau", tol=1e-3)
    assert on_aer.objective == pytest.approx(-8, abs=1e-2)
    monkeypatch.setattr("qifqipm.quantum.gates.from_qiskit.operations_of", None)
    assert solve(encoding=fable, precondition="diagonal").objective == close(-8)


def test_a_leaf_keeps_the_circuit_as_it_was_given():
    matrix = np.array([[1.0, -2], [0, 3]])
    circuit, alpha = fable_circuit(matrix)
    leaf = BlockEncoding.from_circuit(circuit, alpha, (2, 2))
    circuit.x(0)
    np.testing.assert_allclose(leaf.to_matrix(), matrix, atol=1e-12)


@pytest.mark.parametrize(
    ("backend", "wrong_at"), [("emulator", 1), ("emulator", 4), ("aer", 1), ("aer", 3)]
)
@pytest.mark.parametrize(
    ("fault", "cause"),
    [("entry", "not that matrix"), ("phase", "not real"), ("padding", "indices beyond")],
)
def test_a_leaf_of_basic_gates_that_is_wrong_once_is_refused(backend, wrong_at, fault, cause):
    calls = itertools.count(1)

    def leaf(matrix, name):
        wrong = next(calls) == wrong_at
        padded = np.pad(matrix, [(0, 8 - size) for size in matrix.shape])
        padded[0, 7 if fault == "padding" else 0] += 0.1 * (wrong and fault != "phase")
        circuit, alpha = fable_circuit(padded)
        circuit.global_phase = 0.3 * (wrong and fault == "phase")
        return BlockEncoding.from_circuit(circuit, alpha, matrix.shape)

    with pytest.raises(qifqipm.InputError, match=cause):
        solve(backend=backend, encoding=leaf, precondition="tableau")
