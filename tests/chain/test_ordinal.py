"""Ordered factors, against a latent normal model."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import score

import boostpm as bp

ANSWERS = ["never", "rarely", "sometimes", "often", "always"]


def items(n, rng, n_items=5):
    latent = 0.85 * rng.normal(size=(n, 1)) + 0.53 * rng.normal(size=(n, n_items))
    codes = np.digitize(latent, [-1.2, -0.4, 0.4, 1.2]).T
    columns = (pd.Categorical.from_codes(each, ANSWERS, ordered=True) for each in codes)
    return pd.DataFrame({f"item {k}": column for k, column in enumerate(columns)})


def mean_correlation(table):
    matrix = table.apply(lambda column: column.cat.codes).corr().to_numpy()
    return matrix[np.triu_indices(len(matrix), 1)].mean()


def test_items_keep_their_correlation_and_gain_by_their_order(rng):
    table, new = items(300, rng), items(2000, rng)
    fit = bp.boost_pm(table, rng=1)
    draws = bp.simulate(fit, 4000, rng=1)
    assert draws.dtypes.equals(table.dtypes)
    assert mean_correlation(draws) == pytest.approx(mean_correlation(table), abs=0.04)
    unordered = bp.boost_pm(table, control=bp.Control(level_order=False), rng=1)
    assert score(fit, new) > score(unordered, new) + 0.03
    assert bp.summary(fit).columns[0].treatment.startswith("ordered levels")
    assert bp.summary(unordered).columns[0].treatment.startswith("levels")


def test_their_probabilities_add_up_to_one_in_a_saved_fit(rng):
    table = items(200, rng, n_items=3)
    every = pd.MultiIndex.from_product([ANSWERS] * 3, names=list(table)).to_frame()
    fit = bp.boost_pm(table, rng=1)
    chances = bp.predict_density(pickle.loads(pickle.dumps(fit)), every)
    assert chances.sum() == pytest.approx(1, abs=1e-9)
    np.testing.assert_array_equal(chances, bp.predict_density(fit, every))


def test_an_effect_that_does_not_follow_the_order_is_still_found(rng):
    codes = rng.integers(300, size=3000)  # more levels than a tree has bins
    table = {"level": pd.Categorical(codes, ordered=True), "y": rng.normal(3.0 * (codes % 2))}
    draws = bp.simulate(bp.boost_pm(pd.DataFrame(table), rng=1), 2000, rng=1)
    assert np.corrcoef(draws["level"].astype(int) % 2, draws["y"])[0, 1] > 0.75
