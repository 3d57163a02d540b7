"""What must hold of any fit that has a chain, and what the chain is there to learn."""

import copy
import itertools
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from helpers import score, shop
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import boostpm as bp

TABLE, NEW = shop(1000), shop(400, seed=1)
OPTIONS = {
    "default": {},
    "paper": {"control": bp.Control.paper()},
    "trees": {"control": bp.Control(start="smooth")},
    "linear": {"control": bp.Control(start="linear"), "support": {"spent": (0, None)}},
    "weighted": {"weights": np.exp(TABLE["x"] / 2)},
    "one stage": {"two_stage": False},
    "no stopping": {"early_stop": False, "control": bp.Control(marginal_trees=5)},
    "no logistic": {"control": bp.Control(logistic=False)},
    "no first steps": {"control": bp.Control(level_effects=False)},
}
each_kind_of_fit = pytest.mark.parametrize("kind", OPTIONS)


@cache
def fitted(kind):
    return bp.boost_pm(TABLE, discrete="visits", max_trees=15, rng=1, **OPTIONS[kind])


def test_these_fits_have_every_kind_of_step():
    measures = [measure for kind in OPTIONS for measure in fitted(kind)._model.measures]
    steps = [
        step for part in measures for link in getattr(part, "links", ()) for step in link.steps
    ]
    assert {"Location", "Logistic", "Tilt", "LookUp", "OnSome"} <= {
        type(part).__name__ for part in measures + steps
    }
    assert any(len(getattr(step, "heaps", ())) for step in steps)


def test_all_patterns_of_13_booleans_add_up_to_one():
    rng = np.random.default_rng(0)
    fit = bp.boost_pm(rng.normal(size=(1500, 13)) + rng.normal(size=(1500, 1)) > 0.5, rng=1)
    patterns = np.array(list(itertools.product([False, True], repeat=13)))
    assert bp.predict_density(fit, patterns).sum() == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("kind", ["default", "weighted", "no first steps"])
def test_probabilities_of_factors_counts_and_codes_add_up_and_match_the_draws(kind):
    names = ["town", "is_member", "visits", "desk"]
    table = TABLE[names].assign(visits=TABLE["visits"].clip(upper=14))
    support = {"visits": (0, 14), "desk": (-2.5, 32.5)}
    fit = bp.boost_pm(table, discrete="visits", support=support, rng=1, **OPTIONS[kind])
    values = np.unique(TABLE["town"]), [False, True], range(15), range(-2, 33)
    cells = pd.MultiIndex.from_product(values, names=names).to_frame(index=False)
    cells["p"] = bp.predict_density(fit, cells)
    assert cells["p"].sum() == pytest.approx(1, abs=1e-7)
    draws = bp.simulate(fit, 20_000, raw=True, rng=1).round()
    for pair in (["town", "desk"], ["is_member", "visits"]):
        expected = 20_000 * cells.groupby(pair)["p"].sum().loc[lambda p: p > 1e-3]
        counts = draws.value_counts(pair).reindex(expected.index, fill_value=0)
        assert stats.chi2.sf(((counts - expected) ** 2 / expected).sum(), len(counts)) > 1e-4


@each_kind_of_fit
def test_inverse_undoes_the_residuals_even_between_the_values(kind):
    fit = fitted(kind)
    rows = bp.simulate(fit, 400, raw=True, rng=1)
    back = bp.inverse_residuals(fit, bp.residuals(fit, rows, rng=1))
    pd.testing.assert_frame_equal(back, rows, atol=1e-6)


@each_kind_of_fit
def test_residuals_of_raw_draws_are_uniform(kind):
    u = bp.residuals(fitted(kind), bp.simulate(fitted(kind), 3000, raw=True, rng=1), rng=2)
    assert min(stats.kstest(column, "uniform").pvalue for column in u.T) > 1e-4


@each_kind_of_fit
def test_log_density_is_the_log_jacobian(kind):
    fit = fitted(kind)
    u, step = np.random.default_rng(0).uniform(0.01, 0.99, (200, 7)), 1e-8

    def points(residuals):
        result = residuals.T.copy()
        for measure in reversed(fit._model.measures):
            measure.inverse(result)
        return result.T

    columns = [(points(u + shift) - points(u - shift)) / (2 * step) for shift in step * np.eye(7)]
    log_jacobian = -np.linalg.slogdet(np.stack(columns, axis=2))[1]
    errors = log_jacobian - bp.predict_density(fit, bp.inverse_residuals(fit, u), log=True)
    assert np.quantile(np.abs(errors), 0.97) < 1e-3  # a difference may straddle a cut


