"""Imports the optional dependencies, and tells the user how to install one that is missing."""

import os
import sys
from contextlib import suppress
from importlib import import_module
from types import ModuleType
from typing import Any

from qifqipm._support.interrupts import careful_interrupts
from qifqipm.errors import MissingExtra


@careful_interrupts()
def import_matplotlib() -> None:
    """Import matplotlib, even if MPLBACKEND names a backend that this environment lacks.

    A shell that is started from a notebook inherits the notebook's MPLBACKEND. If that backend is
    not installed here, a plain import of matplotlib fails.
    """
    if "matplotlib" in sys.modules or not (backend := os.environ.pop("MPLBACKEND", "")):
        return
    try:
        with suppress(ImportError, ValueError):
            import_module("matplotlib").rcParams["backend"] = backend
    finally:
        os.environ["MPLBACKEND"] = backend


@careful_interrupts()
def new_figure(**settings: Any) -> Any:
    """Return a pyplot figure, or one that can only be saved if pyplot's backend is unusable."""
    import_matplotlib()
    pyplot = require("matplotlib.pyplot", "plot")
    try:
        return pyplot.figure(**settings)
    except ImportError:
        return pyplot.Figure(**settings)


@careful_interrupts()
def require(module: str, extra: str) -> ModuleType:
    """Import and return `module`, or raise `MissingExtra` to say which `extra` provides it."""
    try:
        return import_module(module)
    except ModuleNotFoundError as error:  # another ImportError means a broken installation
        raise MissingExtra(
            f"this needs the {extra!r} extra, as {module} cannot be imported; "
            f'in a clone of qifqipm, run: pip install ".[{extra}]" (with -e in make\'s .venv)'
        ) from error
