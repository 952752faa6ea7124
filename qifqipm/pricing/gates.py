"""The cost of a circuit's operations in fault-tolerant gates.

A circuit comes with its gate counts, a `Census`, which says how many operations of each kind and
size it has. `tally` converts those to T gates, Toffolis, two-qubit gates and work qubits.

Most of the cost is in *multiplexed rotations*, where k selector qubits choose one of 2ᵏ angles.
These can be made from 2ᵏ plain rotations. Or the chosen angle can be looked up into a register,
and added to a phase-gradient register, which performs the rotation. The lookup is either a call to
a quantum memory (QRAM), counted as free, or a select-swap circuit. This choice is the *loading*.

With b bits for each angle (`precision_bits`), and N angles in a multiplexed rotation, the model is
this. Clifford gates and T gates are exact, so they do not count as rotations.

- A Clifford gate takes no T gate.
- A Toffoli gate onto a fresh qubit, which is later erased by measurement, takes 4 T gates in 2
  layers. An X gate with c controls takes c − 1 of them, and as many work qubits. These are the
  counts of Qualtran's ``And`` and ``MultiAnd``.
- A rotation takes 3b T gates in sequence, the leading term in the abstract of Ross and Selinger,
  arXiv:1403.2975.
- With ``gates``, a multiplexed rotation is N rotations and N CNOTs, as in PennyLane's
  ``SelectPauliRot``, which credits Möttönen and Vartiainen.
- With ``qram``, one call reads the angle and another erases it. We assume b Toffolis and 3b work
  qubits for the addition between them, where Qualtran's ``AddIntoPhaseGrad`` takes b − 2 Toffolis.
- With ``select-swap``, the addition is the same, and `select_swap` prices the lookup as Qualtran's
  ``QROAMClean`` does, which credits Berry et al. (2019). Its swaps form log₂ λ parallel layers.
  Where plain rotations take fewer T gates than a lookup, they are used.

The one preparation of the phase-gradient register is not counted, and nor is writing to a QRAM.

Preparing one of K states on w qubits takes w multiplexed rotations, with K, 2K, …, 2ʷ⁻¹K angles. A
``weighted`` leaf on k qubits is two such preparations and k swaps. A ``dilation`` leaf is priced by
the cosine-sine decomposition, as 2ᵏ diagonal gates and 2ᵏ − 1 multiplexed rotations. That circuit
is exact, but is not the shortest known.
"""

import math
from functools import lru_cache
from typing import Any, NamedTuple

from qifqipm.quantum.gates.census import Census, Kind
from qifqipm.quantum.gates.operations import (
    Dense,
    Diagonal,
    EighthTurn,
    Flip,
    HalfTurn,
    QuarterTurn,
    Swap,
)

#: The ways for angles to reach the qubits: a QRAM, a select-swap lookup, or one rotation for each.
LOADINGS = "qram", "select-swap", "gates"
#: The T gates of a Toffoli whose target starts at zero and is later erased by measurement, as in
#: Qualtran's `And`.
T_PER_TOFFOLI = 4
#: The layers of T gates in such a Toffoli.
_TOFFOLI_DEPTH = 2
#: The two-qubit gates of such a Toffoli, including its erasure.
_TOFFOLI_TWO_QUBIT_GATES = 7
#: The T gates, in sequence, for each bit of a rotation's precision. This is the leading term in the
#: abstract of Ross and Selinger, arXiv:1403.2975.
_T_PER_BIT = 3


class Tally(NamedTuple):
    """The fault-tolerant gates of a sequence of operations, and the work qubits that it needs.

    Parameters
    ----------
    two_qubit_gates, t_count, qram_calls
        The numbers of two-qubit gates, T gates and calls to a QRAM.
    t_depth
        The number of layers of T gates.
    work_qubits
        The extra qubits needed. Operations reuse them, so this is a maximum and not a sum.
    toffolis
        The number of Toffoli gates. The four T gates of each are already included in `t_count`.

    Examples
    --------
    >>> Tally(t_count=4, work_qubits=1).then(Tally(t_count=3, work_qubits=2), times=2).t_count
    10
    """

    two_qubit_gates: float = 0
    t_count: float = 0
    t_depth: float = 0
    qram_calls: float = 0
    work_qubits: int = 0
    toffolis: float = 0

    def then(self, other: "Tally", times: float = 1) -> "Tally":
        """Return the tally of these gates followed by `times` repeats of the `other` ones."""
        sums: list[Any] = [ours + times * theirs for ours, theirs in zip(self, other, strict=True)]
        return Tally(*sums)._replace(work_qubits=max(self.work_qubits, other.work_qubits))


def tally(census: Census, bits: int, loading: str) -> Tally:
    """Return the fault-tolerant gates of one shot of a circuit.

    Parameters
    ----------
    census
        The circuit's gate counts.
    bits
        The precision of each angle, in bits.
    loading
        How the angles reach the qubits: one of `LOADINGS`.

    Examples
    --------
    >>> tally(Census({Kind(Flip, 1, 0, 3): 1}), 20, "gates").t_count  # X with three controls
    8.0
    """
    total = Tally()
    for kind, count in census.counts.items():
        total = total.then(_operation_cost(kind, bits, loading), float(count))
    return total


def precision_bits(census: Census, shots: float) -> int:
    """Return the bits of precision that each angle of a circuit needs.

    With R rotations that is ⌈log₂(R·√shots)⌉. The rounding errors of all the angles then add up to
    less than the sampling error, which is about 1/√shots.

    Parameters
    ----------
    census
        The circuit's gate counts.
    shots
        The number of times that the circuit runs.

    Examples
    --------
    >>> precision_bits(Census({Kind(Diagonal, 0, 4): 64}), shots=2**20)
    20
    """
    rotations = sum(
        float(count)
        * 2 ** (kind.selectors + kind.controls + 2 * kind.moved * (kind.operation is Dense))
        for kind, count in census.counts.items()
        if not _is_exact(kind)
    )
    return math.ceil(math.log2(max(2, rotations * math.sqrt(shots))))


