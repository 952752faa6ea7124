"""Notes: comments in an MPS file that carry what the format cannot hold, such as odd names.

`write` makes them and `read` uses them, while other solvers skip them. Each is a line ``* qifqipm:
KIND KEY TEXT``, with the text percent-encoded. A long text is split over several lines with the
same kind and key, since some solvers limit the length of a line. These are the kinds:

- ``column C3 oak%20desk`` gives the true name of column C3, in UTF-8. So do ``row`` and
  ``problem``.
- ``unnamed variable_names`` says that the problem's `variable_names` is None. The same goes for
  `inequality_names` and `equality_names`.
- ``limitless R2`` says that the N row R2 is a row of G with an infinite limit, and must be kept.
- ``constant -0`` says that the objective's constant is the floating-point number -0.0.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import TypeAlias
from urllib.parse import quote, unquote

from qifqipm.errors import InputError
from qifqipm.formats.text import quoted

#: The text of each note, by its kind and key.
Notes: TypeAlias = dict[tuple[str, str], str]

_NOTE = re.compile(
    r"\* qifqipm: (problem|column|row|limitless|unnamed|constant) (\S++) ?(\S*+)\s*+"
)
#: The most characters of encoded text on one line.
_TEXT_PER_LINE = 48


def note_lines(notes: Notes) -> Iterator[str]:
    """Yield the comment lines that hold `notes`."""
    for (kind, key), text in notes.items():
        code = quote(text, safe="[](),:=+/", errors="surrogatepass")
        for start in range(0, len(code) or 1, _TEXT_PER_LINE):
            yield f"* qifqipm: {kind} {key} {code[start : start + _TEXT_PER_LINE]}".rstrip()


def parse_notes(lines: list[str]) -> Notes:
    """Return the notes that are among a file's lines."""
    pieces, notes = defaultdict(list), {}
    for match in filter(None, map(_NOTE.fullmatch, lines)):
        pieces[match[1], match[2]].append(match[3])
    for (kind, key), parts in pieces.items():
        try:
            notes[kind, key] = unquote("".join(parts), errors="surrogatepass")
        except UnicodeError:
            raise InputError(f"the comment that names {kind} {quoted(key)} is damaged") from None
    return notes
