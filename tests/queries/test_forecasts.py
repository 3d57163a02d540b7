"""The limit on extreme draws follows the condition."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest

import boostpm as bp

RNG, DAYS = np.random.default_rng(1), np.arange(520.0)
SALES = pd.DataFrame(
    {
        "day": DAYS,
        "sales": np.round(100 + DAYS / 2 + 5 * RNG.normal(size=520), 1),
        "stock": np.rint(300 - 0.55 * DAYS + 3 * RNG.normal(size=520)),
    }
)
ONE = bp.boost_pm(SALES[["day", "sales"]][:400], given="day", rng=1)
BOTH = bp.boost_pm(SALES[:400], given="day", rng=1)
LAST = {"day": 519}


def test_a_forecast_follows_the_trend_with_its_spread():
    low, high = bp.predict(ONE, SALES[400:], "sales", type="quantile", at=[0.05, 0.95]).T.to_numpy()
    assert 0.8 < np.mean((low <= SALES["sales"][400:]) & (SALES["sales"][400:] <= high)) < 0.97
    np.testing.assert_allclose(high - low, 16.4, atol=3)
    np.testing.assert_allclose(bp.predict(ONE, LAST, "sales"), 359.5, atol=3)
    np.testing.assert_allclose(bp.predict(ONE, LAST, "sales", type="sd"), 5, atol=1)
    np.testing.assert_allclose(bp.predict(ONE, LAST, "sales", type="cdf", at=high[-1]), 0.95, 0.01)


@pytest.mark.parametrize("fit", [ONE, BOTH])
def test_draws_and_imputations_follow_it_too(fit):
    rows = pd.DataFrame(LAST, range(500)).reindex(columns=list(fit.names))
    for draws in bp.simulate(fit, 500, given=LAST, rng=1), bp.impute(fit, rows, rng=1):
        np.testing.assert_allclose(
            [draws["sales"].mean(), draws["sales"].std()], [359.5, 5], atol=3
        )


def test_a_sign_still_holds_and_usual_rows_keep_the_limits():
    assert bp.simulate(BOTH, 500, given={"day": 590}, rng=1)["stock"].min() == 1
    rows = pd.DataFrame({"day": [300.0, 519.0]})
    highest = bp.predict(ONE, rows, "sales", type="quantile", at=1 - 1e-12)
    assert highest[0] <= ONE._columns.recordings[1].limits[1] < 359.5 < highest[1] < 420
    assert bp.predict(ONE, rows[:1], "sales", type="quantile", at=1 - 1e-12)[0] == highest[0]


def peak_memory(work):
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def test_predict_needs_no_memory_for_columns_that_are_not_in_question(rng):
    fit = bp.boost_pm(rng.normal(size=(50, 100)), given=range(1, 100), max_trees=2, rng=1)
    bp.predict(fit, {"x1": 0}, "x0")
    rows = {"x1": rng.uniform(-1, 1, 50_000)}
    peak = peak_memory(lambda: bp.predict(fit, rows, "x0", type="quantile", at=0.5, n_threads=1))
    assert peak < 50_000 * 100 * 8 / 2


def test_nor_for_levels_that_are_not(rng):
    codes = np.tile(np.arange(500), 3)
    rows = pd.DataFrame({"g": pd.Categorical(codes), "y": codes % 7 + rng.normal(size=1500)})
    fit = bp.boost_pm(rows, max_trees=2, rng=1)
    few, many = (
        peak_memory(
            lambda n=n: bp.predict(fit, rows[:n], "g", type="probability", at=1, n_threads=1)
        )
        for n in (300, 900)
    )
    assert many - few < 600 * 500 * 8 / 2


@pytest.mark.parametrize("seed", range(8))
def test_a_straight_trend_is_continued_whatever_the_sample(seed):
    day = np.arange(700.0)
    sales = 100 + day / 2 + 5 * np.random.default_rng(seed).normal(size=700)
    fit = bp.boost_pm({"day": day, "sales": sales}, given="day", rng=seed)
    found = bp.predict(fit, {"day": 880}, "sales", type="quantile")
    np.testing.assert_allclose(found, [[531.8, 540, 548.2]], atol=4)
