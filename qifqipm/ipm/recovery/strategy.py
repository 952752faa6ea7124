"""How an attempt can end, and the one function that decides what follows.

This module holds the policy alone. `Search` names the outcome of each attempt, and carries out the
action that `what_follows` returns.
"""

from collections.abc import Sequence
from enum import Enum, auto

#: A certificate is sought after this many failed attempts. Most solves need one attempt, and most
#: of the others need only a second with a larger start.
_ATTEMPTS_BEFORE_CERTIFICATE = 2
#: A search gives up after this many dead ends, which are failures other than TOO_SMALL and
#: DOUBTFUL. Those two do not count, because a larger start may still succeed after them.
_MAX_DEAD_ENDS = 4


class Outcome(Enum):
    """How an attempt ended. The value is the reason that the log gives for any restart.

    A scaling can also give an outcome before any iteration: ANSWERED if its initial point meets
    the goal, DOUBTFUL from presolve, or STALLED if it leaves nothing to iterate on. `what_follows`
    counts these as attempts.
    """

    #: A point met the search's goal.
    ANSWERED = "the goal was met"
    #: The best residuals are down to the data's last digits, but the goal is not met, as when `tol`
    #: is below double precision. No restart could do better.
    EXACT = "no digits were left to gain"
    #: The device failed, or a circuit would exceed a limit on qubits, degree or shots.
    BLOCKED = "a circuit could not be run"
    #: The preconditioner has gathered too much rounding error or no longer gives a usable
    #: direction, and a fresh tableau may do better. The attempt is interrupted, but is not over.
    PRECONDITIONER_FAILED = "the preconditioner failed"
    #: The next circuit would pass the race's cap on the degree. This too is only an interruption.
    CAPPED = "a circuit would pass the cap"
    #: There is a sign that no optimum exists. Presolve met rows that disagree, or a free variable
    #: that lowers the objective without end. Or the circuits of the ``infeasible`` method grew past
    #: a limit, as they do on a problem with no optimum.
    DOUBTFUL = "no proof was found that the problem lacks an optimum"
    #: An artificial variable does not vanish. Either the start was too small, or there is no
    #: optimum, in which case every start ends this way.
    TOO_SMALL = "the start was too small to reach an optimum"
    #: Like TOO_SMALL, but μ was already tiny, and the attempt stayed much further from feasibility
    #: than an earlier one came. That suggests a start so large that it lost digits to rounding.
    #: That is only a suspicion, and the artificial variable still asks for a larger start. So one
    #: is tried, but this failure counts towards giving up.
    LOST_DIGITS = "the start was too small, or lost digits to rounding"
    #: The attempt came as near an optimum as its rounding error allows, and missed the goal.
    ROUNDING_LIMITED = "rounding error stopped the progress"
    #: No direction was found, or the steps stopped making progress, and no other outcome applies.
    STALLED = "the steps made no progress"
    #: The linear solver failed on the attempt's first system, and rounding error was not the cause.
    FIRST_SOLVE_FAILED = "the first linear system could not be solved"


class Next(Enum):
    """What a search does next."""

    #: Resume the same attempt from its last iterate, preconditioned by a new tableau (the Newton
    #: system after principal pivots). This is also how ``precondition="auto"`` changes from its
    #: first preconditioner, ``basis``, to a tableau.
    FRESH_TABLEAU = auto()
    #: Let the other form have its turn, and then resume the same attempt.
    WAIT = auto()
    #: Seek a proof that the problem is infeasible or unbounded.
    CERTIFICATE = auto()
    #: Begin an attempt from this scaling's next start, which is larger than any before it.
    START = auto()
    #: Reduce the problem to a standard form in another way, and begin an attempt on that.
    SCALING = auto()
    #: End the search.
    END = auto()


def what_follows(outcomes: Sequence[Outcome], starts_left: bool, certificate_left: bool) -> Next:
    """Return a search's next action. The first rule that applies decides.

    Parameters
    ----------
    outcomes
        All the outcomes of this search, over all its scalings, with the newest last.
    starts_left
        Whether the current scaling has another start to offer.
    certificate_left
        Whether this search may still seek a certificate, which it does at most once.
    """
    interruptions = Outcome.PRECONDITIONER_FAILED, Outcome.CAPPED
    attempts, last = [end for end in outcomes if end not in interruptions], outcomes[-1]
    if last is Outcome.CAPPED:
        return Next.WAIT
    if last in (Outcome.ANSWERED, Outcome.EXACT, Outcome.BLOCKED):
        return Next.END
    # A linear solver that fails at two starts in a row is itself at fault. Restarts cannot help.
    if attempts[-2:] == [Outcome.FIRST_SOLVE_FAILED] * 2:
        return Next.END
    if last is Outcome.PRECONDITIONER_FAILED:
        return Next.FRESH_TABLEAU
    # No certificate is sought after an attempt has come near an optimum, since one then exists.
    may_lack_optimum = last is Outcome.DOUBTFUL or len(attempts) >= _ATTEMPTS_BEFORE_CERTIFICATE
    if certificate_left and may_lack_optimum and Outcome.ROUNDING_LIMITED not in attempts:
        return Next.CERTIFICATE
    if sum(end not in (Outcome.DOUBTFUL, Outcome.TOO_SMALL) for end in attempts) >= _MAX_DEAD_ENDS:
        return Next.END
    # After presolve's DOUBTFUL, no start has been used yet, so this takes the scaling's first.
    if starts_left and last in (Outcome.DOUBTFUL, Outcome.TOO_SMALL, Outcome.LOST_DIGITS):
        return Next.START
    return Next.SCALING
