"""Circuits as the bytes of a QPY, OpenQASM 3 or image file."""

import io

from qiskit import qasm3, qpy

from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.gates.decomposition import Decomposer


def export(experiment: Experiment, suffix: str) -> bytes:
    """Return the circuit in the format of a file suffix. The measurements are left to the user."""
    if suffix in (".qasm", ".qasm3"):
        circuit = Decomposer().circuit(experiment.operations(), experiment.registers)
        # Qiskit's exporter drops the global phase.
        return f"{qasm3.dumps(circuit)}gphase({float(circuit.global_phase)!r});\n".encode()
    stream = io.BytesIO()
    if suffix == ".qpy":
        qpy.dump(experiment.circuit, stream)
    else:
        experiment.draw("mpl").savefig(stream, format=suffix[1:], dpi=150, bbox_inches="tight")
    return stream.getvalue()
