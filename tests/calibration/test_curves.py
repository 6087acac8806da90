import numpy as np
import pytest

from phigamma.calibration.curves import Curves, first_nodes
from phigamma.calibration.portfolio import Portfolio


def curves_of(function, count=1, smooth=True):
    smooth = np.full(count, smooth)
    return Curves(first_nodes(function, smooth), function, smooth)


def test_kinks_are_resolved():
    rng, count = np.random.default_rng(0), 3000
    corner, change = rng.uniform(-0.6, 0.6, count), np.exp(rng.uniform(-4, 2, count))

    def beta(curve, x):
        return 3 + 4 * x - x**2 + change[curve] * np.minimum(x - corner[curve], 0)

    x = np.vstack([corner, np.tile(np.linspace(-0.6, 0.6, 200)[:, None], count)])
    assert np.abs(curves_of(beta, count)(x) - beta(np.arange(count), x)).max() < 0.002


@pytest.mark.parametrize("smooth", [True, False])
def test_a_curve_is_extended_and_never_extrapolated(smooth):
    curves = curves_of(lambda curve, x: 3 + curve + np.sin(x), count=2, smooth=smooth)
    x = np.array([1.3, -1.1])
    assert np.isnan(curves(x)).all()
    while curves.extend(x, x):
        pass
    assert curves(x) == pytest.approx(np.array([3, 4]) + np.sin(x), abs=2e-4)


def test_a_curve_ends_where_beta_is_not_found():
    curves = curves_of(lambda curve, x: np.where((x < 0.4) & (curve != 1), 3 + x, np.nan), count=3)
    assert list(curves.usable) == [True, False, True]
    assert curves.extend(np.ones(3), np.ones(3))
    assert not curves.extend(np.ones(3), np.ones(3))
    np.testing.assert_allclose(curves(np.array([0.2, 0.0, 0.5])), [3.2, np.nan, np.nan])


@pytest.mark.parametrize("limit_state", ["R - D - L", "min(R - D - L, 1.25*R - 3*D)"])
def test_stored_curves_agree_with_direct_solves(workspace, limit_state):
    results = workspace.set(cases={"grid": {"Dn": 1, "Ln": [0.05, 0.3, 1, 3, 10]}}, limit_state=limit_state).run(
        "curves"
    )
    portfolio = Portfolio.of(results.model, "current", results.table("effects"), results.table("reliability"))
    curves = portfolio.curves(results.table("curves"))
    for x in np.random.default_rng(1).uniform(-0.6, 0.6, (20, 5)):
        direct = portfolio.solve(np.arange(5), portfolio.size * np.exp(x))["beta"]
        assert np.abs(curves(x) - direct).max() < 0.002


def test_noise_is_not_refined_without_end():
    generator = np.random.default_rng(0)
    curve, _, _ = first_nodes(lambda _, x: 3 + 2 * x + generator.normal(0, 0.007, len(x)), np.ones(20, dtype=bool))
    assert np.bincount(curve).max() < 80  # eight halvings of every interval would make 2,049
