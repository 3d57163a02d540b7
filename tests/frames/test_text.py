"""Text as a reader of files leaves it: dates that were not parsed, and bytes."""

import datetime as dt
import io
import pickle

import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import boostpm as bp

RNG = np.random.default_rng(0)
X = RNG.normal(size=120)
TIMES = pd.Timestamp("2024-03-20") + pd.to_timedelta(
    (1e6 * X + RNG.normal(0, 1e5, 120)).round(), "s"
)


def quick(data, **options):
    return bp.boost_pm(data, max_trees=5, control=bp.Control(marginal_trees=5), rng=1, **options)


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%Y/%m/%d",
        "%Y.%m.%d",
        "%Y-%m-%d %H:%M",
        "%Y-%m-%d %H:%M:%S",
        "%Y-%m-%dT%H:%M:%SZ",
        "%Y-%m-%dT%H:%M:%S.%f",
        "%Y-%m-%dT%H:%M:%S.000-0330",
        "%Y-%m-%d %H:%M:%S+05:30",
        "%Y-%m-%d %H:%M:%S UTC",
    ],
)
def test_dates_as_text_fit_like_parsed_ones_and_are_drawn_in_their_spelling(spelling):
    text = pd.DataFrame({"x": X, "t": TIMES.strftime(spelling)})
    parsed = text.assign(t=pd.to_datetime(text["t"]))
    fit, twin = pickle.loads(pickle.dumps(quick(text))), quick(parsed)
    expected = bp.predict_density(twin, parsed)
    for table in text, parsed:
        np.testing.assert_array_equal(bp.predict_density(fit, table), expected)
    draws = bp.simulate(fit, 50, rng=1)["t"]
    pd.testing.assert_series_equal(draws, bp.simulate(twin, 50, rng=1)["t"].dt.strftime(spelling))


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_dates_as_text_keep_their_gaps_and_their_type(convert):
    days = [None] * 20 + TIMES.strftime("%Y-%m-%d").tolist()[20:]
    table = convert({"x": X, "t": days})
    draws = bp.simulate(quick(table), 200, missing=True, rng=1)
    assert pa.table(draws).schema.types == pa.table(table).schema.types
    assert 10 < pa.table(draws)["t"].null_count < 60


def test_the_fullest_spelling_serves_a_column_that_has_several():
    texts = [" 2024-1-5", "2024-01-06 9:30", *TIMES[2:].strftime("%Y-%m-%d %H:%M:%S")]
    with dask.config.set(scheduler="synchronous"):
        lazy = dd.from_pandas(pd.Series(texts), 1).repartition(divisions=[0, 1, 2, 119])
        for fit in quick(pd.Series(texts)), quick(lazy):
            draws = bp.simulate(fit, 9, rng=1)
            assert pd.to_datetime(draws).dt.strftime("%Y-%m-%d %H:%M:%S").tolist() == list(draws)


def test_offsets_that_change_with_the_season_are_all_heeded():
    times = TIMES.tz_localize("UTC").tz_convert("Europe/Oslo")
    text = pd.read_csv(io.StringIO(pd.DataFrame({"x": X, "t": times}).to_csv(index=False)))
    assert set(text["t"].str[-6:]) == {"+01:00", "+02:00"}
    fit = quick(text)
    np.testing.assert_array_equal(
        bp.predict_density(fit, text), bp.predict_density(fit, text.assign(t=times))
    )


def test_a_spelling_that_is_too_coarse_for_the_draws_is_not_used_for_them():
    new = pd.DataFrame({"x": X[:2], "t": ["2024-03-20", None]})
    known, drawn = bp.impute(quick({"x": X, "t": TIMES}), new, rng=1)["t"]
    assert known == "2024-03-20"
    assert abs(pd.Timestamp(drawn) - TIMES[1]) < pd.Timedelta(days=9)
    assert pd.Timestamp(drawn).time() != dt.time()


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (TIMES.strftime("%d/%m/%Y"), "order of day and month is ambiguous"),
        (TIMES.strftime("%m-%d-%y %H:%M"), "order of day and month is ambiguous"),
        (["unknown", *TIMES[1:].strftime("%Y-%m-%d")], "because of 'unknown'"),
        (["2024-02-30", *TIMES[1:].strftime("%Y-%m-%d")], "because of '2024-02-30'"),
        (["unknown", *TIMES[1:].to_pydatetime()], "'unknown', among dates.*to_datetime"),
    ],
)
def test_dates_that_cannot_be_read_name_their_cause(values, cause):
    with pytest.raises(TypeError, match=f"'t'.*{cause}"):
        bp.boost_pm({"x": X, "t": values})


