"""A user's own leaf, of many small gates."""

import numpy as np
from qiskit import QuantumCircuit
from scipy.linalg import hadamard

from qifqipm.quantum import BlockEncoding


def fable_circuit(matrix):
    """FABLE (Camps and Van Beeumen, 2022) with no compression: one RY and one CNOT per entry."""
    k, peak = max(1, (max(matrix.shape) - 1).bit_length()), abs(matrix).max()
    entries = np.pad(matrix, [(0, 2**k - size) for size in matrix.shape]).ravel() / peak
    gray = np.arange(4**k) ^ (np.arange(4**k) >> 1)
    walsh = hadamard(2**k) @ (2 * np.arccos(entries)).reshape(2**k, -1) @ hadamard(2**k)
    circuit = QuantumCircuit(2 * k + 1)
    circuit.h(range(k, 2 * k))
    for angle, change in zip(walsh.ravel()[gray] / 4**k, gray ^ np.roll(gray, -1), strict=True):
        circuit.ry(angle, 2 * k)
        circuit.cx(int(change).bit_length() - 1, 2 * k)
    circuit.swap(range(k), range(k, 2 * k))
    circuit.h(range(k, 2 * k))
    return circuit, 2**k * peak


def fable(matrix, name):
    return BlockEncoding.from_circuit(*fable_circuit(matrix), matrix.shape)
