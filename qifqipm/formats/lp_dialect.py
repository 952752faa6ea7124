"""Deciding, from a whole LP file, whether a word such as ``x-y`` is one variable or arithmetic.

The file is parsed in both dialects of `lp_tokens`: the *compact* one, where an operator ends a
name, and Gurobi's *spaced* one, where only a space does. A *contested* word is a variable of the
spaced dialect that the compact dialect does not read as one name. Its *parts* are the names that
the compact dialect finds in it, such as ``x`` and ``y``. A part is *known* if the file also uses it
as a variable by itself, which suggests that the word is arithmetic.

Each contested word gives some evidence for a dialect. If the evidence conflicts, or there is none,
the file is refused. If it is weak, the model carries a warning in its `doubts`.

These signs speak for names:

- The file has Gurobi's comment, ``LP format - for model browsing``.
- The word has a bound, which a sum cannot have.
- The word starts with a digit and follows a coefficient, as in ``3 2nd``.
- The word holds a + or -, the file's other signs have spaces around them, and no part is known.

These speak for arithmetic:

- The word's parts are known.
- Other operators have no spaces around them, as in ``x+y<=4``.
- The word starts with a digit, as ``2x`` does, and nothing suggests that Gurobi wrote the file.

The warning is given if words are read as names in a file that does not look like Gurobi's, or as
arithmetic among spaced signs. The name of a row is never in doubt, because it ends at a colon.
"""

import re
from collections import Counter
from dataclasses import replace
from enum import Enum, auto
from itertools import pairwise

from qifqipm.errors import InputError, LineError
from qifqipm.formats.lp_grammar import Parser
from qifqipm.formats.lp_tokens import Token, tokenise, tokenise_line
from qifqipm.formats.model import Model
from qifqipm.formats.text import quoted

#: Part of the comment that Gurobi writes at the top of a file.
_GUROBI_COMMENT = "LP format - for model browsing"
#: Gurobi writes each of these on a line of its own, even above an empty section. So a file that has
#: them all may be from Gurobi, even if its comment has been removed.
_GUROBI_HEADINGS = {"Subject To", "Bounds", "End"}
#: Characters that, outside an index, are far likelier in mistyped arithmetic than in a name.
_ARITHMETIC = re.compile(r"[\^*<>=:−–×·²≤≥]|^[-+\[\]/]|^[0-9.]*,|\+[0-9]")
#: The bracket that opens an index, as in x[1].
_INDEX = re.compile(r"(?<=\w)\[")
#: A name of the kind used in algebra: one letter and perhaps a number, such as x or y2.
_SYMBOL = re.compile(r"[^\W\d]_?\d*")


class _Evidence(Enum):
    """What one contested word says about the dialect of its file."""

    #: The word is one variable.
    NAME = auto()
    #: The word is arithmetic. A file that also has a NAME is refused.
    ARITHMETIC = auto()
    #: The word is probably arithmetic. This counts only if no word gives any other evidence.
    LIKELY_ARITHMETIC = auto()
    #: The word gives no hint. The file is refused unless another word is a NAME or ARITHMETIC.
    NONE = auto()
    #: There is evidence for both readings. The file is refused unless another word is ARITHMETIC.
    BOTH = auto()


def parse_either_dialect(lines: list[str]) -> Model:
    """Return the model, as read in the dialect that the file is written in."""
    from_gurobi = any(line.startswith("\\") and _GUROBI_COMMENT in line for line in lines[:10])
    if from_gurobi:
        _check_backslashes(lines)
    compact_parser, spaced_parser = (
        Parser(tokenise(lines, spaced), len(lines)) for spaced in (False, True)
    )
    compact: Model | LineError
    try:
        compact = compact_parser.model()
    except LineError as error:
        compact = error
    try:
        spaced = spaced_parser.model()
    except InputError as error:
        if isinstance(compact, LineError):
            further = not isinstance(error, LineError) or error.line > compact.line
            raise (error if further else compact) from None
        _check_hyphens(compact_parser.tokens, from_gurobi)
        return compact if from_gurobi else _with_name_warning(compact)
    model = _DialectEvidence(lines, spaced_parser, from_gurobi).favoured_model(compact, spaced)
    return (
        _with_constant_warning(model, spaced_parser.constants)
        if from_gurobi
        else _with_name_warning(model)
    )


