"""The journal: a sweep's output file, with one JSON record on each line.

Records are only ever appended, and each is flushed to disk at once. So a sweep that is killed can
damage only the last line, which is removed when the journal is next opened for writing.

Throughout, `newest` is the highest ``format_version`` that the caller can read.
"""

import json
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO, Any

from qifqipm.errors import InputError, InputWarning, LineError
from qifqipm.formats.text import PathLike, expand_home, naming_file_in_errors

#: The record of one run of a sweep.
Entry = dict[str, Any]
#: How every record begins. An unfinished last line is recognised by this.
_RECORD_START = b'{"format_version"'


class Journal:
    """An open, locked journal. `records` holds its records, including those appended since."""

    def __init__(self, path: PathLike, file: IO[bytes], newest: int) -> None:
        self._path, self._file = path, file
        file.seek(0)
        data = file.read()
        self.records, intact_length = _parse(data, newest)
        file.truncate(intact_length)
        if intact_length and not data[:intact_length].endswith(b"\n"):
            file.write(b"\n")

    def append(self, record: Entry) -> None:
        with naming_file_in_errors(self._path):
            self._file.write(json.dumps(record, allow_nan=False).encode() + b"\n")
            self._file.flush()
            os.fsync(self._file.fileno())
        self.records.append(record)


@contextmanager
def open_journal(path: PathLike, newest: int) -> Iterator[Journal]:
    """Open or create a journal, lock it, and remove its last line if that is unfinished."""
    with naming_file_in_errors(path):
        file = expand_home(path).open("a+b")
    try:
        with naming_file_in_errors(path):
            _lock(file)
            journal = Journal(path, file, newest)
        yield journal
    finally:
        with naming_file_in_errors(path):  # closing tries again to write what a full disk refused
            file.close()


def read_journal(path: PathLike, newest: int) -> list[Entry]:
    """Return a journal's records, without locking or changing the file."""
    with naming_file_in_errors(path):
        data = expand_home(path).read_bytes()
        records, intact_length = _parse(data, newest)
    if intact_length < len(data):
        warnings.warn("the last line is unfinished, and is left out", InputWarning, stacklevel=3)
    return records


def _parse(data: bytes, newest: int) -> tuple[list[Entry], int]:
    """Return the records in `data`, and its length in bytes without any unfinished last line.

    Any other line that is not a record is an error, so that a file which is not a journal is never
    truncated.
    """
    records: list[Entry] = []
    lines = data.split(b"\n")
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line)
        except (ValueError, RecursionError):
            if number == len(lines) and _RECORD_START.startswith(
                line.rstrip(b"\0")[: len(_RECORD_START)]
            ):
                return records, len(data) - len(line)
            record = None
        if not (
            isinstance(record, dict) and {"file", "options", "seed", "sha256"} <= record.keys()
        ):
            raise LineError(number, "this is not a record of a sweep; the file was left as it is")
        if record.get("format_version") not in range(1, newest + 1):
            raise LineError(number, "this format version needs a newer qifqipm")
        records.append(record)
    return records, len(data)


def _lock(file: IO[bytes]) -> None:
    """Lock the file against other sweeps, or raise an `InputError` if one already holds it.

    The operating system releases the lock when the process ends, even if it is killed.
    """
    try:
        if sys.platform == "win32":
            import msvcrt

            # On Windows a locked byte cannot even be read, so lock one far beyond the records.
            file.seek(2**31 - 2)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError):
        raise InputError("another sweep is writing to this file") from None
