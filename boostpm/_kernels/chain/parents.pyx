"""The forms in which links read earlier variables."""

import numpy as np

from ..common.clock import PART_NAMES

from libc.math cimport fabs

from ..common.clock cimport Clock
from ..common.normal cimport asinhs, reference_quantiles
from ..common.rows cimport clamp
from ..common.search cimport search
from ..common.tiles cimport TILE, clip, copy, finite, kept_floats, n_tiles, tile_size

FORMS = PLAIN, LOGGED, VALUE, SCORE, SQUARED_SCORE
SCORE_LIMIT = score_limit()
GAP_KEY = 10 * 1e305  # stands for a gap among a variable's values, and lies beyond all of them
cdef double GAP = GAP_KEY
# A value without a cell comes back from its residual with this much rounding, as a share.
cdef double SAME_KEY = 1e-12
cdef double RANGES_BEYOND = 3  # where scaled values turn flat, for the reason that scores do


cdef void find_scores(double* u, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    reference_quantiles(u, n)
    for i in range(n):
        u[i] = clip(u[i], -score_limit(), score_limit())


cdef void find_places(
    const double* keys, Py_ssize_t n_keys, Column column, Py_ssize_t n, Py_ssize_t* places
) noexcept nogil:
    """Finds a variable among ascending keys. A value that is none gets the place after the last."""
    cdef double[TILE] values
    cdef Py_ssize_t i, place, before, is_same
    for i in range(n):
        values[i] = GAP if column.is_gap[i] else column.forms[<int>VALUE][i]
    search(keys, n_keys - 1, values, n, places)
    for i in range(n if n_keys else 0):
        place, before = places[i], places[i] - (places[i] > 0)
        place -= (place > 0) & (values[i] - keys[before] < keys[place] - values[i])
        is_same = fabs(keys[place] - values[i]) <= SAME_KEY * fabs(values[i])
        places[i] = n_keys + ((place - n_keys) & -is_same)


cdef void* address_of(array) except? NULL:
    cdef unsigned char[::1] items = array.reshape(-1).view(np.uint8)
    return &items[0] if items.shape[0] else NULL


cdef class ParentTable:
    """Holds each stored form, the levels, the bins and the gaps of some variables, by rows."""

    def __init__(self, Py_ssize_t n_variables, Py_ssize_t n_rows):
        shape = n_variables, n_rows
        self.forms, self.levels = np.zeros((4, *shape)), np.zeros(shape, np.int32)
        self.bins, self.is_gap = np.zeros(shape, np.uint8), np.zeros(shape, bool)
        self.table.n_variables, self.table.n_rows, self.table.stride = n_variables, n_rows, n_rows
        cdef double* forms = <double*>address_of(self.forms)
        cdef Py_ssize_t k
        for k in range(4):
            self.table.first.forms[k] = forms + k * n_variables * n_rows
        self.table.first.levels = <int32_t*>address_of(self.levels)
        self.table.first.bins = <uint8_t*>address_of(self.bins)
        self.table.first.is_gap = <uint8_t*>address_of(self.is_gap)

    def between(self, first, end):
        """Returns a view of some rows."""
        first, end, _ = slice(first, end).indices(self.table.n_rows)
        cdef ParentTable view = ParentTable.__new__(ParentTable)
        view.forms, view.levels = self.forms[:, :, first:end], self.levels[:, first:end]
        view.bins, view.is_gap = self.bins[:, first:end], self.is_gap[:, first:end]
        view.table = self.table
        view.table.first, view.table.n_rows = column_at(&self.table, 0, first), max(end - first, 0)
        return view

    def write(self, Py_ssize_t variable, Feature feature not None, position, is_gap):
        """Stores a variable in every row."""
        cdef const double[::1] values, lower, upper
        values, lower, upper = map(np.ascontiguousarray, position)
        cdef Py_ssize_t tile, first, n, n_rows = self.table.n_rows
        if variable < 0 or not n_rows == values.shape[0] == lower.shape[0] == upper.shape[0]:
            raise ValueError("the arrays do not match")
        self.is_gap[variable] = is_gap
        cdef Positions at
        with nogil:
            for tile in range(n_tiles(n_rows)):
                first, n = tile * TILE, tile_size(tile, n_rows)
                copy(&values[first], at.values, n)
                copy(&lower[first], at.lower, n)
                copy(&upper[first], at.upper, n)
                feature.put(&at, column_at(&self.table, variable, first), n)

    def derive(self, Py_ssize_t variable, Derived derived not None):
        """Stores a variable that follows from earlier ones."""
        if not max(derived.sources[0], derived.sources[1]) < variable < self.table.n_variables:
            raise ValueError("the arrays do not match")
        cdef Py_ssize_t k
        cdef Tile tile
        tile.parents = self.table
        with nogil:
            for k in range(n_tiles(self.table.n_rows)):
                tile.first, tile.n = k * TILE, tile_size(k, self.table.n_rows)
                derived.put(&tile, column_of(&tile, variable))


cdef class Feature:
    def __init__(self, WholeMargin margin not None, double typical):
        self.store, self.margin, self.typical = [], margin, typical

    cdef void put(self, const Positions* at, Column column, Py_ssize_t n) noexcept nogil:
        """Writes all the forms of a variable whose gaps are marked already."""


cdef class FactorFeature(Feature):
    cdef Py_ssize_t n_levels
    cdef const double* by_level     # the score, the scaled value and the bin

    def __init__(self, margin, typical, scores, scaled, bins):
        super().__init__(margin, typical)
        self.n_levels = len(scores)
        self.by_level = kept_floats(self.store, np.column_stack([scores, scaled, bins]))

    cdef void put(self, const Positions* at, Column column, Py_ssize_t n) noexcept nogil:
        cdef const double* known
        cdef Py_ssize_t i
        copy(at.values, column.forms[<int>VALUE], n)
        for i in range(n):
            column.levels[i] = <int32_t>clamp(at.values[i], 0, self.n_levels - 1)
            known = self.by_level + 3 * column.levels[i]
            column.forms[<int>SCORE][i], column.bins[i] = known[0], <uint8_t>known[2]
            column.forms[<int>PLAIN][i] = column.forms[<int>LOGGED][i] = known[1]


cdef class NumberFeature(Feature):
    def __init__(self, margin, typical, cuts, span, double width, groups):
        super().__init__(margin, typical)
        self.n_cuts, self.cuts = len(cuts), kept_floats(self.store, cuts)
        self.n_groups, self.groups = len(groups), kept_floats(self.store, groups)
        (self.least, self.most), self.width = span, width

    cdef void put(self, const Positions* at, Column column, Py_ssize_t n) noexcept nogil:
        cdef double* scores = column.forms[<int>SCORE]
        cdef double* plain = column.forms[<int>PLAIN]
        cdef double* logged = column.forms[<int>LOGGED]
        cdef double value, least = self.least, size = self.most - least, width = self.width
        cdef double low = least - RANGES_BEYOND * size, high = self.most + RANGES_BEYOND * size
        cdef Py_ssize_t[TILE] found
        cdef Py_ssize_t i
        copy(at.values, column.forms[<int>VALUE], n)
        for i in range(n):
            scores[i] = (at.lower[i] + at.upper[i]) / 2
        search(self.cuts, self.n_cuts, scores, n, found)
        for i in range(n):
            column.bins[i] = <uint8_t>found[i]
        if self.n_groups:
            find_places(self.groups, self.n_groups, column, n, found)
        for i in range(n):
            column.levels[i] = <int32_t>found[i]
        find_scores(scores, n)
        for i in range(n):
            value = clip(at.values[i], low, high)
            plain[i], logged[i] = (value - least) / size, finite(value / width)
        asinhs(logged, n)


cdef class Derived:
    """Is its first source less its second, unless a subclass says otherwise."""

    def __init__(self, Feature feature not None, size_t first, size_t second):
        self.feature, self.sources[0], self.sources[1] = feature, first, second

    cdef void find_values(self, const Tile* tile, double* values) noexcept nogil:
        cdef const double* end = column_of(tile, self.sources[0]).forms[<int>VALUE]
        cdef const double* start = column_of(tile, self.sources[1]).forms[<int>VALUE]
        cdef Py_ssize_t i
        for i in range(tile.n):
            values[i] = end[i] - start[i]

    cdef void put(self, const Tile* tile, Column column) noexcept nogil:
        cdef double[TILE] values
        cdef Positions at
        self.find_values(tile, values)
        self.feature.margin.locate_values(values, &at, tile.n)
        self.feature.put(&at, column, tile.n)


cdef class CalendarPart(Derived):
    cdef Clock clock
    cdef int part

    def __init__(self, feature, source, Clock clock not None, name):
        super().__init__(feature, source, source)
        self.clock, self.part = clock, PART_NAMES.index(name)

    cdef void find_values(self, const Tile* tile, double* values) noexcept nogil:
        copy(column_of(tile, self.sources[0]).forms[<int>VALUE], values, tile.n)
        self.clock.find_parts(values, self.part, tile.n)