class _DialectEvidence:
    """The evidence for each dialect, in a file that can be parsed in the spaced one.

    `parser` has parsed it in that dialect. `from_gurobi` says that it has Gurobi's comment.
    """

    def __init__(self, lines: list[str], parser: Parser, from_gurobi: bool) -> None:
        words, variables = parser.tokens, parser.used | parser.bounded
        pieces = {name: list(tokenise_line(name, 0, spaced=False)) for name in variables}
        self._uncontested = {
            name for name in variables if [t.kind for t in pieces[name]] == ["name"]
        }
        contested = variables - self._uncontested
        self._parts = {w: {t.text for t in pieces[w] if t.kind == "name"} for w in contested}
        # How many contested words contain each part.
        self._sharing = Counter(part for parts in self._parts.values() for part in parts)
        self._uses = Counter(t.text for t in words if t.kind == "name")
        # The line on which each contested word first appears.
        self._lines = {t.text: t.line for t in words[::-1] if t.text in contested}
        # The variables that have a bound and are also used in the objective or a row.
        self._declared = parser.used & parser.bounded
        self._after_coefficient = {
            b.text
            for a, b in pairwise(words)
            if (a.kind, b.kind, a.line) == ("number", "name", b.line) and b.text in variables
        }
        self._from_gurobi = from_gurobi
        self._has_gurobi_headings = set(lines) >= _GUROBI_HEADINGS
        self._has_spaced_signs = any(_is_spaced_sign(words, k) for k in range(1, len(words) - 1))

    def favoured_model(self, compact: Model | InputError, spaced: Model) -> Model:
        """Return the model of the dialect that the evidence favours, or refuse the file.

        `compact` is an error if the file could not be parsed in that dialect.
        """
        # The first word in the file that gives each kind of evidence.
        found: dict[_Evidence, str] = {}
        for word in sorted(self._parts, key=lambda word: (self._lines[word], word)):
            found.setdefault(self._evidence(word), word)
        name, both = found.get(_Evidence.NAME), found.get(_Evidence.BOTH)
        if _Evidence.ARITHMETIC in found or not found:
            if isinstance(compact, InputError):
                if not found:  # no word is contested, so the compact dialect failed on a row's name
                    return spaced
                raise compact
            if name:
                raise _ambiguity_error(self._lines[name], name)
            return compact
        if name and not both:
            sure = self._from_gurobi or self._has_gurobi_headings or isinstance(compact, InputError)
            return spaced if sure else self._with_reading_warning(spaced, name, "one variable")
        if unsettled := both or found.get(_Evidence.NONE):
            raise _ambiguity_error(self._lines[unsettled], unsettled)
        if isinstance(compact, InputError):
            raise compact
        word = found[_Evidence.LIKELY_ARITHMETIC]
        odd = self._has_spaced_signs and not word[0].isdigit()
        return self._with_reading_warning(compact, word, "arithmetic") if odd else compact

    def _evidence(self, word: str) -> _Evidence:
        """Return what one contested word says about the dialect."""
        parts = self._parts[word]
        known = parts & self._uncontested
        all_known = bool(parts) and known == parts
        declared = word in self._declared  # a bound cannot be put on a sum
        if self._from_gurobi:  # a name, unless it looks like a sum that someone has added
            return _Evidence.BOTH if all_known and not declared else _Evidence.NAME
        if _ARITHMETIC.search(_without_index(word)):
            return _Evidence.ARITHMETIC
        if declared and (self._has_gurobi_headings or not all_known):
            return _Evidence.NAME
        if word[0] in "0123456789.":
            return self._digit_evidence(word, bool(known))
        if not re.search("[-+]", _without_index(word)):
            # The word is contested only because of an unusual character or index.
            return _Evidence.BOTH if all_known else _Evidence.NAME
        return self._sign_evidence(word, bool(known), all_known)

    def _digit_evidence(self, word: str, known: bool) -> _Evidence:
        """Return the evidence of a word that starts with a digit.

        It may be a name such as ``2nd``, or a product such as ``2x``. `known` says that one of its
        parts is also a variable by itself.
        """
        if word in self._after_coefficient:  # as in 3 2nd
            return _Evidence.BOTH if known else _Evidence.NAME
        shared = any(self._sharing[part] > 1 for part in self._parts[word])
        if known or (shared and not (self._has_gurobi_headings and self._after_coefficient)):
            return _Evidence.ARITHMETIC
        return _Evidence.NONE if self._has_gurobi_headings else _Evidence.LIKELY_ARITHMETIC

    def _sign_evidence(self, word: str, known: bool, all_known: bool) -> _Evidence:
        """Return the evidence of a word that contains + or -.

        It may be a name such as ``oak-desk``, or a sum such as ``x-y``. `known` and `all_known` say
        that some, or all, of its parts are also variables by themselves.
        """
        parts = self._parts[word]
        if not self._has_spaced_signs:
            if "+" in word and (known or any(self._sharing[part] > 1 for part in parts)):
                return _Evidence.ARITHMETIC
            typed = (known or "+" in word) and not self._has_gurobi_headings
            return _Evidence.LIKELY_ARITHMETIC if typed else _Evidence.NONE
        if all_known:
            return _Evidence.BOTH if self._has_gurobi_headings else _Evidence.LIKELY_ARITHMETIC
        symbols = all(map(_SYMBOL.fullmatch, parts))
        if known:
            tied = self._has_gurobi_headings and self._uses[word] > 1 and not symbols
            return _Evidence.NAME if tied else _Evidence.NONE
        if symbols and (len(parts) > 1 or not self._has_gurobi_headings):
            return _Evidence.NONE
        return _Evidence.NAME

    def _with_reading_warning(self, model: Model, word: str, reading: str) -> Model:
        """Return the model with a warning that says how `word` was read."""
        line = self._lines[word]
        doubt = f"line {line}: {quoted(word)} is read as {reading}, but {_readings(word)}"
        return replace(model, doubts=(*model.doubts, doubt))