@pytest.mark.parametrize("encoding", ["utf-8", "latin-1"])
@pytest.mark.parametrize("convert", [pd.DataFrame, pl.DataFrame, pa.table, dict])
def test_bytes_are_text_and_are_drawn_as_bytes(convert, encoding):
    words = np.where(X > 0, "café", "tea").tolist()
    table = convert({"x": X, "drink": [word.encode(encoding) for word in words]})
    fit = pickle.loads(pickle.dumps(quick(table)))
    assert bp.summary(fit).columns[1].levels == ("café", "tea")
    expected = bp.predict_density(quick({"x": X, "drink": words}), {"x": X, "drink": words})
    np.testing.assert_array_equal(bp.predict_density(fit, table), expected)
    draws = pa.table(bp.simulate(fit, 50, rng=1))["drink"].to_pylist()
    assert set(draws) == {"café".encode(encoding), b"tea"}


def test_a_fit_that_knows_bytes_by_their_printed_form_still_finds_them():
    printed = quick({"x": X, "v": pd.Categorical(np.where(X > 0, "b'y'", "b'n'"))})
    table = {"x": X, "v": pd.Categorical(np.where(X > 0, b"y", b"n").astype(object))}
    np.testing.assert_array_equal(*(bp.predict_density(f, table) for f in (printed, quick(table))))


@pytest.mark.parametrize("convert", [pd.DataFrame, pl.from_pandas, lambda x: dd.from_pandas(x, 3)])
def test_the_empty_rows_of_a_spreadsheet_are_omitted(convert):
    clean = pd.DataFrame({"x": X, "day": TIMES.date, "wet": X > 0.3, "kids": (X > 1) + 1.0})
    text = clean.to_csv(index=False).replace("\n", "\n,,,\n", 1) + ",,,\n"
    table, clean = (pd.read_csv(io.StringIO(x)) for x in (text, clean.to_csv(index=False)))
    with dask.config.set({"scheduler": "synchronous", "dataframe.convert-string": False}):
        fit, expected = quick(convert(table)), quick(convert(clean))
    assert (fit.n_rows, bp.summary(fit).n_omitted) == (120, 2)
    assert [column.n_missing for column in bp.summary(fit).columns] == [0] * 4
    assert fit.training_score == expected.training_score


def test_empty_rows_need_no_weight_and_may_come_with_an_empty_column():
    clean = pd.DataFrame({"x": X, "y": X[::-1], "w": np.exp(X)})
    with pytest.warns(UserWarning, match="only missing values.*'note'"):
        fit = quick(clean.reindex(range(123)).assign(note=np.nan), weights="w")
    assert fit.training_score == quick(clean, weights="w").training_score


def test_empty_rows_count_where_there_are_other_gaps_or_no_other_columns():
    table = pd.DataFrame({"x": X, "y": [np.nan, *X[:0:-1]]}).reindex(range(123))
    assert quick(table).n_rows == quick(table["x"]).n_rows == 123


def test_long_and_short_columns_of_arrow_text_are_read_alike(rng):
    words = rng.choice(np.array(["a", "a\0b", "", "ö", None]), 3000)
    table = pd.DataFrame({"word": pd.array(words, "string[pyarrow]"), "x": rng.normal(size=3000)})
    fit = bp.boost_pm(table, max_trees=1, rng=1)
    whole, first = (bp.predict_density(fit, rows, missing=True) for rows in (table, table[:50]))
    np.testing.assert_array_equal(whole[:50], first)
