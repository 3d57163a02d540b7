"""Tables, indexes and axes mean here what they mean in the libraries that they come from."""

import dask
import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr

import boostpm as bp

RNG = np.random.default_rng(0)
X, CODES, LEVELS = RNG.normal(size=300), RNG.integers(3, size=300), ["lo", "mid", "hi"]
PAIR = pd.DataFrame({"x": X, "y": X + 0.3 * RNG.normal(size=300)})
MIXED = PAIR.assign(g=np.take(LEVELS, CODES))
ORDERED = MIXED.astype({"g": pd.CategoricalDtype(LEVELS, ordered=True)})


def quick(data, **options):
    return bp.boost_pm(data, max_trees=5, control=bp.Control(marginal_trees=5), rng=1, **options)


PAIR_FIT, MIXED_FIT = quick(PAIR), quick(MIXED)


@pytest.fixture(autouse=True)
def no_cluster():
    with dask.config.set(scheduler="synchronous"):
        yield


@pytest.mark.parametrize(
    "make", [pa.table, lambda columns: pa.table(columns).to_pandas(types_mapper=pd.ArrowDtype)]
)
def test_arrow_integers_that_no_float_holds(make):
    large = 1_700_000_000_000_000_001 + RNG.integers(10**16, size=300)
    table = {"x": X, "t": large}
    assert quick(make(table)).training_score == quick(table).training_score


def test_an_ordered_dictionary_keeps_its_order():
    table = pa.Table.from_pandas(ORDERED)
    fit = quick(table)
    drawn = bp.simulate(fit, 2, rng=1)["g"]
    assert (drawn.type.ordered, drawn.chunk(0).dictionary.to_pylist()) == (True, LEVELS)
    inside_pandas = quick(table.to_pandas(types_mapper=pd.ArrowDtype))
    assert bp.simulate(inside_pandas, 2)["g"].dtype == ORDERED["g"].dtype


@pytest.mark.parametrize("dtype", [pl.Categorical, pl.Enum(LEVELS)])
def test_polars_gets_its_kind_of_factor_back(dtype):
    assert bp.simulate(quick(pl.DataFrame(MIXED).cast({"g": dtype})), 2)["g"].dtype == dtype


def test_a_record_batch_is_matched_by_name():
    batch = pa.record_batch(MIXED[["g", "y", "x"]])
    np.testing.assert_array_equal(
        *(bp.predict_density(MIXED_FIT, table) for table in (batch, MIXED))
    )
    assert quick(batch).names == ("g", "y", "x")


@pytest.mark.parametrize(
    "values",
    [
        pd.Categorical(CODES),
        pd.CategoricalIndex(CODES),
        pd.Categorical(CODES.astype(str)),
        pd.cut(X, 3),
        pa.array(CODES).dictionary_encode(),
    ],
)
def test_a_categorical_outside_a_series_is_a_factor(values):
    assert bp.summary(quick({"x": X, "v": values})).columns[1].kind == "factor"
    assert len(set(bp.simulate(quick(values), 200, rng=1))) == 3


def test_an_xarray_in_memory_is_an_array():
    array = xr.DataArray(PAIR.to_numpy())
    for data in (array, {"x": array[:, 0], "y": array[:, 1]}):
        assert quick(data).training_score == PAIR_FIT.training_score


def test_series_are_paired_by_their_index():
    moved, weights = PAIR.sample(frac=1, random_state=1), np.exp(PAIR["x"])
    assert quick({"x": PAIR["x"], "y": moved["y"]}).training_score == PAIR_FIT.training_score
    by_label, by_position = (
        quick(moved[:200], weights=given)
        for given in (weights, np.exp(moved["x"][:200].to_numpy()))
    )
    assert by_label.training_score == by_position.training_score
    with pytest.raises(ValueError, match=r"index of weights does not match.*length"):
        quick(PAIR[100:], weights=weights[:250])


