"""Builds the linear solver for each value of the `backend` option.

This is where the quantum code is joined to the interior point method. Each backend has a function
here, which is called with the options, the number n of unknowns in the Newton systems, and the
solve's clock and ledger.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from qifqipm import limits
from qifqipm._support.clock import Clock
from qifqipm._support.own import is_qiskit_runner
from qifqipm.api.options import Options
from qifqipm.errors import InputError
from qifqipm.newton.classical import Direct, Krylov, UserSolver
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.protocol import LinearSolver
from qifqipm.quantum.calibration import Calibration
from qifqipm.quantum.devices.base import Device
from qifqipm.quantum.devices.emulator.device import Emulator
from qifqipm.quantum.devices.emulator.noise import CountNoise
from qifqipm.quantum.loading import using_qiskit
from qifqipm.quantum.solver import QuantumSolver

MakeSolver = Callable[[Options, int, Clock, Ledger], LinearSolver]


def automatic(options: Options, n: int, clock: Clock, ledger: Ledger) -> LinearSolver:
    """Return the solver on Aer, or on the emulator if the size or the options call for that."""
    noisy = options.depolarizing or options.readout_error
    large = n > limits.AUTO_AER_VARIABLES or options.tomography.wide
    return (emulator if noisy or large else aer)(options, n, clock, ledger)


def emulator(options: Options, n: int, clock: Clock, ledger: Ledger) -> LinearSolver:
    """Return the solver on the emulator."""
    noise = CountNoise(options.depolarizing, options.readout_error)
    return _on(Emulator(np.random.default_rng(options.seed), clock, noise), options, ledger)


@using_qiskit()
def aer(options: Options, n: int, clock: Clock, ledger: Ledger, runner: Any = None) -> LinearSolver:
    """Return the solver on Aer, or on the user's `runner`, a Qiskit sampler or backend."""
    if n > limits.AER_VARIABLES:
        raise InputError(
            f"the Newton system has {n:,} unknowns, and the limit on Aer is "
            f"{limits.AER_VARIABLES:,}; try the emulator backend"
        )
    # These modules import Qiskit, which the other backends should not have to load.
    from qifqipm.quantum.devices.aer.device import Aer
    from qifqipm.quantum.devices.sampler.device import Measured
    from qifqipm.quantum.devices.sampler.runner import is_ideal_statevector

    kind = Aer if runner is None or is_ideal_statevector(runner) else Measured
    return _on(kind(np.random.default_rng(options.seed), clock, runner), options, ledger)


def own(backend: Any, name: str) -> MakeSolver:
    """Return the function that builds the solver for a user's sampler, device or linear solver."""
    if is_qiskit_runner(backend):
        return partial(aer, runner=backend)
    return lambda _options, _n, _clock, ledger: UserSolver(backend, name, ledger)


def _on(device: Device, o: Options, ledger: Ledger) -> QuantumSolver:
    parts = o.encoding, o.qlsa, o.tomography
    calibration = Calibration(np.random.default_rng([o.seed, 1])) if o.mitigate else None
    return QuantumSolver(device, *parts, o.amplify, o.shots, o.degree, ledger, calibration)


BUILT_IN: dict[str, MakeSolver] = {
    "auto": automatic,
    "aer": aer,
    "emulator": emulator,
    "direct": lambda _options, _n, _clock, ledger: Direct(ledger),
    "krylov": lambda _options, _n, _clock, ledger: Krylov(ledger),
}
