"""Dates, times and durations are columns like any other."""

import datetime as dt
import pickle

import dask
import dask.dataframe as dd
import matplotlib.dates as mdates
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import boostpm as bp
from boostpm._frames import times

RNG, ZONE = np.random.default_rng(0), "America/New_York"
STEPS = RNG.integers(700, size=200)
DAYS = pd.Timestamp("2020-01-01") + pd.to_timedelta(STEPS, "D")
FRAME = pd.DataFrame(
    {
        "day": DAYS.as_unit("ns"),
        "local day": DAYS.tz_localize(ZONE).as_unit("ms"),
        "hour": (
            pd.Timestamp("2020-01-01", tz="Asia/Kolkata") + pd.to_timedelta(STEPS * 7 % 999, "h")
        ).as_unit("us"),
        "month": DAYS.to_period("M").to_timestamp().as_unit("us"),
        "wait": pd.to_timedelta(RNG.poisson(STEPS), "min").as_unit("us"),
        "date": DAYS.date,
        "opens": [dt.time(6 + step % 9, step % 60) for step in STEPS],
        "x": RNG.normal(STEPS / 100),
    }
)
FRAME.loc[:3, ["day", "local day", "wait", "date", "opens"]] = None


def quick(data, **options):
    control = bp.Control(dependence="chain", marginal_trees=5)
    return bp.boost_pm(data, max_trees=5, control=control, rng=1, **options)


FIT = quick(FRAME)
FORMS = {
    "pandas": FRAME,
    "polars": pl.from_arrow(pa.table(FRAME)),
    "arrow": pa.table(FRAME),
    "arrow in pandas": pa.table(FRAME).to_pandas(types_mapper=pd.ArrowDtype),
    "seconds and offset": FRAME[["hour", "x"]].astype({"hour": "datetime64[s, UTC-03:30]"}),
}


@pytest.mark.parametrize("form", FORMS)
def test_draws_keep_the_type_zone_and_grid(form):
    table = FORMS[form]
    fit = pickle.loads(pickle.dumps(quick(table)))
    draws = bp.simulate(fit, 500, missing=True, rng=1)
    assert (type(draws), pa.table(draws).schema) == (type(table), pa.table(table).schema)
    assert (bp.predict_density(fit, draws, missing=True) > 0).all()
    drawn, real = (
        pa.table(sample).to_pandas(ignore_metadata=True).dropna() for sample in (draws, table)
    )
    assert set(drawn["hour"].dt.minute) == set(real["hour"].dt.minute)
    for name in {"day", "local day", "month"} & set(drawn):
        assert (drawn[name] == drawn[name].dt.normalize()).all()
        assert abs(drawn[name].mean() - real[name].mean()) < pd.Timedelta(days=40)
    if "month" in drawn:
        assert (set(drawn["month"].dt.day), set(drawn["wait"].dt.seconds % 60)) == ({1}, {0})


def test_every_library_and_zone_gives_the_same_density():
    expected = bp.predict_density(FIT, FRAME, log=True)
    in_tokyo = FRAME.assign(
        **{k: FRAME[k].dt.tz_convert("Asia/Tokyo") for k in ("hour", "local day")}
    )
    on_clock = FRAME.assign(**{k: FRAME[k].dt.tz_localize(None) for k in ("hour", "local day")})
    for table in (FORMS["polars"], FORMS["arrow"], in_tokyo, on_clock, FRAME.to_numpy()):
        np.testing.assert_array_equal(bp.predict_density(FIT, table, log=True), expected)


@pytest.mark.parametrize(
    "dtype", ["M8[Y]", "M8[M]", "M8[W]", "M8[D]", "M8[h]", "M8[ns]", "m8[D]", "m8[ms]"]
)
def test_numpy_times_keep_their_unit(dtype):
    values = (STEPS - 300).astype(dtype)
    draws = bp.simulate(quick(values), 2000, rng=1)
    assert draws.dtype == dtype
    assert draws.astype(int).mean() == pytest.approx(STEPS.mean() - 300, abs=20)


