"""The loop of _smooth/bend.py, forwards and backwards."""

import numpy as np

from libc.math cimport exp
from libc.string cimport memset

from ..common.products cimport add_combination
from ..common.rows cimport clamp
from ..common.tiles cimport TILE, n_tiles, tile_size

# Features are flat beyond this, so that an outlier cannot throw other variables far off.
FEATURE_LIMIT = 3.0
# The mean square of a standard normal that is clipped there.
MEAN_SQUARE = 0.995


cdef inline void write_features(
    const double* scores, Py_ssize_t n, double limit, double mean, double* plain, double* squares
) noexcept nogil:
    cdef Py_ssize_t row
    for row in range(n):
        plain[row] = clamp(scores[row], -limit, limit)
        squares[row] = plain[row] * plain[row] - mean


def bend(
    order, const double[:, ::1] shifts, const double[:, ::1] log_spreads, double[:, ::1] scores,
    double[:, ::1] log_slopes,
):
    """Bends `scores` in place and adds to `log_slopes`; if that is None, unbends them.

    Both are variables by rows, and the coefficients are variables by twice as many features.
    """
    cdef Py_ssize_t tile, first, size, place, j, row, d = scores.shape[0], n = scores.shape[1]
    cdef bint has_spread, is_inverse = log_slopes is None
    if not (sorted(order) == list(range(d)) and d == shifts.shape[0] == log_spreads.shape[0]
            and 2 * d == shifts.shape[1] == log_spreads.shape[1]
            and (is_inverse or (log_slopes.shape[0] == d and log_slopes.shape[1] == n))):
        raise ValueError("the arrays do not match")
    cdef const Py_ssize_t[::1] variables = np.array(order, np.intp)
    cdef double[:, ::1] features = np.zeros((2 * d, TILE))
    cdef double limit = FEATURE_LIMIT, mean = MEAN_SQUARE
    cdef double shift[TILE]
    cdef double log_spread[TILE]
    cdef double* moved
    with nogil:
        for tile in range(n_tiles(n)):
            first, size = tile * TILE, tile_size(tile, n)
            for place in range(d):
                j = variables[place]
                moved = &scores[j, first]
                memset(shift, 0, sizeof(shift))
                memset(log_spread, 0, sizeof(log_spread))
                add_combination(&shifts[j, 0], 2 * d, &features[0, 0], TILE, size, shift)
                has_spread = add_combination(
                    &log_spreads[j, 0], 2 * d, &features[0, 0], TILE, size, log_spread
                )
                if is_inverse:
                    for row in range(size if has_spread else 0):
                        moved[row] *= exp(log_spread[row])
                    for row in range(size):
                        moved[row] += shift[row]
                write_features(moved, size, limit, mean, &features[j, 0], &features[d + j, 0])
                if not is_inverse:
                    for row in range(size):
                        moved[row] -= shift[row]
                    for row in range(size if has_spread else 0):
                        moved[row] *= exp(-log_spread[row])
                        log_slopes[j, first + row] -= log_spread[row]
