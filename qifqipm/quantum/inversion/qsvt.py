"""Matrix inversion by one QSVT sequence (Gilyén, Su, Low and Wiebe)."""

from dataclasses import replace

from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.inversion.base import Inversion
from qifqipm.quantum.inversion.polynomial import InversePolynomial
from qifqipm.quantum.inversion.transform import transform
from qifqipm.quantum.task import Task


def qsvt(encoding: BlockEncoding, polynomial: InversePolynomial) -> BlockEncoding:
    """Turn an encoding of Mᵀ into one of about M⁻¹, with `polynomial.degree` queries.

    If Mᵀ/α = UΣWᵀ, the circuit's block is U·p(Σ)·Wᵀ times the polynomial's scale. The error
    holds if no singular value of Mᵀ/α is below 1/κ.
    """
    return replace(
        transform(encoding, polynomial, "QSVT"),
        alpha=1 / (polynomial.scale * encoding.alpha),
        error=polynomial.epsilon * polynomial.kappa / encoding.alpha,
    )


def invert(task: Task) -> Inversion:
    p = task.polynomial()
    return Inversion(task.system, task.encoded, p, qsvt(task.encoded.query, p))
