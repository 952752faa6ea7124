"""The paths that a solve follows: a form, a start on it, and the way back to the user's terms."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from qifqipm._typing import Indices
from qifqipm.errors import InputError
from qifqipm.ipm.backends import preconditioner
from qifqipm.ipm.long_step import LongStep
from qifqipm.ipm.loop import Directions, StepRule
from qifqipm.ipm.run import Run
from qifqipm.ipm.short_step import ShortStep
from qifqipm.ipm.start import CentredStart, Radius, given_start
from qifqipm.newton.directions import FeasibleDirections
from qifqipm.newton.full import InfeasibleDirections
from qifqipm.newton.subspace import Subspace
from qifqipm.problem.problem import Problem
from qifqipm.problem.reduction import Reduction
from qifqipm.problem.solution import Solution
from qifqipm.problem.standard import Point, StandardForm

_GROWTH, _ATTEMPTS = 1e3, 6


@dataclass(eq=False)
class Path:
    """One run of the loop. `point` is the start, and then the latest iterate."""

    form: StandardForm
    point: Point
    directions: Directions
    rule: StepRule
    recover: Callable[[Point], Solution]
    astray: Callable[[Point], bool] = lambda point: False


def given_path(problem: Problem, run: Run) -> Path:
    """Follow the user's own standard form from the user's start, with no scaling or presolve."""
    form = StandardForm.of(problem)
    point = given_start(form, run.options.start, feasible=run.options.method != "infeasible")
    rule = _rule(form, run)
    if isinstance(rule, ShortStep) and point.centrality > rule.theta:
        raise InputError(
            f"start is not in N₂(θ): ‖XSe − μe‖/μ = {point.centrality:.3g}, but θ = {rule.theta:g}"
        )
    return Path(
        form, point, _directions(form, run), rule, lambda p: Solution(p.x, -p.y, np.zeros(0), -p.s)
    )


def reduced_paths(reduction: Reduction, run: Run) -> Iterator[Path]:
    """Yield a path from the centred start, and one from a larger ρ whenever that is too small."""
    form, radius = reduction.form, Radius.guess(reduction.form)
    if run.options.method == "infeasible":
        ones = np.ones(form.n)
        point = Point(radius.primal * ones, np.zeros(form.m), radius.dual * ones)
        yield Path(form, point, _directions(form, run), _rule(form, run), reduction.recover)
        return
    for attempt in range(2 if reduction.relaxed else _ATTEMPTS):
        start = CentredStart(form, radius)
        path = _centred_path(start, reduction, run)
        yield path
        primal, dual = start.too_small(path.point)
        if not (primal or dual):
            return
        if attempt:  # one radius that is too small can make the other look so
            primal = dual = True
        # A start that fails only late was nearly large enough, and every factor costs digits.
        late = not attempt and path.point.mu < 1e-6 * start.point.mu
        growth = _GROWTH**0.5 if late else _GROWTH
        radius = radius.grown(form, growth**primal, growth**dual)


def _centred_path(start: CentredStart, reduction: Reduction, run: Run) -> Path:
    return Path(
        start.form,
        start.point,
        _directions(start.form, run, start.basic),
        _rule(start.form, run),
        lambda point: reduction.recover(start.original(point)),
        lambda point: any(start.too_small(point)),
    )


def _rule(form: StandardForm, run: Run) -> StepRule:
    options = run.options
    if options.method == "short-step":
        return ShortStep.checked(form.n, options.theta, options.beta, options.delta)
    return LongStep(options.delta)


def _directions(form: StandardForm, run: Run, basic: Indices | None = None) -> Directions:
    if run.options.method == "infeasible":
        refinement = run.refinement(2 * form.n + form.m)
        return InfeasibleDirections(form, refinement, scaled=run.options.precondition != "none")
    refinement = run.refinement(form.n)
    precondition = preconditioner(run.options, refinement.solver, form.n)
    return FeasibleDirections(Subspace(form, basic), refinement, precondition)
