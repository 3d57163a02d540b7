"""Standard errors from half-samples, beside those that theory gives."""

import pickle

import dask.dataframe as dd
import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import ROOT, panel
from scipy import stats

import boostpm as bp
from boostpm._common.half_samples import intervals

RNG = np.random.default_rng(0)
X, NOISE, SKEWED = RNG.normal(size=(3, 400))
ROWS = pd.DataFrame(
    {"x": X, "y": X + NOISE, "skewed": np.exp(SKEWED), "coin": RNG.random(400) < 0.3}
)
FITS = bp.bootstrap(bp.boost_pm(ROWS, rng=1), ROWS, rng=1)


def se_of_mean(rows, column, **options):
    fits = bp.bootstrap(bp.boost_pm(rows, rng=1, **options), rows, 60, rng=1, **options)
    return bp.confint(fits, lambda fit: bp.predict(fit, None, column)).se[0]


def test_intervals_for_a_mean_cover_as_often_as_they_say(rng):
    samples = rng.normal(size=(30, 4000))
    halves = [part for _ in range(10) for part in np.split(rng.permutation(samples), 2)]
    _, low, high = intervals(samples.mean(axis=0), np.mean(halves, axis=1), 30, 0.9)
    assert np.mean((low < 0) & (high > 0)) == pytest.approx(0.9, abs=0.025)


def test_the_error_of_a_share_is_the_binomial_one_with_counts_and_weights_too():
    coins, cells = {"heads": np.arange(500) < 100}, {"heads": [True, False], "n": [100, 400]}
    expected = np.sqrt(0.2 * 0.8 / 500)
    assert se_of_mean(coins, "heads") == pytest.approx(expected, rel=0.35)
    assert se_of_mean(cells, "heads", freq_weights="n") == pytest.approx(expected, rel=0.35)
    weights = np.where(np.arange(500) % 10, 0.01, 1)
    assert se_of_mean(coins, "heads", weights=weights) == pytest.approx(2.9 * expected, rel=0.35)


