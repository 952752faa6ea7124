"""Block-encodings, the quantum linear solvers and tomography. Importing it loads no Qiskit."""

from qifqipm.quantum.chebyshev import chebyshev_lcu
from qifqipm.quantum.encoding import BlockEncoding
from qifqipm.quantum.factors import dilation_factors
from qifqipm.quantum.gate_level import error_budget, frobenius, frobenius_factors, hermitian
from qifqipm.quantum.leaves import dilation
from qifqipm.quantum.polynomial import inverse_polynomial
from qifqipm.quantum.singular_values import qsvt
from qifqipm.quantum.tomography import interference_tomography

__all__ = [
    "BlockEncoding",
    "chebyshev_lcu",
    "dilation",
    "dilation_factors",
    "error_budget",
    "frobenius",
    "frobenius_factors",
    "hermitian",
    "interference_tomography",
    "inverse_polynomial",
    "qsvt",
]
