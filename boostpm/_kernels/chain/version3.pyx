"""What only the locations of format versions 2 and 3 evaluate: holes, and formulas."""

import numpy as np

from .curves cimport Curve
from ..common.margins cimport NumberMargin
from ..common.normal cimport sinhs
from .parents cimport PLAIN, NumberFeature, Tile, find_scores
from ..common.search cimport Polyline, interpolate, polyline, search
from .terms cimport Additive, Term
from ..common.tiles cimport TILE, clip, copy, fill, finite, kept_floats


cdef class Holes:
    """Intervals that are cut out of [0, 1]. What is left is stretched to fill it again."""

    cdef list store
    cdef Py_ssize_t size
    cdef readonly double free
    cdef const double* lower
    cdef const double* upper
    cdef const double* running
    cdef const double* places   # where they lie once they are closed, before the stretch
    cdef Polyline below

    def __init__(self, lower, upper):
        running = np.append(0, np.cumsum(upper - lower))
        self.store, self.size, self.free = [], len(lower), 1 - (upper - lower).sum()
        ends = np.column_stack([lower, upper]).ravel()
        self.lower, self.upper = kept_floats(self.store, lower), kept_floats(self.store, upper)
        self.running = kept_floats(self.store, running)
        self.places = kept_floats(self.store, lower - running[:self.size])
        self.below = polyline(self.store, ends, running.repeat(2)[1:len(ends) + 1])

    cdef void divide(self, double* u, double* below, Py_ssize_t n) noexcept nogil:
        """Moves `u` as the holes are closed, and writes their length below it."""
        cdef double closed, free = self.free
        cdef Py_ssize_t i
        if self.size == 0:
            return
        copy(u, below, n)
        interpolate(&self.below, below, n)
        for i in range(n):
            closed = (u[i] - below[i]) / free
            closed = 0 if closed < 1e-13 else closed
            u[i] = 1 if closed > 1 - 1e-13 else closed


cdef class WithHoles(Curve):
    """`inner`, laid out around the holes. Those stay uniform, with their lengths for masses."""

    cdef Holes holes

    def __init__(self, Curve inner not None, Holes holes not None):
        if holes.size == 0:
            raise ValueError("there must be a hole")
        self.begin(inner, 0)
        self.holes = holes

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        self.inner.prepare(tile)

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        cdef double[TILE] below
        cdef Py_ssize_t i
        self.holes.divide(u, below, tile.n)
        self.inner.cdf(tile, u)
        for i in range(tile.n):
            u[i] = self.holes.free * u[i] + below[i]

    cdef void cdf_at(self, const Tile* tile, double u, double* out) noexcept nogil:
        cdef double below
        cdef Py_ssize_t i
        self.holes.divide(&u, &below, 1)
        self.inner.cdf_at(tile, u, out)
        for i in range(tile.n):
            out[i] = self.holes.free * out[i] + below

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        cdef double[TILE] closed, below
        copy(u, closed, tile.n)
        self.holes.divide(closed, below, tile.n)
        self.inner.add_log_pdf(tile, closed, out)

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        cdef double[TILE] starts, passed, middles
        cdef Py_ssize_t[TILE] found
        cdef double length, before, middle, free = self.holes.free
        cdef Py_ssize_t k, i, n = tile.n
        fill(passed, 0, n)
        fill(middles, -1, n)  # of the first hole that has the quantile
        for k in range(self.holes.size):
            self.cdf_at(tile, self.holes.lower[k], starts)
            length, before = self.holes.upper[k] - self.holes.lower[k], self.holes.running[k + 1]
            middle = (self.holes.lower[k] + self.holes.upper[k]) / 2
            for i in range(n):
                passed[i] = before if starts[i] + length < q[i] else passed[i]
                middles[i] = middle if (
                    (starts[i] <= q[i]) & (q[i] <= starts[i] + length) & (middles[i] < 0)
                ) else middles[i]
        for i in range(n):
            q[i] = clip((q[i] - passed[i]) / free, 0, 1)
        self.inner.quantile(tile, q)
        for i in range(n):
            q[i] *= free
        search(self.holes.places, self.holes.size, q, n, found)
        for i in range(n):
            q[i] += self.holes.running[found[i]]
        for i in range(n):
            q[i] = q[i] if middles[i] < 0 else middles[i]


cdef class Formula(Term):
    """Is a slope times the score of the value that a line predicts, in the plain or logged form."""

    cdef NumberFeature feature
    cdef Holes holes
    cdef Additive line
    cdef int form
    cdef double slope

    def __init__(
        self, NumberFeature feature not None, Holes holes not None, Additive line not None,
        int form, double slope,
    ):
        self.feature, self.holes, self.line = feature, holes, line
        self.form, self.slope = form, slope

    cdef void add(self, const Tile* tile, double* out) noexcept nogil:
        cdef double[TILE] x, below
        cdef bint is_plain = self.form == PLAIN
        cdef double offset = self.feature.least if is_plain else 0
        cdef double unit = self.feature.most - offset if is_plain else self.feature.width
        cdef Py_ssize_t i, n = tile.n
        self.line.find(tile, x)
        sinhs(x, 0 if is_plain else n)
        for i in range(n):
            x[i] = finite(offset + x[i] * unit)
        (<NumberMargin>self.feature.margin).find_cdfs(x, NULL, n)
        self.holes.divide(x, below, n)
        find_scores(x, n)
        for i in range(n):
            out[i] += self.slope * x[i]
