import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import autoregressive, penguins
from hypothesis import given, settings
from hypothesis import strategies as st

import boostpm as bp

ROWS, MATRIX = autoregressive(1500, 4)
GAPPY = np.where(np.random.default_rng(0).random(ROWS.shape) < 0.25, np.nan, ROWS)
FIT = bp.boost_pm(GAPPY, rng=1)


def typed_table(n=120):
    rng = np.random.default_rng(0)
    start = rng.integers(0, 50, n)
    table = pd.DataFrame(
        {
            "start": pd.array(start, "Int16"),
            "end": (start + rng.integers(1, 9, n)).astype(np.float32),
            "size": pd.Categorical(
                np.where(start > 25, "large", "small"), ["small", "large"], True
            ),
            "text": rng.choice(["u", "v"], n),
            "flag": pd.array(start > 10, "boolean"),
            "when": pd.Timestamp("2024-03-01", tz="Europe/Oslo") + pd.to_timedelta(start, "h"),
        },
        index=[f"row {k // 2}" for k in range(n)],
    )
    return table, table.mask(rng.random(table.shape) < 0.2)


WHOLE, TYPED = typed_table()
TYPED_FIT = bp.boost_pm(WHOLE, rng=1)


def test_the_mean_of_the_tables_is_that_of_each_gap_given_its_row():
    expected, is_gap = ROWS.copy(), np.isnan(GAPPY)
    for row, gap in zip(expected, is_gap, strict=True):
        row[gap] = MATRIX[gap][:, ~gap] @ np.linalg.solve(MATRIX[~gap][:, ~gap], row[~gap])
    tables = np.array(bp.impute(FIT, GAPPY, m=20, refit=False, rng=1))
    assert np.sqrt(np.mean((tables.mean(axis=0) - expected)[is_gap] ** 2)) < 0.15
    assert (tables[:, ~is_gap] == ROWS[~is_gap]).all()


def test_gaps_at_random_leave_spreads_and_correlations_as_they_were():
    rows = ROWS.copy()
    rows[:, 1:][np.random.default_rng(0).random((1500, 3)) < 0.1 + 0.5 * (rows[:, :1] > 0)] = np.nan
    table = bp.impute(bp.boost_pm(rows, rng=1), rows, rng=1)
    np.testing.assert_allclose(table.mean(axis=0), ROWS.mean(axis=0), atol=0.08)  # 3.5 errors
    np.testing.assert_allclose(table.std(axis=0), ROWS.std(axis=0), rtol=0.05)
    np.testing.assert_allclose(np.corrcoef(table.T), np.corrcoef(ROWS.T), atol=0.05)


