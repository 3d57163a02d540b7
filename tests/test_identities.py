"""What must hold of any fit, however well or badly it matches its data."""

from functools import cache

import numpy as np
import pytest
from helpers import clustered, midpoints
from scipy import stats

import boostpm as bp

OPTIONS = {
    "paper": {"control": bp.Control.paper()},
    "one stage": {"control": bp.Control.paper(), "two_stage": False},
    "no stopping": {"control": bp.Control.paper(n_bins=10), "early_stop": False},
}
each_kind_of_fit = pytest.mark.parametrize("kind", OPTIONS)


@cache
def fitted(kind, d):
    return bp.boost_pm(clustered(1000, d), support=(0, 1), max_trees=40, rng=1, **OPTIONS[kind])


@each_kind_of_fit
@pytest.mark.parametrize("d", [1, 2, 3])
def test_density_integrates_to_one(kind, d):
    nodes = stats.qmc.Sobol(d, seed=0).random_base2(18)
    assert bp.predict_density(fitted(kind, d), nodes).mean() == pytest.approx(1, abs=0.005)


@each_kind_of_fit
def test_inverse_undoes_the_residuals(kind):
    fit, rows = fitted(kind, 3), clustered(1000, 3, seed=2)
    np.testing.assert_allclose(bp.inverse_residuals(fit, bp.residuals(fit, rows)), rows, atol=1e-9)


@each_kind_of_fit
def test_log_density_is_the_log_jacobian(kind):
    fit, rows, step = fitted(kind, 3), clustered(200, 3, seed=2), 1e-8
    columns = [
        (bp.residuals(fit, rows + shift) - bp.residuals(fit, rows - shift)) / (2 * step)
        for shift in step * np.eye(3)
    ]
    log_jacobian = np.linalg.slogdet(np.stack(columns, axis=2))[1]
    errors = np.abs(log_jacobian - bp.predict_density(fit, rows, log=True))
    assert np.quantile(errors, 0.98) < 1e-5  # a difference may straddle a cut


@each_kind_of_fit
def test_simulated_rows_follow_the_density(kind):
    fit, n = fitted(kind, 2), 30_000
    grid, _ = midpoints([0, 0], [1, 1], 600)
    mass = bp.predict_density(fit, grid).reshape(6, 100, 6, 100).sum(axis=(1, 3)).ravel()
    counts = np.histogram2d(*bp.simulate(fit, n, rng=3).T, bins=6, range=[(0, 1)] * 2)[0].ravel()
    assert counts.sum() == n
    assert stats.chisquare(counts, n * mass / mass.sum()).pvalue > 1e-3


@each_kind_of_fit
def test_importances_and_path_add_up_to_the_mean_log_density(kind):
    fit, training, new = fitted(kind, 3), clustered(1000, 3), clustered(500, 3, seed=2)
    for rows, newdata in [(training, None), (new, new)]:
        score = pytest.approx(bp.predict_density(fit, rows, log=True).mean(), abs=1e-9)
        by_stage = [
            bp.variable_importance(fit, newdata, stage=stage).values.sum()
            for stage in ("marginal", "dependence")
        ]
        assert np.sum(bp.variable_importance(fit, newdata)) == score
        assert sum(by_stage) == score
        assert bp.score_path(fit, newdata)[-1] == score


@each_kind_of_fit
def test_a_row_does_not_depend_on_the_rows_beside_it(kind):
    fit, rows = fitted(kind, 3), clustered(30, 3, seed=2)
    alone = [bp.predict_density(fit, row)[0] for row in rows]
    np.testing.assert_array_equal(alone, bp.predict_density(fit, rows))
