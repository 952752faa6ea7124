"""Gates for a noise model: those that it has errors on, so that the circuits cannot avoid them."""

from collections import defaultdict
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping

from qifqipm.errors import InputError

#: Sets of gates that make every one-qubit unitary, and gates that make a CNOT with those.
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
_TWO_QUBIT = "cx", "cz", "ecr", "rzz", "rxx", "ryy", "rzx", "cy", "cp", "crz", "crx", "cry"
_WIDTHS = {name: gate.num_qubits for name, gate in get_standard_gate_name_mapping().items()}
#: Errors on these say nothing of the gates.
_NO_GATES = {"measure", "reset", "id", "delay"}


class NoiseBasis:
    """The `gates` to decompose into for an Aer noise model, which may be None."""

    def __init__(self, model: Any) -> None:
        self._places: dict[str, set[tuple[int, ...] | None]] = defaultdict(set)
        for error in model.to_dict()["errors"] if model else ():
            for name in error["operations"]:
                places = error.get("gate_qubits")
                self._places[name] |= set(map(tuple, places)) if places else {None}

        def share(gates: tuple[str, ...]) -> float:
            return sum(gate in self._places for gate in gates) / len(gates)

        single = max((("rz", "sx"), *_ONE_QUBIT), key=share)
        self.gates = [*single, next((name for name in _TWO_QUBIT if name in self._places), "cx")]

    def check(self, circuit: QuantumCircuit) -> None:
        """Refuse a model whose errors on gates of some width would never strike this circuit."""
        struck = {
            item.name
            for item in circuit.data
            if self._places.get(item.name, set())
            & {None, tuple(circuit.find_bit(qubit).index for qubit in item.qubits)}
        }
        felt = {_WIDTHS.get(name) for name in struck - _NO_GATES}
        gates = self._places.keys() - _NO_GATES
        widths = {width: sorted(g for g in gates if _WIDTHS.get(g) == width) for width in (1, 2)}
        missed = [name for width in widths.keys() - felt for name in widths[width]]
        if missed or (self._places and not felt and (gates or not struck)):
            raise InputError(
                f"the noise model's errors on {', '.join(missed or sorted(self._places))} would "
                f"never occur: the circuits have the gates {', '.join(self.gates)} and measure, on "
                f"qubits 0 to {circuit.num_qubits - 1}; put the errors on those"
            )
