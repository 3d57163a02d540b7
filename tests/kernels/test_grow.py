import numpy as np
import pytest
from helpers import clustered, every_row, grower_of, pushed, tree_maker
from hypothesis import given
from hypothesis import strategies as st
from reference import decision_probabilities, shrunken_mass, unfold
from scipy import stats

from boostpm._common.measure import Batch
from boostpm._kernels.common.tree import PartitionTree
from boostpm._kernels.trees.holdout import Holdout
from boostpm._kernels.trees.thread_team import ThreadTeam
from boostpm._trees.measures import TreeMeasure


def decision(splits, n_bins):
    """The root's choice, numbered as in `decision_probabilities`."""
    return int(splits[0]["variable"]) * (n_bins - 1) + int(splits[0]["cut"]) if len(splits) else 0


def assert_frequencies(decisions, probabilities):
    observed = np.bincount(decisions, minlength=len(probabilities))
    expected = probabilities * len(decisions)
    rare = expected < 5
    observed = np.append(observed[~rare], observed[rare].sum())
    expected = np.append(expected[~rare], expected[rare].sum() + 1e-9)
    assert len(expected) > 3
    assert stats.chisquare(observed, expected).pvalue > 1e-3


@pytest.mark.parametrize(
    ("n", "d", "n_bins", "split_prob", "marginal"),
    [
        (12, 3, 8, 0.5, False),
        (30, 19, 128, 0.9, False),
        (400, 3, 10, 0.9, False),
        (400, 2, 128, 0.95, False),
        (15, 1, 16, 0.5, True),
        (3000, 1, 16, 0.98, True),
    ],
)
def test_root_decisions_follow_appendix_c(n, d, n_bins, split_prob, marginal):
    rows = np.random.default_rng(n).random((n, d)) ** (1 + 1 / np.sqrt(n))
    grow = tree_maker(rows, n_bins, marginal=marginal, split_prob=split_prob, max_depth=1)
    assert_frequencies(
        [decision(grow(key).splits, n_bins) for key in range(8000)],
        decision_probabilities(rows, np.zeros(d), np.ones(d), n_bins, split_prob),
    )


@pytest.mark.parametrize("n_left", [11, 150, 389])
@pytest.mark.parametrize("side", [0, 1])
def test_children_decide_on_their_own_rows_and_bins(n_left, side):
    # The two quarters differ so much in density that the root always cuts between them.
    rng = np.random.default_rng(n_left)
    share = 0.125 if n_left > 100 else 0.875
    rows = rng.random((400, 2))
    rows[:n_left, 0] *= share
    rows[n_left:, 0] = share + rows[n_left:, 0] * (1 - share)
    grow = tree_maker(rows, 8, max_depth=2)
    decisions = []
    for key in range(4000):
        splits = grow(key).splits
        if decision(splits, 8) == share * 8:
            children = np.split(splits[1:], [splits[0]["left_size"]])
            decisions.append(decision(children[side], 8))
    low, high = np.array([share * side, 0]), np.array([1 if side else share, 1])
    child_rows = np.split(rows, [n_left])[side]
    assert len(decisions) > 3000
    assert_frequencies(decisions, decision_probabilities(child_rows, low, high, 8, 0.9))


@given(st.integers(0, 99), st.integers(1, 4), st.floats(0.01, 0.99), st.floats(0, 2), st.booleans())
def test_masses_are_shrunk_by_scale(seed, d, c0, gamma, on_cuts):
    rows = clustered(300, d, seed)
    if on_cuts:
        rows = np.round(rows * 16) / 16
    grow = tree_maker(rows, marginal=d == 1, c0=c0, gamma=gamma, max_depth=6)
    for node in unfold(grow(seed)).interior():
        assert node.holds(rows).sum() >= 10
        assert node.mass == pytest.approx(shrunken_mass(node, rows, c0, gamma), abs=1e-7)


@given(st.integers(0, 999), st.integers(1, 5), st.floats(0.01, 1), st.floats(0, 2), st.booleans())
def test_improvement_on_own_rows_is_not_negative(seed, d, c0, gamma, uniform):
    rows = np.random.default_rng(seed).random((200, d)) if uniform else clustered(200, d, seed)
    tree = tree_maker(rows, marginal=d == 1, c0=c0, gamma=gamma)(seed)
    assert pushed(TreeMeasure(tree), rows).improvement.min() >= -1e-12


