"""What a converged solve would cost on fault-tolerant hardware. See docs/resources.md."""

import math
import numbers
from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
from scipy import linalg

from qifqipm.analysis.gates import Pricing, precision_bits
from qifqipm.errors import InputError
from qifqipm.formats.plain import to_plain
from qifqipm.ipm.result import FORMAT_VERSION, Result
from qifqipm.ipm.run import Progress
from qifqipm.ipm.solve import solve
from qifqipm.newton.refinement import FINEST
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.problem import Problem
from qifqipm.quantum.encodings.frobenius import encode
from qifqipm.quantum.experiment import Experiment, Inversion
from qifqipm.quantum.inversion.qsvt import qsvt
from qifqipm.quantum.solver import polynomial_for, shots_for


@dataclass(frozen=True)
class Resources:
    """The price of one iteration, or of a solve. `queries` counts every shot's."""

    logical_qubits: float
    queries: float
    shots: float
    two_qubit_gates: float
    t_count: float
    t_depth: float
    qram_calls: float
    pivots: float
    seconds: float

    def __add__(self, other: "Resources") -> "Resources":
        sums = {f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)}
        return Resources(
            **sums | {"logical_qubits": max(self.logical_qubits, other.logical_qubits)}
        )


_NOTHING = Resources(*[0] * len(fields(Resources)))


@dataclass(frozen=True)
class Estimate:
    """One way to build the circuits, and its price.

    `design` is ``solve`` for the circuits that ran, or ``paper`` for the paper's encoding with no
    preconditioner. `basis` says where queries and shots come from: ``measured`` in the solve,
    ``modelled`` along its iterates, or ``extrapolated`` from a fit. `encoding` names the leaves.
    """

    design: str
    qram: bool
    basis: str
    total: Resources
    per_iteration: list[Resources]
    encoding: str = ""

    @property
    def left_out(self) -> str:
        """Classical work that these circuits need and the price leaves out, beside the pivots."""
        return "an SVD in every iteration" if self.encoding == "dilation" else ""


@dataclass(frozen=True, eq=False)
class Report:
    """The estimates for a problem of `n` standard-form variables, and the solve behind them."""

    n: int
    clock_rate: float
    estimates: list[Estimate]
    result: Result | None

    def to_dict(self) -> dict[str, Any]:
        record = {"format_version": FORMAT_VERSION} | to_plain(replace(self, result=None))
        return record | {"result": self.result.to_dict() if self.result else None}


def resources(problem: Problem, *, clock_rate: float = 1e6, **options: Any) -> Report:
    """Solve `problem`, and price that solve and the paper's encoding, with and without QRAM.

    `clock_rate` is in logical cycles a second, each of one layer of T gates. The other options
    are those of `solve`, but `encoding` is ``weighted``, which a machine could build, and
    `backend` the emulator, unless you say otherwise. Check ``report.result.status``: an
    unfinished solve is priced as far as it got.
    """
    if not (isinstance(clock_rate, numbers.Real) and 0 < clock_rate < math.inf):
        raise InputError(f"clock_rate must be a positive number of hertz, not {clock_rate!r}")
    given = {name: value for name, value in options.items() if value is not None}
    options = {"encoding": "weighted", "backend": "emulator"} | given
    paper, callback = _PaperModel(), options.pop("callback", None)
    estimates = [
        Estimate(design, qram, basis, _NOTHING, [], encoding)
        for design, basis, encoding in (
            ("solve", "measured", options["encoding"]),
            ("paper", "modelled", "frobenius"),
        )
        for qram in (True, False)
    ]

    def observe(step: Progress) -> object:
        if not step.runs:
            raise InputError("resources needs a backend that has circuits: aer or emulator")
        runs = {"solve": step.runs, "paper": paper.runs(step)}
        for estimate in estimates:
            pivots = step.pivots * (estimate.design == "solve")
            prices = (_price(*run, estimate.qram, clock_rate) for run in runs[estimate.design])
            estimate.per_iteration.append(replace(sum(prices, _NOTHING), pivots=pivots))
        return callback and callback(step)

    result = solve(problem, callback=observe, **options)
    if not result.history:
        raise InputError(f"there is no iteration to price ({result.message or result.status})")
    estimates = [replace(e, total=sum(e.per_iteration, _NOTHING)) for e in estimates]
    return Report(max(h.n for h in result.history), clock_rate, estimates, result)


