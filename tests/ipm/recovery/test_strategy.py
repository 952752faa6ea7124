"""What follows a path's end."""

import numpy as np
import pytest

import qifqipm
from qifqipm.ipm.recovery.strategy import Next, Outcome, what_follows
from tests.support import EXAMPLES, close

HS76 = qifqipm.read(EXAMPLES / "hs76.lp")


@pytest.mark.parametrize(
    ("outcomes", "starts_left", "certificate_left", "expected"),
    [
        ("TOO_SMALL", True, True, "START"),
        ("TOO_SMALL", False, True, "SCALING"),
        ("PRECONDITIONER_FAILED PRECONDITIONER_FAILED", True, True, "FRESH_TABLEAU"),
        ("PRECONDITIONER_FAILED STALLED", True, True, "SCALING"),
        ("TOO_SMALL TOO_SMALL", True, True, "CERTIFICATE"),
        ("TOO_SMALL TOO_SMALL", True, False, "START"),
        ("DOUBTFUL", True, True, "CERTIFICATE"),
        ("DOUBTFUL", True, False, "START"),
        ("ROUNDING_LIMITED STALLED", True, True, "SCALING"),
        ("STALLED LOST_DIGITS ROUNDING_LIMITED LOST_DIGITS", True, False, "END"),
        ("PRECONDITIONER_FAILED FIRST_SOLVE_FAILED", True, True, "SCALING"),
        ("FIRST_SOLVE_FAILED PRECONDITIONER_FAILED FIRST_SOLVE_FAILED", True, True, "END"),
        ("TOO_SMALL BLOCKED", True, True, "END"),
    ],
)
def test_the_decision(outcomes, starts_left, certificate_left, expected):
    past = [Outcome[name] for name in outcomes.split()]
    assert what_follows(past, starts_left, certificate_left) is Next[expected]


def test_a_failure_before_the_first_step_is_followed_by_another_path():
    calls = []

    def slow_to_start(M, r):
        calls.append(r)
        return np.linalg.solve(M, r) if calls[1:] else np.full(len(r), np.nan)

    result = qifqipm.solve(HS76, backend=slow_to_start)
    assert (result.status, result.objective) == ("optimal", close(-103 / 22))
    assert result.history[0].attempt == 2


def test_a_fresh_tableau_goes_on_from_the_same_iterate():
    calls = []

    def fails_once(M, r):
        calls.append(r)
        return np.full(len(r), np.nan) if len(calls) == 6 else np.linalg.solve(M, r)

    result, plain = (qifqipm.solve(HS76, backend=solver) for solver in (fails_once, "direct"))
    assert {h.attempt for h in result.history} == {1}
    assert [h.mu for h in result.history[:8]] == pytest.approx([h.mu for h in plain.history[:8]])
    assert result.cost.pivots > plain.cost.pivots
