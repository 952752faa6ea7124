"""What a solve returns."""

from typing import Any

from qifqipm._support import tables
from qifqipm._support.plain import to_plain
from qifqipm._support.terminal import escaped
from qifqipm.formats.text import PathLike
from qifqipm.results import saving
from qifqipm.results.record import Record
from qifqipm.results.saving import FORMAT_VERSION
from qifqipm.results.summary import ending, summarise


class Result(Record):
    """The answer, its check on the user's problem, and what it cost.

    ``print(result)`` gives the report that the command prints.

    Attributes
    ----------
    status
        How the solve ended, as a `Status`.
    message
        More about the status, or an empty string. After a stall it gives the cause, and says which
        residuals are above `tol` and by how much.
    x, y, z, z_box
        The point, and the multipliers of Ax = b, Gx ≤ h and the bounds, with qpsolvers' signs:
        Px + q + Aᵀy + Gᵀz + z_box = 0. For a maximisation, they are the multipliers of minimising
        the negated objective. If the solve stopped without a proved answer, they are the best
        iterate. If the status is ``infeasible`` all four are None. If it is ``unbounded``, x is a
        feasible point and the others are None.
    objective
        The objective at x, as the problem states it: with its constant, and not negated for a
        maximisation. It is None if the problem is infeasible or unbounded.
    residuals
        The `Residuals` of this point on the user's problem.
    certificate
        The `Certificate` that proves a status of ``infeasible`` or ``unbounded``, or else None.
    backend
        The name of the backend that ran, which is never ``auto``. It is ``presolve`` if nothing was
        left to iterate on, so that no circuit gave the answer.
    seed
        The random seed that was used, even if none was given.
    iterations, seconds
        The number of iterations, over all restarts and both forms, and the elapsed time.
    cost
        The total `Cost` of every circuit that ran, in either form.
    history
        One `Iteration` record for each iteration.
    options
        The options, with the seed and any `start`, so that ``solve(problem, **result.options)``
        repeats the solve. Your own objects are recorded by name alone, and must be passed again.
    versions, digest
        The versions of ``qifqipm``, ``qiskit``, ``qiskit-aer``, ``numpy`` and ``scipy`` by those
        names, and the SHA-256 of the problem's numbers. Both are None in a result that an earlier
        release saved.
    form
        With `dualize`, whether the ``primal`` or the ``dual`` gave the answer, or the better point
        if neither did. Otherwise None. The other fields are those of the user's problem either way.
    limits_moved
        Constraints that conflict by less than `tol` have their right-hand sides moved to end the
        conflict. This is the largest relative move, or None if there was none.
    shot_by_shot
        True if whole circuits were run and measured for each shot, as on a sampler or a device.
        Otherwise None, as when the counts were drawn from a simulated final state.
    stopping_rule
        ``paper`` if `analysis.bounds.along_run` ended the solve by the paper's test, or else None.
    name, variable_names, inequality_names, equality_names
        The names from the problem. `variable_names` label x and z_box, `inequality_names` label z,
        and `equality_names` label y.

    Examples
    --------
    >>> from qifqipm import Problem, solve
    >>> result = solve(Problem([[2]], [-2], ub=0.5), backend="emulator", seed=0)
    >>> print(result.status, result.x.round(4), result.z_box.round(4), result.backend)
    optimal [0.5] [1.] emulator
    """

    def __repr__(self) -> str:
        value = "" if self.objective is None else f", objective {self.objective:.10g}"
        work = f"{self.iterations} iterations on {self.backend}"
        return escaped(f"<Result: {ending(self)}{value}, {work}>")

    def __str__(self) -> str:
        return tables.as_text(self.summary())

    def summary(self, variables: int = 10) -> list[tuple[str, str]]:
        """Return the lines that the command prints, each as a label and plain text.

        Parameters
        ----------
        variables
            The most entries of x to show.

        Returns
        -------
        list of tuple of str
            One (label, text) pair for each line.

        Examples
        --------
        >>> from qifqipm import Problem, solve
        >>> result = solve(Problem([[2]], [-2], lb=0), backend="direct")
        >>> print(*result.summary()[0])
        status optimal
        """
        return summarise(self, variables)

    def _repr_html_(self) -> str:
        return tables.as_html("qifqipm result", self.summary())

    def to_dict(self) -> dict[str, Any]:
        """Return the result as a dictionary that can be written as JSON.

        Returns
        -------
        dict
            The key ``format_version`` and the result's fields, as strict JSON values.

        Examples
        --------
        >>> from qifqipm import Problem, solve
        >>> result = solve(Problem([[2]], [-2], lb=0), backend="direct")
        >>> record = result.to_dict()
        >>> record["format_version"], Result.from_dict(record).objective == result.objective
        (1, True)
        """
        return {"format_version": FORMAT_VERSION} | to_plain(self)

    @classmethod
    def from_dict(cls, record: dict[str, Any]) -> "Result":
        """Rebuild a result from its JSON values.

        Parameters
        ----------
        record
            What `to_dict` returned, in this release or an earlier one. Other keys are ignored.

        Returns
        -------
        Result
            The result that the dictionary describes.
        """
        return saving.rebuilt(cls, record)

    def save(self, path: PathLike) -> None:
        """Write the result as JSON.

        Parameters
        ----------
        path
            The file to write. An existing file is replaced atomically.

        Examples
        --------
        >>> from tempfile import TemporaryDirectory
        >>> from qifqipm import Problem, solve
        >>> result = solve(Problem([[2]], [-2], lb=0), backend="direct")
        >>> with TemporaryDirectory() as folder:
        ...     result.save(f"{folder}/result.json")
        ...     print(Result.load(f"{folder}/result.json").status)
        optimal
        """
        saving.save(path, self.to_dict())

    @classmethod
    def load(cls, path: PathLike) -> "Result":
        """Read a saved result.

        Parameters
        ----------
        path
            A file that `save`, ``--output`` or ``--json`` wrote.

        Returns
        -------
        Result
            The result that was saved.
        """
        return saving.load(path, cls.from_dict)
