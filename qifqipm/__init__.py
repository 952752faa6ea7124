"""Convex quadratic programs by a simulated inexact feasible quantum interior point method.

Build a `Problem`, or `read` one from a file, and pass it to `solve`, which returns a `Result`.
`newton_circuit` gives the circuit of one iteration, and `resources` estimates what a solve would
cost on quantum hardware.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qifqipm._support.lazy import submodule
from qifqipm._support.moved import forward_old_paths
from qifqipm.errors import (
    ClusterLost,
    Error,
    InputError,
    InputWarning,
    MissingExtra,
    NoDirection,
    OutOfTime,
    TooLargeToBuild,
)

if TYPE_CHECKING:
    from qifqipm import analysis as analysis
    from qifqipm import newton as newton
    from qifqipm import quantum as quantum
    from qifqipm.adapters.cvxpy import CvxpySolver as CvxpySolver
    from qifqipm.adapters.qpsolvers import solve_qp as solve_qp
    from qifqipm.adapters.sklearn import QuantumSVC as QuantumSVC
    from qifqipm.api.circuit import newton_circuit as newton_circuit
    from qifqipm.api.linear import solve_linear as solve_linear
    from qifqipm.api.solve import solve as solve
    from qifqipm.batch.sweeps import load_sweep as load_sweep
    from qifqipm.batch.sweeps import sweep as sweep
    from qifqipm.formats.read import read as read
    from qifqipm.formats.write import write as write
    from qifqipm.pricing.estimates import resources as resources
    from qifqipm.problem.problem import Problem as Problem
    from qifqipm.results.record import Status as Status
    from qifqipm.results.result import Result as Result

__version__ = "0.1.0"

#: The module that defines each public name. A name is imported on first use, so that
#: `import qifqipm` and `qifqipm --help` are instant.
_HOMES = {
    "CvxpySolver": "adapters.cvxpy",
    "Problem": "problem.problem",
    "QuantumSVC": "adapters.sklearn",
    "Result": "results.result",
    "Status": "results.record",
    "load_sweep": "batch.sweeps",
    "newton_circuit": "api.circuit",
    "read": "formats.read",
    "resources": "pricing.estimates",
    "solve": "api.solve",
    "solve_linear": "api.linear",
    "solve_qp": "adapters.qpsolvers",
    "sweep": "batch.sweeps",
    "write": "formats.write",
}
# CvxpySolver and QuantumSVC need optional dependencies, so `import *` leaves them out.
__all__ = ["Error", "InputError", "InputWarning", "MissingExtra", "NoDirection", "OutOfTime"]
__all__ += ["ClusterLost", "TooLargeToBuild"]
__all__ += [name for name in _HOMES if name not in ("CvxpySolver", "QuantumSVC")]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        return submodule(__name__, name)
    return getattr(import_module(f"qifqipm.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__", "analysis", "newton", "quantum"]


forward_old_paths()
