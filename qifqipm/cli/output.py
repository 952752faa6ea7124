"""What commands print and save."""

import argparse
import json
import os
from collections.abc import Iterable
from typing import Any

from qifqipm.errors import InputError
from qifqipm.formats.text import check_writable, write_atomically


def check_output(output: str | None, *inputs: str) -> None:
    """Refuse, before any work, an output that cannot be written or would replace an input."""
    if output is None:
        return
    check_writable(output)
    if os.path.exists(output) and any(
        os.path.exists(name) and os.path.samefile(name, output) for name in inputs
    ):
        raise InputError(f"{output}: the output would overwrite the input")


def report(
    parsed: argparse.Namespace, record: dict[str, Any], rows: Iterable[tuple[str, str]]
) -> None:
    """Print `record` as JSON or `rows` as a summary, and save it, even if the other fails."""
    text = json.dumps(record, allow_nan=False)
    try:
        print(text) if parsed.json else print_rows(rows)
    finally:
        if parsed.output:
            write_atomically(parsed.output, (text + "\n").encode())


def print_rows(rows: Iterable[tuple[str, str]]) -> None:
    from rich.console import Console
    from rich.text import Text

    rows = [(_printable(label), _printable(value)) for label, value in rows]
    width = max(len(label) for label, _ in rows) + 2
    console = Console(soft_wrap=True)
    for label, value in rows:
        console.print(Text.assemble((label.ljust(width), "bold"), value))


def _printable(text: str) -> str:
    """Keep a name from a file from acting on the terminal."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)
