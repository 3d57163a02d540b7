"""Grows a tree on a vector of gradients for each row, from histograms."""

import numpy as np

from .gradient_tree import NODE
from .likelihoods import addresses_of_rows

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from .gradient_tree cimport MOST_LEAVES, Node, Test, goes_right, list_tests
from .likelihoods cimport Likelihood
from ..common.quads cimport add_lanes
from ..common.random cimport derive, uniform
from ..common.wide cimport wide_void

cdef enum:
    MOST_POOLS = 4
    DEEPEST = 8
    TOGETHER = 4    # so many features' histograms stay in the nearest cache

# Chi-squared that sorting a factor's levels finds in noise, for each level.
cdef float GAIN_OF_A_LEVEL = 0.7


cdef struct Cut:
    float gain
    Py_ssize_t feature      # among those that this tree may use
    Py_ssize_t n_left
    uint8_t order[256]      # of the bins; the first `n_left` go left


cdef inline void count_features(
    const int32_t* rows, Py_ssize_t n, const float* pooled, const uint8_t** columns,
    const int32_t* offsets, float* histogram, const int n_features, const int lanes,
) noexcept nogil:
    cdef const uint8_t* bins[TOGETHER]
    cdef float* cells[TOGETHER]
    cdef Py_ssize_t i, row, j
    for j in range(n_features):
        bins[j], cells[j] = columns[j], histogram + <Py_ssize_t>offsets[j] * lanes
    for i in range(n):
        row = rows[i]
        for j in range(n_features):
            add_lanes(cells[j] + <Py_ssize_t>bins[j][row] * lanes, pooled + row * lanes, lanes)


cdef inline void count_lanes(
    const int32_t* rows, Py_ssize_t n, const float* pooled, const uint8_t** columns,
    const int32_t* offsets, Py_ssize_t n_features, float* histogram, const int lanes,
) noexcept nogil:
    cdef Py_ssize_t j = 0
    while j + TOGETHER <= n_features:
        count_features(rows, n, pooled, columns + j, offsets + j, histogram, TOGETHER, lanes)
        j += TOGETHER
    if j + 2 <= n_features:
        count_features(rows, n, pooled, columns + j, offsets + j, histogram, 2, lanes)
        j += 2
    if j < n_features:
        count_features(rows, n, pooled, columns + j, offsets + j, histogram, 1, lanes)


cdef wide_void count_rows(
    const int32_t* rows, Py_ssize_t n, const float* pooled, const uint8_t** columns,
    const int32_t* offsets, Py_ssize_t n_features, float* histogram, int pools,
) noexcept nogil:
    """Each width is spelled out, so that the compiler turns its loops into vector operations."""
    if pools == 2:
        count_lanes(rows, n, pooled, columns, offsets, n_features, histogram, 4)
    else:
        count_lanes(rows, n, pooled, columns, offsets, n_features, histogram, 8)


cdef wide_void subtract(const float* counted, Py_ssize_t n, float* histogram) noexcept nogil:
    cdef Py_ssize_t k
    for k in range(n):
        histogram[k] -= counted[k]


cdef inline float newton_gain(const float* sums, const float* penalties, int pools) noexcept nogil:
    """Returns twice the gain of a Newton step on gradients G and curvatures H: G^2 / (H + penalty).

    That is equation (6) of Chen and Guestrin (2016), summed over the pools.
    """
    cdef float terms[MOST_POOLS]
    cdef float total = 0
    cdef int k
    for k in range(pools):
        terms[k] = sums[k] * sums[k] / (abs(sums[pools + k]) + penalties[k])
    for k in range(pools):
        total += terms[k]
    return total


cdef inline bint is_empty(const float* cell, const float* penalties, int pools) noexcept nogil:
    """Tells whether a bin has no rows, but for the rounding that a subtraction leaves."""
    cdef bint has_rows = False
    cdef int k
    for k in range(pools):
        has_rows |= cell[pools + k] > <float>1e-4 * penalties[k]
    return not has_rows


