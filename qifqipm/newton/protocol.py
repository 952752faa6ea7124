"""What the interior point method asks of a linear solver, and how the cost is counted."""

from dataclasses import dataclass, field
from typing import Any, Protocol

from qifqipm._typing import Array
from qifqipm.newton.system import LinearSystem


@dataclass(frozen=True)
class Cost:
    """What was spent. A query is one use of the Newton matrix's block-encoding or its inverse.

    Attributes
    ----------
    qubits, max_degree
        Of the widest circuit, and of the one with the most queries.
    circuits, shots
        Distinct circuits, and their runs.
    pivots
        Classical O(n²) exchange steps made by the preconditioner.
    simulated_queries
        Σ degree: a simulator runs each circuit once.
    hardware_queries
        Σ degree × shots: a device runs it once a shot.
    """

    qubits: int = 0
    circuits: int = 0
    max_degree: int = 0
    shots: int = 0
    pivots: int = 0
    simulated_queries: int = 0
    hardware_queries: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            max(self.qubits, other.qubits),
            self.circuits + other.circuits,
            max(self.max_degree, other.max_degree),
            self.shots + other.shots,
            self.pivots + other.pivots,
            self.simulated_queries + other.simulated_queries,
            self.hardware_queries + other.hardware_queries,
        )


@dataclass(frozen=True, eq=False)
class Estimate:
    """A rough solution `z`, with its cost and, if a circuit gave it, α, κ and that circuit.

    `runs` holds every circuit that was run for it, each with its shots.
    """

    z: Array
    cost: Cost = field(default_factory=Cost)
    alpha: float | None = None
    kappa: float | None = None
    experiment: Any = None
    runs: tuple[tuple[Any, int], ...] = ()


class LinearSolver(Protocol):
    """Anything that solves Mz = r roughly. Refinement and feasibility are the caller's job."""

    name: str

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        """Return z, aiming at ‖Mz − rhs‖ ≤ accuracy·‖rhs‖."""
        ...
