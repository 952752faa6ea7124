"""The race between two forms of a problem, which is the meaning of ``dualize="auto"``.

The primal and the dual can differ a thousandfold in the degree of their circuits, and nothing cheap
tells in advance which is the better. So they take turns, under a *cap* on the degree that doubles
after both have had a turn. A form runs until it ends, or until its next circuit would pass the cap.
It later resumes within the same linear system, so it takes the same steps as it would alone.

The loser therefore never runs a circuit much longer than the winner's longest. The second form is
not even made until the first passes the cap, and most small problems end before that.
"""

import math
from collections.abc import Callable, Iterator

from qifqipm.errors import NoDual
from qifqipm.ipm.recovery.verdict import Verdict

#: The first cap on the degree. Beginning at 32 costs the same on average, but more small problems
#: then form a dual that they do not need.
_FIRST_CAP = 64


class Race:
    """Drives the `first` form's `Verdict`, and that of any form which `second` makes.

    A form that fails drops out, and the other then has only the device's limit on its degree.
    `entered` holds the verdicts of the forms that have had a turn.
    """

    def __init__(self, first: Verdict, second: Callable[[], Verdict | None] | None) -> None:
        self.entered, self._second = [first], second
        self._cap: float = _FIRST_CAP

    @property
    def leader(self) -> Verdict:
        """The verdict that has a status, or else the one whose best point is the better."""
        return min(self.entered, key=lambda verdict: (not verdict.status, verdict.shortfall))

    def run(self) -> None:
        """Let the forms take turns, until both have failed or no other form could do better."""
        running = [self._turns(self.entered[0])]
        running += [self._late_turns(self._second)] if self._second else []
        while running:
            for turns in list(running):
                if len(running) == 1:
                    self._cap = math.inf
                if not next(turns, False):
                    running.remove(turns)
                if any(verdict.is_final for verdict in self.entered):
                    return
            self._cap *= 2

    def _turns(self, verdict: Verdict) -> Iterator[bool]:
        """Run a form under the current cap, and yield whenever it has to wait for a higher one."""
        ledger = verdict.run.ledger
        ledger.cap = self._cap
        for _ in verdict.reach():
            while ledger.wanted > self._cap:
                yield True
            ledger.cap = self._cap

    def _late_turns(self, make: Callable[[], Verdict | None]) -> Iterator[bool]:
        """Make the second form and run it. It is withdrawn if it turns out not to exist."""
        self.entered[0].run.check_limits()  # forming a dual takes O(n³), and ignores the clock
        if verdict := make():
            self.entered.append(verdict)
            try:
                yield from self._turns(verdict)
            except NoDual:
                self.entered.remove(verdict)
