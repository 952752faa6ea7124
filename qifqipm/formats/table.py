"""Reading a data set from a CSV file, as spreadsheets, pandas, NumPy and R save it.

The delimiter, any title rows, the header and the decimal mark are all inferred from the content. A
file that could be read in two ways is refused, with a message that says how to settle it.

Cells may be separated by commas, semicolons, tabs, vertical bars or spaces. Up to 200 rows of free
text at the top are skipped, and so are empty rows. If the first column alone has no heading, it is
taken to hold the rows' names, and is left out with a warning. True and False count as 1 and 0.
"""

import csv
import math
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qifqipm._support.typing import Array
from qifqipm.errors import InputError, InputWarning, LineError
from qifqipm.formats.columns import (
    BOOLEANS,
    LABEL_NAMES,
    MISSING,
    NUMERIC,
    Column,
    choose_label_and_features,
)
from qifqipm.formats.text import DIGITS, quoted

#: A number with a decimal point and no thousands separator, as `float` reads it.
CELL_NUMBER = re.compile(rf"[+-]?{DIGITS}([eE][+-]?[0-9]++)?")
#: A number with its thousands separated, such as 1,234.5. Format it with the separator and then the
#: decimal mark.
_GROUPED = r"[+-]?[1-9][0-9]{{0,2}}(\{0}[0-9]{{3}})+(\{1}[0-9]+)?"
#: How many lines are examined to choose the delimiter, and the most rows that a title may have.
_OPENING_LINES = 200


class _Row(NamedTuple):
    """A row's cells, with the number of its line in the file."""

    line: int
    cells: list[str]


def read_table(
    lines: list[str], label: str | None, decimal: str | None, drop: Sequence[str] = ()
) -> tuple[Array, list[str], list[str], str]:
    """Return the points, the labels, the features' names and the label column's name."""
    delimiter, rows = _split(lines)
    header, rows = _header_and_body(rows)
    columns = [Column(j + 1, name, [row.cells[j] for row in rows]) for j, name in enumerate(header)]
    columns = [column for column in columns if column.heading or any(column.cells)]
    first, *others = columns
    if not first.heading and all(c.heading for c in others) and first.title not in (label, *drop):
        warnings.warn("the unnamed first column is taken for row names", InputWarning, stacklevel=3)
        columns = others
    target, features = choose_label_and_features(columns, label, drop)

    for i, row in enumerate(rows):
        for column in (*features, target):
            cell = column.cells[i]
            if cell.lower() in MISSING and not (column is target and cell == "-"):
                way = "" if column is target else "; fill it in, or --drop the column"
                raise InputError(f"row {row.line}, {column}: the value is missing{way}")
    mark = decimal or _decimal_mark(rows, [column.number - 1 for column in features], delimiter)
    points = [[_number(row, column, mark) for column in features] for row in rows]
    return np.array(points), target.cells, [column.title for column in features], str(target)


def _split(lines: list[str]) -> tuple[str, list[_Row]]:
    """Return the delimiter, and the rows that it gives.

    A first line such as ``sep=;`` declares the delimiter. Otherwise each candidate is scored by how
    many rows it splits into the same number of cells. The first to reach 70% of the best score is
    taken, in the order semicolon, tab, bar, comma, space. The comma comes late because it may also
    be a decimal mark.
    """
    declared = re.fullmatch(r'"?sep=([^"])"?\s*', lines[0])
    lines = ["" if declared else lines[0], *lines[1:]]
    opening = lines[:_OPENING_LINES]

    def agreement(delimiter: str) -> int:
        widths = Counter(len(row.cells) for row in _rows(opening, delimiter, strict=False))
        return max((count for width, count in widths.items() if width > 1), default=0)

    scores = {
        delimiter: agreement(delimiter) for delimiter in (declared[1] if declared else ";\t|, ")
    }
    best = max(scores.values())
    if best == 0:
        raise InputError("found neither LIBSVM's index:value pairs nor columns of a table")
    delimiter = next(d for d, score in scores.items() if score >= 0.7 * best)
    spaced = re.compile(r"[0-9],[0-9]+ +[+-]?[0-9]")  # as in 1,5 2,5
    if delimiter == "," and scores.get(" ") == best and any(map(spaced.search, opening)):
        delimiter = " "
    return delimiter, _rows(lines, delimiter, strict=True)


