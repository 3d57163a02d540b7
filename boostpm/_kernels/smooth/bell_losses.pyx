"""Minus the mean log likelihoods by which bells are fitted. The weights add up to 1."""

import numpy as np

from libc.math cimport copysign, exp, fabs, log

from .descent cimport Objective
from ..common.elementary cimport hypot_of_one
from ..common.normal cimport (
    asinhs, logs, normal_cdf, reference_log_pdfs, reference_pdf, soften, tails_from
)
from ..common.products cimport dot
from ..common.tiles cimport TILE, n_tiles, tile_size
from ..common.wide cimport wide_void


cdef wide_void find_coshs(
    const double* x, double center, double per_width, Py_ssize_t n, double* t, double* cosh
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        t[i] = (x[i] - center) * per_width
        cosh[i] = hypot_of_one(t[i])


cdef wide_void find_pulls(
    const double* by_y, double factor, Py_ssize_t n, double* t, double* cosh
) noexcept nogil:
    """Replaces each cosh with the loss's slope in t, and t with itself times that."""
    cdef Py_ssize_t i
    for i in range(n):
        cosh[i] = 1 / cosh[i]
        cosh[i] *= factor * by_y[i] + t[i] * cosh[i]
        t[i] *= cosh[i]


cdef class AsinhLoss(Objective):
    """Is that of a normal for the asinh of one column, by its center and its log width.

    A joint normal needs the same two passes over each column, which `bent` and `slopes` make.
    """

    cdef const double[::1] x, weights  # by row
    cdef double[::1] y  # each row's centred asinh
    cdef double penalty     # on the square of the log width

    def __init__(self, x, weights, double penalty):
        if not 0 < len(x) == len(weights):
            raise ValueError("the arrays do not match")
        self.x, self.weights = np.ascontiguousarray(x), np.ascontiguousarray(weights)
        self.y, self.penalty, self.size = np.empty(len(x)), penalty, 2

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        cdef double* y = &self.y[0]
        cdef double loss = self.bend(point, y), variance = 1e-30
        cdef double[TILE] weighted
        cdef Py_ssize_t tile, i, n
        for tile in range(n_tiles(self.x.shape[0])):
            n = tile_size(tile, self.x.shape[0])
            for i in range(n):
                weighted[i] = self.weights[tile * TILE + i] * y[tile * TILE + i]
            variance += dot(weighted, y + tile * TILE, n)
        self.find_slopes(point, y, 1 / variance, gradient)
        return loss + log(variance) / 2

    def bent(self, double center, double log_width, double[::1] y not None):
        """Writes the centred asinh, and returns the loss but for the normal's part."""
        cdef double[2] point = [center, log_width]
        cdef double loss
        if y.shape[0] != self.x.shape[0]:
            raise ValueError("the arrays do not match")
        with nogil:
            loss = self.bend(point, &y[0])
        return loss

    def slopes(self, double center, double log_width, const double[::1] by_y not None):
        """Takes the slopes of the normal's part by each row's asinh, and returns the gradient."""
        cdef double[2] gradient, point = [center, log_width]
        if by_y.shape[0] != self.x.shape[0]:
            raise ValueError("the arrays do not match")
        self.find_slopes(point, &by_y[0], 1, gradient)
        return gradient[0], gradient[1]

    cdef Py_ssize_t scale(
        self, const double* point, Py_ssize_t tile, double* t, double* cosh
    ) noexcept nogil:
        cdef Py_ssize_t n = tile_size(tile, self.x.shape[0])
        find_coshs(&self.x[tile * TILE], point[0], exp(-point[1]), n, t, cosh)
        return n

    cdef double bend(self, const double* point, double* y) noexcept nogil:
        cdef double[TILE] cosh
        cdef double mean = 0, loss = point[1] + self.penalty * point[1] * point[1]
        cdef Py_ssize_t tile, i, n
        for tile in range(n_tiles(self.x.shape[0])):
            n = self.scale(point, tile, y + tile * TILE, cosh)
            asinhs(y + tile * TILE, n)
            logs(cosh, n)
            mean += dot(y + tile * TILE, &self.weights[tile * TILE], n)
            loss += dot(cosh, &self.weights[tile * TILE], n)
        for i in range(self.x.shape[0]):
            y[i] -= mean
        return loss

    cdef void find_slopes(
        self, const double* point, const double* by_y, double factor, double* gradient
    ) noexcept nogil:
        cdef double[TILE] t, by_t
        cdef double by_center = 0, by_width = 0
        cdef Py_ssize_t tile, n
        for tile in range(n_tiles(self.x.shape[0])):
            n = self.scale(point, tile, t, by_t)
            find_pulls(by_y + tile * TILE, factor, n, t, by_t)
            by_center -= dot(by_t, &self.weights[tile * TILE], n)
            by_width -= dot(t, &self.weights[tile * TILE], n)
        gradient[0] = by_center * exp(-point[1])
        gradient[1] = 1 + by_width + 2 * self.penalty * point[1]


cdef inline double log_pdf_slope(double t) noexcept nogil:
    if fabs(t) <= tails_from():
        return -t
    return -copysign(tails_from(), t) * (1 + 1 / (soften(t) * soften(t)))


cdef class TruncationLoss(Objective):
    """Is that of the reference between two bounds, by its shift and its log spread."""

    cdef const double[::1] scores, weights  # by row
    cdef double low, high

    def __init__(self, scores, weights, double low, double high):
        if len(scores) != len(weights):
            raise ValueError("the arrays do not match")
        self.scores, self.weights, self.low, self.high, self.size = scores, weights, low, high, 2

    cdef double evaluate(self, const double* point, double* gradient) except? -1 nogil:
        cdef double[TILE] t
        cdef double precision = exp(-point[1]), slope
        cdef double low = (self.low - point[0]) * precision
        cdef double high = (self.high - point[0]) * precision
        cdef double side = -1 if low > 0 else 1  # the smaller tails give the accurate difference
        cdef double mass = fabs(
            normal_cdf(soften(side * high)) - normal_cdf(soften(side * low))
        ) + 1e-300
        cdef double at_low = reference_pdf(low) / mass, at_high = reference_pdf(high) / mass
        cdef double loss = point[1] + log(mass)
        cdef Py_ssize_t tile, i, n
        gradient[0], gradient[1] = at_low - at_high, 1 + at_low * low - at_high * high
        for tile in range(n_tiles(self.scores.shape[0])):
            n = tile_size(tile, self.scores.shape[0])
            for i in range(n):
                t[i] = (self.scores[tile * TILE + i] - point[0]) * precision
                slope = self.weights[tile * TILE + i] * log_pdf_slope(t[i])
                gradient[0] += slope
                gradient[1] += slope * t[i]
            reference_log_pdfs(t, n)
            loss -= dot(t, &self.weights[tile * TILE], n)
        gradient[0] *= precision
        return loss
