"""Dask collections, on a cluster of two worker processes that these tests start."""

import logging

import dask
import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import psutil
import pytest
from distributed import Client, LocalCluster
from helpers import panel, penguins, score, shop

import boostpm as bp
from boostpm._dask.sampling import PartitionedRows

# Dask's own sockets and threads end in their own time.
pytestmark = pytest.mark.filterwarnings(
    "ignore::ResourceWarning", "ignore::pytest.PytestUnraisableExceptionWarning"
)

TRUTH = bp.datasets.scenario("B", n_columns=2)
ROWS = TRUTH.sample(30_000, rng=1)
ROWS = ROWS[ROWS[:, 0].argsort()]
ARRAY = da.from_array(ROWS, chunks=((50, 0, 20_000, 9_950), 1))  # sorted, uneven and empty
SMALL_ROUNDS = {"control": bp.Control(tree_rows=2000), "rng": 1}


@pytest.fixture(scope="module")
def cluster():
    options = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "silence_logs": logging.CRITICAL,
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as started:
        yield started


@pytest.fixture(scope="module")
def client(cluster):
    with Client(cluster) as started:
        yield started


@pytest.fixture(scope="module")
def fit(client):
    return bp.boost_pm(ARRAY, **SMALL_ROUNDS)


def assert_same_fit(first, second):
    np.testing.assert_array_equal(bp.residuals(first, ROWS[::50]), bp.residuals(second, ROWS[::50]))


def test_fresh_rounds_beat_a_small_sample_in_memory(fit):
    test = TRUTH.sample(20_000, rng=2)
    in_memory = bp.boost_pm(TRUTH.sample(4000, rng=3), rng=1)
    assert (type(fit), fit.n_rows) == (bp.BoostFit, 30_000)
    assert score(fit, test) > score(in_memory, test)
    assert fit.training_score == pytest.approx(score(fit, ROWS), abs=0.06)


def test_one_worker_or_no_cluster_gives_the_same_fit(client, fit):
    with dask.annotate(workers=[next(iter(client.nthreads()))]):
        assert_same_fit(bp.boost_pm(ARRAY, **SMALL_ROUNDS), fit)
    with dask.config.set(scheduler="synchronous"):
        assert_same_fit(bp.boost_pm(ARRAY, **SMALL_ROUNDS), fit)


def test_a_worker_that_is_ended_in_the_middle_changes_nothing(cluster, client, fit, monkeypatch):
    draw, calls = PartitionedRows.draw, []

    def draw_and_lose_a_worker(self, measures):
        calls.append(len(measures))
        if len(calls) == 3:
            # The worker that holds the measures so far is the one whose loss matters.
            address = next(iter(client.who_has().values()))[0]
            nanny = next(
                each for each in cluster.workers.values() if each.worker_address == address
            )
            psutil.Process(nanny.pid).kill()
        return draw(self, measures)

    before = set(client.nthreads())
    monkeypatch.setattr(PartitionedRows, "draw", draw_and_lose_a_worker)
    assert_same_fit(bp.boost_pm(ARRAY, **SMALL_ROUNDS), fit)
    assert len(calls) > 3
    assert before - set(client.nthreads())
    client.wait_for_workers(2, timeout=60)


def test_lazy_densities_and_residuals_equal_those_in_memory(fit):
    frame = dd.from_pandas(pd.DataFrame(ROWS, columns=["x0", "x1"])[["x1", "x0"]], npartitions=3)
    for data in (ARRAY, frame):
        for function in (bp.predict_density, bp.residuals):
            lazy = function(fit, data)
            assert dask.is_dask_collection(lazy)
            np.testing.assert_array_equal(lazy.compute(), function(fit, ROWS))
    lazy = bp.predict_density(fit, ARRAY[:60], given="x0", log=True)
    np.testing.assert_array_equal(lazy, bp.predict_density(fit, ROWS[:60], given="x0", log=True))


