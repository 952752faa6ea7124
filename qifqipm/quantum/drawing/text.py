"""A circuit in box-drawing characters, folded to the terminal's width."""

import sys
from collections.abc import Sequence

from qifqipm import terminal
from qifqipm.quantum.drawing.layout import Column, Panel

_MARKS = {"1": "●", "0": "○", "in": "■"}


class Drawing(str):
    """Text that a notebook or a prompt shows as it is."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)


def as_text(panels: Sequence[Panel]) -> Drawing:
    return Drawing("\n\n".join(_folded(panel, terminal.width(sys.stdout)) for panel in panels))


def _folded(panel: Panel, width: int) -> str:
    names = [name if size == 1 else f"{name} /{size}" for name, size in panel.wires]
    margin = [f"{name:>{max(map(len, names))}} ─" for name in names]
    start = _interleaved(margin, " " * len(margin[0]))
    folds = [start]
    for column in panel.columns:
        cells = _cells(column, len(names))
        if len(folds[-1][0]) + max(map(len, cells)) >= width and folds[-1] is not start:
            folds[-1] = _joined(folds[-1], _interleaved(["»"] * len(names), " "))
            folds.append(start)
        folds[-1] = _joined(folds[-1], cells)
    lines = (line.rstrip() for fold in folds for line in fold)
    return "\n".join([*terminal.wrapped(panel.title, width), *lines])


def _cells(column: Column, wires: int) -> list[str]:
    """Return a column's lines: one for each wire, and one between and around them."""
    label = column.label
    if column.kind == "measure":
        return _interleaved(["╼meas"] * wires, "")
    if column.kind == "gap":
        cells = _interleaved([" ··· ".center(len(label) + 2, "─")] * wires, " " * (len(label) + 2))
        return [f" {label} ", *cells[1:]]
    if not column.boxes:  # a controlled phase
        label = ""
    size = max(len(label), *map(len, column.marks.values()), 1) + 2
    cells, (top, bottom) = _interleaved(["─" * size] * wires, " " * size), column.reach
    for line in range(2 * top + 1, 2 * bottom + 2):
        cells[line] = "┼".center(size, "─") if line % 2 else "│".center(size)
    for wire, mark in column.marks.items():
        cells[2 * wire + 1] = _MARKS.get(mark, mark).center(size, "─")
    for first, last in column.boxes:
        cells[2 * first] = "┌" + ("┴" if first > top else "").center(size - 2, "─") + "┐"
        cells[2 * last + 2] = "└" + ("┬" if last < bottom else "").center(size - 2, "─") + "┘"
        for line in range(2 * first + 1, 2 * last + 2):
            inside = (label if line == first + last + 1 else "").center(size - 2)
            cells[line] = f"┤{inside}├" if line % 2 else f"│{inside}│"
    return cells


def _interleaved(wires: list[str], between: str) -> list[str]:
    return [between, *(line for wire in wires for line in (wire, between))]


def _joined(left: list[str], right: list[str]) -> list[str]:
    width = max(map(len, right))
    return [a + b.ljust(width) for a, b in zip(left, right, strict=True)]
