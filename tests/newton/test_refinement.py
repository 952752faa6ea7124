"""Refinement that reduces the error in z, the preset that uses it, and its guess under noise."""

import numpy as np
import pytest
from qiskit.quantum_info import Statevector
from qiskit_aer.primitives import SamplerV2
from scipy.optimize import isotonic_regression

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.cli.main import main
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.protocol import Estimate, StateRequest
from qifqipm.newton.refinement import STEADY, Refinement, RunningSolution
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.devices.emulator.noise import CountNoise
from qifqipm.quantum.solver import QuantumSolver
from tests.support import EXAMPLES, close, random_system, rotated, unit_vector

PORTFOLIO = qifqipm.read(EXAMPLES / "portfolio.lp")
README = qifqipm.Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], lb=0)


def on_emulator(seed=0, noise=None, **options):
    return QuantumSolver(Emulator(np.random.default_rng(seed), Clock(), noise), **options)


@pytest.mark.parametrize("spread", [False, True])
@pytest.mark.parametrize(
    ("options", "most"),
    [
        ({"qlsa": "reflection"}, 1.15),
        ({"qlsa": "reflection", "tomography": "coherent"}, 1.15),
        pytest.param(
            {"qlsa": "variable-time", "tomography": "coherent"}, 1.5, marks=pytest.mark.slow
        ),
        pytest.param({"amplify": True}, 2.0, marks=pytest.mark.slow),
    ],
)
def test_the_power_of_the_condition_number(options, most, spread):
    def queries(condition, seed):
        U, sigma = rotated(1, 16, seed), np.append(np.linspace(1, 0.5, 15), 1 / condition)
        M, r = rotated(condition, 16, seed) if spread else U * sigma @ U, unit_vector(16, seed + 9)
        settings = {"backend": "emulator", "precondition": "none", "tol": 1e-2, "seed": seed}
        answer = qifqipm.solve_linear(M, r, **settings, **options)
        assert np.linalg.norm(M @ answer.x - r) <= 1e-2
        return float(answer.cost.hardware_queries)

    conditions = 10, 100, 1000, 10_000
    medians = [np.median([queries(c, seed) for seed in range(3)]) for c in conditions]
    assert np.polyfit(np.log(conditions), np.log(medians), 1)[0] <= most


def test_later_rounds_are_shorter_and_none_takes_more_shots_than_a_constant_times_n():
    steps = []
    options = {"qlsa": "reflection", "precondition": "none", "backend": "emulator"}
    qifqipm.solve(PORTFOLIO, seed=0, callback=steps.append, **options)
    degrees = [[circuit.queries for circuit, _ in step.runs] for step in steps]
    assert sum(each[-1] for each in degrees) < sum(each[0] for each in degrees) / 2
    assert max(shots for step in steps for _, shots in step.runs) < 30 * steps[0].n


@pytest.mark.parametrize("options", [{"qlsa": "reflection"}, {"amplify": True, "shots": 4000}])
def test_the_noise_that_a_round_reports_is_the_noise_that_it_has(options):
    system, r = LinearSystem.from_matrix(rotated(30, 24)), unit_vector(24)
    exact = np.linalg.solve(system.matrix, r)
    request, solver = StateRequest(1 / 30, 1e-3, np.linalg.norm(exact)), on_emulator(**options)
    estimates = [solver.solve_state(system, r, request) for _ in range(20)]
    true = np.sqrt(np.mean([(estimate.z - exact) ** 2 for estimate in estimates]))
    assert true == pytest.approx(estimates[0].noise, rel=0.35)


def test_only_a_reflection_that_expected_too_short_a_solution_is_repeated():
    system, r = LinearSystem.from_matrix(rotated(300, 8)), unit_vector(8)
    exact = np.linalg.solve(system.matrix, r)
    for expected, repeated in ((1, False), (2, False), (0.03, True)):
        request = StateRequest(1 / 300, 0.01, expected * np.linalg.norm(exact))
        solver = on_emulator(qlsa="reflection")
        estimate = solver.solve_state(system, r, request)
        assert (solver.ledger.total.circuits > 1) == repeated
        assert np.linalg.norm(estimate.z - exact) < 0.8 * np.linalg.norm(exact)


