"""The beta marginal likelihood of every cut of one variable (Appendix C).

A cut at the share a = 1 - b of a node leaves k of its n rows on the left and m on
the right. Its Bayes factor against leaving the node whole is

    Be(a + k, b + m) / (Be(a, b) a^k b^m).

With x = a + k, y = b + m and N = n + 1, Stirling's series gives the logarithm as

    (x - 1/2) log(x / Na) + (y - 1/2) log(y / Nb) + N / (12 x y)

plus a term in a and a term in N. Nothing large cancels, so single precision serves
at any n. The series is off by at most 0.0023 for a side with one row and by less
for more; an empty side takes its exact value from a table.
"""

from libc.math cimport log
from libc.stdint cimport int32_t

from ..common.types cimport MAX_BINS
from ..common.vector_math cimport bits_of, exp_of_minus, float_of, log_ratio


cdef enum:
    # Whole-number weights add up the same in any order, so their sum vectorises.
    TOP_WEIGHT = 1 << 22
    # Lifts the best score above 0, where floats are ordered as their bits are.
    LIFT = 32


# Entry i describes the cut after bin i. The last one is no cut: it rounds the loops
# up to whole vectors, and its constant gives it no weight.
cdef struct CutGrid:
    int n_bins
    float a[MAX_BINS]
    float b[MAX_BINS]
    float over_a[MAX_BINS]
    float over_b[MAX_BINS]
    float constant[MAX_BINS]
    float if_left_empty[MAX_BINS]
    float if_right_empty[MAX_BINS]


cdef struct CutWeights:
    int32_t of_cut[MAX_BINS]    # in proportion to the Bayes factors
    int32_t total
    float top                   # the score that TOP_WEIGHT stands for


cdef inline double log_bayes_factor(double score, Py_ssize_t n) noexcept nogil:
    """Scores leave out the term in N, which all the cuts of a node share."""
    return score - <double>LIFT - 0.5 * log(n + 1.0) - 1 / (12 * (n + 1.0))


cdef inline void weigh_cuts(
    const CutGrid* grid, const int32_t* counts, int32_t n, CutWeights* weights
) noexcept nogil:
    """Weighs each cut of a node that has `counts` rows in its bins."""
    cdef int32_t n_left[MAX_BINS]
    cdef float excess[MAX_BINS]
    cdef float scores[MAX_BINS]
    cdef Py_ssize_t i, n_bins = grid.n_bins
    cdef int32_t running = 0, top_bits = 0, total = 0
    cdef float size = n, over_size = 1.0 / (n + 1.0), twelfth = (n + 1.0) / 12.0
    cdef float x, y, scale, top, if_left, if_right

    for i in range(n_bins):
        running += counts[i]
        n_left[i] = running

    # Short loops let the CPU overlap many cuts; one long one would wait on its own results.
    for i in range(n_bins):
        excess[i] = n_left[i] - size * grid.a[i]
        x = n_left[i] + grid.a[i]
        scale = grid.over_a[i] * over_size
        scores[i] = (x - <float>0.5) * log_ratio(x * scale, excess[i] * scale)
    for i in range(n_bins):
        y = (n - n_left[i]) + grid.b[i]
        scale = grid.over_b[i] * over_size
        scores[i] += (y - <float>0.5) * log_ratio(y * scale, -excess[i] * scale)
    for i in range(n_bins):
        if_left, if_right = grid.if_left_empty[i], grid.if_right_empty[i]
        scores[i] += (
            twelfth / ((n_left[i] + grid.a[i]) * ((n - n_left[i]) + grid.b[i]))
            + (if_left if n_left[i] == 0 else if_right if n_left[i] == n else <float>0)
            + grid.constant[i]
        )
        top_bits = max(top_bits, bits_of(scores[i]))

    top = float_of(top_bits)
    for i in range(n_bins):
        weights.of_cut[i] = <int32_t>(exp_of_minus(top - scores[i]) * <float>TOP_WEIGHT)
        total += weights.of_cut[i]
    weights.total, weights.top = total, top
