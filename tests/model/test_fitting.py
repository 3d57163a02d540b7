import numpy as np
import pytest
from helpers import clustered

import boostpm as bp
from boostpm._common.rows import RowsInMemory
from boostpm._common.settings import Settings
from boostpm._common.workers import Workers
from boostpm._trees.ensemble import Ensemble
from boostpm._trees.stopping import boost, holdout_of
from boostpm._trees.ties import Ties

PAPER = bp.Control.paper()


def test_the_same_seed_gives_the_same_fit_and_another_does_not():
    rows, control = np.round(clustered(500, 3), 2), bp.Control(start="smooth", trim=False)
    first, again, other = (
        bp.predict_density(bp.boost_pm(rows, control=control, rng=seed), rows) for seed in (1, 1, 2)
    )
    np.testing.assert_array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("two_stage", [True, False])
def test_the_papers_fit_comes_near_a_known_density(two_stage):
    truth = bp.datasets.scenario("B", n_columns=2)
    train, test = truth.sample(5000, rng=1), truth.sample(5000, rng=2)
    fit = bp.boost_pm(train, support=(0, 1), two_stage=two_stage, control=PAPER, rng=1)
    assert 0 < np.mean(truth.log_density(test) - bp.predict_density(fit, test, log=True)) < 0.08


def test_the_papers_box_reaches_a_tenth_of_the_range_beyond_the_data():
    fit = bp.boost_pm(np.linspace(10, 20, 50), control=PAPER, rng=1)
    positive = bp.predict_density(fit, [8.999, 9.001, 20.999, 21.001]) > 0
    assert list(positive) == [False, True, True, False]


def test_without_early_stopping_each_tree_improves_the_training_score():
    fit = bp.boost_pm(clustered(300, 2), max_trees=70, early_stop=False, control=PAPER, rng=1)
    path = bp.score_path(fit)
    assert (fit.n_trees, len(path)) == (70, 1 + 2 + 70)
    assert np.diff(path).min() >= 0


@pytest.mark.parametrize(
    ("scores", "expected"),
    [([0.0] * 99, 5), ([1.0] * 7 + [-1.0] * 99, 10), ([1.0] * 99, 20)],
)
def test_a_stage_ends_when_the_recent_held_out_mean_is_not_positive(scores, expected):
    outcome = boost(iter(scores).__next__, 20, bp.Control.paper(stop_window=5))
    assert (outcome.n_trees, outcome.converged) == (expected, expected < 20)


def test_a_stage_that_peaks_early_is_trimmed():
    scores = [1.0] * 2 + [-1.0] * 99
    assert boost(iter(scores).__next__, 99, bp.Control(stop_window=20)).n_trees == 6


@pytest.mark.parametrize("weights", [None, np.linspace(1, 3, 100)])
def test_a_tree_is_scored_on_the_tenth_that_it_has_not_seen(weights):
    holdout = holdout_of(
        RowsInMemory(np.zeros((1, 100)), weights), Settings(0.1, 0, 9, True, True, PAPER)
    )
    log_density = np.full(100, 2.0)
    log_density[holdout.draw(weights, 0)] = 1000
    assert holdout.n_drawn == (90 if weights is None else 83)
    assert holdout.score(log_density, weights) == pytest.approx(2)


def test_ties_are_spread_halfway_to_their_neighbours():
    values = np.repeat([0.0, 1.0, 3.0, 7.0], [2000, 2000, 1, 2000])
    Ties.among(values, (-0.25, np.inf)).jitter(values, np.random.default_rng(0))
    spans = [(part.min(), part.max()) for part in np.split(values, [2000, 4000, 4001])]
    np.testing.assert_allclose(spans, [(-0.25, 0.5), (0.5, 2), (3, 3), (5, 9)], atol=0.02)


def test_a_learning_rate_of_one_keeps_the_support_full():
    fit = bp.boost_pm(clustered(200, 2), support=(0, 1), c0=1, gamma=0, control=PAPER, rng=1)
    anywhere = np.random.default_rng(0).random((5000, 2))
    assert np.isfinite(bp.predict_density(fit, anywhere, log=True)).all()


def test_sorted_rows_keep_their_weights_and_lie_beside_their_neighbours():
    points = np.random.default_rng(0).random((3, 5000))
    ensemble = Ensemble(RowsInMemory(points, points.prod(axis=0)), Workers(1))
    ensemble.sort_by_place()
    np.testing.assert_array_equal(np.sort(ensemble.residuals), np.sort(points))
    np.testing.assert_array_equal(ensemble.weights, ensemble.residuals.prod(axis=0))
    assert np.abs(np.diff(ensemble.residuals)).mean() < 0.06  # a third in random order
