"""Iterative refinement, which makes an accurate solution of Mz = r out of several rough ones.

A quantum linear solver is affordable only at low accuracy, because its shots grow as the inverse
square of the error. So refinement starts from z = 0 and repeats a *round*: compute the residual
r − Mz classically, solve roughly for that residual with a circuit and its tomography, and add the
answer to z. It stops when z passes the *δ test*,

    ‖W(r − Mz)‖ ≤ δ‖Wr‖.

The diagonal weights W undo a preconditioner's scaling of the rows, so that the test is the one that
the interior point method needs. Below, M is n × n, σ_min is its least singular value, α is the
normalisation of its block-encoding, and κ = α/σ_min. A circuit's degree, which is its number of
queries to that block-encoding, is proportional to κ.

**Two kinds of round.** Tomography leaves noise of about the same size in every entry of z, and M
can magnify the relative size of that noise by κ. There are two ways to deal with this.

1. *Reduce the residual.* Take enough shots to make even the magnified noise smaller than the
   residual. Every round then shrinks the residual by a constant factor, but it takes about nκ²
   shots. This kind is used with plain QSVT, whose shots may only rarely find the ancillas at zero
   and so hold the solution's state, and with every classical solver.
2. *Reduce the error in z.* If most of the solver's shots hold the solution's state, about n/ε²
   shots give z to a relative error ε, whatever κ is. The residual may grow at first. But the
   distance from z to the true solution falls by the factor ε in each round, so the δ test holds
   after O(log(κ/δ)) rounds. This kind is used if the solver says that it `prepares_states`.

**Finding σ_min.** The circuit inverts M only along the singular values from `system.sigma_min` up.
Computing σ_min would cost as much as solving the system, so that value is usually a guess, and
refinement corrects it. Rounds are grouped into *passes*. A pass is one round of kind 1, or a series
of rounds of kind 2, whose progress can be judged only at the end. A pass that does not shrink the
residual enough is *poor*. The likely cause is a singular value below the guess, so the guess is
halved, which doubles the degree. Only the ``tableau`` preconditioner proves a bound on σ_min
(`system.bounded`). That bound is never lowered, and a poor pass is simply followed by another.

**No classical help.** The corrections are simply summed. Their best combination, by least squares,
would converge faster. But that is a classical solver in its own right, and it would succeed on a
small system even if the circuit returned noise.
"""

import copy
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple, cast

import numpy as np

from qifqipm import limits
from qifqipm._support.clock import Clock
from qifqipm._support.typing import Array
from qifqipm.errors import NoDirection, RoundingReached
from qifqipm.newton.ledger import Ledger
from qifqipm.newton.protocol import Cost, Estimate, LinearSolver, StateRequest, StateSolver
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.arrays import ROUNDING

#: The smallest relative residual that a residual-reducing round is asked for. To go below it, more
#: rounds cost less than more shots.
_FINEST_ACCURACY = 0.2
#: The same, for a solver that `corrects_noise`. Its shots grow exponentially with the degree, so
#: more rounds of shorter circuits cost less.
_FINEST_UNDER_NOISE = 0.4
#: Give up after more poor passes than this, if `sigma_min` is a proved bound.
_MAX_POOR_PASSES_IF_PROVED = 8
#: Give up after more poor passes than this, if `sigma_min` is a guess. This limit is higher because
#: each poor pass halves the guess, which may have started far too high.
_MAX_POOR_PASSES_IF_GUESSED = 40
#: Give up when a pass leaves a residual this many times as long as the right-hand side.
_DIVERGENCE_FACTOR = 1e3
#: If the limit on rounds ends a solve before the δ test holds, divide a guessed σ_min by this, or
#: by `Pace.growth` if that is larger, so that the next system does not get a shorter circuit.
_CUT_SHORT_DIVISOR = 1.15
#: A pass of error-reducing rounds leaves a large residual until near its end. So with fewer rounds
#: left than this, residual-reducing rounds are made instead, although they take more shots.
_ROUNDS_OF_A_PASS = 6
#: After this many poor passes, accept a z that passes the δ test, even if it misses the stricter
#: aim that `Pace.share` sets.
_POOR_PASSES_TO_ACCEPT = 2
#: Lower the guess at σ_min only if at least this share of the shots escaped the device's noise.
#: Otherwise the noise is the likely cause of a poor pass, and a longer circuit would do worse.
_LEAST_SURVIVAL = 0.5

