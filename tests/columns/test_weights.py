import numpy as np
import pandas as pd
import pytest
from helpers import clustered, score
from scipy import stats

import boostpm as bp

ROWS = pd.DataFrame(clustered(400, 2), columns=["a", "b"]).assign(g=["u", "v", "v", "w"] * 100)
WEIGHTS = np.random.default_rng(1).lognormal(size=400)


def densities(data=ROWS, **options):
    return bp.predict_density(bp.boost_pm(data, rng=1, **options), ROWS[:50])


@pytest.mark.parametrize("control", [bp.Control(), bp.Control(start="linear"), bp.Control.paper()])
def test_exponential_weights_shift_a_normal(control):
    rows = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 10_000)
    fit = bp.boost_pm(rows, weights=np.exp(rows[:, 0] / 2), control=control, rng=1)
    np.testing.assert_allclose(bp.simulate(fit, 50_000, rng=1).mean(axis=0), [0.5, 0.3], atol=0.05)


def test_weights_alone_can_make_dependence():
    rows = np.random.default_rng(0).random((20_000, 2))
    weights = np.where((rows[:, 0] < 0.5) == (rows[:, 1] < 0.5), 9, 1)
    control = bp.Control(gaussian_rate=0, start="box")
    fit = bp.boost_pm(rows, weights=weights, support=(0, 1), control=control, rng=1)
    draws = bp.simulate(fit, 20_000, rng=1)
    assert np.mean((draws[:, 0] < 0.5) == (draws[:, 1] < 0.5)) == pytest.approx(0.9, abs=0.04)
    expected = np.average(bp.predict_density(fit, rows, log=True), weights=weights)
    assert np.sum(bp.variable_importance(fit)) == pytest.approx(expected)


def test_weights_that_say_nothing_are_not_fitted_as_structure():
    train, test = np.random.default_rng(0).normal(size=(2, 3000, 2))
    fit = bp.boost_pm(train, weights=np.random.default_rng(1).lognormal(size=3000), rng=1)
    assert score(fit, test) > stats.norm.logpdf(test).sum(axis=1).mean() - 0.03


def test_equal_weights_give_the_unweighted_fit():
    np.testing.assert_array_equal(densities(weights=np.full(400, 0.1)), densities())


@pytest.mark.parametrize("scale", [2.0**-600, 2.0**600])
def test_the_scale_of_the_weights_does_not_matter(scale):
    np.testing.assert_array_equal(densities(weights=scale * WEIGHTS), densities(weights=WEIGHTS))


def test_a_zero_weight_leaves_its_row_out():
    odd = pd.DataFrame({"a": [np.inf, np.nan], "b": [-5.0, 0.5], "g": ["other", "u"]})
    padded = densities(pd.concat([odd, ROWS]), weights=np.append([0, 0], WEIGHTS), support=(0, 1))
    np.testing.assert_array_equal(padded, densities(weights=WEIGHTS, support=(0, 1)))


def test_weights_may_be_a_column():
    np.testing.assert_array_equal(
        densities(ROWS.assign(w=WEIGHTS), weights="w"), densities(weights=WEIGHTS)
    )


def test_levels_get_their_weighted_shares():
    fit = bp.boost_pm(ROWS, weights=np.where(ROWS["g"] == "u", 9, 1), rng=1)
    assert np.mean(bp.simulate(fit, 10_000, rng=1)["g"] == "u") == pytest.approx(0.75, abs=0.03)


def test_cross_validation_scores_the_weighted_distribution():
    x = np.random.default_rng(0).normal(size=4000)
    cv = bp.cv_boost_pm(x, weights=np.exp(-1.5 * x**2), c0=0.1, gamma=0.5, rng=1)
    assert cv.table["mean"][0] == pytest.approx(-stats.norm(scale=0.5).entropy(), abs=0.04)


@pytest.mark.parametrize(
    "weights",
    [WEIGHTS[1:], -WEIGHTS, WEIGHTS * np.nan, WEIGHTS * np.inf, 0 * WEIGHTS, "absent", "g", 2.0],
)
def test_bad_weights_are_refused(weights):
    with pytest.raises((TypeError, ValueError), match="weights"):
        bp.boost_pm(ROWS, weights=weights)
