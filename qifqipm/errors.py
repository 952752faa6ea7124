"""The exceptions and the warning that the package raises."""

from typing import Literal

from qifqipm._support.terminal import escaped


def _escaped_lines(message: str) -> str:
    """Return `message` with its control characters escaped, except for line breaks.

    A message may quote names from a user's file, and Python would send them to the terminal raw.
    """
    return "\n".join(map(escaped, message.split("\n")))


class Error(Exception):
    """The base of all the package's exceptions.

    Examples
    --------
    >>> issubclass(InputError, Error), issubclass(InputError, ValueError)
    (True, True)
    """


class InputError(Error, ValueError):
    """A problem, file or option that cannot be used. The message names the cause.

    It is a `ValueError`.

    Examples
    --------
    >>> from qifqipm import Problem
    >>> try:
    ...     Problem(q=[1, 2], G=[[1, 1]])
    ... except InputError as error:
    ...     print(error)
    G and h must be given together
    """

    def __str__(self) -> str:
        return _escaped_lines(super().__str__())


class LineError(InputError):
    """A fault at one line of a file."""

    def __init__(self, line: int, message: str) -> None:
        super().__init__(f"line {line}: {message}")
        self.line = line


class DependentRows(InputError):
    """The rows of a standard form's A are not independent, so it has no basis."""


class NoDual(InputError):
    """The objective is not strictly convex where the equations hold, so `dualize` cannot work."""


class InputWarning(UserWarning):
    """A warning about input that was accepted, but may not be what the user intended.

    Examples
    --------
    >>> import warnings
    >>> from qifqipm import Problem
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     problem = Problem([[1, 1], [1, 1 - 1e-6]], [0, 0])  # not quite convex
    >>> caught[0].category.__name__
    'InputWarning'
    """

    def __str__(self) -> str:
        return _escaped_lines(super().__str__())


class MissingExtra(Error, ImportError):
    """An optional dependency is not installed. The message gives the command that installs it.

    Examples
    --------
    >>> issubclass(MissingExtra, ImportError)
    True
    """


class NoDirection(Error, RuntimeError):
    """A linear system could not be solved, as when noise keeps its residual from falling.

    `solve_linear` raises it. `solve` restarts instead, or ends with the status ``stalled``.

    Examples
    --------
    >>> import qifqipm
    >>> try:
    ...     qifqipm.solve_linear([[2, 1], [0, -1]], [1, 3], backend=lambda M, r: 0 * r)
    ... except NoDirection as error:
    ...     print(error)
    <lambda> did not reduce the linear system's residual
    """


class LimitExceeded(NoDirection):
    """A circuit would exceed the device's limit on qubits, degree or shots."""


class TooLargeToBuild(LimitExceeded, InputError):
    """A circuit has too many gates to be built, drawn or exported.

    It is also an `InputError`, because outside a solve the user asked for that circuit directly.

    Examples
    --------
    >>> issubclass(TooLargeToBuild, InputError)
    True
    """


class SolverFailed(NoDirection):
    """A sampler or device cannot go on: its job failed or was cancelled, or it is too noisy."""


class RoundingReached(NoDirection):
    """No direction could be found because of rounding error. The linear solver is not at fault."""


class TooLong(Error):
    """A circuit would be longer than its `owner` allows, although the device could run it.

    The preconditioner of ``auto`` gives way to a tableau, and the race lets the other form have a
    turn. So this never reaches the user.
    """

    def __init__(self, owner: Literal["preconditioner", "race"]) -> None:
        self.owner = owner


class OutOfTime(Error, TimeoutError):
    """The ``time_limit`` has passed. `solve_linear` raises it, and `solve` returns a status.

    Examples
    --------
    >>> issubclass(OutOfTime, TimeoutError)
    True
    """


class ClusterLost(Error, ConnectionError):
    """A sweep's cluster failed, and not one of its solves. Running the sweep again resumes it.

    Examples
    --------
    >>> issubclass(ClusterLost, ConnectionError)
    True
    """
