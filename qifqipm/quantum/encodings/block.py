"""Block-encodings, with the lemmas that multiply and add them.

A block-encoding of a matrix B is a unitary with B/α in its top-left corner. A leaf is one that is
made directly from a matrix's entries. All others are made from leaves, by the product lemma and by
the lemma on linear combinations of unitaries (LCU). The lemmas' numbers are those of Gilyén, Su,
Low and Wiebe.

α, the ancillas, the error and the gate counts of a sum or product follow from those of its parts.
The gates are therefore built only on request, and a circuit that is far too large to build can
still be emulated and priced.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields, is_dataclass, replace
from functools import cached_property, partial
from itertools import accumulate, zip_longest
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from qifqipm import limits
from qifqipm._support import tables
from qifqipm._support.checks import nonnegative, number, whole
from qifqipm._support.clock import Clock
from qifqipm._support.typing import Array
from qifqipm.errors import InputError
from qifqipm.problem.arrays import as_floats
from qifqipm.quantum.drawing import Panel, draw
from qifqipm.quantum.encodings.padding import flips_from, leakage
from qifqipm.quantum.gates.census import Census
from qifqipm.quantum.gates.operations import (
    Box,
    Flip,
    Operation,
    Query,
    conjugated,
    inverted,
    minus_one,
)
from qifqipm.quantum.gates.preparation import preparation_census, prepare
from qifqipm.quantum.gates.registers import equal_to, qubits_for, span
from qifqipm.quantum.loading import using_qiskit

if TYPE_CHECKING:
    from qiskit import QuantumCircuit

#: The relative rounding error of one angle or entry, from which a leaf computes its `error`.
MACHINE_EPSILON = float(np.finfo(float).eps)
#: A circuit with more qubits than this is not simulated to look for a leak, but assumed to leak.
_LEAK_TEST_QUBITS = 18
#: A leak into or out of the padding counts as rounding error if its norm is below this.
_LEAK_TOLERANCE = 1e-12
#: The most rows or columns of a leaf: two padded blocks of the largest standard form.
_LARGEST_SIDE = 2 * 2 ** qubits_for(limits.VARIABLES)


@dataclass(frozen=True, eq=False)
class BlockEncoding:
    r"""A unitary U that holds a matrix B, divided by α, in its top-left corner.

    .. math::

        \lVert B - \alpha\,\langle 0|U|0\rangle \rVert_2 \le \text{error}

    Here |0⟩ is the state in which all ancillas are zero. The low qubits hold the index of a row or
    column of B, and the ancillas are above them.

    Make one with `weighted`, `dilation`, `frobenius` or `from_circuit`, and combine them with
    ``@``, ``+``, ``-`` and ``*``, as the notes describe. No gate is built until a circuit is asked
    for.

    Parameters
    ----------
    name
        The label of B in drawings.
    shape
        The numbers of rows and columns of B.
    alpha
        The normalisation α.
    width
        The number of index qubits.
    ancillas
        The number of ancilla qubits.
    error
        A bound on the spectral norm of B − α⟨0|U|0⟩.
    build
        A function that returns the operations of U.
    count
        A function that returns the gate counts of U without building it. By default, the operations
        are built and then counted.
    idle
        An index beyond `shape` whose basis state U leaves unchanged while the ancillas are zero, if
        one is known. Tomography can keep its reference state there, so that U needs no control.
    names
        A label for each qubit, to replace the default `roles`.
    row_places, column_places
        The index at which each row and each column sits, if that is not 0, 1, 2 and so on.
    composite
        Whether U is made of other block-encodings, so that drawings show its parts.
    may_leak
        Whether U might mix the indices within `shape` with those beyond it. See `sealed`.

    Notes
    -----
    Let ``a`` encode A by the unitary U_A, with the normalisation α_A and the error ε_A, and let
    ``b`` encode B likewise. The lemmas' numbers are those of Gilyén, Su, Low and Wiebe.

    **The product** ``a @ b`` (Lemma 53) applies U_B and then U_A, each with its own ancillas.

    .. math::

        AB \approx \alpha_A \alpha_B\,\langle 0|U_A U_B|0\rangle

    - α: α_A·α_B.
    - Ancillas: those of ``a`` plus those of ``b``.
    - Error: α_A·ε_B + α_B·ε_A + ε_A·ε_B.

    **The sum** ``a + b`` (Lemma 52) is a linear combination of unitaries. A gate P prepares one new
    ancilla with the amplitudes √(α_A/α) and √(α_B/α), and that ancilla selects U_A or U_B.

    .. math::

        \begin{aligned}
        U &= P^\dagger\,(U_A \oplus U_B)\,P \\
        A + B &\approx (\alpha_A + \alpha_B)\,\langle 0|U|0\rangle
        \end{aligned}

    - α: α_A + α_B.
    - Ancillas: one more than the larger of the two counts, because the terms share theirs. A term
      with α = 0 is left out, and adds none.
    - Error: ε_A + ε_B.

    **A multiple** ``w * a``, for a real number w, changes U only by a sign. ``-a`` has w = −1, and
    ``a - b`` is ``a + -b``.

    .. math::

        wA \approx |w|\,\alpha_A\,\langle 0|\,\mathrm{sign}(w)\,U_A|0\rangle

    - α: |w|·α_A.
    - Ancillas: those of ``a``.
    - Error: |w|·ε_A.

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
    names: tuple[str, ...] = field(default=(), repr=False)
    row_places: Array | None = field(default=None, repr=False)
    column_places: Array | None = field(default=None, repr=False)
    composite: bool = field(default=False, repr=False)
    may_leak: bool = field(default=False, repr=False)

    __array_ufunc__ = None  # so that a NumPy number times an encoding comes to __rmul__

    def __getstate__(self) -> dict[str, Any]:
        """Return the fields to pickle, with values in place of any lambda."""
        state = {f.name: getattr(self, f.name) for f in fields(self)}
        build = self.build if is_dataclass(self.build) else partial(tuple, self.operations)
        return state | {"build": build, "count": partial(Census, self.census.counts)}

    @classmethod
    @using_qiskit()
    def from_circuit(
        cls,
        circuit: "QuantumCircuit",
        alpha: float,
        shape: tuple[int, int],
        name: str = "B",
        error: float = 0.0,
    ) -> "BlockEncoding":
        r"""Make a block-encoding from any unitary Qiskit circuit U.

        .. math::

            B \approx \alpha\,\langle 0|U|0\rangle

        - α: `alpha`.
        - Ancillas: all the qubits above the index.
        - Error: `error`, which is taken on trust.

        `qifqipm.resources` counts no T gates for a Clifford gate, one for a T gate, and four for a
        Toffoli gate. It prices other gates as general rotations or unitaries, which may overstate
        their cost. A solve puts a control on some uses of a leaf, and a controlled Clifford gate
        does take T gates. So if U has the shape CWC† with Clifford gates C, only W gets the
        control. Nor does a Clifford gate at either end, if it does nothing while the ancillas are
        zero.

        Parameters
        ----------
        circuit
            U. Its low ⌈log₂ max(shape)⌉ qubits, and at least one, are the index. Its global phase
            counts. If it mixes the indices within `shape` with those beyond, then sums, products
            and polynomials of it take one more ancilla.
        alpha
            The factor α that turns the circuit's top-left corner into the matrix.
        shape
            The numbers of rows and columns of the matrix.
        name
            The matrix's label in drawings.
        error
            A bound on the spectral norm of B − α⟨0|U|0⟩, where B is the intended matrix.

        Returns
        -------
        BlockEncoding
            The encoding of B whose unitary is the circuit.

        Examples
        --------
        >>> from qiskit import QuantumCircuit
        >>> circuit = QuantumCircuit(2)
        >>> _ = circuit.cry(2 * np.pi / 3, 0, 1)
        >>> BlockEncoding.from_circuit(circuit, 4, (2, 2)).to_matrix().round(9) + 0
        array([[4., 0.],
               [0., 2.]])
        """
        from qiskit import QuantumCircuit

        from qifqipm.quantum.gates.from_qiskit import builder_of

        if not isinstance(circuit, QuantumCircuit):
            raise InputError(f"the circuit must be a QuantumCircuit, not {type(circuit).__name__}")
        sizes = np.asarray(shape, object)
        if sizes.shape != (2,):
            raise InputError(f"shape must be the matrix's rows and columns, not {shape!r}")
        rows, columns = (whole("each entry of shape", size, 1) for size in sizes)
        alpha, error = number("alpha", alpha), nonnegative("error", error)
        width = qubits_for(max(rows, columns))
        if (ancillas := circuit.num_qubits - width) < 0:
            raise InputError(
                f"the shape {shape} takes {width} index qubits, but the circuit has only "
                f"{circuit.num_qubits}"
            )
        build = builder_of(circuit, span(width, ancillas))
        encoding = cls(str(name), (rows, columns), alpha, width, ancillas, error, build)
        return replace(encoding, may_leak=min(rows, columns) < 2**width)

    @property
    def sealed(self) -> "BlockEncoding":
        """An encoding of the same matrix that never mixes it with the indices beyond its shape.

        Sums, products and polynomials need this property, and ask for it themselves. If U does mix
        the indices, or has too many qubits to be tested, it gets one more ancilla. That ancilla is
        flipped once if the index starts beyond the shape, and once if it ends there. So it stays
        zero only for the amplitude that has not crossed the boundary.
        """
        # Caching `self` would make a reference cycle, and keep its matrices alive past their use.
        return self._with_leak_closed if self.may_leak else self

    @cached_property
    def _with_leak_closed(self) -> "BlockEncoding":
        tested, flag = replace(self, may_leak=False), self.num_qubits
        if (
            flag <= _LEAK_TEST_QUBITS
            and leakage(self.box(), self.width, self.shape) < _LEAK_TOLERANCE
        ):
            return tested
        after, before = (tuple(flips_from(size, self.width, flag)) for size in self.shape)
        return replace(
            tested,
            ancillas=self.ancillas + 1,
            build=lambda: [*before, *self.operations, *after],
            count=None,
            names=(*self.roles, self.name),
        )

    @property
    def num_qubits(self) -> int:
        """The number of index qubits and ancillas together."""
        return self.width + self.ancillas

    @cached_property
    def operations(self) -> tuple[Operation, ...]:
        """The operations of U in the order in which they act, built on first use."""
        return tuple(self.build())

    @cached_property
    def census(self) -> Census:
        """The gate counts of U, by kind and size of operation."""
        return self.count() if self.count else Census.of(self.operations)

    @property
    def roles(self) -> tuple[str, ...]:
        """A label for each qubit that says what it is for, from the lowest qubit up."""
        return self.names or ("index",) * self.width + (self.name,) * self.ancillas

    @property
    def rows(self) -> Array:
        """The index at which each row of the matrix sits.

        This is 0, 1, 2 and so on, except in a matrix of two blocks, such as M₃. There the second
        block starts at a power of two.
        """
        return np.arange(self.shape[0]) if self.row_places is None else self.row_places

    @property
    def columns(self) -> Array:
        """The index at which each column of the matrix sits."""
        return np.arange(self.shape[1]) if self.column_places is None else self.column_places

    @property
    def registers(self) -> dict[str, int]:
        """The number of qubits in each register of `circuit`, by name."""
        return {"index": self.width, "ancilla": self.ancillas}

    @property
    def T(self) -> "BlockEncoding":
        """The encoding of the transpose, by U†, with the same α, ancillas and error.

        For a complex matrix, it encodes the conjugate transpose.
        """
        return replace(
            self.named(f"({self.name})ᵀ"),
            shape=(self.shape[1], self.shape[0]),
            build=lambda: inverted(self.operations),
            row_places=self.column_places,
            column_places=self.row_places,
        )

    @property
    @using_qiskit()
    def circuit(self) -> "QuantumCircuit":
        """U as a Qiskit circuit of library gates."""
        from qifqipm.quantum.gates.to_qiskit import library_circuit

        return library_circuit(self.operations, self.registers)

    def draw(self, output: str = "text") -> Any:
        """Draw U, with sums and products opened and each factor, such as M₁, as one box.

        Parameters
        ----------
        output
            ``"text"``, or ``"mpl"`` for matplotlib.

        Returns
        -------
        str or matplotlib.figure.Figure
            The drawing.
        """
        return draw([self.panel()], output)

    def panel(self, lead: str = "") -> Panel:
        """Describe U as one panel of a drawing, which may have several.

        Parameters
        ----------
        lead
            Text to put at the start of the panel's title.

        Returns
        -------
        Panel
            The operations, the labels of the qubits, and a title with the name and α.
        """
        return Panel(self.operations, self.roles, f"{lead}{self.name}, with α = {self.alpha:.4g}")

    @using_qiskit()
    def block(self) -> Array:
        """Compute α⟨0|U|0⟩ from the circuit, column by column, with ``qiskit.quantum_info``.

        Returns
        -------
        numpy.ndarray
            An array of this `shape`. If the matrix has two blocks, it includes the padding between
            them, which `to_matrix` leaves out.
        """
        from qiskit.quantum_info import Statevector

        if self.num_qubits > limits.AER_QUBITS:
            raise InputError(
                f"this has {self.num_qubits} qubits, and the limit is {limits.AER_QUBITS}"
            )
        circuit, (rows, columns) = self.circuit, self.shape
        states = (Statevector.from_int(j, 2**self.num_qubits) for j in range(columns))
        corner = np.column_stack([state.evolve(circuit).data[:rows] for state in states])
        return self.alpha * np.real_if_close(corner, tol=1e5)

    @using_qiskit()
    def to_matrix(self) -> Array:
        """Compute the encoded matrix by simulating the circuit on Aer.

        Returns
        -------
        numpy.ndarray
            The entries of α⟨0|U|0⟩ at `rows` and `columns`, which is the matrix with no padding.
        """
        from qifqipm.quantum.devices.aer.simulation import Simulation

        corner = Simulation(Clock()).corner(self.query, self.width, self.columns)
        return self.alpha * np.real_if_close(corner[self.rows], tol=1e5)

    def _repr_html_(self) -> str:
        rows = [
            ("matrix", f"{len(self.rows)} × {len(self.columns)}"),
            ("α", f"{self.alpha:.6g}"),
            ("qubits", f"{self.width} index + {self.ancillas} ancilla"),
            ("error", f"at most {self.error:.1e}"),
        ]
        return tables.as_html(f"Block-encoding of {self.name}", rows)

    def box(self, first_ancilla: int | None = None) -> Box:
        """Wrap U as one named operation, for use in a larger circuit.

        Parameters
        ----------
        first_ancilla
            The qubit of the larger circuit at which U's ancillas start. By default they follow the
            index directly.

        Returns
        -------
        Box
            The operation. Its index is on the lowest qubits.
        """
        start = self.width if first_ancilla is None else first_ancilla
        box = Box((*span(0, self.width), *span(start, self.ancillas)), self.name, self.operations)
        return box if self.composite or box.holds_queries else replace(box, purpose="data")

    @cached_property
    def query(self) -> Box:
        """U as one operation, which is shared by every circuit that queries this encoding."""
        box = self.box()
        return Query(box.targets, self.name if box.holds_queries else "U", box.body)

    def named(self, name: str) -> "BlockEncoding":
        """Give the encoding another name.

        Parameters
        ----------
        name
            The new label of the matrix in drawings. The qubits keep their labels.

        Returns
        -------
        BlockEncoding
            A copy with the same unitary.
        """
        return replace(self, name=name, names=self.roles, build=lambda: self.operations)

    def then(self, *ops: Operation) -> "BlockEncoding":
        """Append operations to U.

        Parameters
        ----------
        *ops
            Operations on U's qubits, in the order in which they act.

        Returns
        -------
        BlockEncoding
            A copy whose unitary is U followed by `ops`. Its name, shape, α and error are unchanged,
            so the caller must correct any that no longer hold.
        """
        return replace(
            self,
            build=lambda: [*self.operations, *ops],
            count=lambda: self.census + Census.of(ops),
            idle=None,
        )

    def __matmul__(self, other: "BlockEncoding") -> "BlockEncoding":
        """Encode the product (Lemma 53). The α multiply, and each factor has its own ancillas."""
        self, other = self.sealed, operand(other, "a product")
        if self.shape[1] != other.shape[0]:
            raise InputError(f"cannot multiply the shapes {self.shape} and {other.shape}")
        width = max(self.width, other.width)
        return BlockEncoding(
            _as_factor(self.name) + _as_factor(other.name),
            (self.shape[0], other.shape[1]),
            self.alpha * other.alpha,
            width,
            self.ancillas + other.ancillas,
            self.alpha * other.error + (other.alpha + other.error) * self.error,
            lambda: [other.box(width), self.box(width + other.ancillas)],
            lambda: self.census + other.census,
            names=_index_roles([self, other])
            + other.roles[other.width :]
            + self.roles[self.width :],
            row_places=self.row_places,
            column_places=other.column_places,
            composite=True,
        )

    def __mul__(self, weight: float) -> "BlockEncoding":
        """Encode a real multiple. α is scaled by |weight|, and a negative weight negates U."""
        weight = number("the weight of a block-encoding", weight, "that is real", lambda _: True)
        return replace(
            self.then(minus_one()) if weight < 0 else self,
            names=self.roles,
            name=("−" if weight == -1 else f"{weight:.3g}·") + _as_factor(self.name),
            alpha=abs(weight) * self.alpha,
            error=abs(weight) * self.error,
        )

    __rmul__ = __mul__

    def __add__(self, other: "BlockEncoding") -> "BlockEncoding":
        """Encode the sum (Lemma 52). The α add, and one more ancilla selects the term."""
        return linear_combination([self, other])

    def __neg__(self) -> "BlockEncoding":
        return -1 * self

    def __sub__(self, other: "BlockEncoding") -> "BlockEncoding":
        return self + -operand(other, "a sum")