def test_a_mapping_gets_its_zone_back_and_a_few_dates_stay_whole():
    draws = bp.simulate(quick({"t": FRAME["local day"][4:12], "x": FRAME["x"][4:12]}), 50, rng=1)
    assert {(time.hour, time.second, str(time.tzinfo)) for time in draws["t"]} == {(0, 0, ZONE)}


def test_the_density_is_per_second():
    fit = bp.boost_pm(DAYS.to_numpy(), rng=1)
    hours = np.arange("2015", "2027", dtype="M8[h]")
    assert bp.predict_density(fit, hours).sum() * 3600 == pytest.approx(1, abs=0.002)


@pytest.mark.parametrize(
    "first",
    [
        "2020-01-01",
        dt.date(2020, 1, 1),
        np.datetime64("2020-01-01"),
        pd.Timestamp("2020-01-01 05:00Z"),
    ],
)
def test_support_and_given_take_dates(first):
    control = bp.Control(start="smooth")  # a linear start gives a bound itself no density
    fit = bp.boost_pm(
        FRAME[["local day", "x"]], support={"local day": (first, None)}, control=control, rng=1
    )
    start = pd.Timestamp("2020-01-01", tz=ZONE)
    assert bp.simulate(fit, 3000, raw=True, rng=1)["local day"].min() >= start
    assert "[2020-01-01 00:00:00-05:00, inf)" in repr(bp.summary(fit))
    draws = bp.simulate(fit, 200, given={"local day": first}, rng=1)
    assert (draws["local day"] == start).all()
    assert draws["x"].mean() < FRAME["x"].mean() - 1


