"""The normal distribution that fills gaps first, and proposes later fillings."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from boostpm._common.rows import RowsInMemory
from boostpm._common.variable import Variable
from boostpm._gaps.normal import WorkingNormal
from boostpm._gaps.scales import Scales
from boostpm._gaps.streams import Streams
from boostpm._smooth.margin import SmoothMargin

LINE = -np.inf, np.inf
NUMBER = Variable(LINE, (-5, 5), (-6, 6))
# At this width the asinh is straight, so a score is the value.
STRAIGHT = SmoothMargin(*LINE, center=0, width=1e6, mean=0, scale=1e-6)


def normal_of(points, weights=None, domain=None):
    scales = Scales.of([STRAIGHT] * len(points), domain or [NUMBER] * len(points))
    return WorkingNormal.of(scales, RowsInMemory(points, weights), lambda: None)


def filled(normal, points):
    result = points.copy()
    normal.fill(result, np.isnan(points), Streams.of(1, np.arange(points.shape[1])))
    return result


def test_em_finds_the_estimate_that_monotone_gaps_have_in_closed_form(rng):
    x, error = rng.normal(size=(2, 3000))
    y, weights = np.where(x > 0.8, np.nan, 0.7 * x + 0.5 * error), rng.uniform(1, 3, 3000)
    normal, is_seen = normal_of(np.array([x, y]), weights), x <= 0.8
    slope, intercept = np.polyfit(x[is_seen], y[is_seen], 1, w=np.sqrt(weights[is_seen]))
    mean = np.average(x, weights=weights)
    np.testing.assert_allclose(normal.means, [mean, intercept + slope * mean], atol=0.01)
    assert -normal.precision[1, 0] / normal.precision[1, 1] == pytest.approx(slope, abs=0.01)


def test_fillings_stay_on_a_thin_ridge(rng):
    a, b, error = rng.normal(size=(3, 1000))
    points = np.array([a, b, (a + b) / 2 + 1e-3 * error])
    points[rng.random(points.shape) < 0.2] = np.nan
    a, b, c = filled(normal_of(points), points)
    assert np.std(c - (a + b) / 2) == pytest.approx(1e-3, rel=0.2)


def test_columns_that_never_meet_are_nearly_independent_given_the_rest(rng):
    z, *errors = rng.normal(size=(3, 2000))
    points = np.array([z, *(0.9 * z + 0.4 * np.array(errors))])
    points[1, :1000] = points[2, 1000:] = np.nan
    precision = normal_of(points).precision
    assert abs(precision[1, 2]) < 0.25 * np.sqrt(precision[1, 1] * precision[2, 2])


def test_a_level_and_a_number_are_filled_together(rng):
    levels = rng.choice(3, 4000, p=[0.2, 0.5, 0.3])
    points = np.array([levels, np.take([1, -1, 0], levels) + 0.3 * rng.normal(size=4000)])
    points[:, :2000] = np.nan
    factor = Variable(LINE, LINE, LINE, shares=(0.2, 0.5, 0.3), is_discrete=True)
    levels, numbers = filled(normal_of(points, domain=[factor, NUMBER]), points)[:, :2000]
    np.testing.assert_allclose(np.bincount(levels.astype(int)) / 2000, factor.shares, atol=0.04)
    means = [numbers[levels == k].mean() for k in range(3)]
    np.testing.assert_allclose(means, [1, -1, 0], atol=0.07)


def test_more_columns_than_rows_keep_their_spread(rng):
    points = rng.normal(size=(80, 40))
    points[is_gap := rng.random(points.shape) < 0.2] = np.nan
    assert filled(normal_of(points), points)[is_gap].std() == pytest.approx(1, abs=0.2)


def test_streams_are_uniform_and_unrelated():
    streams = Streams.of(3, np.arange(2000), 2)
    uniforms = np.hstack([streams.uniforms(2), streams.at(0).uniforms(1)]).reshape(2000, -1)
    assert stats.kstest(uniforms.ravel(), "uniform").pvalue > 0.01
    np.testing.assert_allclose(np.corrcoef(uniforms.T), np.eye(6), atol=0.08)


@given(st.integers(0, 2**63 - 1), st.integers(1, 30))
def test_the_copies_of_a_row_share_out_the_strata_whatever_rows_lie_beside_it(seed, m):
    uniforms = Streams.of(seed, np.arange(4), m).stratified().reshape(4, m)
    assert (np.sort((m * uniforms).astype(int)) == np.arange(m)).all()
    assert (Streams.of(seed, np.array([2]), m).stratified() == uniforms[2]).all()
