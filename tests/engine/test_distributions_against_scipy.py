import numpy as np
import pytest
from scipy import special, stats

from misclose.engine.quality.fit import critical_tau_squared
from misclose.engine.solver.distributions import chi_square_above, fisher_above, non_centrality

DOF = np.array([1, 2, 3, 4, 5, 9, 30, 101, 2345, 20_000, 900_001, 10_000_000])
TAILS = [1e-16, 1e-12, 1e-7, 1e-3, 0.025, 0.05, 0.3, 0.5, 0.7, 0.95, 0.975, 0.9995]


@pytest.mark.parametrize("chance", TAILS)
def test_chi_square(chance):
    np.testing.assert_allclose(chi_square_above(DOF, chance), special.chdtri(DOF, chance), rtol=1e-12)


@pytest.mark.parametrize("chance", TAILS)
def test_fisher_against_its_closed_form_for_two_degrees_of_freedom(chance):
    expected = DOF / 2 * np.expm1(-2 / DOF * np.log(chance))
    np.testing.assert_allclose(fisher_above(2, DOF, chance), expected, rtol=1e-12)


@pytest.mark.parametrize("chance", TAILS)
@pytest.mark.parametrize("dof", [4, 5, 9, 30, 101, 2345, 20_000])
def test_popes_tau(dof, chance):
    components = np.array([1, 2, 3])
    expected = dof * special.betainccinv(components / 2, (dof - components) / 2, chance)
    np.testing.assert_allclose(critical_tau_squared(components, dof, chance), expected, rtol=1e-12)


@pytest.mark.parametrize("significance", TAILS[:9])
@pytest.mark.parametrize("dof", [1, 2, 3])
def test_non_centrality(dof, significance):
    critical = special.chdtri(dof, significance)
    assert stats.ncx2.cdf(critical, dof, non_centrality(dof, critical, 0.2)) == pytest.approx(0.2, abs=2e-13)


def test_the_ends_of_the_range():
    assert np.isnan(fisher_above([0, 1, 1], [5, 0, -1], 0.05)).all()
    assert (chi_square_above(3, 0), chi_square_above(3, 1)) == (np.inf, 0)
    assert non_centrality(1, special.chdtri(1, 0.9), 0.2) == 0
