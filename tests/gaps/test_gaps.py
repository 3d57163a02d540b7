"""Rows with missing values count, and `missing=True` gives the gaps a distribution too."""

import itertools
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import midpoints, penguins, score, shop, shop_with_gaps
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import multivariate_normal

import boostpm as bp
from boostpm._model.plan import Plan


def wages(n, rng):
    job = rng.choice(["employed", "retired", "student"], n, p=[0.61, 0.25, 0.14])
    age = rng.normal(np.select([job == "retired", job == "student"], [70, 21], 42), 4)
    wage = np.where(job == "employed", rng.lognormal(10, 0.4, n), np.nan)
    return pd.DataFrame({"wage": wage, "job": job, "age": age})


def test_a_wage_that_only_the_employed_have(rng):
    table = wages(3000, rng)
    fit = bp.boost_pm(table, rng=1)
    complete, gappy = (
        bp.simulate(fit, 10_000, missing=missing, rng=2) for missing in (False, True)
    )
    assert complete.notna().all(axis=None)
    for draws in (complete, gappy):
        assert np.mean(draws["job"] == "employed") == pytest.approx(0.61, abs=0.025)
    assert np.mean(gappy["wage"].isna() == (gappy["job"] == "employed")) < 0.001
    assert (fit.n_rows, bp.summary(fit).columns[0].n_missing) == (3000, table["wage"].isna().sum())
    assert f"wage ({table['wage'].isna().sum():,})" in repr(fit)


def test_structural_gaps_are_drawn_where_no_row_is_complete(rng):
    table = wages(500, rng)
    table["pension"] = np.where(table["job"] == "retired", rng.lognormal(9, 0.3, 500), np.nan)
    draws = bp.simulate(bp.boost_pm(table, rng=1), 3000, missing=True, rng=2)
    for name, job in ("wage", "employed"), ("pension", "retired"):
        assert np.mean(draws[name].isna() == (draws["job"] == job)) < 0.02


@pytest.mark.filterwarnings("ignore:Constant columns")
def test_a_box_that_is_ticked_or_left_empty_follows_the_values(rng):
    x, z = rng.normal(size=(2, 500))
    fit = bp.boost_pm(pd.DataFrame({"x": x, "z": z, "box": np.where(x > 1, "yes", None)}), rng=1)
    draws = bp.simulate(fit, 3000, missing=True, rng=2)
    assert np.mean(draws["box"].isna() == (draws["x"] > 1)) < 0.05


def test_scattered_gaps_cost_little(rng):
    truth = multivariate_normal(cov=0.8 ** abs(np.subtract.outer(range(20), range(20))))
    rows, new = truth.rvs(2000, rng), truth.rvs(3000, rng)
    fit = bp.boost_pm(np.where(rng.random(rows.shape) < 0.1, np.nan, rows), rng=1)
    assert score(fit, new) > truth.logpdf(new).mean() - 0.3


def test_values_that_are_missing_for_large_x_keep_their_mean(rng):
    x = rng.normal(size=5000)
    y = x + rng.normal(size=5000)
    seen = np.where(rng.random(5000) < np.where(x > 0, 0.85, 0.1), np.nan, y)
    draws = bp.simulate(bp.boost_pm({"y": seen, "x": x}, rng=1), 50_000, rng=2)
    assert abs(draws["y"].mean() - y.mean()) < 0.05 * y.std()


@pytest.mark.parametrize("share", [0.03, 0.5])
def test_a_factor_that_is_missing_for_large_x_does_not_cut_x_short(share, rng):
    x = rng.uniform(size=3000)
    table = {"g": np.where(x > 1 - share, None, rng.choice(["a", "b", "c"], 3000)), "x": x}
    draws = bp.simulate(bp.boost_pm(table | {"z": x + rng.normal(size=3000)}, rng=1), 20_000, rng=2)
    assert np.mean(draws["x"] > 1 - share) == pytest.approx(share, abs=0.1 * share + 0.005)


def rings(n, rng):
    angle, radius = rng.uniform(0, 2 * np.pi, n), rng.integers(1, 4, n) + rng.normal(0, 0.04, n)
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle)])