class Lookup(NamedTuple):
    """The cost of a select-swap lookup in a table.

    Parameters
    ----------
    load
        The Toffolis that read an entry.
    erase
        The Toffolis that erase the entry after use.
    blocks
        λ, the number of entries that are read at a time.

    Examples
    --------
    >>> select_swap(1024, 16).blocks
    8
    """

    load: int
    erase: int
    blocks: int


def select_swap(entries: int, bits: int) -> Lookup:
    """Return the cost of looking up one entry of a table by select-swap.

    The circuit loads a group of λ entries into λ registers, which takes entries/λ Toffolis. It then
    swaps the wanted entry into place, which takes bits·(λ − 1) more. Erasing takes entries/λ′ + λ′.
    Both λ and λ′ are the powers of two that make these counts least.

    Parameters
    ----------
    entries
        The table's length, which is a power of two.
    bits
        The width of each entry.

    Examples
    --------
    >>> select_swap(1024, 16)
    Lookup(load=240, erase=64, blocks=8)
    """
    sizes = [2**j for j in range(entries.bit_length())]
    load, blocks = min((entries // size + bits * (size - 1), size) for size in sizes)
    return Lookup(load, min(entries // size + size for size in sizes), blocks)


def _is_exact(kind: Kind) -> bool:
    """Say whether Clifford and T gates make an operation exactly, with no angle to round."""
    global_phase = kind.operation is Diagonal and not (kind.selectors or kind.controls)
    named = kind.operation in (Flip, Swap, HalfTurn, QuarterTurn, EighthTurn)
    return global_phase or named or kind.controls <= kind.operation.clifford_controls


@lru_cache(maxsize=2**16)
def _operation_cost(kind: Kind, bits: int, loading: str) -> Tally:
    """Return the gates of one operation of this kind, with its controls."""
    if kind.operation is Flip:
        return Tally(min(1, kind.controls)).then(_and_ladder(kind.controls))
    if kind.operation is HalfTurn:  # Z on the last control, which is X between Hadamards
        return _operation_cost(Kind(Flip, 1, 0, max(0, kind.controls - 1)), bits, loading)
    if kind.controls <= kind.operation.clifford_controls and kind.operation is not Swap:
        return Tally()
    if kind.operation in (QuarterTurn, EighthTurn):  # S or T on the AND of the controls
        t_gates = int(kind.operation is EighthTurn)
        return _and_ladder(kind.controls).then(Tally(0, t_gates, t_gates))
    if kind.operation is Swap:
        return Tally(3).then(_and_ladder(kind.controls + 1))
    if kind.operation is Dense:  # by the cosine-sine decomposition
        size, qubits = 2**kind.moved, kind.moved + kind.selectors
        phases = _operation_cost(Kind(Diagonal, 0, qubits, kind.controls), bits, loading)
        rotations = _multiplexer_cost(qubits - 1, kind.controls, False, bits, loading)
        return Tally().then(phases, size).then(rotations, size - 1)
    return _multiplexer_cost(
        kind.selectors, kind.controls, kind.operation is Diagonal, bits, loading
    )


def _multiplexer_cost(
    selectors: int, controls: int, diagonal: bool, bits: int, loading: str
) -> Tally:
    """Return the gates of a multiplexed rotation, or a diagonal gate, with 2^selectors angles.

    If the `loading` offers a lookup, it is used only where it takes fewer T gates than plain
    rotations.
    """
    size = 2 ** (selectors + controls)  # plain rotations treat a control as one more selector
    rotations, cnots = (size - 1, max(0, size - 2)) if diagonal else (size, size * (size > 1))
    naive = Tally(cnots, t_gates := _T_PER_BIT * bits * rotations, t_gates)
    if loading == "gates" or selectors == 0:
        return naive
    # The angle is added to a phase-gradient register. That takes one Toffoli for each bit, or two
    # under a control. The work qubits hold the angle, that register and the carries.
    adder = _toffolis(bits * (1 + bool(controls))).then(_and_ladder(controls))
    work = 3 * bits + adder.work_qubits
    if loading == "qram":
        lookup = Tally(4 * bits, qram_calls=2, work_qubits=work)
    else:
        load, erase, blocks = select_swap(2**selectors, bits)
        groups, swap_layers = 2**selectors // blocks, blocks.bit_length() - 1
        # Half of the table's bits are taken to be ones, and each of those needs a CNOT. The swaps
        # form log₂ λ layers, and those of one layer run in parallel.
        lookup = _toffolis(load + erase, groups + swap_layers + erase).then(
            Tally(
                2**selectors * bits / 2,
                work_qubits=work + bits * (blocks - 1) + selectors - swap_layers,
            )
        )
    return min(naive, adder.then(lookup), key=lambda option: option.t_count)


def _and_ladder(controls: int) -> Tally:
    """Return the gates that compute the AND of the controls, on a chain of work qubits."""
    count = max(0, controls - 1)
    return _toffolis(count)._replace(work_qubits=count)


def _toffolis(count: int, layers: int | None = None) -> Tally:
    """Return the gates of `count` Toffolis in `layers` layers, by default one after another."""
    depth = _TOFFOLI_DEPTH * (count if layers is None else layers)
    return Tally(_TOFFOLI_TWO_QUBIT_GATES * count, T_PER_TOFFOLI * count, depth, toffolis=count)
