"""The curves that multiply the odds of classes, by a forest, a regression or structural zeros."""

import numpy as np

from libc.math cimport INFINITY, nextafter
from libc.stdint cimport uint8_t

from .curves cimport Curve
from .gradient_tree cimport Forest
from ..common.normal cimport exps, logs
from .parents cimport VALUE, Tile, column_of, row_of
from ..common.search cimport search
from .terms cimport Additive
from ..common.tiles cimport TILE, fill, kept, kept_floats, kept_objects, room_for, share_of
from ..common.wide cimport wide_void

# Of a class before a tilt, and after it beside the largest.
LEAST_CLASS_MASS = 1e-17
cdef double LEAST_MASS = LEAST_CLASS_MASS, LEAST_CLASS_SHARE = 1e-12
# A line goes on without end, so no class loses more than this against another.
cdef double WIDEST_LOGITS = 14


cdef wide_void less_the_largest(double* logits, Py_ssize_t width, Py_ssize_t n) noexcept nogil:
    cdef double[TILE] top
    cdef Py_ssize_t k, i
    fill(top, -INFINITY, n)
    for k in range(width):
        for i in range(n):
            top[i] = max(top[i], logits[k * TILE + i])
    for k in range(width):
        for i in range(n):
            logits[k * TILE + i] -= top[i]


cdef wide_void accumulate(
    const double* before, double* after, Py_ssize_t width, Py_ssize_t n
) noexcept nogil:
    """Turns the factors on the odds, which follow a first run of `after`, into a CDF."""
    cdef double[TILE] largest, scales
    cdef double least_mass = LEAST_MASS, least_share = LEAST_CLASS_SHARE
    cdef const double* lower
    cdef double* run
    cdef Py_ssize_t k, i
    fill(largest, 0, n)
    fill(after, 0, n)
    for k in range(width):
        lower, run = before + k * TILE, after + (k + 1) * TILE
        for i in range(n):
            run[i] *= max(lower[TILE + i] - lower[i], least_mass)
            largest[i] = max(largest[i], run[i])
    for k in range(width):
        run = after + k * TILE
        for i in range(n):
            run[TILE + i] = run[i] + max(run[TILE + i], least_share * largest[i])
    for i in range(n):
        scales[i] = 1 / after[width * TILE + i]
    for k in range(1, width):
        for i in range(n):
            after[k * TILE + i] *= scales[i]
    fill(after + width * TILE, 1, n)


cdef wide_void count_passed(
    const double* cdf, Py_ssize_t width, const double* q, Py_ssize_t n, Py_ssize_t* classes
) noexcept nogil:
    cdef Py_ssize_t k, i
    for i in range(n):
        classes[i] = 0
    for k in range(1, width):
        for i in range(n):
            classes[i] += cdf[k * TILE + i] < q[i]


cdef wide_void carry(
    const Tile* tile, double* values, const Py_ssize_t* classes, const double* source,
    const double* target,
) noexcept nogil:
    """Takes values of one CDF to as far through their classes in another."""
    cdef double[TILE] lower, upper
    cdef Py_ssize_t[TILE] cells
    cdef Py_ssize_t i, cell, n = tile.n
    for i in range(n):
        cells[i] = classes[i] * TILE + row_of(tile, i)
    for i in range(n):
        lower[i], upper[i] = source[cells[i]], source[cells[i] + TILE]
    for i in range(n):
        values[i] = share_of(values[i], lower[i], max(upper[i], lower[i]))
    for i in range(n):
        cell = cells[i]
        values[i] = target[cell] + values[i] * (target[cell + TILE] - target[cell])


cdef class Tilted(Curve):
    """Its state has the CDF at each edge of its classes: that of `inner`, and then its own."""

    cdef Py_ssize_t width, after
    cdef const double* edges

    cdef divide(self, Curve inner, edges, Py_ssize_t n_spare):
        if len(edges) < 2:
            raise ValueError("the arrays do not match")
        self.begin(inner, 2 * len(edges) + n_spare)
        self.width, self.edges = len(edges) - 1, kept_floats(self.store, edges)
        self.after = self.first + len(edges) * TILE

    cdef void find_logits(self, const Tile* tile, double* logits, double* buffer) noexcept nogil:
        """Writes a run for each class."""

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef double* before = tile.state + self.first
        cdef double* after = tile.state + self.after
        cdef Py_ssize_t k
        self.inner.prepare(tile)
        for k in range(self.width + 1):
            self.inner.cdf_at(tile, self.edges[k], before + k * TILE)
        self.find_logits(tile, after + TILE, after + (self.width + 1) * TILE)
        less_the_largest(after + TILE, self.width, tile.n)
        for k in range(self.width):
            exps(after + (k + 1) * TILE, tile.n)
        accumulate(before, after, self.width, tile.n)

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        cdef Py_ssize_t[TILE] classes
        search(self.edges + 1, self.width - 1, u, tile.n, classes)
        self.inner.cdf(tile, u)
        carry(tile, u, classes, tile.state + self.first, tile.state + self.after)

    cdef void cdf_at(self, const Tile* tile, double u, double* out) noexcept nogil:
        cdef Py_ssize_t i, place
        search(self.edges + 1, self.width - 1, &u, 1, &place)
        cdef const double* before = tile.state + self.first + place * TILE
        cdef const double* after = tile.state + self.after + place * TILE
        self.inner.cdf_at(tile, u, out)
        for i in range(tile.n):
            out[i] = share_of(out[i], before[i], max(before[TILE + i], before[i]))
            out[i] = after[i] + out[i] * (after[TILE + i] - after[i])

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        cdef Py_ssize_t[TILE] classes
        cdef double[TILE] ratios
        cdef const double* before = tile.state + self.first
        cdef const double* after = tile.state + self.after
        cdef Py_ssize_t i, cell
        search(self.edges + 1, self.width - 1, u, tile.n, classes)
        for i in range(tile.n):
            cell = classes[i] * TILE + i
            ratios[i] = max(after[cell + TILE] - after[cell], LEAST_MASS) / max(
                before[cell + TILE] - before[cell], LEAST_MASS
            )
        logs(ratios, tile.n)
        for i in range(tile.n):
            out[i] += ratios[i]
        self.inner.add_log_pdf(tile, u, out)

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        cdef Py_ssize_t[TILE] classes
        cdef Py_ssize_t i
        count_passed(tile.state + self.after, self.width, q, tile.n, classes)
        carry(tile, q, classes, tile.state + self.after, tile.state + self.first)
        self.inner.quantile(tile, q)
        for i in range(tile.n):
            if q[i] <= self.edges[classes[i]]:
                q[i] = nextafter(self.edges[classes[i]], 1)
            q[i] = min(q[i], self.edges[classes[i] + 1])


