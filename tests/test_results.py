"""Results behave like tables."""

import pickle
import re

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
    trees = bp.Control(dependence="trees")
    result = bp.cv_boost_pm(clustered(60, 2), c0=0.1, gamma=[0, 1], folds=2, control=trees, rng=1)
    pd.testing.assert_frame_equal(pd.DataFrame(result), pd.DataFrame(result.table))


@pytest.mark.parametrize("n_rows", [0, 3])
def test_probabilities_go_into_a_frame_and_an_array(n_rows):
    islands = {"island": np.array(["Dream", "Biscoe", "Torgersen"])[:n_rows]}
    found = bp.predict(FIT, islands, "species", type="probability")
    assert np.asarray(found).shape == (n_rows, 3)
    expected = bp.predict(FIT, pd.DataFrame(islands), "species", type="probability")
    assert pd.DataFrame(found).to_dict("records") == expected.to_dict("records")


def test_a_summary_names_each_links_main_parents_and_steps(rng):
    city, (x, noise, error) = rng.integers(150, size=900), rng.normal(size=(3, 900))
    names = {"city": [f"c{k}" for k in city], "<county>": [f"k{k % 70}" for k in city]}
    fit = bp.boost_pm(names | {"x": x.round(1), "noise": noise.round(1), "y": x + error / 3}, rng=1)
    about = bp.summary(fit)
    links = pd.DataFrame(about).set_index("column")[["parents", "link_steps"]]
    assert links.loc["city"].tolist() == [(), ()]
    assert links.loc["<county>", "parents"] == ("city",)
    assert links.loc["<county>", "link_steps"][-1] == "look-up by city"
    assert links.loc["y", "parents"] == ("x",)
    assert re.search(r"\n<county> +city .*look-up by city", repr(about))
    assert "look-up by city" in about._repr_html_()
    assert "<county>" not in about._repr_html_()


def test_a_gap_that_tells_of_the_response_counts_for_its_column(rng):
    is_gap, (x, error) = rng.random(400) < 0.5, rng.normal(size=(2, 400))
    table = {"z": x[::-1], "x": np.where(is_gap, np.nan, x), "y": 5 * is_gap + error}
    about = bp.summary(bp.boost_pm(table, given=["z", "x"], rng=1))
    assert [column.parents for column in about.columns] == [(), (), ("x",)]
