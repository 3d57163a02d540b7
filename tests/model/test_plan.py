"""A user can see what was done to a table, and is told of settings that were not followed."""

import pickle
import warnings
from functools import partial

import numpy as np
import pandas as pd
import pytest
from helpers import clustered

import boostpm as bp
from boostpm import cross_validation

RNG = np.random.default_rng(0)
PLAIN = pd.DataFrame(clustered(400, 2), columns=["x", "y"])
MIXED = PLAIN.assign(
    side=PLAIN["x"] > 0.5,
    visits=RNG.poisson(3, 400),
    dose=25 * RNG.integers(20, size=400),
    mark=RNG.normal(5, 0.5, 400).round(1),
    spent=RNG.lognormal(size=400).round(2) * (RNG.random(400) < 0.6),
    day=pd.Timestamp("2024-01-01") + pd.to_timedelta(RNG.integers(30, size=400), "D"),
)
GAPPY = PLAIN.mask(RNG.random(PLAIN.shape) < [0, 0.3])
TREES = bp.Control(dependence="trees")


def fitted(table, **options):
    return bp.boost_pm(table, max_trees=5, rng=1, **options)


def test_each_column_has_its_treatment_and_the_width_of_its_cells():
    report = bp.summary(fitted(MIXED, discrete="visits", control=TREES))
    found = pd.DataFrame(report).set_index("column")
    widths = {"visits": 1, "dose": 25, "mark": 0.1, "spent": 0.01, "day": 86400}
    assert found["cell_width"].dropna().to_dict() == widths
    assert report.columns[0].cell_width is report.columns[2].cell_width is None
    assert found["treatment"][["x", "side", "dose", "day"]].tolist() == [
        "continuous; chain and trees",
        "levels; chain",
        "cells of 25; chain",
        "cells of 86400 s; chain",
    ]
    assert all(text in repr(report) for text in found["treatment"])


def test_a_cell_has_the_probability_of_its_density_times_its_width():
    fit = fitted(MIXED[["dose", "side"]])
    width = bp.summary(fit).columns[0].cell_width
    cell = {"dose": [250, 250], "side": [False, True]}
    drawn = (bp.simulate(fit, 100_000, rng=1)["dose"] == 250).mean()
    assert bp.predict_density(fit, cell).sum() * width == pytest.approx(drawn, abs=0.003)


@pytest.mark.parametrize(
    ("table", "options", "words"),
    [
        (PLAIN, {"control": TREES}, "the paper's trees, because the settings ask"),
        (PLAIN, {}, "in a pilot fit"),
        (PLAIN[:10], {}, "the paper's trees, because the rows are too few"),
        (PLAIN, {"given": "x"}, "the chain, because the paper's trees cannot condition"),
        (GAPPY, {"control": bp.Control.paper()}, "the paper's trees, because the settings ask"),
        (MIXED[["x", "side"]], {}, "the chain, because the paper's trees need two columns"),
    ],
)
def test_a_fit_says_which_method_it_has_and_why(table, options, words):
    fit = fitted(table, **options)
    assert words in repr(fit)
    assert bp.summary(pickle.loads(pickle.dumps(fit))).reason == bp.summary(fit).reason


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (PLAIN, {"given": "x", "control": bp.Control.paper()}, r"Control.paper\(\), had no effect"),
        (PLAIN, {"given": "x", "control": TREES}, "dependence='trees' had no .* given columns"),
        (MIXED[["x", "side"]], {"control": TREES}, "dependence='trees' had no effect"),
        (MIXED[:15], {"gamma": 0, "control": bp.Control(n_bins=4)}, "gamma=0.0, n_bins=4 had"),
        (PLAIN["x"], {"control": bp.Control(n_bins=8)}, "n_bins=8 had no effect.*single column"),
    ],
)
def test_a_setting_that_is_not_followed_gets_a_warning(table, options, message):
    with pytest.warns(UserWarning, match=message):
        fitted(table, **options)


def test_settings_that_are_followed_get_none():
    assert fitted(PLAIN["x"], gamma=0, control=bp.Control.paper(n_bins=8)).n_trees == 0
    assert fitted(MIXED, gamma=0, control=bp.Control.paper()).n_trees == 5
    assert fitted(PLAIN["x"], control=bp.Control(start="box", gaussian_rate=0)).start == "box"


def test_the_settings_that_are_called_idle_are():
    changes = {"n_bins": 4, "min_node_size": 90, "gaussian_rate": 0.9}
    with pytest.warns(UserWarning, match="had no effect") as caught:
        changed = fitted(PLAIN, gamma=3, control=bp.Control(dependence="chain", **changes))
    assert all(name in str(caught[0].message) for name in changes)
    usual = fitted(PLAIN, control=bp.Control(dependence="chain"))
    assert (bp.predict_density(changed, PLAIN) == bp.predict_density(usual, PLAIN)).all()


def test_cross_validation_fits_one_gamma_where_it_has_no_effect(monkeypatch):
    gammas, fit_training = [], cross_validation.fit_training

    def noting(training, job, began):
        gammas.append(job.settings.gamma)
        return fit_training(training, job, began)

    monkeypatch.setattr(cross_validation, "fit_training", noting)
    search = partial(bp.cv_boost_pm, c0=[0.1, 0.3], folds=2, max_trees=5, rng=1)
    result = search(PLAIN, given="x")
    assert gammas == [0.5] * 5
    assert result.table["gamma"].tolist() == [0.1, 0.5, 1] * 2
    assert (result.scores == result.scores[[1, 4]].repeat(3, axis=0)).all()
    assert (result.best["gamma"], result.uses_gamma) == (0.5, False)
    assert "gamma has no effect" in repr(result)
    with pytest.warns(UserWarning, match="gamma has no effect"):
        search(PLAIN, given="x", gamma=[0, 1])
    assert len(set(search(PLAIN, control=TREES).table["mean"])) == 6


@pytest.mark.parametrize("given", [None, "town", ["town", "x"]])
def test_the_score_path_ends_at_the_mean_log_density(given):
    table = PLAIN.assign(town=np.where(MIXED["side"], "a", "b"))
    fit, rows = fitted(table, given=given), table[:50].copy()
    if given:
        rows.loc[:9, "town"], rows.loc[10:19, "town"] = "new", None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*level that the fit has not seen")
        score = bp.predict_density(fit, rows, log=True).mean()
        assert bp.score_path(fit, rows)[-1] == pytest.approx(score)
        volume = np.sum(bp.variable_importance(fit)) - fit.training_score
        assert np.sum(bp.variable_importance(fit, rows)) == pytest.approx(score + volume)
