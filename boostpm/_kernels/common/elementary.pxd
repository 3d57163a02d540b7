"""Elementary functions in double precision, without branches or calls, which vectorise.

They are several times as fast as the C library's, and give the same bits on any machine. Those
in the plural replace each of at most a tile of values.
"""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .tiles cimport TILE, clip


cdef inline uint64_t bits_of_double(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double double_of(uint64_t bits) noexcept nogil:
    cdef double x
    memcpy(&x, &bits, 8)
    return x


cdef inline double exp_remainder(double x, double* scale) noexcept nogil:
    """Takes the nearest multiple of log(2) off `x`, and writes the exponential of that."""
    # Adding 1.5 * 2^52 rounds to a whole number, and leaves that in the low bits.
    cdef double y = clip(x, -708, 709), rounded = y * 1.4426950408889634 + 6755399441055744.0
    cdef double power = rounded - 6755399441055744.0
    scale[0] = double_of((bits_of_double(rounded) + 1023) << 52) * (0 if x < -708 else 1.)
    # The first part of log(2) is short, so that its product is exact.
    return (y - power * 0.693145751953125) - power * 1.4286068203094173e-06


cdef inline double exp_series(double r) noexcept nogil:
    """In Estrin's scheme the products do not wait for one another."""
    cdef double r2 = r * r, r4 = r2 * r2
    return 1 + (r + r2 * (
        ((1 / 2. + r * (1 / 6.)) + r2 * (1 / 24. + r * (1 / 120.)))
        + r4 * ((1 / 720. + r * (1 / 5040.)) + r2 * (1 / 40320. + r * (1 / 362880.)))
        + r4 * r4 * ((1 / 3628800. + r * (1 / 39916800.)) + r2 * (1 / 479001600.))
    ))


cdef inline double exp_of(double x) noexcept nogil:
    """Is 0 below -708, and stays finite above 709."""
    cdef double scale, r = exp_remainder(x, &scale)
    return exp_series(r) * scale


cdef inline void take_exps(double* x, Py_ssize_t n) noexcept nogil:
    """Two short loops overlap their rows better than a long one."""
    cdef double[TILE] scales
    cdef Py_ssize_t i
    for i in range(n):
        x[i] = exp_remainder(x[i], scales + i)
    for i in range(n):
        x[i] = exp_series(x[i]) * scales[i]


cdef inline void take_logs(double* x, Py_ssize_t n) noexcept nogil:
    """Gives minus infinity for anything up to 0."""
    cdef double[TILE] by_power
    cdef double mantissa, power, s, s2, s4, s8
    cdef uint64_t bits
    cdef Py_ssize_t i
    for i in range(n):
        # A subnormal is scaled up by 2^54. The mantissa is put between sqrt(1/2) and sqrt(2).
        bits = bits_of_double(x[i] * (18014398509481984.0 if x[i] < 1e-300 else 1))
        bits += 0x00095F619980C433ULL
        mantissa = double_of((bits & 0x000FFFFFFFFFFFFFULL) + 0x3FE6A09E667F3BCDULL)
        power = double_of(bits >> 52 | 0x4330000000000000ULL) - 4503599627371519.0
        power = (power - (54. if x[i] < 1e-300 else 0.)) * 0.6931471805599453
        power = -INFINITY if x[i] <= 0 else power
        by_power[i] = power if x[i] < INFINITY else x[i]
        x[i] = (mantissa - 1) / (mantissa + 1)
    for i in range(n):
        s = x[i]
        s2 = s * s
        s4, s8 = s2 * s2, (s2 * s2) * (s2 * s2)
        x[i] = by_power[i] + (2 * s + s * s2 * (
            ((2 / 3. + s2 * (2 / 5.)) + s4 * (2 / 7. + s2 * (2 / 9.)))
            + s8 * ((2 / 11. + s2 * (2 / 13.)) + s4 * (2 / 15. + s2 * (2 / 17.) + s4 * (2 / 19.)))
        ))


cdef inline double hypot_of_one(double t) noexcept nogil:
    """Returns sqrt(1 + t^2), which is the cosh of the asinh."""
    return fabs(t) if fabs(t) > 1e100 else sqrt(1 + t * t)


cdef inline void take_asinhs(double* t, Py_ssize_t n) noexcept nogil:
    """Has 13 digits."""
    cdef double[TILE] by_log
    cdef double by_series
    cdef Py_ssize_t i
    for i in range(n):
        by_log[i] = fabs(t[i]) + hypot_of_one(t[i])
    take_logs(by_log, n)
    for i in range(n):
        by_series = t[i] + t[i] * t[i] * t[i] * (t[i] * t[i] * (3 / 40.) - 1 / 6.)
        t[i] = by_series if fabs(t[i]) <= 1e-3 else copysign(by_log[i], t[i])


cdef inline void take_sinhs(double* y, Py_ssize_t n) noexcept nogil:
    """Stays finite beyond 709."""
    cdef double[TILE] grown
    cdef double yy, by_series
    cdef Py_ssize_t i
    for i in range(n):
        grown[i] = fabs(y[i])
    take_exps(grown, n)
    for i in range(n):
        yy = y[i] * y[i]
        by_series = y[i] + y[i] * yy * (
            1 / 6. + yy * (1 / 120. + yy * (1 / 5040. + yy * (1 / 362880.)))
        )
        y[i] = by_series if fabs(y[i]) < 0.1 else copysign(grown[i] - 1 / grown[i], y[i]) / 2
