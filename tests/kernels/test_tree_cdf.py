import itertools

import numpy as np
import pytest
from helpers import clustered, pulled, pushed, tree_maker
from hypothesis import given
from hypothesis import strategies as st
from reference import inverse_tree_cdf, tree_cdf, unfold

from boostpm._kernels.common.tree import SPLIT, PartitionTree
from boostpm._trees.measures import MarginalMeasure, TreeMeasure


@st.composite
def trees(draw):
    seed, d = draw(st.integers(0, 999)), draw(st.integers(1, 3))
    n_bins, c0 = draw(st.sampled_from([2, 10, 128])), draw(st.floats(0.05, 0.9))
    return tree_maker(clustered(300, d, seed), n_bins, c0=c0, max_depth=12)(seed)


def corners(tree):
    """The corners of every node: points on cuts and bounds."""
    children = [child for node in unfold(tree).interior() for child in (node.left, node.right)]
    sides = [zip(node.low, node.high, strict=True) for node in [unfold(tree), *children]]
    return np.array([corner for box in sides for corner in itertools.product(*box)])


@given(trees())
def test_tree_cdf_and_density_match_the_local_moves(tree):
    rows = np.vstack([clustered(40, tree.n_variables, 1), corners(tree)[:100]])
    root = unfold(tree)
    moved, by_variable = map(np.array, zip(*(tree_cdf(root, x) for x in rows), strict=True))
    batch = pushed(TreeMeasure(tree), rows)
    np.testing.assert_allclose(batch.points.T, moved, atol=1e-12)
    np.testing.assert_allclose(batch.log_density, by_variable.sum(axis=1), atol=1e-12)
    np.testing.assert_allclose(batch.improvement.sum(axis=0), by_variable.sum(axis=0), atol=1e-10)


@given(trees())
def test_inverse_matches_the_inverse_local_moves(tree):
    u, root = np.random.default_rng(0).random((50, tree.n_variables)), unfold(tree)
    expected = [inverse_tree_cdf(root, y) for y in u]
    np.testing.assert_allclose(pulled(TreeMeasure(tree), u), expected, atol=1e-11)


@given(trees())
def test_inverse_undoes_the_tree_cdf_on_and_beside_cuts_and_bounds(tree):
    on = corners(tree)
    rows = np.vstack([on, np.nextafter(on, 1), np.nextafter(on, 0), clustered(99, on.shape[1])])
    measure = TreeMeasure(tree)
    np.testing.assert_allclose(pulled(measure, pushed(measure, rows).points.T), rows, atol=1e-9)


@given(st.integers(0, 99), st.integers(0, 9))
def test_a_marginal_equals_its_trees_in_turn(seed, n_trees):
    grow = tree_maker(clustered(300, 1, seed), marginal=True)
    marginal = MarginalMeasure(0, [grow(key) for key in range(n_trees)])
    rows = np.vstack([[[0.0], [1.0]], np.random.default_rng(seed).random((300, 1))])
    expected = pushed(MarginalMeasure(0, []), rows)
    for tree in marginal.trees:
        TreeMeasure(tree).forward(expected)
    batch = pushed(marginal, rows)
    np.testing.assert_allclose(batch.points, expected.points, atol=1e-12)
    np.testing.assert_allclose(batch.log_density, expected.log_density, atol=1e-12)
    np.testing.assert_allclose(pulled(marginal, batch.points.T), rows, atol=1e-9)


def test_a_point_on_a_cut_belongs_to_the_left():
    tree = PartitionTree(np.array([(0.75, 0, 0, 1)], SPLIT), 2, 1)
    for measure in (TreeMeasure(tree), MarginalMeasure(0, [tree])):
        batch = pushed(measure, np.array([[0.5], [np.nextafter(0.5, 1)]]))
        np.testing.assert_allclose(np.exp(batch.log_density), [1.5, 0.5])


@pytest.mark.parametrize(
    "splits",
    [
        [(0.5, 1, 0, 1)],
        [(0.5, -1, 0, 1)],
        [(0.5, 0, 2, 1)],
        [(0.5, 0, 0, 0)],
        [(0.5, 0, 0, 4)],
        [(0.0, 0, 0, 1)],
        [(np.nan, 0, 0, 1)],
        [(0.5, 0, 0, 1)] * 100_000,
    ],
)
def test_unsound_splits_are_refused(splits):
    with pytest.raises(ValueError, match="do not form a tree"):
        PartitionTree(np.array(splits, SPLIT), 4, 2)
