"""The loops that normal.pxd declares, and their forms for arrays of any shape."""

from statistics import NormalDist

import numpy as np

from libc.math cimport INFINITY, copysign, exp, fabs, ldexp, log, log1p, sqrt
from libc.stdint cimport uint64_t

from .elementary cimport bits_of_double, double_of, take_asinhs, take_exps, take_logs, take_sinhs
from .rows cimport clamp
from .tiles cimport TILE, clip, n_tiles, tile_size
from .wide cimport wide_void

ctypedef void (*Loop)(double*, Py_ssize_t) noexcept nogil

# The quantile is a Taylor series about the nearest of the floats from 2^-53 to 1/2 that have few
# bits of mantissa.
cdef enum:
    TERMS = 8
    KEPT_BITS = 5
    N_QUANTILES = (52 << KEPT_BITS) + 1

cdef enum Function:
    EXP, LOG, ASINH, SINH, NORMAL_CDF, NORMAL_QUANTILE
    REFERENCE_CDF, REFERENCE_PDF, REFERENCE_LOG_PDF, REFERENCE_QUANTILE

cdef double QUANTILE_SERIES[N_QUANTILES][TERMS]
cdef double LOG_PEAK = -0.9189385332046728


cdef void expand_quantile(double z, double* series) noexcept:
    """Expands about the point whose quantile is z. Its slope v obeys v' = z v^2."""
    cdef double slope[TERMS]
    cdef double square[TERMS]
    cdef int i, k
    series[0], slope[0] = z, 1 / normal_pdf(z)
    for k in range(TERMS - 1):
        series[k + 1], square[k], slope[k + 1] = slope[k] / (k + 1), 0, 0
        for i in range(k + 1):
            square[k] += slope[i] * slope[k - i]
        for i in range(k + 1):
            slope[k + 1] += series[i] * square[k - i] / (k + 1)


