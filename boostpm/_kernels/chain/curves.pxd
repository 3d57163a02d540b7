from libc.stdint cimport int32_t

from .parents cimport Tile


cdef struct Atom:
    double lower, upper, middle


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
    cdef void find_masses(
        self, const Tile* tile, const Atom* atoms, const int32_t* firsts, const int32_t* sizes,
        double** out,
    ) noexcept nogil
