"""Matrix inversion by a reflection about a kernel (Dalzell, 2024), for ``qlsa="reflection"``.

With plain QSVT, a shot can succeed with a probability as low as 1/κ². This solver instead makes the
solution part of the kernel of a matrix G, and reflects a known state about that kernel. Many of its
shots succeed whatever κ is, so it needs no amplitude amplification.

Let A = M/α and x = A⁻¹r for the unit vector r, and let t be a guess at ‖x‖. The system gets one
more unknown, with the basis state e and a known diagonal entry γ. Put

    b = (r + γt·e)/√(1 + γ²t²),   G = (I − bbᵀ)(A ⊕ γ).

The kernel of G is spanned by x + t·e, and its other singular values are at least 1/κ. An even
polynomial that is 1 at zero and near −1 from 1/κ up therefore reflects about the kernel:

    e → cos 2θ·e + sin 2θ·x/‖x‖,   with tan θ = ‖x‖/t.

For t near ‖x‖, that state is nearly all solution. The amplitude of e tells θ, and so ‖x‖.

- α: 1 for the polynomial, which is the reflection scaled by 0.95.
- Ancillas: those of the query, and 1 more.
- Error: the projection on the kernel is off by at most η, the residual of the inverse polynomial
  from which the even one is made.
- Queries: one more than that polynomial's degree, or about κ·ln(2/η).

These letters follow Dalzell. In docs/method.md and in drawings, b is w, G is H⊥ and e is |new⟩.

Dalzell puts 1/t where we have γ. With t in b instead, the query does not depend on t, so one query
serves every round of refinement. e is an index that M does not use, and the projector I − bbᵀ is
part of the phase gates. So the circuit has the same qubits as plain QSVT, unless n is a power of
two and e needs a wider index.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.quantum.inversion.base import Inversion
from qifqipm.quantum.inversion.polynomial import PEAK, Filter
from qifqipm.quantum.inversion.transform import transform
from qifqipm.quantum.task import Task

#: η is this fraction of the relative residual that is asked for. It has to be smaller, because it
#: shows in the residual as η/cos²θ.
_ACCURACY_SHARE = 0.8
#: t is this many times the expected ‖x‖. A larger t raises cos²θ, but shortens the solution's part.
_GUESS_MARGIN = 2.3
#: If cos²θ comes out below this, t was far too small, and the circuit is rerun with a larger t.
_LEAST_COS2 = 0.3
#: The least share of probability that the tomography's reference state puts on e. An error in e's
#: amplitude rescales the whole solution, so that amplitude is read more finely than the others.
_REFERENCE_ON_E = 0.1


@dataclass(frozen=True, eq=False)
class KernelReflection(Inversion):
    """The reflection's circuit. Its n + 1 amplitudes are a multiple of x, followed by that of e.

    Attributes
    ----------
    t
        The guess at ‖x‖.
    kernel_filter
        The even polynomial that the circuit applies to the singular values of G.
    b
        The unit vector that G projects out.
    """

    t: float
    kernel_filter: Filter
    b: Array

    start = "|new⟩"

    @property
    def queries(self) -> int:
        return self.kernel_filter.degree

    @property
    def gain(self) -> float:
        """The factor from amplitudes to M⁻¹r, if t is `_GUESS_MARGIN` times ‖x‖ as intended."""
        return self.t * (1 + _GUESS_MARGIN**-2) / (self.kernel_filter.weight * self.alpha)

    @property
    def expected_amplitude(self) -> float:
        return self.kernel_filter.weight / (_GUESS_MARGIN + 1 / _GUESS_MARGIN)

    @property
    def size(self) -> int:
        return self.system.n + 1

    @property
    def reference(self) -> Array:
        on_e = max(_REFERENCE_ON_E, 1 / self.size)
        return np.sqrt(np.append(np.full(self.system.n, (1 - on_e) / self.system.n), on_e))

    def loaded(self, rhs: Array) -> Array:
        """Return e. The right-hand side enters through b, and not through the starting state."""
        return np.append(np.zeros(self.indices[-1]), 1.0)

    def solution(self, amplitudes: Array) -> Array:
        """Return M⁻¹r = x/α, from an estimate of the amplitudes.

        The circuit gives shift·e + weight·cos²θ·(e + x/t), with the shift and weight of its filter.
        The last amplitude gives cos²θ, and the others then give x. The estimate of cos²θ is kept
        away from zero, because it is noisy and is a divisor.
        """
        along_e = max(self._cos2(amplitudes), _LEAST_COS2 / 4)
        return self.t * amplitudes[:-1] / (self.kernel_filter.weight * along_e * self.alpha)

    def amplitudes(self, solution: Array) -> Array:
        tangents, f = self.alpha * solution / self.t, self.kernel_filter
        along_e = f.weight / (1 + tangents @ tangents)
        return np.append(along_e * tangents, along_e + f.shift)

    def better_length(self, amplitudes: Array) -> float | None:
        """Return ‖M⁻¹r‖ = t·tan θ/α if t was far too small and can be raised, or else None."""
        cos2 = max(self._cos2(amplitudes), _LEAST_COS2 / 10)
        if cos2 >= _LEAST_COS2 or self.t >= self.polynomial.kappa:
            return None
        return self.t * math.sqrt(1 / cos2 - 1) / self.alpha

    def _cos2(self, amplitudes: Array) -> float:
        """Estimate cos²θ from the amplitude of e."""
        return float(amplitudes[-1] - self.kernel_filter.shift) / self.kernel_filter.weight


def invert(task: Task) -> KernelReflection:
    """Return the circuit that solves the task's system by reflecting e about the kernel of G."""
    encoded = task.encoded
    # γ is a singular value too, so the polynomial has to reach down to it.
    p = replace(task, sigma_min=min(task.sigma_min, encoded.corner)).polynomial(_ACCURACY_SHARE)
    eta, gamma = p.epsilon, encoded.corner / encoded.alpha
    # This filter equals PEAK at zero, and its least value from 1/κ up is −PEAK.
    kernel_filter = Filter(p, 2 * PEAK / (1 + eta), -PEAK * (1 - eta) / (1 + eta))
    # ‖x‖ is at most κ if the singular values are at least 1/κ, so t need not be larger.
    t = min(p.kappa, _GUESS_MARGIN * encoded.alpha * task.expected_length)
    b = np.append(task.rhs, gamma * t) / math.hypot(1, gamma * t)
    circuit = transform(encoded.query, kernel_filter, "Reflection", removed=b)
    return KernelReflection(task.system, encoded, p, circuit, t, kernel_filter, b)
