"""Binary searches for many values in step, so that none waits for memory or a wrong guess."""

import numpy as np


def count_below(const double[::1] ascending not None, values):
    """Works like `np.searchsorted`, several times as fast, with 0 for NaN."""
    values = np.asarray(values, float)
    result = np.zeros(values.shape, np.intp)
    cdef const double[::1] sought = values.ravel()
    cdef Py_ssize_t[::1] counts = result.ravel()
    cdef Py_ssize_t tile, first, n = sought.shape[0]
    with nogil:
        for tile in range((n + TILE - 1) // TILE if ascending.shape[0] else 0):
            first = tile * TILE
            search(
                &ascending[0], 1, ascending.shape[0], &sought[first],
                min(<Py_ssize_t>TILE, n - first), &counts[first],
            )
    return result
