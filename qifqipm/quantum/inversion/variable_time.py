"""Matrix inversion by variable-time amplitude amplification (Ambainis; Chakraborty et al.).

This is ``qlsa="variable-time"``. One polynomial with amplitude amplification costs κ² queries for a
solution state: a degree of κ, times up to κ Grover iterations. But only the small singular values
need the high degree, and only the large ones need much amplification. This solver treats them in
separate stages.

Stage j has a polynomial pⱼ near 1/x for x ≥ 1/κⱼ, where κⱼ triples from stage to stage. It also has
the filter fⱼ = 1 − x·pⱼ, which is small in that range. The part of the state that is still running
splits in two. One branch stops, and is inverted by pⱼ. The other passes through fⱼ and goes on. So
only small singular values reach the long stages, and the stopped parts add up to

    p₁ + p₂f₁ + p₃f₂f₁ + … = (1 − f₁f₂f₃…)/x.

A stop qubit marks the branch that stops. A clock register counts, in unary, the stages that a
branch has passed. After each stage, all the stages so far are amplified together, towards the
states that have either succeeded or are still running. Pilot runs, whose counts serve only to tune
the circuit, choose the number of Grover iterations. At the end the clock is projected on its
uniform state, which adds the stopped parts. That lowers the chance of success beside the published
algorithm, which uncomputes the clock, and which has phase estimation in place of the filters.

- α: recorded as 1. It depends on the amplification, and so on r, and `VariableTime.gain` holds the
  pilot runs' estimate of the true factor.
- Ancillas: those of the query, 1 for QSVT, and 1 for each stage (the stop qubit and the clock).
- Error: the residual f₁f₂f₃… is at most the last polynomial's ε. The solution's length also has the
  sampling error of the pilot runs.
- Queries: κ times logarithms for one solution state.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.experiment import Experiment
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import Box, Flip, Operation, Rotation
from qifqipm.quantum.gates.preparation import prepare
from qifqipm.quantum.gates.registers import equal_to, span
from qifqipm.quantum.inversion.amplification import Plan, amplification, amplification_census, plan
from qifqipm.quantum.inversion.base import Inversion
from qifqipm.quantum.inversion.polynomial import Filter, InversePolynomial, inverse_polynomial
from qifqipm.quantum.inversion.transform import transform
from qifqipm.quantum.task import Task

#: κⱼ grows by this factor from one stage to the next.
_KAPPA_GROWTH = 3
#: The residual of pⱼ in every stage but the last. The filter fⱼ lets through at most this fraction
#: of the amplitude at a singular value above 1/κⱼ.
_STAGE_RESIDUAL = 0.25
#: A circuit applies each filter scaled to this peak. The running state shrinks by this factor in
#: every stage, so it is nearer 1 than the 0.95 of the other polynomials.
_FILTER_PEAK = 0.98
#: After a stage, Grover iterations raise the amplitude of success to at most the sine of this
#: angle. With 0.6, a solve with κ = 10⁴ takes twice the queries.
_WIDEST_ANGLE = 1.1
#: The fewest shots of a pilot run.
_LEAST_PILOT_SHOTS = 128
#: A pilot run has at least this many shots, times stages/accuracy². The pilot runs determine the
#: solution's length, so they must be more precise when the solve has to be.
_LENGTH_SHOTS = 1.0


class Stage(NamedTuple):
    """One stage of the solver.

    Attributes
    ----------
    p
        The polynomial that inverts the branch which stops here.
    stop
        The amplitude with which the running state takes that branch. It is 1 in the last stage.
    plan
        The amplitude amplification that follows the stage.
    """

    p: InversePolynomial
    stop: float
    plan: Plan = Plan(0, 1.0)

    @property
    def filter(self) -> Filter:
        return Filter(self.p, _FILTER_PEAK)


@dataclass(frozen=True, eq=False)
class VariableTime(Inversion):
    """The variable-time circuit, with all its `stages`.

    If `done` is given, it is the circuit of a pilot run. That has only the first `done` stages, and
    does not project the clock.
    """

    stages: tuple[Stage, ...]
    done: int | None = None

    amplified = True

    @cached_property
    def queries(self) -> int:
        total = 0
        for stage in self.stages[: self.done]:
            own = stage.p.degree + stage.filter.degree * (stage.stop < 1)
            total = (total + own) * (2 * stage.plan.rounds + 1)
        return total

    @property
    def gain(self) -> float:
        first, boost = self.stages[0], math.prod(stage.plan.boost for stage in self.stages)
        return math.sqrt(len(self.stages)) / (first.stop * first.p.scale * boost * self.alpha)

    @property
    def indices(self) -> Array:
        """The basis states that count as a success.

        In a pilot run, those are the parts that have stopped, stage by stage, followed by the part
        that is still running.
        """
        if self.done is None:
            return super().indices
        stop, n = 2 ** (self.encoding.num_qubits + 1), np.arange(self.system.n)
        clocks = [2 * stop * (2**j - 1) for j in range(self.done + 1)]
        stopped = [clock + stop + self.offset + n for clock in clocks[:-1]]
        return np.concatenate([*stopped, clocks[-1] + n])


def invert(task: Task) -> VariableTime:
    """Return the variable-time circuit for the task, tuned by pilot runs of each stage in turn.

    The pilot runs choose a stage's Grover iterations. They also measure the factor by which those
    enlarge the amplitudes, which is needed to recover the solution's length.
    """
    stages, bench = list(_stages(task.polynomial())), task.bench
    shots = math.ceil(max(_LEAST_PILOT_SHOTS, _LENGTH_SHOTS * len(stages) / task.accuracy**2))
    for j, stage in enumerate(stages[:-1]):

        def frequency(rounds: int, shots: int, j: int = j, stage: Stage = stage) -> tuple[int, int]:
            stages[j], shots = stage._replace(plan=Plan(rounds, 1.0)), bench.shots(shots)
            pilot = Experiment(_staged_circuit(task, tuple(stages), j + 1), task.rhs, None)
            return int(bench.counts(pilot, shots).sum()), shots

        stages[j] = stage._replace(plan=plan(frequency, _WIDEST_ANGLE, _KAPPA_GROWTH**2, shots))
    return _staged_circuit(task, tuple(stages))


def _stages(last: InversePolynomial) -> tuple[Stage, ...]:
    """Return the stages that lead up to the polynomial `last`, with no amplification yet.

    The circuit applies each pⱼ and fⱼ with its own scale. The stopping amplitudes make up for those
    scales, so that every term of p₁ + p₂f₁ + … has the same weight.
    """
    stages, weight = [Stage(last, 1.0)], 1 / last.scale
    for j in range(1, int(math.log(last.kappa / 1.5, _KAPPA_GROWTH)) + 1):
        p = inverse_polynomial(last.kappa / _KAPPA_GROWTH**j, _STAGE_RESIDUAL)
        weight = math.hypot(1 / p.scale, weight / _FILTER_PEAK)
        stages.insert(0, Stage(p, 1 / (p.scale * weight)))
    return tuple(stages)


def _staged_circuit(task: Task, stages: tuple[Stage, ...], done: int | None = None) -> VariableTime:
    """Return the circuit of these stages, or of the first `done` of them for a pilot run.

    Above the query's qubits come QSVT's ancilla, then the stop qubit, and then the clock.
    """
    U = task.encoded.query
    qubits, zeros = span(0, U.num_qubits + 1 + len(stages)), span(U.width, U.ancillas + 1)
    stop, clock = qubits[U.num_qubits + 1], qubits[U.num_qubits + 2 :]

    def parts(j: int, stage: Stage) -> tuple[list[Operation], list[tuple[BlockEncoding, tuple]]]:
        """Return a stage's own gates, and its QSVT sequences, each with its controls.

        The first gate rotates the stop qubit, before the sequences. Every stage but the last has a
        second gate, which advances the clock after them.
        """
        running = ((clock[j - 1], 1),) if j else ()
        choose = Rotation((stop,), np.array([2 * math.asin(stage.stop)]), controls=running)
        sequences = [(transform(U, stage.p, f"p{j + 1}"), (*running, (stop, 1)))]
        if stage.stop == 1:
            return [choose], sequences
        going_on = (*running, (stop, 0))
        sequences.append((transform(U, stage.filter, f"f{j + 1}"), going_on))
        return [choose, Flip((clock[j],), controls=going_on + equal_to(zeros))], sequences

    def erasure() -> list[Operation]:
        """Return the last gates, which map the stopped parts' sum to all ancillas being zero.

        They clear the stop qubit, and unprepare the uniform superposition of the clock's values.
        """
        if done is not None:
            return []
        angles = (2 * math.acos((len(clock) + 1 - j) ** -0.5) for j in range(len(clock)))
        uniform = tuple(
            Rotation((j,), np.array([angle]), controls=((j - 1, 1),) if j else ())
            for j, angle in enumerate(angles)
        )
        return [Flip((stop,)), *[Box(clock, "uniform", uniform, "state").inverse()] * bool(clock)]

    def build() -> list[Operation]:
        load = prepare(task.rhs, span(0, U.width), "|r⟩")
        so_far: list[Operation] = []
        for j, stage in enumerate(stages[:done]):
            (choose, *tick), sequences = parts(j, stage)
            middle = (sequence.box().controlled(controls) for sequence, controls in sequences)
            so_far.append(Box(qubits, f"stage {j + 1}", (choose, *middle, *tick), "query"))
            if stage.plan.rounds:
                solver = Box(qubits, f"stages 1–{j + 1}", tuple(so_far), "query")
                so_far = [solver, *amplification(load, solver, zeros, stage.plan.rounds)]
        return [*so_far, *erasure()]

    def count() -> Census:
        load, total = prepare(task.rhs, span(0, U.width), "|r⟩"), Census()
        for j, stage in enumerate(stages[:done]):
            gates, sequences = parts(j, stage)
            total += sum((s.census.controlled(len(c)) for s, c in sequences), Census.of(gates))
            if stage.plan.rounds:
                total += stage.plan.rounds * amplification_census(load, total, qubits, zeros)
        return total + Census.of(erasure())

    ancillas, roles = len(qubits) - U.width, (*U.roles, "real", "stop", *["clock"] * len(clock))
    circuit = BlockEncoding(
        "Variable-time inversion", U.shape, 1.0, U.width, ancillas, 0.0, build, count, names=roles
    )
    return VariableTime(task.system, task.encoded, stages[-1].p, circuit, stages, done)
