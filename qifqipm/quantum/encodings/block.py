"""Block-encodings, with the LCU and product lemmas of Gilyén, Su, Low and Wiebe."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qifqipm import _html
from qifqipm._typing import Array
from qifqipm.errors import InputError
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import (
    Box,
    Flip,
    Operation,
    conjugated,
    equal_to,
    inverted,
    minus_one,
    qubits_for,
    span,
)
from qifqipm.quantum.gates.preparation import preparation_census, prepare

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

#: The relative rounding error of one angle or entry, from which each leaf bounds its own.
ROUNDING = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class BlockEncoding:
    """An (α, ancillas, error)-block-encoding: a unitary U with ‖B − α⟨0|U|0⟩‖ ≤ error.

    The low `width` qubits index B, and the ancillas are above them, so B/α is the top-left
    corner of U. Indices beyond `shape` never mix with those within it. ``a @ b`` is the product
    lemma and ``2 * a - b`` the LCU lemma. No gate is built until a circuit is asked for, and
    `count`, where it is given, counts the gates without building them. `idle` is an index beyond
    `shape` that U leaves exactly alone while the ancillas are zero, if one is known.

    Examples
    --------
    >>> from qifqipm.quantum import dilation
    >>> a, b = dilation([[0, 3], [-1, 0]], "A"), dilation([[1, 0], [0, -2]], "B")
    >>> c = a @ b + a
    >>> c.name, round(c.alpha, 9), c.ancillas
    ('AB + A', 9.0, 3)
    >>> c.block().round(9) + 0
    array([[ 0., -3.],
           [-2.,  0.]])
    """

    name: str
    shape: tuple[int, int]
    alpha: float
    width: int
    ancillas: int
    error: float
    build: Callable[[], Iterable[Operation]] = field(repr=False)
    count: Callable[[], Census] | None = field(default=None, repr=False)
    idle: int | None = field(default=None, repr=False)

    __array_ufunc__ = None  # so that a NumPy number times an encoding comes to __rmul__

    @property
    def num_qubits(self) -> int:
        return self.width + self.ancillas

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        return tuple(self.build())

    @cached_property
    def census(self) -> Census:
        """The operations of U, by kind and size."""
        return self.count() if self.count else Census.of(self.operations)

    @property
    def registers(self) -> dict[str, int]:
        return {"index": self.width, "ancilla": self.ancillas}

    @property
    def T(self) -> "BlockEncoding":
        """U† encodes the transpose."""
        shape, name = (self.shape[1], self.shape[0]), f"({self.name})ᵀ"
        return replace(self, name=name, shape=shape, build=lambda: inverted(self.operations))

    @property
    def circuit(self) -> "QuantumCircuit":
        """U in Qiskit's library gates."""
        from qifqipm.quantum.gates.to_qiskit import library_circuit

        return library_circuit(self.operations, self.registers)

    def draw(self, output: str = "text") -> Any:
        """Draw U down to M₁…M₄, as ``text`` or, with ``mpl``, as a matplotlib figure."""
        from qifqipm.quantum.gates.drawing import draw

        title = f"{self.name}, α = {self.alpha:.4g}"
        return draw(self.operations, self.registers, output, title)

    def block(self) -> Array:
        """Return α⟨0|U|0⟩, read column by column from the circuit by ``qiskit.quantum_info``."""
        from qiskit.quantum_info import Statevector

        circuit, (rows, columns) = self.circuit, self.shape
        states = (Statevector.from_int(j, 2**self.num_qubits) for j in range(columns))
        corner = np.column_stack([state.evolve(circuit).data[:rows] for state in states])
        return self.alpha * np.real_if_close(corner, tol=1e5)

    def _repr_html_(self) -> str:
        rows = [
            ("matrix", "{} × {}".format(*self.shape)),
            ("α", f"{self.alpha:.6g}"),
            ("qubits", f"{self.width} index + {self.ancillas} ancilla"),
            ("error", f"at most {self.error:.1e}"),
        ]
        return _html.table(f"Block-encoding of {self.name}", rows)

    def box(self, first_ancilla: int | None = None) -> Box:
        """Return U as one operation, with its ancillas from `first_ancilla` upwards."""
        start = self.width if first_ancilla is None else first_ancilla
        return Box((*span(0, self.width), *span(start, self.ancillas)), self.name, self.operations)

    @cached_property
    def query(self) -> Box:
        """U as the one box that every circuit made from this encoding shares."""
        return replace(self.box(), label="U")

    def named(self, name: str) -> "BlockEncoding":
        return replace(self, name=name, build=lambda: self.operations)

    def then(self, *ops: Operation) -> "BlockEncoding":
        """Return the encoding whose unitary is U followed by `ops`."""
        return replace(
            self,
            build=lambda: [*self.operations, *ops],
            count=lambda: self.census + Census.of(ops),
            idle=None,
        )

    def __matmul__(self, other: "BlockEncoding") -> "BlockEncoding":
        """The product lemma (Lemma 53): α multiplies, and each factor has its own ancillas."""
        if self.shape[1] != other.shape[0]:
            raise InputError(f"cannot multiply the shapes {self.shape} and {other.shape}")
        width = max(self.width, other.width)
        return BlockEncoding(
            "".join(f"({part.name})" if " " in part.name else part.name for part in (self, other)),
            (self.shape[0], other.shape[1]),
            self.alpha * other.alpha,
            width,
            self.ancillas + other.ancillas,
            self.alpha * other.error + other.alpha * self.error,
            lambda: [other.box(width), self.box(width + other.ancillas)],
            lambda: self.census + other.census,
        )

    def __mul__(self, weight: float) -> "BlockEncoding":
        """A weight changes α, and a negative one the sign of U."""
        return replace(
            self.then(minus_one()) if weight < 0 else self,
            name=("−" if weight == -1 else f"{weight:.3g}·") + self.name,
            alpha=abs(weight) * self.alpha,
            error=abs(weight) * self.error,
        )

    __rmul__ = __mul__

    def __add__(self, other: "BlockEncoding") -> "BlockEncoding":
        return linear_combination([self, other])

    def __neg__(self) -> "BlockEncoding":
        return -1 * self

    def __sub__(self, other: "BlockEncoding") -> "BlockEncoding":
        return self + -other


