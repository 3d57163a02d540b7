from .parents cimport Tile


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
