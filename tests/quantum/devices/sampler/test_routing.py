"""Circuits for devices: which qubits and gates they use, and how many."""

from unittest.mock import Mock

import numpy as np
import pytest
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime import IBMBackend, SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeCairoV2, FakeKolkataV2

import qifqipm
from qifqipm._support.clock import Clock
from qifqipm.quantum.devices.aer.device import Aer
from qifqipm.quantum.devices.sampler import runner
from qifqipm.quantum.devices.sampler.device import Measured

TINY = qifqipm.Problem([[2]], [-2], lb=0)
STEP = qifqipm.newton_circuit(TINY, precondition="tableau", degree=1, rounds=1, seed=0)


def measured(backend):
    return Measured(np.random.default_rng(0), Clock(), backend)


def pairs_of(circuit):
    gates = (item for item in circuit.data if len(item.qubits) == 2)
    return [(item.name, tuple(circuit.find_bit(q).index for q in item.qubits)) for item in gates]


@pytest.mark.parametrize("uncalibrated", [[], [(12, 13), (13, 12)]])
@pytest.mark.parametrize("wrap", [lambda device: device, AerSimulator.from_backend])
def test_a_broken_link_is_never_used(uncalibrated, wrap):
    device = GenericBackendV2(14, coupling_map=CouplingMap.from_line(14), seed=0)
    for pair in (2, 3), (3, 2):
        device.target.update_instruction_properties("cx", pair, InstructionProperties(5e-7, 1.0))
    for pair in uncalibrated:
        device.target.update_instruction_properties("cx", pair, InstructionProperties())
    used = {pair for _, pair in pairs_of(measured(wrap(device))._transpiled(STEP))}
    assert len(used) >= 5
    assert used.isdisjoint([(2, 3), (3, 2), *uncalibrated])


def test_a_device_whose_working_part_is_too_small_is_refused():
    device = GenericBackendV2(8, coupling_map=CouplingMap.from_line(8), seed=0)
    for pair in (3, 4), (4, 3):
        device.target.update_instruction_properties("cx", pair, InstructionProperties(5e-7, 1.0))
    with pytest.raises(qifqipm.InputError, match="no 6 qubits that are joined by working links"):
        qifqipm.solve(TINY, backend=device, seed=0)


def test_the_best_qubits_are_chosen():
    device = GenericBackendV2(14, coupling_map=CouplingMap.from_line(14), seed=0)
    for pair in device.target["cx"]:
        error = InstructionProperties(5e-7, 1e-3 if 5 <= min(pair) < 10 else 0.05)
        device.target.update_instruction_properties("cx", pair, error)
    used = {q for _, pair in pairs_of(measured(device)._transpiled(STEP)) for q in pair}
    assert used == set(range(5, 11))


def test_a_backends_own_stages_run():
    class Scheduled(GenericBackendV2):
        def get_scheduling_stage_plugin(self):
            return "alap"

    device = Scheduled(6, coupling_map=CouplingMap.from_line(6), seed=0)
    assert "delay" in measured(device)._transpiled(STEP).count_ops()


def test_a_device_that_mixes_two_qubit_gates_gets_each_where_it_has_it():
    device = FakeCairoV2()
    gates = pairs_of(measured(device)._transpiled(STEP))
    assert all(device.target.instruction_supported(*gate) for gate in gates)
    assert len(gates) > 20


def test_a_real_device_is_not_taken_for_a_simulator():
    fake = FakeKolkataV2()
    device = IBMBackend(fake.configuration(), Mock(is_local=False), Mock())
    device._properties = fake.properties()
    sampler = SamplerV2(device)
    sampler.run = Mock(side_effect=RuntimeError("no job is sent"))
    assert measured(sampler).max_qubits == 22
    result = qifqipm.solve(TINY, backend=sampler, seed=0)
    assert ("noise_model" in result.options, "no job is sent" in result.message) == (False, True)


@pytest.mark.slow
def test_twirling_leaves_the_counts_right():
    sampler = SamplerV2(AerSimulator())
    sampler.options.twirling.enable_measure = True
    exact = abs(Aer(None, Clock()).amplitudes(STEP)) ** 2
    np.testing.assert_allclose(measured(sampler).counts(STEP, 4000) / 4000, exact, atol=0.04)


def test_a_model_that_is_cut_down_gives_the_same_counts(monkeypatch):
    device = GenericBackendV2(18, coupling_map=CouplingMap.from_line(18), seed=0)
    simulator, sizes = AerSimulator.from_backend(device), []
    run = simulator.run

    def watched(circuit, **options):
        sizes.append(len(options["noise_model"].to_dict()["errors"]))
        return run(circuit, **options)

    simulator.run = watched
    cut = measured(simulator).counts(STEP, 2000)
    monkeypatch.setattr(runner, "_LARGE_MODEL", 99)
    np.testing.assert_array_equal(cut, measured(simulator).counts(STEP, 2000))
    assert 2 * sizes[0] < sizes[1] == len(NoiseModel.from_backend(device).to_dict()["errors"])


def test_the_cost_has_the_two_qubit_gates_that_were_sent():
    sent = []

    class Watched(GenericBackendV2):
        def run(self, circuit, **options):
            sent.append(len(pairs_of(circuit)))
            return super().run(circuit, **options)

    device = Watched(6, coupling_map=CouplingMap.from_line(6), seed=0)
    result = qifqipm.solve(TINY, backend=device, shots=5, rounds=2, max_iter=1, seed=0)
    assert result.cost.two_qubit_gates == max(sent) < sum(sent)
    assert qifqipm.Result.from_dict(result.to_dict()).cost == result.cost
    assert qifqipm.solve(TINY, backend="aer", max_iter=1, seed=0).cost.two_qubit_gates == 0