cdef fill_table():
    cdef int k, per_power = 1 << KEPT_BITS
    quantile = NormalDist().inv_cdf
    for k in range(N_QUANTILES):
        u = ldexp(1 + k % per_power / <double>per_power, k // per_power - 53)
        expand_quantile(quantile(u), QUANTILE_SERIES[k])


fill_table()


cdef inline void take_quantiles(double* u, Py_ssize_t n) noexcept nogil:
    """Keeps `u` as far from 0 as a float must be from 1. Only the middle loop cannot vectorise."""
    cdef double[TILE] offsets
    cdef uint64_t[TILE] places
    cdef const double* c
    cdef double x, xx, tail
    cdef uint64_t place
    cdef Py_ssize_t i
    for i in range(n):
        tail = clamp(min(u[i], 1 - u[i]), 1.1102230246251565e-16, 0.5)
        place = ((bits_of_double(tail) >> (51 - KEPT_BITS)) + 1) >> 1
        offsets[i] = tail - double_of(place << (52 - KEPT_BITS))
        places[i] = (place - ((1023 - 53) << KEPT_BITS)) * TERMS
    for i in range(n):
        c, x = &QUANTILE_SERIES[0][0] + places[i], offsets[i]
        xx = x * x
        offsets[i] = c[0] + (
            (x * c[1] + xx * (c[2] + x * c[3]))
            + xx * xx * ((c[4] + x * c[5]) + xx * (c[6] + x * c[7]))
        )
    for i in range(n):
        u[i] = copysign(offsets[i], u[i] - 0.5) if u[i] == u[i] else u[i]


cdef inline void take_normal_cdfs(double* z, Py_ssize_t n) noexcept nogil:
    cdef double[TILE] heights, ratios
    cdef Py_ssize_t i
    for i in range(n):
        heights[i], ratios[i] = -z[i] * z[i] / 2, scaled_tail(clip(fabs(z[i]), 0, 38))
    take_exps(heights, n)
    for i in range(n):
        z[i] = from_tail(z[i], heights[i] * ratios[i])


cdef inline void take_reference_pdfs(double* t, Py_ssize_t n, bint as_logs) noexcept nogil:
    cdef double[TILE] slopes
    cdef double z
    cdef Py_ssize_t i
    for i in range(n):
        z = soften(t[i])
        t[i], slopes[i] = -z * z / 2 - 0.9189385332046728, tails_from() / max(fabs(z), tails_from())
    take_logs(slopes, n if as_logs else 0)
    take_exps(t, 0 if as_logs else n)
    for i in range(n):
        t[i] = t[i] + slopes[i] if as_logs else t[i] * slopes[i]


cdef wide_void apply(Function function, double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n if function == REFERENCE_CDF else 0):
        x[i] = soften(x[i])
    if function == NORMAL_QUANTILE or function == REFERENCE_QUANTILE:
        take_quantiles(x, n)
        for i in range(n if function == REFERENCE_QUANTILE else 0):
            x[i] = harden(x[i])
    elif function == EXP:
        take_exps(x, n)
    elif function == LOG:
        take_logs(x, n)
    elif function == ASINH:
        take_asinhs(x, n)
    elif function == SINH:
        take_sinhs(x, n)
    elif function == NORMAL_CDF or function == REFERENCE_CDF:
        take_normal_cdfs(x, n)
    else:
        take_reference_pdfs(x, n, function == REFERENCE_LOG_PDF)


cdef void exps(double* x, Py_ssize_t n) noexcept nogil:
    apply(EXP, x, n)


cdef void logs(double* x, Py_ssize_t n) noexcept nogil:
    apply(LOG, x, n)


cdef void asinhs(double* t, Py_ssize_t n) noexcept nogil:
    apply(ASINH, t, n)


cdef void sinhs(double* y, Py_ssize_t n) noexcept nogil:
    apply(SINH, y, n)


cdef void reference_cdfs(double* t, Py_ssize_t n) noexcept nogil:
    apply(REFERENCE_CDF, t, n)


cdef void reference_pdfs(double* t, Py_ssize_t n) noexcept nogil:
    apply(REFERENCE_PDF, t, n)


cdef void reference_log_pdfs(double* t, Py_ssize_t n) noexcept nogil:
    apply(REFERENCE_LOG_PDF, t, n)


cdef void normal_cdfs_of(double* z, Py_ssize_t n) noexcept nogil:
    apply(NORMAL_CDF, z, n)


cdef void quantiles(double* u, Py_ssize_t n) noexcept nogil:
    apply(NORMAL_QUANTILE, u, n)


cdef void reference_quantiles(double* u, Py_ssize_t n) noexcept nogil:
    apply(REFERENCE_QUANTILE, u, n)


cdef double log_mills_ratio(double z) noexcept nogil:
    """Returns the log of the normal's CDF over its density, for z up to 0."""
    if z > -30:
        return log(normal_cdf(z) / normal_pdf(z))
    cdef double w = 1 / (z * z)
    return log1p(-w * (1 - 3 * w * (1 - 5 * w * (1 - 7 * w * (1 - 9 * w))))) - log(-z)


cdef double reference_log_cdf(double t) noexcept nogil:
    cdef double z = soften(t)
    return log1p(-normal_cdf(-z)) if z > 0 else LOG_PEAK - z * z / 2 + log_mills_ratio(z)


cdef double reference_quantile_of_log(double log_u) noexcept nogil:
    """The log CDF is concave, so Newton's method rises to the root from any point below it."""
    cdef double u = exp(log_u)
    if not -INFINITY < log_u < -5:
        reference_quantiles(&u, 1)
        return -INFINITY if log_u == -INFINITY else u
    cdef double z = -sqrt(-2 * log_u), log_ratio
    for _ in range(6):
        log_ratio = log_mills_ratio(z)
        z -= (LOG_PEAK - z * z / 2 + log_ratio - log_u) * exp(log_ratio)
    return harden(z)


cdef each(Loop loop, values):
    result = np.array(values, float, order="C")
    cdef double[::1] flat = result.reshape(-1)
    cdef Py_ssize_t tile
    with nogil:
        for tile in range(n_tiles(flat.shape[0])):
            loop(&flat[tile * TILE], tile_size(tile, flat.shape[0]))
    return result


def normal_cdfs(z):
    return each(normal_cdfs_of, z)


def normal_scores(u):
    return each(quantiles, u)


def reference_cdf(t):
    return each(reference_cdfs, t)


def reference_quantile(u):
    return each(reference_quantiles, u)


def reference_log_pdf(t):
    return each(reference_log_pdfs, t)


def arcsinh(t):
    """Computes asinh to 13 digits, several times as fast as NumPy does."""
    return each(asinhs, t)
