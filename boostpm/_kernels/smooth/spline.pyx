"""The spline margin of _smooth/margin.py, a tile of values at a time."""

from libc.math cimport sqrt

from ..common.margins cimport Margin
from ..common.normal cimport logs
from ..common.search cimport just_below, search
from ..common.tiles cimport TILE, clip, kept_floats, room_for


# The last piece is the point (1, 1) alone.
cdef struct Piece:
    double knot, cdf, height, slope


cdef class Spline(Margin):
    cdef Margin inner
    cdef Py_ssize_t n_pieces
    cdef const Piece* pieces
    cdef const double* knot_keys
    cdef const double* cdf_keys

    def __init__(self, Margin inner not None, knots, heights):
        if not 1 < len(knots) == len(heights):
            raise ValueError("the arrays do not match")
        super().__init__(inner.low, inner.high)
        self.inner, self.n_pieces = inner, len(knots) - 1
        cdef Py_ssize_t k, n = self.n_pieces
        cdef const double* x = kept_floats(self.store, knots)
        cdef const double* y = kept_floats(self.store, heights)
        cdef double* cdf = <double*>room_for(self.store, (n + 1) * sizeof(double))
        cdef Piece* pieces = <Piece*>room_for(self.store, (n + 1) * sizeof(Piece))
        for k in range(n):
            cdf[k + 1] = cdf[k] + (x[k + 1] - x[k]) * (y[k + 1] + y[k]) / 2
        for k in range(n + 1):
            pieces[k] = Piece(x[k], cdf[k] / cdf[n], y[k] / cdf[n], 0)
            cdf[k] = pieces[k].cdf
        for k in range(n):
            pieces[k].slope = (pieces[k + 1].height - pieces[k].height) / (x[k + 1] - x[k])
        self.pieces, self.knot_keys = pieces, just_below(self.store, x + 1, n)
        self.cdf_keys = just_below(self.store, cdf + 1, n)

    cdef void to_residuals(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t[TILE] found
        cdef double[TILE] heights
        cdef const Piece* piece
        cdef Py_ssize_t i
        self.inner.to_residuals(x, log_density, n)
        search(self.knot_keys, self.n_pieces, x, n, found)
        for i in range(n):
            piece = self.pieces + found[i]
            heights[i] = piece.height + piece.slope * (x[i] - piece.knot)
            x[i] = clip(piece.cdf + (x[i] - piece.knot) * (piece.height + heights[i]) / 2, 0, 1)
        logs(heights, n if log_density else 0)
        for i in range(n if log_density else 0):
            log_density[i] += heights[i]

    cdef void to_values(self, double* u, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t[TILE] found
        cdef const Piece* piece
        cdef double mass, height
        cdef Py_ssize_t i
        search(self.cdf_keys, self.n_pieces, u, n, found)
        for i in range(n):
            piece = self.pieces + found[i]
            mass = u[i] - piece.cdf
            height = sqrt(max(piece.height * piece.height + 2 * piece.slope * mass, 0.0))
            u[i] = clip(piece.knot + 2 * mass / (piece.height + height), 0, 1)
        self.inner.to_values(u, n)