def narrow_product(left: BlockEncoding, right: BlockEncoding) -> BlockEncoding:
    """The product lemma on fewer qubits: `left` uses the ancillas of `right` again.

    Between the two, one more ancilla records whether those were all zero.
    """
    product, shared = left @ right, min(left.ancillas, right.ancillas)
    if shared < 2:
        return product
    width, ancillas = product.width, max(left.ancillas, right.ancillas) + 1
    flag = (width + ancillas - 1,)
    flips = Flip((shared,)), Flip((shared,), controls=equal_to(range(shared)))
    record = Box((*span(width, shared), *flag), "≠0", flips)
    return replace(
        product,
        ancillas=ancillas,
        build=lambda: [right.box(width), record, left.box(width)],
        count=lambda: product.census + Census.of(flips),
    )


def linear_combination(terms: Sequence[BlockEncoding]) -> BlockEncoding:
    """The LCU lemma (Lemma 52): α adds, and the terms share their ancillas.

    A selector register is prepared with amplitudes √(αⱼ/α), picks a term, and is unprepared.
    """
    if len({term.shape for term in terms}) != 1:
        raise InputError(f"cannot add the shapes {[term.shape for term in terms]}")
    name = " + ".join(term.name for term in terms)
    terms = [term for term in terms if term.alpha > 0] or terms[:1]
    if len(terms) == 1:
        return terms[0].named(name)
    width, shared = max(term.width for term in terms), max(term.ancillas for term in terms)
    selector = span(width + shared, qubits_for(len(terms)))
    alphas = np.array([term.alpha for term in terms])

    def build() -> Iterable[Operation]:
        select = [term.box(width).controlled(equal_to(selector, j)) for j, term in enumerate(terms)]
        return conjugated([prepare(np.sqrt(alphas), selector, "PREP")], select)

    def count() -> Census:
        select = sum((term.census.controlled(len(selector)) for term in terms), Census())
        return 2 * preparation_census(len(selector)).as_frame() + select

    alpha, error = float(alphas.sum()), sum(term.error for term in terms)
    ancillas = shared + len(selector)
    return BlockEncoding(name, terms[0].shape, alpha, width, ancillas, error, build, count)


def real_matrix(matrix: ArrayLike, name: str) -> Array:
    """Return a copy, since an encoding builds its gates later."""
    B = np.atleast_2d(matrix)
    if B.ndim != 2 or B.dtype.kind not in "biuf" or not np.isfinite(B).all():
        raise InputError(f"{name} must be a matrix of finite real numbers")
    return B.astype(float)
