"""Merging neighbouring gates into multiplexers, so that Aer makes fewer passes over the state.

A *multiplexer* is the operation `Dense`. It applies the unitary blocks[j] to its first few qubits,
where j is the value of its other qubits, the *selectors*. A gate *moves* the qubits whose values it
can change, and *touches* those and also its selectors and controls. Only the moved qubits set the
size of the blocks, and so the arithmetic for each amplitude. A selector only doubles the number of
blocks. Gates that move the same few qubits can therefore share one pass.

Gates are merged in two stages:

1. A state preparation is a binary *tree* of multiplexed RY rotations, with one *level* for each
   qubit. Each level is selected by all the qubits of the level before it. Two or three consecutive
   levels become one multiplexer, with 4 × 4 or 8 × 8 blocks.
2. A *run* of consecutive multiplexers, rotations and X gates becomes one multiplexer, as long as
   the run moves at most three qubits and touches at most ten.
"""

from collections.abc import Iterable, Iterator

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.quantum.gates.operations import Dense, Flip, Operation, Rotation, inverted
from qifqipm.quantum.gates.to_qiskit import selected

#: The most qubits that a run may move. A pass with 8 × 8 blocks takes less than twice as long as
#: one with 2 × 2 blocks, but a pass with 16 × 16 blocks takes more than four times as long.
_MAX_MOVED_QUBITS = 3
#: The most qubits that a run may touch. Each selector doubles the number of blocks to compute.
_MAX_TOUCHED_QUBITS = 10
#: A level of a tree that touches this many qubits is not merged. Merging doubles the size of its
#: blocks, and Aer would take longer to copy those than to make one more pass.
_UNMERGED_FROM = 16


def fused(ops: Iterable[Operation], width: int) -> Iterator[Operation]:
    """Yield operations with the same product as `ops`, in fewer gates.

    `ops` are the gates of a box (a named sub-circuit) on `width` qubits, with any inner boxes
    opened. The levels of a state preparation are merged first. Neighbouring gates are then merged
    in runs, but a run is never extended to move all `width` qubits. Otherwise the different parts
    of a small query would be multiplied out into one matrix, and Aer would not be simulating the
    query's circuit.
    """
    run: list[Operation] = []
    for op in _merge_trees(ops):
        moved, touched = _moved_and_touched([*run, op])
        fits = (
            len(moved) <= min(_MAX_MOVED_QUBITS, width - 1) and len(touched) <= _MAX_TOUCHED_QUBITS
        )
        if not (fits and all(isinstance(part, Dense | Flip | Rotation) for part in (*run[:1], op))):
            yield from _merge_run(run)
            run = []
        run.append(op)
    yield from _merge_run(run)


def blocks_of(op: Operation) -> Array:
    """Return the blocks of a `Dense`, `Rotation` or `Flip`, when it is written as a multiplexer.

    Its controls become further selectors, and the block is the identity where they do not hold.
    """
    if isinstance(op, Rotation):
        blocks = _rotation_blocks(op.angles)
    else:
        blocks = op.blocks if isinstance(op, Dense) else np.eye(2)[None, ::-1]
    return selected(op, blocks, np.eye(blocks.shape[1])) if op.controls else blocks


def _moved_and_touched(run: list[Operation]) -> tuple[list[int], list[int]]:
    """Return the qubits that a run moves, and all that it touches, with the moved ones first."""
    moved = sorted({qubit for op in run for qubit in op.targets[: op.moved]})
    return moved, moved + sorted({qubit for op in run for qubit in op.qubits} - set(moved))


