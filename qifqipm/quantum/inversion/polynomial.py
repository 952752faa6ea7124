"""The odd polynomial that stands for 1/x."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy import fft

from qifqipm._typing import Array

#: Shots fall as the square of the peak, but phases are hard to find as it nears 1.
_PEAK = 0.95


@dataclass(frozen=True)
class InversePolynomial:
    """p(x) = (1 − Tₖ(q(x))/Tₖ(q(0)))/x, with q(x) = (1 + a² − 2x²)/(1 − a²) and a = 1/κ.

    It has degree 2k − 1, the least for which |1 − x·p(x)| ≤ ε on [a, 1]. Below a, the residual
    1 − x·p(x) stays within [ε, 1], so a κ that is too low does no harm beyond a poor solve.
    """

    k: int
    epsilon: float

    @property
    def degree(self) -> int:
        return 2 * self.k - 1

    @property
    def kappa(self) -> float:
        return 1 / math.tanh(math.acosh(1 / self.epsilon) / (2 * self.k))

    def __call__(self, x: Array) -> Array:
        # Tₖ(q) through half angles: q itself rounds to 1 when κ is large.
        a = 1 / self.kappa
        square = (x - a) * (x + a) / (1 - a * a)
        half = np.sqrt(abs(square))
        above = np.cos(2 * self.k * np.arcsin(np.minimum(half, 1)))
        below = np.cosh(2 * self.k * np.arcsinh(np.where(square < 0, half, 0)))
        residual = self.epsilon * np.where(square < 0, below, above)
        return np.divide(1 - residual, x, out=np.zeros_like(residual), where=x != 0)

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients of T₁, T₃, …, T₂ₖ₋₁."""
        nodes = np.cos(np.pi * (np.arange(2 * self.k) + 0.5) / (2 * self.k))
        return fft.dct(self(nodes))[1::2] / (2 * self.k)

    @cached_property
    def scale(self) -> float:
        """The factor that brings the peak of p to 0.95, below the 1 that a unitary allows."""
        a = 1 / self.kappa
        return _PEAK / float(self(np.geomspace(a / 16, min(1, 8 * a), 400)).max())


def inverse_polynomial(kappa: float, epsilon: float) -> InversePolynomial:
    """Return a polynomial that serves at least `kappa` with a residual of at most `epsilon`.

    Both are rounded to a grid, so that a solve meets few polynomials and their phases are reused.
    """
    epsilon = 2 ** (math.floor(4 * math.log2(epsilon)) / 4)
    k = math.ceil(math.acosh(1 / epsilon) / (2 * math.atanh(1 / max(kappa, 1.01))))
    spacing = 2 ** max(0, k.bit_length() - 5)
    return _cached(-(-k // spacing) * spacing, epsilon)


_cached = lru_cache(maxsize=256)(InversePolynomial)
