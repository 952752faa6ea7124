"""``qifqipm resources``, which estimates what a solve would cost on fault-tolerant hardware.

Its JSON is that of `Report.save`: the solve's ``result``, the number of variables ``n``, the
``clock_rate`` and the ``estimates``. Given several files, it is a list of such reports under
``reports``, with any extrapolation last. An estimate has its physical fields only with
``--physical``, and lacks the qubits and seconds if no machine meets the failure budget. In a file
from an older release, an estimate may lack ``preconditioner``, and its gate counts ``toffolis``.
"""

import argparse
from collections.abc import Sequence
from typing import TYPE_CHECKING

import qifqipm
from qifqipm.cli.flags import add_output_flags, add_solve_flags, number, solve_options
from qifqipm.cli.output import check_output, report
from qifqipm.errors import InputError

if TYPE_CHECKING:
    from qifqipm.pricing.estimates import Report

HELP = "what the solve would cost on fault-tolerant hardware"


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="a .qps, .mps or .lp file")
    parser.add_argument(
        "--clock-rate", type=float, default=1e6, metavar="HZ", help="logical clock (default 1e6)"
    )
    parser.add_argument(
        "--extrapolate", type=number, metavar="N", help="fit three or more files, and evaluate at N"
    )
    parser.add_argument(
        "--physical", action="store_true", help="add a surface code's physical qubits and time"
    )
    parser.add_argument(
        "--no-paper", action="store_true", help="price only the circuits that ran, which is quicker"
    )
    add_output_flags(parser)
    add_solve_flags(parser)
    parser.epilog = (
        "Here the encoding is weighted, the preconditioner tableau and the backend the emulator, "
        "unless you choose."
    )


def run(parsed: argparse.Namespace) -> int:
    """Solve and price each file, and with ``--extrapolate`` predict the cost at another size."""
    from qifqipm.analysis.estimates import extrapolate, resources
    from qifqipm.results.saving import FORMAT_VERSION

    check_output(parsed.output, *parsed.files)
    if parsed.extrapolate is not None and len(parsed.files) < 3:
        raise InputError("--extrapolate needs at least three files of different sizes")
    options = solve_options(parsed) | {"verbose": not parsed.quiet, "clock_rate": parsed.clock_rate}
    reports = []
    for problem in [qifqipm.read(name) for name in parsed.files]:
        reports.append(
            resources(problem, physical=parsed.physical, paper=not parsed.no_paper, **options)
        )
        if reports[-1].result and reports[-1].result.status == "interrupted":
            break
    proved = all(r.result and r.result.status.proved for r in reports)
    try:
        if parsed.extrapolate is not None and proved:
            reports.append(extrapolate(reports, parsed.extrapolate))
    finally:  # the solves are reported even if the extrapolation is refused
        records = [r.to_dict() for r in reports]
        several = {"format_version": FORMAT_VERSION, "reports": records}
        rows = [row for r in reports for row in _rows(r)]
        rows += [("note", note) for note in dict.fromkeys(n for r in reports for n in r.notes())]
        rows.append(("note", "A classical solver is faster by many orders of magnitude."))
        report(parsed, records[0] if len(parsed.files) == 1 else several, rows)
    return 0 if proved else 1


def _rows(report: "Report") -> list[Sequence[str]]:
    """Return the rows to print for one report: the solve's summary, and then the tables of cost."""
    result = report.result
    first = result.summary(variables=0) if result else [("EXTRAPOLATED", "by a fit, not measured")]
    rows: list[Sequence[str]] = [
        *first,
        ("size", f"{report.n:,} standard-form variables"),
        ("", ""),
    ]
    for title, table in report.tables():
        rows += [("priced", title), *table, ("", "")]
    return rows
