"""LP files from Gurobi, from CPLEX and typed by hand: the same model, or a refusal."""

from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import qifqipm
from qifqipm import InputError, InputWarning
from qifqipm.formats.lp import parse_lp
from tests.support import close

SIGNATURE = "\\ LP format - for model browsing. Use MPS format to capture full model detail.\n"


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "a.lp").write_text(text, "utf-8")
        return qifqipm.read(tmp_path / "a.lp")

    return read


def gurobi(objective, *rows, rest="", sense="Maximize"):
    body = "".join(f" {row}\n" for row in rows)
    return f"{sense}\n  {objective}\nSubject To\n{body}Bounds\n{rest}End\n"


DESKS = gurobi(
    "30 oak-desk + 20 pine-desk + 8 stool",
    "wood: 4 oak-desk + 3 pine-desk + stool <= 48",
    "hours: 2 oak-desk + pine-desk + stool <= 20",
)
RIGHT = {
    "hyphens": (DESKS, "oak-desk pine-desk stool", 340),
    "a part that is a variable too": (
        DESKS.replace("stool", "desk"),
        "oak-desk pine-desk desk",
        340,
    ),
    "row names": (
        gurobi("s[N-E] + s[W]", "d[N-E,3]: s[N-E] <= 3", "2nd-fleet: s[W] <= 5"),
        "s[N-E] s[W]",
        8,
    ),
    "digits first": (gurobi("3 1st + 2nd", "1: 1st + 2nd <= 2"), "1st 2nd", 6),
    "operators in names": (
        SIGNATURE + gurobi("2 a*b + x^2 - -y", "a<b: a*b + x^2 + -y <= 1"),
        "a*b x^2 -y",
        2,
    ),
    "a bound declares a name": (
        gurobi("x + y + 2 x-y", "c: x + y <= 1", rest=" x-y <= 3\n"),
        "x y x-y",
        7,
    ),
    "the constant's column": (
        gurobi("4 a-1 + 5 Constant + [ - 2 a-1 ^2 ] / 2", rest=" Constant = 1\n"),
        "a-1",
        9,
    ),
    "a variable called Constant": (
        gurobi("x", "c: x + Constant <= 3", rest=" Constant = 1\n"),
        "x Constant",
        2,
    ),
    "an objective spelt like a section": (gurobi("bound", "c: bound <= 3"), "bound", 3),
    "typed": ("Maximize\n obj: 3x+2y-z\nst\n x+y-z<=4\n x-y<=2\n z<=1\nEnd", "x y z", 12.5),
    "typed with some spaces": (gurobi("3x + 2y", "a: x + y <= 4", "b: x-y <= 2"), "x y", 11),
    "typed with a hyphen in a label": ("max x\nst\n my-row: 2x<=4\nend", "x", 2),
    "a typed square": ("max 4x-[2*x^2]/2.0\nend", "x", 4),
    "lazy rows": ("min x + 2 y\nst\n x + y >= 1\nLazy Constraints\n l: x >= 3\nEnd", "x y", 3),
    "lazy rows with a level": ("min x\nst\nLazy Constraints 2\n l: x >= 3\nEnd", "x", 3),
}


@pytest.mark.parametrize("case", RIGHT)
def test_the_file_as_a_whole_tells_the_dialect(read, case):
    text, names, optimum = RIGHT[case]
    problem = read(text)
    assert problem.variable_names == tuple(names.split())
    assert qifqipm.solve(problem, backend="direct").objective == close(optimum)


BOTH = "Gurobi takes it for one variable, and CPLEX for "
REFUSED = [
    (gurobi("x + y", "a: x + y <= 4", "b: x-y <= 2"), f"line 5: .*{BOTH}'x - y'"),
    (SIGNATURE + gurobi("x + y", "a: x + y <= 4", "b: x-y <= 2"), BOTH),
    (gurobi("oak-desk", "c: oak-desk <= 4"), f"{BOTH}'oak - desk'"),
    (DESKS.replace("Bounds", " mine: stool<=4\nBounds"), f"{BOTH}'oak - desk'"),
    (DESKS.replace("8 stool", "8stool"), BOTH),
    (SIGNATURE + gurobi("x + a\\b + y"), "backslash"),
    (gurobi("x^2 + y^2"), "quadratic terms go in"),
    (gurobi("x*y + z"), "quadratic terms go in"),
    (gurobi("2,5x + y"), "expected"),
    (gurobi("x + y", "c: x−y <= 1"), "expected"),
    (gurobi("x + y", rest=" x-y <= 1\n"), BOTH),
    (DESKS.replace("End", "Generals\n oak-desk\nEnd"), "integer"),
    (gurobi("x", rest="Binaries\n b\nGeneral Constraints\n g: x = ABS ( y )\n"), "general constr"),
    (gurobi("__pwl(x)", rest="PWLObj\n x: (0, 0) (1, 1)\n"), "piecewise linear objectives"),
    (gurobi("a: Priority=1\n x", sense="Minimize multi-objectives"), "multiple objectives"),
    (gurobi("x", rest="Scenario 0\nMaximize\n x 2\n"), "scenarios"),
    (gurobi("x", "c: b = 1 -> x <= 2"), "indicator"),
    (gurobi("a-1", "c: [ a-1 ^2 ] <= 2"), "quadratic constraints"),
]


