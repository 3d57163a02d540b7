"""Evaluates an additive function of a link's parents, a tile of rows at a time."""

import numpy as np

from libc.math cimport sqrt
from libc.stdint cimport int32_t, uint32_t

from ..common.normal cimport exps
from .parents cimport PLAIN, SCORE, SQUARED_SCORE, ParentTable, column_of
from ..common.products cimport add_multiple
from ..common.search cimport Polyline, interpolate, polyline
from ..common.tiles cimport TILE, copy, fill, kept, kept_floats, kept_objects, n_tiles, tile_size
from ..common.wide cimport wide_void

cdef enum:
    MOST_DIRECTIONS = 16

MOST_KERNEL_DIRECTIONS = MOST_DIRECTIONS
INPUT = np.dtype([("variable", np.intp), ("form", np.intp), ("centre", float)], align=True)


cdef struct Input:
    Py_ssize_t variable, form
    double centre


cdef const Input* kept_inputs(list store, inputs) except NULL:
    return <const Input*>kept(store, np.array([tuple(each) for each in inputs], INPUT))


cdef inline const double* values_of(const Tile* tile, const Input* input) noexcept nogil:
    return column_of(tile, input.variable).forms[min(input.form, <Py_ssize_t>SCORE)]


cdef class Term:
    def __cinit__(self):
        self.store = []

    cdef void add(self, const Tile* tile, double* out) noexcept nogil:
        """Adds the term's value in each row."""


cdef wide_void add_slopes(
    const Input* inputs, const double* slopes, Py_ssize_t n_inputs, const Tile* tile, double* out
) noexcept nogil:
    cdef const double* x
    cdef double slope, centre
    cdef Py_ssize_t k, i, n = tile.n
    for k in range(n_inputs):
        x, slope, centre = values_of(tile, inputs + k), slopes[k], inputs[k].centre
        if inputs[k].form == SQUARED_SCORE:
            for i in range(n):
                out[i] += slope * (x[i] * x[i] - centre)
        elif slope:
            for i in range(n):
                out[i] += slope * (x[i] - centre)


cdef class Slopes(Term):
    cdef Py_ssize_t n_inputs
    cdef const Input* inputs
    cdef const double* slopes

    def __init__(self, inputs, slopes):
        """Each input is a variable, its form, and the centre that is taken off."""
        if len(inputs) != len(slopes):
            raise ValueError("the arrays do not match")
        self.n_inputs, self.inputs = len(inputs), kept_inputs(self.store, inputs)
        self.slopes = kept_floats(self.store, slopes)

    cdef void add(self, const Tile* tile, double* out) noexcept nogil:
        add_slopes(self.inputs, self.slopes, self.n_inputs, tile, out)


cdef class Effects(Term):
    cdef Py_ssize_t n_factors, n_inputs
    cdef const Py_ssize_t* factors  # each one's variable and its number of levels
    cdef const Input* inputs
    cdef const double* values

    def __init__(self, factors, inputs, values):
        """`values` has an axis for each factor, and is multiplied by all the inputs."""
        if values.ndim != len(factors) or values.size == 0:
            raise ValueError("the arrays do not match")
        sized = np.array(list(zip(factors, values.shape)), np.intp)
        self.n_factors, self.factors = len(factors), <const Py_ssize_t*>kept(self.store, sized)
        self.n_inputs, self.inputs = len(inputs), kept_inputs(self.store, inputs)
        self.values = kept_floats(self.store, values)

    cdef void add(self, const Tile* tile, double* out) noexcept nogil:
        cdef uint32_t[TILE] cells
        cdef double[TILE] products
        cdef const int32_t* levels
        cdef const double* x
        cdef uint32_t size
        cdef Py_ssize_t k, i, n = tile.n
        for i in range(n):
            cells[i] = 0
        for k in range(self.n_factors):
            levels, size = column_of(tile, self.factors[2 * k]).levels, self.factors[2 * k + 1]
            for i in range(n):
                cells[i] = cells[i] * size + min(<uint32_t>levels[i], size - 1)
        for i in range(n):
            products[i] = self.values[cells[i]]
        for k in range(self.n_inputs):
            x = values_of(tile, self.inputs + k)
            for i in range(n):
                products[i] *= x[i] - self.inputs[k].centre
        for i in range(n):
            out[i] += products[i]