@pytest.mark.parametrize("encoding", ["weighted", "dilation", "frobenius"])
@pytest.mark.parametrize(("n", "m"), [(3, None), (3, 1), (5, 2), (7, 3), (7, 0)])
def test_a_reflection_has_the_qubits_of_qsvt_where_an_index_is_unused(encoding, n, m):
    system = random_system(n, m)
    plain, reflected = (
        on_emulator(encoding=encoding, qlsa=qlsa).inversion(system, 0.3)
        for qlsa in ("qsvt", "reflection")
    )
    assert reflected.inverse.num_qubits == plain.inverse.num_qubits
    assert encoding == "frobenius" or reflected.alpha <= 1.02 * plain.alpha


@pytest.mark.parametrize(("n", "m"), [(3, 1), (4, 2), (3, None), (2, None)])
def test_aer_has_the_amplitudes_of_the_whole_exported_reflection(n, m):
    system = random_system(n, m)
    solver = on_emulator(encoding="weighted", qlsa="reflection")
    system.sigma_min = solver.inversion(system, 0.3).alpha / 3
    step = solver.solve(system, unit_vector(n), 0.3).experiment
    whole = Statevector(step.circuit).data[step.outcomes]
    for device in (Aer(None, Clock()), solver.device):
        np.testing.assert_allclose(device.amplitudes(step), whole, rtol=0, atol=1e-10)
    np.testing.assert_allclose(
        step.factors.transposed_matrix.to_matrix(), system.matrix.T, atol=1e-9
    )


def test_with_one_round_the_residual_still_falls():
    steps = []
    options = {"qlsa": "reflection", "precondition": "tableau", "backend": "emulator", "seed": 0}
    result = qifqipm.solve(PORTFOLIO, rounds=1, callback=steps.append, **options)
    assert (result.status, {step.rounds for step in steps}) == ("optimal", {1})


@pytest.mark.parametrize("qlsa", ["qsvt", "reflection"])
@pytest.mark.parametrize("rate", [0.001, 0.02, 0.1])
def test_the_counts_tell_how_many_shots_survived(qlsa, rate):
    system, noise = LinearSystem.from_matrix(rotated(8, 6)), CountNoise(rate)
    system.sigma_min = 1 / 8
    solver = on_emulator(noise=noise, qlsa=qlsa, shots=10**6, encoding="weighted")
    estimate = solver.solve(system, unit_vector(6), 0.2)
    assert estimate.survival == pytest.approx(noise.survival(estimate.experiment.queries), abs=0.1)


@pytest.mark.parametrize("options", [{"precondition": "diagonal"}, {"preset": "no-pivots"}])
@pytest.mark.parametrize("rate", [0.01, 0.03])
def test_noise_does_not_drive_the_degree_up(options, rate):
    results = [qifqipm.solve(PORTFOLIO, depolarizing=rate, seed=s, **options) for s in range(5)]
    assert sum(result.status == "optimal" for result in results) >= 4
    assert max(result.cost.max_degree for result in results) < 4 / rate


@pytest.mark.parametrize("options", [{"precondition": "diagonal"}, {"preset": "no-pivots"}])
def test_a_stall_that_noise_caused_says_so(options):
    result = qifqipm.solve(README, depolarizing=0.9, seed=0, **options)
    assert (result.status, result.cost.max_degree < 100) == ("stalled", True)
    assert "noise" in result.message


def test_an_option_beside_the_preset_wins(capsys):
    def chosen(options):
        return [options[name] for name in ("precondition", "encoding", "qlsa")]

    result = qifqipm.solve(README, preset="no-pivots", precondition="auto", max_iter=0)
    assert chosen(result.options) == ["auto", "weighted", "reflection"]
    model = qifqipm.QuantumSVC(preset="no-pivots", backend="emulator", random_state=0)
    model.fit([[0], [1], [3], [4]], [0, 0, 1, 1])
    assert (chosen(model.result_.options)[0], model.cost_.pivots) == ("diagonal", 0)
    flags = "--preset no-pivots --qlsa qsvt --backend emulator --quiet"
    assert main(["solve", str(EXAMPLES / "hs21.qps"), *flags.split()]) == 0
    assert "QSVT, read by" in capsys.readouterr().out
    with pytest.raises(qifqipm.InputError, match="preset must be 'no-pivots'"):
        qifqipm.solve(README, preset="pivots")