cdef class TiltedByForest(Tilted):
    cdef Forest forest
    cdef const Py_ssize_t* features

    def __init__(self, Curve inner not None, edges, Forest forest not None, features):
        if len(features) != forest.n_features or len(edges) != forest.values.shape[1] + 1:
            raise ValueError("the arrays do not match")
        self.divide(inner, edges, 2 * forest.n_quads + len(features) // TILE + 1)
        self.forest = forest
        self.features = <const Py_ssize_t*>kept(self.store, np.array(features, np.intp))

    cdef void find_logits(self, const Tile* tile, double* logits, double* buffer) noexcept nogil:
        cdef Py_ssize_t k, i, stride = 4 * self.forest.n_quads
        cdef const uint8_t** columns = <const uint8_t**>(buffer + stride * TILE // 2)
        cdef float* scores = <float*>buffer
        for k in range(self.forest.n_features):
            columns[k] = column_of(tile, self.features[k]).bins
        self.forest.find_scores(columns, tile.n, scores)
        for k in range(self.width):
            for i in range(tile.n):
                logits[k * TILE + i] = scores[i * stride + k]


cdef class TiltedByLines(Tilted):
    cdef Py_ssize_t n_lines
    cdef void** lines
    cdef const Py_ssize_t* classes

    def __init__(self, Curve inner not None, edges, lines, classes):
        """The piece between each two edges has the line that `classes` names."""
        if not (len(classes) == len(edges) - 1 and 0 <= min(classes) <= max(classes) < len(lines)):
            raise ValueError("the arrays do not match")
        self.divide(inner, edges, len(lines))
        self.n_lines, self.lines = len(lines), kept_objects(self.store, lines, Additive)
        self.classes = <const Py_ssize_t*>kept(self.store, np.array(classes, np.intp))

    cdef void find_logits(self, const Tile* tile, double* logits, double* buffer) noexcept nogil:
        cdef const double* source
        cdef Py_ssize_t k, i
        for k in range(self.n_lines):
            (<Additive>self.lines[k]).find(tile, buffer + k * TILE)
        less_the_largest(buffer, self.n_lines, tile.n)
        for k in range(self.width):
            source = buffer + self.classes[k] * TILE
            for i in range(tile.n):  # in single precision, as a forest's are
                logits[k * TILE + i] = <float>max(source[i], -WIDEST_LOGITS)


cdef struct Zero:
    double low, high
    Py_ssize_t parent, first, end


cdef class TiltedByZeros(Tilted):
    cdef Py_ssize_t n_zeros
    cdef const Zero* zeros
    cdef double logit

    def __init__(self, Curve inner not None, edges, zeros, double logit):
        """Where a zero's parent is from `low` to `high`, its range of classes gets the logit."""
        self.divide(inner, edges, 0)
        self.n_zeros, self.logit = len(zeros), logit
        cdef Zero* table = <Zero*>room_for(self.store, self.n_zeros * sizeof(Zero))
        for k, (parent, low, high, first, end) in enumerate(zeros):
            if not (parent >= 0 and 0 <= first <= end <= self.width):
                raise ValueError("the arrays do not match")
            table[k] = Zero(low, high, parent, first, end)
        self.zeros = table

    cdef void find_logits(self, const Tile* tile, double* logits, double* _unused) noexcept nogil:
        cdef const double* values
        cdef const uint8_t* is_gap
        cdef Py_ssize_t z, k, i
        cdef Zero zero
        for k in range(self.width):
            fill(logits + k * TILE, 0, tile.n)
        for z in range(self.n_zeros):
            zero = self.zeros[z]
            values = column_of(tile, zero.parent).forms[<int>VALUE]
            is_gap = column_of(tile, zero.parent).is_gap
            for i in range(tile.n):
                if zero.low <= values[i] <= zero.high and not is_gap[i]:
                    for k in range(zero.first, zero.end):
                        logits[k * TILE + i] = self.logit