cdef class Spline(Term):
    cdef Py_ssize_t variable
    cdef Polyline line

    def __init__(self, size_t variable, knots, values):
        """Interpolates between knots on the variable's plain scale, and is level beyond them."""
        self.variable, self.line = variable, polyline(self.store, knots, values)

    cdef void add(self, const Tile* tile, double* out) noexcept nogil:
        cdef double[TILE] x
        cdef Py_ssize_t i
        copy(column_of(tile, self.variable).forms[<int>PLAIN], x, tile.n)
        interpolate(&self.line, x, tile.n)
        for i in range(tile.n):
            out[i] += x[i]


cdef wide_void find_similarities(
    const double* points, const double* centre, Py_ssize_t n_directions, Py_ssize_t n, double* out
) noexcept nogil:
    """Writes Matérn's (1 + r + r^2 / 3) exp(-r), for a tile of points at distances r."""
    cdef double[TILE] r
    cdef Py_ssize_t k, i
    fill(r, 0, n)
    for k in range(n_directions):
        for i in range(n):
            r[i] += (points[k * TILE + i] - centre[k]) * (points[k * TILE + i] - centre[k])
    for i in range(n):
        r[i] = min(sqrt(r[i]), 100.0)
        out[i] = -r[i]
    exps(out, n)
    for i in range(n):
        out[i] *= 1 + r[i] * (1 + r[i] * (1.0 / 3))


def similarities(const double[:, ::1] points not None, const double[:, ::1] centres not None):
    """Takes directions by rows, and centres by directions. Returns centres by rows."""
    cdef Py_ssize_t place, k, n, n_directions = points.shape[0], n_rows = points.shape[1]
    if not 0 < n_directions == centres.shape[1] <= MOST_DIRECTIONS:
        raise ValueError("the arrays do not match")
    result = np.empty((centres.shape[0], n_rows))
    cdef double[:, ::1] out = result
    cdef double[MOST_DIRECTIONS * TILE] tile
    with nogil:
        for place in range(n_tiles(n_rows)):
            n = tile_size(place, n_rows)
            for k in range(n_directions):
                copy(&points[k, place * TILE], tile + k * TILE, n)
            for k in range(centres.shape[0]):
                find_similarities(tile, &centres[k, 0], n_directions, n, &out[k, place * TILE])
    return result


cdef class Kernel(Term):
    cdef Py_ssize_t n_inputs, n_directions, n_centres
    cdef void** inputs
    cdef const double* metric
    cdef const double* centres
    cdef const double* weights

    def __init__(self, inputs, metric, centres, weights):
        """Is a weighted sum of a point's similarities to centres, which are by directions.

        The point is `metric`, directions by inputs, times the values of the terms in `inputs`.
        """
        self.n_centres, self.n_directions = centres.shape
        if not (metric.shape == (self.n_directions, len(inputs)) and len(metric) <= MOST_DIRECTIONS
                and len(weights) == self.n_centres):
            raise ValueError("the arrays do not match")
        self.n_inputs, self.inputs = len(inputs), kept_objects(self.store, inputs, Term)
        self.metric = kept_floats(self.store, metric)
        self.centres = kept_floats(self.store, centres)
        self.weights = kept_floats(self.store, weights)

    cdef void add(self, const Tile* tile, double* out) noexcept nogil:
        cdef double[MOST_DIRECTIONS * TILE] points
        cdef double[TILE] x
        cdef Py_ssize_t j, k, n = tile.n, n_directions = self.n_directions
        fill(points, 0, n_directions * TILE)
        for j in range(self.n_inputs):
            fill(x, 0, n)
            (<Term>self.inputs[j]).add(tile, x)
            for k in range(n_directions):
                add_multiple(x, self.metric[k * self.n_inputs + j], n, points + k * TILE)
        for k in range(self.n_centres):
            find_similarities(points, self.centres + k * n_directions, n_directions, n, x)
            add_multiple(x, self.weights[k], n, out)


cdef class Additive:
    def __init__(self, double intercept, terms):
        self.store, self.intercept = [], intercept
        self.n_terms, self.terms = len(terms), kept_objects(self.store, terms, Term)

    cdef void find(self, const Tile* tile, double* out) noexcept nogil:
        cdef Py_ssize_t k
        fill(out, self.intercept, tile.n)
        for k in range(self.n_terms):
            (<Term>self.terms[k]).add(tile, out)

    def at(self, ParentTable parents not None):
        result = np.empty(parents.table.n_rows)
        cdef double[::1] out = result
        cdef Py_ssize_t k
        cdef Tile tile
        tile.parents = parents.table
        with nogil:
            for k in range(n_tiles(out.shape[0])):
                tile.first, tile.n = k * TILE, tile_size(k, out.shape[0])
                self.find(&tile, &out[tile.first])
        return result