def test_marginal_and_general_growers_agree_on_one_variable():
    rows = clustered(5000, 1)
    for key in range(10):
        sorted_way, general_way = tree_maker(rows, marginal=True)(key), tree_maker(rows)(key)
        np.testing.assert_array_equal(sorted_way.splits, general_way.splits)


@pytest.mark.parametrize("marginal", [False, True])
def test_identical_rows_stop_at_the_least_width_and_leave_full_support(marginal):
    tree = tree_maker(np.full((200, 1), 0.3), marginal=marginal, c0=1, gamma=0, max_depth=200)(1)
    widths = [node.side[2] - node.side[0] for node in unfold(tree).interior()]
    assert 1e-10 <= min(widths) < 1e-8
    assert np.isfinite(pushed(TreeMeasure(tree), np.linspace(0, 1, 99)[:, None]).log_density).all()


@pytest.mark.parametrize("n_chosen", [3, 17])
def test_rows_are_chosen_with_equal_chances(n_chosen):
    holdout, times = Holdout(20, n_chosen, n_chosen), np.zeros(20)
    for key in range(4000):
        chosen = holdout.draw(None, key)
        assert (np.diff(chosen) > 0).all()
        times[chosen] += 1
    assert stats.chisquare(times if n_chosen < 10 else 4000 - times).pvalue > 1e-3


def test_a_forced_root_always_splits():
    rows = np.random.default_rng(0).random((500, 2))
    assert len(tree_maker(rows, split_prob=0)(1).splits) == 0
    assert len(tree_maker(rows, split_prob=0, force_root=True)(1).splits) == 1


def test_the_learned_prior_finds_which_variables_go_together():
    rows = np.random.default_rng(0).random((4000, 8))
    rows[:, 1] = (rows[:, 0] + 0.3 * rows[:, 1]) % 1

    def share_of_partner(learns):
        # Too few rows for the likelihood alone to point at the partner.
        grow = tree_maker(rows[:60], learns=learns, force_root=True, max_depth=2)
        trees = [grow(key).splits for key in range(6000)][3000:]
        return np.mean([v == 1 for t in trees if t[0]["variable"] == 0 for v in t[1:]["variable"]])

    assert share_of_partner(True) > share_of_partner(False) + 0.1


def test_bins_follow_the_residuals_from_tree_to_tree():
    points = clustered(2000, 3).T.copy()
    kept, tree_rows = grower_of(points), Holdout(2000, 1300, 1300).draw(None, 0)
    for key in range(20):
        splits = kept.grow(tree_rows.copy(), key)
        np.testing.assert_array_equal(splits, grower_of(points).grow(tree_rows.copy(), key))
        TreeMeasure(PartitionTree(splits, 16, 3)).forward(Batch.of(points))


def test_weighted_rows_are_drawn_within_one_of_their_due():
    weights = np.random.default_rng(0).exponential(size=300) ** 2
    for key in range(20):
        times = np.bincount(Holdout(300, 300, 200).draw(weights, key), minlength=300)
        assert np.abs(times - 200 * weights / weights.sum()).max() < 1


@pytest.mark.parametrize("size", [2, 5])
def test_a_thread_team_grows_the_trees_that_one_grower_would(size):
    points, holdout = clustered(20_000, 3).T.copy(), Holdout(20_000, 18_000, 18_000)
    alone = grower_of(points, learns=True)
    with ThreadTeam(size) as team:
        leader = grower_of(points, learns=True, team=team)
        like = {"learns": True, "team": team, "prior": leader.prior}
        leader.lead([grower_of(points, **like) for _ in range(size - 1)])
        for key in range(30):
            splits = leader.grow(holdout.draw(None, key), key)
            np.testing.assert_array_equal(splits, alone.grow(holdout.draw(None, key), key))
            TreeMeasure(PartitionTree(splits, 16, 3)).forward(Batch.of(points))


def test_a_thread_team_whose_helpers_never_start_still_finishes():
    points, team = clustered(2000, 3).T.copy(), ThreadTeam(3)
    leader = grower_of(points, team=team)
    leader.lead([grower_of(points, team=team) for _ in range(2)])
    expected = grower_of(points).grow(every_row(2000), 1)
    np.testing.assert_array_equal(leader.grow(every_row(2000), 1), expected)