def test_a_fit_is_one_node_of_the_graph(fit):
    for lazy in (bp.predict_density(fit, ARRAY.rechunk(1000)), bp.simulate(fit, 3000, chunks=100)):
        assert sum(str(key).startswith("boostpm-") for key in lazy.__dask_graph__()) == 1


def test_lazy_draws_are_independent_and_repeatable(fit):
    lazy = bp.simulate(fit, 25_000, chunks=10_000, rng=1)
    draws = lazy.compute()
    assert lazy.chunks == ((10_000, 10_000, 5000), (2,))
    assert len(np.unique(draws[:, 0])) == 25_000
    np.testing.assert_allclose(draws.mean(axis=0), ROWS.mean(axis=0), atol=0.015)
    np.testing.assert_array_equal(draws, bp.simulate(fit, 25_000, chunks=10_000, rng=1))


@pytest.mark.parametrize(("by_value", "by_chance"), [(0.9, 0), (0, 0.02)])
def test_rows_with_gaps_count(by_value, by_chance):
    rng = np.random.default_rng(0)
    table = pd.DataFrame(ROWS[::3], columns=["x", "y"]).assign(empty=np.nan)
    gappy = table.assign(y=table["y"].mask(rng.random(10_000) < by_value * table["x"] + by_chance))
    frame = dd.from_pandas(gappy, npartitions=4)
    with dask.config.set(scheduler="synchronous"):
        with pytest.warns(UserWarning, match="left out of the fit: 'empty'"):
            fit = bp.boost_pm(frame, max_trees=30, control=bp.Control(tree_rows=1000), rng=1)
        lazy = bp.predict_density(fit, frame, missing=True).compute()
        draws = bp.simulate(fit, 10_000, missing=True, chunks=4000, rng=1).compute()
    assert (fit.n_rows, bp.summary(fit).dependence) == (10_000, "trees")
    np.testing.assert_array_equal(lazy, bp.predict_density(fit, gappy, missing=True))
    assert draws["y"].isna().mean() == pytest.approx(gappy["y"].isna().mean(), rel=0.25)
    means = bp.simulate(fit, 10_000, rng=1).mean()
    np.testing.assert_allclose(means, table[["x", "y"]].mean(), atol=0.02)


def test_ranges_levels_and_missing_counts_come_from_all_the_data(client):
    table = penguins().assign(w=np.arange(344) % 3 + 1.0)
    frame = dd.from_pandas(table, npartitions=5).query("year > 0 and island != 'Nowhere'")
    frame = dd.concat([frame[frame["year"] < 0], frame]).astype({"island": "category"})
    options = {"weights": "w", "discrete": "year", "control": bp.Control.paper(tree_rows=40)}
    with pytest.warns(UserWarning, match=r"11 of 344 rows.*'sex': 11"):
        fit = bp.boost_pm(frame, nan_policy="omit", max_trees=25, rng=1, **options)
    assert bp.summary(fit).columns[0].levels == ("Adelie", "Chinstrap", "Gentoo")
    assert (bp.predict_density(fit, table.dropna()) > 0).all()
    draws = bp.simulate(fit, 90, chunks=40, given={"sex": "male"}, rng=1).compute()
    assert (list(draws), list(draws.index)) == (list(penguins()), list(range(90)))
    assert set(draws["sex"]) == {"male"}


@pytest.mark.parametrize("start", ["auto", "smooth"])
def test_a_mixed_collection_gets_a_chain_and_recorded_draws(client, start):
    table, test = shop(3000), shop(1000, seed=1)
    options = {"discrete": "visits", "control": bp.Control(start=start), "rng": 1}
    fit = bp.boost_pm(dd.from_pandas(table, npartitions=3), **options)
    assert score(fit, test) == pytest.approx(score(bp.boost_pm(table, **options), test), abs=0.1)
    draws = bp.simulate(fit, 2000, chunks=700, rng=1).compute()
    assert (draws.dtypes == table.dtypes)[2:].all()
    assert np.mean(draws["spent"] == 0) == pytest.approx(np.mean(table["spent"] == 0), abs=0.04)


