"""Results behave like tables."""

import pickle

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import clustered, penguins

import boostpm as bp

FIT = bp.boost_pm(penguins(), rng=1)
IMPORTANCE = bp.Importance(("a", 7), np.array([0.25, 2]), np.array([0.5, 0]), "all")


def test_importance_is_indexed_by_name():
    assert (IMPORTANCE["a"], IMPORTANCE[7]) == (0.75, 2)
    assert IMPORTANCE[[7, "a"]].tolist() == [2, 0.75]
    assert "a" in IMPORTANCE
    assert "b" not in IMPORTANCE
    with pytest.raises(KeyError, match="'b', which is none of the columns"):
        IMPORTANCE["b"]


def test_importance_is_still_an_array_of_its_values():
    np.asarray(IMPORTANCE)[:] = 0
    assert np.array([IMPORTANCE, IMPORTANCE]).tolist() == [[0.75, 2]] * 2
    assert (np.sum(IMPORTANCE), np.argmax(IMPORTANCE), len(IMPORTANCE)) == (2.75, 1, 2)
    assert (np.ones(2) * IMPORTANCE).tolist() == [0.75, 2]
    assert plt.bar(["a", "b"], IMPORTANCE).datavalues.tolist() == [0.75, 2]


@pytest.mark.parametrize("convert", [pd.DataFrame, lambda result: pl.DataFrame(list(result))])
def test_importance_goes_into_a_frame(convert):
    importance = bp.variable_importance(FIT)
    frame = convert(importance)
    assert list(frame.columns) == ["column", "importance", "marginal", "dependence"]
    assert tuple(frame["column"]) == FIT.names
    np.testing.assert_array_equal(frame["dependence"], importance.dependence)


def test_a_summary_goes_into_a_frame_and_a_pickle():
    summary = pickle.loads(pickle.dumps(bp.summary(FIT)))
    sex = pd.DataFrame(summary).set_index("column").loc["sex"]
    assert sex[["kind", "levels", "n_missing"]].tolist() == ["factor", ("female", "male"), 11]
    assert repr(summary) == repr(bp.summary(FIT))


def test_cross_validation_goes_into_a_frame():
    result = bp.cv_boost_pm(clustered(60, 2), c0=0.1, gamma=[0, 1], folds=2, rng=1)
    pd.testing.assert_frame_equal(pd.DataFrame(result), pd.DataFrame(result.table))


@pytest.mark.parametrize("n_rows", [0, 3])
def test_probabilities_go_into_a_frame_and_an_array(n_rows):
    islands = {"island": np.array(["Dream", "Biscoe", "Torgersen"])[:n_rows]}
    found = bp.predict(FIT, islands, "species", type="probability")
    assert np.asarray(found).shape == (n_rows, 3)
    expected = bp.predict(FIT, pd.DataFrame(islands), "species", type="probability")
    assert pd.DataFrame(found).to_dict("records") == expected.to_dict("records")
