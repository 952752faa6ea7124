"""The options of a solve. Each one's name, default, check and description stand together here.

The signature and docstring of `solve`, and the command's flags and help, are made from `Options`.
"""

import difflib
import inspect
import math
import secrets
import textwrap
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, TypedDict, TypeVar

from qifqipm import catalogue, limits
from qifqipm._support.checks import (
    OneOf,
    fraction,
    function,
    nonnegative,
    probability,
    switch,
    whole,
)
from qifqipm.catalogue import Construction, Family, Method, Preconditioning
from qifqipm.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])
_count = partial(whole, least=1, most=limits.SHOTS)


def _seconds(name: str, value: Any) -> float | None:
    return None if isinstance(value, float) and value == math.inf else nonnegative(name, value)


def _option(default: Any, check: Callable[[str, Any], Any], description: str) -> Any:
    """Return the dataclass field of an option, with its default, check and description.

    ``check(name, value)`` raises `InputError` for a bad value, and returns a good one in the form
    in which it is stored.
    """
    return field(default=default, metadata={"check": check, "description": description})


@dataclass(kw_only=True)
class Options:
    """The keywords of `qifqipm.solve`, after checking.

    An option that chooses a part of the method, such as `encoding`, is given as a name or as a
    user's object. It is stored as a `Construction`, the entry of `qifqipm.catalogue` that says
    where the part's code is and what it needs.
    """

    preset: str | None = _option(
        None,
        OneOf(*catalogue.PRESETS),
        "A named set of options. ``no-pivots`` leaves the solving to the circuit, at a cost that "
        "grows in proportion to the condition number. It chooses the ``diagonal`` preconditioner, "
        "the ``weighted`` encoding and the ``reflection`` solver, and sets `dualize` to ``auto``. "
        "An option that you give as well overrides the preset.",
    )
    backend: Construction = _option(
        "auto",
        catalogue.BACKENDS,
        "What solves the Newton systems. ``aer`` simulates the circuits. The ``emulator`` "
        "computes their output classically, with no gates, and draws counts in the same way. "
        "``direct`` (LU) and ``krylov`` (GMRES) are classical solvers. ``auto`` takes Aer for up "
        "to 128 variables in standard form. It takes the emulator for larger problems, for "
        "coherent tomography, and for emulated noise.",
    )
    method: Method = _option(
        "long-step",
        catalogue.METHODS,
        "The rule for each step. ``long-step`` chooses the step's length by a line search. "
        "``short-step`` is the paper's rule, and takes many more iterations. ``infeasible`` takes "
        "long steps but solves the full Newton system, so the solver's errors make the iterates "
        "infeasible.",
    )
    precondition: Preconditioning = _option(
        "auto",
        catalogue.PRECONDITIONERS,
        "How the Newton system is rewritten to shorten its circuit. ``none`` leaves the paper's "
        "system as it is, and ``diagonal`` scales its rows and columns. ``basis`` and ``tableau`` "
        "also make classical pivots, which do part of the solving. ``auto`` starts with ``basis`` "
        "where that is affordable, and changes to ``tableau`` when the circuits grow long. With "
        "the ``infeasible`` method, ``auto`` is a diagonal scaling.",
    )
    encoding: Construction = _option(
        "dilation",
        catalogue.ENCODINGS,
        "How the block-encodings hold the data. ``dilation`` uses dense unitaries, which simulate "
        "quickly but take a classical SVD to make. ``frobenius`` uses the paper's rotations. "
        "``weighted`` uses rotations too, with weights that shorten the circuit.",
    )
    qlsa: Construction = _option(
        "qsvt",
        catalogue.SOLVERS,
        "The quantum linear solver. ``qsvt`` applies a polynomial close to 1/x, and ``chebyshev`` "
        "applies it as a sum of Chebyshev polynomials. ``variable-time`` is the solver that the "
        "paper cites. ``reflection`` usually takes the fewest queries on hardware.",
    )
    tomography: Construction = _option(
        "sampling",
        catalogue.TOMOGRAPHIES,
        "How the solution is read from its quantum state. ``sampling`` measures it against a "
        "known reference state. ``coherent`` is the method that the paper cites. It needs a "
        "register for each unknown, so Aer can run it only on the smallest systems.",
    )
    dualize: bool | str = _option(
        False,
        OneOf(False, True, "auto"),
        "Whether to run the method on the problem's dual, which has shorter circuits if few "
        "inequalities are active at the optimum. The objective must be strictly convex where the "
        "equations hold. With ``auto``, the primal and any dual take turns under a rising cap on "
        "the degree, until one has the answer. The cost includes both.",
    )
    amplify: bool = _option(
        False, switch, "Use amplitude amplification, so that more of the shots succeed."
    )
    shots: int | None = _option(
        None,
        _count,
        "Give every circuit exactly this many shots. By default the required accuracy sets them.",
    )
    degree: int | None = _option(
        None,
        _count,
        "Give every polynomial this degree, which must be odd. By default each system's "
        "conditioning sets it. Only ``qsvt`` and ``chebyshev`` take this option.",
    )
    rounds: int | None = _option(
        None,
        _count,
        "The most rounds of iterative refinement for one Newton system. A round is one rough "
        "solve, by a circuit and its tomography. After the last one, the direction is used even "
        "if its residual is above `delta`.",
    )
    true_kappa: bool = _option(
        False,
        switch,
        "Compute classically, in each iteration, the condition number of the paper's matrix and "
        "the true α/σ of the matrix that the circuit inverts. They are recorded, and no step "
        "depends on them.",
    )
    depolarizing: float = _option(
        0.0,
        probability,
        "On the emulator, the probability that one query replaces the state by the maximally "
        "mixed state.",
    )
    readout_error: float = _option(
        0.0, probability, "On the emulator, the probability that each measured bit is flipped."
    )
    mitigate: bool = _option(
        False,
        switch,
        "Correct each reading for the shrinkage that noise causes. A calibration circuit, whose "
        "answer is known, measures it for each system. Those circuits count in the cost.",
    )
    tol: float = _option(
        1e-8,
        fraction,
        "The tolerance on the relative residuals and the duality gap, within which a point counts "
        "as optimal.",
    )
    start: Sequence[Any] | None = _option(
        None,
        lambda _, value: value,  # it is checked against the problem
        "A starting point (x, y, s) as in the paper, with Aᵀy + s − Qx = c. The problem must be "
        "given as Ax = b, x ≥ 0. Giving a start turns off presolve and its scaling.",
    )
    theta: float | None = _option(
        None,
        fraction,
        "For ``short-step``, the width θ of the neighbourhood of the central path in which the "
        "iterates stay. The default is 0.1.",
    )
    beta: float | None = _option(
        None,
        fraction,
        "For ``short-step``, the β that sets each step's aim, which is to multiply the duality "
        "gap by 1 − β/√n. The default is θ.",
    )
    delta: float | None = _option(
        None,
        fraction,
        "The relative residual δ that the solution of a Newton system may have. The default is "
        "0.12, or 0.3 for ``short-step``.",
    )
    max_iter: int | None = _option(
        None,
        whole,
        "Stop after this many iterations. The default is 1,000, or 1,000,000 for ``short-step``.",
    )
    time_limit: float | None = _option(
        None,
        _seconds,
        "Stop after this many seconds. Presolve, and a simulation that Aer has begun, still run "
        "to their end.",
    )
    seed: int = _option(
        None,
        whole,
        "The seed of all measurements. By default a random one is drawn, and the result records "
        "it.",
    )
    verbose: bool = _option(False, lambda _, value: bool(value), "Print a line for each iteration.")
    callback: Callable[[Any], object] | None = _option(
        None,
        function,
        "A function that is called with each iteration's `Progress`. If it returns True, the "
        "solve ends.",
    )

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> "Options":
        """Build options from a caller's keywords, where None stands for the default."""
        known = [option.name for option in fields(cls)]
        # A result's options note a backend of the user's own, and its noise model, by name alone.
        notes = {"own_backend", "noise_model"} if "own_backend" in keywords else set()
        if notes and keywords.get("backend") is None:
            raise InputError(
                f"these options were recorded with your own backend, {keywords['own_backend']}; "
                "pass it again as backend"
            )
        keywords = {name: value for name, value in keywords.items() if name not in notes}
        for name in keywords.keys() - known:
            close = difflib.get_close_matches(name, known, 1)
            hint = f"did you mean {close[0]}?" if close else f"the options are {', '.join(known)}"
            raise InputError(f"unknown option {name!r}; {hint}")
        given = {name: value for name, value in keywords.items() if value is not None}
        if "preset" in given:
            given = catalogue.PRESETS[OneOf(*catalogue.PRESETS)("preset", given["preset"])] | given
        return cls(seed=given.pop("seed", secrets.randbits(32)), **given)

    def __post_init__(self) -> None:
        for option in fields(self):
            value, check = getattr(self, option.name), option.metadata["check"]
            if value is not None:
                setattr(self, option.name, check(option.name, value))
        for chooser, names, refusal in _RESTRICTED:
            chosen = getattr(self, chooser)
            if any(getattr(self, name) for name in names if name not in chosen.takes):
                raise InputError(refusal.format(chosen.name))
        if self.precondition.pivots and not self.method.feasible:
            raise InputError("the infeasible method takes precondition auto, diagonal or none")
        if self.dualize is True and self.start is not None:
            raise InputError("start is a point of the problem as it is given, and not of its dual")
        if self.degree and self.degree % 2 == 0:
            raise InputError(f"degree must be odd, not {self.degree}")

    @property
    def own(self) -> list[str]:
        """The names of the options, other than `backend`, whose value is a user's own object."""
        return [name for name in catalogue.STORED_BY_NAME if getattr(self, name).own is not None]

    def plain(self) -> dict[str, object]:
        """Return the options as strings and numbers, for a result to record.

        A construction is given by its name. Other objects, such as a callback, are left out.
        """
        named = [*catalogue.STORED_BY_NAME, *["backend"] * (self.backend.own is None)]
        values = vars(self) | {name: getattr(self, name).name for name in named}
        return {name: v for name, v in values.items() if isinstance(v, str | int | float)}


