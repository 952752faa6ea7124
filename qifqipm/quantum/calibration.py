"""Measuring how much a device's noise shrinks a reading, for ``mitigate=True``.

A shot that noise has spoilt gives a nearly random outcome, which adds as much to one sign of an
amplitude as to the other. So noise hardly turns the measured amplitudes, but it multiplies them by
a factor g ≤ 1, the *shrinkage*. Refinement would take such a short answer for a failed one.

A *calibration circuit* measures g. It is the round's own circuit, for the right-hand side Mv with a
random v. The solution is then v, so the amplitudes a that it should give are known, and those that
it does give, b, show g = aᵀb/aᵀa. The round's own reading is divided by g, and gets 1/g² times the
shots. Calibration reads nothing of the round's right-hand side, and fits nothing to its residual,
so the length of the answer still comes from counts alone.

A rough polynomial also errs by up to half, in either direction, which one calibration cannot tell
from noise. That error varies with v and M, while the loss in each query, −ln g/queries, stays about
the same. So that loss is averaged over the latest calibrations. But if the last of them lost less
than the average, it is taken alone. Too large a g only slows refinement, while a g of half the true
one doubles each correction, so that the residual never falls.
"""

import math
from collections import deque
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.errors import SolverFailed
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.inversion.amplification import amplified_amplitudes
from qifqipm.quantum.task import Task
from qifqipm.quantum.tomography.sampling import Read

#: A device is too noisy if g is below this. A reading would then take 400 times the shots.
_LEAST_SHRINKAGE = 0.05
#: A calibration is given the shots to measure g to this share of its expected value.
_RELATIVE_ERROR = 0.1
#: g is told from zero once it is this many standard errors above it.
_SIGNIFICANCE = 4
#: The number of calibrations whose losses are averaged.
_MEMORY = 4
#: A system is calibrated again if its circuits become this many times as long.
_LONGER = 1.5


class Calibration:
    """Calibrates a device for each linear system, and again if its circuits grow much longer.

    `rng` draws the vectors v.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng
        #: The −ln g of the latest calibrations, each with its circuit's queries.
        self._losses: deque[tuple[float, int]] = deque(maxlen=_MEMORY)
        self._system: LinearSystem | None = None
        self._queries = self._qubits = 0

    def shrinkage(
        self, task: Task, circuit: Experiment, build: Callable[[Task], Experiment], read: Read
    ) -> float:
        """Return g for the task's `circuit`, or raise `SolverFailed` if the device is too noisy.

        If a new calibration is due, `build` makes its circuit and `read` measures it. That circuit
        chooses its own Grover iterations, since the number that suits r can overshoot for Mv.
        """
        queries = circuit.queries
        if circuit.num_qubits != self._qubits:  # a query of another size loses another amount
            self._losses.clear()
        longer = queries > self._queries * (
            _LONGER if self._expected(queries) > _LEAST_SHRINKAGE else 1
        )
        if task.system is not self._system or longer or not self._losses:
            v = self._rng.normal(size=task.system.n)
            v /= np.linalg.norm(task.system.matrix @ v)
            known = replace(task, rhs=task.system.matrix @ v, expected_length=math.hypot(*v))
            test = build(known)
            ideal = amplified_amplitudes(test.inversion.amplitudes(v), 2 * test.rounds + 1)
            g = self._measure(known, test, ideal, read)
            self._losses.append((-math.log(g), test.queries))
            self._system, self._queries, self._qubits = task.system, queries, circuit.num_qubits
        return self._expected(queries)

    def _expected(self, queries: int) -> float:
        """Return the g that the calibrations so far predict for a circuit of this many queries."""
        if not self._losses:
            return 1.0
        both = np.sum(self._losses, axis=0), self._losses[-1]
        rate = min(loss / max(1, measured) for loss, measured in both)
        return max(_LEAST_SHRINKAGE, math.exp(-max(0.0, rate) * queries))

    def _measure(self, task: Task, circuit: Experiment, ideal: Array, read: Read) -> float:
        """Return the g of a circuit that should give the amplitudes `ideal`.

        If g cannot be told from zero, it is measured again with more shots.
        """
        length, expected = float(np.linalg.norm(ideal)), self._expected(circuit.queries)
        while True:
            fixed, error = task.bench.fixed_shots, _RELATIVE_ERROR * expected
            g = float(read(task, circuit, error * length) @ ideal) / length**2
            error = fixed**-0.5 / length if fixed else error
            least = max(_SIGNIFICANCE * error, _LEAST_SHRINKAGE)
            if g >= least:
                return g
            if fixed or expected <= 2 * _LEAST_SHRINKAGE:
                raise SolverFailed(
                    f"the noise is too strong to correct{' with these shots' * bool(fixed)}: a "
                    f"calibration circuit of {circuit.queries:,} queries kept {g:.3f} ± "
                    f"{error:.3f} of its answer's length, and at least {least:.2f} is needed"
                )
            expected = max(expected / 3, 2 * _LEAST_SHRINKAGE)
