"""The report that `resources` returns, and its output as tables, text and JSON.

A `Report` holds an `Estimate` for each design (which circuits are priced) and each loading (how
their data reaches the qubits). An estimate's totals are `Resources`.
"""

from dataclasses import dataclass, field, fields, replace
from typing import Any, NamedTuple

from qifqipm._support.plain import OPTIONAL, to_plain
from qifqipm._support.tables import as_html, as_text
from qifqipm._support.terminal import escaped
from qifqipm.catalogue import ENCODINGS, PRECONDITIONERS, STORED_BY_NAME
from qifqipm.formats.text import PathLike
from qifqipm.pricing.gates import LOADINGS
from qifqipm.pricing.physical import ASSUMED
from qifqipm.results import saving
from qifqipm.results.result import Result
from qifqipm.results.summary import ending, form_text

#: The title of each design, in the order in which the tables are shown.
_TITLES = {
    "solve": "This solve's circuits",
    "paper": "The paper's circuits",
    "paper+start": "The paper's circuits and our start",
}
#: The fields of `Resources` that get a row in a table, and the label of each row.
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
#: Units of time and their lengths in seconds, longest first.
_UNITS = (("years", 365.25 * 86400), ("days", 86400), ("hours", 3600), ("minutes", 60), ("s", 1))
#: What a table shows for a physical figure when no machine meets the failure budget.
_OUT_OF_REACH = "out of reach"


@dataclass(frozen=True)
class Resources:
    """The logical cost of one iteration, or of a whole solve, without error correction.

    Adding two gives the cost of running one after the other. The counts add up, and the number of
    qubits is the larger of the two.

    Parameters
    ----------
    logical_qubits
        The qubits of the widest circuit, including the work qubits that its gates need.
    queries
        The uses of the Newton matrix's block-encoding or its inverse, summed over every shot.
    shots
        The runs of a circuit, summed over every circuit.
    two_qubit_gates, t_count, qram_calls
        The two-qubit gates, T gates and calls to a quantum memory, summed over every shot.
    t_depth
        The layers of T gates, summed over every shot.
    pivots
        The classical elimination steps that the preconditioner made.
    seconds
        The running time, which is `t_depth` divided by the clock rate.
    toffolis
        The Toffoli gates. The four T gates of each are already included in `t_count`.

    Examples
    --------
    >>> step = Resources(20, 500, 100, 9e4, 4e4, 2e4, 0, 3, 0.02)
    >>> (step + step).logical_qubits, (step + step).queries
    (20, 1000)
    """

    logical_qubits: float
    queries: float
    shots: float
    two_qubit_gates: float
    t_count: float
    t_depth: float
    qram_calls: float
    pivots: float
    seconds: float
    toffolis: float = 0

    def __add__(self, other: "Resources") -> "Resources":
        sums = {f.name: getattr(self, f.name) + getattr(other, f.name) for f in fields(self)}
        return Resources(
            **sums | {"logical_qubits": max(self.logical_qubits, other.logical_qubits)}
        )

    def __radd__(self, other: int) -> "Resources":
        """Add the 0 that `sum` starts from."""
        return self if other == 0 else NotImplemented


class Power(NamedTuple):
    """A fitted power of n, and its standard error."""

    power: float
    error: float


