from .parents cimport Tile
from ..common.search cimport Polyline


cdef class Curve:
    cdef list store
    cdef Curve inner
    cdef Py_ssize_t first, end  # of its part of a tile's state, in doubles

    cdef begin(self, Curve inner, Py_ssize_t n_runs)
    cdef void prepare(self, const Tile* tile) noexcept nogil
    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil
    cdef void cdf_at(self, const Tile* tile, double u, double* out) noexcept nogil
    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil
    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil


cdef class Holes:
    cdef list store
    cdef Py_ssize_t size
    cdef readonly double free
    cdef const double* lower
    cdef const double* upper
    cdef const double* running
    cdef const double* places   # where they lie once they are closed, before the stretch
    cdef Polyline below

    cdef void divide(self, double* u, double* below, Py_ssize_t n) noexcept nogil
