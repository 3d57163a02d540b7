"""The two likelihoods that the chain's trees climb, each with the state of its rows.

The first `n_fitted` rows give the slopes. The others are held out, and `held_out` is their
weighted log likelihood. A step multiplies each row's state by the exponentials of its leaf, so
that no row needs one of its own.
"""

import numpy as np

from libc.math cimport exp, expm1, fabs, log
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libc.string cimport memset

from .gradient_tree cimport MOST_LEAVES, Node, Test, find_leaves, list_tests
from .normal cimport normal_cdf, tails_from
from .quads cimport Quad, all_of, minus, plus, quads_for, times, total_of
from .random cimport uniform
from .rows cimport clamp
from .tiles cimport TILE, n_tiles, tile_size
from .vector_math cimport exp_of_minus

# A Newton step overshoots where the loss is nearly flat.
cdef double LONGEST_STEP = 3
# Added to a leaf's curvature: for a logit, and in rows for a shift or a spread.
cdef double PRIOR_CURVATURE = 3, PRIOR_ROWS = 10
# Keeps odds clear of the denormal floats, which are slow.
cdef float LEAST_ODDS = 1e-20
# A cell that is narrower than this, in standard deviations, counts as its middle.
cdef double NARROW = 0.4
# One wild row must not blow up the spread of its leaf.
cdef double LARGEST_SQUARE = 16
# Of a wide cell about its shift, as a share of a point's. Less would make the steps too long.
cdef double LEAST_INFORMATION = 0.05
cdef double PEAK = 0.3989422804014327
LOG_SPREADS = (-5.0, 3.0)
cdef double LEAST_PRECISION = exp(-LOG_SPREADS[1]), MOST_PRECISION = exp(-LOG_SPREADS[0])

cdef enum:
    MOST_CLASSES = 256


cdef class Likelihood:
    def __init__(self, weights, Py_ssize_t n_fitted, Py_ssize_t width):
        if not (0 <= n_fitted <= len(weights) and 2 <= width <= MOST_CLASSES):
            raise ValueError("the arrays do not match")
        self.weights, self.n_rows, self.n_fitted = weights, len(weights), n_fitted
        self.width, self.n_quads, self.n_pools = width, quads_for(width), 2 if width == 2 else 4

    cdef void pool(
        self, const int32_t* rows, Py_ssize_t n, uint64_t key, float* pooled
    ) noexcept nogil:
        """Write, at each of these rows, the gradient of each pool and then its curvature."""

    cdef void total(self, const uint8_t* leaves, Quad* totals, Py_ssize_t n_leaves) noexcept nogil:
        """Adds up, for each leaf, the quads of its gradients and then those of its curvatures."""

    cdef void move(self, const uint8_t* leaves, Quad* values, Py_ssize_t n_leaves) noexcept nogil:
        """Adds each row's leaf to its scores. May overwrite `values`."""

    def take_step(
        self, bytes tree not None, const uint8_t[:, ::1] bins not None, double rate,
        double l2_penalty,
    ):
        """Gives the leaves of `tree` a Newton step, moves all the rows by it, and returns it."""
        cdef Test tests[MOST_LEAVES]
        cdef Py_ssize_t leaf, k, n_leaves = 1 + list_tests(
            <const Node*><const char*>tree, len(tree) // sizeof(Node), bins.shape[0], tests
        )
        if not 0 < bins.shape[1] == self.n_rows:
            raise ValueError("the arrays do not match")
        result = np.empty((n_leaves, self.width), np.float32)
        cdef float[:, ::1] values = result
        cdef float[:, :, ::1] totals = np.zeros((n_leaves, 2, 4 * self.n_quads), np.float32)
        cdef float[:, ::1] padded = np.zeros((n_leaves, 4 * self.n_quads), np.float32)
        cdef uint8_t[::1] leaves = np.empty(self.n_rows, np.uint8)
        cdef Py_ssize_t[::1] columns = np.empty(bins.shape[0], np.intp)
        cdef double step
        with nogil:
            for k in range(bins.shape[0]):
                columns[k] = <Py_ssize_t>&bins[k, 0]
            for k in range(n_tiles(self.n_rows)):
                find_leaves(
                    tests, n_leaves - 1, <const uint8_t**>&columns[0], k * TILE,
                    tile_size(k, self.n_rows), &leaves[k * TILE],
                )
            self.total(&leaves[0], <Quad*>&totals[0, 0, 0], n_leaves)
            for leaf in range(n_leaves):
                for k in range(self.width):
                    step = totals[leaf, 0, k] / (
                        fabs(totals[leaf, 1, k]) + l2_penalty * self.penalties[k % 4]
                    )
                    values[leaf, k] = rate * clamp(step, -LONGEST_STEP, LONGEST_STEP)
                    padded[leaf, k] = values[leaf, k]
            self.move(&leaves[0], <Quad*>&padded[0, 0], n_leaves)
        return result