def test_thin_rings_keep_their_trees_and_lose_little_with_few_gaps_or_many(rng):
    control, new, losses = bp.Control(dependence="trees"), rings(2000, rng), []
    for n_gaps in 75, 500, 700:
        rows = rings(1500, rng)
        rows[:n_gaps, 1] = np.nan
        fit, omitted = (bp.boost_pm(x, control=control, rng=2) for x in (rows, rows[n_gaps:]))
        assert bp.summary(fit).dependence == "trees"
        losses.append(score(omitted, new) - score(fit, new))
    assert np.mean(losses) < 0.12


@pytest.mark.parametrize("plan", [Plan("linear", [0, 1, 2, 3]), None])
def test_a_joint_fit_and_chained_equations_complete_rows_alike(plan, monkeypatch, rng):
    monkeypatch.setattr("boostpm._model.incomplete.plan_of_sampler", lambda *_: plan)
    truth = multivariate_normal(cov=0.8 ** abs(np.subtract.outer(range(4), range(4))))
    rows, new = truth.rvs(1500, rng), truth.rvs(2000, rng)
    of_whole_rows = np.cov(rows.T)
    rows[:, 1:][rng.random((1500, 3)) < 0.1 + 0.3 * (rows[:, :1] > 0)] = np.nan
    fit = bp.boost_pm(rows, control=bp.Control(start="linear"), rng=1)
    assert score(fit, new) > truth.logpdf(new).mean() - 0.04
    np.testing.assert_allclose(np.cov(bp.simulate(fit, 20_000, rng=1).T), of_whole_rows, atol=0.13)


def test_two_surveys_that_each_lack_a_column_keep_their_dependence(rng):
    z, *errors = rng.normal(size=(3, 1000))
    rows = np.column_stack([z, *(z + 0.4 * np.array(errors))])
    rows[:500, 1] = rows[500:, 2] = np.nan
    draws = bp.simulate(bp.boost_pm(rows, rng=1), 5000, rng=1)
    found = np.corrcoef(draws.T)[[0, 0, 1], [1, 2, 2]]
    np.testing.assert_allclose(found, [0.93, 0.93, 0.86], atol=0.05)


def test_a_modelled_column_that_is_missing_by_another_keeps_both_unbiased(rng):
    x, *errors = rng.normal(size=(3, 2000))
    first = (x + errors[0]).round()
    second = first + 0.5 * errors[1]
    table = {"x": x, "first": np.where(rng.random(2000) < 0.7 * (second > 0), np.nan, first)}
    fit = bp.boost_pm(table | {"second": second}, given="x", rng=1)
    draws = bp.simulate(fit, 10_000, given={"x": np.tile(x, 5)}, rng=1)
    found = [draws["first"].mean(), draws["second"].mean()]
    np.testing.assert_allclose(found, [first.mean(), second.mean()], atol=0.08)


def test_rows_beyond_the_sample_that_the_imputer_learns_from_are_filled_alike(monkeypatch, rng):
    monkeypatch.setattr("boostpm._gaps.imputer.AMPLE_ROWS", 1000)
    group, error = rng.integers(3, size=4000), rng.normal(size=4000)
    table = pd.DataFrame({"g": np.take(list("abc"), group), "y": np.take([0, 9, 3], group) + error})
    draws = bp.simulate(bp.boost_pm(table.mask(rng.random((4000, 2)) < 0.3), rng=1), 9000, rng=1)
    found = draws.groupby("g")["y"].quantile([0.16, 0.5, 0.84]).unstack()
    # The imputer has 160 complete rows a group, so a quantile has a standard error of about 0.1.
    np.testing.assert_allclose(found, np.add.outer([0, 9, 3], [-1, 0, 1]), atol=0.35)


