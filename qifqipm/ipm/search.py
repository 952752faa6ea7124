"""Runs the loop from one start after another, and judges each iterate."""

from collections.abc import Callable, Iterator
from itertools import chain, islice

import numpy as np

from qifqipm.errors import LimitExceeded, NoDirection
from qifqipm.ipm.loop import iterates
from qifqipm.ipm.paths import Path, given_path, reduced_paths
from qifqipm.ipm.record import Iteration
from qifqipm.ipm.run import Run
from qifqipm.problem.problem import Problem
from qifqipm.problem.reduction import reductions
from qifqipm.problem.solution import Check, Residuals, Solution
from qifqipm.problem.standard import Point

#: A path is given up after this many steps that are too short to matter, or that bring no better
#: point although μ is already negligible.
_PATIENCE, _SHORT, _NEGLIGIBLE = 8, 1e-3, 1e-10


Goal = Callable[[Solution, Residuals], bool]


class Search:
    """Follows central paths of one problem until `goal` accepts a point, and keeps the best."""

    def __init__(self, problem: Problem, run: Run, phase: str, goal: Goal) -> None:
        self.problem, self._run, self._phase, self._goal = problem, run, phase, goal
        self.best: tuple[Solution, Residuals] | None = None
        self.found = False
        self.doubtful = False
        self.failure = ""
        self._attempts = 0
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
                yield from map(self._started, reduced_paths(reduction, self._run))
            else:
                self._judge(reduction.recover(Point(*np.zeros((3, 0)))))
            if self.found:
                return

    def _started(self, path: Path) -> Path:
        self._judge(path.recover(path.point))
        return path

    def attempt(self) -> bool:
        """Follow one more path. Return False if the goal was met before, or no path is left."""
        path = None if self.found else next(self._paths, None)
        if path is None:
            return False
        self._attempts += 1
        if self._run.log:
            self._run.log.begin(self._phase, self._attempts, self._run.backend, path.form.n)
        try:
            self._follow(path)
        except NoDirection as error:
            # No other path will help if the solver has never worked, or has met its limits.
            if not self._run.history or isinstance(error, LimitExceeded):
                raise
            self.failure = str(error)
        return True

    def finish(self) -> None:
        while self.attempt():
            pass

    def _follow(self, path: Path) -> None:
        steps, idle = iterates(path.point, path.rule, path.directions), 0
        while not (self.found or path.astray(path.point) or idle >= _PATIENCE):
            self._run.check_limits()
            path.point, step = next(steps)

            solution, best = path.recover(path.point), self.best
            self._record(path, step, solution, self._judge(solution))
            spent = path.point.mu < _NEGLIGIBLE * self._run.options.tol and self.best is best
            idle = idle + 1 if spent or step < _SHORT else 0

    def _judge(self, solution: Solution) -> Residuals:
        measured = self.check.residuals(solution)
        self.found = self._goal(solution, measured)
        if self.found or self.best is None or measured.worst < self.best[1].worst:
            self.best = solution, measured
        return measured

    def _record(self, path: Path, step: float, solution: Solution, measured: Residuals) -> None:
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
        )
        self._run.record(iteration, point, path.form, effort)
