"""The LP format, as CPLEX, Gurobi and people write it.

highspy's reader for it drops a constant on a row's left side and takes stray text for new
variables. Ruling those out takes the whole grammar, so the model is built here.
"""

import re
from dataclasses import replace

import numpy as np

from qifqipm.errors import LineError
from qifqipm.formats.lp_dialect import read_either
from qifqipm.formats.model import Model

#: Lines that show a model to be more than a QP. They are sought first, since what they bring does
#: not fit the grammar, and often comes with integer variables that are not the cause.
_UNSUPPORTED = {
    "general constraints (such as MAX, ABS and PWL)": r"general\s+constr\w*|gencons|g\.c\.",
    "piecewise linear objectives": "pwlobj",
    "piecewise linear constraints": "pwl",
    "multiple objectives": r"(min|max)\w*\s+multi-objectives?",
    "multiple scenarios": r"scenario\s+(?!free$)\w[^\s<>=:]*",
    "indicator constraints": r".*=\s*[01]\s+<?->\s.*",
}
_PATTERNS = {what: re.compile(pattern, re.I) for what, pattern in _UNSUPPORTED.items()}


def parse_lp(lines: list[str]) -> Model:
    for number, line in enumerate(lines, 1):
        text = line.partition("\\")[0].strip()
        for what, pattern in _PATTERNS.items():
            # One indented word may be a variable that ends a long sum.
            if pattern.fullmatch(text) and (" " in text or not line[0].isspace()):
                raise LineError(number, f"{what} are not supported")
    return _without_constant_column(read_either(lines))


def _without_constant_column(model: Model) -> Model:
    """Gurobi writes the objective's constant as the cost of a variable that is fixed at 1."""
    keep = np.array([name != "Constant" for name in model.column_names], bool)
    if keep.all() or not keep.any():
        return model
    j, P, rows = keep.argmin(), model.P.tocsc(), model.rows.tocsc()
    if not model.lb[j] == model.ub[j] == 1 or P[:, [j]].nnz or rows[:, [j]].nnz:
        return model
    return replace(
        model,
        P=P[keep][:, keep],
        q=model.q[keep],
        constant=model.constant + model.q[j],
        rows=rows[:, keep],
        lb=model.lb[keep],
        ub=model.ub[keep],
        column_names=[name for name in model.column_names if name != "Constant"],
    )
