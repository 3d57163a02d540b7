"""The compiled loops of fitting a link, against plain NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import boostpm as bp
from boostpm._chain.look_up.fit import DISCOUNTS, STRENGTHS
from boostpm._chain.look_up.step import LookUp
from boostpm._chain.step import LARGEST_LEAF
from boostpm._chain.tilt.fit import raked
from boostpm._kernels.chain.gradient_tree import NODE, Forest
from boostpm._kernels.chain.left_out import LeftOutGains

seeds = st.integers(0, 999)


@given(seeds)
def test_the_gain_of_a_look_up_is_that_of_refitting_it_without_each_row(seed):
    rng, n = np.random.default_rng(seed), 60
    keys, weights = rng.integers(9, size=n), rng.lognormal(0, 0.7, n)
    values = np.where(rng.random(n) < 0.6, keys, rng.integers(12, size=n))
    has_cell, chances = values != 3, rng.uniform(0.01, 0.5, 20)
    expected = np.zeros((len(DISCOUNTS), len(STRENGTHS)))
    for row, chance in enumerate(chances, 30):
        others = weights * (keys == keys[row]) * (np.arange(n) != row)
        counts = (np.bincount(values, others * has_cell) - DISCOUNTS[:, None]).clip(0)
        masses = counts[:, None] / (others.sum() + STRENGTHS[:, None])
        expected += weights[row] * np.log(
            masses[..., values[row]] / chance + 1 - masses.sum(axis=2)
        )
    gains = LeftOutGains(
        values, weights, has_cell, 30, chances, weights[30:50], DISCOUNTS, STRENGTHS
    )
    np.testing.assert_allclose(gains.of(keys), expected, rtol=1e-4, atol=1e-4)


def test_a_look_up_does_not_count_a_heap_twice(rng):
    is_married, earned = rng.random(200) < 0.5, rng.lognormal(8, 1, 200).round(2)
    earned[rng.random(200) < 0.4] = 0
    people = rng.integers(200, size=300)  # so that some come back
    fit = bp.boost_pm({"is_married": is_married[people], "earned": earned[people]}, rng=1)
    assert isinstance(fit._model.chain.links[-1].steps[-1], LookUp)
    drawn = bp.simulate(fit, 20_000, rng=1)["earned"]
    assert np.mean(drawn == 0) == pytest.approx(np.mean(earned[people] == 0), abs=0.02)


def test_raking_a_class_with_next_to_no_chance_leaves_a_leaf_that_can_be_saved():
    forest = Forest(np.zeros(1, NODE), [1], np.zeros((1, 2), np.float32), 1)
    chances = np.tile(np.float32([1, 1e-12]), (100, 1))
    [(common, rare)] = raked(forest, chances, np.array([90.0, 10]), np.ones(100)).values
    assert -LARGEST_LEAF <= common < 0 < rare <= LARGEST_LEAF
