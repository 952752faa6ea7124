import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import qifqipm
from qifqipm import InputError, Problem
from tests.support import close

DATA = {"P": [[2, 0], [0, 2]], "q": [2, 6], "G": [[1, 1]], "h": [9], "A": [[1, 2]], "b": [4]}


def read_only(value):
    array = np.array(value, float)
    array.flags.writeable = False
    return array


FORMS = {
    "tuples": lambda v: tuple(map(tuple, v)) if np.ndim(v) == 2 else tuple(v),
    "uint8": lambda v: np.array(v, np.uint8),
    "float32": lambda v: np.array(v, np.float32),
    "objects": lambda v: np.array(v, object),
    "read-only": read_only,
    "columns": lambda v: np.array(v).reshape(len(v), -1),
    "csc_matrix": lambda v: sparse.csc_matrix(np.array(v, np.uint16)),
    "coo_array": lambda v: sparse.coo_array(np.array(v)),
    "pandas": lambda v: pd.DataFrame(v) if np.ndim(v) == 2 else pd.Series(v, dtype="Int64"),
}


@pytest.mark.parametrize("form", FORMS)
def test_arrays_as_people_pass_them(form):
    given = {name: FORMS[form](value) for name, value in DATA.items()}
    result = qifqipm.solve(Problem(**given, lb=[0, -1e20], ub=1e30), backend="emulator", seed=0)
    assert result.objective == close(14.2)
    for name, value in given.items():
        value = value.toarray() if sparse.issparse(value) else np.asarray(value, float)
        np.testing.assert_array_equal(value.ravel(), np.ravel(DATA[name]))


def test_the_problem_keeps_its_own_copies():
    q, P = np.ones(2), sparse.csr_array(np.eye(2))
    problem = Problem(P, q)
    q[0] = P.data[0] = 7
    assert problem.objective(np.ones(2)) == 3


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"q": [1, 2, 3]}, r"has shape \(1, 2\), but q has 3 entries"),
        ({"P": [[1, 0]]}, "P has shape"),
        ({"h": [1, 2]}, "h has 2 entries, but G has 1 rows"),
        ({"b": None}, "A and b must be given together"),
        ({"q": [1, np.nan]}, r"q\[1\] is NaN"),
        ({"G": [[1, np.inf]]}, r"G\[0, 1\] is infinite"),
        ({"lb": [0, np.inf]}, "no point can meet"),
        ({"A": [[1, 2], [3]]}, "rectangular"),
        ({"q": ["1", "2"]}, "text"),
        ({"q": [1j, 0]}, "complex"),
        ({"P": [[2, 1], [0, 2]]}, "not symmetric"),
        ({"P": [[1, 3], [3, 1]]}, "not convex"),
        ({"P": [[1e9, 0], [0, -1]]}, "not convex"),
        ({"P": [[0, 1e-3], [1e-3, 1]]}, "not convex"),
        ({"maximize": True}, "not concave"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(InputError, match=message):
        Problem(**DATA | change)
