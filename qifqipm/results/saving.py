"""Saved results and reports: JSON objects that carry the version of their format."""

import json
from collections.abc import Callable
from functools import cache
from importlib import metadata
from typing import Any, TypeVar

from qifqipm import __version__
from qifqipm._support.plain import from_plain
from qifqipm.errors import InputError
from qifqipm.formats.text import PathLike, naming_file_in_errors, read_text, write_atomically

T = TypeVar("T")

#: The version of the JSON form. Raise it with any change that `rebuilt` must migrate.
FORMAT_VERSION = 1


@cache
def versions() -> dict[str, str]:
    """Return the versions of the packages that can change a seeded solve, without loading them."""
    found = {"qifqipm": __version__}
    for name in ("qiskit", "qiskit-aer", "numpy", "scipy"):
        try:
            found[name] = metadata.version(name)
        except metadata.PackageNotFoundError:  # Aer's GPU build has another name
            found[name] = "unknown"
    return found


def rebuilt(kind: type[T], record: Any) -> T:
    """Return the object of this class that a saved `record` describes."""
    what = kind.__name__.lower()
    version = record.get("format_version") if isinstance(record, dict) else None
    if not isinstance(version, int):
        raise InputError(f"this is not a saved {what}: it has no format_version")
    if version > FORMAT_VERSION:
        raise InputError(f"format version {version} needs a newer qifqipm")
    try:
        return from_plain(kind, record)
    except (KeyError, TypeError, ValueError) as error:
        raise InputError(f"the saved {what} is damaged, or is another record: {error!r}") from None


def save(path: PathLike, record: dict[str, Any]) -> None:
    write_atomically(path, (json.dumps(record, allow_nan=False) + "\n").encode())


def load(path: PathLike, rebuild: Callable[[Any], T]) -> T:
    """Return what `rebuild` makes of the JSON in a file."""
    with naming_file_in_errors(path):
        try:
            return rebuild(json.loads("\n".join(read_text(path).lines)))
        except json.JSONDecodeError as error:
            raise InputError(f"this is not valid JSON: {error}") from None
