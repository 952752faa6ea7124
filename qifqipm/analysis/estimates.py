"""What a converged solve would cost on fault-tolerant hardware. See docs/resources.md."""

import math
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any

import numpy as np

from qifqipm import _html
from qifqipm.analysis.gates import LOADINGS, precision_bits, tally
from qifqipm.analysis.paper_model import PaperModel
from qifqipm.errors import InputError
from qifqipm.formats.plain import to_plain
from qifqipm.ipm.result import FORMAT_VERSION, Result
from qifqipm.ipm.run import Progress
from qifqipm.ipm.solve import solve
from qifqipm.problem.problem import Problem
from qifqipm.quantum.circuit import Circuit

_MODELLED = "modelled", "frobenius"
_TITLES = {
    "solve": "This solve's circuits",
    "paper": "The paper's circuits",
    "paper+start": "The paper's circuits and our start",
}
_LABELS = {
    "logical_qubits": "logical qubits",
    "queries": "queries",
    "shots": "shots",
    "two_qubit_gates": "two-qubit gates",
    "t_count": "T count",
    "t_depth": "T depth",
    "qram_calls": "QRAM calls",
    "pivots": "classical pivots",
}
_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1))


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

    `design` is ``solve`` for the circuits that ran. It is ``paper`` for the paper's encoding,
    solver and tomography, with no preconditioner and no artificial variables, and ``paper+start``
    for those with the artificial variables of our start. `basis` says where queries and shots come
    from: ``measured`` in the solve, ``modelled`` along its iterates, or ``extrapolated`` from a
    fit. `encoding` names the leaves, and `loading` how their data reaches the qubits.
    """

    design: str
    qram: bool
    basis: str
    total: Resources
    per_iteration: list[Resources]
    encoding: str = ""
    loading: str = ""

    @property
    def left_out(self) -> str:
        """Classical work that these circuits need and the price leaves out, beside the pivots."""
        return "an SVD in every iteration" if self.encoding == "dilation" else ""


@dataclass(frozen=True, eq=False)
class Report:
    """The estimates for a problem of `n` standard-form variables, and the solve behind them.

    `estimates` are the solve's and the paper's, each with QRAM and with plain gates. `others` has
    both with select-swap loading, and the paper's with our start.
    """

    n: int
    clock_rate: float
    estimates: list[Estimate]
    result: Result | None
    others: list[Estimate] = field(default_factory=list)

    def tables(self) -> list[tuple[str, list[list[str]]]]:
        """Return a title and rows of text for each design, with a column for each loading."""
        tables = []
        for design, title in _TITLES.items():
            group = [e for e in (*self.estimates, *self.others) if e.design == design]
            if group:
                group.sort(key=lambda estimate: LOADINGS.index(estimate.loading))
                omits = f"; leaves out {group[0].left_out}" if group[0].left_out else ""
                title = f"{title}, with {group[0].encoding} leaves ({group[0].basis}{omits})"
                tables.append((title, _rows(group, self.clock_rate)))
        return tables

    def _repr_html_(self) -> str:
        source = f"on {self.result.backend}" if self.result else "extrapolated"
        title = f"Resources for n = {self.n:,}, {source}"
        return "".join(_html.table(f"{title}. {name}", rows) for name, rows in self.tables())

    def to_dict(self) -> dict[str, Any]:
        record = {"format_version": FORMAT_VERSION} | to_plain(replace(self, result=None))
        return record | {"result": self.result.to_dict() if self.result else None}


def resources(problem: Problem, *, clock_rate: float = 1e6, **options: Any) -> Report:
    """Solve `problem`, and price that solve and the paper's circuits, with three ways to load data.

    `clock_rate` is in logical cycles a second, each of one layer of T gates. The other options
    are those of `solve`, but `encoding` is ``weighted``, which a machine could build, and
    `backend` the emulator, unless you say otherwise. Check ``report.result.status``: an
    unfinished solve is priced as far as it got.
    """
    if not (isinstance(clock_rate, numbers.Real) and 0 < clock_rate < math.inf):
        raise InputError(f"clock_rate must be a positive number of hertz, not {clock_rate!r}")
    given = {name: value for name, value in options.items() if value is not None}
    options = {"encoding": "weighted", "backend": "emulator"} | given
    callback = options.pop("callback", None)
    enlarged = "start" not in options and options.get("method") != "infeasible"
    models = {"paper": PaperModel(2 * enlarged)} | (
        {"paper+start": PaperModel(0)} if enlarged else {}
    )
    prices: dict[tuple[str, str], list[Resources]] = {
        (design, loading): [] for design in ("solve", *models) for loading in LOADINGS
    }

    def observe(step: Progress) -> object:
        if not step.runs:
            raise InputError("resources needs a backend that has circuits: aer or emulator")
        modelled = {name: model.runs(step.form, step.point) for name, model in models.items()}
        for design, runs in ({"solve": step.runs} | modelled).items():
            for loading, price in zip(LOADINGS, _prices(runs, clock_rate), strict=True):
                prices[design, loading].append(
                    replace(price, pivots=step.pivots * (design == "solve"))
                )
        return callback and callback(step)

    result = solve(problem, callback=observe, **options)
    if not result.history:
        raise InputError(f"there is no iteration to price ({result.message or result.status})")
    estimates: list[Estimate] = []
    others: list[Estimate] = []
    for (design, loading), steps in prices.items():
        basis, encoding = ("measured", options["encoding"]) if design == "solve" else _MODELLED
        total, main = sum(steps, _NOTHING), design != "paper+start" and loading != "select-swap"
        estimate = Estimate(design, loading == "qram", basis, total, steps, encoding, loading)
        (estimates if main else others).append(estimate)
    return Report(max(h.n for h in result.history), clock_rate, estimates, result, others)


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

    def fit(family: Sequence[Estimate]) -> Estimate:
        totals = [estimate.total for estimate in family]
        slope = np.polyfit(sizes, np.log([float(total.t_count) for total in totals]), 1)[0]
        if slope < 0 and family[0].design == "solve":
            raise InputError("the cost falls as n grows, so these problems are not one family")
        total = Resources(*(fitted(item.name, totals) for item in fields(Resources)))
        return replace(family[0], basis="extrapolated", total=total, per_iteration=[])

    estimates = [fit(family) for family in zip(*(r.estimates for r in reports), strict=True)]
    others = [fit(family) for family in zip(*(r.others for r in reports), strict=False)]
    return Report(n, reports[0].clock_rate, estimates, None, others)


def _prices(runs: Iterable[tuple[Circuit, int]], clock_rate: float) -> list[Resources]:
    """Return the price of all these circuits and shots, for each way to load data."""
    totals = [_NOTHING] * len(LOADINGS)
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
            )
    return totals


def _rows(estimates: list[Estimate], clock_rate: float) -> list[list[str]]:
    totals = [estimate.total for estimate in estimates]
    rows = [["data loaded by", *(e.loading.replace("qram", "QRAM") for e in estimates)]]
    rows += [
        [label, *(_count(getattr(t, name)) for t in totals)] for name, label in _LABELS.items()
    ]
    if steps := len(estimates[0].per_iteration):
        rows.append(["T count an iteration", *(_count(t.t_count / steps) for t in totals)])
    return [*rows, [f"time at {clock_rate:.3g} Hz", *(_duration(t.seconds) for t in totals)]]


def _count(value: float) -> str:
    return f"{value:,.0f}" if value < 1e5 else f"{value:.1e}"


def _duration(seconds: float) -> str:
    name, length = next((unit for unit in _UNITS if seconds >= unit[1]), _UNITS[-1])
    value = seconds / length
    return f"{value:.3g} {name}" if value < 999 else f"{value:.1e} {name}"
