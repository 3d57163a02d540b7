from libc.stdint cimport int32_t, uint8_t, uint64_t

from .gradient_tree cimport Test
from ..common.quads cimport Quad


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
