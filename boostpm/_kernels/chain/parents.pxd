from libc.stdint cimport int32_t, uint8_t

from ..common.margins cimport Positions, WholeMargin


# The forms in which links read a variable. The first four are stored.
cdef enum:
    PLAIN, LOGGED, VALUE, SCORE, SQUARED_SCORE


# One variable, from the first row of a tile on.
cdef struct Column:
    double* forms[4]
    int32_t* levels
    uint8_t* bins
    uint8_t* is_gap


cdef struct Table:
    Column first
    Py_ssize_t n_variables, n_rows
    Py_ssize_t stride   # from one variable to the next


# The rows that a link is working on.
cdef struct Tile:
    Py_ssize_t first, n
    Table parents
    Table derived   # holds this tile alone; its variables are numbered after the others
    double* state   # where each curve keeps what it has worked out for these rows
    # If not NULL, `Curve.cdf` takes `n` points, each in the row of the tile that this names.
    const Py_ssize_t* rows


cdef inline Py_ssize_t row_of(const Tile* tile, Py_ssize_t point) noexcept nogil:
    return tile.rows[point] if tile.rows else point


cdef inline Column column_at(
    const Table* table, Py_ssize_t variable, Py_ssize_t row
) noexcept nogil:
    cdef Column column = table.first
    cdef Py_ssize_t k, offset = variable * table.stride + row
    for k in range(4):
        column.forms[k] += offset
    column.levels += offset
    column.bins += offset
    column.is_gap += offset
    return column


cdef inline Column column_of(const Tile* tile, Py_ssize_t variable) noexcept nogil:
    if variable < tile.parents.n_variables:
        return column_at(&tile.parents, variable, tile.first)
    return column_at(&tile.derived, variable - tile.parents.n_variables, 0)


cdef inline double score_limit() noexcept nogil:
    """Scores are flat beyond this, so that an outlier cannot throw later variables far off."""
    return 5


cdef void find_scores(double* u, Py_ssize_t n) noexcept nogil
cdef void find_places(
    const double* keys, Py_ssize_t n_keys, Column column, Py_ssize_t n, Py_ssize_t* places
) noexcept nogil


cdef class ParentTable:
    cdef readonly object forms, levels, bins, is_gap
    cdef Table table


cdef class Feature:
    cdef list store
    cdef WholeMargin margin
    cdef double typical

    cdef void put(self, const Positions* at, Column column, Py_ssize_t n) noexcept nogil


cdef class NumberFeature(Feature):
    cdef Py_ssize_t n_cuts, n_groups
    cdef const double* cuts
    cdef const double* groups
    cdef double least, most, width


cdef class Derived:
    cdef Feature feature
    cdef Py_ssize_t sources[2]

    cdef void find_values(self, const Tile* tile, double* values) noexcept nogil
    cdef void put(self, const Tile* tile, Column column) noexcept nogil
