"""Coherent tomography (van Apeldoorn, Cornelissen, Gilyén and Nannicini).

This is ``tomography="coherent"``. Sampling needs 1/η² runs of the solver to find each amplitude to
within η. This method uses the solver's unitary about √n/η times instead, in one long circuit. It
treats the n real amplitudes aᵢ as the gradient of the function ⟨x, a⟩, and reads that gradient from
a phase:

- Each amplitude gets a register of b qubits, in uniform superposition over a grid of values xᵢ in
  [−½, ½].
- Given the grid point x, the circuit prepares the vector 2x/√n and then undoes the solver's
  circuit. That block-encodes the number y = 2⟨x, a⟩/√n.
- Hamiltonian simulation of y, for the time τ = πS√n, gives the phase exp(2πi·S⟨x, a⟩).
- An inverse Fourier transform of register i then reads the integer nearest to S·aᵢ, with its sign.

S is the resolution. The error falls as 1/S, and the uses of the solver grow as τ. A single reading
can be far off, so the estimate is the median of about eight.

The ideal final state is a product over the registers, so the emulator can draw each of them from
its exact distribution at any n.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from qifqipm import limits
from qifqipm._support.typing import Array
from qifqipm.errors import NoDirection
from qifqipm.quantum.circuit import Circuit
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.gates.census import Census, Kind
from qifqipm.quantum.gates.fourier import inverse_fourier, inverse_fourier_census
from qifqipm.quantum.gates.operations import (
    Box,
    Flip,
    Operation,
    Plus,
    Query,
    conjugated,
    inverted,
    minus_one,
    plus,
)
from qifqipm.quantum.gates.preparation import preparation_census, prepare
from qifqipm.quantum.gates.registers import equal_to, qubits_for, span
from qifqipm.quantum.inversion.evolution import Evolution
from qifqipm.quantum.task import Task

#: S is at most this fraction of a register's 2ᵇ values. That is below ½, so that the reading S·aᵢ
#: does not wrap around for any aᵢ in [−1, 1].
_GRID_FILL = 0.45
#: The typical error of a median reading, so that an amplitude is off by this divided by S. Rounding
#: to a whole number alone would give 0.29.
_READING_ERROR = 0.33
#: The shots of one batch. About eight of them end with all ancillas zero, and so give a reading.
_BATCH_SHOTS = 36
#: Another batch is run while there are fewer readings than this to take the median of.
_LEAST_READINGS = 3
#: The most batches that are run.
_MOST_BATCHES = 4


@dataclass(frozen=True, eq=False, repr=False)
class Coherent(Circuit):
    """The circuit that reads `resolution`·aᵢ into register i.

    a holds the amplitudes of the solver's circuit, `plain`. Above the solver's qubits come the
    register "digit", which selects a bit of xᵢ, then the two ancillas of the Hamiltonian
    simulation, and then the n registers of the grid.
    """

    plain: Experiment
    resolution: float

    @property
    def bits(self) -> int:
        """The number b of qubits in each register of the grid."""
        return qubits_for(math.ceil(self.resolution / _GRID_FILL))

    @property
    def evolution(self) -> Evolution:
        return Evolution(math.pi * self.resolution * math.sqrt(self.inversion.size))

    @property
    def queries(self) -> int:
        return self.evolution.degree * self.plain.queries

    @property
    def registers(self) -> dict[str, int]:
        own = {"digit": qubits_for(self.bits), "wave": 2, "grid": self.inversion.size * self.bits}
        return self.plain.registers | own

    @property
    def roles(self) -> tuple[str, ...]:
        own = self.registers
        return (
            *self.plain.roles,
            *["digit"] * own["digit"],
            "real",
            "parity",
            *["grid"] * own["grid"],
        )

    @property
    def outcomes(self) -> Array:
        """Every value of the grid's registers, with all other qubits zero."""
        return np.arange(2 ** self.registers["grid"]) << self.tested + 2

    @property
    def _name(self) -> str:
        return "Coherent tomography"

    @property
    def tested(self) -> int:
        """The number of low qubits that must be zero for the encoding of y: all up to "digit"."""
        return self.plain.num_qubits + qubits_for(self.bits)

    @property
    def census(self) -> Census:
        n, b, width = self.inversion.size, self.bits, self.inversion.inverse.width
        signs = {
            Kind(Flip, 1, 0, width + qubits_for(b)): n * b,
            Kind(Plus, 1, frame=True): 2 * n * b,
        }
        loads = preparation_census(width) + 2 * preparation_census(qubits_for(b)).as_frame()
        overlap = loads + Census(signs) + Census.of([minus_one()]) + self.plain.census
        spread = Census({Kind(Plus, 1): n * b})
        return spread + self.evolution.census(overlap, self.tested) + n * inverse_fourier_census(b)

    def _operations(self) -> list[Operation]:
        n, b, first = self.inversion.size, self.bits, self.tested + 2
        grid = span(first, n * b)
        overlap = Query((*span(0, self.tested), *grid), "⟨x, a⟩", self._overlap())
        return [
            Box(grid, "H", tuple(map(plus, range(n * b))), "state"),
            *self.evolution.operations(overlap, self.tested),
            Box(grid, "QFT†", tuple(inverse_fourier(span(i * b, b)) for i in range(n)), "logic"),
        ]

    def _overlap(self) -> tuple[Operation, ...]:
        """Return the operations that block-encode y = 2⟨x, a⟩/√n, given the grid point x.

        2xᵢ is a sum of terms ±2^(l − b), where bit l of register i gives the sign. A linear
        combination of unitaries adds them up, with the register "digit" selecting l.
        """
        b, index = self.bits, span(0, self.inversion.inverse.width)
        digit, uniform = span(self.plain.num_qubits, qubits_for(b)), np.zeros(2 ** len(index))
        uniform[self.inversion.indices] = 1.0
        # The weights add up to 1 − 2⁻ᵇ, which `step` allows for.
        weights = prepare(np.sqrt(2.0 ** np.arange(b)), digit, "PREP")
        signs: list[Operation] = [minus_one()]
        for i, place in enumerate(self.inversion.indices.tolist()):
            for bit in range(b):
                qubit = self.tested + i * b + bit
                chosen = equal_to(index, place) + equal_to(digit, bit)
                signs += conjugated([plus(qubit)], [Flip((qubit,), controls=chosen)])
        load = (prepare(uniform, index, "|1⟩"), *conjugated([weights], signs))
        return (*load, *inverted(self.plain.operations()))

    @property
    def step(self) -> float:
        """The amplitude that one unit of a register's reading stands for."""
        return (1 - 0.5**self.bits) / self.resolution

    def readings(self, seen: Mapping[int, int]) -> tuple[Array, Array]:
        """Decode the counts `seen`, which map each measured basis state to how often it came up.

        Only the states whose ancillas are all zero are kept. The result is an array with a row of n
        signed readings for each such state, and an array of their counts.
        """
        n, b, first = self.inversion.size, self.bits, self.tested + 2
        passed = [state for state, count in seen.items() if count and not state % 2**first]
        # A register has its highest bit on its lowest qubit.
        wires = (f"{state >> first:0{n * b}b}"[::-1] for state in passed)
        words = ([int(bits[i * b : (i + 1) * b], 2) for i in range(n)] for bits in wires)
        # The words are in two's complement.
        values = [[word - (word >> b - 1 << b) for word in row] for row in words]
        return np.array(values, float).reshape(-1, n), np.array([seen[s] for s in passed], float)

    def amplitudes(self, readings: Array, counts: Array) -> Array:
        """Estimate a from each register's median. Row j of `readings` came up counts[j] times."""
        if not len(readings):
            raise NoDirection("no shot of the coherent tomography passed its ancillas' test")
        return self.step * np.array([_median(values, counts) for values in readings.T])

    def _solution(self, seen: Mapping[int, int]) -> Array:
        return self.plain.solution(self.amplitudes(*self.readings(seen)))


