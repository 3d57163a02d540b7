"""What a look-up by one parent would gain on rows that are left out in turn."""

import numpy as np

from ..common.vector_math cimport log_ratio
from ..common.wide cimport wide_void

cdef enum:
    N_DISCOUNTS = 3
    N_STRENGTHS = 16


cdef struct Group:
    double weight, count    # of its rows, and of those with the value that is being counted
    double given_away[N_DISCOUNTS]


cdef wide_void add_gains(
    const float* rests, float others, float weight, const float* strengths, double* gains
) noexcept nogil:
    cdef float[N_STRENGTHS] scales
    cdef float ratio
    cdef Py_ssize_t k, s
    for s in range(N_STRENGTHS):
        scales[s] = <float>1 / (others + strengths[s])
    for k in range(N_DISCOUNTS):
        for s in range(N_STRENGTHS):
            ratio = (rests[k] + strengths[s]) * scales[s]
            gains[k * N_STRENGTHS + s] += weight * log_ratio(ratio, (rests[k] - others) * scales[s])


cdef class LeftOutGains:
    """Serves one thread. The rows from `first` on, one for each of `chances`, are left out."""

    cdef const Py_ssize_t[::1] order, ends  # the rows by their values, and where each value ends
    cdef const double[::1] weights, in_cells  # by row
    cdef const double[::1] chances, scored  # by left-out row
    cdef double[::1] counts     # of each row's pair of a key and a value
    cdef Py_ssize_t first
    cdef double[N_DISCOUNTS] discounts
    cdef float[N_STRENGTHS] strengths

    def __init__(
        self, which, weights, has_cell, Py_ssize_t first, chances, scored, discounts, strengths
    ):
        """`which` numbers each row's value, and `chances` are theirs without a look-up.

        Rows are counted with their `weights`, and the left-out ones have those in `scored`.
        """
        if len(scored) != len(chances):
            raise ValueError("the arrays do not match")
        if not 0 <= first <= first + len(chances) <= len(which) == len(weights) == len(has_cell):
            raise ValueError("the arrays do not match")
        narrow = which.astype(np.uint16) if which.max() < 1 << 16 else which  # for a radix sort
        self.order, self.ends = narrow.argsort(kind="stable"), np.bincount(which).cumsum()
        self.weights, self.in_cells, self.counts = weights, weights * has_cell, np.empty(len(which))
        self.first, self.chances, self.scored = first, chances, scored
        self.discounts, self.strengths = discounts, strengths

    def of(self, keys):
        """Takes the number of each row's key, and returns discounts by strengths."""
        cdef const Py_ssize_t[::1] places = keys
        if len(keys) != self.weights.shape[0] or keys.min() < 0:
            raise ValueError("the arrays do not match")
        cdef double[:, ::1] table = np.zeros((keys.max() + 1, sizeof(Group) // sizeof(double)))
        result = np.zeros((N_DISCOUNTS, N_STRENGTHS))
        cdef double[:, ::1] gains = result
        with nogil:
            self.count(&places[0], <Group*>&table[0, 0])
            self.score(&places[0], <Group*>&table[0, 0], &gains[0, 0])
        return result

    cdef void count(self, const Py_ssize_t* places, Group* groups) noexcept nogil:
        """Takes the rows of one value at a time, so that a count for each key is enough."""
        cdef Py_ssize_t value, i, k, row, start = 0
        cdef Group* group
        for value in range(self.ends.shape[0]):
            for i in range(start, self.ends[value]):
                row = self.order[i]
                groups[places[row]].count += self.in_cells[row]
                groups[places[row]].weight += self.weights[row]
            for i in range(start, self.ends[value]):
                self.counts[self.order[i]] = groups[places[self.order[i]]].count
            for i in range(start, self.ends[value]):
                group = groups + places[self.order[i]]
                for k in range(N_DISCOUNTS):
                    group.given_away[k] += max(group.count, self.discounts[k]) - self.discounts[k]
                group.count = 0
            start = self.ends[value]

    cdef void score(
        self, const Py_ssize_t* places, const Group* groups, double* gains
    ) noexcept nogil:
        cdef float[N_DISCOUNTS] rests
        cdef double weight, others, discount, with_row, without, kept
        cdef Py_ssize_t i, k, row
        for i in range(self.chances.shape[0]):
            row = self.first + i
            weight = self.weights[row]
            others = max(groups[places[row]].weight, weight) - weight
            for k in range(N_DISCOUNTS):
                discount = self.discounts[k]
                with_row = max(self.counts[row], discount) - discount
                without = max(with_row, weight) - weight
                kept = groups[places[row]].given_away[k] - with_row + without
                rests[k] = min(without / self.chances[i] + (max(others, kept) - kept), 1e35)
            add_gains(rests, others, self.scored[i], self.strengths, gains)
