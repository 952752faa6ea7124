"""`Circuit`, the circuit of one rough linear solve, which users can inspect, draw and run.

The helpers at the end pick out or draw the counts of the outcomes that matter.
"""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import TYPE_CHECKING, Any

import numpy as np

from qifqipm import limits
from qifqipm._support.checks import OneOf, generator, number, whole
from qifqipm._support.clock import Clock
from qifqipm._support.typing import Array
from qifqipm.errors import InputError, TooLargeToBuild
from qifqipm.newton.source import AffineLift
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.standard import Point
from qifqipm.quantum.drawing import Panel, draw
from qifqipm.quantum.encodings.factors import Factors
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import Operation
from qifqipm.quantum.inversion.base import Inversion
from qifqipm.quantum.loading import using_qiskit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


@dataclass(frozen=True, eq=False, repr=False)
class Circuit(ABC):
    """A circuit whose counts give a rough solution of Mz = r. `newton_circuit` returns one.

    It holds a quantum linear solver, and the gates that the tomography adds to read the solver's
    output. Each tomography has its own subclass. Every qubit is measured at the end, and
    `direction` turns the counts into z. A circuit can be pickled, to keep it while a device's job
    waits in its queue.

    Attributes
    ----------
    inversion
        The linear solver's part of the circuit, with its polynomial and the block-encoding that it
        queries.
    rhs
        The right-hand side as a unit vector, r/‖r‖.
    length
        The length ‖r‖ of the right-hand side.
    form
        If `newton_circuit` had the option `dualize`, whether the system is that of the ``primal``
        or of the ``dual``. Otherwise None.
    lift
        The function behind `newton_direction`. It is None unless `newton_circuit` made the circuit.

    Examples
    --------
    >>> from qifqipm import Problem, newton_circuit
    >>> step = newton_circuit(Problem([[2]], [-2], lb=0), precondition="tableau", seed=0)
    >>> z = step.direction(step.sample(100_000, seed=0))
    >>> bool(np.linalg.norm(step.system.matrix @ z - step.r) < np.linalg.norm(step.r) / 2)
    True
    """

    inversion: Inversion
    rhs: Array
    length: float = field(default=1.0, kw_only=True)
    form: str | None = field(default=None, kw_only=True)
    lift: Callable[[Array], Point] | None = field(default=None, kw_only=True)

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields to pickle. `lift` reads a solve's state, so its matrix is stored."""
        state = {f.name: getattr(self, f.name) for f in fields(self)}
        return state | {"lift": self.lift and AffineLift.of(self.lift, self.system.n, self.length)}

    @property
    @abstractmethod
    def queries(self) -> int:
        """The number of uses of the matrix's block-encoding, or of its inverse, in one shot."""

    @property
    @abstractmethod
    def registers(self) -> dict[str, int]:
        """The name and the number of qubits of each register, from the lowest qubits up."""

    @property
    @abstractmethod
    def roles(self) -> tuple[str, ...]:
        """A label for each qubit that says what it is for, from qubit 0 up."""

    @property
    @abstractmethod
    def outcomes(self) -> Array:
        """The basis states that the tomography uses. A shot that gives any other has failed."""

    @property
    @abstractmethod
    def census(self) -> Census:
        """The gate counts by kind and size, found without building the gates of any query."""

    @abstractmethod
    def _operations(self) -> list[Operation]: ...

    @abstractmethod
    def _solution(self, seen: Mapping[int, int]) -> Array:
        """Return M⁻¹·`rhs`, from the count of each basis state that was measured."""

    @property
    def num_qubits(self) -> int:
        """The number of qubits, including the ancillas."""
        return len(self.roles)

    @property
    def system(self) -> LinearSystem:
        """The `LinearSystem` that the circuit solves, after preconditioning. Its `matrix` is M."""
        return self.inversion.system

    @property
    def factors(self) -> Factors:
        """The block-encodings `M1` to `M4`, with Mᵀ = M₁(M₂ + M₃M₄)."""
        return self.inversion.encoded.factors()

    @property
    def r(self) -> Array:
        """The right-hand side r, which is `length` times `rhs`."""
        return self.length * self.rhs

    def operations(self) -> list[Operation]:
        """Return the circuit's operations, or raise `TooLargeToBuild` if it has too many queries.

        Returns
        -------
        list of Operation
            The package's own gates, in the order in which they act, without the measurements.
        """
        if self.queries > limits.AER_DEGREE:
            raise TooLargeToBuild(
                f"the circuit has {self.queries:,} queries, and can be built or drawn with at most "
                f"{limits.AER_DEGREE:,}"
            )
        return self._operations()

    def simulated(self, state: Callable[[list[Operation], int], Array]) -> Array:
        """Simulate the circuit, and return the amplitudes of its `outcomes`.

        Parameters
        ----------
        state
            The simulator. ``state(operations, qubits)`` returns the final state vector.

        Returns
        -------
        numpy.ndarray
            The amplitudes, in the shape of `outcomes`.
        """
        return state(self.operations(), self.num_qubits)[self.outcomes]

    @property
    @using_qiskit()
    def circuit(self) -> "QuantumCircuit":
        """The whole circuit in Qiskit's library gates, without its final measurements."""
        from qifqipm.quantum.gates.to_qiskit import library_circuit

        return library_circuit(self.operations(), self.registers)

    @using_qiskit()
    def decomposed(self, measure: bool = True) -> "QuantumCircuit":
        """Return the circuit in ``u`` and ``cx`` gates, which any sampler or transpiler takes.

        It is exact to rounding error, except with ``encoding="dilation"``. Qiskit synthesises those
        dense unitaries, and may replace a two-qubit gate by a cheaper one that is very close. On
        three small problems the final state was then off by at most 1e-4 with ``basis``, and 2e-11
        with ``tableau``, which is far below the error of a round's shots.

        Parameters
        ----------
        measure
            Whether to measure every qubit at the end.

        Returns
        -------
        qiskit.QuantumCircuit
            The decomposed circuit.
        """
        from qifqipm.quantum.gates.decomposition import Decomposer

        circuit = Decomposer().circuit(self.operations(), self.registers)
        if measure:
            circuit.measure_all()
        return circuit

    @using_qiskit()
    def qasm(self, measure: bool = True, version: int = 3) -> str:
        """Return the `decomposed` circuit as OpenQASM.

        Parameters
        ----------
        measure
            Whether to measure every qubit at the end. If not, a program of version 3 ends with the
            circuit's global phase, so that it gives the same state.
        version
            3 or 2. Version 2 has no global phase, but Cirq and pytket load it.

        Returns
        -------
        str
            The text of the program.
        """
        from qiskit import qasm2, qasm3

        circuit = self.decomposed(measure)
        if OneOf(2, 3)("version", version) == 2:
            # Not every reader takes a barrier, or Qiskit's name for the one-qubit gate.
            return re.sub(r"(?m)^barrier .*\n", "", qasm2.dumps(circuit)).replace("\nu(", "\nu3(")
        # Qiskit's exporter drops the global phase, which matters only if nothing is measured.
        return qasm3.dumps(circuit) + f"gphase({float(circuit.global_phase)!r});\n" * (not measure)

    @using_qiskit()
    def sample(self, shots: int, seed: int | None = None) -> dict[str, int]:
        """Simulate the circuit on Aer, and draw counts from its final state.

        Parameters
        ----------
        shots
            The number of shots.
        seed
            The seed of the measurements. By default they differ on each call.

        Returns
        -------
        dict
            The count of each bit string that was measured, with qubit 0 on the right, as in Qiskit.
            `direction` takes it.
        """
        from qifqipm.quantum.devices.aer.simulation import Simulation

        shots, rng = whole("shots", shots, 1, limits.SHOTS), generator(seed)
        state = Simulation(Clock()).state(self.operations(), self.num_qubits)
        counts = draw_counts(abs(state) ** 2, shots, rng)
        return {f"{j:0{self.num_qubits}b}": int(counts[j]) for j in np.flatnonzero(counts)}

    def direction(self, counts: Any) -> Array:
        """Return the solution z of Mz = r, as estimated from the counts of a run of the circuit.

        One circuit is only a rough solve. Its polynomial has a low degree unless you asked for a
        higher `degree`, so ‖Mz − r‖ can be a third of ‖r‖ however many shots you take.

        Parameters
        ----------
        counts
            A mapping from the bit strings of all the qubits, with qubit 0 on the right, to how
            often they were measured. Shares will do, with the small negative ones that readout
            mitigation gives, and so will any object with ``get_counts()``.

        Returns
        -------
        numpy.ndarray
            z, with its sign and length. It solves the preconditioned `system`. For the step of the
            interior point method, see `newton_direction`.
        """
        return self.length * self._solution(counts_by_state(counts, self.num_qubits))

    def newton_direction(self, counts: Any) -> tuple[Array, Array, Array]:
        """Return the Newton direction (Δx, Δy, Δs), as estimated from the counts of a run.

        This is `direction`, with the preconditioner undone. With a feasible method, it has AΔx = 0
        and Δs = QΔx − AᵀΔy whatever the counts are.

        Parameters
        ----------
        counts
            As for `direction`.

        Returns
        -------
        tuple of numpy.ndarray
            Δx, Δy and Δs, in the variables of the standard form that the method runs on. Those are
            your own variables if you gave a `start`.
        """
        if self.lift is None:
            raise InputError("only a circuit that newton_circuit returned has a Newton direction")
        step = self.lift(self.direction(counts))
        return step.x, step.y, step.s

    def draw(self, output: str = "text", opened: bool = False) -> Any:
        """Draw the circuit, with each query to the block-encoding as a box U.

        Parameters
        ----------
        output
            ``text`` for a drawing in characters, or ``mpl`` for a Matplotlib figure.
        opened
            Whether to draw the inside of one query below the circuit, down to the factors M₁…M₄.

        Returns
        -------
        str or matplotlib.figure.Figure
            The drawing.
        """
        encoding, noun = self.inversion.encoding, "query" if self.queries == 1 else "queries"
        title = f"{self._name}: {self.queries:,} {noun} to U, which encodes {encoding.name}"
        own = {"leaves by": self.inversion.encoded.own, "preconditioned by": self.system.own}
        title += "".join(f", {what} {name}" for what, name in own.items() if name)
        title += self._whose
        panels = [Panel(self.operations(), self.roles, title, measured=True)]
        return draw(panels + ([encoding.panel("One query: ")] if opened else []), output)

    @property
    def _name(self) -> str:
        return self.inversion.inverse.name

    @property
    def _whose(self) -> str:
        return f", for the {self.form}" if self.form else ""

    def __repr__(self) -> str:
        size = f"{self.num_qubits} qubits, degree {self.queries}"
        return f"<{type(self).__name__}: {size}{self._whose}>"


