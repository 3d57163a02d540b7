"""A link moves one variable by its CDF given earlier ones, and a walk does so along a chain.

NaN is a gap, in values and in residuals alike.
"""

import numpy as np

from libc.math cimport NAN
from libc.stdint cimport int32_t, uint8_t

from .curves cimport Atom, Curve
from ..common.margins cimport Positions
from ..common.normal cimport logs, reference_cdfs
from .parents cimport (
    VALUE, Column, Derived, Feature, ParentTable, Tile, column_at, column_of, score_limit
)
from .terms cimport Additive
from ..common.tiles cimport (
    TILE, clip, copy, fill, kept_objects, n_tiles, room_for, share_of, tile_size
)

cpdef enum:  # what a walk does with a variable
    SCORE, DRAW, READ

# A smaller difference of two CDFs is mostly rounding, and the density in the middle serves.
cdef double LEAST_DIFFERENCE = 1e-13
# A draw keeps this share of its cell away from the ends, which belong to two cells.
cdef double INSET = 1e-10


# What a walk does at one link. An indicator's number is -1 where there is none.
cdef struct Task:
    int role
    double* values
    double* log_density
    Py_ssize_t indicator
    void* of_indicator


cdef class Link:
    cdef list store
    cdef Py_ssize_t variable, n_derived, n_read
    cdef Feature feature
    cdef Curve curve
    cdef bint has_steps
    cdef Additive guess
    cdef void** derived

    def __init__(
        self, size_t variable, Feature feature not None, Curve curve not None, read, derived,
        Additive guess,
    ):
        """`read` has the numbers of all the variables that the others may read."""
        self.store, self.variable, self.feature, self.curve = [], variable, feature, curve
        self.has_steps, self.guess = type(curve) is not Curve, guess
        self.n_read = 1 + max(read, default=-1)
        self.n_derived, self.derived = len(derived), kept_objects(self.store, derived, Derived)

    cdef void prepare(self, const Tile* tile) noexcept nogil:
        cdef Py_ssize_t k
        for k in range(self.n_derived if self.has_steps else 0):
            (<Derived>self.derived[k]).put(tile, column_at(&tile.derived, k, 0))
        self.curve.prepare(tile)

    cdef void find_ends(
        self, const Tile* tile, const Positions* at, double* lower, double* upper
    ) noexcept nogil:
        """Writes the CDF at both ends of each row's cell."""
        cdef bint has_cells = False
        cdef Py_ssize_t i
        copy(at.lower, lower, tile.n)
        self.curve.cdf(tile, lower)
        for i in range(tile.n):
            has_cells |= at.upper[i] > at.lower[i]
        fill(upper, 0, tile.n)
        if has_cells:
            copy(at.upper, upper, tile.n)
            self.curve.cdf(tile, upper)
        for i in range(tile.n):
            upper[i] = max(upper[i], lower[i])

    cdef void move_forward(
        self, const Tile* tile, double* values, const Positions* at, double* log_density
    ) noexcept nogil:
        """Writes the log of the mean density over each row's cell."""
        cdef double[TILE] lower, upper, middles, in_middle
        cdef double width, mass
        cdef bint has_narrow = False
        cdef Py_ssize_t i, n = tile.n
        if not self.has_steps:
            fill(log_density, 0, n)
            return
        self.find_ends(tile, at, lower, upper)
        for i in range(n):
            width, mass = at.upper[i] - at.lower[i], upper[i] - lower[i]
            values[i] = clip(lower[i] + share_of(values[i], at.lower[i], at.upper[i]) * mass, 0, 1)
            log_density[i] = mass / width if min(mass, width) > LEAST_DIFFERENCE else -1
            middles[i], in_middle[i] = (at.lower[i] + at.upper[i]) / 2, 0
        for i in range(n):
            has_narrow |= log_density[i] < 0
        if has_narrow:
            self.curve.add_log_pdf(tile, middles, in_middle)
        copy(log_density, middles, n)
        logs(log_density, n)
        for i in range(n):
            log_density[i] = in_middle[i] if middles[i] < 0 else log_density[i]

    cdef void move_back(self, const Tile* tile, double* values, Positions* at) noexcept nogil:
        """Replaces probabilities with quantiles, and writes where those land."""
        cdef double[TILE] lower, upper
        cdef double share
        cdef bint has_cells = False
        cdef Py_ssize_t i, n = tile.n
        copy(values, lower, n)
        self.curve.quantile(tile, lower)
        self.feature.margin.locate_residuals(lower, at, n)
        if not self.has_steps:
            return
        for i in range(n):
            has_cells |= at.upper[i] > at.lower[i]
        if not has_cells:
            copy(at.lower, values, n)
            return
        self.find_ends(tile, at, lower, upper)
        for i in range(n):
            share = clip(share_of(values[i], lower[i], upper[i]), INSET, 1 - INSET)
            values[i] = at.lower[i] + share * (at.upper[i] - at.lower[i])

    cdef void fill_gaps(
        self, const Tile* tile, double* values, const uint8_t* is_gap
    ) noexcept nogil:
        """Writes the residuals that later links read in place of gaps."""
        cdef double[TILE] guesses
        cdef Py_ssize_t i
        if self.guess is None:
            fill(guesses, self.feature.typical, tile.n)
        else:
            self.guess.find(tile, guesses)
            for i in range(tile.n):
                guesses[i] = clip(guesses[i], -score_limit(), score_limit())
            reference_cdfs(guesses, tile.n)
        for i in range(tile.n):
            values[i] = guesses[i] if is_gap[i] else values[i]

    cdef void take(self, const Tile* tile, const Task* task) noexcept nogil:
        """Takes one step of a walk, on one tile."""
        cdef double* values = task.values + tile.first
        cdef Column column = column_of(tile, self.variable)
        cdef double[TILE] indicators
        cdef Positions at
        cdef bint has_gaps = False
        cdef Py_ssize_t i, n = tile.n
        if task.role != READ:
            self.prepare(tile)
        if task.role == DRAW:
            self.move_back(tile, values, &at)
            fill(indicators, 0, n)
            if task.indicator >= 0:
                copy(column_of(tile, task.indicator).forms[<int>VALUE], indicators, n)
        else:
            for i in range(n):
                indicators[i] = values[i] != values[i]
        for i in range(n):
            column.is_gap[i] = indicators[i] > 0
            has_gaps |= indicators[i] > 0
        if has_gaps and task.indicator >= 0:
            (<Feature>task.of_indicator).margin.locate_values(indicators, &at, n)
            (<Feature>task.of_indicator).put(&at, column_of(tile, task.indicator), n)
        if has_gaps:
            self.fill_gaps(tile, values, column.is_gap)
        if has_gaps or task.role != DRAW:
            self.feature.margin.locate_residuals(values, &at, n)
        if task.role == SCORE:
            self.move_forward(tile, values, &at, task.log_density + tile.first)
        self.feature.put(&at, column, n)
        for i in range(n if has_gaps else 0):
            if column.is_gap[i]:
                values[i], task.log_density[tile.first + i] = NAN, 0

    def cdf(self, ParentTable parents not None, const double[:, :] u not None):
        """Takes points by rows, or by one column that all rows share."""
        cdef Workspace space = Workspace(parents, [self])
        cdef Py_ssize_t place, k, i, n_rows = parents.table.n_rows
        cdef Tile* tile = &space.tile
        if u.shape[1] != 1 and u.shape[1] != n_rows:
            raise ValueError("the arrays do not match")
        result = np.empty((u.shape[0], n_rows))
        cdef double[:, ::1] out = result
        with nogil:
            for place in range(n_tiles(n_rows)):
                self.prepare(space.at(place))
                for k in range(u.shape[0]):
                    if u.shape[1] == 1:
                        self.curve.cdf_at(tile, u[k, 0], &out[k, tile.first])
                        continue
                    for i in range(tile.first, tile.first + tile.n):
                        out[k, i] = u[k, i]
                    self.curve.cdf(tile, &out[k, tile.first])
        return result

    def masses(self, ParentTable parents not None, lower, upper, firsts, sizes):
        """Returns, row after row, the masses of `sizes` cells from each row's first on."""
        cdef Workspace space = Workspace(parents, [self])
        cdef const double[:, ::1] atoms = np.column_stack([lower, upper, lower])
        cdef const int32_t[::1] starts = firsts.astype(np.int32), lengths = sizes.astype(np.int32)
        cdef Py_ssize_t place, i, n_entries = 0, n_rows = parents.table.n_rows
        if not starts.shape[0] == lengths.shape[0] == n_rows:
            raise ValueError("the arrays do not match")
        for i in range(n_rows):
            if not 0 <= starts[i] <= <Py_ssize_t>starts[i] + lengths[i] <= atoms.shape[0]:
                raise ValueError("the arrays do not match")
            n_entries += lengths[i]
        cdef double[::1] result = np.empty(n_entries)
        cdef Tile* tile = &space.tile
        cdef double* out[TILE]
        cdef double* after = &result[0] if n_entries else NULL
        with nogil:
            for place in range(n_tiles(n_rows if n_entries else 0)):
                self.prepare(space.at(place))
                for i in range(tile.n):
                    out[i], after = after, after + lengths[tile.first + i]
                self.curve.find_masses(
                    tile, <const Atom*>&atoms[0, 0], &starts[tile.first], &lengths[tile.first], out
                )
        return result.base

    def forward(self, ParentTable parents not None, double[::1] values not None, lower, upper):
        """Replaces values, whose cells have these ends, with residuals. Returns the log density."""
        cdef Workspace space = Workspace(parents, [self])
        cdef const double[:, ::1] ends = np.array([lower, upper])
        cdef Py_ssize_t place, n_rows = parents.table.n_rows
        cdef Tile* tile = &space.tile
        if not values.shape[0] == ends.shape[1] == n_rows:
            raise ValueError("the arrays do not match")
        result = np.empty(n_rows)
        cdef double[::1] log_density = result
        cdef Positions at
        with nogil:
            for place in range(n_tiles(n_rows)):
                self.prepare(space.at(place))
                copy(&ends[0, tile.first], at.lower, tile.n)
                copy(&ends[1, tile.first], at.upper, tile.n)
                self.move_forward(tile, &values[tile.first], &at, &log_density[tile.first])
        return result

    def inverse(self, ParentTable parents not None, double[:, ::1] values not None):
        """Replaces probabilities, by rows, with quantiles. Returns the parts of their positions."""
        cdef Workspace space = Workspace(parents, [self])
        cdef Py_ssize_t place, k, n_rows = parents.table.n_rows
        cdef Tile* tile = &space.tile
        if values.shape[1] != n_rows:
            raise ValueError("the arrays do not match")
        result = np.empty((3, values.shape[0], n_rows))
        cdef double[:, :, ::1] parts = result
        cdef Positions at
        with nogil:
            for place in range(n_tiles(n_rows)):
                self.prepare(space.at(place))
                for k in range(values.shape[0]):
                    self.move_back(tile, &values[k, tile.first], &at)
                    copy(at.values, &parts[0, k, tile.first], tile.n)
                    copy(at.lower, &parts[1, k, tile.first], tile.n)
                    copy(at.upper, &parts[2, k, tile.first], tile.n)
        return result


