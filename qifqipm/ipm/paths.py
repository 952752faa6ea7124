"""The paths that a solve follows: a form, a start on it, and the way back to the user's terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from qifqipm.ipm.run import Run
from qifqipm.ipm.start import CentredStart, Radius
from qifqipm.ipm.steps import Directions, LongStep, StepRule
from qifqipm.newton.directions import FeasibleDirections
from qifqipm.problem.reduction import Reduction
from qifqipm.problem.solution import Solution
from qifqipm.problem.standard import Point, StandardForm
from qifqipm.quantum.solver import QuantumSolver

_GROWTH, _ATTEMPTS = 1e3, 7


@dataclass(eq=False)
class Path:
    """One run of the loop. `point` is the start, and then the latest iterate."""

    form: StandardForm
    point: Point
    directions: Directions
    rule: StepRule
    recover: Callable[[Point], Solution]
    astray: Callable[[Point], bool] = lambda point: False


def centred_paths(reduction: Reduction, run: Run) -> Iterator[Path]:
    """Yield a path from the centred start, and one from a larger ρ whenever that is too small."""
    radius = Radius.guess(reduction.form)
    for _ in range(_ATTEMPTS):
        start = CentredStart(reduction.form, radius)
        path = _path_from(start, reduction, run)
        yield path
        primal, dual = start.too_small(path.point)
        if not (primal or dual):
            return
        radius = radius.grown(reduction.form, _GROWTH**primal, _GROWTH**dual)


def _path_from(start: CentredStart, reduction: Reduction, run: Run) -> Path:
    return Path(
        start.form,
        start.point,
        _directions(start.form, run),
        LongStep(),
        lambda point: reduction.recover(start.original(point)),
        lambda point: any(start.too_small(point)),
    )


def _directions(form: StandardForm, run: Run) -> Directions:
    refinement, precondition = run.refinement(form.n), run.options.precondition
    if precondition == "auto" and not isinstance(refinement.solver, QuantumSolver):
        precondition = "tableau"  # there is no degree to watch
    return FeasibleDirections(form, refinement, precondition)