@each_kind_of_fit
def test_importances_and_path_add_up_to_the_mean_log_density(kind):
    fit = fitted(kind)
    rows = NEW[np.isfinite(bp.predict_density(fit, NEW, log=True))]
    log_volume = np.sum(bp.variable_importance(fit)) - fit.training_score
    assert bp.score_path(fit, rows)[-1] == pytest.approx(score(fit, rows))
    assert np.sum(bp.variable_importance(fit, rows)) == pytest.approx(score(fit, rows) + log_volume)
    assert len(bp.summary(fit).steps) == len(bp.score_path(fit))
    assert fit.n_trees <= 15


@each_kind_of_fit
def test_a_row_is_its_own_and_a_kept_fit_gives_the_same_bits(kind):
    fit = fitted(kind)
    alone = [bp.predict_density(fit, NEW[k : k + 1])[0] for k in range(5)]
    np.testing.assert_array_equal(alone, bp.predict_density(copy.deepcopy(fit), NEW)[:5])


def test_the_thread_count_changes_no_bit(monkeypatch):
    monkeypatch.setattr("boostpm._common.workers.FEWEST_CELLS", 0)
    monkeypatch.setattr("boostpm._common.workers.FEWEST_LINKED_CELLS", 0)
    results = []
    for n_threads in (1, 3):
        fit = bp.boost_pm(shop(4500), max_trees=4, rng=1, n_threads=n_threads)
        draws = bp.simulate(fit, 4500, rng=1, n_threads=n_threads)
        results.append((bp.score_path(fit).tobytes(), draws.to_csv()))
    assert results[0] == results[1]


def test_importance_goes_half_to_a_column_and_half_to_those_that_it_used():
    rng = np.random.default_rng(0)
    g, noise = rng.integers(2, size=(2, 4000)) == 1
    fit = bp.boost_pm({"g": g, "noise": noise, "x": rng.normal(20 * g)}, rng=1)
    shared = bp.variable_importance(fit, stage="dependence")
    np.testing.assert_allclose(shared, [np.log(2) / 2, 0, np.log(2) / 2], atol=0.02)


def test_weights_alone_can_relate_two_factors():
    flags = np.random.default_rng(0).random((4000, 2)) < 0.5
    fit = bp.boost_pm(flags, weights=np.where(flags[:, 0] == flags[:, 1], 9, 1), rng=1)
    assert bp.predict_density(fit, [[True, True], [False, False]]).sum() == pytest.approx(
        0.9, abs=0.02
    )


def test_cross_validation_scores_a_mixed_table():
    columns = ["is_member", "visits", "spent"]
    cv = bp.cv_boost_pm(TABLE[columns], c0=[0.1, 1], gamma=0.5, folds=3, rng=1)
    assert cv.table["mean"].max() == pytest.approx(score(cv.fit, shop(3000, 1)[columns]), abs=0.2)


def test_pilot_fits_give_thin_rings_to_the_papers_trees_and_a_factors_slopes_to_the_chain(rng):
    g, noise = rng.random(2000) < 0.5, rng.normal(size=(2, 2000))

    def gets_trees():
        angle, radius = rng.uniform(0, 2 * np.pi, 2000), rng.integers(1, 4, 2000)
        x, y = np.array([np.cos(angle), np.sin(angle)]) * radius + noise / 150
        return (
            "tree" in bp.summary(bp.boost_pm({"g": g, "x": x, "y": y}, max_trees=40, rng=1)).steps
        )

    assert sum(gets_trees() for _ in range(3)) >= 2  # a pilot errs on about one sample in eight
    slopes = {"g": g, "x": noise[0], "y": np.where(g, 1, -1) * noise[0] + noise[1] / 10}
    assert bp.summary(bp.boost_pm(slopes, rng=1)).steps[-1] == "chain"


