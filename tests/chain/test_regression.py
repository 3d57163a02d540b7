"""Fits of some columns given the others."""

import pickle

import dask.dataframe as dd
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from helpers import ROOT, autoregressive, penguins, score
from scipy import stats

import boostpm as bp
from boostpm._chain.additive.blocks import Part
from boostpm._chain.additive.predictor import Predictor
from boostpm._chain.location.fit_shape import fit_shape
from boostpm._kernels.chain.backfitting import Dense
from boostpm._kernels.chain.shifted import SHAPE_KNOTS

GIVEN = ["x", "noise", "g"]


def table(n, seed=0):
    rng = np.random.default_rng(seed)
    x, g = rng.normal(size=n), rng.choice(list("abc"), n)
    rows = pd.DataFrame({"x": x, "noise": rng.random(n), "g": g})
    return rows.assign(y=truth(rows).rvs(random_state=rng))


def truth(rows):
    return stats.norm(np.sin(2 * rows["x"]) + (rows["g"] == "b"), 0.2 + 0.3 * (rows["x"] > 0))


TRAIN, TEST = table(3000), table(2000, seed=1)
FIT = bp.boost_pm(TRAIN, given=GIVEN, rng=1)


def test_the_density_is_that_of_the_other_columns():
    assert 0 < truth(TEST).logpdf(TEST["y"]).mean() - score(FIT, TEST) < 0.1
    assert FIT.given == tuple(GIVEN)
    assert FIT.training_score == pytest.approx(score(FIT, TRAIN))


@pytest.mark.parametrize("row", [{}, {"x": np.nan}, {"g": None}, {"x": None, "g": None}])
def test_densities_integrate_to_1_and_draws_follow_them(row):
    given, y = {"x": 1.0, "noise": 0.5, "g": "b"} | row, np.linspace(-5, 7, 20_001)
    density = bp.predict_density(FIT, given | {"y": y})
    draws = bp.simulate(FIT, 5000, given=given, rng=1)["y"]
    assert np.trapezoid(density, y) == pytest.approx(1, abs=0.003)
    assert (
        stats.kstest(draws, lambda at: np.interp(at, y, density.cumsum() / density.sum()))[1] > 0.01
    )


def test_a_new_level_is_integrated_out_like_a_gap():
    with pytest.warns(UserWarning, match="as a given value it counts as missing"):
        found = bp.predict_density(FIT, TEST.assign(g="new"))
    np.testing.assert_array_equal(found, bp.predict_density(FIT, TEST.assign(g=None)))
    mixture = np.mean([truth(TEST.assign(g=g)).pdf(TEST["y"]) for g in "abc"], axis=0)
    assert np.log(mixture / found).mean() < 0.22  # the surrogate costs 0.1 to 0.18


def test_gaps_that_were_never_fitted_cost_what_they_hide_and_little_more():
    rows, matrix = autoregressive(2300, 5)
    fit, new = bp.boost_pm(rows[:2000], given=[0, 1, 3, 4], rng=1), rows[2000:]
    is_gap = (np.random.default_rng(0).random(new.shape) < 0.4) & (np.arange(5) != 2)
    expected = []
    for row, seen in zip(new, ~is_gap & (np.arange(5) != 2), strict=True):
        slopes = np.linalg.solve(matrix[seen][:, seen], matrix[seen, 2])
        expected.append(
            stats.norm.logpdf(row[2], slopes @ row[seen], (1 - slopes @ matrix[seen, 2]) ** 0.5)
        )
    found = bp.predict_density(fit, gappy := np.where(is_gap, np.nan, new), log=True)
    assert abs(np.mean(expected - found)) < 0.05
    assert [bp.predict_density(fit, row, log=True)[0] for row in gappy[:9]] == found[:9].tolist()


def test_a_gap_that_was_fitted_keeps_its_meaning():
    is_gap = TRAIN["noise"] < 0.3
    rows = pd.DataFrame({"x": TRAIN["x"].mask(is_gap), "y": TRAIN["y"] + 10 * is_gap})[:600]
    fit = bp.boost_pm(rows, given="x", rng=1)
    draws = bp.simulate(fit, given={"x": [np.nan, 0] * 200}, rng=1)
    assert draws["x"].isna().tolist() == [True, False] * 200
    np.testing.assert_allclose(
        [draws["y"][::2].median(), draws["y"][1::2].median()], [10.3, 0.3], atol=0.5
    )
    assert bp.score_path(fit, rows)[-1] == pytest.approx(score(fit, rows))


