"""The bands and bars that a bootstrap adds to plots."""

import numpy as np
import pytest

import boostpm as bp

RNG = np.random.default_rng(0)
X = RNG.normal(size=400)
ROWS = {"x": X, "y": X + RNG.normal(size=400), "coin": RNG.random(400) < 0.3}
FITS = bp.bootstrap(
    bp.boost_pm(ROWS, control=bp.Control(dependence="chain"), rng=1), ROWS, 6, rng=1
)


def ends_near(band, place):
    vertices = band.get_paths()[0].vertices
    distances = np.abs(vertices[:, 0] - place)
    heights = vertices[distances == distances.min(), 1]
    return heights.min(), heights.max()


def test_a_marginal_has_a_band_and_a_level_a_bar():
    curve, levels = bp.plot_marginals(FITS, columns=["x", "coin"])
    low, high = ends_near(curve.collections[0], 0)
    assert high - 0.3 < low < np.interp(0, *curve.lines[0].get_data()) < high
    found = bp.confint(FITS, lambda fit: bp.predict(fit, None, "coin"))
    bar = levels.collections[0].get_segments()[1][:, 1]
    np.testing.assert_allclose(bar, [found.low[0], found.high[0]], atol=0.015)


def test_the_band_of_a_median_is_that_of_confint():
    ax = bp.plot_conditional(FITS, "y", "x")
    found = bp.confint(FITS, lambda fit: bp.predict(fit, {"x": 1}, "y", type="quantile", at=0.5))
    np.testing.assert_allclose(
        ends_near(ax.collections[-1], 1), [*found.low, *found.high], atol=0.05
    )


def test_each_probability_has_a_band_and_the_legend_says_what_that_is():
    ax = bp.plot_conditional(FITS, "coin", "x")
    assert len(ax.collections) == 2
    assert ax.get_legend().get_texts()[-1].get_text() == "95% interval"


def test_importance_has_the_bars_of_its_dependence():
    ax, found = bp.plot_importance(FITS), bp.variable_importance(FITS, stage="dependence")
    top = found.names.index(ax.get_yticklabels()[0].get_text())
    assert ax.collections[0].get_segments()[0][:, 0] == pytest.approx(
        [found.low[top], found.high[top]]
    )


def test_the_importance_of_a_regression_shows_its_predictors():
    ax = bp.plot_importance(bp.boost_pm(ROWS, given=["coin", "x"], rng=1))
    assert [label.get_text() for label in ax.get_yticklabels()] == ["x", "coin"]
