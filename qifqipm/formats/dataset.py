"""Reading labelled data sets for the ``svm`` command.

A LIBSVM file, whose lines are ``label index:value index:value ...``, is parsed here. A CSV file is
parsed by `table`.

The content tells which of the two a file is. In a LIBSVM file, features that no row uses are left
out, and ``--drop`` takes a feature's index. LIBSVM's format for a precomputed kernel matrix is not
supported, and a file that looks like one gives a warning.
"""

import math
import re
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from unicodedata import normalize

import numpy as np
from scipy import sparse

from qifqipm import limits
from qifqipm._support.typing import Array
from qifqipm.errors import InputError, InputWarning, LineError
from qifqipm.formats.model import from_entries
from qifqipm.formats.table import CELL_NUMBER, read_table
from qifqipm.formats.text import PathLike, naming_file_in_errors, quoted, read_text

_ENTRY = re.compile(r"([0-9]{1,18}):(\S*)")
_LIBSVM_LINE = re.compile(r"\s*[^\s;]+\s+(qid|[0-9]+):[^\s:;]+(\s|$)")
#: The longest label that is put in Unicode normal form before labels are compared. Normalising a
#: long run of combining accents takes quadratic time.
_NORMALISED_LENGTH = 200


@dataclass(frozen=True, eq=False)
class Dataset:
    """A labelled data set.

    `points` has one point in each row, and `classes` gives each point's class as an index into
    `class_names`. The points of a LIBSVM file are a sparse array if there are more features than
    rows, or if a dense array would be very large. `label_name` is what messages call the label.
    """

    points: Any
    classes: Array
    class_names: list[str]
    feature_names: list[str]
    label_name: str


def read_dataset(
    path: PathLike, label: str | None = None, decimal: str | None = None, drop: Sequence[str] = ()
) -> Dataset:
    """Read a LIBSVM or CSV file, telling which it is from the content.

    `label`, `decimal` and `drop` are the values of the ``svm`` command's flags of those names.
    """
    with naming_file_in_errors(path):
        text = read_text(path)
        if len(text.lines) > limits.DATA_LINES:
            raise InputError(f"the limit is {limits.DATA_LINES:,} lines; try a sample of the rows")
        if _is_libsvm(text.lines):
            if label is not None:
                raise InputError("--label is for CSV files; in LIBSVM format the label comes first")
            points, labels, features, label = *_read_libsvm(text.lines, drop), "label"
        else:
            points, labels, features, label = read_table(text.lines, label, decimal, drop)
        classes, names = _classes(labels, label)
        text.warn_if_guessed([*names, *features])
        return Dataset(points, classes, names, features, label)


def _is_libsvm(lines: list[str]) -> bool:
    """Say whether at least half of the first lines look like LIBSVM's.

    A line with one word and no comma is not counted. It could be a LIBSVM row whose features are
    all zero, so it is no evidence either way.
    """
    longer = [
        line
        for line in lines[:1000]
        if line.partition("#")[0].split()[1:] or "," in line.partition("#")[0]
    ]
    return 2 * sum(bool(_LIBSVM_LINE.match(line)) for line in longer) >= max(1, len(longer))


def _read_libsvm(
    lines: list[str], drop: Sequence[str]
) -> tuple[Array | sparse.csr_array, list[str], list[str]]:
    """Return the points, their labels and the features' indices, leaving out unused features."""
    labels: list[str] = []
    rows: list[dict[int, float]] = []
    for number, line in enumerate(lines, 1):
        if not (words := line.partition("#")[0].split()):
            continue
        if (
            ":" in words[0]
            or "," in words[0]
            or (len(words) == 1 and not CELL_NUMBER.fullmatch(words[0]))
        ):
            raise LineError(number, f"expected one label first, but found {quoted(words[0])}")
        row: dict[int, float] = {}
        for word in words[1:]:
            entry = _ENTRY.fullmatch(word)
            if not entry:
                raise LineError(number, f"expected index:value, but found {quoted(word)}")
            if not (CELL_NUMBER.fullmatch(entry[2]) and math.isfinite(float(entry[2]))):
                fault = f"feature {entry[1]} is missing or not a number: {quoted(word)}"
                raise LineError(number, fault)
            if int(entry[1]) in row:
                raise LineError(number, f"feature {entry[1]} is given twice")
            row[int(entry[1])] = float(entry[2])
        labels.append(words[0])
        rows.append(row)

    indices = set[int]().union(*rows)
    if unknown := set(drop) - set(map(str, indices)):
        raise InputError(
            f"--drop {quoted(min(unknown))} is not the index of a feature in this file"
        )
    # In LIBSVM's format for a kernel matrix, the entry 0 numbers the row, from 1.
    serials = {row.get(0) for row in rows}
    if "0" not in drop and len(serials) == len(rows) and serials <= indices - {0}:
        warnings.warn(
            "feature 0 numbers the rows, so this looks like LIBSVM's precomputed kernel, but "
            'it is read as features; for a kernel, use QuantumSVC(kernel="precomputed")',
            InputWarning,
            stacklevel=3,
        )
    used = {index: j for j, index in enumerate(sorted(indices - set(map(int, drop))))}
    if not used:
        raise InputError("there are no features")
    entries = [(i, used[k], v) for i, row in enumerate(rows) for k, v in row.items() if k in used]
    points = from_entries(entries, len(rows), len(used))
    small = len(used) <= len(rows) and len(used) * len(rows) <= limits.VARIABLES**2
    return points.toarray() if small else points, labels, [str(index) for index in used]


def _classes(labels: list[str], column: str) -> tuple[Array, list[str]]:
    """Return the index of each label's class, and the names of the classes in sorted order.

    If all the labels are numbers they are compared as numbers, so +1, 1 and 1.0 are one class.
    `column` is what an error calls the label's column.
    """
    plain = [label.replace(",", ".") for label in labels]
    if all(map(CELL_NUMBER.fullmatch, plain)):
        values, classes = np.unique(list(map(float, plain)), return_inverse=True)
        # Adding 0 turns −0 into 0.
        names = [f"{value + 0:.15g}" for value in values]
    else:
        labels = [normalize("NFKC", s) if len(s) <= _NORMALISED_LENGTH else s for s in labels]
        # In an array of NumPy's string type, every label would take as much memory as the longest.
        texts, classes = np.unique(np.array(labels, object), return_inverse=True)
        names, seen = texts.tolist(), dict[str, str]()
        for name in names:
            if (other := seen.setdefault(name.casefold().rstrip(".") or name, name)) != name:
                raise InputError(
                    f"the labels {quoted(other)} and {quoted(name)} differ only in case or a "
                    "full stop"
                )
    if len(names) > max(3, len(labels) // 2):
        raise InputError(
            f"{column} has {len(names)} different values in {len(labels)} rows, so it does not "
            "look like a class; name the label column with --label"
        )
    if len(names) > 2 and (counts := np.bincount(classes)).min() == 1:
        message = f"the class {quoted(names[counts.argmin()])} has one row only; is it misspelt?"
        warnings.warn(message, InputWarning, stacklevel=3)
    return classes, names
