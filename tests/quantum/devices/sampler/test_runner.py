"""Samplers and devices: their noise, their limits and their failures."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from qiskit.exceptions import QiskitError
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, BitArray, StatevectorSampler
from qiskit.providers import JobError
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator, QasmSimulator
from qiskit_aer.backends.aerbackend import AerBackend
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_aer.primitives import SamplerV2

import qifqipm
from qifqipm import InputError, InputWarning, limits
from qifqipm._support.clock import Clock
from qifqipm.errors import SolverFailed
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.devices.jobs import result_of
from qifqipm.quantum.devices.sampler.device import Measured

TINY = qifqipm.Problem([[2]], [-2], lb=0)
STEP = qifqipm.newton_circuit(TINY, precondition="tableau", degree=1, rounds=1, seed=0)
LINE = CouplingMap.from_line(7)


def measured(runner, seed=0):
    return Measured(np.random.default_rng(seed), Clock(), runner)


def device(**options):
    return GenericBackendV2(7, coupling_map=LINE, seed=0, **options)


def on_pairs(pairs, gates=("cx",)):
    model = NoiseModel()
    for j, pair in enumerate(pairs):
        model.add_quantum_error(depolarizing_error(1e-9, 2), gates[j % len(gates)], pair)
    return model


def everywhere(gate):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(1e-9, 2), gate)
    return model


def with_options(backend, **options):
    backend.set_options(**options)
    return backend


def legacy(model):
    with pytest.warns(PendingDeprecationWarning):
        return QasmSimulator(noise_model=model)


@pytest.fixture
def jobs(monkeypatch):
    """Each circuit that reaches Aer's own code, with the model and settings that it gets there."""
    found, compile_ = [], AerBackend._compile

    def watched(self, circuits, **options):
        circuits, model = compile_(self, circuits, **options)
        found.append(SimpleNamespace(circuit=circuits[0], model=model, options=options))
        return circuits, model

    monkeypatch.setattr(AerBackend, "_compile", watched)
    return found


def gates_of(job, width):
    """Return the gates that ran, and how many of them were noisy."""
    errors = job.model.to_dict()["errors"] if job.model else []
    places = {(e["operations"][0], *map(tuple, e.get("gate_qubits", []))) for e in errors}
    ran = [
        (item.name, tuple(job.circuit.find_bit(q).index for q in item.qubits))
        for item in job.circuit.data
        if len(item.qubits) == width
    ]
    return ran, sum(gate in places or gate[:1] in places for gate in ran)


