"""Rows that are like their neighbours: the warning, and the clusters that their order shows."""

import numpy as np
import pytest
from helpers import panel
from scipy import signal

import boostpm as bp
from boostpm._columns.detection.neighbours import clusters_in_order, serial_strength

QUICK = {"max_trees": 0, "two_stage": False, "rng": 1}
VISITS = panel(60, 6)


def test_a_panel_gets_a_warning_with_its_columns_and_both_calls():
    with pytest.warns(UserWarning, match="alike in 'age'.*cluster=True.*cluster=False"):
        bp.boost_pm(VISITS.drop(columns="id"), **QUICK)


def test_a_response_that_repeats_is_noticed_among_many_predictors(rng):
    rows = dict(enumerate(rng.normal(size=(20, len(VISITS))))) | {"age": VISITS["age"]}
    with pytest.warns(UserWarning, match="alike in 'age', as"):
        bp.boost_pm(rows, given=range(20), **QUICK)


@pytest.mark.parametrize(
    "rows",
    [
        VISITS,
        VISITS.assign(id="p" + VISITS["id"].astype(str)).rename(columns={"id": "who"}),
        VISITS.drop(columns="id").sample(frac=1, random_state=0),
        panel(400, 1).drop(columns="id").sort_values("outcome"),
    ],
    ids=["id", "factor", "shuffled", "sorted"],
)
def test_other_tables_get_none(rows, recwarn):
    bp.boost_pm(rows, **QUICK)
    assert not recwarn


@pytest.mark.parametrize("n_rows", [3, 30, 300, 100_000])
def test_noise_has_no_strength_even_about_a_trend_or_beside_gaps(n_rows, rng):
    noise, time = rng.normal(size=n_rows), np.linspace(0, 1, n_rows)
    for values in noise, 100 * time + noise, np.where(time < 0.5, np.nan, noise), noise.round():
        assert serial_strength(values) < 0.1


def test_a_few_long_units_stay_whole(rng):
    unit = np.arange(10).repeat(200)
    points = np.array([rng.normal(size=10)[unit], rng.normal(size=2000)])
    assert clusters_in_order(points).tolist() == unit.tolist()


def test_cuts_fall_between_the_units_of_a_panel(rng):
    unit = np.arange(150).repeat(rng.integers(2, 9, 150))
    points = np.array([rng.normal(size=150)[unit], *rng.normal(size=(3, len(unit)))])
    found = clusters_in_order(points)
    assert found.max() >= 19
    assert np.diff(unit)[np.diff(found) > 0].all()


@pytest.mark.parametrize("memory", [0.7, 0.95])
def test_blocks_outlast_the_memory_of_a_series(memory, rng):
    series = signal.lfilter([1], [1, -memory], rng.normal(size=(1, 20_000)))
    assert 0.1 > memory ** np.bincount(clusters_in_order(series)).mean() > 1e-6


def test_gaps_may_be_infinite_as_the_estimators_have_them(rng):
    series = rng.normal(size=(1, 400)).cumsum(axis=1)
    series[0, 5:9] = np.inf
    assert clusters_in_order(series).max() == 19


def test_unrelated_rows_stay_single(rng):
    points = np.array([np.arange(500), rng.normal(size=500), np.ones(500)])
    assert clusters_in_order(points).tolist() == [*range(500)]
