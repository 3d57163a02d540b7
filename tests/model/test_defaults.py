"""The additions to the paper's method do what they are there for."""

import tracemalloc

import numpy as np
import pytest
from helpers import score
from scipy import special, stats

import boostpm as bp


def banana(rng, n):
    x = rng.normal(size=n)
    return np.column_stack([x, x**2 / 2 + rng.normal(size=n) / 2])


SHAPES = {
    "normal": lambda rng, n: rng.normal(size=(n, 1)),
    "bimodal": lambda rng, n: rng.normal(size=(n, 1)) + 4 * rng.integers(2, size=(n, 1)),
    "lognormal": lambda rng, n: rng.lognormal(size=(n, 1)),
    "banana": banana,
    "five normals": lambda rng, n: rng.normal(size=(n, 5)) + rng.normal(size=(n, 1)),
}


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("n", "repeats"), [(100, 10), (1000, 2)])
def test_small_samples_keep_up_with_a_kernel_estimate(shape, n, repeats):
    leads = []
    for seed in range(repeats):
        rng = np.random.default_rng(seed)
        train, test = SHAPES[shape](rng, n), SHAPES[shape](rng, 2000)
        kernel_score = stats.gaussian_kde(train.T).logpdf(test.T).mean()
        leads.append(score(bp.boost_pm(train, rng=seed), test) - kernel_score)
    assert np.mean(leads) > -0.03


def test_independent_normal_columns_give_a_small_fit():
    train, test = np.random.default_rng(0).normal(size=(2, 3000, 8))
    fit = bp.boost_pm(train, rng=1)
    assert fit.n_trees < 30
    assert score(fit, test) > stats.norm.logpdf(test).sum(axis=1).mean() - 0.03


def test_a_large_gaussian_copula_is_found():
    rng = np.random.default_rng(0)
    rows = special.ndtr(rng.multivariate_normal([0, 0], [[1, 0.9], [0.9, 1]], 350_000))
    fit = bp.boost_pm(rows[:300_000], support=(0, 1), control=bp.Control(split_prob=0.5), rng=1)
    assert 0.81 < score(fit, rows[300_000:]) < 0.85


def test_pilot_fits_take_the_linear_start_for_a_product_and_not_for_rectangles():
    a, b, noise = np.random.default_rng(0).lognormal(size=(3, 1500))
    product, trees = np.column_stack([a, b, a * b * noise**0.01]), bp.Control(dependence="trees")
    assert bp.boost_pm(product, control=trees, rng=1).start == "linear"
    rectangles = bp.datasets.scenario("C", n_columns=4).sample(1500, rng=1)
    assert bp.boost_pm(rectangles, rng=1).start == "smooth"


def test_bends_learn_a_curved_mean_with_many_columns():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(4000, 12))
    rows[:, 6:] += (rows[:, :6] ** 2).sum(axis=1, keepdims=True) * rng.normal(size=6) / 4
    with_bends, without = (
        score(
            bp.boost_pm(rows[:1000], control=bp.Control(bends=bends, dependence="trees"), rng=1),
            rows[1000:],
        )
        for bends in (True, False)
    )
    assert with_bends > without + 0.05


@pytest.mark.parametrize("start", ["smooth", "linear"])
def test_every_finite_point_has_a_finite_log_density(start):
    rows = banana(np.random.default_rng(0), 1000) * [1, 1e-6]
    fit = bp.boost_pm(rows, control=bp.Control(start=start), rng=1)
    far = [sign * size for sign in (-1, 1) for size in (1e3, 1e100, 1.7e308)]
    points = [(x, y) for x in [0, *far] for y in [0, *far] if x or y]
    log_density = bp.predict_density(fit, points, log=True)
    assert np.isfinite(log_density).all()
    assert log_density.max() < bp.predict_density(fit, rows, log=True).min() - 5


@pytest.mark.parametrize("start", ["smooth", "linear"])
@pytest.mark.parametrize("truth", [stats.norm(), stats.t(3), stats.lognorm(1), stats.uniform()])
def test_simulated_tails_agree_with_the_data(start, truth):
    scores = np.random.default_rng(0).multivariate_normal([0, 0], [[1, 0.6], [0.6, 1]], 20_000)
    rows = truth.ppf(special.ndtr(scores))
    fit = bp.boost_pm(rows, control=bp.Control(start=start), rng=1)
    draws = bp.simulate(fit, 100_000, rng=1)
    assert np.isfinite(draws).all()
    assert np.isfinite(bp.inverse_residuals(fit, [[0, 0], [0, 1], [1, 1]])).all()
    for level in (0.001, 0.999):
        ours, theirs = np.quantile(draws, level, axis=0), np.quantile(rows, level, axis=0)
        assert (np.abs(ours - theirs) < 0.25 * np.abs(theirs - truth.median())).all()


def staircase(n, n_columns):
    """Each column is a smooth function of the two before it, which regression trees learn best."""
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(n_columns, n))
    for j in range(2, n_columns):
        rows[j] = np.sin(2 * rows[j - 1]) + np.abs(rows[j - 2]) + rows[j] / 20
    return rows.T


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (staircase(3000, 4), "chain"),
        (staircase(3000, 14), "chain"),
        (bp.datasets.scenario("C", n_columns=4).sample(3000, rng=1), "trees"),
    ],
)
def test_pilot_fits_take_the_better_of_the_chain_and_the_trees_and_say_which(rows, expected):
    train, test, scores = rows[:1500], rows[1500:], {}
    for dependence in ("auto", "chain", "trees"):
        fit = bp.boost_pm(train, control=bp.Control(dependence=dependence), rng=1)
        scores[dependence] = bp.predict_density(fit, test, log=True).mean()
        taken = expected if dependence == "auto" else dependence
        assert bp.summary(fit).dependence == taken
        assert {"chain": "a chain", "trees": "the paper's method"}[taken] in repr(fit)
    assert scores[expected] > scores["chain" if expected == "trees" else "trees"]


def test_a_linear_start_is_not_for_the_chain():
    with pytest.raises(ValueError, match="leave it out"):
        bp.Control(start="linear", dependence="chain")


@pytest.mark.parametrize(("n", "d"), [(60, 100), (100, 80), (120, 40)])
def test_draws_of_a_wide_table_keep_its_spreads_and_correlations(n, d, rng):
    rows = rng.normal(size=(n, 3)) @ rng.normal(size=(3, d)) + rng.normal(size=(n, d))
    draws = bp.simulate(bp.boost_pm(rows, rng=1), 1000, rng=1)
    assert np.median(draws.std(axis=0) / rows.std(axis=0)) == pytest.approx(1, abs=0.06)
    real, drawn = (np.corrcoef(each.T)[np.triu_indices(d, 1)] for each in (rows, draws))
    assert drawn @ real / (real @ real) == pytest.approx(1, abs=0.15)


def test_a_wide_table_of_few_rows_holds_no_number_for_each_pair_of_columns(rng):
    rows, control = rng.normal(size=(3, 1100)), bp.Control(start="box", marginal_trees=0, n_bins=2)
    tracemalloc.start()
    try:
        bp.boost_pm(rows, control=control, max_trees=1, rng=1)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 8 * 1100**2
