import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from helpers import score

import boostpm as bp

TRUTH = bp.datasets.scenario("B", n_columns=2)
ROWS = TRUTH.sample(600, rng=1)


def test_the_table_estimates_the_test_score_and_the_best_is_refitted():
    control = bp.Control(start="smooth")  # which leaves the trees much to learn
    cv = bp.cv_boost_pm(ROWS, c0=[0.1, 1], gamma=[0, 0.5], folds=4, control=control, rng=1)
    assert cv.table[["c0", "gamma"]].tolist() == [(0.1, 0), (0.1, 0.5), (1, 0), (1, 0.5)]
    np.testing.assert_allclose(cv.table["mean"], cv.scores.mean(axis=1))
    np.testing.assert_allclose(cv.table["se"], cv.scores.std(axis=1, ddof=1) / 2)
    assert (cv.fit.c0, cv.fit.gamma, cv.fit.n_rows) == (0.1, cv.best["gamma"], 600)
    assert cv.table["mean"].max() == pytest.approx(score(cv.fit, TRUTH.sample(rng=2)), abs=0.15)
    assert repr(cv).count("best") == cv._repr_html_().count("best") == 1


def test_every_setting_gets_the_same_folds():
    cv = bp.cv_boost_pm(ROWS, c0=[0.2, 0.2], gamma=0.5, folds=3, rng=1)
    np.testing.assert_array_equal(*cv.scores)


def test_no_held_out_row_falls_outside_the_papers_box():
    rows = np.append(np.random.default_rng(0).normal(size=99), 50)
    cv = bp.cv_boost_pm(rows, c0=0.1, gamma=0.5, control=bp.Control.paper(), rng=1)
    assert np.isfinite(cv.scores).all()


@pytest.mark.parametrize(
    "pool",
    [
        ThreadPoolExecutor,
        partial(ProcessPoolExecutor, mp_context=multiprocessing.get_context("spawn")),
    ],
)
def test_an_executor_does_not_change_the_result(pool):
    run = partial(bp.cv_boost_pm, ROWS, c0=0.2, gamma=[0, 1], folds=2, rng=1)
    with pool(2) as executor:
        np.testing.assert_array_equal(run(executor=executor).scores, run().scores)


@pytest.mark.parametrize(
    "option",
    [{"c0": []}, {"c0": [0.1, 2]}, {"gamma": "a"}, {"folds": 1}, {"folds": 601}, {"executor": 2}],
)
def test_bad_options_are_named(option):
    with pytest.raises((TypeError, ValueError), match=next(iter(option))):
        bp.cv_boost_pm(ROWS, **option)
