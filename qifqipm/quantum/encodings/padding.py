"""Tests and gates that keep an encoded matrix apart from its padding.

The index register has a power of two of values, and those beyond the matrix's shape are its
padding. A product or a polynomial of block-encodings multiplies their whole corners, padding
included. So amplitude that one factor leaks into the padding could come back through the next
factor, and spoil the result. The package's own encodings never leak, but a user's circuit has to be
tested.
"""

from collections.abc import Iterator

import numpy as np

from qifqipm._support.clock import Clock
from qifqipm._support.typing import Array
from qifqipm.quantum.gates.operations import Box, Flip
from qifqipm.quantum.gates.preparation import prepare
from qifqipm.quantum.gates.registers import equal_to, span
from qifqipm.quantum.loading import using_qiskit


@using_qiskit()
def corner_times_vector(unitary: Box, width: int, vector: Array) -> Array:
    """Return ⟨0|U|0⟩·vector/‖vector‖, simulated on Aer. The low `width` qubits are the index."""
    from qifqipm.quantum.devices.aer.simulation import Simulation

    ops = [prepare(vector, span(0, width), ""), unitary]
    return Simulation(Clock()).state(ops, len(unitary.targets))[: 2**width]


def leakage(unitary: Box, width: int, shape: tuple[int, int]) -> float:
    """Return the norm of what U moves into or out of the padding, from one random vector."""
    (rows, columns), index = shape, np.arange(2**width)
    vector, leaks = np.random.default_rng(0).normal(size=2**width), np.zeros(0)
    if rows < 2**width:
        leaks = corner_times_vector(unitary, width, vector * (index < columns))[rows:]
    if columns < 2**width:
        leaks = np.append(
            leaks, corner_times_vector(unitary, width, vector * (index >= columns))[:rows]
        )
    return float(np.linalg.norm(leaks))


def flips_from(first: int, width: int, flag: int) -> Iterator[Flip]:
    """Yield gates that flip the qubit `flag` where the index is `first` or more.

    That range is split into runs of 1, 2, 4, … indices that share their top bits. Each gate is
    controlled on the top bits of one run, so exactly one gate acts on each index in the range.
    """
    while first < 2**width:
        free = (first & -first).bit_length() - 1 if first else width  # its trailing zeros
        yield Flip((flag,), controls=equal_to(range(free, width), first >> free))
        first += 2**free
