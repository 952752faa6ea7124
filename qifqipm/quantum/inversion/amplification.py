"""Amplitude amplification of the linear solver's success branch."""

import math
from collections.abc import Callable

import numpy as np

from qifqipm._typing import Array
from qifqipm.quantum.gates.operations import Box, Operation, minus_one, reflection

#: The amplified angle stays below this. Nearer π/2, the sine no longer tells the length.
_WIDEST = 1.1
_SUCCESSES = 25


def amplification(load: Box, solver: Box, width: int, rounds: int) -> list[Operation]:
    """Return `rounds` of Q = −A·S₀·A†·S, where A is `load` and then `solver`.

    Success is all ancillas, the qubits above `width`, being zero. The rounds turn its amplitude
    sin θ into sin((2·rounds + 1)θ), and keep its direction. A and A† cancel in pairs, so only the
    reflections ever need a control.
    """
    forward = [load.as_frame(), solver.as_frame()]
    backward = [op.inverse() for op in reversed(forward)]
    success = reflection(solver.targets[width:], "S")
    start = reflection(solver.targets, "R")
    return [success, *backward, start, *forward, minus_one()] * rounds


def plan(successes: Callable[[int], int], most_shots: int, most_rounds: int) -> tuple[int, float]:
    """Return the rounds to use, and the factor by which they should enlarge the amplitudes.

    θ comes from pilot runs of the plain circuit: ``successes(shots)`` counts its zero ancillas.
    """
    hits = total = 0
    shots = 64
    while hits < _SUCCESSES and total + shots <= most_shots:
        hits, total, shots = hits + successes(shots), total + shots, 8 * shots
    if hits == 0:
        return 0, 1.0
    upper = math.asin(min(1, math.sqrt((hits + 2.5 * math.sqrt(hits) + 3) / total)))
    rounds = min(most_rounds, max(0, int((_WIDEST / upper - 1) / 2)))
    theta = math.asin(math.sqrt(hits / total))
    return rounds, math.sin((2 * rounds + 1) * theta) / math.sin(theta)


def turned(amplitudes: Array, factor: float) -> Array:
    """Take amplitudes of length sin θ to length sin(factor·θ). 1/factor undoes it."""
    length = float(np.linalg.norm(amplitudes))
    if factor == 1 or length == 0:
        return amplitudes
    return amplitudes * (math.sin(factor * math.asin(min(1, length))) / length)
