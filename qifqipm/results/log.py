"""The live log that ``verbose=True`` prints, with a line for each iteration."""

import itertools
import sys
from collections.abc import Callable
from contextlib import suppress

from qifqipm._support.interrupts import careful_interrupts
from qifqipm._support.terminal import printable
from qifqipm.newton.ledger import Ledger
from qifqipm.results.record import Iteration

_HEADER = (
    f"{'iter':>4} {'objective':>14} {'primal':>7} {'dual':>7} {'gap':>7} {'step':>4} "
    f"{'precond':>8} {'α/σ':>5} {'degree':>6} {'shots':>7}"
)
#: The heading for each value of `Iteration.phase`.
_PHASES = {
    "optimum": "Seeking the optimum",
    "feasibility": "Testing feasibility",
    "ray": "Seeking an unbounded ray",
}


class IterationLog:
    """Writes a line for each iteration, within 80 columns, as soon as the iteration ends.

    Lines are only ever appended, so the log reads the same in a terminal, a pipe and a notebook.
    If the pipe is closed, as it is by ``head``, the solve goes on.
    """

    #: The form that the latest line was about.
    _form: str | None = None

    @careful_interrupts()
    def __init__(self) -> None:
        from rich.console import Console

        # A notebook shows standard error as a warning, so there the log goes to standard output.
        # rich's Jupyter mode is turned off, because it would make each line a separate output.
        self._file = sys.stdout if Console().is_jupyter else sys.stderr
        self._console = Console(
            file=self._file, force_jupyter=False, markup=False, highlight=False, soft_wrap=True
        )

    def _print(self, text: str, style: str | None = None) -> None:
        # rich would end the process on a broken pipe, so it only renders the line.
        with suppress(OSError):
            with self._console.capture() as rendered:
                self._console.print(text, style=style)
            print(rendered.get(), end="", file=self._file, flush=True)

    def begin(
        self, form: str | None, phase: str, attempt: int, backend: str, n: int, reason: str
    ) -> None:
        """Write the heading of a new attempt, after the `reason` why the previous one failed."""
        if reason:
            self._print(f"Restarting, as {reason}")
        again = f", attempt {attempt}" if attempt > 1 else ""
        self._form, whose = form, f" (the {form})" if form else ""
        self._print(f"{_PHASES[phase]}{whose} on {printable(backend, self._file)}, n = {n}{again}")
        # A stream without Greek letters would get "alpha/sigma", which is too wide for its column.
        ascii_only = printable("α/σ", self._file) != "α/σ"
        self._print(_HEADER.replace("α/σ", "a/s") if ascii_only else _HEADER, "bold")

    def rounds(self, backend: str, n: int, ledger: Ledger) -> Callable[[float], None]:
        """Begin the log of `solve_linear`, and return the function that writes each of its lines.

        A line is one round of iterative refinement, with its cost and the residual that it leaves.
        """
        self._print(f"Solving a linear system on {printable(backend, self._file)}, n = {n}")
        self._print(f"{'round':>5} {'degree':>13} {'shots':>7} {'residual':>8}", "bold")
        numbers = itertools.count(1)

        def line(residual: float) -> None:
            cost = ledger.claim().cost
            self._print(
                f"{next(numbers):5d} {cost.max_degree:13,} {cost.shots:7.1e} {residual:8.1e}"
            )

        return line

    def line(self, form: str | None, record: Iteration) -> None:
        """Write one iteration of this form. The circuit's columns hold dashes if none ran."""
        if form != self._form:
            self._form = form
            self._print(f"Back to the {form}")
        r, name = record.residuals, printable(record.preconditioner, self._file)
        circuit = f"{'-':>5} {'-':>6} {'-':>7}"
        if record.kappa is not None:
            kappa = f"{record.kappa:5.1f}" if record.kappa < 999 else f"{record.kappa:5.0e}"
            degree = f"{record.degree:6d}" if record.degree < 10**6 else f"{record.degree:6.0e}"
            circuit = f"{kappa} {degree} {record.shots:7.1e}"
        self._print(
            f"{record.iteration:4d} {record.objective:14.7e} {r.primal:7.1e} {r.dual:7.1e} "
            f"{r.gap:7.1e} {record.step:4.2f} {name:>8.8} {circuit}"
        )
