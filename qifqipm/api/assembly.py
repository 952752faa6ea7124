"""Builds the objects that run one solve, from its options.

Only this package reads the options. The interior point method is handed finished objects: a step
rule, a source of Newton directions, and behind that a preconditioner and a linear solver.
"""

from collections.abc import Callable
from functools import partial

from qifqipm import limits
from qifqipm._support.clock import Clock
from qifqipm.api import backends
from qifqipm.api.options import Options
from qifqipm.ipm.long_step import LongStep
from qifqipm.ipm.loop import StepRule
from qifqipm.ipm.own_step import OwnStep
from qifqipm.ipm.run import Run
from qifqipm.ipm.short_step import ShortStep
from qifqipm.newton.classical import UserSolver
from qifqipm.newton.directions import FeasibleDirections
from qifqipm.newton.full import InfeasibleDirections
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.preconditioners import base, basis, diagonal, tableau
from qifqipm.newton.refinement import Refinement
from qifqipm.newton.source import Directions
from qifqipm.newton.subspace import Subspace
from qifqipm.problem.arrays import as_vector
from qifqipm.problem.standard import StandardForm
from qifqipm.quantum.devices.base import Device
from qifqipm.quantum.solver import QuantumSolver
from qifqipm.results.log import IterationLog
from qifqipm.results.record import Iteration

# The code of the constructions in `qifqipm.catalogue`. Each table's type is their interface.
STEP_RULES: dict[str, Callable[..., StepRule]] = {
    "long-step": LongStep,
    "short-step": ShortStep.checked,
    "infeasible": LongStep,
}
PRECONDITIONERS: dict[str, base.MakePreconditioner] = {
    "auto": basis.BasisOnTrial,
    "none": base.Unpreconditioned,
    "diagonal": diagonal.DiagonalScaling,
    "basis": basis.Basis,
    "tableau": tableau.Tableau,
}


class Assembly:
    """Builds the parts that solve one form of a problem, and reports afterwards on what ran.

    The linear solver is made when the first Newton system appears, because ``backend="auto"``
    chooses by that system's size. It then serves all the searches on that form.
    """

    def __init__(self, options: Options, clock: Clock | None = None) -> None:
        self.options, self.clock = options, clock or Clock(options.time_limit)
        self.ledger = Ledger()
        self._refinement: Refinement | None = None
        #: What runs the circuits. It is None before the first system, and for a classical solver.
        self.device: Device | None = None

    def run(
        self, dualize: bool, form: str, history: list[Iteration], log: IterationLog | None
    ) -> Run:
        """Return the `Run` that holds these fields, and the method's parts and settings."""
        options, method = self.options, self.options.method
        parameters = {name: getattr(options, name) for name in method.takes}
        return Run(
            step_rule=partial(method.code(STEP_RULES, OwnStep), **parameters),
            directions=self._directions,
            feasible=method.feasible,
            fixed_basis=options.precondition.fixed_basis and method.feasible,
            dualize=dualize,
            form=form if options.dualize else None,
            history=history,
            start=options.start,
            tol=options.tol,
            max_iter=method.max_iter if options.max_iter is None else options.max_iter,
            clock=self.clock,
            ledger=self.ledger,
            true_kappa=options.true_kappa,
            log=log,
            callback=options.callback,
        )

    def refinement(self, n: int) -> Refinement:
        """Return the linear solver within its iterative refinement, made on the first call.

        `n` is the number of unknowns of the first system.
        """
        if self._refinement is None:
            make = self.options.backend.code(backends.BUILT_IN, backends.own)
            solver = make(self.options, n, self.clock, self.ledger)
            self._refinement = Refinement(solver, self.clock, self.ledger, self.options.rounds)
            self.device = solver.device if isinstance(solver, QuantumSolver) else None
        return self._refinement

    def _directions(self, form: StandardForm) -> Directions:
        """Return the source of Newton directions for one standard form."""
        chosen = self.options.precondition
        if not self.options.method.feasible:
            refinement = self.refinement(2 * form.n + form.m)
            return InfeasibleDirections(form, refinement, chosen)
        refinement, device = self.refinement(form.n), self.device
        # ``precondition="auto"`` starts with ``basis``, whose circuits have the paper's four
        # factors and more qubits, only where those are quick to simulate. It starts with
        # ``tableau`` on a large problem, on a classical backend, and on a device that measures each
        # shot.
        affordable = device and not device.gate_level and form.n <= limits.FOUR_FACTOR_VARIABLES
        kind = chosen.code(PRECONDITIONERS, diagonal.own)
        kind = tableau.Tableau if chosen.automatic and not affordable else kind
        return FeasibleDirections(Subspace(form), refinement, kind)

    @property
    def backend(self) -> str:
        """The name of the linear solver that ran, or ``presolve`` if none was needed."""
        return self._refinement.solver.name if self._refinement else "presolve"

    @property
    def handicaps(self) -> str:
        """A clause for a failure's message, which names the settings that may be to blame.

        Those are fixed shots, degree or rounds, the user's own constructions, and the device's
        noise. The clause is empty if there are none.
        """
        options, names = self.options, ("shots", "degree", "rounds")
        fixed = [f"{name}={n}" for name in names if (n := getattr(options, name))]
        fixed += [f"the user's {option}" for option in options.own]
        own = f", with {' and '.join(fixed)}" if fixed else ""
        return f"{own}; {device.noise}" if (device := self.device) and device.noise else own

    @property
    def stored_options(self) -> dict[str, object]:
        """The options that a result records, with its notes on a backend of the user's own.

        If the user's own linear solver ran, the options that choose circuits had no effect, and are
        left out.
        """
        options, noise = self.options, self.device.noise_model if self.device else ""
        own = self._refinement and isinstance(self._refinement.solver, UserSolver)
        unused = ("encoding", "qlsa", "tomography") if own else ()
        stored = {k: v for k, v in options.plain().items() if k not in unused}
        if isinstance(options.start, list | tuple):
            stored["start"] = [as_vector("start", part).tolist() for part in options.start]
        if options.backend.own is not None:
            stored["own_backend"] = options.backend.name
        return stored | ({"noise_model": noise} if noise else {})
