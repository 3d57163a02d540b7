"""Flags, bands and skipped questions that follow from a threshold on a number."""

import numpy as np
import pandas as pd
import pytest
from helpers import reopened

import boostpm as bp

BANDS = np.array([*"cadb"])
# Each makes a column from ages and uniforms, and tells which of its values an age rules out.
RULES = {
    "flag": (lambda age, u: age > 50, lambda age, v: v != (age > 50)),
    "dummy": (lambda age, u: 1 * (age >= 30), lambda age, v: v != (age >= 30)),
    "bands": (
        lambda age, u: BANDS[np.digitize(age, [25, 40, 65])],
        lambda age, v: v != BANDS[np.digitize(age, [25, 40, 65])],
    ),
    "skipped": (
        lambda age, u: np.where(age < 25, np.nan, u),
        lambda age, v: v.isna() != (age < 25),
    ),
    "skipped or refused": (
        lambda age, u: np.where((age < 25) | (u < 0.2), np.nan, u),
        lambda age, v: v.notna() & (age < 25),
    ),
    "level for children": (
        lambda age, u: np.where(age < 25, "d", np.array([*"abcdefg"])[(7 * u).astype(int)]),
        lambda age, v: (v != "d") & (age < 25),
    ),
    "no hours": (
        lambda age, u: np.where((age < 25) | (u < 0.3), 0, (60 * u).round()),
        lambda age, v: (v != 0) & (age < 25),
    ),
}


def survey(rule, n, rng, decimals=0):
    age = rng.gamma(4, 10, n).round(decimals)
    others = {"sex": rng.choice([*"fm"], n), "score": rng.normal(age / 20)}
    return pd.DataFrame({"age": age, **others, "v": RULES[rule][0](age, rng.random(n))})


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("decimals", [0, 14])
def test_draws_keep_a_threshold_and_the_margins(rule, decimals, rng):
    table = survey(rule, 1500, rng, decimals)
    draws = bp.simulate(reopened(bp.boost_pm(table, rng=1)), 10_000, missing=True, rng=2)
    # An unrounded threshold is known only to lie between two of the rows.
    assert RULES[rule][1](draws["age"], draws["v"]).mean() < (0.005 if decimals else 0.001)
    for age in 22, 28, 50:
        assert (draws["age"] < age).mean() == pytest.approx((table["age"] < age).mean(), abs=0.03)


def test_a_flag_costs_no_score_and_breaking_it_is_unlikely_but_possible(rng):
    table, new = (survey("flag", 1500, rng) for _ in range(2))
    fit = bp.boost_pm(table, rng=1)
    assert bp.summary(fit).columns[-1].link_steps == ("zeros",)
    given = ["age", "sex", "score"]
    assert bp.predict_density(fit, new, given=given).min() > 0.999
    broken = bp.predict_density(fit, new.assign(v=~new["v"]), given=given)
    assert 0 < broken.min() <= broken.max() < 1e-4


def test_a_threshold_holds_where_both_columns_have_gaps(rng):
    table = survey("flag", 1500, rng).astype({"v": "boolean"})
    table[["age", "v"]] = table[["age", "v"]].mask(rng.random((1500, 2)) < 0.1)
    fit = bp.boost_pm(table, rng=1)
    for rows in bp.simulate(fit, 5000, rng=2), bp.impute(fit, table, rng=2):
        assert ((rows["age"] > 50) != rows["v"]).mean() < 0.002


def test_a_steep_but_smooth_effect_has_no_zeros(rng):
    age = rng.gamma(4, 10, 2000).round()
    fit = bp.boost_pm({"age": age, "ill": age + 4 * rng.logistic(size=2000) > 50}, rng=1)
    assert not any("zeros" in column.link_steps for column in bp.summary(fit).columns)