cdef class Workspace:
    """Holds the memory in which one call works on some links."""

    cdef Tile tile
    cdef ParentTable derived
    cdef double[::1] state  # what the largest link's curves keep of one tile

    def __init__(self, ParentTable parents, list links):
        cdef Py_ssize_t size = 1, n_derived = 0, n_variables = parents.table.n_variables
        cdef Link link
        for link in links:
            if link is None or not link.variable < n_variables >= link.n_read - link.n_derived:
                raise ValueError("the arrays do not match")
            size, n_derived = max(size, link.curve.end), max(n_derived, link.n_derived)
        self.state, self.tile.parents = np.empty(size), parents.table
        self.tile.state = &self.state[0]
        if n_derived:
            self.derived = ParentTable(n_derived, TILE)
            self.tile.derived = self.derived.table

    cdef const Tile* at(self, Py_ssize_t place) noexcept nogil:
        self.tile.first, self.tile.n = place * TILE, tile_size(place, self.tile.parents.n_rows)
        return &self.tile


def walk(list links, list roles, list residuals, ParentTable parents not None, dict indicators):
    """Moves each link's residuals in place, and returns log densities, links by rows.

    `indicators` has the number and the feature of the missingness indicator of some variables.
    """
    cdef Workspace space = Workspace(parents, links)
    cdef Py_ssize_t k, place, n_links = len(links), n_rows = parents.table.n_rows
    result = np.zeros((n_links, n_rows))
    cdef double[:, ::1] log_densities = result
    cdef double[::1] values
    cdef Feature of_indicator
    cdef list store = []
    cdef Task* tasks = <Task*>room_for(store, n_links * sizeof(Task))
    cdef void** compiled = kept_objects(store, links, Link)
    for k in range(n_links if n_rows else 0):
        values = residuals[k]
        indicator, of_indicator = indicators.get((<Link>compiled[k]).variable, (-1, None))
        if values is None or values.shape[0] != n_rows or indicator >= parents.table.n_variables:
            raise ValueError("the arrays do not match")
        tasks[k] = Task(roles[k], &values[0], &log_densities[k, 0], indicator, <void*>of_indicator)
    with nogil:
        for k in range(n_links):
            for place in range(n_tiles(n_rows)):
                (<Link>compiled[k]).take(space.at(place), tasks + k)
    return result
