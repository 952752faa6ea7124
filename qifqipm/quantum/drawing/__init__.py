"""Pictures of circuits: one layout, shown as text or as a matplotlib figure."""

from collections.abc import Sequence
from typing import Any

from qifqipm.errors import InputError
from qifqipm.quantum.drawing.figure import as_figure
from qifqipm.quantum.drawing.layout import Panel
from qifqipm.quantum.drawing.text import as_text


def draw(panels: Sequence[Panel], output: str) -> Any:
    """Draw as ``text`` that fits the terminal, or as a matplotlib figure with ``mpl``."""
    if output not in ("text", "mpl"):
        raise InputError(f"a circuit is drawn as text or mpl, not {output!r}")
    return as_text(panels) if output == "text" else as_figure(panels)