def _merge_run(run: list[Operation]) -> list[Operation]:
    """Return a run as one multiplexer that equals the product of its gates.

    A single gate is returned as it is. So is a pair of X gates, which Aer applies more quickly than
    a multiplexer.
    """
    if len(run) < 2 + all(isinstance(op, Flip) for op in run):
        return run
    moved, qubits = _moved_and_touched(run)
    size, states = 2 ** len(moved), np.arange(2 ** len(qubits))
    # `rows` holds the blocks of the product so far, stacked, with one row for each basis state of
    # `qubits`. Every block starts as the identity, and each gate multiplies it from the left.
    rows = np.eye(size)[states % size]
    for op in run:
        positions, blocks = np.array([qubits.index(qubit) for qubit in op.qubits]), blocks_of(op)
        order = np.argsort(
            (states[:, None] >> positions & 1) @ 2 ** np.arange(len(positions)), kind="stable"
        )
        # `order` sorts the rows by the value of this gate's qubits. The rows that one block acts on
        # are then adjacent, so one batched product applies the gate. The sort is undone after it.
        product = blocks @ rows[order].reshape(*blocks.shape[:2], -1)
        rows = product.reshape(-1, size)[np.argsort(order)]
    return [Dense(tuple(qubits), rows.reshape(-1, size, size))]


def _merge_trees(ops: Iterable[Operation]) -> Iterator[Operation]:
    """Yield the operations, with the levels of each state preparation merged in twos or threes."""
    tree: list[Rotation] = []
    for op in ops:
        if tree and not _is_next_level(tree, op):
            yield from _merge_levels(tree)
            tree = []
        if isinstance(op, Rotation):
            tree.append(op)
        else:
            yield op
    yield from _merge_levels(tree)


def _rotation_blocks(angles: Array) -> Array:
    """Return the 2 × 2 matrix RY(θ) for each angle θ."""
    cos, sin = np.cos(angles / 2), np.sin(angles / 2)
    return np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)


def _is_next_level(tree: list[Rotation], op: Operation) -> bool:
    """Say whether `op` is the next level of a tree whose levels so far are `tree`.

    In a state preparation, each level has the qubits of the last and one more. In its inverse, each
    has one fewer. A tree keeps to one of these directions, and to the same controls.
    """
    last, growth = tree[-1], len(tree[-1].targets) - len(tree[0].targets)
    down = op.targets[1:] == last.targets and growth >= 0
    up = last.targets[1:] == op.targets and growth <= 0
    return isinstance(op, Rotation) and op.controls == last.controls and (down or up)


def _merge_levels(tree: list[Rotation]) -> Iterable[Operation]:
    """Return a tree's levels as multiplexers, each of which holds two or three of them.

    Levels are paired from the widest one, which has half of all the angles. If their number is odd,
    the three narrowest share one multiplexer, since the larger 8 × 8 blocks add the least memory
    where there are fewest of them. An inverse preparation is merged by inverting it, merging, and
    inverting the result.
    """
    if len(tree) < 2:
        return tree
    if len(tree[0].targets) > len(tree[1].targets):
        return inverted(_merge_levels([level.inverse() for level in reversed(tree)]))
    if len(tree[-1].qubits) >= _UNMERGED_FROM:
        return [*_merge_levels(tree[:-1]), tree[-1]]
    ends = range(2 + len(tree) % 2, len(tree) + 1, 2)
    return [
        _product_of_levels(tree[start:end]) for start, end in zip([0, *ends], ends, strict=False)
    ]


def _product_of_levels(levels: list[Rotation]) -> Dense:
    """Return the multiplexer that equals these consecutive levels, given narrowest first."""
    blocks = _rotation_blocks(levels[0].angles)
    for level in levels[1:]:
        # This level rotates a new lowest qubit, by an angle that depends on the selectors and on
        # the row of the block so far. So each entry of a block is multiplied by its row's RY.
        count, size, _ = blocks.shape
        rotations = _rotation_blocks(level.angles).reshape(count, size, 2, 1, 2)
        blocks = (rotations * blocks[:, :, None, :, None]).reshape(count, 2 * size, 2 * size)
    return Dense(levels[-1].targets, blocks, controls=levels[-1].controls)