def test_draws_keep_the_seasons_and_the_order_of_two_times():
    start = pd.Timestamp("2013-01-01", tz=ZONE) + pd.to_timedelta(
        RNG.integers(17_500, size=3000), "h"
    )
    heat = RNG.normal(-15 * np.cos(2 * np.pi * start.day_of_year / 365), 3)
    end = start + pd.to_timedelta(RNG.exponential(30, 3000).round() + 1, "min")
    table = pd.DataFrame({"start": start, "end": end, "heat": heat.round(), "is_wet": heat < 0})
    draws = bp.simulate(bp.boost_pm(table, rng=1), 10_000, rng=1)
    means = (sample.groupby(sample["start"].dt.month)["heat"].mean() for sample in (draws, table))
    np.testing.assert_allclose(*means, atol=2)
    assert (draws["start"] < draws["end"]).all()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.predict_density(FIT, FRAME.assign(day=1.5)), "'day' needs times.* 1.5"),
        (lambda: bp.predict_density(FIT, FRAME.assign(day="soon")), "'day' needs times.*'soon'"),
        (lambda: bp.predict_density(FIT, FRAME.assign(day=FRAME["wait"])), "but got durations"),
        (lambda: bp.predict_density(FIT, FRAME.assign(day=FRAME["hour"])), "without a time zone"),
        (lambda: quick(FRAME, support={"day": (0, None)}), "'day' needs times"),
        (
            lambda: quick(FRAME, support={"date": ("2021-01-01", None)}),
            r"support \(2021-01-01, inf",
        ),
        (lambda: quick(FRAME, discrete="day"), "take it out of discrete"),
    ],
)
def test_times_and_numbers_are_never_mixed_up(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()


def test_a_constant_time_is_drawn_as_it_is():
    with pytest.warns(UserWarning, match="Constant columns"):
        fit = quick(FRAME[["x"]].assign(t=FRAME["local day"][9]))
    assert (bp.simulate(fit, 3)["t"] == FRAME["local day"][9]).all()


def test_dask_frames_have_times_too():
    table = FRAME.drop(columns=["date", "opens"])
    with dask.config.set(scheduler="synchronous"):
        fit = quick(dd.from_pandas(table, 3))
        draws = bp.simulate(fit, 50, chunks=20, rng=1).compute()
        lazy = bp.predict_density(fit, dd.from_pandas(table, 3)).compute()
        assert type(bp.simulate(FIT, 2, chunks=1).compute()["date"][0]) is dt.date
    pd.testing.assert_series_equal(draws.dtypes, table.dtypes)
    assert set(draws["local day"].dt.hour) == {0}
    np.testing.assert_array_equal(lazy, bp.predict_density(fit, table))


def test_plots_have_date_axes(monkeypatch):
    monkeypatch.setattr("boostpm._diagnostics.samples.AMPLE_ROWS", 3000)
    day, wait = bp.plot_marginals(FIT, FRAME, columns=["local day", "wait"])
    assert [time.year for time in mdates.num2date(np.add(day.get_xlim(), [300, -300]))] == [
        2020,
        2021,
    ]
    assert isinstance(day.xaxis.get_major_formatter(), mdates.ConciseDateFormatter)
    assert (wait.get_xlabel(), wait.get_ylabel()) == ("wait (hours)", "density per hour")
    bp.plot_pairs(FIT, FRAME, columns=["hour", "x"])[0].figure.canvas.draw()


@settings(max_examples=50)
@given(
    st.datetimes(dt.datetime(1900, 1, 1), dt.datetime(2100, 1, 1)),
    st.sampled_from([None, ZONE, "+05:45"]),
)
def test_a_time_comes_back_from_its_seconds_to_the_microsecond(time, zone):
    value = time.replace(tzinfo=dt.UTC).astimezone(times.zone_of(zone)) if zone else time
    found = times.of_objects([value, None])
    back, gap = times.as_objects(found.seconds, found.type)
    assert (back.isoformat(), gap) == (value.isoformat(), None)


def test_days_stay_days_where_the_clock_skips_midnight():
    days = pd.date_range("2023-08-01", periods=60)
    days = days.tz_localize("America/Santiago", nonexistent="shift_forward")
    draws = bp.simulate(quick(pd.Series(days)), 2000, rng=1)
    assert set(draws[draws.between(days[0], days[-1])]) == set(days)


@pytest.mark.parametrize(
    ("code", "dtype"),
    [
        (dt.date.max, object),
        (dt.date.min, object),
        (dt.datetime.max, object),
        (dt.datetime.max, "M8[us]"),
        (dt.datetime(9999, 12, 31, 23, 59, 59, 997_000), "M8[us]"),
        (dt.datetime(9999, 12, 31, tzinfo=times.zone_of("Asia/Tokyo")), object),
        (dt.datetime.max.replace(tzinfo=dt.UTC), "M8[us, UTC]"),
        (pd.Timestamp.max, "M8[ns]"),
        (pd.Timestamp.min, "M8[ns]"),
        (pd.Timestamp.max.floor("D"), "M8[ns]"),
        (pd.Timestamp.max.tz_localize("UTC"), "M8[ns, UTC]"),
    ],
)
@pytest.mark.filterwarnings("ignore:.*code for")
def test_a_heap_at_the_end_of_a_type_is_drawn_exactly(code, dtype):
    days = DAYS.date if type(code) is dt.date else DAYS.tz_localize(code.tzinfo).to_pydatetime()
    column = pd.Series([code] * 70 + list(days), dtype=dtype)
    draws = bp.simulate(quick(column), 1000, rng=1)
    assert draws.dtype == column.dtype
    assert np.mean([draw == code for draw in draws]) == pytest.approx(70 / 270, abs=0.05)


def test_a_time_that_the_clock_shows_twice_comes_back_as_the_right_one():
    twice = [dt.datetime(2020, 11, 1, 1, 30, tzinfo=times.zone_of(ZONE), fold=k) for k in (0, 1)]
    found = times.of_objects(twice)
    back = times.as_objects(found.seconds, found.type)
    assert [time.isoformat() for time in back] == [time.isoformat() for time in twice]
