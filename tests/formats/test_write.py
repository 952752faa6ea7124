"""`write`, against `read` bit for bit, and against HiGHS's reading of the same file."""

import gzip
import os

import highspy
import numpy as np
import pytest
from scipy import sparse

import qifqipm
from tests.support import EXAMPLES, OPTIMA, clarabel, public_set

NAMES = [
    *(
        "x",
        "x",
        "y[1,2]",
        "oak desk",
        " lead",
        "trail ",
        "",
        " ",
        "é",
        "変数",
        "🙂",
        "\ud83d\ude42",
    ),
    *("RHS", "rhs", "BND", "BOUNDS", "ENDATA", "NAME", "ROWS", "OBJSENSE", "MAX", "max_flow", "N"),
    *("QUADOBJ", "'MARKER'", "MARKER", "FR", "UP", "OBJ", "OBJ_", "C1", "C2", "C2_", "R1", "R2"),
    *("1", "-2.5e3", "1d3", "2nd", "inf", "nan", "*", "* note", "$x", "a$b", "*SENSE:Maximize"),
    *("a\nENDATA", "a\r\tb", "\0\x1a\ufeff\u200b\u2028", "%41", "%", '"', "\\", "None", None),
    *("w" * 255, "w" * 256, "é long " * 400, "* qifqipm: unnamed variable_names"),
]
KINDS = "default", "free", "fixed", "lower", "upper", "negative upper", "box", "zero"


def random_problem(seed, wild):
    """A tame one has an optimum unless its bounds cross. A wild one has numbers of any size."""
    rng = np.random.default_rng(seed)
    n, k, m = rng.integers(1, 8), rng.integers(6), rng.integers(3)

    def numbers(*shape):
        sizes = 10.0 ** rng.integers(-320, 19, shape) if wild else 1
        return rng.normal(size=shape) * sizes * (rng.random(shape) < 0.7)  # with 0 and −0

    def names(count):
        return None if rng.random() < 0.2 else [NAMES[i] for i in rng.choice(len(NAMES), count)]

    x, lb, ub = numbers(n), np.full(n, -np.inf), np.full(n, np.inf)
    for j, kind in enumerate(rng.choice(KINDS, n)):
        x[j] = {"default": abs(x[j]), "negative upper": -2 - abs(x[j]), "zero": 0}.get(kind, x[j])
        lb[j], ub[j] = {
            "default": (0, np.inf),
            "free": (-np.inf, np.inf),
            "fixed": (x[j], x[j]),
            "lower": (x[j] - 1, np.inf),
            "box": (x[j] - 1, x[j] + 1),
            "zero": rng.choice([0.0, -0.0], 2),
        }.get(kind, (-np.inf, x[j] + 1))
    if rng.random() < 0.1:
        lb[0], ub[0] = [(0, -1), (2, 1)][rng.integers(2)]
    used = rng.random(n) < 0.8
    G, A = (numbers(rows, n) * used * (rng.random((rows, 1)) < 0.8) for rows in (k, m))
    h, b = (numbers(k), numbers(m)) if wild else (G @ x + rng.random(k), A @ x)
    h[rng.random(k) < 0.25] = np.inf
    # A cost that the bounds alone keep from falling for ever. It is not 0 on a half-line, which
    # HiGHS's QP solver can call unbounded even when it is given arrays.
    P, q = np.zeros((n, n)), (0.1 + abs(numbers(n))) * (1.0 * np.isfinite(lb) - np.isfinite(ub))
    if rng.random() < 0.6:
        root = rng.normal(size=(n + 2, n)) * (10.0 ** rng.integers(-40, 40, n) if wild else 1)
        P, q = root.T @ root * np.outer(used, used), np.where(used, numbers(n), q)
    sign = rng.choice([1, -1])
    return qifqipm.Problem(
        *(sign * P, sign * q, G, h, A, b, lb, ub),
        constant=numbers(1)[0],
        maximize=sign < 0,
        name=NAMES[rng.integers(len(NAMES))] or "",
        variable_names=names(n),
        inequality_names=names(k),
        equality_names=names(m),
    )


def assert_identical(first, second):
    for name in ("P", "q", "G", "h", "A", "b", "lb", "ub", "constant"):
        a, b = (getattr(problem, name) for problem in (first, second))
        a, b = (v.toarray() if sparse.issparse(v) else np.asarray(v) for v in (a, b))
        assert (a.shape, a.tobytes()) == (b.shape, b.tobytes()), name
    for name in ("maximize", "name", "variable_names", "inequality_names", "equality_names"):
        assert getattr(first, name) == getattr(second, name), name