@pytest.mark.parametrize(("text", "cause"), REFUSED)
def test_a_refusal_names_the_true_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@pytest.mark.parametrize(
    ("text", "doubt", "names"),
    [
        ("max x + y\nst\n x + y <= 4\n x-y <= 2\nend", "read as arithmetic", "x y"),
        ("max oak-desk + z\nst\n oak-desk + z <= 4\nend", "read as one variable", "oak-desk z"),
        ("max x\nst\n x/2 <= 4\nend", "no parentheses or division", "x x/2"),
        (SIGNATURE + gurobi("x", "c: x + 12 <= 14"), "'12' is read as a constant", "x"),
        ("max x\nst\nUser Cuts\n x + y <= 4\nend", "user cuts", "x y"),
    ],
)
def test_a_likely_reading_comes_with_a_warning(read, text, doubt, names):
    with pytest.warns(InputWarning, match=doubt):
        assert read(text).variable_names == tuple(names.split())


PLAIN = [
    "x",
    "y",
    "z",
    "x1",
    "e1",
    "E",
    "oak",
    "desk",
    "gen",
    "free",
    "f(1,2)",
    "s[a,b]",
    "s[N-E]",
    "p/q",
    "x.y_z",
    "#k",
    "größe",
]
ODD = [
    "oak-desk",
    "x-y",
    "x-1",
    "pine-desk-2",
    "2nd",
    "1-2",
    "s[a]-b",
    "a+b",
    "R&D-cost",
    "t[a[1]]",
    "50%",
    "A→B",
]
ONLY_SIGNED = ["a*b", "x^2", "a<b", "a=b", "-w", "[k]", ".z", "3x"]
ROWS = ["c", "fleet-size", "2nd", "7", "d[N-E,3]", "a+b", "end", "max"]
VALUES = st.sampled_from([1, 1, -1, 2, -3, 0.5, 1e-5, -2.5e7])
STYLES = "gurobi", "gurobi without its comment", "cplex", "typed", "typed unevenly"


@st.composite
def models(draw):
    style = draw(st.sampled_from(STYLES))
    pool = {STYLES[0]: ODD + ONLY_SIGNED, STYLES[1]: ODD}.get(style, []) + PLAIN
    names = draw(st.lists(st.sampled_from(pool), min_size=2, max_size=5, unique=True))
    variable = st.sampled_from(names)
    terms = st.dictionaries(variable, VALUES, min_size=1)
    row = st.tuples(terms, st.sampled_from(["<=", ">=", "="]), VALUES)
    return {
        "style": style,
        "cost": {name: draw(VALUES) for name in names},
        "square": draw(st.dictionaries(st.tuples(variable, variable), VALUES, max_size=2)),
        "constant": draw(st.sampled_from([0, 4, -1.5])),
        "rows": draw(st.dictionaries(st.sampled_from(ROWS), row, min_size=1, max_size=3)),
        "upper": draw(st.dictionaries(variable, st.integers(1, 9), max_size=2)),
        "random": draw(st.randoms(use_true_random=True)),
    }


def written(style, cost, square, constant, rows, upper, random):
    def gap():
        return random.choice(["", " "]) if style == "typed unevenly" else " " * (style != "typed")

    def total(terms):
        text = ""
        for name, value in terms.items():
            sign = "-" if value < 0 else "+" * bool(text)
            space = " " if name[:1] in ("e", "E") else gap()  # 2e1 is a number in any dialect
            size = "" if abs(value) == 1 and name else f"{abs(value):g}{space}"
            text += f"{gap()}{sign}{gap() * bool(sign)}{size}{name}"
        return text.strip()

    from_gurobi = style.startswith("gurobi")
    objective = total(cost | ({"Constant" * from_gurobi: constant} if constant else {}))
    if square:
        products = {
            f"{a}{gap()}^2" if a == b else f"{a}{gap()}*{gap()}{b}": value
            for (a, b), value in square.items()
        }
        objective += gap().join(["", "+", "[", total(products), "]", "/", "2"])
    lines = [f"{k}: {total(t)}{gap()}{sense}{gap()}{b:g}" for k, (t, sense, b) in rows.items()]
    bounds = "".join(f" {name}{gap()}<={gap()}{value}\n" for name, value in upper.items())
    bounds += " Constant = 1\n" * bool(from_gurobi and constant)
    text = gurobi("obj: " * (not from_gurobi) + objective, *lines, rest=bounds)
    if style.startswith("typed") and random.random() < 0.5:
        text = text.replace("Subject To", "st")
    return SIGNATURE * (style == "gurobi") + text


def assert_same(found, cost, square, constant, rows, upper, **_):
    names = list(cost)
    assert (found.column_names, found.row_names) == (names, list(rows))
    assert (found.q.tolist(), found.constant) == (list(cost.values()), constant)
    P = np.array([[square.get((a, b), 0) for a in names] for b in names])
    np.testing.assert_allclose(found.P.toarray(), (P + P.T) / 2)
    matrix = [[terms.get(name, 0) for name in names] for terms, _, _ in rows.values()]
    assert found.rows.toarray().tolist() == matrix
    assert found.lower.tolist() == [-np.inf if s == "<=" else b for _, s, b in rows.values()]
    assert found.upper.tolist() == [np.inf if s == ">=" else b for _, s, b in rows.values()]
    assert found.ub.tolist() == [upper.get(name, np.inf) for name in names]
    assert not found.lb.any()


@pytest.mark.parametrize("count", [250, pytest.param(3000, marks=pytest.mark.slow)])
def test_random_models_read_back_the_same_or_are_refused(count):
    tried, refused = Counter(), Counter()

    @settings(max_examples=count)
    @given(models())
    def check(model):
        tried[model["style"]] += 1
        try:
            found = parse_lp(written(**model).splitlines())
        except InputError:
            refused[model["style"]] += 1
        else:
            assert_same(found, **model)

    check()
    print({style: f"{refused[style]} of {tried[style]} refused" for style in STYLES})
    assert all(refused[style] < tried[style] / 4 for style in STYLES)
    assert refused["cplex"] == 0
