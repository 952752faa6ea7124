"""The paper's bounds as functions, beside the values that they bound.

Everything here is classical analysis after the fact. None of it feeds a solve.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy import linalg

from qifqipm.errors import InputError
from qifqipm.ipm.result import Result
from qifqipm.ipm.run import Progress
from qifqipm.ipm.solve import solve
from qifqipm.newton.subspace import Subspace
from qifqipm.newton.system import LinearSystem
from qifqipm.problem.problem import Problem
from qifqipm.problem.standard import Point, StandardForm
from qifqipm.quantum.encodings.frobenius import encode


class Comparison(NamedTuple):
    """A measured value, and what the paper says that it is at most."""

    measured: float
    bound: float

    @property
    def ratio(self) -> float:
        return self.measured / self.bound


@dataclass(frozen=True)
class Measurement:
    """The bounds at one iterate. One holds if its `ratio` is at most 1.

    Attributes
    ----------
    omega_ratio
        ω/‖M‖_F against 2 (Section 3.2.1).
    psi_lower, psi_upper
        1/λ_min(Ψ₁) against 3·max(x² + s²)/μ², and λ_max(Ψ₁) against max(x² + s²) + √2·μ
        (Appendix B).
    kappa
        κ(M) against κ_VAQ·√(3ω²(ω² + √2·μ + 2μσ_max(Q)))/μ (Lemma 3, with Appendix B's constant).
    queries
        α/σ_min of the paper's encoding, which one solve's queries are proportional to, against
        the κ(M)·ω/‖M‖_F that stands for them in T_QLSA.
    """

    mu: float
    omega: float
    centrality: float
    omega_ratio: Comparison
    psi_lower: Comparison
    psi_upper: Comparison
    kappa: Comparison
    queries: Comparison


class Bounds:
    """The paper's bounds for one problem in its standard form."""

    def __init__(self, problem: Problem | StandardForm) -> None:
        form = self.form = StandardForm.of(problem) if isinstance(problem, Problem) else problem
        self._V = Subspace(form).V
        self.sigma_max_Q = float(linalg.norm(form.Q, 2))
        VAQ = np.block([[self._V.T, -self._V.T @ form.Q], [np.zeros_like(form.A), form.A]])
        self.kappa_VAQ = float(np.linalg.cond(VAQ))

    def at(self, point: Point) -> Measurement:
        x, s, mu = point.x, point.s, point.mu
        system = LinearSystem(self._V, self.form.A, self.form.Q, x, s)
        sigma = linalg.svdvals(system.matrix)
        omega, widest = max(x.max(), s.max()), (x**2 + s**2).max()
        kappa, ratio = sigma[0] / sigma[-1], omega / system.frobenius_norm

        # Ψ₁ splits into the blocks [sᵢ², μ − xᵢsᵢ; μ − xᵢsᵢ, xᵢ²], of determinant μ(2xᵢsᵢ − μ).
        upper = (x**2 + s**2) / 2 + np.hypot((x**2 - s**2) / 2, x * s - mu)
        lower = mu * (2 * x * s - mu) / upper
        psi = 3 * omega**2 * (omega**2 + 2**0.5 * mu + 2 * mu * self.sigma_max_Q) / mu**2
        alpha = encode(system).alpha
        return Measurement(
            mu=mu,
            omega=omega,
            centrality=point.centrality,
            omega_ratio=Comparison(ratio, 2.0),
            psi_lower=Comparison(
                1 / lower.min() if lower.min() > 0 else np.inf, 3 * widest / mu**2
            ),
            psi_upper=Comparison(upper.max(), widest + 2**0.5 * mu),
            kappa=Comparison(kappa, math.sqrt(psi) * self.kappa_VAQ),
            queries=Comparison(alpha / sigma[-1], kappa * ratio),
        )

    def direction_cost(self, omega: float, epsilon: float) -> float:
        """Theorem 1: n(ω̄²/ε + σ_max(Q))·κ_VAQ + n² for each direction, up to logarithms."""
        n = self.form.n
        return n * (omega**2 / epsilon + self.sigma_max_Q) * self.kappa_VAQ + n**2


def iteration_count(n: int, mu: float, epsilon: float, beta: float = 0.1) -> float:
    """Theorem 1, with its constant: √n/β·ln(μ/ε) short steps bring μ down to ε."""
    return math.sqrt(n) / beta * math.log(mu / epsilon)


def along_run(
    problem: Problem, epsilon: float, every: int = 1, **options: Any
) -> tuple[Result, list[Measurement]]:
    """Solve until the paper's test xᵀs ≤ nε holds, and measure `every` so many iterates.

    The options are those of `solve`. The status is ``interrupted`` if ε is reached before `tol`.
    """
    if not epsilon >= 0:
        raise InputError(f"epsilon must be a number, 0 or more, not {epsilon!r}")
    measurements: list[Measurement] = []
    bounds: Bounds | None = None

    def measure(progress: Progress) -> bool:
        nonlocal bounds
        if bounds is None or bounds.form is not progress.form:
            bounds = Bounds(progress.form)
        if progress.iteration % every == 0 or progress.mu <= epsilon:
            measurements.append(bounds.at(progress.point))
        return progress.mu <= epsilon

    result = solve(problem, callback=measure, **options)
    if not result.status.proved and result.history and result.history[-1].mu <= epsilon:
        result = replace(result, message=f"stopped by the paper's test, μ ≤ {epsilon:g}")
    return result, measurements
