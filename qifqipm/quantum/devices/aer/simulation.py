"""Running a list of operations on Aer's statevector simulator, to get the final state.

`Simulation.state` joins the other modules of this package. It has the operations lowered to steps
of Aer's instructions, has those cut into pieces, and runs each piece as one Aer job that starts
from the final state of the job before it.

Aer copies a multiplexer's blocks every time that it applies one, even inside a subroutine. With
``encoding="weighted"``, which holds a matrix in rotation angles, those blocks are larger than the
state, so simulating fewer qubits saves less time there.

The copies are slow if glibc maps fresh memory for each. `Simulation.__init__` prevents that for
copies of up to 31 MiB. A linear system of over 512 unknowns has larger ones, and is simulated
faster if the user sets

    MALLOC_ARENA_MAX=1 MALLOC_MMAP_MAX_=0 MALLOC_TRIM_THRESHOLD_=8000000000
"""

from collections.abc import Iterable

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit_aer import AerSimulator
from qiskit_aer.library import SaveStatevector, SetStatevector

from qifqipm import limits
from qifqipm._support.clock import Clock
from qifqipm._support.typing import Array
from qifqipm.errors import InputError, NoDirection
from qifqipm.quantum.devices.aer.lowering import WIRES, AerCompiler
from qifqipm.quantum.devices.aer.subroutines import append_steps, pieces
from qifqipm.quantum.devices.jobs import result_of
from qifqipm.quantum.gates.operations import Box, Flip, Operation

#: Options that make Aer run a circuit as it was built. Aer's own gate fusion gains nothing on these
#: circuits. Truncation would drop idle qubits from the state. Cache blocking only changes how the
#: state is held in memory, and it crashes the process on multiplexers.
_RUN_OPTIONS = {
    "fusion_enable": False,
    "enable_truncation": False,
    "blocking_enable": False,
    "blocking_qubits": 0,
}


class Simulation:
    """An ``AerSimulator``, with a cache of the gates that were recently lowered for it.

    `clock` enforces the solve's time limit. `simulator` is the user's own, if they gave one.
    """

    def __init__(self, clock: Clock, simulator: AerSimulator | None = None) -> None:
        self._clock = clock
        self._compiler = AerCompiler()
        # This array is allocated only to be freed. Once glibc has freed a block this large, it
        # serves smaller requests from its heap, and does not map fresh memory for each. Aer copies
        # a multiplexer at each use, so that saves a third of the time.
        np.empty(31 * 2**20, np.uint8)
        self._simulator = simulator or AerSimulator(
            method="statevector", statevector_parallel_threshold=12
        )
        require_device(self._simulator)

    def corner(self, unitary: Box, width: int, columns: Iterable[int]) -> Array:
        """Return some columns of a unitary's top-left block, with one simulation for each column.

        The block is where every qubit but the lowest `width` is 0. Column j is found by applying
        the unitary to the basis state |j⟩.
        """
        inputs = ([Flip((q,)) for q in range(width) if j >> q & 1] for j in columns)
        states = (self.state([*flips, unitary], len(unitary.targets)) for flips in inputs)
        return np.array([state[: 2**width] for state in states]).T

    def state(self, ops: Iterable[Operation], num_qubits: int) -> Array:
        """Return the state vector that results from applying `ops` to |0…0⟩."""
        if num_qubits > limits.AER_QUBITS:
            raise InputError(
                f"this has {num_qubits} qubits, and Aer's limit is {limits.AER_QUBITS}"
            )
        state = None
        for piece in pieces(self._compiler.steps(ops, num_qubits), 2**num_qubits):
            self._clock.check()
            circuit = QuantumCircuit(WIRES[:num_qubits])
            if state is not None:
                circuit.append(SetStatevector(state), circuit.qubits, copy=False)
            append_steps(circuit, piece)
            circuit.append(SaveStatevector(num_qubits), circuit.qubits, copy=False)
            state = self._run(circuit)
        assert state is not None
        return state

    def apply_to_two_states(self, circuit: QuantumCircuit, states: Array) -> Array:
        """Apply a Qiskit circuit to each of the two rows of `states`, and return the two results.

        The circuit is not lowered, so it may hold only gates that Aer runs natively. One job serves
        both rows: they are the two halves of a state with one more qubit, which no gate touches.
        """
        both, norm = QuantumCircuit(circuit.num_qubits + 1), np.linalg.norm(states)
        both.append(SetStatevector(states.ravel() / norm), both.qubits, copy=False)
        both.compose(circuit, range(circuit.num_qubits), inplace=True)
        both.append(SaveStatevector(both.num_qubits), both.qubits, copy=False)
        # Aer applies the global phase to its initial state, which SetStatevector then overwrites.
        # So the phase is taken off the circuit, and applied to the result here.
        phase, both.global_phase = np.exp(1j * float(both.global_phase)), 0
        return norm * phase * self._run(both).reshape(states.shape)

    def _run(self, circuit: QuantumCircuit) -> Array:
        """Run one Aer job, and return the state vector that it saved, scaled to norm 1.

        Raise `InputError` if the simulator refuses the circuit, and `NoDirection` if the job fails
        or returns a vector whose norm is far from 1. The solve treats that error as a Newton system
        with no answer.
        """
        try:
            job = self._simulator.run(circuit, shots=1, **_RUN_OPTIONS)
            result = result_of(job, circuit, self._clock)
        except (QiskitError, RuntimeError) as error:
            raise InputError(f"this AerSimulator cannot run the circuits: {error}") from None
        if not result.success:
            raise NoDirection(f"Aer failed: {result.status}")
        state = np.asarray(result.data(0)["statevector"], complex)
        norm = np.linalg.norm(state)
        if not abs(norm - 1) < 1e-2:
            raise NoDirection("Aer returned a vector that is not a quantum state")
        return state / norm


def require_device(simulator: AerSimulator) -> None:
    """Raise `InputError` if the simulator asks for a device, such as a GPU, that Aer lacks here."""
    # A simulator that has been unpickled no longer knows the devices, so a new one is asked.
    if (device := simulator.options.device) not in AerSimulator().available_devices():
        raise InputError(f"this installation of qiskit-aer has no {device} device")
