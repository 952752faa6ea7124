"""`write`, which saves a `Problem` as an MPS or QPS file."""

import gzip
import math
import re
import warnings
from collections.abc import Iterator, Sequence

from scipy import sparse

from qifqipm import limits
from qifqipm.errors import InputError, InputWarning
from qifqipm.formats.mps import HEADERS, NAME_LISTS, NUMBER
from qifqipm.formats.mps_notes import Notes, note_lines
from qifqipm.formats.text import PathLike, naming_file_in_errors, split_ending, write_atomically
from qifqipm.problem.problem import Problem, require_problem

#: Names that no MPS reader splits in two or takes for a comment. Most readers allow at most 255
#: characters.
_PLAIN = re.compile(r"[\w.\[\](),:#&@/+=<>~-]{1,255}", re.ASCII)
#: Words that are not safe as names. They include RHS and BND, the names that this module gives to
#: its sets of right-hand sides and of bounds. A line may omit the name of its set, and readers
#: detect that by looking the word up among the rows or columns.
_KEYWORDS = HEADERS | {"BND", "MARKER", "MAX", "MIN", "MAXIMIZE", "MINIMIZE", "NAN", "FREE"}


def write(problem: Problem, path: PathLike) -> None:
    """Write a problem as a free-format MPS or QPS file, which `read` gives back bit for bit.

    MPS cannot hold some names, such as a repeated name or one that contains a space. Such a name
    is replaced by one like ``C3``, and the true name goes in a comment. `read` restores it from
    there, and other solvers skip the comment. A name is written unchanged if it has 1 to 255 ASCII
    letters, digits and characters of ``_.[](),:#&@/+=<>~-``, and is no number, keyword or repeat.

    P goes in a QUADOBJ section. The rows of G are written as L rows, and those of A as E rows, so a
    ≥ row that came from a file is written negated, and a range as two rows. Another solver can read
    the file if it supports OBJSENSE and an objective constant in RHS. It may drop tiny entries, and
    may take 1e20 or more for infinity.

    Parameters
    ----------
    problem
        The `Problem` to write.
    path
        The name of the file. It must end in ``.mps`` or ``.qps``, which give the same content, and
        a further ``.gz`` compresses it. The file is replaced atomically, so it is never left half
        written.

    Raises
    ------
    InputError
        If the name has another ending, or the file cannot be written.

    Examples
    --------
    >>> import tempfile, qifqipm
    >>> problem = qifqipm.Problem([[2]], [-2], lb=0, variable_names=["oak desks"])
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     qifqipm.write(problem, f"{folder}/desks.qps")
    ...     qifqipm.read(f"{folder}/desks.qps").variable_names
    ('oak desks',)
    """
    require_problem(problem)
    with naming_file_in_errors(path):
        name, zipped = split_ending(path, ".gz")
        if name.suffix.lower() not in (".mps", ".qps"):
            raise InputError("the name must end in .mps or .qps, or one of those and .gz")
        data = "".join(f"{line}\n" for line in _lines(problem)).encode("ascii")
    write_atomically(path, gzip.compress(data, 6, mtime=0) if zipped else data)
    if len(data) > limits.FILE_BYTES:
        message = f"{path} is written, but is over read's limit of {limits.FILE_BYTES // 2**20} MB"
        warnings.warn(message, InputWarning, stacklevel=2)


