from libc.stdint cimport int32_t, uint8_t, uint64_t

from .gradient_tree cimport Test
from ..common.quads cimport Quad

# What `find_interval_slopes` writes of each row.
cdef enum:
    GRADIENT, CURVATURE, SPREAD_GRADIENT, SPREAD_CURVATURE, LOG_DENSITY


cdef inline double least_log_spread() noexcept nogil:
    """Returns log(1e-7), since an exact formula must not give an infinite density."""
    return -16.11809565095832


cdef void find_interval_slopes(
    const double* lower, const double* upper, const double* means, const double* log_spreads,
    const double* weights, Py_ssize_t n_rows, double* out, Py_ssize_t stride,
) noexcept nogil


cdef class Likelihood:
    cdef readonly Py_ssize_t n_rows, n_fitted, width, n_pools
    cdef readonly double held_out
    cdef Py_ssize_t n_quads
    cdef float penalties[4]     # of each pool; with more outputs than pools, they are all alike
    cdef const double[::1] weights  # by row
    cdef uint8_t[::1] leaves  # each row's in the last tree
    cdef float[::1] totals, moves  # leaves by padded outputs; totals have gradients and curvatures

    cdef void pool(
        self, const int32_t* rows, Py_ssize_t n, uint64_t key, float* pooled
    ) noexcept nogil
    cdef void total(self, const uint8_t* leaves, Quad* totals, Py_ssize_t n_leaves) noexcept nogil
    cdef void move(self, const uint8_t* leaves, Quad* values, Py_ssize_t n_leaves) noexcept nogil
    cdef void take_step(
        self, const Test* tests, Py_ssize_t n_tests, const uint8_t** columns, double rate,
        double l2_penalty, float* values,
    ) noexcept nogil
