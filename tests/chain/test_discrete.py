"""Factors and counts."""

import itertools

import numpy as np
import pandas as pd
import polars as pl
import pytest
from helpers import penguins, score
from scipy import stats

import boostpm as bp

SHARES, SHIFTS = np.array([0.5, 0.3, 0.2]), np.array([0.0, 2.0, -1.0])


def shifted(n, seed):
    rng = np.random.default_rng(seed)
    level = rng.choice(3, n, p=SHARES)
    noise = rng.normal(size=n)
    frame = pd.DataFrame({"g": np.array(["a", "b", "c"])[level], "x": SHIFTS[level] + noise})
    return frame, np.log(SHARES[level]) + stats.norm.logpdf(noise)


FIT = bp.boost_pm(shifted(5000, 0)[0], rng=1)


def test_a_factor_that_shifts_a_normal():
    test, truth = shifted(3000, 1)
    assert -0.01 < truth.mean() - score(FIT, test) < 0.07


@pytest.mark.parametrize("start", ["box", "smooth", "linear"])
@pytest.mark.filterwarnings("ignore:.* had no effect")
def test_mass_adds_up_over_levels_and_matches_the_draws(start):
    fit = bp.boost_pm(shifted(2000, 0)[0], control=bp.Control(start=start), rng=1)
    x = np.linspace(-8, 9, 500)
    masses = [np.trapezoid(bp.predict_density(fit, {"g": level, "x": x}), x) for level in "abc"]
    drawn = bp.simulate(fit, 50_000, rng=1)["g"].value_counts(normalize=True).sort_index()
    assert sum(masses) == pytest.approx(1, abs=0.01)
    np.testing.assert_allclose(masses, drawn, atol=0.01)


def test_a_rows_density_is_repeatable_and_its_own():
    rows = shifted(600, 1)[0]
    together = bp.predict_density(FIT, rows)
    assert [bp.predict_density(FIT, rows[k : k + 1])[0] for k in (0, 599)] == list(
        together[[0, 599]]
    )
    assert bp.score_path(FIT, rows)[-1] == pytest.approx(np.log(together).mean())


def test_residuals_are_uniform_and_lead_back_to_the_levels():
    rows = shifted(1000, 1)[0]
    u = bp.residuals(FIT, rows, rng=1)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 0.001
    pd.testing.assert_frame_equal(bp.inverse_residuals(FIT, u), rows)


def test_a_factors_importance_is_measured_from_equal_shares():
    levels = np.repeat(["a", "b", "c"], [500, 300, 200])
    fit = bp.boost_pm(levels, control=bp.Control(marginal_trees=0), rng=1)
    assert bp.variable_importance(fit).values[0] == pytest.approx(SHARES @ np.log(3 * SHARES))
    np.testing.assert_allclose(bp.predict_density(fit, ["a", "b", "c"]), SHARES)


WORDS, FLAGS = ["low", "high", "mid"] * 20, [True, False, False] * 20
ORDER = ["low", "mid", "high", "unused"]


@pytest.mark.parametrize(
    "column",
    [
        pd.Series(WORDS),
        pd.Series(WORDS, dtype=object),
        pd.Series(WORDS, dtype="string"),
        pd.Series(pd.Categorical(WORDS, ORDER)),
        pd.Series(pd.Categorical(WORDS, ORDER, ordered=True)),
        pd.Series([3, 1, 2] * 20, dtype="category"),
        pd.Series(["3", "1", "2"] * 20, dtype="category"),
        pd.Series(FLAGS),
        pd.Series(FLAGS, dtype="boolean"),
        pl.Series(WORDS),
        pl.Series(WORDS, dtype=pl.Categorical),
        pl.Series(WORDS, dtype=pl.Enum(ORDER)),
        pl.Series(FLAGS),
    ],
    ids=lambda column: f"{type(column).__module__[:6]} {column.dtype}",
)
def test_draws_have_the_columns_type_and_order(column):
    library = pl if isinstance(column, pl.Series) else pd
    fit = bp.boost_pm(library.DataFrame({"f": column, "x": np.arange(60.0)}), rng=1)
    drawn = bp.simulate(fit, 300, rng=1)["f"]
    assert drawn.dtype == column.dtype
    assert set(drawn) == set(column)
    if library is pd and column.dtype == "category":
        assert list(drawn.cat.categories) == list(column.cat.categories)
    assert bp.inverse_residuals(fit, [[np.nan, 0.5], [0.5, 0.5]])["f"].to_list()[1] in set(column)


@pytest.mark.parametrize("levels", [WORDS, FLAGS])
def test_a_list_of_rows_may_have_factors(levels):
    fit = bp.boost_pm([[level, k / 7] for k, level in enumerate(levels)], rng=1)
    draws = bp.simulate(fit, 200, rng=1)
    assert {type(value) for value in draws[:, 0]} == {type(levels[0])}
    assert (bp.predict_density(fit, draws) > 0).all()


def test_an_unseen_level_has_density_zero_and_a_missing_one_nan():
    rows = pd.DataFrame({"g": ["a", "z", None], "x": 0.0})
    with pytest.warns(UserWarning, match="'g' has a level that the fit has not seen, such as 'z'"):
        density = bp.predict_density(FIT, rows)
    assert density[0] > 0
    np.testing.assert_array_equal(density[1:], [0, np.nan])


@pytest.mark.parametrize(("n_levels", "n_rows"), [(50, 50), (50_001, 120_000)])
def test_an_identifier_is_refused(n_levels, n_rows):
    names = [f"id{k % n_levels}" for k in range(n_rows)]
    with pytest.raises(ValueError, match=r"'who'.*identifier; drop it"):
        bp.boost_pm({"who": names, "x": np.arange(n_rows)})


