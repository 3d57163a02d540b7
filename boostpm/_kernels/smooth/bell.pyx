"""The smooth margin of _smooth/margin.py, a tile of values at a time."""

import numpy as np

from libc.math cimport INFINITY, copysign, exp, expm1, fabs, hypot, log, log1p

from ..common.elementary cimport hypot_of_one
from ..common.margins cimport Margin, OnTile, by_tiles
from ..common.normal cimport (
    asinhs, exps, logs, reference_cdfs, reference_log_cdf, reference_log_pdfs,
    reference_quantile_of_log, reference_quantiles, sinhs,
)
from .rosenblatt cimport Components, mixture_cdfs, mixture_quantiles
from ..common.tiles cimport TILE, clip, copy, fill, finite, kept_floats
from ..common.wide cimport wide_void

cdef double LOG_HUGE = 702  # sinh overflows a little beyond this
# A straight tail bends again after 40 times its reach, which is 0.4 standard deviations. No draw
# gets that far, and the density then falls as Cauchy's does.
cdef double STRAIGHT_FOR = 40, REACH = 0.4
# In fits of format 2 it bends from the knot on, with a reach of so many times the knots' distance.
cdef double LONG_REACH = 10
# Between bounds, a smaller tail mass is worked out from logs.
cdef double LEAST_PLAIN_MASS = 1e-7
cdef double EDGE = 1.1102230246251565e-16  # the nearest that a float comes to 1 from below


cdef double log_sum(double a, double b) noexcept nogil:
    return a if b == -INFINITY else max(a, b) + log1p(exp(-fabs(a - b)))


cdef double log_difference(double larger, double smaller) noexcept nogil:
    """Stays finite where rounding makes the two equal."""
    return larger + log(-expm1(min(smaller - larger, -EDGE)))


cdef void asinhs_with_slopes(double* t, double* log_slope, Py_ssize_t n) noexcept nogil:
    """Writes minus the log of the slope too, unless that is NULL."""
    cdef Py_ssize_t i
    if log_slope:
        for i in range(n):
            log_slope[i] = hypot_of_one(t[i])
        logs(log_slope, n)
    asinhs(t, n)


cdef wide_void part_at_knots(
    double* x, double* beyond, const double* knots, double center, double width, Py_ssize_t n
) noexcept nogil:
    """Leaves what lies within the knots in widths, and writes the rest."""
    cdef double inner, least = knots[0], most = knots[1]
    cdef Py_ssize_t i
    for i in range(n):
        inner = clip(x[i], least, most)
        beyond[i], x[i] = x[i] - inner, finite((inner - center) / width)


