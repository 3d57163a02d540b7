import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import autoregressive, shop
from scipy import stats

import boostpm as bp

NORMAL = pd.DataFrame(autoregressive(3000, 3)[0], columns=list("xyz"))
NORMAL_FIT = bp.boost_pm(NORMAL, rng=1)
SHOP = shop(400).assign(
    day=lambda rows: pd.Timestamp("2024-01-01") + pd.to_timedelta(np.rint(30 * rows["x"]), "D")
)
SHOP.index = SHOP.index * 2 + 1
FIT = bp.boost_pm(SHOP, discrete="visits", rng=1)


def test_a_normal_has_its_known_answers():
    rows, at = NORMAL[["x"]].query("abs(x) < 2")[:300], np.array([0.05, 0.5, 0.95])
    truth = stats.norm(0.8 * rows.to_numpy(), 0.6)
    for options, expected, error in [
        ({}, truth.mean(), 0.05),
        ({"type": "sd"}, truth.std(), 0.04),
        ({"type": "quantile"}, truth.ppf(at), 0.08),
        ({"type": "cdf", "at": at}, truth.cdf(at), 0.025),
    ]:
        found = bp.predict(NORMAL_FIT, rows, "y", **options).to_numpy().reshape(300, -1)
        assert np.abs(found - expected).mean() < error


@pytest.mark.parametrize("column", ["y", "spent"])
def test_raw_answers_are_integrals_of_the_density(column):
    given = {"x": 0.7, "is_member": True}

    def ask(**options):
        return bp.predict(FIT, given, column, raw=True, **options)[0]

    levels = stats.norm.cdf(np.linspace(-4.5, 4.5, 181))
    knots = ask(type="quantile", at=levels)
    np.testing.assert_allclose(ask(type="cdf", at=knots), levels, atol=1e-7)
    heap = [-0.005, 0.005]  # the ends of the cell of no spending
    edges = np.union1d(np.interp(np.arange(180 * 100 + 1) / 100, range(181), knots), heap)
    edges = edges[edges >= knots[0]]
    middles = (edges[1:] + edges[:-1]) / 2
    masses = np.diff(edges) * bp.predict_density(
        FIT, given | {column: middles}, given=list(given), columns=column
    )
    np.testing.assert_allclose(np.interp(knots, edges[1:], masses.cumsum()), levels, atol=0.002)
    mean = masses @ middles
    sd = np.sqrt(masses @ (middles - mean) ** 2)
    np.testing.assert_allclose([ask(), ask(type="sd")], [mean, sd], atol=0.03 * sd)


@pytest.mark.parametrize("column", ["spent", "visits", "is_member"])
def test_answers_describe_the_recorded_draws(column):
    fit, given = bp.boost_pm(SHOP[["x", column]], given="x", rng=1), {"x": 0.7}
    draws = bp.simulate(fit, 40_000, given=given, rng=1)[column]
    assert bp.predict(fit, given, column) == pytest.approx(draws.mean(), abs=0.03 * draws.std())
    assert bp.predict(fit, given, column, type="sd") == pytest.approx(draws.std(), rel=0.05)
    value = draws.min()
    share = bp.predict(fit, given, column, type="probability", at=value)
    assert share == pytest.approx(np.mean(draws == value), abs=0.01)
    if column != "is_member":
        assert bp.predict(fit, given, column, type="cdf", at=0) == pytest.approx(share)
        assert bp.predict(fit, given, column, type="quantile", at=share[0] / 2) == 0
        upper = bp.predict(fit, given, column, type="quantile", at=0.9)[0]
        assert np.mean(draws < upper) - 0.01 < 0.9 < np.mean(draws <= upper) + 0.01


def test_a_tight_relation_has_its_small_spread():
    rows = NORMAL[:500].assign(y=NORMAL["x"] * 1000 + NORMAL["z"] - 0.64 * NORMAL["x"])[["x", "y"]]
    fit = bp.boost_pm(rows, given="x", rng=1)
    assert np.abs(bp.predict(fit, rows, "y") - 1000 * rows["x"]).median() < 3
    assert np.ptp(bp.predict(fit, {"x": 0}, "y", type="quantile", at=[0.25, 0.75])) < 5


@pytest.mark.parametrize("column", ["is_member", "town", "visits"])
def test_probabilities_are_labelled_and_are_the_densities_of_their_labels(column):
    rows = SHOP[:6] if column != "visits" else SHOP[["visits", "x"]][:6]
    found = bp.predict(FIT, rows, column, type="probability")
    assert found.index.equals(rows.index)
    np.testing.assert_allclose(found.sum(axis=1), 1)
    others = rows.columns.drop(column)
    np.testing.assert_allclose(
        [found.loc[label, value] for label, value in rows[column].items()],
        bp.predict_density(FIT, rows, given=others, columns=column),
        rtol=1e-6,
    )