@dataclass(frozen=True)
class Estimate:
    """The cost of one set of circuits, with one way of loading their data.

    Parameters
    ----------
    design
        Which circuits are priced. ``solve`` means those that ran. ``paper`` means the paper's
        encoding, linear solver and tomography, on the problem without artificial variables.
        ``paper+start`` means the same with the two artificial variables that our start adds.
    qram
        Whether `loading` is ``qram``.
    basis
        Where the numbers of queries and shots come from. They are ``measured`` in the solve,
        ``modelled`` at its iterates, or ``extrapolated`` from smaller problems.
    total
        The cost of the whole solve.
    per_iteration
        The cost of each iteration. The list is empty in an extrapolation. `total` also has the
        circuits of any iteration that did not finish.
    encoding, preconditioner
        The values of the options `encoding` and `precondition` that the circuits were built with.
    loading
        How the angles that hold the data reach the qubits: from a quantum memory (``qram``), by a
        lookup circuit (``select-swap``), or with one rotation for each angle (``gates``).
    missed
        The number of modelled Newton systems whose relative residual never reached `delta`. If
        there are any, the estimate is too low.
    physical_qubits, physical_seconds
        With ``physical=True``, the size and running time of a surface-code machine. They are None
        if no machine meets the failure budget.
    physical_code
        With ``physical=True``, that machine's code distances in words, or why there is none.
    powers
        In an extrapolation, a mapping from each field of `total` to its fitted `power` of n and the
        standard `error` of that power. The power of the qubits is given only for information,
        since they are extrapolated as a linear function of log n.

    Examples
    --------
    >>> import qifqipm
    >>> report = qifqipm.resources(qifqipm.Problem([[2]], [-2], lb=0), seed=0, max_iter=1)
    >>> first = report.estimates[0]
    >>> first.design, first.loading, first.preconditioner
    ('solve', 'qram', 'tableau')
    """

    design: str
    qram: bool
    basis: str
    total: Resources
    per_iteration: list[Resources] = field(repr=False)
    encoding: str = ""
    loading: str = ""
    preconditioner: str = ""
    missed: int = 0
    physical_qubits: int | None = field(default=None, metadata=OPTIONAL)
    physical_seconds: float | None = field(default=None, metadata=OPTIONAL)
    physical_code: str | None = field(default=None, metadata=OPTIONAL)
    powers: dict[str, Power] | None = field(default=None, metadata=OPTIONAL)

    @property
    def left_out(self) -> str:
        """The classical work that these circuits need and the estimate omits, in words.

        It is empty if there is none to name. Pivots are not named, because `total` counts them.
        """
        chosen = (ENCODINGS, self.encoding), (PRECONDITIONERS, self.preconditioner)
        parts = (family.named(name).unpriced for family, name in chosen if name)
        return " and ".join(filter(None, parts))


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The estimates of hardware cost for one problem, as `resources` returns them.

    ``print(report)`` shows them as tables, and so does a notebook.

    Parameters
    ----------
    n
        The number of variables in the standard form, or 0 if the solve made no iteration.
    clock_rate
        The layers of T gates that run in a second.
    estimates
        The four main estimates: the solve's circuits with a QRAM and with plain gates, and then the
        paper's circuits with each. With ``paper=False``, only the first two are present.
    result
        The result of the solve that was priced, or None for an extrapolation.
    others
        The remaining estimates: those with select-swap loading, and those of the paper's circuits
        with our start's artificial variables. With ``paper=False``, only the solve's is present.

    Examples
    --------
    >>> import qifqipm
    >>> qifqipm.resources(qifqipm.Problem([[2]], [-2], lb=0), seed=0, max_iter=1)
    <Report: 4 estimates and 5 others for n = 3, on emulator, iteration_limit>
    """

    n: int
    clock_rate: float
    estimates: list[Estimate]
    result: Result | None
    others: list[Estimate] = field(default_factory=list)

    def __post_init__(self) -> None:
        """Name the loading of any estimate from a release that had only two."""
        vars(self)["estimates"] = [
            e if e.loading else replace(e, loading="qram" if e.qram else "gates")
            for e in self.estimates
        ]

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Load a pickle, including an older one that has no `others`."""
        vars(self).update({"others": []} | state)
        self.__post_init__()

    def tables(self) -> list[tuple[str, list[list[str]]]]:
        """Return the estimates as tables of text, one for each design.

        Returns
        -------
        list of tuple
            The title and the rows of each table. A row holds a label and a cell for each loading.
        """
        tables = []
        for design in _TITLES:
            if group := [e for e in (*self.estimates, *self.others) if e.design == design]:
                group.sort(key=lambda estimate: LOADINGS.index(estimate.loading))
                tables.append((_title(group[0]), _rows(group, self.clock_rate)))
        return tables

    def notes(self) -> list[str]:
        """Return the notes that are printed below the tables.

        Returns
        -------
        list of str
            Sentences that name the form that was solved and any constructions of the user's own,
            state what any physical figures assume, and say why a physical figure is missing.
        """
        options = self.result.options if self.result else {}
        names = {option: (None, *family.built_in) for option, family in STORED_BY_NAME.items()}
        own = [f"{k}={options[k]}" for k in names if options.get(k) not in names[k]]
        own_note = [f"The solve ran the user's own {', '.join(own)}."] * bool(own)
        if self.result and self.result.form:
            own_note.insert(0, f"{form_text(self.result).capitalize()}.")
        every = [e for e in (*self.estimates, *self.others) if e.physical_code]
        reasons = {e.physical_code for e in every if e.physical_qubits is None}
        assumed = [f"Physical figures are Qualtran's, for {ASSUMED}."] if every else []
        return (
            own_note + assumed + [f"{_OUT_OF_REACH.capitalize()}: {reason}." for reason in reasons]
        )

    def to_dict(self) -> dict[str, Any]:
        """Return the report in a form that can be saved as JSON.

        Returns
        -------
        dict
            `format_version` and every field of the report, as strict JSON values.
        """
        record = {"format_version": saving.FORMAT_VERSION} | to_plain(replace(self, result=None))
        return record | {"result": self.result.to_dict() if self.result else None}

    def save(self, path: PathLike) -> None:
        """Write the report as JSON.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced atomically.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> import qifqipm
        >>> report = qifqipm.resources(qifqipm.Problem([[2]], [-2], lb=0), paper=False, seed=0)
        >>> with TemporaryDirectory() as folder:
        ...     report.save(f"{folder}/report.json")
        ...     Report.load(f"{folder}/report.json").estimates == report.estimates
        True
        """
        saving.save(path, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> "Report | list[Report]":
        """Read a saved report.

        Parameters
        ----------
        path
            A file that `save`, ``--output`` or ``--json`` wrote, or the JSON of `to_dict`, from
            this release or an earlier one.

        Returns
        -------
        Report or list of Report
            The report. If ``qifqipm resources`` wrote the file for several models, it holds a
            report for each, and their list is returned.
        """

        def rebuild(record: Any) -> Report | list[Report]:
            if isinstance(record, dict) and isinstance(record.get("reports"), list):
                return [saving.rebuilt(cls, each) for each in record["reports"]]
            return saving.rebuilt(cls, record)

        return saving.load(path, rebuild)

    @property
    def _subject(self) -> str:
        source = f"on {self.result.backend}, {ending(self.result)}" if self.result else ""
        return f"for n = {self.n:,}, {escaped(source) or 'extrapolated'}"

    def __repr__(self) -> str:
        others = f"{len(self.others)} other{'s' * (len(self.others) != 1)}"
        return f"<Report: {len(self.estimates)} estimates and {others} {self._subject}>"

    def __str__(self) -> str:
        parts = [f"{escaped(title)}\n{as_text(rows)}" for title, rows in self.tables()]
        return "\n\n".join([f"Resources {self._subject}", *parts, *map(escaped, self.notes())])

    def _repr_html_(self) -> str:
        tables = [(f"Resources {self._subject}. {name}", rows) for name, rows in self.tables()]
        tables += [("Notes", [["note", note] for note in self.notes()])] * bool(self.notes())
        return "".join(as_html(title, rows) for title, rows in tables)


def _title(estimate: Estimate) -> str:
    """Return the title of a design's table, with any warning that its figures are incomplete."""
    remarks = [estimate.basis]
    if estimate.left_out:
        remarks.append(f"leaves out {estimate.left_out}")
    if estimate.missed:
        remarks.append(f"too low, as {estimate.missed} systems never passed the δ test")
    built = f"{estimate.encoding} leaves and precondition={estimate.preconditioner}"
    built = f", with {built}" if estimate.preconditioner else ""  # older pickles have neither
    return f"{_TITLES[estimate.design]}{built} ({'; '.join(remarks)})"


def _rows(estimates: list[Estimate], clock_rate: float) -> list[list[str]]:
    """Return the rows of a design's table, with a column for each estimate."""
    totals = [estimate.total for estimate in estimates]
    rows = [["data loaded by", *(e.loading.replace("qram", "QRAM") for e in estimates)]]
    rows += [
        [label, *(_count(getattr(t, name)) for t in totals)] for name, label in _LABELS.items()
    ]
    if steps := len(estimates[0].per_iteration):
        rows.append(["T count an iteration", *(_count(t.t_count / steps) for t in totals)])
    rows.append([f"time at {clock_rate:.3g} Hz", *(_duration(t.seconds) for t in totals)])
    if fits := [estimate.powers for estimate in estimates if estimate.powers]:
        for name in ("queries", "t_count"):
            powers = ("{:.2f} ± {:.2f}".format(*fit[name]) for fit in fits)
            rows.append([f"power of n: {_LABELS[name]}", *powers])
    if estimates[0].physical_code:
        rows.append(["physical qubits", *(_count(e.physical_qubits) for e in estimates)])
        rows.append(["physical time", *(_duration(e.physical_seconds) for e in estimates)])
    return rows


def _count(value: float | None) -> str:
    if value is None:
        return _OUT_OF_REACH
    return f"{value:,.0f}" if value < 1e5 else f"{value:.1e}"


def _duration(seconds: float | None) -> str:
    """Format a time in the largest unit that it fills."""
    if seconds is None:
        return _OUT_OF_REACH
    name, length = next((unit for unit in _UNITS if seconds >= unit[1]), _UNITS[-1])
    value = seconds / length
    return f"{value:.3g} {name}" if value < 999 else f"{value:.1e} {name}"
