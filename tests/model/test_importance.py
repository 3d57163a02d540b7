import itertools
import re

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, autoregressive, penguins

import boostpm as bp


@pytest.mark.parametrize("control", [bp.Control.paper(), bp.Control()], ids=["paper", "default"])
@pytest.mark.parametrize(
    ("number", "group_sizes"), [(1, [1] * 10), (2, [2] * 5), (3, [1, 2, 3, 4])]
)
def test_importance_rises_across_the_papers_scenarios(number, group_sizes, control):
    rows = bp.datasets.importance_scenario(number).sample(rng=1)
    fit = bp.boost_pm(rows, support=(0, 1), control=control, rng=1)
    groups = np.split(bp.variable_importance(fit).values, np.cumsum(group_sizes)[:-1])
    assert (np.diff([group.mean() for group in groups]) > 0).all()


def test_importance_is_measured_from_the_widened_training_range():
    rows = np.random.default_rng(0).normal(size=(800, 2)) * [1, 50]
    fit = bp.boost_pm(rows, rng=1)
    log_volume = np.log(1.2 * np.ptp(rows, axis=0)).sum()
    expected = bp.predict_density(fit, rows, log=True).mean() + log_volume
    assert np.sum(bp.variable_importance(fit)) == pytest.approx(expected)


def test_importance_prints_by_dependence():
    importance = bp.Importance(("a", "long name"), np.array([0.1, 2]), np.array([0.5, 0]), "all")
    assert repr(importance).splitlines() == [
        "Variable importance (nats)",
        "           importance  marginal  dependence",
        "a               0.600     0.100       0.500",
        "long name       2.000     2.000       0.000",
    ]


@pytest.mark.parametrize("with_gaps", [True, False])
def test_skewed_noise_is_important_but_does_not_make_the_headline(with_gaps):
    air = pd.read_csv(ROOT / "data" / "airquality.csv").drop(columns=["Month", "Day"])
    air["noise"] = np.random.default_rng(0).lognormal(0, 2, len(air))
    fit = bp.boost_pm(air if with_gaps else air.dropna(), rng=2)
    assert fit.names[bp.variable_importance(fit).values.argmax()] == "noise"
    assert re.search("Top variables: +(Ozone|Temp)", repr(fit))
    assert repr(bp.summary(fit)).splitlines()[-1].startswith("noise")


def dependence_of(table, **options):
    importance = bp.variable_importance(bp.boost_pm(table, **{"rng": 1} | options))
    return pd.Series(importance.dependence, importance.names)


def normal_shapley_values(matrix):
    """Averages what each variable adds to the total correlation, over all orders."""
    orders = np.array(list(itertools.permutations(range(len(matrix)))))
    factors = np.linalg.cholesky(matrix[orders[:, :, None], orders[:, None, :]])
    return np.bincount(orders.ravel(), -np.log(factors.diagonal(0, 1, 2)).ravel()) / len(orders)


@pytest.mark.parametrize(
    "control",
    [bp.Control(dependence="chain"), bp.Control(start="smooth"), bp.Control(start="linear")],
    ids=["chain", "trees", "linear"],
)
def test_every_method_gives_the_shapley_values_of_normal_columns(control):
    rows, matrix = autoregressive(8000, 5)
    fit = bp.boost_pm(rows[:4000], control=control, rng=1)
    found = bp.variable_importance(fit, rows[4000:]).dependence
    np.testing.assert_allclose(found, normal_shapley_values(matrix), atol=0.06)


def test_exchangeable_columns_are_equally_important():
    rows = bp.datasets.importance_scenario(3).sample(3000, rng=0)
    found = dependence_of(rows, support=(0, 1), control=bp.Control(dependence="chain"))[6:]
    assert found.min() > 0.9 * found.max()


def test_neither_the_order_of_columns_nor_the_seed_matters():
    table = penguins()
    first, second = dependence_of(table), dependence_of(table.iloc[:, ::-1], rng=2)
    assert (first - second).abs().max() < 0.15 * first.max()


def test_a_joint_start_does_not_mistake_clusters_for_dependence_on_noise(rng):
    modes = 8 * rng.integers(2, size=(1000, 1))
    rows = rng.normal(size=(1000, 4)) + np.hstack([modes, modes, rng.permutation(modes), 0 * modes])
    found = dependence_of(rows, control=bp.Control(start="mixture"))
    np.testing.assert_allclose(found, [np.log(2) / 2] * 2 + [0] * 2, atol=0.08)


def test_dependence_without_correlation_stays_with_its_columns(rng):
    x, common = rng.uniform(-10, 10, 3000), rng.normal(size=3000)
    wave = np.sin(2 * x) + rng.normal(size=3000) / 10
    found = dependence_of(np.column_stack([x, wave, *(common + rng.normal(size=(2, 3000)))]))
    assert found[:2].min() > 0.4
    np.testing.assert_allclose(found[2:], -np.log(0.75) / 4, atol=0.06)


def test_a_subject_is_as_important_as_what_follows_from_it(rng):
    subject = rng.integers(60, size=900)
    traits = {name: rng.integers(5, size=60)[subject] for name in "abc"}
    found = dependence_of(pd.DataFrame(traits | {"subject": pd.Categorical(subject)}))
    assert found.idxmax() == "subject"


def test_traits_that_each_tell_the_subject_are_equally_important(rng):
    subject = rng.integers(60, size=900)
    traits = {name: rng.normal(size=60).round(2)[subject] for name in "abc"}
    found = dependence_of(pd.DataFrame(traits | {"subject": subject, "y": rng.random(900)}))[:4]
    assert found.min() > 0.75 * found.max()


def test_a_weak_link_does_not_carry_one_groups_gains_to_another():
    found = dependence_of(pd.read_csv(ROOT / "data" / "quakes.csv"))
    assert found[["lat", "long"]].min() > found[["mag", "stations"]].max()
