"""Reading text files in any common encoding, writing files atomically, and wording errors.

UTF-8 and UTF-16 are recognised with or without a byte-order mark, and UTF-32 with one. Any other
text is read as Windows-1252, with a warning if that guess affects the spelling of a name.
"""

import bz2
import gzip
import lzma
import math
import os
import re
import uuid
import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any, NamedTuple, TypeAlias

import charset_normalizer

from qifqipm import limits
from qifqipm.errors import InputError, InputWarning

PathLike: TypeAlias = str | os.PathLike[str]

#: The encodings that are read. In the wide ones, every digit and line break has a zero byte.
_NARROW, _WIDE = ["utf_8", "cp1252", "latin_1"], ["utf_16", "utf_16_le", "utf_16_be", "utf_32"]
#: The first bytes of each kind of compressed file, with its name and the function that opens it.
_COMPRESSIONS: dict[bytes, tuple[str, Callable[[IO[bytes]], Any]]] = {
    rb"\x1f\x8b": ("gzip", gzip.open),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": ("bzip2", bz2.open),
    rb"\xfd7zXZ\x00": ("xz", lzma.open),
}
#: The digits of a number, as in 1, 1.5, 1. and .5. The quantifiers are possessive, because
#: backtracking through a long, damaged number would take quadratic time.
DIGITS = r"(?:[0-9]++(?:\.[0-9]*+)?|\.[0-9]++)"
#: Control characters that show a file not to be text.
_BINARY = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")


class Text(NamedTuple):
    """A file's lines. `guessed` says that it was not Unicode, so its encoding was guessed."""

    lines: list[str]
    guessed: bool

    def warn_if_guessed(self, labels: Iterable[str]) -> None:
        """Warn if the encoding was guessed and one of `labels` is not ASCII, so may be misspelt."""
        label = next((label for label in labels if not label.isascii()), None)
        if self.guessed and label:
            message = (
                f"the file is not Unicode; Windows-1252 is assumed, which gives {quoted(label)}"
            )
            warnings.warn(message, InputWarning, stacklevel=3)


def shortened(text: str) -> str:
    """Return `text` in at most 60 characters for a message, leaving out its middle if need be."""
    return text if len(text) <= 60 else f"{text[:40]}…{text[-19:]}"


def quoted(text: str) -> str:
    return repr(shortened(text))


@contextmanager
def naming_file_in_errors(path: PathLike) -> Iterator[None]:
    """Re-raise input, system and memory errors as an `InputError` that starts with `path`."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"a file name is needed, not {type(path).__name__}")
    try:
        yield
    except InputError as error:
        raise InputError(f"{os.fspath(path)}: {error}") from None
    except OSError as error:
        raise InputError(f"{os.fspath(path)}: {str(error.strerror or error).lower()}") from None
    except MemoryError:
        raise InputError(f"{os.fspath(path)}: there is not enough memory for this file") from None


def expand_home(path: PathLike) -> Path:
    """Return the path with a leading ~ expanded to a home folder.

    A file name such as ~draft.lp is left alone, where `Path.expanduser` would raise an error.
    """
    return Path(os.path.expanduser(path))


def split_ending(path: PathLike, *endings: str) -> tuple[Path, bool]:
    """Return a name without any of these `endings`, such as ``.gz``, and whether it had one."""
    name = Path(path)
    return (name.with_suffix(""), True) if name.suffix.lower() in endings else (name, False)


def read_text(path: PathLike) -> Text:
    """Return the lines of a text file.

    Compression and encoding are detected from the content, not from the name. A file that is empty,
    binary or too large raises an `InputError`.
    """
    data = _read_bytes(path)
    # The library judges a decoding by how much it looks like prose, which tables of numbers do not.
    # So it refuses none for that, and of the narrow encodings the first that fits is taken.
    encodings = _WIDE if 8 * data.count(0) > len(data) else _NARROW
    matches = charset_normalizer.from_bytes(
        data, threshold=math.inf, cp_isolation=encodings, preemptive_behaviour=False
    )
    found = min(
        matches, key=lambda m: m.encoding in _NARROW and _NARROW.index(m.encoding), default=None
    )
    if found is None or _BINARY.search(text := str(found)):
        raise InputError(
            "this is not a text file, or it is damaged, or compressed by a program other than "
            "gzip, bzip2 or xz"
        )
    if not text.strip():
        raise InputError("the file is empty")
    # Remove byte-order marks, zero-width spaces and DOS's end-of-file character.
    text = text.replace("\ufeff", "").replace("\u200b", "").replace("\x1a", "")
    # Any run of carriage returns before a line feed is one line ending. The lookbehind starts a
    # match only at the first of a run, which keeps the time linear.
    text = re.sub(r"\r(?<!\r\r)\r*+\n", "\n", text)
    return Text(text.replace("\r", "\n").split("\n"), not found.encoding.startswith("utf"))


def _read_bytes(path: PathLike) -> bytes:
    """Return a file's content, decompressed if need be."""
    with expand_home(path).open("rb") as file:
        kinds = [kind for start, kind in _COMPRESSIONS.items() if re.match(start, file.peek(10))]
        try:
            data = (kinds[0][1](file) if kinds else file).read(limits.FILE_BYTES + 1)
        except (EOFError, OSError, zlib.error, lzma.LZMAError):
            if not kinds:
                raise
            raise InputError(f"the {kinds[0][0]} data is damaged or cut short") from None
    if len(data) > limits.FILE_BYTES:
        raise InputError(
            f"the file is larger than the limit of {limits.FILE_BYTES // 2**20} MB; try a smaller "
            "one, or pass the data as arrays"
        )
    return data


def check_writable(path: PathLike) -> None:
    """Refuse a path that cannot be written, so that this is found before a long solve."""
    with naming_file_in_errors(path):
        target = expand_home(path)
        if target.is_dir():
            raise InputError("is a directory")
        if not target.resolve().parent.is_dir():
            raise InputError("its folder does not exist")
        if not os.access(target if target.exists() else target.resolve().parent, os.W_OK):
            raise InputError("permission denied")


def write_atomically(path: PathLike, data: bytes) -> None:
    """Write a file so that it holds either its old content or all of `data`, never a part."""
    with naming_file_in_errors(path):
        target = expand_home(path)
        if target.exists() and not target.is_file():  # a pipe or a device cannot be replaced
            target.write_bytes(data)
            return
        target = target.resolve()
        draft = target.with_name(f".{uuid.uuid4().hex}.tmp")
        try:
            with draft.open("wb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
