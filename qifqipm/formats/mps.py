"""MPS and QPS files, parsed by highspy once they have been screened."""

import re
import tempfile
from pathlib import Path

import numpy as np
from scipy import sparse

from qifqipm.errors import InputError
from qifqipm.formats.model import Model
from qifqipm.formats.mps_screen import screen

#: Warnings about what is solved anyway, and then proved infeasible.
_HARMLESS = re.compile("inconsistent bounds", re.I)


def parse_mps(lines: list[str]) -> Model:
    import highspy

    screened = screen(lines)
    with tempfile.TemporaryDirectory() as folder:
        source, log = Path(folder, "model.mps"), Path(folder, "log")
        source.write_text(screened.restated())
        highs = highspy.Highs()
        highs.setOptionValue("log_to_console", False)
        highs.setOptionValue("log_file", str(log))
        highs.setOptionValue("large_matrix_value", 1e20)
        status = highs.readModel(str(source))
        highs.setOptionValue("log_file", "")
        # What highspy ignores is reported in its log and nowhere else.
        for complaint in re.findall(r"^(?:WARNING|ERROR): *(.*)", log.read_text(), re.M):
            if not _HARMLESS.search(complaint):
                raise InputError(f"cannot be read without loss: {' '.join(complaint.split())}")

    model = highs.getModel()
    lp, hessian, matrix = model.lp_, model.hessian_, model.lp_.a_matrix_
    m, n = len(screened.constraints), len(screened.columns)
    if status == highspy.HighsStatus.kError or (lp.num_row_, lp.num_col_) != (m, n):
        raise InputError("highspy could not read the model")
    rows, triangle = screened.held_back()
    rows += sparse.csc_array((matrix.value_, matrix.index_, matrix.start_), (m, n), dtype=float)
    if hessian.dim_:
        triangle += sparse.csc_array((hessian.value_, hessian.index_, hessian.start_), (n, n))
    return Model(
        name=screened.name,
        maximize=screened.maximize,
        P=triangle + triangle.T - sparse.diags_array(triangle.diagonal()),
        q=np.array(lp.col_cost_),
        constant=lp.offset_,
        rows=rows,
        lower=np.array(lp.row_lower_),
        upper=np.array(lp.row_upper_),
        lb=np.array(lp.col_lower_),
        ub=np.array(lp.col_upper_),
        row_names=screened.constraints,
        column_names=list(screened.columns),
        doubts=tuple(screened.doubts),
    )
