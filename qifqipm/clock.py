"""The clock of one solve."""

import time

from qifqipm.errors import OutOfTime


class Clock:
    """Measures elapsed time. Long inner loops call `check`, so that a time limit holds in them."""

    def __init__(self, limit: float | None = None) -> None:
        self._start = time.perf_counter()
        self._limit = limit

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self._start

    def check(self) -> None:
        if self._limit is not None and self.seconds >= self._limit:
            raise OutOfTime
