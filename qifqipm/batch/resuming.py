"""Finding the runs of a sweep that its output already holds.

A record matches a run if it has the same problem and seed, and they agree on every option that
either of them chose. The other options were left at their defaults both times. They are not
compared, so a sweep still resumes after a release has added an option or changed a default.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path

from qifqipm.catalogue import PRESETS
from qifqipm.errors import InputWarning
from qifqipm.formats.journal import Entry
from qifqipm.formats.text import quoted

#: The defaults of the releases whose records have no ``chosen`` field. That field is worked out
#: from these when such a record is read, so they must not follow later changes of the defaults.
_FIRST_DEFAULTS = {
    "backend": "auto",
    "method": "long-step",
    "precondition": "auto",
    "encoding": "dilation",
    "qlsa": "qsvt",
    "amplify": False,
    "depolarizing": 0.0,
    "readout_error": 0.0,
    "tol": 1e-8,
    "verbose": False,
}


def chosen(options: Entry, defaults: Entry) -> list[str]:
    """Return the options, besides the seed, that differ from their defaults or from the preset."""
    preset = PRESETS.get(options.get("preset", ""), {})
    return [
        name
        for name, value in options.items()
        if name != "seed" and (value != defaults.get(name) or value != preset.get(name, value))
    ]


def key(run: Entry) -> tuple[str, str | None, int]:
    """Return what identifies a run besides its options: the file's base name, digest and seed."""
    return Path(run["file"]).name, run["sha256"], run["seed"]


def resume(
    runs: list[Entry], records: list[Entry], given: set[str], defaults: Entry
) -> tuple[list[Entry], list[Entry]]:
    """Return the runs that are still to do, and the records of those that are done.

    `given` names the options that this sweep's caller chose. Records are indexed by the values of
    the options to compare, so the time is linear in their number.
    """
    index: dict[tuple, dict[tuple[str, ...], dict[tuple, list[int]]]] = defaultdict(dict)
    for number, record in enumerate(records):
        options = defaults | record["options"]
        theirs = (
            record["chosen"] if "chosen" in record else chosen(record["options"], _FIRST_DEFAULTS)
        )
        # A preset chooses its options too, even where one was then set back to its default.
        names = tuple(sorted({*given, *theirs, *PRESETS.get(options.get("preset", ""), {})}))
        by_values = index[key(record)].setdefault(names, {})
        by_values.setdefault(tuple(map(options.get, names)), []).append(number)
    todo, matched = [], set[int]()
    for run in runs:
        matches = [
            number
            for names, by_values in index[key(run)].items()
            for number in by_values.get(tuple(map(run["options"].get, names)), ())
        ]
        matched.update(matches)
        if not matches:
            todo.append(run)
    return todo, [records[number] for number in sorted(matched)]


def warn_of_changed_problems(entries: Iterable[Entry]) -> None:
    """Warn if these runs or records have one name for two different problems."""
    digests = defaultdict(set)
    for entry in entries:
        if entry["sha256"]:
            digests[entry["file"]].add(entry["sha256"])
    if changed := [name for name in digests if len(digests[name]) > 1]:
        warnings.warn(
            f"the sweep has different problems or starts under the name {quoted(changed[0])}; "
            "the column sha256 tells them apart",
            InputWarning,
            stacklevel=3,
        )