class Keywords(TypedDict, total=False):
    """The options as a caller may give them, for editors and type checkers.

    A test checks that these are the fields of `Options`.
    """

    preset: str | None
    backend: Any
    method: Any
    precondition: Any
    encoding: Any
    qlsa: Any
    tomography: Any
    dualize: bool | str | None
    amplify: bool | None
    shots: int | None
    degree: int | None
    rounds: int | None
    true_kappa: bool | None
    depolarizing: float | None
    readout_error: float | None
    mitigate: bool | None
    tol: float | None
    start: Sequence[Any] | None
    theta: float | None
    beta: float | None
    delta: float | None
    max_iter: int | None
    time_limit: float | None
    seed: int | None
    verbose: bool | None
    callback: Callable[[Any], object] | None


#: The groups in which the options are described, in `solve`'s docstring and in a command's help.
GROUPS = {
    "Main options": ("preset", "backend", "tol", "seed"),
    "Circuit options": ("precondition", "dualize", "encoding", "qlsa", "tomography", "amplify"),
    "Step options": ("method", "start", "delta", "theta", "beta"),
    "Experiment options": ("shots", "degree", "rounds", "true_kappa"),
    "Noise options": ("depolarizing", "readout_error", "mitigate"),
    "Run options": ("max_iter", "time_limit", "verbose", "callback"),
}