def _rows(lines: list[str], delimiter: str, strict: bool) -> list[_Row]:
    """Return the rows, without empty ones and without comments at the top of the file.

    Malformed CSV is an error if `strict`. Otherwise the rows before it are returned.
    """
    source = (f"{line.strip() if delimiter == ' ' else line}\n" for line in lines)
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    rows: list[_Row] = []
    try:
        for record in reader:
            cells = [cell.strip().replace("−", "-") for cell in record]
            comment = cells and cells[0].startswith("#") and not rows and not any(cells[1:])
            if any(cells) and not comment:
                rows.append(_Row(reader.line_num, cells))
    except csv.Error as error:
        if strict:
            raise LineError(reader.line_num, str(error)) from None
    return rows


def _header_and_body(rows: list[_Row]) -> tuple[list[str], list[_Row]]:
    """Return the headings and the rows of data, all of one width, after skipping any title.

    If the table has no header, the headings are empty strings.
    """
    width = Counter(len(row.cells) for row in rows[::-1] if row.cells[1:]).most_common(1)[0][0]
    filled = Counter(sum(map(bool, row.cells)) for row in rows[::-1]).most_common(1)[0][0]
    for _ in range(min(_OPENING_LINES, len(rows) - 1)):
        cells = rows[0].cells
        if cells[0] == "#" and len(cells) == width + 1:  # NumPy puts a # before its header
            del cells[0]
        elif len(cells) == width - 1 and not _numbers(cells) and _has_row_names(rows[1:]):
            cells.insert(0, "")  # R writes no heading above its row names
        if not _is_title(cells, rows[1:], filled):
            break
        rows = rows[1:]
    if len(rows) < 2:
        raise InputError("the table has fewer than two rows")
    # Short rows are padded below. Refuse a table that this would make over ten times as large.
    if width * len(rows) > 10 * sum(len(row.cells) for row in rows):
        line, cells = min(rows, key=lambda row: len(row.cells))
        raise InputError(f"row {line} has {len(cells)} cells, but the table has {width} columns")
    for line, cells in rows:
        if any(cells[width:]) or len(cells) < filled:
            raise InputError(f"row {line} has {len(cells)} cells, but most rows have {width}")
        cells[:] = (cells + [""] * width)[:width]
    return (rows[0].cells, rows[1:]) if _is_header(rows[0], rows[1:]) else ([""] * width, rows)


def _is_title(cells: list[str], below: list[_Row], filled: int) -> bool:
    """Say whether `cells` is a title above the table, and not its header or a row of data.

    `filled` is the usual number of non-empty cells in a row. A title has fewer. It also either
    stands above a header, or holds only text that its columns do not repeat.
    """
    count = sum(map(bool, cells))
    if count >= max(2, filled - 1) and len(cells) >= filled:
        return False
    if not _numbers(below[0].cells):  # a header follows
        return True
    return not _numbers(cells) and len(_unrepeated_text(cells, below)) == count


def _is_header(row: _Row, body: list[_Row]) -> bool:
    """Say whether the table's first row is a header, or raise an error if that is unclear."""
    numbers, novel = _numbers(row.cells), _unrepeated_text(row.cells, body)
    words = [j for j in novel if _is_numeric(body, j)]
    # pandas names columns 0, 1, 2, … unless told otherwise.
    counting = len(numbers) > 1 and numbers == [str(k) for k in range(len(numbers))]
    named = any(row.cells[j].lower() in LABEL_NAMES for j in novel)
    if named or len(words) > len(numbers) or (novel and not numbers):
        return True
    if counting and (novel or not row.cells[0]):
        return True
    # In a column of row names every cell is new, so the first is no sign of a header. The numbers
    # beside it may still be headings, as rising years or wavelengths are.
    if not _rise_like_headings(numbers):
        novel = [j for j in novel if not _holds_names(body, j)]
    if (counting and len(numbers) > 2) or (novel and len(body) > 3):
        odd = f", since {quoted(row.cells[novel[0]])} is in no other row" if novel else ""
        raise InputError(
            f"row {row.line} could be data or a header{odd}; give the columns names that are not "
            "numbers"
        )
    return False