def _median(values: Array, counts: Array) -> float:
    """Return the median of a sample in which values[j] occurs counts[j] times."""
    order = np.argsort(values)
    below = np.cumsum(counts[order])
    middle = [below.searchsorted(below[-1] / 2, side) for side in ("left", "right")]
    return float(values[order[middle]].mean())


def read(task: Task, plain: Experiment, error: float) -> Array:
    """Estimate each amplitude of the solver's circuit `plain` to about `error`.

    That takes about √n/error uses of the solver in each shot.
    """
    bench, resolution = task.bench, max(2.0, _READING_ERROR / error)
    circuit = Coherent(plain.inversion, plain.rhs, plain, resolution, length=plain.length)
    shots, n = bench.shots(_BATCH_SHOTS), plain.inversion.size
    readings, counts = np.zeros((0, n)), np.zeros(0)
    for _ in range(_MOST_BATCHES):
        if bench.device.emulated:
            # The grid has too many outcomes to list, so the emulator draws the readings directly.
            bench.require("shots of coherent tomography", shots, limits.COHERENT_READINGS // n)
            more = bench.run(circuit, shots, cast(Any, bench.device).readings)
            times = np.ones(len(more))
        else:
            found = bench.counts(circuit, shots)
            seen = zip(circuit.outcomes[found > 0].tolist(), found[found > 0].tolist(), strict=True)
            more, times = circuit.readings(dict(seen))
        readings, counts = np.vstack([readings, more]), np.append(counts, times)
        if counts.sum() >= _LEAST_READINGS:
            break
    return circuit.amplitudes(readings, counts)