cdef Py_ssize_t sort_levels(
    const float* cells, Py_ssize_t n_bins, const float* penalties, int pools, uint8_t* order
) noexcept nogil:
    """Sorts bins by their step in the most varied pool, and returns how many have rows."""
    cdef float steps[256]
    cdef float spread, step, widest = -1
    cdef Py_ssize_t k, b, place, pool = 0, n_present = 0
    cdef const float* cell
    for k in range(pools):
        spread = 0
        for b in range(n_bins):
            cell = cells + 2 * pools * b + k
            spread += cell[0] * cell[0] / (abs(cell[pools]) + penalties[k])
        if spread > widest:
            pool, widest = k, spread
    for b in range(n_bins):
        cell = cells + 2 * pools * b
        n_present += not is_empty(cell, penalties, pools)
        step, place = cell[pool] / (abs(cell[pools + pool]) + penalties[pool]), b
        while place > 0 and steps[place - 1] > step:
            steps[place], order[place] = steps[place - 1], order[place - 1]
            place -= 1
        steps[place], order[place] = step, b
    return n_present


cdef inline void score_cuts(
    const float* cells, const uint8_t* order, Py_ssize_t n_bins, const float* penalties,
    float* cut_gains, const int pools,
) noexcept nogil:
    """Writes the gain of both sides of the cut after each bin, even the last."""
    cdef float[2 * MOST_POOLS] total, right
    cdef float[MOST_POOLS] of_pool
    cdef float[2 * MOST_POOLS * 256] left
    cdef Py_ssize_t b, k
    for k in range(pools):
        total[k], total[pools + k], of_pool[k] = 0, 0, penalties[k]
    for b in range(n_bins):
        add_lanes(total, cells + 2 * pools * order[b], 2 * pools)
        for k in range(2 * pools):
            left[2 * pools * b + k] = total[k]
    for b in range(n_bins):
        for k in range(2 * pools):
            right[k] = total[k] - left[2 * pools * b + k]
        cut_gains[b] = newton_gain(left + 2 * pools * b, of_pool, pools)
        cut_gains[b] += newton_gain(right, of_pool, pools)


cdef wide_void scan(
    const float* cells, Py_ssize_t n_bins, bint is_factor, Py_ssize_t feature,
    const float* penalties, Cut* best, int pools,
) noexcept nogil:
    """Puts this feature's best cut into `best`, if it is better."""
    cdef float[256] cut_gains
    cdef uint8_t[256] order
    cdef float before = 0
    cdef Py_ssize_t b, n_better = 0
    for b in range(256):
        order[b] = b
    if is_factor and n_bins > 2:
        before = GAIN_OF_A_LEVEL * max(sort_levels(cells, n_bins, penalties, pools, order) - 2, 0)
    if pools == 2:
        score_cuts(cells, order, n_bins, penalties, cut_gains, 2)
    else:
        score_cuts(cells, order, n_bins, penalties, cut_gains, 4)
    before += cut_gains[n_bins - 1]
    for b in range(n_bins - 1):
        n_better += cut_gains[b] - before > best.gain
    for b in range(n_bins - 1 if n_better else 0):
        if cut_gains[b] - before > best.gain:
            if not is_empty(cells + 2 * pools * order[b], penalties, pools):
                best.gain, best.feature, best.n_left = cut_gains[b] - before, feature, b + 1
    if best.feature == feature:
        memcpy(best.order, order, n_bins)


cdef aligned(Py_ssize_t n_rows, Py_ssize_t n_columns):
    """Returns a matrix that starts on a line of the cache, so that no cell lies across two."""
    cdef float[::1] floats = np.empty(n_rows * n_columns + 16, np.float32)
    cdef Py_ssize_t first = (0 - <size_t>&floats[0]) % 64 // sizeof(float)
    return floats.base[first:first + n_rows * n_columns].reshape(n_rows, n_columns)


