"""The device that measures every shot, which is how circuits run under noise or on hardware."""

import warnings
from collections import Counter
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError

from qifqipm import limits
from qifqipm._support.clock import Clock
from qifqipm._support.typing import Array
from qifqipm.errors import InputError, InputWarning, OutOfTime, SolverFailed
from qifqipm.quantum.circuit import Circuit, counts_at
from qifqipm.quantum.devices.base import Device
from qifqipm.quantum.devices.jobs import patient_result_of
from qifqipm.quantum.devices.sampler.coverage import Coverage
from qifqipm.quantum.devices.sampler.routing import Router
from qifqipm.quantum.devices.sampler.runner import Runner
from qifqipm.quantum.gates.decomposition import Decomposer


class Measured(Device):
    """Runs each circuit on `given`, the user's Qiskit sampler or backend.

    A circuit is decomposed into one- and two-qubit gates, and routed onto the machine's qubits. Its
    shots are split into jobs that the machine accepts, and a job that fails is sent again.
    """

    max_degree = max_queries = limits.NOISY_DEGREE
    max_shots = limits.NOISY_SHOTS
    gate_level = True

    def __init__(self, rng: np.random.Generator, clock: Clock, given: Any) -> None:
        runner = self._runner = Runner(given, rng)
        model, backend = runner.model, runner.backend
        coupling = backend.coupling_map if backend else None
        self._rng, self._clock, self._coverage = rng, clock, Coverage(model, runner.twirled)
        self._decomposer = Decomposer()
        self._router = Router(self._coverage, runner)
        self._is_first_circuit, self._warned = True, False

        self.name, self.noise = runner.name, ""
        self.noise_model = ", ".join(model.noise_instructions) if model else ""
        width = coupling.size() if coupling else getattr(backend, "num_qubits", None)
        self.max_qubits: float = min(
            limits.NOISY_QUBITS if model else limits.AER_QUBITS, width or np.inf
        )

    def counts(self, experiment: Circuit, shots: int) -> Array:
        """Return how often each of `experiment.outcomes` came up in exactly this many shots."""
        circuit, seen = self._transpiled(experiment), Counter[int]()
        self.two_qubit_gates = circuit.num_nonlocal_gates()
        self._check_noise(circuit)
        while (left := shots - seen.total()) > 0:
            seen.update(self._run_with_retries(circuit, min(left, self._runner.job_shots or left)))
        # IBM's sampler rounds the shots up when it uses Pauli twirling. The tomography divides by
        # the number of shots that it asked for, so a random subset of that size is kept.
        self.surplus_shots = seen.total() - shots
        if self.surplus_shots:
            kept = self._rng.multivariate_hypergeometric(list(seen.values()), shots)
            seen = Counter(dict(zip(seen, kept.tolist(), strict=True)))
        return counts_at(experiment.outcomes, seen)

    def _transpiled(self, experiment: Circuit) -> QuantumCircuit:
        """Return the circuit in the machine's gates and qubits, with all of its qubits measured."""
        try:
            circuit = self._decomposer.circuit(experiment.operations(), experiment.registers)
            circuit.measure_all()
            return self._router.routed(circuit)
        except QiskitError as error:
            raise InputError(
                f"the circuits cannot be transpiled for {self.name}: {error}"
            ) from None

    def _check_noise(self, circuit: QuantumCircuit) -> None:
        """Check that the noise model reaches this circuit, and prepare the message for a stall.

        A model that misses the first circuit's gates is refused, and one that misses only some of
        them gives one warning. Unless the machine is known to be noiseless, `noise` is set to the
        error rate that the circuit would need, which is about one error in the whole circuit.
        """
        if self._is_first_circuit:
            self._coverage.check(circuit)
            self._is_first_circuit = False
        if not self._warned and (missing := self._coverage.describe_missing_errors(circuit)):
            self._warned = True
            warnings.warn(
                f"the noise model has no error for some gates on the qubits that they use: in one "
                f"circuit, {missing} run without noise",
                InputWarning,
                stacklevel=2,
            )
        if not self._runner.ideal:
            pairs = self.two_qubit_gates
            self.noise = (
                f"{self.name} may be too noisy for circuits of {pairs:,} two-qubit gates, which "
                f"need an error below about {1 / max(1, pairs):.0e} each"
            )

    def _run_with_retries(self, circuit: QuantumCircuit, shots: int) -> dict[int, int]:
        """Return the counts of one job, which is tried up to `limits.JOB_ATTEMPTS` times.

        A job that ran with a fake device's own noise model, in place of the user's, is run again.
        """
        for _ in range(limits.JOB_ATTEMPTS):
            self._clock.check()
            try:
                counts = self._run_job(circuit, shots)
                return self._run_job(circuit, shots) if self._runner.restore_model() else counts
            except (OutOfTime, SolverFailed):
                raise
            except Exception as error:  # each provider has exceptions of its own
                failure = error
        if isinstance(failure, InputError):
            raise failure
        raise SolverFailed(
            f"a job on {self.name} failed {limits.JOB_ATTEMPTS} times, the last with "
            f"{type(failure).__name__}: {failure}"
        ) from failure

    def _run_job(self, circuit: QuantumCircuit, shots: int) -> dict[int, int]:
        """Run one job, and return its counts by basis state. They may not add up to `shots`."""
        gates = (item for item in circuit.data if item.name not in ("barrier", "delay"))
        used = {qubit for item in gates for qubit in item.qubits}
        with self._runner.job_settings({circuit.find_bit(qubit).index for qubit in used}):
            job = self._runner.sampler.run([circuit], shots=shots)
            bits = patient_result_of(job, circuit, self._clock)[0].join_data()
        if not bits.num_shots:
            raise ValueError(f"{bits.num_shots:,} shots came back for {shots:,}")
        # Each row of the array is one shot, packed into bytes with the most significant first.
        states = bits.array @ 256 ** np.arange(bits.array.shape[-1])[::-1]
        values, counts = np.unique(states, return_counts=True)
        return dict(zip(values.tolist(), counts.tolist(), strict=True))