def highs(path):
    solver = highspy.Highs()
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("time_limit", 10.0)
    assert solver.readModel(str(path)) != highspy.HighsStatus.kError
    solver.run()
    return solver.modelStatusToString(solver.getModelStatus()), solver.getObjectiveValue()


SEEDS = [range(60), pytest.param(range(60, 700), marks=pytest.mark.slow)]


@pytest.mark.parametrize("seeds", SEEDS)
def test_read_gives_a_random_problem_back_exactly(seeds, tmp_path):
    for seed in seeds:
        problem = random_problem(seed, wild=seed % 3 > 0)
        path = tmp_path / ["a.mps", "a.qps", "a.MPS.gz", "a.qps.GZ"][seed % 4]
        qifqipm.write(problem, path)
        assert_identical(qifqipm.read(path), problem)


@pytest.mark.parametrize("seeds", SEEDS)
def test_highs_finds_the_same_optimum(seeds, tmp_path):
    for seed in seeds:
        problem = random_problem(seed, wild=False)
        qifqipm.write(problem, tmp_path / "a.mps")
        status, value = highs(tmp_path / "a.mps")
        if (problem.lb > problem.ub).any():
            assert status == "Infeasible", seed
        else:
            expected = problem.objective(clarabel(problem).x)
            assert (status, value) == ("Optimal", pytest.approx(expected, abs=1e-5)), seed


def test_every_awkward_name_at_once(tmp_path):
    n, path = len(NAMES), tmp_path / "a.mps"
    names = dict.fromkeys(["variable_names", "inequality_names"], NAMES)
    problem = qifqipm.Problem(np.eye(n), -np.full(n, 9), np.eye(n), np.full(n, 2), lb=1, **names)
    qifqipm.write(problem, path)
    assert_identical(qifqipm.read(path), problem)
    assert highs(path) == ("Optimal", pytest.approx(-16 * n))
    assert max(len(line) for line in path.read_text("ascii").splitlines() if line[0] == "*") <= 80


@pytest.mark.parametrize("name", OPTIMA)
def test_an_example_keeps_its_optimum_and_its_names_in_highs(name, tmp_path):
    problem, path = qifqipm.read(EXAMPLES / name), tmp_path / "a.mps"
    qifqipm.write(problem, path)
    assert highs(path) == ("Optimal", pytest.approx(OPTIMA[name]))
    assert "qifqipm: column" not in path.read_text()


FOLDERS = "maros_meszaros", "netlib", "netlib_infeasible", "formats"


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::qifqipm.InputWarning")
@pytest.mark.parametrize("row", public_set(*FOLDERS))
def test_a_public_problem_comes_back_exactly(row, tmp_path):
    try:
        problem = qifqipm.read(row["path"])
    except qifqipm.InputError:
        assert "refused" in row["expect"]
        return
    qifqipm.write(problem, tmp_path / "a.qps")
    assert_identical(qifqipm.read(tmp_path / "a.qps"), problem)


PROBLEM = qifqipm.Problem([[2]], [-2], lb=0, variable_names=["é"])


@pytest.mark.parametrize(
    ("problem", "name", "cause"),
    [
        (PROBLEM, "a.lp", "must end in .mps or .qps"),
        (PROBLEM, "a.gz", "must end in .mps or .qps"),
        (PROBLEM, "absent/a.mps", "no such file"),
        ("a.mps", "b.mps", "takes a Problem"),
    ],
)
def test_bad_input_is_named_and_writes_nothing(problem, name, cause, tmp_path):
    with pytest.raises(qifqipm.InputError, match=cause):
        qifqipm.write(problem, tmp_path / name)
    assert not list(tmp_path.iterdir())


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    qifqipm.write(PROBLEM, path := tmp_path / "a.mps.gz")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(qifqipm.InputError, match="no space"):
        qifqipm.write(qifqipm.Problem(None, [1, 2]), path)
    assert list(tmp_path.iterdir()) == [path]
    assert b"QUADOBJ" in gzip.decompress(path.read_bytes())


def test_a_damaged_note_is_refused(tmp_path):
    qifqipm.write(PROBLEM, path := tmp_path / "a.mps")
    path.write_text(path.read_text().replace("%C3%A9", "%C3"))
    with pytest.raises(qifqipm.InputError, match="names column 'C1' is damaged"):
        qifqipm.read(path)


def test_a_sweep_points_to_write(tmp_path):
    with pytest.raises(qifqipm.InputError, match=r"qifqipm\.write"):
        qifqipm.sweep([PROBLEM], tmp_path / "runs.jsonl")
