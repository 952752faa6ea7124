"""Merges neighbouring levels of a preparation tree, so that a simulator makes fewer passes."""

from collections.abc import Iterable, Iterator

import numpy as np

from qifqipm._typing import Array
from qifqipm.quantum.gates.operations import Dense, Operation, Rotation, inverted


def fused(ops: Iterable[Operation]) -> Iterator[Operation]:
    """Yield the same unitary, with each two levels of a tree as one multiplexer of 4 × 4 blocks.

    The pairs are taken from the widest level, which has half of all the angles. An odd level
    joins the narrowest pair, in 8 × 8 blocks.
    """
    tree: list[Rotation] = []
    for op in ops:
        if tree and not _continues(tree, op):
            yield from _merged(tree)
            tree = []
        if isinstance(op, Rotation):
            tree.append(op)
        else:
            yield op
    yield from _merged(tree)


def rotation_blocks(angles: Array) -> Array:
    cos, sin = np.cos(angles / 2), np.sin(angles / 2)
    return np.array([[cos, -sin], [sin, cos]]).transpose(2, 0, 1)


def _continues(tree: list[Rotation], op: Operation) -> bool:
    """Say whether `op` is the next level down a tree, or the next one up a tree being undone."""
    last, growth = tree[-1], len(tree[-1].targets) - len(tree[0].targets)
    down = op.targets[1:] == last.targets and growth >= 0
    up = last.targets[1:] == op.targets and growth <= 0
    return isinstance(op, Rotation) and op.controls == last.controls and (down or up)


def _merged(tree: list[Rotation]) -> Iterable[Operation]:
    if len(tree) < 2:
        return tree
    if len(tree[0].targets) > len(tree[1].targets):
        return inverted(_merged([level.inverse() for level in reversed(tree)]))
    ends = range(2 + len(tree) % 2, len(tree) + 1, 2)
    return [_product(tree[start:end]) for start, end in zip([0, *ends], ends, strict=False)]


def _product(levels: list[Rotation]) -> Dense:
    blocks = rotation_blocks(levels[0].angles)
    for level in levels[1:]:
        count, size, _ = blocks.shape
        turns = rotation_blocks(level.angles).reshape(count, size, 2, 1, 2)
        blocks = (turns * blocks[:, :, None, :, None]).reshape(count, 2 * size, 2 * size)
    return Dense(levels[-1].targets, blocks, controls=levels[-1].controls)
