"""Preconditioners that treat M as one matrix, and have the circuit invert left·M·right.

The two *sides*, left and right, come from a user's function (`Sides`) or from the lengths of M's
rows and columns. To solve Mz = r, the circuit solves (left·M·right)ẑ = left·r, and z = right·ẑ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from qifqipm._support.own import call_user_code
from qifqipm._support.typing import Array
from qifqipm.catalogue import Preconditioning
from qifqipm.errors import InputError
from qifqipm.newton.preconditioners.base import ScaledSystem, T
from qifqipm.newton.refinement import THRIFTY, OtherSystem
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.arrays import as_floats, largest

#: A side, or the product, is rescaled if its largest entry is above this or below its reciprocal.
#: That keeps the numbers within the range of floats, and does not change the solution z.
_EXTREME = 1e15


class Sides:
    """The pair (left, right) that a user's ``precondition(M)`` returns, after checking.

    A diagonal side is held as a vector. `matrix` is the product left·M·right.
    """

    def __init__(self, precondition: Callable[[Array], Any], name: str, M: Array) -> None:
        self.M, self.name, what = M, name, f"the preconditioner {name}"
        sides = call_user_code(what, lambda: _checked(precondition(M.copy()), len(M)))
        self.left, right = (_rescaled_if_extreme(side, side) for side in sides)
        product = _times(right.T, _times(self.left, M).T).T
        self.matrix, self.right = (_rescaled_if_extreme(a, product) for a in (product, right))
        sizes = abs(self.matrix)
        if not min(sizes.max(axis=0).min(), sizes.max(axis=1).min()) > _EXTREME**-4:
            raise InputError(f"{what} leaves left·M·right with a row or column that is almost zero")

    @property
    def positive_diagonals(self) -> bool:
        """Whether both sides are diagonal, with positive entries."""
        return all(side.ndim == 1 and side.min() > 0 for side in (self.left, self.right))

    def scaled(self, lift: Callable[[Array], T]) -> ScaledSystem[T]:
        """Return left·M·right as one matrix. `lift` is applied to the solution of Mz = r."""
        system = LinearSystem.from_matrix(self.matrix)
        system.own = self.name
        return _WithSides(
            system, np.ones(0), lambda z: lift(_times(self.right, z)), THRIFTY, sides=self
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class _WithSides(ScaledSystem[T]):
    """A system left·M·right, whose `sides` take the place of the `weights`.

    Its residual is tested on M itself, so a poor preconditioner cannot hide a large one.
    """

    sides: Sides

    def _posed(self, r: Array, weights: Array | float) -> tuple[Array, OtherSystem]:
        sides, weights = self.sides, np.broadcast_to(weights, len(r))
        tested = weights[:, None] * _times(sides.right.T, sides.M.T).T
        return _times(sides.left, r), OtherSystem(tested, weights * r)


def scaled_as_one_matrix(
    M: Array, chosen: Preconditioning, lift: Callable[[Array], T]
) -> ScaledSystem[T]:
    """Return M with the user's sides, or else with its rows and then its columns at unit length.

    With ``precondition="none"``, M is left as it is. `lift` is applied to the solution of Mz = r.
    """
    if chosen.own is not None:
        return Sides(chosen.own, chosen.name, M).scaled(lift)
    rows = columns = np.ones(len(M))
    if chosen.equilibrates:
        rows = np.linalg.norm(M, axis=1)
        columns = np.linalg.norm(M / rows[:, None], axis=0)
    system = LinearSystem.from_matrix(M / np.outer(rows, columns))
    return ScaledSystem(system, rows, lambda z: lift(z / columns))


def _rescaled_if_extreme(array: Array, by: Array) -> Array:
    """Return `array`, divided by the largest entry of `by` if that is extremely large or small."""
    return array if 1 / _EXTREME < largest(by) < _EXTREME else array / (largest(by) or 1)


def _times(side: Array, other: Array) -> Array:
    """Return side·other, where a vector `side` stands for a diagonal matrix."""
    return (side * other.T).T if side.ndim == 1 else side @ other


def _checked(pair: Any, n: int) -> list[Array]:
    """Return the user's two sides as arrays, or raise `InputError`. Diagonals become vectors."""
    if not isinstance(pair, tuple | list) or len(pair) != 2:
        raise InputError(f"it must return the pair (left, right), not {type(pair).__name__}")
    sides = []
    for name, value in zip(("left", "right"), pair, strict=True):
        side = as_floats(name, value)
        if side.shape not in ((n,), (n, n)):
            raise InputError(f"{name} has shape {side.shape}, but must have ({n},) or ({n}, {n})")
        if not np.isfinite(side).all():
            raise InputError(f"{name} has entries that are not finite")
        if not (side.all() if side.ndim == 1 else side.any(0).all() and side.any(1).all()):
            raise InputError(f"{name} is singular: it has a row or column of zeros")
        diagonal = side.ndim == 2 and np.count_nonzero(side) == np.count_nonzero(side.diagonal())
        sides.append(side.diagonal() if diagonal else side)
    return sides