cdef class GradientGrower:
    """Splits are scored on a few pools of the outputs, so their cost ignores how many there are."""

    cdef Likelihood likelihood
    cdef const uint8_t[:, ::1] bins  # features by rows
    cdef const uint8_t[::1] is_factor  # by feature
    cdef int32_t[::1] n_bins, features, offsets, rows, scratch  # by feature, then by fitted row
    cdef Py_ssize_t[::1] columns, every_column  # addresses of the bins of `features`, and of all
    cdef float[:, ::1] pooled  # rows by the gradients and the curvatures of the pools
    cdef float[:, ::1] histograms  # depths by the same sums, in each bin of each feature
    cdef double* gains
    cdef float penalties[MOST_POOLS]
    cdef Node* nodes
    cdef Py_ssize_t n_nodes, n_features, n_cells
    cdef int pools, max_depth
    cdef double least_gain, row_share, feature_share, least_total
    cdef size_t window
    cdef readonly object totals  # of the held-out rows, from before the first tree
    cdef readonly bint has_converged

    def __cinit__(
        self, Likelihood likelihood not None, bins, is_factor, *, int max_depth, double row_share,
        double feature_share, size_t window, double least_total,
    ):
        """It converges once the held-out rows gain at most `least_total` in `window` trees."""
        self.bins = np.array(bins, np.uint8, order="C")  # a copy, which stays within `n_bins`
        self.is_factor = np.array(is_factor, np.uint8)
        cdef Py_ssize_t d = self.bins.shape[0], n = likelihood.n_fitted, pools = likelihood.n_pools
        if not (0 <= max_depth <= DEEPEST and 0 < d == self.is_factor.shape[0] < 1 << 16
                and 0 < n <= self.bins.shape[1] == likelihood.n_rows):
            raise ValueError("the grower's arguments do not match")
        self.n_bins = self.bins.base.max(axis=1).astype(np.int32) + 1
        self.features, self.offsets = np.empty((2, d), np.int32)
        self.rows, self.scratch = np.empty((2, n), np.int32)
        self.columns, self.every_column = np.empty(d, np.intp), addresses_of_rows(self.bins)
        self.pooled = aligned(n, 2 * pools)
        self.histograms = aligned(max_depth + 1, 2 * pools * self.n_bins.base.sum())
        self.likelihood, self.pools, self.max_depth = likelihood, pools, max_depth
        self.row_share, self.feature_share = row_share, feature_share
        self.window, self.least_total = window, least_total
        self.totals = np.array([likelihood.held_out])

    def add_trees(self, keys, double rate, l2_penalties, least_gains):
        """Grows a tree on the likelihood's slopes for each key, and moves the rows by it.

        Stops sooner if it has converged. Returns the trees' sizes, all their nodes and leaves, and
        each feature's gain in each tree.
        """
        cdef const uint64_t[::1] seeds = keys
        cdef const double[::1] penalties = l2_penalties, bars = least_gains
        cdef Py_ssize_t k = 0, n_trees = seeds.shape[0], width = self.likelihood.width
        if not penalties.shape[0] == bars.shape[0] == n_trees:
            raise ValueError("the arrays do not match")
        cdef Py_ssize_t n_before = len(self.totals), n_nodes = 0, n_leaves = 0
        cdef uint8_t[:, ::1] nodes = np.empty((n_trees << self.max_depth + 1, sizeof(Node)), "u1")
        cdef float[:, ::1] leaves = np.empty((n_trees << self.max_depth, width), np.float32)
        cdef double[:, ::1] gains = np.zeros((n_trees, self.bins.shape[0]))
        cdef double[::1] totals = np.concatenate([self.totals, np.empty(n_trees)])
        cdef Py_ssize_t[::1] sizes = np.empty(n_trees, np.intp)
        cdef Test[MOST_LEAVES] tests
        with nogil:
            while k < n_trees and not self.has_converged:
                self.nodes, self.gains = <Node*>&nodes[n_nodes, 0], &gains[k, 0]
                self.least_gain = bars[k]
                self.grow(penalties[k], seeds[k])
                self.likelihood.take_step(
                    tests, list_tests(self.nodes, self.n_nodes, self.bins.shape[0], tests),
                    <const uint8_t**>&self.every_column[0], rate, penalties[k],
                    &leaves[n_leaves, 0],
                )
                sizes[k], totals[n_before + k] = self.n_nodes, self.likelihood.held_out
                n_nodes, n_leaves = n_nodes + self.n_nodes, n_leaves + self.n_nodes // 2 + 1
                self.has_converged = <size_t>(n_before + k) >= self.window and (
                    totals[n_before + k] - totals[n_before + k - self.window] <= self.least_total
                )
                k += 1
        self.totals = totals.base[:n_before + k]
        return (
            sizes.base[:k], np.frombuffer(nodes.base[:n_nodes].tobytes(), NODE),
            leaves.base[:n_leaves].copy(), gains.base[:k],
        )

    cdef void grow(self, double l2_penalty, uint64_t key) noexcept nogil:
        cdef Py_ssize_t k, n
        for k in range(self.pools):
            self.penalties[k] = l2_penalty * self.likelihood.penalties[k]
        self.choose_features(derive(key, 0))
        n = self.choose_rows(derive(key, 1))
        self.likelihood.pool(&self.rows[0], n, derive(key, 2), &self.pooled[0, 0])
        self.n_nodes = 1
        self.count(&self.rows[0], n, &self.histograms[0, 0])
        self.grow_node(0, 0, &self.rows[0], n, &self.histograms[0, 0])

    cdef void choose_features(self, uint64_t key) noexcept nogil:
        cdef Py_ssize_t j, d = self.bins.shape[0]
        cdef Py_ssize_t wanted = max(<Py_ssize_t>(self.feature_share * d + 0.999), 4)
        self.n_features = self.n_cells = 0
        for j in range(d):
            if uniform(key, j) * (d - j) < wanted - self.n_features:
                self.features[self.n_features], self.offsets[self.n_features] = j, self.n_cells
                self.columns[self.n_features] = <Py_ssize_t>&self.bins[j, 0]
                self.n_features += 1
                self.n_cells += self.n_bins[j]

    cdef Py_ssize_t choose_rows(self, uint64_t key) noexcept nogil:
        """Each byte of a random number decides on one row."""
        cdef int32_t* rows = &self.rows[0]
        cdef uint64_t bits = 0, below = <uint64_t>(self.row_share * 256 + 0.5)
        cdef Py_ssize_t row, n = 0
        for row in range(self.rows.shape[0]):
            bits = derive(key, row) if row & 7 == 0 else bits >> 8
            rows[n] = row
            n += bits & 255 < below
        return n

    cdef void count(self, const int32_t* rows, Py_ssize_t n, float* histogram) noexcept nogil:
        cdef const uint8_t** columns = <const uint8_t**>&self.columns[0]
        cdef const float* pooled = &self.pooled[0, 0]
        memset(histogram, 0, self.n_cells * 2 * self.pools * sizeof(float))
        count_rows(
            rows, n, pooled, columns, &self.offsets[0], self.n_features, histogram, self.pools
        )

    cdef void find_cut(self, const float* histogram, Cut* best) noexcept nogil:
        cdef Py_ssize_t j, n_bins
        cdef bint is_factor
        cdef const float* cells
        for j in range(self.n_features):
            cells = histogram + 2 * self.pools * self.offsets[j]
            n_bins, is_factor = self.n_bins[self.features[j]], self.is_factor[self.features[j]]
            scan(cells, n_bins, is_factor, j, self.penalties, best, self.pools)

    cdef void grow_node(
        self, Py_ssize_t place, int depth, int32_t* rows, Py_ssize_t n, float* histogram
    ) noexcept nogil:
        cdef Node* node = self.nodes + place
        memset(node, 0, sizeof(Node))
        node.left = place
        cdef Cut cut
        cut.gain, cut.feature = self.least_gain, -1
        if depth < self.max_depth and n > 1:
            self.find_cut(histogram, &cut)
        if cut.feature < 0:
            return

        cdef Py_ssize_t k, b, feature = self.features[cut.feature]
        for k in range(cut.n_left, 256):
            b = cut.order[k] if k < self.n_bins[feature] else k
            node.goes_right[b >> 3] |= 1 << (b & 7)
        node.feature, node.left = feature, self.n_nodes
        self.n_nodes += 2
        self.gains[feature] += cut.gain

        # The smaller child is counted, and its sibling follows by subtraction.
        cdef Py_ssize_t n_left = 0
        cdef float* counted = &self.histograms[depth + 1, 0]
        if depth + 1 < self.max_depth:
            n_left = self.partition(node, rows, n)
        cdef int small = 2 * n_left > n, large = 1 - small
        cdef int32_t* starts[2]
        cdef Py_ssize_t sizes[2]
        starts[0], starts[1], sizes[0], sizes[1] = rows, rows + n_left, n_left, n - n_left
        if depth + 1 < self.max_depth:
            self.count(starts[small], sizes[small], counted)
            subtract(counted, self.n_cells * 2 * self.pools, histogram)
        self.grow_node(node.left + small, depth + 1, starts[small], sizes[small], counted)
        self.grow_node(node.left + large, depth + 1, starts[large], sizes[large], histogram)

    cdef Py_ssize_t partition(self, const Node* node, int32_t* rows, Py_ssize_t n) noexcept nogil:
        """Puts the left child's rows first, keeping their order, and returns their number."""
        cdef const uint8_t* bins = &self.bins[node.feature, 0]
        cdef int32_t* scratch = &self.scratch[0]
        cdef Py_ssize_t i, n_left = 0
        cdef int32_t row
        for i in range(n):
            row = rows[i]
            rows[n_left] = scratch[i - n_left] = row
            n_left += 1 - goes_right(node, bins[row])
        memcpy(rows + n_left, scratch, (n - n_left) * sizeof(int32_t))
        return n_left
