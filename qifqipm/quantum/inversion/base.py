"""What a quantum linear solver returns: a circuit, and how to get M⁻¹r from its amplitudes.

Throughout, r is the right-hand side as a unit vector, and z = M⁻¹r. The vector a holds the
circuit's output amplitudes where all ancillas are zero. A tomography estimates a from counts.
"""

import math
from dataclasses import dataclass

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.errors import InputError
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import BlockEncoding, operand
from qifqipm.quantum.encodings.factors import Encoded
from qifqipm.quantum.inversion.polynomial import InversePolynomial
from qifqipm.quantum.inversion.series import Series


@dataclass(frozen=True, eq=False)
class Inversion:
    """A circuit that solves Mz = r, with the rules for loading r and reading z.

    By default the circuit applies `polynomial` to the singular values of Mᵀ/α. It turns r into
    amplitudes a, and z is about `gain`·a. A solver whose circuit does something else subclasses
    this, and overrides what differs.

    Attributes
    ----------
    system
        The linear system, whose matrix is M.
    encoded
        The block-encoding of Mᵀ that the circuit queries.
    polynomial
        The approximation of 1/x.
    inverse
        The circuit, without the preparation of its input.
    """

    system: LinearSystem
    encoded: Encoded
    polynomial: InversePolynomial | Series
    inverse: BlockEncoding

    #: The label, in drawings, of the state that `loaded` returns.
    start = "|r⟩"
    #: Whether the whole circuit always gets amplitude amplification, even without ``amplify``.
    amplified = False

    @property
    def encoding(self) -> BlockEncoding:
        """The block-encoding that is queried. It holds Mᵀ, alone or within a Hermitian matrix."""
        return self.encoded.query

    @property
    def alpha(self) -> float:
        """The normalisation α of Mᵀ in `encoding`."""
        return self.encoded.alpha

    @property
    def offset(self) -> int:
        """The index at which the solution starts in the output state."""
        return self.encoded.offset

    @property
    def queries(self) -> int:
        """The uses of `encoding`, or of its inverse, in one run of the circuit."""
        return self.polynomial.degree

    @property
    def gain(self) -> float:
        """The factor that turns the amplitudes a into z. It magnifies their error too."""
        return self.inverse.alpha * self.encoding.alpha / self.alpha

    @property
    def indices(self) -> Array:
        """The basis states that hold a."""
        return self.offset + np.arange(self.size)

    @property
    def size(self) -> int:
        """The number of amplitudes in a."""
        return self.system.n

    @property
    def reference(self) -> Array:
        """The unit vector that tomography by sampling interferes with a, to find its signs."""
        return np.full(self.size, self.size**-0.5)

    @property
    def expected_amplitude(self) -> float:
        """The norm of the part of a that holds z, or NaN if it is not known before a run."""
        return math.nan

    def better_length(self, amplitudes: Array) -> float | None:
        """Return a new estimate of ‖z‖ if the circuit should be rebuilt for it, or else None.

        This concerns only a solver that builds its circuit from a guess at ‖z‖.
        """
        return None

    def loaded(self, rhs: Array) -> Array:
        """Return the state that the circuit starts from."""
        return rhs

    def solution(self, amplitudes: Array) -> Array:
        """Return M⁻¹r, from an estimate of a."""
        return self.gain * amplitudes

    def amplitudes(self, solution: Array) -> Array:
        """Return the a from which `solution` would be read. It is the inverse of `solution`."""
        return solution / self.gain


def nonzero_operand(encoding: object, of: str) -> BlockEncoding:
    """Check that `encoding` is a block-encoding with α > 0, and return it as `operand` does."""
    encoding = operand(encoding, of)
    if not encoding.alpha:
        raise InputError(f"{of} divides the matrix by its α, and {encoding.name} has α = 0")
    return encoding


def inversion_error(encoding: BlockEncoding, p: InversePolynomial | Series) -> float:
    """Bound the error of p(Ã)/α as the inverse of the matrix that `encoding` stands for.

    Let A be that matrix divided by α, with singular values of at least a = 1/κ. The circuit holds
    some Ã with ‖Ã − A‖ ≤ η, whose singular values are then at least a − η. The bound is the sum of
    two terms, divided by α:

    - p(Ã) is within r/(a − η) of Ã⁻¹, where r is the largest |1 − x·p(x)| on [a − η, 1].
    - Ã⁻¹ is within η/(a(a − η)) of A⁻¹.
    """
    eta, a = encoding.error / encoding.alpha, 1 / p.kappa
    if eta >= a:  # Ã may be singular, so only the norms of p(Ã) and A⁻¹ are known
        return (1 / p.scale + p.kappa) / encoding.alpha
    residual = max(p.epsilon, abs(p.residual(np.array([a - eta])).item()))
    return (residual + eta / a) / (a - eta) / encoding.alpha
