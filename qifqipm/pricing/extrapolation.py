"""Estimates for a problem that is too large to solve, from smaller problems of the same family.

Each total is fitted as a power of n, the number of variables, by least squares on a log-log scale.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace

import numpy as np
from scipy import stats

from qifqipm._support.checks import number
from qifqipm._support.typing import Array
from qifqipm.api.options import Options
from qifqipm.catalogue import METHODS
from qifqipm.errors import InputError
from qifqipm.pricing.estimates import error_corrected
from qifqipm.pricing.gates import T_PER_TOFFOLI
from qifqipm.pricing.reports import Estimate, Power, Report, Resources

#: Options in which the reports may differ, because they do not change what a solve costs. `preset`
#: is among them because the options that it sets are compared one by one.
_IGNORED_OPTIONS = {"seed", "verbose", "time_limit", "max_iter", "true_kappa", "backend", "preset"}
_IGNORED_OPTIONS |= {"start", "own_backend"}
#: Options that may also differ under the short-step method, which chooses them for each size.
_SET_BY_SIZE = {"theta", "beta", "delta"}


def extrapolate(reports: Sequence[Report], n: int) -> Report:
    """Estimate the cost of a problem with `n` variables, from reports on smaller problems.

    Each total is fitted as a power of n, except the number of qubits, which is fitted as a linear
    function of log n. That underestimates it for select-swap and for the paper's tomography, whose
    qubits grow faster. If the reports have physical figures, the surface-code model is applied to
    the fitted totals.

    Parameters
    ----------
    reports
        Reports from `resources`, made with the same options, on problems of one family. They must
        have at least three different sizes, and the largest must be at least twice the smallest.
        Options that do not affect the cost, such as `seed`, may differ.
    n
        The number of standard-form variables to estimate the cost for, from 1 to 1e15.

    Returns
    -------
    Report
        A report with no `result`, whose estimates are marked ``extrapolated``. Their `powers` hold
        each fitted power with its standard error.

    Examples
    --------
    >>> from qifqipm import Problem, resources
    >>> family = [Problem(np.eye(n), np.ones(n), lb=0) for n in (1, 3, 6)]
    >>> extrapolate([resources(problem, paper=False, seed=0) for problem in family], 100)
    <Report: 2 estimates and 1 other for n = 100, extrapolated>
    """
    reports = list(reports) if isinstance(reports, Iterable) else [reports]
    if not all(isinstance(report, Report) for report in reports):
        raise InputError("reports must be a list of what resources returns")
    n = round(number("n", n, "from 1 to 1e15", lambda v: 1 <= v <= 1e15))
    if not all(report.n for report in reports):
        raise InputError("a fit needs solves that ran circuits, but one of these made no iteration")
    sizes = np.log([report.n for report in reports])
    if len(set(sizes)) < 3 or np.ptp(sizes) < math.log(2):
        raise InputError("a fit needs at least three sizes, the largest twice the least or more")
    if not all(report.result and report.result.status.proved for report in reports):
        raise InputError("a fit needs solves that ended with a proved answer")
    _require_one_method(reports)

    def fit_estimate(family: Sequence[Estimate]) -> Estimate:
        """Extrapolate one design and loading, given its estimate from each report."""
        totals, powers = {}, {}
        for name in (item.name for item in fields(Resources)):
            values = np.array([getattr(estimate.total, name) for estimate in family], float)
            totals[name], powers[name] = _power_law(sizes, values, math.log(n), name)
        if powers["t_count"].power < 0 and family[0].design == "solve":
            raise InputError("the cost falls as n grows, so these problems are not one family")
        qubits = stats.linregress(sizes, [estimate.total.logical_qubits for estimate in family])
        totals["logical_qubits"] = max(1, math.ceil(qubits.intercept + qubits.slope * math.log(n)))
        # The Toffolis are part of the T count, but their separate fit could exceed it.
        totals["toffolis"] = min(totals["toffolis"], totals["t_count"] / T_PER_TOFFOLI)
        fitted = replace(
            family[0],
            basis="extrapolated",
            total=Resources(**totals),
            per_iteration=[],
            missed=sum(estimate.missed for estimate in family),
            powers=powers,
        )
        return (
            error_corrected(fitted)
            if any(estimate.physical_code for estimate in family)
            else fitted
        )

    estimates = [
        fit_estimate(family) for family in zip(*(r.estimates for r in reports), strict=True)
    ]
    others = [fit_estimate(family) for family in zip(*(r.others for r in reports), strict=False)]
    return Report(n, reports[0].clock_rate, estimates, None, others)


def _require_one_method(reports: Sequence[Report]) -> None:
    """Raise `InputError` unless the reports agree in every option that affects the cost.

    A fit through the costs of different methods or tolerances would not show the effect of n.
    """
    defaults, settings = Options(seed=0).plain(), []
    for report in reports:
        options = defaults | (report.result.options if report.result else {})
        ignored = _IGNORED_OPTIONS | (
            _SET_BY_SIZE if "theta" in METHODS.named(options["method"]).takes else set()
        )
        priced = {"clock rate": report.clock_rate, "paper": len(report.estimates) > 2}
        settings.append({k: v for k, v in options.items() if k not in ignored} | priced)
    names = dict.fromkeys(name for each in settings for name in each)
    if differing := [name for name in names if len({each.get(name) for each in settings}) > 1]:
        raise InputError(
            "a fit needs one clock rate, one encoding and one preconditioner, and the same other "
            f"options too, but these reports differ in {', '.join(differing)}"
        )


def _power_law(sizes: Array, values: Array, size: float, name: str) -> tuple[float, Power]:
    """Fit `values` as a power of n, and return the value at the target n and the fitted power.

    `sizes` holds log n for each value, and `size` is the log of the target n. `name` is the field
    of `Resources` that is fitted. Counts are raised to at least 1, so that a zero has a logarithm.
    """
    if not values.any():
        return 0, Power(0.0, 0.0)
    logs = np.log(np.maximum(values, 1e-300 if name == "seconds" else 1))
    line = stats.linregress(sizes, logs)
    with np.errstate(over="ignore"):
        value = float(np.exp(line.intercept + line.slope * size))
    return value, Power(float(line.slope), float(np.nan_to_num(line.stderr)))
