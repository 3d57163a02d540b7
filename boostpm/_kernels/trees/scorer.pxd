from libc.stdint cimport int32_t

from .bayes_factor cimport CutGrid, CutWeights


cdef class CutScorer:
    cdef CutGrid grid

    cdef void weigh(self, const int32_t* counts, int32_t n, CutWeights* weights) noexcept nogil
