"""Binary searches in step, against NumPy's."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from boostpm._kernels.common.search import count_below


@given(st.integers(0, 40), st.integers(0, 200), st.integers(0, 999))
def test_count_below_is_searchsorted(n_sorted, n_sought, seed):
    rng = np.random.default_rng(seed)
    ascending, values = (
        np.sort(rng.integers(20, size=n_sorted)),
        rng.integers(-1, 22, (2, n_sought)),
    )
    found = count_below(ascending.astype(float), values)
    np.testing.assert_array_equal(found, np.searchsorted(ascending, values), strict=True)
