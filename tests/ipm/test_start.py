"""The start, and the enlarged problem that it is feasible for."""

import numpy as np

import qifqipm
from qifqipm import Problem
from qifqipm.ipm.start import CentredStart, StartSize
from qifqipm.problem.standard import Point
from tests.support import close, form_and_point


def test_the_start_is_feasible_and_exactly_central():
    form, _ = form_and_point()
    start = CentredStart(form, StartSize.guess(form))
    assert start.form.infeasibility(start.point) < 1e-14
    assert start.point.centrality < 1e-14


def test_a_start_is_too_small_only_if_a_partner_vanishes_near_the_path():
    form, _ = form_and_point()
    start = CentredStart(form, StartSize.guess(form))
    x, y, s = start.point.x.copy(), start.point.y, start.point.s.copy()
    x[-1] /= 500  # as after one long step
    assert start.too_small(Point(x, y, s)) == (False, False)
    s[-1] *= 500
    assert start.too_small(Point(x, y, s)) == (True, False)


def test_a_start_that_is_too_small_is_enlarged(capsys):
    # x₀ ≤ 10x₁ ≤ … ≤ 10⁷, with x₀ + Σx in one more row so that no scaling hides it.
    G = np.vstack([np.eye(8) - 10 * np.eye(8, k=1), -np.ones((6, 8))])
    problem = Problem(None, -np.eye(8)[0], G, np.r_[np.eye(8)[7], np.zeros(6)], lb=np.zeros(8))
    result = qifqipm.solve(problem, backend="emulator", seed=0, verbose=True)
    assert "Restarting, as the start was too small" in capsys.readouterr().err
    first, *_, last = (h for h in result.history if h.phase == "optimum")
    assert (first.attempt, last.attempt > 1) == (1, True)
    assert result.objective == close(-1e7)
    assert result.status == "optimal"
