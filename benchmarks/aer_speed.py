"""What a query costs on Aer: against `.control()` with `transpile`, and against PennyLane.

The first comparison leaves out the time of transpiling. The second builds and runs one QSVT circuit
here and on ``lightning.qubit``, with the same matrix, phases and number of qubits.
``pip install --group bench`` installs PennyLane for it.
"""

import time

import numpy as np
import pennylane as qml
from common import header, line
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from qiskit_aer import AerSimulator

from qifqipm._support.clock import Clock
from qifqipm.analysis import paper
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum import dilation_factors
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.inversion.transform import phases
from qifqipm.quantum.solver import QuantumSolver

rng, RUNS = np.random.default_rng(0), 5


def best(function, repeats=15):
    """Return the least of several times, and the function's value."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        value = function()
        times.append(time.perf_counter() - start)
    return min(times), value


def ours(system, rhs):
    """Build and run one whole circuit. Only the phase gates, which hold no data, are kept."""
    device = Aer(rng, Clock())
    experiment = Experiment(QuantumSolver(device).inversion(system, 0.2), rhs, abs(rhs))
    return experiment, device.amplitudes(experiment).sum(axis=0).real


def controlled_query(f):
    """M₁(M₂ + M₃M₄) the plain way: each leaf a unitary, and `.control()` for the LCU."""
    M1, M2, M3, M4 = (UnitaryGate(Operator(e.circuit)) for e in (f.M1, f.M2, f.M3, f.M4))
    index, (a, b, select, c) = list(range(f.M1.width)), range(f.M1.width, f.M1.width + 4)
    angle = 2 * np.arctan(np.sqrt(f.M3.alpha * f.M4.alpha / f.M2.alpha))
    circuit = QuantumCircuit(c + 1)  # as for ours, without QSVT's and tomography's qubits
    circuit.ry(angle, select)
    circuit.append(M2.control(ctrl_state=0), [select, *index, a])
    circuit.append(M4.control(), [select, *index, a])
    circuit.append(M3.control(), [select, *index, b])
    circuit.ry(-angle, select)
    circuit.append(M1, [*index, c])
    circuit.save_statevector()
    return circuit


def against_control(n=16):
    A, B = np.hstack([np.eye(n // 2), rng.normal(size=(n // 2,) * 2)]), rng.normal(size=(n, n))
    problem = paper.lcqo(B.T @ B / n, np.ones(n), A, A.sum(axis=1))
    system = paper.newton_system(problem, *rng.uniform(0.5, 2, (2, n)))
    seconds, (experiment, _) = best(lambda: ours(system, np.full(n, n**-0.5)))
    native, simulator = seconds / experiment.queries, AerSimulator(method="statevector")

    factors = dilation_factors(system)
    building, circuit = best(
        lambda: transpile(controlled_query(factors), simulator, optimization_level=1), 1
    )
    running, result = best(lambda: simulator.run(circuit, shots=1).result(), 3)
    column = np.asarray(result.get_statevector())[:n] * factors.transposed_matrix.alpha
    assert np.allclose(column, system.matrix[0], atol=1e-3)
    header(
        "n",
        "native, a query",
        "controlled: gates",
        "its run",
        "ratio",
        "with its transpile",
        "ratio",
    )
    times = f"{running:.2f} s", f"{running / native:.0f}", f"{running + building:.1f} s"
    line(
        n,
        f"{native * 1e3:.2f} ms",
        f"{circuit.size():,}",
        *times,
        f"{(running + building) / native:.0f}",
    )


def against_pennylane(n):
    M, rhs = np.eye(n) + rng.normal(size=(n, n)) / (3 * np.sqrt(n)), np.full(n, n**-0.5)
    system = LinearSystem.from_matrix(M)
    system.sigma_min = 0.03
    experiment, amplitudes = ours(system, rhs)
    inversion, wires = experiment.inversion, range(n.bit_length())
    angles = phases(inversion.polynomial)[::-1]

    @qml.qnode(qml.device("lightning.qubit", wires=len(wires)))
    def circuit():
        qml.StatePrep(rhs, wires[1:])
        projectors = [qml.PCPhase(angle, dim=n, wires=wires) for angle in angles]
        qml.QSVT(qml.BlockEncode(M.T / inversion.alpha, wires), projectors)
        return qml.state()

    # In turns, so that a busy spell of the machine falls on both.
    turns = [[best(f, 2)[0] for f in (lambda: ours(system, rhs), circuit)] for _ in range(8 * RUNS)]
    runs, state = np.median(np.reshape(turns, (RUNS, 8, 2)), axis=1), circuit()
    # The same polynomial came out, at the scale that BlockEncode chose for the matrix.
    W, sigma, Ut = np.linalg.svd(M / inversion.alpha)
    shrink = max(1, qml.BlockEncode(M.T / inversion.alpha, wires).hyperparameters["norm"])
    p = inversion.polynomial
    assert np.allclose(state[:n].real, p.scale * p(sigma / shrink) * (rhs @ W) @ Ut, atol=1e-5)
    assert np.allclose(amplitudes, p.scale * p(sigma) * (rhs @ W) @ Ut)
    times, ratios = (f"{1e3 * t:.0f} ms" for t in np.median(runs, axis=0)), runs[:, 1] / runs[:, 0]
    line(n, experiment.queries, *times, f"{ratios.min():.1f} to {ratios.max():.1f}")


against_control()
header("n", "degree", "qifqipm on Aer", "PennyLane on lightning.qubit", f"ratio, over {RUNS} runs")
for size in (8, 16, 64):
    against_pennylane(size)
