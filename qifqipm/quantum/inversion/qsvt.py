"""Matrix inversion by the quantum singular value transformation (Gilyén, Su, Low and Wiebe).

This is ``qlsa="qsvt"``. The query encodes Mᵀ/α = UΣWᵀ. One QSVT sequence applies an odd polynomial
p near 1/x to Σ, which gives U·p(Σ)·Wᵀ ≈ αM⁻¹.

In a solve, one circuit and its tomography make a round. A round aims at a relative residual of only
0.2 to 0.5, because its shots grow as the inverse square of that. Iterative refinement then solves
for the residual in further rounds, and adds the answers.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from numpy.polynomial import Chebyshev, Polynomial

from qifqipm import limits
from qifqipm._support.own import call_user_code
from qifqipm.errors import InputError
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.inversion.base import Inversion, inversion_error, nonzero_operand
from qifqipm.quantum.inversion.polynomial import InversePolynomial
from qifqipm.quantum.inversion.series import Series
from qifqipm.quantum.inversion.transform import transform
from qifqipm.quantum.task import Task


def qsvt(
    encoding: BlockEncoding, polynomial: InversePolynomial | Polynomial | Chebyshev
) -> BlockEncoding:
    r"""Apply a polynomial p to the singular values of a block-encoded matrix B.

    This is the quantum singular value transformation (QSVT) of Gilyén, Su, Low and Wiebe. Let α_B
    be the encoding's normalisation, with the SVD B/α_B = UΣWᵀ. For a NumPy polynomial, the result
    encodes

    .. math::

        \begin{cases}
        U\,p(\Sigma)\,W^\top & \text{if } p \text{ is odd} \\
        W\,p(\Sigma)\,W^\top & \text{if } p \text{ is even}
        \end{cases}

    For a polynomial from `inverse_polynomial`, it also divides by α_B, and so encodes

    .. math::

        U\,p(\Sigma)\,W^\top/\alpha_B \approx (B^\top)^{-1}

    To invert M, therefore, pass an encoding of Mᵀ. Below, η is the encoding's error divided by α_B.

    - α: the largest |p(x)| on [−1, 1], divided by 0.95. For an inverse, it is divided by α_B too,
      and is of the order of κ/α_B.
    - Ancillas: those of the encoding, and 1 more.
    - Error: about η·Σj²|cⱼ|, where cⱼ are the Chebyshev coefficients of p. For an inverse, it is
      about κ(ε + κη)/α_B with the polynomial's κ and ε, provided that no entry of Σ is below 1/κ.
    - Queries: the degree of p.

    Parameters
    ----------
    encoding
        A `BlockEncoding` of the real matrix B.
    polynomial
        p, from `inverse_polynomial`, or any odd or even polynomial of `numpy.polynomial`. It need
        not stay within ±1: it is scaled for the circuit, and the result's α makes up for that.

    Returns
    -------
    BlockEncoding
        The encoding of the transformed matrix.

    Examples
    --------
    >>> from numpy.polynomial import Polynomial
    >>> from qifqipm.quantum import dilation
    >>> qsvt(dilation([[1, 0], [0, 0.5]]), Polynomial([0, 0, 0, 1])).to_matrix().round(6) + 0
    array([[1.   , 0.   ],
           [0.   , 0.125]])
    """
    encoding = nonzero_operand(encoding, "qsvt")
    if isinstance(polynomial, InversePolynomial):
        return _inverse(encoding, polynomial, "QSVT")
    p = Series.of(polynomial)
    rows = encoding if p.degree % 2 else encoding.T
    return replace(
        transform(encoding, p, "QSVT"),
        alpha=1 / p.scale,
        error=p.sensitivity(encoding.error / encoding.alpha),
        shape=(rows.shape[0], encoding.shape[1]),
        row_places=rows.row_places,
        column_places=encoding.column_places,
    )


def invert(task: Task) -> Inversion:
    """Return the circuit that solves the task's system by one QSVT sequence."""
    p = task.polynomial()
    return Inversion(task.system, task.encoded, p, _inverse(task.encoded.query, p, "QSVT"))


@dataclass
class OwnPolynomial:
    """Inverts by QSVT, with the polynomial from a user's ``choose(kappa, accuracy)``."""

    choose: Callable[[float, float], Any]
    name: str

    def __call__(self, task: Task) -> Inversion:
        most = min(task.bench.device.max_degree, limits.CHEBYSHEV_DEGREE)
        task.require_kappa(min(most, limits.AER_DEGREE))
        what, kappa = f"the polynomial {self.name}", max(task.kappa, 1.01)
        p = call_user_code(what, lambda: Series.of(self.choose(kappa, task.accuracy), kappa, most))
        if p.degree % 2 == 0:
            raise InputError(f"{what} is even, but must be odd, as 1/x is")
        if not 1e-30 < p.scale < 1e30:
            raise InputError(f"{what} is nowhere near 1/x: its peak is about {1 / p.scale:.0e}")
        circuit = _inverse(task.encoded.query, p, f"QSVT of {self.name}")
        return Inversion(task.system, task.encoded, p, circuit)


def _inverse(encoding: BlockEncoding, p: InversePolynomial | Series, name: str) -> BlockEncoding:
    """Apply p ≈ 1/x by QSVT, and set α and the error so that the result encodes the inverse."""
    return replace(
        transform(encoding, p, name),
        alpha=1 / (p.scale * encoding.alpha),
        error=inversion_error(encoding, p),
    )
