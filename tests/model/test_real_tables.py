"""Shapes that real tables have, each with the value that is right for it."""

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, score

import boostpm as bp


def draws_like(table, n=20_000, **options):
    return bp.simulate(bp.boost_pm(table, rng=1, **options), n, rng=2)


def test_thirty_symptoms_of_two_hidden_groups(rng):
    fit = bp.boost_pm(rng.random((3000, 30)) < np.tile([[0.02], [0.6]], (1500, 1)), rng=1)
    assert bp.predict_density(fit, np.zeros((1, 30), bool))[0] == pytest.approx(0.27, abs=0.05)
    assert np.mean(~bp.simulate(fit, 5000, rng=2).any(axis=1)) == pytest.approx(0.27, abs=0.05)


def test_a_one_hot_group_has_exactly_one_set(rng):
    group = rng.integers(6, size=3000)
    draws = draws_like(pd.get_dummies(group).assign(x=rng.normal(group / 2)))
    assert np.mean(draws.drop(columns="x").sum(axis=1) != 1) < 0.003


@pytest.mark.parametrize("n_cities", [40, 150, 200, 600])
@pytest.mark.parametrize("label", ["c{}".format, int], ids=["text", "codes"])
def test_cities_stay_in_their_countries(n_cities, label, rng):
    city, country_of = rng.integers(n_cities, size=4000), rng.integers(20, size=n_cities)
    columns = {"city": list(map(label, city)), "country": list(map(label, country_of[city]))}
    table = pd.DataFrame(columns | {"x": rng.normal(size=4000)})
    draws = draws_like(table, 5000)
    expected = draws["city"].map(table.groupby("city")["country"].first())
    assert np.mean((expected != draws["country"])[expected.notna()]) < 0.01


def test_hundreds_of_levels_shift_a_number(rng):
    shop = rng.integers(700, size=5000)
    sales = rng.normal(rng.normal(0, 3, 700)[shop])
    table = pd.DataFrame({"shop": [f"shop{k}" for k in shop], "sales": sales})
    means = [sample.groupby("shop")["sales"].mean() for sample in (table, draws_like(table))]
    assert means[0].corr(means[1]) > 0.95


@pytest.mark.parametrize("decimals", [0, 2, 15])
def test_gains_are_zero_or_large(decimals, rng):
    gain = (rng.random(3000) > 0.9) * (1000 + rng.lognormal(8, size=3000)).round(decimals)
    drawn = draws_like({"gain": gain, "age": rng.normal(40, 10, 3000)})["gain"]
    assert np.mean(drawn == 0) == pytest.approx(0.9, abs=0.015)
    assert drawn.min() == 0
    assert np.mean((drawn > 0) & (drawn < 1000)) < 0.005


def test_households_keep_their_types_grids_and_signs(rng):
    table = pd.DataFrame({"age": rng.integers(18, 80, 2000), "children": rng.poisson(1.2, 2000)})
    table["owner"] = (rng.random(2000) < table["age"] / 100).astype(int)
    table["price"], table["wait"] = rng.lognormal(3, 0.8, 2000).round(2), rng.exponential(size=2000)
    draws = draws_like(table)
    pd.testing.assert_series_equal(draws.dtypes, table.dtypes)
    assert set(draws["owner"]) == {0, 1}
    assert draws["age"].between(16, 81).all()
    assert draws["children"].min() == 0 < draws[["price", "wait"]].min(axis=None)
    assert (draws["price"] == draws["price"].round(2)).all()
    np.testing.assert_allclose(draws.mean(), table.mean(), rtol=0.04)


@pytest.mark.parametrize("decimals", [0, 3, 15])
def test_a_stay_ends_after_it_starts(decimals, rng):
    start = rng.uniform(0, 365, 3000)
    table = pd.DataFrame({"start": start, "end": start + 1.1 + rng.exponential(5, 3000)})
    fit = bp.boost_pm(table.round(decimals), rng=1)
    for given in (None, {"start": 100}, {"end": 100}):
        draws = bp.simulate(fit, 20_000, given=given, rng=1)
        assert (draws["start"] < draws["end"]).all()
        assert draws.equals(draws.round(decimals)) or decimals == 15
        assert all((draws[name] == 100).all() for name in given or ())


