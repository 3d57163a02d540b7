"""Whole numbers that name groups, and the spreads of levels."""

import pickle

import numpy as np
import pandas as pd
import pytest
from helpers import reopened, treatments
from scipy import stats

import boostpm as bp


def visits(ids, effects, n_visits, rng):
    subject = np.arange(len(ids)).repeat(n_visits)
    dose = rng.normal(size=len(subject))
    response = effects[subject] + 2 * dose + rng.normal(size=len(subject)) / 2
    return pd.DataFrame({"id": ids[subject], "dose": dose, "response": response})


@pytest.mark.parametrize(
    ("n_subjects", "n_visits", "arguments"),
    [(60, 8, {}), (200, 3, {"given": ["id", "dose"]}), (100, 4, {"discrete": "id"})],
)
def test_an_id_helps_as_much_when_it_is_a_number(n_subjects, n_visits, arguments, rng):
    ids, effects = rng.choice(5000, n_subjects, replace=False), rng.normal(size=n_subjects)
    table, new = (visits(ids, effects, n_visits, rng) for _ in range(2))
    fit = pickle.loads(pickle.dumps(bp.boost_pm(table, rng=1, **arguments)))
    assert "names groups" in bp.summary(fit).columns[0].treatment
    # A level's mean is known from its visits, which adds their share to the variance.
    best = -stats.norm(scale=np.sqrt(1 + 1 / n_visits) / 2).entropy()
    assert bp.predict_density(fit, new, given=["id", "dose"], log=True).mean() > best - 0.15


def test_a_smooth_effect_names_no_groups(rng):
    age = rng.integers(20, 60, 1000)
    table = {"age": age, "height": np.sin(age / 8) + rng.normal(size=1000) / 100}
    assert "groups" not in bp.summary(bp.boost_pm(table, rng=1)).columns[0].treatment


def test_spreads_are_found_where_levels_differ_and_not_in_heavy_tails(rng):
    levels, spreads = rng.integers(8, size=1600), np.array([4, 1, 1, 1, 1, 1, 1, 0.5])

    def quartile_ranges(y):
        fit = bp.boost_pm({"level": np.array([*"abcdefgh"])[levels], "y": y}, given="level", rng=1)
        asked = {"level": [*"abcdefgh"]}
        found = np.diff(bp.predict(fit, asked, "y", type="quantile", at=[0.25, 0.75])).ravel()
        return found / np.median(found)

    found = quartile_ranges(rng.normal(size=1600) * spreads[levels])
    np.testing.assert_allclose(found, spreads, rtol=0.25)
    np.testing.assert_allclose(quartile_ranges(rng.standard_t(5, size=1600)), 1, rtol=0.1)


@pytest.mark.parametrize("given", [None, ["id", "dose"]])
@pytest.mark.parametrize("between", [1, 5])
def test_the_interval_for_a_new_subject_has_the_variance_between_subjects(given, between, rng):
    ids, effects = rng.choice(5000, 400, replace=False), between * rng.normal(size=400)
    table, new = visits(ids[:100], effects[:100], 5, rng), visits(ids[100:], effects[100:], 1, rng)
    fit = bp.boost_pm(table, given=given, rng=1)
    low, high = bp.predict(fit, new, "response", type="quantile", at=[0.05, 0.95]).to_numpy().T
    assert new["response"].between(low, high).mean() == pytest.approx(0.9, abs=0.07)


@pytest.mark.parametrize("arguments", [{}, {"discrete": "code"}])
def test_draws_of_a_code_exist_and_the_density_keeps_room_for_new_ones(arguments, rng):
    codes, effects = rng.choice(9000, 300, replace=False), rng.normal(size=300)
    chances = rng.dirichlet(np.full(300, 0.5))

    def workers(n):
        which = rng.choice(300, n, p=chances)
        return pd.DataFrame({"code": codes[which], "pay": effects[which] + rng.normal(size=n) / 3})

    table, new = workers(2000), workers(10_000)
    fit = reopened(bp.boost_pm(table, rng=1, **arguments))
    assert bp.simulate(fit, 10_000, rng=2)["code"].isin(table["code"]).all()
    raw = bp.simulate(fit, 10_000, raw=True, rng=2)["code"].round()
    assert raw.isin(table["code"]).mean() == pytest.approx(
        new["code"].isin(table["code"]).mean(), abs=0.015
    )
    assert np.isfinite(bp.predict_density(fit, new, log=True)).all()


def test_an_id_names_groups_even_if_another_is_built_from_it(rng):
    table = visits(np.arange(60), rng.normal(size=60), 8, rng)
    table["class"] = 100 * table["id"] + rng.choice(2, 480, p=[0.9, 0.1])
    found = treatments(bp.boost_pm(table, cluster=False, rng=1))
    assert "names groups" in found["id"]
    assert "usually = 100 * id" in found["class"]
