"""The chain's kernels against plain NumPy."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from boostpm._kernels.gradient_tree import NODE, Forest, newton_step
from boostpm._kernels.grow_gradient import GradientGrower
from boostpm._kernels.likelihoods import class_slopes, location_slopes

PENALTIES = np.full(2, 3, np.float32)


def problem(seed, n=300):
    rng = np.random.default_rng(seed)
    bins = rng.integers([[2], [7], [256]], size=(3, n)).astype(np.uint8)
    gradients = rng.normal(size=(n, 2)) + (bins.T > [0, 3, 99]) @ rng.normal(size=(3, 2))
    return bins, np.hstack([gradients, rng.random((n, 2)) + 0.5]).astype(np.float32)


def grown(bins, slopes, depth, is_factor=(False, False, False)):
    rules = {"pools": 2, "row_share": 1, "feature_share": 1}
    grower = GradientGrower(bins, is_factor, max_depth=depth, **rules)
    return grower.grow(slopes, PENALTIES, np.arange(2, dtype=np.uint8), 0, 1)


def worth(slopes):
    sums = slopes.sum(axis=0, dtype=float)
    return (sums[:2] ** 2 / (sums[2:] + PENALTIES)).sum()


def best_total(bins, slopes, depth):
    """The gain of a greedy tree, by trying every cut."""
    sides = [values <= cut for values in bins for cut in np.unique(values)[:-1]]
    gains = [worth(slopes[left]) + worth(slopes[~left]) - worth(slopes) for left in sides]
    if depth == 0 or max(gains, default=0) <= 0:
        return 0
    left = sides[np.argmax(gains)]
    return max(gains) + sum(best_total(bins[:, s], slopes[s], depth - 1) for s in (left, ~left))


def leaf_of(nodes, row):
    place = 0
    while nodes[place]["left"] != place:
        goes_right = np.unpackbits(nodes[place]["goes_right"], bitorder="little")
        place = nodes[place]["left"] + goes_right[row[nodes[place]["feature"]]]
    return place


@given(st.integers(0, 999), st.integers(0, 3))
def test_a_tree_takes_the_best_cut_at_each_node(seed, depth):
    bins, slopes = problem(seed, 80)
    total = grown(bins, slopes, depth)[1].sum()
    assert total == pytest.approx(best_total(bins, slopes, depth), rel=1e-3)


def test_a_factor_is_split_into_any_two_sets_of_levels():
    bins, slopes = problem(0)
    slopes[:, 1] = 9 * np.isin(bins[1], [0, 3, 5]) - 4
    nodes = np.frombuffer(grown(bins, slopes, 1, (False, True, False))[0], NODE)
    goes_right = np.unpackbits(nodes[0]["goes_right"], bitorder="little")[:7]
    assert (nodes[0]["feature"], np.flatnonzero(goes_right).tolist()) == (1, [0, 3, 5])


def test_leaves_are_newton_steps_and_a_forest_adds_them_up():
    bins, slopes = problem(1, 700)
    kept, scores = slopes[:500], np.zeros((700, 2), np.float32)
    trees = [grown(bins, kept, depth)[0] for depth in (4, 0, 2)]
    values = [newton_step(tree, bins, kept, PENALTIES, 0.1, scores) for tree in trees]
    nodes, expected = [np.frombuffer(tree, NODE) for tree in trees], np.zeros((700, 2))
    for tree in nodes:
        leaves = np.array([leaf_of(tree, row) for row in bins.T])
        for leaf in np.unique(leaves):
            sums = kept[leaves[:500] == leaf].sum(axis=0)
            expected[leaves == leaf] += 0.1 * (sums[:2] / (sums[2:] + PENALTIES)).clip(-3, 3)
    forest = Forest(np.concatenate(nodes), list(map(len, nodes)), np.vstack(values), 3)
    np.testing.assert_allclose(scores, expected, atol=1e-5)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(forest)).predict(bins), scores)


@pytest.mark.parametrize(
    ("place", "field", "value"),
    [(0, "left", 2), (1, "left", 0), (0, "feature", 3), (2, "goes_right", 1), (0, "left", 0)],
)
def test_nodes_that_a_walk_could_stray_from_are_refused(place, field, value):
    nodes = np.frombuffer(grown(*problem(0), 1)[0], NODE).copy()
    nodes[field][place] = value
    with pytest.raises(ValueError, match="do not form trees"):
        Forest(nodes, [3], np.zeros((2, 2)), 3)


def test_the_multinomials_slopes_and_likelihood():
    rng = np.random.default_rng(0)
    logits, weights = rng.normal(0, 3, (50, 5)).astype(np.float32), rng.random(50)
    classes, slopes = rng.integers(5, size=50, dtype=np.int32), np.empty((40, 10), np.float32)
    held_out = class_slopes(logits, classes, weights, slopes)
    p = special.softmax(logits, axis=1)
    expected = weights[:, None] * np.hstack([np.eye(5)[classes] - p, p * (1 - p)])
    np.testing.assert_allclose(slopes, expected[:40], atol=2e-4)
    assert held_out == pytest.approx(weights[40:] @ np.log(p[range(50), classes])[40:], rel=1e-4)


@pytest.mark.parametrize("cell", [(0.7, 0.7), (-0.3, 1.2), (-40, -1), (1, 1.05)])
def test_the_slopes_of_a_shift_and_spread_are_those_of_the_normal_likelihood(cell):
    def exact(shift, log_spread):
        normal = stats.norm(shift, np.exp(log_spread))
        return normal.logpdf(cell[0]) if np.ptp(cell) == 0 else np.log(np.ptp(normal.cdf(cell)))

    at, slopes = np.array([0.25, -0.25]), np.empty((1, 4), np.float32)
    scores, cells = np.array([at, at], np.float32), np.array([cell, cell], float).T.copy()
    held_out, _ = location_slopes(scores, cells, np.ones(2), slopes)
    numeric = [(exact(*at + step) - exact(*at - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
    assert held_out == pytest.approx(exact(*at), abs=1e-3)
    np.testing.assert_allclose(slopes[0, :2], numeric, atol=2e-3)