#: Options that apply only to some values of another option. Each entry holds the name of that other
#: option, the names of the restricted ones, and the message if they do not apply.
_RESTRICTED = [
    ("method", ["theta", "beta"], "theta and beta belong to the short-step method"),
    ("method", ["delta"], "a step rule of your own has its own delta"),
    ("qlsa", ["degree"], "degree is for qsvt and chebyshev; {} sets its own"),
    (
        "backend",
        ["depolarizing", "readout_error"],
        "depolarizing and readout_error belong to the emulator; for noise on Aer, pass an "
        "AerSimulator with a noise model as the backend",
    ),
]


def callback_of(options: dict[str, Any]) -> Callable[[Any], object]:
    """Remove the user's callback from `options`, and return it, or else one that does nothing.

    This is for functions that give `solve` a callback of their own, and call the user's from it.
    """
    callback = options.pop("callback", None)
    return (lambda _: None) if callback is None else function("callback", callback)


def takes_options(*left_out: str) -> Callable[[F], F]:
    """Return a decorator that lists the options in a function's signature.

    That lets ``help`` and completion show what ``**options`` accepts. The options in `left_out` are
    not listed. If the docstring has the line ``{options}``, it is replaced by a section for each
    of their `GROUPS`, and the signature shows their defaults.
    """

    def decorate(target: Any) -> Any:
        signature, described = inspect.signature(target), "{options}" in (target.__doc__ or "")
        *parameters, rest = signature.parameters.values()
        entries = {}
        for option in (option for option in fields(Options) if option.name not in left_out):
            default, check = option.default if described else None, option.metadata["check"]
            # A construction is given by its name, or as an object of the user's own.
            given_as: Any = str | object if isinstance(check, Family) else option.type
            if default is None:
                given_as |= None
            keyword = inspect.Parameter.KEYWORD_ONLY
            parameters.append(
                inspect.Parameter(option.name, keyword, default=default, annotation=given_as)
            )
            own = f" It may also be {check.contract}." if isinstance(check, Family) else ""
            lines = textwrap.wrap(option.metadata["description"] + own, 92, break_on_hyphens=False)
            entries[option.name] = "\n    ".join([option.name, *lines])
        text = "\n\n".join(
            "\n".join([title, "-" * len(title), *(entries[n] for n in names if n in entries)])
            for title, names in GROUPS.items()
        )
        rest = rest.replace(annotation=Any)
        target.__signature__ = signature.replace(parameters=[*parameters, rest])
        target.__doc__ = inspect.cleandoc(target.__doc__ or "").replace("{options}", text)
        return target

    return decorate
