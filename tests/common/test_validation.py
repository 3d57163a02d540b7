"""The folds, and the rule that accepts a challenger."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from boostpm._common.validation import Folds, verdict


@given(st.integers(2, 300), st.integers(2, 12), st.integers(0, 9))
def test_each_row_validates_once_and_trains_in_the_other_folds(n_rows, n_folds, seed):
    folds = Folds.of(n_rows, n_folds, seed)
    splits = list(map(folds.split, range(n_folds)))
    for rows in np.hstack([validation for _, validation in splits]), *map(np.hstack, splits):
        assert sorted(rows) == list(range(n_rows))
    assert np.ptp([len(validation) for _, validation in splits]) <= 1
    assert splits[0][0].tolist() == folds.order[: folds.n_training].tolist()


@pytest.mark.parametrize("standard_errors", [1, 2])
def test_a_level_challenger_wins_as_often_as_a_normal_test_says(standard_errors, rng):
    weights = rng.uniform(1, 3, 400)
    found = [
        verdict(x, weights, standard_errors=standard_errors) for x in rng.normal(size=(4000, 400))
    ]
    assert np.mean(np.equal(found, 1)) == pytest.approx(stats.norm.sf(standard_errors), abs=0.02)


def test_a_steady_but_tiny_lead_is_unclear_and_one_under_the_least_is_none():
    weights = np.ones(100)
    assert [verdict(np.full(100, gain), weights) for gain in (0.001, 0.1, -0.1)] == [0, 1, -1]
    assert verdict(np.full(100, 0.1), weights, least=0.2) == -1


@given(st.integers(2, 40), st.integers(2, 12), st.integers(0, 9))
def test_a_cluster_lies_in_one_fold_and_no_fold_is_empty(n_clusters, n_folds, seed):
    rng = np.random.default_rng(seed)
    clusters = rng.permutation(np.arange(n_clusters).repeat(rng.geometric(0.2, n_clusters)))
    folds = Folds.of(len(clusters), n_folds, seed, clusters)
    splits = list(map(folds.split, range(min(n_folds, n_clusters))))
    assert sorted(np.hstack([validation for _, validation in splits])) == [*range(len(clusters))]
    for training, validation in [*splits, folds.at(folds.spread(len(clusters) - 1)).split()]:
        assert not {*clusters[training]} & {*clusters[validation]}
    assert all(len(training) and len(validation) for training, validation in splits)


def test_a_lead_that_whole_clusters_share_wins_hardly_more_often(rng):
    clusters, weights = np.arange(60).repeat(10), np.ones(600)
    leads = rng.normal(size=(1000, 60))[:, clusters] + rng.normal(size=(1000, 600))
    found = [verdict(x, weights, clusters, standard_errors=2) for x in leads]
    assert np.mean(np.equal(found, 1)) < 0.06  # and without the clusters 0.2
