"""The variable-time solver, kernel reflection and coherent tomography."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator

import qifqipm
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import Box, Query
from qifqipm.quantum.solver import QuantumSolver
from tests.support import EXAMPLES, close, devices, random_system, rotated, unit_vector

SOLVERS = "variable-time", "reflection"
M = np.array([[2.0, 0.5], [0.3, -1.8]])


@pytest.mark.parametrize("qlsa", SOLVERS)
@pytest.mark.parametrize(
    ("encoding", "n", "m", "kappa"),
    [
        ("dilation", 3, None, 130),
        ("weighted", 3, None, 6),
        ("dilation", 3, 1, 6),
        ("frobenius", 2, None, 5),
    ],
)
def test_aer_and_the_emulator_agree_on_every_circuit_and_pilot(qlsa, encoding, n, m, kappa):
    (aer, emulator), system, r = devices(), random_system(n, m), unit_vector(n)
    solver = QuantumSolver(emulator, encoding, qlsa)
    system.sigma_min = solver.inversion(system, 0.3).alpha / kappa
    estimate = solver.solve(system, r, 0.2)
    assert len(solver.ledger.recent.runs) == solver.ledger.total.circuits
    assert (solver.ledger.total.circuits > 1) == (
        qlsa == "variable-time"
    )  # the other has no pilots
    assert solver.ledger.total.hardware_queries == sum(
        job.queries * shots for job, shots in solver.ledger.recent.runs
    )
    for job, _ in solver.ledger.recent.runs:
        np.testing.assert_allclose(aer.amplitudes(job), emulator.amplitudes(job), rtol=0, atol=1e-9)
        assert job.census == Census.of(job.operations())
    if qlsa == "variable-time" and kappa > 40:
        assert any(stage.plan.rounds for stage in estimate.experiment.inversion.stages)


def queries_in(ops):
    boxes = (op for op in ops if isinstance(op, Box))
    return sum(1 if isinstance(op, Query) else queries_in(op.body) for op in boxes)


@pytest.mark.parametrize("qlsa", SOLVERS)
def test_the_queries_that_are_charged_are_those_in_the_circuit(qlsa):
    solver, system = QuantumSolver(devices()[1], qlsa=qlsa), random_system(3, None)
    system.sigma_min = solver.inversion(system, 0.3).alpha / 130
    for job, _ in solver.solve(system, unit_vector(3), 0.2).runs:
        assert job.queries == queries_in(job.operations())


@pytest.mark.parametrize("qlsa", SOLVERS)
@pytest.mark.parametrize(("factor", "seed"), [(1, 0), (-1e3, 1)])
def test_one_rough_solve_on_aer_has_the_sign_and_the_length(qlsa, factor, seed):
    system, r = LinearSystem.from_matrix(rotated(6, 3, seed)), factor * unit_vector(3, seed)
    system.sigma_min = 1 / 6
    z = QuantumSolver(devices(seed)[0], qlsa=qlsa).solve(system, r, 0.02).z
    assert np.linalg.norm(system.matrix @ z - r) < 0.03 * abs(factor)


OPTIONS = [
    {"qlsa": "variable-time"},
    {"qlsa": "reflection"},
    pytest.param({"tomography": "coherent"}, marks=pytest.mark.slow),
]


@pytest.mark.parametrize("options", OPTIONS)
def test_a_small_system_on_aer(options):
    result = qifqipm.solve_linear(M, [1, 3], backend="aer", tol=0.02, seed=0, **options)
    assert result.backend == "aer"
    np.testing.assert_allclose(result.x, np.linalg.solve(M, [1, 3]), atol=0.05)


@pytest.mark.parametrize("options", OPTIONS)
def test_corrupted_output_gives_no_solution(options, monkeypatch):
    if "qlsa" in options:  # κ doubles until a circuit passes this
        monkeypatch.setattr("qifqipm.quantum.devices.aer.device.Aer.max_queries", 500)
    rng = np.random.default_rng(0)

    class Corrupted(AerSimulator):
        def run(self, circuit, **settings):
            job = super().run(circuit, **settings)
            data = job.result().results[0].data
            data.statevector = Statevector(rng.permutation(np.asarray(data.statevector)))
            return job

    with pytest.raises((RuntimeError, qifqipm.InputError)):
        qifqipm.solve_linear(M, [1, 3], backend=Corrupted(), tol=0.02, seed=0, **options)


@pytest.mark.parametrize("qlsa", ["qsvt", *SOLVERS])
@pytest.mark.parametrize("tomography", ["sampling", "coherent"])
def test_every_pair_solves_a_program_on_the_emulator(qlsa, tomography):
    problem, options = qifqipm.read(EXAMPLES / "hs76.lp"), {"qlsa": qlsa, "tomography": tomography}
    result = qifqipm.solve(problem, backend="emulator", seed=0, **options)
    assert (result.status, result.objective) == ("optimal", close(-103 / 22))


def slope(values, conditions):
    return np.polyfit(np.log(conditions), np.log(np.array(values, float)), 1)[0]


@pytest.mark.parametrize(
    ("options", "low", "high"),
    [
        ({"qlsa": "reflection"}, 0.9, 1.1),
        ({"qlsa": "variable-time"}, 1, 1.45),
        ({"amplify": True}, 1.8, 2.1),
    ],
)
def test_the_queries_of_one_state_against_the_condition_number(options, low, high):
    conditions, queries = (1e2, 1e3, 1e4), []
    for condition in conditions:
        system = LinearSystem.from_matrix(np.diag([1, 0.9, 0.8, 1 / condition]))
        solver = QuantumSolver(devices()[1], **options)
        task = solver.task(system, np.array([0.6, 0, 0.8, 0]), 0.1)
        plain, _ = solver.state_circuit(replace(task, expected_length=np.hypot(0.6, 1)))
        queries.append(plain.queries / np.sum(solver.device.amplitudes(plain)[0, :4] ** 2))
    assert low < slope(queries, conditions) < high
