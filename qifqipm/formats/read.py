"""`read`: a model file to a `Problem`."""

import warnings
from dataclasses import replace
from pathlib import Path

from qifqipm.errors import InputError, InputWarning
from qifqipm.formats.lp import parse_lp
from qifqipm.formats.mps import parse_mps
from qifqipm.formats.text import PathLike, blaming, read_text
from qifqipm.problem.problem import Problem

_PARSERS = {".qps": parse_mps, ".mps": parse_mps, ".lp": parse_lp}


def read(path: PathLike) -> Problem:
    """Read a QPS, MPS or LP file, gzipped or not, keeping the names of variables and rows.

    Raises `InputError`, with the line, for a file that is damaged, ambiguous or not a convex QP.
    """
    with blaming(path):
        text = read_text(path)
        name = Path(path)
        name = name.with_suffix("") if name.suffix.lower() == ".gz" else name
        if name.suffix.lower() not in _PARSERS:
            raise InputError("the name must end in .qps, .mps or .lp, or one of those and .gz")
        model = _PARSERS[name.suffix.lower()](text.lines)
        text.warn_if_guessed([*model.column_names, *model.row_names])
        for doubt in model.doubts:
            warnings.warn(f"{path}: {doubt}", InputWarning, stacklevel=2)
        return replace(model, name=model.name or name.stem).problem()
