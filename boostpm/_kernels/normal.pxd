"""The normal distribution, and the reference of _smooth/tails.py, one value at a time.

The CDF and the quantile are Taylor series about the nearest point of a table. They are as
accurate as SciPy's, and several times as fast since they have no branch to mispredict.
"""

from libc.math cimport copysign, erfc, exp, fabs, log, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy


cdef enum:
    TERMS = 8
    # The CDF's points lie evenly from 0 down to -REACH.
    REACH = 9
    STEPS = 64
    # The quantile's are the floats from 2^-53 to 1/2 that have few bits of mantissa.
    KEPT_BITS = 5
    N_QUANTILES = (52 << KEPT_BITS) + 1

cdef double CDF_SERIES[REACH * STEPS + 1][TERMS]
cdef double QUANTILE_SERIES[N_QUANTILES][TERMS]


cdef inline double series_at(const double* c, double x) noexcept nogil:
    """Evaluates by Estrin's scheme, whose products do not wait for one another."""
    cdef double xx = x * x
    return c[0] + (
        (x * c[1] + xx * (c[2] + x * c[3]))
        + xx * xx * ((c[4] + x * c[5]) + xx * (c[6] + x * c[7]))
    )


cdef inline double normal_cdf(double z) noexcept nogil:
    if not fabs(z) < <double>REACH:
        return erfc(z * -0.7071067811865476) / 2
    cdef double steps = fabs(z) * <double>STEPS
    cdef int nearest = <int>(steps + 0.5)
    cdef double tail = series_at(CDF_SERIES[nearest], nearest - steps)
    return (0.5 + copysign(0.5, z)) - copysign(tail, z)


cdef inline double normal_score(double u) noexcept nogil:
    """Returns the quantile, with `u` kept as far from 0 as a float must be from 1."""
    cdef double nearest, tail = min(u, 1 - u)
    cdef uint64_t bits
    if not tail > 1.1102230246251565e-16:
        return copysign(QUANTILE_SERIES[0][0], u - 0.5) if u == u else u
    memcpy(&bits, &tail, 8)
    cdef uint64_t place = ((bits >> (51 - KEPT_BITS)) + 1) >> 1
    bits = place << (52 - KEPT_BITS)
    memcpy(&nearest, &bits, 8)
    place -= (1023 - 53) << KEPT_BITS
    return copysign(series_at(QUANTILE_SERIES[place], tail - nearest), u - 0.5)


cdef inline double normal_pdf(double z) noexcept nogil:
    return exp(-z * z / 2) * 0.3989422804014327


cdef inline double tails_from() noexcept nogil:
    return 2.5


cdef inline double soften(double t) noexcept nogil:
    if fabs(t) <= tails_from():
        return t
    return copysign(sqrt(tails_from() * (2 * fabs(t) - tails_from())), t)


cdef inline double harden(double z) noexcept nogil:
    if fabs(z) <= tails_from():
        return z
    return copysign(z * z / tails_from() + tails_from(), z) / 2


cdef inline double reference_pdf(double t) noexcept nogil:
    cdef double z = soften(t)
    return normal_pdf(z) / max(fabs(z) / tails_from(), 1.0)


cdef inline double reference_log_pdf_at(double t) noexcept nogil:
    cdef double z = fabs(soften(t)), normal = -z * z / 2 - 0.9189385332046728
    return normal - log(z / tails_from()) if z > tails_from() else normal
