"""The chain's kernels against plain NumPy."""

import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import special, stats

from boostpm._kernels.chain.gradient_tree import NODE, Forest
from boostpm._kernels.chain.grow_gradient import GradientGrower
from boostpm._kernels.chain.likelihoods import Multinomial, ShiftAndSpread

LEAF = bytes(NODE.itemsize)  # a tree without a split


def problem(seed, n=300, width=3):
    """Bins, and the arguments of a multinomial."""
    rng = np.random.default_rng(seed)
    bins = rng.integers([[2], [7], [256]], size=(3, n)).astype(np.uint8)
    logits = rng.gumbel(size=(n, width)) + (bins.T > [0, 3, 99]) @ rng.normal(size=(3, width))
    return bins, (rng.dirichlet(np.full(width, 4), n), logits.argmax(axis=1), rng.random(n) + 0.5)


def slopes_of(chances, classes, weights):
    """The gradient of each logit, then its curvature."""
    observed = np.eye(chances.shape[1])[classes]
    return weights[:, None] * np.hstack([observed - chances, chances * (1 - chances)])


def grown(bins, rows, depth, is_factor=(False, False, False)):
    likelihood = Multinomial(*rows, False, bins.shape[1])
    rules = {"max_depth": depth, "row_share": 1, "feature_share": 1, "window": 1, "least_total": 0}
    grower = GradientGrower(likelihood, bins, is_factor, **rules)
    _, nodes, _, [gains] = grower.add_trees(np.ones(1, np.uint64), 1, np.ones(1), np.zeros(1))
    return nodes.tobytes(), gains


def refilled(likelihood, trees, bins, rate, l2_penalty):
    """Returns the trees with the leaves that the likelihood's steps give them."""
    nodes, sizes = np.frombuffer(b"".join(trees), NODE), [len(x) // NODE.itemsize for x in trees]
    empty = Forest(nodes, sizes, np.zeros(((len(nodes) + len(sizes)) // 2, 1)), len(bins))
    values = likelihood.refill(empty, 0, bins, rate, np.full(len(trees), float(l2_penalty)))
    return Forest(nodes, sizes, values, len(bins))


def worth(slopes):
    gradients, curvatures = np.split(slopes.sum(axis=0), 2)
    return (gradients**2 / (curvatures + 3)).sum()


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


@given(st.integers(0, 999), st.integers(0, 3), st.integers(2, 4))
def test_a_tree_takes_the_best_cut_at_each_node(seed, depth, width):
    bins, rows = problem(seed, 80, width)
    total = grown(bins, rows, depth)[1].sum()
    assert total == pytest.approx(best_total(bins, slopes_of(*rows), depth), rel=1e-3)


def test_a_factor_is_split_into_any_two_sets_of_levels():
    bins, (masses, _, weights) = problem(0, width=2)
    rows = masses, np.isin(bins[1], [0, 3, 5]).astype(int), weights
    nodes = np.frombuffer(grown(bins, rows, 1, (False, True, False))[0], NODE)
    goes_right = np.unpackbits(nodes[0]["goes_right"], bitorder="little")[:7]
    assert nodes[0]["feature"] == 1
    assert np.flatnonzero(goes_right == goes_right[0]).tolist() == [0, 3, 5]


@pytest.mark.parametrize("is_factor", [False, True])
@pytest.mark.parametrize("width", [2, 4, 11])
def test_leaves_are_newton_steps_and_a_forest_adds_them_up(width, is_factor):
    bins, rows = problem(1, 700, width)
    (masses, classes, weights), likelihood = rows, Multinomial(*rows, True, 500)
    trees = [grown(bins, rows, depth, [is_factor] * 3)[0] for depth in (8, 0, 2, 1, 3)]
    forest = refilled(likelihood, trees, bins, 0.4, 1)
    nodes, logits, chances = [np.frombuffer(tree, NODE) for tree in trees], 0 * masses, masses
    for tree in nodes:
        slopes = slopes_of(chances, classes, weights)[:500]
        leaves = np.array([leaf_of(tree, row) for row in bins.T])
        for leaf in np.unique(leaves):
            gradients, curvatures = np.split(slopes[leaves[:500] == leaf].sum(axis=0), 2)
            logits[leaves == leaf] += 0.4 * (gradients / (curvatures + 3)).clip(-3, 3)
        chances = special.softmax(np.log(masses) + logits, axis=1)
    np.testing.assert_allclose(pickle.loads(pickle.dumps(forest)).predict(bins), logits, atol=1e-5)
    np.testing.assert_allclose(likelihood.chances, chances, atol=1e-5)
    held_out = weights[500:] @ np.log(chances[range(700), classes])[500:]
    assert likelihood.held_out == pytest.approx(held_out, rel=1e-5)


@pytest.mark.parametrize(
    ("place", "field", "value"),
    [(0, "left", 2), (1, "left", 0), (0, "feature", 3), (2, "goes_right", 1), (0, "left", 0)],
)
def test_nodes_that_a_walk_could_leave_are_refused(place, field, value):
    nodes = np.frombuffer(grown(*problem(0), 1)[0], NODE).copy()
    nodes[field][place] = value
    with pytest.raises(ValueError, match="do not form trees"):
        Forest(nodes, [3], np.zeros((2, 2)), 3)


@pytest.mark.parametrize("cell", [(0.7, 0.7), (-0.3, 1.2), (-40, -1), (1, 1.05)])
def test_the_slopes_of_a_shift_and_spread_are_those_of_the_normal_likelihood(cell):
    def exact(shift, log_spread):
        normal = stats.norm(shift, np.exp(log_spread))
        return normal.logpdf(cell[0]) if np.ptp(cell) == 0 else np.log(np.ptp(normal.cdf(cell)))

    likelihood = ShiftAndSpread(np.array([cell, cell], float).T.copy(), np.ones(2), 1)
    for _ in range(2):
        at = likelihood.scores[0].astype(float)
        numeric = [(exact(*at + step) - exact(*at - step)) / 2e-6 for step in 1e-6 * np.eye(2)]
        # So large a penalty swamps the curvature, and leaves the step in proportion to the slope.
        step = refilled(likelihood, [LEAF], np.zeros((1, 2), np.uint8), 3e6, 1e6).values[0]
        penalties = 10 * np.array([np.exp(-2 * at[1]), 2])
        np.testing.assert_allclose(step * penalties / 3, numeric, atol=2e-3)
    # Held-out rows are scored with their own common spread.
    shift, log_spread = likelihood.scores[1].astype(float)
    square = max(1 + (exact(shift, log_spread + 1e-6) - exact(shift, log_spread)) / 1e-6, 1)
    expected = exact(*likelihood.scores[1]) + (square - 1 - np.log(square)) / 2
    assert likelihood.held_out == pytest.approx(expected, abs=1e-3)