#: The range of relative residuals that the polynomial of an error-reducing round is chosen for. The
#: first round of a pass takes a value in this range, and later rounds take its upper end.
_POLYNOMIAL_RESIDUALS = 0.1, 0.3
#: Until a pass has been poor, error-reducing rounds set their cutoff this many times higher than is
#: safe (see `Refinement._reduce_error`), because few singular values lie between the two cutoffs. A
#: factor of 8 is too much: the noise that is then left uncorrected is mistaken for a small σ_min,
#: which costs far more than it saves.
_CUTOFF_FACTOR = 2.0
#: A pass ends when its cutoff is this many times the root mean square of the singular values.
_HIGHEST_CUTOFF = 2.0
#: The error in z counts as falling if a round leaves less than this share of the previous error.
_FALLING_RATIO = 0.7
#: The expected length of the correction at the start of every pass but the first, as a share of the
#: longest possible, ‖residual‖/σ_min. The share is large because the residual that an earlier pass
#: has left lies along the small singular values.
_LATER_RELATIVE_LENGTH = 0.5


class Pace(NamedTuple):
    """How far refinement goes beyond the δ test, and how much it expects of each round.

    Attributes
    ----------
    share
        Refinement aims at this share of the residual that the δ test allows.
    coarsest
        The largest relative residual that a residual-reducing round is asked for.
    poor_above
        A residual-reducing round that was asked for the relative residual ε is poor if it leaves
        more than ``poor_above(ε)``.
    growth
        The factor by which the guess at σ_min rises from one system to the next. Refinement only
        ever lowers the guess, so this is what lets the circuits become shorter again.
    """

    share: float
    coarsest: float
    poor_above: Callable[[float], float]
    growth: float = 1.1


#: The default pace. It suits short circuits, whose cost is mostly in the shots.
STEADY = Pace(1.0, 0.35, lambda asked: 0.5)
#: The pace for long circuits, whose cost is mostly in the degree. The ``diagonal`` preconditioner
#: and a user's own take it. It aims at 0.4·δ, because on the public benchmark problems a quarter of
#: the directions that ``diagonal`` finds to within δ allow only a very short interior point step.
#: But the aim is not required, as reaching it can depend on one tiny singular value and take 30
#: times the queries of reaching δ. A round is poor if it gains less than about two thirds of the
#: digits that it was asked for.
THRIFTY = Pace(0.4, 0.5, lambda asked: asked**0.65)


class OtherSystem(NamedTuple):
    """A δ test that is made on ``matrix @ z = rhs``, and not on the system that is inverted.

    It takes the place of the weights W when a user's preconditioner need not be diagonal.
    """

    matrix: Array
    rhs: Array


class Refined(NamedTuple):
    """The solution of one linear system, and what describes it.

    Attributes
    ----------
    z
        The sum of the rounds' answers.
    system
        The system that was solved. Its `sigma_min` is the guess as the rounds have corrected it.
    alpha, kappa
        α and α/σ_min in the last round, or None if the solver is classical.
    experiment
        The circuit from which the first round's answer was read, if there was one.
    factors
        4 if a query of that circuit was made of M₁…M₄, and 1 if it held a single matrix.
    lift
        If the system is a Newton system, the function that turns a solution into its direction.
    """

    z: Array
    system: LinearSystem
    alpha: float | None
    kappa: float | None
    experiment: Any
    factors: int | None
    lift: Callable[[Array], Any] | None = None

    def scaled_kappa(self) -> float | None:
        """Return α over the true σ_min, which takes an SVD. It is only for the record."""
        sigma = np.linalg.svd(self.system.matrix, compute_uv=False)[-1] if self.alpha else 0
        return self.alpha and float(self.alpha / sigma)


