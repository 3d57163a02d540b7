from .curves cimport Holes
from .parents cimport Feature, Linear, Tile


cdef class Regression:
    cdef list store
    cdef Feature feature
    cdef Holes holes
    cdef Linear line
    cdef Py_ssize_t n_formulas
    cdef void** formulas
    cdef int scales[2]
    cdef double slopes[2]

    cdef void find_formula(self, const Tile* tile, Py_ssize_t k, double* out) noexcept nogil
    cdef void find(self, const Tile* tile, double* out) noexcept nogil
