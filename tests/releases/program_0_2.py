"""A program written against boostpm 0.2.0, with all that it adds to that of 0.1.0.

It must not change. Run as a script under that release, it wrote `objects_0_2.pickle`.
"""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd

import boostpm as bp
from boostpm.sklearn import BoostPMDensity, BoostPMImputer

QUIET = {"n_threads": 1, "progress": False}
CONTROL = bp.Control(dependence="chain", as_recorded=True, marginal_trees=5)
BIRDS = pd.DataFrame(bp.datasets.penguins())[["species", "sex", "body_mass_g"]][1::2].assign(
    seen=(pd.Timestamp("2008-11-01", tz="UTC") + pd.to_timedelta(np.arange(172) % 9, "D")).as_unit(
        "us"
    )
)
BIRDS = BIRDS.dropna(subset="body_mass_g")
NUMBERS = bp.datasets.scenario("B", n_columns=2).sample(100, rng=1)
ESTIMATOR = {
    "support": (0, 1),
    "discrete": None,
    "c0": 0.2,
    "gamma": 0.3,
    "max_trees": 5,
    "two_stage": True,
    "early_stop": True,
    "control": CONTROL,
    "n_threads": 1,
    "random_state": 1,
}


def make_objects():
    options = {"max_trees": 5, "control": CONTROL, "nan_policy": "use", "rng": 1}
    fit = bp.boost_pm(BIRDS, support={"seen": ("2008-01-01", None)}, **options)
    masses = {"body_mass_g": [3000, 6000]}
    return {
        "fit": fit,
        "regression": bp.boost_pm(BIRDS, given=["species", "sex", "seen"], **options),
        "summary": bp.summary(fit),
        "importance": bp.variable_importance(fit),
        "check": bp.check(fit, data=BIRDS, fitted=True, weights=None, rng=1, **QUIET),
        "probabilities": bp.predict(fit, masses, "species", type="probability"),
        "search": bp.cv_boost_pm(BIRDS, given="sex", c0=0.1, gamma=0.5, folds=2, **options),
        "controls": [bp.Control(), bp.Control.paper(), CONTROL],
        "scenario": bp.datasets.scenario("A", n_columns=4),
        "density": BoostPMDensity(**ESTIMATOR).fit(NUMBERS),
        "imputer": BoostPMImputer(**ESTIMATOR).fit(NUMBERS),
    }


def use_objects(objects):
    assert isinstance(bp.__version__, str)
    use_fits(objects["fit"], objects["regression"])
    use_summary(objects["summary"], objects["importance"])
    use_check(objects["check"])
    use_probabilities(objects["probabilities"])
    use_estimators(objects["density"], objects["imputer"])
    assert pd.DataFrame(objects["search"])["c0"].tolist() == [0.1]
    assert objects["controls"] == [bp.Control(), bp.Control.paper(), CONTROL]
    assert (CONTROL.dependence, CONTROL.as_recorded) == ("chain", True)
    assert objects["scenario"].sample(2, rng=1).shape == (2, 4)


def use_fits(fit, regression):
    assert (fit.given, regression.given) == ((), ("species", "sex", "seen"))
    assert (bp.predict_density(fit, BIRDS, missing=True) > 0).all()
    assert (bp.predict_density(fit, BIRDS, columns="species") < 1).all()
    draws = bp.simulate(fit, 500, missing=True, raw=False, rng=1)
    assert draws.dtypes.equals(BIRDS.dtypes)
    assert draws["sex"].isna().any()
    assert bp.simulate(regression, given=BIRDS[list(regression.given)]).index.equals(BIRDS.index)
    for kind, at in ("mean", None), ("sd", None), ("quantile", 0.5), ("cdf", 5000):
        found = bp.predict(
            regression, newdata=BIRDS, column="body_mass_g", type=kind, at=at, raw=True, **QUIET
        )
        assert (found > 0).all()
    tables = bp.impute(fit, data=BIRDS, m=2, raw=False, rng=1, **QUIET)
    assert [table.isna().sum().sum() for table in tables] == [0, 0]
    odd = bp.outliers(regression, data=BIRDS[:5], reference=BIRDS, **QUIET)
    assert odd["probability"].between(0, 1).all()
    assert set(odd["column"]) == {"body_mass_g"}


def use_summary(summary, importance):
    assert (summary.given, summary.dependence) == ((), "chain")
    assert summary.columns[1].n_missing == BIRDS["sex"].isna().sum()
    assert pd.DataFrame(summary)["kind"].tolist() == ["factor", "factor", "continuous", "datetime"]
    for text in repr(summary), summary._repr_html_():
        assert "[2008-01-01 00:00:00+00:00, inf)" in text
    assert "sex" in importance
    assert importance["sex"] == importance[["species", "sex"]][1] == importance.values[1]
    assert pd.DataFrame(importance)["column"].tolist() == list(BIRDS)


def use_check(check):
    assert isinstance(check, bp.Check)
    assert check.passed == (not check.faults)
    assert (check.n_rows, check.fitted, check.n_impossible) == (len(BIRDS), True, 0)
    assert check.score < 0 < check.auc < 1
    assert 0 <= check.auc_p <= 1
    assert check.worst_column == check.columns["column"][0] == pd.DataFrame(check)["column"][0]
    assert check.worst_pair == (check.pairs["first"][0], check.pairs["second"][0])
    assert np.isnan([check.joint_residual_distance, check.joint_residual_p]).all()
    assert "Verdict" in repr(check)
    assert "Verdict" in check._repr_html_()


def use_probabilities(probabilities):
    assert isinstance(probabilities, bp.Probabilities)
    assert probabilities.labels == tuple(pd.DataFrame(probabilities))
    assert (np.asarray(probabilities) == probabilities.values).all()
    assert probabilities["Gentoo"][0] < probabilities["Gentoo"][1]
    assert "Gentoo" in repr(probabilities)


def use_estimators(density, imputer):
    assert density.score(NUMBERS) == density.score_samples(NUMBERS).mean()
    assert density.sample(n_samples=3, random_state=1).shape == (3, 2)
    assert np.isfinite(imputer.transform([[0.5, np.nan]])).all()
    assert isinstance(imputer.seed_, int)
    assert density.fit_.c0 == imputer.fit_.c0 == 0.2


def plot(objects):
    fit = objects["fit"]
    drawn = [
        bp.plot_dependence(fit, columns=["species", "body_mass_g"], ax=None),
        bp.plot_conditional(fit, y="species", x="body_mass_g", data=BIRDS, ax=None),
    ]
    assert all(np.ravel(axes)[0].has_data() for axes in drawn)


if __name__ == "__main__":
    made = make_objects()
    use_objects(made)
    plot(made)
    Path(__file__).with_name("objects_0_2.pickle").write_bytes(pickle.dumps(made))
