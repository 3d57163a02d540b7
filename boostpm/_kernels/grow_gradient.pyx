"""Grows a tree on a vector of gradients for each row, from histograms."""

import numpy as np

from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from .gradient_tree cimport MOST_NODES, Node, goes_right
from .likelihoods cimport Likelihood
from .random cimport derive, uniform

cdef enum:
    MOST_POOLS = 4
    DEEPEST = 8

# Chi-squared that sorting a factor's levels finds in noise, for each level.
cdef float GAIN_OF_A_LEVEL = 0.7


cdef struct Cut:
    float gain
    Py_ssize_t feature      # among those that this tree may use
    Py_ssize_t n_left
    uint8_t order[256]      # of the bins; the first `n_left` go left


cdef inline void count_rows(
    const int32_t* rows, Py_ssize_t n, const float* pooled, const uint8_t** columns,
    const int32_t* offsets, Py_ssize_t n_features, float* histogram, const int lanes,
) noexcept nogil:
    cdef float of_row[2 * MOST_POOLS]
    cdef float* cell
    cdef Py_ssize_t i, row, j, k
    for i in range(n):
        row = rows[i]
        for k in range(lanes):
            of_row[k] = pooled[row * lanes + k]
        for j in range(n_features):
            cell = histogram + (offsets[j] + <Py_ssize_t>columns[j][row]) * lanes
            for k in range(lanes):
                cell[k] += of_row[k]


cdef inline float worth(const float* sums, const float* penalties, const int pools) noexcept nogil:
    """Returns twice the gain of a Newton step on these gradients and curvatures."""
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


cdef inline void scan(
    const float* cells, Py_ssize_t n_bins, bint is_factor, Py_ssize_t feature,
    const float* penalties, Cut* best, const int pools,
) noexcept nogil:
    """Puts this feature's best cut into `best`, if it is better."""
    cdef float left[2 * MOST_POOLS]
    cdef float right[2 * MOST_POOLS]
    cdef uint8_t order[256]
    cdef Py_ssize_t b, k
    cdef const float* cell
    for k in range(2 * pools):
        left[k] = right[k] = 0
    for b in range(n_bins):
        order[b] = b
        for k in range(2 * pools):
            right[k] += cells[2 * pools * b + k]
    cdef float gain, before = worth(right, penalties, pools)
    if is_factor and n_bins > 2:
        before += GAIN_OF_A_LEVEL * max(sort_levels(cells, n_bins, penalties, pools, order) - 2, 0)
    for b in range(n_bins - 1):
        cell = cells + 2 * pools * order[b]
        if not is_empty(cell, penalties, pools):
            for k in range(2 * pools):
                left[k] += cell[k]
                right[k] -= cell[k]
            gain = worth(left, penalties, pools) + worth(right, penalties, pools) - before
            if gain > best.gain:
                best.gain, best.feature, best.n_left = gain, feature, b + 1
    if best.feature == feature:
        memcpy(best.order, order, n_bins)


