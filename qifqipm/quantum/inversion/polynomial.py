"""The odd polynomial p that approximates 1/x, and the even polynomials made from its residual.

p has to be accurate only on [1/κ, 1], where the singular values of the encoded matrix lie. It is
judged by its residual 1 − x·p(x). If that is at most ε there, then solving Mz = r with p leaves
‖Mz − r‖ ≤ ε‖r‖. Tₖ is the Chebyshev polynomial of degree k.

For a relative residual ε, the least degree is 2·⌈arcosh(1/ε)/(2·artanh(1/κ))⌉ − 1. A solve rounds
it up a little, so that it meets few different polynomials and can reuse their phases.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol

import numpy as np
from scipy import fft

from qifqipm import limits
from qifqipm._support.checks import number
from qifqipm._support.typing import Array
from qifqipm.errors import TooLargeToBuild

#: A circuit applies a polynomial scaled to this largest absolute value on [−1, 1]. The shots needed
#: go as 1/PEAK², but the phase angles become hard to find as it nears 1.
PEAK = 0.95
#: Spare degree is not used to bring the residual below this. That would only raise the peak of p,
#: so that p is scaled down further and needs more shots.
_LEAST_RESIDUAL = 1e-6


class Polynomial(Protocol):
    """An odd or even polynomial that a circuit can apply.

    `scaled` evaluates the multiple of it that the circuit applies, which stays within ±1 on [−1,
    1]. It must be hashable, because its phase angles are cached.
    """

    @property
    def degree(self) -> int: ...

    def scaled(self, x: Array) -> Array: ...

    def __hash__(self) -> int: ...


def require_degree(degree: int, most: float = limits.AER_DEGREE) -> None:
    """Raise `TooLargeToBuild` if the degree is above `most`. Call it before any costly work."""
    if degree > most:
        raise TooLargeToBuild(f"a polynomial of degree {degree:,} passes the limit of {most:,.0f}")


def chebyshev_series(function: Callable[[Array], Array], degree: int) -> Array:
    """Return the coefficients of T₀ … T_d in `function`, an odd or even polynomial of degree d.

    They come from a cosine transform of its values at the Chebyshev nodes.
    """
    series = fft.dct(function(np.cos(np.pi * (np.arange(degree + 1) + 0.5) / (degree + 1))))
    series[0] /= 2
    series[1 - degree % 2 :: 2] = 0.0
    return series / (degree + 1)


@dataclass(frozen=True)
class InversePolynomial:
    """The odd polynomial of least degree with |1 − x·p(x)| ≤ ε on [a, 1], where a = 1/κ.

        p(x) = (1 − Tₖ(q(x))/Tₖ(q(0)))/x,   q(x) = (1 + a² − 2x²)/(1 − a²)

    Its degree is 2k − 1, and κ follows from k and ε. Below a, the residual 1 − x·p(x) stays within
    [ε, 1]. So if κ is too low for the matrix, the smallest singular values are solved poorly, but
    no part of the residual grows.
    """

    k: int
    epsilon: float

    @property
    def degree(self) -> int:
        return 2 * self.k - 1

    @property
    def kappa(self) -> float:
        """The largest κ for which the residual is at most ε on [1/κ, 1]."""
        return 1 / math.tanh(math.acosh(1 / self.epsilon) / (2 * self.k))

    def __call__(self, x: Array) -> Array:
        return np.divide(1 - self.residual(x), x, out=np.zeros(np.shape(x)), where=x != 0)

    def residual(self, x: Array) -> Array:
        """Return 1 − x·p(x)."""
        # q rounds to 1 when κ is large, so Tₖ(q) is computed from square = (1 − q)/2 instead. That
        # is sin²(t/2) if q = cos t, and −sinh²(t/2) if q = cosh t.
        a = 1 / self.kappa
        square = (x - a) * (x + a) / (1 - a * a)
        half = np.sqrt(abs(square))
        above = np.cos(2 * self.k * np.arcsin(np.minimum(half, 1)))
        below = np.cosh(2 * self.k * np.arcsinh(np.where(square < 0, half, 0)))
        return self.epsilon * np.where(square < 0, below, above)

    def scaled(self, x: Array) -> Array:
        return self.scale * self(x)

    @cached_property
    def coefficients(self) -> Array:
        """The coefficients of T₁, T₃, …, T₂ₖ₋₁."""
        require_degree(self.degree, limits.CHEBYSHEV_DEGREE)
        return chebyshev_series(self, self.degree)[1::2]

    @cached_property
    def scale(self) -> float:
        """The factor that brings the peak of p to 0.95, below the 1 that a unitary allows."""
        a = 1 / self.kappa
        return PEAK / float(self(np.geomspace(a / 16, min(1, 8 * a), 400)).max())


@dataclass(frozen=True)
class Filter:
    """The even polynomial weight·(1 − x·p(x)) + shift, which separates small singular values.

    It is weight + shift at zero, and stays within weight·ε of `shift` from 1/κ up.
    """

    p: InversePolynomial
    weight: float
    shift: float = 0.0

    @property
    def degree(self) -> int:
        return self.p.degree + 1

    def scaled(self, x: Array) -> Array:
        return self.weight * self.p.residual(x) + self.shift


def inverse_polynomial(kappa: float, epsilon: float) -> InversePolynomial:
    r"""Return the odd polynomial p of least degree with |1 − x·p(x)| ≤ ε on [1/κ, 1].

    With Tₖ the Chebyshev polynomial of degree k, and a = 1/κ,

    .. math::

        \begin{aligned}
        p(x) &= \frac1x \left(1 - \frac{T_k(q(x))}{T_k(q(0))}\right) \\
        q(x) &= \frac{1 + a^2 - 2x^2}{1 - a^2} \\
        k &= \left\lceil \frac{\mathrm{arccosh}(1/\varepsilon)}{2\,\mathrm{artanh}(a)} \right\rceil
        \end{aligned}

    The degree is 2k − 1, which is about κ·ln(2/ε). ε is rounded down and k is rounded up, each to a
    coarse grid. A solve then meets few different polynomials, and can reuse their phase angles.

    Parameters
    ----------
    kappa
        κ = α/σ_min of the block-encoding to invert.
    epsilon
        The largest residual ε, between 0 and 1.

    Returns
    -------
    callable
        p, for `qsvt` or `chebyshev_lcu`. Its attributes are its `degree`, the `kappa` and `epsilon`
        that it reaches after the rounding, and the `coefficients` of T₁, T₃ and so on.

    Examples
    --------
    >>> p, x = inverse_polynomial(kappa=10, epsilon=0.01), np.linspace(0.1, 1, 50)
    >>> p.degree, bool(abs(1 - x * p(x)).max() <= 0.01)
    (53, True)
    """
    kappa = number("kappa", kappa, "above 0, and at most 1e100", lambda v: 0 < v <= 1e100)
    epsilon = _on_grid(number("epsilon", epsilon, "between 0 and 1", lambda v: 1e-300 < v < 1))
    k = math.ceil(math.acosh(1 / epsilon) / (2 * math.atanh(1 / max(kappa, 1.01))))
    # Round k up to five significant bits.
    spacing = 2 ** max(0, k.bit_length() - 5)
    return _cached(-(-k // spacing) * spacing, epsilon)


def of_degree(degree: int, kappa: float, epsilon: float) -> InversePolynomial:
    """Return an inverse polynomial of exactly this odd degree, for a user who has fixed it.

    If the degree is higher than `kappa` and `epsilon` need, the residual is made smaller. If it is
    too low, the residual stays at `epsilon`, and the polynomial covers a lower κ.
    """
    k = (degree + 1) // 2
    reach = min(2 * k * math.atanh(1 / max(kappa, 1.01)), math.acosh(1 / _LEAST_RESIDUAL))
    return _cached(k, _on_grid(min(epsilon, 1 / math.cosh(reach))))


def _on_grid(epsilon: float) -> float:
    """Round ε down to a power of 2^(1/4)."""
    return 2 ** (math.floor(4 * math.log2(epsilon)) / 4)


_cached = lru_cache(maxsize=256)(InversePolynomial)
