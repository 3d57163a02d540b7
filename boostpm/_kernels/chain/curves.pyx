"""Distributions on [0, 1], one for each row. Each step of a link makes one from the one before."""

import numpy as np

from libc.math cimport INFINITY, fabs
from libc.stdint cimport int32_t

from ..common.margins cimport NumberMargin, OnTile, Positions, by_tiles
from ..common.normal cimport exps, logs
from .parents cimport Linear, column_of, find_places
from ..common.search cimport interpolate, polyline, search
from ..common.tiles cimport TILE, clip, copy, fill, finite, kept, kept_floats


cdef class Curve:
    """Is uniform, unless a subclass says otherwise. It serves any number of threads at once."""

    cdef begin(self, Curve inner, Py_ssize_t n_runs):
        """Claims room for so many numbers a row, after the inner curve's."""
        self.store, self.inner, self.first = [], inner, inner.end
        self.end = self.first + n_runs * TILE

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        """Reads the parents of a tile's rows. The other methods then serve that tile."""

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        """Is exact at the ends of cells and outside them."""

    cdef void cdf_at(self, const Tile* tile, double u, double* out) noexcept nogil:
        """Takes the same point in all rows, which a subclass may do faster."""
        fill(out, u, tile.n)
        self.cdf(tile, out)

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        """Serves points outside cells, or in very narrow ones."""

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        """Finds the quantile, or some point of its cell if it lies in one."""


cdef class Holes:
    """Intervals that are cut out of [0, 1]. What is left is stretched to fill it again."""

    def __init__(self, lower, upper):
        running = np.append(0, np.cumsum(upper - lower))
        self.store, self.size, self.free = [], len(lower), 1 - (upper - lower).sum()
        ends = np.column_stack([lower, upper]).ravel()
        self.lower, self.upper = kept_floats(self.store, lower), kept_floats(self.store, upper)
        self.running = kept_floats(self.store, running)
        self.places = kept_floats(self.store, lower - running[:self.size])
        self.below = polyline(self.store, ends, running.repeat(2)[1:len(ends) + 1])

    def close(self, u):
        return by_tiles(<OnTile>Holes.divide, self, u)[0]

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


cdef struct Atom:
    double lower, upper, middle
    double before   # the mass of all earlier atoms


# The atoms of each row's group, and the mass that they leave.
cdef struct Groups:
    int32_t first[TILE]
    int32_t size[TILE]
    double rest[TILE]
    double before[TILE]
    int32_t largest