def test_a_few_gaps_do_not_cost_a_table_its_trees(rng):
    truth = bp.datasets.scenario("C", n_columns=2)
    rows, new = truth.sample(3000, rng=1), truth.sample(3000, rng=2)
    whole = bp.boost_pm(rows, rng=1)
    rows[np.arange(30), rng.integers(2, size=30)] = np.nan
    fit = pickle.loads(pickle.dumps(bp.boost_pm(rows, rng=1)))
    assert "tree" in bp.summary(fit).steps
    assert score(fit, new) > score(whole, new) - 0.05
    draws = bp.simulate(fit, 20_000, missing=True, rng=2)
    has_gap = np.isnan(draws).any(axis=1)
    assert has_gap.mean() == pytest.approx(0.01, abs=0.003)
    drawn = bp.simulate(fit, 20_000, rng=3)
    assert score(fit, draws[~has_gap]) == pytest.approx(score(fit, drawn), abs=0.03)
    ratios = bp.predict_density(fit, new, missing=True) / bp.predict_density(fit, new)
    np.testing.assert_allclose(ratios, 0.99, atol=0.001)


@pytest.mark.filterwarnings("ignore:Constant columns")
def test_the_probabilities_of_factors_with_gaps_add_up_and_match_the_draws(rng):
    a = rng.integers(3, size=2000)
    b, c = rng.random(2000) < 0.2 + 0.3 * a, (a + rng.integers(2, size=2000)) % 3
    table = pd.DataFrame({"a": np.array(list("xyz"))[a], "b": b, "c": np.array(list("pqr"))[c]})
    table = table.astype(object).assign(note="yes")
    table = table.mask(rng.random((2000, 4)) < np.column_stack([0.1 + 0 * a, a / 4, b / 2, c / 3]))
    fit = bp.boost_pm(table, rng=1)
    values = [*"xyz", None], [False, True, None], [*"pqr", None], ["yes", None]
    patterns = list(itertools.product(*values))
    chances = bp.predict_density(fit, pd.DataFrame(patterns, columns=table.columns), missing=True)
    assert chances.sum() == pytest.approx(1, abs=1e-9)
    for rows, tolerance in [(table, 0.015), (bp.simulate(fit, 50_000, missing=True, rng=2), 0.004)]:
        found = rows.astype(object).fillna("gap").value_counts(normalize=True)
        shares = [found.get(tuple("gap" if v is None else v for v in row), 0) for row in patterns]
        np.testing.assert_allclose(shares, chances, atol=tolerance)
    complete = bp.predict_density(fit, pd.DataFrame(patterns, columns=table.columns))
    assert np.nansum(complete) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize(("by_value", "by_chance"), [([0.2, 0.9], 0), (0, 0.04)])
def test_the_density_of_numbers_with_gaps_integrates_to_1(by_value, by_chance, rng):
    rows = rng.beta(2, 3, (1000, 1)) * 0.7 + rng.uniform(0, 0.3, (1000, 2))
    rows[rng.random((1000, 2)) < rows[:, :1] * by_value + by_chance] = np.nan
    fit, total = bp.boost_pm(rows, support=(0, 1), rng=1), 0
    for is_seen in itertools.product([False, True], repeat=2):
        grid, volume = midpoints([0] * 2, [1] * 2, 150)
        total += (
            bp.predict_density(fit, np.where(is_seen, grid, np.nan), missing=True).sum() * volume
        )
    assert total == pytest.approx(1, abs=0.005)


def test_a_fit_with_gaps_does_all_that_others_do(rng):
    table = shop(1500)
    rows = table.mask(rng.random(table.shape) < 0.1)
    fit = bp.boost_pm(rows, weights=rng.uniform(1, 2, 1500), discrete="visits", rng=1, n_threads=1)
    new = shop(300, seed=1)
    back = bp.inverse_residuals(fit, bp.residuals(fit, new, rng=1))
    pd.testing.assert_frame_equal(back, new, check_dtype=False, atol=1e-6)
    assert bp.score_path(fit, new)[-1] == pytest.approx(score(fit, new))
    on_new = bp.variable_importance(fit, new).values.sum() - score(fit, new)
    assert bp.variable_importance(fit).values.sum() - fit.training_score == pytest.approx(on_new)
    assert (bp.simulate(fit, 50, given={"is_member": True}, rng=1)["is_member"]).all()
    loaded = pickle.loads(pickle.dumps(fit))
    densities = bp.predict_density(fit, rows, missing=True)
    assert (densities > 0).all()
    np.testing.assert_array_equal(bp.predict_density(loaded, rows, missing=True), densities)
    np.testing.assert_array_equal(bp.predict_density(fit, rows[7:8], missing=True), densities[7])


