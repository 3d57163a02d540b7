"""What a statistician reads from a link: centiles, and ties between columns in draws."""

import numpy as np
import pandas as pd
import pytest
from helpers import reopened
from scipy import stats

import boostpm as bp


def steps_of(fit, column=-1):
    return bp.summary(fit).columns[column].link_steps


def test_the_centiles_of_a_growth_curve_are_close_and_rise(rng):
    def truth(age):
        median = 50 + 135 * (1 - np.exp(-age / 7))
        return stats.norm(median, 0.04 * median)

    age, grid = (
        np.append(rng.uniform(0, 2, 300), rng.uniform(2, 20, 400)),
        np.linspace(0.5, 19, 200),
    )
    fit = bp.boost_pm({"age": age, "height": truth(age).rvs(random_state=rng)}, given="age", rng=1)
    found = bp.predict(fit, {"age": grid}, "height", type="quantile", at=[0.03, 0.5, 0.97]).T
    assert np.abs((found - truth(grid).ppf([[0.03], [0.5], [0.97]])) / truth(grid).std()).max() < 1
    assert ((np.maximum.accumulate(found, axis=1) - found) / truth(grid).std()).max() < 1


def test_a_value_that_is_sure_to_be_at_a_floor_is_predicted_so(rng):
    x = rng.normal(size=1500)
    fit = bp.boost_pm(
        {"x": x, "y": np.maximum(x + rng.normal(0, 0.4, 1500), -0.5)}, given="x", rng=1
    )
    asked = np.array([-2, -1.5, -0.5, 0.5])
    found = np.ravel(bp.predict(fit, {"x": asked}, "y", type="cdf", at=-0.5))
    errors = np.abs(found - stats.norm.cdf(-0.5, asked, 0.4))
    np.testing.assert_array_less(errors, [0.02, 0.03, 0.1, 0.03])


def test_heaps_keep_their_tie_to_another_column(rng):
    is_tall = rng.random(1500) < 0.5
    height = rng.normal(64 + 5 * is_tall, 2.4)
    height = np.where(rng.random(1500) < 0.7, height.round(), height.round(1))
    table = pd.DataFrame({"is_tall": is_tall, "height": height})
    draws = bp.simulate(bp.boost_pm(table, rng=1), 20_000, rng=1)
    assert draws.corr().iloc[0, 1] == pytest.approx(table.corr().iloc[0, 1], abs=0.02)


def test_an_interaction_of_two_factors_keeps_its_size(rng):
    table = pd.DataFrame({name: rng.choice([*"wxyz"], 1500) for name in "abc"})
    table["d"], table["e"] = rng.random((2, 1500)) < 0.5
    table["y"] = rng.logistic(size=1500) < 1.6 * table["d"] * table["e"] - 0.5

    def interaction(rows):
        return rows.groupby(["d", "e"])["y"].mean() @ [1, -1, -1, 1]

    draws = bp.simulate(bp.boost_pm(table, rng=1), 30_000, rng=1)
    assert interaction(draws) > 0.7 * interaction(table)


def test_a_look_up_keeps_the_regression_on_other_columns(rng):
    year, skill = rng.integers(25, size=3000), rng.normal(size=3000)
    band = np.round(1.5 * (skill + rng.normal(size=3000))).clip(-4, 4)
    income = np.exp(10 + band / 3) * rng.uniform(0.9, 1.1, 25)[year]
    table = pd.DataFrame(
        {"year": [f"y{k}" for k in year], "skill": skill.round(), "income": income}
    )
    fit = reopened(bp.boost_pm(table, given=["year", "skill"], rng=1))
    assert "look-up by year" in steps_of(fit)
    draws = bp.simulate(fit, given=table[["year", "skill"]], rng=1)
    real, drawn = (x["income"].corr(x["skill"], method="spearman") for x in (table, draws))
    assert drawn == pytest.approx(real, abs=0.05)
    assert draws["income"].isin(income).mean() > 0.9


def test_a_coin_gets_no_credit_for_values_that_repeat(rng):
    income = 1000 * rng.lognormal(4, 0.6, 100).round() + (rng.random(100) < 0.1) * rng.integers(
        999, size=100
    )
    fit = bp.boost_pm({"coin": rng.random(100) < 0.5, "income": income}, rng=1)
    assert bp.variable_importance(fit, stage="dependence")["coin"] < 0.1


def test_a_kernel_learns_a_function_of_several_numbers_and_a_trend_goes_on(rng):
    def mean(x):
        return 2 * np.sin(x[:, :4].sum(axis=1)) + 3 * x[:, 4]

    x, new = rng.uniform(-1.5, 1.5, (2, 700, 5))
    rows = np.column_stack([x, mean(x) + rng.normal(0, 0.2, 700)])
    fit = reopened(bp.boost_pm(rows, given=range(5), rng=1))
    assert np.std(bp.predict(fit, new, 5) - mean(new)) < 0.2  # no sum of pairs comes under 0.6
    new[:, 4] = 2.5
    assert np.mean(bp.predict(fit, new, 5)) == pytest.approx(7.5, abs=0.5)


def test_a_product_is_found_on_the_log_scale(rng):
    a, b = np.exp(rng.uniform(-2, 2, (2, 600)))
    table = pd.DataFrame({"a": a, "b": b, "y": a / b * rng.lognormal(0, 1e-3, 600)})
    fit = bp.boost_pm(table[:400], given=["a", "b"], rng=1)
    errors = np.log(
        bp.predict(fit, table[400:], "y", type="quantile", at=0.5).squeeze() / table["y"][400:]
    )
    assert errors.abs().median() < 1e-3


def test_wild_rows_do_not_hide_a_tight_relation(rng):
    x = rng.normal(size=600)
    y = np.where(np.arange(600) % 40 == 0, rng.normal(size=600), x + rng.normal(0, 1e-3, 600))
    fit = bp.boost_pm({"x": x, "y": y}, given="x", rng=1)
    low, high = np.ravel(bp.predict(fit, {"x": [0.5]}, "y", type="quantile", at=[0.25, 0.75]))
    assert 0.498 < low < high < 0.502
