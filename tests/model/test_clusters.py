"""Fits to rows that come in clusters, or in a series."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import panel, score
from scipy import signal, stats

import boostpm as bp

TRAIN, NEW = panel(80, 8, seed=1), panel(400, 1, seed=2)
FIT = bp.boost_pm(TRAIN, cluster="id", rng=1)


def true_score(rows):
    means = [60, rows["age"] / 20, rows["dose"] + rows["age"] / 10]
    terms = zip(["age", "dose", "outcome"], means, [10, 1, np.sqrt(1.09)], strict=True)
    return sum(stats.norm.logpdf(rows[name], mean, sd).mean() for name, mean, sd in terms)


@pytest.mark.parametrize(
    "control", [None, bp.Control(dependence="chain"), bp.Control(start="mixture")]
)
@pytest.mark.parametrize("cluster", [TRAIN["id"], True])
def test_new_units_score_nearly_as_under_the_truth(cluster, control):
    fit = bp.boost_pm(TRAIN.drop(columns="id"), cluster=cluster, control=control, rng=1)
    assert score(fit, NEW) > true_score(NEW) - 0.2


def test_the_papers_trees_learn_no_unit_by_heart():
    rows, options = TRAIN.drop(columns="id"), {"control": bp.Control.paper(), "rng": 1}
    inside = NEW[
        NEW[rows.columns].apply(lambda x: x.between(*rows[x.name].agg(["min", "max"]))).all(axis=1)
    ]
    fits = [bp.boost_pm(rows, cluster=x, **options) for x in (TRAIN["id"], False)]
    optimism = [score(fit, rows) - score(fit, inside) for fit in fits]
    assert optimism[0] < 0.7 * optimism[1]


def test_a_units_own_values_are_neither_heaps_nor_keys(rng):
    train, new = (x.assign(stay=(x["age"] * 7919 % 1 * 3000).round()) for x in (TRAIN, NEW))
    fit = bp.boost_pm(train, cluster="id", given=["age", "dose", "outcome"], rng=1)
    low, high = bp.predict(fit, new, "stay", type="quantile", at=[0.05, 0.95]).to_numpy().T
    assert new["stay"].between(low, high).mean() > 0.8
    assert (
        bp.simulate(fit, given=train[list(fit.given)], rng=1)["stay"].isin(train["stay"]).mean()
        < 0.15
    )


def test_a_look_up_that_holds_across_clusters_is_kept(rng):
    town = rng.integers(60, size=1200)
    rows = {"town": [f"town {k}" for k in town], "code": (town * 37 % 61) * 1000 + 7}
    fit = bp.boost_pm(rows, cluster=np.arange(1200) // 4, rng=1)
    assert bp.predict_density(fit, rows, given="town", log=True).mean() > -np.log(1000) - 0.2


def test_labels_of_any_type_give_one_fit_and_single_rows_the_plain_one():
    rows = TRAIN.drop(columns="id")
    for labels in "p" + TRAIN["id"].astype(str), list(-1.5 * TRAIN["id"]), 2**62 + TRAIN["id"]:
        assert score(bp.boost_pm(rows, cluster=labels, rng=1), NEW) == score(FIT, NEW)
    fits = [bp.boost_pm(rows, cluster=x, rng=1) for x in (np.arange(len(rows)), False)]
    assert score(fits[0], NEW) == score(fits[1], NEW)


def test_slow_series_get_less_dependence_than_a_real_pair(rng):
    slow = signal.lfilter([0.2], [1, -0.98], rng.normal(size=(2500, 3)), axis=0)[500:]
    pair = rng.multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 2000)
    fit = bp.boost_pm(np.hstack([slow, pair]), cluster=True, rng=1)
    values = bp.variable_importance(fit, stage="dependence").values
    assert values[:3].max() < values[3:].min()


def test_a_saved_fit_tells_its_clusters():
    summary = bp.summary(pickle.loads(pickle.dumps(FIT)))
    assert (summary.n_clusters, summary.design_effect) == (80, bp.summary(FIT).design_effect)
    assert 2 < summary.design_effect < 8
    assert "Clusters:" in repr(summary)
    assert "id" not in FIT.names


def test_cross_validation_scores_new_clusters():
    result = bp.cv_boost_pm(TRAIN, c0=0.1, gamma=0.5, folds=3, cluster="id", rng=1)
    assert true_score(TRAIN) - 0.3 < result.table["mean"][0] < true_score(TRAIN) + 0.05
    with pytest.raises(ValueError, match="more than the 80 clusters"):
        bp.cv_boost_pm(TRAIN, folds=81, cluster="id")


def test_check_counts_new_clusters_for_what_they_say():
    new = panel(25, 40, seed=3)
    assert bp.check(FIT, new, rng=1).passed
    assert not bp.check(FIT, new, cluster=False, rng=1).passed
    assert not bp.check(FIT, new.assign(age=new["age"] + 25), rng=1).passed
    with pytest.warns(UserWarning, match="gets cluster too"):
        bp.check(FIT, NEW[:15].drop(columns="id"), rng=1)


def test_new_units_are_no_outliers():
    assert np.mean(bp.outliers(FIT, NEW)["probability"] < 0.01) < 0.04


def test_refits_keep_the_uncertainty_of_a_unit_that_is_wholly_missing():
    rows = TRAIN.assign(age=TRAIN["age"].where(TRAIN["id"] % 2 == 0))[["id", "age", "dose"]]
    rows["dose"] = np.random.default_rng(0).normal(size=len(rows))
    fit = bp.boost_pm(rows, cluster="id", rng=1)
    means = [x["age"][rows["age"].isna()].mean() for x in bp.impute(fit, rows, m=16, rng=1)]
    assert np.std(means) > 1  # 40 units give 1.6, and 320 independent rows would give 0.8
    with pytest.warns(UserWarning, match="Pass cluster, or refit=False"):
        bp.impute(fit, rows.drop(columns="id"), m=2, rng=1)


@pytest.mark.parametrize(
    ("cluster", "message"),
    [
        ("unit", "cluster names 'unit'"),
        (np.arange(5), "one value for each of the 640 rows"),
        (["id", "age"], "or name one column"),
        (np.zeros(640), "one label for all"),
        (TRAIN["id"].where(TRAIN["id"] > 0), "missing in 8 of the rows"),
    ],
)
def test_bad_labels_are_refused(cluster, message):
    with pytest.raises(ValueError, match=message):
        bp.boost_pm(TRAIN, cluster=cluster)


@pytest.mark.parametrize("sizes", [(30, 30), (1, 200), (5, 1, 80), (2, 1)])
def test_few_clusters_get_a_warning_and_a_fit(sizes, rng):
    labels = np.arange(len(sizes)).repeat(sizes)
    rows = pd.DataFrame(rng.normal(size=(len(labels), 2))).assign(k=labels % 2 == 0)
    with pytest.warns(UserWarning, match=f"only {len(sizes)} clusters"):
        fit = bp.boost_pm(rows, cluster=labels, rng=1)
    assert np.isfinite(score(fit, rows))


def test_a_fit_to_a_series_takes_a_single_row(rng):
    series = pd.DataFrame(rng.normal(size=(200, 2)).cumsum(axis=0), columns=["a", "b"])
    fit = bp.boost_pm(series, cluster=True, rng=1)
    assert bp.impute(fit, series[:1].assign(a=np.nan), rng=1).notna().all(axis=None)
    assert bp.check(fit, series.iloc[3], rng=1).n_rows == 1