class RunningSolution:
    """The state of one solve: the sum `z` of the corrections so far, and how good it is.

    `residual` is the vector r − Mz, which the next round solves for. `weighted_residual` is the
    number ‖W(r − Mz)‖, where `test` gives W, and `weighted_rhs` is its value at z = 0. The δ test
    holds once that number is down to `goal`.

    Refinement also aims to bring ‖LW(r − Mz)‖ down to `aim`, which is the `pace`'s share of δ‖LWr‖.
    The diagonal of L is `emphasis`. `excess` is the factor by which the residual must still fall to
    meet both limits. `rounds` counts the rounds, and `poor` counts the poor passes.

    The solver reads the current guess at σ_min from `system`, which is this solve's own copy.
    """

    #: The share of the shots that escaped the device's noise, in the latest pass's worst round.
    survival = 1.0
    experiment: Any = None

    def __init__(
        self,
        system: LinearSystem,
        rhs: Array,
        delta: float,
        test: Array | OtherSystem,
        pace: Pace,
        emphasis: Array | float = 1.0,
    ) -> None:
        self.system, self.rhs, self._test, self.pace = copy.copy(system), rhs, test, pace
        self.z, self.rounds, self.poor = np.zeros(system.n), 0, 0
        self._latest, self._emphasis = Estimate(self.z), emphasis
        self._update_residual()
        self.weighted_rhs, self.goal = self.weighted_residual, delta * self.weighted_residual
        self.aim = pace.share * delta * self._emphasised_residual

    @property
    def excess(self) -> float:
        if not self.weighted_residual:
            return 0.0
        return max(self.weighted_residual / self.goal, self._emphasised_residual / self.aim)

    def add(self, estimate: Estimate) -> None:
        self.z, self.rounds, self._latest = self.z + estimate.z, self.rounds + 1, estimate
        self.survival = min(self.survival, estimate.survival)
        self.experiment = self.experiment or estimate.experiment
        self._update_residual()

    def lower_guess(self, divisor: float) -> None:
        """Divide a guessed σ_min by `divisor`, unless noise spoilt most of the latest shots."""
        if not self.system.bounded and self.survival >= _LEAST_SURVIVAL:
            self.system.sigma_min /= divisor

    def refined(self) -> Refined:
        system, last = self.system, self._latest
        factors = (1 if system.V is None else 4) if self.experiment else None
        return Refined(self.z, system, last.alpha, last.kappa, self.experiment, factors)

    def _update_residual(self) -> None:
        test, self.residual = self._test, self.rhs - self.system.matrix @ self.z
        if isinstance(test, OtherSystem):
            weighted = test.rhs - test.matrix @ self.z
        else:
            weighted = test * self.residual
        self.weighted_residual = _norm(weighted)
        self._emphasised_residual = _norm(self._emphasis * weighted)

    def magnification(self) -> float:
        """Return ‖LWM‖_F, the typical ‖LW(r − Mz)‖ that unit noise in each entry of z leaves."""
        test = self._test
        rows = test.matrix.T if isinstance(test, OtherSystem) else test * self.system.matrix.T
        return _norm(self._emphasis * rows)


