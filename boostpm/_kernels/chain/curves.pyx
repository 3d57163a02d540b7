"""Distributions on [0, 1], one for each row. Each step of a link makes one from the one before."""

import numpy as np

from libc.math cimport INFINITY, fabs, hypot
from libc.stdint cimport int32_t

from ..common.margins cimport NumberMargin, Positions
from ..common.normal cimport asinhs, exps, logs, sinhs
from .parents cimport Column, column_of, find_places, row_of
from .terms cimport Additive, log_unit_limit
from ..common.tiles cimport TILE, clip, copy, fill, finite, kept, kept_floats

# A parent equals a value if it is within this share of a step, and the value's cell has a mass.
EQUAL_WITHIN, LEAST_CELL = 1e-3, 1e-12
cdef double SAME_VALUE = EQUAL_WITHIN, NARROWEST_CELL = LEAST_CELL
cdef double LEAST_REST = 1e-6  # of a curve outside one cell; less could not be rescaled accurately
cdef double WIDEST_ROOM = 1e100  # so that a spread stays finite


cdef void add_logs(const double* factors, double* out, Py_ssize_t n) noexcept nogil:
    cdef double[TILE] terms
    cdef Py_ssize_t i
    copy(factors, terms, n)
    logs(terms, n)
    for i in range(n):
        out[i] += terms[i]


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

    cdef void find_masses(
        self, const Tile* tile, const Atom* atoms, const int32_t* firsts, const int32_t* sizes,
        double** out,
    ) noexcept nogil:
        """Writes each row's mass in each of a run of atoms, to that row's place in `out`.

        Runs differ in length, so their ends are packed into whole tiles. Neighbours share an end.
        """
        cdef Py_ssize_t[TILE] rows
        cdef double[TILE] ends
        cdef double* targets[TILE]
        cdef double unused, before = 0
        cdef const Atom* atom
        cdef Tile packed = tile[0]
        cdef Py_ssize_t i = 0, k = 0, m, n
        packed.rows = rows
        while i < tile.n:
            n = 0
            while i < tile.n and n < TILE - 1:
                if k == sizes[i]:
                    i, k = i + 1, 0
                    continue
                atom = atoms + firsts[i] + k
                rows[n], ends[n], targets[n] = i, atom.lower, &unused
                n += k == 0 or atom.lower != (atom - 1).upper
                rows[n], ends[n], targets[n] = i, atom.upper, out[i] + k
                n, k = n + 1, k + 1
            packed.n = n
            self.cdf(&packed, ends)
            for m in range(n):
                targets[m][0], before = max(ends[m] - before, 0.0), ends[m]


# The atoms of each row's group, and the mass that they leave.
cdef struct Groups:
    int32_t first[TILE]
    int32_t size[TILE]
    double rest[TILE]
    const double* running[TILE]  # by atom, the mass of all earlier ones
    int32_t largest


cdef inline double mass_before(const Groups* groups, Py_ssize_t i, int32_t atom) noexcept nogil:
    """Takes an atom's place in the group of row `i`."""
    return groups.running[i][atom] - groups.running[i][0]