def test_several_columns_are_modelled_together_and_may_be_asked_about():
    rows = penguins().drop(columns="year")
    fit, complete = bp.boost_pm(rows, given=["species", "island"], rng=1), rows.dropna()
    draws = bp.simulate(fit, given=complete[["species", "island"]], rng=1)
    assert draws.index.equals(complete.index)
    assert draws["body_mass_g"].corr(draws["flipper_length_mm"]) > 0.8
    sexes = [
        bp.predict_density(fit, complete.assign(sex=sex), given="body_mass_g", columns="sex")
        for sex in ("male", "female")
    ]
    np.testing.assert_allclose(sum(sexes), 1)
    assert np.mean((sexes[0] > 0.5) == (complete["sex"] == "male")) > 0.8


def test_importance_goes_to_the_given_columns_that_matter_and_adds_up():
    for rows in (None, TEST):
        importance = bp.variable_importance(FIT, rows)
        x, noise, g, _ = importance.values
        assert min(x / 5, g) > noise >= 0
        assert not importance.marginal[:3].any()
        box = 1.2 * np.ptp(TRAIN["y"])
        assert importance.values.sum() == pytest.approx(bp.score_path(FIT, rows)[-1] + np.log(box))
    assert bp.score_path(FIT, TEST)[-1] == pytest.approx(score(FIT, TEST))


def test_residuals_are_those_of_the_modelled_columns():
    u = bp.residuals(
        FIT, TEST.assign(x=TEST["x"].mask(TEST.index < 5), y=TEST["y"].mask(TEST.index == 9))
    )
    assert u.shape == (2000, 1)
    assert np.flatnonzero(np.isnan(u)).tolist() == [9]
    assert np.abs(u[10:, 0] - truth(TEST).cdf(TEST["y"])[10:]).mean() < 0.07


def test_it_is_summarised_saved_and_cross_validated():
    assert "Model:          'y' given 'x', 'noise', 'g'" in repr(FIT)
    loaded = pickle.loads(pickle.dumps(FIT))
    assert repr(bp.summary(loaded)) == repr(bp.summary(FIT))
    np.testing.assert_array_equal(bp.predict_density(loaded, TEST), bp.predict_density(FIT, TEST))
    cv = bp.cv_boost_pm(TRAIN[:900], given=GIVEN, c0=0.1, gamma=0.5, folds=3, rng=1)
    assert cv.fit.given == FIT.given
    assert cv.table["mean"][0] == pytest.approx(score(cv.fit, TEST), abs=0.15)


@pytest.mark.parametrize(
    "plot", [bp.plot_marginals, bp.plot_pairs, bp.plot_residuals, bp.plot_path]
)
def test_it_is_plotted(plot):
    assert np.ravel(plot(FIT, TEST[:200]))[0].has_data()
    plt.close("all")


@pytest.mark.filterwarnings("ignore:.* had no effect")
def test_an_array_of_the_given_columns_will_do():
    rows = autoregressive(200, 3)[0]
    fit = bp.boost_pm(rows, given=[0, 2], control=bp.Control.paper(), rng=1)
    np.testing.assert_array_equal(bp.simulate(fit, given=rows[:, ::2], rng=1)[:, ::2], rows[:, ::2])


def test_a_dask_frame_is_fitted_and_answered():
    rows = dd.from_pandas(TRAIN[:500], 2)
    fit = bp.boost_pm(rows, given=GIVEN, rng=1)
    assert truth(TEST).logpdf(TEST["y"]).mean() - score(fit, TEST) < 0.3
    np.testing.assert_array_equal(
        bp.predict_density(fit, rows), bp.predict_density(fit, TRAIN[:500])
    )
    assert list(bp.residuals(fit, rows).compute()) == ["y"]


@pytest.mark.recorded
def test_a_saved_fit_opens_whole():
    fit = bp.load_fit(ROOT / "tests" / "saved" / "given" / "version2.bpm")
    assert fit.given == tuple(GIVEN)
    np.testing.assert_allclose(
        bp.predict_density(fit, TEST[:3]), [0.593833839, 0.221156031, 0.51099776], rtol=1e-6
    )