def test_copies_in_a_collection_become_weights(client):
    rows = np.random.default_rng(0).normal(size=(2, 600, 4))
    stacked = bp.boost_pm(da.from_array(np.tile(rows[0], (5, 1)), chunks=(700, 4)), rng=1)
    assert score(stacked, rows[1]) > score(bp.boost_pm(rows[0], rng=1), rows[1]) - 0.1


def test_one_variable(client):
    for data in (ARRAY[:, 1], dd.from_pandas(pd.Series(ROWS[:, 1], name="y"), npartitions=3)):
        fit = bp.boost_pm(data, **SMALL_ROUNDS)
        np.testing.assert_array_equal(
            bp.predict_density(fit, data).compute(), bp.predict_density(fit, ROWS[:, 1])
        )
        assert bp.residuals(fit, data).compute().shape == (30_000, 1)
        assert bp.simulate(fit, 5, chunks=2).compute().shape == (5,)


def test_cross_validation_runs_on_the_cluster(client):
    options = {"c0": 0.2, "gamma": [0, 1], "folds": 2, "rng": 1}
    there = bp.cv_boost_pm(ROWS[::60], executor=client.get_executor(), **options)
    np.testing.assert_array_equal(there.scores, bp.cv_boost_pm(ROWS[::60], **options).scores)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda fit: bp.boost_pm(ARRAY, early_stop=False), "early_stop=False"),
        (lambda fit: bp.boost_pm(ARRAY, weights=np.ones(30_000)), "name of one of its columns"),
        (lambda fit: bp.boost_pm(ARRAY, support=(0.5, 1)), "outside its support"),
        (lambda fit: bp.boost_pm(da.ones((3, 3, 3))), "rows by columns"),
        (lambda fit: bp.cv_boost_pm(ARRAY), "in memory"),
        (lambda fit: bp.score_path(fit, ARRAY), "cannot be a Dask collection"),
        (lambda fit: bp.predict_density(fit, ARRAY[:, :1]), "has 1 column"),
        (lambda fit: bp.simulate(fit, 9, chunks=0), "chunks must be"),
        (lambda fit: bp.simulate(fit, given={"x0": [0.1, 0.2]}, chunks=1), "one value for each"),
    ],
)
def test_what_cannot_work_on_a_collection_is_refused(fit, call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call(fit)


@pytest.mark.parametrize("dependence", ["chain", "trees"])
def test_a_cluster_is_known_in_every_partition(dependence):
    rows, new = panel(60, 40, seed=1).sample(frac=1, random_state=0), panel(400, 1, seed=2)
    data = dd.from_pandas(rows.reset_index(drop=True), npartitions=3)
    control = bp.Control(tree_rows=200, dependence=dependence)
    with dask.config.set(scheduler="synchronous"):
        fit = bp.boost_pm(data, cluster="id", control=control, rng=1)
    assert bp.summary(fit).n_clusters == 60
    assert score(fit, new) > score(bp.boost_pm(rows, cluster="id", rng=1), new) - 0.15
    with pytest.raises(TypeError, match="cluster must be the name of one of its columns"):
        bp.boost_pm(data, cluster=True)


@pytest.mark.parametrize("unit", [100, 10**9])
def test_counts_stand_for_rows_in_every_partition(unit):
    cells = pd.DataFrame({"u": [*"aabb"], "v": [*"xyxy"], "n": np.array([4, 1, 1, 4]) * unit})
    with dask.config.set(scheduler="synchronous"):
        fit = bp.boost_pm(dd.from_pandas(cells, npartitions=2), freq_weights="n", **SMALL_ROUNDS)
    assert fit.n_rows == 10 * unit
    np.testing.assert_allclose(bp.predict_density(fit, cells), [0.4, 0.1, 0.1, 0.4], atol=0.03)
