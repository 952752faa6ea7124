"""The circuit's counts without the circuit, for sizes that Aer cannot reach."""

import numpy as np
from scipy import linalg

from qifqipm import limits
from qifqipm._typing import Array
from qifqipm.clock import Clock
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.experiment import Experiment, Inversion
from qifqipm.quantum.inversion.amplification import turned
from qifqipm.quantum.noise import CountNoise
from qifqipm.quantum.readout.sampling import draw


class Emulator:
    """Applies the circuit's polynomial with the circuit's α, and samples the same distribution."""

    name = "emulator"
    max_qubits = np.inf
    max_degree = limits.EMULATOR_DEGREE
    max_shots = limits.SHOTS
    gate_level = False

    def __init__(
        self, rng: np.random.Generator, clock: Clock, noise: CountNoise | None = None
    ) -> None:
        self._noise = noise or CountNoise()
        self.noise = "" if self._noise == CountNoise() else "the emulated noise may be too strong"
        self._rng, self._clock = rng, clock
        self._decomposed: LinearSystem | None = None

    def amplitudes(self, experiment: Experiment) -> Array:
        """Return the final state's amplitudes at `experiment.outcomes`."""
        inversion = experiment.inversion
        polynomial, n = inversion.polynomial, inversion.system.n
        apply = self._by_svd if polynomial.degree > 100 + 4 * n else self._by_recurrence
        a = apply(inversion, experiment.rhs) / (inversion.alpha * inversion.gain)
        a = turned(a, 2 * experiment.rounds + 1)
        if experiment.reference is None:
            return a[None]
        return np.array([a + experiment.reference, a - experiment.reference]) / 2

    def counts(self, experiment: Experiment, shots: int) -> Array:
        return draw(
            self._noise.apply(experiment, self.amplitudes(experiment) ** 2), shots, self._rng
        )

    def _by_recurrence(self, inversion: Inversion, r: Array) -> Array:
        """Sum cⱼ·Tⱼ(Mᵀ/α)r, with one product by M or Mᵀ for each query."""
        M, twice = inversion.system.matrix, 2 / inversion.alpha
        first, *others = inversion.polynomial.coefficients
        even, odd = r, (r @ M) / inversion.alpha
        total = first * odd
        for coefficient in others:
            self._clock.check()
            even = twice * (M @ odd) - even
            odd = twice * (even @ M) - odd
            total += coefficient * odd
        return total

    def _by_svd(self, inversion: Inversion, r: Array) -> Array:
        if inversion.system is not self._decomposed:
            self._svd = linalg.svd(inversion.system.matrix, lapack_driver="gesvd")
            self._decomposed = inversion.system
        W, sigma, Ut = self._svd
        return (inversion.polynomial(sigma / inversion.alpha) * (r @ W)) @ Ut
