"""Runs the loop from one start after another, and judges each iterate."""

import math
from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from qifqipm.errors import LimitExceeded, NoDirection
from qifqipm.ipm.loop import iterates
from qifqipm.ipm.paths import LATE, Path, Trust, given_path, reduced_paths
from qifqipm.ipm.record import Iteration
from qifqipm.ipm.run import Run
from qifqipm.problem.arrays import ROUNDING
from qifqipm.problem.problem import Problem
from qifqipm.problem.reduction import reductions
from qifqipm.problem.solution import Check, Residuals, Solution
from qifqipm.problem.standard import Point

#: A path is given up after this many steps that are shorter than `_SHORT`, or that bring no
#: better point although complementarity is `_MET`, a small fraction of what is still wrong.
_PATIENCE, _SHORT, _MET = 6, 1e-3, 1e-2
#: A μ that is this fraction of the start's is past what double precision can follow.
_NEGLIGIBLE = 1e-40
#: A search ends when so many paths have been followed to their end in vain, or failed late and
#: `_WORSE` times further from feasibility than an earlier one: larger starts then only cost digits.
_ENDINGS, _WORSE = 4, 10.0
_EMPTY = Point(*np.zeros((3, 0)))

Goal = Callable[[Solution, Residuals, Trust], bool]


class Search:
    """Follows central paths of one problem until `goal` accepts a point, and keeps the best.

    `arrived` says that a path got as close to the optimum as rounding error allows.
    """

    def __init__(self, problem: Problem, run: Run, phase: str, goal: Goal) -> None:
        self.problem, self._run, self._phase, self._goal = problem, run, phase, goal
        self.best: tuple[Solution, Residuals] | None = None
        self.found = self.arrived = False
        self.doubtful = False
        self.failure: NoDirection | None = None
        self._attempts = self._endings = 0
        self._closest = math.inf
        self.check = Check(problem)
        self._paths: Iterator[Path] = iter(())

    def begin(self) -> None:
        """Presolve, and judge the first start, so that there is a `best` from now on."""
        paths = self._all_paths()
        self._paths = chain(list(islice(paths, 1)), paths)

    def _all_paths(self) -> Iterator[Path]:
        if self._run.options.start is not None:
            yield self._started(given_path(self.problem, self._run))
            return
        for reduction in reductions(self.problem):
            self.doubtful |= reduction.doubtful
            if reduction.form.n:
                yield from map(self._started, reduced_paths(reduction, self.check, self._run))
            else:
                self._judge(reduction.recover(_EMPTY, lambda *_: _EMPTY), Trust.STRICT)
            if self.found:
                return

    def _started(self, path: Path) -> Path:
        solution = path.solution()
        self._judge(solution, path.trust(solution))
        return path

    def attempt(self) -> bool:
        """Follow one more path. Return False if the goal was met before, or no path is left."""
        exact = self.arrived and self.best is not None and self.best[1].worst <= ROUNDING
        over = self.found or exact or self._endings >= _ENDINGS
        path = None if over else next(self._paths, None)
        if path is None:
            return False
        self._attempts += 1
        first, first_mu = len(self._run.history), path.point.mu
        if self._run.log:
            self._run.log.begin(self._phase, self._attempts, self._run.backend, path.form.n)
        try:
            self._follow(path)
        except NoDirection as error:
            # No other path will help if the solver has never worked, or has met its limits.
            if not self._run.history or isinstance(error, LimitExceeded):
                raise
            self.failure = error.with_traceback(None)
        errors = (max(h.residuals.primal, h.residuals.dual) for h in self._run.history[first:])
        closest, before = min(errors, default=math.inf), self._closest
        self._closest = min(closest, before)
        worse = closest > _WORSE * max(before, self._run.options.tol)
        self._endings += not path.astray() or (worse and path.point.mu < LATE * first_mu)
        return True

    def finish(self) -> None:
        while self.attempt():
            pass

    def _follow(self, path: Path) -> None:
        steps, least_mu = (
            iterates(path.point, path.rule, path.directions),
            _NEGLIGIBLE * path.point.mu,
        )
        idle, record = 0, math.inf
        while not (self.found or path.astray() or idle >= _PATIENCE):
            self._run.check_limits()
            kappa = path.true_kappa() if self._run.options.true_kappa else None
            path.point, step = next(steps)

            solution = path.solution()
            trust, slackness = path.trust(solution), self.check.slackness(solution)
            faithful = trust is Trust.FULL
            measured = self._judge(solution, trust)
            met = slackness <= max(self._run.options.tol, _MET * measured.worst * faithful)
            if met and not self.found:  # rounding error may be all that is in the way
                exact = path.exact_solution()
                better = self._judge(exact, trust)
                if self.found or better.worst < measured.worst:
                    solution, measured = exact, better
            self._record(path, step, solution, measured, kappa)

            spent = (met and faithful) or path.point.mu < least_mu
            stuck = spent and not measured.worst < record / 2
            self.arrived |= stuck and faithful
            idle, record = idle + 1 if stuck or step < _SHORT else 0, min(record, measured.worst)

    def _judge(self, solution: Solution, trust: Trust) -> Residuals:
        measured = self.check.residuals(solution)
        self.found = self._goal(solution, measured, trust)
        if self.found or self.best is None or measured.worst < self.best[1].worst:
            self.best = solution, measured
        return measured

    def _record(
        self, path: Path, step: float, solution: Solution, measured: Residuals, kappa: float | None
    ) -> None:
        point, effort = path.point, self._run.take_effort()
        iteration = Iteration(
            iteration=len(self._run.history) + 1,
            phase=self._phase,
            attempt=self._attempts,
            n=path.form.n,
            mu=point.mu,
            step=step,
            centrality=point.centrality,
            infeasibility=path.form.infeasibility(point),
            objective=self.problem.objective(solution.x),
            residuals=measured,
            preconditioner=path.directions.preconditioner,
            alpha=effort.alpha,
            kappa=effort.kappa,
            degree=effort.cost.max_degree,
            systems=effort.systems,
            rounds=effort.rounds,
            shots=effort.cost.shots,
            qubits=effort.cost.qubits,
            circuits=effort.cost.circuits,
            pivots=effort.cost.pivots,
            simulated_queries=effort.cost.simulated_queries,
            hardware_queries=effort.cost.hardware_queries,
            x=tuple(solution.x.tolist()) if self.problem.n == 2 else None,
            true_kappa=kappa,
        )
        self._run.record(iteration, point, path.form, effort)
