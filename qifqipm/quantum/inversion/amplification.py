"""Amplitude amplification, which makes more of a linear solver's shots succeed.

A shot succeeds if all the solver's ancillas are zero. If that has the amplitude sin θ, then m
Grover iterations raise it to sin((2m + 1)θ), and leave the successful state as it is. θ is not
known in advance, so `plan` estimates it from pilot runs, whose counts serve only to choose m.

(2m + 1)θ is kept below 1.1 radians, because nearer a right angle the counts would no longer tell θ,
and with it the solution's length.

In this module, `rounds` is always m, and not a count of rounds of iterative refinement.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import Box, Operation, minus_one, reflection
from qifqipm.quantum.gates.registers import Qubits

#: The shots of a pilot run. It measures its angle to ±1/(2√shots), whatever that angle is.
_PILOT_SHOTS = 256
#: No more pilot runs are made once this fraction of the shots succeeds.
_ENOUGH_SUCCESS = 0.03
#: Another pilot run is made only if it can safely multiply the amplified angle by this much.
_LEAST_ANGLE_GROWTH = 2


def amplification(load: Box, solver: Box, zeros: Qubits, rounds: int) -> list[Operation]:
    """Return the operations of `rounds` Grover iterations Q = −A·S₀·A†·S.

    A is `load` followed by `solver`. S negates the successful states, in which the qubits `zeros`
    are zero, and S₀ negates the state in which all qubits are zero. A and A† cancel in pairs, so a
    control on the whole sequence need not be put on them.
    """
    if not rounds:
        return []
    forward = [load.as_frame(), solver.as_frame()]
    backward = [op.inverse().as_frame() for op in (solver, load)]
    success, start = reflection(zeros, "S"), reflection(solver.targets, "S₀")
    return [success, *backward, start, *forward, minus_one()] * rounds


def amplification_census(load: Box, solver: Census, qubits: Qubits, zeros: Qubits) -> Census:
    """Return the gate counts of one Grover iteration, for a solver on these `qubits`."""
    return Census.of(amplification(load, Box(qubits, "", ()), zeros, 1)) + 2 * solver.as_frame()


class Plan(NamedTuple):
    """How many Grover iterations to run, and what they are expected to do.

    Attributes
    ----------
    rounds
        The number of Grover iterations.
    boost
        The factor by which they should multiply the amplitude of success.
    amplitude
        The amplitude of success after them, or NaN if it is not known.
    """

    rounds: int
    boost: float
    amplitude: float = math.nan


def plan(
    frequency: Callable[[int, int], tuple[int, int]],
    widest: float,
    most_rounds: float,
    shots: int = _PILOT_SHOTS,
) -> Plan:
    """Choose, from pilot runs, the most Grover iterations m that keep (2m + 1)θ below `widest`.

    ``frequency(rounds, shots)`` makes one pilot run with that many Grover iterations, and returns
    its successes and its shots. m is at most `most_rounds`.

    Each pilot run uses the iterations that the previous one showed to be safe. Estimating a small θ
    therefore costs about 1/θ uses of the solver, where plain sampling would cost 1/θ².
    """
    rounds = 0
    while True:
        hits, total = frequency(rounds, shots)
        turns = 2 * rounds + 1
        # A run with no success counts as a quarter of one, so that θ is never zero.
        theta = math.asin(math.sqrt(max(hits, 0.25) / total)) / turns
        upper = theta + 1 / (turns * math.sqrt(total))  # two standard deviations above θ
        safe = int(max(0, min(most_rounds, (widest / upper - 1) / 2)))
        if 2 * safe + 1 < _LEAST_ANGLE_GROWTH * turns or hits >= total * _ENOUGH_SUCCESS:
            amplitude = math.sin((2 * safe + 1) * theta)
            return Plan(safe, amplitude / math.sin(theta), amplitude)
        rounds = safe


def amplified_amplitudes(amplitudes: Array, factor: float) -> Array:
    """Rescale amplitudes from the length sin θ to the length sin(factor·θ).

    With factor = 2m + 1, this is the effect of m Grover iterations. 1/factor undoes it, as long as
    the amplified angle is at most π/2.
    """
    length = float(np.linalg.norm(amplitudes))
    if factor == 1 or length == 0:
        return amplitudes
    return amplitudes * (math.sin(factor * math.asin(min(1, length))) / length)
