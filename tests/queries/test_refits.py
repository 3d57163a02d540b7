"""Multiple imputation, in which each table comes from fits of its own."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import shop_with_gaps
from hypothesis import given, settings
from hypothesis import strategies as st

import boostpm as bp
from boostpm._common.progress import Progress


def regression(n, rng):
    x, z, error = rng.normal(size=(3, n))
    return pd.DataFrame({"x": x, "z": z, "y": np.where(np.arange(n) % 5, np.nan, x + error)})


TABLE = regression(150, np.random.default_rng(0))
FIT = bp.boost_pm(TABLE, rng=1)
WEIGHTS = np.arange(150) % 4.0


def is_refitted(fit, data, **options):
    first, second = (bp.impute(fit, data, m=2, rng=1, **options | x) for x in ({}, {"refit": True}))
    return np.array_equal(first, second)


def test_the_tables_vary_as_much_as_a_bayesian_regression_says():
    seen = TABLE.dropna()
    inputs, wanted = (
        np.c_[np.ones(len(t)), t[["x", "z"]]] for t in (seen, TABLE[TABLE["y"].isna()])
    )
    variance = np.linalg.lstsq(inputs, seen["y"], rcond=None)[1][0] / (len(seen) - 3)
    of_fit = wanted.sum(axis=0) @ np.linalg.inv(inputs.T @ inputs) @ wanted.sum(axis=0)
    spread, spread_given_fit = np.sqrt(variance * np.array([of_fit + 120, 120]))
    with_refits, without = (
        np.std([table["y"].sum() for table in bp.impute(FIT, TABLE, m=30, refit=refit, rng=1)])
        for refit in (None, False)
    )
    assert with_refits == pytest.approx(spread, rel=0.45)  # 0.92 of it, give or take 0.15
    assert without == pytest.approx(spread_given_fit, rel=0.35)


def test_weak_slopes_are_not_shrunk(rng):
    table = pd.DataFrame(rng.normal(size=(300, 8))).add_prefix("x")
    table["y"] = np.where(
        np.arange(300) % 2, np.nan, 0.1 * table.sum(axis=1) + rng.normal(size=300)
    )
    tables = bp.impute(bp.boost_pm(table, rng=1), table, m=10, rng=1)
    expected, *found = (
        np.linalg.lstsq(t.drop(columns="y").assign(one=1), t["y"], rcond=None)[0][:8]
        for t in (table.dropna(), *tables)
    )
    assert np.mean(found, axis=0) @ expected / (expected @ expected) == pytest.approx(1, abs=0.15)


def test_an_interaction_survives(rng):
    x, z, error = rng.normal(size=(3, 2000))
    y = x + z + x * z + error
    table = pd.DataFrame({"x": np.where(rng.random(2000) < 0.4, np.nan, x), "z": z, "y": y})
    slopes = [
        np.linalg.lstsq(done[["x", "z"]].assign(both=done["x"] * z, one=1), y, rcond=None)[0]
        for done in bp.impute(bp.boost_pm(table, rng=1), table, m=3, rng=1)
    ]
    # The product loses 0.04 in the mean, and more where a far row lacks its x.
    np.testing.assert_allclose(np.mean(slopes, axis=0), [1, 1, 1, 0], atol=0.2)


def test_a_square_survives_on_few_rows(rng):
    x, error = rng.normal(size=(2, 400))
    y = x**2 + error
    table = pd.DataFrame({"x": np.where(rng.random(400) < 0.35, np.nan, x), "y": y})
    tables = bp.impute(bp.boost_pm(table, rng=1), table, m=8, rng=1)
    expected, *found = (np.polyfit(t["x"], t["y"], 2)[0] for t in (table.dropna(), *tables))
    assert np.mean(found) == pytest.approx(expected, abs=0.1)


@pytest.mark.parametrize("refit", [False, True])
def test_filled_values_keep_their_grid_their_heap_and_a_total(refit, rng):
    income = np.where(rng.random(1000) < 0.2, 0, 50 * rng.lognormal(6, 0.5, 1000).round())
    a, b = rng.normal(size=(2, 1000))
    whole = pd.DataFrame({"income": income, "a": a, "b": b, "total": a + b})
    table = whole.mask(rng.random(whole.shape) < [0.4, 0.15, 0.15, 0.15])
    done = bp.impute(bp.boost_pm(table, rng=1), table, refit=refit, rng=1)
    filled = done["income"][table["income"].isna()]
    assert (filled % 50 == 0).all()
    assert (filled == 0).mean() == pytest.approx(0.2, abs=0.1)  # three standard errors
    errors = (done["total"] - done["a"] - done["b"])[table.iloc[:, 1:].isna().any(axis=1)]
    assert errors.abs().median() < 0.01


def test_a_copy_of_the_fitted_rows_is_refitted_and_other_rows_are_not():
    loaded, shuffled = pickle.loads(pickle.dumps(FIT)), TABLE.sample(frac=1, random_state=0)
    assert is_refitted(loaded, pl.from_pandas(shuffled.assign(note=1.0).iloc[:, ::-1]))
    assert not is_refitted(FIT, TABLE.assign(z=TABLE["z"] + 1e-9))
    assert not is_refitted(FIT, TABLE[1:])
    pd.testing.assert_frame_equal(*(bp.impute(FIT, TABLE, refit=x, rng=1) for x in (None, False)))


@pytest.mark.filterwarnings("ignore:.*lies far outside")
def test_rows_that_the_fit_left_out_count_as_fitted():
    with pytest.warns(UserWarning, match="120 of 150"):
        fit = bp.boost_pm(TABLE, nan_policy="omit", rng=1)
    assert is_refitted(fit, TABLE)


def test_weights_come_from_the_fitted_column_or_the_argument():
    weighted = TABLE.assign(w=WEIGHTS)
    fit = pickle.loads(pickle.dumps(bp.boost_pm(weighted, weights="w", rng=1)))
    by_name = bp.impute(fit, weighted, m=2, rng=1)[0].drop(columns="w")
    pd.testing.assert_frame_equal(by_name, bp.impute(fit, TABLE, m=2, weights=WEIGHTS, rng=1)[0])
    assert by_name.notna().all(axis=None)
    with pytest.warns(UserWarning, match="weights that data lacks.*Pass weights, or refit=False"):
        plain = bp.impute(fit, TABLE, m=2, rng=1)
    np.testing.assert_array_equal(plain, bp.impute(fit, TABLE, m=2, refit=False, rng=1))
    with pytest.warns(UserWarning, match="the refits have none"):
        bp.impute(fit, TABLE, refit=True, rng=1)
    assert bp.impute(fit, weighted[:3].assign(w=-1), m=2, rng=1)[0].notna().all(axis=None)


def test_weights_steer_the_refits(rng):
    x, error = rng.normal(size=(2, 600))
    is_heavy = np.arange(600) % 2 == 0
    y = np.where(np.arange(600) < 200, np.nan, np.where(is_heavy, x, -x) + error / 5)
    weights, table = np.where(is_heavy, 1, 0.01), pd.DataFrame({"x": x, "y": y})
    done = bp.impute(bp.boost_pm(table, rng=1), table, refit=True, weights=weights, rng=1)
    assert done[:200].corr().iloc[0, 1] > 0.8


def test_threads_do_not_change_the_tables():
    one, two = (bp.impute(FIT, TABLE, m=3, rng=1, n_threads=n) for n in (1, 2))
    np.testing.assert_array_equal(one, two)


def test_the_refits_show_their_progress(monkeypatch):
    begun = []
    monkeypatch.setattr(Progress, "begin", lambda bar, *task: begun.append(task))
    bp.impute(FIT, TABLE, m=2, rng=1)
    assert begun[0] == ("tables", 2)


def test_a_bad_call_is_refused_or_warned_of():
    with pytest.raises(ValueError, match=r"under two values of 'y'.*refit=False"):
        bp.impute(FIT, TABLE[:5], refit=True)
    with pytest.raises((TypeError, ValueError), match="refit must be"):
        bp.impute(FIT, TABLE, refit="yes")
    with pytest.raises(ValueError, match="need data in memory"):
        bp.impute(FIT, dd.from_pandas(TABLE, npartitions=2), refit=True)
    with pytest.warns(UserWarning, match="weights had no effect"):
        bp.impute(FIT, TABLE, weights=WEIGHTS)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=6)
@given(st.integers(0, 999), st.integers(3, 40), st.floats(0.02, 0.95), st.booleans())
def test_any_fitted_table_is_filled_and_keeps_what_it_had(seed, n_rows, share, is_regression):
    table, rows = shop_with_gaps(n_rows, seed, share)
    rows.loc[:1] = table[:2]
    options = {"given": "x"} if is_regression else {}
    fit = bp.boost_pm(rows, max_trees=3, two_stage=False, rng=1, **options)
    for done in bp.impute(fit, rows, m=2, rng=1):
        assert done.notna().all(axis=None)
        assert (done == rows)[rows.notna()].all(axis=None)


def test_refits_follow_the_settings_of_the_fit(rng):
    x, error = rng.normal(size=(2, 200))
    table = pd.DataFrame({"x": x, "y": np.where(np.arange(200) % 2, x + error / 2, np.nan)})
    ties = {}
    for max_trees in 0, 50:
        done = bp.impute(bp.boost_pm(table, max_trees=max_trees, rng=1), table, m=2, rng=1)
        ties[max_trees] = pd.concat(each[::2] for each in done).corr()["x"]["y"]
    assert ties == pytest.approx({0: 0, 50: 0.89}, abs=0.2)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ({"control": bp.Control.paper()}, "dependence='trees', as in Control.paper"),
        ({"control": bp.Control(start="mixture", n_bins=8)}, "n_bins=8, start='mixture'"),
        ({"early_stop": False, "two_stage": False}, "early_stop=False"),
    ],
)
def test_refits_warn_of_settings_that_they_cannot_follow(options, named, rng):
    rows = rng.normal(size=(60, 2))
    rows[::5, 0] = np.nan
    fit = bp.boost_pm(rows, max_trees=2, rng=1, **options)
    with pytest.warns(UserWarning, match=f"The fit's {named}"):
        assert np.isfinite(bp.impute(fit, rows, m=2, rng=1)).all()
