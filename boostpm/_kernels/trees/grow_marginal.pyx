"""Grows trees on one variable. Its values are sorted, so a node is a range of them."""

import numpy as np

from libc.stdint cimport int32_t, uint64_t
from libc.string cimport memset

from .bayes_factor cimport TOP_WEIGHT, CutWeights, log_bayes_factor
from .holdout cimport Holdout
from .learner cimport Learner, Node, is_wide_enough
from ..common.piecewise cimport apply_to_sorted
from ..common.rows cimport bin_of, cut_point
from ..common.types cimport MAX_BINS

# With more rows to a bin than this, searching for its end beats counting them.
cdef Py_ssize_t SEARCH_FROM = 6


cdef double mean(const double* values, const double* weights, Py_ssize_t n) noexcept nogil:
    cdef double total = 0, total_weight = 0
    cdef Py_ssize_t i
    for i in range(n):
        total += weights[i] * values[i] if weights else values[i]
        total_weight += weights[i] if weights else 1
    return total / total_weight


cdef class MarginalGrower(Learner):
    cdef const double* values

    def add_trees(
        self, double[::1] values not None, const double[::1] weights, Holdout holdout not None,
        const uint64_t[:, ::1] keys not None,
    ):
        """Grows a tree for each pair of keys, and moves `values`, ascending in [0, 1], by it.

        Returns all their splits, where each tree's begin and end, their held-out scores or NaN, and
        their gains on all rows. One tree is too quick to release the GIL for.
        """
        cdef const double* first_weight = holdout.checked(weights)
        cdef Py_ssize_t tree, n_trees = keys.shape[0], n = holdout.n_rows
        cdef Py_ssize_t[::1] ends = np.zeros(n_trees + 1, np.intp)
        cdef double[::1] log_density = np.empty(n), scores = np.empty(n_trees)
        cdef double[::1] gains = np.empty(n_trees)
        cdef bint resamples = holdout.resamples(first_weight)
        cdef Node root = Node(NULL, holdout.n_drawn if resamples else holdout.n_training, 0, 0, 0)
        self.values, self.n_splits = holdout.checked(values), 0
        with nogil:
            for tree in range(n_trees):
                root.rows, root.key = holdout.draw_rows(first_weight, keys[tree, 0]), keys[tree, 1]
                self.grow_node(&root, 0.0, 1.0)
                ends[tree + 1] = self.n_splits
                apply_to_sorted(
                    self.splits + ends[tree], self.n_splits - ends[tree], self.n_bins, &values[0],
                    n, &log_density[0],
                )
                scores[tree] = holdout.mean_held_out(&log_density[0], first_weight)
                gains[tree] = mean(&log_density[0], first_weight, n)
        return self.take_splits(0, self.n_splits), ends.base, scores.base, gains.base

    cdef int grow_node(self, const Node* node, double low, double high) except -1 nogil:
        cdef int32_t counts[MAX_BINS]
        cdef CutWeights weights
        cdef Node children[2]
        if not (self.may_split(node) and is_wide_enough(low, high)):
            return 0
        self.count(node, low, high, counts)
        self.scorer.weigh(counts, node.n, &weights)
        cdef double log_unit = log_bayes_factor(weights.top, node.n)
        if self.stops(node, weights.total / <double>TOP_WEIGHT, log_unit):
            return 0

        cdef int cut = self.draw_cut(node, &weights)
        cdef double at = cut_point(low, high, cut / <double>self.n_bins)
        cdef Py_ssize_t index = self.add_split(node, 0, cut, self.rank(node, at), children)
        self.grow_node(&children[0], low, at)
        self.splits[index].left_size = self.n_splits - index - 1
        return self.grow_node(&children[1], at, high)

    cdef void count(
        self, const Node* node, double low, double high, int32_t* counts
    ) noexcept nogil:
        cdef Py_ssize_t i, half, n = node.n
        cdef int n_bins = self.n_bins
        cdef double bins_per_unit = n_bins / (high - low)
        cdef double cuts[MAX_BINS]
        cdef const double* values = self.values
        cdef const int32_t* rows = node.rows
        memset(counts, 0, n_bins * sizeof(int32_t))
        if n < SEARCH_FROM * n_bins:
            for i in range(n):
                counts[bin_of(values[rows[i]], low, bins_per_unit, n_bins - 1)] += 1
            return
        # Binary searches for all the cuts in step, so that none waits for memory alone.
        for i in range(n_bins - 1):
            cuts[i] = cut_point(low, high, (i + 1) / <double>n_bins)
        while n > 1:
            half = n // 2
            for i in range(n_bins - 1):
                counts[i] += half * (values[rows[counts[i] + half - 1]] <= cuts[i])
            n -= half
        for i in range(n_bins - 1):
            counts[i] += values[rows[counts[i]]] <= cuts[i]
        counts[n_bins - 1] = node.n
        for i in range(n_bins - 1, 0, -1):
            counts[i] -= counts[i - 1]

    cdef inline Py_ssize_t rank(self, const Node* node, double at) noexcept nogil:
        """Counts the node's values that are at or below `at`."""
        cdef Py_ssize_t half, first = 0, n = node.n
        while n > 1:
            half = n // 2
            first += half * (self.values[node.rows[first + half - 1]] <= at)
            n -= half
        return first + (self.values[node.rows[first]] <= at)
