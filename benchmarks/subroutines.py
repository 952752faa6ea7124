"""The linear solvers and the tomographies side by side. All runs are on the emulator.

Each entry is the median of five seeds. In the first two tables, M has size 16 and one small
singular value.

The first leaves tomography out. It gives the queries that prepare one copy of the solution's state
to an accuracy of 0.1, which is a circuit's queries over its chance of success. σ_min is known, and
r is orthogonal to the least singular vector, which is the hardest case. Pilot runs are listed
apart, since each r needs them only once. The second leaves the solver's cost out, and gives the
uses of the solver that each tomography takes for an error in one amplitude. The last gives the
hardware queries of a whole solve.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
from common import header, line, power

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.solver import QuantumSolver
from qifqipm.quantum.tomography import coherent, sampling

N, SEEDS, CONDITIONS = 16, range(5), (10, 30, 100, 300, 1000, 3000, 10_000)
SOLVERS = {
    "`qsvt`": {},
    "`qsvt`, amplified": {"amplify": True},
    "`variable-time`": {"qlsa": "variable-time"},
    "`reflection`": {"qlsa": "reflection"},
}


def instance(condition, seed):
    """Return M with one small singular value, and a unit r that avoids it: the hardest case."""
    rng = np.random.default_rng(seed)
    W, U = (np.linalg.qr(rng.normal(size=(N, N)))[0] for _ in range(2))
    sigma = np.append(np.linspace(1, 0.5, N - 1), 1 / condition)
    r = W[:, :-1] @ rng.normal(size=N - 1)
    return W * sigma @ U, r / np.linalg.norm(r)


def state(condition, seed, **options):
    """Return a task for an accuracy of 0.1, with σ_min and ‖z‖ known, and its circuit."""
    M, r = instance(condition, seed)
    system = LinearSystem.from_matrix(M)
    system.sigma_min = 1 / condition
    solver = QuantumSolver(Emulator(np.random.default_rng(seed), Clock()), **options)
    task = solver.task(system, r, 0.1)
    task = replace(task, expected_length=np.linalg.norm(np.linalg.solve(M, r)))
    return task, solver.state_circuit(task)[0]


def state_queries(condition, seed, options):
    """Return the queries for each shot that holds the solution, and those of the pilots."""
    task, circuit = state(condition, seed, **options)
    success = np.sum(task.bench.device.amplitudes(circuit)[0, :N] ** 2)
    return circuit.queries / success, float(task.bench.ledger.total.hardware_queries)


def table(titles, rows):
    header("condition number", *titles)
    for condition, row in zip(CONDITIONS, rows, strict=True):
        line(f"{condition:,}", *(f"{value:.1e}" for value in row))
    line("**power**", *(f"{power(CONDITIONS, column):.2f}" for column in np.transpose(rows)))


def one_state():
    print("\n### Queries for one solution state")
    found = [
        [[state_queries(c, seed, o) for seed in SEEDS] for o in SOLVERS.values()]
        for c in CONDITIONS
    ]
    states, pilots = np.median(found, axis=2).transpose(2, 0, 1)
    titles = *SOLVERS, "pilots of `variable-time`"
    table(titles, np.hstack([states, pilots[:, 2:3]]))


def tomography_error():
    print("\n### Error of an amplitude, and the solver's uses")
    header("error asked", "`sampling`: error", "uses", "`coherent`: error", "uses")
    rows = []
    for error in (1e-2, 1e-3, 1e-4, 1e-5, 1e-6):
        rows.append([])
        for read in (sampling.read, coherent.read):
            found = []
            for seed in SEEDS:
                task, circuit = state(10, seed, qlsa="qsvt")
                off = read(task, circuit, error) - task.bench.device.amplitudes(circuit)[0]
                found.append(
                    (np.std(off), task.bench.ledger.total.hardware_queries / circuit.queries)
                )
            rows[-1] += list(np.median(found, axis=0))
        line(f"{error:.0e}", *(f"{value:.1e}" for value in rows[-1]))
    errors, uses = np.transpose(rows)[::2], np.transpose(rows)[1::2]
    first, second = (f"{power(u, e):.2f}" for u, e in zip(uses, errors, strict=True))
    line("**error, as a power of the uses**", first, "", second, "")


def programs():
    print("\n### Hardware queries of a solve of portfolio.lp")
    problem = qifqipm.read(Path(__file__).parents[1] / "examples" / "portfolio.lp")
    choices = SOLVERS | {"`qsvt`, `coherent`": {"tomography": "coherent"}}
    header("`precondition`", *choices)
    for precondition in ("tableau", "basis", "diagonal", "none"):
        cells = []
        for options in choices.values():
            options = options | {"backend": "emulator", "precondition": precondition}
            results = [qifqipm.solve(problem, seed=seed, **options) for seed in SEEDS]
            assert all(result.status == "optimal" for result in results)
            cells.append(f"{np.median([float(r.cost.hardware_queries) for r in results]):.1e}")
        line(f"`{precondition}`", *cells)


one_state()
tomography_error()
programs()
