"""Which gates and qubits an Aer noise model has errors on.

Aer applies an error only to the instruction that it is attached to, by name, and perhaps only on
particular qubits. A circuit in other gates, or on other qubits, would silently run without noise.
`Coverage` chooses gates that the model does have errors on, and finds the gates of a circuit that
still escape them.
"""

from collections import Counter, defaultdict
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qifqipm.errors import InputError
from qifqipm.quantum.gates.registers import Qubits

#: Sets of gates, each of which can make every one-qubit unitary.
_ONE_QUBIT = (
    ("u",),
    ("u3",),
    ("rz", "sx"),
    ("r",),
    ("rx", "ry"),
    ("rz", "ry"),
    ("rz", "rx"),
    ("p", "sx"),
    ("u1", "u2"),
    ("rz", "h"),
)
#: Gates that can each make a CNOT, with the help of one-qubit gates, in order of preference.
TWO_QUBIT = "cx", "cz", "ecr", "rzz", "rxx", "ryy", "rzx", "cy", "cp", "crz", "crx", "cry"
#: Qiskit's standard gates, by name.
STANDARD = get_standard_gate_name_mapping()
#: The number of qubits of each standard gate.
_WIDTHS = {name: gate.num_qubits for name, gate in STANDARD.items()}
#: Instructions that compute nothing. An error on one of these does not make the gates noisy.
_NO_GATES = {"measure", "reset", "id", "delay"}


class Coverage:
    """The gates and qubits on which a noise model has errors. The model may be None.

    With no model, the one-qubit gate is ``u``, unless the sampler is `twirled`. IBM's twirling
    gives wrong counts for that gate, and right ones for ``rz`` and ``sx``.

    Attributes
    ----------
    gates
        The gates to decompose circuits into, with the two-qubit gate last. The one-qubit gates are
        the universal set in which the largest share has errors.
    qubits
        The qubits that some error names. It is empty if every error applies to all qubits.
    """

    def __init__(self, model: Any, twirled: bool = False) -> None:
        # For each instruction, the tuples of qubits on which it has an error. None stands for all.
        errors: dict[str, set[Qubits | None]] = defaultdict(set)
        for error in model.to_dict()["errors"] if model else ():
            for name in error["operations"]:
                where = error.get("gate_qubits")
                errors[name] |= set(map(tuple, where)) if where else {None}
        self._errors = dict(errors)
        self._has_two_qubit_errors = any(_WIDTHS.get(name) == 2 for name in errors)
        self.qubits = {q for where in errors.values() for qubits in where for q in qubits or ()}

        def noisy_share(gates: tuple[str, ...]) -> float:
            return sum(gate in errors for gate in gates) / len(gates)

        single = max((("rz", "sx"), *_ONE_QUBIT), key=noisy_share)
        single = single if model or twirled else ("u",)
        self.gates = [*single, next((name for name in TWO_QUBIT if name in errors), "cx")]

    def has_error(self, name: str, qubits: Qubits) -> bool:
        """Say whether the model has an error for this gate on these qubits."""
        return not self._errors.get(name, set()).isdisjoint((None, qubits))

    def lacks_error(self, name: str, qubits: Qubits) -> bool:
        """Say whether this gate has no error on these qubits, though the model suggests it should.

        A two-qubit gate should have one if any two-qubit gate does. Any other gate should have one
        only if the same gate does on other qubits, since some gates, such as rz, are exact on a
        real device.
        """
        expected = self._has_two_qubit_errors if len(qubits) == 2 else name in self._errors
        return expected and not self.has_error(name, qubits)

    def describe_missing_errors(self, circuit: QuantumCircuit) -> str:
        """Return a text such as "3 of 40 cx", which counts the circuit's gates that lack an error.

        The text is empty if there are no such gates.
        """
        missed, total = Counter[str](), circuit.count_ops()
        for (name, qubits), count in _count_by_qubits(circuit).items() if self._errors else ():
            if self.lacks_error(name, qubits):
                missed[name] += count
        return ", ".join(f"{count:,} of {total[name]:,} {name}" for name, count in missed.items())

    def check(self, circuit: QuantumCircuit) -> None:
        """Raise `InputError` if the circuit would escape a whole class of the model's errors.

        That is so if the model has errors on one-qubit gates and none of them would occur, or
        likewise for two-qubit gates, or if no error on any gate would occur. A model whose errors
        are only on instructions such as measurement passes if any of them would occur.
        """
        used = _count_by_qubits(circuit)
        noisy = {name for name, qubits in used if self.has_error(name, qubits)}
        noisy_widths = {_WIDTHS.get(name) for name in noisy - _NO_GATES}
        gates = self._errors.keys() - _NO_GATES
        widths = {width: sorted(g for g in gates if _WIDTHS.get(g) == width) for width in (1, 2)}
        missed = [name for width in widths.keys() - noisy_widths for name in widths[width]]
        if missed or (self._errors and not noisy_widths and (gates or not noisy)):
            raise InputError(
                f"the noise model's errors on {', '.join(missed or sorted(self._errors))} would "
                f"never occur: the circuits have {', '.join(sorted({g for g, _ in used}))}, on "
                f"qubits 0 to {circuit.num_qubits - 1}; put the errors on those"
            )


def _count_by_qubits(circuit: QuantumCircuit) -> Counter[tuple[str, Qubits]]:
    """Return how often the circuit has each instruction on each tuple of qubits."""
    index = {qubit: j for j, qubit in enumerate(circuit.qubits)}
    gates = (item for item in circuit.data if item.name != "barrier")
    return Counter((item.name, tuple(index[qubit] for qubit in item.qubits)) for item in gates)
