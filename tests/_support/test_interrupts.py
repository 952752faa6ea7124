"""Ctrl-C always ends the call and harms no later one, and any thread may solve on Aer."""

import signal
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import pytest

import qifqipm
from qifqipm._support.interrupts import careful_interrupts
from qifqipm.analysis import bounds, paper
from qifqipm.newton.refinement import Refinement

PROBLEM = qifqipm.Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], lb=0)
#: Presses Ctrl-C as the given module is being imported, or else after that many seconds.
FIRST_SOLVE = """
import os, signal, sys, threading
import qifqipm

class Press:
    def find_spec(self, name, *_, **__):
        if name == sys.argv[1]:
            sys.meta_path.remove(self)
            signal.raise_signal(signal.SIGINT)

def solve(**options):
    problem = qifqipm.Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], lb=0)
    return qifqipm.solve(problem, seed=0, **options).status

signal.signal(signal.SIGINT, signal.default_int_handler)
sys.meta_path.insert(0, Press())
try:
    if sys.argv[1][0].isdigit():
        threading.Timer(float(sys.argv[1]), os.kill, (os.getpid(), signal.SIGINT)).start()
    print(solve(method="short-step", time_limit=60))
except KeyboardInterrupt:
    print("interrupted")
print(solve(tol=0.1), signal.getsignal(signal.SIGINT) is signal.default_int_handler)
"""
THREADS = """
import sys, threading
import qifqipm

problem = qifqipm.Problem([[2]], [-2], lb=0)
work = {
    "solve": lambda: qifqipm.solve(problem, backend="aer", seed=0, tol=1e-2).status == "optimal",
    "circuit": lambda: qifqipm.newton_circuit(problem, seed=0).decomposed().num_qubits > 3,
}[sys.argv[1]]
for _ in range(int(sys.argv[2])):
    thread = threading.Thread(target=lambda: print(work()))
    thread.start()
    thread.join()
"""


def output_of(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(
        command, capture_output=True, text=True, check=True, timeout=600
    ).stdout.split()


@pytest.mark.parametrize(
    "moment",
    [
        "matplotlib.colors",
        *(
            pytest.param(moment, marks=pytest.mark.slow)
            for moment in ("numpy.linalg", "scipy.sparse._csr", "qiskit.circuit", 0.05, 0.6, 1.5)
        ),
    ],
)
def test_ctrl_c_in_a_first_solve_leaves_the_next_one_working(moment):
    assert output_of(FIRST_SOLVE, moment) == ["interrupted", "optimal", "True"]


@pytest.mark.parametrize(
    ("work", "count"),
    [
        ("solve", 12),
        pytest.param("solve", 100, marks=pytest.mark.slow),
        pytest.param("circuit", 20, marks=pytest.mark.slow),
    ],
)
def test_qiskit_survives_threads_that_end(work, count):
    assert output_of(THREADS, work, count) == ["True"] * count


def through_cvxpy():
    x = cp.Variable()
    cp.Problem(cp.Minimize((x - 1) ** 2), [x <= 0]).solve(qifqipm.CvxpySolver(), backend="direct")


@pytest.fixture
def press(monkeypatch):
    """Make Ctrl-C arrive in the first linear solve, by way of a library that hides it."""

    def pressed(*_):
        try:
            signal.raise_signal(signal.SIGINT)
        except KeyboardInterrupt:
            raise RuntimeError("something else went wrong") from None

    monkeypatch.setattr(Refinement, "finish", pressed)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("press")
@pytest.mark.parametrize(
    "call",
    [
        lambda: qifqipm.solve_qp(*PROBLEM.unpack(), backend="direct"),
        lambda: qifqipm.newton_circuit(PROBLEM),
        lambda: qifqipm.solve_linear([[1]], [1]),
        lambda: qifqipm.QuantumSVC(backend="direct").fit([[0], [1]], [0, 1]),
        lambda: paper.standard_form(PROBLEM),
        through_cvxpy,
    ],
)
def test_a_function_with_no_status_raises_ctrl_c(call):
    with pytest.raises(KeyboardInterrupt):
        call()


@pytest.mark.usefixtures("press")
def test_a_function_with_a_status_says_interrupted():
    results = [
        qifqipm.solve(PROBLEM, backend="direct"),
        qifqipm.resources(PROBLEM).result,
        bounds.along_run(PROBLEM, 1e-3, backend="direct")[0],
    ]
    assert [result.status for result in results] == ["interrupted"] * 3


def test_ctrl_c_in_the_last_iteration_is_not_hidden_by_the_answer():
    last = qifqipm.solve(PROBLEM, backend="direct").iterations

    def press_at_the_end(step):
        if step.iteration == last:
            raise KeyboardInterrupt

    result = qifqipm.solve(PROBLEM, backend="direct", callback=press_at_the_end)
    assert (result.status, result.objective) == ("interrupted", pytest.approx(-9.5))


@pytest.mark.usefixtures("press")
def test_ctrl_c_waits_until_a_pool_has_noted_its_new_thread():
    steps = []

    class Pool(ThreadPoolExecutor):
        def _adjust_thread_count(self):
            signal.raise_signal(signal.SIGINT)
            super()._adjust_thread_count()
            steps.append("noted")

    with Pool(1) as pool, pytest.raises(KeyboardInterrupt), careful_interrupts():
        pool.submit(int)
    assert steps == ["noted"]
