"""A program written against boostpm 0.3.0, with all that it adds to that of 0.2.0.

It must not change. Run as a script under that release, it wrote `objects_0_3.pickle`.
"""

import pickle
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pandas as pd

import boostpm as bp
from boostpm.sklearn import BoostPMClassifier, BoostPMRegressor

QUIET = {"n_threads": 1, "progress": False}
SWITCHES = "level_effects", "logistic", "level_order", "groups", "differences", "calendars"
CONTROL = bp.Control(marginal_trees=5, **dict.fromkeys(SWITCHES, True))
ESTIMATOR = {"max_trees": 5, "control": CONTROL, "n_threads": 1, "random_state": 1}
ROW = np.arange(120)
BILLS = pd.DataFrame(
    {
        "day": (pd.Timestamp("2024-01-01") + pd.to_timedelta(ROW * 7 % 90, "D")).strftime("%F"),
        "size": pd.Categorical.from_codes(ROW * 37 % 100 // 34, ["S", "M", "L"], ordered=True),
        "net": ROW * 37 % 100 + 10,
        "tax": ROW * 11 % 17,
        "tip": np.where(ROW % 5, np.sin(ROW) + ROW * 37 % 100 / 30, np.nan),
    }
).eval("total = net + tax")
CLUSTERS = np.column_stack([np.sin(ROW), np.cos(ROW**2)]) + 20 * (ROW[:, None] % 2)


def make_objects():
    fit = bp.boost_pm(BILLS, max_trees=5, control=CONTROL, rng=1)
    tables = bp.impute(fit, BILLS, m=2, refit=True, weights=np.ones(120), rng=1, **QUIET)
    tips = [table["tip"] for table in tables]
    return {
        "fit": fit,
        "mixture": bp.boost_pm(CLUSTERS, max_trees=5, control=bp.Control(start="mixture"), rng=1),
        "summary": bp.summary(fit),
        "importance": bp.variable_importance(fit),
        "check": bp.check(fit, BILLS, rng=1, **QUIET),
        "pooled": bp.pool(
            estimates={"tip": [x.mean() for x in tips]},
            standard_errors={"tip": [x.sem() for x in tips]},
            df=119,
            level=0.9,
        ),
        "search": bp.cv_boost_pm(BILLS[["size", "net"]], c0=0.1, folds=2, max_trees=5, rng=1),
        "controls": [bp.Control(), bp.Control.paper(), CONTROL],
        "regressor": BoostPMRegressor(**ESTIMATOR).fit(BILLS[["size"]], BILLS["net"], 1 + ROW % 2),
        "classifier": BoostPMClassifier(**ESTIMATOR).fit(BILLS[["net"]], y=BILLS["size"]),
    }


def use_objects(objects):
    use_fit(objects["fit"])
    use_summary(objects["summary"])
    use_pooled(objects["pooled"])
    use_estimators(objects["regressor"], objects["classifier"])
    assert objects["mixture"].start == "mixture"
    assert bp.summary(objects["mixture"]).n_components > 1
    assert objects["importance"]["net"] > 0
    assert objects["check"].n_rows == 120
    assert objects["search"].uses_gamma is False
    assert objects["controls"] == [bp.Control(), bp.Control.paper(), CONTROL]


def use_fit(fit):
    draws = bp.simulate(fit, 200, where=lambda rows: rows["net"] > 50, rng=1, **QUIET)
    assert draws.dtypes.equals(BILLS.dtypes)
    assert (draws["net"] > 50).all()
    assert (draws["total"] == draws["net"] + draws["tax"]).all()
    assert bp.impute(fit, BILLS.iloc[0], refit=False, rng=1).notna().all()
    assert len(bp.score_path(fit, by_column=True)) > len(bp.score_path(fit))


def use_summary(summary):
    assert isinstance(summary.reason, str)
    assert summary.n_components == 1
    assert set(summary.order) == set(BILLS)
    assert "= net + tax" in summary.columns[-1].treatment
    assert "ordered levels" in pd.DataFrame(summary)["treatment"][1]
    assert summary.columns[-1].cell_width == 1


def use_pooled(pooled):
    assert isinstance(pooled, bp.Pooled)
    assert (pooled.terms, pooled.m, pooled.level) == (("tip",), 2, 0.9)
    assert pooled.low < pooled.estimate < pooled.high < pooled.estimate + 9 * pooled.std_error
    assert 0 < pooled.fmi < 1
    assert pooled.p_value < 0.5 < pooled.df
    assert pd.DataFrame(pooled)["term"].tolist() == ["tip"]
    assert "90%" in repr(pooled)
    assert "90%" in pooled._repr_html_()
    models = [SimpleNamespace(params=[slope], bse=[0.1], df_resid=9) for slope in (1, 1.2)]
    assert bp.pool(models).terms == (0,)


def use_estimators(regressor, classifier):
    mean, sd = regressor.predict(BILLS[["size"]], return_std=True)
    low, high = regressor.predict(X=BILLS[["size"]], quantiles=[0.05, 0.95]).T
    assert ((low < mean) & (mean < high) & (sd > 0)).all()
    assert regressor.score(BILLS[["size"]], BILLS["net"]) > 0.5
    assert regressor.fit_.given == ("size",)
    assert classifier.classes_.tolist() == ["L", "M", "S"]
    assert classifier.predict_proba(BILLS[["net"]]).shape == (120, 3)
    assert (classifier.predict(BILLS[["net"]]) == BILLS["size"]).mean() > 0.8


def plot(objects):
    assert bp.plot_path(objects["fit"], BILLS).has_data()


if __name__ == "__main__":
    made = make_objects()
    use_objects(made)
    plot(made)
    Path(__file__).with_name("objects_0_3.pickle").write_bytes(pickle.dumps(made))
