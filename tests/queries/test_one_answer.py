"""Density, CDF, quantiles, mean and draws of one conditional all agree."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import ROOT

import boostpm as bp

N_DRAWS, LEVELS = 4000, np.array([0.03, 0.25, 0.5, 0.8, 0.97])
NUMBERS = ["x", "y", "z"]
pytestmark = pytest.mark.filterwarnings("ignore:.*far outside the fitted data")


def table(n, seed):
    rng = np.random.default_rng(seed)
    g, x = rng.integers(3, size=n), rng.normal(size=n)
    y = x**2 / 2 + 3 * (g == 1) + rng.normal(size=n) / 3
    low = np.round(10 + 2 * x + rng.normal(size=n), 1)
    columns = {
        "x": x,
        "y": y,
        "z": y - x + rng.normal(size=n) / 20,
        "factor": np.array(list("abc"))[g],
        "count": rng.poisson(np.exp(1 + x / 2)),
        "code": np.array([0.5, 2.25, 9])[(g + (x > 1)) % 3],
        "heaped": np.round(rng.lognormal(x / 2, 0.5), 2) * (rng.random(n) < 0.3 + g / 4),
        "low": low,
        "high": np.round(low + 0.1 + rng.exponential(size=n), 1),
    }
    return pd.DataFrame(columns)


TRAIN, NEW = table(400, 0), table(30, 1)
GAPPY = TRAIN.mask(np.random.default_rng(0).random(TRAIN.shape) < 0.05)
FITS = {
    "chain": (TRAIN, {"control": bp.Control(dependence="chain")}),
    "chain and trees": (TRAIN, {"control": bp.Control(dependence="trees"), "max_trees": 20}),
    "paper": (TRAIN[NUMBERS], {"control": bp.Control.paper(), "max_trees": 30}),
    "linear": (TRAIN[NUMBERS], {"control": bp.Control(start="linear"), "max_trees": 20}),
    "mixture": (TRAIN[NUMBERS], {"control": bp.Control(start="mixture"), "max_trees": 20}),
    "gaps": (GAPPY, {}),
    "given": (TRAIN, {"given": ["x", "factor", "low"]}),
}
QUESTIONS = [
    (kind, column)
    for kind, (rows, options) in FITS.items()
    for column in rows.columns.difference(options.get("given", []))
]


@cache
def fit_of(kind):
    rows, options = FITS[kind]
    return bp.boost_pm(rows, discrete=list(rows.columns.intersection(["count"])), rng=1, **options)


@cache
def possible_rows(kind):
    """Only the paper's box may rule a new row out."""
    is_possible = bp.predict_density(fit_of(kind), NEW) > 0
    assert (~is_possible).sum() <= 2 * (kind == "paper")
    return np.flatnonzero(is_possible).tolist()


def condition(kind, column, row):
    return NEW[FITS[kind][0].columns].drop(columns=column).iloc[row].to_dict()


def check_draws(ask, draws):
    """Holds draws against the quantiles, the CDF and the moments."""
    at, error = ask(type="quantile", at=LEVELS), 2 / np.sqrt(len(draws))
    below, up_to = (draws[:, None] < at).mean(axis=0), (draws[:, None] <= at).mean(axis=0)
    assert (below - error < LEVELS).all()
    assert (up_to + error > LEVELS).all()
    values, places = np.unique(at, return_index=True)
    np.testing.assert_allclose(ask(type="cdf", at=values), up_to[places], atol=error)
    sd = max(ask(type="sd"), draws.std())
    assert ask() == pytest.approx(draws.mean(), abs=0.1 * sd + 1e-3)


def check_density(ask, density, is_count):
    """Integrates the density between quantiles, in which it then varies little."""
    if is_count:
        counts = np.arange(200.0)
        np.testing.assert_allclose(density(counts).cumsum(), ask(type="cdf", at=counts), atol=1e-3)
        assert ask() == pytest.approx(counts @ density(counts), rel=0.01)
        return
    levels = np.arange(1, 50) / 50
    knots = ask(type="quantile", at=levels)
    np.testing.assert_allclose(ask(type="cdf", at=knots), levels, atol=1e-6)
    edges = np.interp(np.arange(48 * 200 + 1) / 200, range(49), knots)
    masses = (np.diff(edges) * density((edges[1:] + edges[:-1]) / 2)).reshape(48, -1).sum(axis=1)
    # A piece that spans a valley has its mass in so few of the points that their sum is rough.
    assert np.quantile(np.abs(masses - 1 / 50), 0.85) < 0.001


