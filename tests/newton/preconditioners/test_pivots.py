import numpy as np
import pytest

from qifqipm.newton.preconditioners.base import Unpreconditioned
from qifqipm.newton.preconditioners.basis import Basis
from qifqipm.newton.preconditioners.diagonal import DiagonalScaling
from qifqipm.newton.preconditioners.tableau import Tableau
from qifqipm.newton.subspace import Subspace
from tests.support import form_and_point


@pytest.mark.parametrize("kind", [Unpreconditioned, DiagonalScaling, Basis, Tableau])
def test_any_z_lifts_to_a_feasible_direction(kind):
    form, point = form_and_point()
    scaled = kind(Subspace(form), lambda pivots: None).scale(point)
    z = np.random.default_rng(1).normal(size=form.n)
    d = scaled.lift(z)
    size = max(abs(d.x).max(), abs(d.s).max())
    assert abs(form.A @ d.x).max() < 1e-12 * size
    assert abs(form.A.T @ d.y + d.s - form.Q @ d.x).max() < 1e-12 * size
    expected = scaled.weights * (scaled.system.matrix @ z)
    np.testing.assert_allclose(point.s * d.x + point.x * d.s, expected, rtol=1e-7)


def test_the_tableau_has_sigma_min_one_and_bounded_entries():
    form, point = form_and_point(spread=6)
    pivots = []
    system = Tableau(Subspace(form), pivots.append).scale(point).system
    assert sum(pivots).pivots > 0
    assert np.linalg.svd(system.matrix)[1][-1] >= 1 - 1e-9
    assert abs(system.Q).max() <= 2.5
