"""The long-step rule: which direction to ask for, and how far to follow it."""

from typing import Protocol

import numpy as np

from qifqipm._typing import Array
from qifqipm.problem.standard import Point


class Directions(Protocol):
    """A source of inexact Newton directions."""

    @property
    def preconditioner(self) -> str: ...

    def solve(self, point: Point, r_c: Array, delta: float) -> Point:
        """Return a direction with ‖SΔx + XΔs − r_c‖ ≤ δ‖r_c‖."""
        ...

    def settle(self, point: Point) -> Point:
        """Return `point` without the rounding error that it has gathered."""
        ...


class StepRule(Protocol):
    def step(self, point: Point, directions: Directions) -> tuple[Point, float]:
        """Return a direction and a step length."""
        ...


_GAMMA, _DELTA = 0.01, 0.2


class LongStep:
    """Keeps min xᵢsᵢ ≥ γμ by a line search, and aims lower after a long step than a short one."""

    def __init__(self, delta: float | None = None) -> None:
        self._delta = _DELTA if delta is None else delta
        self._sigma = 0.2

    def step(self, point: Point, directions: Directions) -> tuple[Point, float]:
        direction = directions.solve(point, self._sigma * point.mu - point.x * point.s, self._delta)
        length = line_search(point, direction)
        self._sigma = float(np.clip(1 - length, 0.1, 0.7))
        return direction, length


def line_search(point: Point, direction: Point) -> float:
    """Return the longest step, of at most 1, that stays positive and keeps min xᵢsᵢ ≥ γμ."""
    shrink = max(-(direction.x / point.x).min(), -(direction.s / point.s).min())
    length = min(1.0, 0.995 / shrink) if shrink > 0 else 1.0
    # A user's start may lie outside the neighbourhood.
    gamma = min(_GAMMA, (point.x * point.s).min() / point.mu)
    for _ in range(200):
        products = (point.x + length * direction.x) * (point.s + length * direction.s)
        if products.min() >= gamma * products.mean():
            return float(length)
        length *= 0.95
    return 0.0