def _rise_like_headings(numbers: list[str]) -> bool:
    """Say whether these are rising numbers: three or more, or else two whole ones."""
    plain = [number.replace(",", ".") for number in numbers]
    values = list(map(float, filter(CELL_NUMBER.fullmatch, plain)))
    enough = len(values) >= (2 if all(map(str.isdigit, numbers)) else 3)
    return enough and bool((np.diff(values) > 0).all())


def _holds_names(rows: list[_Row], j: int) -> bool:
    """Say whether column j holds text, most of which stands in one row only."""
    return not _is_numeric(rows, j) and 2 * len({row.cells[j] for row in rows}) > len(rows) + 2


def _numbers(cells: list[str]) -> list[str]:
    return [cell for cell in cells if NUMERIC.fullmatch(cell)]


def _unrepeated_text(cells: list[str], below: list[_Row]) -> list[int]:
    """Return the indices of the cells that hold text which is not repeated lower in its column."""
    return [
        j
        for j, cell in enumerate(cells)
        if not (NUMERIC.fullmatch(cell) or cell.lower() in MISSING or cell.lower() in BOOLEANS)
        and all(row.cells[j : j + 1] != [cell] for row in below)
    ]


def _has_row_names(rows: list[_Row]) -> bool:
    """Say whether the first column holds distinct names or integers, in a table of numbers."""
    names = [row.cells[0] for row in rows]
    plain = all(name.isdigit() or not NUMERIC.fullmatch(name) for name in names)
    return plain and len(set(names)) == len(names) and bool(_numbers(rows[0].cells))


def _is_numeric(rows: list[_Row], j: int) -> bool:
    """Say whether at least half of the cells in column j are numbers."""
    return 2 * sum(bool(NUMERIC.fullmatch(row.cells[j])) for row in rows) >= len(rows)


def _decimal_mark(rows: list[_Row], features: list[int], delimiter: str) -> str:
    """Return the decimal mark of the features, which is "." or ",".

    One number such as 1,5 settles it, because its comma cannot separate thousands. A number such as
    1,234 does not, and a file that has only such numbers is refused.
    """
    cells = [(row.line, row.cells[j]) for row in rows for j in features]
    for mark, other in (".,", ",."):
        grouped = re.compile(_GROUPED.format(mark, other))
        if any(mark in c and NUMERIC.fullmatch(c) and not grouped.fullmatch(c) for _, c in cells):
            return mark
    # In 1.234 the point is taken for a decimal mark, unless the delimiter is a semicolon, which is
    # usual in places that write a decimal comma.
    doubtful = ",." if delimiter == ";" else ","
    for line, cell in cells:
        if NUMERIC.fullmatch(cell) and any(mark in cell for mark in doubtful):
            raise InputError(
                f"row {line}: {quoted(cell)} could hold a decimal mark or a thousands separator; "
                "say which is the decimal mark, with --decimal , or --decimal ."
            )
    return "."


def _number(row: _Row, column: Column, mark: str) -> float:
    """Return the value of one cell of a feature, where `mark` is the decimal mark."""
    text = cell = row.cells[column.number - 1]
    if column.boolean and cell.lower() in BOOLEANS:
        return BOOLEANS[cell.lower()]
    other = "," if mark == "." else "."
    # Among decimal commas, 1.234 may be either 1234 or a mistyped 1,234. So a separator is accepted
    # only in a number that also has a second separator or a decimal mark.
    if re.fullmatch(_GROUPED.format(other, mark), text) and (mark in text or text.count(other) > 1):
        text = text.replace(other, "")
    plain = text.replace(mark, ".")
    if other in text or not CELL_NUMBER.fullmatch(plain) or not math.isfinite(float(plain)):
        hint = f" with the decimal mark {quoted(mark)}" if other in text else ""
        raise InputError(f"row {row.line}, {column}: {quoted(cell)} is not a number{hint}")
    return float(plain)