def test_a_sum_holds_in_the_draws_and_an_exception_costs_little():
    rng = np.random.default_rng(0)
    table = pd.DataFrame(
        {"birth": rng.integers(1800, 1920, 2000), "age": rng.integers(20, 90, 2000)}
    )
    fit = bp.boost_pm(table.assign(death=table["birth"] + table["age"], g=table["age"] > 50), rng=1)
    draws = bp.simulate(fit, 5000, rng=1)
    assert np.mean(draws["death"] - draws["birth"] == draws["age"]) > 0.99
    assert score(fit, {"birth": 1850, "age": 60, "death": 1950, "g": True}) > -35


def test_independent_mixed_columns_cost_next_to_nothing():
    def rows(seed):
        rng = np.random.default_rng(seed)
        kinds = rng.choice(list("abcd"), 2000), rng.poisson(3, 2000), rng.random(2000) < 0.1
        return dict(enumerate([*kinds, *rng.normal(size=(2, 2000))]))

    alone = bp.boost_pm(rows(0), max_trees=0, rng=1)
    assert score(bp.boost_pm(rows(0), rng=1), rows(1)) > score(alone, rows(1)) - 0.02


COLUMNS = {
    "level": lambda rng, x: np.array(list("abcde"))[(2 * x).astype(int) % 5],
    "flag": lambda rng, x: x > 1,
    "whole": lambda rng, x: rng.poisson(3 * x),
    "zeros": lambda rng, x: x * (rng.random(len(x)) < 0.3),
    "cents": lambda rng, x: np.round(x, 2),
    "cap": lambda rng, x: np.minimum(x, 1.5) * 1e200,
    "tiny": lambda rng, x: np.round(x) * 1e-200,
    "huge whole": lambda rng, x: np.round(x).astype(int) + 2**53,
    "outlier": lambda rng, x: np.where(x == x.max(), 1e12, np.round(x)),
    "same": lambda rng, x: x,
}


@settings(max_examples=40)
@given(
    n=st.sampled_from([2, 3, 6, 12, 40, 250]),
    kinds=st.lists(st.sampled_from(list(COLUMNS)), min_size=1, max_size=4),
    start=st.sampled_from(["auto", "box", "linear"]),
    is_weighted=st.booleans(),
    options=st.fixed_dictionaries(
        {
            "support": st.sampled_from([None, (0, None)]),
            "c0": st.sampled_from([0.1, 1]),
            "early_stop": st.booleans(),
        }
    ),
)
@pytest.mark.filterwarnings("ignore:.* had no effect")
def test_any_mix_of_columns_gives_a_usable_fit(n, kinds, start, is_weighted, options):
    rng = np.random.default_rng([n, len(kinds)])
    x = rng.lognormal(size=n)
    table = pd.DataFrame({j: COLUMNS[kind](rng, x) for j, kind in enumerate(kinds)})
    table["g"] = np.arange(n) % 2 == 0
    weights = rng.lognormal(sigma=4, size=n) if is_weighted else None
    control = bp.Control(start=start, marginal_trees=10)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Constant columns")
        fit = bp.boost_pm(table, weights=weights, max_trees=8, control=control, rng=1, **options)
    fit = copy.deepcopy(fit)
    draws = bp.simulate(fit, 200, rng=1)
    assert (draws.dtypes == table.dtypes).all()
    assert (draws.select_dtypes("number") >= 0).all(axis=None)
    assert np.isfinite(bp.predict_density(fit, table, log=True)).all()
    assert np.isfinite(bp.variable_importance(fit)).all()
    assert not bp.inverse_residuals(fit, np.eye(len(fit.names))).isna().any(axis=None)


def test_rows_with_a_wide_spread_are_not_thrown_beyond_the_data():
    rng = np.random.default_rng(0)
    size = rng.lognormal(0, 0.8, 2000)
    y = size * rng.choice([-1, 1], 2000) * rng.uniform(0.8, 1.2, 2000)
    fit = bp.boost_pm({"size": size, "y": y}, given="size", rng=1)
    draws = bp.simulate(fit, given={"size": np.tile(size, 20)}, rng=1)["y"]
    assert np.mean(np.abs(draws) > np.abs(y).max()) < 0.001
    assert draws.std() == pytest.approx(y.std(), rel=0.08)


def test_a_window_beyond_the_limit_on_trees_changes_nothing():
    controls = (
        bp.Control(stop_window=size, marginal_trees=5, dependence="chain") for size in (50, 10**6)
    )
    fits = [bp.boost_pm(shop(300), max_trees=3, control=each, rng=1) for each in controls]
    assert fits[0].training_score == fits[1].training_score
