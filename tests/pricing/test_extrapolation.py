"""Fitted powers of n."""

import numpy as np
import pytest
from scipy.stats import linregress

from qifqipm import InputError
from qifqipm.analysis.estimates import extrapolate
from tests.support import priced


def test_the_powers_are_those_of_a_regression():
    reports = [priced(n) for n in (4, 8, 16, 32)]
    fit = extrapolate(reports, 1000)
    for name in ("queries", "t_count"):
        totals = [float(getattr(report.estimates[0].total, name)) for report in reports]
        line = linregress(np.log([report.n for report in reports]), np.log(totals))
        assert fit.estimates[0].powers[name] == pytest.approx((line.slope, line.stderr))
    assert "power of n" in str(fit)
    assert reports[0].estimates[0].powers is None


@pytest.mark.parametrize("other", [{"tol": 1e-3}, {"qlsa": "reflection"}])
def test_one_curve_is_not_fitted_through_other_options(other):
    with pytest.raises(InputError, match=next(iter(other))):
        extrapolate([priced(4), priced(8), priced(16, **other)], 1000)
