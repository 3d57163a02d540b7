from .parents cimport Tile


cdef inline double log_unit_limit() noexcept nogil:
    """No fit reaches this log spread, but a damaged file must not overflow."""
    return 40


cdef class Term:
    cdef list store

    cdef void add(self, const Tile* tile, double* out) noexcept nogil


cdef class Additive:
    cdef list store
    cdef double intercept
    cdef Py_ssize_t n_terms
    cdef void** terms

    cdef void find(self, const Tile* tile, double* out) noexcept nogil