def operand(value: Any, of: str) -> BlockEncoding:
    """Check that `value` is a block-encoding, and return it `sealed`, ready to be combined.

    `of` names the operation for the error message, as in "a product".
    """
    if not isinstance(value, BlockEncoding):
        raise InputError(f"{of} takes a BlockEncoding, not {type(value).__name__}")
    return value.sealed


def narrow_product(left: BlockEncoding, right: BlockEncoding) -> BlockEncoding:
    """Encode ``left @ right`` on fewer qubits, by letting `left` reuse the ancillas of `right`.

    Between the two factors, one more ancilla records whether the shared ancillas were all zero. α
    and the error are those of the plain product. With fewer than two ancillas to share, nothing
    would be saved, and the plain product is returned.
    """
    product, shared = left @ right, min(left.ancillas, right.ancillas)
    if shared < 2:
        return product
    width, ancillas = product.width, max(left.ancillas, right.ancillas) + 1
    flag = (width + ancillas - 1,)
    # Together, these flip the flag unless every shared ancilla is zero.
    flips = Flip((shared,)), Flip((shared,), controls=equal_to(range(shared)))
    record = Box((*span(width, shared), *flag), "≠0", flips, "logic")
    return replace(
        product,
        ancillas=ancillas,
        build=lambda: [right.box(width), record, left.box(width)],
        count=lambda: product.census + Census.of(flips),
        names=(*product.roles[:width], *_shared_roles([right, left]), "reused"),
    )


