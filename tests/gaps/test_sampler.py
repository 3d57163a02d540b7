"""The sampler of gaps, against densities whose conditional distributions are known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import boostpm as bp
from boostpm._common.rows import RowsInMemory
from boostpm._common.variable import Cells, Variable
from boostpm._gaps.normal import WorkingNormal
from boostpm._gaps.sampler import Sampler
from boostpm._gaps.scales import Scales
from boostpm._gaps.streams import Streams
from boostpm._smooth.margin import SmoothMargin

SHARES, RATES, LINE = (0.6, 0.1, 0.3), np.array([1.0, 6.0, 3.0]), (-np.inf, np.inf)
DOMAIN = [
    Variable(LINE, LINE, LINE, shares=SHARES, is_discrete=True),
    Variable((-0.5, np.inf), LINE, LINE, Cells(step=1), is_discrete=True),
    Variable(LINE, LINE, LINE),
]
SCALES = Scales.of([SmoothMargin(*each.support, 1, 5, 0, 0.5) for each in DOMAIN], DOMAIN)


def draws(n, rng):
    """A level sets the rate of a count, which parts the two modes of a number."""
    counts = rng.poisson(RATES[levels := rng.choice(3, n, p=SHARES)])
    return np.array([levels, counts, rng.normal(rng.choice([-1, 1], n) * counts, 0.5)])


def log_density(points):
    levels, counts, numbers = points[0].astype(int), points[1], points[2]
    modes = np.logaddexp(*(stats.norm.logpdf(numbers, sign * counts, 0.5) for sign in (-1, 1)))
    return np.log(SHARES)[levels] + stats.poisson.logpmf(counts, RATES[levels]) + modes


def sampler_of(rng, together, count):
    normal = WorkingNormal.of(SCALES, RowsInMemory(draws(2000, rng), None), lambda: None)
    return Sampler(log_density, normal, count, together=together)


def features(points):
    levels, counts, numbers = points
    return np.array([levels == 0, levels == 1, counts, counts * (levels == 1), abs(numbers)])


@pytest.mark.parametrize(("together", "count"), [(1, 2), (2, 3), (3, 8)])
def test_a_sweep_leaves_the_distribution_as_it_was_with_however_few_proposals(together, count, rng):
    sampler, before = sampler_of(rng, together, count), draws(20_000, rng)
    after, is_gap = before.copy(), rng.random(before.shape) < 0.7
    for sweep in range(3):
        sampler.fill(after, is_gap, Streams.of(sweep, np.arange(20_000)))
    assert (after == before)[~is_gap].all()
    assert (after != before)[2, is_gap[2]].mean() > 0.2
    changes = features(after) - features(before)
    assert (abs(changes.mean(axis=1)) < 3.5 * stats.sem(changes, axis=1)).all()


def test_sweeps_forget_a_poor_start(rng):
    sampler, points = sampler_of(rng, 3, 16), np.tile([[0.0], [0.0], [4.2]], 3000)
    for sweep in range(8):
        sampler.fill(
            points, np.tile([[True], [True], [False]], 3000), Streams.of(sweep, np.arange(3000))
        )
    grid = np.array([(level, count, 4.2) for level in range(3) for count in range(20)]).T
    expected = np.average(features(grid), axis=1, weights=np.exp(log_density(grid)))
    np.testing.assert_allclose(features(points).mean(axis=1), expected, atol=0.03, rtol=0.04)


def test_imputed_levels_have_the_fits_own_probabilities_among_many(rng):
    town = rng.integers(60, size=1500)
    table = pd.DataFrame({"town": [f"t{k}" for k in town], "region": [f"r{k // 3}" for k in town]})
    fit = bp.boost_pm(table, rng=1)
    towns = table["town"].unique()
    chances = bp.predict_density(fit, pd.DataFrame({"town": towns, "region": "r7"}))
    found = bp.impute(fit, pd.DataFrame({"town": [None] * 1500, "region": "r7"}), rng=1)["town"]
    shares = found.value_counts(normalize=True).reindex(towns, fill_value=0)
    np.testing.assert_allclose(shares, chances / chances.sum(), atol=0.04)


def test_imputed_numbers_follow_the_fits_own_conditional_density_across_rings(rng):
    angle, radius = rng.uniform(0, 7, 1500), rng.integers(1, 3, 1500) + rng.normal(0, 0.05, 1500)
    fit = bp.boost_pm(np.column_stack([radius * np.cos(angle), radius * np.sin(angle)]), rng=1)
    grid = np.linspace(-4, 4, 8001)
    cdf = bp.predict_density(fit, np.column_stack([np.full(8001, 0.3), grid])).cumsum()
    found = bp.impute(fit, np.tile([0.3, np.nan], (1000, 1)), raw=True, rng=1)[:, 1]
    assert stats.kstest(np.interp(found, grid, cdf / cdf[-1]), "uniform").statistic < 0.05


def test_a_row_with_many_gaps_keeps_a_curve(rng):
    x = rng.uniform(-1, 1, 1000)
    rows = np.column_stack([x, x**2 + 0.05 * rng.normal(size=1000), rng.normal(size=(1000, 6))])
    fit = bp.boost_pm(rows, rng=1)
    tables = bp.impute(fit, np.full((300, 8), np.nan), rng=1), bp.simulate(fit, 3000, rng=1)
    errors = [np.median(abs(table[:, 1] - table[:, 0] ** 2)) for table in tables]
    assert errors[0] == pytest.approx(errors[1], rel=0.25)


def test_a_value_beyond_the_papers_box_is_taken_at_its_edge(rng):
    x, error = rng.normal(size=(2, 500))
    fit = bp.boost_pm(np.column_stack([x, x + error / 10]), control=bp.Control.paper(), rng=1)
    with pytest.warns(UserWarning, match="far outside"):
        found = bp.impute(fit, np.tile([50, np.nan], (200, 1)), rng=1)
    assert (found[:, 0] == 50).all()
    assert np.isfinite(found).all()
    assert np.median(found[:, 1]) > 0.5
