"""Values that sometimes equal another column's, as a payment does its bill."""

import numpy as np
import pandas as pd
import pytest
from helpers import reopened, treatments

import boostpm as bp


def loans(n, rng, decimals=(0, 0), chances=(0.05, 0.4)):
    loan, is_new = rng.lognormal(6, 0.5, n).round(decimals[0]), rng.random(n) < 0.5
    repaid = (loan * rng.random(n) * (rng.random(n) < 0.6)).round(decimals[1])
    debt = np.where(rng.random(n) < np.take(chances, is_new), loan, repaid)
    return pd.DataFrame({"debt": debt, "loan": loan, "is_new": is_new})


def shares_equal(rows):
    return (rows["debt"] == rows["loan"]).groupby(rows["is_new"]).mean().to_numpy()


@pytest.mark.parametrize(
    ("decimals", "chances", "number_type"),
    [
        ((0, 0), (0.05, 0.4), float),
        ((-1, 2), (0.05, 0.4), float),
        ((14, 14), (0.05, 0.4), float),
        ((14, 14), (0.7, 0.9), np.float32),
    ],
)
def test_draws_are_equal_as_often_as_rows_like_them(decimals, chances, number_type, rng):
    table = loans(2000, rng, decimals, chances).astype({"debt": number_type, "loan": number_type})
    fit = reopened(bp.boost_pm(table, rng=1))
    assert "sometimes = loan" in treatments(fit)["debt"]
    draws = bp.simulate(fit, 20_000, rng=2)
    np.testing.assert_allclose(shares_equal(draws), shares_equal(table), atol=0.02)
    assert (draws["debt"] == 0).mean() == pytest.approx((table["debt"] == 0).mean(), abs=0.02)


@pytest.mark.parametrize("fees", [(0, 10), (0, 10, 20)])
def test_the_rows_that_are_not_equal_keep_to_their_few_values(fees, rng):
    bill = rng.lognormal(4, 1, 500).round(2)
    paid = np.where(rng.random(500) < 0.6, bill, rng.choice(fees, 500))
    draws = bp.simulate(bp.boost_pm({"bill": bill, "paid": paid}, rng=1), 10_000, rng=2)
    assert np.isin(draws["paid"], fees).mean() == pytest.approx(
        np.isin(paid, fees).mean(), abs=0.03
    )


def test_probabilities_add_up_to_one_and_are_those_of_the_draws(rng):
    fit, row = bp.boost_pm(loans(2000, rng), rng=1), {"loan": 400.0, "is_new": True}
    debts = np.arange(-3000.0, 30_000)
    chances = bp.predict_density(fit, row | {"debt": debts}, given=list(row))
    assert chances.sum() == pytest.approx(1, abs=0.002)
    draws = bp.simulate(fit, 20_000, given=row, raw=True, rng=2)["debt"].round()
    assert chances[debts == 400].item() == pytest.approx((draws == 400).mean(), abs=0.015)
    assert chances[debts == 400].item() == pytest.approx(0.4, abs=0.1)


def test_a_question_against_the_chain_finds_the_spike(rng):
    fit = bp.boost_pm(loans(2000, rng, (2, 2)), rng=1)
    draws = bp.simulate(fit, 2000, given={"debt": 400.25, "is_new": True}, rng=2)
    assert 0.55 < (draws["loan"] == 400.25).mean() < 0.85  # the truth is 0.72


def test_imputed_values_are_equal_as_often(rng):
    table = loans(2000, rng)
    holed = table.assign(debt=table["debt"].mask(is_gap := rng.random(2000) < 0.3))
    filled = bp.impute(bp.boost_pm(holed, rng=1), holed, rng=2)
    np.testing.assert_allclose(shares_equal(filled[is_gap]), shares_equal(table), atol=0.1)


def test_close_readings_and_shared_zeros_are_no_equality(rng):
    first, is_zero = rng.normal(120, 15, 2000), rng.random(2000) < 0.3
    table = {"first": first.round(), "second": rng.normal(first, 3).round()}
    table |= {name: rng.lognormal(5, 1, 2000).round() * ~is_zero for name in "ab"}
    assert "sometimes" not in str(treatments(bp.boost_pm(table, rng=1)))


@pytest.mark.parametrize("n_unequal", [0, 3])
def test_an_unrounded_copy_of_a_column_is_one_in_the_draws(n_unequal, rng):
    rows = rng.normal(size=(600, 3))
    rows[n_unequal:, 1] = rows[n_unequal:, 0]
    draws = bp.simulate(reopened(bp.boost_pm(rows, rng=1)), 5000, rng=2)
    assert np.mean(draws[:, 0] == draws[:, 1]) > 0.98
    np.testing.assert_allclose(draws.std(axis=0), rows.std(axis=0), rtol=0.1)
