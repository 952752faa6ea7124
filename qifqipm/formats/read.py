"""`read`, which turns a model file into a `Problem`."""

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