def test_threads_do_not_change_a_fit_with_gaps():
    fits = [bp.boost_pm(penguins(), rng=1, n_threads=n) for n in (1, 3)]
    pd.testing.assert_frame_equal(*(bp.simulate(fit, 500, missing=True, rng=1) for fit in fits))


def test_cross_validation_scores_the_values_that_rows_have(rng):
    table = wages(400, rng)
    table["bonus"] = rng.normal(table["age"] > table["age"].median(), 0.01)  # which needs trees
    result = bp.cv_boost_pm(table, c0=[0.001, 0.1], gamma=0, folds=2, max_trees=20, rng=1)
    assert (result.best["c0"], result.fit.n_rows) == (0.1, 400)


@pytest.mark.parametrize(
    "make",
    [
        lambda columns: pd.DataFrame(columns).astype({"k": "Int64", "b": "boolean"}),
        pl.DataFrame,
        pa.table,
    ],
)
def test_draws_with_gaps_keep_their_types(make):
    table = make(
        {"k": [1, 2, None, 4] * 9, "b": [True, None, False] * 12, "g": ["a", "b", None] * 12}
    )
    draws = bp.simulate(bp.boost_pm(table, rng=1), 99, missing=True, rng=1)
    assert pa.table(draws).schema == pa.table(table).schema
    assert all(column.null_count for column in pa.table(draws).columns)


@pytest.mark.parametrize("make", [np.asarray, pd.DataFrame])
def test_a_column_without_a_value_is_left_out(make, rng):
    table = make(np.insert(rng.normal(size=(50, 2)), 1, np.nan, axis=1))
    with pytest.warns(UserWarning, match="only missing values are left out of the fit: (1|'x1')"):
        fit = pickle.loads(pickle.dumps(bp.boost_pm(table, rng=1)))
    assert (bp.predict_density(fit, table) > 0).all()
    assert (bp.predict_density(fit, bp.simulate(fit, 5, rng=1)) > 0).all()
    with pytest.raises(ValueError, match="Every value of data is missing"):
        bp.boost_pm(table * np.nan)


@pytest.mark.parametrize("first", [0.5, np.nan])
def test_a_gap_where_the_fit_saw_none_has_probability_0(first):
    fit = bp.boost_pm({"x": [first, 1, 3, 2, 5], "y": [2, 1, 4, 3.5, 6]}, rng=1)
    with pytest.warns(UserWarning, match="gaps in 'y', where the fitted rows had none"):
        found = bp.predict_density(fit, {"x": 2, "y": [3, np.nan]}, missing=True)
    assert found[0] > 0 == found[1]
    with pytest.raises(ValueError, match="leave out missing=True"):
        bp.simulate(fit, 1, given={"x": 2}, missing=True)


@pytest.mark.filterwarnings("ignore::UserWarning")
@settings(max_examples=12)
@given(st.integers(0, 999), st.integers(4, 60), st.floats(0.02, 0.95), st.booleans())
def test_any_pattern_of_gaps_gives_a_usable_fit(seed, n_rows, share, is_paper):
    table, rows = shop_with_gaps(n_rows, seed, share)
    rows.loc[:1, "x"] = table["x"][:2]
    control = bp.Control.paper(marginal_trees=3) if is_paper else bp.Control(marginal_trees=3)
    fit = pickle.loads(pickle.dumps(bp.boost_pm(rows, control=control, max_trees=5, rng=1)))
    assert np.isfinite(bp.predict_density(fit, rows, log=True, missing=True)).all()
    assert bp.simulate(fit, 20, rng=1).notna().all(axis=None)
    draws = bp.simulate(fit, 20, missing=True, raw=True, rng=1)
    assert np.isfinite(bp.predict_density(fit, draws, log=True, missing=True)).all()
