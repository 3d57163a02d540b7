"""The quadrature along a residual, on integrals that are known."""

import numpy as np
import pytest
from scipy import stats

from boostpm._chain.margins.whole import RESIDUAL_MARGIN, LevelMargin
from boostpm._queries.methods.quadrature import histograms

FIRST = np.tile(np.linspace(1e-9, 1 - 1e-9, 50), (3, 1))


def test_it_finds_a_beta_distribution_for_each_row():
    truth = [stats.beta(2, 5), stats.beta(40, 3), stats.beta(3000, 9000)]

    def integrand(rows, u):
        return np.choose(rows, [each.logpdf(u) + 7 for each in truth]), np.empty((0, len(u)))

    for found, each in zip(histograms(integrand, RESIDUAL_MARGIN, FIRST), truth, strict=True):
        assert found.log_integral == pytest.approx(7, abs=0.003)
        np.testing.assert_allclose(found.cdf, each.cdf(found.edges), atol=0.003)


@pytest.mark.parametrize("width", [1e-4, 1e-10])
def test_a_residual_that_changes_sides_betrays_a_peak_that_no_node_sees(width):
    centres = np.array([0.123456, 0.5, 0.87654])

    def integrand(rows, u):
        peak = stats.norm(centres[rows], width)
        return np.log(0.01 + 0.99 * peak.pdf(u)), peak.cdf(u)[None]

    for found, centre in zip(histograms(integrand, RESIDUAL_MARGIN, FIRST), centres, strict=True):
        assert found.log_integral == pytest.approx(0, abs=0.003)
        assert np.interp(0.5, found.cdf, found.edges) == pytest.approx(centre, abs=width)


def test_a_sum_over_all_cells_is_exact_and_takes_each_once():
    shares, heights, calls = np.array([0.5, 0.3, 0.2]), np.array([1e-9, 4, 0.5]), []

    def integrand(rows, levels):
        calls.append(len(rows))
        return np.log(heights[levels.astype(int)]), np.empty((0, len(rows)))

    found = histograms(integrand, LevelMargin(tuple(shares)), FIRST)[0]
    masses = np.diff(np.interp([0, 0.5, 0.8, 1], found.edges, found.cdf))
    np.testing.assert_allclose(masses * np.exp(found.log_integral), shares * heights, rtol=1e-9)
    assert calls == [9]


def test_a_function_that_is_0_everywhere_has_no_integral():
    def integrand(rows, u):
        return np.where(rows == 1, -np.inf, 0.0), np.empty((0, len(u)))

    found = histograms(integrand, RESIDUAL_MARGIN, FIRST)
    np.testing.assert_allclose([each.log_integral for each in found], [0, np.nan, 0], atol=1e-12)
