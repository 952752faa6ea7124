"""The quantum linear solver, which makes one rough solve of Mz = r from a circuit's counts.

One such solve is a *round* of iterative refinement (`qifqipm.newton.refinement`). It joins four
parts, each of which an option chooses:

1. The `encoding` builds a block-encoding of Mᵀ/α, usually as M₁(M₂ + M₃M₄), the factorisation of
   Wu et al. The transpose is encoded because inverting its singular values gives M⁻¹.
2. The `qlsa` builds the *inversion*, a circuit that applies a polynomial to that block-encoding.
   Its degree is proportional to κ = α/σ_min, where σ_min is the least singular value of M that it
   has to invert. A shot *succeeds* if all the ancillas are measured as zero. The amplitudes a of
   the successful outcomes give the solution, as z ≈ ‖r‖·gain·a with a known factor `gain`.
3. Amplitude amplification, if it is used, multiplies a by a factor `boost`.
4. The `tomography` runs the circuit on the `device`, and estimates each amplitude with its sign. By
   sampling, an error η in each amplitude takes 1/η² shots.

`QuantumSolver.solve` and `QuantumSolver.solve_state` serve the two kinds of round. They differ
mainly in the η that they ask for. `solve` makes η small enough for the residual to fall.
`solve_state` only makes the error small beside z itself, which takes far fewer shots.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from qifqipm import catalogue
from qifqipm._support.typing import Array
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.protocol import Cost, Estimate, StateRequest
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.calibration import Calibration
from qifqipm.quantum.devices.base import Device
from qifqipm.quantum.encodings import dilation, frobenius, weighted
from qifqipm.quantum.encodings.factors import Encoded
from qifqipm.quantum.encodings.own import OwnLeaves
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.inversion import chebyshev, qsvt, reflection, variable_time
from qifqipm.quantum.inversion.amplification import Plan, plan
from qifqipm.quantum.inversion.base import Inversion
from qifqipm.quantum.task import Bench, Task
from qifqipm.quantum.tomography import coherent, sampling

# The code of the constructions in `qifqipm.catalogue`. Each table's type is their interface.
ENCODERS: dict[str, Callable[[LinearSystem], Encoded]] = {
    "dilation": dilation.encode,
    "weighted": weighted.encode,
    "frobenius": frobenius.encode,
}
INVERTERS: dict[str, Callable[[Task], Inversion]] = {
    "qsvt": qsvt.invert,
    "chebyshev": chebyshev.invert,
    "variable-time": variable_time.invert,
    "reflection": reflection.invert,
}
READERS: dict[str, sampling.Read] = {"sampling": sampling.read, "coherent": coherent.read}

#: Shot noise may add this share of a round's `accuracy` to the relative residual. The polynomial is
#: chosen for the whole of `accuracy`, but its actual error stays about a third below that bound.
#: The two errors add in squares, so together they come to about `accuracy`.
_NOISE_SHARE = 0.7
#: The relative error to which `solve_state` reads z. The shots grow as its inverse square. A larger
#: error would save few shots in all, because refinement would need more rounds.
_STATE_ERROR = 0.33
#: m Grover iterations turn the success amplitude sin θ into sin((2m + 1)θ). That angle is kept
#: below this value. Nearer π/2 the sine is flat, so the counts could not tell θ, which gives ‖z‖.
_MAX_AMPLIFIED_ANGLE = 1.1


@dataclass
class QuantumSolver:
    """Solves Mz = r roughly. z, with its sign and length, comes from the device's counts alone.

    Attributes
    ----------
    device
        Turns circuits into counts. It is Aer, the emulator, or a sampler of the user's.
    encoding, qlsa, tomography
        The parts that the options of these names choose, each as a name or a `Construction`.
    amplify
        Whether to use amplitude amplification.
    shots, degree
        If given, these replace the shots and the degree that the accuracy would call for.
    ledger
        Every circuit is charged to it.
    calibration
        If given, it measures how much noise shrinks the amplitudes, and they are corrected for it.
    """

    device: Device
    encoding: Any = "dilation"
    qlsa: Any = "qsvt"
    tomography: Any = "sampling"
    amplify: bool = False
    shots: int | None = None
    degree: int | None = None
    ledger: Ledger = field(default_factory=Ledger)
    calibration: Calibration | None = None

    def __post_init__(self) -> None:
        self.name = self.device.name
        self._system: LinearSystem | None = None
        self._encode = catalogue.ENCODINGS("encoding", self.encoding).code(ENCODERS, OwnLeaves)
        tomography = catalogue.TOMOGRAPHIES("tomography", self.tomography)
        self._read = tomography.code(READERS, sampling.own)
        solver = catalogue.SOLVERS("qlsa", self.qlsa)
        self._invert, self._bordered = solver.code(INVERTERS, qsvt.OwnPolynomial), solver.bordered
        #: Whether most shots hold the solution's state, so that refinement can use `solve_state`.
        self.prepares_states = solver.prepares_states or self.amplify
        self.corrects_noise = self.calibration is not None

    def inversion(
        self, system: LinearSystem, accuracy: float, rhs: Array | None = None
    ) -> Inversion:
        """Return the circuit that inverts M to this accuracy, without running its tomography.

        Some solvers fit their circuit to the unit vector `rhs`, which is uniform by default.
        """
        rhs = np.full(system.n, system.n**-0.5) if rhs is None else rhs
        return self._invert(self.task(system, rhs, accuracy))

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        """Return an `Estimate` of z whose relative residual is about `accuracy`."""
        rhs_norm = float(np.linalg.norm(rhs))

        def error(circuit: Experiment, amplified: Plan) -> float:
            # An error η in each amplitude is an error of ‖r‖·gain·η/boost in each entry of z, and M
            # turns that into a residual ‖M‖_F times as long. Return the η for which the relative
            # residual is the noise's share of `accuracy`. The gain is of the order of 1/σ_min, so
            # 1/η² is of the order of nκ².
            magnification = system.frobenius_norm * circuit.inversion.gain
            return _NOISE_SHARE * accuracy * amplified.boost / magnification

        return self._run_and_read(self.task(system, rhs / rhs_norm, accuracy), rhs_norm, error)

    def solve_state(self, system: LinearSystem, rhs: Array, request: StateRequest) -> Estimate:
        """Return an `Estimate` of z with a constant relative error, whatever residual that leaves.

        Each of the n amplitudes is read to η = `_STATE_ERROR`·‖a‖/√n. Most shots succeed, so ‖a‖ is
        of the order of 1, and the number of shots is proportional to n whatever κ is.
        """
        rhs_norm = float(np.linalg.norm(rhs))
        task = self.task(system, rhs / rhs_norm, request.residual)
        task = replace(task, sigma_min=request.sigma_min, expected_length=request.length / rhs_norm)
        return self._run_and_read(
            task, rhs_norm, lambda _, amplified: _STATE_ERROR * amplified.amplitude / system.n**0.5
        )

    def _run_and_read(
        self, task: Task, rhs_norm: float, error_of: Callable[[Experiment, Plan], float]
    ) -> Estimate:
        """Build and run the task's circuit, and turn its amplitudes into an `Estimate`.

        `rhs_norm` is ‖r‖, since the task holds only the unit vector r/‖r‖. `error_of` returns the
        error η that the tomography may leave in each amplitude.
        """
        while True:
            circuit, amplified = self.state_circuit(task)
            error, g = error_of(circuit, amplified), 1.0
            if self.calibration:
                g = self.calibration.shrinkage(
                    task, circuit, lambda known: self.state_circuit(known)[0], self._read
                )
            amplitudes = self._read(task, replace(circuit, length=rhs_norm), g * error) / g
            # The ``reflection`` circuit is tuned to an expected ‖z‖. If the amplitudes show that z
            # is far longer, the circuit is built and run again for that length.
            if (better_length := circuit.inversion.better_length(amplitudes)) is None:
                break
            task = replace(task, expected_length=better_length)
        z, bench, alpha = rhs_norm * circuit.solution(amplitudes), task.bench, task.encoded.alpha
        # If the user has fixed the shots, sampling reached the error that those shots give, and not
        # the one that was asked for. Only sampling records a `success_rate`, so that tells it from
        # the other tomography.
        if self.shots and bench.success_rate is not None:
            error = self.shots**-0.5 / g
        noise = rhs_norm * circuit.inversion.gain * error / amplified.boost
        kappa, survival = alpha / task.system.sigma_min, _survival(bench, g * amplitudes)
        return Estimate(z, Cost(), alpha, kappa, bench.latest, noise=noise, survival=survival)

    def state_circuit(self, task: Task) -> tuple[Experiment, Plan]:
        """Return the circuit that prepares the solution's state, and its plan of amplification.

        If amplification is used, its number of Grover iterations is chosen by *pilot runs*, which
        only count how many shots succeed. `Experiment` and `Plan` call that number `rounds`.
        """
        plain, bench = Experiment(self._invert(task), task.rhs, None), task.bench

        def pilot_run(rounds: int, shots: int) -> tuple[int, int]:
            shots = bench.shots(shots)
            return int(bench.counts(replace(plain, rounds=rounds), shots).sum()), shots

        amplified = Plan(0, 1.0, plain.inversion.expected_amplitude)
        if self.amplify or plain.inversion.amplified:
            # m Grover iterations use the inversion 2m + 1 times. That number is limited by the
            # device, and need not pass 4κ, because no success amplitude is much below 1/κ.
            most_solver_uses = min(self.device.max_queries / plain.queries, 4 * task.kappa)
            amplified = plan(pilot_run, _MAX_AMPLIFIED_ANGLE, (most_solver_uses - 1) / 2)
        return replace(plain, rounds=amplified.rounds), amplified

    def task(self, system: LinearSystem, rhs: Array, accuracy: float) -> Task:
        """Return the `Task` of one round. All the rounds for one system share its encoding."""
        if system is not self._system:
            self._system, self._encoded = system, self._encoded_for_solver(system)
            self.ledger.charge(Cost(products=self._encoded.products))
        bench = Bench(self.device, self.ledger, self.shots)
        return Task(system, self._encoded, rhs, accuracy, bench, system.sigma_min, self.degree)

    def _encoded_for_solver(self, system: LinearSystem) -> Encoded:
        """Return the system's block-encoding, with one more unknown if the `qlsa` needs that.

        The ``reflection`` solver does. Its matrix is M *bordered* by a row and a column of zeros,
        which meet in one known diagonal entry, the `corner`.
        """
        if not self._bordered:
            return self._encode(system)
        bordered = system.bordered()
        # The circuit queries the enlarged matrix, but `factors` still shows users those of M
        # itself.
        return self._encode(bordered)._replace(
            corner=bordered.matrix[-1, -1], factors=lambda: self._encode(system).factors()
        )


def _survival(bench: Bench, amplitudes: Array) -> float:
    """Estimate the share s of the latest circuit's shots that the device's noise left alone.

    Sampling measures an equal superposition of the solver's output and a known reference state. The
    reference's half always succeeds, and the solver's half does so with probability ‖a‖². If spoilt
    shots never succeeded, the share of successful shots would be p = s(1 + ‖a‖²)/2, and the
    tomography would return the `amplitudes` b = s·a. Eliminating a gives

        s = p + √(p² − ‖b‖²).

    Some spoilt shots do succeed by chance. They are taken to be uniform over all basis states, and
    four fixed-point steps subtract them from p. Without noise or a measured p, the estimate is 1.
    """
    circuit, survival = bench.latest, 1.0
    if not (bench.device.noise and circuit) or bench.success_rate is None:
        return survival
    for _ in range(4):
        rate = bench.success_rate - (1 - survival) * circuit.outcomes.size / 2**circuit.num_qubits
        survival = rate + max(0.0, rate**2 - float(amplitudes @ amplitudes)) ** 0.5
    return survival
