"""A program written against boostpm 0.1.0, with all its public names, options and attributes.

It must not change. Run as a script under that release, it wrote `objects_0_1.pickle`.
"""

import dataclasses
import html
import json
import pickle
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import dask
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import boostpm as bp

CONTROL = {
    "start": "smooth",
    "n_bins": 16,
    "max_depth": 12,
    "min_node_size": 6,
    "split_prob": 0.8,
    "subsample": 0.8,
    "stop_window": 10,
    "stop_threshold": 0.001,
    "marginal_trees": 5,
    "marginal_bins": 64,
    "marginal_gamma": 0.2,
    "marginal_node_size": 12,
    "jitter": True,
    "force_root": True,
    "force_large": True,
    "gaussian_rate": 0.2,
    "bends": True,
    "level_effects": True,
    "learn_prior": True,
    "trim": True,
    "tree_rows": 5000,
}
QUIET = {"n_threads": 1, "progress": False}
TRUTH = bp.datasets.scenario("B", n_columns=2)
ROWS = TRUTH.sample(200, rng=1)
TABLE = pd.DataFrame(ROWS, columns=["x", "y"]).assign(
    side=np.where(ROWS[:, 0] > 0.4, "right", "left"), kids=(4 * ROWS[:, 1]).astype(int)
)
OPTIONS = {
    "support": {"x": (0, 1), "y": (0, None)},
    "weights": 1 + ROWS[:, 0],
    "discrete": ["kids"],
    "nan_policy": "omit",
    "max_trees": 5,
    "two_stage": True,
    "early_stop": True,
    "control": bp.Control(**CONTROL),
    "rng": 1,
}


def make_objects():
    fit = bp.boost_pm(TABLE, c0=0.2, gamma=0.3, **OPTIONS, **QUIET)
    with ThreadPoolExecutor(1) as executor:
        search = bp.cv_boost_pm(
            TABLE, c0=[0.1, 0.3], gamma=0.5, folds=2, executor=executor, **OPTIONS, **QUIET
        )
    return {
        "fit": fit,
        "summary": bp.summary(fit),
        "column": bp.summary(fit).columns[2],
        "importance": bp.variable_importance(fit, TABLE, stage="dependence"),
        "search": search,
        "controls": [bp.Control(), bp.Control.paper(), bp.Control(**CONTROL)],
        "changed": [bp.Control(start="box"), bp.Control.paper(start="smooth", max_depth=9)],
        "scenarios": [bp.datasets.scenario(name, n_columns=4) for name in "ABC"]
        + [bp.datasets.importance_scenario(number) for number in (1, 2, 3)],
    }


def use_objects(objects):
    use_fit(objects["fit"])
    use_summary(objects["summary"], objects["column"])
    use_importance(objects["importance"])
    use_search(objects["search"])
    assert objects["controls"] == [bp.Control(), bp.Control.paper(), bp.Control(**CONTROL)]
    assert objects["changed"][0] == bp.Control(start="box")
    assert objects["changed"][1] == bp.Control.paper(start="smooth", max_depth=9)
    assert {name: getattr(objects["controls"][2], name) for name in CONTROL} == CONTROL
    for scenario in objects["scenarios"]:
        assert isinstance(scenario, bp.datasets.Scenario)
        assert scenario.name in repr(scenario)
        rows = scenario.sample(n=3, rng=1)
        assert rows.shape == (3, scenario.n_columns)
        assert np.isfinite(scenario.log_density(x=rows)).all()


