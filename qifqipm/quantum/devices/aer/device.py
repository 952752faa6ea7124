"""The device that runs noiseless circuits on Aer, and draws counts from the final state."""

import numpy as np
from qiskit_aer import AerSimulator

from qifqipm import limits
from qifqipm._support.clock import Clock
from qifqipm._support.typing import Array
from qifqipm.quantum.circuit import Circuit, draw_counts
from qifqipm.quantum.devices.aer.simulation import Simulation
from qifqipm.quantum.devices.base import Device
from qifqipm.quantum.encodings.block import BlockEncoding


class Aer(Simulation, Device):
    """Simulates every query of a circuit on Aer, and draws counts from the final state.

    A circuit is simulated once, whatever the number of shots. Its counts are one multinomial draw
    from the final probabilities, which has the same distribution as measuring every shot. Samplers,
    hardware and noisy simulators do measure every shot, and are run by `devices.sampler`.
    """

    name = "aer"
    max_qubits: float = limits.AER_QUBITS
    max_degree = max_queries = limits.AER_DEGREE

    def __init__(
        self, rng: np.random.Generator, clock: Clock, simulator: AerSimulator | None = None
    ) -> None:
        super().__init__(clock, simulator)
        self._rng = rng

    def amplitudes(self, experiment: Circuit) -> Array:
        """Return the final state's amplitudes at the basis states `experiment.outcomes`.

        The circuit is handed the method `self.state`, and calls it with the operations that really
        have to be simulated. It leaves out the `sign` and `real` qubits where it can, as this
        package's docstring explains.
        """
        return experiment.simulated(self.state)

    def counts(self, experiment: Circuit, shots: int) -> Array:
        """Return how often each of `experiment.outcomes` comes up in this many shots."""
        return draw_counts(abs(self.amplitudes(experiment)) ** 2, shots, self._rng)

    def block(self, encoding: BlockEncoding) -> Array:
        """Return the encoded matrix α⟨0|U|0⟩, from one simulation of U for each column.

        The package itself has no use for this, but released example scripts call it.
        """
        rows, columns = encoding.shape
        return encoding.alpha * self.corner(encoding.query, encoding.width, range(columns))[:rows]
