"""Block-encodings, the quantum linear solvers and tomography. Importing it loads no Qiskit."""

from qifqipm.quantum.encoding import BlockEncoding
from qifqipm.quantum.leaves import dilation

__all__ = ["BlockEncoding", "dilation"]