@pytest.mark.parametrize("repeats", ["five times", "at random", "beside a factor"])
def test_repeated_rows_do_not_defeat_the_stopping(repeats, rng):
    table = pd.DataFrame(rng.normal(size=(3600, 6)))
    table[1] += table[0] ** 2
    if repeats == "beside a factor":
        table["g"] = table[2] + rng.normal(size=3600) > 0
    distinct, new = table[:600], table[600:]
    repeated = distinct.loc[
        distinct.index.repeat(5 if repeats == "five times" else rng.integers(3, 8, 600))
    ]
    fits = [bp.boost_pm(sample, rng=1) for sample in (repeated, distinct)]
    assert score(fits[0], new) > score(fits[1], new) - 0.2
    assert fits[0].n_rows == len(repeated)


def test_natural_repeats_are_data(rng):
    table = pd.DataFrame(rng.random((5000, 4)) < 0.3).assign(age=rng.integers(20, 70, 5000))
    table[1] = table[0] ^ (rng.random(5000) < 0.01)
    draws = draws_like(table)
    assert np.mean(draws[0] != draws[1]) == pytest.approx(0.01, abs=0.005)


@pytest.mark.parametrize("start", ["smooth", "linear"])
@pytest.mark.parametrize("support", [None, (0, None)])
def test_tails_stay_near_small_skewed_samples(start, support, rng):
    size = rng.lognormal(9, 1, 100)
    table = pd.DataFrame(
        {"size": size, "log": np.log(size), "staff": size * rng.lognormal(-6, 0.5, 100)}
    )
    fit = bp.boost_pm(table, support=support, control=bp.Control(start=start), rng=1)
    for raw, ranges in [(False, 2), (True, 20)]:
        draws = bp.simulate(fit, 20_000, raw=raw, rng=1)
        np.testing.assert_allclose(draws.mean(), table.mean(), rtol=0.3)  # two standard errors
        assert (draws.max() < table.max() + ranges * np.ptp(table, axis=0)).all()
        assert ((draws > table.max()).mean() < 4 / 101).all()


def test_a_heap_in_one_column_leaves_the_ridges_of_the_others_alone():
    rng = np.random.default_rng(1)
    rows = rng.normal(size=(3000, 2)) @ rng.normal(size=(2, 6)) + 0.02 * rng.normal(size=(3000, 6))
    heaped = np.column_stack(
        [rows, np.minimum(np.sin(2 * rows[:, 0]) + rng.normal(size=3000), 1.5)]
    )
    control = bp.Control(start="linear")
    plain, fit = (bp.boost_pm(sample[:1500], control=control, rng=1) for sample in (rows, heaped))
    without = bp.predict_density(plain, rows[1500:], log=True).mean()
    # No less than a standard normal's score is due to the last column, with its heap.
    assert bp.predict_density(fit, heaped[1500:], log=True).mean() > without - 1.42
    u = bp.residuals(fit, heaped[1500:])
    np.testing.assert_allclose(bp.inverse_residuals(fit, u), heaped[1500:], atol=1e-6)


def test_the_mode_of_rounded_values_is_no_heap_and_a_code_leaves_ridges_alone():
    quakes = pd.read_csv(ROOT / "data" / "quakes.csv").sample(frac=1, random_state=1)
    fit = bp.boost_pm(quakes[200:], rng=1)
    assert "chain" not in bp.summary(fit).steps
    coded = quakes.assign(mag=(10 * quakes["mag"]).round())
    in_tenths = score(bp.boost_pm(coded[200:], rng=1), coded[:200]) + np.log(10)
    assert in_tenths > score(fit, quakes[:200]) - 0.3