cdef class WithAtoms(Curve):
    """The atoms of each row's group are cells with masses of their own; `inner` has the rest."""

    cdef Py_ssize_t parent, n_keys
    cdef const double* keys
    cdef const int32_t* starts
    cdef const Atom* atoms
    cdef const double* running

    def __init__(self, Curve inner not None, sizes, lower, upper, masses, parent=-1, keys=()):
        """Each of the parent's keys has a group. Without a parent, all rows have the first."""
        starts = np.cumsum(np.hstack([0, sizes, 0]))  # a last, empty group serves other values
        if not (np.min(sizes, initial=0) >= 0 and np.sum(sizes) == len(lower) == len(masses) < 2**31
                and len(sizes) == (1 if parent < 0 else len(keys))):
            raise ValueError("the arrays do not match")
        self.begin(inner, sizeof(Groups) // sizeof(double) // TILE + 1)
        self.parent, self.n_keys = parent, len(keys)
        self.keys = kept_floats(self.store, np.array(keys))
        self.starts = <const int32_t*>kept(self.store, starts.astype(np.int32))
        lower, upper = np.append(lower, 1), np.append(upper, 1)
        table = np.column_stack([lower, upper, (lower + upper) / 2])
        self.atoms = <const Atom*>kept_floats(self.store, table)
        self.running = kept_floats(self.store, np.append(0, masses).cumsum())

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Groups* groups = <Groups*>(tile.state + self.first)
        cdef Py_ssize_t[TILE] places
        cdef int32_t first, size
        cdef Py_ssize_t i
        self.inner.prepare(tile)
        if self.parent >= 0:
            find_places(self.keys, self.n_keys, column_of(tile, self.parent), tile.n, places)
        groups.largest = 0
        for i in range(tile.n):
            places[i] = places[i] if self.parent >= 0 else 0
            first = self.starts[places[i]]
            size = self.starts[places[i] + 1] - first
            groups.first[i], groups.size[i], groups.running[i] = first, size, self.running + first
            groups.rest[i] = 1 - mass_before(groups, i, size)
            groups.largest = max(groups.largest, size)

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        cdef const Groups* groups = <Groups*>(tile.state + self.first)
        cdef int32_t[TILE] found, left
        cdef int32_t half, probe, largest = groups.largest
        cdef Py_ssize_t i, row
        for i in range(tile.n):
            found[i], left[i] = 0, groups.size[row_of(tile, i)]
        while largest:
            for i in range(tile.n):
                half = (left[i] + 1) >> 1
                probe = groups.first[row_of(tile, i)] + found[i] + half - (half > 0)
                found[i] += half & -<int32_t>(self.atoms[probe].middle < u[i])
                left[i] -= half
            largest >>= 1
        self.inner.cdf(tile, u)
        for i in range(tile.n):
            row = row_of(tile, i)
            u[i] = groups.rest[row] * u[i] + mass_before(groups, row, found[i])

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
            out[i] = groups.rest[i] * out[i] + mass_before(groups, i, found)

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        add_logs((<Groups*>(tile.state + self.first)).rest, out, tile.n)
        self.inner.add_log_pdf(tile, u, out)

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        """Bisects for the first atom that does not lie wholly below the quantile."""
        cdef const Groups* groups = <Groups*>(tile.state + self.first)
        cdef int32_t[TILE] found, left
        cdef double[TILE] ends, u
        cdef int32_t half, largest = groups.largest
        cdef double reached
        cdef Py_ssize_t i, n = tile.n
        for i in range(n):
            found[i], left[i] = 0, groups.size[i]
        while largest:
            for i in range(n):
                half = (left[i] + 1) >> 1
                ends[i] = self.atoms[groups.first[i] + found[i] + half - (half > 0)].upper
            self.inner.cdf(tile, ends)
            for i in range(n):
                half = (left[i] + 1) >> 1
                reached = mass_before(groups, i, found[i] + half)
                found[i] += half & -<int32_t>(groups.rest[i] * ends[i] + reached < q[i])
                left[i] -= half
            largest >>= 1
        for i in range(n):
            ends[i] = self.atoms[groups.first[i] + found[i]].lower
            u[i] = clip((q[i] - mass_before(groups, i, found[i])) / groups.rest[i], 0, 1)
        self.inner.cdf(tile, ends)
        self.inner.quantile(tile, u)
        for i in range(n):
            reached = groups.rest[i] * ends[i] + mass_before(groups, i, found[i])
            q[i] = self.atoms[groups.first[i] + found[i]].middle if (
                (found[i] < groups.size[i]) & (reached <= q[i])
            ) else u[i]


cdef class WithOdds(WithAtoms):
    """Multiplies each atom's mass under `inner` by 1 and its boost, and rescales each row to 1."""

    cdef const double* boosts
    cdef Py_ssize_t stride  # of the rows' running masses, which end its state

    def __init__(self, Curve inner not None, sizes, lower, upper, boosts, parent=-1, keys=()):
        super().__init__(inner, sizes, lower, upper, np.zeros(len(boosts)), parent, keys)
        self.boosts, self.stride = kept_floats(self.store, boosts), np.max(sizes, initial=0) + 1
        self.end += self.stride * TILE

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Groups* groups = <Groups*>(tile.state + self.first)
        cdef double* rows = tile.state + self.end - self.stride * TILE
        cdef double* masses[TILE]
        cdef double* running
        cdef const double* boosts
        cdef Py_ssize_t k, i, n = tile.n
        WithAtoms.prepare(self, tile)
        for i in range(n):
            masses[i] = rows + i * self.stride + 1
        self.inner.find_masses(tile, self.atoms, groups.first, groups.size, masses)
        for i in range(n):
            groups.running[i] = running = rows + i * self.stride
            running[0], boosts = 0, self.boosts + groups.first[i]
            for k in range(groups.size[i]):
                running[k + 1] = running[k] + running[k + 1] * boosts[k]
            groups.rest[i] = 1 / (1 + running[groups.size[i]])
            for k in range(groups.size[i]):
                running[k + 1] *= groups.rest[i]


# Each row's cell that equals its source.
cdef struct Equal:
    double middle[TILE]
    double below[TILE]   # the mass below it
    double chance[TILE]  # its own
    double rest[TILE]    # the factor on `inner` outside it


cdef class WithEqual(Curve):
    """The cell of a source's value has the mass of `chooser` above an edge, and `inner` the rest.

    A row keeps `inner` if the source's parent is missing, or its value is 0 or off the grid.
    """

    cdef Curve chooser
    cdef NumberMargin value
    cdef Additive source
    cdef Py_ssize_t parent
    cdef double edge

    def __init__(
        self, Curve inner not None, Curve chooser not None, double edge,
        NumberMargin value not None, Additive source not None, size_t parent,
    ):
        # The chooser is done before `inner` begins, so both may use the same room.
        self.inner, self.first = inner, max(inner.end, chooser.end)
        self.end = self.first + sizeof(Equal) // sizeof(double)
        self.chooser, self.edge, self.value = chooser, edge, value
        self.source, self.parent = source, parent

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Equal* equal = <Equal*>(tile.state + self.first)
        cdef Column parent = column_of(tile, self.parent)
        cdef double[TILE] values
        cdef Positions at
        cdef double mass, slack = SAME_VALUE * self.value.cells.step
        cdef bint[TILE] can_equal
        cdef Py_ssize_t i
        self.chooser.prepare(tile)
        self.chooser.cdf_at(tile, self.edge, equal.chance)
        self.inner.prepare(tile)
        self.source.find(tile, values)
        self.value.locate_values(values, &at, tile.n)
        for i in range(tile.n):
            equal.middle[i] = (at.lower[i] + at.upper[i]) / 2
            can_equal[i] = fabs(at.values[i] - values[i]) < slack and not parent.is_gap[i]
            can_equal[i] &= at.upper[i] - at.lower[i] > NARROWEST_CELL and fabs(values[i]) > slack
        self.inner.cdf(tile, at.lower)
        self.inner.cdf(tile, at.upper)
        for i in range(tile.n):
            mass, equal.rest[i] = max(at.upper[i] - at.lower[i], 0.0), 1
            if can_equal[i] and mass < 1 - LEAST_REST:
                equal.rest[i] = equal.chance[i] / (1 - mass)
                mass = 1 - equal.chance[i]
            equal.chance[i], equal.below[i] = mass, equal.rest[i] * at.lower[i]

    cdef void cdf(self, const Tile* tile, double* u) noexcept nogil:
        cdef const Equal* equal = <Equal*>(tile.state + self.first)
        cdef double[TILE] found
        cdef double rest
        cdef Py_ssize_t i, row
        copy(u, found, tile.n)
        self.inner.cdf(tile, found)
        for i in range(tile.n):
            row = row_of(tile, i)
            rest = equal.rest[row]
            u[i] = 1 - rest * (1 - found[i]) if u[i] > equal.middle[row] else rest * found[i]

    cdef void add_log_pdf(self, const Tile* tile, const double* u, double* out) noexcept nogil:
        add_logs((<Equal*>(tile.state + self.first)).rest, out, tile.n)
        self.inner.add_log_pdf(tile, u, out)

    cdef void quantile(self, const Tile* tile, double* q) noexcept nogil:
        cdef const Equal* equal = <Equal*>(tile.state + self.first)
        cdef double[TILE] u
        cdef Py_ssize_t i
        for i in range(tile.n):
            u[i] = q[i] / equal.rest[i] if q[i] < equal.below[i] else 1 - (1 - q[i]) / equal.rest[i]
            u[i] = clip(u[i], 0, 1)
        self.inner.quantile(tile, u)
        for i in range(tile.n):
            q[i] = equal.middle[i] if 0 <= q[i] - equal.below[i] < equal.chance[i] else u[i]


cdef struct Translation:
    double offsets[TILE]
    double spreads[TILE]
    double precisions[TILE]
    double below[TILE]  # the mass below the support
    double mass[TILE]   # and that within it
    double per_mass[TILE]


cdef class Translated(Curve):
    """The scaled value less an offset, over a spread, follows `inner` under a margin of its own.

    It is truncated to the value's support.
    """

    cdef NumberMargin value, difference
    cdef Additive offset, log_spread, room
    cdef double origin, unit
    cdef bint is_logged

    def __init__(
        self, Curve inner not None, NumberMargin value not None, NumberMargin difference not None,
        Additive offset not None, Additive log_spread not None, scale, Additive room,
    ):
        """`scale` has an origin and a unit, and tells whether an asinh follows those.

        Any `room` multiplies the spread, and is at least half of the value's step.
        """
        self.begin(inner, sizeof(Translation) // sizeof(double) // TILE)
        self.value, self.difference = value, difference
        self.offset, self.log_spread, self.room = offset, log_spread, room
        self.origin, self.unit, self.is_logged = scale

    cdef void rescale(self, double* x, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i
        for i in range(n):
            x[i] = finite((x[i] - self.origin) / self.unit)
        asinhs(x, n if self.is_logged else 0)

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Translation* state = <Translation*>(tile.state + self.first)
        cdef double[TILE] right
        cdef double offset, low = self.value.low, high = self.value.high
        cdef Py_ssize_t i, n = tile.n
        self.inner.prepare(tile)
        self.offset.find(tile, state.offsets)
        right[0], right[1] = low, high
        self.rescale(right, 2)
        for i in range(n):
            offset = state.offsets[i]
            state.offsets[i] = clip(finite(offset if offset == offset else 0), right[0], right[1])
        if self.difference.cells.step:  # the cells of both must then match
            self.value.cells.find_ends(state.offsets, right, n)
            for i in range(n):
                state.offsets[i] = (state.offsets[i] + right[i]) / 2
        self.log_spread.find(tile, state.spreads)
        for i in range(n):
            state.spreads[i] = clip(state.spreads[i], -log_unit_limit(), log_unit_limit())
        exps(state.spreads, n)
        if self.room is not None:
            self.room.find(tile, right)
            for i in range(n):
                state.spreads[i] *= clip(right[i], self.value.cells.step / 2, WIDEST_ROOM)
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
        cdef Py_ssize_t i, row
        self.rescale(x, tile.n)
        for i in range(tile.n):
            row = row_of(tile, i)
            x[i] = finite((x[i] - state.offsets[row]) * state.precisions[row])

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
        cdef Py_ssize_t i, row
        self.find_masses_below(tile, x)
        for i in range(tile.n):
            row = row_of(tile, i)
            x[i] = clip((x[i] - state.below[row]) * state.per_mass[row], 0, 1)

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
        cdef double[TILE] x, differences, of_value, of_difference, units
        cdef Py_ssize_t i, n = tile.n
        copy(u, x, n)
        self.value.to_values(x, n)
        copy(x, differences, n)
        self.subtract(tile, differences)
        self.difference.to_residuals(differences, of_difference, n)
        for i in range(n):
            units[i] = hypot(x[i] - self.origin, self.unit) if self.is_logged else self.unit
        logs(units, n)
        self.value.to_residuals(x, of_value, n)
        for i in range(n):
            x[i] = state.spreads[i] * state.mass[i]
        logs(x, n)
        for i in range(n):
            out[i] += (of_difference[i] - of_value[i]) - x[i] - units[i]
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
        sinhs(q, n if self.is_logged else 0)
        for i in range(n):
            q[i] = clip(finite(self.origin + self.unit * q[i]), self.value.low, self.value.high)
        self.value.locate_values(q, &at, n)
        for i in range(n):
            q[i] = (at.lower[i] + at.upper[i]) / 2