def _without_index(word: str) -> str:
    """Return the word without its index, so ``s[N-E]`` gives ``s``.

    The index runs from the first [ that follows a letter or digit to the last ].
    """
    head, _, tail = word.rpartition("]")
    opening = _INDEX.search(head)
    return head[: opening.start()] + tail if opening else word


def _is_spaced_sign(tokens: list[Token], k: int) -> bool:
    """Say whether token k is a + or - between two terms, with a space on each side."""
    before, sign, after = tokens[k - 1 : k + 2]
    between = before.kind in ("name", "number") and before.line == sign.line
    return between and sign.kind == "sign" and not sign.glued and not after.glued


def _check_hyphens(tokens: list[Token], from_gurobi: bool) -> None:
    """Refuse a file that only the compact dialect parses, if it seems to have hyphens in names.

    This happens when someone adds a row such as ``stool<=4`` to a file from Gurobi. The spaced
    dialect then fails, and the compact one would silently read ``oak-desk`` as a difference.
    """
    inner = range(1, len(tokens) - 1)
    # Find the signs that follow a name and have no space on either side.
    tight = [k for k in inner if tokens[k - 1].kind == "name" and tokens[k].kind == "sign"]
    tight = [k for k in tight if tokens[k].glued and tokens[k + 1].glued]
    has_spaced_signs = any(_is_spaced_sign(tokens, k) for k in inner)
    if not from_gurobi and (not has_spaced_signs or any(tokens[k].text == "+" for k in tight)):
        return
    tight = [k for k in tight if tokens[k].text == "-"]
    joined = {k + side for k in tight for side in (-1, 1)}
    alone = {t.text for k, t in enumerate(tokens) if t.kind == "name" and k not in joined}
    for k in tight:
        parts = [t.text for t in (tokens[k - 1], tokens[k + 1]) if t.kind == "name"]
        tied = [part for part in parts if part not in alone]
        if (tied and from_gurobi) or (tied == parts and not all(map(_SYMBOL.fullmatch, parts))):
            raise _ambiguity_error(tokens[k].line, "".join(t.text for t in tokens[k - 1 : k + 2]))


def _check_backslashes(lines: list[str]) -> None:
    """Refuse a backslash inside a word, which could be part of a name or start a comment."""
    for number, line in enumerate(lines, 1):
        code, _, comment = line.partition("\\")
        if code[-1:].strip() and comment[:1].strip():
            word = quoted(f"{code.split()[-1]}\\{comment.split()[0]}")
            message = f"{word} could be a name, or end in a comment; remove the backslash"
            raise LineError(number, message)


def _with_name_warning(model: Model) -> Model:
    """Return the model, with a warning if a variable's name looks like intended arithmetic.

    The format has no parentheses or division, so either dialect finds names in ``2(x + y)`` and
    ``x/2``.
    """
    names = set(model.column_names)
    for name in model.column_names:
        divided = re.fullmatch(r"(.+)/[0-9.]+", name)
        if (name[0] == "(" and ")" not in name) or (divided and divided[1] in names):
            lack = "LP files have no parentheses or division"
            doubt = f"{quoted(name)} is read as a variable, since {lack}"
            return replace(model, doubts=(*model.doubts, doubt))
    return model


def _with_constant_warning(model: Model, constants: list[Token]) -> Model:
    """Return a model from Gurobi, with a warning if one of its sums has a bare constant.

    Gurobi never writes a constant there, but it does write a variable whose name is a number.
    """
    doubts = [
        f"line {t.line}: {quoted(t.text)} is read as a constant; if it is a variable, rename it"
        for t in constants[:1]
    ]
    return replace(model, doubts=(*model.doubts, *doubts))


def _readings(word: str) -> str:
    """Return the part of a message that gives both readings of a word, and the remedy."""
    apart = " ".join(token.text for token in tokenise_line(word, 0, spaced=False))
    return (
        f"Gurobi takes it for one variable, and CPLEX for {quoted(apart)}; write it with spaces "
        "if it is arithmetic, and otherwise rename it, or save the model as MPS"
    )


def _ambiguity_error(line: int, word: str) -> LineError:
    return LineError(line, f"{quoted(word)} can be read in two ways: {_readings(word)}")
