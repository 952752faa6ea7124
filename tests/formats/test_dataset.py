import json
import re

import numpy as np
import pandas as pd
import pytest
from sklearn.datasets import dump_svmlight_file, load_iris
from sklearn.svm import SVC

from qifqipm import InputError, InputWarning, Result
from qifqipm.cli.main import main
from qifqipm.formats.dataset import read_dataset
from tests.support import EXAMPLES

CLEAN = (EXAMPLES / "fruit.csv").read_text()
FRAME = pd.read_csv(EXAMPLES / "fruit.csv")
LIBSVM = "".join(f"{'+1' if k == 'pear' else -1} 1:{a} 2:{b}\n" for a, b, k in FRAME.values)


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        (tmp_path / "data").write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_dataset(tmp_path / "data", **options)

    return read


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "excel's unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas, no header": CLEAN.partition("\n")[2].replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d)\.(\d+)", r'"\1,\2"', CLEAN),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Fruit, weighed in June\n\n" + CLEAN,
    "padded title": "Fruit,,\n,,\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "trailing delimiters": CLEAN.replace("\n", ",,\n"),
    "spaces": CLEAN.replace(",", " , "),
    "aligned columns": CLEAN.replace(",", "   "),
    "label first": FRAME[["kind", "weight", "width"]].to_csv(index=False),
    "numbered columns": FRAME.set_axis([0, 1, "kind"], axis=1).to_csv(index=False),
    "numpy's header": "# " + CLEAN.replace(",", " "),
    "a year for a title": "2024\n" + CLEAN,
    "numbers for names": CLEAN.replace("weight,width,kind", "400,410,class"),
    "libsvm": LIBSVM,
    "libsvm, untidy": ("# fruit\n" + LIBSVM.replace(" ", " \t").replace("\n", " # x\r\n\n")),
}


@pytest.mark.parametrize("form", SAVED)
def test_resaved_files_give_the_clean_data(read, form):
    data = read(SAVED[form])
    np.testing.assert_array_equal(data.points, FRAME[["weight", "width"]])
    np.testing.assert_array_equal(data.classes, FRAME.kind == "pear")


