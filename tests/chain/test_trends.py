"""Links that follow a line on the raw scale."""

import numpy as np
import pytest
from helpers import reopened, treatments
from scipy import stats

import boostpm as bp


def test_a_trend_goes_on_beyond_the_data_with_an_exact_density(rng):
    x = rng.uniform(0, 100, 400)
    fit = reopened(bp.boost_pm({"x": x, "y": 3 * x + rng.normal(size=400)}, given="x", rng=1))
    assert "on its raw scale" in treatments(fit)["y"]
    y = np.linspace(310, 350, 4001)
    density = bp.predict_density(fit, {"x": 110, "y": y})
    assert density.sum() * 0.01 == pytest.approx(1, abs=1e-3)
    assert density @ y * 0.01 == pytest.approx(330, abs=0.5)
    draws = bp.simulate(fit, 2000, given={"x": 110}, raw=True, rng=1)["y"]
    assert stats.kstest(draws, lambda at: np.interp(at, y, density.cumsum() * 0.01)).pvalue > 0.01
    assert bp.predict_density(fit, {"x": [0], "y": [300]}, log=True) > -40


def test_a_bound_truncates_a_trend(rng):
    x = rng.uniform(0, 100, 400)
    table = {"x": x, "y": np.abs(x + 3 * rng.normal(size=400))}
    fit = bp.boost_pm(table, support={"y": (0, None)}, given="x", rng=1)
    assert "on its raw scale" in treatments(fit)["y"]
    y = np.arange(0.005, 40, 0.01)
    assert bp.predict_density(fit, {"x": 1, "y": y}).sum() * 0.01 == pytest.approx(1, abs=2e-3)


def test_a_small_group_with_a_large_spread_gets_long_intervals(rng):
    group, x = np.where(rng.random(1500) < 0.04, "rare", "common"), rng.normal(size=1500)
    y = x + rng.normal(size=1500) * np.where(group == "rare", 6, 1)
    fit = bp.boost_pm({"group": group, "x": x, "y": y}, rng=1)
    asked = {"group": ["rare", "common"], "x": 0}
    found = np.asarray(bp.predict(fit, asked, "y", type="quantile", at=[0.05, 0.95]))
    np.testing.assert_allclose(np.diff(found).ravel(), np.multiply([6, 1], 3.29), rtol=0.25)


@pytest.mark.parametrize(("x_unit", "y_unit"), [(1e290, 1e290), (1e-290, 1e-290), (1e-200, 1e200)])
def test_units_do_not_matter_to_a_trend(x_unit, y_unit, rng):
    x = rng.uniform(size=200)
    table = {"x": x * x_unit, "y": (x + rng.normal(size=200) / 100) * y_unit}
    fit = reopened(bp.boost_pm(table, given="x", rng=1))
    assert bp.predict_density(fit, table, log=True).mean() + np.log(y_unit) > 2.8


@pytest.mark.parametrize("price", [0.1, 33.95, 1e7 / 3])
def test_a_parent_that_is_constant_outside_a_heap_leaves_the_line_alone(price, rng):
    x, is_sold = rng.uniform(0, 100, 300), rng.random(300) < 0.7
    table = {"x": x, "fee": price * is_sold, "y": (3 * x + rng.normal(size=300)) * is_sold}
    fit = bp.boost_pm(table, given=["x", "fee"], rng=1)
    assert "on its raw scale" in treatments(fit)["y"]
    assert bp.predict(fit, {"x": 50, "fee": price}, "y") == pytest.approx([150], abs=2)
