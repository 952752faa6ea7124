"""`read`, which turns a model file into a `Problem`.

The package has its own parsers, because a misread file gives the optimum of another problem with no
sign of it. Those of highspy drop tiny entries and a constant on the left of a row, take stray text
for variables, and accept the valid beginning of a damaged number.

Parsing takes time and memory in proportion to the file's size, whatever the file holds. A model
past the limit on variables or rows is refused as soon as that shows, a message quotes at most 60
characters of a token, and running out of memory raises `InputError`. Only the later check of
convexity, which factorises P, works on a dense array.
"""

import warnings
from dataclasses import replace

from qifqipm.errors import InputError, InputWarning
from qifqipm.formats.lp import parse_lp
from qifqipm.formats.mps import parse_mps
from qifqipm.formats.text import PathLike, naming_file_in_errors, read_text, split_ending
from qifqipm.problem.problem import Problem

_PARSERS = {".qps": parse_mps, ".mps": parse_mps, ".lp": parse_lp}


def read(path: PathLike) -> Problem:
    r"""Read a QPS, MPS or LP file, compressed or not, keeping the names of variables and rows.

    **MPS and QPS** are read alike, in free format, or in fixed format, where names may hold spaces.

    - The objective is the N row that OBJNAME names, or else the first. Other N rows are dropped.
    - Its sense comes from OBJSENSE, or from the ``*SENSE`` comment that PuLP writes.
    - Its constant is minus its entry in RHS.
    - Its quadratic part comes from QUADOBJ (one triangle), QMATRIX (both triangles) or QSECTION,
      and may follow a first ENDATA.
    - Comments begin with ``*`` or ``$``. Integer markers with no column between them are ignored.

    Three things in such a file get a warning, because each could also be a mistake:

    - A name in BOUNDS or the quadratic section that is not in COLUMNS is a new variable. HiGHS
      writes such files, but a misspelt name looks the same.
    - An indented line that looks like a comment is data if its fields make a valid entry, because
      ``*`` and ``$`` are legal names too. A ``*`` in the first column always starts a comment.
    - A QSECTION with both triangles is read as the whole matrix. Some solvers add the triangles.

    **LP** is the format of CPLEX and Gurobi, with the quadratic terms inside ``[ ... ] / 2``. A row
    may be a range, as in ``1 <= x + y <= 4``, and may have a constant on its left. Gurobi's
    variable ``Constant`` is turned back into the objective's constant, if it is fixed at 1 and is
    in no row.

    In every format, lazy constraints are read as ordinary rows. User cuts are too, but with a
    warning, because other solvers may ignore them and so find another answer.

    Parameters
    ----------
    path
        The name of the file. Its ending chooses the format, and must be ``.qps``, ``.mps`` or
        ``.lp``, optionally followed by ``.gz``, ``.bz2`` or ``.xz``.

    Returns
    -------
    Problem
        Equalities become the rows of `A`, and inequalities the rows of `G`, in the file's order.
        A ≥ row is negated. A range becomes two rows with the same name: its upper limit, and then
        its negated lower limit.

    Raises
    ------
    InputError
        If the file cannot be opened, is damaged or ambiguous, or does not hold a convex QP. The
        message gives the cause, and the line if one is at fault.

    Warns
    -----
    InputWarning
        If a part of the file was read in its likeliest sense, but could have been meant in another.

    Examples
    --------
    >>> import pathlib, tempfile, qifqipm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "small.lp")
    ...     _ = path.write_text("Minimize\n x + 2 y\nSubject To\n need: x + y >= 1\nEnd")
    ...     qifqipm.read(path)
    <Problem small: n = 2, G is 1 × 2, A is 0 × 2>
    """
    with naming_file_in_errors(path):
        text = read_text(path)
        name, _ = split_ending(path, ".gz", ".bz2", ".xz")
        if name.suffix.lower() not in _PARSERS:
            raise InputError("the name must end in .qps, .mps or .lp, before any .gz, .bz2 or .xz")
        model = _PARSERS[name.suffix.lower()](text.lines)
        text.warn_if_guessed([*model.column_names, *model.row_names])
        for doubt in model.doubts:
            warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
        return replace(model, name=model.name or name.stem).problem()
