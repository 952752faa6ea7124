"""Whole solves on models of noisy devices, with and without ``mitigate=True``, to 1e-4.

boston    the example of docs/method.md for five seeds, and six other problems of its size
sizes     two, three and four variables on three of IBM's devices
noise     the most depolarising noise on the emulator that a solve survives

Name tables to print only those. The devices are the offline fake backends of qiskit-ibm-runtime,
which simulate a device from its calibration data. No real device is used.
"""

import sys
from pathlib import Path

import numpy as np
from common import clarabel_solve, header, line, marks, workers
from qiskit_ibm_runtime import fake_provider

import qifqipm

OPTIONS = {"precondition": "diagonal", "tol": 1e-4}
EXAMPLE = qifqipm.Problem(np.eye(2), [3, -3], A=[[1, 1]], b=[5], lb=0), ([1, 4], [0], [4, 1])
COLUMNS = "outcome", "iterations", "qubits", "two-qubit gates", "circuits", "shots", "seconds"


def random_problem(n, seed):
    """Return a problem with one equation, and a central start. An even seed has a diagonal P."""
    rng = np.random.default_rng(seed)
    root = rng.normal(size=(n, n))
    P = root @ root.T / n + 0.3 * np.eye(n)
    P = P if seed % 2 else np.diag(P.diagonal())
    A, x = rng.uniform(0.5, 2, (1, n)), rng.uniform(1, 4, n)
    return qifqipm.Problem(P, 4 / x - P @ x, A=A, b=A @ x, lb=0), (x, [0], 4 / x)


def on_device(job):
    """Return a row's cells. † marks a problem that a blind solver solves too."""
    name, device, (problem, start), mitigate, seed = job
    options = {"start": start, "mitigate": mitigate, "seed": seed, "time_limit": 900}
    result = qifqipm.solve(problem, backend=getattr(fake_provider, device)(), **OPTIONS, **options)
    outcome, cost = result.message.partition(";")[0], result.cost
    assert all(step.factors == 4 for step in result.history)
    if result.status == "optimal":
        optimum = clarabel_solve(problem).obj_val
        assert abs(result.objective - optimum) < 1e-3 * max(1, abs(optimum))
        outcome = "optimal" + marks(problem, result, start=start)
    counts = result.iterations, cost.qubits, cost.two_qubit_gates, cost.circuits, cost.shots
    return name, device, outcome, *(f"{count:,}" for count in counts), f"{result.seconds:.0f}"


def table(jobs):
    header("problem", "device", *COLUMNS)
    with workers() as pool:
        for cells in pool.imap(on_device, jobs):
            line(*cells)


def boston():
    table(
        [(f"the example, seed {s}", "FakeBoston", EXAMPLE, True, s) for s in range(5)]
        + [("the example, not mitigated", "FakeBoston", EXAMPLE, False, 0)]
        + [(f"random {k}", "FakeBoston", random_problem(2, k), True, 0) for k in range(6)]
    )


def sizes():
    problems = {2: EXAMPLE, 3: random_problem(3, 0), 4: random_problem(4, 0)}
    devices = "FakeBoston", "FakeKingston", "FakeTorino"
    table([(f"n = {n}", d, problem, True, 0) for d in devices for n, problem in problems.items()])


def noise():
    """Raise the error of a query in steps of √2, until fewer than four seeds of five succeed."""
    hs76 = qifqipm.read(Path(__file__).parents[1] / "examples" / "hs76.lp")
    cases = {
        "the example, `diagonal`": (EXAMPLE[0], OPTIONS | {"start": EXAMPLE[1]}),
        "hs76, the preset": (hs76, {"preset": "no-pivots", "tol": 1e-4}),
        "hs76, `tableau`": (hs76, {"precondition": "tableau", "tol": 1e-4}),
    }
    header("problem", "without calibration", "with it")
    for name, (problem, options) in cases.items():
        borne = {False: 0.0, True: 0.0}
        for mitigate in borne:
            for rate in 0.005 * 2 ** (np.arange(15) / 2):
                noisy = options | {"depolarizing": rate, "mitigate": mitigate}
                results = (qifqipm.solve(problem, seed=seed, **noisy) for seed in range(5))
                if sum(result.status == "optimal" for result in results) < 4:
                    break
                borne[mitigate] = rate
        line(name, *(f"{rate:.2g}" for rate in borne.values()))


if __name__ == "__main__":
    for make in (boston, sizes, noise):
        if make.__name__ in sys.argv or len(sys.argv) == 1:
            make()
