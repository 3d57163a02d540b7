"""The two likelihoods that the chain's trees climb, each with the state of its rows.

The first `n_fitted` rows give the slopes. The others are held out, and `held_out` is their
weighted log likelihood. A step multiplies each row's odds by the exponentials of its leaf, so
that no row needs one of its own.
"""

import numpy as np

from libc.math cimport copysignf, exp, fabs, fabsf, log
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memset

from .gradient_tree cimport MOST_LEAVES, Forest, find_leaves
from ..common.normal cimport exps, logs, tails_from
from ..common.quads cimport Quad, all_of, minus, plus, quads_for, times, total_of
from ..common.random cimport uniform
from ..common.rows cimport clamp
from ..common.tiles cimport TILE, copy, n_tiles, tile_size
from ..common.vector_math cimport either, exp_of_minus, log_ratio
from ..common.wide cimport wide_void

# A Newton step overshoots where the loss is nearly flat.
cdef double LONGEST_STEP = 3
# Added to a leaf's curvature: for a logit, and in rows for a shift or a spread.
cdef double PRIOR_CURVATURE = 3, PRIOR_ROWS = 10
# Of an error, in spreads. One wild row must not blow up the spread.
cdef double LARGEST_SQUARE = 16
# Keeps odds clear of the denormal floats, which are slow.
cdef float LEAST_ODDS = 1e-20
LOG_SPREADS = (-5.0, 3.0)
cdef double LEAST_LOG_SPREAD = LOG_SPREADS[0], MOST_LOG_SPREAD = LOG_SPREADS[1]

cdef enum:
    MOST_CLASSES = 256


cdef class Likelihood:
    def __init__(self, weights, Py_ssize_t n_fitted, Py_ssize_t width):
        if not (0 <= n_fitted <= len(weights) and 2 <= width <= MOST_CLASSES):
            raise ValueError("the arrays do not match")
        self.weights, self.n_rows, self.n_fitted = weights, len(weights), n_fitted
        self.width, self.n_quads, self.n_pools = width, quads_for(width), 2 if width == 2 else 4
        self.leaves = np.zeros(self.n_rows + 1, np.uint8)
        self.totals = np.empty(MOST_LEAVES * 8 * self.n_quads, np.float32)
        self.moves = np.empty(MOST_LEAVES * 4 * self.n_quads, np.float32)

    cdef void pool(
        self, const int32_t* rows, Py_ssize_t n, uint64_t key, float* pooled
    ) noexcept nogil:
        """Write, at each of these rows, the gradient of each pool and then its curvature."""

    cdef void total(self, const uint8_t* leaves, Quad* totals, Py_ssize_t n_leaves) noexcept nogil:
        """Adds up, for each leaf, the quads of its gradients and then those of its curvatures."""

    cdef void move(self, const uint8_t* leaves, Quad* values, Py_ssize_t n_leaves) noexcept nogil:
        """Adds each row's leaf to its scores. May overwrite `values`."""

    cdef void take_step(
        self, const Test* tests, Py_ssize_t n_tests, const uint8_t** columns, double rate,
        double l2_penalty, float* values,
    ) noexcept nogil:
        """Gives the leaves of a tree a Newton step, moves all the rows by it, and writes it."""
        cdef Py_ssize_t leaf, k, n_leaves = n_tests + 1, stride = 4 * self.n_quads
        cdef const float* sums
        cdef double step
        for k in range(n_tiles(self.n_rows)):
            find_leaves(
                tests, n_tests, columns, k * TILE, tile_size(k, self.n_rows), &self.leaves[k * TILE]
            )
        memset(&self.totals[0], 0, n_leaves * 2 * stride * sizeof(float))
        memset(&self.moves[0], 0, n_leaves * stride * sizeof(float))
        self.total(&self.leaves[0], <Quad*>&self.totals[0], n_leaves)
        for leaf in range(n_leaves):
            sums = &self.totals[2 * stride * leaf]
            for k in range(self.width):
                step = sums[k] / (fabs(sums[stride + k]) + l2_penalty * self.penalties[k % 4])
                step = rate * clamp(step, -LONGEST_STEP, LONGEST_STEP)
                values[leaf * self.width + k] = self.moves[leaf * stride + k] = step
        self.move(&self.leaves[0], <Quad*>&self.moves[0], n_leaves)

    def refill(self, Forest forest not None, Py_ssize_t first, bins, double rate, l2_penalties):
        """Takes a step for each penalty, by the trees from `first` on, and returns their leaves."""
        cdef const double[::1] penalties = l2_penalties
        cdef Py_ssize_t tree, start, end = first + penalties.shape[0]
        if not (0 <= first < end <= len(forest.sizes)
                and bins.shape == (forest.n_features, self.n_rows)):
            raise ValueError("the arrays do not match")
        cdef Py_ssize_t[::1] columns = addresses_of_rows(bins)
        n_leaves = forest.starts[end] - forest.starts[first] + end - first
        result = np.empty((n_leaves, self.width), np.float32)
        cdef float[:, ::1] values = result
        with nogil:
            for tree in range(first, end):
                start = forest.starts[tree]
                self.take_step(
                    forest.tests + start, forest.starts[tree + 1] - start,
                    <const uint8_t**>&columns[0], rate, penalties[tree - first],
                    &values[start - forest.starts[first] + tree - first, 0],
                )
        return result


