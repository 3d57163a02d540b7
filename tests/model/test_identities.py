"""What must hold of any fit, however well or badly it matches its data."""

from functools import cache

import numpy as np
import pytest
from helpers import clustered, midpoints
from scipy import stats

import boostpm as bp

SWITCHES = {
    "force_root": False,
    "force_large": False,
    "gaussian_rate": 0,
    "bends": False,
    "learn_prior": False,
    "trim": False,
    "jitter": False,
    "tree_rows": 300,
}
OPTIONS = {
    "paper": {"control": bp.Control.paper()},
    "paper, one stage": {"control": bp.Control.paper(), "two_stage": False},
    "no stopping": {"control": bp.Control.paper(n_bins=10), "early_stop": False},
    "default": {},
    "one stage": {"two_stage": False},
    **{
        f"{start} on {support}": {"control": bp.Control(start=start), "support": support}
        for start in ("box", "smooth", "linear", "mixture")
        for support in ((0, 1), (0, None), (None, 1), None)
        if start != "box" or support == (0, 1)
    },
    **{f"{name}={off}": {"control": bp.Control(**{name: off})} for name, off in SWITCHES.items()},
}
each_kind_of_fit = pytest.mark.parametrize("kind", OPTIONS)


def sample(n, d, seed=0):
    rows = clustered(n, d, seed)
    rows[:, 2:] = np.abs(rows[:, 2:] - rows[:, :1])  # an uneven spread, which calls for bends
    return rows


@cache
def fitted(kind, d):
    options = {"support": (0, 1)} | OPTIONS[kind]
    return bp.boost_pm(sample(1000, d), max_trees=30, rng=1, **options)


def test_these_fits_have_every_kind_of_measure():
    measures = [measure for kind in OPTIONS for measure in fitted(kind, 3)._model.measures]
    maps = [step for measure in measures for step in getattr(measure, "maps", ())]
    assert {type(part).__name__ for part in measures + maps} - {"Chain"} == {
        *("Start", "MixtureStart", "MarginalMeasure", "TreeMeasure"),
        *("GaussianMeasure", "Whitening", "Bend"),
    }


@each_kind_of_fit
@pytest.mark.parametrize("d", [1, 2, 3])
def test_density_integrates_to_one(kind, d):
    # Quasi-random nodes from a distribution with tails, which cover an open support too.
    cover = stats.logistic(0.5, 0.13)
    nodes = cover.ppf(stats.qmc.Sobol(d, seed=0).random_base2(13 + d))
    log_ratios = bp.predict_density(fitted(kind, d), nodes, log=True) - cover.logpdf(nodes).sum(1)
    assert np.exp(log_ratios).mean() == pytest.approx(1, abs=0.008)


@each_kind_of_fit
def test_inverse_undoes_the_residuals(kind):
    fit, rows = fitted(kind, 3), sample(1000, 3, seed=2)
    np.testing.assert_allclose(bp.inverse_residuals(fit, bp.residuals(fit, rows)), rows, atol=1e-9)


@each_kind_of_fit
def test_log_density_is_the_log_jacobian(kind):
    fit, rows, step = fitted(kind, 3), sample(200, 3, seed=2), 1e-8
    columns = [
        (bp.residuals(fit, rows + shift) - bp.residuals(fit, rows - shift)) / (2 * step)
        for shift in step * np.eye(3)
    ]
    log_jacobian = np.linalg.slogdet(np.stack(columns, axis=2))[1]
    errors = np.abs(log_jacobian - bp.predict_density(fit, rows, log=True))
    assert np.quantile(errors, 0.98) < 1e-5  # a difference may straddle a cut


@each_kind_of_fit
def test_simulated_rows_follow_the_density(kind):
    fit, n = fitted(kind, 2), 10_000
    grid, area = midpoints([0, 0], [1, 1], 360)
    mass = bp.predict_density(fit, grid).reshape(6, 60, 6, 60).sum(axis=(1, 3)).ravel()
    counts = np.histogram2d(*bp.simulate(fit, n, raw=True, rng=3).T, bins=6, range=[(0, 1)] * 2)[
        0
    ].ravel()
    assert counts.sum() / n == pytest.approx(mass.sum() * area, abs=0.005)
    assert stats.chisquare(counts, counts.sum() * mass / mass.sum()).pvalue > 1e-4


@each_kind_of_fit
def test_importances_and_path_add_up_to_the_mean_log_density(kind):
    fit, training, new = fitted(kind, 3), sample(1000, 3), sample(500, 3, seed=2)
    bounds = OPTIONS[kind].get("support", (0, 1)) or (None, None)
    margin = 0.1 * np.ptp(training, axis=0)
    low = training.min(axis=0) - margin if bounds[0] is None else np.zeros(3)
    high = training.max(axis=0) + margin if bounds[1] is None else np.ones(3)
    for rows, newdata in [(training, None), (new, new)]:
        mean = bp.predict_density(fit, rows, log=True).mean()
        score = pytest.approx(mean + np.log(high - low).sum(), abs=1e-9)
        by_stage = [
            bp.variable_importance(fit, newdata, stage=stage).values.sum()
            for stage in ("marginal", "dependence")
        ]
        assert np.sum(bp.variable_importance(fit, newdata)) == score
        assert sum(by_stage) == score
        assert bp.score_path(fit, newdata)[-1] == pytest.approx(mean, abs=1e-9)


@each_kind_of_fit
def test_a_row_does_not_depend_on_the_rows_beside_it(kind):
    fit, rows = fitted(kind, 3), sample(30, 3, seed=2)
    alone = [bp.predict_density(fit, row)[0] for row in rows]
    np.testing.assert_array_equal(alone, bp.predict_density(fit, rows))
