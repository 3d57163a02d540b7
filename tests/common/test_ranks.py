"""Ranks, entropy, raking and hashes, against SciPy and their definitions."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from boostpm._common.empirical import entropy, mid_ranks, ordinal_ranks, raking_factors
from boostpm._common.hashing import salted


@given(st.lists(st.integers(0, 6), min_size=1).map(np.array))
def test_ranks_and_entropy_are_scipys(values):
    np.testing.assert_array_equal(ordinal_ranks(values), stats.rankdata(values, "ordinal") - 1)
    np.testing.assert_allclose(mid_ranks(values), (stats.rankdata(values) - 0.5) / len(values))
    shares = np.bincount(values) / len(values)
    np.testing.assert_allclose(entropy(shares), stats.entropy(shares), atol=1e-12)


def test_raking_undoes_any_rescaling_of_rows_and_columns(rng):
    tables = rng.uniform(1, 3, (5, 4, 3))
    start = tables * rng.lognormal(size=(5, 4, 1)) * rng.lognormal(size=(5, 1, 3))
    raked = start * raking_factors(start, tables.sum(axis=2), tables.sum(axis=1))[:, None]
    np.testing.assert_allclose(
        *(x / x.sum(axis=2, keepdims=True) for x in (raked, tables)), rtol=2e-3
    )


def test_neighbouring_keys_and_salts_give_independent_bits():
    keys = salted(np.arange(20_000, dtype=np.uint64)[:, None], np.arange(2))
    bits = np.unpackbits(keys.view(np.uint8), axis=1)
    matrix = np.corrcoef(np.hstack([bits[1:], bits[:-1]]).T)
    assert np.abs(matrix - np.eye(256)).max() < 5.5 / np.sqrt(20_000)