cdef class GradientGrower:
    """Splits are scored on a few pools of the outputs, so their cost ignores how many there are."""

    cdef Likelihood likelihood
    cdef const uint8_t[:, ::1] bins
    cdef const uint8_t[::1] is_factor
    cdef int32_t[::1] n_bins, features, offsets, rows, spare
    cdef Py_ssize_t[::1] columns    # addresses of the bins of `features`
    cdef float[:, ::1] pooled, histograms
    cdef double[::1] gains
    cdef float penalties[MOST_POOLS]
    cdef Node nodes[MOST_NODES]
    cdef Py_ssize_t n_nodes, n_features, n_cells
    cdef int pools, max_depth
    cdef double least_gain, row_share, feature_share

    def __cinit__(
        self, Likelihood likelihood not None, bins, is_factor, *, int max_depth, double row_share,
        double feature_share,
    ):
        self.bins = np.array(bins, np.uint8, order="C")  # a copy, which stays within `n_bins`
        self.is_factor = np.array(is_factor, np.uint8)
        cdef Py_ssize_t d = self.bins.shape[0], n = likelihood.n_fitted, pools = likelihood.n_pools
        if not (0 <= max_depth <= DEEPEST and 0 < d == self.is_factor.shape[0] < 1 << 16
                and 0 < n <= self.bins.shape[1]):
            raise ValueError("the grower's arguments do not match")
        self.n_bins = np.max(self.bins, axis=1).astype(np.int32) + 1
        self.features, self.offsets = np.empty((2, d), np.int32)
        self.rows, self.spare = np.empty((2, n), np.int32)
        self.columns = np.empty(d, np.intp)
        self.pooled = np.empty((n, 2 * pools), np.float32)
        self.histograms = np.empty((max_depth + 1, 2 * pools * np.sum(self.n_bins)), np.float32)
        self.likelihood, self.pools, self.max_depth = likelihood, pools, max_depth
        self.row_share, self.feature_share = row_share, feature_share

    def grow(self, double l2_penalty, double least_gain, uint64_t key):
        """Returns the nodes of a tree on the likelihood's slopes, and the gain of each feature."""
        cdef Py_ssize_t k, n
        for k in range(self.pools):
            self.penalties[k] = l2_penalty * self.likelihood.penalties[k]
        self.least_gain = least_gain
        self.gains = gains = np.zeros(self.bins.shape[0])
        with nogil:
            self.choose_features(derive(key, 0))
            n = self.choose_rows(derive(key, 1))
            self.likelihood.pool(&self.rows[0], n, derive(key, 2), &self.pooled[0, 0])
            self.n_nodes = 1
            self.count(&self.rows[0], n, &self.histograms[0, 0])
            self.grow_node(0, 0, &self.rows[0], n, &self.histograms[0, 0])
        return (<char*>self.nodes)[:self.n_nodes * sizeof(Node)], gains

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
        cdef Py_ssize_t row, n = 0
        for row in range(self.rows.shape[0]):
            self.rows[n] = row
            n += uniform(key, row) < self.row_share
        return n

    cdef void count(self, const int32_t* rows, Py_ssize_t n, float* histogram) noexcept nogil:
        cdef const uint8_t** columns = <const uint8_t**>&self.columns[0]
        cdef const float* pooled = &self.pooled[0, 0]
        memset(histogram, 0, self.n_cells * 2 * self.pools * sizeof(float))
        # Each width is spelled out, so that the compiler turns its loops into vector operations.
        if self.pools == 2:
            count_rows(rows, n, pooled, columns, &self.offsets[0], self.n_features, histogram, 4)
        else:
            count_rows(rows, n, pooled, columns, &self.offsets[0], self.n_features, histogram, 8)

    cdef void find_cut(self, const float* histogram, Cut* best) noexcept nogil:
        cdef Py_ssize_t j, n_bins
        cdef bint is_factor
        cdef const float* cells
        for j in range(self.n_features):
            cells = histogram + 2 * self.pools * self.offsets[j]
            n_bins, is_factor = self.n_bins[self.features[j]], self.is_factor[self.features[j]]
            if self.pools == 2:
                scan(cells, n_bins, is_factor, j, self.penalties, best, 2)
            else:
                scan(cells, n_bins, is_factor, j, self.penalties, best, 4)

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
            for k in range(self.n_cells * 2 * self.pools):
                histogram[k] -= counted[k]
        self.grow_node(node.left + small, depth + 1, starts[small], sizes[small], counted)
        self.grow_node(node.left + large, depth + 1, starts[large], sizes[large], histogram)

    cdef Py_ssize_t partition(self, const Node* node, int32_t* rows, Py_ssize_t n) noexcept nogil:
        """Puts the left child's rows first, keeping their order, and returns their number."""
        cdef const uint8_t* bins = &self.bins[node.feature, 0]
        cdef int32_t* spare = &self.spare[0]
        cdef Py_ssize_t i, n_left = 0
        cdef int32_t row
        for i in range(n):
            row = rows[i]
            rows[n_left] = spare[i - n_left] = row
            n_left += 1 - goes_right(node, bins[row])
        memcpy(rows + n_left, spare, (n - n_left) * sizeof(int32_t))
        return n_left
