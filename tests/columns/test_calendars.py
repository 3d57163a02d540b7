"""Cycles of times: in when the rows are, and in what other columns have then."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import reopened, treatments
from hypothesis import given
from hypothesis import strategies as st

import boostpm as bp
from boostpm._chain.margins.warp import Warp, WarpedMargin
from boostpm._columns.detection.cycles import clock_of
from boostpm._columns.recorded.grid import snap_to_months
from boostpm._common.calendar import MONDAY, Calendar
from boostpm._trees.start import UniformMargin

SPRING, AUTUMN = 1_616_893_200.0, 1_635_642_000.0  # when Berlin's clocks changed in 2021
BERLIN = clock_of("Europe/Berlin", np.array([SPRING]))


def office_hours(n, unit, zone, rng):
    days = pd.DatetimeIndex(rng.choice(pd.bdate_range("2021-01-04", periods=300), n))
    return (days + pd.to_timedelta(rng.uniform(9.5, 17, n), "h")).floor(unit).tz_localize(zone)


@pytest.mark.parametrize("name", ["hour", "weekday", "month", "yearday"])
def test_the_parts_of_a_time_are_those_of_its_zone(name, rng):
    seconds = np.append(rng.integers(1.3e9, 1.9e9, 2000), [SPRING - 1, SPRING, AUTUMN - 1, AUTUMN])
    local = pd.to_datetime(seconds, unit="s", utc=True).tz_convert("Europe/Berlin")
    parts = local.hour, local.day_of_week, local.month - 1, local.day_of_year - 1
    expected = dict(zip(["hour", "weekday", "month", "yearday"], parts, strict=True))
    np.testing.assert_array_equal(BERLIN.part(name, seconds), expected[name])


def test_dates_follow_the_leap_years_of_every_century():
    days, utc = np.arange("1599", "2402", dtype="M8[D]"), Calendar(np.empty(0), np.zeros(1))
    seconds, years = days.astype("M8[s]").astype(float), days.astype("M8[Y]")
    np.testing.assert_array_equal(utc.part("yearday", seconds), (days - years).astype(int))
    months = (days.astype("M8[M]") - years).astype(int)
    np.testing.assert_array_equal(utc.part("month", seconds), months)


@given(st.integers(0, 100), st.sampled_from([SPRING, AUTUMN]))
def test_a_warp_is_the_integral_of_its_slope_across_a_change_of_the_clock(seed, change):
    slopes = np.random.default_rng(seed).exponential(size=168) ** 3 + 1e-3
    warp, times = Warp(BERLIN, MONDAY, slopes / slopes.mean()), change + np.arange(-9e4, 9e4, 300)
    steps = 300 * np.exp(warp.kernel.forward(times[:-1] + 150)[1])
    np.testing.assert_allclose(np.diff(warp.forward(times)), steps, atol=1e-5)
    margin = WarpedMargin(-np.inf, np.inf, warp, UniformMargin(change - 1e7, change + 1e7))
    margin.forward(back := times.copy())
    margin.inverse(back)
    np.testing.assert_allclose(back, times, atol=0.05, rtol=0)


@pytest.mark.parametrize(
    ("unit", "zone"), [("us", "America/New_York"), ("min", None), ("D", "CET")]
)
def test_draws_keep_to_office_hours(unit, zone, rng):
    table = pd.DataFrame({"when": office_hours(1500, unit, zone, rng), "x": rng.normal(size=1500)})
    fit = reopened(bp.boost_pm(table, rng=1))
    assert "cycle of a week" in treatments(fit)["when"]
    drawn = bp.simulate(fit, 3000, rng=1)["when"].dt
    assert np.mean(drawn.day_of_week > 4) < 0.01
    assert unit == "D" or (drawn.hour + drawn.minute / 60).between(9.5, 17).mean() > 0.98


def test_the_probabilities_of_all_hours_add_up_to_one(rng):
    bounds = ("2021-01-01", "2022-04-01")
    fit = bp.boost_pm({"when": office_hours(800, "h", "CET", rng)}, support={"when": bounds}, rng=1)
    hours = pd.date_range(*bounds, freq="h", tz="CET")
    assert bp.predict_density(fit, {"when": hours}).sum() * 3600 == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("given", [None, "day"])
def test_a_weekly_rhythm_in_sales_is_learned_beside_a_trend(given, rng):
    days = pd.date_range("2022-01-03", periods=400)
    mean = 100 + np.arange(400) / 20 + np.array([0, 0, 1, 1, 3, 9, -6])[days.day_of_week]
    table = pd.DataFrame({"sales": rng.normal(mean), "day": days})
    fit = reopened(bp.boost_pm(table[:386], given=given, rng=1))
    assert "cycle of a week" in treatments(fit)["day"]
    np.testing.assert_allclose(bp.predict(fit, table[386:], "sales"), mean[386:], atol=1.5)


def test_a_factor_follows_the_hour(rng):
    when = pd.Timestamp("2024-01-01") + pd.to_timedelta(rng.uniform(0, 200, 1000), "D")
    table = pd.DataFrame({"meal": np.where(when.hour < 11, "early", "late"), "when": when})
    draws = bp.simulate(bp.boost_pm(table, rng=1), 2000, rng=1)
    assert np.mean((draws["meal"] == "early") == (draws["when"].dt.hour < 11)) > 0.97


def test_a_random_walk_at_random_times_has_no_cycle(rng):
    when = pd.Timestamp("2015-01-01") + pd.to_timedelta(np.sort(rng.uniform(0, 3000, 1500)), "D")
    prices = {"when": when, "price": rng.normal(size=1500).cumsum()}
    fit = bp.boost_pm(prices, cluster=False, max_trees=0, rng=1)
    assert "cycle" not in treatments(fit)["when"]


@pytest.mark.parametrize("months", [1, 3])
def test_a_time_between_firsts_has_the_month_that_it_is_recorded_in(months, rng):
    seconds = rng.uniform(-2e10, 2e10, 3000)
    recorded = snap_to_months(seconds, months).astype("M8[s]").astype("M8[M]").astype(int)
    calendar = Calendar(np.empty(0), np.zeros(1), ("year",), months)
    np.testing.assert_array_equal(calendar.part("month", seconds), recorded % 12)


@pytest.mark.parametrize(("every", "peak"), [("MS", 12), ("QS", 10)])
def test_draws_of_monthly_sales_peak_in_their_own_month(every, peak, rng):
    month = pd.date_range("1980-01-01", periods=360, freq=every)
    sold = 100 + 50 * (month.month == peak) + rng.normal(size=360)
    fit = pickle.loads(
        pickle.dumps(bp.boost_pm(pd.DataFrame({"month": month, "sold": sold}), rng=1))
    )
    draws = bp.simulate(fit, 3000, rng=1)
    means = draws["sold"].groupby(draws["month"].dt.month).mean()
    assert means.drop(peak).max() < 110 < 125 < means[peak]
