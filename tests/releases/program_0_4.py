"""A program written against boostpm 0.4.0, with all that it adds to that of 0.3.0.

It must not change. Run as a script under that release, it wrote `objects_0_4.pickle`.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import boostpm as bp
from boostpm.sklearn import BoostPMRegressor

QUIET = {"n_threads": 1, "progress": False}
ROW = np.arange(160)
VISITS = pd.DataFrame(
    {
        "patient": ROW // 4,
        "arm": np.where(ROW // 4 % 2, "drug", "placebo"),
        "dose": np.sin(ROW**2) + np.cos(ROW // 4),
        "level": 2 * np.sin(ROW**2) + np.cos(ROW**3) / 2,
    }
)
VALUES = VISITS.drop(columns="patient")
COUNTS = {"sex": [*"ffmm"], "lived": [True, False] * 2, "n": [34, 13, 37, 136]}
# Only a kernel follows this surface.
SURFACE = pd.DataFrame({"a": np.sin(ROW**2), "b": np.cos(ROW**3)}).eval("y = sin(3 * (a + b))")


def mean_levels(fit):
    return bp.predict(fit, {"dose": [-1, 1]}, "level", **QUIET)


def make_objects():
    control = bp.Control(order=["dose", "arm"])
    fit = bp.boost_pm(VISITS, cluster="patient", max_trees=5, control=control, rng=1)
    fits = bp.bootstrap(fit, VISITS, n=4, rng=1, **QUIET)
    paper = bp.Control.paper(marginal_trees=2)
    by_trees = bp.boost_pm(SURFACE, cluster=False, max_trees=3, control=paper, rng=1)
    surface = bp.boost_pm(SURFACE, given=["a", "b"], cluster=False, max_trees=5, rng=1)
    synthetic = bp.synthesize(VALUES[:120], 50, cluster=False, max_trees=5, rng=1, **QUIET)
    regressor = BoostPMRegressor(max_trees=5, n_threads=1, random_state=1)
    return {
        "fit": fit,
        "counted": bp.boost_pm(COUNTS, freq_weights="n", rng=1),
        "surface": surface,
        "by trees": by_trees,
        "densities": [
            bp.predict_density(fit, VALUES[:5]),
            bp.predict_density(surface, SURFACE[:5]),
            bp.predict_density(fits.replicates[0], VALUES[:5]),
        ],
        "fits": fits,
        "intervals": bp.confint(fits, mean_levels, level=0.9, progress=False),
        "importance": bp.variable_importance(fits, stage="dependence"),
        "summary": bp.summary(fit),
        "dependence": bp.dependence(fit, columns=["dose", "level"]),
        "trees": bp.tree_table(by_trees),
        "disclosure": bp.disclosure(
            synthetic, VALUES[:120], holdout=VALUES[120:], keys="dose", target="arm", **QUIET
        ),
        "control": control,
        "regressor": regressor.fit(VISITS[["dose"]], VISITS["level"], groups=VISITS["patient"]),
    }


def use_objects(objects):
    use_fits(objects)
    use_bootstrap(objects["fits"], objects["intervals"], objects["importance"])
    assert objects["summary"].order[:2] == objects["control"].order == ("dose", "arm")
    assert objects["summary"].n_clusters == 40
    assert objects["regressor"].score(VISITS[["dose"]], VISITS["level"]) > 0.3
    [pair] = objects["dependence"].table
    assert {pair["first"], pair["second"]} == {"dose", "level"}
    assert pair["strength"] > pair["noise"]
    trees = pd.DataFrame(objects["trees"])
    assert {"stage", "column", "nodes", "depth", "gain", "held_out_score"} <= set(trees)
    measures = pd.DataFrame(objects["disclosure"])
    assert {"measure", "column", "fitted", "holdout", "copy", "flagged"} <= set(measures)
    assert objects["disclosure"].flagged == measures["flagged"].any()


def use_fits(objects):
    asked = (objects["fit"], VALUES), (objects["surface"], SURFACE)
    asked += ((objects["fits"].replicates[0], VALUES),)
    for (fit, rows), densities in zip(asked, objects["densities"], strict=True):
        np.testing.assert_allclose(bp.predict_density(fit, rows[:5]), densities, rtol=1e-6)
    assert bp.predict(objects["fit"], None, "level", type="quantile", at=0.99) > 1
    chances = bp.predict(objects["counted"], {"sex": [*"fm"]}, "lived", type="probability", at=True)
    assert chances[0] > 0.5 > chances[1]
    assert bp.check(objects["fit"], VISITS, cluster="patient", rng=1, **QUIET).n_rows > 0


def use_bootstrap(fits, intervals, importance):
    assert isinstance(fits, bp.Bootstrap)
    assert (fits.fit.n_rows, len(fits.replicates)) == (160, 4)
    assert isinstance(intervals, bp.ConfidenceIntervals)
    assert (intervals.terms, intervals.level, intervals.replicates.shape) == ((0, 1), 0.9, (4, 2))
    assert ((intervals.low < intervals.estimate) & (intervals.estimate < intervals.high)).all()
    assert (intervals.se > 0).all()
    assert {"se", "low", "high"} <= set(pd.DataFrame(importance))


def plot(objects):
    assert bp.plot_conditional(objects["fits"], "level", "dose", VALUES).has_data()
    assert bp.plot_importance(objects["fits"]).has_data()
    assert np.size(bp.plot_marginals(objects["fits"], VALUES)) >= 3
    assert np.size(bp.plot_trees(objects["by trees"])) > 0


if __name__ == "__main__":
    made = make_objects()
    use_objects(made)
    plot(made)
    Path(__file__).with_name("objects_0_4.pickle").write_bytes(pickle.dumps(made))
