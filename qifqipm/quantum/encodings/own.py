"""Block-encodings from a user's function, for ``encoding=f``, and their check on Aer.

The function makes the leaves, which are the block-encodings of the dense factors M₁ and M₃. Each
leaf is run on Aer and compared with its matrix before any of its gates is used.

The emulator, which is the classical stand-in for Aer, uses no gates and would never set off that
check. Checking every leaf would take far longer than the emulator's own iterations. So that it
still refuses a wrong function, the leaves of the 1st, 2nd, 4th, 8th, … system of a solve are
checked as soon as they are made.

A leaf must match its matrix on random states to within 1e-6·α, plus any error that it declares. One
of more than 22 qubits cannot be checked, and a warning says so.
"""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from qifqipm import limits
from qifqipm._support.checks import nonnegative, number
from qifqipm._support.clock import Clock
from qifqipm._support.own import call_user_code
from qifqipm._support.typing import Array
from qifqipm.errors import InputError, InputWarning
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.encodings.block import BlockEncoding
from qifqipm.quantum.encodings.factors import Encoded, factors_of, query_from_factors
from qifqipm.quantum.encodings.padding import corner_times_vector
from qifqipm.quantum.encodings.weighted import weighted
from qifqipm.quantum.gates.operations import Operation
from qifqipm.quantum.gates.registers import padded, qubits_for
from qifqipm.quantum.loading import using_qiskit

#: A leaf may differ from its matrix by this fraction of α, beyond the error that it declares.
_TOLERANCE = 1e-6


class OwnLeaves:
    """Encodes each system of a solve with leaves from the user's ``make(matrix, name)``."""

    def __init__(self, make: Callable[[Array, str], Any], name: str) -> None:
        self._make, self._name = make, name
        self._rng = np.random.default_rng(0)
        self._warned = self._approximate = False
        self._systems = 0

    def __call__(self, system: LinearSystem) -> Encoded:
        self._systems += 1
        encoded = query_from_factors(system, factors_of(system, self._leaf))
        return encoded._replace(own=self._name, approximate=self._approximate)

    def _leaf(self, blocks: Sequence[Array], k: int, name: str) -> BlockEncoding:
        """Ask the user's function for one leaf, and attach the check to its gates.

        The function gets two blocks as one matrix, padded so that the second starts at index 2ᵏ.
        """
        B = block_diag(*(padded(block, 2**k, 2**k) for block in blocks[:-1]), blocks[-1])
        if not B.any():  # a zero matrix has α = 0, which a user may not give, and sums drop it
            return weighted(B, name)
        what = f"the encoding {self._name}"
        leaf = call_user_code(what, self._make, B.copy(), name)
        if fault := _interface_fault(leaf, B):
            raise InputError(f"{what}, given {name}, {fault}")

        @cache
        def check() -> None:
            if fault := self._circuit_fault(leaf, B):
                raise InputError(f"{what}, given {name}, {fault}")

        def build() -> Iterable[Operation]:
            check()
            return leaf.operations

        if self._systems.bit_count() == 1:  # a power of two
            check()
        self._approximate |= leaf.error > _TOLERANCE * leaf.alpha
        named = replace(leaf, name=name, names=(), build=build)
        return replace(named, idle=None, composite=False, may_leak=False)

    def _circuit_fault(self, leaf: BlockEncoding, B: Array) -> str:
        """Say how the leaf's circuit differs from B, or return an empty string if it agrees.

        The circuit is run on two random states. One lies within B's columns, and must be multiplied
        by B. The other lies in the padding beyond them, and must not reach B's rows.
        """
        if leaf.num_qubits > limits.AER_QUBITS:
            if not self._warned:
                doubt = "have too many qubits to be checked on Aer, and are taken to be right"
                warnings.warn(f"the leaves of {self._name} {doubt}", InputWarning, stacklevel=2)
            self._warned = True
            return ""
        size, (rows, columns) = 2**leaf.width, B.shape
        allowed, vector = _TOLERANCE * leaf.alpha, self._rng.normal(size=size)
        within, beyond = vector * (np.arange(size) < columns), vector * (np.arange(size) >= columns)
        found, stray = leaf.alpha * _corner_times_rows(
            leaf, np.array([_unit(within), _unit(beyond)])
        )
        wanted = padded(B, size, size) @ _unit(within)
        if np.linalg.norm(found.imag) > allowed:
            return "returned a block that is not real; check the circuit's global phase"
        if (off := np.linalg.norm(found[:rows] - wanted[:rows])) > allowed + leaf.error:
            return (
                f"returned a block that is not that matrix: on a unit vector, α⟨0|U|0⟩ is off by "
                f"{off:.2g}, where α = {leaf.alpha:.3g}; the low qubits must be the index"
            )
        if np.linalg.norm(np.append(found[rows:], stray[:rows])) > allowed + leaf.error:
            return "returned a block that mixes the matrix with the indices beyond it; pad with 0"
        return ""


@using_qiskit()
def _corner_times_rows(leaf: BlockEncoding, vectors: Array) -> Array:
    """Return ⟨0|U|0⟩·v for each of the two rows v of `vectors`, which are unit vectors or zero."""
    from qifqipm.quantum.devices.aer.simulation import Simulation
    from qifqipm.quantum.gates.from_qiskit import BasicCircuit

    if isinstance(leaf.build, BasicCircuit):
        states = padded(vectors, 2, 2**leaf.num_qubits)
        return Simulation(Clock()).apply_to_two_states(leaf.build.circuit, states)[
            :, : 2**leaf.width
        ]
    return np.array(
        [corner_times_vector(leaf.box(), leaf.width, v) if v.any() else v for v in vectors]
    )


def _interface_fault(leaf: Any, B: Array) -> str:
    """Say what is wrong with the leaf's type, shape, width, α or error, if anything is."""
    if not isinstance(leaf, BlockEncoding):
        return f"returned a {type(leaf).__name__}; see BlockEncoding.from_circuit"
    if leaf.shape != B.shape:
        return f"returned the shape {leaf.shape} for a matrix of shape {B.shape}"
    if leaf.width != (width := qubits_for(max(B.shape))):
        return f"returned {leaf.width} index qubits, where the matrix takes {width}"
    try:
        number("α", leaf.alpha), nonnegative("error", leaf.error)
    except InputError as error:
        return f"returned an encoding whose {error}"
    return ""


def _unit(vector: Array) -> Array:
    return vector / (np.linalg.norm(vector) or 1)
