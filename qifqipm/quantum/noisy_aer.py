"""Gate-level circuits, with real shots, on a simulator that the user has configured."""

import numpy as np
from qiskit import transpile
from qiskit_aer import AerSimulator

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.clock import Clock
from qifqipm.errors import NoDirection
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.gates.decomposition import Decomposer


class NoisyAer:
    """Decomposes each circuit into the gates that the noise model attaches to, and measures it."""

    name = "aer"
    max_qubits: float = limits.NOISY_QUBITS
    max_degree = limits.NOISY_DEGREE
    max_shots = limits.NOISY_SHOTS

    def __init__(self, rng: np.random.Generator, clock: Clock, simulator: AerSimulator) -> None:
        self._rng, self._clock, self._simulator = rng, clock, simulator
        self._decomposer = Decomposer(_basis(simulator))

    def counts(self, experiment: Experiment, shots: int) -> Array:
        circuit = self._decomposer.circuit(experiment.operations(), experiment.registers)
        circuit.measure_all()
        if self._simulator.coupling_map is not None:
            circuit = transpile(circuit, self._simulator, optimization_level=1, seed_transpiler=0)
        self._clock.check()
        seed = int(self._rng.integers(2**31))
        result = self._simulator.run(circuit, shots=shots, seed_simulator=seed).result()
        if not result.success:
            raise NoDirection(f"Aer failed: {result.status}")
        seen = result.data(0)["counts"]
        return np.array([[seen.get(hex(state), 0) for state in row] for row in experiment.outcomes])


def needs_gate_level(simulator: AerSimulator) -> bool:
    """Native multiplexers would meet no noise, and only the statevector method has them."""
    noise = simulator.options.noise_model
    noisy = noise is not None and not noise.is_ideal()
    plain = simulator.options.method in ("automatic", "statevector") and not simulator.coupling_map
    return noisy or not plain


def _basis(simulator: AerSimulator) -> list[str]:
    """Choose gates that have errors on them, so that the transpiler cannot avoid the noise."""
    noise = simulator.options.noise_model
    noisy = noise.noise_instructions if noise else []
    single = next(([name] for name in ("u", "u3") if name in noisy), ["rz", "sx"])
    return [*single, next((name for name in ("cx", "cz", "ecr") if name in noisy), "cx")]
