"""``qifqipm resources``"""

import argparse
from typing import TYPE_CHECKING

import qifqipm
from qifqipm.cli.flags import add_output_flags, add_solve_flags, solve_options
from qifqipm.cli.output import check_output, report
from qifqipm.errors import InputError

if TYPE_CHECKING:
    from qifqipm.analysis.estimates import Report

HELP = "what the solve would cost on fault-tolerant hardware"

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


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+", help="a .qps, .mps or .lp file")
    parser.add_argument(
        "--clock-rate", type=float, default=1e6, metavar="HZ", help="logical clock (default 1e6)"
    )
    parser.add_argument(
        "--extrapolate", type=int, metavar="N", help="fit three or more files, and evaluate at N"
    )
    add_output_flags(parser)
    add_solve_flags(parser)


def run(parsed: argparse.Namespace) -> int:
    from qifqipm.analysis.estimates import extrapolate, resources
    from qifqipm.ipm.result import FORMAT_VERSION

    check_output(parsed.output, *parsed.files)
    if parsed.extrapolate is not None and len(parsed.files) < 3:
        raise InputError("--extrapolate needs at least three files of different sizes")
    options = solve_options(parsed) | {"verbose": not parsed.quiet, "clock_rate": parsed.clock_rate}
    reports = []
    for problem in [qifqipm.read(name) for name in parsed.files]:
        reports.append(resources(problem, **options))
        if reports[-1].result and reports[-1].result.status == "interrupted":
            break
    proved = all(r.result and r.result.status.proved for r in reports)
    try:
        if parsed.extrapolate is not None and proved:
            reports.append(extrapolate(reports, parsed.extrapolate))
    finally:  # a fit that is refused does not lose the solves
        records = [r.to_dict() for r in reports]
        several = {"format_version": FORMAT_VERSION, "reports": records}
        rows = [row for r in reports for row in _rows(r)]
        rows.append(("note", "A classical solver is faster by many orders of magnitude."))
        report(parsed, records[0] if len(parsed.files) == 1 else several, rows)
    return 0 if proved else 1


def _rows(report: "Report") -> list[tuple[str, str]]:
    def across(cells: list[str]) -> str:
        return "".join(cell.rjust(15) for cell in cells)

    estimates, result = report.estimates, report.result
    rows = result.summary(variables=0) if result else [("EXTRAPOLATED", "by a fit, not measured")]
    rows += [("size", f"{report.n:,} standard-form variables"), ("", "")]
    rows.append(
        (
            "circuits",
            across(["the paper's" if e.design == "paper" else "this solve's" for e in estimates]),
        )
    )
    rows.append(("leaves", across([e.encoding for e in estimates])))
    rows.append(("data loaded by", across(["QRAM" if e.qram else "gates" for e in estimates])))
    rows.append(("queries and shots", across([e.basis for e in estimates])))
    for name, label in _LABELS.items():
        rows.append((label, across([_count(getattr(e.total, name)) for e in estimates])))
    times = across([_duration(e.total.seconds) for e in estimates])
    rows.append((f"time at {report.clock_rate:.3g} Hz", times))
    if result:
        rows.append(("mean per iteration", ""))
        for name in ("queries", "shots", "two_qubit_gates", "t_count", "t_depth"):
            means = [_count(getattr(e.total, name) / result.iterations) for e in estimates]
            rows.append((f"  {_LABELS[name]}", across(means)))
    omissions = {e.encoding: e.left_out for e in estimates if e.left_out}
    rows += [("left out", f"{name} also needs {work}") for name, work in omissions.items()]
    return [*rows, ("", "")]


def _count(value: float) -> str:
    return f"{value:,.0f}" if value < 1e5 else f"{value:.1e}"


def _duration(seconds: float) -> str:
    name, length = next((unit for unit in _UNITS if seconds >= unit[1]), _UNITS[-1])
    value = seconds / length
    return f"{value:.3g} {name}" if value < 999 else f"{value:.1e} {name}"