def extrapolate(reports: Sequence[Report], n: int) -> Report:
    """Fit each total as a power of n over a family of problems, and evaluate it at `n`.

    Qubits are fitted as linear in log n. Every estimate is marked ``extrapolated``.
    """
    sizes = np.log([report.n for report in reports])
    if len(set(sizes)) < 3 or np.ptp(sizes) < math.log(2):
        raise InputError("a fit needs at least three sizes, the largest twice the least or more")
    if not all(report.result and report.result.status.proved for report in reports):
        raise InputError("a fit needs solves that ended with a proved answer")
    if len({report.clock_rate for report in reports}) > 1 or not 1 <= n <= 1e15:
        raise InputError("a fit needs one clock rate, and an n from 1 to 1e15")

    def fitted(name: str, totals: list[Resources]) -> float:
        values = np.array([getattr(total, name) for total in totals], float)
        if name == "logical_qubits":
            return math.ceil(np.polyval(np.polyfit(sizes, values, 1), math.log(n)))
        if not values.any():
            return 0
        line = np.polyfit(sizes, np.log(np.maximum(values, 1e-300 if name == "seconds" else 1)), 1)
        return float(np.exp(np.polyval(line, math.log(n))))

    estimates = []
    for family in zip(*(report.estimates for report in reports), strict=True):
        totals = [estimate.total for estimate in family]
        if np.polyfit(sizes, np.log([float(total.t_count) for total in totals]), 1)[0] < 0:
            raise InputError("the cost falls as n grows, so these problems are not one family")
        total = Resources(*(fitted(item.name, totals) for item in fields(Resources)))
        estimates.append(replace(family[0], basis="extrapolated", total=total, per_iteration=[]))
    return Report(n, reports[0].clock_rate, estimates, None)


class _PaperModel:
    """What the paper's encoding would need at each iterate, for as many rounds as the solve took.

    Its σ_min comes from an SVD. That is analysis: no circuit could be run at these degrees.
    """

    def __init__(self) -> None:
        self._subspace: Subspace | None = None

    def runs(self, step: Progress) -> tuple[tuple[Experiment, int], ...]:
        form = step.form
        if self._subspace is None or self._subspace.form is not form:
            self._subspace = Subspace(form)
        system = LinearSystem(self._subspace.V, form.A, form.Q, step.point.x, step.point.s)
        sigma = linalg.svdvals(system.matrix)
        query, alpha, _, offset = encode(system)
        polynomial = polynomial_for(alpha / max(sigma[-1], 1e-16 * sigma[0]), FINEST)
        inversion = Inversion(system, query, alpha, offset, polynomial, qsvt(query, polynomial))
        uniform = np.full(form.n, form.n**-0.5)
        run = Experiment(inversion, uniform, uniform), shots_for(system, inversion.gain, FINEST)
        return (run,) * step.rounds


def _price(experiment: Experiment, shots: int, qram: bool, clock_rate: float) -> Resources:
    census = experiment.census
    bits = precision_bits(Pricing().tally(census).rotations, shots)
    pricing = Pricing(bits if qram else None)
    gates = float(shots) * pricing.tally(census)
    depth = 3 * bits * gates.layers + 3 * gates.toffolis
    return Resources(
        logical_qubits=experiment.num_qubits + pricing.work_qubits(census),
        queries=shots * experiment.queries,
        shots=shots,
        two_qubit_gates=gates.two_qubit_gates,
        t_count=3 * bits * gates.rotations + 7 * gates.toffolis,
        t_depth=depth,
        qram_calls=gates.lookups,
        pivots=0,
        seconds=depth / clock_rate,
    )
