"""The quantum linear solver: M₁…M₄ → QSVT → counts → tomography."""

import math
from dataclasses import dataclass

import numpy as np

from qifqipm import catalogue, limits
from qifqipm._typing import Array
from qifqipm.errors import InputError, LimitExceeded, NoDirection
from qifqipm.newton.protocol import Cost, Estimate
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.experiment import Device, Experiment, Inversion
from qifqipm.quantum.inversion.amplification import plan, turned
from qifqipm.quantum.inversion.polynomial import InversePolynomial, inverse_polynomial
from qifqipm.quantum.readout.sampling import Tomography, interference_tomography

#: The shares of a round's accuracy that go to the polynomial and to shot noise. Both are bounds,
#: which the errors stay about a third below, and the two errors add in squares.
_POLYNOMIAL_SHARE, _NOISE_SHARE = 1.0, 0.7


def polynomial_for(kappa: float, accuracy: float) -> InversePolynomial:
    return inverse_polynomial(kappa, _POLYNOMIAL_SHARE * accuracy)


def shots_for(system: LinearSystem, gain: float, accuracy: float) -> int:
    """Each amplitude is off by about 1/√shots, which `gain` and M carry into the residual."""
    return math.ceil((system.frobenius_norm * gain / (_NOISE_SHARE * accuracy)) ** 2)


@dataclass
class QuantumSolver:
    """Solves Mz = r roughly. z, with its sign and length, comes from the device's counts alone."""

    device: Device
    encoding: str = "dilation"
    qlsa: str = "qsvt"
    tomography: Tomography = interference_tomography
    amplify: bool = False

    def __post_init__(self) -> None:
        self.name = self.device.name
        self._max_degree = self.device.max_degree
        if self.qlsa == "chebyshev":  # its α takes every coefficient
            self._max_degree = min(self._max_degree, limits.CHEBYSHEV_DEGREE)
        self._system: LinearSystem | None = None

    def inversion(self, system: LinearSystem, accuracy: float) -> Inversion:
        """Encode the system, and choose the polynomial from α and the system's `sigma_min`."""
        if system is not self._system:
            encode = catalogue.ENCODINGS[self.encoding].load()
            self._system, self._encoded = system, encode(system)
        encoding, alpha, _, offset = self._encoded
        if not 0 < alpha / min(system.max_kappa, self._max_degree) <= system.sigma_min:
            raise self._beyond("degree", self._max_degree)
        polynomial = polynomial_for(alpha / system.sigma_min, accuracy)
        inverse = catalogue.SOLVERS[self.qlsa].load()(encoding, polynomial)
        return Inversion(system, encoding, alpha, offset, polynomial, inverse)

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        inversion = self.inversion(system, accuracy)
        length = float(np.linalg.norm(rhs))
        unit, cost, runs = rhs / length, Cost(), []

        def run(experiment: Experiment, shots: int) -> Array:
            nonlocal cost
            cost += self._price(experiment, shots)
            runs.append((experiment, shots))
            return self.device.counts(experiment, shots)

        def successes(shots: int) -> int:
            return int(run(Experiment(inversion, unit, None), shots).sum())

        def measure(reference: Array, shots: int) -> Array:
            reference = np.asarray(reference, float)
            if reference.shape != rhs.shape or abs(reference @ reference - 1) > 1e-9 or shots < 1:
                raise InputError(f"measure takes a unit vector of length {system.n}, and shots ≥ 1")
            return run(Experiment(inversion, unit, reference, rounds), int(shots))

        rounds, shots = 0, shots_for(system, inversion.gain, accuracy)
        if self.amplify:
            most_rounds = max(0, (self._max_degree // inversion.polynomial.degree - 1) // 2)
            rounds, boost = plan(successes, shots // 4, most_rounds)
            shots = shots_for(system, inversion.gain / boost, accuracy)
        amplitudes = np.asarray(self.tomography(measure, system.n, shots))
        if amplitudes.shape != rhs.shape or amplitudes.dtype.kind not in "fiu":
            raise InputError(f"tomography must return {system.n} real amplitudes")
        z = length * inversion.gain * turned(amplitudes, 1 / (2 * rounds + 1))
        kappa, last = inversion.alpha / system.sigma_min, runs[-1][0] if runs else None
        return Estimate(z, cost, inversion.alpha, kappa, last, tuple(runs))

    def _price(self, experiment: Experiment, shots: int) -> Cost:
        """Return the cost of a circuit, after checking it against the device's limits."""
        device, degree = self.device, experiment.queries
        for what, size, limit in (
            ("qubits", experiment.num_qubits, device.max_qubits),
            ("degree", degree, self._max_degree),
            ("shots", shots, device.max_shots),
        ):
            if size > limit:
                raise self._beyond(what, limit, size)
        return Cost(experiment.num_qubits, 1, degree, shots, 0, degree, degree * shots)

    def _beyond(self, what: str, limit: float, size: int = 0) -> NoDirection:
        small = f"{self.name} is too small: " if what == "qubits" else ""
        needs = f", with {size:,}" if size else ""
        return LimitExceeded(
            f"{small}a circuit would pass {self.name}'s limit on {what}, {limit:,.0f}{needs}"
        )
