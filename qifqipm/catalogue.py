"""The values of the options that choose a part of the algorithm, such as `backend` or `encoding`.

Each such value is a `Construction`, which holds the facts that other code needs about it. Each
option has a `Family`, the table of its constructions, with the default first.

An option's value is looked up here once. All later code asks the `Construction` for what it needs
to know, and never compares names. A user's own function becomes a `Construction` too, so the rest
of the package treats it like a built-in one.

The code of the built-in constructions is listed where it is used, in the typed tables of
`api.assembly`, `api.backends` and `quantum.solver`. So the command's help need not import it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Generic, TypeVar

from qifqipm._support.own import is_qiskit_runner, name_of
from qifqipm.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Construction:
    """One value of an option: a backend, a step rule, a preconditioner or a part of the circuit.

    Attributes
    ----------
    description
        The words that describe it in a result's summary. For a solver or a tomography, ``{}``
        stands for its name.
    takes
        Which options it accepts, of those that apply only to some constructions. For example, only
        ``short-step`` takes `theta`.
    unpriced
        The classical work that it needs and that a report of hardware cost leaves out, in the words
        that the report uses.
    automatic
        Whether it is ``auto``, which chooses another construction to suit the solve.
    wide
        Whether its circuit needs a register for each unknown, which is usually too many qubits for
        Aer.
    name
        The name by which results refer to it.
    own
        The user's object, or None for a built-in construction.
    """

    description: str = ""
    takes: tuple[str, ...] = ()
    unpriced: str = ""
    automatic: bool = False
    wide: bool = False
    name: str = ""
    own: Any = None

    def code(self, built_in: Mapping[str, T], adapter: Callable[[Any, str], T]) -> T:
        """Return this construction's entry in `built_in`, or the user's object in its `adapter`.

        The adapter checks the object's answers, and gives it the interface of the built-in ones.
        """
        return built_in[self.name] if self.own is None else adapter(self.own, self.name)


@dataclass(frozen=True)
class Method(Construction):
    """A value of the option `method`: a step rule, and the Newton system that goes with it.

    Attributes
    ----------
    feasible
        Whether it solves the paper's orthogonal subspaces system (OSS), which keeps every iterate
        feasible. Otherwise it solves the full Newton system.
    max_iter
        Its default limit on iterations.
    """

    feasible: bool = True
    max_iter: int = 1000


@dataclass(frozen=True)
class Preconditioning(Construction):
    """A value of the option `precondition`.

    Attributes
    ----------
    pivots
        Whether it needs pivots, which only the feasible methods can make.
    fixed_basis
        Whether it only scales the paper's system, and never changes V, the basis of the null space
        of A. V must then be chosen with more care before the first iteration.
    equilibrates
        Whether it scales rows and columns to unit length when the matrix is not the paper's. That
        is the case in the ``infeasible`` method, and in `solve_linear`.
    """

    pivots: bool = False
    fixed_basis: bool = False
    equilibrates: bool = True


@dataclass(frozen=True)
class Solver(Construction):
    """A value of the option `qlsa`: a quantum linear solver.

    Attributes
    ----------
    prepares_states
        Whether most of its shots succeed in preparing the solution's state, however large
        κ = α/σ_min is.
    bordered
        Whether it queries the matrix enlarged by one unknown, as `LinearSystem.bordered` gives it.
    """

    prepares_states: bool = False
    bordered: bool = False


C = TypeVar("C", bound=Construction)


@dataclass(frozen=True)
class Family(Generic[C]):
    """All the values of one option. Calling it checks a value, and returns its `Construction`.

    Attributes
    ----------
    built_in
        The built-in constructions, by name.
    users
        The template for a construction that a user supplies.
    contract
        What a user may supply, in words, for the error message.
    fits
        The test of whether a user's object meets that contract.
    """

    built_in: dict[str, C]
    users: C
    contract: str
    fits: Callable[[Any], bool] = callable

    def __call__(self, option: str, value: Any) -> C:
        """Return the construction for a name, or for an object of the user's."""
        if isinstance(value, type(self.users)):
            return value
        if isinstance(value, str) and value in self.built_in:
            return self.named(value)
        if not self.fits(value):
            names = ", ".join(self.built_in)
            raise InputError(f"{option} must be one of {names}; or {self.contract}, not {value!r}")
        return replace(self.named(name_of(value, (*self.built_in, "presolve"))), own=value)

    def named(self, name: object) -> C:
        """Return the construction of this name, with its `name` filled in.

        A name that is not built in is taken for a user's, as when it comes from a saved result.
        """
        return replace(self.built_in.get(str(name), self.users), name=str(name))


