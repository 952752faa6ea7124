"""Tomography that uses the solver's unitary (van Apeldoorn, Cornelissen, Gilyén and Nannicini).

Each of the n amplitudes aᵢ gets a register of b qubits, in uniform superposition over a grid of
xᵢ in [−½, ½]. Preparing 2x/√n given the grid, and unpreparing the solver's state, encodes
y = 2⟨x, a⟩/√n. Hamiltonian simulation for the time τ = πS√n makes that the phase
exp(2πi·S⟨x, a⟩), and an inverse Fourier transform of register i then reads S·aᵢ, with its sign.
The error falls as 1/S, and so as one over the uses of the solver.
"""

import math
from dataclasses import dataclass

import numpy as np

from qifqipm._typing import Array
from qifqipm.errors import NoDirection
from qifqipm.quantum.circuit import Circuit
from qifqipm.quantum.emulator import Emulator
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
    equal_to,
    inverted,
    minus_one,
    plus,
    qubits_for,
    span,
)
from qifqipm.quantum.gates.preparation import preparation_census, prepare
from qifqipm.quantum.inversion.evolution import SUCCESS, Evolution
from qifqipm.quantum.task import Task

#: S is at most this fraction of the grid's points, so that S·aᵢ does not wrap around.
_FILL = 0.45
#: A median is off by about this over S. Rounding to a whole number alone gives 0.29.
_SPREAD = 0.33
#: About eight of these shots pass the ancillas' test. A median needs this many.
_SHOTS, _LEAST = 36, 3
_BATCHES = 4


@dataclass(frozen=True, eq=False, repr=False)
class Coherent(Circuit):
    """Reads `resolution`·aᵢ into register i, where a are the amplitudes of `plain`."""

    plain: Experiment
    resolution: float

    @property
    def bits(self) -> int:
        return qubits_for(math.ceil(self.resolution / _FILL))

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
        return np.arange(2 ** self.registers["grid"]) << self._tested + 2

    @property
    def _name(self) -> str:
        return "Coherent tomography"

    @property
    def _tested(self) -> int:
        """The qubits on which y is encoded."""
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
        return spread + self.evolution.census(overlap, self._tested) + n * inverse_fourier_census(b)

    def _operations(self) -> list[Operation]:
        n, b, first = self.inversion.size, self.bits, self._tested + 2
        grid = span(first, n * b)
        overlap = Query((*span(0, self._tested), *grid), "⟨x, a⟩", self._overlap())
        return [
            Box(grid, "H", tuple(map(plus, range(n * b)))),
            *self.evolution.operations(overlap, self._tested),
            Box(grid, "QFT†", tuple(inverse_fourier(span(i * b, b)) for i in range(n))),
        ]

    def _overlap(self) -> tuple[Operation, ...]:
        """2xᵢ is the sum of ±2^(l − b) over its bits l, which an LCU over `digit` adds up."""
        b, index = self.bits, span(0, self.inversion.inverse.width)
        digit, uniform = span(self.plain.num_qubits, qubits_for(b)), np.zeros(2 ** len(index))
        uniform[self.inversion.indices] = 1.0
        # The weights add up to 1 − 2⁻ᵇ, which `step` allows for.
        weights = prepare(np.sqrt(2.0 ** np.arange(b)), digit, "PREP")
        signs: list[Operation] = [minus_one()]
        for i, place in enumerate(self.inversion.indices.tolist()):
            for bit in range(b):
                qubit, chosen = (
                    self._tested + i * b + bit,
                    equal_to(index, place) + equal_to(digit, bit),
                )
                signs += conjugated([plus(qubit)], [Flip((qubit,), controls=chosen)])
        load = (prepare(uniform, index, "|1⟩"), *conjugated([weights], signs))
        return (*load, *inverted(self.plain.operations()))

    @property
    def step(self) -> float:
        """The amplitude for which a register reads 1."""
        return (1 - 0.5**self.bits) / self.resolution

    def readings(self, counts: Array) -> Array:
        """Return one row of the n registers' signed values for each shot that passed."""
        b, states = self.bits, np.repeat(np.arange(len(counts)), counts)
        wires = states[:, None] >> np.arange(self.inversion.size * b) & 1
        values = wires.reshape(len(states), self.inversion.size, b) @ 2 ** np.arange(b)[::-1]
        return np.where(values < 2 ** (b - 1), values, values - 2**b)

    def emulated_readings(self, emulator: Emulator, shots: int) -> Array:
        """The ideal state is a product, so each register is drawn alone, one bit after another."""
        rng, model, b = emulator.rng, emulator.model, self.bits
        flips = model.readout_error
        passing = SUCCESS * model.survival(self.queries) * (1 - flips) ** (self._tested + 2)
        turns = emulator.amplitudes(self.plain)[0] / self.step
        values, read = np.zeros((2, rng.binomial(shots, passing), len(turns)))
        for bit in range(b):
            ones = (
                rng.random(values.shape) < np.sin(np.pi * (turns - values) / 2.0 ** (bit + 1)) ** 2
            )
            weight = 2.0**bit * (-1 if bit == b - 1 else 1)
            values += weight * ones
            read += weight * (ones ^ (rng.random(values.shape) < flips) if flips else ones)
        return read

    def amplitudes(self, readings: Array) -> Array:
        if not len(readings):
            raise NoDirection("no shot of the coherent tomography passed its ancillas' test")
        return self.step * np.median(readings, axis=0)

    def _solution(self, counts: Array, shots: int) -> Array:
        return self.plain.solution(self.amplitudes(self.readings(counts)))


def read(task: Task, plain: Experiment, error: float) -> Array:
    """Estimate each amplitude of `plain` to about `error`, with about √n/error uses of it."""
    bench, resolution = task.bench, max(2.0, _SPREAD / error)
    circuit = Coherent(plain.inversion, plain.rhs, plain, resolution, length=plain.length)
    shots, readings = bench.shots(_SHOTS), np.zeros((0, plain.inversion.size))
    for _ in range(_BATCHES):
        if isinstance(bench.device, Emulator):
            bench.charge(circuit, shots)
            more = circuit.emulated_readings(bench.device, shots)
        else:
            more = circuit.readings(bench.counts(circuit, shots))
        if len(readings := np.vstack([readings, more])) >= _LEAST:
            break
    return circuit.amplitudes(readings)