def test_series_whose_labels_do_not_pair_are_paired_by_position_with_a_warning():
    weights = np.exp(PAIR["x"])[:200]
    with pytest.warns(UserWarning, match=r"index of weights.*by position"):
        fit = quick(PAIR[100:], weights=weights)
    assert fit.training_score == quick(PAIR[100:], weights=weights.to_numpy()).training_score
    with pytest.warns(UserWarning, match=r"index of newdata\['y'\].*by position"):
        found = bp.predict_density(PAIR_FIT, {"x": PAIR["x"][1:], "y": PAIR["x"][:-1]})
    np.testing.assert_array_equal(found, bp.predict_density(PAIR_FIT, np.c_[X[1:], X[:-1]]))


def test_draws_keep_the_index_of_the_rows_that_they_answer():
    gappy = PAIR.assign(y=PAIR["y"].mask(PAIR.index % 9 == 1))
    rows = gappy[gappy["y"].isna()][::-1]
    for given in (rows[["x"]], rows["x"], {"x": rows["x"]}):
        filled = gappy.fillna(bp.simulate(PAIR_FIT, given=given, rng=1))
        assert filled.loc[rows.index].corr().iloc[0, 1] > 0.8
    assert bp.inverse_residuals(PAIR_FIT, PAIR.rank(pct=True)[::-7]).index.equals(PAIR.index[::-7])


def test_a_series_of_values_may_be_given():
    expected = bp.simulate(MIXED_FIT, 4, given={"x": X[3], "g": MIXED["g"][3]}, rng=1)
    for given in (MIXED.loc[3, ["x", "g"]], pd.Series({"g": MIXED["g"][3], "x": X[3]})):
        pd.testing.assert_frame_equal(bp.simulate(MIXED_FIT, 4, given=given, rng=1), expected)


def test_partitions_are_matched_by_name():
    def frame(second):
        parts = [dask.delayed(part) for part in (PAIR[:150], second)]
        return dd.from_delayed(parts, PAIR[:0], verify_meta=False)

    assert (
        quick(frame(PAIR[150:][["y", "x"]])).training_score
        == quick(frame(PAIR[150:])).training_score
    )
    with pytest.raises(ValueError, match="Only some partitions of data have 'y'"):
        quick(frame(PAIR[150:][["x"]]))


def test_lazy_draws_have_text_and_the_condition_that_they_were_asked_with():
    given = {"g": "lo"}
    lazy = bp.simulate(MIXED_FIT, 5, given=given, chunks=2, rng=1)
    given["g"] = "hi"
    assert lazy.compute()["g"].tolist() == ["lo"] * 5
    assert lazy.dtypes.equals(lazy.compute().dtypes)


def test_lazy_residuals_do_not_change_when_partitions_are_selected():
    lazy = bp.residuals(MIXED_FIT, dd.from_pandas(MIXED, 3), rng=1)
    pd.testing.assert_frame_equal(lazy.partitions[2].compute(), lazy.compute()[200:])


def test_plots_keep_the_callers_scales_and_ticks():
    fit, (logged, ticked) = quick(np.exp(PAIR)), plt.subplots(2)[1]
    logged.set_xscale("log")
    ticked.set_xticks([1, 2])
    bp.plot_marginals(fit, np.exp(PAIR), ax=[logged, ticked])
    assert (logged.get_xscale(), ticked.get_xticks().tolist()) == ("log", [1, 2])
    shared = plt.subplots(3, 3, sharex="col", sharey="row")[1]
    bp.plot_pairs(MIXED_FIT, MIXED, ax=shared)
    assert shared[1, 0].get_ylim()[0] < PAIR["y"].min()
    assert len(shared[1, 0].get_yticks()) > 2


def test_shared_axes_show_every_curve():
    narrow, axes = PAIR * [1, 0.1], plt.subplots(1, 2, sharey=True)[1]
    bp.plot_marginals(quick(narrow), ax=axes)
    assert axes[0].get_ylim()[0] == 0 < axes[1].lines[0].get_ydata().max() < axes[0].get_ylim()[1]
    axes = plt.subplots(1, 2, sharey=True)[1]
    bp.plot_residuals(PAIR_FIT, narrow, ax=axes)
    curve, (low, high) = axes[1].lines[0].get_ydata(), axes[0].get_ylim()
    assert low < curve.min() < curve.max() < high
