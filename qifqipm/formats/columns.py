"""Choosing which column of a CSV table is the label, and which columns are the features.

Without ``--label``, the label is the first of these that the table has:

1. The column called label, class or target.
2. The only column of text, if it is the first or the last column.
3. A column of a few repeated values with one of the `_LIKELY_NAMES`. A y beside an x is taken for a
   coordinate instead.
4. The first column, if it is the only one that holds True and False.
5. The last column.

A warning is given if another column could well be the label. So is one if a feature looks like an
identifier of the rows, because it has a name such as id or holds consecutive integers.
"""

import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from qifqipm.errors import InputError, InputWarning
from qifqipm.formats.text import quoted, shortened

#: A cell that looks like a number, whichever of . and , is its decimal mark.
NUMERIC = re.compile(r"[+-]?[.,]?[0-9][0-9.,]*([eE][+-]?[0-9]+)?")
#: The ways, in lower case, in which a cell can say that its value is missing.
MISSING = {"", "na", "n/a", "#n/a", "nan", "null", "?", "-", "."}
BOOLEANS = {"true": 1.0, "false": 0.0}
#: Headings that mark a column as the label, whatever it holds.
LABEL_NAMES = {"label", "class", "target"}
#: Headings that mark a column as the label only if its values look like classes.
_LIKELY_NAMES = {"y", "labels", "classes", "outcome", "response", "diagnosis"}
#: Headings of a column that identifies the rows, such as id, user_id, userID or "row no".
_IDENTIFIER = re.compile(
    r"(?i:(.*[\W_])?id|id[\W_].*|index|idx|row|(row|case|record|serial)[\W_]?(no|nr|num|number)\.?"
    r"|unnamed: 0|#)|.*[a-z]I[Dd]"
)


@dataclass(eq=False)
class Column:
    """One column of a table. `number` counts from 1, and `heading` is empty if it has none."""

    number: int
    heading: str
    cells: list[str]

    def __str__(self) -> str:
        return f"column {quoted(self.heading)}" if self.heading else f"column {self.number}"

    @property
    def title(self) -> str:
        """The column's heading, or its number if it has none."""
        return self.heading or str(self.number)

    @cached_property
    def filled(self) -> list[str]:
        """The cells whose value is not missing."""
        return [cell for cell in self.cells if cell.lower() not in MISSING]

    @cached_property
    def boolean(self) -> bool:
        """Whether most of the values are True or False."""
        return 2 * sum(cell.lower() in BOOLEANS for cell in self.filled) > len(self.filled)

    @cached_property
    def text(self) -> bool:
        """Whether the column is not boolean, and fewer than half of its values are numbers."""
        numbers = sum(bool(NUMERIC.fullmatch(cell)) for cell in self.cells)
        return not self.boolean and 2 * numbers < len(self.filled)

    @property
    def like_classes(self) -> bool:
        """Whether the column could be a label: it repeats a few words or whole numbers."""
        values = set(self.cells)
        if self.text or self.boolean:
            return 1 < len(values) <= max(3, len(self.cells) // 2)
        whole = all(re.fullmatch(r"[+-]?[0-9]+([.,]0+)?", value) for value in values)
        return whole and 1 < len(values) <= max(2, min(10, len(self.cells) // 3))

    @property
    def like_identifier(self) -> bool:
        """Whether the column seems to identify the rows.

        Either it has a name such as "id" and mostly distinct values, or it holds consecutive
        integers in some order.
        """
        if _IDENTIFIER.fullmatch(self.heading) and 2 * len(set(self.cells)) > len(self.cells):
            return True
        if len(self.cells) < 5 or not all(re.fullmatch("[0-9]{1,18}", c) for c in self.cells):
            return False
        numbers = sorted(map(int, self.cells))
        return numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def choose_label_and_features(
    columns: list[Column], label: str | None, drop: Sequence[str]
) -> tuple[Column, list[Column]]:
    """Return the label's column and the features' columns.

    `label` and `drop` are the values of ``--label`` and ``--drop``. With no `label` the column is
    guessed, with a warning if another could be the label too.
    """
    dropped = [_find_column(columns, name, "--drop") for name in drop]
    target = None if label is None else _find_column(columns, label, "--label")
    if target in dropped:
        raise InputError(f"{target} is given to both --label and --drop")
    columns = [column for column in columns if column not in dropped]
    if len(columns) < 2:
        raise InputError("there is no column of features beside the label")
    rival = None
    if target is None:
        target, rival = _guess_label(columns)
    features = [column for column in columns if column is not target]
    words = [c for c in features if c.text and not any(map(NUMERIC.fullmatch, c.cells))]
    if words:
        raise InputError(
            f"features must be numbers, but there is text in {_listed(words)}, such as "
            f"{quoted(words[0].filled[0])}, and the label is {target}; leave a column out with "
            "--drop, or choose another label with --label"
        )
    if rival:
        _warn(f"{target} is taken for the label, but {rival} could be too; choose with --label")
    for column in features:
        if column.like_identifier:
            title = shortened(column.title)
            _warn(
                f"{column} looks like a row's identifier, but is used as a feature; to leave it "
                f"out, add --drop {title if title.isidentifier() else column.number}"
            )
    return target, features


def _guess_label(columns: list[Column]) -> tuple[Column, Column | None]:
    """Return the column that is likeliest to be the label, and a plausible rival or None."""
    columns = [c for c in columns if c.filled] or columns
    first, last = columns[0], columns[-1]
    named = [c for c in columns if c.heading.lower() in LABEL_NAMES]
    if len(named) == 1:
        return named[0], None
    headings = [c.heading.lower() for c in columns]
    coordinate = "y" if {"x", "y"} <= set(headings[:-1]) else None
    likely = [c for c in columns if c.heading.lower() in _LIKELY_NAMES - {coordinate}]
    likely = [c for c in named or likely if c.like_classes]
    text = [c for c in columns if c.text]
    if len(text) > 1:
        raise InputError(
            f"there is text in {_listed(text)}, and only the label may hold it; choose the label "
            "with --label, and leave the others out with --drop"
        )
    if text and not text[0].like_classes and (likely or last.like_classes):
        text = []  # it holds names or remarks, which the caller will ask the user to drop
    if text and text[0] not in (first, last):
        raise InputError(
            f"the label could be {text[0]}, which holds text, or the last one; choose it with "
            "--label, or leave it out with --drop"
        )
    only_boolean = [first] if [c for c in columns if c.boolean] == [first] else []
    target = (text or likely[-1:] or only_boolean or [last])[0]
    if target.heading.lower() == "y" and target in likely:
        return target, None
    ends = [] if target is last and (last.text or last in likely) else [last, first]
    return target, next((c for c in likely + ends if c is not target and c.like_classes), None)


def _find_column(columns: list[Column], name: str, flag: str) -> Column:
    """Return the column that has `name` as its heading or number. `flag` is for the error."""
    for same in (str.strip, str.casefold):
        if len(found := [c for c in columns if same(c.heading) == same(name)]) == 1:
            return found[0]
    if found := [c for c in columns if str(c.number) == name.lstrip("0")]:
        return found[0]
    known = ", ".join(shortened(column.title) for column in columns[:20])
    raise InputError(f"{flag} {quoted(name)} does not name one column; the columns are {known}")


def _listed(columns: list[Column]) -> str:
    more = [f"{len(columns) - 8} more"] if len(columns) > 8 else []
    return " and ".join([*map(str, columns[:8]), *more])


def _warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=5)
