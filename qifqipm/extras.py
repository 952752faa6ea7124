"""Optional dependencies."""

from importlib import import_module
from types import ModuleType


class MissingExtra(ImportError):
    """An optional dependency is not installed. The message gives the command that installs it."""


def require(module: str, extra: str) -> ModuleType:
    try:
        return import_module(module)
    except ImportError as error:
        raise MissingExtra(
            f"this needs the {extra!r} extra, as {module} cannot be imported; "
            f'in a clone of qifqipm, run: pip install ".[{extra}]" (with -e in make\'s .venv)'
        ) from error