def test_each_row_is_answered_from_the_values_that_it_has():
    rows = pd.DataFrame({"x": [1, 1, np.nan, np.nan], "z": [1, np.nan, -1, np.nan]})
    means, sds = (bp.predict(NORMAL_FIT, rows, "y", type=kind) for kind in ("mean", "sd"))
    np.testing.assert_allclose(means, [0.976, 0.8, -0.8, 0], atol=0.1)
    np.testing.assert_allclose(sds, [0.469, 0.6, 0.6, 1], atol=0.08)
    assert [bp.predict(NORMAL_FIT, rows[k : k + 1], "y").item() for k in range(4)] == list(means)


def test_a_new_level_counts_as_a_gap():
    rows = SHOP[["town", "x"]][:5]
    with pytest.warns(UserWarning, match="counts as missing"):
        found = bp.predict(FIT, rows.assign(town="new"), "is_member")
    pd.testing.assert_series_equal(found, bp.predict(FIT, rows.assign(town=None), "is_member"))


def test_times_are_predicted_as_times():
    rows = pd.DataFrame({"x": [0.0, 1.0]})
    for found in (bp.predict(FIT, rows, "day"), bp.predict(FIT, rows, "day", type="quantile")[0.5]):
        assert (
            abs(found - pd.to_datetime(["2024-01-01", "2024-01-31"])) < pd.Timedelta("3D")
        ).all()
    np.testing.assert_allclose(
        bp.predict(FIT, rows, "day", type="cdf", at="2024-01-15"), [1, 0], atol=0.02
    )


def test_the_answer_is_of_the_kind_of_the_rows():
    def ask(rows):
        return bp.predict(FIT, rows, "is_member", type="probability")

    rows = {"x": [0.0, 1.0, 2.0]}
    expected, bare = ask(pd.DataFrame(rows)), ask(rows)
    assert list(expected) == list(bare.labels) == [False, True]
    assert ask(pl.DataFrame(rows))["True"].to_list() == bare[True].tolist() == list(expected[True])
    assert ask(pa.table(rows))["False"].to_pylist() == np.asarray(bare)[:, 0].tolist()
    assert repr(bare).split()[:2] == ["False", "True"]
    assert ask(pd.Series({"x": 2.0})).to_numpy().tolist() == [expected.loc[2].tolist()]


def test_an_array_may_have_the_column_or_lack_it():
    rows = NORMAL.to_numpy()[:300]
    fit = bp.boost_pm(rows, given=[0, 2], rng=1)
    np.testing.assert_array_equal(bp.predict(fit, rows, 1), bp.predict(fit, rows[:, ::2], "x1"))
    assert bp.predict(fit, rows[0, ::2], 1) == bp.predict(fit, rows, 1)[0]
    assert bp.predict(fit, rows[:0], 1, type="quantile").shape == (0, 3)


@pytest.mark.parametrize("options", [{}, {"type": "quantile"}, {"type": "cdf", "at": 0}])
def test_dask_collections_get_lazy_answers(options):
    rows = NORMAL[:50].set_axis(range(100, 150))
    expected = bp.predict(NORMAL_FIT, rows, "y", **options)
    frame = bp.predict(NORMAL_FIT, dd.from_pandas(rows, 3), "y", **options)
    array = bp.predict(NORMAL_FIT, da.from_array(rows.to_numpy(), (20, 2)), "y", **options)
    assert frame.compute(scheduler="threads").equals(expected)
    assert array.shape == expected.shape
    np.testing.assert_array_equal(array.compute(scheduler="threads"), expected)


@pytest.mark.parametrize(
    ("column", "options", "message"),
    [
        ("z", {}, "column names 'z'"),
        ("town", {}, "is a factor; use type='probability'"),
        ("y", {"type": "median"}, "type must be one of"),
        ("y", {"at": 0.5}, "takes no at"),
        ("y", {"type": "cdf"}, "needs at"),
        ("y", {"type": "cdf", "at": [0, np.nan]}, "missing value"),
        ("y", {"type": "quantile", "at": [5, 95]}, "between 0 and 1"),
        ("y", {"type": "quantile", "at": [0.5, 0.5]}, "none twice"),
        ("y", {"type": "probability"}, "list some in at"),
        ("town", {"type": "probability", "at": "t99"}, "must have levels of 'town'"),
        ("x", {}, "lacks the fitted column 'town'"),
    ],
)
def test_a_bad_question_is_refused(column, options, message):
    with pytest.raises(ValueError, match=message):
        bp.predict(FIT, {"x": 0}, column, **options)


@pytest.mark.parametrize("column", ["town", "is_member", "visits", "desk", "day"])
def test_the_class_is_the_likeliest_value_in_the_type_of_its_column(column):
    rows = SHOP[:40]
    found, chances = (bp.predict(FIT, rows, column, type=kind) for kind in ("class", "probability"))
    assert (found.name, found.dtype) == (column, SHOP[column].dtype)
    assert found.index.equals(rows.index)
    assert found.tolist() == chances.idxmax(axis=1).tolist()