def test_a_seed_gives_the_same_tables_on_any_number_of_threads():
    one, two = (bp.impute(FIT, GAPPY[:600], m=9, rng=1, n_threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)
    assert not np.array_equal(one[0], one[1])


def test_a_frame_keeps_its_index_types_values_and_other_columns():
    data = TYPED.astype({"text": object}).assign(note=None).iloc[:, ::-1]
    before, result = data.copy(), bp.impute(TYPED_FIT, data, rng=1)
    pd.testing.assert_frame_equal(data, before)
    pd.testing.assert_frame_equal(result.mask(data.isna().to_numpy()).iloc[:, 1:], data.iloc[:, 1:])
    assert result.isna().sum().tolist() == [120] + [0] * 6
    assert (result["start"] < result["end"]).all()
    assert (result["end"] % 1 == 0).all()
    assert np.mean(result["size"] == WHOLE["size"]) > 0.95


@pytest.mark.parametrize("convert", [pl.from_pandas, pa.Table.from_pandas])
def test_other_frames_keep_their_types(convert):
    data = convert(TYPED.reset_index(drop=True))
    result, expected = (bp.impute(TYPED_FIT, table, rng=1) for table in (data, TYPED))
    assert result.schema == data.schema
    assert (
        result.to_pandas().astype(str).to_numpy().tolist()
        == expected.astype(str).to_numpy().tolist()
    )


def test_a_column_may_lack_levels_or_have_nothing_but_gaps():
    data = TYPED.assign(size=pd.Categorical([None] * 119 + ["small"]), text=np.nan, when=None)
    result = bp.impute(TYPED_FIT, data, rng=1)
    assert list(result["size"].cat.categories) == ["small", "large"]
    assert result.dtypes[["text", "when"]].equals(WHOLE.dtypes[["text", "when"]])
    assert result.notna().all(axis=None)


def test_arrays_mappings_and_series_come_back_as_they_were():
    rows, expected = GAPPY[:30], bp.impute(FIT, GAPPY[:30], rng=1)
    names = FIT.names
    mapping = bp.impute(FIT, dict(zip(names, rows.T, strict=True)), rng=1)
    records = bp.impute(FIT, np.rec.fromarrays(rows.T, names=names), rng=1)
    for found in (mapping, records):
        np.testing.assert_array_equal([found[name] for name in names], expected.T)
    masked = bp.impute(FIT, np.ma.masked_invalid(rows), rng=1)
    assert masked.tolist() == expected.tolist()
    assert bp.impute(FIT, rows.astype(np.float32), rng=1).dtype == np.float32
    np.testing.assert_array_equal(bp.impute(FIT, ROWS[:5]), ROWS[:5])
    series = penguins()["sex"][::-1]
    result = bp.impute(bp.boost_pm(series, rng=1), series, rng=1)
    pd.testing.assert_series_equal(result.mask(series.isna()), series.mask(series.isna()))
    assert set(result) == {"female", "male"}


def test_a_new_level_is_kept_and_a_constant_is_filled():
    with pytest.warns(UserWarning, match="Constant"):
        fit = bp.boost_pm(WHOLE[["text", "end"]].assign(k=7), rng=1)
    data = pd.DataFrame({"text": ["new", None], "end": [np.nan, 3], "k": [7, np.nan]})
    with pytest.warns(UserWarning, match="counts as missing"):
        result = bp.impute(fit, data, rng=1)
    assert (result["text"][0], result["k"].tolist()) == ("new", [7, 7])
    assert result.notna().all(axis=None)


@settings(max_examples=10, deadline=None)
@given(st.integers(0, 999), st.floats(0, 1))
def test_any_pattern_of_gaps_is_filled(seed, share):
    is_gap = np.random.default_rng(seed).random((8, 4)) < share
    table = bp.impute(FIT, np.where(is_gap, np.nan, ROWS[:8]), rng=seed)
    assert np.isfinite(table).all()
    assert (table == ROWS[:8]).tolist() == (~is_gap).tolist()


def test_a_bad_call_is_refused():
    with pytest.raises(ValueError, match="m must be a whole number"):
        bp.impute(FIT, GAPPY, m=0)
    with pytest.raises(ValueError, match="data lacks the fitted column 'end'"):
        bp.impute(TYPED_FIT, TYPED.drop(columns="end"))


@pytest.mark.parametrize("name", [3, "a bird", "sex", None])
def test_one_row_as_a_series_is_filled_as_it_would_be_in_a_frame(name):
    birds = penguins().assign(note="seen")
    fit = bp.boost_pm(birds.drop(columns="note"), max_trees=5, rng=1)
    row = birds.iloc[3].rename(name)
    found = bp.impute(fit, row, rng=1)
    assert (found.name, found.dtype, row.isna().sum()) == (name, object, 5)
    assert found.to_dict() == bp.impute(fit, birds.iloc[[3]], rng=1).iloc[0].to_dict()
    assert [each.notna().all() for each in bp.impute(fit, row, m=2, rng=1)] == [True, True]


def test_one_row_of_numbers_keeps_its_form():
    row = np.array([1, np.nan, 0.5, np.nan])
    [expected] = bp.impute(FIT, row[None], rng=1)
    np.testing.assert_array_equal(bp.impute(FIT, row, rng=1), expected, strict=True)
    found = bp.impute(FIT, pd.Series(row, FIT.names), rng=1)
    pd.testing.assert_series_equal(found, pd.Series(expected, FIT.names))
