"""What a quantum linear solver and a tomography are given for one rough solve of Mz = r.

The `Task` says what to solve and how accurately. Its `Bench` runs the circuits, and charges
them to the solve's ledger.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from qifqipm._support.typing import Array
from qifqipm.errors import LimitExceeded, TooLong
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.protocol import Cost
from qifqipm.newton.system import LinearSystem
from qifqipm.quantum.circuit import Circuit
from qifqipm.quantum.devices.base import Device
from qifqipm.quantum.encodings.factors import Encoded
from qifqipm.quantum.inversion.polynomial import InversePolynomial, inverse_polynomial, of_degree


@dataclass
class Bench:
    """Runs the circuits of one rough solve on a `device`, and charges each to the `ledger`.

    If `fixed_shots` is given, every circuit gets that many. `latest` is the last circuit that ran.
    """

    device: Device
    ledger: Ledger
    fixed_shots: int | None = None
    latest: Circuit | None = None
    #: The share of shots whose ancillas were all zero, in the latest circuit of sampling
    #: tomography. It is None if no such circuit has run.
    success_rate: float | None = None

    def shots(self, wanted: float) -> int:
        """Return the shots to give a circuit: `fixed_shots`, or else `wanted` rounded up."""
        return self.fixed_shots or max(1, math.ceil(wanted))

    def counts(self, circuit: Circuit, shots: int) -> Array:
        """Run the circuit, and return the count of each of its `outcomes`."""
        return self.run(circuit, shots, self.device.counts)

    def run(self, circuit: Circuit, shots: int, measure: Callable[[Any, int], Array]) -> Array:
        """Check the limits, run the circuit by the device's method `measure`, and charge for it."""
        device, queries = self.device, circuit.queries
        self.require("qubits", circuit.num_qubits, device.max_qubits)
        self.require("degree", queries, device.max_queries)
        self.require("shots", shots, device.max_shots)
        self.ledger.admit(queries)
        measured, self.latest = measure(circuit, shots), circuit
        shots += device.surplus_shots  # a device may run more than it was asked for
        cost = Cost(circuit.num_qubits, 1, queries, shots, 0, queries, queries * shots)
        self.ledger.charge(replace(cost, two_qubit_gates=device.two_qubit_gates), (circuit, shots))
        return measured

    def require(self, what: str, size: float, limit: float) -> None:
        """Raise `LimitExceeded` unless `size` is within `limit`. `what` names the quantity."""
        if not size <= limit:
            name = self.device.name
            small = f"{name} is too small: " if what == "qubits" else ""
            raise LimitExceeded(
                f"{small}a circuit would pass {name}'s limit on {what}, {limit:,.0f}, with "
                f"{min(size, 1e30):,.0f} or more"
            )


@dataclass(frozen=True, eq=False)
class Task:
    """One rough solve of Mz = `rhs`, for which a quantum linear solver builds a circuit.

    Attributes
    ----------
    system, encoded
        The matrix M, and its block-encoding with the normalisation α.
    rhs
        The right-hand side, as a unit vector.
    accuracy
        The relative residual that the polynomial may leave.
    bench
        Runs any circuits, and charges for them.
    sigma_min
        The circuit must invert M along the singular values from this one up, and may ignore the
        smaller ones.
    degree
        The polynomial's degree, if the user has fixed it.
    expected_length
        The expected length of z, or infinity if nothing is known of it.
    """

    system: LinearSystem
    encoded: Encoded
    rhs: Array
    accuracy: float
    bench: Bench
    sigma_min: float
    degree: int | None = None
    expected_length: float = math.inf

    @property
    def kappa(self) -> float:
        """κ = α/`sigma_min`, to which the polynomial's degree is proportional."""
        return self.encoded.alpha / self.sigma_min if self.sigma_min else math.inf

    def require_kappa(self, most_degree: float) -> None:
        """Refuse a κ that is too large for the preconditioner, or for this limit on the degree.

        The degree is of the order of κ, so this refuses a hopeless one before it is computed.
        """
        if self.kappa > self.system.max_kappa:
            raise TooLong("preconditioner")
        self.bench.require("degree", self.degree or self.kappa, most_degree)

    def polynomial(self, share: float = 1.0) -> InversePolynomial:
        """Return a polynomial close to 1/x on [1/κ, 1], with the residual `share`·`accuracy`.

        If the user has fixed the `degree`, the polynomial has that degree instead. If that is too
        low, it is accurate only for a lower κ.
        """
        self.require_kappa(self.bench.device.max_degree)
        if self.degree:
            return of_degree(self.degree, self.kappa, share * self.accuracy)
        polynomial = inverse_polynomial(self.kappa, share * self.accuracy)
        self.bench.require("degree", polynomial.degree, self.bench.device.max_degree)
        return polynomial
