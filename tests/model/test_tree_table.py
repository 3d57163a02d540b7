"""What is told of each of the paper's trees."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, clustered

import boostpm as bp
from boostpm._trees.measures import TreeMeasure

ROWS = clustered(600, 2)


def frame(fit):
    return pd.DataFrame(bp.tree_table(fit))


def depth(splits):
    if len(splits) == 0:
        return 0
    middle = 1 + splits["left_size"][0]
    return 1 + max(depth(splits[1:middle]), depth(splits[middle:]))


@pytest.mark.parametrize("weights", [None, np.linspace(1, 3, 600)])
def test_gains_add_up_to_the_score_and_survive_saving(weights):
    fit = bp.boost_pm(ROWS, support=(0, 1), weights=weights, control=bp.Control.paper(), rng=1)
    table = frame(fit)
    assert table["gain"].sum() == pytest.approx(fit.training_score, abs=1e-6)
    assert table["column"].value_counts()["x1"] == bp.summary(fit).columns[1].n_trees
    joint = table[table["stage"] == "dependence"]
    trees = [x.tree.splits for x in fit._model.measures if isinstance(x, TreeMeasure)]
    assert joint["depth"].tolist() == list(map(depth, trees))
    # The stopping rule ends a stage at the first window whose mean score is at most 0.
    windows = joint["held_out_score"].rolling(50).mean().dropna()
    assert (windows <= 0).tolist() == [False] * (len(windows) - 1) + [True]
    pd.testing.assert_frame_equal(frame(pickle.loads(pickle.dumps(fit))), table)
    assert len(bp.plot_trees(fit)[0].lines[0].get_xdata()) == len(table)


def test_what_was_not_recorded_is_nan():
    fit = bp.boost_pm(ROWS, early_stop=False, max_trees=4, control=bp.Control.paper(), rng=1)
    table = frame(pickle.loads(pickle.dumps(fit)))
    assert (table["held_out_score"].isna().all(), table["gain"].notna().all()) == (True, True)
    old = frame(bp.load_fit(ROOT / "tests" / "saved" / "version1_paper.bpm"))
    assert old["held_out_score"].isna().all()
    assert old["gain"].isna().tolist() == (old["stage"] == "marginal").tolist()


@pytest.mark.parametrize(
    "path", sorted((ROOT / "tests" / "saved").glob("*.bpm")), ids=lambda path: path.stem
)
@pytest.mark.filterwarnings("ignore:.*format version 1")
def test_every_saved_fit_lists_the_trees_that_its_summary_counts(path):
    table, about = bp.tree_table(fit := bp.load_fit(path)).table, bp.summary(fit)
    assert len(table) == sum(x.n_trees for x in about.columns) + about.steps.count("tree")


def test_a_fit_without_such_trees_has_an_empty_table_and_no_plot():
    fit = bp.boost_pm({"coin": [True, False] * 20}, rng=1)
    assert repr(bp.tree_table(fit)).startswith("0 trees")
    with pytest.raises(ValueError, match="none of the paper's trees"):
        bp.plot_trees(fit)
