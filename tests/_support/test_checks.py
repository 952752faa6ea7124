"""What holds for every argument of a kind: whole numbers, and the user's names."""

import numpy as np
import pytest

import qifqipm
from qifqipm import InputError, quantum
from qifqipm.analysis import instances
from qifqipm.cli.main import main
from tests.support import EXAMPLES

TINY = qifqipm.Problem([[2]], [-2], lb=0)
TAKERS = {
    **{
        name: lambda v, name=name: qifqipm.solve(TINY, backend="emulator", **{"seed": 0, name: v}).x
        for name in ("shots", "degree", "rounds", "max_iter", "seed")
    },
    "iteration": lambda v: qifqipm.newton_circuit(TINY, v, seed=0).r,
    "n": lambda v: instances.random_instance(v).x,
    "sampled shots": lambda v: list(qifqipm.newton_circuit(TINY, seed=0).sample(v, 0)),
}


@pytest.mark.parametrize("name", TAKERS)
def test_a_whole_number_may_be_a_float_but_not_a_fraction_or_a_bool(name):
    for same in (3.0, np.float32(3), np.array(3)):
        np.testing.assert_array_equal(TAKERS[name](same), TAKERS[name](3))
    for bad in (2.5, True, -3, np.nan, np.inf, "3"):
        with pytest.raises(InputError, match=f"{name.split()[-1]} must be a whole number"):
            TAKERS[name](bad)


def test_a_flag_takes_the_same_numbers():
    flags = "--max-iter 1e3 --rounds 1e2 --seed 1e1 --backend emulator --quiet"
    assert main(["solve", str(EXAMPLES / "hs21.qps"), *flags.split()]) == 0


def test_no_name_acts_on_the_terminal(capsys):
    name = "a\x1b[2Jb"

    def leaf(matrix, label):
        return quantum.weighted(matrix, label)

    def solver(M, r):
        return np.linalg.solve(M, r)

    leaf.name = solver.name = name
    names = {"name": name, "variable_names": [name], "inequality_names": [name]}
    problem = qifqipm.Problem([[2]], [-2], [[1]], [-1], lb=0, **names)
    result = qifqipm.solve(problem, backend=solver, verbose=True)
    report = qifqipm.resources(problem, encoding=leaf, max_iter=1, seed=0)
    encoding = quantum.weighted([[1.0, 2.0]], name)
    with pytest.raises(InputError) as error:
        quantum.dilation([[np.nan]], name)
    drawings = (encoding + encoding).draw(), qifqipm.newton_circuit(problem, encoding=leaf).draw()
    printed = problem, result, repr(result), result.message, report, error.value, *drawings
    for text in [*map(str, printed), capsys.readouterr().err]:
        assert "\x1b" not in text
        assert "a\\x1b[2Jb" in text
