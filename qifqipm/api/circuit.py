"""`newton_circuit`: the circuit that measures one Newton direction of a problem."""

from dataclasses import replace
from typing import Any, Unpack

from qifqipm._support.checks import whole
from qifqipm.api.options import Keywords, takes_options
from qifqipm.api.solve import solve, unless_ctrl_c
from qifqipm.errors import InputError
from qifqipm.ipm.run import Progress
from qifqipm.problem.problem import Problem
from qifqipm.quantum.circuit import Circuit


@takes_options("callback")
def newton_circuit(problem: Problem, iteration: int = 1, **options: Unpack[Keywords]) -> Circuit:
    """Run a solve up to one iteration, and return the circuit that measures its direction.

    An iteration usually takes several rounds of iterative refinement, each with its own circuit.
    This is the circuit of the first round.

    Parameters
    ----------
    problem
        The quadratic program, from `Problem` or `read`.
    iteration
        The iteration of the interior point method, counted from 1 as in a result's `history`. With
        ``dualize="auto"`` it may be of either form, and the circuit's `form` says which.
    **options
        The options of `solve`, except `callback`. The solve runs on the emulator unless `backend`
        says otherwise.

    Returns
    -------
    Circuit
        The circuit, which you can draw, export or run. It also holds the linear system that it
        solves.

    Raises
    ------
    InputError
        If the solve ends before that iteration, or if its backend runs no circuit.

    Examples
    --------
    >>> step = newton_circuit(Problem([[2]], [-2], lb=0), iteration=2, degree=15, seed=0)
    >>> step.queries, step.system.matrix.shape
    (15, (3, 3))
    """
    iteration = whole("iteration", iteration, 1)
    found: list[Progress] = []

    def keep(progress: Progress) -> bool:
        if progress.iteration == iteration:
            found.append(progress)
        return bool(found)

    given: Any = {"backend": "emulator", **options, "callback": keep}
    result = unless_ctrl_c(solve(problem, **given))
    if not found:
        ending = result.message or result.status
        raise InputError(
            f"no iteration {iteration}: the solve ended after {result.iterations} ({ending})"
        )
    if not isinstance(circuit := found[0].experiment, Circuit):
        raise InputError(f"the {result.backend} backend runs no circuit")
    form = result.form and ("dual" if found[0].dual else "primal")
    return replace(circuit, form=form, lift=found[0].lift)
