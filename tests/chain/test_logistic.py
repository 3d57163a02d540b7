"""The logistic step, against known laws."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import special

import boostpm as bp
from boostpm._chain.logistic.fit import kept_shares


def classes_by(logits, rng):
    return (logits + rng.gumbel(size=logits.shape)).argmax(axis=0)


def test_noise_gets_no_logistic_step(rng):
    rows = pd.DataFrame(rng.normal(size=(300, 6))).add_prefix("x")
    tables = (rows.assign(y=y) for y in rng.choice(list("abc"), (6, 300)))
    fits = (bp.boost_pm(table, given=list(rows), rng=1) for table in tables)
    # Chance gives one to about one sample in twenty.
    assert sum("logistic" in bp.summary(fit).columns[-1].link_steps for fit in fits) <= 2


def test_thinning_keeps_the_rare_classes_whole():
    counts = np.array([5000, 30, 900, 0])
    np.testing.assert_allclose(kept_shares(counts, 1030) * counts, [500, 30, 500, 0])
    np.testing.assert_array_equal(kept_shares(counts, 6000), 1)


@pytest.mark.parametrize("kind", [bool, int])
@pytest.mark.parametrize("is_given", [True, False])
def test_the_risk_of_a_rare_event_is_not_flattened(kind, is_given, rng):
    rows = pd.DataFrame(rng.normal(size=(8000, 3)), columns=list("abc"))
    risk = special.expit(-5.5 + 1.3 * rows.a - 0.7 * rows.b)
    table = rows.assign(y=(rng.random(8000) < risk).astype(kind))
    fit = bp.boost_pm(table, given=list(rows) if is_given else None, rng=1)
    riskiest = risk.nlargest(100).index
    found = bp.predict_density(fit, rows.loc[riskiest].assign(y=kind(1)), given=list(rows))
    assert found.mean() == pytest.approx(risk[riskiest].mean(), rel=0.35)


def test_levels_that_lie_along_a_line_are_told_apart_on_few_rows(rng):
    rows = pd.DataFrame(rng.normal(size=(2200, 6))).add_prefix("x")
    logits = np.outer([-1.5, 0, 1.5], rows.sum(axis=1))
    table = rows.assign(y=np.array(list("abc"))[classes := classes_by(logits, rng)])
    fit = pickle.loads(pickle.dumps(bp.boost_pm(table[:200], given=list(rows), rng=1)))
    truth = special.log_softmax(logits, axis=0)[classes, range(2200)]
    assert bp.predict_density(fit, table[200:], log=True).mean() > truth[200:].mean() - 0.08


def test_the_mean_claim_follows_a_low_risk_and_agrees_with_draws(rng):
    x = rng.normal(size=8000)
    risk = special.expit(-2.5 + x)
    cost = np.round(rng.lognormal(5, 1.2, 8000), 2) * (rng.random(8000) < risk)
    fit, safe = bp.boost_pm({"x": x, "cost": cost}, given="x", rng=1), {"x": [-1.5]}
    [mean] = bp.predict(fit, safe, "cost")
    assert mean == pytest.approx(special.expit(-4) * cost[cost > 0].mean(), rel=0.25)
    draws = bp.simulate(fit, 200_000, given={"x": 1.5}, rng=1)["cost"]
    assert bp.predict(fit, {"x": [1.5]}, "cost") == pytest.approx(draws.mean(), rel=0.03)


def test_a_rule_that_a_line_gets_wrong_is_left_to_the_trees(rng):
    rows = pd.DataFrame(rng.uniform(size=(3000, 4)), columns=list("abcd"))
    table = rows.assign(y=((rows.a > 0.8) ^ (rows.b > 0.8)) | (rows.c > 0.95))
    fits = (
        bp.boost_pm(table[:1000], given=list(rows), control=bp.Control(logistic=logistic), rng=1)
        for logistic in (True, False)
    )
    blended, plain = (bp.predict_density(fit, table[1000:], log=True).mean() for fit in fits)
    assert blended > plain - 0.02


def test_odds_that_are_a_power_of_an_exposure_are_followed_to_its_low_end(rng):
    exposure, new = rng.uniform(0.01, 1, 8000), np.geomspace(0.012, 0.9, 12)
    table = {"exposure": exposure, "event": rng.logistic(size=8000) < 4 + 1.5 * np.log(exposure)}
    fit = bp.boost_pm(table, given="exposure", max_trees=1, rng=1)
    risks = bp.predict_density(fit, {"exposure": new, "event": True})
    np.testing.assert_allclose(np.log(risks / (1 - risks)), 4 + 1.5 * np.log(new), atol=0.4)