def _is_step_rule(value: Any) -> bool:
    methods = (getattr(value, name, None) for name in ("sigma", "length"))
    return not isinstance(value, type) and all(map(callable, methods)) and "delta" in dir(value)


def _is_backend(value: Any) -> bool:
    solves = callable(value) or hasattr(value, "solve")
    return is_qiskit_runner(value) or (solves and not isinstance(value, type))


#: The description of any construction that a user supplies.
OWN = "the user's own"
#: The options that add noise to the emulator's counts.
_NOISE = "depolarizing", "readout_error"
#: The description of the ``aer`` backend in a result's summary.
_ON_AER = (
    "every query simulated in fused gates, with up to two qubits left out by symmetry, and counts "
    "drawn from the final state; for the whole circuit shot by shot, pass Aer's SamplerV2 as the "
    "backend"
)

BACKENDS = Family(
    {
        "auto": Construction(takes=_NOISE, automatic=True),
        "aer": Construction(_ON_AER),
        "emulator": Construction("the circuits' counts, drawn without circuits", _NOISE),
        "direct": Construction("classical"),
        "krylov": Construction("classical"),
    },
    Construction(OWN),
    "a Qiskit SamplerV2 or BackendV2, or a linear solver",
    _is_backend,
)

METHODS = Family(
    {
        "long-step": Method(takes=("delta",)),
        "short-step": Method(takes=("theta", "beta", "delta"), max_iter=10**6),
        "infeasible": Method(takes=("delta",), feasible=False),
    },
    Method(OWN),
    "an object, not a class, with delta, sigma(point) and length(point, direction)",
    _is_step_rule,
)

PRECONDITIONERS = Family(
    {
        "auto": Preconditioning(automatic=True),
        "none": Preconditioning(equilibrates=False),
        "diagonal": Preconditioning(unpriced="the scaling's Sinkhorn passes", fixed_basis=True),
        "basis": Preconditioning(pivots=True),
        "tableau": Preconditioning(pivots=True),
    },
    Preconditioning(
        OWN, unpriced="the user's preconditioner, which cannot be priced", fixed_basis=True
    ),
    "a function of M that returns (left, right)",
)

ENCODINGS = Family(
    {
        "dilation": Construction(
            "dense unitaries, from an SVD in every iteration", unpriced="an SVD in every iteration"
        ),
        "weighted": Construction("rotations alone, with no SVD"),
        "frobenius": Construction("the paper's rotations, with no SVD"),
    },
    Construction(OWN, unpriced="making the user's leaves, which cannot be priced"),
    "a function of (matrix, name) that returns a BlockEncoding",
)

SOLVERS = Family(
    {
        "qsvt": Solver("QSVT", ("degree",)),
        "chebyshev": Solver("an LCU of Chebyshev polynomials", ("degree",)),
        "variable-time": Solver("variable-time amplification", prepares_states=True),
        "reflection": Solver("kernel reflection", prepares_states=True, bordered=True),
    },
    Solver("QSVT of {} (the user's own)"),
    "a function of (kappa, accuracy) that returns an odd NumPy polynomial",
)

TOMOGRAPHIES = Family(
    {
        "sampling": Construction("sampling"),
        "coherent": Construction("coherent tomography", wide=True),
    },
    Construction("{} (the user's tomography)"),
    "a function of (measure, n, shots) that returns the amplitudes",
)

#: Named sets of options. An option that the user gives explicitly overrides the preset's value.
PRESETS: dict[str, dict[str, Any]] = {
    "no-pivots": {
        "precondition": "diagonal",
        "encoding": "weighted",
        "qlsa": "reflection",
        "dualize": "auto",
    },
}

#: The options for which a result stores the value's name, even when the value is a user's object.
STORED_BY_NAME: dict[str, Family[Any]] = {
    "method": METHODS,
    "precondition": PRECONDITIONERS,
    "encoding": ENCODINGS,
    "qlsa": SOLVERS,
    "tomography": TOMOGRAPHIES,
}