@pytest.mark.parametrize(
    "content",
    [FRAME.to_csv(), pd.concat([FRAME, FRAME]).to_csv(), FRAME.to_csv(sep=" ", index_label=False)],
)
def test_an_index_column_is_not_a_feature(read, content):
    with pytest.warns(InputWarning, match="row names"):
        assert read(content).feature_names == ["weight", "width"]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("7.4", ""), "row 3, column 'width': the value is missing"),
        (CLEAN.replace("1.52", "NA"), "row 2, column 'weight': the value is missing"),
        (CLEAN.partition("\n")[2].replace("1.52", ""), "row 1, column 1: the value is missing"),
        (CLEAN.replace("7.4", "7.4cm"), "row 3, column 'width': '7.4cm' is not a number"),
        (CLEAN.replace("7.4", "7,4"), "row 3 has 4 cells"),
        (",,pear\n" + CLEAN.partition("\n")[2], "row 1, column 1: the value is missing"),
        ("NA,NA,pear\n" + CLEAN.partition("\n")[2], "row 1, column 1: the value is missing"),
        (CLEAN.replace("weight,width", "400,410"), "data or a header"),
        ("u,f,y\n1,red,0\n2,blue,1\n", "--label"),
        (FRAME.assign(note="ok").to_csv(index=False), "'kind' and column 'note'.*--label.*--drop"),
        ("name,u,sick\nAl,1.5,0\nBo,2,1\nCy,4,0\nDi,3,1\n", "text in column 'name'.*--drop"),
        (FRAME.assign(note="").to_csv(index=False), "'note': the value is missing.*--drop"),
        (CLEAN[:-9], "row 13 has 2 cells"),
        (CLEAN.replace("apple", "Apple", 1), "differ only in case"),
        ("a;y\n1,234;u\n2,500;v\n", "thousands separator.*--decimal"),
        (CLEAN.replace(",", ";").replace("7.4", "7,4"), "decimal mark"),
        (FRAME[["weight", "width"]].to_csv(index=False), "--label"),
        (LIBSVM.replace("2:7.4", "2:"), "line 2: feature 2 is missing"),
        (LIBSVM.replace("2:7.4", "1:7.4"), "given twice"),
        (LIBSVM.replace(".", ","), "not a number"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


SICK, AGE, SEX = [0] * 6 + [1] * 6, [1, 2, 3] * 4, ["M", "F"] * 6
SIZES = {"weight": FRAME.weight, "width": FRAME.width}


def table(**columns):
    return pd.DataFrame(columns).to_csv(index=False)


@pytest.mark.parametrize(
    ("columns", "label"),
    [
        ({"y": SICK, **SIZES, "age": AGE}, "y"),
        ({"x": FRAME.weight, "y": AGE, "sick": SICK}, "sick"),
        ({"y": FRAME.weight, "width": FRAME.width, "sick": SICK}, "sick"),
        ({"age": AGE, **SIZES, "kind": FRAME.kind}, "kind"),
        ({**SIZES, "ripe": FRAME.kind == "pear"}, "ripe"),
    ],
)
def test_a_clear_label_is_found_in_silence(read, columns, label):
    data = read(table(**columns))
    assert data.label_name == f"column {label!r}"
    np.testing.assert_array_equal(data.classes, SICK)


@pytest.mark.parametrize(
    ("columns", "doubt"),
    [
        ({"sex": SEX, **SIZES, "sick": SICK}, "'sex' is taken.*'sick' could be too.*--label"),
        ({"sick": SICK, **SIZES, "age": AGE}, "'age' is taken.*'sick' could be too"),
        ({"n": range(5, 17), **SIZES, "kind": FRAME.kind}, "identifier.*--drop n"),
        ({**SIZES, "FruitId": np.arange(12) ** 2, "kind": FRAME.kind}, "--drop FruitId"),
    ],
)
def test_a_doubtful_label_or_feature_is_warned_of(read, columns, doubt):
    with pytest.warns(InputWarning, match=doubt):
        read(table(**columns))


def test_true_and_false_are_one_and_zero(read):
    ripe = ["TRUE", "false", "True"] * 4
    data = read(table(weight=FRAME.weight, ripe=ripe, kind=FRAME.kind))
    np.testing.assert_array_equal(data.points[:, 1], [1, 0, 1] * 4)


def test_columns_can_be_dropped(read):
    content = table(id=range(12), **SIZES, kind=FRAME.kind, note=["", "ok"] * 6)
    np.testing.assert_array_equal(read(content, drop=["1", "Note"]).points, FRAME[list(SIZES)])
    np.testing.assert_array_equal(read(LIBSVM, drop=["1"]).points, FRAME[["width"]])
    for text, options in [
        (content, {"label": "4"}),
        (CLEAN.replace("kind", "k"), {}),
        (LIBSVM, {}),
    ]:
        with pytest.raises(InputError, match="--drop"):
            read(text, drop=["kind"], **options)


def test_the_command_trains_on_far_more_features_than_the_limit(tmp_path, capsys):
    X = np.kron(np.eye(10), np.ones(700)) * np.linspace(0.02, 0.2, 10)[:, None]
    X[:, 0], y = np.arange(10) % 2 * 9, np.arange(10) % 2
    dump_svmlight_file(X, y, str(tmp_path / "words"), zero_based=False)
    flags = "--drop", "1", "--backend", "emulator", "--seed", "0", "--json"
    assert main(["svm", str(tmp_path / "words"), *flags]) == 0
    svc = SVC(kernel="linear", tol=1e-9).fit(X[:, 1:], y)
    np.testing.assert_allclose(json.loads(capsys.readouterr().out)["coef"], svc.coef_, atol=1e-5)


def test_the_user_settles_what_is_ambiguous(read):
    data = read("y;a\n1;1,234\n2;2,500\n", label="Y", decimal=",")
    np.testing.assert_array_equal(data.points, [[1.234], [2.5]])


@pytest.mark.parametrize("first", [0, 50])
def test_the_command_agrees_with_svc(first, tmp_path, capsys):
    frame = load_iris(as_frame=True).frame[first::4]
    frame.to_csv(tmp_path / "iris.csv", index=False)
    flags = ["--C", "2", "--backend", "emulator", "--seed", "0", "--output", str(tmp_path / "out")]
    assert main(["svm", str(tmp_path / "iris.csv"), *flags]) == 0
    out = capsys.readouterr().out
    assert all(word in out for word in ("objective", "accuracy", "queries", "emulator"))
    record = json.loads((tmp_path / "out").read_text())
    X, y = frame.values[:, :4], frame.target
    svc = SVC(kernel="linear", C=2, tol=1e-9).fit(X, y)
    np.testing.assert_allclose(record["coef"], svc.coef_, atol=1e-3)
    assert record["accuracy"] == svc.score(X, y)
    assert Result.load(tmp_path / "out").status == "optimal"