def use_fit(fit):
    assert isinstance(fit, bp.BoostFit)
    assert (fit.names, fit.n_rows, fit.start) == (("x", "y", "side", "kids"), 200, "smooth")
    assert (fit.c0, fit.gamma, fit.control.n_bins) == (0.2, 0.3, 16)
    assert fit.n_trees <= 5
    assert fit.training_score == bp.score_path(fit)[-1]
    assert "200 weighted rows" in repr(fit)
    assert "200 weighted rows" in fit._repr_html_()

    log_density = bp.predict_density(fit, newdata=TABLE, log=True, **QUIET)
    assert np.isclose(bp.score_path(fit, newdata=TABLE)[-1], log_density.mean())
    assert (bp.predict_density(fit, TABLE[:3], given=["x", "y", "kids"]) <= 1).all()
    assert set(bp.simulate(fit, n=9, given={"side": "left"}, rng=1, **QUIET)["side"]) == {"left"}
    with dask.config.set(scheduler="synchronous"):
        assert bp.simulate(bp.boost_pm(ROWS), 9, chunks=4, rng=1).compute().shape == (9, 2)
    u = bp.residuals(fit, newdata=TABLE, rng=1, n_threads=1)
    assert np.allclose(bp.inverse_residuals(fit, u=u, n_threads=1)["x"], TABLE["x"])
    with tempfile.TemporaryDirectory() as folder:
        bp.save_fit(fit, path=Path(folder) / "fit")
        kept = bp.load_fit(path=Path(folder) / "fit")
    assert (bp.predict_density(kept, TABLE, log=True) == log_density).all()


def use_summary(summary, column):
    assert isinstance(summary, bp.Summary)
    assert (summary.n_rows, summary.n_omitted, summary.weighted) == (200, 0, True)
    assert (summary.start, summary.c0, summary.gamma) == ("smooth", 0.2, 0.3)
    assert (summary.control.n_bins, summary.steps[0]) == (16, "start")
    assert summary.converged in (True, False)
    assert summary.importance.names == ("x", "y", "side", "kids")
    assert summary.seconds > 0
    for text in repr(summary), html.unescape(summary._repr_html_()):
        assert "200 weighted rows" in text
        assert summary.marginal_stop in text
        assert summary.dependence_stop in text
        assert f"{summary.training_score:.3f}" in text
        assert "2 levels" in text
        assert "[0, 1]" in text
    assert "300 weighted rows" in repr(dataclasses.replace(summary, n_rows=300))

    assert column == summary.columns[2]
    assert column == bp.ColumnSummary(
        "side", "factor", column.support, ("left", "right"), column.n_trees
    )
    assert (column.name, column.kind, column.levels) == ("side", "factor", ("left", "right"))
    assert json.loads(json.dumps(dataclasses.asdict(summary.columns[0])))["support"] == [0, 1]


def use_importance(importance):
    assert isinstance(importance, bp.Importance)
    assert (len(importance), importance.stage) == (len(importance.names), "dependence")
    assert (np.asarray(importance) == importance.values).all()
    assert (importance.values == importance.dependence).all()
    assert importance.marginal.shape == (4,)
    assert "side" in repr(importance)
    assert "side" in importance._repr_html_()


def use_search(search):
    assert isinstance(search, bp.CrossValidation)
    assert search.table.dtype.names == ("c0", "gamma", "mean", "se", "n_trees")
    assert np.allclose(search.scores.mean(axis=1), search.table["mean"])
    assert search.best == {"c0": search.fit.c0, "gamma": 0.5}
    assert "best" in repr(search)
    assert "best" in search._repr_html_()


def plot(objects):
    fit = objects["fit"]
    drawn = [
        bp.plot_marginals(fit, data=TABLE, columns=["x"], ax=plt.subplots()[1]),
        bp.plot_pairs(fit, data=TABLE, columns=["x", "side"], ax=None),
        bp.plot_importance(objects["importance"], shape=(2, 2), ax=plt.subplots()[1]),
        bp.plot_importance(fit),
        bp.plot_path(fit, newdata=TABLE, ax=None),
        bp.plot_residuals(fit, data=TABLE, columns=["x"], ax=None),
    ]
    assert all(np.ravel(axes)[0].has_data() for axes in drawn)


if __name__ == "__main__":
    made = make_objects()
    use_objects(made)
    plot(made)
    Path(__file__).with_name("objects_0_1.pickle").write_bytes(pickle.dumps(made))
