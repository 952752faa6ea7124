"""The quantum linear solver: M₁…M₄ → QSVT → counts → tomography."""

import math

import numpy as np

from qifqipm._typing import Array
from qifqipm.errors import LimitExceeded, NoDirection
from qifqipm.newton.protocol import Cost, Estimate
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.experiment import Device, Experiment, Inversion
from qifqipm.quantum.factors import dilation_factors
from qifqipm.quantum.polynomial import inverse_polynomial
from qifqipm.quantum.qsvt import qsvt
from qifqipm.quantum.tomography import Tomography, interference_tomography

#: The shares of a round's accuracy that go to the polynomial and to shot noise.
_POLYNOMIAL_SHARE, _NOISE_SHARE = 0.9, 0.7


class QuantumSolver:
    """Solves Mz = r roughly. z, with its sign and length, comes from the device's counts alone."""

    def __init__(self, device: Device, tomography: Tomography = interference_tomography) -> None:
        self.name = device.name
        self._device = device
        self._tomography = tomography
        self._system: LinearSystem | None = None

    def inversion(self, system: LinearSystem, accuracy: float) -> Inversion:
        """Encode the system, and choose the polynomial from α and the system's `sigma_min`."""
        if system is not self._system:
            self._system, self._encoding = system, dilation_factors(system).transposed_matrix
        alpha = self._encoding.alpha
        if not 0 < alpha / min(system.max_kappa, self._device.max_degree) <= system.sigma_min:
            raise self._beyond("degree", self._device.max_degree)
        polynomial = inverse_polynomial(alpha / system.sigma_min, _POLYNOMIAL_SHARE * accuracy)
        return Inversion(system, alpha, polynomial, qsvt(self._encoding, polynomial))

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        inversion = self.inversion(system, accuracy)
        length = float(np.linalg.norm(rhs))
        cost = Cost()

        def measure(reference: Array, shots: int) -> Array:
            nonlocal cost
            experiment = Experiment(inversion, rhs / length, reference)
            cost += self._price(experiment, shots)
            return self._device.counts(experiment, shots)

        # Each amplitude is off by about 1/√shots, and M carries that into the residual.
        shots = math.ceil((system.frobenius_norm * inversion.gain / (_NOISE_SHARE * accuracy)) ** 2)
        amplitudes = self._tomography(measure, system.n, shots)
        z = length * inversion.gain * amplitudes
        return Estimate(z, cost, inversion.alpha, inversion.alpha / system.sigma_min)

    def _price(self, experiment: Experiment, shots: int) -> Cost:
        """Return the cost of a circuit, after checking it against the device's limits."""
        device, degree = self._device, experiment.queries
        for what, size, limit in (
            ("qubits", experiment.num_qubits, device.max_qubits),
            ("degree", degree, device.max_degree),
            ("shots", shots, device.max_shots),
        ):
            if size > limit:
                raise self._beyond(what, limit)
        return Cost(experiment.num_qubits, 1, degree, shots, 0, degree, degree * shots)

    def _beyond(self, what: str, limit: float) -> NoDirection:
        return LimitExceeded(f"a circuit would pass {self.name}'s limit on {what}, {limit:,.0f}")
