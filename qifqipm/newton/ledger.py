"""The ledger. Circuits and pivots are charged where they run, so a failed round loses none."""

import math
from dataclasses import dataclass, field
from typing import Any

from qifqipm.errors import TooLong
from qifqipm.newton.protocol import Cost


@dataclass
class Work:
    """A `cost`, with the linear `systems` that it solved and their `rounds` of refinement.

    `runs` holds every circuit, each with its number of shots.
    """

    cost: Cost = field(default_factory=Cost)
    systems: int = 0
    rounds: int = 0
    runs: tuple[tuple[Any, int], ...] = ()


@dataclass
class Ledger:
    """The `total` cost and finished `rounds`, and the `recent` work that is not yet claimed.

    Each form of a problem has a ledger of its own. In a race between two, no circuit may have more
    queries than the `cap`, and `wanted` is the number that the latest circuit asked for.
    """

    total: Cost = field(default_factory=Cost)
    rounds: int = 0
    recent: Work = field(default_factory=Work)
    cap: float = math.inf
    wanted: int = 0

    def admit(self, queries: int) -> None:
        """Raise `TooLong` if a circuit of this many queries has to wait for a higher `cap`."""
        self.wanted = queries
        if queries > self.cap:
            raise TooLong("race")

    def charge(self, cost: Cost, *runs: tuple[Any, int]) -> None:
        """Add a cost, and any circuits that it stands for, each with its number of shots."""
        self.total += cost
        self.recent.cost += cost
        self.recent.runs += runs

    def claim(self) -> Work:
        """Return the `recent` work, and begin a new account of it."""
        work, self.recent = self.recent, Work()
        return work
