"""`resources`, which runs a solve and adds up what it would cost on fault-tolerant hardware.

A callback prices each iteration as it ends. There is one estimate for each design and loading. The
*design* says which circuits are priced: those that the solve ran, or those that the paper's
subroutines would run at the same iterates. The *loading* says how the matrix's data reaches the
qubits. `gates` states the model.
"""

from collections.abc import Iterable
from dataclasses import fields, replace
from typing import Any

from qifqipm._support.checks import number, switch
from qifqipm.api.options import Options, callback_of, takes_options
from qifqipm.api.solve import Solve
from qifqipm.errors import InputError
from qifqipm.ipm.run import Progress
from qifqipm.pricing.gates import LOADINGS, T_PER_TOFFOLI, precision_bits, tally
from qifqipm.pricing.paper_model import PaperModel
from qifqipm.pricing.physical import require_qualtran, surface_code
from qifqipm.pricing.reports import Estimate, Report, Resources
from qifqipm.problem.problem import Problem, require_problem
from qifqipm.quantum.circuit import Circuit

#: The cost of running nothing, from which sums start.
_ZERO_COST = Resources(*[0] * len(fields(Resources)))


@takes_options()
def resources(
    problem: Problem,
    *,
    clock_rate: float = 1e6,
    physical: bool = False,
    paper: bool = True,
    **options: Any,
) -> Report:
    """Solve `problem`, and estimate what the solve would cost on fault-tolerant hardware.

    The report prices the circuits that ran, and also those that the paper's subroutines would run
    at the same iterates. It does so for three ways of loading the data: from a quantum memory
    (QRAM), by select-swap lookups, and by plain rotation gates.

    Check ``report.result.status``, because an unfinished solve is priced only as far as it got.
    With ``dualize="auto"``, the circuits of both forms are priced. If none runs, the price is 0.

    Parameters
    ----------
    problem
        The problem to solve, from `Problem` or `read`.
    clock_rate
        The logical clock, in hertz. One layer of T gates runs in each cycle.
    physical
        Whether to add `physical_qubits` and `physical_seconds` to each estimate, from Qualtran's
        model of the surface code. This needs the ``physical`` extra, and ignores `clock_rate`.
    paper
        Whether to price the paper's circuits too. They are modelled at every iterate, which takes
        far longer than the solve. The time spent on pricing does not count towards `time_limit`.
    **options
        The options of `solve`, with different defaults. The backend is the emulator, and the
        encoding is ``weighted``, which a real machine could build. A report prices one
        preconditioner throughout, so ``auto`` means ``tableau``. The exception is the
        ``infeasible`` method, which cannot use a tableau. Its system is only scaled, or with
        ``none`` is left as it is.

    Returns
    -------
    Report
        The estimates, and the result of the solve. ``print(report)`` shows them as tables.

    Examples
    --------
    >>> report = resources(Problem([[2]], [-2], lb=0), seed=0, tol=1e-2)
    >>> report
    <Report: 4 estimates and 5 others for n = 3, on emulator, optimal>
    >>> report.estimates[0].total.queries == report.result.cost.hardware_queries
    True
    """
    require_problem(problem)
    clock_rate = number("clock_rate", clock_rate, "of hertz, above 0")
    paper = switch("paper", paper)
    if switch("physical", physical):
        require_qualtran()
    callback = callback_of(options)
    given = {name: value for name, value in options.items() if value is not None}
    options = {"encoding": "weighted", "backend": "emulator"} | given
    settings = Options.of(options)
    feasible = settings.method.feasible
    if feasible and settings.precondition.automatic:
        options["precondition"] = "tableau"
    # Each modelled design maps to the number of artificial variables to drop from the solver's
    # standard form. A feasible method's own start adds two, which the paper does not have.
    designs = (
        {"paper": 2, "paper+start": 0} if feasible and settings.start is None else {"paper": 0}
    )
    # A model carries its guess at σ_min from one iterate to the next, so each form has its own.
    models = {
        name: [PaperModel(k, settings.delta or 0.3) for _ in ("primal", "dual")]
        for name, k in designs.items()
        if paper
    }
    prices: dict[tuple[str, str], list[Resources]] = {
        (design, loading): [] for design in ("solve", *models) for loading in LOADINGS
    }

    def observe(step: Progress) -> object:
        with solve.clock.paused():
            price(step)
        return callback(step)

    def price(step: Progress) -> None:
        if not step.runs:
            raise InputError(
                "this backend's work cannot be priced: resources needs one that has circuits, such "
                "as aer or emulator"
            )
        modelled = {
            k: pair[bool(step.dual)].runs(step.form, step.point) for k, pair in models.items()
        }
        for design, runs in ({"solve": step.runs} | modelled).items():
            for loading, cost in zip(LOADINGS, _cost_by_loading(runs, clock_rate), strict=True):
                prices[design, loading].append(
                    replace(cost, pivots=step.pivots * (design == "solve"))
                )

    solve = Solve(Options.of(options | {"callback": observe}))
    result = solve.of(problem)
    # An iteration that a limit or the end of the race cut short has run circuits too.
    unfinished = [each.ledger.claim() for each in solve.parts]
    rest = _cost_by_loading([run for work in unfinished for run in work.runs], clock_rate)
    pivots = sum(work.cost.pivots for work in unfinished)
    chosen = solve.options.precondition
    preconditioner = "diagonal" if chosen.automatic else chosen.name
    as_run = "measured", solve.options.encoding.name, preconditioner
    estimates: list[Estimate] = []
    others: list[Estimate] = []
    for (design, loading), steps in prices.items():
        pair = models.get(design, [])
        total = sum(
            steps, _ZERO_COST if pair else replace(rest[LOADINGS.index(loading)], pivots=pivots)
        )
        basis, encoding, preconditioner = ("modelled", "frobenius", "none") if pair else as_run
        details = encoding, loading, preconditioner, sum(model.missed for model in pair)
        estimate = Estimate(design, loading == "qram", basis, total, steps, *details)
        main = design != "paper+start" and loading != "select-swap"
        (estimates if main else others).append(error_corrected(estimate) if physical else estimate)
    return Report(
        max((h.n for h in result.history), default=0), clock_rate, estimates, result, others
    )


def error_corrected(estimate: Estimate) -> Estimate:
    """Return a copy of `estimate` with the size and time of a surface-code machine filled in."""
    total = estimate.total
    t_gates = max(0.0, total.t_count - T_PER_TOFFOLI * total.toffolis)
    qubits, seconds, code = surface_code(total.logical_qubits, total.toffolis, t_gates)
    return replace(estimate, physical_qubits=qubits, physical_seconds=seconds, physical_code=code)


def _cost_by_loading(runs: Iterable[tuple[Circuit, int]], clock_rate: float) -> list[Resources]:
    """Return the total cost of these (circuit, shots) pairs for each of `LOADINGS`, in order."""
    totals = [_ZERO_COST] * len(LOADINGS)
    for circuit, shots in runs:
        census = circuit.census
        bits = precision_bits(census, shots)
        for j, loading in enumerate(LOADINGS):
            gates = tally(census, bits, loading)
            totals[j] += Resources(
                logical_qubits=circuit.num_qubits + gates.work_qubits,
                queries=shots * circuit.queries,
                shots=shots,
                two_qubit_gates=shots * gates.two_qubit_gates,
                t_count=shots * gates.t_count,
                t_depth=shots * gates.t_depth,
                qram_calls=shots * gates.qram_calls,
                pivots=0,
                seconds=shots * gates.t_depth / clock_rate,
                toffolis=shots * gates.toffolis,
            )
    return totals
