"""Circuits of one- and two-qubit gates, measured shot by shot: the way to noise and to hardware."""

from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit_aer import AerSimulator

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.clock import Clock
from qifqipm.errors import InputError
from qifqipm.quantum.circuit import Circuit, counts_at
from qifqipm.quantum.gates.decomposition import Decomposer
from qifqipm.quantum.gates.noise_basis import NoiseBasis
from qifqipm.quantum.gates.simulation import run_on_aer


class Measured:
    """Transpiles each circuit for an ``AerSimulator``, a ``BackendV2`` or a ``SamplerV2``."""

    max_degree: float = limits.NOISY_DEGREE
    max_queries: float = limits.NOISY_DEGREE
    max_shots = limits.NOISY_SHOTS
    gate_level = True

    def __init__(self, rng: np.random.Generator, clock: Clock, runner: Any) -> None:
        self._rng, self._clock, self._runner = rng, clock, runner
        backend = self._backend = _backend_of(runner)
        on_aer = isinstance(backend, AerSimulator)
        model = backend.options.noise_model if on_aer else None
        model = None if model is None or model.is_ideal() else model
        self._basis = NoiseBasis(model)
        self._decomposer = Decomposer(self._basis.gates if model else ("u", "cx"))
        self._noisy = bool(model) if on_aer else not isinstance(runner, StatevectorSampler)
        # A simulator has a device's gates only if it was made from one.
        self._is_device = backend is not None and not (on_aer and backend._target is None)

        self.name = "aer" if runner is backend and on_aer else _name(runner)
        self.noise = ""
        self.max_qubits: float = limits.NOISY_QUBITS if model else limits.AER_QUBITS
        if backend is not None:
            coupling = backend.coupling_map
            self.max_qubits = min(
                self.max_qubits, coupling.size() if coupling else backend.num_qubits
            )

    def counts(self, experiment: Circuit, shots: int) -> Array:
        circuit = self._transpiled(experiment)
        if self._noisy:
            pairs = sum(len(item.qubits) == 2 and item.name != "barrier" for item in circuit.data)
            self.noise = (
                f"{self.name} may be too noisy for circuits of {pairs:,} two-qubit gates, which "
                f"need an error below about {1 / max(1, pairs):.0e} each"
            )
        self._clock.check()
        seen = {int(bits, 2): count for bits, count in self._run(circuit, shots).items()}
        return counts_at(experiment.outcomes, seen)

    def _transpiled(self, experiment: Circuit) -> QuantumCircuit:
        circuit = self._decomposer.circuit(experiment.operations(), experiment.registers)
        circuit.measure_all()
        backend, how = self._backend, {"optimization_level": 1, "seed_transpiler": 0}
        try:
            if self._is_device:
                circuit = transpile(circuit, backend, **how)
            elif backend is not None and (coupling := backend.coupling_map):
                gates = self._basis.gates
                circuit = transpile(circuit, coupling_map=coupling, basis_gates=gates, **how)
        except QiskitError as error:
            raise InputError(
                f"the circuits cannot be transpiled for {self.name}: {error}"
            ) from None
        if not self.noise:
            self._basis.check(circuit)
        return circuit

    def _run(self, circuit: QuantumCircuit, shots: int) -> dict[str, int]:
        runner, options = self._runner, {"shots": shots}
        if isinstance(runner, BaseSamplerV2):
            return runner.run([circuit], shots=shots).result()[0].join_data().get_counts()
        if isinstance(runner, AerSimulator) or _is_fake(runner):
            options["seed_simulator"] = int(self._rng.integers(2**31))
        if isinstance(runner, AerSimulator):
            return run_on_aer(runner, circuit, self._clock, **options).get_counts()
        return runner.run(circuit, **options).result().get_counts()


def is_plain(runner: Any) -> bool:
    """Say whether this is an ideal statevector simulator, which takes whole multiplexers."""
    if not isinstance(runner, AerSimulator):
        return False
    noise, method = runner.options.noise_model, runner.options.method
    restricted = runner.coupling_map or runner._target is not None
    return (noise is None or noise.is_ideal()) and method in _STATEVECTOR and not restricted


_STATEVECTOR = "automatic", "statevector"


def _backend_of(runner: Any) -> Any:
    """Return the backend itself, or the one behind a sampler. Samplers differ on where it is."""
    for name in ("backend", "_backend"):
        if not isinstance(runner, BackendV2) and (found := getattr(runner, name, None)):
            runner = found() if callable(found) else found
    return runner if isinstance(runner, BackendV2) else None


def _is_fake(backend: BackendV2) -> bool:
    return "seed_simulator" in backend.options or "fake" in type(backend).__module__


def _name(runner: Any) -> str:
    if isinstance(runner, BackendV2):
        return str(runner.name)
    package = type(runner).__module__.partition(".")[0]
    return ("Aer's " if package == "qiskit_aer" else "") + type(runner).__name__