def test_the_class_keeps_an_order_of_levels_and_may_be_lazy():
    sizes = pd.cut(NORMAL["y"], [-9, -1, 1, 9], labels=["low", "usual", "high"])
    fit = bp.boost_pm(NORMAL[["x"]].assign(size=sizes), given="x", rng=1)
    rows = pd.DataFrame({"x": [-2.5, 0, 2.5]})
    found = bp.predict(fit, rows, "size", type="class")
    assert (found.tolist(), found.dtype) == (["low", "usual", "high"], sizes.dtype)
    lazy = bp.predict(fit, dd.from_pandas(rows, 2), "size", type="class")
    pd.testing.assert_series_equal(lazy.compute(), found)
    lazy = bp.predict(fit, da.from_array(rows.to_numpy(), 2), "size", type="class")
    assert lazy.compute().tolist() == found.tolist()
    assert bp.predict(fit, pl.from_pandas(rows), "size", type="class").to_list() == found.tolist()


def test_a_class_is_refused_for_a_fine_number_and_missing_beyond_the_data(rng):
    with pytest.raises(ValueError, match="over 1,000 values; use type='mean'"):
        bp.predict(FIT, SHOP, "y", type="class")
    week = np.arange(300)
    rows = {"week": week, "sold": np.rint(week / 3 + rng.normal(size=300) / 2)}
    fit = bp.boost_pm(rows, given="week", rng=1)
    with pytest.warns(UserWarning, match="likeliest value may lie beyond"):
        found = bp.predict(fit, {"week": [150, 420]}, "sold", type="class")
    np.testing.assert_array_equal(found, [50, np.nan])


@pytest.fixture(scope="module")
def normal_pair():
    x, error = np.random.default_rng(0).normal(size=(2, 1500))
    return pd.DataFrame({"x": x, "y": x + error})


@pytest.mark.parametrize(("columns", "given"), [("y", None), ("xy", None), ("xy", "x")])
def test_given_nothing_the_answer_is_the_marginal(normal_pair, columns, given):
    fit, truth = bp.boost_pm(normal_pair[list(columns)], given=given, rng=1), stats.norm(0, 2**0.5)
    for nothing in None, {}:
        found = bp.predict(fit, nothing, "y", type="quantile", at=[0.5, 0.95])
        np.testing.assert_allclose(found, [truth.ppf([0.5, 0.95])], atol=0.2)
    assert bp.predict(fit, None, "y", type="sd") == pytest.approx([truth.std()], rel=0.07)
    alone = normal_pair[["y"]][5:50]
    centiles = bp.predict(fit, alone, "y", type="cdf")
    assert centiles.index.equals(alone.index)
    np.testing.assert_allclose(centiles, truth.cdf(alone["y"]), atol=0.04)


def test_given_nothing_a_factor_has_its_shares(normal_pair):
    fit = bp.boost_pm(normal_pair.assign(y=normal_pair["y"] > 1), rng=1)
    found = bp.predict(fit, None, "y", type="probability")[True]
    assert found == pytest.approx([np.mean(normal_pair["y"] > 1)], abs=0.02)


@pytest.mark.parametrize("given", [None, "x"])
@pytest.mark.parametrize("discrete", [None, "y"])
def test_a_centile_is_the_cdf_at_the_rows_own_value(normal_pair, given, discrete):
    table = normal_pair.round({"y": 0}) if discrete else normal_pair
    fit = bp.boost_pm(table[:400], given=given, discrete=discrete, rng=1)
    rows = pd.DataFrame(
        {"x": [1, 1, -1, np.nan, 0, 0, 0], "y": [2, 0.5, 0, 1, np.inf, -1e9, np.nan]}
    )
    found = bp.predict(fit, rows, "y", type="cdf")
    singly = [
        bp.predict(fit, rows[k : k + 1], "y", type="cdf", at=rows["y"][k])[k] for k in range(6)
    ]
    np.testing.assert_array_equal(found, [*singly, np.nan])
    np.testing.assert_array_equal(bp.predict(fit, rows.to_numpy(), "y", type="cdf"), found)
    with pytest.raises(ValueError, match="each row's own 'y'"):
        bp.predict(fit, rows[["x"]], "y", type="cdf")


@pytest.mark.parametrize(
    "ask",
    [
        lambda fit, rows: bp.predict(fit, rows, "y"),
        lambda fit, rows: bp.simulate(fit, given=rows[["x"]], rng=1)["y"],
        lambda fit, rows: bp.outliers(fit, rows, reference=rows.assign(x=1)),
        bp.predict_density,
        bp.residuals,
        bp.score_path,
    ],
)
def test_an_infinite_predictor_counts_as_missing_with_a_warning(normal_pair, ask):
    fit = bp.boost_pm(normal_pair[:100], given="x", max_trees=2, rng=1)
    with pytest.warns(UserWarning, match="'x' is infinite"):
        found = ask(fit, pd.DataFrame({"x": [-np.inf], "y": 0.5}))
    np.testing.assert_array_equal(found, ask(fit, pd.DataFrame({"x": [np.nan], "y": 0.5})))
