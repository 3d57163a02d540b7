"""The tables of normal.pxd, and its functions for arrays of any shape."""

from statistics import NormalDist

import numpy as np

from libc.math cimport asinh, copysign, erfc, fabs, ldexp, log, sqrt

ctypedef double (*Function)(double) noexcept nogil


cdef void expand_cdf(double z, double* series) noexcept:
    """Expands the CDF in powers of the table's step, by Hermite polynomials times the density."""
    cdef double before = 0, derivative = normal_pdf(z), factor = 1
    cdef int k
    series[0] = erfc(-z / sqrt(2)) / 2
    for k in range(1, TERMS):
        factor /= k * STEPS
        series[k] = derivative * factor
        before, derivative = derivative, -z * derivative - (k - 1) * before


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


cdef fill_tables():
    cdef int k, per_power = 1 << KEPT_BITS
    quantile = NormalDist().inv_cdf
    for k in range(REACH * STEPS + 1):
        expand_cdf(-k / <double>STEPS, CDF_SERIES[k])
    for k in range(N_QUANTILES):
        u = ldexp(1 + k % per_power / <double>per_power, k // per_power - 53)
        expand_quantile(quantile(u), QUANTILE_SERIES[k])


fill_tables()


cdef each(Function function, values):
    values = np.asarray(values, float)
    result = np.empty(values.shape)
    cdef const double[::1] source = values.ravel()
    cdef double[::1] target = result.ravel()
    cdef Py_ssize_t i
    with nogil:
        for i in range(source.shape[0]):
            target[i] = function(source[i])
    return result


cdef double reference_cdf_at(double t) noexcept nogil:
    return normal_cdf(soften(t))


cdef double reference_quantile_at(double u) noexcept nogil:
    return harden(normal_score(u))


cdef double arcsinh_at(double t) noexcept nogil:
    if not 1e-3 < fabs(t) < 1e100:
        return asinh(t)
    return copysign(log(fabs(t) + sqrt(1 + t * t)), t)


def normal_cdfs(z):
    return each(normal_cdf, z)


def normal_scores(u):
    return each(normal_score, u)


def softened(t):
    return each(soften, t)


def hardened(z):
    return each(harden, z)


def reference_cdf(t):
    return each(reference_cdf_at, t)


def reference_quantile(u):
    return each(reference_quantile_at, u)


def reference_log_pdf(t):
    return each(reference_log_pdf_at, t)


def arcsinh(t):
    """Computes asinh to 13 digits, several times as fast as NumPy does."""
    return each(arcsinh_at, t)