cdef class Multinomial(Likelihood):
    """Holds logits of classes, which are added to those of `masses`, rows by classes."""

    cdef float[:, ::1] odds
    cdef float[::1] scales      # which make each row's odds add up to 1
    cdef int32_t[::1] classes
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
        cdef uint8_t[::1] leaves = np.zeros(self.n_rows, np.uint8)
        cdef float[::1] nothing = np.zeros(4 * self.n_quads, np.float32)
        self.move(&leaves[0], <Quad*>&nothing[0], 1)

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
        cdef Py_ssize_t row, k, n_quads = self.n_quads
        for k in range(4 * n_quads * n_leaves):
            (<float*>values)[k] = exp((<float*>values)[k])
        for row in range(self.n_rows):
            factors, scale = values + n_quads * leaves[row], all_of(self.scales[row])
            total = all_of(0)
            for k in range(n_quads):
                moved = plus(times(times(odds[k], scale), factors[k]), least)
                odds[k], total = moved, plus(total, moved)
            self.scales[row] = <float>1 / total_of(total)
            odds += n_quads
        self.held_out = 0
        for row in range(self.n_fitted, self.n_rows):
            self.held_out += self.weights[row] * log(
                self.odds[row, self.classes[row]] * self.scales[row]
            )


cdef struct Moments:
    double mean, square, information
    double likelihood, log_likelihood   # its two factors; a log is taken only where it is needed


cdef inline Moments moments_in(double a, double b, double precision) noexcept nogil:
    """Finds the reference's moments within the cell [a, b], by Huber's loss in its tails."""
    cdef Moments m
    cdef double z, at_a, at_b, over, nearest = clamp(0, a, b), edge = tails_from()
    if b - a >= NARROW and fabs(nearest) < edge:
        at_a, at_b = exp_of_minus(a * a / 2), exp_of_minus(b * b / 2)
        m.likelihood, m.log_likelihood = normal_cdf(min(b, 8.0)) - normal_cdf(max(a, -8.0)), 0
        over = PEAK / m.likelihood
        m.mean = (at_a - at_b) * over
        m.square = 1 + (max(a, -8.0) * at_a - min(b, 8.0) * at_b) * over
        m.information = max(1 - m.square + m.mean * m.mean, LEAST_INFORMATION)
        return m
    if b - a < NARROW:
        z, m.likelihood = (a + b) / 2, (b - a if b > a else precision) * PEAK
    else:
        z, m.likelihood = nearest, -expm1(edge * (a - b)) / edge * PEAK
    m.mean = clamp(z, -edge, edge)
    m.square, m.information = min(z * m.mean, LARGEST_SQUARE), 1
    m.log_likelihood = m.mean * (m.mean / 2 - z)
    return m


cdef struct Placed:
    float shift, log_spread
    double precision


cdef class ShiftAndSpread(Likelihood):
    """Holds a shift and a log spread, for values that lie between the two rows of `cells`."""

    cdef const double[:, ::1] cells
    cdef Placed[::1] placed
    cdef float[:, ::1] slopes
    cdef readonly double squares    # the held-out rows' weighted sum

    def __init__(self, cells, weights, Py_ssize_t n_fitted):
        super().__init__(weights, n_fitted, 2)
        if cells.shape != (2, self.n_rows):
            raise ValueError("the arrays do not match")
        self.cells, self.slopes = cells, np.empty((n_fitted, 4), np.float32)
        self.placed = np.full(self.n_rows, np.array((0, 0, 1), "f4,f4,f8"))
        self.climb()

    @property
    def scores(self):
        """Returns each row's shift and log spread."""
        return np.asarray(self.placed).view(np.float32).reshape(-1, 4)[:, :2]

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
        cdef double factors[MOST_LEAVES]
        cdef Placed* state
        cdef Py_ssize_t row, leaf
        for leaf in range(n_leaves):
            factors[leaf] = exp(-values[leaf].lane[1])
        for row in range(self.n_rows):
            state, leaf = &self.placed[row], leaves[row]
            state.shift += values[leaf].lane[0]
            state.log_spread += values[leaf].lane[1]
            state.precision *= factors[leaf]
        self.climb()

    cdef void climb(self) noexcept nogil:
        cdef double shift, precision, weight, log_spreads = 0
        cdef double held_out = 0, held_weight = 0, squares = 0
        cdef Moments m
        cdef Py_ssize_t row
        for row in range(self.n_rows):
            shift, weight = self.placed[row].shift, self.weights[row]
            precision = clamp(self.placed[row].precision, LEAST_PRECISION, MOST_PRECISION)
            log_spreads += self.placed[row].log_spread
            m = moments_in(
                (self.cells[0, row] - shift) * precision, (self.cells[1, row] - shift) * precision,
                precision,
            )
            if row < self.n_fitted:
                self.slopes[row, 0] = weight * m.mean * precision
                self.slopes[row, 1] = weight * (m.square - 1)
                self.slopes[row, 2] = weight * m.information * precision * precision
                self.slopes[row, 3] = weight * m.information * 2
            else:
                held_out += weight * (m.log_likelihood + log(m.likelihood))
                held_weight += weight
                squares += weight * m.square
        # Trees narrow the spread too far, which a common factor undoes; so score with that factor.
        if squares > held_weight:
            held_out += (squares - held_weight - held_weight * log(squares / held_weight)) / 2
        self.held_out, self.squares = held_out, squares
        precision = clamp(exp(-log_spreads / self.n_rows), LEAST_PRECISION, MOST_PRECISION)
        self.penalties[0], self.penalties[1] = PRIOR_ROWS * precision * precision, PRIOR_ROWS * 2
