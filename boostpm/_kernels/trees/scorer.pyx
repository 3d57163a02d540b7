"""Bayes factors on a grid of cuts, in code that runs on any CPU."""

import numpy as np

from libc.math cimport M_PI, exp, lgamma, log, sin
from libc.stdint cimport int32_t

from .bayes_factor cimport LIFT, TOP_WEIGHT, CutWeights, log_bayes_factor, weigh_cuts
from ..common.types cimport MAX_BINS

cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GNUC__)
    #define boostpm_has_avx2() __builtin_cpu_supports("avx2")
    #elif defined(_M_X64) && !defined(_M_ARM64EC)
    #include <intrin.h>
    static int boostpm_has_avx2(void) {
        int basic[4], extended[4], top[4];  /* each is EAX, EBX, ECX, EDX */
        __cpuid(top, 0);
        __cpuid(basic, 1);
        __cpuidex(extended, 7, 0);
        /* The system must save the wide registers, and XGETBV is legal only with OSXSAVE. */
        if (top[0] < 7 || !(basic[2] >> 27 & 1) || (_xgetbv(0) & 6) != 6) return 0;
        return extended[1] >> 5 & 1;
    }
    #else
    #define boostpm_has_avx2() 0
    #endif
    """
    bint boostpm_has_avx2()


def cpu_has_avx2():
    return boostpm_has_avx2()


cdef double stirling_error(double x) noexcept:
    return lgamma(x) - ((x - 0.5) * log(x) - x + 0.5 * log(2 * M_PI) + 1 / (12 * x))


cdef class CutScorer:
    """Weighs the `n_bins - 1` cuts of a variable."""

    def __cinit__(self, int n_bins):
        if not 2 <= n_bins <= MAX_BINS:
            raise ValueError(f"n_bins must be from 2 to {MAX_BINS}")
        cdef double a, b
        self.grid.n_bins = n_bins
        for i in range(n_bins):
            a = min(i + 1, n_bins - 1) / <double>n_bins
            b = 1 - a
            self.grid.a[i], self.grid.b[i] = a, b
            self.grid.over_a[i], self.grid.over_b[i] = 1 / a, 1 / b
            self.grid.if_left_empty[i] = stirling_error(a)
            self.grid.if_right_empty[i] = stirling_error(b)
            self.grid.constant[i] = (
                (a - 0.5) * log(a) + (b - 0.5) * log(b) + 0.5 * log(2 * M_PI)
                - log(M_PI / sin(M_PI * a))  # Be(a, 1 - a)
                + <double>LIFT
            )
        self.grid.constant[n_bins - 1] = -1e30

    cdef void weigh(self, const int32_t* counts, int32_t n, CutWeights* weights) noexcept nogil:
        weigh_cuts(&self.grid, counts, n, weights)

    def bayes_factors(self, const int32_t[::1] counts):
        """Returns the Bayes factor of each cut, for a node with these counts in its bins."""
        if counts.shape[0] != self.grid.n_bins:
            raise ValueError("counts must have one entry a bin")
        cdef CutWeights weights
        n = np.sum(counts)
        self.weigh(&counts[0], n, &weights)
        unit = exp(log_bayes_factor(weights.top, n)) / <double>TOP_WEIGHT
        return unit * np.array([weights.of_cut[i] for i in range(self.grid.n_bins - 1)])
