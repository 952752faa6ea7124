"""A coarse model of hardware errors, for the emulator's counts.

A readout error can make a failed shot, whose ancillas are not all zero, look like a good one. The
emulator does not know the states of the failed shots, so it spreads them evenly over their
outcomes.
"""

from dataclasses import dataclass

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.quantum.experiment import Experiment


@dataclass(frozen=True)
class CountNoise:
    """Errors that are applied to a circuit's output distribution. No gate is modelled.

    Attributes
    ----------
    depolarizing
        The probability that one query, a use of the matrix's block-encoding, replaces the whole
        state by the maximally mixed one.
    readout_error
        The probability that each measured bit is flipped.
    """

    depolarizing: float = 0.0
    readout_error: float = 0.0

    def apply(self, experiment: Experiment, probabilities: Array) -> Array:
        """Return the noisy probabilities of `experiment.outcomes`, from the ideal ones."""
        if not (self.depolarizing or self.readout_error):
            return probabilities
        inverse, p = experiment.inversion.inverse, self.readout_error
        survival = self.survival(experiment.queries)
        uniform = (1 - survival) * 0.5**experiment.num_qubits
        # A circuit with no reference is a pilot run, which only counts the shots whose ancillas
        # read zero. Readout errors on its other qubits do not change that count.
        if experiment.reference is None:
            return survival * (1 - p) ** inverse.ancillas * probabilities + uniform
        ancillas, columns = inverse.ancillas, experiment.inversion.indices
        table = np.zeros((2, 2**inverse.width))
        table[:, columns] = probabilities

        # Apply readout errors to the sign qubit and the index qubits, which each get one axis.
        bits = table.reshape((2,) * (table.size.bit_length() - 1))
        for axis in range(bits.ndim):
            bits = (1 - p) * bits + p * np.flip(bits, axis)
        # A shot with zero ancillas is kept if none of them is misread. A shot with other ancillas
        # leaks in if they are misread as zero. The emulator does not know the states of those
        # failed shots, so it takes them to be spread evenly.
        clean = (1 - p) ** ancillas
        leak = (1 - probabilities.sum()) * (1 - clean) / (2**ancillas - 1) / table.size
        read = clean * bits.reshape(table.shape)[:, columns] + leak
        return survival * read + uniform

    def survival(self, queries: int) -> float:
        """Return the chance that no query depolarises the state."""
        return (1 - self.depolarizing) ** queries