cdef class Bell(Margin):
    """Pairs are for the lower side, and then for the upper."""

    cdef double center, width, mean, scale, straight_for
    cdef double[2] knots, asinh_at_knots, reaches, stretches
    cdef bint is_bounded
    cdef double[2] log_cut_off
    cdef readonly double log_mass   # between the bounds
    cdef Components mixture

    def __init__(self, low, high, center, width, mean, scale, knots, has_power_tails):
        super().__init__(low, high)
        self.center, self.width, self.mean, self.scale = center, width, mean, scale
        self.knots[0], self.knots[1] = knots
        self.straight_for = STRAIGHT_FOR if has_power_tails else 0
        self.is_bounded = self.low > -INFINITY or self.high < INFINITY
        cdef double[2] bounds = [self.low, self.high]
        cdef double offset, run
        cdef int side
        for side in range(2):
            offset = self.knots[side] - self.center
            self.asinh_at_knots[side] = finite(offset / self.width)
            run = hypot(offset, self.width)  # in which the asinh would rise by 1 at its knot
            self.reaches[side] = finite(
                REACH * self.scale * run if has_power_tails else LONG_REACH * (knots[1] - knots[0])
            )
            self.stretches[side] = clip(self.reaches[side] / run, 1e-100, 1e100)
        asinhs(self.asinh_at_knots, 2)
        self.standardise(bounds, NULL, 2)
        self.log_cut_off[0] = reference_log_cdf(bounds[0]) if self.low > -INFINITY else -INFINITY
        self.log_cut_off[1] = reference_log_cdf(-bounds[1]) if self.high < INFINITY else -INFINITY
        self.log_mass = log(max(-expm1(log_sum(self.log_cut_off[0], self.log_cut_off[1])), EDGE))

    def mix(self, weights, means, spreads):
        """Lets the scores follow a mixture in place of the reference."""
        if not len(weights) == len(means) == len(spreads):
            raise ValueError("the arrays do not match")
        self.mixture = Components(
            len(weights), kept_floats(self.store, spreads),
            kept_floats(self.store, np.repeat(weights, TILE)),
            kept_floats(self.store, np.repeat(means, TILE)),
        )

    def standardised(self, values):
        return by_tiles(<OnTile>Bell.standardise, self, values)

    def to_scores(self, values):
        return by_tiles(<OnTile>Bell.find_scores, self, values)

    def from_scores(self, scores):
        return by_tiles(<OnTile>Bell.find_values, self, scores)[0]

    cdef void to_residuals(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        self.find_scores(x, log_density, n)
        if self.mixture.size == 0:
            reference_cdfs(x, n)
            return
        if log_density:
            self.add_log_ratios(x, log_density, n)
        mixture_cdfs(&self.mixture, x, n)

    cdef void to_values(self, double* u, Py_ssize_t n) noexcept nogil:
        if self.mixture.size == 0:
            reference_quantiles(u, n)
        else:
            mixture_quantiles(&self.mixture, u, n)
        self.find_values(u, NULL, n)

    cdef void add_log_ratios(
        self, const double* scores, double* log_density, Py_ssize_t n
    ) noexcept nogil:
        """Adds the log of the mixture's density over the reference's."""
        cdef double[TILE] terms, top, total, ratios
        cdef double center, spread, log_unit
        cdef Py_ssize_t k, i
        fill(top, -INFINITY, n)
        fill(total, 0, n)
        for k in range(self.mixture.size):
            center, spread = self.mixture.centers[k * TILE], self.mixture.spreads[k]
            log_unit = log(self.mixture.weights[k * TILE]) - log(spread)
            for i in range(n):
                terms[i] = (scores[i] - center) / spread
            reference_log_pdfs(terms, n)
            for i in range(n):
                terms[i] += log_unit
                ratios[i] = -fabs(terms[i] - top[i])
            exps(ratios, n)
            for i in range(n):  # `total` is in units of the largest term so far
                total[i] = total[i] * ratios[i] + 1 if terms[i] > top[i] else total[i] + ratios[i]
                top[i] = max(top[i], terms[i])
        logs(total, n)
        copy(scores, terms, n)
        reference_log_pdfs(terms, n)
        for i in range(n):
            log_density[i] = (log_density[i] - terms[i]) + (top[i] + total[i])

    cdef void standardise(self, double* x, double* log_slope, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] beyond, straight, of_far
        cdef Py_ssize_t[TILE] far
        cdef double log_unit = log(self.scale) + log(self.width) if log_slope else 0
        cdef double mean = self.mean, per_scale = 1 / self.scale
        cdef Py_ssize_t i, n_far = 0
        part_at_knots(x, beyond, self.knots, self.center, self.width, n)
        for i in range(n):
            far[n_far], beyond[n_far] = i, beyond[i]
            n_far += fabs(beyond[n_far]) > 0
        for i in range(n_far):
            beyond[i] = finite(beyond[i] / self.reaches[beyond[i] > 0])
            straight[i] = clip(beyond[i], -self.straight_for, self.straight_for)
            beyond[i] -= straight[i]
        asinhs_with_slopes(x, log_slope, n)
        asinhs_with_slopes(beyond, &of_far[0] if log_slope else NULL, n_far)
        for i in range(n_far):
            beyond[i] += straight[i]
            x[far[i]] += beyond[i] * self.stretches[beyond[i] > 0]
        for i in range(n):
            x[i] = (x[i] - mean) * per_scale
        if log_slope:
            for i in range(n_far):
                log_slope[far[i]] += of_far[i]
            for i in range(n):
                log_slope[i] = -log_unit - log_slope[i]

    cdef void find_scores(self, double* x, double* log_density, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] if_outside, terms
        cdef double low = self.low, high = self.high, log_mass = self.log_mass, inside
        cdef Py_ssize_t i
        for i in range(n if log_density else 0):
            inside = clip(x[i], low, high)
            if_outside[i] = 0 if (inside == x[i]) & (fabs(inside) < INFINITY) else -INFINITY
        for i in range(n if self.is_bounded else 0):
            x[i] = clip(x[i], low, high)
        self.standardise(x, log_density, n)
        if log_density:
            copy(x, terms, n)
            reference_log_pdfs(terms, n)
            for i in range(n):
                inside = terms[i] + log_density[i] - log_mass
                log_density[i] = inside if if_outside[i] == 0 else if_outside[i]
        if self.is_bounded:
            self.change_tails(x, n, False)

    cdef void find_values(self, double* t, double* _unused, Py_ssize_t n) noexcept nogil:
        cdef double[TILE] beyond, straight
        cdef Py_ssize_t[TILE] far
        cdef double y, least = self.asinh_at_knots[0], most = self.asinh_at_knots[1]
        cdef double low = finite(self.low), high = finite(self.high)
        cdef Py_ssize_t i, n_far = 0
        if self.is_bounded:
            self.change_tails(t, n, True)
        for i in range(n):
            y = self.mean + self.scale * t[i]
            far[n_far], beyond[n_far] = i, y - clip(y, least, most)
            n_far += ((y < least) | (y > most)) & (self.knots[1] < INFINITY)
            t[i] = clip(clip(y, least, most), -LOG_HUGE, LOG_HUGE)
        sinhs(t, n)
        for i in range(n):
            t[i] = self.center + self.width * t[i]
        for i in range(n_far):
            beyond[i] /= self.stretches[beyond[i] > 0]
            straight[i] = clip(beyond[i], -self.straight_for, self.straight_for)
            beyond[i] = clip(beyond[i] - straight[i], -LOG_HUGE, LOG_HUGE)
        sinhs(beyond, n_far)
        for i in range(n_far):
            beyond[i] += straight[i]
            t[far[i]] += beyond[i] * self.reaches[beyond[i] > 0]
        for i in range(n):
            t[i] = clip(t[i], low, high)

    cdef void change_tails(self, double* t, Py_ssize_t n, bint is_inverse) noexcept nogil:
        """Stretches what lies between the bounds over the whole line, or takes that back."""
        cdef double[TILE] below, above, smaller
        cdef double under = exp(self.log_cut_off[0]), over = exp(self.log_cut_off[1])
        cdef double mass = exp(self.log_mass)
        cdef Py_ssize_t i
        for i in range(n):
            below[i], above[i] = t[i], -t[i]
        reference_cdfs(below, n)
        reference_cdfs(above, n)
        for i in range(n):
            below[i] = under + below[i] * mass if is_inverse else below[i] - under
            above[i] = over + above[i] * mass if is_inverse else above[i] - over
            smaller[i] = min(below[i], above[i]) / (1 if is_inverse else mass)
        reference_quantiles(smaller, n)  # of the two masses, the smaller is the accurate one
        for i in range(n):
            if min(below[i], above[i]) < LEAST_PLAIN_MASS:
                t[i] = self.change_far_tail(t[i], is_inverse)
            else:
                t[i] = copysign(smaller[i], below[i] - above[i])

    cdef double change_far_tail(self, double t, bint is_inverse) noexcept nogil:
        cdef double[2] tails = [reference_log_cdf(t), reference_log_cdf(-t)]
        cdef int side
        for side in range(2):
            if is_inverse:
                tails[side] = log_sum(self.log_cut_off[side], tails[side] + self.log_mass)
            else:
                tails[side] = log_difference(tails[side], self.log_cut_off[side]) - self.log_mass
        if tails[0] < tails[1]:
            return reference_quantile_of_log(tails[0])
        return -reference_quantile_of_log(tails[1])