def linear_combination(terms: Sequence[BlockEncoding]) -> BlockEncoding:
    """Encode the sum of m terms, as a linear combination of unitaries (Lemma 52).

    A selector register is prepared with the amplitudes √(αⱼ/α). It controls which term is applied,
    and is then unprepared. Terms with α = 0 are left out.

    - α: Σαⱼ.
    - Ancillas: the most that any term has, since the terms share them, and ⌈log₂ m⌉ for the
      selector.
    - Error: the sum of the terms' errors.
    """
    terms = [operand(term, "a sum") for term in terms]
    if len({term.shape for term in terms}) != 1:
        raise InputError(f"cannot add the shapes {[term.shape for term in terms]}")
    name = " + ".join(term.name for term in terms).replace(" + −", " − ")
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
    return replace(
        terms[0],
        name=name,
        alpha=alpha,
        width=width,
        ancillas=shared + len(selector),
        error=error,
        build=build,
        count=count,
        idle=None,
        names=(*_index_roles(terms), *_shared_roles(terms), *["select"] * len(selector)),
        composite=True,
    )


def _as_factor(name: str) -> str:
    """Return `name`, in brackets if it is a sum or a multiple, or has several words."""
    depths = accumulate((c == "(") - (c == ")") for c in name)
    bare = any(c in " −·" and not depth for c, depth in zip(name, depths, strict=True))
    return f"({name})" if bare else name


def _index_roles(parts: Sequence[BlockEncoding]) -> tuple[str, ...]:
    """Return the labels of the index qubits, from the part with the widest index."""
    widest = max(parts, key=lambda part: part.width)
    return widest.roles[: widest.width]


def _shared_roles(parts: Sequence[BlockEncoding]) -> tuple[str, ...]:
    """Name each shared ancilla after all the parts that use it."""
    users = zip_longest(*(part.roles[part.width :] for part in parts))
    return tuple(", ".join(dict.fromkeys(filter(None, names))) for names in users)


def real_matrix(matrix: ArrayLike, name: str) -> Array:
    """Check a user's matrix, and return it as a new array of floats.

    It must be a copy, because an encoding builds its gates later, when the user may have changed
    the original.
    """
    if (
        max(getattr(matrix, "shape", ()), default=0) > _LARGEST_SIDE
    ):  # a sparse one would become dense
        raise InputError(f"{name} has over {_LARGEST_SIDE:,} rows or columns")
    B = np.atleast_2d(as_floats(name, matrix))
    if B.ndim != 2 or not B.size or not (abs(B) < 1e150).all():
        raise InputError(f"{name} must be a matrix of finite real numbers, each below 1e150")
    return B