@pytest.mark.parametrize(("kind", "column"), QUESTIONS)
def test_all_answers_for_one_column_agree(kind, column):
    row = int(np.random.default_rng(QUESTIONS.index((kind, column))).choice(possible_rows(kind)))
    fit, values = fit_of(kind), condition(kind, column, row)

    def density(at):
        return bp.predict_density(fit, values | {column: at}, given=list(values), n_threads=1)

    for raw in True, False:

        def ask(raw=raw, **options):
            return bp.predict(fit, values, column, raw=raw, n_threads=1, **options)

        draws = bp.simulate(fit, N_DRAWS, given=values, raw=raw, rng=row)[column].to_numpy()
        if column == "factor":
            found = ask(type="probability").values[0]
            np.testing.assert_allclose(found, density(list("abc")), rtol=1e-6, atol=1e-12)
            np.testing.assert_allclose(found, [np.mean(draws == g) for g in "abc"], atol=0.03)
            continue
        check_draws(lambda **options: ask(**options)[0], draws)
        if raw:
            check_density(lambda **options: ask(**options)[0], density, column == "count")


@pytest.mark.parametrize("column", ["y", "count", "heaped"])
def test_answers_agree_where_columns_are_integrated_out(column):
    fit, values = fit_of("chain"), {"x": 0.7, "low": 11.0}

    def ask(**options):
        return bp.predict(fit, values, column, raw=True, **options)[0]

    def density(at):
        return bp.predict_density(fit, values | {column: at}, given=list(values), columns=column)

    check_density(ask, density, column == "count")
    draws = bp.simulate(fit, N_DRAWS, given=values, raw=True, rng=1)[column].to_numpy()
    at = np.unique(ask(type="quantile", at=LEVELS))
    # The two come from different surrogates, each with an error of its own.
    np.testing.assert_allclose(ask(type="cdf", at=at), (draws[:, None] <= at).mean(0), atol=0.12)


def test_a_version_1_fit_agrees_with_itself():
    fit = bp.load_fit(ROOT / "tests" / "saved" / "version1_mixed.bpm")
    values = pd.DataFrame(bp.simulate(fit, 1, rng=1)).drop(columns="body_mass_g").iloc[0].to_dict()
    draws = bp.simulate(fit, N_DRAWS, given=values, rng=1)["body_mass_g"]
    check_draws(lambda **x: bp.predict(fit, values, "body_mass_g", **x)[0], np.asarray(draws))


@pytest.mark.parametrize("column", ["y", "high", "heaped"])
def test_a_single_gap_is_filled_from_that_same_distribution(column):
    fit, rows = fit_of("chain"), NEW.iloc[[3] * 2000].assign(**{column: np.nan})
    draws = bp.impute(fit, rows, rng=1)[column].to_numpy()
    check_draws(lambda **options: bp.predict(fit, rows[:1], column, **options).to_numpy()[0], draws)


def test_the_exact_answer_is_the_joint_density_over_its_integral():
    fit, y = fit_of("chain"), np.linspace(-6, 12, 60_001)
    joint = bp.predict_density(fit, (values := condition("chain", "y", 0)) | {"y": y})
    found = bp.predict_density(fit, values | {"y": y[::100]}, given=list(values))
    np.testing.assert_allclose(found, joint[::100] / np.trapezoid(joint, y), rtol=0.004)


def test_an_order_rules_out_the_same_values_in_draws_and_in_predict():
    fit, values = fit_of("chain"), condition("chain", "low", 0)
    assert bp.simulate(fit, N_DRAWS, given=values, rng=1)["low"].max() < values["high"]
    assert bp.predict(fit, values, "low", type="probability", at=values["high"]) == 0
    assert bp.predict(fit, values, "low", type="cdf", at=values["high"] - 0.05) == 1


def test_an_exact_sum_leaves_its_last_term_one_value():
    a, b = np.random.default_rng(0).integers(1, 500, (2, 300))
    fit = bp.boost_pm({"a": a, "b": b, "total": a + b}, rng=1)
    rows = {"a": [10, 400, 700], "total": [30, 401, 1400]}
    np.testing.assert_array_equal(bp.predict(fit, rows, "b", type="quantile").T, [[20, 1, 700]] * 3)
    np.testing.assert_allclose(bp.predict(fit, rows, "b", type="sd"), 0, atol=1e-9)


def test_a_column_of_noise_may_be_left_out_of_a_condition_on_thin_rings(rng):
    angle, radius = rng.uniform(0, 7, 1700), rng.integers(1, 3, 1700) + rng.normal(size=1700) / 30
    rows = np.column_stack([radius * np.cos(angle), radius * np.sin(angle), rng.normal(size=1700)])
    fit = bp.boost_pm(rows[:1500], rng=1)
    with_noise, without = (
        bp.predict_density(fit, rows[1500:], columns=1, given=places, log=True).mean()
        for places in ([0, 2], [0])
    )
    assert with_noise - without < 0.2
