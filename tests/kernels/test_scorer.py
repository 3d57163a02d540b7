import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from reference import log_bayes_factors

from boostpm._kernels.trees.scorer import CutScorer
from boostpm._kernels.trees.small_nodes import sorting_network, terms_by_rank
from boostpm._trees.scorers import cut_scorer


@st.composite
def histograms(draw):
    n_bins = draw(st.sampled_from([2, 3, 10, 32, 128, 256]))
    n = draw(st.sampled_from([1, 2, 10, 50, 1000, 10**5, 10**7]))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    # As uneven as allows the factors to stay within the range of a float.
    shares = rng.dirichlet(np.full(n_bins, max(n / n_bins / 10, 0.05)))
    return rng.multinomial(n, shares).astype(np.int32)


@given(histograms())
def test_bayes_factors_are_the_beta_marginal_likelihood(counts):
    expected = np.exp(log_bayes_factors(np.cumsum(counts)[:-1], counts.sum(), len(counts)))
    factors = CutScorer(len(counts)).bayes_factors(counts)
    np.testing.assert_allclose(factors, expected, rtol=0.006, atol=1e-6 * expected.max())


@given(histograms())
def test_vector_code_gives_the_bits_of_the_portable_code(counts):
    portable, chosen = CutScorer(len(counts)), cut_scorer(len(counts))
    np.testing.assert_array_equal(chosen.bayes_factors(counts), portable.bayes_factors(counts))


@given(st.integers(1, 96), st.sampled_from([2, 7, 32, 256]), st.floats(0.02, 5), st.integers(0, 99))
def test_terms_by_rank_add_up_to_the_sum_over_cuts(n, n_bins, shape, seed):
    bins = np.sort((np.random.default_rng(seed).beta(shape, 1, n) * n_bins).astype(int))
    n_left = np.searchsorted(bins, np.arange(1, n_bins))
    expected = np.exp(log_bayes_factors(n_left, n, n_bins)).sum()
    assert terms_by_rank(n, n_bins)[np.arange(n), bins].sum() == pytest.approx(expected, rel=1e-9)


def test_sorting_networks_sort():
    for n in range(1, 97):
        values = np.random.default_rng(n).integers(256, size=(n, 200))
        expected = np.sort(values, axis=0)
        for pair in sorting_network(n):
            values[pair] = np.sort(values[pair], axis=0)
        np.testing.assert_array_equal(values, expected)
