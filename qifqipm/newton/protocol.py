"""What the interior point method asks of a linear solver, and how the cost is counted.

A solver only has to solve Mz = r roughly. `qifqipm.newton.refinement` calls it again on the
residual and adds up the answers, until z is accurate enough. Each such call is a *round*.

Every solver has the method of `LinearSolver`, which aims at a small residual. A `StateSolver` has a
second method, which aims only at a small relative error in z, and takes far fewer shots when M is
ill-conditioned. Both return an `Estimate`, which holds z.
"""

from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

from qifqipm._support.plain import OPTIONAL
from qifqipm._support.typing import Array
from qifqipm.newton.system import LinearSystem


@dataclass(frozen=True)
class Cost:
    """The quantum and classical work that was spent.

    A query is one use of the Newton matrix's block-encoding, or of that circuit's adjoint. Costs
    can be added with ``+`` or `sum`, which takes the largest `qubits`, `max_degree` and
    `two_qubit_gates`, and adds up the rest.

    Attributes
    ----------
    qubits
        The number of qubits in the widest circuit.
    circuits
        The number of circuits, each counted once however many shots it had.
    max_degree
        The number of queries in the longest circuit.
    shots
        The number of shots, summed over the circuits.
    pivots
        The number of classical pivots that the preconditioner made. Each takes O(n²) operations.
    simulated_queries
        The sum of the circuits' queries. A simulator pays this, as it runs each circuit once.
    hardware_queries
        The sum of each circuit's queries times its shots. A device pays this, as it runs the
        circuit again for every shot.
    products
        The classical work inside the loop, in products of an n × n matrix with a vector. A round of
        refinement takes 1 for its residual. A pivot, a Sinkhorn pass and a power iteration of a
        ``weighted`` leaf take 2 each. The singular values of a ``dilation`` leaf count as 4n/3, the
        LU factors of ``direct`` as n/3, and each solve with them as 1. ``krylov`` counts its own.
        Forming each system and its rotation angles is left out, as is the work of your own
        constructions unless they report it. It is 0 in a result that an earlier release saved.
    two_qubit_gates
        The most two-qubit gates in any circuit as it was sent to a sampler or a device, after
        transpiling. It is 0 on other backends, and in a result that an earlier release saved.

    Examples
    --------
    >>> total = Cost(qubits=5, shots=100) + Cost(qubits=7, shots=50)
    >>> total.qubits, total.shots
    (7, 150)
    """

    qubits: int = 0
    circuits: int = 0
    max_degree: int = 0
    shots: int = 0
    pivots: int = 0
    simulated_queries: int = 0
    hardware_queries: int = 0
    products: int = field(default=0, metadata=OPTIONAL)
    two_qubit_gates: int = field(default=0, metadata=OPTIONAL)

    def __add__(self, other: "Cost") -> "Cost":
        total, peaks = vars(self).copy(), ("qubits", "max_degree", "two_qubit_gates")
        for name, theirs in vars(other).items():
            ours = getattr(self, name)
            total[name] = max(ours, theirs) if name in peaks else ours + theirs
        return Cost(**total)

    def __radd__(self, other: int) -> "Cost":
        """Add the 0 that `sum` starts from."""
        return self if other == 0 else NotImplemented


@dataclass(frozen=True, eq=False)
class Estimate:
    """A rough solution of one linear system Mz = r, as a `LinearSolver` returns it.

    Only `z` is required. A classical solver can leave the rest at their defaults.

    Attributes
    ----------
    z
        The solution, with its true sign and length. It is not normalised as a quantum state is.
    cost
        The `Cost` of a solver of your own, which is added to the result's.
    alpha
        The normalisation α of the block-encoding, whose top-left block is Mᵀ/α.
    kappa
        κ = α/σ_min, where σ_min is the system's `sigma_min`. It sets the degree of the first round.
        A later round may ignore the smallest singular values, and so be shorter than this says.
    experiment
        The circuit from whose counts z was read. It is a `Circuit`, of a subclass that depends on
        the tomography.
    runs
        The circuits that `cost` stands for, each with its number of shots, for `resources`.
    noise
        The standard error of each entry of z that comes from the finite number of shots, or 0 if it
        is not known.
    survival
        The share of the shots that escaped the device's noise, as estimated from the counts.

    Examples
    --------
    >>> Estimate([0.5, -1.0], Cost(simulated_queries=12)).cost.simulated_queries
    12
    """

    z: Array
    cost: Cost = field(default_factory=Cost)
    alpha: float | None = None
    kappa: float | None = None
    experiment: Any = None
    runs: tuple[tuple[Any, int], ...] = ()
    noise: float = 0.0
    survival: float = 1.0


class StateRequest(NamedTuple):
    """What refinement asks of `StateSolver.solve_state` in one round.

    Attributes
    ----------
    sigma_min
        The cutoff. The circuit must invert M along the singular values from this one up, and may
        ignore the smaller ones. A higher cutoff gives a shorter circuit.
    residual
        The relative residual that the polynomial may leave above the cutoff, shot noise aside.
    length
        The expected length of z. The ``reflection`` solver tunes its circuit to it.
    """

    sigma_min: float
    residual: float
    length: float


class LinearSolver(Protocol):
    """The interface of an object that solves Mz = r roughly.

    Pass such an object as the `backend` of a solve. It need not inherit from this class. The caller
    refines its answers until they are accurate enough, and keeps the iterates feasible.

    Attributes
    ----------
    name
        The name that the result reports as its `backend`.

    Examples
    --------
    >>> import numpy as np
    >>> import qifqipm
    >>> class Exact:
    ...     name = "exact"
    ...     def solve(self, system, rhs, accuracy):
    ...         return Estimate(np.linalg.solve(system.matrix, rhs))
    >>> qifqipm.solve(qifqipm.Problem([[2]], [-2], lb=0), backend=Exact()).backend
    'exact'
    """

    name: str

    def solve(self, system: LinearSystem, rhs: Array, accuracy: float) -> Estimate:
        """Solve Mz = rhs roughly, aiming at ‖Mz − rhs‖ ≤ accuracy·‖rhs‖.

        Parameters
        ----------
        system
            The `LinearSystem` that holds M.
        rhs
            The right-hand side.
        accuracy
            The relative residual to aim at. It may be missed, as the caller checks the residual.

        Returns
        -------
        Estimate
            The rough solution z, and what it cost.
        """
        ...


class StateSolver(LinearSolver, Protocol):
    """A solver that can also read z to a constant relative error, with O(n) shots.

    That is possible only if most of its shots succeed, and so hold the state z/‖z‖, however
    ill-conditioned M is. `prepares_states` says whether they do. If it is False, refinement calls
    only `solve`.
    """

    prepares_states: bool

    def solve_state(self, system: LinearSystem, rhs: Array, request: StateRequest) -> Estimate:
        """Return an `Estimate` of z with a constant relative error, and with its `noise`.

        M magnifies that error, so the residual rhs − Mz may be longer than `rhs` itself.
        """
        ...
