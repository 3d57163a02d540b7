"""The margins that _chain/margins/whole.py describes, a tile of values at a time."""

import numpy as np

from libc.math cimport INFINITY, fabs, log, rint

from .normal cimport logs
from .rows cimport clamp
from .search cimport interpolate, just_below, polyline, search
from .tiles cimport (
    clip, copy, fill, finite, kept_floats, n_tiles, room_for, share_of, tile_size
)

# A smaller difference of two CDFs is mostly rounding, and the density times the width serves.
cdef double LEAST_MASS = 1e-10


cdef by_tiles(OnTile method, owner, values):
    """Returns both results of the method, for values of any shape."""
    values = np.asarray(values)
    result = np.empty((2, *values.shape))
    result[0] = values
    cdef Py_ssize_t tile, n = result.size // 2
    cdef double[:, ::1] runs = result.reshape(2, n)
    with nogil:
        for tile in range(n_tiles(n)):
            method(<void*>owner, &runs[0, tile * TILE], &runs[1, tile * TILE], tile_size(tile, n))
    return result


cdef void forwards(void* margin, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
    (<Margin>margin).to_residuals(x, log_density, n)


cdef void backwards(void* margin, double* u, double* _unused, Py_ssize_t n) noexcept nogil:
    (<Margin>margin).to_values(u, n)


cdef class Margin:
    """Is uniform on its support, unless a subclass says otherwise."""

    def __init__(self, double low, double high):
        self.store, self.low, self.high = [], low, high

    cdef void to_residuals(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        """Applies the CDF, and writes the log density unless that is NULL."""
        cdef double low = self.low, high = self.high, inside = -log(high - low)
        cdef Py_ssize_t i
        for i in range(n if log_density else 0):
            log_density[i] = inside if low <= x[i] <= high else -INFINITY
        for i in range(n):
            x[i] = (clip(x[i], low, high) - low) / (high - low)

    cdef void to_values(self, double* u, Py_ssize_t n) noexcept nogil:
        cdef double low = self.low, high = self.high
        cdef Py_ssize_t i
        for i in range(n):
            u[i] = clip(low + u[i] * (high - low), low, high)

    def forward(self, values):
        values[:], log_density = by_tiles(forwards, self, values)
        return log_density

    def inverse(self, values):
        values[:] = by_tiles(backwards, self, values)[0]


cdef class WholeMargin(Margin):
    cdef void locate_residuals(self, const double* u, Positions* at, Py_ssize_t n) noexcept nogil:
        """Finds the cell that each residual lies in. Outside cells both ends are the residual."""

    cdef void locate_values(self, const double* x, Positions* at, Py_ssize_t n) noexcept nogil:
        """Finds the cell of each value."""

    def locate(self, residuals):
        return self.positions(residuals, True)

    def position_of(self, values):
        return self.positions(values, False)

    cdef positions(self, points, bint are_residuals):
        result = np.empty((3, len(points)))
        result[0] = points
        cdef double[:, ::1] runs = result
        cdef Py_ssize_t tile, first, n
        cdef Positions at
        with nogil:
            for tile in range(n_tiles(runs.shape[1])):
                first, n = tile * TILE, tile_size(tile, runs.shape[1])
                if are_residuals:
                    self.locate_residuals(&runs[0, first], &at, n)
                else:
                    self.locate_values(&runs[0, first], &at, n)
                copy(at.values, &runs[0, first], n)
                copy(at.lower, &runs[1, first], n)
                copy(at.upper, &runs[2, first], n)
        return result


cdef class LevelMargin(WholeMargin):
    cdef Py_ssize_t n_levels
    cdef const double* edges
    cdef const double* log_shares

    def __init__(self, shares, edges):
        if not 0 < len(shares) == len(edges) - 1:
            raise ValueError("the arrays do not match")
        super().__init__(-0.5, len(shares) - 0.5)
        self.n_levels, self.edges = len(shares), kept_floats(self.store, edges)
        self.log_shares = kept_floats(self.store, np.log(shares))

    cdef void to_residuals(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, level
        cdef double value, lower, upper
        for i in range(n):
            value = clip(x[i], self.low, self.high)
            level = <Py_ssize_t>rint(clamp(value, 0, self.n_levels - 1))
            if log_density:
                log_density[i] = self.log_shares[level] if value == x[i] else -INFINITY
            lower, upper = self.edges[level], self.edges[level + 1]
            x[i] = clip(lower + (upper - lower) * (value - (level - 0.5)), lower, upper)

    cdef void to_values(self, double* u, Py_ssize_t n) noexcept nogil:
        cdef Positions at
        cdef Py_ssize_t i
        self.locate_residuals(u, &at, n)
        for i in range(n):
            u[i] = at.values[i] - 0.5 + share_of(u[i], at.lower[i], at.upper[i])

    cdef void locate_residuals(self, const double* u, Positions* at, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t[TILE] levels
        cdef Py_ssize_t i
        search(self.edges + 1, self.n_levels - 1, u, n, levels)
        for i in range(n):
            at.values[i] = levels[i]
            at.lower[i], at.upper[i] = self.edges[levels[i]], self.edges[levels[i] + 1]

    cdef void locate_values(self, const double* x, Positions* at, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, level
        for i in range(n):
            level = <Py_ssize_t>clamp(x[i], 0, self.n_levels - 1)
            at.values[i], at.lower[i], at.upper[i] = x[i], self.edges[level], self.edges[level + 1]


cdef class Cells:
    def __init__(self, double step, double origin, left, right):
        if len(left) != len(right):
            raise ValueError("the arrays do not match")
        self.store, self.step, self.origin, self.n_listed = [], step, origin, len(left)
        self.left, self.right = kept_floats(self.store, left), kept_floats(self.store, right)
        self.keys = just_below(self.store, self.left + 1, max(self.n_listed - 1, 0))

    cdef void find_ends(self, double* x, double* right, Py_ssize_t n) noexcept nogil:
        """Replaces each value with the left end of its cell. Outside cells both ends are it."""
        cdef double step = self.step, origin = self.origin, middle
        cdef double farthest = finite(INFINITY) * (step if 0 < step < 1 else 1)
        cdef Py_ssize_t[TILE] found
        cdef double[3] choices
        cdef Py_ssize_t i, is_inside
        for i in range(n):
            right[i] = x[i] = clip(x[i], -farthest, farthest)
        if step:
            for i in range(n):
                middle = origin + step * rint((x[i] - origin) / step)
                x[i], right[i] = middle - step / 2, middle + step / 2
        elif self.n_listed:
            search(self.keys, self.n_listed - 1, x, n, found)
            for i in range(n):  # a choice by index cannot be mispredicted
                choices[0], choices[1], choices[2] = x[i], self.left[found[i]], self.right[found[i]]
                is_inside = (choices[1] <= x[i]) & (x[i] <= choices[2])
                x[i], right[i] = choices[is_inside], choices[2 * is_inside]

    def around(self, values):
        return by_tiles(<OnTile>Cells.find_ends, self, values)


cdef class NumberMargin(WholeMargin):
    """The CDF at the ends of listed cells is looked up, and that of others is worked out."""

    def __init__(
        self, Cells cells not None, Margin start not None, PiecewiseCdf trees not None, listed,
        masses,
    ):
        """`listed` has the left and the right ends of the cells that have these extra masses."""
        if listed.shape != (2, len(masses)):
            raise ValueError("the arrays do not match")
        super().__init__(start.low, start.high)
        self.cells, self.start, self.trees, self.free = cells, start, trees, 1 - masses.sum()
        cdef Py_ssize_t k, n = len(masses)
        running = np.zeros(n + 1)
        masses.cumsum(out=running[1:])
        self.running = kept_floats(self.store, running)
        self.heaps = polyline(self.store, listed.T.ravel(), running.repeat(2)[1:2 * n + 1])
        cdef const double* middles = kept_floats(self.store, (listed[0] + listed[1]) / 2)
        cdef Cell* table = <Cell*>room_for(self.store, (n + 1) * sizeof(Cell))
        self.n_listed = 0
        for k in range(n_tiles(n)):
            self.cells_around(middles + k * TILE, table + k * TILE, tile_size(k, n))
        cdef double* ends = <double*>room_for(self.store, (3 * n + 1) * sizeof(double))
        for k in range(n):  # a cell on a bound holds the residual there, whatever the rounding
            ends[k] = table[k].first
            ends[n + k] = 1 if table[k].last == self.high else table[k].upper
            ends[2 * n + k] = 0 if table[k].first == self.low else table[k].lower
        ends[3 * n] = INFINITY
        self.n_listed, self.listed = n, table
        self.firsts, self.highest, self.lowest = ends, ends + n, ends + 2 * n

    def cdf(self, values):
        return by_tiles(cdfs_alone, self, values)[0]

    cdef void find_cdfs(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        """The CDF is exact at the ends of cells and outside them, where the density is too."""
        cdef double[TILE] by_heaps, by_trees
        cdef double free = self.free, log_free = log(free) if log_density else 0
        cdef Py_ssize_t i
        if self.heaps.n_knots:
            copy(x, by_heaps, n)
            interpolate(&self.heaps, by_heaps, n)
        else:
            fill(by_heaps, 0, n)
        self.start.to_residuals(x, log_density, n)
        self.trees.move(x, n, 0, &by_trees[0] if log_density else NULL)
        for i in range(n if log_density else 0):
            log_density[i] += by_trees[i] + log_free
        for i in range(n):
            x[i] = clip(free * x[i] + by_heaps[i], 0, 1)

    cdef void work_out(self, Cell* cells, const Py_ssize_t* rows, Py_ssize_t n) noexcept nogil:
        """Finds the CDF at both ends of the cells of these rows."""
        cdef double[TILE] ends
        cdef Py_ssize_t[TILE] wide
        cdef Py_ssize_t i, n_wide = 0
        cdef Cell* cell
        for i in range(n):
            ends[i] = cells[rows[i]].first
        self.find_cdfs(ends, NULL, n)
        for i in range(n):
            cell = cells + rows[i]
            cell.lower = cell.upper = ends[i]
            wide[n_wide], ends[n_wide] = rows[i], cell.last
            n_wide += cell.last > cell.first
        self.find_cdfs(ends, NULL, n_wide)
        for i in range(n_wide):
            cells[wide[i]].upper = max(ends[i], cells[wide[i]].lower)

    cdef void cells_around(self, const double* x, Cell* cells, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] left, right, first
        cdef Py_ssize_t[TILE] found, new
        cdef Py_ssize_t i, n_new = 0
        cdef const Cell* known
        cdef Cell* cell
        copy(x, left, n)
        self.cells.find_ends(left, right, n)
        for i in range(n):
            cells[i].value = (left[i] + right[i]) / 2
            cells[i].first = first[i] = clip(left[i], self.low, self.high)
            cells[i].last = clip(right[i], self.low, self.high)
            new[i] = i
        if self.n_listed:
            search(self.firsts, self.n_listed - 1, first, n, found)
            for i in range(n):
                cell, known, new[n_new] = cells + i, self.listed + found[i], i
                cell.lower, cell.upper = known.lower, known.upper
                n_new += (cell.first != known.first) | (cell.last != known.last)
        self.work_out(cells, new, n_new if self.n_listed else n)

    cdef void cells_at(self, const double* u, Cell* cells, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] left, right
        cdef Py_ssize_t[TILE] found, free, wide
        cdef Py_ssize_t i, n_free = 0, n_wide = 0
        cdef Cell* cell
        search(self.highest, self.n_listed, u, n, found)
        for i in range(n):
            cells[i] = self.listed[found[i]]
            free[n_free], left[n_free] = i, u[i] - self.running[found[i]]
            n_free += not u[i] >= self.lowest[found[i]]
        for i in range(n_free):
            left[i] = clip(left[i] / self.free, 0, 1)
        self.trees.move(left, n_free, 1, NULL)
        self.start.to_values(left, n_free)
        self.cells.find_ends(left, right, n_free)
        for i in range(n_free):
            cell, wide[n_wide] = cells + free[i], free[i]
            cell.value, cell.lower, cell.upper = (left[i] + right[i]) / 2, u[free[i]], u[free[i]]
            cell.first = clip(left[i], self.low, self.high)
            cell.last = clip(right[i], self.low, self.high)
            n_wide += right[i] > left[i]
        self.work_out(cells, wide, n_wide)

    cdef void to_residuals(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        cdef Cell[TILE] cells
        cdef double[TILE] inside, middles, of_narrow
        cdef Py_ssize_t[TILE] narrow
        cdef Py_ssize_t i, n_narrow = 0
        cdef double left, right, width, mass
        for i in range(n):
            inside[i] = clip(x[i], self.low, self.high)
        self.cells_around(inside, cells, n)
        for i in range(n if log_density else 0):
            mass, width = cells[i].upper - cells[i].lower, cells[i].last - cells[i].first
            # A bound cuts a cell short. A value on it still gets the mass over the whole width.
            if x[i] == self.low or x[i] == self.high:
                left = x[i]
                self.cells.find_ends(&left, &right, 1)
                width = right - left
            log_density[i], of_narrow[i] = mass, width
            narrow[n_narrow], middles[n_narrow] = i, (cells[i].first + cells[i].last) / 2
            n_narrow += mass < LEAST_MASS
        if log_density:
            logs(log_density, n)
            logs(of_narrow, n)
            for i in range(n):
                log_density[i] -= of_narrow[i]
            self.find_cdfs(middles, of_narrow, n_narrow)
            for i in range(n_narrow):
                log_density[narrow[i]] = of_narrow[i]
            for i in range(n):
                if x[i] != inside[i] or fabs(x[i]) == INFINITY:
                    log_density[i] = -INFINITY
        for i in range(n):
            mass = cells[i].upper - cells[i].lower
            x[i] = cells[i].lower + share_of(x[i], cells[i].first, cells[i].last) * mass

    cdef void to_values(self, double* u, Py_ssize_t n) noexcept nogil:
        cdef Cell[TILE] cells
        cdef double first, last
        cdef Py_ssize_t i
        self.cells_at(u, cells, n)
        for i in range(n):
            first, last = cells[i].first, cells[i].last
            u[i] = first + share_of(u[i], cells[i].lower, cells[i].upper) * (last - first)
            u[i] = clip(u[i], first, last)

    cdef void locate_residuals(self, const double* u, Positions* at, Py_ssize_t n) noexcept nogil:
        cdef Cell[TILE] cells
        self.cells_at(u, cells, n)
        note_positions(cells, at, n)

    cdef void locate_values(self, const double* x, Positions* at, Py_ssize_t n) noexcept nogil:
        cdef Cell[TILE] cells
        self.cells_around(x, cells, n)
        note_positions(cells, at, n)


cdef void cdfs_alone(void* margin, double* x, double* _unused, Py_ssize_t n) noexcept nogil:
    (<NumberMargin>margin).find_cdfs(x, NULL, n)


cdef void note_positions(const Cell* cells, Positions* at, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        at.values[i], at.lower[i], at.upper[i] = cells[i].value, cells[i].lower, cells[i].upper