def test_a_factor_may_have_thousands_of_levels():
    rng = np.random.default_rng(0)
    zone = rng.permutation(np.arange(3000).repeat(6))
    table = pd.DataFrame({"zone": zone, "town": zone // 3}, dtype="category")
    fit = bp.boost_pm(table.assign(x=zone % 7 + rng.normal(size=len(zone))), rng=1)
    draws = bp.simulate(fit, 5000, rng=1).astype(float)
    assert np.mean(draws["town"] == draws["zone"] // 3) > 0.99
    assert np.corrcoef(draws["x"], draws["zone"] % 7)[0, 1] > 0.8


@pytest.mark.parametrize("label", ["other", "4+", "did not drive"])
def test_a_few_whole_numbers_beside_a_label_are_levels(label):
    fit = bp.boost_pm(["1", "2", "3", label] * 10, rng=1)
    assert set(bp.summary(fit).columns[0].levels) == {"1", "2", "3", label}


def test_the_penguins_are_taken_as_they_come():
    fit = bp.boost_pm(penguins(), support=(0, None), discrete="year", rng=1)
    kinds = [column.kind for column in bp.summary(fit).columns]
    assert kinds == ["factor"] * 2 + ["continuous"] * 4 + ["factor", "count"]
    masses = bp.simulate(fit, 3000, rng=1).groupby("species")["body_mass_g"].mean()
    assert masses["Gentoo"] > masses["Adelie"] + 800


@pytest.mark.parametrize("truth", [stats.poisson(0.3), stats.poisson(40), stats.skellam(2, 4)])
def test_counts_have_whole_draws_and_probabilities_that_add_up(truth):
    rows = truth.rvs(4000, random_state=0)
    fit = bp.boost_pm({"k": rows}, discrete="k", rng=1)
    draws, values = bp.simulate(fit, 20_000, rng=1)["k"], np.arange(-100, 200)
    probabilities = bp.predict_density(fit, {"k": values})
    assert draws.dtype == np.int64
    assert (draws.min() < 0) == (rows.min() < 0)
    assert probabilities.sum() == pytest.approx(1, abs=1e-9)
    np.testing.assert_allclose(probabilities, truth.pmf(values), atol=0.015)


def test_a_count_keeps_to_its_support_and_to_whole_numbers():
    rows = np.random.default_rng(0).binomial(4, 0.8, size=(500, 2))
    fit = bp.boost_pm(rows, discrete=[0, 1], support=(0, 4), rng=1)
    assert bp.simulate(fit, 5000, rng=1).max() == 4
    cells = np.indices((5, 5)).reshape(2, -1).T
    assert bp.predict_density(fit, cells).sum() == pytest.approx(1, abs=1e-9)
    with pytest.warns(UserWarning, match=r"not whole, such as 2\.5"):
        assert bp.predict_density(fit, [[2.5, 3], [5, 3], [-1, 3]]).tolist() == [0, 0, 0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"discrete": "x"}, "'x' is in discrete but has the value"),
        ({"discrete": ["y"]}, "discrete names 'y'"),
        ({"support": {"g": (0, 1)}}, "'g' is a factor"),
    ],
)
def test_options_that_do_not_suit_a_column_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        bp.boost_pm(shifted(50, 0)[0], **options)


@pytest.mark.parametrize("slip", ["ade\u0301lie", "Adélie", " adélie", "adélie.", "\uff41délie"])
def test_look_alike_levels_are_pointed_out_and_kept(slip):
    with pytest.warns(UserWarning, match="'x0' has the look-alike levels"):
        fit = bp.boost_pm(["adélie", "gentoo"] * 5 + [slip], rng=1)
    assert set(bp.simulate(fit, 500, rng=1)) == {"adélie", "gentoo", slip}


def test_levels_that_never_meet_are_seldom_drawn_together():
    fit = bp.boost_pm(penguins().dropna(), discrete="year", rng=1)
    draws = bp.simulate(fit, 5000, rng=1)
    assert np.mean(draws.query("species == 'Chinstrap'")["island"] == "Dream") > 0.95
    assert "a chain with" in repr(fit)


@pytest.mark.parametrize("level_effects", [True, False])
@pytest.mark.parametrize("start", ["smooth", "linear"])
@pytest.mark.filterwarnings("ignore:.* had no effect")
def test_the_identities_hold_with_related_factors(level_effects, start):
    rows = shifted(600, 0)[0]
    rng = np.random.default_rng(1)
    rows["h"] = (rows["g"] == "b") ^ (rng.random(600) < 0.1)
    rows["i"] = np.where(rows["h"] & (rng.random(600) < 0.8), "p", "q")
    fit = bp.boost_pm(rows, control=bp.Control(start=start, level_effects=level_effects), rng=1)
    first = fit._model.measures[-1].links[-1].steps[0]
    assert bool(getattr(first, "baseline", first).mean.terms) == level_effects
    pd.testing.assert_frame_equal(bp.inverse_residuals(fit, bp.residuals(fit, rows, rng=1)), rows)
    x, cells = np.linspace(-8, 9, 200), list(itertools.product("abc", [False, True], "pq"))
    lines = [bp.predict_density(fit, dict(zip("ghi", cell, strict=True), x=x)) for cell in cells]
    drawn = bp.simulate(fit, 30_000, rng=1).value_counts(list("ghi"), normalize=True)
    np.testing.assert_allclose(
        np.trapezoid(lines, x), drawn.reindex(cells, fill_value=0), atol=0.012
    )
    log_volume = np.log(3 * 2 * 2 * 1.2 * np.ptp(rows["x"]))
    assert np.sum(bp.variable_importance(fit)) == pytest.approx(fit.training_score + log_volume)
