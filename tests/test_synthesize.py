"""Synthetic copies of a table."""

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import penguins, shop

import boostpm as bp
from boostpm import synthesis


@pytest.fixture
def fits(monkeypatch):
    """Collects the fits that are pooled."""
    found, fit_all = [], synthesis.fits_in_orders
    monkeypatch.setattr(synthesis, "fits_in_orders", lambda *x: found.extend(fit_all(*x)) or found)
    return found


@pytest.mark.parametrize("convert", [pd.DataFrame, pd.DataFrame.convert_dtypes])
def test_a_copy_has_the_types_gaps_and_moments_of_the_table(convert):
    table = convert(penguins())
    synthetic = bp.synthesize(table, 10_000, rng=1)
    assert synthetic.dtypes.equals(table.dtypes)
    assert synthetic.index.equals(pd.RangeIndex(10_000))
    np.testing.assert_allclose(synthetic.isna().mean(), table.isna().mean(), atol=0.015)
    found, real = (each.corr(numeric_only=True) for each in (synthetic, table))
    np.testing.assert_allclose(found, real, atol=0.12)


def test_three_orders_are_pooled_behind_the_leading_columns(fits):
    table = penguins().dropna()
    bp.synthesize(table, control=bp.Control(order="year"), rng=1)
    default, backwards, as_in_table = (bp.summary(fit).order for fit in fits)
    assert backwards == ("year", *default[:0:-1])
    assert as_in_table == ("year", *table.columns.drop("year"))


def test_one_fit_serves_where_there_is_no_chain(fits, rng):
    assert bp.synthesize(rng.normal(size=200), rng=1).shape == (200,)
    assert len(fits) == 1


def test_the_rows_of_each_fit_are_spread_over_the_table(monkeypatch):
    marks = iter(range(3))
    monkeypatch.setattr(synthesis.FreeDraws, "under", lambda *_: next(marks))
    rows = bp.synthesize({"a": [0, 1, 2] * 9, "b": [0, 1, 1] * 9}, 3000, rng=1)["a"]
    assert np.bincount(rows).tolist() == [1000] * 3
    assert np.mean(np.diff(rows) == 0) == pytest.approx(1 / 3, abs=0.04)


def test_several_tables_differ_and_follow_the_seed_alone():
    table = shop(200)
    first, second = bp.synthesize(table, m=2, rng=1, n_threads=2)
    assert first.shape == second.shape == table.shape
    assert not first.equals(second)
    assert first.equals(bp.synthesize(table, rng=1, n_threads=1))


def test_every_order_keeps_thresholds_sums_and_equalities(rng):
    age, bill, tip = rng.integers(18, 80, 1500), *rng.integers(1, 3000, (2, 1500))
    paid = np.where(rng.random(1500) < 0.2, bill, rng.integers(3000, size=1500))
    table = {"older": age > 50, "paid": paid, "total": bill + tip}
    rows = bp.synthesize(table | {"age": age, "bill": bill, "tip": tip}, 9000, rng=1)
    assert (rows["older"] != (rows["age"] > 50)).mean() < 0.001
    assert (rows["total"] == rows["bill"] + rows["tip"]).all()
    assert np.mean(rows["paid"] == rows["bill"]) == pytest.approx(np.mean(paid == bill), abs=0.02)


def test_counts_and_other_libraries_are_taken():
    cells = {"sex": [*"ffmm"], "lived": [True, False] * 2, "n": [344, 126, 367, 1364]}
    people = bp.synthesize(pl.DataFrame(cells), freq_weights="n", rng=1)
    assert (people.columns, len(people)) == (["sex", "lived"], 2201)
    assert people.filter(sex="f")["lived"].mean() == pytest.approx(344 / 470, abs=0.08)
    table = pd.DataFrame(people.to_dict(as_series=False))
    assert bp.synthesize(dd.from_pandas(table, 2), 0, rng=1).shape == (0, 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"n": -1}, "n must be"),
        ({"m": 0}, "m must be"),
        ({"given": "sex"}, "draws every column"),
        ({"freq_weights": np.full(344, 1e10)}, "pass a smaller n"),
    ],
)
def test_wrong_arguments_are_refused_before_any_fit(arguments, message, fits):
    with pytest.raises(ValueError, match=message):
        bp.synthesize(penguins(), **arguments)
    assert not fits
