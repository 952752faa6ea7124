"""The public functions and classes, found in the package, so that a new one gets a page."""

import inspect
import pkgutil
import re
from functools import cache
from importlib import import_module

import qifqipm

ANALYSIS = "paper", "bounds", "estimates", "instances", "plots"
#: Users are handed these, and never import them.
RETURNED = (
    "results.record.Iteration",
    "ipm.run.Progress",
    "problem.solution.Residuals",
    "problem.certificates.Certificate",
    "api.linear.LinearResult",
    "quantum.circuit.Circuit",
    "quantum.encodings.factors.Factors",
    "analysis.starts.Reformulation",
)


def exported(path: str) -> list[str]:
    """Return a module's `__all__`, or else what it defines or imports with ``x as x``."""
    module = import_module(path)
    names = getattr(module, "__all__", None)
    if names is None:
        again = re.findall(r"import (\w+) as \1\b", inspect.getsource(module))
        names = [
            name
            for name, value in vars(module).items()
            if name in again or getattr(value, "__module__", None) == path
        ]
    return [f"{path}.{name}" for name in sorted(names, key=str.lower) if name[0] != "_"]


@cache
def groups() -> dict[str, list[str]]:
    """Return the full names, under the title of their group."""
    top = sorted({*qifqipm.__all__, "CvxpySolver", "QuantumSVC"}, key=str.lower)
    modules = "quantum", "newton", *(f"analysis.{name}" for name in ANALYSIS)
    return {
        "qifqipm": [f"qifqipm.{name}" for name in top],
        "Returned objects": [f"qifqipm.{name}" for name in RETURNED],
        **{module: exported(f"qifqipm.{module}") for module in modules},
    }


@cache
def public() -> dict[str, object]:
    return {name: pkgutil.resolve_name(name) for names in groups().values() for name in names}
