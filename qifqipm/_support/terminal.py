"""Prepares text for a terminal: wraps it, escapes control codes, and spells symbols in ASCII."""

import codecs
import re
import sys
import unicodedata
from contextlib import suppress
from typing import TYPE_CHECKING, TextIO

if TYPE_CHECKING:
    from rich.console import Console

#: The name of an error handler for `str.encode` and streams, which spells symbols in ASCII.
SPELL = "qifqipm.spell"

#: The ASCII spelling of each symbol that the package prints, other than Greek letters.
_SYMBOLS = {
    "ᵀ": "^T", "²": "^2", "³": "^3", "⁻": "^-", "½": "1/2", "≤": "<=", "≥": ">=", "≠": "!=",
    "−": "-", "–": "-", "—": "-", "→": "->", "×": "x", "·": "*", "‖": "||", "…": "...", "⋯": "...",
    "√": "sqrt", "∞": "inf", "⟨": "<", "⟩": ">", "«": "<", "»": ">", "†": "+", "■": "*", "′": "'",
    "±": "+-", "≈": "~", "⊕": "+", "⊗": "x", "●": "*", "○": "o", "░": ":",
    "─": "-", "═": "=", "│": "|", "║": "|", "├": "|", "┤": "|",
}  # fmt: skip
#: Matches a box-drawing character, which marks its line as part of a circuit drawing.
_DRAWING = re.compile("[\u2500-\u257f]")


def _console(stream: TextIO | None = None) -> "Console":
    from rich.console import Console

    return Console(file=stream, force_jupyter=False)


def width(stream: TextIO) -> int:
    """Return COLUMNS, or the width of the terminal, or 80."""
    return _console(stream).width or 80


def escaped(text: str) -> str:
    """Return `text` with control characters written as escapes, so a terminal cannot obey them."""
    return "".join(letter if letter.isprintable() else repr(letter)[1:-1] for letter in text)


def printable(text: str, stream: TextIO) -> str:
    """Return `text` escaped, and with the symbols that the stream cannot show spelt in ASCII."""
    encoding = getattr(stream, "encoding", None) or "utf-8"
    return escaped(text).encode(encoding, SPELL).decode(encoding)


def wrapped(text: str, columns: int) -> list[str]:
    """Return `text` as lines of at most `columns`, broken at spaces or within a very long word."""
    from rich.text import Text

    return [line.plain.rstrip() for line in Text(text).wrap(_console(), max(columns, 2))]


def say(text: str, wrap: bool = True) -> None:
    """Write a message to standard error, with a hanging indent. A closed pipe is ignored."""
    text, columns = printable(text, sys.stderr), width(sys.stderr)
    with suppress(OSError):
        print(*wrapped(text, columns - 2) if wrap else [text], sep="\n  ", file=sys.stderr)


def _spell(error: UnicodeError) -> tuple[str, int]:
    """Return ASCII for a character that cannot be encoded, and the position to resume from."""
    assert isinstance(error, UnicodeEncodeError)
    text, at = error.object, error.start
    spelt = _ascii(text[at])
    # In a drawing, a spelling is cut to one character, so that the columns stay aligned.
    line = text[text.rfind("\n", 0, at) + 1 : text.find("\n", at) % (len(text) + 1)]
    return (spelt.lstrip("^")[:1] if _DRAWING.search(line) else spelt), at + 1


def _ascii(letter: str) -> str:
    """Return the ASCII spelling of one character, such as "<=" for ≤ or "alpha" for α."""
    if letter in _SYMBOLS or _DRAWING.match(letter):
        return _SYMBOLS.get(letter, "+")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(letter, "")):
        name = greek[2].lower().replace("lamda", "lambda")
        return name if greek[1] == "SMALL" else name.title()
    # Any other character loses its accents. If nothing is left, it is part of a user's name, and
    # becomes a backslash escape so that different names still look different.
    plain = unicodedata.normalize("NFKD", letter).encode("ascii", "ignore")
    return (plain or letter.encode("ascii", "backslashreplace")).decode()


codecs.register_error(SPELL, _spell)
