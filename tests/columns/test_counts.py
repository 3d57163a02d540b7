"""Tables of counts, and tables that are stacked on themselves."""

import itertools
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from helpers import penguins, score

import boostpm as bp

CELLS = pd.DataFrame(itertools.product("abc", "xy", [False, True]), columns=["u", "v", "won"])
CELLS["n"] = [91, 10, 30, 70, 50, 50, 0, 45, 20, 80, 75, 25]


def chances(fit):
    return np.asarray(bp.predict_density(fit, CELLS))


def test_counts_give_the_fit_of_rows_that_are_written_out():
    written_out = CELLS.loc[CELLS.index.repeat(CELLS["n"])].drop(columns="n")
    fit = pickle.loads(pickle.dumps(bp.boost_pm(CELLS, freq_weights="n", rng=1)))
    np.testing.assert_array_equal(chances(fit), chances(bp.boost_pm(written_out, rng=1)))
    np.testing.assert_allclose(chances(fit), CELLS["n"] / 546, atol=0.02)
    found = bp.check(fit, CELLS, rng=1)
    assert (fit.n_rows, found.n_rows, found.fitted, found.passed) == (546, 546, True, True)


def test_billions_are_not_written_out():
    counts = (CELLS["n"] * 10**8).clip(lower=1)
    tracemalloc.start()
    fit = bp.boost_pm(CELLS.drop(columns="n"), freq_weights=counts, max_trees=20, rng=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (fit.n_rows, peak < 2e8) == (counts.sum(), True)
    np.testing.assert_allclose(chances(fit), CELLS["n"] / 546, atol=0.005)


def test_a_one_way_table_may_have_each_label_once(rng):
    counts = {"name": [f"name {k}" for k in range(300)], "n": rng.integers(2, 40, 300)}
    fit = bp.boost_pm(counts, freq_weights="n", rng=1)
    np.testing.assert_allclose(bp.predict_density(fit, counts), counts["n"] / counts["n"].sum())


def test_refits_learn_from_the_counts():
    gaps = pd.DataFrame({"u": ["b"] * 100, "v": "y", "won": None, "n": 1})
    rows = pd.concat([CELLS, gaps]).astype({"won": "boolean"})
    tables = bp.impute(bp.boost_pm(rows, freq_weights="n", rng=1), rows, m=2, rng=1)
    assert np.mean([table["won"][12:].mean() for table in tables]) > 0.85


def test_weights_that_look_like_counts_get_a_warning(recwarn, rng):
    bp.boost_pm(CELLS.drop(columns="n"), weights=CELLS["n"] / 546, rng=1)
    bp.boost_pm(rng.normal(size=(50, 2)), weights=rng.integers(1, 9, 50), rng=1)
    assert not recwarn
    with pytest.warns(UserWarning, match="Pass counts as freq_weights"):
        bp.boost_pm(CELLS, weights="n", rng=1)


@pytest.mark.parametrize(
    ("count", "message"), [(-1, "at least 0"), (np.nan, "finite"), (1.5, "whole"), (1e300, "scale")]
)
def test_bad_counts_are_refused(count, message):
    with pytest.raises(ValueError, match=f"freq_weights .*{message}"):
        bp.boost_pm(CELLS, freq_weights=[count, *[1] * 11])


@pytest.mark.parametrize(("n_rows", "times"), [(10, 2), (12, 20), (24, 3), (60, 70)])
def test_stacking_a_table_on_itself_changes_nothing(n_rows, times):
    birds = penguins().dropna().sample(frac=1, random_state=0).iloc[:, 2:6]
    once, stacked = (bp.boost_pm(pd.concat([birds[:n_rows]] * k), rng=1) for k in (1, times))
    assert score(stacked, birds[100:]) == score(once, birds[100:])
