"""The interface between the quantum linear solver and anything that runs its circuits."""

from typing import Protocol

from qifqipm import limits
from qifqipm._support.typing import Array
from qifqipm.quantum.circuit import Circuit


class Device(Protocol):
    """Something that runs a circuit and returns counts.

    Attributes
    ----------
    name
        The backend's name in results and messages.
    max_qubits, max_queries, max_shots
        The limits on one circuit. A query is one use of the matrix's block-encoding or its inverse.
    max_degree
        The limit on a polynomial's degree.
    gate_level
        Whether it runs circuits of one- and two-qubit gates, and measures every shot.
    emulated
        Whether it computes the counts classically, with no gates at all.
    surplus_shots
        How many more shots the latest circuit ran than were asked for.
    two_qubit_gates
        The two-qubit gates of the latest circuit as it was sent, or 0 if it was not decomposed.
    noise
        What to tell the user about noise if a solve stalls. It is empty if there is no noise.
    noise_model
        The names of the instructions on which an Aer noise model has errors. It is empty if there
        is no such model.
    """

    name: str
    max_qubits: float
    max_queries: float
    max_degree: float
    max_shots: int = limits.SHOTS
    gate_level: bool = False
    emulated: bool = False
    surplus_shots: int = 0
    two_qubit_gates: int = 0
    noise: str = ""
    noise_model: str = ""

    def counts(self, experiment: Circuit, shots: int) -> Array:
        """Return how often each of `experiment.outcomes` came up in this many shots."""
        ...
