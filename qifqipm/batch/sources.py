"""The problems of a sweep, from files or from memory, each with a digest of its data.

A sweep that resumes recognises a problem by its name and its digest. So a problem whose data has
changed is solved again.
"""

import hashlib
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, NamedTuple

from qifqipm.errors import InputError
from qifqipm.formats.journal import Entry
from qifqipm.formats.read import read
from qifqipm.formats.text import expand_home
from qifqipm.problem.arrays import as_finite_vector
from qifqipm.problem.digest import hashed, numbers_of
from qifqipm.problem.problem import Problem

_DICT = "a sweep's dict must map one or more names, as text, to Problems or to (problem, start)"


class Source(NamedTuple):
    """One problem of a sweep.

    `entry` holds the fields ``file`` and ``sha256``, which go into each record of the problem.
    `load` returns the problem, or an error message if its file cannot be read. `start` holds the
    option of that name, if the problem has one, and is otherwise empty.
    """

    entry: Entry
    start: dict[str, list[list[float]]]
    load: Callable[[], Problem | str]


def sources_of(given: Any) -> dict[str, Source]:
    """Return a `Source` for each problem, by name, from the `files` argument of `sweep`."""
    if isinstance(given, Mapping):
        if not (given and all(isinstance(name, str) for name in given)):
            raise InputError(_DICT)
        return {name: _in_memory(name, value) for name, value in given.items()}
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    paths = list(given) if several else [given]
    for path in paths:
        if not isinstance(path, str | os.PathLike):
            raise InputError(
                f"a sweep takes the names of model files, not a {type(path).__name__}; give "
                "problems as a dict, {'name': problem}, or save them with qifqipm.write"
            )
    if not any(os.path.isfile(expand_home(path)) for path in paths):
        raise InputError(f"{paths[0]}: no such file" if paths else "no files were given")
    return {
        path: Source(
            {"file": path, "sha256": _file_digest(path)}, {}, partial(_problem_or_message, path)
        )
        for path in map(os.fspath, paths)
    }


def _in_memory(name: str, value: Any) -> Source:
    """Return the source for a value of the dict. Its digest covers the name, numbers and start."""
    pair = isinstance(value, list | tuple) and len(value) == 2
    problem, start = value if pair else (value, None)
    if not (isinstance(problem, Problem) and isinstance(start, list | tuple | None)):
        raise InputError(_DICT)
    vectors = [as_finite_vector(f"the start of {name}", part).tolist() for part in start or ()]
    # Records are matched on only the last component of a path. Hashing the whole name keeps apart
    # names such as "a/model" and "b/model".
    digest = hashed([*numbers_of(problem), *vectors], name.encode(errors="surrogatepass"))
    options = {} if start is None else {"start": vectors}
    return Source({"file": name, "sha256": digest}, options, lambda: problem)


def _file_digest(path: str) -> str | None:
    """Return the SHA-256 digest of a file, or None if it cannot be read."""
    try:
        with open(expand_home(path), "rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def _problem_or_message(path: str) -> Problem | str:
    try:
        return read(path)
    except InputError as error:
        return str(error)