def test_clusters_and_copies_are_halved_whole():
    ages = panel(100, 6)[["age"]]
    expected = ages["age"].std() / 10
    assert se_of_mean(ages, "age", cluster=np.arange(600) // 6) == pytest.approx(expected, rel=0.35)
    assert se_of_mean(ages, "age", cluster=False) == pytest.approx(expected, rel=0.35)


def test_replicates_have_the_settings_and_ignore_threads_and_saving():
    options = {"given": "x", "support": {"skewed": (0, None)}, "c0": 0.3}
    fit = bp.boost_pm(ROWS, rng=1, **options)
    one, two = (
        bp.bootstrap(each, ROWS, 3, rng=1, n_threads=k)
        for each, k in ((fit, 1), (pickle.loads(pickle.dumps(fit)), 2))
    )
    two = pickle.loads(pickle.dumps(two))
    assert [x.training_score for x in one.replicates] == [x.training_score for x in two.replicates]
    about = bp.summary(two.replicates[2])
    assert (about.given, about.c0, about.control, about.n_rows) == (("x",), 0.3, fit.control, 200)
    assert about.columns[2].support[0] == 0


@pytest.mark.parametrize("path", sorted((ROOT / "tests" / "saved").glob("version1*.bpm")))
@pytest.mark.filterwarnings("ignore:.*format version 1")
def test_the_oldest_fits_can_be_bootstrapped(path):
    rows = bp.simulate(fit := bp.load_fit(path), fit.n_rows, rng=1)
    weights = 1 + np.arange(fit.n_rows) % 2 * bp.summary(fit).weighted
    fits = pickle.loads(pickle.dumps(bp.bootstrap(fit, rows, 2, weights=weights, rng=1)))
    assert np.isfinite(bp.variable_importance(fits).se).all()


def test_a_replicate_does_not_take_any_half_for_its_own():
    assert not bp.check(FITS.replicates[0], ROWS[:200], rng=1).fitted


def test_a_level_that_a_half_lacks_breaks_nothing():
    rows = {"kind": ["rare", *["this", "that"] * 30], "x": X[:61]}
    fits = bp.bootstrap(bp.boost_pm(rows, rng=1), rows, 4, rng=1)
    found = bp.confint(fits, lambda fit: bp.predict_density(fit, rows, log=True))
    assert np.isfinite([found.se, found.low]).all()
    with pytest.warns(UserWarning, match="no finite value for 'b'"):
        found = bp.confint(
            fits, lambda x: {"a": 1} if x is fits.replicates[0] else {"a": 1, "b": 2}
        )
    assert found.se.tolist() == [0, 0]


@pytest.mark.parametrize(
    ("result", "terms"),
    [
        (1.5, ("statistic",)),
        ([1, 2], (0, 1)),
        (np.ones((1, 2)), ((0, 0), (0, 1))),
        (pd.Series([1, 2], ["items", "columns"]), ("items", "columns")),
        (pd.Series([1, 2], ["a", "a"]), ((0, "a"), (1, "a"))),
        (pd.DataFrame({"u": 1, "v": 2}, [7, 8]), ((7, "u"), (7, "v"), (8, "u"), (8, "v"))),
        (pl.DataFrame({"u": [1]}), ((0, "u"),)),
        ({"a": True, "b": [2, 3]}, ("a", ("b", 0), ("b", 1))),
        (bp.variable_importance(FITS.fit), tuple(ROWS)),
        (bp.predict(FITS.fit, None, "coin", type="probability"), ((0, False), (0, True))),
    ],
)
def test_labels_are_kept(result, terms):
    found = bp.confint(FITS, lambda _: result)
    assert found.terms == terms
    assert list(pd.DataFrame(found)) == ["term", "estimate", "se", "low", "high"]


def test_a_slope_of_draws_has_about_the_error_of_least_squares():
    def slope(fit):
        draws = bp.simulate(fit, 5000, rng=1)
        return {"<b>": stats.linregress(draws["x"], draws["y"]).slope}

    found, plain = bp.confint(FITS, slope), stats.linregress(ROWS["x"], ROWS["y"])
    assert found.low[0] < plain.slope < found.high[0]
    assert 0.5 < found.se[0] / plain.stderr < 2
    assert "&lt;b&gt;" in found._repr_html_()


@pytest.mark.parametrize("control", [None, bp.Control.paper()])
def test_importance_tells_noise_from_a_tie(control):
    fits = (
        FITS
        if control is None
        else bp.bootstrap(bp.boost_pm(ROWS, control=control, rng=1), ROWS, rng=1)
    )
    found = pd.DataFrame(bp.variable_importance(fits, stage="dependence"))
    assert (found["low"] > 0).tolist() == [True, True, False, False]
    assert 0.5 < found["importance"][:2].sum() / (np.log(2) / 2) < 1.3


def test_importance_prints_by_dependence():
    importance = bp.variable_importance(FITS)
    assert importance.names[importance.values.argmax()] == "skewed"
    assert {line.split()[0] for line in repr(importance).splitlines()[2:4]} == {"x", "y"}
    assert bp.variable_importance(FITS.fit).se is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.bootstrap(FITS.fit, ROWS[1:]), "not the 400 rows"),
        (lambda: bp.bootstrap(FITS.fit, ROWS.assign(x=-X)), "not the 400 rows"),
        (lambda: bp.bootstrap(FITS.fit, ROWS, 1), "n must be"),
        (lambda: bp.bootstrap(FITS.fit, dd.from_pandas(ROWS)), "Dask collection"),
        (lambda: bp.bootstrap(FITS.fit, ROWS, cluster=np.arange(400) % 3), "3 clusters"),
        (lambda: bp.bootstrap(bp.boost_pm(X[:5]), X[:5]), "5 distinct rows"),
        (lambda: bp.bootstrap(bp.boost_pm(X, weights=X**2), X), "pass weights here too"),
        (lambda: bp.bootstrap(FITS.fit, ROWS, weights=X**2), "not those of the fit"),
        (
            lambda: bp.bootstrap(
                bp.boost_pm(X.cumsum(), cluster=True), RNG.permutation(X.cumsum())
            ),
            "same order",
        ),
        (lambda: bp.confint(FITS.fit, len), "result of bootstrap"),
        (lambda: bp.confint(FITS, 1), "must be a function"),
        (lambda: bp.confint(FITS, lambda _: "1"), "must return numbers"),
        (lambda: bp.confint(FITS, lambda _: None), "must return numbers"),
        (lambda: bp.confint(FITS, len, 95), "level must be"),
        (lambda: bp.variable_importance(FITS, ROWS), "pass its .fit"),
        (lambda: bp.simulate(FITS, 5), "is its .fit"),
    ],
)
def test_bad_input_gets_a_clear_error(call, message):
    with pytest.raises((TypeError, ValueError), match=message):
        call()
