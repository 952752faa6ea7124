"""Data from pandas, NumPy's and MATLAB's files, CVXOPT and LIBSVM's site."""

import bz2
import lzma
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import io

import qifqipm
from qifqipm import InputError, InputWarning, Problem
from qifqipm.formats.dataset import read_dataset
from qifqipm.formats.text import read_text
from tests.support import EXAMPLES

NAMES = ["oil", "gold", "bonds"]
LABELLED = {
    "P": pd.DataFrame(np.diag([8.0, 2, 1]), NAMES, NAMES),
    "q": pd.Series([-4, -1.5, -0.25], NAMES),
    "G": pd.DataFrame([[1, 2, 3], [0, 1, 1]], ["risk", "cap"], NAMES),
    "h": pd.Series([4, 1], ["risk", "cap"]),
    "A": pd.Series([1, 1, 2], NAMES),
    "b": 1,
    "ub": pd.Series([1, 2, 3], NAMES),
}


@pytest.mark.parametrize(
    ("name", "axis"), [("q", 0), ("P", 0), ("G", 1), ("G", 0), ("h", 0), ("A", 0), ("ub", 0)]
)
def test_labels_in_another_order_are_pointed_out(name, axis):
    assert Problem(**LABELLED).variable_names == tuple(NAMES)
    turned = LABELLED[name].sort_index(axis=axis)
    turned = turned.sort_index(axis=1) if name == "P" else turned
    with pytest.warns(InputWarning, match="in different places, but entries are matched by pos"):
        Problem(**LABELLED | {name: turned})


def test_a_linear_systems_labels_are_compared_too():
    with pytest.warns(InputWarning, match="M's rows and r"):
        qifqipm.solve_linear(LABELLED["P"], LABELLED["q"].sort_index(), backend="direct")


def test_scalars_and_nothing_survive_numpys_and_matlabs_files(tmp_path):
    data = {"P": np.diag([2.0, 4, 1]), "q": [-2, 3, -0.5], "lb": 0.0}
    np.savez(tmp_path / "a.npz", **data, ub=None, G=None, h=None)
    io.savemat(tmp_path / "a.mat", data | {name: [] for name in ("ub", "G", "h", "A", "b")})
    with np.load(tmp_path / "a.npz", allow_pickle=True) as arrays:
        for loaded in (dict(arrays), io.loadmat(tmp_path / "a.mat")):
            problem = Problem(**{name: v for name, v in loaded.items() if name[0] != "_"})
            assert qifqipm.solve(problem, backend="direct").x == pytest.approx(
                [1, 0, 0.5], abs=1e-4
            )
    with pytest.raises(InputError, match="G and h must be given together"):
        Problem(q=[1, 1], G=[[1, 1]], h=[])


def test_a_sparse_matrix_with_cvxopts_attributes():
    G = SimpleNamespace(CCS=(), V=[[2.0], [3.0]], I=[[0], [1]], J=[[2], [0]], size=(2, 3))
    assert Problem(q=[1, 1, 1], G=G, h=1).G.toarray().tolist() == [[0, 0, 2], [3, 0, 0]]


@pytest.mark.parametrize(("ending", "module", "kind"), [("bz2", bz2, "bzip2"), ("xz", lzma, "xz")])
def test_other_compressions(ending, module, kind, tmp_path):
    path, data = (
        tmp_path / f"hs35.lp.{ending}",
        module.compress((EXAMPLES / "hs35.lp").read_bytes()),
    )
    path.write_bytes(data)
    assert qifqipm.read(path).q.tolist() == [-8, -6, -4]
    for damaged in (data[:-20], data[:40] + bytes(8) + data[48:]):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match=f"the {kind} data is damaged"):
            qifqipm.read(path)


@pytest.mark.parametrize(
    "text", ["1,2,a\n3,4,b\n“q” ÀÉÎÕÜ ñ", "min\n-[x^2]/2+[y*z]\ne½nd", "©²²’c"]
)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"])
def test_a_short_text_that_looks_like_no_language_keeps_its_letters(text, encoding, tmp_path):
    (tmp_path / "a").write_bytes(text.encode(encoding))
    assert read_text(tmp_path / "a") == (text.split("\n"), encoding == "cp1252")


def test_libsvms_kernel_matrix_is_not_taken_for_features_in_silence(tmp_path):
    (tmp_path / "a").write_text("15 0:1 1:4 2:6 3:1\n45 0:2 1:6 2:18 3:0\n45 0:3 1:1 2:0 3:1\n")
    with pytest.warns(InputWarning, match="precomputed kernel"):
        read_dataset(tmp_path / "a")
    assert read_dataset(tmp_path / "a", drop=["0"]).feature_names == ["1", "2", "3"]


def test_named_rows_without_a_header_are_data_but_a_row_of_years_is_not(tmp_path):
    rows = [f"LEAF_{c} {0.3 * k:.1f} {k % 3 + 0.5} {k // 4}" for k, c in enumerate("ABCDEFGH")]
    (tmp_path / "a").write_text("\n".join(rows))
    assert read_dataset(tmp_path / "a", drop=["1"]).points.shape == (8, 2)
    (tmp_path / "a").write_text("\n".join(["leaf 1990 1991 1992", *rows]))
    with pytest.raises(InputError, match="could be data or a header"):
        read_dataset(tmp_path / "a", drop=["1"])