def test_a_constant_may_be_given():
    with pytest.warns(UserWarning, match="Constant"):
        fit = bp.boost_pm(TRAIN[:200].assign(g="a"), given=GIVEN, rng=1)
    with pytest.warns(UserWarning, match="counts as missing"):
        assert np.isfinite(score(fit, TEST[:20]))
    assert fit.given == FIT.given
    assert bp.residuals(fit, TEST.assign(g="a")).shape == (2000, 1)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: bp.boost_pm(TRAIN, given=list(TRAIN)), "every column that varies"),
        (lambda: bp.boost_pm(TRAIN, given="z"), "given names 'z'"),
        (lambda: bp.simulate(FIT, 5), "does not model 'x', 'noise', 'g'"),
        (lambda: bp.simulate(FIT, 5, given={"x": 0, "g": "a"}), "does not model 'noise'"),
        (lambda: bp.predict_density(FIT, TEST, columns="x"), "columns has 'x', which is given"),
        (lambda: bp.predict_density(FIT, TEST[["y"]]), "lacks the fitted column"),
        (lambda: bp.inverse_residuals(FIT, [[0.5]]), "type='quantile'"),
        (lambda: bp.plot_residuals(FIT, TEST, columns="x"), "'x' is given"),
    ],
)
def test_what_needs_a_model_of_the_given_columns_is_refused(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_small_table_has_honest_intervals_and_the_effects_of_a_few_values():
    def rows(n, seed):
        rng = np.random.default_rng(seed)
        dose, x = rng.integers(8, size=n), rng.normal(size=n)
        return pd.DataFrame(
            {"dose": dose, "x": x, "y": 3 * (dose % 2) + x**2 + rng.normal(size=n) / 2}
        )

    # One sample's coverage has a standard error of 0.02.
    fits, new = (
        [bp.boost_pm(rows(300, k), given=["dose", "x"], rng=1) for k in range(4)],
        rows(2000, 9),
    )
    assert 0.86 < np.mean([np.abs(bp.residuals(fit, new) - 0.5) < 0.45 for fit in fits]) < 0.93
    assert stats.norm(scale=0.5).entropy() + np.mean([score(fit, new) for fit in fits]) > -0.2


@pytest.mark.parametrize(("n", "n_numbers", "n_codes"), [(8, 6, 0), (20, 2, 4)])
def test_a_few_rows_are_not_passed_through(n, n_numbers, n_codes):
    def coverage(seed):
        rng = np.random.default_rng(seed)
        x = np.hstack([rng.normal(size=(200, n_numbers)), rng.integers(9, size=(200, n_codes))])
        rows = np.column_stack([x[:, :2].sum(axis=1) + rng.normal(size=200) / 2, x])
        fit = bp.boost_pm(rows[:n], given=range(1, rows.shape[1]), rng=1)
        return np.mean(np.abs(bp.residuals(fit, rows[n:]) - 0.5) < 0.45)

    assert np.mean([coverage(seed) for seed in range(6)]) > 0.6


def test_among_many_columns_one_whose_effect_turns_is_kept_beside_a_gap():
    rows = np.random.default_rng(0).normal(size=(500, 61))
    rows[:, 60] = rows[:, 0] ** 2 + rows[:, 60] / 4
    fit, new = bp.boost_pm(rows[:300], given=range(60), max_trees=20, rng=1), rows[300:]
    assert score(fit, np.where(np.arange(61) == 7, np.nan, new)) > score(fit, new) - 0.35


def test_trees_cannot_read_a_rows_own_value_from_its_left_out_mean():
    # On these rows some trees pass by chance, and could then split each level by its errors.
    z, noise = np.random.default_rng(0).normal(size=(2, 600))
    rows = np.column_stack([np.round(3 + 1.3 * z).clip(1, 5), z + noise])[:300]
    fit = bp.boost_pm(rows, rng=1)
    assert fit.training_score > -3  # the truth has -2.95, and such trees had -3.23
    assert np.corrcoef(bp.simulate(fit, 20_000, rng=1).T)[0, 1] == pytest.approx(
        np.corrcoef(rows.T)[0, 1], abs=0.03
    )


def test_normal_errors_get_no_histogram_of_their_noise(rng):
    shapes = [fit_shape(rng.normal(size=300) * np.ones((2, 1)), np.ones(300)) for _ in range(20)]
    assert np.mean([np.allclose(shape.cdf, SHAPE_KNOTS) for shape in shapes]) > 0.8
    skewed = fit_shape((rng.exponential(size=300) - 1) * np.ones((2, 1)), np.ones(300))
    assert not np.allclose(skewed.cdf, SHAPE_KNOTS, atol=0.02)


def test_a_block_that_a_halved_step_drops_stays_in_the_function(rng):
    x, ones = rng.normal(size=(1, 200)), np.ones((1, 200))
    x -= x.mean()
    predictor = Predictor(np.zeros(1), 200)
    predictor.parts = [Part(Dense(x, 1, 1.0), lambda slopes: [slopes @ x], [0], None)]
    predictor.step(3 * x, ones, 0, 0, 0)
    predictor.step(-predictor.values, ones, 0, 0, 0, halvings=1)
    assert not predictor.active
    function = predictor.function()
    np.testing.assert_allclose(function.intercept + sum(function.terms), 1.5 * x[0], atol=0.05)
    np.testing.assert_allclose(predictor.values[0], 1.5 * x[0], atol=0.05)


def test_an_exact_formula_says_nothing_of_a_column_that_it_ignores(rng):
    a, b, other = rng.normal(size=(3, 400))
    rows = pd.DataFrame({"other": other, "a": a, "b": b, "total": a + b})
    fit = bp.boost_pm(rows, given=["other", "a", "b"], rng=1)
    near, far = (bp.predict_density(fit, rows.assign(other=x), log=True) for x in (0, 2))
    assert np.median(np.abs(near - far)) < 0.1 < 10 < np.median(near)