@pytest.mark.slow
def test_the_readmes_example_shot_by_shot():
    result = qifqipm.solve(README, preset="no-pivots", backend=SamplerV2(seed=0), seed=0)
    assert (result.status, result.objective, result.shot_by_shot) == ("optimal", close(-9.5), True)
    assert {step.factors for step in result.history} == {4}


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize(("rounds", "max_iter"), [(1, 60), (2, 1000), (3, 50)])
def test_a_limit_on_rounds_does_not_drive_the_degree_up(rounds, max_iter, seed):
    y = np.linspace(0, 3, 22) + np.random.default_rng(0).normal(size=22)
    problem = qifqipm.Problem(np.eye(22), -y, G=-np.diff(np.eye(22), axis=0), h=np.zeros(21))
    options = {"preset": "no-pivots", "backend": "emulator", "dualize": False, "seed": seed}
    result = qifqipm.solve(problem, rounds=rounds, max_iter=max_iter, **options)
    assert result.cost.max_degree <= 2000
    assert rounds == 1 or result.status == "optimal"
    assert rounds == 1 or result.x == pytest.approx(isotonic_regression(y).x, abs=1e-3)


def test_a_residual_that_has_met_tol_is_not_called_out_of_reach():
    for seed in range(40):
        rng = np.random.default_rng(seed)
        U = np.linalg.qr(rng.normal(size=(6, 6)))[0]
        M, r = U * np.geomspace(1, 1e-4, 6) @ U.T, rng.normal(size=6)
        try:
            reached = qifqipm.solve_linear(M, r, backend="emulator", tol=1e-12, seed=0).residual
            assert reached <= 1e-12
        except qifqipm.InputError as error:
            assert float(str(error).split()[-1]) >= 1e-12  # noqa: PT017


class Watched:
    """Solves exactly but for a fifth of noise, and keeps what each round asked for."""

    name, prepares_states = "watched", True

    def __init__(self):
        self.requests, self._rng = [], np.random.default_rng(0)

    def solve_state(self, system, rhs, request):
        self.requests.append(request)
        z = np.linalg.solve(system.matrix, rhs)
        noise = 0.2 * np.linalg.norm(z) / len(z) ** 0.5
        return Estimate(z + noise * self._rng.normal(size=len(z)), noise=noise)


def running(M, r, sigma_min):
    system = LinearSystem.from_matrix(M)
    system.sigma_min = sigma_min
    return RunningSolution(system, r, 0.01, np.ones(len(r)), STEADY)


def test_the_length_of_one_solution_predicts_that_of_the_next():
    M, r, solver = rotated(3, 16), unit_vector(16), Watched()
    refinement = Refinement(solver, Clock(), Ledger())
    length = np.linalg.norm(refinement.finish(running(M, r, 1e-3)).z)
    first, solver.requests = solver.requests[0], []
    refinement.finish(running(M, 5 * r, 1e-3))
    assert first.length > 100 * length
    assert solver.requests[0].length == pytest.approx(5 * length, rel=0.05)


def test_after_a_poor_pass_the_cutoff_is_no_higher_than_is_safe():
    cutoffs = []
    for poor in (0, 1):
        solver, total = Watched(), running(rotated(3, 16), unit_vector(16), 1e-3)
        total.poor = poor
        Refinement(solver, Clock(), Ledger()).finish(total)
        second = solver.requests[1]
        cutoffs.append(second.sigma_min * second.length / total.aim)
    assert cutoffs == pytest.approx([2, 1])


@pytest.mark.parametrize("expected", [0.4, 1, 3])
def test_a_reflection_reads_the_length_of_the_solution_whatever_it_expected(expected):
    system, r = LinearSystem.from_matrix(rotated(10, 6)), unit_vector(6)
    exact = np.linalg.solve(system.matrix, r)
    request = StateRequest(0.01, 1e-4, expected * np.linalg.norm(exact))
    found = on_emulator(qlsa="reflection", shots=10**10).solve_state(system, r, request).z
    np.testing.assert_allclose(found, exact, atol=5e-3 * np.linalg.norm(exact))


def test_a_reflection_reaches_down_to_the_entry_of_its_own_unknown():
    V, A, r = np.array([[1.0], [-1.0]]), np.zeros((0, 2)), unit_vector(2)
    # With a small X, the new unknown's entry is far below every singular value of M.
    system = LinearSystem(np.c_[V, abs(V)], A, np.eye(2), np.full(2, 0.02), np.ones(2), 1.0)
    found = on_emulator(qlsa="reflection", shots=10**10).solve(system, r, 1e-3).z
    assert np.linalg.norm(system.matrix @ found - r) < 5e-3