@dataclass
class Refinement:
    """Repeats a rough solver until the δ test holds.

    One object serves all the linear systems of an interior point solve. It counts them and their
    rounds in the `ledger`, to which the `solver` charges its own circuits. The `clock` is checked
    before each round. With `most_rounds`, z is returned after that many even if it fails the test.
    """

    solver: LinearSolver
    clock: Clock
    ledger: Ledger
    most_rounds: int | None = None
    #: Called after each round with the relative residual that it leaves.
    on_round: Callable[[float], None] | None = None
    #: ‖z‖·σ_min/‖r‖ after the previous system's first pass. Successive Newton systems are alike, so
    #: this predicts the length of the next solution, which the ``reflection`` solver needs.
    _relative_length: float = 1.0

    def finish(self, total: RunningSolution) -> Refined:
        """Make passes until `total` reaches its aim, and return its solution.

        After a poor pass, a guessed σ_min is halved. The guess is kept if the device's noise spoilt
        most of the shots, since a longer circuit would only gather more noise.

        `NoDirection` is raised if too many passes are poor, if the residual diverges, if the rounds
        reach `limits.ROUNDS`, or if a singular preconditioner hides what is left. Its subclass
        `RoundingReached` is raised if rounding error keeps the residual from falling. With
        `most_rounds`, poor passes and a finite divergence are tolerated, and the z that is returned
        may fail the δ test.
        """
        system, prepares_states = total.system, getattr(self.solver, "prepares_states", False)
        most_poor = _MAX_POOR_PASSES_IF_PROVED if system.bounded else _MAX_POOR_PASSES_IF_GUESSED
        diverged = np.inf if self.most_rounds else _DIVERGENCE_FACTOR * _norm(total.rhs)
        while total.excess > 1 and total.rounds != self.most_rounds:
            if total.weighted_residual <= total.goal and total.poor >= _POOR_PASSES_TO_ACCEPT:
                break
            if not self.most_rounds and total.poor > most_poor:
                raise NoDirection(f"{self.solver.name} did not reduce the linear system's residual")
            if not total.residual.any():  # a singular preconditioner hides what is left
                raise NoDirection("the preconditioned system is solved, but the system is not")
            total.survival, left = 1.0, (self.most_rounds or math.inf) - total.rounds
            by_error = prepares_states and left >= _ROUNDS_OF_A_PASS
            one_pass = self._reduce_error if by_error else self._reduce_residual
            gained_enough, remaining = one_pass(total), _norm(total.residual)
            if not remaining < diverged:
                raise NoDirection(f"{self.solver.name} returned no solution of the linear system")
            if not gained_enough:
                # No solver can take the residual below the rounding error of the product Mz.
                if remaining <= ROUNDING * _norm(abs(system.matrix) @ abs(total.z)):
                    if total.weighted_residual <= total.goal:
                        break
                    reached = total.weighted_residual / total.weighted_rhs
                    raise RoundingReached(f"rounding error keeps the residual at {reached:.1e}")
                total.poor += 1
                total.lower_guess(2)
        # Only the limit on rounds can have ended the loop with the δ test unmet.
        if total.weighted_residual > total.goal:
            total.lower_guess(max(_CUT_SHORT_DIVISOR, total.pace.growth))
        self.ledger.recent.systems += 1
        return total.refined()

    def _reduce_residual(self, total: RunningSolution) -> bool:
        """Make a pass of one residual-reducing round. Return False if the pass was poor.

        The round is asked for the factor that is still needed to reach `aim`, kept within the range
        in which one round is economical.
        """
        before, pace = _norm(total.residual), total.pace
        noisy = getattr(self.solver, "corrects_noise", False)
        finest = _FINEST_UNDER_NOISE if noisy else _FINEST_ACCURACY
        asked = float(min(max(1 / total.excess, finest), pace.coarsest))
        self._run_round(total, self.solver.solve, asked)
        return not _norm(total.residual) > before * pace.poor_above(asked)

    def _reduce_error(self, total: RunningSolution) -> bool:
        """Make a pass of error-reducing rounds. Return False if the pass was poor.

        Each round has a *cutoff*, `request.sigma_min`: its circuit inverts M along the singular
        values above the cutoff, and may ignore those below. The first round's cutoff is the guess
        at σ_min. That round leaves an error in z that is mostly white noise, whose length ν is
        estimated from the number of shots and from the residual.

        Later rounds only have to remove that noise. Its part along a singular value σ adds at most
        σν to the residual, which is harmless if σ < aim/ν. So the cutoff can rise to about aim/ν.
        As ν falls, the cutoff rises and the degree falls with it, so the first round accounts for
        most of the cost.

        The pass ends when it reaches `aim`, or when the cutoff is so far above the typical singular
        value that a round would ignore most of M. It is poor if it has neither reached `aim` nor
        halved the weighted residual.
        """
        system, before, first_pass = total.system, total.excess, not total.rounds
        rms_sigma = system.frobenius_norm / system.n**0.5  # a typical σ
        # `length` is the expected length of the next correction. If the guess at σ_min is right,
        # the correction cannot be longer than `longest`.
        longest = _norm(total.residual) / system.sigma_min
        length = longest * (self._relative_length if first_pass else _LATER_RELATIVE_LENGTH)
        request = StateRequest(
            system.sigma_min, float(np.clip(1 / before, *_POLYNOMIAL_RESIDUALS)), length
        )
        # The cutoff will be allowed/ν. `aim` limits a weighted residual, so ‖M‖_F/‖LWM‖_F converts
        # it to a limit on the residual itself.
        allowed = total.aim * system.frobenius_norm / total.magnification()
        allowed *= 1 if total.poor else _CUTOFF_FACTOR
        last_length = math.inf
        while total.excess > 1 and request.sigma_min <= max(
            _HIGHEST_CUTOFF * rms_sigma, system.sigma_min
        ):
            # The last round allowed must reduce the residual, as none follows to remove its noise.
            # It is judged alone, since a pass that is cut short says nothing about σ_min.
            if total.rounds + 1 == self.most_rounds:
                return self._reduce_residual(total)
            noise = self._run_round(total, cast(StateSolver, self.solver).solve_state, request)
            # Estimate ν, the error that is left in z, which the next correction should cancel. The
            # shot noise is known. The polynomial's own error shows only in the residual.
            length = max(noise * system.n**0.5, _norm(total.residual) / rms_sigma)
            # The cutoff never falls within a pass. If the error has stopped falling, it lies along
            # singular values that these rounds do not reach. The cutoff is then at least tripled,
            # so that the remaining rounds are cheap and the pass soon ends.
            least_cutoff = request.sigma_min * (1 if length < _FALLING_RATIO * last_length else 3)
            cutoff, last_length = max(least_cutoff, allowed / length), length
            request = StateRequest(cutoff, _POLYNOMIAL_RESIDUALS[1], length)
        if first_pass:
            self._relative_length = _norm(total.z) / longest or 1.0
        return total.excess <= max(1, before / 2)

    def _run_round(
        self, total: RunningSolution, solve: Callable[..., Estimate], asked: Any
    ) -> float:
        """Solve for the residual, add the answer to `total`, and return the answer's `noise`.

        `solve` is the solver's `solve` or `solve_state`, and `asked` is the accuracy or the
        `StateRequest` that it takes.
        """
        if total.rounds >= limits.ROUNDS:
            raise NoDirection(f"{self.solver.name} did not reduce the linear system's residual")
        self.clock.check()
        estimate = solve(total.system, total.residual, asked)
        total.add(estimate)
        self.ledger.charge(Cost(products=1))  # for the new residual
        self.ledger.rounds += 1
        self.ledger.recent.rounds += 1
        if self.on_round:
            self.on_round(total.weighted_residual / total.weighted_rhs)
        return estimate.noise


def _norm(vector: Array) -> float:
    return float(np.linalg.norm(vector))
