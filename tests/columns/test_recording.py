"""Draws are recorded as the data were."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import ROOT
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import boostpm as bp
from boostpm._columns.recorded.heaps import Tally
from boostpm._columns.recorded.orders import find_orders

EPS = np.finfo(float).eps
X = np.random.default_rng(0).normal(size=2000)


def draws_like(values, n=10_000, **options):
    return bp.simulate(bp.boost_pm(values, rng=1), n, rng=1, **options)


@given(st.integers(0, 6), st.sampled_from([1, 5, 25]), st.integers(-(10**6), 10**6))
def test_a_grid_is_found_and_its_values_snap_to_themselves(decimals, size, first):
    values = (10 * first + 1 + size * np.arange(40)) / 10**decimals
    grid = Tally.of(values, EPS).grid
    assert grid.step == pytest.approx(size / 10**decimals)
    np.testing.assert_array_equal(grid.snap(values + 0.3 * grid.step), values)
    np.testing.assert_array_equal(grid.snap(values[1:] - 0.7 * grid.step, np.ceil), values[1:])


@pytest.mark.parametrize("kind", ["float64", "float32"])
def test_continuous_values_have_no_grid(kind):
    assert Tally.of(X.astype(kind).astype(float), np.finfo(kind).eps).grid is None


@pytest.mark.parametrize("decimals", [-1, 0, 1, 2, 15])
def test_heaps_are_found_where_they_are_and_seldom_elsewhere(decimals):
    smooth = np.round(400 + 100 * X, decimals)
    assert Tally.of(smooth, EPS).is_heap.sum() <= 1
    tally = Tally.of(np.append(smooth, [400] * 200), EPS)
    assert tally.needs_cells
    assert 400 in tally.values[tally.is_heap]


def test_orders_that_follow_from_others_or_from_units_are_left_out():
    points = np.vstack([X + 1, X, X + 2, X + 100, np.maximum(X + 2, 2), -X])
    orders = find_orders(points, range(6))
    assert [(order.lesser, order.greater, order.least_gap > 0) for order in orders] == [
        (1, 0, True),
        (0, 2, True),
        (2, 4, False),
    ]
    assert find_orders(points[:, :20], range(6)) == ()


@pytest.mark.parametrize(
    "where_spent",
    [lambda x: np.ceil(x / 10), lambda x: x, lambda x: x // 40, lambda x: x % 7],
    ids=["a band", "the same", "a flag below it", "a part that may be 0"],
)
def test_a_rule_that_holds_only_where_a_value_exists_moves_no_draw(where_spent, rng):
    spent = rng.integers(1, 60, 500) * (rng.random(500) < 0.5)
    rows = {"spent": spent, "detail": np.where(spent > 0, where_spent(spent), np.nan)}
    assert np.mean(draws_like(rows)["spent"] == 0) == pytest.approx(np.mean(spent == 0), abs=0.05)


WHOLE = np.clip(np.round(100 + 60 * X[:300]), 0, 255)


@pytest.mark.parametrize(
    "column",
    [
        *(
            WHOLE.astype(kind)
            for kind in ("uint8", "int16", "uint64", "float16", "float32", "float64")
        ),
        *(
            pd.Series(WHOLE, dtype=kind)
            for kind in ("int32", "Int64", "UInt8", "Float32", "int64[pyarrow]")
        ),
        pl.Series(WHOLE).cast(pl.UInt8),
        pl.Series(WHOLE).cast(pl.Float32),
    ],
    ids=lambda column: f"{type(column).__module__[:6]} {column.dtype}",
)
def test_draws_have_the_columns_type(column):
    draws = draws_like(column, 2000)
    values = np.asarray(draws, dtype=float)
    assert draws.dtype == column.dtype
    assert (values == np.round(values)).all()
    assert values.mean() == pytest.approx(WHOLE.mean(), abs=5)


def test_arrays_and_arrow_tables_keep_their_types_too():
    matrix = np.column_stack([WHOLE, WHOLE[::-1]]).astype(np.int16)
    table = pa.table({"a": matrix[:, 0], "b": X[:300].astype(np.float32)})
    assert draws_like(matrix, 9).dtype == np.int16
    assert draws_like(table, 9).schema == table.schema


@pytest.mark.parametrize(("step", "kind"), [(25, "int64"), (0.25, "float64"), (0.01, "float32")])
def test_draws_keep_the_grid(step, kind):
    steps = draws_like((np.round(50 * X) * step).astype(kind)) / step
    np.testing.assert_allclose(steps, np.round(steps), atol=1e-4)


def test_draws_of_a_heap_equal_it_even_if_it_is_a_float_off_the_grid(rng):
    prices = np.where(rng.random(400) < 0.4, 0.1 + 0.2, rng.random(400).round(3))
    assert np.mean(draws_like(prices) == 0.1 + 0.2) == pytest.approx(0.4, abs=0.05)


@pytest.mark.parametrize(
    "values", [(1, 2, 9), (0.5, 1, 1.5), np.log([1, 2, 5, 10]), (-1e9, 0, 1e-3)]
)
def test_a_column_with_few_values_gets_no_others(values):
    draws = draws_like(np.random.default_rng(0).choice(values, 200))
    assert set(draws) == set(values)


def test_values_that_most_rows_repeat_come_back_without_any_decimal_grid():
    minutes = np.round(200 + 40 * X) / 60
    assert np.isin(draws_like(minutes), minutes).mean() > 0.95


@pytest.mark.parametrize(
    ("column", "heap", "cell"),
    [
        (np.where(X > 1, 40, np.round(35 + 10 * X[::-1])), 40, 1),
        (np.where(X > 2, 9.99, np.round(30 + 10 * X[::-1], 2)), 9.99, 0.01),
        (np.minimum(X, 1), 1, None),
    ],
)
def test_a_heap_has_its_share_spread_over_one_step(column, heap, cell):
    fit, share = bp.boost_pm(column, rng=1), np.mean(column == heap)
    cell = cell or heap - column[column < heap].max()
    assert np.mean(bp.simulate(fit, 20_000, rng=1) == heap) == pytest.approx(share, abs=0.01)
    densities = bp.predict_density(fit, heap + cell * np.array([-0.49, 0, 0.49]))
    np.testing.assert_allclose(densities * cell, share, rtol=0.03)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    "column", [np.arange(1, 150), np.exp(2 * X[:200]), np.abs(X[:200]).round(2)]
)
def test_draws_keep_the_sign(column, sign):
    least = (sign * draws_like(sign * column)).min()
    assert least > 0 if column.min() > 0 else least >= 0


def test_raw_draws_are_from_the_density_and_are_the_papers_default():
    default, paper = (
        bp.boost_pm(WHOLE.astype(int), control=control, rng=1)
        for control in (None, bp.Control.paper())
    )
    for fit, raw, is_whole in [(default, True, False), (paper, None, False), (paper, False, True)]:
        draws = bp.simulate(fit, 100, raw=raw, rng=1)
        assert (draws.dtype.kind == "i") == (draws == np.round(draws)).any() == is_whole


def test_a_given_value_stays_as_it_was_given():
    fit = bp.boost_pm({"k": WHOLE.astype(int), "x": X[:300]}, rng=1)
    assert bp.simulate(fit, 2, given={"k": 99.5}, rng=1)["k"].tolist() == [99.5, 99.5]
    assert bp.simulate(fit, 2, given={"k": 99}, rng=1)["k"].dtype == np.int64


def test_old_faithful_keeps_a_density_on_fine_grids():
    faithful = pd.read_csv(ROOT / "data" / "faithful.csv")
    grid = np.stack(np.meshgrid(np.arange(0, 7, 0.02), np.arange(25, 115, 0.25)), -1).reshape(-1, 2)
    total = bp.predict_density(bp.boost_pm(faithful, rng=1), grid).sum() * 0.02 * 0.25
    assert total == pytest.approx(1, abs=0.01)


def test_a_new_value_halfway_between_two_keeps_its_cell_on_the_way_back():
    rng = np.random.default_rng(0)
    x = np.round(2 * np.round(rng.normal(size=2000), 2) + (np.arange(2000) < 3) / 100, 2)
    table = {"g": rng.normal(size=2000) < x, "x": x, "y": x + rng.normal(size=2000)}
    fit = bp.boost_pm(table, rng=1)
    new = {"g": True, "x": np.arange(-199, 200, 2) / 100, "y": 0.3}
    back = bp.inverse_residuals(fit, bp.residuals(fit, new, rng=1))
    np.testing.assert_allclose(back["y"], 0.3, atol=1e-7)


def largest_move(table):
    """Of a whole column's margin, between recorded draws and the same draws raw and rounded."""
    fit = bp.boost_pm(table, rng=1)
    raw, recorded = (bp.simulate(fit, 5000, raw=raw, rng=2) for raw in (True, False))
    pairs = ((np.rint(raw[name]), recorded[name]) for name in table)
    return max(stats.ks_2samp(*pair, method="asymp").statistic for pair in pairs)


def test_an_order_that_the_rows_with_gaps_would_break_moves_no_margin(rng):
    age, wed_at = rng.integers(15, 50, 800), rng.integers(20, 36, 800)
    has_wed = wed_at <= age
    change = np.where(has_wed, rng.integers(-1, 2, 800), np.nan)
    table = {"age": age, "wed at": np.where(has_wed, wed_at, np.nan), "change": change}
    assert largest_move(table | {"has wed": 1 * has_wed}) < 0.04


def test_limits_follow_the_values_that_the_fit_expects_in_gaps(rng):
    x = np.rint(rng.uniform(0, 1000, 600))
    y = np.where(x < 600, np.rint(x + rng.normal(0, 30, 600)), np.nan)
    assert largest_move({"x": x, "y": y}) < 0.04


def test_an_order_that_moves_little_is_kept_beside_gaps(rng):
    low = rng.normal(size=600)
    high = np.where(rng.random(600) < 0.2, np.nan, low + rng.exponential(size=600))
    draws = draws_like({"low": low, "high": high})
    assert (draws["low"] < draws["high"]).all()
