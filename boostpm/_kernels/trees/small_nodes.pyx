"""Sums of Bayes factors for nodes with fewer rows than there are cuts, which most nodes are.

Between two neighbouring rows the counts do not change. So the sum over a variable's
cuts telescopes into one term for each row, which depends on its rank and its bin
alone and comes from a table. A sorting network ranks many variables at once.
"""

import numpy as np

from libc.stdint cimport int32_t, uint8_t
from libc.string cimport memcpy


def terms_by_rank(n, n_bins):
    """Tabulates what the row of each rank adds to the sum if it lies in each bin."""
    a = np.arange(1, n_bins) / n_bins
    k = np.arange(n + 1)[:, None]
    # The Bayes factor is a product with a term for each row; n keeps the terms near 1.
    earlier = np.arange(n)[:, None]
    one_side = np.ones((n + 1, n_bins - 1))
    one_side[1:] = np.cumprod((a + earlier) / (a * n), axis=0)
    factors = one_side * (one_side[::-1, ::-1] / np.prod((1 + earlier) / n))
    # Factors are least near a = k / n. Summing outwards from there keeps the
    # huge ones at the ends out of differences that they do not belong in.
    above = a > k / n
    antiderivative = np.zeros((n + 1, n_bins))
    antiderivative[:, 1:] += np.cumsum(factors * above, axis=1)
    antiderivative[:, :n_bins - 1] -= np.cumsum((factors * ~above)[:, ::-1], axis=1)[:, ::-1]
    return -np.diff(antiderivative, axis=0)


def sorting_network(int n):
    """Lists the pairs that Batcher's odd-even merge sort compares, in order."""
    cdef int run = 1, gap, start, i
    pairs = []
    while run < n:
        gap = run
        while gap >= 1:
            for start in range(gap % run, n - gap, 2 * gap):
                for i in range(start, min(start + gap, n - gap)):
                    if i // (2 * run) == (i + gap) // (2 * run):
                        pairs.append((i, i + gap))
            gap //= 2
        run *= 2
    return np.array(pairs, dtype=np.uint8).reshape(-1, 2)


cdef inline void order_pair(uint8_t* lower, uint8_t* upper) noexcept nogil:
    cdef uint8_t least[LANES]
    cdef uint8_t most[LANES]
    cdef int lane
    for lane in range(LANES):
        least[lane] = min(lower[lane], upper[lane])
        most[lane] = max(lower[lane], upper[lane])
    memcpy(lower, least, LANES)
    memcpy(upper, most, LANES)


cdef class SmallNodeScorer:
    """Serves nodes of up to `max_rows` rows."""

    def __cinit__(self, int n_bins):
        self.n_bins = n_bins
        self.max_rows = min(<int>MAX_SMALL, n_bins + n_bins // 2)
        sizes = range(1, self.max_rows + 1)
        networks = [sorting_network(n) for n in sizes]
        self.terms = np.concatenate([terms_by_rank(n, n_bins) for n in sizes])
        self.comparators = np.concatenate(networks)
        self.first_comparator = np.cumsum([0, *map(len, networks)], dtype=np.int32)

    cdef void sum_bayes_factors(
        self, const uint8_t* bins, Py_ssize_t n_variables, Py_ssize_t stride,
        const int32_t* rows, Py_ssize_t n, double* sums,
    ) noexcept nogil:
        """Fills `sums`, which like each row of `bins` is padded to a multiple of LANES."""
        cdef uint8_t ranked[MAX_SMALL][LANES]
        cdef const double* terms
        cdef const uint8_t* pairs = &self.comparators[0, 0]
        cdef Py_ssize_t group, i, quad, lane, n_bins = self.n_bins
        cdef double totals[4]
        for group in range((n_variables + LANES - 1) // LANES):
            for i in range(n):
                memcpy(ranked[i], bins + rows[i] * stride + group * LANES, LANES)
            for i in range(self.first_comparator[n - 1], self.first_comparator[n]):
                order_pair(ranked[pairs[2 * i]], ranked[pairs[2 * i + 1]])
            # Four sums at a time hide the wait for each addition.
            for quad in range((min(<Py_ssize_t>LANES, n_variables - group * LANES) + 3) // 4):
                terms = &self.terms[n * (n - 1) // 2, 0]
                totals[:] = [0, 0, 0, 0]
                for i in range(n):
                    for lane in range(4):
                        totals[lane] += terms[i * n_bins + ranked[i][4 * quad + lane]]
                memcpy(sums + group * LANES + 4 * quad, totals, sizeof(totals))