cdef class WithAtoms(Curve):
    """The atoms of each row's group are cells with masses of their own; `inner` has the rest."""

    cdef Py_ssize_t parent, n_keys
    cdef const double* keys
    cdef const int32_t* starts
    cdef const Atom* atoms

    def __init__(self, Curve inner not None, sizes, lower, upper, masses, parent=-1, keys=()):
        """Each of the parent's keys has a group. Without a parent, all rows have the first."""
        starts = np.cumsum(np.hstack([0, sizes, 0]))  # a last, empty group serves other values
        if not (np.min(sizes, initial=0) >= 0 and np.sum(sizes) == len(lower) < 2**31
                and (parent < 0 or len(keys) == len(sizes))):
            raise ValueError("the arrays do not match")
        self.begin(inner, sizeof(Groups) // sizeof(double) // TILE + 1)
        self.parent, self.n_keys = parent, len(keys)
        self.keys = kept_floats(self.store, np.array(keys))
        self.starts = <const int32_t*>kept(self.store, starts.astype(np.int32))
        lower, upper, running = np.append(lower, 1), np.append(upper, 1), np.append(0, masses)
        table = np.column_stack([lower, upper, (lower + upper) / 2, running.cumsum()])
        self.atoms = <const Atom*>kept_floats(self.store, table)

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Groups* groups = <Groups*>(tile.state + self.first)
        cdef Py_ssize_t[TILE] places
        cdef int32_t first, end
        cdef Py_ssize_t i
        self.inner.prepare(tile)
        if self.parent >= 0:
            find_places(self.keys, self.n_keys, column_of(tile, self.parent), tile.n, places)
        groups.largest = 0
        for i in range(tile.n):
            places[i] = places[i] if self.parent >= 0 else 0
            first, end = self.starts[places[i]], self.starts[places[i] + 1]
            groups.first[i], groups.size[i] = first, end - first
            groups.before[i] = self.atoms[first].before
            groups.rest[i] = 1 - (self.atoms[end].before - groups.before[i])
            groups.largest = max(groups.largest, end - first)

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        cdef const Groups* groups = <Groups*>(tile.state + self.first)
        cdef int32_t[TILE] found, left
        cdef int32_t half, probe, largest = groups.largest
        cdef Py_ssize_t i
        for i in range(tile.n):
            found[i], left[i] = groups.first[i], groups.size[i]
        while largest:
            for i in range(tile.n):
                half = (left[i] + 1) >> 1
                probe = found[i] + half - (half > 0)
                found[i] += half & -<int32_t>(self.atoms[probe].middle < u[i])
                left[i] -= half
            largest >>= 1
        self.inner.cdf(tile, u)
        for i in range(tile.n):
            u[i] = groups.rest[i] * u[i] + (self.atoms[found[i]].before - groups.before[i])

    cdef void cdf_at(self, const Tile* tile, double u, double* out) noexcept nogil:
        cdef const Groups* groups = <Groups*>(tile.state + self.first)
        cdef Py_ssize_t i, found = 0
        if self.parent >= 0:
            Curve.cdf_at(self, tile, u, out)
            return
        while found < self.starts[1] and self.atoms[found].middle < u:
            found += 1
        self.inner.cdf_at(tile, u, out)
        for i in range(tile.n):
            out[i] = groups.rest[i] * out[i] + self.atoms[found].before

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        cdef double[TILE] terms
        cdef Py_ssize_t i
        copy((<Groups*>(tile.state + self.first)).rest, terms, tile.n)
        logs(terms, tile.n)
        for i in range(tile.n):
            out[i] += terms[i]
        self.inner.add_log_pdf(tile, u, out)

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        """Bisects for the first atom that does not lie wholly below the quantile."""
        cdef const Groups* groups = <Groups*>(tile.state + self.first)
        cdef int32_t[TILE] found, left
        cdef double[TILE] ends, u
        cdef const Atom* atom
        cdef int32_t half, largest = groups.largest
        cdef double reached
        cdef Py_ssize_t i, n = tile.n
        for i in range(n):
            found[i], left[i] = groups.first[i], groups.size[i]
        while largest:
            for i in range(n):
                half = (left[i] + 1) >> 1
                ends[i] = self.atoms[found[i] + half - (half > 0)].upper
            self.inner.cdf(tile, ends)
            for i in range(n):
                half = (left[i] + 1) >> 1
                reached = self.atoms[found[i] + half].before - groups.before[i]
                found[i] += half & -<int32_t>(groups.rest[i] * ends[i] + reached < q[i])
                left[i] -= half
            largest >>= 1
        for i in range(n):
            atom = self.atoms + found[i]
            ends[i] = atom.lower
            u[i] = clip((q[i] - (atom.before - groups.before[i])) / groups.rest[i], 0, 1)
        self.inner.cdf(tile, ends)
        self.inner.quantile(tile, u)
        for i in range(n):
            atom = self.atoms + found[i]
            reached = groups.rest[i] * ends[i] + (atom.before - groups.before[i])
            q[i] = atom.middle if (
                (found[i] < groups.first[i] + groups.size[i]) & (reached <= q[i])
            ) else u[i]


cdef struct Translation:
    double offsets[TILE]
    double spreads[TILE]
    double precisions[TILE]
    double below[TILE]  # the mass below the support
    double mass[TILE]   # and that within it
    double per_mass[TILE]


cdef class Translated(Curve):
    """The value less an offset, over a spread, follows `inner` under the difference's margin.

    It is truncated to the value's support.
    """

    cdef NumberMargin value, difference
    cdef Linear offset, log_spread

    def __init__(
        self, Curve inner not None, NumberMargin value not None, NumberMargin difference not None,
        Linear offset not None, Linear log_spread not None,
    ):
        self.begin(inner, sizeof(Translation) // sizeof(double) // TILE)
        self.value, self.difference = value, difference
        self.offset, self.log_spread = offset, log_spread

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Translation* state = <Translation*>(tile.state + self.first)
        cdef double[TILE] right
        cdef double offset, low = self.value.low, high = self.value.high
        cdef Py_ssize_t i, n = tile.n
        self.inner.prepare(tile)
        self.offset.find(tile, state.offsets)
        for i in range(n):
            offset = state.offsets[i]
            state.offsets[i] = clip(finite(offset if offset == offset else 0), low, high)
        if self.difference.cells.step:  # the cells of both must then match
            self.value.cells.find_ends(state.offsets, right, n)
            for i in range(n):
                state.offsets[i] = (state.offsets[i] + right[i]) / 2
        self.log_spread.find(tile, state.spreads)
        exps(state.spreads, n)
        for i in range(n):
            state.precisions[i] = 1 / state.spreads[i]
        fill(state.below, low if fabs(low) < INFINITY else 0, n)
        fill(state.mass, high if fabs(high) < INFINITY else 1, n)
        if fabs(low) < INFINITY:
            self.find_masses_below(tile, state.below)
        if fabs(high) < INFINITY:
            self.find_masses_below(tile, state.mass)
        for i in range(n):
            state.mass[i] = max(state.mass[i] - state.below[i], 1e-300)
            state.per_mass[i] = 1 / state.mass[i]

    cdef void subtract(self, const Tile* tile, double* x) noexcept nogil:
        cdef const Translation* state = <Translation*>(tile.state + self.first)
        cdef Py_ssize_t i
        for i in range(tile.n):
            x[i] = finite((x[i] - state.offsets[i]) * state.precisions[i])

    cdef void find_masses_below(self, const Tile* tile, double* x) noexcept nogil:
        self.subtract(tile, x)
        self.difference.find_cdfs(x, NULL, tile.n)
        self.inner.cdf(tile, x)

    cdef void find_values(self, double* u, Py_ssize_t n) noexcept nogil:
        """On a grid `u` is the end of a cell, but for rounding."""
        cdef double[TILE] right
        cdef double step = self.value.cells.step
        cdef Py_ssize_t i
        self.value.to_values(u, n)
        if step:
            for i in range(n):
                u[i] += step / 2
            self.value.cells.find_ends(u, right, n)

    cdef void find_truncated_cdfs(self, const Tile* tile, double* x) noexcept nogil:
        cdef const Translation* state = <Translation*>(tile.state + self.first)
        cdef Py_ssize_t i
        self.find_masses_below(tile, x)
        for i in range(tile.n):
            x[i] = clip((x[i] - state.below[i]) * state.per_mass[i], 0, 1)

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        cdef double[TILE] x
        cdef Py_ssize_t i
        copy(u, x, tile.n)
        self.find_values(x, tile.n)
        self.find_truncated_cdfs(tile, x)
        for i in range(tile.n):
            u[i] = x[i] if (u[i] > 0) & (u[i] < 1) else u[i]

    cdef void cdf_at(self, const Tile* tile, double u, double* out) noexcept nogil:
        if not 0 < u < 1:
            fill(out, u, tile.n)
            return
        self.find_values(&u, 1)
        fill(out, u, tile.n)
        self.find_truncated_cdfs(tile, out)

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        cdef const Translation* state = <Translation*>(tile.state + self.first)
        cdef double[TILE] x, differences, of_value, of_difference
        cdef Py_ssize_t i, n = tile.n
        copy(u, x, n)
        self.value.to_values(x, n)
        copy(x, differences, n)
        self.subtract(tile, differences)
        self.difference.to_residuals(differences, of_difference, n)
        self.value.to_residuals(x, of_value, n)
        for i in range(n):
            x[i] = state.spreads[i] * state.mass[i]
        logs(x, n)
        for i in range(n):
            out[i] += (of_difference[i] - of_value[i]) - x[i]
        self.inner.add_log_pdf(tile, differences, out)

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        cdef const Translation* state = <Translation*>(tile.state + self.first)
        cdef Positions at
        cdef Py_ssize_t i, n = tile.n
        for i in range(n):
            q[i] = clip(state.below[i] + q[i] * state.mass[i], 0, 1)
        self.inner.quantile(tile, q)
        self.difference.locate_residuals(q, &at, n)
        for i in range(n):
            q[i] = state.offsets[i] + state.spreads[i] * at.values[i]
            q[i] = clip(q[i], self.value.low, self.value.high)
        self.value.locate_values(q, &at, n)
        for i in range(n):
            q[i] = (at.lower[i] + at.upper[i]) / 2
