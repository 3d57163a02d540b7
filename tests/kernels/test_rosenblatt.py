"""A mixture's map to the cube, against its definition and SciPy's normals."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from boostpm._smooth import tails
from boostpm._smooth.mixture import Mixture


def random_mixture(rng, size, d, spread=3):
    roots = rng.normal(size=(size, d, d + 2)) * rng.lognormal(-1, 1, (size, 1, 1))
    factors = np.linalg.cholesky(roots @ roots.swapaxes(1, 2))
    return Mixture(rng.dirichlet(np.ones(size)), spread * rng.normal(size=(size, d)), factors)


def by_definition(mixture, points):
    """Returns the residuals and the log density."""
    scores = np.linalg.solve(mixture.factors, points - mixture.means[:, :, None])
    terms = tails.log_pdf(scores) - np.log(mixture.factors.diagonal(0, 1, 2))[:, :, None]
    after = np.log(mixture.weights)[:, None, None] + terms.cumsum(axis=1)
    posteriors = np.exp(after - terms - np.logaddexp.reduce(after - terms))
    return (posteriors * tails.cdf(scores)).sum(axis=0), np.logaddexp.reduce(after[:, -1])


@given(st.integers(0, 999), st.integers(1, 6), st.integers(1, 5))
def test_the_transform_follows_its_definition(seed, size, d):
    rng = np.random.default_rng(seed)
    mixture, points = random_mixture(rng, size, d), 3 * rng.normal(size=(d, 50))
    residuals, log_density = by_definition(mixture, points)
    np.testing.assert_allclose(mixture.forward(points).sum(axis=0), log_density, atol=1e-9)
    np.testing.assert_allclose(points, residuals, atol=1e-11)


@given(st.integers(0, 999), st.integers(1, 9), st.integers(1, 4), st.sampled_from([0.5, 3, 100]))
def test_every_residual_is_inverted(seed, size, d, spread):
    rng = np.random.default_rng(seed)
    mixture, residuals = random_mixture(rng, size, d, spread), rng.random((d, 2000))
    mixture.inverse(points := residuals.copy())
    mixture.forward(points)
    np.testing.assert_allclose(points, residuals, atol=1e-8)


def test_the_bulk_is_that_of_a_mixture_of_normals(rng):
    mixture = random_mixture(rng, 3, 2, spread=30)
    normals = [
        stats.multivariate_normal(mean, factor @ factor.T)
        for mean, factor in zip(mixture.means, mixture.factors, strict=True)
    ]
    points = np.hstack(mixture.means[:, :, None] + mixture.factors @ rng.uniform(-2, 2, (2, 20)))
    expected = mixture.weights @ [normal.pdf(points.T) for normal in normals]
    np.testing.assert_allclose(np.exp(mixture.forward(points).sum(axis=0)), expected, rtol=1e-3)


def test_arrays_that_do_not_match_are_refused():
    with pytest.raises(ValueError, match="do not match"):
        Mixture.standard(3).forward(np.zeros((2, 5)))
