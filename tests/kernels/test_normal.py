"""The normal distribution and the elementary functions, against SciPy."""

import numpy as np
import pytest
from chain_reference import log_pdf, softened
from scipy import special, stats

from boostpm._kernels.common import normal
from boostpm._smooth.margin import SmoothMargin

RNG = np.random.default_rng(0)


def test_the_cdf_keeps_its_digits_far_into_the_lower_tail():
    z = np.append(RNG.uniform(-12, 12, 100_000), [0, -0.0, 9, -9, 1e300, -np.inf, np.nan])
    np.testing.assert_allclose(normal.normal_cdfs(z), special.ndtr(z), rtol=5e-14)


def test_the_quantile_keeps_its_digits_in_both_tails():
    tail = 2 ** RNG.uniform(-54, -1, 100_000)
    u = np.hstack([tail, 1 - tail, RNG.random(100_000), 0, 0.5, 1, -3, 7, np.inf, np.nan])
    expected = special.ndtri(u.clip(2.0**-53, 1 - 2.0**-53))
    np.testing.assert_allclose(normal.normal_scores(u), expected, rtol=3e-15, atol=1e-15)


def test_the_cdf_and_the_log_density_reach_the_ends_of_the_floats():
    z = RNG.uniform(-37.5, -12, 1000)
    np.testing.assert_allclose(normal.normal_cdfs(z), special.ndtr(z), rtol=1e-12)
    t = np.append(10 ** RNG.uniform(-300, 300, 1000), RNG.normal(0, 3, 1000))
    np.testing.assert_allclose(normal.reference_log_pdf(t), log_pdf(t), rtol=2e-15)


@pytest.mark.parametrize("score", [-3000, -200, -20, 20, 200, 3000])
def test_a_bounded_bell_keeps_a_score_of_any_size(score):
    bounds = (0, np.inf) if score > 0 else (-np.inf, 0)
    margin = SmoothMargin(*bounds, center=0, width=1e9, mean=0, scale=1e-9)
    found = margin.to_scores(np.array([score], float))[0]
    tails = special.log_ndtr(-abs(softened(np.append(found, score))))
    assert tails[0] == pytest.approx(tails[1] + np.log(2), rel=1e-11)
    assert margin.from_scores(found) == pytest.approx(score, rel=1e-11)


def test_arcsinh():
    t = np.append(10 ** RNG.uniform(-300, 300, 10_000), -RNG.exponential(0.1, 10_000))
    np.testing.assert_allclose(normal.arcsinh(t), np.arcsinh(t), rtol=3e-13)


@pytest.mark.parametrize("shape", [(), (0,), (3, 0), (4, 5)])
def test_arrays_keep_their_shape_and_order(shape):
    z = np.asarray(RNG.normal(size=shape)).T
    np.testing.assert_allclose(normal.normal_cdfs(z), special.ndtr(z), strict=True)


@pytest.mark.parametrize("bounds", [(-1, 2), (0.5, 0.5 + 1e-5), (2, 2.4)])
def test_a_margin_between_bounds_is_a_truncated_normal_up_to_its_very_ends(bounds):
    margin = SmoothMargin(*bounds, center=0, width=1e9, mean=0, scale=1e-9)
    u = np.array([1e-9, 1e-7, 1e-4, 0.3, 0.8, 1 - 1e-8])
    values, truth = u.copy(), stats.truncnorm(*bounds)
    margin.inverse(values)
    np.testing.assert_allclose(values, truth.ppf(u), rtol=1e-12)
    np.testing.assert_allclose(margin.forward(values), truth.logpdf(truth.ppf(u)))
    np.testing.assert_allclose(values, u, atol=1e-10)
