"""The scorer's loops once more, compiled for AVX2. Import it only on a CPU that has it."""

from libc.stdint cimport int32_t

from .bayes_factor cimport CutGrid, CutWeights, weigh_cuts
from .scorer cimport CutScorer
from ..common.wide cimport wide_void


cdef wide_void weigh_widely(
    const CutGrid* grid, const int32_t* counts, int32_t n, CutWeights* weights
) noexcept nogil:
    weigh_cuts(grid, counts, n, weights)


cdef class Avx2CutScorer(CutScorer):
    cdef void weigh(self, const int32_t* counts, int32_t n, CutWeights* weights) noexcept nogil:
        weigh_widely(&self.grid, counts, n, weights)