def _lines(problem: Problem) -> Iterator[str]:
    """Yield the lines of the MPS file for a problem."""
    # A `Problem` holds a maximisation with its objective negated, which the file must undo.
    sign, notes = -1.0 if problem.maximize else 1.0, Notes()
    h, b, constant = problem.h.tolist(), problem.b.tolist(), sign * problem.constant
    (title,) = _safe_names([problem.name], "problem", notes)
    columns = _safe_names(problem.variable_names or [None] * problem.n, "column", notes)
    given = problem.inequality_names or [None] * len(h), problem.equality_names or [None] * len(b)
    *rows, objective = _safe_names([*given[0], *given[1], None], "row", notes, last="OBJ")
    kinds = ["L" if side < math.inf else "N" for side in h] + ["E"] * len(b)
    notes |= {("limitless", row): "" for row, kind in zip(rows, kinds, strict=True) if kind == "N"}
    notes |= {("unnamed", what): "" for what in NAME_LISTS if getattr(problem, what) is None}
    if _identical(constant, -0.0):
        notes["constant", "-0"] = ""

    yield from note_lines(notes)
    yield f"NAME          {title}"
    yield from ["OBJSENSE", "    MAX"] * problem.maximize
    yield "ROWS"
    yield from (f" {k}  {row}" for k, row in zip(["N", *kinds], [objective, *rows], strict=True))
    yield "COLUMNS"
    matrix = sparse.csc_array(sparse.vstack([problem.G, problem.A]))
    for j, column in enumerate(columns):
        yield _data_line(
            column, objective, sign * problem.q[j]
        )  # even a zero, to declare the column
        yield from (_data_line(column, rows[i], value) for i, value in _column_entries(matrix, j))
    yield "RHS"
    if constant:
        yield _data_line("RHS", objective, -constant)
    for row, side in zip(rows, h + b, strict=True):
        if side < math.inf and not _identical(side, 0.0):
            yield _data_line("RHS", row, side)
    yield "BOUNDS"
    for column, lower, upper in zip(columns, problem.lb, problem.ub, strict=True):
        yield from (_data_line("BND", column, value, kind) for kind, value in _bounds(lower, upper))
    if problem.P.nnz:
        yield "QUADOBJ"
        triangle = sparse.csc_array(sparse.tril(sign * problem.P))
        for j, column in enumerate(columns):
            yield from (
                _data_line(column, columns[i], value) for i, value in _column_entries(triangle, j)
            )
    yield "ENDATA"


def _safe_names(names: Sequence[str | None], kind: str, notes: Notes, last: str = "") -> list[str]:
    """Return a distinct name that MPS can hold for each of `names`.

    A name that is None, unsafe or repeated is replaced by the initial of `kind` and its position,
    such as C3. If `last` is given, it is the replacement for the final name. The true name of each
    that was replaced is added to `notes`.
    """
    plain = {name for name in names if name and _is_plain(name)}
    labels: dict[str, None] = {}
    for number, name in enumerate(names, 1):
        if name in plain and name not in labels:
            labels[name] = None
            continue
        label = last if last and number == len(names) else f"{kind[0].upper()}{number}"
        while label in plain:
            label += "_"
        labels[label] = None
        if name is not None:
            notes[kind, label] = name
    return list(labels)


def _is_plain(name: str) -> bool:
    """Say whether a name can be written as it is, with no risk that a solver misreads it."""
    return bool(_PLAIN.fullmatch(name)) and not (
        NUMBER.fullmatch(name) or name.upper() in _KEYWORDS
    )


def _bounds(lower: float, upper: float) -> Iterator[tuple[str, float | None]]:
    """Yield the type and value of each BOUNDS entry that a variable needs.

    A lower bound of 0 is the default, and is left out. But it is stated beside a negative upper
    bound, because solvers disagree on the default there.
    """
    if _identical(lower, upper):
        yield "FX", lower
        return
    if lower == -math.inf:
        yield "FR" if upper == math.inf else "MI", None
    elif upper < 0 or not _identical(lower, 0.0):
        yield "LO", lower
    if upper < math.inf:
        yield "UP", upper


def _identical(first: float, second: float) -> bool:
    """Say whether two numbers are identical. Unlike ``==``, this tells 0 from −0."""
    return float(first).hex() == float(second).hex()


def _column_entries(matrix: sparse.csc_array, j: int) -> Iterator[tuple[int, float]]:
    """Return the row and value of each stored entry in column j."""
    part = slice(*matrix.indptr[j : j + 2])
    return zip(matrix.indices[part].tolist(), matrix.data[part].tolist(), strict=True)


def _data_line(first: str, second: str, value: float | None, kind: str = "") -> str:
    """Return one data line of the file.

    Short names are padded to the columns of the fixed format. The number has as many digits as it
    needs to be read back exactly.
    """
    number = "" if value is None else repr(float(value))
    return f" {kind:2} {first:8}  {second:8}  {number}".rstrip()