def counts_by_state(counts: Any, qubits: int) -> dict[int, Any]:
    """Check a user's counts of a circuit with this many qubits, and return them by basis state."""
    counts = counts.get_counts() if hasattr(counts, "get_counts") else counts
    given = counts.values() if isinstance(counts, Mapping) else ()
    if not sum(number("a count", n, "that is finite", lambda _: True) for n in given) > 0:
        raise InputError("counts must map bit strings to how often they were measured")
    return {_basis_state(key, qubits): n for key, n in counts.items()}


def _basis_state(key: Any, qubits: int) -> int:
    """Return the index of the basis state that a bit string or an integer names."""
    bits = key.replace(" ", "") if isinstance(key, str) else ""
    if len(bits) == qubits and set(bits) <= {"0", "1"}:
        return int(bits, 2)
    if isinstance(key, int | np.integer) and 0 <= key < 2**qubits:
        return int(key)
    raise InputError(f"{key!r} is no outcome of this circuit: measure all {qubits} qubits")


def counts_at(outcomes: Array, seen: Mapping[int, int]) -> Array:
    """Return the count in `seen` of each basis state in `outcomes`, in the shape of `outcomes`."""
    return np.array([seen.get(state, 0) for state in outcomes.ravel().tolist()]).reshape(
        outcomes.shape
    )


def draw_counts(probabilities: Array, shots: int, rng: np.random.Generator) -> Array:
    """Draw the counts of outcomes that have these probabilities, in one multinomial draw.

    If the probabilities sum to less than 1, the remaining shots go to outcomes that are not listed.
    """
    total = probabilities.sum()
    every = np.append(probabilities, max(0.0, 1 - total)) / max(1.0, total)
    return rng.multinomial(shots, every)[:-1].reshape(probabilities.shape)
