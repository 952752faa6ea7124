"""Whatever we show as the circuit's work must defeat a solver that never reads the matrix."""

import json
import re
import shutil

import matplotlib.pyplot as plt
import pytest

import qifqipm
from qifqipm.api import backends
from qifqipm.api.solve import Solve
from qifqipm.cli.main import main
from testbed import public
from tests.support import EXAMPLES, PAGES, ROOT

GAINS = [sign * gain for gain in (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7, 1) for sign in (1, -1)]


def gains_that_solve(problem, **options):
    """Return each g for which the "solution" z = g·r of every system leads to the optimum."""
    solves = {g: qifqipm.solve(problem, backend=lambda M, r, g=g: g * r, **options) for g in GAINS}
    return [gain for gain, result in solves.items() if result.status == "optimal"]


def on_the_emulator(*arguments, runner=None):
    return backends.emulator(*arguments)


@pytest.fixture
def too_easy(monkeypatch, tmp_path):
    """Run a page's code, and return its solves by circuits that a blind solver can repeat."""
    shutil.copytree(EXAMPLES, tmp_path / "examples")
    shown, among = {}, Solve.among

    def watched(self, primal, dual):
        result, given = among(self, primal, dual), self.options
        if result.status == "optimal" and result.cost.qubits:
            form = dual if result.form == "dual" else primal
            problem, used = form.problem(), result.history[-1].preconditioner
            options = {name: getattr(given, name) for name in ("start", "tol", "delta", "method")}
            options |= {"precondition": given.precondition.own or used, "dualize": form.dualize}
            key = problem.q.tobytes(), problem.h.tobytes(), used, form.name, given.method.name
            shown[key] = problem, options
        return result

    def run(code, folder="."):
        (tmp_path / folder).mkdir(exist_ok=True)
        monkeypatch.chdir(tmp_path / folder)
        with monkeypatch.context() as patch:
            patch.setattr(Solve, "among", watched)
            # A blind solver's outcome does not depend on the device, so the quickest stands in.
            # Its default preconditioner is not a sampler's, so an example on one must name its own.
            patch.setitem(backends.BUILT_IN, "aer", on_the_emulator)
            patch.setattr(backends, "aer", on_the_emulator)
            exec(code, {"__name__": "__main__", "main": main})
        plt.close("all")
        found = [(p, o, gains_that_solve(p, **o)) for p, o in shown.values()]
        run.count = len(found)
        return [(p.n, o["precondition"], gains) for p, o, gains in found if gains]

    return run


def test_a_blind_solver_does_solve_an_easy_dual():
    problem = qifqipm.Problem([[2, 0], [0, 2]], [-2, -6], G=[[1, 1]], h=[3], lb=0)
    assert gains_that_solve(problem, preset="no-pivots", dualize=True)


def test_make_run(too_easy):
    command = re.search(r"qifqipm (solve .*)", (ROOT / "Makefile").read_text("utf-8"))[1]
    assert (too_easy(f"main({command.split()})"), too_easy.count) == ([], 1)


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.name, marks=[pytest.mark.slow] * (p.stem != "README")) for p in PAGES],
)
def test_a_page(page, too_easy):
    assert (
        too_easy("\n".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S))) == []
    )


@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(ROOT.glob("notebooks/*.ipynb")), ids=lambda path: path.stem)
def test_a_lesson(path, too_easy):
    cells = json.loads(path.read_text("utf-8"))["cells"]
    code = "\n".join("".join(cell["source"]) for cell in cells if cell["cell_type"] == "code")
    if "port4" in code and not public.path("portfolio/port4.txt").exists():
        pytest.skip("this lesson reads the public data")
    assert too_easy(code, "notebooks") == []
    assert too_easy.count or path.stem.startswith("2_")  # that lesson runs no whole solve