WAYS = {
    "constructor": lambda m: AerSimulator(noise_model=m),
    "set_options": lambda m: with_options(AerSimulator(), noise_model=m),
    "legacy": legacy,
    "backend_options": lambda m: SamplerV2(options={"backend_options": {"noise_model": m}}),
    "run_options": lambda m: SamplerV2(options={"run_options": {"noise_model": m}}),
    "sampler from simulator": lambda m: SamplerV2.from_backend(AerSimulator(noise_model=m)),
    "BackendSamplerV2": lambda m: BackendSamplerV2(backend=AerSimulator(noise_model=m)),
    "its run_options": lambda m: BackendSamplerV2(
        backend=AerSimulator(noise_model=everywhere("rzz")),
        options={"run_options": {"noise_model": m}},
    ),
}
MODELS = {
    "cz": lambda: everywhere("cz"),
    "one-way line": lambda: on_pairs([(j + 1, j) for j in range(20, 26)], ("ecr", "cx")),
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("kind", MODELS)
def test_every_two_qubit_gate_is_noisy_however_the_model_is_given(way, kind, jobs):
    model = MODELS[kind]()
    runner = measured(WAYS[way](model))
    frequencies = runner.counts(STEP, 4000) / 4000
    ran, noisy = gates_of(jobs[-1], 2)
    assert jobs[-1].model is model
    assert len(ran) == noisy > 20
    assert runner.noise_model == ", ".join(model.noise_instructions)
    exact = abs(Aer(None, Clock()).amplitudes(STEP)) ** 2
    np.testing.assert_allclose(frequencies, exact, atol=0.04)


@pytest.mark.slow
@pytest.mark.parametrize(
    "make",
    [
        device,
        lambda: device(basis_gates=["rz", "sx", "x", "ecr"]),
        lambda: AerSimulator.from_backend(device()),
        lambda: AerSimulator(noise_model=NoiseModel.from_backend(device())),
        lambda: SamplerV2.from_backend(device()),
        lambda: BackendSamplerV2(backend=device()),
    ],
)
def test_every_two_qubit_gate_is_noisy_under_a_devices_model(make, jobs):
    runner = measured(make())
    runner.counts(STEP, 5)
    ran, noisy = gates_of(jobs[-1], 2)
    assert len(ran) == noisy > 20
    assert ran[0][0] in runner.noise_model


@pytest.mark.parametrize(
    "way",
    [
        lambda m: AerSimulator.from_backend(device(), noise_model=m),
        lambda m: AerSimulator(noise_model=m, coupling_map=list(LINE.get_edges())),
        lambda m: with_options(device(), noise_model=m),
        lambda m: BackendSamplerV2(backend=with_options(device(), noise_model=m)),
    ],
)
def test_a_model_of_part_of_a_device_keeps_the_circuit_there(way, jobs):
    model = on_pairs([(j, j + 1) for j in range(1, 6)])
    measured(way(model)).counts(STEP, 5)
    ran, noisy = gates_of(jobs[-1], 2)
    assert jobs[-1].model is model
    assert len(ran) == noisy > 20


def test_the_circuit_goes_to_the_qubits_that_have_errors(jobs):
    model = everywhere("cx")
    for qubit in range(3, 9):
        model.add_readout_error(ReadoutError([[0.9, 0.1], [0.1, 0.9]]), [qubit])
    measured(AerSimulator(noise_model=model)).counts(STEP, 5)
    assert {q for _, (q,) in gates_of(jobs[-1], 1)[0]} == set(range(3, 9))


@pytest.mark.parametrize("way", ["constructor", "run_options"])
def test_gates_without_noise_are_counted_and_reported_once(way, jobs):
    runner = measured(WAYS[way](on_pairs([(a, b) for a in range(4) for b in range(4) if a != b])))
    with pytest.warns(InputWarning) as caught:
        runner.counts(STEP, 5), runner.counts(STEP, 5)
    ran, noisy = gates_of(jobs[0], 2)
    assert len(caught) == 1
    assert f"{len(ran) - noisy} of {len(ran)} cx run without noise" in str(caught[0].message)


def test_one_qubit_gates_without_noise_are_reported():
    model = NoiseModel()
    model.add_quantum_error(depolarizing_error(0.01, 1), "sx", [0])
    with pytest.warns(InputWarning, match="sx run without noise"):
        measured(AerSimulator(noise_model=model)).counts(STEP, 5)


def test_a_model_that_aer_ignores_is_reported(jobs):
    options = {"backend_options": {"noise_model": everywhere("cx")}}
    with pytest.warns(InputWarning, match="not applied"):
        measured(SamplerV2.from_backend(AerSimulator(), options=options)).counts(STEP, 5)
    assert jobs[-1].model is None


@pytest.mark.parametrize("wrap", [lambda b: b, lambda b: BackendSamplerV2(backend=b)])
@pytest.mark.parametrize(
    "limit", [{"max_shots": 40}, {"configuration": lambda _: SimpleNamespace(max_shots=40)}]
)
@pytest.mark.filterwarnings("ignore:Qiskit backend.*no QubitProperties")
def test_jobs_keep_to_a_devices_shots_and_have_seeds_of_their_own(wrap, limit, jobs):
    backend = type("Limited", (GenericBackendV2,), limit)(6, seed=0, noise_info=False)
    first, again = (measured(wrap(backend)).counts(STEP, 100) for _ in range(2))
    assert [job.options["shots"] for job in jobs] == [40, 40, 20] * 2
    assert len({job.options["seed_simulator"] for job in jobs}) == 3
    np.testing.assert_array_equal(first, again)


def test_a_samplers_own_seed_decides_and_is_left_as_it_was():
    sampler = BackendSamplerV2(backend=AerSimulator(), options={"seed_simulator": 5})
    runner, other = measured(sampler, 0), measured(sampler, 1)
    first, second = runner.counts(STEP, 1000), runner.counts(STEP, 1000)
    np.testing.assert_array_equal(first, other.counts(STEP, 1000))
    assert (first != second).any()
    assert sampler.options.seed_simulator == 5


class Flaky(StatevectorSampler):
    def __init__(self, failing, error):
        super().__init__(seed=np.random.default_rng(0))
        self.jobs, self.failing, self.error = 0, failing, error

    def fail(self):
        raise self.error

    def run(self, pubs, *, shots=None):
        self.jobs += 1
        if self.jobs in self.failing:
            return SimpleNamespace(result=self.fail)
        return super().run(pubs, shots=shots)


@pytest.mark.parametrize("error", [JobError("lost"), ConnectionError("lost"), TimeoutError("lost")])
def test_a_failed_job_is_tried_again_a_few_times(error):
    recovered = measured(Flaky(range(limits.JOB_ATTEMPTS), error)).counts(STEP, 100)
    np.testing.assert_array_equal(recovered, measured(Flaky((), error)).counts(STEP, 100))
    broken = Flaky(range(99), error)
    with pytest.raises(SolverFailed, match="lost"):
        measured(broken).counts(STEP, 100)
    assert broken.jobs == limits.JOB_ATTEMPTS


def test_a_sampler_that_fails_for_good_leaves_the_best_iterate():
    sampler = Flaky(range(4, 999), JobError("the job failed"))
    result = qifqipm.solve(TINY, backend=sampler, rounds=1, seed=0)
    assert (result.status, result.iterations) == ("stalled", 3)
    assert "the job failed" in result.message
    assert result.x is not None


def test_shots_that_a_job_leaves_out_are_run_again():
    asked = []

    class Short(StatevectorSampler):
        def run(self, pubs, *, shots=None):
            asked.append(shots)
            return super().run(pubs, shots=min(shots, 60))

    measured(Short(seed=np.random.default_rng(0))).counts(STEP, 100)
    assert asked == [100, 40]


def test_a_backend_with_no_count_of_qubits_takes_a_step():
    result = qifqipm.solve(TINY, backend=BasicSimulator(), max_iter=1, rounds=1, seed=0)
    assert (result.iterations, result.backend) == (1, "basic_simulator")


def test_a_backend_with_no_run_asks_for_a_sampler():
    class Closed(GenericBackendV2):
        def run(self, *_, **__):
            raise QiskitError("Support for backend.run() has been removed.")

    with pytest.raises(InputError, match=r"removed.*sampler"):
        qifqipm.solve(TINY, backend=Closed(6, seed=0), seed=0)


@pytest.mark.parametrize("wrap", [lambda backend: backend, SamplerV2.from_backend])
def test_a_solve_does_not_wait_behind_an_abandoned_job(wrap):
    begun, release, ended, simulated = (threading.Event() for _ in range(4))

    class Stuck(AerSimulator):
        def _execute_circuits_job(self, *arguments):
            begun.set()
            release.wait(30)
            try:
                return super()._execute_circuits_job(*arguments)
            finally:
                ended.set()

        def _execute_circuits(self, *arguments):
            simulated.set()
            return super()._execute_circuits(*arguments)

    try:
        for limit in (0.2, 0.6, 2, 20):  # the limit must pass while Aer has the job
            result = qifqipm.solve(TINY, backend=wrap(Stuck()), time_limit=limit, seed=0)
            assert result.status == "time_limit"
            if begun.is_set():
                break
        assert qifqipm.solve(TINY, backend="aer", max_iter=1, seed=0).iterations == 1
        assert not ended.is_set()
    finally:
        release.set()
    assert ended.wait(30)
    assert not simulated.is_set()


class Batched(StatevectorSampler):
    """Runs whole batches of shots, as IBM's sampler does when it twirls."""

    def __init__(self, size):
        super().__init__(seed=np.random.default_rng(0))
        self.size, self.jobs, self.spent = size, 0, 0

    def run(self, pubs, *, shots=None):
        shots = -(-shots // self.size) * self.size
        self.jobs, self.spent = self.jobs + 1, self.spent + shots
        return super().run(pubs, shots=shots)


def test_shots_that_are_rounded_up_are_paid_for_once_and_do_not_lengthen_the_direction():
    sampler = Batched(2000)
    result = qifqipm.solve(TINY, backend=sampler, tol=1e-1, seed=0)
    assert (result.status, result.shot_by_shot) == ("optimal", True)
    assert (sampler.jobs, sampler.spent) == (result.cost.circuits, result.cost.shots)
    frequencies = measured(Batched(8000)).counts(STEP, 4000) / 4000
    np.testing.assert_allclose(
        frequencies, abs(Aer(None, Clock()).amplitudes(STEP)) ** 2, atol=0.04
    )


def test_a_job_with_no_shots_has_failed():
    class Empty(StatevectorSampler):
        jobs = 0

        def run(self, pubs, *, shots=None):
            self.jobs += 1
            if self.jobs > 20:
                pytest.fail("it is asked again for ever")
            bits = BitArray(np.zeros((0, 1), np.uint8), 6)
            return SimpleNamespace(result=lambda: [SimpleNamespace(join_data=lambda: bits)])

    with pytest.raises(SolverFailed, match="0 shots came back"):
        measured(Empty()).counts(STEP, 100)


def test_a_sampler_that_copies_its_fake_device_is_still_given_the_users_model(jobs):
    class LocalMode(BaseSamplerV2):
        """As in qiskit-ibm-runtime, only the sampler's own model overrides the calibration."""

        def __init__(self, backend):
            self.backend = backend
            self.options = SimpleNamespace(simulator=SimpleNamespace(noise_model=None))

        def run(self, pubs, *, shots=None):
            model = self.options.simulator.noise_model or NoiseModel.from_backend(self.backend)
            return SamplerV2(options={"run_options": {"noise_model": model}}).run(pubs, shots=shots)

    model = everywhere("cx")
    sampler = LocalMode(with_options(device(), noise_model=model))
    measured(sampler).counts(STEP, 5)
    assert jobs[-1].model is model
    assert sampler.options.simulator.noise_model is None

    del sampler.options.simulator.noise_model  # as in later versions
    with pytest.warns(InputWarning, match="calibration, and not the noise model"):
        assert "measure" in measured(sampler).noise_model


def test_a_sampler_that_hides_its_backend_still_runs():
    class Hidden(BaseSamplerV2):
        def run(self, pubs, *, shots=None):
            return SamplerV2(seed=0).run(pubs, shots=shots)

    assert qifqipm.solve(TINY, backend=Hidden(), max_iter=1, seed=0).iterations == 1


def test_a_job_is_abandoned_without_aers_unexported_executor(monkeypatch):
    cancelled = []

    def interrupted():
        raise KeyboardInterrupt

    monkeypatch.delattr("qiskit_aer.jobs")
    job = SimpleNamespace(result=interrupted, cancel=lambda: cancelled.append(True))
    with pytest.raises(KeyboardInterrupt):
        result_of(job, STEP.circuit, Clock())
    assert cancelled == [True]


def test_the_summary_says_what_ran():
    def backend_line(backend):
        return dict(qifqipm.solve(TINY, backend=backend, max_iter=1, seed=0).summary())["backend"]

    assert "counts drawn from the final state" in backend_line("aer")
    assert "SamplerV2" in backend_line(AerSimulator())
    assert "measured shots" in backend_line(AerSimulator(method="matrix_product_state"))
