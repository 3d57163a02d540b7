"""How much evidence clusters hold, and how trees hold them out."""

import numpy as np
import pytest

from boostpm._common.clusters import are_counted, design_effect, intraclass
from boostpm._common.rows import RowsInMemory
from boostpm._kernels.trees.holdout import Holdout


@pytest.mark.parametrize("correlation", [0, 0.3, 1])
def test_the_design_effect_is_the_ratio_of_the_variances_of_a_mean(correlation, rng):
    clusters = np.arange(400).repeat(rng.integers(1, 12, 400))
    shares = rng.dirichlet(np.full(len(clusters), 5))
    values = np.sqrt(correlation) * rng.normal(size=(1000, 400))[:, clusters]
    values += np.sqrt(1 - correlation) * rng.normal(size=values.shape)
    found = design_effect(intraclass(values, shares, clusters).mean(), shares, clusters)
    assert found == pytest.approx(np.var(values @ shares) / (shares @ shares), rel=0.2)


def test_copies_count_as_one_row_and_unrelated_rows_in_full(rng):
    clusters, values = np.arange(300).repeat(5), rng.normal(size=(2, 1500))
    assert RowsInMemory(values, None, clusters).n_effective == pytest.approx(1500, rel=0.01)
    copies = RowsInMemory(values[:, clusters], None, clusters)
    assert copies.n_effective == pytest.approx(300, rel=0.2)


def test_a_value_of_one_cluster_is_seen_once_and_a_heap_of_all_in_full(rng):
    clusters = np.arange(20).repeat(500)
    is_heap = rng.random(len(clusters)) < 0.3
    is_counted = are_counted(np.where(is_heap, -1, clusters), clusters)
    assert (is_counted[is_heap].all(), is_counted[~is_heap].sum()) == (True, 20)


@pytest.mark.parametrize("n_training", [1, 7, 27])
def test_a_tree_is_scored_on_whole_clusters_that_it_has_not_seen(n_training):
    clusters, visits = np.divmod(np.arange(180), 6)
    holdout = Holdout(30, n_training, 6 * n_training, clusters)
    for key in range(20):
        is_seen = np.isin(clusters, clusters[holdout.draw(None, key)])
        assert (is_seen.sum(), holdout.score(1.0 * is_seen, None)) == (6 * n_training, 0)
    # A fixed stride would take the same visit of every cluster.
    assert len({*visits[Holdout(30, 27, 27, clusters).draw(None, 0)]}) > 3
