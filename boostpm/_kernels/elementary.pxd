"""Elementary functions in double precision, without branches or calls, which vectorise.

They are several times as fast as the C library's, and give the same bits on any machine.
"""

from libc.math cimport INFINITY, copysign, fabs, sqrt
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from .tiles cimport clip


cdef inline uint64_t bits_of_double(double x) noexcept nogil:
    cdef uint64_t bits
    memcpy(&bits, &x, 8)
    return bits


cdef inline double double_of(uint64_t bits) noexcept nogil:
    cdef double x
    memcpy(&x, &bits, 8)
    return x


cdef inline double exp_of(double x) noexcept nogil:
    """Is 0 below -708, and stays finite above 709."""
    # Adding 1.5 * 2^52 rounds to a whole number, and leaves that in the low bits.
    cdef double y = clip(x, -708, 709), rounded = y * 1.4426950408889634 + 6755399441055744.0
    cdef double power = rounded - 6755399441055744.0
    # The first part of log(2) is short, so that its product is exact.
    cdef double r = (y - power * 0.693145751953125) - power * 1.4286068203094173e-06, rr = r * r
    cdef double even = 1 / 2. + rr * (1 / 24. + rr * (1 / 720. + rr * (
        1 / 40320. + rr * (1 / 3628800. + rr * (1 / 479001600.))
    )))
    cdef double odd = 1 / 6. + rr * (1 / 120. + rr * (1 / 5040. + rr * (
        1 / 362880. + rr * (1 / 39916800.)
    )))
    cdef double scale = double_of((bits_of_double(rounded) + 1023) << 52)
    return (1 + (r + rr * (even + r * odd))) * (0 if x < -708 else scale)


cdef inline double log_of(double x) noexcept nogil:
    """Is minus infinity for anything up to 0."""
    # A subnormal is scaled up by 2^54. The mantissa is then put between sqrt(1/2) and sqrt(2).
    cdef double scaled = x * (18014398509481984.0 if x < 1e-300 else 1)
    cdef uint64_t bits = bits_of_double(scaled) + 0x00095F619980C433ULL
    cdef double mantissa = double_of((bits & 0x000FFFFFFFFFFFFFULL) + 0x3FE6A09E667F3BCDULL)
    cdef double power = double_of(bits >> 52 | 0x4330000000000000ULL) - 4503599627371519.0
    cdef double s = (mantissa - 1) / (mantissa + 1), ss = s * s, ssss = ss * ss
    cdef double series = (
        2 / 3. + ssss * (2 / 7. + ssss * (2 / 11. + ssss * (2 / 15. + ssss * (2 / 19.))))
    ) + ss * (2 / 5. + ssss * (2 / 9. + ssss * (2 / 13. + ssss * (2 / 17.))))
    cdef double result = (power - (54. if x < 1e-300 else 0.)) * 0.6931471805599453 + (
        2 * s + s * ss * series
    )
    result = -INFINITY if x <= 0 else result
    return result if x < INFINITY else x


cdef inline double hypot_of_one(double t) noexcept nogil:
    """Returns sqrt(1 + t^2), which is the cosh of the asinh."""
    return fabs(t) if fabs(t) > 1e100 else sqrt(1 + t * t)


cdef inline double asinh_of(double t) noexcept nogil:
    """Has 13 digits."""
    cdef double by_series = t + t * t * t * (t * t * (3 / 40.) - 1 / 6.)
    cdef double by_log = copysign(log_of(fabs(t) + hypot_of_one(t)), t)
    return by_series if fabs(t) <= 1e-3 else by_log


cdef inline double sinh_of(double y) noexcept nogil:
    """Stays finite beyond 709."""
    cdef double grown = exp_of(fabs(y)), yy = y * y
    cdef double by_series = y + y * yy * (
        1 / 6. + yy * (1 / 120. + yy * (1 / 5040. + yy * (1 / 362880.)))
    )
    return by_series if fabs(y) < 0.1 else copysign(grown - 1 / grown, y) / 2
