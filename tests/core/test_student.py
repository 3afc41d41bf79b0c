import pytest
from scipy import stats

from metrokit.core.coverage import coverage_factor


@pytest.mark.parametrize("p", [0.01, 0.6827, 0.95, 0.99, 0.9973, 0.9998, 0.999999])
def test_the_coverage_factor_against_scipy(p):
    dofs = [*range(1, 40), 791, 1999, 2000, 2001, 10**4, 10**9]
    assert [coverage_factor(p, dof + 0.5 * (dof < 1e8)) for dof in dofs] == pytest.approx(
        stats.t.isf((1 - p) / 2, dofs), rel=1e-10
    )
