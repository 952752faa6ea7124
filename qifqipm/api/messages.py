"""The words of a result's `message`: why a solve ended as it did, and what the user can try."""

from qifqipm.api.assembly import Assembly
from qifqipm.errors import InputError, LimitExceeded
from qifqipm.ipm.recovery.race import Race
from qifqipm.ipm.recovery.verdict import Verdict
from qifqipm.problem.reduction import has_dual
from qifqipm.problem.solution import Residuals


def stall(race: Race, parts: Assembly) -> str:
    """Return why the solve stalled, what the user can try, and how far the best point falls short.

    If a limit kept even the first round from running, raise that as an `InputError` instead.
    """
    causes = {v.run.form: str(v.run.failure or "no further progress") for v in race.entered}
    named = (f"in the {form}, {cause}" for form, cause in causes.items())
    cause = "; ".join(named if len(causes) > 1 else causes.values())
    began = any(verdict.run.ledger.rounds for verdict in race.entered)
    *others, last = _remedies(race, parts, began) or [""]
    advice = last and f"; try {', '.join([*others, 'or ' * bool(others) + last])}"
    if met_a_limit(race) and not began:
        raise InputError(cause + advice)
    best, tol = race.leader.optimum.best, parts.options.tol
    return cause + parts.handicaps + advice + (f"; {_shortfall(best[1], tol)}" if best else "")


def _remedies(race: Race, parts: Assembly, began: bool) -> list[str]:
    """Return the options that may avoid the stall. `began` says that some round has finished."""
    run, problem, dualize = race.leader.run, race.leader.optimum.problem, parts.options.dualize
    if not met_a_limit(race):
        lossy = dualize is True and run.dualize
        return ["dualize=False or auto, as the dual loses digits if P is ill-conditioned"] * lossy
    remedies = ["a smaller problem", "the default options"]
    # The first circuits ran, so the system has become too ill-conditioned for scaling alone.
    if run.fixed_basis and began:
        remedies = ["precondition basis or tableau, which pivot", "a larger tol"]
    if dualize is True:
        remedies.insert(0, "dualize=False or auto")
    elif not dualize and began and run.start is None and has_dual(problem, run.tol):
        remedies.insert(0, "dualize=True or auto")
    return remedies + ["the emulator"] * (parts.backend != "emulator")


def doubts(race: Race) -> str:
    """Say that the problem may have no optimum, if the solve has seen signs of that."""
    infeasible, unbounded = map(any, zip(*(v.doubts for v in race.entered), strict=True))
    looks = " or ".join(["infeasible"] * infeasible + ["unbounded"] * unbounded)
    return looks and f"the problem looks {looks}, but the solve ended before it could prove that"


def met_a_limit(race: Race) -> bool:
    """Say whether some form failed because a circuit would have passed a limit of the device."""
    return any(isinstance(verdict.run.failure, LimitExceeded) for verdict in race.entered)


def _shortfall(measured: Residuals, tol: float) -> str:
    """Say which residuals of the best point are above the tolerance, and by how much."""
    names = {"primal": "primal residual", "dual": "dual residual", "gap": "gap"}
    short = [
        f"the {name} is {value:.1e}, {value / tol:.2g} times tol"
        for field, name in names.items()
        if not (value := getattr(measured, field)) <= tol
    ]
    return ", and ".join(short) or (
        "the residuals are within tol of the data's size, but not shown to be rounding error, so "
        "the problem may be slightly infeasible or unbounded; try an origin nearer the answer"
    )


def without_circuits(verdict: Verdict, others_ran_on: str) -> str:
    """Say why a form was settled with no iteration, and on what the other form's circuits ran."""
    why = "presolve left nothing to iterate on"
    if verdict.run.dualize:
        why = "the minimiser on the equations alone meets every inequality"
    why = "" if verdict.proofs.certificate else f": {why}"
    if not others_ran_on:
        return f"no circuit ran{why}"
    return f"no circuit gave the answer{why}; the cost is the other form's, on {others_ran_on}"