def addresses_of_rows(const uint8_t[:, ::1] bins not None):
    return <Py_ssize_t>&bins[0, 0] + bins.shape[1] * np.arange(bins.shape[0], dtype=np.intp)


cdef void exponentiate(float* logits, Py_ssize_t n) noexcept nogil:
    cdef double[MOST_CLASSES] odds
    cdef Py_ssize_t k
    for k in range(n):
        odds[k] = logits[k]
    exps(odds, n)
    for k in range(n):
        logits[k] = odds[k]


cdef class Multinomial(Likelihood):
    """Holds logits of classes, which are added to those of `masses`, rows by classes."""

    cdef float[:, ::1] odds  # rows by classes, padded to a multiple of 4
    cdef float[::1] scales      # which make each row's odds add up to 1
    cdef int32_t[::1] classes  # by row
    cdef bint is_ordered
    cdef float one_hot[2 * MOST_CLASSES]

    def __init__(self, masses, classes, weights, bint is_ordered, Py_ssize_t n_fitted):
        super().__init__(weights, n_fitted, masses.shape[1])
        if not (len(masses) == len(classes) == self.n_rows
                and 0 <= classes.min() <= classes.max() < self.width):
            raise ValueError("the arrays do not match")
        self.odds = odds = np.zeros((self.n_rows, 4 * self.n_quads), np.float32)
        odds[:, :self.width] = masses
        self.scales = np.ones(self.n_rows, np.float32)
        self.classes, self.is_ordered = classes.astype(np.int32), is_ordered
        self.one_hot[MOST_CLASSES] = 1
        self.penalties[:] = [PRIOR_CURVATURE, PRIOR_CURVATURE, PRIOR_CURVATURE, PRIOR_CURVATURE]
        self.moves[:] = 0
        with nogil:
            self.move(&self.leaves[0], <Quad*>&self.moves[0], 1)

    @property
    def chances(self):
        return np.multiply(self.odds[:, :self.width], self.scales[:, None])

    cdef void choose_pools(self, uint64_t key, Quad* members) noexcept nogil:
        """Each class gets a 1 in the lane of its pool."""
        cdef int places[MOST_CLASSES]
        cdef int k, other, width = self.width
        cdef int turn = <int>(uniform(key, width) * width) if width > 4 else 0
        # Neighbours tend to move together.
        cdef bint in_runs = width <= 4 or (self.is_ordered and uniform(key, width + 1) < 0.5)
        for k in range(width):
            places[k] = (k + turn) % width
            other = k if in_runs else <int>(uniform(key, k) * (k + 1))
            places[k], places[other] = places[other], places[k]
        memset(members, 0, 4 * self.n_quads * sizeof(Quad))
        for k in range(width):
            members[k].lane[places[k] * 4 // max(width, 4)] = 1

    cdef void pool(
        self, const int32_t* rows, Py_ssize_t n, uint64_t key, float* pooled
    ) noexcept nogil:
        cdef Quad members[MOST_CLASSES]
        cdef Quad shares, weight, gradient, curvature
        cdef const Quad* member
        cdef const float* odds
        cdef Py_ssize_t i, row, k, n_quads = self.n_quads
        self.choose_pools(key, members)
        for i in range(n):
            row, shares = rows[i], all_of(0)
            for k in range(n_quads):
                odds, member = &self.odds[row, 4 * k], members + 4 * k
                shares = plus(shares, plus(
                    plus(times(all_of(odds[0]), member[0]), times(all_of(odds[1]), member[1])),
                    plus(times(all_of(odds[2]), member[2]), times(all_of(odds[3]), member[3])),
                ))
            shares, weight = times(shares, all_of(self.scales[row])), all_of(self.weights[row])
            gradient = times(weight, minus(members[self.classes[row]], shares))
            curvature = times(times(weight, shares), minus(all_of(1), shares))
            if self.n_pools == 4:
                (<Quad*>pooled)[2 * row], (<Quad*>pooled)[2 * row + 1] = gradient, curvature
            else:
                for k in range(2):
                    pooled[4 * row + k] = gradient.lane[k]
                    pooled[4 * row + 2 + k] = curvature.lane[k]

    cdef void total(self, const uint8_t* leaves, Quad* totals, Py_ssize_t n_leaves) noexcept nogil:
        cdef Quad shares, weight, scale
        cdef const Quad* odds = <Quad*>&self.odds[0, 0]
        cdef const Quad* observed
        cdef Quad* sums
        cdef Py_ssize_t row, k, n_quads = self.n_quads
        for row in range(self.n_fitted):
            weight, scale = all_of(self.weights[row]), all_of(self.scales[row])
            observed = <Quad*>&self.one_hot[MOST_CLASSES - self.classes[row]]
            sums = totals + 2 * n_quads * leaves[row]
            for k in range(n_quads):
                shares = times(odds[k], scale)
                sums[k] = plus(sums[k], times(weight, minus(observed[k], shares)))
                sums[n_quads + k] = plus(
                    sums[n_quads + k], times(times(weight, shares), minus(all_of(1), shares))
                )
            odds += n_quads

    cdef void move(self, const uint8_t* leaves, Quad* values, Py_ssize_t n_leaves) noexcept nogil:
        cdef Quad moved, scale, total, least = all_of(LEAST_ODDS)
        cdef Quad* odds = <Quad*>&self.odds[0, 0]
        cdef const Quad* factors
        cdef float* scales = &self.scales[0]
        cdef Py_ssize_t row, k, n_quads = self.n_quads, n_rows = self.n_rows
        for k in range(n_leaves):
            exponentiate(<float*>(values + k * n_quads), 4 * n_quads)
        for row in range(n_rows):
            factors, scale = values + n_quads * leaves[row], all_of(scales[row])
            total = all_of(0)
            for k in range(n_quads):
                moved = plus(times(times(odds[k], scale), factors[k]), least)
                odds[k], total = moved, plus(total, moved)
            scales[row] = total_of(total)
            odds += n_quads
        for row in range(n_rows):
            scales[row] = <float>1 / scales[row]
        self.score_held_out()

    cdef void score_held_out(self) noexcept nogil:
        cdef double[TILE] chances
        cdef double total = 0
        cdef Py_ssize_t tile, first, n, i
        for tile in range(n_tiles(self.n_rows - self.n_fitted)):
            first, n = self.n_fitted + tile * TILE, tile_size(tile, self.n_rows - self.n_fitted)
            for i in range(n):
                chances[i] = self.odds[first + i, self.classes[first + i]] * self.scales[first + i]
            logs(chances, n)
            for i in range(n):
                total += self.weights[first + i] * chances[i]
        self.held_out = total


# Holds a tile of rows, in single precision.
cdef struct Placed:
    float lower[TILE]
    float upper[TILE]
    float width[TILE]
    float weight[TILE]
    float shift[TILE]
    float log_spread[TILE]


# Of the reference within each row's cell, and the log of its mass there.
cdef struct Moments:
    float precision[TILE]
    float mean[TILE]
    float square[TILE]
    float information[TILE]
    float log_likelihood[TILE]


cdef inline float within(float x, float low, float high) noexcept nogil:
    x = low if x < low else x
    return high if x > high else x


cdef inline float rough_cdf(float z, float height) noexcept nogil:
    """Returns the normal CDF to four digits, for z up to 8 and `height` = exp(-z^2 / 2)."""
    cdef float x = fabsf(z), half = 0.5
    cdef float tail = height * (half + x * (<float>0.26247708 + x * <float>0.05601651)) / (
        <float>1 + x * (<float>1.32311876 + x * (<float>0.66589588 + x * <float>0.14004529))
    )
    return (half + copysignf(half, z)) - copysignf(tail, z)


cdef wide_void find_moments(const Placed* rows, Py_ssize_t n, Moments* out) noexcept nogil:
    """Goes by Huber's loss in the tails. Short loops work out every case, and so vectorise."""
    # A cell that is narrower than this, in standard deviations, counts as its middle.
    cdef float narrow = 0.4
    cdef float largest_square = LARGEST_SQUARE
    # Of a wide cell about its shift, as a share of a point's. Less would make the steps too long.
    cdef float least_information = 0.05
    cdef float least = LEAST_LOG_SPREAD, most = MOST_LOG_SPREAD, greatest = exp(-LEAST_LOG_SPREAD)
    cdef float edge = tails_from(), peak = 0.39894228, one = 1, half = 0.5
    cdef float[TILE] a, b, widths, z, precisions, clipped, masses, means, squares, likelihoods
    cdef float lower, upper, at_a, at_b, over, information
    cdef bint is_wide
    cdef Py_ssize_t i
    for i in range(n):
        precisions[i] = within(rows.log_spread[i], least, most) - least
    for i in range(n):
        precisions[i] = exp_of_minus(precisions[i]) * greatest
    for i in range(n):
        lower = (rows.lower[i] - rows.shift[i]) * precisions[i]
        upper = (rows.upper[i] - rows.shift[i]) * precisions[i]
        widths[i] = rows.width[i] * precisions[i]
        a[i], b[i] = within(lower, -8, 8), within(upper, -8, 8)
        z[i] = (lower + upper) * half if widths[i] < narrow else within(0, lower, upper)
    for i in range(n):
        clipped[i] = within(z[i], -edge, edge)
        masses[i] = (one - exp_of_minus(edge * widths[i])) * (one / edge)
    for i in range(n):
        likelihoods[i] = widths[i] if widths[i] > 0 else precisions[i]
        likelihoods[i] = (masses[i] if widths[i] >= narrow else likelihoods[i]) * peak
    for i in range(n):
        at_a, at_b = exp_of_minus(a[i] * a[i] * half), exp_of_minus(b[i] * b[i] * half)
        masses[i] = fabsf(rough_cdf(b[i], at_b) - rough_cdf(a[i], at_a))
        over = peak / (masses[i] + <float>1e-9)
        means[i], squares[i] = (at_a - at_b) * over, one + (a[i] * at_a - b[i] * at_b) * over
    for i in range(n):
        is_wide = (widths[i] >= narrow) & (fabsf(z[i]) < edge)
        information = within(one - squares[i] + means[i] * means[i], least_information, 9)
        out.precision[i], out.mean[i] = precisions[i], either(is_wide, means[i], clipped[i])
        out.square[i] = either(is_wide, squares[i], within(z[i] * clipped[i], 0, largest_square))
        out.information[i] = either(is_wide, information, one)
        likelihoods[i] = either(is_wide, masses[i], likelihoods[i]) + <float>1e-30
        out.log_likelihood[i] = either(is_wide, 0, clipped[i] * (clipped[i] * half - z[i]))
    for i in range(n):
        out.log_likelihood[i] += log_ratio(likelihoods[i], likelihoods[i] - one)


cdef wide_void find_slopes(
    const float* weights, const Moments* m, Py_ssize_t n, float* slopes
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        slopes[4 * i] = weights[i] * m.mean[i] * m.precision[i]
        slopes[4 * i + 1] = weights[i] * (m.square[i] - <float>1)
        slopes[4 * i + 2] = weights[i] * m.information[i] * m.precision[i] * m.precision[i]
        slopes[4 * i + 3] = weights[i] * m.information[i] * <float>2


cdef wide_void find_tile_slopes(
    const double* lower, const double* upper, const double* means, const double* log_spreads,
    const double* weights, Py_ssize_t n, double* out, Py_ssize_t stride,
) noexcept nogil:
    """Where Huber's loss would pull on the spread by more than LARGEST_SQUARE, it goes on as a log,
    and its curvature is that of reweighted least squares.
    """
    cdef double[TILE] log_precisions, precisions, widths, beyond, damping
    cdef double low, high, nearest, moved
    cdef double largest = LARGEST_SQUARE, turn = LARGEST_SQUARE / tails_from()
    cdef Py_ssize_t i, n_far = 0
    cdef Placed rows
    cdef Moments m
    for i in range(n):
        log_precisions[i] = precisions[i] = -max(log_spreads[i], least_log_spread())
        rows.shift[i] = rows.log_spread[i] = 0
    exps(precisions, n)
    for i in range(n):
        low = clamp((lower[i] - means[i]) * precisions[i], -1e9, 1e9)
        high = clamp((upper[i] - means[i]) * precisions[i], -1e9, 1e9)
        rows.width[i] = widths[i] = max(high - low, 1e-9)
        nearest = clamp(0, low, high)
        moved = clamp(nearest, -turn, turn) - nearest
        rows.lower[i], rows.upper[i] = low + moved, high + moved
        beyond[i] = max(fabs(nearest), tails_from())
    find_moments(&rows, n, &m)
    logs(widths, n)
    for i in range(n):
        damping[i] = max(beyond[i] * (1 / turn), 1.0)
        n_far += damping[i] > 1
    for i in range(n):
        out[GRADIENT * stride + i] = weights[i] * precisions[i] / damping[i]
    for i in range(n):
        beyond[i] = m.information[i] * precisions[i] * tails_from() / beyond[i]
        beyond[i] *= out[GRADIENT * stride + i]
    copy(beyond, out + CURVATURE * stride, n)
    for i in range(n):
        out[GRADIENT * stride + i] *= m.mean[i]
    for i in range(n):
        out[SPREAD_GRADIENT * stride + i] = weights[i] * (m.square[i] - 1)
    for i in range(n):
        out[SPREAD_CURVATURE * stride + i] = weights[i] * m.information[i] * 2
    for i in range(n):
        out[LOG_DENSITY * stride + i] = m.log_likelihood[i] - widths[i] + log_precisions[i]
    logs(damping, n if n_far else 0)
    for i in range(n if n_far else 0):
        out[LOG_DENSITY * stride + i] -= largest * damping[i]


cdef void find_interval_slopes(
    const double* lower, const double* upper, const double* means, const double* log_spreads,
    const double* weights, Py_ssize_t n_rows, double* out, Py_ssize_t stride,
) noexcept nogil:
    """Writes the five runs of `interval_slopes`, each `stride` after the last."""
    cdef Py_ssize_t tile, first
    for tile in range(n_tiles(n_rows)):
        first = tile * TILE
        find_tile_slopes(
            lower + first, upper + first, means + first, log_spreads + first, weights + first,
            tile_size(tile, n_rows), out + first, stride,
        )


def interval_slopes(
    const double[:, ::1] ends not None, const double[::1] means not None,
    const double[::1] log_spreads not None, const double[::1] weights not None,
):
    """Serves the first rows, one for each weight, whose values lie between two rows of `ends`.

    Returns their weighted gradient and curvature in the mean, those in the log spread, and their
    log density, as a mean over the interval.
    """
    cdef Py_ssize_t n_rows = weights.shape[0]
    if ends.shape[0] != 2 or n_rows > min(ends.shape[1], means.shape[0], log_spreads.shape[0]):
        raise ValueError("the arrays do not match")
    cdef double[:, ::1] out = np.empty((5, n_rows))
    if n_rows:
        with nogil:
            find_interval_slopes(
                &ends[0, 0], &ends[1, 0], &means[0], &log_spreads[0], &weights[0], n_rows,
                &out[0, 0], n_rows,
            )
    return out.base


cdef class ShiftAndSpread(Likelihood):
    """Holds a shift and a log spread, for values that lie between the two rows of `cells`."""

    cdef object tiles
    cdef Placed* placed
    cdef float[:, ::1] slopes  # fitted rows by two gradients and two curvatures

    def __init__(self, cells, weights, Py_ssize_t n_fitted):
        super().__init__(weights, n_fitted, 2)
        if cells.shape != (2, self.n_rows):
            raise ValueError("the arrays do not match")
        runs = np.zeros((6, (n_tiles(self.n_rows) + 1) * TILE), np.float32)
        runs[:2, :self.n_rows], runs[3, :self.n_rows] = cells, weights
        runs[2, :self.n_rows] = cells[1] - cells[0]
        self.tiles = runs.reshape(6, -1, TILE).swapaxes(0, 1).copy()
        cdef float[:, :, ::1] view = self.tiles
        self.placed, self.slopes = <Placed*>&view[0, 0, 0], np.empty((n_fitted + 1, 4), np.float32)
        with nogil:
            self.climb(0)

    @property
    def scores(self):
        """Returns each row's shift and log spread."""
        return self.tiles[:, 4:].swapaxes(1, 2).reshape(-1, 2)[:self.n_rows]

    cdef void pool(
        self, const int32_t* rows, Py_ssize_t n, uint64_t key, float* pooled
    ) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            (<Quad*>pooled)[rows[i]] = (<Quad*>&self.slopes[rows[i], 0])[0]

    cdef void total(self, const uint8_t* leaves, Quad* totals, Py_ssize_t n_leaves) noexcept nogil:
        cdef Py_ssize_t row, leaf, k
        for row in range(self.n_fitted):
            leaf = leaves[row]
            totals[2 * leaf] = plus(totals[2 * leaf], (<Quad*>&self.slopes[row, 0])[0])
        for leaf in range(n_leaves):
            for k in range(2):
                totals[2 * leaf + 1].lane[k] = totals[2 * leaf].lane[2 + k]

    cdef void move(self, const uint8_t* leaves, Quad* values, Py_ssize_t n_leaves) noexcept nogil:
        cdef Placed* rows
        cdef double log_spreads = 0
        cdef float of_tile
        cdef Py_ssize_t tile, i
        for tile in range(n_tiles(self.n_rows)):
            rows, of_tile = self.placed + tile, 0
            for i in range(tile_size(tile, self.n_rows)):
                rows.shift[i] += values[leaves[tile * TILE + i]].lane[0]
                rows.log_spread[i] += values[leaves[tile * TILE + i]].lane[1]
                of_tile += rows.log_spread[i]
            log_spreads += of_tile
        self.climb(log_spreads / self.n_rows)

    cdef void climb(self, double mean_log_spread) noexcept nogil:
        cdef double weight, held_out = 0, held_weight = 0, squares = 0
        cdef Moments m
        cdef Py_ssize_t tile, n, n_fitted, i
        for tile in range(n_tiles(self.n_rows)):
            n = tile_size(tile, self.n_rows)
            n_fitted = max(min(self.n_fitted - tile * TILE, n), 0)
            find_moments(self.placed + tile, n, &m)
            if n_fitted:
                find_slopes(self.placed[tile].weight, &m, n_fitted, &self.slopes[tile * TILE, 0])
            for i in range(n_fitted, n):
                weight = self.weights[tile * TILE + i]
                held_out += weight * m.log_likelihood[i]
                held_weight += weight
                squares += weight * m.square[i]
        # Trees narrow the spread too far, which a common factor undoes; so score with that factor.
        if squares > held_weight:
            held_out += (squares - held_weight - held_weight * log(squares / held_weight)) / 2
        self.held_out = held_out
        cdef double precision = exp(-clamp(mean_log_spread, LEAST_LOG_SPREAD, MOST_LOG_SPREAD))
        self.penalties[0], self.penalties[1] = PRIOR_ROWS * precision * precision, PRIOR_ROWS * 2
